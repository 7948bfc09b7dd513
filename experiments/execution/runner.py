"""Running a job's tasks: in this process, in local processes or on a Dask cluster, with progress and resuming."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from pickle import PicklingError
from typing import Any, TypeVar

from ...network.errors import InputError
from .batches import load_engine
from .designs import FoundDesigns
from .folder import claim
from .store import Record, Store, Task
from .time_budget import TimeBudget
from .workers import POLL_SECONDS, WorkerError, worker_count

Item = TypeVar("Item")
Done = TypeVar("Done")
Progress = Callable[[str, int, int], None]
"""It is called with a label, how much of that work is done, and how much there is."""

WORTH_WORKERS_SECONDS = 5.0
"""A worker takes a second or two to import Mesa and Pyomo."""


class Runner(ExitStack):
    """Runs tasks, which are calls without arguments: here until it has workers, and then on those.

    `workers` is the number of local processes, or None for one for each core. The workers end with the runner's `with`
    block, whatever they are doing. With a `folder`, each `Task` is kept there as it finishes, and is never run again.
    """

    def __init__(self, workers: int | None = 1, progress: Progress | None = None, folder: Path | None = None) -> None:
        super().__init__()
        self.workers = worker_count(workers)
        self.store = Store(folder and folder / "cells")
        self.found = FoundDesigns(folder)
        self.subject = ""
        """It is put before each label of progress."""
        self.resumed = 0
        """How many tasks were found finished in the folder."""
        self._workers_were_given = workers is not None
        self._progress = progress
        self._time_budget: TimeBudget | None = None
        self._pool: futures.Executor | None = None
        self._losses: tuple[type[BaseException], ...] = ()
        """What the pool raises when it has lost a task for good."""
        self._check_alive: Callable[[], None] = lambda: None
        """It is called now and then while nothing finishes, and raises if nothing ever will."""

    def start_workers(self, cluster: str | None = None) -> None:
        """Connects to the Dask scheduler at `cluster`, or else starts the local processes, if there are several."""
        if cluster is not None:
            if find_spec("distributed") is None:
                raise InputError(
                    "A cluster needs Dask, which is not installed. Install evbnet with its extra, evbnet[cluster]."
                )
            from .cluster import LOSSES, Cluster

            self._pool = self.enter_context(Cluster(cluster))
            self._losses = LOSSES
            self._check_alive = self._pool.check_alive
            self.workers = self._pool.wait_for_threads()
        elif self.workers > 1:
            from loky import BrokenProcessPool

            from .local import open_pool

            self._pool = self.enter_context(open_pool(self.workers))
            self._losses = (BrokenProcessPool,)

    def limit_time(self, seconds: float, started: float) -> None:
        """Starts to count down `seconds_left` from that limit, which runs from `started` on the monotonic clock."""
        self._time_budget = TimeBudget(self.store, self.workers, seconds, started)

    @property
    def seconds_left(self) -> float:
        """What was left of the time limit when `finish` last returned. A resumed job sees what the first run saw."""
        return self._time_budget.left if self._time_budget else math.inf

    def map(
        self, label: str, function: Callable[[Item], Done], items: Iterable[Item], sizes: Sequence[int]
    ) -> Iterator[Done]:
        """Yields `function(item)` for each item in order. `sizes` is what each adds to the progress.

        Unless their number was given, workers start only once the first items show that the rest will repay that.
        """

        def tasks() -> Iterator[Callable[[], Done]]:
            if self._pool is None and not self._workers_were_given:
                load_engine()  # so that its import is not taken for the length of a task
            started = time.perf_counter()
            for position, item in enumerate(items):
                left = len(sizes) - position
                seconds = (time.perf_counter() - started) / position * left if position else 0.0
                if self._pool is None and left > 1 and (self._workers_were_given or seconds > WORTH_WORKERS_SECONDS):
                    self.start_workers()
                yield partial(function, item)

        return self._in_order(label, tasks(), sizes if sum(sizes) > 1 else [0] * len(sizes))

    def quietly(self, function: Callable[[Item], Done], items: Sequence[Item]) -> Iterator[Done]:
        """This is `map` for light work: it reports no progress, and uses workers only if they have started."""
        if self._pool is None or len(items) < 2:
            return map(function, items)
        return self.map("", function, items, [0] * len(items))

    def finish(self, tasks: Sequence[Task], label: str) -> list[Record]:
        """Runs the tasks, and returns their records in order."""
        records = list(self._in_order(label, tasks, [1] * len(tasks)))
        if self._time_budget:
            self._time_budget.spend_on(tasks)
        return records

    def work_through(self, tasks: Iterable[tuple[Item, Callable[[], Done]]]) -> Iterator[tuple[Item, Done]]:
        """Takes pairs of a key and a task, and yields each key with its task's result as that finishes.

        Tasks are drawn only as workers need them, so a long generator takes no more memory than a short one.
        A deque is emptied as it goes, and the caller may add to it on seeing a result.
        """
        source = tasks if isinstance(tasks, deque) else iter(tasks)
        running: dict[futures.Future[Any], tuple[Item, Callable[[], Done]]] = {}
        while True:
            for key, task in _emptying(source) if isinstance(source, deque) else source:
                if isinstance(task, Task) and (kept := self.store.read(self.store.key(task))) is not None:
                    self.resumed += 1
                    yield key, kept
                elif self._pool is None:
                    yield key, self._keep(task, task())
                else:
                    with self._explaining_failures():
                        running[self._pool.submit(task)] = key, task
                if len(running) >= 2 * self.workers:
                    break
            if not running:
                return
            with self._explaining_failures():
                while not (done := futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED).done):
                    self._check_alive()
                finished = next(future for future in running if future in done)
                result = finished.result()
            key, task = running.pop(finished)
            yield key, self._keep(task, result)

    def report(self, label: str, done: int, total: int) -> None:
        """Passes on the progress of some work, unless there is none to do."""
        if self._progress and total:
            self._progress(f"{self.subject}: {label}" if self.subject else label, done, total)

    def _keep(self, task: object, result: Any) -> Any:
        return self.store.write(self.store.key(task), result) if isinstance(task, Task) else result

    def _in_order(self, label: str, tasks: Iterable[Callable[[], Done]], sizes: Sequence[int]) -> Iterator[Done]:
        total = sum(sizes)
        done = following = 0
        early: dict[int, Done] = {}
        self.report(label, done, total)
        for position, result in self.work_through(enumerate(tasks)):
            done += sizes[position]
            self.report(label, done, total)
            early[position] = result
            while following in early:
                yield early.pop(following)
                following += 1

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except self._losses as error:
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


@contextmanager
def open_runner(workers: int | None, cluster: str | None, progress: Progress | None) -> Iterator[Runner]:
    """A runner for a job that keeps nothing. A cluster is reached at once, and local workers start when needed."""
    with Runner(workers, progress) as runner:
        if cluster is not None:
            runner.start_workers(cluster)
        yield runner


@contextmanager
def open_study(
    workers: int | None, cluster: str | None, progress: Progress | None, folder: str | Path | None, overwrite: bool
) -> Iterator[Runner]:
    """A runner for a long job, whose workers start at once. A failure gets a note of what is kept in `folder`."""
    runner = Runner(workers, progress, None if folder is None else claim(folder, overwrite))
    try:
        with runner:
            runner.start_workers(cluster)
            yield runner
    except BaseException as failure:
        if (kept := runner.store.folder) and any(kept.glob("*.json")):
            runner.found.rescue(failure)
            failure.add_note(f"Finished work is kept in {kept}.")
        raise


def _emptying(queue: deque[Item]) -> Iterator[Item]:
    while queue:
        yield queue.popleft()
