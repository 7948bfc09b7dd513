"""Simpler ways of planning, to show what planning for failure and growth is worth."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..network.design import Design
from ..network.periods import periods
from ..network.uncertainty import Uncertainty
from .context import SolveContext
from .evaluation.result import Evaluation, price
from .gap import gap_floor, relative_gap
from .halt import Halt
from .model.problem import Problem, compile_problem
from .search.engine import Search
from .search.goal import Goal
from .srdbh.reduction import reduce_scenarios

Planned = tuple[Design, float] | None
"""A design, and the largest gap to which its own models were solved. None if no design was found."""
Solver = Callable[[Problem, float], Planned]
"""Solves a problem in a share of the baseline's time."""


def baseline_designs(context: SolveContext, interrupt: Halt) -> tuple[tuple[str, Evaluation, float], ...]:
    """Returns each baseline's name, its evaluation on the full distribution, and the gap of its own model.

    Each may take a third of the time limit, on top of the solve. One that breaks a constraint is left out.
    """
    problem, options, whole = context.problem, context.options, context.problem.uncertainty

    def solve(simpler: Problem, share: float) -> Planned:
        goal = Goal(options.gap, gap_floor(simpler.case), options.seed)
        search = Search(replace(simpler, settings=options.settings), goal)
        search.run(Halt.after(share * options.time_limit / 3, interrupt), context.pool)
        found = search.state.incumbent
        if not found.choices:
            return None
        return simpler.design_of(found.choices), relative_gap(found.cost, search.state.bound, goal.gap_floor)

    ways: dict[str, Callable[[], Planned]] = {
        "no-failure": lambda: solve(problem.assuming(Uncertainty.listed(whole.base)), 1),
        "mean-state": lambda: solve(problem.assuming(Uncertainty.listed(whole.mean())), 1),
        "reduced-scenario": lambda: solve(problem.assuming(Uncertainty.listed(reduce_scenarios(whole))), 1),
    }
    if problem.case.risks:
        ways["ignore-risks"] = lambda: solve(problem.assuming(whole.without_causes()), 1)
    if len(problem.years) > 1:
        ways["year-by-year"] = partial(_year_by_year, problem, solve)
        ways["build-at-once"] = partial(_build_at_once, problem, solve)
    found = []
    for name, plan in ways.items():
        planned = plan()
        if interrupt():
            break
        if planned is not None and problem.allows_design(planned[0]):
            found.append((name, price(problem.case, planned[0], options.seed, interrupt), planned[1]))
    return tuple(found)


def _year_by_year(problem: Problem, solve: Solver) -> Planned:
    """Each year is planned as if it were the last, with what the years before have built."""
    case = problem.case
    designs, gaps = {}, []
    before = Design()
    for t, year in enumerate(case.years):
        alone = compile_problem(periods(case, before)[t].case)
        lower = alone.lower.copy()
        plan = alone.part.plan
        lower[0, plan] = np.maximum(lower[0, plan], alone.choices_of(before)[0].plan())
        if (planned := solve(replace(alone, lower=lower), 1 / len(case.years))) is None:
            return None
        designs[year] = before = planned[0]
        gaps.append(planned[1])
    return Design.over_years(designs), max(gaps)


def _build_at_once(problem: Problem, solve: Solver) -> Planned:
    """The sites that the last year alone would want open as soon as they can. The rest is then planned year by year."""
    last = compile_problem(periods(problem.case)[-1].case)
    if (wanted := solve(last, 0.5)) is None:
        return None
    lower, upper = problem.lower.copy(), problem.upper.copy()
    opened = problem.part.open
    lower[:, opened] = upper[:, opened] = upper[:, opened] * last.choices_of(wanted[0])[0].open
    planned = solve(replace(problem, lower=lower, upper=upper), 0.5)
    return planned and (planned[0], max(wanted[1], planned[1]))
