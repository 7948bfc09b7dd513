"""Running a simulation job's tasks in order, on workers only when the job is large enough to repay their start."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, TypeVar

from ...network.errors import whole_number
from ...network.limits import MAX_REPLICATIONS
from ...simulator.staging import Setup
from .executor import Executor, open_executor, worker_count

if TYPE_CHECKING:
    from ...simulator.engine import Simulator

Task = TypeVar("Task")
Done = TypeVar("Done")
Progress = Callable[[str, int, int], None]

WORTH_WORKERS_SECONDS = 5.0
"""A worker takes a second or two to import Mesa and Pyomo."""
_LOADS_PER_BATCH = 60_000


class Runner:
    def __init__(self, workers: int | None, cluster: str | None, progress: Progress | None, stack: ExitStack) -> None:
        self._workers, self._stack, self._progress = workers, stack, progress
        self._alone = worker_count(workers) == 1
        self._executor: Executor | None = None
        if cluster is not None:
            self._executor = stack.enter_context(open_executor(workers, cluster))

    def map(
        self, label: str, function: Callable[[Task], Done], tasks: Iterable[Task], sizes: Sequence[int]
    ) -> Iterator[Done]:
        """Yields `function(task)` in the order of the tasks. `sizes` is what each adds to the progress."""
        total, done, following = sum(sizes), 0, 0
        early: dict[int, Done] = {}
        progress = self._progress if total > 1 else None
        if progress:
            progress(label, 0, total)
        for position, result in self._finishing(function, iter(tasks), len(sizes)):
            done += sizes[position]
            if progress:
                progress(label, done, total)
            early[position] = result
            while following in early:
                yield early.pop(following)
                following += 1

    def quietly(self, function: Callable[[Task], Done], tasks: Sequence[Task]) -> Iterator[Done]:
        """As `map`, for light work: it reports no progress, and uses workers only if they have started."""
        if self._executor is None or len(tasks) < 2:
            return map(function, tasks)
        return self.map("", function, tasks, [0] * len(tasks))

    def _finishing(
        self, function: Callable[[Task], Done], tasks: Iterator[Task], count: int
    ) -> Iterator[tuple[int, Done]]:
        position, spent = 0, 0.0
        while position < count and self._executor is None:
            if self._worth_workers(count - position, spent / max(position, 1)):
                self._executor = self._stack.enter_context(open_executor(self._workers))
                break
            load_engine()  # so that its import is not taken for the length of a task
            start = time.perf_counter()
            result = function(next(tasks))
            spent += time.perf_counter() - start
            yield position, result
            position += 1
        if self._executor is not None:
            for later, result in self._executor.map_unordered(function, tasks):
                yield position + later, result

    def _worth_workers(self, tasks: int, seconds_each: float) -> bool:
        if self._alone or tasks < 2:
            return False
        return self._workers is not None or tasks * seconds_each > WORTH_WORKERS_SECONDS


@contextmanager
def open_runner(workers: int | None, cluster: str | None, progress: Progress | None) -> Iterator[Runner]:
    with ExitStack() as stack:
        yield Runner(workers, cluster, progress, stack)


def alone() -> Runner:
    """One that works in this process, and reports nothing."""
    return Runner(1, None, None, ExitStack())


def batches(runs: int, setup: Setup) -> list[range]:
    """Splits runs by the size of the network alone, so that sums come out the same with any number of workers."""
    loads = (len(setup.network.lanes) + len(setup.network.zones) + 30) * len(setup.rules.dispatches())
    size = max(_LOADS_PER_BATCH // loads, 1)
    return [range(start, min(start + size, runs)) for start in range(0, runs, size)]


def simulator_for(setup: Setup) -> Simulator:
    return load_engine()(setup)


def checked_replications(replications: int) -> int:
    return whole_number("replications", replications, 1, MAX_REPLICATIONS)


def load_engine() -> type[Simulator]:
    """Mesa takes most of a second to import, which a process that only hands out tasks need not spend."""
    from ...simulator.engine import Simulator

    return Simulator
