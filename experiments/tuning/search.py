"""Rounds of candidates, each raced against the best design so far."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...network.design import Design
from ...network.estimates import Estimate, mean
from ...network.io.design_files import design_from_dict
from ...network.states import Floats
from ...optimizer.evaluation.result import within_budget
from .heats import Heats
from .moves import neighbours
from .proposals import Premise, Proposal, premises

_FIRST_HEAT = 16
_LEAST_HEAT = 4
_ROUNDS = 8
_LEAST_SOLVE_SECONDS = 2.0


class Candidate(NamedTuple):
    name: str
    round: int
    design: Design
    rival: Design
    """The leader that it was raced against."""


@dataclass
class Search:
    """It stops once only `reserve` seconds are left. No design gets more than `most` replications."""

    heats: Heats
    start: Design
    most: int
    reserve: float
    candidates: list[Candidate] = field(default_factory=list)
    winners: list[Candidate] = field(default_factory=list)
    """Each took the lead from the one before."""

    @property
    def leader(self) -> Design:
        return self.winners[-1].design if self.winners else self.start

    @property
    def left(self) -> float:
        return self.heats.schedule.left - self.reserve

    def run(self) -> None:
        track = self.heats.track
        self.heats.run([self.start], min(2 * self.heats.schedule.workers, self.most), "Timing the simulator")
        proposed = self._propose(list(premises(track.case, track.realism)), 0.3 * self.left)
        self._race(1, proposed, 0.4 * self.left)
        hopeless: set[str] = set()
        for number in range(2, _ROUNDS + 1):
            if self.left <= 0:
                break
            near = neighbours(track.case, self.leader, self.heats.carried(self.leader))
            entered, lead = len(self.candidates), self.leader
            self._race(number, [pair for pair in near if pair[0] not in hopeless], 0.6 * self.left)
            if self.leader == lead:
                break
            hopeless |= {c.name for c in self.candidates[entered:] if self.saving(c, "merit").value <= 0}

    def gains(self, design: Design, rival: Design, measure: str) -> Floats:
        """By replication, over those that both have run."""
        count = min(self.heats.count(design), self.heats.count(rival))
        before, after = (self.heats.showing(each).first(count).scores(measure) for each in (rival, design))
        return before - after

    def saving(self, candidate: Candidate, measure: str) -> Estimate:
        gains = self.gains(candidate.design, candidate.rival, measure)
        certain = self.heats.is_certain(candidate.design) and self.heats.is_certain(candidate.rival)
        return Estimate(*[float(gains[0])] * 3) if certain else mean(gains)

    def _propose(self, wanted: Sequence[Premise], seconds: float) -> list[tuple[str, Design]]:
        schedule, track = self.heats.schedule, self.heats.track
        turns = min(math.ceil(len(wanted) / schedule.workers), int(seconds / _LEAST_SOLVE_SECONDS))
        wanted = wanted[: max(turns, 0) * schedule.workers]
        tasks = [Proposal(premise.case, self.leader, track.seed, seconds / turns) for premise in wanted]
        found = zip(wanted, schedule.finish(tasks, "Proposing designs"), strict=True)
        return [(premise.name, design_from_dict(record["design"])) for premise, record in found if record["design"]]

    def _race(self, number: int, entries: Iterable[tuple[str, Design]], seconds: float) -> None:
        """Successive halving: the worse half drops out, and the rest get twice the replications."""
        heats, leader, until = self.heats, self.leader, self.left - seconds
        names = {design: name for name, design in reversed(list(entries))}
        seen = {self.start, *(candidate.design for candidate in self.candidates)}
        fresh = [d for d in reversed(names) if d not in seen and within_budget(heats.track.case, d)]
        count = min(_FIRST_HEAT, self.most)
        while count > _LEAST_HEAT and heats.seconds_for([leader, *fresh], count) > seconds / 2:
            count //= 2
        while fresh and heats.seconds_for([leader, *fresh], count) > seconds:
            fresh.pop()
        racing = [Candidate(names[design], number, design, leader) for design in fresh]
        self.candidates += racing
        savings: dict[Candidate, Estimate] = {}
        while racing:
            heats.run([leader, *(candidate.design for candidate in racing)], count, f"Round {number}")
            savings = {candidate: self.saving(candidate, "merit") for candidate in racing}
            racing = sorted((c for c in racing if savings[c].high > 0), key=lambda c: -savings[c].value)
            racing, more = racing[: math.ceil(len(racing) / 2)], min(2 * count, self.most)
            settled = len(racing) == 1 and savings[racing[0]].low > 0 and count >= 4 * _FIRST_HEAT
            designs = [leader, *(candidate.design for candidate in racing)]
            if settled or more == count or heats.seconds_for(designs, more) > self.left - until:
                break
            count = more
        if racing and savings[racing[0]].value > 0:
            self.winners.append(racing[0])
