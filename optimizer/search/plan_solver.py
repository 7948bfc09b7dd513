"""Solving one facility plan a step at a time: raising its bound, and finding its best backup and contracts.

Once the plan is fixed, its years are independent problems. The first step bounds each by the LP of its mean state and,
if the plan is promising, makes a design from each LP's optimum. Each later step takes one year, and either splits its
states into more strata or gives more nodes to the MILP in which its contracts are whole. In the end, that MILP is
the year's extensive form.
"""

import math
from dataclasses import dataclass, replace

from ...network.states import Flags, Floats
from ..bounds.partition import partition
from ..bounds.relaxation import Relaxation, Relaxed
from ..halt import Halt
from ..highs import Verdict
from ..model.problem import Choice, Problem
from ..settings import SearchSettings
from .designing import Designer, YearDesign
from .frontier import FacilityPlan
from .goal import Goal
from .rules import rounded_up


@dataclass(frozen=True)
class YearOfPlan:
    """What is known of one year of a plan. Its costs are those of backup, contracts and routing."""

    bound: float = -math.inf
    first_bound: float = -math.inf
    """The bound of its mean state. Every plan gets this one, so plans are compared by it."""
    strata: int = 0
    """The number of strata in its latest model, or zero before the first."""
    mip_nodes: int = 0
    """The limit on the nodes of its latest MILP, or zero while it has had LPs only."""
    complete: bool = False
    """Whether each stratum is a single state."""
    lanes_settled: bool = False
    """Whether more nodes would be of no use with these strata."""
    next_strata: int = 1
    """The number of strata for its next model, or zero if they cannot be split further."""
    rounding: float = 0.0
    """What it costs to round the LP's contracts up."""
    lanes: Flags | None = None
    """The lanes that its latest LP used, with which the next one starts."""
    start: Choice | None = None
    """Its latest model's optimum rounded up, until a design has been sought from that."""
    target_price: float = 0.0
    """The dual of the recycling target in its latest LP."""
    designed_at: int = 0
    """The number of strata that it had when a design was last sought."""
    best: YearDesign | None = None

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
        """Combines two tasks' work on the year: the finer model, the higher bound and the cheaper design."""
        further = max(self, other, key=lambda year: (year.strata, year.mip_nodes, year.tried))
        best = min(self, other, key=lambda year: year.cost).best
        return replace(
            further, bound=max(self.bound, other.bound), designed_at=max(self.designed_at, other.designed_at), best=best
        )


def is_promising(bound: float, goal: Goal, settings: SearchSettings) -> bool:
    """Whether a plan with this first bound would beat the incumbent, if its relaxation gap were a little smaller."""
    share = settings.promising_if_exact if goal.incumbent.exact else settings.promising_if_estimated
    return bound + share * goal.relaxation_gap < goal.cost and bound < goal.cutoff


