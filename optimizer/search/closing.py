"""Closing a facility plan: raising its bound, and finding its best backup and lanes, one step at a time.

A step either splits the exposed sites' states more finely or gives the lane MILP more nodes. Both end in the plan's
extensive form, and the search takes a step only while the plan has the lowest bound or may hold a better design.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ..halt import Halt
from .incumbent import Incumbent, judge
from .partition import partition
from .plan_model import PlanModel, Sizing
from .polish import polish
from .problem import Choice, Problem
from .recourse import Recourse
from .tree import Branch, Plan
from .uncertainty import Uncertainty

_MOST_LANE_CELLS = 150_000
"""Lanes times cells in a plan's model. This keeps it under about a gigabyte."""
_FIRST_MIP_NODES = 200
_POLISH_STEPS = 30
_POLISH_STATES = 256


@dataclass(frozen=True)
class Terms:
    """What a task is told. It learns nothing else while it runs, so its outcome does not depend on timing."""

    problem: Problem
    uncertainty: Uncertainty
    gap: float
    seed: int
    incumbent: Incumbent
    shortfall: float
    """How far the incumbent's cost lies above its plan's first bound."""

    @property
    def enough(self) -> float:
        return self.incumbent.enough(self.gap)

    def is_promising(self, bound: float) -> bool:
        """Whether a plan with this first bound could well beat the incumbent."""
        return bound + 0.7 * self.shortfall < self.incumbent.cost and bound < self.enough


@dataclass
class Findings:
    parts: list[Branch | Plan] = field(default_factory=list)
    floor: float = np.inf
    """A bound on the plans that can be taken no further."""
    found: Incumbent | None = None
    shortfall: float = 0.0


def step_work(terms: Terms, plan: Plan) -> float:
    """About how many seconds the plan's next step takes."""
    size = float(terms.problem.lanes_between(plan.open).sum()) / 700
    designing = not _is_first_look(terms, plan) and _worth_designing(terms, plan)
    bounding = 0.03 * (size * plan.cells) ** 1.6 * (1 + plan.mip_nodes / 4)
    return 0.01 + bounding + designing * min(2 ** _exposed_sites(terms, plan), _POLISH_STATES) * (0.004 + 0.01 * size)


def advance(terms: Terms, plan: Plan, halt: Halt) -> Findings:
    if halt():
        return Findings([plan])
    problem = terms.problem
    exposed = terms.uncertainty.among(plan.open & ~plan.fortified)
    cells = partition(exposed, problem.influence, plan.cells)
    complete = not any(cell.varying.any() for _, cell in cells)
    model = PlanModel(problem, plan.open, plan.fortified, cells)
    relaxed = model.relax(halt, terms.enough)
    if not isinstance(relaxed, Sizing):
        return Findings([plan]) if halt() else Findings(floor=plan.bound)
    first_look, first_bound = _is_first_look(terms, plan), plan.first_bound if plan.visits else relaxed.cost
    plan = replace(plan, bound=max(plan.bound, relaxed.cost), first_bound=first_bound)
    if plan.bound >= terms.enough or (first_look and _worth_designing(terms, plan)):
        return Findings([plan])

    sizing, lanes_settled = relaxed, not model.has_contracts
    if plan.mip_nodes:
        gap = terms.gap * (0.9 if complete else 0.3)
        bound, whole, lanes_settled = model.whole_lanes(plan.mip_nodes, gap, terms.incumbent.cost, terms.enough, halt)
        plan, sizing = replace(plan, bound=max(plan.bound, bound)), whole or relaxed
    found = None
    if complete or _worth_designing(terms, plan):
        found, plan = _design(terms, exposed, model.choice(sizing), len(cells), halt), replace(plan, tried=True)
    best = min(terms.incumbent.cost, found.cost if found else np.inf)
    findings = Findings(found=found, shortfall=best - first_bound)

    # Rounding lanes up costs about twice what whole lanes do. More cells come first while they have more to give.
    rounding = float(np.maximum(problem.contract_price, 0) @ (model.choice(relaxed).contracted - relaxed.contracted))
    can_split = not complete and 2 * plan.cells * problem.lanes_between(plan.open).sum() <= _MOST_LANE_CELLS
    if halt():
        findings.parts.append(plan)
    elif not lanes_settled and (not can_split or best - plan.bound < rounding / 2):
        nodes = min(20 * plan.mip_nodes, 2**30) or _FIRST_MIP_NODES
        findings.parts.append(replace(plan, visits=plan.visits + 1, mip_nodes=nodes))
    elif can_split:
        findings.parts.append(replace(plan, visits=plan.visits + 1, cells=2 * plan.cells))
    else:
        findings.floor = plan.bound
    return findings


def _exposed_sites(terms: Terms, plan: Plan) -> int:
    return int((terms.uncertainty.varying & plan.open & ~plan.fortified).sum())


def _is_first_look(terms: Terms, plan: Plan) -> bool:
    """Where designing is slow it is a step of its own, so that the length of each step is known beforehand."""
    return plan.first_bound == -np.inf and not plan.suggested and _exposed_sites(terms, plan) > 3


def _worth_designing(terms: Terms, plan: Plan) -> bool:
    """A later step tries for a design only once it knows much more than the first did."""
    if plan.visits == 0:
        return terms.is_promising(plan.first_bound)
    return (plan.mip_nodes > 0 or plan.cells >= 8) and (not plan.tried or terms.is_promising(plan.first_bound))


def _design(terms: Terms, exposed: Uncertainty, choice: Choice, cells: int, halt: Halt) -> Incumbent | None:
    """Polishes the choice, on no fewer states than shaped it. Halted midway, it returns the best that it had."""
    states, exact = exposed.states(max(cells, _POLISH_STATES), max(cells, _POLISH_STATES // 2), (terms.seed, 2))
    recourse = Recourse(terms.problem, choice.open, states)
    first = recourse.appraise(choice, halt)
    if first is None:
        return None
    best = polish(terms.problem, recourse, first, _POLISH_STEPS, terms.incumbent.cost, halt)
    if exact:
        return Incumbent(best.choice, best.cost)
    error = best.spread / len(states) ** 0.5
    if best.cost - error > terms.incumbent.cost:
        return None
    judged = judge(terms.problem, exposed, best.choice, terms.seed, halt)
    return judged or Incumbent(best.choice, best.cost + 2 * error, exact=False)
