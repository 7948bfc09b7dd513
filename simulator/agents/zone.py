"""A zone holds its supply, oldest first, until that is collected or has waited too long."""

from itertools import pairwise
from typing import Self

from ...network.chain import Cargo
from ..ledger import Ledger
from ..routes import DUST, Label, label
from .agent import Agent, Model


class Queue:
    """A zone's supply of one cargo. It leaves in the order in which it came, so two totals say what waits."""

    __slots__ = ("cargo", "collected", "gone", "so_far")

    def __init__(self, cargo: Cargo, so_far: list[float]) -> None:
        self.cargo = cargo
        self.so_far = so_far
        """How much has appeared after each number of days."""
        self.gone = self.collected = 0.0

    def waiting(self, days: int) -> float:
        """What is left of the supply of the first `days` days."""
        left = self.so_far[days] - self.gone
        return left if left > 0 else 0.0

    def by_age(self, days: int, ages: int) -> tuple[float, ...]:
        """What waits of the supply of the last of `days` days, of the day before it, and so on."""
        older = [self.waiting(min(max(days - age, 0), len(self.so_far) - 1)) for age in range(ages + 1)]
        return tuple(more - fewer for more, fewer in pairwise(older))

    def take(self, amount: float, days: int) -> None:
        self.collected += amount
        self.gone += amount
        if self.so_far[days] - self.gone <= DUST * amount:
            self.gone = self.so_far[days]

    def expire(self, days: int, ledger: Ledger) -> None:
        """Writes off what is left of the first `days` days' supply."""
        if (lost := self.so_far[days] - self.gone) > 0:
            self.gone = self.so_far[days]
            if lost > 1e-12 * self.gone:
                ledger.record_expiry(self.cargo, lost)


class ZoneAgent(Agent):
    """Holds a zone's supply. A subclass may extend `hand_over` and `step`."""

    kind = "zone"

    def __init__(self, model: Model, name: str) -> None:
        super().__init__(model, name)
        self.queues: dict[Label, Queue] = {}
        for supplied, cargo in model.layout.setup.network.chain.supplied.items():
            source = label(name, supplied)
            self.queues[source] = Queue(cargo, model.conditions.supply.by_source[source])

    @property
    def waiting(self) -> float:
        """Its backlog at the end of the last day that was run."""
        days = self.rules.days_of_supply(self.clock.day - 1)
        return sum(queue.waiting(days) for queue in self.queues.values())

    @property
    def handled(self) -> float:
        """What has been collected from it so far."""
        return sum(queue.collected for queue in self.queues.values())

    def take_over(self, other: Self, later: int) -> None:
        for source, queue in self.queues.items():
            queue.gone, queue.collected = other.queues[source].gone, other.queues[source].collected

    def hand_over(self, source: Label, batteries: float, days: int) -> None:
        """Gives up that many `batteries`, or tonnes, of one of its `queues`: the oldest of the first `days` days."""
        queue = self.queues[source]
        queue.take(batteries, days)
        self.ledger.record_collection(queue.cargo, batteries)