class PlanSolver:
    """Takes one plan a step further. `years` holds what is known of it, before the step and after."""

    def __init__(
        self, problem: Problem, plan: FacilityPlan, years: list[YearOfPlan], goal: Goal, search_bound: float
    ) -> None:
        self.plan = plan
        self.years = list(years)
        self._problem = problem
        self._settings = problem.settings
        self._goal = goal
        self._search_bound = search_bound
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
    def is_new(self) -> bool:
        """Whether the plan still needs its first bound or, being promising, its first design."""
        untried = not all(year.tried for year in self.years)
        return not all(year.strata for year in self.years) or (untried and self._is_promising())

    @property
    def exhausted(self) -> bool:
        """Whether no further step could raise its bound or give a design."""
        return all(year.exhausted and (year.start is None or self.bound >= self._goal.cutoff) for year in self.years)

    def step(self, halt: Halt) -> None:
        """Takes the first step for a new plan, and otherwise a later one."""
        if not self.is_new:
            self._tighten(halt)
            return
        for t, year in enumerate(self.years):
            if not year.strata and self.bound < self._goal.cutoff:
                self._bound(t, 1, 0, halt)
        if self.bound < self._goal.cutoff and self._is_promising():
            self._design([t for t, year in enumerate(self.years) if not year.tried], halt)

    def _is_promising(self) -> bool:
        return is_promising(self.first_bound, self._goal, self._settings)

    def _tighten(self, halt: Halt) -> None:
        """Refines the year whose cost is furthest above its bound: by strata, unless whole contracts explain that."""
        settings = self._settings
        left = [t for t, year in enumerate(self.years) if not year.exhausted]
        if left:
            t = max(left, key=lambda t: (self.years[t].cost - self.years[t].bound, -self.years[t].strata))
            year = self.years[t]
            to_gain = min(year.cost, self._left_for(t, self._goal.cost)) - year.bound
            contracts_explain_it = to_gain < settings.whole_lanes_share * year.rounding
            if not year.lanes_settled and (not year.next_strata or contracts_explain_it):
                nodes = min(settings.mip_node_growth * year.mip_nodes, 2**30) or settings.first_mip_nodes
                self._bound(t, year.strata, nodes, halt)
            else:
                self._bound(t, year.next_strata, year.mip_nodes, halt)
        if self.bound < self._goal.cutoff:
            self._design([t for t, year in enumerate(self.years) if self._worth_designing(year)], halt)

    def _worth_designing(self, year: YearOfPlan) -> bool:
        """A later step tries for a design only once it knows much more than the first did."""
        if year.start is None:
            return False
        if year.complete or year.exhausted or self._goal.cost == math.inf:
            return True
        knows_more = year.mip_nodes > 0 or year.strata > year.designed_at * self._settings.redesign_growth
        return knows_more and (not year.tried or self._is_promising())

    def _left_for(self, t: int, total: float) -> float:
        """What `total` leaves for one year, with the others at their bounds."""
        return total - self._fixed - sum(year.bound for other, year in enumerate(self.years) if other != t)

    def _bound(self, t: int, strata: int, mip_nodes: int, halt: Halt) -> None:
        """Bounds a year by the LP over that many strata and then, if it is given nodes, by the MILP."""
        problem = self._problem.year_of_plan(t, self.plan.sites)
        known = self.years[t]
        opened, fortified = self.plan.sites[t, problem.part.open], self.plan.sites[t, problem.part.fortified]
        year = problem.years[0]
        lanes = year.lanes_between(opened)
        felt = year.uncertainty.felt_by(opened, fortified, lanes)
        parts = partition(replace(year, uncertainty=felt), strata, self._settings)
        relaxation = Relaxation(problem, [parts], folded=False, lanes=known.lanes)
        halt.spend(3e-3 + len(parts) * (1.5e-3 + 1e-6 * lanes.sum()))
        cutoff = self._left_for(t, self._goal.cutoff)
        relaxed = relaxation.bound(*relaxation.first.limits, cutoff, halt, self._settings.plan_rounds)
        if not isinstance(relaxed, Relaxed):
            if not halt():  # with no verdict, the plan keeps the bound that it had
                bound = math.inf if relaxed is Verdict.INFEASIBLE else known.bound
                self.years[t] = replace(
                    known, bound=bound, strata=strata, lanes_settled=True, next_strata=0, designed_at=strata
                )
            return
        bound = max(known.bound, relaxed.bound)
        if not relaxed.settled:
            self.years[t] = replace(known, bound=bound)
            return
        vector = relaxation.design(relaxation.lp.values)[0]
        complete = all(part.is_one_state for part in parts)
        used, price = vector[problem.part.contracted], problem.price[0, problem.part.contracted]
        known = replace(
            known,
            bound=bound,
            first_bound=known.first_bound if known.strata else relaxed.bound,
            strata=strata,
            mip_nodes=mip_nodes,
            complete=complete,
            lanes_settled=not (relaxation.model.contracts >= 0).any(),
            next_strata=0 if complete else self._next_strata(strata, felt.count, int(lanes.sum())),
            rounding=float(price @ ((used > 1e-6) - used)),
            lanes=relaxation.lp.used_lanes(),
            target_price=relaxation.target_price(0),
        )
        if mip_nodes:
            known, whole = self._solve_milp(t, known, relaxation, halt)
            vector = vector if whole is None else relaxation.design(whole)[0]
        self.years[t] = replace(known, start=rounded_up(problem, vector, halt))

    def _solve_milp(
        self, t: int, known: YearOfPlan, relaxation: Relaxation, halt: Halt
    ) -> tuple[YearOfPlan, Floats | None]:
        """Makes the contracts whole. Returns what is then known of the year, and the best solution if there is one."""
        goal = self._goal
        room = goal.cost - goal.cutoff if goal.cost < math.inf else 0.0
        share = self._settings.mip_gap_if_complete if known.complete else self._settings.mip_gap_if_averaged
        gap = room / len(self.years) * share / max(abs(known.bound), 1e-9)
        to_beat = min(self._left_for(t, goal.cost), known.cost if known.best and known.best.exact else math.inf)
        contracts = relaxation.model.contracts[0]
        cutoff = self._left_for(t, goal.cutoff)
        found = relaxation.solve_whole(contracts[contracts >= 0], known.mip_nodes, gap, to_beat, cutoff, halt)
        # A bound that stopped at `to_beat` may be too low for another plan that shares the year.
        stopped_short = found.bound >= to_beat and to_beat < known.cost and len(self.years) > 1
        settled = (found.finished and not stopped_short) or found.bound == -math.inf
        return replace(known, bound=max(known.bound, found.bound), lanes_settled=settled), found.values

    def _next_strata(self, strata: int, states: int, lanes: int) -> int:
        """Goes to single states or four times the strata while the model stays small, and else to twice as many."""
        few, most = self._settings.few_lane_strata, self._settings.most_lane_strata
        if states * lanes <= few:
            return states
        finer = strata * (4 if 4 * strata * lanes <= few else 2)
        return finer if finer * lanes <= most else 0

    def _design(self, years: list[int], halt: Halt) -> None:
        for t in years:
            known = self.years[t]
            found = None if known.start is None else self._design_year(t, known.start, halt)
            if found is not None and found.cost < known.cost:
                known = replace(known, best=found)
            self.years[t] = known if halt() else replace(known, designed_at=known.strata, start=None)

    def _design_year(self, t: int, start: Choice, halt: Halt) -> YearDesign | None:
        """Polishes the start. A start that came from the year's extensive form is also evaluated as it stands."""
        goal, known = self._goal, self.years[t]
        problem = self._problem.year_of_plan(t, self.plan.sites)
        starts = [start, *self._with_incumbents_lanes(problem, t, start)]
        designer = Designer(problem, goal.seed, goal.target_margin, halt)
        to_beat = min(known.cost, self._left_for(t, goal.cost))
        found = designer.design(starts, known.target_price, to_beat, self._least_saving() / len(self.years))
        is_optimum = known.complete and (known.mip_nodes or known.lanes_settled)
        if is_optimum and (found is None or found.cost > known.bound):
            return min(filter(None, [found, designer.evaluate(start)]), key=lambda design: design.cost, default=None)
        return found

    def _with_incumbents_lanes(self, problem: Problem, t: int, start: Choice) -> list[Choice]:
        """Makes a second start, which takes the incumbent's polished lanes between the sites that both open."""
        if not self._goal.incumbent.choices:
            return []
        other = self._goal.incumbent.choices[t]
        common = problem.years[0].lanes_between(start.open & other.open)
        mixed = replace(start, contracted=(other.contracted & common) | (start.contracted & ~common))
        return [mixed] if problem.allows([mixed]) and (mixed.contracted != start.contracted).any() else []

    def _least_saving(self) -> float:
        """The saving that is worth a step of polishing. It grows with the gap that is asked for or still open."""
        goal, settings = self._goal, self._settings
        if not settings.polish:
            return math.inf
        scale = max(abs(self.bound), goal.gap_floor)
        lead = min(self.bound - self._search_bound, settings.longest_lead * scale)
        return max(
            settings.saving_of_cost * scale, settings.saving_of_gap * goal.gap * scale, settings.saving_of_lead * lead
        )
