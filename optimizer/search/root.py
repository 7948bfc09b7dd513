"""The bound on the set of all plans. It is raised in instalments, each of which gives an optimum to round."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..bounds.relaxation import Relaxed
from ..bounds.site_lagrangian import SiteLagrangian
from ..halt import Halt
from ..highs import Verdict
from ..model.problem import Problem
from .branching import Brancher, BrancherPool, flow_relaxation
from .frontier import Branch
from .state import SearchState
from .tasks import SearchTask, TaskResult, Work


def is_large(problem: Problem) -> bool:
    return problem.usable_lanes > problem.settings.many_lanes


class RootBound:
    """Adds lanes and cuts to the mean-flow LP until it is settled, and then leaves that LP to the tree.

    On a large problem, the first instalment is a Lagrangian bound instead, whose lanes the LP starts with.
    """

    def __init__(self, state: SearchState, branchers: BrancherPool) -> None:
        self._state = state
        self._branchers = branchers

    def task(self) -> SearchTask | None:
        state, settings = self._state, self._state.problem.settings
        if not state.can_raise_bound or (state.root and state.root.settled):
            return None
        root = state.frontier.branches.pop()
        if state.root is None and is_large(state.problem):
            return SearchTask(Work.ROOT, partial(self._lagrangian, root), [root])
        seconds = max(settings.root_seconds, settings.root_growth * state.work.spent[Work.ROOT])
        brancher = self._branchers.take() if self._branchers else None
        return SearchTask(Work.ROOT, partial(self._lp, root, brancher, state.root, state.goal.cutoff, seconds), [root])

    def _lagrangian(self, root: Branch, halt: Halt) -> TaskResult:
        relaxed = SiteLagrangian(self._state.problem).bound(halt)
        return TaskResult([replace(root, bound=relaxed.bound)], partial(self._commit, relaxed, None))

    def _lp(
        self, root: Branch, brancher: Brancher | None, last: Relaxed | None, cutoff: float, seconds: float, halt: Halt
    ) -> TaskResult:
        problem = self._state.problem
        if brancher is None:
            relaxation = flow_relaxation(problem)
            brancher = Brancher(relaxation, problem.settings)
            if last is not None:
                relaxation.start_from(last)
        relaxed = brancher.relaxation.bound(root.lower, root.upper, cutoff, halt, problem.settings.root_rounds, seconds)
        if relaxed is Verdict.INFEASIBLE:
            return TaskResult()
        if not isinstance(relaxed, Relaxed):
            relaxed = Relaxed(-math.inf, root.lower.astype(float), np.zeros(len(root.lower)), settled=not halt())
        raised = replace(root, bound=max(root.bound, relaxed.bound))
        return TaskResult([raised], partial(self._commit, relaxed, brancher))

    def _commit(self, relaxed: Relaxed, brancher: Brancher | None) -> None:
        self._state.root = relaxed
        if brancher is not None:
            self._branchers.start_with(brancher)
