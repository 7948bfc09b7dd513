"""Designing a network: the entry point for every method."""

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
from .halt import Halt, halting_on_signals
from .highs import SolverError, solver_threads
from .model.problem import Problem, compile_problem
from .model.user_rules import Constraints
from .search.engine import Search
from .search.incumbent import SMALLEST_GAP, Goal, Incumbent
from .search.rules import pulled_inside
from .search.slots import SLOTS
from .solution import DEFAULT_METHOD, Progress, Solution, gap_floor, relative_gap
from .solving import History, Solving
from .srdbh.steps import refine, srdbh, srdbh_refined

DEFAULT_TIME_LIMIT = 300.0
_SAMPLING_SHARE = 0.15
"""The part of the gap that an estimate's interval may take, or more if the search has left room."""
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
    history, interrupt = History(progress), Halt(stop=stop)
    check_options(method, gap, time_limit, known_bound, workers)
    deadline = Halt.after(time_limit, interrupt)
    case = with_objective(case, risk_weight, tail, min_recycled)
    seed, workers, history.gap_floor = check_inputs(case, seed), int(workers or os.cpu_count() or 1), gap_floor(case)
    if method == "extensive":
        refuse_if_too_large(case, "Use the default method, srdbh-refined.")
    with halting_on_signals(interrupt), solver_threads(min(SLOTS, workers)) as pool:
        try:
            problem = compile_problem(case, constraints)
            # Describing a design compiles its network and then the whole case again, and cannot be cut short.
            describing = min(1.5 * (time.monotonic() - history.started), time_limit / 5)
            halt = Halt(deadline.deadline - _pricing_time(problem, time_limit), interrupt)
            search = Search(problem, Goal(gap, history.gap_floor, seed))
            search.known_bound = max(unavoidable_cost(case), -math.inf if known_bound is None else known_bound)
            solving = Solving(search, time_limit, workers, halt, deadline, pool, history, describing)
            best = _run(solving, method, start)
            bound = _checked_bound(solving.search.bound, best, known_bound)
            history.record(objective_top(best), bound)
            reached = relative_gap(objective_top(best), bound, history.gap_floor) <= max(gap, SMALLEST_GAP)
            status, seconds = _status(reached, interrupt, halt), time.monotonic() - history.started
            others = baseline_designs(solving, interrupt) if baselines else ()
        finally:
            interrupt.requested = True  # so that no thread works on after an error
    best = replace(best, _effort=_effort_on_tables(time_limit))
    return Solution(best, method, status, bound, gap, seconds, tuple(history.rows), others)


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


def _run(solving: Solving, method: str, start: Design | None) -> Evaluation:
    """Runs the method and prices its design afresh. If that misses the gap or the target, the refinement goes on."""
    problem, steps = solving.problem, _STEPS[method]
    if method != "extensive":
        refuse_rules_across_years(problem)
    solving.offer_design(least_design(problem), Halt())
    solving.end_early_once_bettered()
    best = None if start is None else _take_start(solving, start)
    if best is not None and method == DEFAULT_METHOD:  # a start stands in for the reduced scenarios' design
        steps = refine
    if problem.case.settings.min_recycled and problem.rules_of_year.sum(axis=0).max(initial=0) <= 1:
        reach_target(solving)
    while True:
        if not solving.is_over:
            steps(solving)
        search, steps = solving.search, refine
        latest = _price_incumbent(solving, best)
        if latest is not None and latest.meets_target and (best is None or objective_top(latest) < objective_top(best)):
            best = latest
        if method != DEFAULT_METHOD or solving.halt() or not search.gap_reached:
            break
        if latest is not None and not latest.meets_target:
            solving.start_afresh(margin=latest.recycled_share - latest.intervals["recycled_share"][0] + 1e-7)
        elif best is not None:
            search.goal = replace(search.goal, doubt=objective_top(best) - search.incumbent.cost)
        if solving.is_over:
            break
    if best is None:
        raise no_design_error(solving)
    return best


def _take_start(solving: Solving, start: Design) -> Evaluation | None:
    """None if it misses the recycling target, in which case its plan is only a place to look."""
    problem, case = solving.problem, solving.problem.case
    evaluation = evaluate(case, start, seed=solving.search.goal.seed)
    if not within_budget(case, start):
        spent = max(prevention_spending(period.case, period.design) for period in periods(case, start))
        raise InputError(
            f"The starting design spends {number(spent)} on prevention, "
            f"which is over the budget of {number(case.settings.budget)}."
        )
    choices = pulled_inside(problem, problem.choices_of(start))
    if not (choices and problem.allows_design(start)):
        raise InputError("The starting design breaks the constraints.")
    solving.search.suggest(choices)
    if not evaluation.meets_target:
        return None
    solving.search.offer(Incumbent(choices, objective_top(evaluation), evaluation.exact))
    return evaluation


def _price_incumbent(solving: Solving, best: Evaluation | None) -> Evaluation | None:
    """Ends the contracts that no state uses. A sample cannot show that a lane is idle, so an estimate keeps them."""
    problem, goal = solving.problem, solving.search.goal
    if not goal.incumbent.choices:
        return None
    if best is not None and goal.cost == objective_top(best):
        return best
    reached = goal.cost - solving.search.bound
    precision = max(_SAMPLING_SHARE * max(goal.allowance, reached), 0.8 * (goal.allowance - reached))
    priced = partial(price, problem.case, seed=goal.seed, hurry=solving.pricing_deadline, precision=precision)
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


def _pricing_time(problem: Problem, time_limit: float) -> float:
    """The part of the time limit that is kept for the final evaluation. Its work on each risk cannot be cut short."""
    risks = min(time_limit / 2, 5e-5 * len(problem.years) * len(problem.uncertainty.causes))
    lanes = len(problem.years) * min(len(problem.case.lanes), 20 * len(problem.case.zones) + 500)
    return risks + min(time_limit / 10, (lanes + 100) * (5e-5 + min(problem.uncertainty.count, 2000) * 1.5e-6))


def _effort_on_tables(time_limit: float) -> float:
    """A short limit gives the table of risks less work. That falls in steps, so that like limits give like tables."""
    return next((share for share in (1, 1 / 2, 1 / 4, 1 / 8) if time_limit > 45 * share), 1 / 16)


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
