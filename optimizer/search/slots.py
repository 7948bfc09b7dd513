"""Running two tasks at a time, with results taken in an order that does not depend on the machine.

Each task states beforehand how long it should take, and results are taken in the order of those nominal finishing
times. One thread therefore gives the same results as two. HiGHS releases the interpreter's lock while it solves.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Generic, TypeVar

Answer = TypeVar("Answer")
Item = TypeVar("Item")

SLOTS = 2


class Slots(Generic[Answer]):
    """Without a `pool`, a task runs in this thread when its result is due."""

    def __init__(self, pool: ThreadPoolExecutor | None) -> None:
        self._pool = pool
        self._running: dict[int, tuple[float, Callable[[], Answer]]] = {}
        self.now = 0.0

    def __len__(self) -> int:
        return len(self._running)

    def idle(self) -> list[int]:
        return [slot for slot in range(SLOTS) if slot not in self._running]

    def start(self, slot: int, task: Callable[[], Answer], nominal_seconds: float) -> None:
        self._running[slot] = self.now + nominal_seconds, task if self._pool is None else _submit(self._pool, task)

    def next_result(self) -> tuple[int, Answer]:
        slot = min(self._running, key=lambda slot: (self._running[slot][0], slot))
        self.now, result = self._running.pop(slot)
        return slot, result()


def in_threads(
    function: Callable[[Item], Answer], items: Iterable[Item], pool: ThreadPoolExecutor | None
) -> list[Answer]:
    if pool is None:
        return [function(item) for item in items]
    return [result() for result in [_submit(pool, partial(function, item)) for item in items]]


def _submit(pool: ThreadPoolExecutor, task: Callable[[], Answer]) -> Callable[[], Answer]:
    future = pool.submit(task)

    def result() -> Answer:
        while not wait([future], timeout=0.1).done:  # an untimed wait would not hear Ctrl-C on every system
            pass
        return future.result()

    return result
