"""The paper's 4 × 5 grid on paper-47: one comparison, against a separate solve of each cell."""

from __future__ import annotations

import time

import pandas as pd

from ...network import read_case
from ...optimizer import optimize
from ..comparison import compare
from ..comparison_reuse import Cell
from ..paper_study import BUDGETS, PENALTIES


def measure(quick: bool = False) -> dict[str, pd.DataFrame]:
    """The comparison pays for starting its workers. The separate solves share this process, and use every core."""
    case = read_case("tiny" if quick else "paper-47")
    optimize(read_case("line"))  # so that neither side pays for this process's imports

    began = time.perf_counter()
    separate = [optimize(Cell(budget, penalty).of(case)) for penalty in PENALTIES for budget in BUDGETS]
    separate_seconds = time.perf_counter() - began

    first_seen: dict[str, float] = {}
    began = time.perf_counter()
    comparison = compare(
        case, BUDGETS, penalties=PENALTIES, progress=lambda label, *_: _note(first_seen, label, time.perf_counter())
    )
    whole_seconds, solving_seconds = time.perf_counter() - began, first_seen["Simulating"] - began

    grid = comparison.tables()["comparison"]
    together = grid.gap.max(), grid.total_cost.mean()
    alone = max(solution.gap for solution in separate), sum(s.total_cost for s in separate) / len(separate)
    rows = [
        (case.name, f"{len(separate)} separate solves", separate_seconds, 1.0, *alone),
        (case.name, "compare, solving", solving_seconds, solving_seconds / separate_seconds, *together),
        (case.name, "compare, solving and simulating", whole_seconds, whole_seconds / separate_seconds, *together),
    ]
    columns = ["case", "approach", "seconds", "share_of_separate_time", "largest_gap", "mean_total_cost"]
    return {"grid": pd.DataFrame(rows, columns=columns)}


def _note(first_seen: dict[str, float], label: str, moment: float) -> None:
    first_seen.setdefault(label, moment)
