"""A zone produces used batteries and holds them, oldest first, until they are collected or have waited too long."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING

from ..clock import EVENING, SUPPLY, TICKS_PER_DAY
from ..routes import DUST
from .agent import Agent, Process

if TYPE_CHECKING:
    from ..model import NetworkModel


class ZoneAgent(Agent):
    def __init__(self, model: NetworkModel, name: str, supply: list[float]) -> None:
        super().__init__(model, name)
        self.backlog = 0.0
        self._batches: deque[list[float]] = deque()
        """The last day on which each batch can be collected, and what is left of it."""
        self.clock.process(self._live(supply))

    def _live(self, supply: list[float]) -> Process:
        wait, ledger, batches, max_wait = self.clock.timeout, self.ledger, self._batches, self.rules.max_wait_days
        pause = SUPPLY
        for day, batteries in enumerate(supply):
            yield wait(pause)
            if batteries:
                batches.append([day + max_wait, batteries])
                self.backlog += batteries
                ledger.appeared += batteries
            pause = TICKS_PER_DAY
            if batches and batches[0][0] <= day:
                yield wait(EVENING - SUPPLY)
                pause -= EVENING - SUPPLY
                if batches and batches[0][0] <= day:
                    self._expire()

    def due_by(self, day: int) -> float:
        """The batteries that expire unless they are collected by the end of `day`."""
        due = 0.0
        for last_day, batteries in self._batches:
            if last_day > day:
                break
            due += batteries
        return due

    def hand_over(self, wanted: float) -> None:
        """Gives up its oldest batteries."""
        batches = self._batches
        self.backlog -= wanted
        self.ledger.record_collection(wanted)
        dust = DUST * wanted
        while batches and batches[0][1] <= wanted + dust:
            wanted -= batches.popleft()[1]
        if not batches:
            self.backlog = 0.0
        elif wanted > dust:
            batches[0][1] -= wanted

    def write_off(self) -> None:
        while self._batches:
            self._expire()

    def _expire(self) -> None:
        batteries = self._batches.popleft()[1]
        self.ledger.unrecycled += batteries
        self.backlog = max(self.backlog - batteries, 0.0) if self._batches else 0.0
