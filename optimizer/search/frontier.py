"""The open nodes of the branch and bound, and the lower bound that they prove."""

import heapq
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from ...network.states import Flags, Ints


@dataclass(frozen=True)
class Branch:
    """The plans within limits on the integers of `FirstStage`. None of them costs less than `bound`."""

    bound: float
    lower: Ints
    upper: Ints
    step: tuple[int, int, float, float] | None = None
    """The integer that was limited last, the direction (1 for up), how far that moved it, and the bound before."""


@dataclass(frozen=True)
class FacilityPlan:
    """A leaf of the tree: one plan, whose backup and contracts are still to be chosen."""

    bound: float
    sites: Flags
    """A row for each year, which says which sites are open and then which are fortified."""
    relaxed: float = -math.inf
    """The plan's bound in the tree's relaxation."""


Node = Branch | FacilityPlan
SomeNode = TypeVar("SomeNode", Branch, FacilityPlan)


class NodeQueue(Generic[SomeNode]):
    """A queue that gives the node with the lowest bound first, and of equals the newest."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, SomeNode]] = []
        self._order = itertools.count()

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def bound(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    def push(self, node: SomeNode) -> None:
        heapq.heappush(self._heap, (node.bound, -next(self._order), node))

    def pop(self) -> SomeNode:
        return heapq.heappop(self._heap)[2]


class Frontier:
    """Every plan is in a node that is queued, lent to a task or pruned, so the least of their bounds is a bound."""

    def __init__(self, lower: Ints, upper: Ints) -> None:
        self._root = Branch(-math.inf, lower, upper)
        self._known_bound = -math.inf
        self._pruned_bound = math.inf
        self._start()

    @property
    def bound(self) -> float:
        lent = (node.bound for nodes in self._lent.values() for node in nodes)
        return max(self._known_bound, min([self._pruned_bound, self.lowest.bound, *lent]))

    @property
    def lowest(self) -> NodeQueue[Branch] | NodeQueue[FacilityPlan]:
        """The queue that holds the node with the lowest bound."""
        plans = min(self.new_plans, self.started_plans, key=lambda queue: queue.bound)
        return self.branches if self.branches.bound <= plans.bound else plans

    def raise_bound(self, bound: float) -> None:
        """Takes a bound that was proven elsewhere."""
        self._known_bound = max(self._known_bound, bound)

    def prune(self, node: Node) -> None:
        """Gives a node up. Its bound still counts."""
        self._pruned_bound = min(self._pruned_bound, node.bound)

    def lend(self, slot: int, nodes: Sequence[Node]) -> None:
        """Keeps counting the bounds of nodes that have left their queues for the task in `slot`."""
        self._lent[slot] = nodes

    def release(self, slot: int) -> bool:
        """Ends a loan, and says whether the task's nodes are to be queued. After a restart they are not."""
        return self._lent.pop(slot, None) is not None

    def restart(self) -> None:
        """Goes back to the root alone, and keeps the bound that has been proven."""
        self._known_bound = self.bound
        self._start()

    def _start(self) -> None:
        self.branches = NodeQueue[Branch]()
        self.new_plans = NodeQueue[FacilityPlan]()
        """The plans that still need their first bound or, being promising, their first design."""
        self.started_plans = NodeQueue[FacilityPlan]()
        self._lent: dict[int, Sequence[Node]] = {}
        self._pruned_bound = math.inf
        self.branches.push(self._root)
