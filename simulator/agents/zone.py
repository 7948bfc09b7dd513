"""A zone produces used batteries and holds them, oldest first, until they are collected or have waited too long."""

from __future__ import annotations

from itertools import pairwise
from typing import Self

from ...network.paper_chain import BATTERIES
from ..ledger import Ledger
from ..routes import DUST, Label, Material, label
from .agent import Agent, Model


class Queue:
    """The batteries of one chemistry. They leave in the order in which they came, so two counts say which wait."""

    __slots__ = ("collected", "gone", "packs", "so_far")

    def __init__(self, packs: Material, so_far: list[float]) -> None:
        self.packs = packs
        self.so_far = so_far
        """How many have appeared after each number of days."""
        self.gone = self.collected = 0.0

    def waiting(self, days: int) -> float:
        """Of the batteries that appeared in the first `days` days."""
        left = self.so_far[days] - self.gone
        return left if left > 0 else 0.0

    def by_age(self, days: int, ages: int) -> tuple[float, ...]:
        """Those that appeared on the last of `days` days, on the day before it, and so on."""
        older = [self.waiting(min(max(days - age, 0), len(self.so_far) - 1)) for age in range(ages + 1)]
        return tuple(more - fewer for more, fewer in pairwise(older))

    def take(self, batteries: float, days: int) -> None:
        self.collected += batteries
        self.gone += batteries
        if self.so_far[days] - self.gone <= DUST * batteries:
            self.gone = self.so_far[days]

    def expire(self, days: int, ledger: Ledger) -> None:
        """Writes off what is left of the first `days` days' batteries."""
        if (lost := self.so_far[days] - self.gone) > 0:
            self.gone = self.so_far[days]
            if lost > 1e-12 * self.gone:
                ledger.record_expiry(self.packs, lost)


class ZoneAgent(Agent):
    """Holds a zone's batteries. A subclass may extend `hand_over` and `step`."""

    kind = "zone"

    def __init__(self, model: Model, name: str) -> None:
        super().__init__(model, name)
        self.queues: dict[Label, Queue] = {}
        for chemistry in model.layout.setup.network.processes:
            packs, source = model.layout.materials[label(BATTERIES, chemistry)], label(name, chemistry)
            self.queues[source] = Queue(packs, model.conditions.supply.by_source[source])

    @property
    def waiting(self) -> float:
        """Its backlog at the end of the last day that was run."""
        days = self.rules.days_of_supply(self.clock.day - 1)
        return sum(queue.waiting(days) for queue in self.queues.values())

    @property
    def handled(self) -> float:
        """The batteries collected from it so far."""
        return sum(queue.collected for queue in self.queues.values())

    def take_over(self, other: Self, later: int) -> None:
        for source, queue in self.queues.items():
            queue.gone, queue.collected = other.queues[source].gone, other.queues[source].collected

    def hand_over(self, source: Label, batteries: float, days: int) -> None:
        """Gives up the oldest batteries of one of its `queues`, from those of the first `days` days."""
        queue = self.queues[source]
        queue.take(batteries, days)
        self.ledger.record_collection(queue.packs, batteries)
