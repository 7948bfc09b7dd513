"""The routing cost of one year of one plan, for any backup and contracts, and what small changes would save."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...network.capacity import site_capacity, working_backup
from ...network.states import Flags, Floats, States
from ..halt import Halt
from ..model.problem import Choice, Problem
from .lane_worth import Routings, lane_worth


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
        self._lanes = np.flatnonzero(lanes)
        self._lp = self._year.routing_lp(lanes, problem.cost_scale)
        self._prices = self._lp.prices
        self._bases: dict[int, Any] = {}
        parts = np.hstack(states.parts)
        self._nearer_the_first = (parts[1:] != parts[0]).sum(axis=1) < (parts[1:] != parts[:-1]).sum(axis=1) - 1

    def appraise(self, choice: Choice, halt: Halt, guiding: bool = True) -> Appraisal | None:
        """Routes every state at the base of the choice's premium, or gives None if halted.

        Without `guiding`, nothing is said of what changes are worth.
        """
        year, lanes, lp = self._year, self._lanes, self._lp
        room = (1 - self._states.blocked[:, self._states.lane_class[lanes]]) * year.lane_capacity[lanes]
        routed = self._route(choice, room, guiding, halt)
        if routed is None:
            return None
        costs, unrecycled, columns, duals = routed
        worth, backup_worth = np.zeros(len(year.origin)), np.zeros(year.sites)
        if guiding:
            weights = year.objective_weights(costs, self._states.weight)
            routings = Routings(lanes, lp.matrices, weights, room, columns, lp.reduced_costs(duals))
            worth[lanes] = lane_worth(year, routings, choice.contracted, self._problem.settings.detour_cost)
            backup_worth = -(weights @ duals[:, lp.load_rows]) * working_backup()
            halt.spend(2e-3 + 2e-7 * columns.size)
        return self.summed_up(choice, costs, unrecycled, worth, backup_worth)

    def summed_up(self, choice: Choice, costs: Floats, unrecycled: Floats, lanes: Floats, backup: Floats) -> Appraisal:
        """The appraisal of a choice whose states have those costs and unrecycled, and whose parts have that worth."""
        weight = self._states.weight

        def error(values: Floats) -> float:
            return float(np.sqrt(weight @ (values - weight @ values) ** 2 / len(weight)))

        cost = float(self._problem.price[0] @ choice.vector() + self._year.objective_weights(costs, weight) @ costs)
        errors = error(costs), error(unrecycled)
        return Appraisal(choice, cost, float(weight @ unrecycled), errors, lanes, backup, costs, unrecycled)

    def _route(self, choice: Choice, room: Floats, guiding: bool, halt: Halt) -> tuple[Floats, ...] | None:
        """By state: the cost, what is unrecycled, and if `guiding` the columns and the rows' duals."""
        year, lp, states, flows = self._year, self._lp, self._states, len(self._lp.matrices.flows)
        premium = choice.premium.base * year.per_unit
        lp.set_prices(self._prices + premium * (np.arange(len(self._prices)) >= flows))
        supply = year.supply * states.surge[:, year.supply_zone]
        capacity = site_capacity(year.capacity, choice.fortified, choice.backup, states.down, states.breached)
        lane_capacity = room * choice.contracted[self._lanes]
        costs, unrecycled = np.zeros((2, len(states)))
        columns, duals = [], []
        for state in range(len(states)):
            if halt():
                return None
            if state in self._bases or (state and self._nearer_the_first[state - 1]):
                lp.start_from(self._bases.get(state, self._bases[0]))
            costs[state] = lp.solve(capacity[state], supply[state], lane_capacity[state], halt)
            if guiding or year.min_recycled:
                unrecycled[state] = (values := lp.columns())[flows:].sum()
            if guiding:
                columns.append(values)
                duals.append(lp.duals())
            if guiding or not state:
                self._bases[state] = lp.basis()
        return costs - premium * unrecycled, unrecycled, np.array(columns), np.array(duals)
