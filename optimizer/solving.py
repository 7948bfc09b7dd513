"""One call of `optimize`: what its stages share, and the record of their progress."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from .halt import Halt
from .model.problem import Choice, Problem
from .search.designing import Designer
from .search.engine import Search
from .search.incumbent import Goal, Incumbent
from .solution import Progress, relative_gap


@dataclass
class History:
    """A row whenever the stage or the cost changes, or the bound has risen by a visible amount."""

    listener: Callable[[Progress], None] | None
    started: float = field(default_factory=time.monotonic)
    gap_floor: float = 0.0
    stage: str = "start"
    rows: list[Progress] = field(default_factory=list)

    def record(self, cost: float, bound: float, provisional: bool = False) -> None:
        bound, seconds = min(bound, cost), time.monotonic() - self.started
        row = Progress(seconds, self.stage, cost, bound, relative_gap(cost, bound, self.gap_floor), provisional)
        recent = self.rows[-2:]
        alike = len(recent) == 2 and all((old.stage, old.total_cost) == (row.stage, cost) for old in recent)
        if alike and recent[1].gap >= 0.99 * recent[0].gap:
            self.rows.pop()
        self.rows.append(row)
        if self.listener is not None:
            self.listener(row)


@dataclass
class Solving:
    """`search` is over the full distribution. It holds the best design and bound even for methods that never run it."""

    search: Search
    time_limit: float
    workers: int
    halt: Halt
    """Comes early enough to leave time for pricing the design."""
    deadline: Halt
    pool: ThreadPoolExecutor
    history: History
    describing: float
    """The seconds that are kept for describing the design, unless the search needs them to find one."""

    @property
    def problem(self) -> Problem:
        return self.search.problem

    @property
    def is_over(self) -> bool:
        return self.search.gap_reached or self.halt()

    @property
    def pricing_deadline(self) -> Halt:
        return Halt(self.deadline.deadline - self.describing, self.deadline)

    def end_early_once_bettered(self) -> None:
        """Brings `halt` forward by the time for describing, from when a design beats the present one."""
        cost, early = self.search.incumbent.cost, self.halt.deadline - self.describing
        self.halt.stop = lambda: time.monotonic() >= early and self.search.incumbent.cost < cost

    def begin(self, stage: str) -> None:
        self.history.stage = stage
        self.report()

    def report(self) -> None:
        incumbent = self.search.incumbent
        self.history.record(incumbent.cost, self.search.bound, not incumbent.exact)

    def goal(self, gap: float) -> Goal:
        """For a search of another problem."""
        return Goal(gap, self.search.goal.gap_floor, self.search.goal.seed)

    def offer_design(self, choices: Sequence[Choice], halt: Halt | None = None) -> None:
        """Judged even after `halt`, since a design that was found in time should not be lost."""
        if choices and self.problem.allows(choices):
            self.search.offer(self._judged(choices, halt or Halt(parent=self.deadline)))
            self.report()

    def offer_bound(self, bound: float) -> None:
        self.search.known_bound = max(self.search.known_bound, bound)
        self.report()

    def start_afresh(self, margin: float) -> None:
        """Forgets the designs, and asks more of those that are judged on a sample. The bound stays."""
        bound, goal = self.search.bound, self.search.goal
        self.search = Search(self.problem, replace(self.goal(goal.gap), margin=goal.margin + margin))
        self.search.known_bound = bound

    def _judged(self, choices: Sequence[Choice], halt: Halt) -> Incumbent | None:
        problem, goal = self.problem, self.search.goal
        plan = np.array([choice.plan() for choice in choices])
        years = []
        for t, choice in enumerate(choices):
            if (judged := Designer(problem.year_of_plan(t, plan), goal.seed, goal.margin, halt).judge(choice)) is None:
                return None
            years.append(judged)
        return Incumbent.of(problem.plan_cost(plan), years)
