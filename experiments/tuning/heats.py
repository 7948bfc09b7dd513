"""Designs simulated on common random numbers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...network.design import Design
from ...network.states import Floats
from ...optimizer.evaluation.operation import Operation
from ..execution.batches import alone
from ..execution.study import Record
from ..validation.pricing import Pricing
from ..validation.sampling import FIGURES, draw_sample, in_parts
from .schedule import Schedule
from .track import OUTCOMES, Showing, Track

_TASK_SECONDS = 2.0
_PRICED = [FIGURES.index(name) for name in OUTCOMES]


@dataclass(frozen=True)
class Heat:
    """It records what the simulator makes of the replications, what the model does, or both."""

    track: Track
    design: Design
    replications: range
    simulated: bool
    priced: bool

    def inputs(self) -> list[Any] | None:
        numbers = self.replications.start, self.replications.stop
        return self.track.inputs(self.design, *numbers, self.simulated, self.priced)

    def __call__(self) -> Record:
        record: Record = {"outcomes": [], "priced": [], "carried": [], "certain": True}
        for period, setup in self.track.years(self.design):
            record["certain"] &= setup.certain
            if self.simulated:
                sample = draw_sample(setup, self.replications, alone(), "")
                record["outcomes"].append([sample.figures[name].tolist() for name in OUTCOMES])
                record["carried"].append(sample.carried.tolist())
            if self.priced:
                priced = Pricing(Operation(period), setup).over(setup, self.replications, alone())[:, _PRICED].T
                record["priced"].append((priced if self.simulated else priced.mean(axis=1)[:, None]).tolist())
        return record


@dataclass
class Heats:
    """Replications from number `first` on. Each design meets the same ones, and none is run twice."""

    track: Track
    schedule: Schedule
    first: int
    priced: bool
    seconds_each: float = 0.0
    """What one replication took in the last step."""
    _records: dict[Design, list[Record]] = field(default_factory=dict)

    def count(self, design: Design) -> int:
        return sum(map(_length, self._records.get(design, ())))

    def seconds_for(self, designs: Iterable[Design], count: int) -> float:
        runs = sum(max(count - self.count(design), 0) for design in designs)
        return (runs and runs / self.schedule.workers + 1) * self.seconds_each

    def run(self, designs: Sequence[Design], count: int, label: str) -> None:
        """Brings each design up to `count` replications."""
        due = {design: range(self.first + self.count(design), self.first + count) for design in designs}
        runs = sum(map(len, due.values()))
        size = max(int(min(_TASK_SECONDS / (self.seconds_each or _TASK_SECONDS), runs / self.schedule.workers)), 1)
        heats = [Heat(self.track, d, part, True, self.priced) for d in due for part in in_parts(due[d], size)]
        records = self.schedule.finish(heats, label)
        for heat, record in zip(heats, records, strict=True):
            self._records.setdefault(heat.design, []).append(record)
        if runs:
            self.seconds_each = sum(record["seconds"] for record in records) / runs

    def showing(self, design: Design) -> Showing:
        return Showing(self.track, outcomes_in(self._records[design], "outcomes"))

    def modelled(self, design: Design) -> Floats:
        """What the model says of the same replications."""
        return outcomes_in(self._records[design], "priced")

    def is_certain(self, design: Design) -> bool:
        return bool(self._records[design][0]["certain"])

    def carried(self, design: Design) -> list[Floats]:
        """For each year, the mean on each lane of the built network."""
        records = self._records[design]
        years = zip(*(record["carried"] for record in records), strict=True)
        return [np.average(year, axis=0, weights=list(map(_length, records))) for year in years]


def outcomes_in(records: Iterable[Record], name: str) -> Floats:
    """By OUTCOMES, year and replication."""
    return np.concatenate([record[name] for record in records], axis=2).swapaxes(0, 1)


def _length(record: Record) -> int:
    return len(record["outcomes"][0][0])
