"""Finding a first design that keeps the constraints and the recycling target, or saying why there is none."""

import math
import re
from dataclasses import replace

import numpy as np

from ..network.case import Case
from ..network.errors import InputError
from ..network.wording import listed
from .context import SolveContext
from .halt import Halt
from .highs import SolverError
from .model.problem import Choice, Problem
from .model.user_rules import InfeasibleError
from .search.engine import Search
from .search.goal import Goal
from .search.rules import allows_none, cheapest_allowed
from .search.state import SearchState
from .search.stopping import EffortSpent, StoppingRule

_SHARE_PRECISION = 1e-4
_UNIT_PENALTY = 10.0


class NoDesignFoundError(InputError):
    """A solve ended with no design that meets the recycling target, and with no proof that there is none."""


def refuse_rules_across_years(problem: Problem) -> None:
    """The search solves the years of a plan one by one, so it cannot honour a rule that ties them."""
    if len(across := problem.rules.names[problem.rules_of_year.sum(axis=0) > 1]):
        raise InputError(
            f"The row {across[0]} ties backup or contracts in different years, which this method cannot honour. "
            "State it for each year, or use the method 'extensive'."
        )


def least_design(problem: Problem) -> tuple[Choice, ...]:
    """A design with nothing but what the rules require, which is usually the sites that exist already."""
    bare = tuple(Choice.near(lower, problem.part) for lower in problem.lower)
    if problem.allows(bare):
        return bare
    if found := cheapest_allowed(problem, problem.price * problem.cost_scale, Halt()):
        return found
    if not allows_none(problem):
        raise SolverError("HiGHS neither found a design that keeps the constraints, nor showed that there is none.")
    rows = _conflict(problem)
    cause = f"{listed(rows)} cannot {'all ' * (len(rows) > 1)}hold, given" if rows else "they go against"
    raise InfeasibleError(
        f"No design meets the constraints: {cause} which sites exist, are closed or can be protected."
    )


def _conflict(problem: Problem) -> list[str]:
    """Names families of rows that cannot hold together, though they can without any one of them."""
    families = np.array([re.sub(r"^year\[\d+\]\.|\[.*", "", name) for name in problem.rules.names], dtype=object)
    kept = np.ones(len(families), dtype=bool)
    for family in dict.fromkeys(families):
        fewer = kept & (families != family)
        if allows_none(replace(problem, rules=problem.rules.take(fewer))):
            kept = fewer
    return [f"'{family}'" for family in dict.fromkeys(families[kept])]


def reach_target(context: SolveContext) -> None:
    """Offers a design that meets the target whatever it costs, or proves that some year falls short."""
    problem = context.problem
    years = list(range(len(problem.years)))
    for counted in [years, *([t] for t in years if len(years) > 1)]:
        if context.state.incumbent.choices or context.halt():
            return
        state = _recycle_most(context, counted)
        supply = sum(problem.years[t].expected_supply for t in counted)
        most = 1 - state.bound / _UNIT_PENALTY / supply
        if len(counted) == 1 and most < problem.years[0].min_recycled - 1e-8:
            when = f" in {problem.case.years[counted[0]]}" if problem.case.years else ""
            reached = 1 - state.incumbent.cost / _UNIT_PENALTY / supply
            found = f", and one reaches {'' if state.incumbent.exact else 'about '}{_share(reached, False)}"
            raise InfeasibleError(
                f"No design can recycle {_target(problem.case)}{when}. "
                f"Whatever it costs, none within the budget can recycle more than {_share(most, True)}"
                f"{found * (reached >= 0)}. Lower min_recycled, raise the budget, or add capacity or lanes."
            )


def _recycle_most(context: SolveContext, counted: list[int]) -> SearchState:
    """Minimises what goes unrecycled in those years, whatever it costs, until a design meets the target."""
    problem = context.problem
    years = (
        replace(
            year,
            flow_cost=0 * year.flow_cost,
            penalty=np.full(len(year.penalty), _UNIT_PENALTY * (t in counted)),
            risk_weight=0.0,
            min_recycled=0.0,
        )
        for t, year in enumerate(problem.years)
    )
    free = replace(problem, years=tuple(years), price=0 * problem.price, cost_scale=1.0)
    whole = _UNIT_PENALTY * sum(problem.years[t].expected_supply for t in counted)
    search = Search(free, Goal(_SHARE_PRECISION, whole, context.options.seed))
    state = search.state
    offered = math.inf

    def offer() -> None:
        nonlocal offered
        if state.incumbent.cost < min(offered, whole * (1 - problem.years[0].min_recycled + 1e-8)):
            offered = state.incumbent.cost
            context.offer_design(state.incumbent.choices)

    stop: list[StoppingRule] = [
        lambda _: bool(context.state.incumbent.choices),
        EffortSpent(problem.settings.target_seconds),
    ]
    search.run(context.halt, context.pool, stop, on_change=offer)
    return state


def no_design_error(context: SolveContext) -> InputError:
    """Says why a solve has ended with no design. Only a proof makes that an `InfeasibleError`."""
    target = f"recycles {_target(context.problem.case)}"
    if context.state.bound == math.inf:
        return InfeasibleError(f"No design {target}. Lower min_recycled, raise the budget, or add capacity or lanes.")
    if context.halt():
        return NoDesignFoundError(f"The solve ended before it found a design that {target}. Allow more time.")
    return NoDesignFoundError(
        f"No design that {target} was found, though one may exist. "
        "Lower min_recycled, or give a design that meets it as the start."
    )


def _target(case: Case) -> str:
    return f"{100 * (case.settings.min_recycled or 0):.10g} % of the {case.chain.unit}"


def _share(share: float, up: bool) -> str:
    return f"{(math.ceil(1e4 * share - 1e-6) if up else math.floor(1e4 * share + 1e-6)) / 100:.2f} %"
