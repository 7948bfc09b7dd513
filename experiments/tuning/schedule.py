"""Keeping a search to its time limit, in a way that a resumed search repeats."""

from __future__ import annotations

import hashlib
import json
import time
from collections.abc import Sequence
from dataclasses import dataclass

from ..execution.batches import load_engine
from ..execution.executor import Executor
from ..execution.study import Record, Study, Task

_STARTING_SECONDS = 3.0
"""A command takes its own start off the limit, so limits this close are the same one."""


@dataclass(frozen=True)
class _Timed:
    task: Task

    def inputs(self) -> list[object] | None:
        inputs = self.task.inputs()
        return inputs and [type(self.task).__name__, *inputs]

    def __call__(self) -> Record:
        load_engine()  # so that its import is not taken for the length of a replication
        started = time.monotonic()
        return self.task() | {"seconds": time.monotonic() - started}


@dataclass(frozen=True)
class _Reading:
    """Of the clock, after the steps that `history` stands for."""

    history: str | None
    seconds: float

    def inputs(self) -> list[object] | None:
        return None if self.history is None else [self.history]

    def __call__(self) -> Record:
        return {"seconds": self.seconds}


class Schedule:
    """It reads the clock after each step and keeps the reading, so a resumed search decides as the first one did."""

    def __init__(self, study: Study, time_limit: float, started: float) -> None:
        self._study, self._readings, self._started = study, Study(Executor(1), study.store), started
        self.workers = study.executor.workers
        self._history: str | None = f"{self.workers} workers"
        earlier = self._kept(time_limit)
        same = abs(earlier - time_limit) <= min(_STARTING_SECONDS, time_limit / 10)
        self.time_limit = self.left = earlier if same else time_limit

    def finish(self, tasks: Sequence[Task], label: str) -> list[Record]:
        """Each record gains its `seconds`."""
        timed = [_Timed(task) for task in tasks]
        records, steps = self._study.finish(timed, label), [self._history, *(task.inputs() for task in timed)]
        self._history = None if None in steps else hashlib.sha256(json.dumps(steps).encode()).hexdigest()
        now = time.monotonic() - self._started
        used = self._kept(now)
        self._started -= max(used - now, 0.0)
        self.left = self.time_limit - used
        return records

    def _kept(self, seconds: float) -> float:
        return float(self._readings.finish([_Reading(self._history, seconds)], "")[0]["seconds"])
