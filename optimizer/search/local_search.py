"""A local search over the open sites, which finds good plans long before the tree would.

1. Round the root's optimum to a set of open sites.
2. Open, close or swap a site, and take the first such move that lowers the relaxed cost. Repeat.
3. Where no move does, start again from a rounding with noise in it.
4. When the run's time is up, choose what to fortify in the best set by diving, and suggest that plan.

It has a mean-flow LP of its own. With every site open or closed, that needs far fewer cuts than the tree's.
"""

import math
from functools import partial

import numpy as np

from ...network.states import Flags, Floats, Ints
from ..bounds.relaxation import Relaxed
from ..halt import Halt
from ..model.problem import Problem
from .branching import WHOLE, Brancher, flow_relaxation
from .frontier import FacilityPlan
from .moves import Moves
from .state import SearchState
from .tasks import SearchTask, TaskResult, Work

_Limits = tuple[Ints, Ints]


class LocalSearch:
    """Hands out the runs of one `Descent`, and suggests the plans that they find."""

    def __init__(self, state: SearchState) -> None:
        self._state = state
        self._descent: Descent | None = None
        """None until the first run has ended, and while a task has it."""

    def task(self) -> SearchTask | None:
        """It runs without pause beside an unsettled root, then by its share of the work, and never beside Benders."""
        state, settings = self._state, self._state.problem.settings
        is_running = any(task.work is Work.LOCAL_SEARCH for task in state.running.values())
        if state.root is None or state.uses_benders or is_running:
            return None
        descent = self._descent
        is_due = descent is None or (state.can_raise_bound and state.work.local_search_is_due(descent.failures))
        if state.root.settled and not is_due:
            return None
        spent = state.work.spent[Work.LOCAL_SEARCH]
        return self._task(state.root, max(settings.local_search_seconds, settings.local_search_growth * spent))

    def rounding_task(self) -> SearchTask | None:
        """Rounds the root's optimum, and makes no moves."""
        return None if self._state.root is None else self._task(self._state.root, 0.0)

    def _task(self, root: Relaxed, seconds: float) -> SearchTask:
        earlier = self._descent
        best_plan = self._state.best_plan
        self._descent = None

        def run(halt: Halt) -> TaskResult:
            descent = earlier or Descent(self._state.problem)
            found = descent.run(root, best_plan, seconds, halt)
            return TaskResult(commit=partial(self._commit, descent, found))

        return SearchTask(Work.LOCAL_SEARCH, run)

    def _commit(self, descent: "Descent", found: FacilityPlan | None) -> None:
        self._descent = descent
        if found is not None:
            self._state.suggestions.append(found)
            self._state.note_plan(found)


class Descent:
    """Carries out the module's steps. Each run goes on from where the last ended, and tries no set twice."""

    def __init__(self, problem: Problem) -> None:
        self._settings = problem.settings
        self._brancher = Brancher(flow_relaxation(problem), problem.settings)
        self._moves = Moves(problem, self._brancher.first)
        self._rng = np.random.default_rng(0)
        self._seen: set[bytes] = set()
        self._here: tuple[Flags, Relaxed] | None = None
        """The present set of open sites, and the relaxation's optimum with those."""
        self.failures = 0
        """How many runs in a row have found no better plan."""

    def run(self, root: Relaxed, best_plan: FacilityPlan | None, seconds: float, halt: Halt) -> FacilityPlan | None:
        """Searches for about those nominal seconds, and returns a plan if its relaxed cost beats `best_plan`'s."""
        best = self._here if self._try(self._moves.rounded(root.values), halt) else None
        if best_plan is not None:
            self._try(best_plan.sites[:, : best_plan.sites.shape[1] // 2], halt)
        while halt.spent < seconds and not halt():
            if not self._step(root, seconds, halt):
                self._here = None
                noise = self._rng.normal(0, self._settings.rounding_noise, len(root.values)) * (root.values > 0)
                self._try(self._moves.rounded(root.values, noise), halt)
            if self._here is not None and (best is None or self._here[1].bound < best[1].bound):
                best = self._here
        to_beat = math.inf if best_plan is None else best_plan.bound - 1e-7 * abs(best_plan.bound)
        found = None if best is None else self._fortified(*best, to_beat, halt)
        self.failures = 0 if found else self.failures + 1
        return found

    def _step(self, root: Relaxed, seconds: float, halt: Halt) -> bool:
        """Tries moves until one succeeds or the time is up. Returns False if it runs out of moves first."""
        halt.spend(2e-3)
        for opened in () if self._here is None else self._moves.around(self._here[0], root):
            halt.spend(3e-4)
            if self._try(opened, halt) or halt.spent > seconds or halt():
                return True
        return False

    def _try(self, opened: Flags | None, halt: Halt) -> bool:
        """Moves to a set of open sites if it is new and cheaper, and says whether it did."""
        if opened is None or opened.tobytes() in self._seen or (limits := self._moves.limits(opened)) is None:
            return False
        self._seen.add(opened.tobytes())
        to_beat = math.inf if self._here is None else self._here[1].bound - 1e-7 * abs(self._here[1].bound)
        if found := self._cheapest([limits], to_beat, halt):
            self._here = opened, found[1]
        return found is not None

    def _fortified(self, opened: Flags, relaxed: Relaxed, to_beat: float, halt: Halt) -> FacilityPlan | None:
        """Dives to a plan that costs under `to_beat`: fixes the surest fortifications, solves again, and so on."""
        limits = self._moves.limits(opened)
        found = limits and (limits, relaxed)
        while found is not None and found[1].bound < to_beat:
            limits, relaxed = found
            values = relaxed.values[: self._brancher.first.binaries]
            fractional = np.flatnonzero((values > WHOLE) & (values < 1 - WHOLE))
            if not len(fractional):
                return self._brancher.plan(relaxed.bound, values)
            batch = _surest(fractional, values)
            raised = self._fixed(limits, batch, 1) or self._fixed(limits, batch[:1], 1)
            lowered = self._fixed(limits, batch[:1], 0) if raised is None or values[batch[0]] < 0.5 else None
            found = self._cheapest([raised, lowered], to_beat, halt)
        return None

    def _cheapest(self, options: list[_Limits | None], to_beat: float, halt: Halt) -> tuple[_Limits, Relaxed] | None:
        found = None
        for limits in filter(None, options):
            relaxed = self._brancher.relaxation.bound(*limits, to_beat, halt, self._settings.local_search_rounds)
            if isinstance(relaxed, Relaxed) and relaxed.settled and relaxed.bound < to_beat:
                found = limits, relaxed
                to_beat = relaxed.bound
        return found

    def _fixed(self, limits: _Limits, binaries: Ints, value: int) -> _Limits | None:
        lower, upper = limits[0].copy(), limits[1].copy()
        lower[binaries] = upper[binaries] = value
        return self._brancher.first.implied(lower, upper)


def _surest(fractional: Ints, values: Floats) -> Ints:
    """The fractional binaries nearest to 1: a quarter to a half of them, and only the first if none reaches 0.5."""
    count = max(len(fractional) // 4, len(fractional) // 2 - 4) + 1
    batch = fractional[np.argsort(-values[fractional], kind="stable")][:count]
    return batch[values[batch] >= min(0.5, values[batch[0]])]
