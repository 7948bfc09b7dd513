"""Keeping a job to its time limit, in a way that a resumed job repeats."""

import time
from collections.abc import Sequence

from .store import Store, Task

_STARTING_SECONDS = 3.0
"""A command takes its own start off the limit, so limits this close are the same one."""


class TimeBudget:
    """The seconds that a job has `left` of its `limit`, counted from `started` on the monotonic clock.

    The clock is read after each step, and the reading is kept under the history of steps. So a resumed job that takes
    the same steps sees the same readings, and decides as the first run did.
    """

    def __init__(self, store: Store, workers: int, limit: float, started: float) -> None:
        self._store = store
        self._started = started
        self._history = store.key(f"{workers} workers")
        earlier = self._first_reading(limit)
        same = abs(earlier - limit) <= min(_STARTING_SECONDS, limit / 10)
        self._limit = self.left = earlier if same else limit

    def spend_on(self, tasks: Sequence[Task]) -> None:
        """Reads the clock after a step in which those tasks were finished."""
        self._history = self._history and self._store.key([self._history, *tasks])
        now = time.monotonic() - self._started
        used = self._first_reading(now)
        self._started -= max(used - now, 0.0)
        self.left = self._limit - used

    def _first_reading(self, seconds: float) -> float:
        """The reading that an earlier run kept at this step, or else `seconds`, which is then kept."""
        kept = self._store.read(self._history) or self._store.write(self._history, {"seconds": seconds})
        return float(kept["seconds"])
