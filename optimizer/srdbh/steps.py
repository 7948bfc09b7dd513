"""SRDBH (Yin et al., 2025), and its refinement by branch and bound.

1. Reduce the scenarios to a few that keep every probability of failure.
2. Find a design for those scenarios (the paper's P3).
3. Evaluate that design on the full distribution (P4), for an upper bound.
4. Solve the model in which nothing fails (P2v), for a lower bound.
5. Raise the lower bound by Lagrangian decomposition.
"""

from collections.abc import Sequence
from dataclasses import replace

from ...network.uncertainty import Uncertainty
from ..context import SolveContext
from ..halt import Halt
from ..model.problem import Choice, Problem
from ..model.year import Year
from ..search.engine import Search
from ..search.goal import Goal
from ..search.root import is_large
from ..search.scheduler import in_threads
from ..search.stopping import EffortSpent
from .lagrangian import raise_lagrangian_bound
from .reduction import reduce_scenarios


def srdbh(context: SolveContext) -> None:
    """Runs the five steps."""
    settings = context.problem.settings
    reduced, conditional = _searches(context, context.problem)
    effort = min(settings.design_share * context.options.time_limit, settings.design_seconds)
    context.begin("reduced design")
    half_time = Halt.after(context.halt.seconds_left() / 2, context.halt)  # binds only on a slow machine
    reduced.run(half_time, context.pool, [EffortSpent(effort)], context.report)
    context.offer_design(reduced.state.incumbent.choices)
    if context.is_over:
        return
    context.begin("conditional bound")
    conditional.run(context.halt, context.pool, [EffortSpent(effort / 2)], context.report)
    context.offer_bound(conditional.state.bound)
    if not context.is_over:
        context.begin("lagrangian bound")
        raise_lagrangian_bound(context)


def srdbh_refined(context: SolveContext) -> None:
    """Runs steps 1 to 4 briefly, and then refines. It skips them where there is one state, as they would repeat it."""
    refine(context, first=_first_steps_briefly(context) if context.problem.uncertainty.count > 1 else ())


def refine(context: SolveContext, first: Sequence[Choice] = ()) -> None:
    """Searches the full distribution, and tries the facility plan of `first` early."""
    if not context.is_over:
        context.begin("refinement")
        if first and not is_large(context.problem):  # there, a design takes too long to spend on a poor plan
            context.state.suggest(first)
        context.search.run(context.halt, context.pool, on_change=context.report)


def _first_steps_briefly(context: SolveContext) -> Sequence[Choice]:
    """Solves only the roots of steps 2 and 4, side by side, since the refinement soon overtakes them."""
    unpolished = replace(context.problem, settings=replace(context.problem.settings, polish=False))
    reduced, conditional = _searches(context, unpolished)
    context.begin("reduced design")
    in_threads(lambda it: it.solve_root(context.halt, with_design=it is reduced), [conditional, reduced], context.pool)
    context.offer_design(reduced.state.incumbent.choices)
    context.begin("conditional bound")
    context.offer_bound(conditional.state.bound)
    return reduced.state.incumbent.choices


def _searches(context: SolveContext, problem: Problem) -> tuple[Search, Search]:
    """Sets up the searches of steps 2 and 4.

    Their gap is never loose, since step 2's design may be the answer, and never tiny, since neither is the real model.
    """
    finest, coarsest = problem.settings.step_gaps
    goal = Goal(max(min(context.options.gap / 2, coarsest), finest), context.state.goal.gap_floor, context.options.seed)
    reduced = problem.assuming(Uncertainty.listed(reduce_scenarios(problem.uncertainty)))
    return Search(reduced, goal), Search(problem.with_years(_with_nothing_failing), goal)


def _with_nothing_failing(year: Year) -> Year:
    """The year with no losses and its mean supply, which by convexity costs no more than the real one."""
    mean = year.uncertainty.mean()
    calm = mean.with_parts([1.0], *(0 * losses for losses in mean.parts[:3]), mean.surge)
    return replace(year, uncertainty=Uncertainty.listed(calm))
