"""Running two tasks at a time, with results taken in an order that does not depend on the machine.

Each task counts its work in nominal seconds, and results are taken in the order in which they end by that count.
One thread therefore gives the same results as two. HiGHS releases the interpreter's lock while it solves.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Generic, TypeVar

from ..halt import Halt

Answer = TypeVar("Answer")
Item = TypeVar("Item")

SLOTS = 2
_POLL_SECONDS = 0.002


@dataclass
class _Running(Generic[Answer]):
    task: Callable[[Halt], Answer]
    halt: Halt
    began: float
    future: Future[Answer]

    @property
    def reached(self) -> float:
        return self.began + self.halt.spent


class Slots(Generic[Answer]):
    """Without a `pool`, tasks run in this thread when a result is due."""

    def __init__(self, pool: ThreadPoolExecutor | None, halt: Halt) -> None:
        self._pool, self._halt = pool, halt
        self._running: dict[int, _Running[Answer]] = {}
        self.now = 0.0

    def __len__(self) -> int:
        return len(self._running)

    def idle(self) -> list[int]:
        return [slot for slot in range(SLOTS) if slot not in self._running]

    def start(self, slot: int, task: Callable[[Halt], Answer]) -> None:
        halt = Halt(parent=self._halt)
        future = Future[Answer]() if self._pool is None else self._pool.submit(task, halt)
        self._running[slot] = _Running(task, halt, self.now, future)

    def next_result(self) -> tuple[int, Answer, float]:
        """The slot whose task ends first, its answer, and the nominal seconds that it took."""
        while True:
            done = {slot for slot, running in self._running.items() if running.future.done()}
            slot = min(self._running, key=lambda slot: (self._running[slot].reached, slot))
            first = self._running[slot]
            if slot in done:
                self.now = self._running.pop(slot).reached
                return slot, first.future.result(), first.halt.spent
            if self._pool is None:
                first.future.set_result(first.task(first.halt))
            else:  # an untimed wait would not hear Ctrl-C on every system
                waiting = [running.future for slot, running in self._running.items() if slot not in done]
                wait(waiting, _POLL_SECONDS if done else 0.1, FIRST_COMPLETED)


def in_threads(
    function: Callable[[Item], Answer], items: Iterable[Item], pool: ThreadPoolExecutor | None
) -> list[Answer]:
    if pool is None:
        return [function(item) for item in items]
    futures = [pool.submit(function, item) for item in items]
    while wait(futures, 0.1).not_done:
        pass
    return [future.result() for future in futures]
