"""The Mesa model of one run. It owns the clock, the ledger and the agents."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from ..network.processes import Kind
from .agents.agent import Model, Process
from .agents.carrier import CarrierAgent
from .agents.coordinator import CoordinatorAgent
from .agents.facility import FacilityAgent
from .agents.grading import Grader
from .agents.zone import ZoneAgent
from .clock import EVENING, Clock
from .ledger import Day, Ledger
from .policies.policy import View
from .routes import CARGOES, Route
from .world.conditions import Conditions
from .world.streams import stream

if TYPE_CHECKING:
    from .engine import Simulator


class NetworkModel(Model):
    def __init__(
        self,
        simulator: Simulator,
        conditions: Conditions,
        replication: int,
        plan: Callable[[View], Mapping[Route, float]],
    ) -> None:
        super().__init__()
        setup = simulator.setup
        network, self.rules = setup.network, setup.rules
        self.clock, self.ledger = Clock(), Ledger(network.settings)
        self.routes, self.other_grade = simulator.routes, simulator.other_grade
        self.yields, self.loads, self._masses = simulator.yields, simulator.loads, simulator.masses
        self.penalty, self.closing_periods = network.settings.penalty, simulator.closing_periods
        self._supply = math.fsum(map(sum, conditions.supply.values()))
        self.zones = {name: ZoneAgent(self, name, supply) for name, supply in conditions.supply.items()}
        self.facilities: dict[str, FacilityAgent] = {}
        for site in network.facilities:
            grader = None
            if site.kind is Kind.COLLECTION:
                rng = stream(setup.seed, replication, "grades", site.name) if self.rules.random_grades else None
                grader = Grader(network.settings, self.rules.whole_packs, rng)
            working = conditions.sites.get(site.name)
            self.facilities[site.name] = FacilityAgent(self, site, setup.backup[site.name], working, grader)
        self.carriers = {
            name: CarrierAgent(self, name, terms, conditions.lanes) for name, terms in simulator.contracts.items()
        }
        self.coordinator = CoordinatorAgent(self, plan)

    def run(self, daily: bool) -> Ledger:
        """Runs until nothing is left to happen. With `daily`, the ledger has the books of each day."""
        if daily:
            self.clock.process(self._keep_books())
        self.clock.run()
        stock = dict.fromkeys(CARGOES, 0.0)
        for site in self.facilities.values():
            for cargo, amount in (*site.waiting.items(), *site.finished.items()):
                stock[cargo] += amount
        self.ledger.close(self._supply, stock)
        if daily:
            # The last day takes what follows the horizon, so that the days add up to the totals.
            cost = sum(self.ledger.costs.values())
            self.ledger.days[-1] = self.ledger.days[-1]._replace(unrecycled=self.ledger.unrecycled, cost=cost)
        return self.ledger

    def loads_under_way(self) -> bool:
        return any(carrier.under_way for carrier in self.carriers.values())

    def holds_material(self) -> bool:
        return self.loads_under_way() or self._stock() > 0

    def mass_of(self, amounts: Mapping[str, float]) -> float:
        """In batteries."""
        return sum(amount * self._masses[cargo] for cargo, amount in amounts.items())

    def _stock(self) -> float:
        held = [amounts for site in self.facilities.values() for amounts in (site.waiting, site.finished)]
        return sum((self.mass_of(amounts) for amounts in held if any(amounts.values())), 0.0)

    def _keep_books(self) -> Process:
        ledger = self.ledger
        for day in range(self.rules.horizon_days):
            yield self.clock.until(day, EVENING)
            yield self.clock.timeout(0)  # behind the zones, whose batteries expire at this tick
            backlog = sum([zone.backlog for zone in self.zones.values()], 0.0)
            moving = sum(
                (self.mass_of(carrier.on_board) for carrier in self.carriers.values() if carrier.under_way), 0.0
            )
            cost = sum(ledger.costs.values())
            ledger.days.append(
                Day(ledger.appeared, ledger.collected, ledger.unrecycled, cost, backlog, moving, self._stock())
            )
