"""The entry point for every method: it checks the options, runs the method, and prices the design that it finds."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..network.arguments import checking_arguments
from ..network.case import Case
from ..network.design import Design, prevention_spending
from ..network.errors import InputError, did_you_mean, is_between, whole_number
from ..network.periods import periods
from ..network.wording import number
from .baselines import baseline_designs
from .context import History, SolveContext, SolveOptions
from .deadlines import Deadlines, effort_on_tables
from .evaluation.result import (
    Evaluation,
    check_inputs,
    evaluate,
    idle_lanes,
    objective_top,
    price,
    with_objective,
    within_budget,
)
from .evaluation.unavoidable import unavoidable_cost
from .extensive import extensive, refuse_if_too_large
from .feasibility import least_design, no_design_error, reach_target, refuse_rules_across_years
from .gap import SMALLEST_GAP, gap_floor, relative_gap
from .halt import Halt, halting_on_signals
from .highs import SolverError, solver_threads
from .model.problem import compile_problem
from .model.user_rules import Constraints
from .search.engine import Search
from .search.goal import Goal, Incumbent
from .search.rules import pulled_inside
from .solution import DEFAULT_METHOD, Progress, Solution
from .srdbh.steps import refine, srdbh, srdbh_refined

DEFAULT_TIME_LIMIT = 300.0
_MARGINS_BY_CHANCE = 3.0
"""How many times its interval's upper half an estimate could lie below the true cost: about six standard errors."""
_STEPS = {DEFAULT_METHOD: srdbh_refined, "srdbh": srdbh, "extensive": extensive}
METHODS = tuple(_STEPS)


@checking_arguments
def optimize(
    case: Case,
    *,
    method: str = "srdbh-refined",
    gap: float = 0.002,
    time_limit: float | None = None,
    start: Design | None = None,
    known_bound: float | None = None,
    baselines: bool = False,
    workers: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
    constraints: Constraints | None = None,
    stop: Callable[[], bool] | None = None,
    risk_weight: float | None = None,
    tail: float | None = None,
    min_recycled: float | None = None,
) -> Solution:
    """The best design found within `gap` (a fraction) or `time_limit` (seconds; 300 by default).

    Ctrl-C, SIGTERM, or `stop()` being true returns the best design so far. The result is no worse than `start`.
    `known_bound` is a lower bound that you vouch for, such as that of a solve with a larger budget. `baselines` adds
    the costs of simpler designs. `risk_weight`, `tail` and `min_recycled` override the case's settings.

    `constraints(model)` may add or return linear Pyomo rows on `model.open[name]`, `fortified[name]`, `backup[name]`
    and `contracted[origin, destination, carrier]`, and may fix or bound those. Over years they are the last year's,
    and `model.year[2027]` has each year's. Raises `InfeasibleError` if it is proven that no design meets the rows or
    the target, and `InputError` if the solve ends before it finds one.

    The search uses up to two of `workers` threads, and their number does not change a design that reaches its gap.
    """
    time_limit = DEFAULT_TIME_LIMIT if time_limit is None else time_limit
    check_options(method, gap, time_limit, known_bound, workers)
    workers = int(workers or os.cpu_count() or 1)
    options = SolveOptions(
        method, gap, time_limit, workers, seed, start, known_bound, baselines, progress, constraints, stop
    )
    return solve(with_objective(case, risk_weight, tail, min_recycled), options)


def solve(case: Case, options: SolveOptions) -> Solution:
    """Does the work of `optimize`."""
    started = time.monotonic()
    options = replace(options, seed=check_inputs(case, options.seed))
    if options.method == "extensive":
        refuse_if_too_large(case, "Use the default method, srdbh-refined.")
    history = History(options.progress, started, gap_floor(case))
    interrupt = Halt(stop=options.stop)
    with halting_on_signals(interrupt), solver_threads(min(options.settings.slots, options.workers)) as pool:
        try:
            problem = replace(compile_problem(case, options.constraints), settings=options.settings)
            deadlines = Deadlines(problem, started, options.time_limit, interrupt)
            goal = Goal(options.gap, history.gap_floor, options.seed)
            context = SolveContext(Search(problem, goal), options, deadlines, pool, history)
            best = _run_method(context, _begin(context))
            bound = _checked_bound(context.state.bound, best, options.known_bound)
            history.record(objective_top(best), bound)
            reached = relative_gap(objective_top(best), bound, history.gap_floor) <= max(options.gap, SMALLEST_GAP)
            status = _status(reached, interrupt, context.halt)
            seconds = time.monotonic() - started
            baselines = baseline_designs(context, interrupt) if options.baselines else ()
        finally:
            interrupt.requested = True  # so that no thread works on after an error
    best = replace(best, _effort=effort_on_tables(options.time_limit))
    return Solution(best, options.method, status, bound, options.gap, seconds, tuple(history.rows), baselines)


def check_options(method: str, gap: float, time_limit: float, known_bound: float | None, workers: int | None) -> None:
    if method not in METHODS:
        raise InputError(
            f"There is no method '{method}'.{did_you_mean(method, METHODS)} Choose from {', '.join(METHODS)}."
        )
    if not is_between(gap, 0, 1) or gap == 1:
        raise InputError(f"gap is {gap}; it must be a fraction from 0 up to 1, such as 0.002 for 0.2 %.")
    if not is_between(time_limit, 0, math.inf):
        raise InputError(f"time_limit is {time_limit}; it must be a number of seconds, zero or more.")
    if known_bound is not None and not math.isfinite(known_bound):
        raise InputError(f"known_bound is {known_bound}; it must be a finite number.")
    if workers is not None:
        whole_number("workers", workers, 1)


