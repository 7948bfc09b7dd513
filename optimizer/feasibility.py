"""Finding a first design that keeps the constraints and the recycling target, or saying why there is none."""

import math
import re
from dataclasses import replace

import numpy as np

from ..network.case import Case
from ..network.errors import InputError
from ..network.wording import listed
from .halt import Halt
from .highs import SolverError
from .model.problem import Choice, Problem
from .model.user_rules import InfeasibleError
from .search.engine import Search
from .search.incumbent import Goal
from .search.rules import allows_none, cheapest_allowed
from .solving import Solving

_SHARE_PRECISION = 1e-4
_UNIT_PENALTY = 10.0


class NoDesignFoundError(InputError):
    """A solve ended with no design that meets the recycling target, and with no proof that there is none."""


def refuse_rules_across_years(problem: Problem) -> None:
    """The search takes the years of a plan one by one."""
    if len(across := problem.rules.names[problem.rules_of_year.sum(axis=0) > 1]):
        raise InputError(
            f"The row {across[0]} ties backup or contracts in different years, which this method cannot honour. "
            "State it for each year, or use the method 'extensive'."
        )


def least_design(problem: Problem) -> tuple[Choice, ...]:
    """Nothing but what must be, which is usually the sites that exist already."""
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
    """Families of rows that cannot hold together, though they can without any one of them."""
    families = np.array([re.sub(r"^year\[\d+\]\.|\[.*", "", name) for name in problem.rules.names], dtype=object)
    kept = np.ones(len(families), dtype=bool)
    for family in dict.fromkeys(families):
        fewer = kept & (families != family)
        if allows_none(replace(problem, rules=problem.rules.take(fewer))):
            kept = fewer
    return [f"'{family}'" for family in dict.fromkeys(families[kept])]


def reach_target(solving: Solving) -> None:
    """Offers a design that meets the target whatever it costs, or proves that some year falls short."""
    problem = solving.problem
    years = list(range(len(problem.years)))
    for counted in [years, *([t] for t in years if len(years) > 1)]:
        if solving.search.incumbent.choices or solving.halt():
            return
        search, supply = _recycle_most(solving, counted), sum(problem.years[t].expected_supply for t in counted)
        most = 1 - search.bound / _UNIT_PENALTY / supply
        if len(counted) == 1 and most < problem.years[0].min_recycled - 1e-8:
            when = f" in {problem.case.years[counted[0]]}" if problem.case.years else ""
            reached = 1 - search.incumbent.cost / _UNIT_PENALTY / supply
            found = f", and one reaches {'' if search.incumbent.exact else 'about '}{_share(reached, False)}"
            raise InfeasibleError(
                f"No design can recycle {_target(problem.case)}{when}. "
                f"Whatever it costs, none within the budget can recycle more than {_share(most, True)}"
                f"{found * (reached >= 0)}. Lower min_recycled, raise the budget, or add capacity or lanes."
            )


def _recycle_most(solving: Solving, counted: list[int]) -> Search:
    """With nothing to pay but for what goes unrecycled in those years. It ends once a design meets the target."""
    problem = solving.problem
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
    search, halt = Search(free, Goal(_SHARE_PRECISION, whole, solving.search.goal.seed)), Halt(parent=solving.halt)
    offered = math.inf

    def offer() -> None:
        nonlocal offered
        if search.incumbent.cost < min(offered, whole * (1 - problem.years[0].min_recycled + 1e-8)):
            offered = search.incumbent.cost
            solving.offer_design(search.incumbent.choices)

    search.run(halt, solving.pool, effort=10, on_change=offer, until=lambda: bool(solving.search.incumbent.choices))
    return search


def no_design_error(solving: Solving) -> InputError:
    """Why a solve has ended with no design. Only a proof makes that an `InfeasibleError`."""
    target = f"recycles {_target(solving.problem.case)}"
    if solving.search.bound == math.inf:
        return InfeasibleError(f"No design {target}. Lower min_recycled, raise the budget, or add capacity or lanes.")
    if solving.halt():
        return NoDesignFoundError(f"The solve ended before it found a design that {target}. Allow more time.")
    return NoDesignFoundError(
        f"No design that {target} was found, though one may exist. "
        "Lower min_recycled, or give a design that meets it as the start."
    )


def _target(case: Case) -> str:
    return f"{100 * (case.settings.min_recycled or 0):.10g} % of the {case.chain.unit}"


def _share(share: float, up: bool) -> str:
    return f"{(math.ceil(1e4 * share - 1e-6) if up else math.floor(1e4 * share + 1e-6)) / 100:.2f} %"
