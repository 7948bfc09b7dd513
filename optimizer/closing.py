"""Closing a facility plan: raising its bound, and finding its best backup and lanes, one step at a time.

A step either splits the exposed sites' states more finely or gives the lane MILP more nodes. Both end in the plan's
extensive form, and the search takes a step only while the plan has the lowest bound or may hold a better design.
"""

import os
from dataclasses import dataclass, field, replace

import numpy as np

from .halt import Halt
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
    lanes = terms.problem.lanes_between(plan.open).sum() / 700
    exposed = int((terms.uncertainty.varying & plan.open & ~plan.fortified).sum())
    designing = plan.visits == 0 and terms.is_promising(plan.bound)
    states = min(2**exposed, _POLISH_STATES)
    return float(
        0.03 * (lanes * plan.cells) ** 1.6 * (1 + plan.mip_nodes / 4) + designing * states * lanes * 0.008 + 0.01
    )


def advance(terms: Terms, plan: Plan, halt: Halt) -> Findings:
    problem = terms.problem
    exposed = terms.uncertainty.among(plan.open & ~plan.fortified)
    cells = partition(exposed, problem.influence, plan.cells)
    complete = not any(cell.varying.any() for _, cell in cells)
    model = PlanModel(problem, plan.open, plan.fortified, cells)
    relaxed = model.relax(halt, terms.enough)
    if not isinstance(relaxed, Sizing):
        return Findings([plan]) if halt() else Findings(floor=plan.bound)
    plan = replace(
        plan, bound=max(plan.bound, relaxed.cost), first_bound=plan.first_bound if plan.visits else relaxed.cost
    )
    if plan.bound >= terms.enough:
        return Findings([plan])

    sizing, solved = relaxed, not model.has_contracts
    if plan.mip_nodes and model.has_contracts:
        bound, whole, solved = model.whole_lanes(
            plan.mip_nodes, terms.gap * (0.9 if complete else 0.3), terms.incumbent.cost, terms.enough, halt
        )
        plan, sizing = replace(plan, bound=max(plan.bound, bound)), whole or relaxed
        if os.environ.get("VC"):
            print("mip", bound, whole and whole.cost, solved)
    findings = Findings()
    # Later steps try for a design only once they know much more than the first did.
    informed = plan.visits == 0 or plan.mip_nodes > 0 or complete or plan.cells >= 8
    if informed and (complete or terms.is_promising(plan.first_bound) or (plan.visits > 0 and not plan.tried)):
        findings.found = _design(terms, exposed, model.choice(sizing), halt)
        plan = replace(plan, tried=True)
    best = min(terms.incumbent.cost, findings.found.cost if findings.found else np.inf)
    findings.shortfall = best - plan.first_bound

    rounding = float(np.maximum(problem.contract_price, 0) @ (model.choice(relaxed).contracted - relaxed.contracted))
    can_split = not complete and 2 * plan.cells * problem.lanes_between(plan.open).sum() <= _MOST_LANE_CELLS
    lanes_matter = not solved and (not can_split or best - plan.bound < rounding)
    if halt():
        findings.parts.append(plan)
    elif lanes_matter:
        findings.parts.append(
            replace(plan, visits=plan.visits + 1, mip_nodes=min(20 * plan.mip_nodes, 2**30) or _FIRST_MIP_NODES)
        )
    elif can_split:
        findings.parts.append(replace(plan, visits=plan.visits + 1, cells=2 * plan.cells))
    else:
        findings.floor = plan.bound
    if os.environ.get("VC"):
        print(
            "plan",
            [problem.case.facilities[s].name + "*" * int(plan.fortified[s]) for s in np.flatnonzero(plan.open)][:20],
            len(cells),
            plan.mip_nodes,
            round(plan.bound),
            findings.found and round(findings.found.cost),
            round(rounding),
            flush=True,
        )
    return findings


def _design(terms: Terms, exposed: Uncertainty, choice: Choice, halt: Halt) -> Incumbent | None:
    """Polishes the choice. Halted midway, it returns the best that it had appraised."""
    states, exact = exposed.states(_POLISH_STATES, _POLISH_STATES // 2, (terms.seed, 2))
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
    return judge(terms.problem, exposed, best.choice, terms.seed, halt) or Incumbent(
        best.choice, best.cost + 2 * error, False
    )
