"""The search engine: best-first branch and bound over facility plans, for any distribution of states."""

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ...network.states import Flags
from ..bounds.benders import BendersMaster
from ..bounds.first_stage import FirstStage
from ..bounds.relaxation import Relaxed
from ..bounds.site_lagrangian import SiteLagrangian
from ..halt import Halt
from ..highs import Verdict
from ..model.problem import Choice, Problem
from .closing import Closer, YearOfPlan
from .incumbent import Goal, Incumbent
from .scout import Scout
from .slots import Slots
from .tree import Branch, Brancher, Plan, flow_relaxation

_ROOT_SECONDS, _BATCH_SECONDS, _FIRST_TREE_SECONDS = 0.5, 0.1, 1.5
_ROOT_ROUNDS = 30
_MANY_LANES = 4000
"""With more, through all years, the root starts from `SiteLagrangian`."""
_FEW_SITES = 24
"""With more, the tree never changes to `BendersMaster`."""
_BRANCHES_IN_A_BATCH = 4
_DIVE_DEPTH = 0.6
"""Three dives in four stop this far along the way from their first bound to the one that would end the search."""


@dataclass
class Advance:
    """What one task has found."""

    parts: list[Branch | Plan] = field(default_factory=list)
    """They hold every plan that the task was given."""
    brancher: Brancher | None = None
    root: Relaxed | None = None
    scout: Scout | None = None
    closer: Closer | None = None
    shortfall: float | None = None
    """Set when the tree changes to `BendersMaster`, whose bounds fall less short."""


