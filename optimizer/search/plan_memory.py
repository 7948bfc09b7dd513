"""What is known of each year of each plan, and which plan the plan solver takes a step further next."""

import math
from dataclasses import replace
from functools import partial

from ...network.states import Flags
from ..halt import Halt
from .frontier import FacilityPlan
from .goal import Incumbent
from .plan_solver import PlanSolver, YearOfPlan, is_promising
from .state import SearchState
from .tasks import SearchTask, TaskResult, Work


class PlanMemory:
    """Plans that agree in a year share the work on that year, and none of it is lost when the tree restarts."""

    def __init__(self, state: SearchState) -> None:
        self._state = state
        self._years: dict[bytes, YearOfPlan] = {}

    def solver(self, plan: FacilityPlan) -> PlanSolver:
        """A solver that starts from all that is known of the plan's years."""
        state = self._state
        known = [self._years.get(key, YearOfPlan()) for key in state.problem.year_keys(plan.sites)]
        return PlanSolver(state.problem, plan, known, state.goal, state.bound)

    def queue(self, plan: FacilityPlan) -> None:
        """Puts a plan on the frontier with the best bound that is known for it, or prunes it."""
        state, frontier = self._state, self._state.frontier
        state.note_plan(plan)
        solver = self.solver(plan)
        plan = replace(plan, bound=solver.bound)
        if solver.exhausted:
            frontier.prune(plan)
        else:
            state.queue_or_prune(plan, frontier.new_plans if solver.is_new else frontier.started_plans)

    def suggestion_task(self) -> SearchTask | None:
        """Seeks a design for the latest suggestion that is new and promising. Those after it are dropped."""
        while self._state.suggestions and self._design_is_due():
            solver = self.solver(self._state.suggestions.pop())
            if solver.is_new and self._is_promising(solver.plan.bound):
                return self._task(Work.DESIGN, solver, from_frontier=False)
        return None

    def design_task(self) -> SearchTask | None:
        """Seeks a design for the lowest of the frontier's new plans, if that is promising."""
        plans = self._state.frontier.new_plans
        if not (plans and self._design_is_due() and self._is_promising(plans.bound)):
            return None
        return self._task(Work.DESIGN, self.solver(plans.pop()), from_frontier=True)

    def bound_task(self) -> SearchTask | None:
        """Raises the bound of the lowest node, if that is a plan."""
        frontier = self._state.frontier
        for plans in (frontier.new_plans, frontier.started_plans):
            if plans is frontier.lowest and self._state.can_raise_bound:
                return self._task(Work.PLAN_BOUND, self.solver(plans.pop()), from_frontier=True)
        return None

    def trial_task(self, sites: Flags) -> SearchTask | None:
        """Seeks a design for a plan from outside the search, if the plan is allowed and new."""
        if not self._state.problem.allows_plan(sites):
            return None
        solver = self.solver(FacilityPlan(-math.inf, sites))
        return self._task(Work.DESIGN, solver, from_frontier=False) if solver.is_new else None

    def _design_is_due(self) -> bool:
        state = self._state
        return not state.can_raise_bound or not state.has_designed or state.work.design_is_due()

    def _is_promising(self, bound: float) -> bool:
        return is_promising(bound, self._state.goal, self._state.problem.settings)

    def _task(self, work: Work, solver: PlanSolver, from_frontier: bool) -> SearchTask:
        nodes = [solver.plan] if from_frontier else []

        def run(halt: Halt) -> TaskResult:
            halt.spend(1e-3)
            if not halt():
                solver.step(halt)
            return TaskResult(nodes, partial(self._remember, solver))

        return SearchTask(work, run, nodes)

    def _remember(self, solver: PlanSolver) -> None:
        """Merges the solver's years with what other tasks have found, and offers its design if it has one."""
        state, sites = self._state, solver.plan.sites
        for key, year in zip(state.problem.year_keys(sites), solver.years, strict=True):
            self._years[key] = year.merged(self._years[key]) if key in self._years else year
        designs = [year.best for year in solver.years if year.best is not None]
        if len(designs) == len(solver.years):
            state.has_designed = True
            if state.offer(Incumbent.of(state.problem.plan_cost(sites), designs)):
                state.goal = replace(state.goal, relaxation_gap=max(solver.cost - solver.first_bound, 0.0))
