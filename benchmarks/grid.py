"""The paper's 4 × 5 grid on paper-47: one comparison, against a separate solve of each point."""

from __future__ import annotations

import json
import subprocess
import sys
import time

import pandas as pd

from evbnet.experiments.comparison.job import compare
from evbnet.experiments.comparison.reuse import Point
from evbnet.experiments.paper_study.job import BUDGETS, PENALTIES
from evbnet.network import read_case
from evbnet.optimizer import optimize

Timing = tuple[float, pd.DataFrame]
"""Seconds, and each point's total_cost and gap."""


def measure() -> dict[str, pd.DataFrame]:
    """Every approach may use every core. The loop pays for no imports; the comparison pays for its workers'."""
    name = "paper-47"
    points = [Point(budget, penalty) for penalty in PENALTIES for budget in BUDGETS]
    optimize(read_case("line"))
    separate = {"loop": _in_a_loop(name, points), "commands": _as_commands(name, points)}
    timings = {
        f"{len(points)} separate solves, as {'a loop' if how == 'loop' else how}": t for how, t in separate.items()
    }
    timings["compare, solving"], timings["compare, solving and simulating"] = _compared(name)
    rows = [
        {"case": name, "approach": approach, "seconds": seconds}
        | {f"share_of_{how}": seconds / theirs for how, (theirs, _) in separate.items()}
        | {"largest_gap": found.gap.max(), "mean_total_cost": found.total_cost.mean()}
        for approach, (seconds, found) in timings.items()
    ]
    return {"grid": pd.DataFrame(rows)}


def _in_a_loop(name: str, points: list[Point]) -> Timing:
    case, began = read_case(name), time.perf_counter()
    solutions = [optimize(point.of(case)) for point in points]
    return time.perf_counter() - began, pd.DataFrame({"total_cost": s.total_cost, "gap": s.gap} for s in solutions)


def _as_commands(name: str, points: list[Point]) -> Timing:
    command, began = [sys.executable, "-m", "evbnet.cli", "optimize", name, "--json"], time.perf_counter()
    lines = ([*command, f"--budget={point.budget}", f"--penalty={point.penalty}"] for point in points)
    answers = [json.loads(subprocess.run(line, capture_output=True, check=True).stdout) for line in lines]
    return time.perf_counter() - began, pd.DataFrame(answers)


def _compared(name: str) -> tuple[Timing, Timing]:
    first_seen: dict[str, float] = {}

    def note(label: str, done: int, total: int) -> None:
        first_seen.setdefault(label, time.perf_counter())

    case, began = read_case(name), time.perf_counter()
    found = compare(case, BUDGETS, penalties=PENALTIES, progress=note).tables()["comparison"]
    return (first_seen["Simulating"] - began, found), (time.perf_counter() - began, found)
