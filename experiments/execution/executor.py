"""Where tasks run: in this process, in local processes, or on a Dask cluster."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import count, islice
from pickle import PicklingError
from typing import TypeVar

from ...network.errors import InputError, whole_number
from .workers import WorkerError

Task = TypeVar("Task")
Done = TypeVar("Done")

MAX_WORKERS = 1024
POLL_SECONDS = 1.0
"""A wait for a task lasts this long at a time, since on Windows Ctrl-C is not heard until a wait ends."""


@dataclass(frozen=True)
class Executor:
    """Runs tasks on `workers` workers. Without a `pool` they run here, one after another."""

    workers: int
    pool: futures.Executor | None = None
    losses: tuple[type[BaseException], ...] = ()
    """What the pool raises when it has lost a task for good."""
    check_alive: Callable[[], None] = lambda: None
    """Called now and then while nothing finishes. It raises if nothing ever will."""

    def map_unordered(self, function: Callable[[Task], Done], tasks: Iterable[Task]) -> Iterator[tuple[int, Done]]:
        """Yields (position of the task, `function(task)`) as each finishes.

        Tasks are drawn only as workers need them, so a long generator takes no more memory than a short one.
        A deque is emptied as it goes, and the caller may add to it on seeing a result.
        """
        positions, source = count(), tasks if isinstance(tasks, deque) else iter(tasks)

        def waiting() -> Iterator[tuple[int, Task]]:
            return ((next(positions), task) for task in (emptying(source) if isinstance(source, deque) else source))

        if self.pool is None:
            yield from ((index, function(task)) for index, task in waiting())
            return
        running: dict[futures.Future[Done], int] = {}
        try:
            while True:
                for index, task in islice(waiting(), 2 * self.workers - len(running)):
                    running[self.pool.submit(function, task)] = index
                if not running:
                    return
                while not (done := futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED).done):
                    self.check_alive()
                for finished in done:
                    yield running.pop(finished), finished.result()
        except self.losses as error:
            raise WorkerError(
                f"The workers were lost before they finished ({type(error).__name__}). "
                "They may have been stopped, or have run out of memory."
            ) from error
        except PicklingError as error:
            raise InputError(
                "Your constraints or policy hold something that cannot be sent to a worker, such as an open file. "
                "Leave it out, or pass workers=1."
            ) from error
        except ImportError as error:
            raise WorkerError(f"A worker could not load its task. {error}") from error


def emptying(queue: deque[Task]) -> Iterator[Task]:
    while queue:
        yield queue.popleft()


def worker_count(workers: int | None) -> int:
    """The number of local workers to use: by default, one for each core that this process may run on."""
    if workers is None:
        from loky import cpu_count

        return int(cpu_count())
    return whole_number("workers", workers, 1, MAX_WORKERS)


@contextmanager
def open_executor(workers: int | None = None, cluster: str | None = None) -> Iterator[Executor]:
    """An executor on the Dask scheduler at `cluster`, or else on `workers` local processes.

    Local processes end with the block, whatever they are doing.
    """
    processes = worker_count(workers)
    if cluster is not None:
        if find_spec("distributed") is None:
            raise InputError(
                "A cluster needs Dask, which is not installed. Install evbnet with its extra, evbnet[cluster]."
            )
        from .cluster import LOSSES, Cluster

        with Cluster(cluster) as pool:
            yield Executor(pool.wait_for_threads(), pool, LOSSES, pool.check_alive)
    elif processes > 1:
        from loky import BrokenProcessPool

        from .local import open_pool

        with open_pool(processes) as pool:
            yield Executor(processes, pool, (BrokenProcessPool,))
    else:
        yield Executor(1)
