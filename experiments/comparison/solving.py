"""The tasks of a study that solve a cell, or price a design in it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...network.case import Case
from ...network.design import Design
from ...network.io.design_files import design_to_dict
from ...optimizer.evaluation.result import Evaluation, evaluate
from ...optimizer.solve import check_options, optimize
from ..execution.study import Outcome


@dataclass(frozen=True)
class Solve:
    case: Case
    method: str
    gap: float
    time_limit: float | None
    seed: int
    start: Design | None = None
    known_bound: float | None = None

    def __post_init__(self) -> None:
        check_options(self.method, self.gap, self.time_limit or 0.0, self.known_bound, None)

    def inputs(self) -> list[Any]:
        start = self.start and design_to_dict(self.start)
        limits = float(self.gap), None if self.time_limit is None else float(self.time_limit)
        return [self.case.fingerprint, self.method, *limits, self.seed, start, self.known_bound]

    def __call__(self) -> Outcome:
        # One thread each: two cells side by side finish sooner than the same two in turn on two threads.
        solution = optimize(
            self.case,
            method=self.method,
            gap=self.gap,
            time_limit=self.time_limit,
            start=self.start,
            known_bound=self.known_bound,
            workers=1,
            seed=self.seed,
        )
        if solution.status == "interrupted":  # Ctrl-C was meant for the study, and this cell is not finished
            raise KeyboardInterrupt
        return {
            "design": design_to_dict(solution.design),
            "figures": _figures(solution.evaluation),
            "lower_bound": solution.lower_bound,
            "gap": solution.gap,
            "status": solution.status,
            "seconds": solution.seconds,
        }


@dataclass(frozen=True)
class Price:
    case: Case
    design: Design
    seed: int

    def inputs(self) -> list[Any]:
        return [self.case.fingerprint, design_to_dict(self.design), self.seed]

    def __call__(self) -> Outcome:
        return _figures(evaluate(self.case, self.design, seed=self.seed))


def _figures(evaluation: Evaluation) -> Outcome:
    low, high = evaluation.intervals["total_cost"]
    return {
        "total_cost": evaluation.total_cost,
        "total_cost_low": low,
        "total_cost_high": high,
        "unrecycled": evaluation.unrecycled,
        "exact": bool(evaluation.exact),
    }
