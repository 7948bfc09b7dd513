"""Growing the tree: which branches are split next, how deep each dive goes, and when the tree starts again."""

import math
from functools import partial

from ..halt import Halt
from .branching import Brancher, BrancherPool
from .frontier import Branch, FacilityPlan
from .state import SearchState
from .tasks import SearchTask, TaskResult, Work


class Tree:
    """Hands out dives from the lowest branches, on whichever relaxation `branchers` hold."""

    def __init__(self, state: SearchState, branchers: BrancherPool) -> None:
        self._state = state
        self._settings = state.problem.settings
        self._branchers = branchers
        self._batches = 0
        self.restarted = False

    def task(self) -> SearchTask | None:
        """Takes a batch of the lowest branches, and leaves about half of the queue for another task."""
        state, branches = self._state, self._state.frontier.branches
        if not state.can_raise_bound or state.frontier.lowest is not branches:
            return None
        batch = [branches.pop() for _ in range(min(self._settings.batch_branches, (len(branches) + 1) // 2))]
        self._batches += 1
        deep = self._batches % self._settings.deep_dive_every == 0
        brancher = self._branchers.take()
        brancher.probing = self.restarted
        return SearchTask(Work.TREE, partial(self._explore, brancher, [*batch], state.goal.cutoff, deep), batch)

    def restart_if_slow(self) -> None:
        """Restarts once, if after some work the bound is still nearer to the root's than to the cutoff.

        The new tree starts with the pseudocosts of the old, and uses strong branching, so it is usually far smaller.
        """
        state = self._state
        if self.restarted or state.root is None or state.work.spent[Work.TREE] <= self._settings.restart_seconds:
            return
        if state.bound - state.root.bound < state.goal.cutoff - state.bound:
            self._restart()

    def restart_with(self, brancher: Brancher) -> None:
        """Starts the tree again on another relaxation."""
        self._branchers.start_with(brancher)
        self._restart()

    def _restart(self) -> None:
        self._state.frontier.restart()
        self.restarted = True

    def _explore(self, brancher: Brancher, branches: list[Branch], cutoff: float, deep: bool, halt: Halt) -> TaskResult:
        """Dives from the lowest branch in hand, again and again. A child's LP is warm, so a dive is cheap."""
        settings, lowest = self._settings, branches[0].bound
        deepest = cutoff if deep or cutoff == math.inf else lowest + settings.dive_depth * (cutoff - lowest)
        until = (settings.deep_dive_batches if deep else settings.dive_batches) * settings.batch_seconds
        plans: list[FacilityPlan] = []
        while branches and branches[0].bound < cutoff and halt.spent < settings.batch_seconds and not halt():
            nodes = brancher.dive(branches.pop(0), deepest, cutoff, halt, until)
            plans += [node for node in nodes if isinstance(node, FacilityPlan)]
            branches += [node for node in nodes if isinstance(node, Branch)]
            branches.sort(key=lambda branch: branch.bound)
            if deep and plans:
                break
        return TaskResult([*plans, *branches], partial(self._branchers.give_back, brancher))
