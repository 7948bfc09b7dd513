"""The winner against the given design, on replications that took no part in the choice."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...network.design import Design
from ...network.states import Floats
from ...network.statistics import Estimate, cautious_mean, exactly
from ...optimizer.evaluation.operation import Operation
from ..execution.batches import alone
from ..execution.study import Record
from ..validation.adjusting import likely_limits
from ..validation.pricing import Pricing
from .heats import Heats, outcomes_in
from .track import OUTCOMES, Showing, Track


@dataclass(frozen=True)
class Foresight:
    """What the model says of a design in replications beyond `replications`, which are not simulated."""

    track: Track
    design: Design
    replications: int

    def inputs(self) -> list[Any] | None:
        return self.track.inputs(self.design, self.replications)

    def __call__(self) -> Record:
        years = [
            Pricing(Operation(period), setup).further(setup, range(self.replications), alone(), 3)
            for period, setup in self.track.years(self.design)
        ]
        count = min(20_000, *(len(year["total_cost"]) for year in years))
        return {"priced": [[year[name][:count].tolist() for name in OUTCOMES] for year in years]}


@dataclass(frozen=True)
class Side:
    """One design's fresh replications, and the model's view of many more, which shows what they may have missed."""

    simulated: Showing
    foreseen: Floats
    certain: bool

    def mean(self, measure: str) -> Estimate:
        return _estimate(self.simulated.scores(measure), self._foreseen(measure), self.certain)

    def saving(self, other: Side, measure: str) -> Estimate:
        """What `other` saves, replication by replication."""
        ours, theirs = self._foreseen(measure), other._foreseen(measure)
        count = min(len(ours), len(theirs))
        gains = self.simulated.scores(measure) - other.simulated.scores(measure)
        return _estimate(gains, ours[:count] - theirs[:count], self.certain and other.certain)

    def _foreseen(self, measure: str) -> Floats:
        return self.simulated.scores(measure, of=self.foreseen)


def confirm(heats: Heats, designs: list[Design], most: int) -> list[Side]:
    """As many replications as the time allows. Their number does not depend on how they turn out."""
    schedule, track = heats.schedule, heats.track

    def affordable() -> int:
        each = heats.seconds_each * len(designs) / schedule.workers
        return int(0.7 * schedule.left / each) if each else 0

    planned = min(max(affordable(), 2), most)
    records = schedule.finish([Foresight(track, design, planned) for design in designs], "Allowing for rare failures")
    count, more = 0, max(affordable(), 2)
    while count < most and more > count / 20:
        count = min(count + more, most)
        heats.run(designs, count, "Confirming")
        more = affordable()
    return [
        Side(heats.showing(design), outcomes_in([record], "priced"), heats.is_certain(design))
        for design, record in zip(designs, records, strict=True)
    ]


def _estimate(values: Floats, foreseen: Floats, certain: bool) -> Estimate:
    if certain:
        return exactly(values[0])
    shifted = foreseen + float(values.mean() - foreseen.mean())
    return cautious_mean(values, likely_limits(shifted, np.ones(len(foreseen)), max(len(values), 20)))
