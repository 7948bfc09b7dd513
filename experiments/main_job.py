"""The main job: design a network, then simulate it under sampled failures."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..network.case import Case
from ..network.design import Design
from ..network.result import Result
from ..optimizer.solution import Progress as SolveProgress
from ..optimizer.solution import Solution
from ..optimizer.solve import optimize
from ..simulator.policies.planned import checked_policy
from ..simulator.policies.policy import Policy
from ..simulator.world.rules import realism_steps
from .execution.batches import Progress, checked_replications
from .execution.executor import open_executor
from .validation.job import Validation, validate

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Run(Result):
    """A `solution` and its `validation`. Tables: the validation's, then the solution's, under their own names."""

    solution: Solution
    validation: Validation

    @property
    def case(self) -> Case:
        return self.solution.case

    @property
    def design(self) -> Design:
        return self.solution.design

    @property
    def seed(self) -> int:
        return self.validation.seed

    def summary(self) -> list[str]:
        return list(dict.fromkeys([*self.solution.summary(), *self.validation.summary()]))

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.validation.tables() | self.solution.tables()

    def to_dict(self) -> dict[str, Any]:
        return {"optimize": self.solution.to_dict(), "validate": self.validation.to_dict()}


def run(
    case: Case,
    *,
    method: str = "srdbh-refined",
    gap: float = 0.002,
    time_limit: float | None = None,
    start: Design | None = None,
    baselines: bool = False,
    replications: int = 1000,
    realism: str | Iterable[str] = (),
    policy: str | Policy = "replan",
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    solving: Callable[[SolveProgress], None] | None = None,
    solved: Callable[[Solution], None] | None = None,
    progress: Progress | None = None,
) -> Run:
    """`optimize`, then `validate` its design. The options are theirs.

    `solving` follows the solve, `solved` is given its solution before the simulation starts, and `progress` follows
    the simulation.
    """
    # A slip in an option of the simulation should not cost a solve.
    replications, realism, policy = checked_replications(replications), realism_steps(realism), checked_policy(policy)
    if cluster is not None:
        with open_executor(workers, cluster):
            pass
    solution = optimize(
        case,
        method=method,
        gap=gap,
        time_limit=time_limit,
        start=start,
        baselines=baselines,
        workers=workers,
        seed=seed,
        progress=solving,
    )
    if solved:
        solved(solution)
    validation = validate(
        case,
        solution.design,
        replications=replications,
        realism=realism,
        policy=policy,
        seed=seed,
        workers=workers,
        cluster=cluster,
        progress=progress,
    )
    return Run(solution, validation)
