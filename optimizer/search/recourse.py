"""The routing cost of one year of one plan, for any backup and contracts, and what small changes would save."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...network.capacity import site_capacity
from ...network.states import Flags, Floats, States
from ..bounds.state_routing import StateRouting, objective_weights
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
    state_costs: Floats
    """The cost of routing each state."""
    state_unrecycled: Floats
    """What each state leaves unrecycled. It may be left at zero where there is no recycling target."""


class Recourse:
    """Over `lanes`. Each state keeps its own basis, so that a slightly changed choice takes few iterations."""

    def __init__(self, problem: Problem, lanes: Flags, states: States) -> None:
        self._problem, self._year, self._states = problem, problem.years[0], states
        self._routing = StateRouting(self._year, lanes, problem.cost_scale)
        self._block = self._routing.block
        self._bases: dict[int, Any] = {}
        parts = np.hstack(states.parts)
        self._nearer_the_first = (parts[1:] != parts[0]).sum(axis=1) < (parts[1:] != parts[:-1]).sum(axis=1) - 1

    def appraise(self, choice: Choice, halt: Halt, guiding: bool = True) -> Appraisal | None:
        """Routes every state at the base of the choice's premium, or gives None if halted.

        Without `guiding`, nothing is said of what changes are worth.
        """
        year, block = self._year, self._block
        room = (1 - self._states.blocked[:, self._states.lane_class[block.lane]]) * year.lane_capacity[block.lane]
        routed = self._route(choice, room, guiding, halt)
        if routed is None:
            return None
        costs, unrecycled, flows, duals = routed
        worth, backup_worth = np.zeros(len(year.origin)), np.zeros(year.sites)
        if guiding:
            emphasis = objective_weights(year, costs, self._states.weight)
            reduced = block.cost - duals @ block.rows
            reduced[:, len(block.passage) :] += choice.premium.base * year.per_unit
            worth[block.lane] = lane_worth(year, block, choice.contracted, emphasis, room, flows, reduced)
            backup_worth[block.loaded] = -emphasis @ duals[:, : len(block.loaded)]
            halt.spend(2e-3 + 2e-7 * flows.size)
        return self.summed_up(choice, costs, unrecycled, worth, backup_worth)

    def summed_up(self, choice: Choice, costs: Floats, unrecycled: Floats, lanes: Floats, backup: Floats) -> Appraisal:
        """The appraisal of a choice whose states have those costs and unrecycled, and whose parts have that worth."""
        weight = self._states.weight

        def error(values: Floats) -> float:
            return float(np.sqrt(weight @ (values - weight @ values) ** 2 / len(weight)))

        cost = float(self._problem.price[0] @ choice.vector() + objective_weights(self._year, costs, weight) @ costs)
        errors = error(costs), error(unrecycled)
        return Appraisal(choice, cost, float(weight @ unrecycled), errors, lanes, backup, costs, unrecycled)

    def _route(self, choice: Choice, room: Floats, guiding: bool, halt: Halt) -> tuple[Floats, ...] | None:
        """By state: the cost, the unrecycled, and if `guiding` the flows and the rows' prices."""
        year, block, routing, states = self._year, self._block, self._routing, self._states
        routing.raise_penalties(premium := choice.premium.base * year.per_unit)
        supply = year.supply * states.surge[:, year.supply_zone]
        capacity = site_capacity(year.capacity, choice.fortified, choice.backup, states.down, states.breached)
        costs, unrecycled = np.zeros((2, len(states)))
        flows, duals = (np.zeros((len(states) * guiding, size)) for size in (len(block.cost), len(block.row_upper)))
        for state in range(len(states)):
            if halt():
                return None
            if state == 0 or (states.blocked[state] != states.blocked[state - 1]).any():
                routing.limit_lanes(room[state] * choice.contracted[block.lane])
            if state in self._bases or (state and self._nearer_the_first[state - 1]):
                routing.solver.setBasis(self._bases.get(state, self._bases[0]))
            costs[state] = routing.route(capacity[state], supply[state], halt)
            if guiding or year.min_recycled:
                values = routing.solver.getSolution().col_value
                unrecycled[state] = sum(values[len(block.passage) :])
            if guiding:
                flows[state], duals[state] = values, routing.prices()
            if guiding or not state:
                self._bases[state] = routing.solver.getBasis()
        return costs - premium * unrecycled, unrecycled, flows, duals
