"""A carrier (3PL) accepts or refuses loads on its contracted lanes, moves them and invoices."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from ...network.case import Case, Lane, LaneKey
from ...network.failures import Floats
from ...network.processes import Kind
from ..clock import ARRIVAL, NEWS, TICKS_PER_DAY
from ..ledger import Note
from ..routes import DUST, UNITS, Route
from ..world.conditions import changes
from ..world.rules import Rules
from .agent import Agent, Process
from .allowance import Allowance

if TYPE_CHECKING:
    from ..model import NetworkModel


class Contract(NamedTuple):
    lane: LaneKey
    unit_cost: float
    daily_capacity: float
    whole: bool
    head_start: float
    """The fraction of a unit that the lane starts with."""
    arrival: int
    """The ticks from the start of the day on which a load leaves until it arrives."""


def contract_for(lane: Lane, network: Case, rules: Rules) -> Contract:
    by_weight = lane.origin in network.facility_index and network.facility(lane.origin).kind is Kind.REMANUFACTURING
    arrival = rules.transit(lane.transit_days) * TICKS_PER_DAY + ARRIVAL[network.facility(lane.destination).kind]
    whole = rules.whole_packs and not by_weight
    # Without a head start every thin lane would miss the first dispatch, and all would crowd into the last. It is
    # never enough to add a unit to the horizon's total.
    head_start = 0.5 * (1 - lane.capacity % 1) if whole and lane.capacity < math.inf else 0.0
    return Contract(lane.key, lane.unit_cost, lane.capacity / rules.horizon_days, whole, head_start, arrival)


class CarrierAgent(Agent):
    def __init__(
        self, model: NetworkModel, name: str, contracts: list[Contract], outages: Mapping[LaneKey, Floats]
    ) -> None:
        super().__init__(model, name)
        self.lanes = {c.lane: (c, Allowance(c.daily_capacity, 0.0, c.whole, c.head_start)) for c in contracts}
        self.under_way = 0
        self.on_board = dict.fromkeys(UNITS, 0.0)
        self._sites = model.facilities
        self.clock.process(self._live(outages))

    def _live(self, outages: Mapping[LaneKey, Floats]) -> Process:
        delay = self.rules.detection_days
        news = [(change, key) for key in outages if key in self.lanes for change in changes(outages[key], delay)]
        for (day, working, reported), key in sorted(news):
            yield self.clock.until(day, NEWS)
            self.lanes[key][1].change(day, working, reported)

    def tender(self, route: Route, offered: float, phase: int) -> float:
        """Takes as much of a load as the lane has room for, and says how much that is. It leaves now, at `phase`."""
        contract, allowance = self.lanes[route.lane]
        amount = allowance.take(offered)
        if offered - amount > DUST:
            self.ledger.notes.append(Note(self.clock.day, "refused", self.name, offered - amount, UNITS[route.cargo]))
        if amount > 0:
            self.ledger.record_haul(route.lane, amount, self.invoice(contract, amount))
            self.under_way += 1
            self.on_board[route.cargo] += amount
            self.clock.timeout(contract.arrival - phase, (route, amount)).callbacks.append(self._deliver)
        return amount

    def invoice(self, contract: Contract, amount: float) -> float:
        return contract.unit_cost * amount

    def _deliver(self, journey: Any) -> None:
        route, amount = journey.value
        self.under_way -= 1
        self.on_board[route.cargo] -= amount
        self._sites[route.destination].receive(route.cargo, amount)
