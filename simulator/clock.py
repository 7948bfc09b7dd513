"""Days, and the order of what happens within one. Time is a whole number of ticks, so it cannot drift."""

import simpy

from ..network.processes import Kind

TICKS_PER_DAY = 10

NEWS = 0
"""Outages start and end, and reports of them reach the coordinator."""
SUPPLY = 1
DISPATCH = 2
ARRIVAL = {Kind.COLLECTION: 3, Kind.REMANUFACTURING: 5, Kind.DISPOSAL: 7}
WORK = {Kind.COLLECTION: 4, Kind.REMANUFACTURING: 6, Kind.DISPOSAL: 8}
"""A tier works once all its loads are in, and before the next tier's arrive."""
EVENING = 9
"""Batteries that have waited too long expire, and the books are read."""


class Clock(simpy.Environment):
    def __init__(self) -> None:
        super().__init__()
        vars(self)["timeout"] = self.timeout  # SimPy binds it once for its own class, but on each use for a subclass.

    @property
    def day(self) -> int:
        return int(self.now) // TICKS_PER_DAY

    def until(self, day: int, phase: int) -> simpy.Timeout:
        return self.timeout(day * TICKS_PER_DAY + phase - self.now)
