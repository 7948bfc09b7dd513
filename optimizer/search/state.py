"""What the parts of a search share. Only the thread that runs the search changes it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..bounds.first_stage import FirstStage
from ..bounds.relaxation import Relaxed
from ..model.problem import Choice, Problem
from .frontier import FacilityPlan, Frontier, NodeQueue, SomeNode
from .goal import Goal, Incumbent
from .tasks import SearchTask, WorkShares


class SearchState:
    """The incumbent, the frontier, and whatever one part finds that another needs."""

    def __init__(self, problem: Problem, goal: Goal) -> None:
        self.problem = problem
        self.goal = goal
        self.frontier = Frontier(*FirstStage(problem).limits)
        self.work = WorkShares(problem.settings)
        self.running: dict[int, SearchTask] = {}
        """The task in each busy slot of the scheduler."""
        self.clock = 0.0
        """The nominal seconds for which the present run has gone on."""
        self.root: Relaxed | None = None
        """The latest optimum of the root's relaxation."""
        self.best_plan: FacilityPlan | None = None
        """The plan with the lowest relaxed cost so far."""
        self.suggestions: list[FacilityPlan] = []
        """Plans to try early, the last one first. They prove nothing, since the frontier holds them too."""
        self.has_designed = False
        """Whether the search has made a design of its own, which need not have become the incumbent."""
        self.uses_benders = False

    @property
    def bound(self) -> float:
        return self.frontier.bound

    @property
    def incumbent(self) -> Incumbent:
        return self.goal.incumbent

    @property
    def gap_reached(self) -> bool:
        return self.bound >= self.goal.cutoff

    @property
    def can_raise_bound(self) -> bool:
        """Whether a queued node lies under the cutoff."""
        return self.frontier.lowest.bound < self.goal.cutoff

    def offer(self, found: Incumbent | None) -> bool:
        """Keeps a design that beats the incumbent, and says whether it did."""
        if found is None or found.cost >= self.incumbent.cost:
            return False
        self.goal = replace(self.goal, incumbent=found)
        return True

    def suggest(self, choices: Sequence[Choice]) -> None:
        """Has the plan of a design tried early."""
        self.suggestions.append(FacilityPlan(-math.inf, np.array([choice.plan() for choice in choices])))

    def note_plan(self, plan: FacilityPlan) -> None:
        if -math.inf < plan.bound < (self.best_plan.bound if self.best_plan else math.inf):
            self.best_plan = plan

    def queue_or_prune(self, node: SomeNode, queue: NodeQueue[SomeNode]) -> None:
        """Prunes at the cutoff. An estimate may turn out too low, so it prunes only what lies well above it."""
        above_estimate = self.goal.cost + self.problem.settings.estimate_slack * abs(self.goal.cost)
        if node.bound >= (self.goal.cutoff if self.incumbent.exact else above_estimate):
            self.frontier.prune(node)
        else:
            queue.push(node)
