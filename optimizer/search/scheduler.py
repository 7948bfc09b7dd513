"""Running a few tasks at a time, with results taken in an order that does not depend on the machine.

Each task counts its work in nominal seconds, and results are taken in the order in which they end by that count.
One thread therefore gives the same results as two. HiGHS releases the interpreter's lock while it solves.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Generic, TypeVar

from ..halt import Halt

Answer = TypeVar("Answer")
Item = TypeVar("Item")

_POLL_SECONDS = 0.002


@dataclass
class _Running(Generic[Answer]):
    task: Callable[[Halt], Answer]
    halt: Halt
    began: float
    future: Future[Answer]

    @property
    def reached(self) -> float:
        """The nominal time that the task has got to. It can only grow, so the task ends no sooner."""
        return self.began + self.halt.spent


class Scheduler(Generic[Answer]):
    """Each of `slots` runs one task. Without a `pool`, a task runs in this thread when a result is due."""

    def __init__(self, slots: int, pool: ThreadPoolExecutor | None, halt: Halt) -> None:
        self._slots = slots
        self._pool = pool
        self._halt = Halt(parent=halt)
        self._running: dict[int, _Running[Answer]] = {}
        self.now = 0.0
        """The nominal time at which the latest result ended."""

    def idle(self) -> list[int]:
        return [slot for slot in range(self._slots) if slot not in self._running]

    def start(self, slot: int, task: Callable[[Halt], Answer]) -> None:
        halt = Halt(parent=self._halt)
        future = Future[Answer]() if self._pool is None else self._pool.submit(task, halt)
        self._running[slot] = _Running(task, halt, self.now, future)

    def next_result(self) -> tuple[int, Answer, float]:
        """Waits for the task that ends first in nominal time, and returns its slot, answer and nominal seconds."""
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

    def cancel(self) -> Iterator[tuple[int, Answer, float]]:
        """Halts the running tasks, and yields what each has found, as `next_result` does."""
        self._halt.requested = True
        while self._running:
            yield self.next_result()


def in_threads(
    function: Callable[[Item], Answer], items: Iterable[Item], pool: ThreadPoolExecutor | None
) -> list[Answer]:
    """Maps the function over the items, and hears Ctrl-C while it waits."""
    if pool is None:
        return [function(item) for item in items]
    futures = [pool.submit(function, item) for item in items]
    while wait(futures, 0.1).not_done:
        pass
    return [future.result() for future in futures]