def _begin(context: SolveContext) -> Evaluation | None:
    """Gives the search a first bound and a first feasible design. Returns the evaluation of any start that counts."""
    problem, options, state = context.problem, context.options, context.state
    state.frontier.raise_bound(unavoidable_cost(problem.case))
    if options.known_bound is not None:
        state.frontier.raise_bound(options.known_bound)
    if options.method != "extensive":
        refuse_rules_across_years(problem)
    context.offer_design(least_design(problem), Halt())
    least_cost = state.incumbent.cost
    context.deadlines.keep_time_for_describing(once=lambda: context.state.incumbent.cost < least_cost)
    start = None if options.start is None else _take_start(context, options.start)
    if problem.case.settings.min_recycled and problem.rules_of_year.sum(axis=0).max(initial=0) <= 1:
        reach_target(context)
    return start


def _run_method(context: SolveContext, best: Evaluation | None) -> Evaluation:
    """Runs the method and prices its design afresh. If that misses the gap or the target, the refinement goes on."""
    refines = context.options.method == DEFAULT_METHOD
    # A start stands in for the reduced scenarios' design.
    steps = refine if refines and best is not None else _STEPS[context.options.method]
    while True:
        if not context.is_over:
            steps(context)
        steps = refine
        latest = _price_incumbent(context, best)
        if latest is not None and latest.meets_target and (best is None or objective_top(latest) < objective_top(best)):
            best = latest
        state = context.state
        if not refines or context.halt() or not state.gap_reached:
            break
        if latest is not None and not latest.meets_target:
            context.start_afresh(more_margin=latest.recycled_share - latest.intervals["recycled_share"][0] + 1e-7)
        elif best is not None:
            state.goal = replace(state.goal, sampling_margin=objective_top(best) - state.incumbent.cost)
        if context.is_over:
            break
    if best is None:
        raise no_design_error(context)
    return best


def _take_start(context: SolveContext, start: Design) -> Evaluation | None:
    """Makes the user's design the incumbent. If it misses the target, it only suggests its plan, and returns None."""
    problem, case = context.problem, context.problem.case
    evaluation = evaluate(case, start, seed=context.options.seed)
    if not within_budget(case, start):
        spent = max(prevention_spending(period.case, period.design) for period in periods(case, start))
        raise InputError(
            f"The starting design spends {number(spent)} on prevention, "
            f"which is over the budget of {number(case.settings.budget)}."
        )
    choices = pulled_inside(problem, problem.choices_of(start))
    if not (choices and problem.allows_design(start)):
        raise InputError("The starting design breaks the constraints.")
    context.state.suggest(choices)
    if not evaluation.meets_target:
        return None
    context.state.offer(Incumbent(choices, objective_top(evaluation), evaluation.exact))
    return evaluation


def _price_incumbent(context: SolveContext, best: Evaluation | None) -> Evaluation | None:
    """Evaluates the incumbent, less any contract that no state uses. An estimate cannot tell, and keeps them all."""
    problem, goal = context.problem, context.state.goal
    if not goal.incumbent.choices:
        return None
    if best is not None and goal.cost == objective_top(best):
        return best
    reached = goal.cost - context.state.bound
    precision = max(
        problem.settings.interval_of_gap * max(goal.absolute_gap, reached),
        problem.settings.interval_of_room * (goal.absolute_gap - reached),
    )
    priced = partial(price, problem.case, seed=goal.seed, hurry=context.deadlines.pricing, precision=precision)
    design = problem.design_of(goal.incumbent.choices)
    if best is not None and design == best.design:
        return best
    evaluation = priced(design)
    idle = [{lane.key for lane in lanes if lane.contract_cost > 0} for lanes in idle_lanes(evaluation)]
    leaner = Design.over_years(
        {
            period.year or 0: replace(period.design, lanes=tuple(set(period.design.lanes) - unused))
            for period, unused in zip(periods(problem.case, design), idle, strict=True)
        }
    )
    return priced(leaner) if any(idle) and problem.allows(problem.choices_of(leaner)) else evaluation


def _checked_bound(bound: float, best: Evaluation, known_bound: float | None) -> float:
    """A bound may pass an exact cost by rounding, and an estimate by chance. More than that is a fault."""
    cost = best.objective + _MARGINS_BY_CHANCE * (objective_top(best) - best.objective)
    if bound > cost + 1e-6 * max(abs(cost), gap_floor(best.case)) + 1e-9:
        if bound == known_bound:
            raise InputError(f"known_bound is {number(bound)}, but a design costs {number(best.objective)}.")
        raise SolverError(f"The lower bound, {bound}, is above the cost of a design, {best.objective}.")
    return min(bound, objective_top(best))


def _status(reached: bool, interrupt: Halt, halt: Halt) -> str:
    if reached:
        return "gap_reached"
    if interrupt():
        return "interrupted"
    return "time_limit" if halt() else "gap_not_reached"
