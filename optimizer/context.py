"""What the stages of one solve share: its options, its best design and bound, and the record of its progress."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from ..network.design import Design
from .deadlines import Deadlines
from .gap import relative_gap
from .halt import Halt
from .model.problem import Choice, Problem
from .model.user_rules import Constraints
from .search.designing import Designer
from .search.engine import Search
from .search.goal import Goal, Incumbent
from .search.state import SearchState
from .settings import SearchSettings
from .solution import Progress


@dataclass(frozen=True)
class SolveOptions:
    """The arguments of `optimize`, which describes them, and the search's settings."""

    method: str
    gap: float
    time_limit: float
    workers: int
    seed: int = 0
    start: Design | None = None
    known_bound: float | None = None
    baselines: bool = False
    progress: Callable[[Progress], None] | None = None
    constraints: Constraints | None = None
    stop: Callable[[], bool] | None = None
    settings: SearchSettings = field(default_factory=SearchSettings)


@dataclass
class History:
    """It gains a row whenever the stage or the cost changes, or the bound has risen by a visible amount."""

    listener: Callable[[Progress], None] | None
    started: float
    gap_floor: float
    stage: str = "start"
    rows: list[Progress] = field(default_factory=list)

    def record(self, cost: float, bound: float, provisional: bool = False) -> None:
        bound = min(bound, cost)
        seconds = time.monotonic() - self.started
        row = Progress(seconds, self.stage, cost, bound, relative_gap(cost, bound, self.gap_floor), provisional)
        recent = self.rows[-2:]
        alike = len(recent) == 2 and all((old.stage, old.total_cost) == (row.stage, cost) for old in recent)
        if alike and recent[1].gap >= 0.99 * recent[0].gap:
            self.rows.pop()
        self.rows.append(row)
        if self.listener is not None:
            self.listener(row)


@dataclass
class SolveContext:
    """`search` is over the full distribution. It holds the best design and bound even for methods that never run it."""

    search: Search
    options: SolveOptions
    deadlines: Deadlines
    pool: ThreadPoolExecutor
    history: History

    @property
    def state(self) -> SearchState:
        return self.search.state

    @property
    def problem(self) -> Problem:
        return self.state.problem

    @property
    def halt(self) -> Halt:
        return self.deadlines.search

    @property
    def is_over(self) -> bool:
        return self.state.gap_reached or self.halt()

    def begin(self, stage: str) -> None:
        self.history.stage = stage
        self.report()

    def report(self) -> None:
        incumbent = self.state.incumbent
        self.history.record(incumbent.cost, self.state.bound, not incumbent.exact)

    def offer_design(self, choices: Sequence[Choice], halt: Halt | None = None) -> None:
        """Evaluates a design even after the search's deadline, since one that was found in time should not be lost."""
        if choices and self.problem.allows(choices):
            self.state.offer(self._evaluated(choices, halt or Halt(parent=self.deadlines.end)))
            self.report()

    def offer_bound(self, bound: float) -> None:
        self.state.frontier.raise_bound(bound)
        self.report()

    def start_afresh(self, more_margin: float) -> None:
        """Forgets the designs, and has those that are costed on a sample beat the target by more. The bound stays."""
        bound, old = self.state.bound, self.state.goal
        goal = Goal(old.gap, old.gap_floor, old.seed, target_margin=old.target_margin + more_margin)
        self.search = Search(self.problem, goal)
        self.state.frontier.raise_bound(bound)

    def _evaluated(self, choices: Sequence[Choice], halt: Halt) -> Incumbent | None:
        problem, goal = self.problem, self.state.goal
        plan = np.array([choice.plan() for choice in choices])
        years = []
        for t, choice in enumerate(choices):
            design = Designer(problem.year_of_plan(t, plan), goal.seed, goal.target_margin, halt).evaluate(choice)
            if design is None:
                return None
            years.append(design)
        return Incumbent.of(problem.plan_cost(plan), years)
