"""Days, and the order of what happens within one. Time is a whole number of ticks, so it cannot drift."""

from collections.abc import Callable

import simpy

from ..network.paper_chain import Kind

TICKS_PER_DAY = 10

NEWS = 1
"""Outages start and end, and reports of them reach the coordinator. The day's batteries are there by now."""
DISPATCH = 2
ARRIVAL = {Kind.COLLECTION: 3, Kind.REMANUFACTURING: 5, Kind.DISPOSAL: 7}
WORK = {Kind.COLLECTION: 4, Kind.REMANUFACTURING: 6, Kind.DISPOSAL: 8}
"""A tier works once all its loads are in, and before the next tier's arrive."""
EVENING = 9
"""Batteries that have waited too long expire."""


class Clock(simpy.Environment):
    @property
    def day(self) -> int:
        return int(self.now) // TICKS_PER_DAY

    def until(self, day: int, phase: int) -> simpy.Timeout:
        return simpy.Timeout(self, day * TICKS_PER_DAY + phase - self.now)

    def at(self, day: int, phase: int, action: Callable[[], None]) -> None:
        self.until(day, phase).callbacks.append(lambda _: action())
