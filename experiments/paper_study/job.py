"""The experiments of Yin et al. (2025): the grids of its Tables 4 to 8 and Figures 3 and 4."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...network.arguments import checking_arguments
from ...network.case import Case, warn_if_unused
from ...network.errors import InputError
from ...network.io.case_files import read_case
from ...network.wording import file_stems
from ..comparison.grid import Grid
from ..comparison.job import REPLICATIONS, run_comparison
from ..comparison.options import as_list
from ..comparison.reuse import Point
from ..execution.runner import Progress, Runner, open_study
from ..solves import Solve
from ..validation.job import SimulationOptions
from .claims import judge_algorithm, judge_grid
from .result import PaperStudy

__all__ = ["PaperStudy", "paper"]

CASES = ("paper-47", "paper-71")
BUDGETS = (10_000.0, 20_000.0, 40_000.0, 60_000.0)
PENALTIES = (7000.0, 7500.0, 8000.0, 8500.0, 9000.0)
GRID = Grid(BUDGETS, PENALTIES, (0.0,))
ALGORITHM_POINTS = (
    *(Point(BUDGETS[0], penalty) for penalty in PENALTIES[:2]),
    *(Point(budget, penalty) for budget in BUDGETS[1:3] for penalty in PENALTIES[:3]),
)


@checking_arguments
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

    The grid of budgets and penalties is solved as `compare` would, with `time_limit` for each solve. The eight points
    of Tables 4 and 5 are solved by the paper's own algorithm, each from nothing and within `srdbh_time_limit`.
    As in the paper, mean cost is minimised with no recycling target. `folder` is as for `compare`.
    """
    by_name = _named(cases)
    asked = SimulationOptions.checked(replications, seed, (), "replan")
    solves = {name: Solve(case, gap=gap, time_limit=time_limit, seed=asked.seed) for name, case in by_name.items()}
    srdbh = {name: replace(solve, method="srdbh", time_limit=srdbh_time_limit) for name, solve in solves.items()}
    comparisons, grids, algorithms, claims = {}, {}, {}, {}
    with open_study(workers, cluster, progress, folder, overwrite) as runner:
        for name, case in by_name.items():
            runner.subject = name
            warn_if_unused(case, "penalty")
            subfolder = file_stems(by_name)[name]
            comparisons[name] = run_comparison(runner, solves[name], GRID, asked, {}, subfolder=subfolder)
            grids[name] = comparisons[name].tables()["comparison"]
            algorithms[name] = _algorithm_table(runner, srdbh[name])
            nodes = len(case.zones) + len(case.facilities)
            claims[name] = pd.DataFrame([*judge_grid(grids[name]), judge_algorithm(algorithms[name], nodes)])
    tables = {"claims": _stacked(claims), "grid": _stacked(grids), "algorithm": _stacked(algorithms)}
    return PaperStudy(comparisons, asked.seed, runner.resumed, tables)


def _named(cases: Iterable[Case | str]) -> dict[str, Case]:
    listed = as_list(cases)
    by_name = {case.name: case for case in (c if isinstance(c, Case) else read_case(c) for c in listed)}
    if not by_name or len(by_name) < len(listed):
        raise InputError("cases must hold at least one case, and no two with the same name.")
    for name, case in by_name.items():
        if case.settings.penalty is None:
            raise InputError(
                f"The case '{name}' states its own chain, so it has no one penalty for the paper's grids to vary. "
                "Use compare to study its budgets."
            )
    return {name: case.with_settings(min_recycled=None) for name, case in by_name.items()}


def _algorithm_table(runner: Runner, solve: Solve) -> pd.DataFrame:
    records = runner.finish([replace(solve, case=point.of(solve.case)) for point in ALGORITHM_POINTS], "Running SRDBH")
    return pd.DataFrame(
        {
            "penalty": point.penalty,
            "budget": point.budget,
            "total_cost": record["figures"]["total_cost"][0],
            "lower_bound": record["lower_bound"],
            "absolute_gap": record["gap_amount"],
            **{name: record[name] for name in ("gap", "status", "seconds")},
        }
        for point, record in zip(ALGORITHM_POINTS, records, strict=True)
    )


def _stacked(by_case: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(by_case, names=["case"]).reset_index(level="case").reset_index(drop=True)
