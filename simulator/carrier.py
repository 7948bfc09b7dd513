"""A carrier (3PL) accepts or refuses loads on its contracted lanes, moves them and invoices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import simpy

from ..network.case import Lane, LaneKey
from ..network.failures import Floats
from .agent import Agent, Process
from .allowance import Allowance
from .clock import ARRIVAL, NEWS, TICKS_PER_DAY
from .conditions import changes
from .ledger import Note
from .routes import DUST, UNITS, Route

if TYPE_CHECKING:
    from .facility import FacilityAgent
    from .model import NetworkModel


@dataclass(frozen=True, slots=True)
class Contract:
    allowance: Allowance
    unit_cost: float
    destination: FacilityAgent
    arrival: int
    """The ticks from the start of the day on which a load leaves until it arrives."""


class CarrierAgent(Agent):
    def __init__(self, model: NetworkModel, name: str, lanes: list[Lane], outages: Mapping[LaneKey, Floats]) -> None:
        super().__init__(model, name)
        self.contracts = {lane.key: self._sign(lane) for lane in lanes}
        self.under_way = 0
        self.on_board = dict.fromkeys(UNITS, 0.0)
        self.clock.process(self._live(outages))

    def _live(self, outages: Mapping[LaneKey, Floats]) -> Process:
        delay = self.rules.detection_days
        news = [(change, key) for key in outages if key in self.contracts for change in changes(outages[key], delay)]
        for (day, working, reported), key in sorted(news):
            yield self.clock.until(day, NEWS)
            self.contracts[key].allowance.change(day, working, reported)

    def tender(self, route: Route, offered: float) -> float:
        """Takes as much of a load as the lane has room for, and says how much that is."""
        contract = self.contracts[route.lane]
        amount = contract.allowance.take(offered)
        if offered - amount > DUST:
            self.ledger.notes.append(Note(self.clock.day, "refused", self.name, offered - amount, UNITS[route.cargo]))
        if amount > 0:
            self.ledger.record_haul(route.lane, amount, self.invoice(contract, amount))
            self.under_way += 1
            self.on_board[route.cargo] += amount
            clock = self.clock
            journey = clock.timeout(contract.arrival - clock.now % TICKS_PER_DAY, (contract, route.cargo, amount))
            journey.callbacks.append(self._deliver)
        return amount

    def invoice(self, contract: Contract, amount: float) -> float:
        return contract.unit_cost * amount

    def _deliver(self, journey: simpy.Event) -> None:
        load: Any = journey.value
        contract, cargo, amount = load
        self.under_way -= 1
        self.on_board[cargo] -= amount
        contract.destination.receive(cargo, amount)

    def _sign(self, lane: Lane) -> Contract:
        rules, destination = self.rules, self.model.facilities[lane.destination]
        # Waste goes by the kg, which is never whole.
        whole = rules.whole_packs and not self.model.sheds_waste(lane.origin)
        arrival = rules.transit(lane.transit_days) * TICKS_PER_DAY + ARRIVAL[destination.kind]
        return Contract(Allowance(lane.capacity / rules.horizon_days, 0.0, whole), lane.unit_cost, destination, arrival)
