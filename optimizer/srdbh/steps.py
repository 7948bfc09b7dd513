"""SRDBH (Yin et al., 2025), and its refinement. docs/methods.md describes the steps."""

from collections.abc import Sequence
from dataclasses import replace

from ...network.uncertainty import Uncertainty
from ..halt import Halt
from ..model.problem import Choice
from ..model.year import Year
from ..search.engine import Search
from ..search.slots import in_threads
from ..solving import Solving
from .lagrangian import raise_lagrangian_bound
from .reduction import reduce_scenarios

_FINEST_STEP_GAP = 1e-4
"""The first steps solve other problems than the real one, so more precision in them buys nothing."""
_COARSEST_STEP_GAP = 0.002
"""The second step's design may be the answer, so it is sought with care even when the gap asked for is loose."""


def srdbh(solving: Solving) -> None:
    reduced, conditional = _searches(solving)
    solving.begin("reduced design")
    half_time = Halt.after(solving.halt.seconds_left() / 2, solving.halt)  # binds only on a slow machine
    reduced.run(half_time, solving.pool, effort=min(solving.time_limit / 8, 60), on_change=solving.report)
    solving.offer_design(reduced.incumbent.choices)
    if solving.is_over:
        return
    solving.begin("conditional bound")
    conditional.run(solving.halt, solving.pool, effort=min(solving.time_limit / 16, 30), on_change=solving.report)
    solving.offer_bound(conditional.bound)
    if not solving.is_over:
        solving.begin("lagrangian bound")
        raise_lagrangian_bound(solving)


def srdbh_refined(solving: Solving) -> None:
    """With one state only, the first steps' problems are the real one."""
    refine(solving, first=_first_steps_briefly(solving) if solving.problem.uncertainty.count > 1 else ())


def _first_steps_briefly(solving: Solving) -> Sequence[Choice]:
    """Steps 1 to 4 side by side, as far as a first design and bound. The refinement soon overtakes them."""
    reduced, conditional = _searches(solving)
    reduced.goal = replace(reduced.goal, polishing=False)
    solving.begin("reduced design")
    in_threads(
        lambda search: search.glance(solving.halt, for_design=search is reduced), [conditional, reduced], solving.pool
    )
    solving.offer_design(reduced.incumbent.choices)
    solving.begin("conditional bound")
    solving.offer_bound(conditional.bound)
    return reduced.incumbent.choices


def refine(solving: Solving, first: Sequence[Choice] = ()) -> None:
    """Searches the full distribution, and tries the facility plan of `first` early."""
    if not solving.is_over:
        solving.begin("refinement")
        if first and not solving.search.is_large:  # there, a design takes too long to spend on a poor plan
            solving.search.suggest(first)
        solving.search.run(solving.halt, solving.pool, on_change=solving.report)


def _searches(solving: Solving) -> tuple[Search, Search]:
    """Over the reduced scenarios (P3), and with nothing failing (P2v)."""
    problem = solving.problem
    goal = solving.goal(max(min(solving.search.goal.gap, _COARSEST_STEP_GAP) / 2, _FINEST_STEP_GAP))
    reduced = problem.assuming(Uncertainty.listed(reduce_scenarios(problem.uncertainty)))
    return Search(reduced, goal), Search(problem.with_years(_with_nothing_failing), goal)


def _with_nothing_failing(year: Year) -> Year:
    """At the mean supply, which keeps it a relaxation."""
    mean = year.uncertainty.mean()
    calm = mean.with_parts([1.0], *(0 * losses for losses in mean.parts[:3]), mean.surge)
    return replace(year, uncertainty=Uncertainty.listed(calm))
