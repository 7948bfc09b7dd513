"""The tasks of a study that solve a point of the grid, or price a design there."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ...network.case import Case
from ...network.design import Design, prevention_spending
from ...network.io.design_files import design_to_dict
from ...network.statistics import Estimate
from ...optimizer.evaluation.result import Evaluation, evaluate
from ...optimizer.feasibility import NoDesignFoundError
from ...optimizer.model.user_rules import InfeasibleError
from ...optimizer.solve import check_options
from ..execution.study import Record, solved
from ..phrases import json_number
from ..user_rules import UserRows
from .reuse import Point, Priced

_ESTIMATED = ("objective", "total_cost", "tail_cost")
_COPIED = ("penalty_cost", "unrecycled", "recycled_share")


@dataclass(frozen=True)
class Solve:
    case: Case
    method: str
    gap: float
    time_limit: float | None
    seed: int
    rows: UserRows | None = None
    baselines: bool = False
    start: Design | None = None
    known_bound: float | None = None

    def __post_init__(self) -> None:
        check_options(self.method, self.gap, self.time_limit or 0.0, self.known_bound, None)

    def inputs(self) -> list[Any]:
        start, rows = self.start and design_to_dict(self.start), self.rows and self.rows.fingerprint
        limits = float(self.gap), None if self.time_limit is None else float(self.time_limit)
        return [self.case.fingerprint, self.method, *limits, self.seed, rows, self.baselines, start, self.known_bound]

    def __call__(self) -> Record:
        try:
            # One thread each: two points side by side finish sooner than the same two in turn on two threads.
            solution = solved(
                self.case,
                method=self.method,
                gap=self.gap,
                time_limit=self.time_limit,
                start=self.start,
                known_bound=self.known_bound,
                baselines=self.baselines,
                workers=1,
                seed=self.seed,
                constraints=self.rows.add if self.rows else None,
            )
        except InfeasibleError as error:
            return {"infeasible": str(error)}
        except NoDesignFoundError as error:
            return {"unsolved": str(error)}
        return {
            "design": design_to_dict(solution.design),
            "figures": _figures(solution.evaluation),
            "baselines": {name: design_to_dict(found.design) for name, found in solution.baselines.items()},
            "lower_bound": json_number(solution.lower_bound),
            **{name: getattr(solution, name) for name in ("gap", "gap_amount", "status", "seconds")},
        }


@dataclass(frozen=True)
class Price:
    case: Case
    design: Design
    seed: int

    def inputs(self) -> list[Any]:
        return [self.case.fingerprint, design_to_dict(self.design), self.seed]

    def __call__(self) -> Record:
        return _figures(evaluate(self.case, self.design, seed=self.seed))


def priced_from(design: Design, point: Point, figures: Record) -> Priced:
    estimates: Record = {name: Estimate(*figures[name]) for name in _ESTIMATED}
    return Priced(design, point.unlimited, **figures | estimates)


def bound_in(record: Record) -> float:
    return -math.inf if record["lower_bound"] is None else float(record["lower_bound"])


def _figures(evaluation: Evaluation) -> Record:
    return {
        **{name: (getattr(evaluation, name), *evaluation.intervals[name]) for name in _ESTIMATED},
        **{name: getattr(evaluation, name) for name in _COPIED},
        "spending": max(prevention_spending(period.case, period.design) for period in evaluation.by_period),
        "everyday_backup_share": evaluation.everyday_backup_share if evaluation.costs["backup"] > 0 else None,
        "exact": bool(evaluation.exact),
        "meets_target": bool(evaluation.meets_target),
    }
