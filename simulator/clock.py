"""Days, and the order of what happens within one. Time is a whole number of ticks, so it cannot drift."""

from collections.abc import Callable

import simpy

from ..network.chain import Chain

NEWS = 1
"""Outages start and end, and reports of them reach the coordinator. The day's supply is there by now."""
DISPATCH = 2


def arrival_phase(chain: Chain, kind: str) -> int:
    """When loads reach sites of that kind. They work in the next phase, before the next kind's loads arrive."""
    return DISPATCH + 1 + 2 * chain.kinds.index(kind)


class Clock(simpy.Environment):
    """A day has a tick for each phase: the news, the dispatch, arrival and work for each kind, and the evening."""

    def __init__(self, chain: Chain, first_day: int) -> None:
        self.evening = DISPATCH + 1 + 2 * len(chain.kinds)
        self._ticks_per_day = self.evening + 1
        super().__init__(self.tick(first_day))

    @property
    def day(self) -> int:
        return int(self.now) // self._ticks_per_day

    def tick(self, day: int, phase: int = 0) -> int:
        return day * self._ticks_per_day + phase

    def until(self, day: int, phase: int) -> simpy.Timeout:
        return simpy.Timeout(self, self.tick(day, phase) - self.now)

    def at(self, day: int, phase: int, action: Callable[[], None]) -> None:
        self.until(day, phase).callbacks.append(lambda _: action())
