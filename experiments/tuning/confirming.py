"""The winner against the given design, on replications that took no part in the choice."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...network.design import Design
from ...network.states import Floats
from ...network.statistics import Estimate, cautious_mean, exactly
from ...optimizer.evaluation.operation import Operation
from ..execution.runner import Runner
from ..execution.store import Record, Task
from ..validation.adjusting import likely_limits
from ..validation.pricing import Pricing
from .replications import ReplicationCache, outcomes_in
from .scores import OUTCOMES, Scores, SimulationSettings


@dataclass(frozen=True)
class PriceUndrawn(Task):
    """What the model says of a design in replications beyond `replications`, which are not simulated."""

    simulation: SimulationSettings
    design: Design
    replications: int

    def __call__(self) -> Record:
        years = [
            Pricing(Operation(period), setup).further(setup, range(self.replications), Runner(), 3)
            for period, setup in self.simulation.years(self.design)
        ]
        count = min(20_000, *(len(year["total_cost"]) for year in years))
        return {"priced": [[year[name][:count].tolist() for name in OUTCOMES] for year in years]}


@dataclass(frozen=True)
class Confirmation:
    """One design's fresh replications, and the model's view of many more, which shows what they may have missed."""

    simulated: Scores
    foreseen: Floats
    certain: bool

    def mean(self, measure: str) -> Estimate:
        return _estimate(self.simulated.of(measure), self._foreseen(measure), self.certain)

    def saving(self, other: Confirmation, measure: str) -> Estimate:
        """What `other` saves, replication by replication."""
        ours, theirs = self._foreseen(measure), other._foreseen(measure)
        count = min(len(ours), len(theirs))
        gains = self.simulated.of(measure) - other.simulated.of(measure)
        return _estimate(gains, ours[:count] - theirs[:count], self.certain and other.certain)

    def _foreseen(self, measure: str) -> Floats:
        return self.simulated.of(measure, self.foreseen)


def confirm(cache: ReplicationCache, designs: list[Design], most: int) -> list[Confirmation]:
    """Runs as many replications as the time allows. Their number does not depend on how they turn out."""
    runner = cache.runner

    def affordable() -> int:
        each = cache.seconds_each * len(designs) / runner.workers
        return int(0.7 * runner.seconds_left / each) if each else 0

    planned = min(max(affordable(), 2), most)
    tasks = [PriceUndrawn(cache.simulation, design, planned) for design in designs]
    records = runner.finish(tasks, "Allowing for rare failures")
    count = 0
    more = max(affordable(), 2)
    while count < most and more > count / 20:
        count = min(count + more, most)
        cache.run(designs, count, "Confirming")
        more = affordable()
    return [
        Confirmation(cache.scores(design), outcomes_in([record], "priced"), cache.is_certain(design))
        for design, record in zip(designs, records, strict=True)
    ]


def _estimate(values: Floats, foreseen: Floats, certain: bool) -> Estimate:
    if certain:
        return exactly(values[0])
    shifted = foreseen + float(values.mean() - foreseen.mean())
    return cautious_mean(values, likely_limits(shifted, np.ones(len(foreseen)), max(len(values), 20)))
