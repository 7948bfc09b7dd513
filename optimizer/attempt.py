"""One call of `optimize`: what its stages share, and the record of their progress."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from ..network.case import Case
from .halt import Halt
from .search.engine import Search
from .search.incumbent import judge
from .search.problem import Choice, Problem
from .search.uncertainty import Independent
from .solution import Progress, relative_gap


@dataclass
class History:
    """A row whenever the stage or the cost changes, or the bound has risen by a visible amount."""

    listener: Callable[[Progress], None] | None
    started: float = field(default_factory=time.monotonic)
    stage: str = "start"
    rows: list[Progress] = field(default_factory=list)

    def record(self, cost: float, bound: float) -> None:
        bound = min(max(bound, 0.0), cost)
        row = Progress(time.monotonic() - self.started, self.stage, cost, bound, relative_gap(cost, bound))
        recent = self.rows[-2:]
        alike = len(recent) == 2 and all((old.stage, old.total_cost) == (row.stage, cost) for old in recent)
        if alike and recent[1].gap >= 0.99 * recent[0].gap:
            self.rows.pop()
        self.rows.append(row)
        if self.listener is not None:
            self.listener(row)


@dataclass
class Attempt:
    """`search` is over the full distribution. It holds the best design and bound even for methods that never run it."""

    case: Case
    problem: Problem
    failures: Independent
    search: Search
    gap: float
    seed: int
    time_limit: float
    halt: Halt
    pool: ThreadPoolExecutor | None
    history: History

    @property
    def is_over(self) -> bool:
        return self.search.gap_reached or self.halt()

    def begin(self, stage: str) -> None:
        self.history.stage = stage
        self.report()

    def report(self) -> None:
        self.history.record(self.search.incumbent.cost, self.search.bound)

    def offer_choice(self, choice: Choice) -> None:
        """Judged even after the halt, since a design that was found in time should not be lost."""
        self.search.offer(judge(self.problem, self.failures, choice, self.seed, Halt()))
        self.report()

    def offer_bound(self, bound: float) -> None:
        self.search.known_bound = max(self.search.known_bound, bound)
        self.report()
