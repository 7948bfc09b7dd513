"""Rounds of candidates, each raced against the best design so far."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from ...network.design import Design
from ...network.io.design_files import design_from_dict
from ...network.states import Floats
from ...network.statistics import Estimate, exactly, mean
from ...optimizer.evaluation.result import within_budget
from ..solves import UserRows
from ..validation.adjusting import without_noise
from .moves import neighbours
from .proposals import CaseVariant, Proposal, case_variants
from .replications import Replicate, ReplicationCache, outcomes_in

_FEWEST_REPLICATIONS = 4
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
class RacingSearch:
    """A race of the optimizer's proposals, then races of the leader's neighbours until one finds nothing better.

    It stops once only `reserve` seconds are left. No design gets more than `most` replications.
    """

    cache: ReplicationCache
    start: Design
    rows: UserRows | None
    keeps_constraints: Callable[[Design], bool]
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
        return self.cache.runner.seconds_left - self.reserve

    def run(self) -> None:
        simulation = self.cache.simulation
        if not self._has_time_to_race():
            return
        proposed = self._propose(list(case_variants(simulation.case, simulation.realism)), 0.3 * self.left)
        self._race(1, proposed, 0.5 * self.left)
        hopeless: set[str] = set()
        for number in range(2, _ROUNDS + 1):
            near = neighbours(simulation.case, self.leader, self.cache.carried(self.leader))
            entered = len(self.candidates)
            lead = self.leader
            self._race(number, [pair for pair in near if pair[0] not in hopeless], 0.7 * self.left)
            if self.leader == lead:
                break
            hopeless |= {c.name for c in self.candidates[entered:] if self.saving(c, "merit").value <= 0}

    def saving(self, candidate: Candidate, measure: str) -> Estimate:
        """What a candidate saves on its rival, in the replications that both ran, with the model as a control variate.

        So protection gets its due even where none of them met the failure that it guards against.
        """
        cache = self.cache
        pair = candidate.rival, candidate.design
        count = min(map(cache.count, pair))
        scores_of = {design: cache.scores(design).first(count) for design in pair}
        scores = [scores_of[design].of(measure) for design in pair]
        if all(map(cache.is_certain, pair)):
            return exactly(scores[0][0] - scores[1][0])
        noise = [scores_of[d].worth(measure, cache.modelled(d)[:, :, :count] - self._expected[d]) for d in pair]
        return mean(without_noise(scores[0] - scores[1], noise[0] - noise[1]))

    def _has_time_to_race(self) -> bool:
        """Times the simulator on ever more replications, since the first ones also pay for the workers' start."""
        cache = self.cache
        count = min(cache.runner.workers, self.most)
        while self.left > 0 and cache.seconds_for([self.start], count) < self.left / (10 if count < 16 else 100):
            cache.run([self.start], count, "Timing the simulator")
            if count == (count := min(4 * count, self.most)):
                break
        if 0 < cache.seconds_each * 2 * _FEWEST_REPLICATIONS / cache.runner.workers < 0.7 * self.left:
            self._expect([self.start])
        return bool(self._expected)

    def _expect(self, designs: Sequence[Design]) -> None:
        """Finds the model's mean outcomes over common states that hold throughout, as a timeline's days nearly do."""
        simulation = self.cache.simulation
        steady = replace(simulation, realism=tuple(step for step in simulation.realism if step == "hazards"))
        few = all(setup.uncertainty.count <= _FEW_STATES for _, setup in steady.years(self.start))
        draws = range(self.cache.first, self.cache.first + (10_000 if few else 250))
        tasks = [Replicate(steady, design, draws, simulated=False, priced=True) for design in designs]
        for design, record in zip(designs, self.cache.runner.finish(tasks, "Pricing designs"), strict=True):
            self._expected[design] = outcomes_in([record], "priced")
            self._seconds_to_expect = record["seconds"]

    def _propose(self, wanted: Sequence[CaseVariant], seconds: float) -> list[tuple[str, Design]]:
        """Solves as many of the variants as the time allows, and names each design after its variant."""
        runner = self.cache.runner
        turns = max(int(seconds / (_PRICINGS_IN_A_SOLVE * self._seconds_to_expect or 1e-9)), 1)
        wanted = wanted[: turns * runner.workers * (seconds > 0)]
        turns = math.ceil(len(wanted) / runner.workers)
        proposal = partial(Proposal, seed=self.cache.simulation.seed, rows=self.rows, start=self.leader)
        tasks = [proposal(variant.case, time_limit=seconds / turns) for variant in wanted]
        found = zip(wanted, runner.finish(tasks, "Proposing designs"), strict=True)
        return [(variant.name, design_from_dict(record["design"])) for variant, record in found if "design" in record]

    def _race(self, number: int, entries: Iterable[tuple[str, Design]], seconds: float) -> None:
        """Successive halving: the worse half drops out, and the rest get twice the replications."""
        cache = self.cache
        case = cache.simulation.case
        leader = self.leader
        until = self.left - seconds
        names: dict[Design, str] = {}
        for name, design in entries:
            if design not in self._expected and within_budget(case, design) and self.keeps_constraints(design):
                names.setdefault(design, name)
        count, fresh = self._first_stage(list(names), seconds)
        racing = [Candidate(names[design], number, design, leader) for design in fresh]
        self.candidates += racing
        self._expect(fresh)
        savings: dict[Candidate, Estimate] = {}
        while racing:
            cache.run([leader, *(candidate.design for candidate in racing)], count, f"Round {number}")
            savings = {candidate: self.saving(candidate, "merit") for candidate in racing}
            racing = sorted((c for c in racing if savings[c].high > 0), key=lambda c: -savings[c].value)
            racing = racing[: math.ceil(len(racing) / 2)]
            more = min(2 * count, self.most)
            settled = len(racing) == 1 and savings[racing[0]].low > 0 and count >= 8 * _FEWEST_REPLICATIONS
            designs = [leader, *(candidate.design for candidate in racing)]
            if settled or more == count or cache.seconds_for(designs, more) > self.left - until:
                break
            count = more
        if racing:
            # The confirmation will guard the start against a lucky winner. Nothing else guards a gain already made.
            value, low, _ = savings[racing[0]]
            if (value + low if self.winners else value) > 0:
                self.winners.append(racing[0])

    def _first_stage(self, designs: list[Design], seconds: float) -> tuple[int, list[Design]]:
        """The replications that half of the time pays for, and the designs to run: the last go if time is short."""

        def needed(count: int) -> float:
            expecting = math.ceil(len(designs) / self.cache.runner.workers) * self._seconds_to_expect
            return expecting + self.cache.seconds_for([self.leader, *designs], count)

        count = self.most
        while count > _FEWEST_REPLICATIONS and needed(count) > seconds / 2:
            count = max(3 * count // 4, _FEWEST_REPLICATIONS)
        while designs and needed(count) > seconds:
            designs = designs[:-1]
        return count, designs
