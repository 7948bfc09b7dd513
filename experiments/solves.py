"""Solving a case as one of a job's many tasks, under the user's constraints."""

import hashlib
import pickle
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

from ..network.case import Case, replace_settings
from ..network.design import Design, prevention_spending
from ..network.io.design_files import design_to_dict
from ..optimizer.evaluation.result import Evaluation, evaluate
from ..optimizer.feasibility import NoDesignFoundError
from ..optimizer.methods import check_options, optimize
from ..optimizer.model.problem import compile_problem
from ..optimizer.model.user_rules import Constraints, InfeasibleError
from ..optimizer.search.scheduler import in_threads
from ..optimizer.solution import Solution
from .execution.store import Record, Task
from .phrases import json_number

ESTIMATED = ("objective", "total_cost", "tail_cost")
"""The figures of a design that are recorded with their intervals."""


class UserRows(NamedTuple):
    """A user's constraints, as tasks carry them."""

    add: Constraints
    fingerprint: str
    """A hash of the rows that `add` makes, since finished work cannot be filed under a function."""


def checked_constraints(
    case: Case, constraints: Constraints | None
) -> tuple[UserRows | None, Callable[[Design], bool]]:
    """The constraints for tasks, and a test of whether a design keeps them. What no solve could honour is refused."""
    if constraints is None:
        return None, lambda _: True
    problem = compile_problem(replace_settings(case, budget=None), constraints)
    fingerprint = hashlib.sha256(pickle.dumps((problem.lower, problem.upper, problem.rules))).hexdigest()
    return UserRows(constraints, fingerprint), problem.allows_design


@dataclass(frozen=True)
class Solve(Task):
    """A call of `optimize`. Its record has a `design`, or else the reason under `infeasible` or `unsolved`."""

    case: Case
    method: str = "srdbh-refined"
    gap: float = 0.002
    time_limit: float | None = None
    seed: int = 0
    rows: UserRows | None = None
    baselines: bool = False
    start: Design | None = None
    known_bound: float | None = None

    def __post_init__(self) -> None:
        check_options(self.method, self.gap, self.time_limit or 0.0, self.known_bound, None)

    def __call__(self) -> Record:
        try:
            solution = _on_another_thread(self._optimize)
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

    def _optimize(self, stop: Callable[[], bool]) -> Solution:
        return optimize(
            self.case,
            method=self.method,
            gap=self.gap,
            time_limit=self.time_limit,
            start=self.start,
            known_bound=self.known_bound,
            baselines=self.baselines,
            workers=1,  # two solves side by side finish sooner than the same two in turn on two threads
            seed=self.seed,
            constraints=self.rows.add if self.rows else None,
            stop=stop,
        )


@dataclass(frozen=True)
class Evaluate(Task):
    """A call of `evaluate`. Its record is like the `figures` of a `Solve`."""

    case: Case
    design: Design
    seed: int

    def __call__(self) -> Record:
        return _figures(evaluate(self.case, self.design, seed=self.seed))


def _on_another_thread(solve: Callable[[Callable[[], bool]], Solution]) -> Solution:
    """On the main thread a solve would keep Ctrl-C to itself, and the job would go on. It is given a way to stop."""
    abandoned = threading.Event()
    with ThreadPoolExecutor(1) as aside:
        try:
            return in_threads(solve, [abandoned.is_set], aside)[0]
        finally:
            abandoned.set()


def _figures(evaluation: Evaluation) -> Record:
    return {
        **{name: (getattr(evaluation, name), *evaluation.intervals[name]) for name in ESTIMATED},
        **{name: getattr(evaluation, name) for name in ("penalty_cost", "unrecycled", "recycled_share")},
        "spending": max(prevention_spending(period.case, period.design) for period in evaluation.by_period),
        "everyday_backup_share": evaluation.everyday_backup_share if evaluation.costs["backup"] > 0 else None,
        "exact": bool(evaluation.exact),
        "meets_target": bool(evaluation.meets_target),
    }
