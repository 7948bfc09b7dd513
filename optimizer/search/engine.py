"""The main loop of the search: best-first branch and bound over facility plans, for any distribution of states.

The work is done in short tasks, which the parts hand out:

- `RootBound` bounds the set of all plans.
- `Tree` splits the branches with the lowest bounds, until they are single plans.
- `BendersTrial` changes the tree's relaxation, where Benders cuts see much more than mean flows.
- `PlanMemory` has single plans bounded more tightly, and designs made for the promising ones.
- `LocalSearch` suggests good plans long before the tree would reach them.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from ...network.states import Flags
from ..halt import Halt
from ..model.problem import Problem
from .benders_trial import BendersTrial
from .branching import BrancherPool
from .frontier import Branch
from .goal import Goal
from .local_search import LocalSearch
from .plan_memory import PlanMemory
from .root import RootBound
from .scheduler import Scheduler
from .state import SearchState
from .stopping import StoppingRule
from .tasks import SearchTask, TaskResult
from .tree import Tree


class Search:
    """Its incumbent and its bound are in `state`. A search that has stopped can be run again, and goes on."""

    def __init__(self, problem: Problem, goal: Goal) -> None:
        self.state = state = SearchState(problem, goal)
        branchers = BrancherPool()
        self._root = RootBound(state, branchers)
        self._tree = Tree(state, branchers)
        self._benders = BendersTrial(state, self._tree)
        self._plans = PlanMemory(state)
        self._local_search = LocalSearch(state)

    def run(
        self,
        halt: Halt,
        pool: ThreadPoolExecutor | None = None,
        stop: Sequence[StoppingRule] = (),
        on_change: Callable[[], None] = lambda: None,
    ) -> None:
        """Searches until the gap is reached, `halt` or a rule in `stop` says so, or nothing is left to try."""
        state = self.state
        scheduler = Scheduler[TaskResult](state.problem.settings.slots, pool, halt)
        state.clock = 0.0
        try:
            while not (state.gap_reached or halt() or any(rule(state) for rule in stop)):
                self._start_tasks(scheduler)
                if not state.running:
                    break
                self._finish(*scheduler.next_result())
                state.clock = scheduler.now
                on_change()
        finally:
            self._cancel_tasks(scheduler, keep_results=halt())
        on_change()

    def solve_root(self, halt: Halt, with_design: bool) -> None:
        """Runs the root's first instalment in this thread and, `with_design`, makes a design from its rounding."""
        self._run_here(self._root.task(), halt)
        if with_design and not halt():
            self._run_here(self._local_search.rounding_task(), halt)
            for plan in self.state.suggestions:
                self.try_plan(plan.sites, halt)

    def try_plan(self, sites: Flags, halt: Halt) -> None:
        """Seeks a design with that plan in this thread, unless the plan is forbidden, known or plainly too dear."""
        self._run_here(self._plans.trial_task(sites), halt)

    def _next_task(self) -> SearchTask | None:
        """The first task that a part has to offer, in order of priority. Each part knows when it is due."""
        self._tree.restart_if_slow()
        return (
            self._root.task()
            or self._benders.task()
            or self._plans.suggestion_task()
            or self._local_search.task()
            or self._plans.design_task()
            or self._plans.bound_task()
            or self._tree.task()
        )

    def _start_tasks(self, scheduler: Scheduler[TaskResult]) -> None:
        for slot in scheduler.idle():
            if task := self._next_task():
                self.state.running[slot] = task
                self.state.frontier.lend(slot, task.nodes)
                scheduler.start(slot, task.run)

    def _finish(self, slot: int, result: TaskResult, seconds: float) -> None:
        self.state.work.spent[self.state.running.pop(slot).work] += seconds
        is_current = self.state.frontier.release(slot)
        self._absorb(result if is_current else TaskResult(commit=result.commit))

    def _cancel_tasks(self, scheduler: Scheduler[TaskResult], keep_results: bool) -> None:
        """How far a cancelled task got is chance, so a search that is to be reproducible takes only its nodes back."""
        for slot, result, seconds in scheduler.cancel():
            if keep_results:
                self._finish(slot, result, seconds)
            else:
                self._finish(slot, TaskResult(self.state.running[slot].nodes), 0.0)

    def _run_here(self, task: SearchTask | None, halt: Halt) -> None:
        if task is not None:
            self._absorb(task.run(Halt(parent=halt)))

    def _absorb(self, result: TaskResult) -> None:
        result.commit()
        for node in result.nodes:
            if isinstance(node, Branch):
                self.state.queue_or_prune(node, self.state.frontier.branches)
            else:
                self._plans.queue(node)
