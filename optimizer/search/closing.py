"""Closing a facility plan: raising its bound, and finding its best backup and lanes, one step at a time.

Once the plan is fixed its years are apart, and plans that agree in a year share the work on it. A step either splits
one year's states more finely or gives its lane MILP more nodes. Both end in the year's extensive form.
"""

import math
from dataclasses import dataclass, replace

from ...network.states import Flags
from ..bounds.partition import partition
from ..bounds.relaxation import Relaxation, Relaxed
from ..halt import Halt
from ..highs import Verdict
from ..model.problem import Choice, Problem
from .designing import Designer, Judged
from .incumbent import Goal
from .rules import rounded_up
from .tree import Plan

_MOST_LANE_STRATA = 150_000
"""Lanes times strata in a year's model. This keeps it under about a gigabyte."""
_FIRST_MIP_NODES = 200
_FEW_LANE_STRATA = 3000
"""A model of this size is quick enough to go straight to."""
_CUT_ROUNDS = 20


@dataclass(frozen=True)
class YearOfPlan:
    """What is known of one year of a plan. Costs are of backup, contracts and routing."""

    bound: float = -math.inf
    first_bound: float = -math.inf
    """By which plans are compared as places to look for a design."""
    strata: int = 0
    """Into how many parts its states have been split."""
    mip_nodes: int = 0
    complete: bool = False
    """Whether each of those parts is one state."""
    lanes_settled: bool = False
    """Whether more nodes would be no use on those parts."""
    next_strata: int = 1
    """Zero where they cannot be split further."""
    rounding: float = 0.0
    """What it costs to round the relaxed contracts up."""
    lanes: Flags | None = None
    """Those that its relaxation needed."""
    start: Choice | None = None
    """Its last model's choice, until a design has been sought from that."""
    target_price: float = 0.0
    designed_at: int = 0
    """Its strata when a design was last sought."""
    best: Judged | None = None

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else math.inf

    @property
    def tried(self) -> bool:
        return self.designed_at > 0

    @property
    def exhausted(self) -> bool:
        return self.lanes_settled and not self.next_strata

    def merged(self, other: "YearOfPlan") -> "YearOfPlan":
        further = max(self, other, key=lambda year: (year.strata, year.mip_nodes, year.tried))
        best = min(self, other, key=lambda year: year.cost).best
        return replace(
            further, bound=max(self.bound, other.bound), designed_at=max(self.designed_at, other.designed_at), best=best
        )


