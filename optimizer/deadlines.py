"""How a solve's time limit is divided between searching, pricing the design, and describing it."""

import time
from collections.abc import Callable

from .halt import Halt
from .model.problem import Problem


class Deadlines:
    """It is made as soon as the problem is compiled, since the time which that took is a measure of the machine."""

    def __init__(self, problem: Problem, started: float, time_limit: float, interrupt: Halt) -> None:
        # Describing a design compiles its network and then the whole case again, and cannot be cut short.
        self._describing = min(1.5 * (time.monotonic() - started), time_limit / 5)
        self.end = Halt(started + time_limit, interrupt)
        self.pricing = Halt(self.end.deadline - self._describing, interrupt)
        self.search = Halt(self.end.deadline - _pricing_time(problem, time_limit), interrupt)

    def keep_time_for_describing(self, once: Callable[[], bool]) -> None:
        """Brings the search's deadline forward by the time for describing, from when `once` is true."""
        early = self.search.deadline - self._describing
        self.search.stop = lambda: time.monotonic() >= early and once()


def effort_on_tables(time_limit: float) -> float:
    """A short limit gives the table of risks less work. That falls in steps, so that like limits give like tables."""
    return next((share for share in (1, 1 / 2, 1 / 4, 1 / 8) if time_limit > 45 * share), 1 / 16)


def _pricing_time(problem: Problem, time_limit: float) -> float:
    """The seconds that are kept for the final evaluation. Its work on each risk cannot be cut short."""
    risks = min(time_limit / 2, 5e-5 * len(problem.years) * len(problem.uncertainty.causes))
    lanes = len(problem.years) * min(len(problem.case.lanes), 20 * len(problem.case.zones) + 500)
    return risks + min(time_limit / 10, (lanes + 100) * (5e-5 + min(problem.uncertainty.count, 2000) * 1.5e-6))
