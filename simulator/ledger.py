"""The record of what agents did. Every realised figure is read from it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from ..network.case import LaneKey, Settings
from .routes import BATTERIES, CARGOES, masses, yields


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
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.transport = self.processing = self.compensation = 0.0
        self.appeared = self.collected = self.unrecycled = 0.0
        self.made = dict.fromkeys(CARGOES, 0.0)
        self.processed = dict.fromkeys(CARGOES, 0.0)
        self.stranded = 0.0
        """Collected but never processed, in batteries by mass."""
        self.carried: defaultdict[LaneKey, float] = defaultdict(float)
        self.load: defaultdict[str, float] = defaultdict(float)
        self.notes: list[Note] = []
        self.days: list[Day] = []

    @property
    def costs(self) -> dict[str, float]:
        """By item, without the design's fixed costs."""
        penalty = self._settings.penalty
        return {
            "transport": self.transport,
            "processing": self.processing,
            "compensation": self.compensation,
            "penalty": penalty * self.unrecycled,
            "stranded": penalty * self.stranded,
        }

    def record_haul(self, lane: LaneKey, amount: float, invoice: float) -> None:
        self.carried[lane] += amount
        self.transport += invoice

    def record_collection(self, batteries: float) -> None:
        self.collected += batteries
        self.compensation += batteries * self._settings.compensation_per_battery

    def record_work(self, site: str, cargo: str, amount: float, load: float, charge: float) -> None:
        self.processed[cargo] += amount
        self.load[site] += load
        self.processing += charge

    def record_product(self, site: str, cargo: str, amount: float) -> None:
        if not amount >= 0:
            raise LedgerError(f"{site} made a negative amount of {cargo}: {amount!r}.")
        self.made[cargo] += amount

    def close(self, supply: float, stock: Mapping[str, float]) -> None:
        """Strands the `stock` left at facilities, and checks each balance against it and the world's `supply`."""
        mass, gives = masses(self._settings), yields(self._settings)
        made = self.made | {BATTERIES: self.collected}
        balances = {"zones' batteries": (supply, self.collected + self.unrecycled)}
        balances |= {cargo: (made[cargo], self.processed[cargo] + stock[cargo]) for cargo in CARGOES}
        waste = sum(self.processed[grade] * gives[grade].get("waste", 0.0) for grade in ("l1", "l2"))
        balances["remanufacturing waste"] = waste, made["waste"]
        balances["graded cells"] = self.processed[BATTERIES] * sum(gives[BATTERIES].values()), self._cells()
        for name, (entered, accounted) in balances.items():
            # Where a pack holds a fraction of a cell, each centre may be left holding part of one.
            slack = len(self.load) * bool(self._settings.cells_per_battery % 1) * (name == "graded cells")
            if not math.isclose(entered, accounted, rel_tol=1e-6, abs_tol=1e-6 + slack):
                raise LedgerError(f"Mass is not conserved for {name}: {entered!r} in, {accounted!r} accounted for.")
        stranded = sum(stock[cargo] * mass[cargo] for cargo in CARGOES)
        self.stranded = stranded if stranded > 1e-10 * supply else 0.0

    def _cells(self) -> float:
        return self.made["l1"] + self.made["l2"] + self.made["l3"]
