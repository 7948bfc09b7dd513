"""Designing a network: the entry point for every method."""

import math
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from numbers import Integral

from ..network.case import Case
from ..network.design import Design, prevention_spending
from ..network.errors import InputError, did_you_mean
from ..network.failures import failure_probabilities
from .attempt import Attempt, History
from .baselines import baseline_designs
from .evaluation.expectation import draws, expect
from .evaluation.result import Evaluation, check_inputs, cost_top, evaluate, money, within_budget
from .extensive import extensive, refuse_if_too_large
from .halt import Halt, halting_on_ctrl_c
from .highs import SolverError
from .search.engine import Search
from .search.incumbent import SMALLEST_GAP, Incumbent
from .search.problem import Problem, compile_problem
from .search.slots import SLOTS
from .search.uncertainty import Independent
from .solution import Progress, Solution, relative_gap
from .srdbh.steps import refine, srdbh, srdbh_refined

DEFAULT_TIME_LIMIT = 300.0
_LEAST_EVALUATION_SECONDS = 3.0
"""A sample goes on this long even past the deadline, since a tiny one would give a useless interval."""
_STEPS = {"srdbh-refined": srdbh_refined, "srdbh": srdbh, "extensive": extensive}
METHODS = tuple(_STEPS)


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
) -> Solution:
    """The cheapest design found within `gap` (a fraction) or `time_limit` (seconds; 300 by default).

    Ctrl-C returns the best design so far. The result is no worse than `start`. `known_bound` is a lower bound that
    you vouch for, such as that of a solve with a larger budget. `baselines` adds the costs of simpler designs.
    The search uses up to two of `workers` threads, and their number does not change a design that reaches its gap.
    """
    time_limit = DEFAULT_TIME_LIMIT if time_limit is None else time_limit
    history, interrupt = History(progress), Halt()
    deadline = Halt.after(time_limit, interrupt)
    check_options(method, gap, time_limit, known_bound, workers)
    check_inputs(case, seed)
    if method == "extensive":
        refuse_if_too_large(case, "Use the default method, srdbh-refined.")
    threads = min(SLOTS, workers or os.cpu_count() or 1)
    with halting_on_ctrl_c(interrupt), ThreadPoolExecutor(threads) if threads > 1 else nullcontext() as pool:
        try:
            best = None if start is None else _evaluate_start(case, start, seed)
            problem, failures = compile_problem(case), Independent(failure_probabilities(case))
            search = Search(problem, failures, gap, seed)
            halt = Halt(deadline.deadline - _evaluation_time(case, failures, time_limit), interrupt)
            attempt = Attempt(case, problem, failures, search, gap, seed, time_limit, halt, pool, history)
            if best is not None:
                search.offer(_incumbent_of(problem, best))
            attempt.offer_bound((known_bound or 0.0) if case.lanes else search.incumbent.cost)
            best = _run(attempt, method, best, deadline)
            bound = _checked_bound(search.bound, best, known_bound)
            history.record(cost_top(best), bound)
            status = _status(relative_gap(cost_top(best), bound) <= max(gap, SMALLEST_GAP), interrupt, halt)
            seconds = time.monotonic() - history.started
            others = baseline_designs(attempt, interrupt) if baselines else ()
        finally:
            interrupt.requested = True  # so that no thread works on after an error
    return Solution(best, method, status, bound, gap, seconds, tuple(history.rows), others)


def _run(attempt: Attempt, method: str, best: Evaluation | None, deadline: Halt) -> Evaluation:
    """Runs the method and evaluates its design afresh. If that estimate misses the gap, the refinement goes on."""
    problem, search = attempt.problem, attempt.search
    steps: Callable[[Attempt], None] = _STEPS[method]
    if best is not None and method == "srdbh-refined":  # a start stands in for the reduced scenarios' design
        steps = partial(refine, first=problem.choice_of(best.design))
    while True:
        if not attempt.is_over:
            steps(attempt)
        design = problem.design_of(search.incumbent.choice)
        if best is None or design != best.design:
            latest = _evaluate_found(attempt, design, deadline)
            best = latest if best is None or cost_top(latest) < cost_top(best) else best
        if method != "srdbh-refined" or not search.gap_reached:
            return best
        search.incumbent = _incumbent_of(problem, best)
        if attempt.is_over:
            return best
        steps = refine


def _evaluate_found(attempt: Attempt, design: Design, deadline: Halt) -> Evaluation:
    """Ends the contracts that no state uses. A sample cannot show that a lane is idle, so an estimate keeps them."""
    case, seed = attempt.case, attempt.seed
    grace = Halt.after(_LEAST_EVALUATION_SECONDS)
    expectation = expect(case, design, seed, hurry=lambda: deadline() and grace())
    idle = {lane.key for lane in expectation.idle_lanes if lane.contract_cost > 0} if expectation.exact else set()
    if idle:
        design = replace(design, lanes=tuple(lane for lane in design.lanes if lane not in idle))
        expectation = expect(case, design, seed)
    return Evaluation(case, design, seed, expectation)


def check_options(method: str, gap: float, time_limit: float, known_bound: float | None, workers: int | None) -> None:
    if method not in METHODS:
        raise InputError(
            f"There is no method '{method}'.{did_you_mean(method, METHODS)} Choose from {', '.join(METHODS)}."
        )
    if not 0 <= gap < 1:
        raise InputError(f"gap is {gap}; it must be a fraction from 0 up to 1, such as 0.002 for 0.2 %.")
    if not time_limit >= 0:
        raise InputError(f"time_limit is {time_limit}; it must be a number of seconds, zero or more.")
    if known_bound is not None and not math.isfinite(known_bound):
        raise InputError(f"known_bound is {known_bound}; it must be a finite number.")
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"workers is {workers!r}; it must be a whole number, 1 or more.")


def _evaluate_start(case: Case, start: Design, seed: int) -> Evaluation:
    evaluation = evaluate(case, start, seed=seed)
    if not within_budget(case, start):
        raise InputError(
            f"The starting design spends {money(prevention_spending(case, start))} on prevention, "
            f"which is over the budget of {money(case.settings.budget or 0.0)}."
        )
    return evaluation


def _evaluation_time(case: Case, failures: Independent, time_limit: float) -> float:
    """The part of the time limit that is kept for the final evaluation."""
    states = min(2 ** int(failures.varying.sum()), draws(len(case.lanes)))
    return min(time_limit / 10, states * (len(case.lanes) + 100) * 2.5e-6)


def _checked_bound(bound: float, best: Evaluation, known_bound: float | None) -> float:
    """A bound may pass an exact cost by rounding, and an estimate by chance. More than that is a fault."""
    if best.exact and bound > best.total_cost * (1 + 1e-6) + 1e-9:
        if bound == known_bound:
            raise InputError(f"known_bound is {money(bound)}, but a design that costs {money(best.total_cost)} exists.")
        raise SolverError(f"The lower bound, {bound}, is above the exact cost of a design, {best.total_cost}.")
    return max(min(bound, best.total_cost) if best.exact else bound, 0.0)


def _status(reached: bool, interrupt: Halt, halt: Halt) -> str:
    if reached:
        return "gap_reached"
    if interrupt():
        return "interrupted"
    return "time_limit" if halt() else "gap_not_reached"


def _incumbent_of(problem: Problem, evaluation: Evaluation) -> Incumbent:
    return Incumbent(problem.choice_of(evaluation.design), cost_top(evaluation), evaluation.exact)
