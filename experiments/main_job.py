"""The main job: design a network, then simulate it under sampled failures."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..network.arguments import checking_arguments
from ..network.case import Case
from ..network.design import Design
from ..network.result import Result
from ..optimizer.methods import optimize
from ..optimizer.solution import Progress as SolveProgress
from ..optimizer.solution import Solution
from ..simulator.policies.policy import Policy
from .execution.runner import Progress, open_runner
from .validation.job import SimulationOptions, validate_evaluation
from .validation.result import Validation, added_to_solve

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Run(Result):
    """A `solution` and its `validation`. Tables: the solution's, then the validation's, under their own names.

    The two share one `Evaluation`, so the expected figures are the same in both.
    """

    solution: Solution
    validation: Validation

    @property
    def case(self) -> Case:
        """The case, with any settings that `run` overrode."""
        return self.solution.case

    @property
    def design(self) -> Design:
        """The design that was found, and then simulated."""
        return self.solution.design

    @property
    def seed(self) -> int:
        """The seed of the solve and of the simulation."""
        return self.validation.seed

    def summary(self) -> list[str]:
        return [*self.solution.summary(), *added_to_solve(self.validation)]

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.solution.tables() | self.validation.tables()

    def to_dict(self) -> dict[str, Any]:
        parts = {"optimize": self.solution.to_dict(), "validate": self.validation.to_dict()}
        return parts | {"unit": self.case.chain.unit}


@checking_arguments
def run(
    case: Case,
    *,
    method: str = "srdbh-refined",
    gap: float = 0.002,
    time_limit: float | None = None,
    start: Design | None = None,
    baselines: bool = False,
    constraints: Callable[[Any], None] | None = None,
    stop: Callable[[], bool] | None = None,
    risk_weight: float | None = None,
    tail: float | None = None,
    min_recycled: float | None = None,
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
    asked = SimulationOptions.checked(replications, seed, realism, policy)
    if cluster is not None:
        with open_runner(workers, cluster, None):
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
        constraints=constraints,
        stop=stop,
        risk_weight=risk_weight,
        tail=tail,
        min_recycled=min_recycled,
    )
    if solved:
        solved(solution)
    with open_runner(workers, cluster, progress) as runner:
        return Run(solution, validate_evaluation(solution.evaluation, asked, runner))
