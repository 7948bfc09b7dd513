"""The record of what agents did. Every realised figure is read from it."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from ..network.case import LaneKey
from ..network.chain import Cargo
from .layout import Layout
from .routes import Label, Material, label_of


class LedgerError(RuntimeError):
    """Material appeared or vanished, so no figure of the run can be trusted."""


class Note(NamedTuple):
    day: int
    what: str
    subject: str
    amount: float
    unit: str


class Day(NamedTuple):
    """The books at the end of a day, by mass in the unit of supply. The first four are running totals."""

    appeared: float
    collected: float
    unrecycled: float
    cost: float
    backlog: float
    in_transit: float
    stock: float


class Ledger:
    """Each entry is a float, or a dict of floats, that only adds up. `repeat_work` relies on that."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.transport = self.processing = self.compensation = self.revenue = self.disposal_fees = self.penalty = 0.0
        self.appeared = self.collected = self.unrecycled = self.co2_kg = 0.0
        self.collected_late = 0.0
        """The part of `collected` that left its zone after the horizon."""
        self.from_zones = dict.fromkeys(layout.cargoes, 0.0)
        self.made = dict.fromkeys(layout.cargoes, 0.0)
        self.sold = dict.fromkeys(layout.cargoes, 0.0)
        """Or disposed of, at its price."""
        self.processed = dict.fromkeys(layout.materials, 0.0)
        self.stranded = self._stranded_cost = 0.0
        """Collected but never processed, by mass."""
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
            **({"disposal_fees": self.disposal_fees} if self._layout.has_disposal_fees else {}),
            "carbon": self._layout.setup.network.settings.carbon_price * self.co2_tonnes,
            "penalty": self.penalty,
            "stranded": self._stranded_cost,
        }

    def take_over(self, other: Ledger) -> None:
        """Goes on from a copy of another's entries."""
        vars(self).update({name: copy.copy(entry) for name, entry in vars(other).items() if name != "_layout"})

    def __copy__(self) -> Ledger:
        twin = Ledger(self._layout)
        twin.take_over(self)
        return twin

    def repeat_work(self, since: Ledger, times: int) -> None:
        """Books every entry made `since` an earlier copy so many `times` more, but for what expired in zones."""
        for name, now in vars(self).items():
            before = getattr(since, name)
            if isinstance(now, dict):
                now.update({key: amount + times * (amount - before[key]) for key, amount in now.items()})
            elif isinstance(now, float) and name not in ("unrecycled", "penalty"):
                setattr(self, name, now + times * (now - before))

    def record_haul(self, lane: LaneKey, amount: float, invoice: float, co2_kg: float) -> None:
        self.carried[lane] += amount
        self.transport += invoice
        self.co2_kg += co2_kg

    def record_collection(self, cargo: Cargo, amount: float) -> None:
        self.collected += amount
        self.from_zones[label_of(cargo)] += amount
        self.compensation += amount * cargo.compensation

    def record_expiry(self, cargo: Cargo, amount: float) -> None:
        self.unrecycled += amount
        self.penalty += amount * cargo.penalty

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

    def record_sale(self, product: Label, amount: float) -> None:
        """At a negative price it is a disposal."""
        price = self._layout.prices[product]
        self.sold[product] += amount
        self.revenue += amount * max(price, 0.0)
        self.disposal_fees += amount * max(-price, 0.0)

    def close(self, supply: float, stock: Mapping[Label, float]) -> None:
        """Checks each balance against the world's `supply` and the `stock` left at facilities, and clears that stock.

        What has a price is sold where it lies, and the rest is stranded.
        """
        self.appeared = supply
        _check("the zones' supply", supply, self.collected + self.unrecycled)
        self._check_cargoes(stock)
        left = []
        for name, cargo in self._layout.cargoes.items():
            if cargo.price is None:
                left.append((stock[name] * cargo.mass, cargo.penalty))
            else:
                self.record_sale(name, stock[name])
        if (stranded := sum(mass for mass, _ in left)) > 1e-10 * supply:
            self.stranded = stranded
            self._stranded_cost = sum(mass * penalty for mass, penalty in left)

    def _check_cargoes(self, stock: Mapping[Label, float]) -> None:
        """For each cargo: collected + made = processed + sold + stock, and made = the yield of all that was processed.

        Cells may be graded at random, so for their yield the grades count together. Each site may hold part of a cell.
        """
        layout = self._layout
        used, due = dict.fromkeys(layout.cargoes, 0.0), dict.fromkeys(layout.cargoes, 0.0)
        for name, material in layout.materials.items():
            used[material.input] += self.processed[name]
            for product, amount in material.yields.items():
                due[product] += amount * self.processed[name]
        for name in layout.cargoes:
            _check(name, self.from_zones[name] + self.made[name], used[name] + self.sold[name] + stock[name])
        for packs in layout.graded:
            cells = sum(due.pop(grade) for grade in packs.yields)
            odd_cells = len(self.load) * bool(round(sum(packs.yields.values()), 9) % 1)
            _check(f"the cells of {packs.label}", cells, sum(self.made[grade] for grade in packs.yields), odd_cells)
        for name, amount in due.items():
            _check(f"the yield of {name}", amount, self.made[name])


def _check(name: Label, entered: float, accounted: float, slack: float = 0.0) -> None:
    if not math.isclose(entered, accounted, rel_tol=1e-6, abs_tol=1e-6 + slack):
        raise LedgerError(f"Mass is not conserved for {name}: {entered!r} in, {accounted!r} accounted for.")
