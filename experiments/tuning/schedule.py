"""Keeping a search to its time limit, in a way that a resumed search repeats."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..execution.study import Record, Study, Task

_OVERHEAD = 1.03
_WORKERS_START_SECONDS = 2.0


@dataclass(frozen=True)
class _Timed:
    task: Task

    def inputs(self) -> list[object] | None:
        inputs = self.task.inputs()
        return inputs and [type(self.task).__name__, *inputs]

    def __call__(self) -> Record:
        started = time.monotonic()
        return self.task() | {"seconds": time.monotonic() - started}


@dataclass
class Schedule:
    """Counts time by the seconds that finished tasks record, so that work which is read back counts as it did at first.

    The wall clock counts only where it is further on.
    """

    study: Study
    time_limit: float
    started: float
    _worked: float = field(init=False, default=0.0)

    @property
    def workers(self) -> int:
        return self.study.executor.workers

    @property
    def left(self) -> float:
        worked = self._worked + _WORKERS_START_SECONDS * (self.workers > 1)
        return self.time_limit - max(worked, time.monotonic() - self.started)

    def finish(self, tasks: Sequence[Task], label: str) -> list[Record]:
        """Each record gains its `seconds`."""
        records = self.study.finish([_Timed(task) for task in tasks], label)
        seconds = [record["seconds"] for record in records]
        # However the tasks fell to the workers, they took no longer than this.
        self._worked += _OVERHEAD * (sum(seconds) + (self.workers - 1) * max(seconds, default=0.0)) / self.workers
        return records
