"""The search engine: best-first branch and bound over facility plans, for any distribution of failures."""

import heapq
import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from ..halt import Halt
from .closing import Findings, Terms, advance, step_work
from .incumbent import Incumbent, bare_incumbent
from .problem import Choice, Problem
from .slots import Slots
from .tree import Branch, Brancher, Plan, root
from .uncertainty import Uncertainty

_BATCH_SECONDS = 0.1
_BRANCHES_IN_A_BATCH = 4
_DIVE_DEPTH = 0.6
"""Three dives in four stop this far along the way from their first bound to the one that would end the search."""


class Search:
    """Every plan is always in a queue, with a task, or under `_floor`, so `bound` is valid whenever it is read."""

    def __init__(self, problem: Problem, uncertainty: Uncertainty, gap: float, seed: int = 0) -> None:
        self._problem, self._uncertainty, self._gap, self._seed = problem, uncertainty, gap, seed
        self.incumbent = bare_incumbent(problem)
        self.known_bound = -math.inf
        self._shortfall = 0.0
        self._floor = math.inf
        self._order = itertools.count()
        self._branches: list[tuple[float, int, Branch]] = []
        self._new_plans: list[tuple[float, int, Plan]] = []
        self._plans: list[tuple[float, int, Plan]] = []
        self._queues: list[list[tuple[float, int, Any]]] = [self._branches, self._new_plans, self._plans]
        self._out: dict[int, list[Branch | Plan]] = {}
        self._branchers: dict[int, Brancher] = {}
        self._batches = self._designs = 0
        self._designing_work = self._other_work = 0.0
        self._queue(root(problem, uncertainty))

    @property
    def bound(self) -> float:
        queued = [queue[0][0] for queue in self._queues if queue]
        out = [part.bound for parts in self._out.values() for part in parts]
        return max(self.known_bound, min([self._floor, *queued, *out]))

    @property
    def gap_reached(self) -> bool:
        return self.bound >= self.incumbent.enough(self._gap)

    def offer(self, found: Incumbent | None) -> bool:
        """Keeps a choice that beats the incumbent, and says whether it did."""
        if found is None or found.cost >= self.incumbent.cost:
            return False
        self.incumbent = found
        return True

    def suggest(self, choice: Choice) -> None:
        """Has the choice's facility plan tried early. One slot would be idle while the other bounds the root."""
        self._queue(Plan(self.bound, choice.open, choice.fortified, suggested=True))

    def run(
        self,
        halt: Halt,
        pool: ThreadPoolExecutor | None = None,
        effort: float = math.inf,
        needs_design: bool = True,
        on_change: Callable[[], None] = lambda: None,
    ) -> None:
        """Until the gap is reached, `halt` says so, or it has spent `effort` nominal seconds and has a design."""
        slots, own_halt = Slots[Findings](pool), Halt(parent=halt)
        try:
            while not (self.gap_reached or halt() or (slots.now > effort and (self._designs or not needs_design))):
                for slot in slots.idle():
                    self._dispatch(slots, slot, own_halt)
                if not slots:
                    break
                self._absorb(*slots.next_result())
                on_change()
        finally:
            out_of_time, own_halt.requested = halt(), True
            while slots:
                slot, findings = slots.next_result()
                # How far a task got before it was called off is chance, which must not reach a finished search.
                self._absorb(slot, findings if out_of_time else Findings(self._out[slot]))
                self._branchers.pop(slot, None)
        on_change()

    def _dispatch(self, slots: Slots[Findings], slot: int, halt: Halt) -> None:
        terms = Terms(self._problem, self._uncertainty, self._gap, self._seed, self.incumbent, self._shortfall)
        lowest = min(self._queues, key=lambda queue: queue[0][0] if queue else math.inf)
        if not lowest or lowest[0][0] >= terms.enough:
            return
        hopeful = bool(self._new_plans) and terms.is_promising(self._new_plans[0][0])
        designing = hopeful and (self._designing_work <= self._other_work or not self._designs)
        if designing or lowest is not self._branches:
            plan = heapq.heappop(self._new_plans if designing else lowest)[2]
            work = step_work(terms, plan)
            self._out[slot] = [plan]
            slots.start(slot, partial(advance, terms, plan, halt), work)
        else:
            count = min(_BRANCHES_IN_A_BATCH, (len(self._branches) + 1) // 2)
            batch = [heapq.heappop(self._branches)[2] for _ in range(count)]
            work = _BATCH_SECONDS * max(1.0, len(self._problem.origin) / 1500) ** 2
            self._out[slot] = [*batch]
            deep = self._batches % 4 == 0 or not self._designs
            self._batches += 1
            slots.start(slot, partial(self._explore, slot, terms, batch, work, deep, halt), work)
        self._designing_work += work * designing
        self._other_work += work * (not designing)

    def _explore(self, slot: int, terms: Terms, batch: list[Branch], work: float, deep: bool, halt: Halt) -> Findings:
        """Dives from the best branches in hand. A child's LP is warm, so diving is cheaper than jumping about."""
        if halt():
            return Findings([*batch])
        if slot not in self._branchers:
            self._branchers[slot] = Brancher(terms.problem, terms.uncertainty)
        brancher, findings = self._branchers[slot], Findings()
        until = brancher.relaxation.work + work
        deepest = terms.enough if deep else batch[0].bound + _DIVE_DEPTH * (terms.enough - batch[0].bound)
        while batch and batch[0].bound < terms.enough and brancher.relaxation.work < until and not halt():
            parts = _dive(brancher, batch.pop(0), deepest, terms.enough, halt)
            findings.parts += [part for part in parts if isinstance(part, Plan)]
            batch = sorted(batch + [part for part in parts if isinstance(part, Branch)], key=lambda part: part.bound)
            if deep and findings.parts:
                break
        findings.parts += batch
        return findings

    def _absorb(self, slot: int, findings: Findings) -> None:
        task = self._out.pop(slot)[0]
        self._designs += findings.found is not None
        if self.offer(findings.found):
            self._shortfall = max(findings.shortfall, 0.0)
        if isinstance(task, Plan) and task.suggested:
            return
        self._floor = min(self._floor, findings.floor)
        for part in findings.parts:
            self._queue(part)

    def _queue(self, part: Branch | Plan) -> None:
        # An estimate may turn out too low, so nothing is given up on its account.
        if self.incumbent.exact and part.bound >= self.incumbent.enough(self._gap):
            self._floor = min(self._floor, part.bound)
        elif isinstance(part, Branch):
            heapq.heappush(self._branches, (part.bound, -next(self._order), part))
        else:
            heapq.heappush(self._plans if part.visits else self._new_plans, (part.bound, -next(self._order), part))


def _dive(brancher: Brancher, branch: Branch, deepest: float, enough: float, halt: Halt) -> list[Branch | Plan]:
    """Splits the branch, then its most promising part, and so on while the bound stays under `deepest`."""
    passed: list[Branch | Plan] = []
    while True:
        parts = brancher.split(branch, enough, halt)
        if not parts or not isinstance(parts[0], Branch) or parts[0].bound >= deepest or halt():
            return parts + passed
        branch, passed = parts[0], passed + parts[1:]
