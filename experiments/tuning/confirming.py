"""The winner against the given design, on replications that took no part in the choice."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...network.design import Design
from ...network.estimates import Estimate
from ...network.periods import periods
from ...network.states import Floats
from ...optimizer.evaluation.operation import Operation
from ..execution.batches import open_runner
from ..execution.study import Record
from ..statistics import cautious_mean
from ..validation.adjusting import likely_limits
from ..validation.pricing import Pricing
from .heats import Heats, Showing, Track


@dataclass(frozen=True)
class Foresight:
    """What the model says of a design in replications beyond `replications`, which are not simulated."""

    track: Track
    design: Design
    replications: int

    def inputs(self) -> list[Any] | None:
        return self.track.inputs(self.design, self.replications)

    def __call__(self) -> Record:
        years = []
        with open_runner(1, None, None) as runner:
            for period in periods(self.track.case, self.design):
                setup = self.track.setup(period)
                years.append(Pricing(Operation(period), setup).further(setup, range(self.replications), runner, 3))
        count = min(20_000, *(len(year["total_cost"]) for year in years))
        return {name: [year[name][:count].tolist() for year in years] for name in ("total_cost", "unrecycled")}


@dataclass(frozen=True)
class Side:
    """One design's fresh replications, and the model's view of many more, which shows what they may have missed."""

    simulated: Showing
    foreseen: Showing
    certain: bool

    def mean(self, measure: str) -> Estimate:
        return self._estimate(self.simulated.scores(measure), self._foreseen(measure), self.certain)

    def saving(self, other: Side, measure: str) -> Estimate:
        """What `other` saves, replication by replication."""
        ours, theirs = self._foreseen(measure), other._foreseen(measure)
        count = min(len(ours), len(theirs))
        gains = self.simulated.scores(measure) - other.simulated.scores(measure)
        return self._estimate(gains, ours[:count] - theirs[:count], self.certain and other.certain)

    @cached_property
    def replications(self) -> int:
        return self.simulated.costs.shape[1]

    def _foreseen(self, measure: str) -> Floats:
        return self.simulated.scores(measure, of=self.foreseen)

    def _estimate(self, values: Floats, foreseen: Floats, certain: bool) -> Estimate:
        if certain:
            return Estimate(*[float(values[0])] * 3)
        shift = float(values.mean() - foreseen.mean())
        least, most = likely_limits(foreseen + shift, np.ones(len(foreseen)), max(self.replications, 20))
        return cautious_mean(values, (least, most))


def confirm(heats: Heats, designs: list[Design], most: int) -> list[Side]:
    """As many replications as the time allows. Their number does not depend on how they turn out."""
    schedule, track = heats.schedule, heats.track
    count = min(4 * schedule.workers, most)
    heats.run(designs, count, "Confirming")
    while count < most:
        # Half of the time at once, in whole powers of two, so that a resumed search asks for the same work.
        affordable = 0.5 * schedule.left * schedule.workers / max(heats.seconds_each * len(designs), 1e-9)
        if affordable < max(count / 8, 2):
            break
        count = min(count + 2 ** int(np.log2(affordable)), most)
        heats.run(designs, count, "Confirming")
    records = schedule.finish([Foresight(track, design, count) for design in designs], "Allowing for rare failures")
    return [
        Side(
            heats.showing(design),
            Showing(track, np.array(r["total_cost"]), np.array(r["unrecycled"])),
            heats.is_certain(design),
        )
        for design, r in zip(designs, records, strict=True)
    ]
