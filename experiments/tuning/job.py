"""Tuning a design: the optimizer proposes, and the simulator decides."""

import math
import time
from collections.abc import Iterable
from pathlib import Path

from ...network.arguments import checking_arguments
from ...network.case import Case
from ...network.checks.design_checks import check_design
from ...network.design import Design
from ...network.errors import InputError, is_between
from ...network.limits import MAX_REPLICATIONS
from ...network.wording import money
from ...optimizer.evaluation.result import check_inputs, with_objective, within_budget
from ...optimizer.model.user_rules import Constraints
from ...simulator.policies.policy import Policy
from ...simulator.world.rules import skipped_steps, steps_taken
from ..execution.runner import Progress, open_study
from ..solves import checked_constraints
from ..validation.job import SimulationOptions
from .confirming import confirm
from .replications import ReplicationCache
from .result import Tuning, candidate_rows
from .scores import SimulationSettings
from .search import RacingSearch

__all__ = ["Tuning", "tune"]

DEFAULT_TIME_LIMIT = 180.0
_CONFIRMING = 0.25
"""The share of the time that the search leaves for fresh replications."""


@checking_arguments
def tune(
    case: Case,
    design: Design,
    *,
    realism: str | Iterable[str] = "hazards,timeline",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    replications: int = 1000,
    policy: str | Policy = "replan",
    constraints: Constraints | None = None,
    risk_weight: float | None = None,
    tail: float | None = None,
    min_recycled: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    folder: str | Path | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Tuning:
    """Searches for a design that does better than `design` in the simulator, with `realism` and under `policy`.

    It keeps to the case's budget and to `constraints`, which are as for `optimize`: a design does not carry those that
    it was made under. It judges by the case's objective, whose settings the keywords of their names override.
    It takes about `time_limit` seconds at most, and gives no design more than `replications`. With a `folder`,
    finished work is kept there, and the same call resumes from it.
    """
    started = time.monotonic()
    time_limit = DEFAULT_TIME_LIMIT if time_limit is None else time_limit
    if not is_between(time_limit, 0, math.inf):
        raise InputError(f"time_limit is {time_limit!r}; it must be a number of seconds, zero or more.")
    asked = SimulationOptions.checked(replications, seed, realism, policy)
    case = with_objective(case, risk_weight, tail, min_recycled)
    check_inputs(case)
    check_design(case, design)
    if not within_budget(case, design):
        budget = money(case.settings.budget or 0.0, case.settings.currency)
        raise InputError(
            f"The design spends more on prevention than the budget of {budget}. Give a budget that pays for it."
        )
    rows, keeps_constraints = checked_constraints(case, constraints)
    if not keeps_constraints(design):
        raise InputError("The design breaks the constraints.")
    steps = steps_taken(case.chain, asked.realism)
    simulation = SimulationSettings(case, steps, asked.policy, asked.seed)
    with open_study(workers, cluster, progress, folder, overwrite) as runner:
        runner.limit_time(min(time_limit, 1e9), started)
        # No validation reaches the numbers that the search runs on, so the first ones are fresh for all that follow.
        racing = ReplicationCache(simulation, runner, first=2 * MAX_REPLICATIONS, priced=True)
        reserve = _CONFIRMING * runner.seconds_left
        search = RacingSearch(racing, design, rows, keeps_constraints, asked.replications, reserve)
        search.run()
        fresh = ReplicationCache(simulation, runner, first=0, priced=False, seconds_each=racing.seconds_each)
        confirmed = confirm(fresh, list(dict.fromkeys([design, search.leader])), asked.replications)
    return Tuning(
        case,
        design,
        asked.seed,
        steps,
        time.monotonic() - started,
        runner.resumed,
        search.leader,
        confirmed[0],
        confirmed[-1],
        candidate_rows(search),
        skipped_steps(case.chain, asked.realism),
    )
