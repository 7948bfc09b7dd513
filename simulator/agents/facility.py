"""A facility fails and recovers, keeps to its own capacity, processes what arrives, and sends on or sells the yield."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Mapping
from typing import Self

from ...network.case import Facility
from ..clock import arrival_phase
from ..routes import DUST, Label, Material, Route, label_of
from ..world.streams import stream
from .agent import Agent, Model
from .allowance import Allowance
from .carrier import CarrierAgent
from .grading import Grader
from .sales import Outlet


class FacilityAgent(Agent):
    """An open site. A subclass may extend `receive`, `charge` and `step`."""

    def __init__(
        self, model: Model, site: Facility, carriers: Mapping[str, CarrierAgent], sites: Mapping[str, FacilityAgent]
    ) -> None:
        super().__init__(model, site.name)
        layout, days = model.layout, self.rules.horizon_days
        self.site = site
        self.kind = str(site.kind)
        self._carriers = carriers
        self._sites = sites
        self._materials = layout.materials
        self._work_phase = arrival_phase(layout.setup.network.chain, site.kind) + 1
        takes = layout.intakes[site.name]
        whole = self.rules.whole_packs and all(material.countable for material in takes)
        self.allowance = Allowance(site.capacity / days, layout.setup.backup[site.name] / days, whole)
        self.arrived = {material.label: 0.0 for material in takes}
        """Not yet processed, by the process that it is meant for."""
        self.finished = {label_of(product): 0.0 for material in takes for product in material.process.yields}
        """Processed, and not yet sent on or sold."""
        self.outlets = {
            product: Outlet(routes, self.rules)
            for product in self.finished
            if product in layout.prices and (routes := layout.leaving.get((site.name, product)))
        }
        """For each product with a price that it could send on. Any other with a price is sold as it is made."""
        self.orders: dict[Route, float] = {}
        """What the coordinator wants sent on in this period, less what has gone."""
        self._deliveries: list[tuple[Route, float]] = []
        """Since nothing last waited to be processed."""
        self._graders = {packs.label: self._grader(packs) for packs in takes if packs in layout.graded}
        self._called = False

    @property
    def waiting(self) -> float:
        """Its stock, processed or not, by mass in the unit of supply."""
        if not any(self.finished.values()):
            return self._unprocessed()
        cargoes = self.model.layout.cargoes
        return self._unprocessed() + sum(amount * cargoes[name].mass for name, amount in self.finished.items())

    @property
    def capacity_share(self) -> float:
        """The share of its own capacity that is up."""
        return self.allowance.working

    @property
    def handled(self) -> float:
        """The capacity that it has used so far."""
        return self.ledger.load.get(self.name, 0.0)

    def receive(self, route: Route, amount: float) -> None:
        """Takes in a load, which waits until there is capacity for it."""
        self.arrived[route.material] += amount
        self._deliveries.append((route, amount))
        if not self._called:
            self.call()

    def charge(self, material: Material, amount: float) -> float:
        """The price of processing `amount` of `material.cargo`."""
        return amount * (material.process.cost + float(getattr(self.site, material.process.fee)))

    def take_over(self, other: Self, later: int) -> None:
        self.allowance.take_over(other.allowance, later)
        self.arrived, self.finished, self.orders = dict(other.arrived), dict(other.finished), dict(other.orders)
        self._deliveries, self._graders = list(other._deliveries), other._graders
        self.outlets = {product: copy.copy(outlet) for product, outlet in other.outlets.items()}

    def change(self, working: float, reported: float) -> None:
        """Loses or regains capacity."""
        before = self.allowance.working
        if working != before:
            self.note("capacity falls" if working < before else "capacity returns", working, "share working")
        if reported < self.allowance.reported and self.rules.detection_days:
            self.note("coordinator learns of the outage", reported, "share working")
        self.allowance.change(self.clock.day, working, reported)
        self.call()

    def call(self) -> None:
        """Has the site work today."""
        if not self._called:
            self._called = True
            self.clock.at(self.clock.day, self._work_phase, self._work)

    def report(self) -> tuple[float, dict[Label, float]]:
        """The room for new loads, and what will be ready to send on, once what waits here has had its turn."""
        if not any(self.arrived.values()) or self.allowance.unreported:
            return self.allowance.believed(), self.finished
        waiting = sum(amount * self._materials[name].process.load for name, amount in self.arrived.items())
        room, ready = self.allowance.believed(waiting), dict(self.finished)
        for material, amount, load in self._workable(room):
            room = max(room - load, 0.0)
            for product, share in material.yields.items():
                ready[product] += amount * share
        return room, ready

    def stuck_loads(self) -> Iterator[tuple[Route, float]]:
        """What this period has no capacity for, by the route on which it came. The last to come are the last served."""
        stuck = dict(self.arrived)
        for material, amount, _ in self._workable(self.allowance.left):
            stuck[material.label] -= amount
        for route, delivered in self._deliveries[::-1]:
            if (amount := min(delivered, stuck[route.material])) > DUST:
                stuck[route.material] -= amount
                yield route, amount

    def give_back(self, route: Route, amount: float) -> None:
        """Hands over part of a stuck load."""
        self.arrived[route.material] = max(self.arrived[route.material] - amount, 0.0)
        for i, (way, delivered) in reversed(list(enumerate(self._deliveries))):
            if way is route:
                self._deliveries[i] = way, max(delivered - amount, 0.0)
                amount = max(amount - delivered, 0.0)

    def _work(self) -> None:
        self._called = False
        for material, amount, load in self._workable(self.allowance.left):
            self.allowance.take(load)
            self._process(material, amount, load)
        if not any(self.arrived.values()):
            self._deliveries.clear()
        elif self.allowance.working < 1:
            self.note("loads wait", self._unprocessed(), self.model.layout.setup.network.chain.mass_unit)
        if self.orders and any(self.finished.values()):
            self._send_on(self.clock.day)
        for product, outlet in self.outlets.items():
            self._sell(product, outlet.take(self.finished[product]))

    def _workable(self, room: float) -> Iterator[tuple[Material, float, float]]:
        """The part of each waiting cargo that fits in `room`, and the capacity it takes."""
        for name, amount in self.arrived.items():
            if amount > 0 and room > 0:
                material = self._materials[name]
                load = amount * material.process.load
                if load > room + DUST * (1 + room):
                    amount, load = room / material.process.load, room
                room -= load
                yield material, amount, load

    def _process(self, material: Material, amount: float, load: float) -> None:
        self.arrived[material.label] = max(self.arrived[material.label] - amount, 0.0)
        charge = self.charge(material, amount)
        self.ledger.record_work(self.name, material, amount, charge, load * self.site.co2_per_unit)
        if grader := self._graders.get(material.label):
            products = grader.grade(amount)
        else:
            products = {product: amount * share for product, share in material.yields.items()}
        for product, made in products.items():
            self.finished[product] += made
            self.ledger.record_product(self.name, product, made)
            if product in self.model.layout.prices and product not in self.outlets:
                self._sell(product, made)

    def _sell(self, product: Label, amount: float) -> None:
        self.finished[product] -= amount
        self.ledger.record_sale(product, amount)

    def _send_on(self, day: int) -> None:
        for route in self.orders:
            self._fill(route, route, day)
        if any(self.finished.values()):
            # Grades never come out quite as planned, so one may take the room that was ordered for another.
            for order in self.orders:
                for other in self.model.layout.other_grades[order]:
                    self._fill(order, other, day)

    def _fill(self, order: Route, route: Route, day: int) -> None:
        material = self._materials[route.material]
        ready, ordered = self.finished[material.input], self.orders[order]
        if ready <= 0 or ordered <= 0 or self._sites[route.destination].allowance.known_shut:
            return
        if self.rules.whole_packs and material.countable:
            ordered = float(math.ceil(ordered - 1e-7))
        offered = ready if ready <= ordered + DUST * (1 + ordered) else ordered
        self.finished[material.input] = ready - self._carriers[route.carrier].tender(route, offered, day)
        self.orders[order] = ordered - offered

    def _grader(self, packs: Material) -> Grader | None:
        if not self.rules.random_grades:
            return Grader(packs, True, None) if self.rules.whole_packs else None
        name = f"{self.name}/{packs.chemistry}" if packs.chemistry else self.name
        rng = stream(self.model.layout.setup.chance.seed, self.model.trial.replication, "grades", name)
        return Grader(packs, self.rules.whole_packs, rng)

    def _unprocessed(self) -> float:
        """The mass of what has arrived and waits."""
        if not any(self.arrived.values()):
            return 0.0
        return sum(amount * self._materials[name].mass for name, amount in self.arrived.items())