class Closer:
    """Takes one plan a step further. `years` is what is known of it, before the step and after."""

    def __init__(self, problem: Problem, plan: Plan, years: list[YearOfPlan], goal: Goal) -> None:
        self.problem, self.plan, self.years, self._goal = problem, plan, list(years), goal
        self._fixed = problem.plan_cost(plan.sites)

    @property
    def bound(self) -> float:
        bounds = [year.bound for year in self.years]
        return math.inf if math.inf in bounds else max(self.plan.bound, self._fixed + sum(bounds))

    @property
    def first_bound(self) -> float:
        return max(self.plan.relaxed, self._fixed + sum(year.first_bound for year in self.years))

    @property
    def cost(self) -> float:
        return self._fixed + sum(year.cost for year in self.years)

    @property
    def is_fresh(self) -> bool:
        """Whether it has yet to be bounded or, being promising, designed."""
        untried = not all(year.tried for year in self.years)
        return not all(year.strata for year in self.years) or (untried and self._goal.is_promising(self.first_bound))

    @property
    def exhausted(self) -> bool:
        return all(year.exhausted and (year.start is None or self.bound >= self._goal.enough) for year in self.years)

    def advance(self, halt: Halt) -> None:
        if not self.is_fresh:
            self._tighten(halt)
            return
        for t, year in enumerate(self.years):
            if not year.strata and self.bound < self._goal.enough:
                self._bound(t, 1, 0, halt)
        if self.bound < self._goal.enough and self._goal.is_promising(self.first_bound):
            self._design([t for t, year in enumerate(self.years) if not year.tried], halt)

    def _tighten(self, halt: Halt) -> None:
        """The year with the most between its cost and its bound."""
        left = [t for t, year in enumerate(self.years) if not year.exhausted]
        if left:
            t = max(left, key=lambda t: (self.years[t].cost - self.years[t].bound, -self.years[t].strata))
            year = self.years[t]
            # Rounding lanes up costs about twice what whole lanes do. Strata come first while they give more.
            to_gain = min(year.cost, self._left_for(t, self._goal.cost)) - year.bound
            if not year.lanes_settled and (not year.next_strata or to_gain < year.rounding / 2):
                self._bound(t, year.strata, min(20 * year.mip_nodes, 2**30) or _FIRST_MIP_NODES, halt)
            else:
                self._bound(t, year.next_strata, year.mip_nodes, halt)
        if self.bound < self._goal.enough:
            self._design([t for t, year in enumerate(self.years) if self._worth_designing(year)], halt)

    def _worth_designing(self, year: YearOfPlan) -> bool:
        """A later step tries for a design only once it knows much more than the first did."""
        if year.start is None:
            return False
        if year.complete or year.exhausted or self._goal.cost == math.inf:
            return True
        knows_more = year.mip_nodes > 0 or year.strata > year.designed_at * 4
        return knows_more and (not year.tried or self._goal.is_promising(self.first_bound))

    def _left_for(self, t: int, total: float) -> float:
        """What `total` leaves for one year, with the others at their bounds."""
        return total - self._fixed - sum(year.bound for other, year in enumerate(self.years) if other != t)

    def _bound(self, t: int, strata: int, mip_nodes: int, halt: Halt) -> None:
        problem, known = self.problem.year_of_plan(t, self.plan.sites), self.years[t]
        opened, fortified = self.plan.sites[t, problem.part.open], self.plan.sites[t, problem.part.fortified]
        year = problem.years[0]
        lanes = year.lanes_between(opened)
        felt = year.uncertainty.felt_by(opened, fortified, lanes)
        parts = partition(replace(year, uncertainty=felt), strata)
        relaxation = Relaxation(problem, [parts], folded=False, lanes=known.lanes)
        halt.spend(3e-3 + len(parts) * (1.5e-3 + 1e-6 * lanes.sum()))
        enough = self._left_for(t, self._goal.enough)
        relaxed = relaxation.bound(*relaxation.first.limits, enough, halt, _CUT_ROUNDS)
        if not isinstance(relaxed, Relaxed):
            if not halt():  # with no verdict, the plan keeps the bound that it had
                bound = math.inf if relaxed is Verdict.INFEASIBLE else known.bound
                self.years[t] = replace(
                    known, bound=bound, strata=strata, lanes_settled=True, next_strata=0, designed_at=strata
                )
            return
        bound, contracts = max(known.bound, relaxed.bound), relaxation.model.contracts[0]
        if not relaxed.settled:
            self.years[t] = replace(known, bound=bound)
            return
        vector, complete = relaxation.design(relaxation.lp.values)[0], all(p.is_one_state for p in parts)
        used, price = vector[problem.part.contracted], problem.price[0, problem.part.contracted]
        known = replace(
            known,
            first_bound=known.first_bound if known.strata else relaxed.bound,
            strata=strata,
            mip_nodes=mip_nodes,
            complete=complete,
            lanes_settled=not (contracts >= 0).any(),
            next_strata=0 if complete else _next_strata(strata, felt.count, int(lanes.sum())),
            rounding=float(price @ ((used > 1e-6) - used)),
            lanes=relaxation.lp.used_lanes(),
            target_price=relaxation.target_price(0),
        )
        if mip_nodes:
            room = self._goal.cost - self._goal.enough if self._goal.cost < math.inf else 0.0
            gap = room / len(self.years) * (0.9 if complete else 0.3) / max(abs(bound), 1e-9)
            cutoff = min(
                self._left_for(t, self._goal.cost), known.cost if known.best and known.best.exact else math.inf
            )
            found = relaxation.solve_whole(contracts[contracts >= 0], mip_nodes, gap, cutoff, enough, halt)
            bound = max(bound, found.bound)
            # A bound that stopped at the cutoff may be too low for another plan that shares the year.
            cut_off = found.bound >= cutoff and cutoff < known.cost and len(self.years) > 1
            known = replace(known, lanes_settled=(found.finished and not cut_off) or found.bound == -math.inf)
            vector = vector if found.values is None else relaxation.design(found.values)[0]
        self.years[t] = replace(known, bound=bound, start=rounded_up(problem, vector, halt))

    def _design(self, years: list[int], halt: Halt) -> None:
        goal = self._goal
        for t in years:
            known, problem = self.years[t], self.problem.year_of_plan(t, self.plan.sites)
            found = None
            if known.start is not None:
                starts = [known.start, *goal.borrowed(problem, t, known.start)]
                designer = Designer(problem, goal.seed, goal.margin, halt)
                rival = min(known.cost, self._left_for(t, goal.cost))
                found = designer.design(
                    starts, known.target_price, rival, goal.negligible(self.bound) / len(self.years)
                )
                is_optimum = known.complete and (known.mip_nodes or known.lanes_settled)
                if is_optimum and (found is None or found.cost > known.bound):
                    found = min(
                        filter(None, [found, designer.judge(known.start)]), key=lambda it: it.cost, default=None
                    )
            best = found if found is not None and found.cost < known.cost else known.best
            self.years[t] = (
                replace(known, best=best) if halt() else replace(known, best=best, designed_at=known.strata, start=None)
            )


def _next_strata(strata: int, states: int, lanes: int) -> int:
    if states * lanes <= _FEW_LANE_STRATA:
        return states
    finer = strata * (4 if 4 * strata * lanes <= _FEW_LANE_STRATA else 2)
    return finer if finer * lanes <= _MOST_LANE_STRATA else 0
