"""A facility fails and recovers, keeps to its own capacity, grades, remanufactures or disposes, and holds stock."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...network.case import Facility
from ...network.failures import Floats
from ...network.processes import Kind
from ..clock import NEWS, WORK
from ..ledger import Note
from ..routes import BATTERIES, DUST, Route, processing_fees
from ..world.conditions import changes
from .agent import Agent, Process
from .allowance import Allowance
from .grading import Grader

if TYPE_CHECKING:
    from ..model import NetworkModel

_TAKES = {Kind.COLLECTION: (BATTERIES,), Kind.REMANUFACTURING: ("l1", "l2"), Kind.DISPOSAL: ("l3", "waste")}
_GIVES = {Kind.COLLECTION: ("l1", "l2", "l3"), Kind.REMANUFACTURING: ("waste",), Kind.DISPOSAL: ()}


class FacilityAgent(Agent):
    def __init__(
        self, model: NetworkModel, site: Facility, backup: float, working: Floats | None, grader: Grader | None
    ) -> None:
        super().__init__(model, site.name)
        self.kind = site.kind
        days = self.rules.horizon_days
        self._whole = self.rules.whole_packs and site.kind is not Kind.DISPOSAL  # which works by the kg
        self.allowance = Allowance(site.capacity / days, backup / days, self._whole)
        self.waiting = dict.fromkeys(_TAKES[site.kind], 0.0)
        """Arrived, and not yet processed."""
        self.finished = dict.fromkeys(_GIVES[site.kind], 0.0)
        """Processed, and not yet sent on."""
        self.orders: dict[Route, float] = {}
        """What the coordinator wants sent on in this period, less what has gone."""
        self._fees, self._grader = processing_fees(site), grader
        self._call = self.clock.event()
        self._called = False
        self.clock.process(self._live())
        if working is not None:
            self.clock.process(self._fail_and_recover(working))

    def _live(self) -> Process:
        while True:
            yield self._call
            yield self.clock.until(self.clock.day, WORK[self.kind])
            self._call, self._called = self.clock.event(), False
            self._process()
            self._send_on()

    def _fail_and_recover(self, calendar: Floats) -> Process:
        for day, working, reported in changes(calendar, self.rules.detection_days):
            yield self.clock.until(day, NEWS)
            before = self.allowance.working
            if working != before:
                self._note("capacity falls" if working < before else "capacity returns", working, "share working")
            if reported < self.allowance.reported and self.rules.detection_days:
                self._note("coordinator learns of the outage", reported, "share working")
            self.allowance.change(day, working, reported)
            self.call()

    def call(self) -> None:
        """Has the site work today."""
        if not self._called:
            self._called = True
            self._call.succeed()

    def receive(self, cargo: str, amount: float) -> None:
        self.waiting[cargo] += amount
        if not self._called:
            self.call()

    def report(self) -> tuple[float, dict[str, float]]:
        """The room for new loads, and what will be ready to send on, once what waits here has had its turn."""
        room, ready = self.allowance.believed(), dict(self.finished)
        if not self.allowance.unreported:
            for cargo, amount, load in self._workable(room):
                room = max(room - load, 0.0)
                for product, share in self.model.yields[cargo].items():
                    ready[product] += amount * share
        return room, ready

    def _workable(self, room: float) -> Iterator[tuple[str, float, float]]:
        """The part of each waiting cargo that fits in `room`, and the capacity it takes."""
        for cargo, amount in self.waiting.items():
            if amount > 0 and room > 0:
                load = amount * self.model.loads[cargo]
                if load > room + DUST * (1 + room):
                    amount, load = room / self.model.loads[cargo], room
                room -= load
                yield cargo, amount, load

    def _process(self) -> None:
        for cargo, amount, load in self._workable(self.allowance.left):
            self.allowance.take(load)
            self.waiting[cargo] = max(self.waiting[cargo] - amount, 0.0)
            self.ledger.record_work(self.name, cargo, amount, load, amount * self._fees[cargo])
            for product, made in self._products(cargo, amount).items():
                self.finished[product] += made
                self.ledger.record_product(self.name, product, made)
        if self.allowance.working < 1 and any(self.waiting.values()):
            self._note("loads wait", self.model.mass_of(self.waiting), "batteries by mass")

    def _products(self, cargo: str, amount: float) -> dict[str, float]:
        if self._grader is not None:
            return self._grader.grade(amount)
        return {product: amount * share for product, share in self.model.yields[cargo].items()}

    def _send_on(self) -> None:
        for route in self.orders:
            self._fill(route, route)
        if self.finished.get("l1") or self.finished.get("l2"):
            # Grades never come out quite as planned, so one may take the room that was ordered for the other.
            for order in self.orders:
                if order in self.model.other_grade:
                    self._fill(order, self.model.other_grade[order])

    def _fill(self, order: Route, route: Route) -> None:
        ready, ordered = self.finished[route.cargo], self.orders[order]
        if ready <= 0 or ordered <= 0 or self.model.facilities[route.destination].allowance.known_shut:
            return
        if self._whole and route.cargo != "waste":
            ordered = float(math.ceil(ordered - 1e-7))
        offered = ready if ready <= ordered + DUST * (1 + ordered) else ordered
        sent = self.model.carriers[route.carrier].tender(route, offered, WORK[self.kind])
        self.finished[route.cargo] = ready - sent
        self.orders[order] = ordered - offered

    def _note(self, what: str, amount: float, unit: str) -> None:
        self.ledger.notes.append(Note(self.clock.day, what, self.name, amount, unit))
