"""The experiments of Yin et al. (2025): the grids of its Tables 4 to 8 and Figures 3 and 4."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...network.case import Case
from ...network.errors import InputError
from ...network.io.case_files import read_case
from ...simulator.world.events import whole_number
from ..comparison.job import REPLICATIONS, Plan
from ..comparison.reuse import Cell
from ..comparison.solving import Solve
from ..execution.batches import Progress, checked_replications
from ..execution.study import Study, open_study
from .claims import judge_algorithm, judge_grid
from .result import PaperStudy

__all__ = ["PaperStudy", "paper"]

CASES = ("paper-47", "paper-71")
BUDGETS = (10_000.0, 20_000.0, 40_000.0, 60_000.0)
PENALTIES = (7000.0, 7500.0, 8000.0, 8500.0, 9000.0)
ALGORITHM_CELLS = (
    *(Cell(BUDGETS[0], penalty) for penalty in PENALTIES[:2]),
    *(Cell(budget, penalty) for budget in BUDGETS[1:3] for penalty in PENALTIES[:3]),
)


def paper(
    *,
    cases: Iterable[Case | str] = CASES,
    gap: float = 0.002,
    time_limit: float | None = None,
    srdbh_time_limit: float = 15.0,
    replications: int = REPLICATIONS,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    folder: str | Path | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> PaperStudy:
    """Runs the paper's grids on each case, and tests its claims against them.

    The grid of budgets and penalties is solved as `compare` would, with `time_limit` for each solve. The eight cells
    of Tables 4 and 5 are solved by the paper's own algorithm, each from nothing and within `srdbh_time_limit`.
    `folder` is as for `compare`.
    """
    by_name = _named(cases)
    seed, replications = whole_number("seed", seed, 0), checked_replications(replications)
    solves = {name: Solve(case, "srdbh-refined", gap, time_limit, seed) for name, case in by_name.items()}
    srdbh = {name: replace(solve, method="srdbh", time_limit=srdbh_time_limit) for name, solve in solves.items()}
    comparisons, grids, algorithms, claims = {}, {}, {}, {}
    with open_study(folder, overwrite, workers, cluster, progress) as study:
        for name, case in by_name.items():
            study.subject = name
            comparisons[name] = Plan(solves[name], BUDGETS, PENALTIES, replications, (), None, {}, ()).carry_out(study)
            grids[name] = comparisons[name].tables()["comparison"]
            algorithms[name] = _algorithm_table(study, srdbh[name])
            nodes = len(case.zones) + len(case.facilities)
            claims[name] = pd.DataFrame([*judge_grid(grids[name]), judge_algorithm(algorithms[name], nodes)])
    tables = {"claims": claims, "grid": grids, "algorithm": algorithms}
    return PaperStudy(comparisons, seed, study.resumed, {name: _stacked(parts) for name, parts in tables.items()})


def _named(cases: Iterable[Case | str]) -> dict[str, Case]:
    listed = [cases] if isinstance(cases, Case | str) else list(cases)
    by_name = {case.name: case for case in (c if isinstance(c, Case) else read_case(c) for c in listed)}
    if not by_name or len(by_name) < len(listed):
        raise InputError("cases must hold at least one case, and no two with the same name.")
    return by_name


def _algorithm_table(study: Study, solve: Solve) -> pd.DataFrame:
    outcomes = study.finish([replace(solve, case=cell.of(solve.case)) for cell in ALGORITHM_CELLS], "Running SRDBH")
    return pd.DataFrame(
        {
            "penalty": cell.penalty,
            "budget": cell.budget,
            "total_cost": outcome["figures"]["total_cost"],
            "lower_bound": outcome["lower_bound"],
            "absolute_gap": outcome["figures"]["total_cost_high"] - outcome["lower_bound"],
            **{name: outcome[name] for name in ("gap", "status", "seconds")},
        }
        for cell, outcome in zip(ALGORITHM_CELLS, outcomes, strict=True)
    )


def _stacked(by_case: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(by_case, names=["case"]).reset_index(level="case").reset_index(drop=True)
