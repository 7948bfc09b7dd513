"""Designs simulated on common random numbers."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...network.design import Design
from ...network.states import Floats
from ...optimizer.evaluation.operation import FIGURES, Operation
from ..execution.batches import load_engine
from ..execution.runner import Runner
from ..execution.store import Record, Task
from ..validation.pricing import Pricing
from ..validation.sampling import draw_sample, in_parts
from .scores import OUTCOMES, Scores, SimulationSettings

_TASK_SECONDS = 2.0
_PRICED = [FIGURES.index(name) for name in OUTCOMES]


@dataclass(frozen=True)
class Replicate(Task):
    """It records what the simulator makes of the replications, what the model does, or both, and the time taken."""

    simulation: SimulationSettings
    design: Design
    replications: range
    simulated: bool
    priced: bool

    def __call__(self) -> Record:
        load_engine()  # so that its import is not taken for the length of a replication
        started = time.monotonic()
        record: Record = {"outcomes": [], "priced": [], "carried": [], "certain": True}
        for period, setup in self.simulation.years(self.design):
            record["certain"] &= setup.certain
            if self.simulated:
                sample = draw_sample(setup, self.replications, Runner(), "")
                record["outcomes"].append([sample.figures[name].tolist() for name in OUTCOMES])
                record["carried"].append(sample.carried.tolist())
            if self.priced:
                priced = Pricing(Operation(period), setup).over(setup, self.replications, Runner())[:, _PRICED].T
                record["priced"].append((priced if self.simulated else priced.mean(axis=1)[:, None]).tolist())
        return record | {"seconds": time.monotonic() - started}


@dataclass
class ReplicationCache:
    """Replications from number `first` on. Each design meets the same ones, and none is run twice."""

    simulation: SimulationSettings
    runner: Runner
    first: int
    priced: bool
    """Whether the model prices each replication too."""
    seconds_each: float = 0.0
    """What one replication took in the last step."""
    _records: dict[Design, list[Record]] = field(default_factory=dict)

    def count(self, design: Design) -> int:
        """How many replications the design has run."""
        return sum(map(_length, self._records.get(design, ())))

    def seconds_for(self, designs: Iterable[Design], count: int) -> float:
        """About how long `run` would take."""
        runs = sum(max(count - self.count(design), 0) for design in designs)
        return (runs and runs / self.runner.workers + 1) * self.seconds_each

    def run(self, designs: Sequence[Design], count: int, label: str) -> None:
        """Brings each design up to `count` replications."""
        due = {design: range(self.first + self.count(design), self.first + count) for design in designs}
        runs = sum(map(len, due.values()))
        size = max(int(min(_TASK_SECONDS / (self.seconds_each or _TASK_SECONDS), runs / self.runner.workers)), 1)
        tasks = [Replicate(self.simulation, d, part, True, self.priced) for d in due for part in in_parts(due[d], size)]
        records = self.runner.finish(tasks, label)
        for task, record in zip(tasks, records, strict=True):
            self._records.setdefault(task.design, []).append(record)
        if runs:
            self.seconds_each = sum(record["seconds"] for record in records) / runs

    def scores(self, design: Design) -> Scores:
        return Scores(self.simulation, outcomes_in(self._records[design], "outcomes"))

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
    """The records' outcomes of that name, indexed by OUTCOMES, year and replication."""
    return np.concatenate([record[name] for record in records], axis=2).swapaxes(0, 1)


def _length(record: Record) -> int:
    return len(record["outcomes"][0][0])
