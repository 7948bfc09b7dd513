"""Tuning a design: the optimizer proposes, and the simulator decides."""

from __future__ import annotations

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
from ..execution.batches import Progress
from ..execution.study import open_study
from ..validation.job import Rehearsal
from .confirming import confirm
from .heats import Heats
from .result import Tuning, candidate_rows
from .rules import DesignRules
from .schedule import Schedule
from .search import Search
from .track import Track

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
    started, time_limit = time.monotonic(), DEFAULT_TIME_LIMIT if time_limit is None else time_limit
    if not is_between(time_limit, 0, math.inf):
        raise InputError(f"time_limit is {time_limit!r}; it must be a number of seconds, zero or more.")
    asked = Rehearsal.checked(replications, seed, realism, policy)
    case = with_objective(case, risk_weight, tail, min_recycled)
    check_inputs(case)
    check_design(case, design)
    if not within_budget(case, design):
        budget = money(case.settings.budget or 0.0, case.settings.currency)
        raise InputError(
            f"The design spends more on prevention than the budget of {budget}. Give a budget that pays for it."
        )
    rules = DesignRules(case, constraints)
    if not rules.allow(design):
        raise InputError("The design breaks the constraints.")
    track = Track(case, asked.realism, asked.policy, asked.seed)
    with open_study(folder, overwrite, workers, cluster, progress) as study:
        schedule = Schedule(study, min(time_limit, 1e9), started)
        # No validation reaches the numbers that the search runs on, so the first ones are fresh for all that follow.
        racing = Heats(track, schedule, first=2 * MAX_REPLICATIONS, priced=True)
        search = Search(racing, design, rules, asked.replications, _CONFIRMING * schedule.time_limit)
        search.run()
        fresh = Heats(track, schedule, first=0, priced=False, seconds_each=racing.seconds_each)
        sides = confirm(fresh, list(dict.fromkeys([design, search.leader])), asked.replications)
    winners = tuple(winner.name for winner in search.winners)
    seconds = time.monotonic() - started
    return Tuning(
        case,
        design,
        asked.seed,
        asked.realism,
        seconds,
        study.resumed,
        search.leader,
        winners,
        sides[0],
        sides[-1],
        candidate_rows(search),
    )