class Search:
    """Every plan is always in a queue, with a task, or under `_floor`, so `bound` is valid whenever it is read."""

    def __init__(self, problem: Problem, goal: Goal) -> None:
        self.problem, self.goal = problem, goal
        self.known_bound = -math.inf
        self._floor = math.inf
        self._order = itertools.count()
        self._branches: list[tuple[float, int, Branch]] = []
        self._fresh_plans: list[tuple[float, int, Plan]] = []
        self._plans: list[tuple[float, int, Plan]] = []
        self._queues: list[list[tuple[float, int, Any]]] = [self._branches, self._fresh_plans, self._plans]
        self._out: dict[int, tuple[str, list[Branch | Plan]]] = {}
        self._years: dict[bytes, YearOfPlan] = {}
        self._branchers: list[Brancher] = []
        """The idle ones. The last knows the most."""
        self._root: Relaxed | None = None
        self._scout: Scout | None = None
        """None while it is out."""
        self._best_plan: Plan | None = None
        """By relaxed cost."""
        self._suggestions: list[Plan] = []
        self._work = dict.fromkeys(("root", "scout", "design", "tree", "close"), 0.0)
        self._outdated: set[int] = set()
        """The slots whose tasks are of the tree before a restart."""
        self._restarted = False
        self._batches = self._designs = 0
        self._master_tried, self._master_leads = problem.sites > _FEW_SITES or problem.uncertainty.count == 1, False
        self._limits = FirstStage(problem).limits
        self._queue(Branch(-math.inf, *self._limits))

    @property
    def bound(self) -> float:
        queued = [queue[0][0] for queue in self._queues if queue]
        out = [part.bound for _, parts in self._out.values() for part in parts if not _is_suggested(part)]
        return max(self.known_bound, min([self._floor, *queued, *out]))

    @property
    def is_large(self) -> bool:
        return self.problem.usable_lanes > _MANY_LANES

    @property
    def incumbent(self) -> Incumbent:
        return self.goal.incumbent

    @property
    def gap_reached(self) -> bool:
        return self.bound >= self.goal.enough

    def offer(self, found: Incumbent | None) -> bool:
        """Keeps a design that beats the incumbent, and says whether it did."""
        if found is None or found.cost >= self.incumbent.cost:
            return False
        self.goal = replace(self.goal, incumbent=found)
        return True

    def suggest(self, choices: Sequence[Choice]) -> None:
        """Has a design's facility plan tried early."""
        sites = np.array([choice.plan() for choice in choices])
        self._suggestions.append(Plan(-math.inf, sites, suggested=True))

    def run(
        self,
        halt: Halt,
        pool: ThreadPoolExecutor | None = None,
        effort: float = math.inf,
        on_change: Callable[[], None] = lambda: None,
        until: Callable[[], bool] = lambda: False,
    ) -> None:
        """Until the gap is reached, `halt` or `until` says so, or it has a design after `effort` nominal seconds."""
        own_halt = Halt(parent=halt)
        slots = Slots[Advance](pool, own_halt)
        try:
            while not (self.gap_reached or halt() or until() or (slots.now > effort and self._designs)):
                for slot in slots.idle():
                    if task := self._next_task():
                        self._out[slot] = task[:2]
                        slots.start(slot, task[2])
                if not slots:
                    break
                self._absorb(*slots.next_result())
                on_change()
        finally:
            out_of_time, own_halt.requested = halt(), True
            while slots:
                slot, advance, work = slots.next_result()
                # How far a task got before it was called off is chance, which must not reach a finished search.
                self._absorb(*((slot, advance, work) if out_of_time else (slot, Advance(self._out[slot][1]), 0.0)))
        on_change()

    def try_plan(self, sites: Flags, halt: Halt) -> None:
        """Seeks a design with that plan, in this thread, unless it is known or is plainly too dear."""
        if (
            self.problem.allows_plan(sites)
            and (closer := self._closer(Plan(-math.inf, sites, suggested=True))).is_fresh
        ):
            self._take(_close(closer, Halt(parent=halt)))

    def glance(self, halt: Halt, for_design: bool) -> None:
        """One instalment of the root, and if `for_design` one rounding of it, in this thread."""
        root = heapq.heappop(self._branches)[2]
        self._take(self._settle_root(root, None, None, self.goal, 0.0, Halt(parent=halt)))
        if for_design and self._root is not None and not halt():
            self._take(self._scouting(seconds=0.0)(Halt(parent=halt)))
            for plan in self._suggestions:
                self.try_plan(plan.sites, halt)

    def _next_task(self) -> tuple[str, list[Branch | Plan], Callable[[Halt], Advance]] | None:
        """Finding designs and raising the bound take turns, by the work that each has had."""
        goal, work = self.goal, self._work
        if not self._restarted and work["tree"] > _FIRST_TREE_SECONDS and self._is_far_from_closed():
            self._restart()
        lowest = min(self._queues, key=lambda queue: queue[0][0] if queue else math.inf)
        can_bound = bool(lowest) and lowest[0][0] < goal.enough
        if can_bound and lowest is self._branches and not (self._root and self._root.settled):
            root = heapq.heappop(self._branches)[2]
            return (
                "root",
                [root],
                partial(self._settle_root, root, self._root, self._take_brancher(), goal, work["root"]),
            )
        if can_bound and self._root and not self._master_tried and goal.shortfall > goal.allowance:
            self._master_tried = True
            return "root", [], partial(self._try_master, goal, self._root.bound)
        its_turn = not can_bound or not self._designs or work["design"] <= work["root"] + work["tree"] + work["close"]
        while its_turn and self._suggestions:
            if (closer := self._closer(self._suggestions.pop())).is_fresh and goal.is_promising(closer.plan.bound):
                return "design", [closer.plan], partial(_close, closer)
        if self._should_scout(can_bound):
            return "scout", [], self._scouting(max(_BATCH_SECONDS, work["scout"] / 4))
        if its_turn and self._fresh_plans and goal.is_promising(self._fresh_plans[0][0]):
            plan = heapq.heappop(self._fresh_plans)[2]
            return "design", [plan], partial(_close, self._closer(plan))
        if not can_bound:
            return None
        if lowest is not self._branches:
            plan = heapq.heappop(lowest)[2]
            return "close", [plan], partial(_close, self._closer(plan))
        count = min(_BRANCHES_IN_A_BATCH, (len(self._branches) + 1) // 2)
        batch = [heapq.heappop(self._branches)[2] for _ in range(count)]
        self._batches += 1
        deep, brancher = self._batches % 4 == 0, self._take_brancher() or Brancher(flow_relaxation(self.problem))
        brancher.probing = self._restarted
        return "tree", [*batch], partial(self._explore, brancher, batch, goal, deep)

    def _is_far_from_closed(self) -> bool:
        return self._root is not None and self.bound - self._root.bound < self.goal.enough - self.bound

    def _restart(self) -> None:
        """A tree that turns out long is worth growing again, with what has been learnt about where to branch."""
        self.known_bound, self._floor, self._restarted = self.bound, math.inf, True
        for queue in self._queues:
            queue.clear()
        self._queue(Branch(-math.inf, *self._limits))
        self._out = {slot: (kind, []) for slot, (kind, _) in self._out.items()}
        self._outdated = set(self._out)

    def _should_scout(self, can_bound: bool) -> bool:
        """The local search gets less of the time the longer it has been in vain."""
        if self._root is None or self._master_leads or any(kind == "scout" for kind, _ in self._out.values()):
            return False
        if self._scout is None or not self._root.settled:
            return True
        share = 0.55**self._scout.in_vain
        return can_bound and self._work["scout"] < share * (self._work["root"] + self._work["tree"])

    def _scouting(self, seconds: float) -> Callable[[Halt], Advance]:
        scout, root, rival = self._scout, self._root, self._best_plan
        assert root is not None
        self._scout = None

        def task(halt: Halt) -> Advance:
            out = scout or Scout(self.problem)
            found = out.search(root, rival, seconds, halt)
            return Advance([] if found is None else [replace(found, suggested=True)], scout=out)

        return task

    def _take_brancher(self) -> Brancher | None:
        """One is always left behind, so that there is a warm one to copy."""
        if len(self._branchers) == 1:
            return self._branchers[0].twin()
        return self._branchers.pop() if self._branchers else None

    def _closer(self, plan: Plan) -> Closer:
        known = [self._years.get(key, YearOfPlan()) for key in self.problem.year_keys(plan.sites)]
        return Closer(self.problem, plan, known, replace(self.goal, bound=self.bound))

    def _settle_root(
        self, root: Branch, last: Relaxed | None, brancher: Brancher | None, goal: Goal, spent: float, halt: Halt
    ) -> Advance:
        """In instalments, each of which gives a bound and something to round."""
        if last is None and self.is_large:
            priced = SiteLagrangian(self.problem).bound(halt)
            return Advance([replace(root, bound=priced.bound)], root=priced)
        if last is not None and last.filled is not None:
            brancher = Brancher(relaxation := flow_relaxation(self.problem))
            relaxation.start_from(last)
        brancher = brancher or Brancher(flow_relaxation(self.problem))
        limits, until = brancher.first.limits, max(_ROOT_SECONDS, spent / 2)
        relaxed = brancher.relaxation.bound(*limits, goal.enough, halt, _ROOT_ROUNDS, until)
        if relaxed is Verdict.INFEASIBLE:
            return Advance()
        if not isinstance(relaxed, Relaxed):
            relaxed = Relaxed(-math.inf, limits[0].astype(float), np.zeros(len(limits[0])), settled=not halt())
        return Advance([Branch(max(root.bound, relaxed.bound), *limits)], brancher, root=relaxed)

    def _try_master(self, goal: Goal, root_bound: float, halt: Halt) -> Advance:
        """It takes over the tree if it adds much to the bound of the incumbent's plan, beside what branching added."""
        design = np.array([choice.vector()[self.problem.part.of_sites] for choice in goal.incumbent.choices])
        tolerance = max(goal.allowance / 10, goal.shortfall / 100)
        brancher, by_flows = Brancher(BendersMaster(self.problem, design, tolerance, halt)), goal.cost - goal.shortfall
        branch = brancher.only(design[:, self.problem.part.plan] > 0)
        found = brancher.relaxation.bound(branch.lower, branch.upper, math.inf, halt, _ROOT_ROUNDS)
        if isinstance(found, Relaxed) and found.bound - by_flows > max(by_flows - root_bound, goal.allowance) / 8:
            return Advance(brancher=brancher, shortfall=goal.cost - found.bound)
        return Advance()

    def _explore(self, brancher: Brancher, batch: list[Branch], goal: Goal, deep: bool, halt: Halt) -> Advance:
        """Dives from the best branches in hand. A child's LP is warm, so diving is cheaper than jumping about."""
        advance, enough = Advance(brancher=brancher), goal.enough
        deepest = enough if deep or enough == math.inf else batch[0].bound + _DIVE_DEPTH * (enough - batch[0].bound)
        while batch and batch[0].bound < enough and halt.spent < _BATCH_SECONDS and not halt():
            parts = brancher.dive(batch.pop(0), deepest, enough, halt, until=(20 if deep else 3) * _BATCH_SECONDS)
            advance.parts += [part for part in parts if isinstance(part, Plan)]
            batch = sorted(batch + [part for part in parts if isinstance(part, Branch)], key=lambda part: part.bound)
            if deep and advance.parts:
                break
        advance.parts += batch
        return advance

    def _absorb(self, slot: int, advance: Advance, work: float) -> None:
        self._work[self._out.pop(slot)[0]] += work
        if slot in self._outdated:
            self._outdated.remove(slot)
            advance.parts = [part for part in advance.parts if _is_suggested(part)]
        self._take(advance)

    def _take(self, advance: Advance) -> None:
        if advance.root is not None:
            self._root, self._branchers = advance.root, []
        if advance.brancher is not None and advance.shortfall is not None:
            self._master_leads, self._branchers, self._suggestions = True, [], []
            self.goal = replace(self.goal, shortfall=max(advance.shortfall, 0.0))
            self._restart()
        if (
            advance.brancher is not None
            and isinstance(advance.brancher.relaxation, BendersMaster) == self._master_leads
        ):
            self._branchers.append(advance.brancher)
        if advance.scout is not None:
            self._scout = advance.scout
            self._suggestions += [part for part in advance.parts if isinstance(part, Plan)]
        if advance.closer is not None:
            self._learn(advance.closer)
        for part in advance.parts:
            self._queue(part)

    def _learn(self, closer: Closer) -> None:
        for key, year in zip(self.problem.year_keys(closer.plan.sites), closer.years, strict=True):
            self._years[key] = year.merged(self._years[key]) if key in self._years else year
        designs = [year.best for year in closer.years if year.best is not None]
        if len(designs) == len(closer.years):
            self._designs += 1
            if self.offer(Incumbent.of(self.problem.plan_cost(closer.plan.sites), designs)):
                self.goal = replace(self.goal, shortfall=max(closer.cost - closer.first_bound, 0.0))

    def _queue(self, part: Branch | Plan) -> None:
        queue: list[tuple[float, int, Any]] = self._branches
        exhausted = False
        if isinstance(part, Plan):
            if -math.inf < part.bound < (self._best_plan.bound if self._best_plan else math.inf):
                self._best_plan = part
            if part.suggested:
                return
            closer = self._closer(part)
            part, exhausted = replace(part, bound=closer.bound), closer.exhausted
            queue = self._fresh_plans if closer.is_fresh else self._plans
        # An estimate may turn out too low, so only what lies far above it is given up.
        cost = self.incumbent.cost
        if exhausted or part.bound >= (self.goal.enough if self.incumbent.exact else cost + 0.01 * abs(cost)):
            self._floor = min(self._floor, part.bound)
        else:
            heapq.heappush(queue, (part.bound, -next(self._order), part))


def _close(closer: Closer, halt: Halt) -> Advance:
    halt.spend(1e-3)
    if not halt():
        closer.advance(halt)
    return Advance([closer.plan], closer=closer)


def _is_suggested(part: Branch | Plan) -> bool:
    return isinstance(part, Plan) and part.suggested
