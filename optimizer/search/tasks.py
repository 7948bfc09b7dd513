"""The units of work that the parts of the search hand out, and the rule that shares work between the parts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from ..halt import Halt
from ..settings import SearchSettings
from .frontier import Node


class Work(Enum):
    """What a task is for."""

    ROOT = auto()
    TREE = auto()
    PLAN_BOUND = auto()
    DESIGN = auto()
    LOCAL_SEARCH = auto()


@dataclass(frozen=True)
class TaskResult:
    nodes: Sequence[Node] = ()
    """Nodes that together hold every feasible plan that the task was given."""
    commit: Callable[[], None] = lambda: None
    """Stores whatever else the task has learnt. The main thread calls it, unless the task was cancelled."""


@dataclass(frozen=True)
class SearchTask:
    """`run` may be called in any thread, so it reads and writes nothing that the search or another task changes."""

    work: Work
    run: Callable[[Halt], TaskResult]
    nodes: Sequence[Node] = ()
    """The nodes that were taken from the frontier for it."""


class WorkShares:
    """Counts the nominal seconds that each kind of task has had, and says from those whose turn it is."""

    def __init__(self, settings: SearchSettings) -> None:
        self._decay = settings.local_search_decay
        self.spent = dict.fromkeys(Work, 0.0)

    def design_is_due(self) -> bool:
        """Seeking designs gets as much work as raising the bound."""
        return self.spent[Work.DESIGN] <= self.spent[Work.ROOT] + self.spent[Work.TREE] + self.spent[Work.PLAN_BOUND]

    def local_search_is_due(self, failures: int) -> bool:
        """The local search gets as much work as the root and the tree, and less after each failure in a row."""
        return self.spent[Work.LOCAL_SEARCH] < self._decay**failures * (self.spent[Work.ROOT] + self.spent[Work.TREE])
