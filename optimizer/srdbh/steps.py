"""SRDBH (Yin et al., 2025), and its refinement. docs/methods.md describes the steps."""

import numpy as np

from ..attempt import Attempt
from ..search.engine import Search
from ..search.problem import Choice
from ..search.slots import in_threads
from ..search.uncertainty import Listed, certain
from .lagrangian import raise_lagrangian_bound
from .reduction import reduce_scenarios

_FINEST_STEP_GAP = 1e-4
"""The first steps solve other problems than the real one, so more precision in them buys nothing."""
_COARSEST_STEP_GAP = 0.002
"""The second step's design may be the answer, so it is sought with care even when the gap asked for is loose."""


def srdbh(attempt: Attempt) -> None:
    reduced, conditional = _searches(attempt)
    attempt.begin("reduced design")
    reduced.run(attempt.halt, attempt.pool, effort=min(attempt.time_limit / 8, 60), on_change=attempt.report)
    attempt.offer_choice(reduced.incumbent.choice)
    if attempt.is_over:
        return
    attempt.begin("conditional bound")
    conditional.run(attempt.halt, attempt.pool, effort=min(attempt.time_limit / 16, 30), on_change=attempt.report)
    attempt.offer_bound(conditional.bound)
    if not attempt.is_over:
        attempt.begin("lagrangian bound")
        raise_lagrangian_bound(attempt)


def srdbh_refined(attempt: Attempt) -> None:
    refine(attempt, first=_first_steps_briefly(attempt))


def _first_steps_briefly(attempt: Attempt) -> Choice:
    """Steps 1 to 4 get one dive each, side by side, since the refinement overtakes whatever more they would find."""
    reduced, conditional = _searches(attempt)
    attempt.begin("reduced design")
    in_threads(
        lambda search: search.run(attempt.halt, effort=0, needs_design=search is not conditional),
        [conditional, reduced],
        attempt.pool,
    )
    attempt.offer_choice(reduced.incumbent.choice)
    attempt.begin("conditional bound")
    attempt.offer_bound(conditional.bound)
    return reduced.incumbent.choice


def refine(attempt: Attempt, first: Choice | None = None) -> None:
    """Searches the full distribution, and tries the facility plan of `first` early."""
    if not attempt.is_over:
        attempt.begin("refinement")
        if first is not None:
            attempt.search.suggest(first)
        attempt.search.run(attempt.halt, attempt.pool, on_change=attempt.report)


def _searches(attempt: Attempt) -> tuple[Search, Search]:
    """Over the reduced scenarios (P3), and with nothing failing (P2v)."""
    problem, gap = attempt.problem, max(min(attempt.gap, _COARSEST_STEP_GAP) / 2, _FINEST_STEP_GAP)
    reduced = Listed(reduce_scenarios(attempt.failures.mean))
    return Search(problem, reduced, gap), Search(problem, certain(np.zeros(problem.sites)), gap)
