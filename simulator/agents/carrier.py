"""A carrier (3PL) accepts or refuses loads on its contracted lanes, moves them and invoices."""

from collections.abc import Mapping
from functools import partial
from typing import Protocol, Self

from ..layout import Contract
from ..routes import DUST, Route
from .agent import Agent, Model
from .allowance import Allowance


class Consignee(Protocol):
    def receive(self, route: Route, amount: float) -> None: ...


class CarrierAgent(Agent):
    """Moves loads. A subclass may extend `tender`, `invoice` and `step`."""

    kind = "carrier"

    def __init__(self, model: Model, name: str, sites: Mapping[str, Consignee]) -> None:
        super().__init__(model, name)
        contracts = model.layout.contracts[name]
        self.lanes = {c.lane: (c, Allowance(c.daily_capacity, 0.0, c.whole, c.head_start)) for c in contracts}
        self.under_way: dict[tuple[int, int], list[tuple[Route, float]]] = {}
        """Loads, by the day and phase of their arrival."""
        self._sites = sites
        self._materials = model.layout.materials

    @property
    def waiting(self) -> float:
        """What it has on board, by mass in the unit of supply."""
        loads = (load for due in self.under_way.values() for load in due)
        return sum([amount * self._materials[route.material].mass for route, amount in loads])

    @property
    def capacity_share(self) -> float:
        """The mean over its lanes of the share of capacity that is up."""
        return sum(allowance.working for _, allowance in self.lanes.values()) / len(self.lanes)

    @property
    def handled(self) -> float:
        """What it has carried so far, summed over its lanes in the unit of each."""
        return sum(self.ledger.carried.get(lane, 0.0) for lane in self.lanes)

    def tender(self, route: Route, offered: float, day: int) -> float:
        """Takes as much of a load as the lane has room for, and says how much that is. It leaves on `day`."""
        contract, allowance = self.lanes[route.lane]
        amount = allowance.take(offered)
        if offered - amount > DUST:
            self.note("refused", offered - amount, self._materials[route.material].unit)
        if amount > 0:
            self.ledger.record_haul(route.lane, amount, self.invoice(contract, amount), amount * contract.co2_per_unit)
            due = day + contract.transit_days, contract.arrival
            (self.under_way.get(due) or self._schedule(due)).append((route, amount))
        return amount

    def take_back(self, route: Route, amount: float) -> None:
        """Returns a load to where it came from, at the lane's price. The way back is empty, so it needs no room."""
        contract = self.lanes[route.lane][0]
        self.ledger.record_haul(route.lane, 0.0, self.invoice(contract, amount), amount * contract.co2_per_unit)

    def invoice(self, contract: Contract, amount: float) -> float:
        """The price of carrying `amount` on `contract.lane`."""
        return contract.unit_cost * amount

    def take_over(self, other: Self, later: int) -> None:
        for lane, (_, allowance) in self.lanes.items():
            allowance.take_over(other.lanes[lane][1], later)
        for (day, phase), loads in other.under_way.items():
            self._schedule((day + later, phase)).extend(loads)

    def _schedule(self, due: tuple[int, int]) -> list[tuple[Route, float]]:
        self.clock.at(*due, partial(self._deliver, due))
        return self.under_way.setdefault(due, [])

    def _deliver(self, due: tuple[int, int]) -> None:
        for route, amount in self.under_way.pop(due):
            self._sites[route.destination].receive(route, amount)
