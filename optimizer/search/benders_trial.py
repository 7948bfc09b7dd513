"""The choice between the tree's two relaxations: mean flows, with which it starts, and Benders cuts."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..bounds.benders import BendersMaster
from ..bounds.relaxation import Relaxed
from ..halt import Halt
from .branching import Brancher
from .goal import Goal
from .state import SearchState
from .tasks import SearchTask, TaskResult, Work
from .tree import Tree


class BendersTrial:
    """Bounds the incumbent's plan by Benders cuts, once, when mean flows miss its cost by more than the gap.

    The tree changes over if  Benders bound − mean-flow bound > benders_gain · max(mean-flow bound − root bound, gap).
    """

    def __init__(self, state: SearchState, tree: Tree) -> None:
        self._state = state
        self._tree = tree
        problem = state.problem
        self._untried = problem.sites <= problem.settings.benders_sites and problem.uncertainty.count > 1

    def task(self) -> SearchTask | None:
        state, goal = self._state, self._state.goal
        if not (self._untried and state.can_raise_bound and state.root and goal.relaxation_gap > goal.absolute_gap):
            return None
        self._untried = False
        return SearchTask(Work.ROOT, partial(self._compare, goal, state.root.bound))

    def _compare(self, goal: Goal, root_bound: float, halt: Halt) -> TaskResult:
        problem, settings = self._state.problem, self._state.problem.settings
        design = np.array([choice.vector()[problem.part.of_sites] for choice in goal.incumbent.choices])
        tolerance = max(
            settings.benders_gap_tolerance * goal.absolute_gap, settings.benders_plan_tolerance * goal.relaxation_gap
        )
        brancher = Brancher(BendersMaster(problem, design, tolerance, halt), settings)
        plan = brancher.only(design[:, problem.part.plan] > 0)
        found = brancher.relaxation.bound(plan.lower, plan.upper, math.inf, halt, settings.root_rounds)
        by_flows = goal.cost - goal.relaxation_gap
        least_gain = settings.benders_gain * max(by_flows - root_bound, goal.absolute_gap)
        if isinstance(found, Relaxed) and found.bound - by_flows > least_gain:
            return TaskResult(commit=partial(self._change_over, brancher, goal.cost - found.bound))
        return TaskResult()

    def _change_over(self, brancher: Brancher, relaxation_gap: float) -> None:
        """Drops the suggestions too, since mean flows chose them."""
        state = self._state
        state.uses_benders = True
        state.suggestions.clear()
        state.goal = replace(state.goal, relaxation_gap=max(relaxation_gap, 0.0))
        self._tree.restart_with(brancher)
