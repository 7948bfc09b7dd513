"""The routing cost of one year of one facility plan, for any backup and contracts, with what small changes would save."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...network.states import Flags, Floats, States
from ...network.uncertainty import Uncertainty
from .. import highs
from ..bounds.mean_flows import mean_flows
from ..bounds.partition import Stratum
from ..halt import Halt
from ..model.problem import Choice, Problem
from .lane_worth import lane_worth


@dataclass(frozen=True)
class Appraisal:
    choice: Choice
    cost: float
    """Of backup, contracts and routing, as the objective weighs them."""
    unrecycled: float
    errors: tuple[float, float]
    """The standard errors that `cost` and `unrecycled` would have if the states were independent draws."""
    lane_worth: Floats
    """A guide to how much routing cost each lane saves, or would save if it alone were added."""
    backup_worth: Floats
    """What a unit of backup saves at each site, at the margin."""


class Recourse:
    """Over `lanes`. Each state keeps its own basis, so that a slightly changed choice takes few iterations."""

    def __init__(self, problem: Problem, lanes: Flags, states: States) -> None:
        self._problem, self._year, self._states = problem, problem.years[0], states
        year, nowhere = self._year, np.zeros(problem.sites, dtype=bool)
        calm = Uncertainty.listed(States.calm(year.sites, len(year.zone_supply), states.lane_class))
        self._block = block = mean_flows(year, Stratum(1.0, calm, np.zeros(0)), lanes, nowhere, nowhere)
        cargoes = np.bincount(block.passage, minlength=len(block.lane))
        self._shared = np.flatnonzero(cargoes > 1)  # the other lanes need only a bound on their column
        self._alone = np.flatnonzero(cargoes[block.passage] == 1).astype(np.int32)
        self._solver = highs.load(
            block.cost * problem.cost_scale,
            np.zeros(len(block.cost)),
            np.full(len(block.cost), np.inf),
            sparse.vstack([block.rows, block.carried[self._shared]]),
            np.append(block.row_lower, np.full(len(self._shared), -np.inf)),
            np.append(block.row_upper, np.zeros(len(self._shared))),
        )
        highs.tune_for_resolves(self._solver)
        self._bases: dict[int, Any] = {}

    def appraise(self, choice: Choice, halt: Halt, guiding: bool = True) -> Appraisal | None:
        """None if halted. Without `guiding`, nothing is said of what changes are worth."""
        problem, year, block, weight = self._problem, self._year, self._block, self._states.weight
        room = (1 - self._states.blocked[:, self._states.lane_class[block.lane]]) * year.lane_capacity[block.lane]
        routed = self._route(choice, room, guiding, halt)
        if routed is None:
            return None
        costs, unrecycled, flows, duals = routed
        emphasis = (1 - year.risk_weight) * weight + year.risk_weight * tail_weights(costs, weight, year.tail)
        worth, backup_worth = np.zeros(len(year.origin)), np.zeros(year.sites)
        if guiding:
            reduced = block.cost - duals @ block.rows
            reduced[:, len(block.passage) :] += choice.premium * year.per_battery
            worth[block.lane] = lane_worth(year, block, choice.contracted, emphasis, room, flows, reduced)
            backup_worth[block.loaded] = -emphasis @ duals[:, : len(block.loaded)]
            halt.spend(2e-3 + 2e-7 * flows.size)
        errors = (
            float(np.sqrt(weight @ (values - weight @ values) ** 2 / len(weight))) for values in (costs, unrecycled)
        )
        cost = float(problem.price[0] @ choice.vector() + emphasis @ costs)
        return Appraisal(choice, cost, float(weight @ unrecycled), (next(errors), next(errors)), worth, backup_worth)

    def _route(self, choice: Choice, room: Floats, guiding: bool, halt: Halt) -> tuple[Floats, ...] | None:
        """By state: the cost, the unrecycled, and if `guiding` the flows and the rows' prices."""
        year, block, solver, states, scale = (
            self._year,
            self._block,
            self._solver,
            self._states,
            self._problem.cost_scale,
        )
        premium, left = (
            choice.premium * year.per_battery,
            np.arange(len(block.passage), len(block.cost), dtype=np.int32),
        )
        solver.changeColsCost(len(left), left, (year.penalty + premium) * scale)
        supply = year.supply * states.surge[:, year.supply_zone]
        upper = np.hstack(
            [states.site_capacity(year.capacity, choice.fortified, choice.backup)[:, block.loaded], supply]
        )
        lower = np.hstack([np.full((len(states), len(block.loaded)), -np.inf), supply])
        rows, room = np.arange(upper.shape[1], dtype=np.int32), room * choice.contracted[block.lane]
        costs, unrecycled = np.zeros((2, len(states)))
        flows, duals = (np.zeros((len(states) * guiding, size)) for size in (len(block.cost), len(block.row_upper)))
        for state in range(len(states)):
            if halt():
                return None
            if state == 0 or (states.blocked[state] != states.blocked[state - 1]).any():
                self._limit_lanes(room[state])
            solver.changeRowsBounds(len(rows), rows, lower[state], upper[state])
            if state in self._bases:
                solver.setBasis(self._bases[state])
            highs.solve_feasible(solver, halt)
            costs[state] = solver.getObjectiveValue() / scale
            if guiding or year.min_recycled:
                solution = solver.getSolution()
                values = solution.col_value
                unrecycled[state] = sum(values[len(block.passage) :])
            if guiding:
                flows[state], duals[state] = values, solution.row_dual[: duals.shape[1]]
                self._bases[state] = solver.getBasis()
        return costs - premium * unrecycled, unrecycled, flows, duals / scale

    def _limit_lanes(self, room: Floats) -> None:
        alone, shared = self._alone, self._shared
        self._solver.changeColsBounds(len(alone), alone, 0.0 * alone, room[self._block.passage[alone]])
        rows = np.arange(len(shared), dtype=np.int32) + len(self._block.row_upper)
        self._solver.changeRowsBounds(len(rows), rows, np.full(len(rows), -np.inf), room[shared])


def tail_weights(costs: Floats, weight: Floats, tail: float) -> Floats:
    """The weights that give the mean of the worst share `tail` of the costs."""
    order, within = np.argsort(-costs, kind="stable"), np.zeros(len(costs))
    within[order] = np.diff(np.minimum(np.cumsum(weight[order]), tail), prepend=0.0) / tail
    return within
