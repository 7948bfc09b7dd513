"""Rounds of candidates, each raced against the best design so far."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...network.design import Design
from ...network.io.design_files import design_from_dict
from ...network.states import Floats
from ...network.statistics import Estimate, exactly, mean
from ..validation.adjusting import without_luck
from .heats import Heat, Heats, outcomes_in
from .moves import neighbours
from .proposals import Premise, Proposal, premises
from .rules import DesignRules

_LEAST_HEAT = 4
_ROUNDS = 8
_PRICINGS_IN_A_SOLVE = 40
"""A solve that gets less time than this seldom leaves its start."""
_FEW_STATES = 1024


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
    rules: DesignRules
    most: int
    reserve: float
    candidates: list[Candidate] = field(default_factory=list)
    winners: list[Candidate] = field(default_factory=list)
    """Each took the lead from the one before."""
    _expected: dict[Design, Floats] = field(default_factory=dict)
    """The model's mean outcomes."""
    _seconds_to_expect: float = 0.0

    @property
    def leader(self) -> Design:
        return self.winners[-1].design if self.winners else self.start

    @property
    def left(self) -> float:
        return self.heats.schedule.left - self.reserve

    def run(self) -> None:
        track = self.heats.track
        if not self._has_time_to_race():
            return
        proposed = self._propose(list(premises(track.case, track.realism)), 0.3 * self.left)
        self._race(1, proposed, 0.5 * self.left)
        hopeless: set[str] = set()
        for number in range(2, _ROUNDS + 1):
            near = neighbours(track.case, self.leader, self.heats.carried(self.leader))
            entered, lead = len(self.candidates), self.leader
            self._race(number, [pair for pair in near if pair[0] not in hopeless], 0.7 * self.left)
            if self.leader == lead:
                break
            hopeless |= {c.name for c in self.candidates[entered:] if self.saving(c, "merit").value <= 0}

    def saving(self, candidate: Candidate, measure: str) -> Estimate:
        """Over the replications that both have run, with the model as a control variate.

        So protection gets its due even where none of them met the failure that it guards against.
        """
        heats, pair = self.heats, (candidate.rival, candidate.design)
        count = min(map(heats.count, pair))
        showings = {design: heats.showing(design).first(count) for design in pair}
        scores = [showings[design].scores(measure) for design in pair]
        if all(map(heats.is_certain, pair)):
            return exactly(scores[0][0] - scores[1][0])
        luck = [showings[d].worth(measure, heats.modelled(d)[:, :, :count] - self._expected[d]) for d in pair]
        return mean(without_luck(scores[0] - scores[1], luck[0] - luck[1]))

    def _has_time_to_race(self) -> bool:
        """The first replications pay for the workers' start, so it goes on until their speed is known."""
        heats, count = self.heats, min(self.heats.schedule.workers, self.most)
        while self.left > 0 and heats.seconds_for([self.start], count) < self.left / (10 if count < 16 else 100):
            heats.run([self.start], count, "Timing the simulator")
            if count == (count := min(4 * count, self.most)):
                break
        if 0 < heats.seconds_each * 2 * _LEAST_HEAT / heats.schedule.workers < 0.7 * self.left:
            self._expect([self.start])
        return bool(self._expected)

    def _expect(self, designs: Sequence[Design]) -> None:
        """Every design meets the same states, each of which holds throughout. A timeline's days have much that law."""
        track = self.heats.track
        steady = replace(track, realism=tuple(step for step in track.realism if step == "hazards"))
        few = all(setup.uncertainty.count <= _FEW_STATES for _, setup in steady.years(self.start))
        draws = range(self.heats.first, self.heats.first + (10_000 if few else 250))
        tasks = [Heat(steady, design, draws, simulated=False, priced=True) for design in designs]
        for design, record in zip(designs, self.heats.schedule.finish(tasks, "Pricing designs"), strict=True):
            self._expected[design], self._seconds_to_expect = outcomes_in([record], "priced"), record["seconds"]

    def _propose(self, wanted: Sequence[Premise], seconds: float) -> list[tuple[str, Design]]:
        schedule, track = self.heats.schedule, self.heats.track
        turns = max(int(seconds / (_PRICINGS_IN_A_SOLVE * self._seconds_to_expect or 1e-9)), 1)
        wanted = wanted[: turns * schedule.workers * (seconds > 0)]
        turns = math.ceil(len(wanted) / schedule.workers)
        tasks = [
            Proposal(premise.case, self.leader, self.rules.rows, track.seed, seconds / turns) for premise in wanted
        ]
        found = zip(wanted, schedule.finish(tasks, "Proposing designs"), strict=True)
        return [(premise.name, design_from_dict(record["design"])) for premise, record in found if record["design"]]

    def _race(self, number: int, entries: Iterable[tuple[str, Design]], seconds: float) -> None:
        """Successive halving: the worse half drops out, and the rest get twice the replications."""
        heats, leader, until = self.heats, self.leader, self.left - seconds
        names: dict[Design, str] = {}
        for name, design in entries:
            if design not in self._expected and self.rules.allow(design):
                names.setdefault(design, name)
        count, fresh = self._first_heat(list(names), seconds)
        racing = [Candidate(names[design], number, design, leader) for design in fresh]
        self.candidates += racing
        self._expect(fresh)
        savings: dict[Candidate, Estimate] = {}
        while racing:
            heats.run([leader, *(candidate.design for candidate in racing)], count, f"Round {number}")
            savings = {candidate: self.saving(candidate, "merit") for candidate in racing}
            racing = sorted((c for c in racing if savings[c].high > 0), key=lambda c: -savings[c].value)
            racing, more = racing[: math.ceil(len(racing) / 2)], min(2 * count, self.most)
            settled = len(racing) == 1 and savings[racing[0]].low > 0 and count >= 8 * _LEAST_HEAT
            designs = [leader, *(candidate.design for candidate in racing)]
            if settled or more == count or heats.seconds_for(designs, more) > self.left - until:
                break
            count = more
        if racing:
            # The confirmation will guard the start against a lucky winner. Nothing else guards a gain already made.
            value, low, _ = savings[racing[0]]
            if (value + low if self.winners else value) > 0:
                self.winners.append(racing[0])

    def _first_heat(self, designs: list[Design], seconds: float) -> tuple[int, list[Design]]:
        """As many replications as half of the time pays for. If it is short, the last designs are left out."""

        def needed(count: int) -> float:
            expecting = math.ceil(len(designs) / self.heats.schedule.workers) * self._seconds_to_expect
            return expecting + self.heats.seconds_for([self.leader, *designs], count)

        count = self.most
        while count > _LEAST_HEAT and needed(count) > seconds / 2:
            count = max(3 * count // 4, _LEAST_HEAT)
        while designs and needed(count) > seconds:
            designs = designs[:-1]
        return count, designs
