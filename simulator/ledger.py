"""The record of what agents did. Every realised figure is read from it."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from ..network.case import LaneKey
from ..network.paper_chain import BATTERIES
from .routes import Label, Material


class LedgerError(RuntimeError):
    """Material appeared or vanished, so no figure of the run can be trusted."""


class Note(NamedTuple):
    day: int
    what: str
    subject: str
    amount: float
    unit: str


class Day(NamedTuple):
    """The books at the end of a day, in batteries; cells and waste count by mass. The first four are running totals."""

    appeared: float
    collected: float
    unrecycled: float
    cost: float
    backlog: float
    in_transit: float
    stock: float


class Ledger:
    def __init__(self, materials: Mapping[Label, Material], carbon_price: float) -> None:
        self._materials, self._carbon_price = materials, carbon_price
        self.transport = self.processing = self.compensation = self.revenue = self.penalty = 0.0
        self.appeared = self.collected = self.unrecycled = self.co2_kg = 0.0
        self.made = dict.fromkeys(materials, 0.0)
        """Batteries count as made when they are collected."""
        self.processed = dict.fromkeys(materials, 0.0)
        self.stranded = self._stranded_cost = 0.0
        """Collected but never processed, in batteries by mass."""
        self.carried: defaultdict[LaneKey, float] = defaultdict(float)
        self.load: defaultdict[str, float] = defaultdict(float)
        self.notes: list[Note] = []
        self.days: list[Day] = []

    @property
    def co2_tonnes(self) -> float:
        return self.co2_kg / 1000

    @property
    def costs(self) -> dict[str, float]:
        """By item, without the design's fixed costs. Revenue is negative."""
        return {
            "transport": self.transport,
            "processing": self.processing,
            "compensation": self.compensation,
            "revenue": 0.0 - self.revenue,
            "carbon": self._carbon_price * self.co2_tonnes,
            "penalty": self.penalty,
            "stranded": self._stranded_cost,
        }

    def take_over(self, other: Ledger) -> None:
        """Goes on from a copy of another's entries."""
        vars(self).update({name: copy.copy(entries) for name, entries in vars(other).items()})

    def __copy__(self) -> Ledger:
        twin = Ledger(self._materials, self._carbon_price)
        twin.take_over(self)
        return twin

    def repeat_work(self, since: Ledger, times: int) -> None:
        """Books all that was collected, carried and processed `since` an earlier copy so many `times` more."""
        for name in ("transport", "processing", "compensation", "revenue", "collected", "co2_kg"):
            setattr(self, name, getattr(self, name) + times * (getattr(self, name) - getattr(since, name)))
        for name in ("made", "processed", "carried", "load"):
            now, before = getattr(self, name), getattr(since, name)
            now.update({key: amount + times * (amount - before[key]) for key, amount in now.items()})

    def record_haul(self, lane: LaneKey, amount: float, invoice: float, co2_kg: float) -> None:
        self.carried[lane] += amount
        self.transport += invoice
        self.co2_kg += co2_kg

    def record_collection(self, packs: Material, batteries: float) -> None:
        self.collected += batteries
        self.made[packs.label] += batteries
        self.compensation += batteries * packs.process.compensation

    def record_expiry(self, packs: Material, batteries: float) -> None:
        self.unrecycled += batteries
        self.penalty += batteries * packs.penalty

    def record_work(self, site: str, material: Material, amount: float, charge: float, co2_kg: float) -> None:
        self.processed[material.label] += amount
        self.load[site] += amount * material.process.load
        self.processing += charge
        self.revenue += amount * material.process.revenue
        self.co2_kg += co2_kg

    def record_product(self, site: str, product: Label, amount: float) -> None:
        if not amount >= 0:
            raise LedgerError(f"{site} made a negative amount of {product}: {amount!r}.")
        self.made[product] += amount

    def close(self, supply: float, stock: Mapping[Label, float]) -> None:
        """Strands the `stock` left at facilities, and checks each balance against it and the world's `supply`."""
        self.appeared = supply
        _check("zones' batteries", supply, self.collected + self.unrecycled)
        due, made = (defaultdict[tuple[str, str], float](float) for _ in range(2))
        for name, material in self._materials.items():
            _check(name, self.made[name], self.processed[name] + stock[name])
            if material.cargo != BATTERIES:
                made[material.unit, material.chemistry] += self.made[name]
            for product, amount in material.yields.items():
                due[self._materials[product].unit, material.chemistry] += amount * self.processed[name]
        for (unit, chemistry), amount in made.items():
            # Grades may be drawn, so cells count together. Each centre may be left holding part of one.
            _check(f"the {unit} made {chemistry}".strip(), due[unit, chemistry], amount, self._odd_cells(unit))
        left = [(stock[name] * material.mass, material.penalty) for name, material in self._materials.items()]
        if (stranded := sum(mass for mass, _ in left)) > 1e-10 * supply:
            self.stranded, self._stranded_cost = stranded, sum(mass * penalty for mass, penalty in left)

    def _odd_cells(self, unit: str) -> int:
        packs = (material for material in self._materials.values() if material.cargo == BATTERIES)
        return len(self.load) * (unit == "cells" and any(round(sum(pack.yields.values()), 9) % 1 for pack in packs))


def _check(name: Label, entered: float, accounted: float, slack: float = 0.0) -> None:
    if not math.isclose(entered, accounted, rel_tol=1e-6, abs_tol=1e-6 + slack):
        raise LedgerError(f"Mass is not conserved for {name}: {entered!r} in, {accounted!r} accounted for.")
