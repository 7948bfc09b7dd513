"""Where tasks run: in this process, in local processes, or on a Dask cluster."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import count, islice
from typing import Any, TypeVar

from ...network.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

MAX_WORKERS = 1024
CONNECT_SECONDS = 3
JOIN_SECONDS = 30
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerError(RuntimeError):
    """A worker or the cluster was lost before its tasks were done."""


@dataclass(frozen=True)
class Executor:
    """Runs tasks on `workers` workers. Without a `pool` they run here, one after another."""

    workers: int
    pool: futures.Executor | None = None
    losses: tuple[type[BaseException], ...] = ()
    """What the pool raises when it has lost a task for good."""

    def map_unordered(
        self, function: Callable[[Task], Outcome], tasks: Iterable[Task]
    ) -> Iterator[tuple[int, Outcome]]:
        """Yields (position of the task, `function(task)`) as each finishes.

        Tasks are drawn only as workers need them, so a long generator takes no more memory than a short one.
        A deque is emptied as it goes, and the caller may add to it on seeing an outcome.
        """
        positions, source = count(), tasks if isinstance(tasks, deque) else iter(tasks)

        def waiting() -> Iterator[tuple[int, Task]]:
            return ((next(positions), task) for task in (emptying(source) if isinstance(source, deque) else source))

        if self.pool is None:
            yield from ((index, function(task)) for index, task in waiting())
            return
        running: dict[futures.Future[Outcome], int] = {}
        try:
            while True:
                for index, task in islice(waiting(), 2 * self.workers - len(running)):
                    running[self.pool.submit(function, task)] = index
                if not running:
                    return
                for finished in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                    yield running.pop(finished), finished.result()
        except self.losses as error:
            raise WorkerError(
                f"The workers were lost before they finished ({type(error).__name__}). "
                "They may have been stopped, or have run out of memory."
            ) from error


def emptying(queue: deque[Task]) -> Iterator[Task]:
    while queue:
        yield queue.popleft()


def worker_count(workers: int | None) -> int:
    """The number of local workers to use: by default, one for each core that this process may run on."""
    if workers is None:
        from loky import cpu_count

        return int(cpu_count())
    if isinstance(workers, bool) or not hasattr(workers, "__index__") or not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers is {workers!r}; it must be a whole number from 1 to {MAX_WORKERS:,}.")
    return int(workers)


@contextmanager
def open_executor(workers: int | None = None, cluster: str | None = None) -> Iterator[Executor]:
    """An executor on the Dask scheduler at `cluster`, or else on `workers` local processes.

    Local processes end with the block, whatever they are doing.
    """
    processes = worker_count(workers)
    if cluster is not None:
        with _on_cluster(cluster) as executor:
            yield executor
    elif processes > 1:
        with _on_processes(processes) as executor:
            yield executor
    else:
        yield Executor(1)


@contextmanager
def _on_processes(workers: int) -> Iterator[Executor]:
    # loky starts fresh interpreters, since a fork after a threaded HiGHS solve hangs. Unlike multiprocessing's
    # spawn it does not run the caller's script again, and it can send a policy that was defined in a notebook.
    from loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, initializer=_prepare_worker, initargs=(os.getpid(),), env=_ONE_THREAD)
    try:
        with _holding_ctrl_c():
            pool.submit(int)  # the first task starts the workers
        yield Executor(workers, pool, (BrokenProcessPool,))
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _holding_ctrl_c() -> Iterator[None]:
    """A process started in the block never hears Ctrl-C, even before it is able to ignore it."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # or its start, along with the first worker's, would lift the hold
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)


def _prepare_worker(parent: int) -> None:
    """Leaves Ctrl-C to the parent, and ends this worker if the parent dies without having ended it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":  # only there does an orphan get a new parent
        threading.Thread(target=watch, daemon=True).start()
        _load_pyomo_lock()


def _load_pyomo_lock() -> None:
    """Pyomo makes a lock on import. Under any start method but fork, Python warns of a leak when its owner is ended."""
    import multiprocessing

    usual = multiprocessing.get_start_method()
    multiprocessing.set_start_method("fork", force=True)
    import pyomo.common.dependencies  # noqa: F401

    multiprocessing.set_start_method(usual, force=True)


@contextmanager
def _on_cluster(address: str) -> Iterator[Executor]:
    with _connect(address) as client:
        from distributed import KilledWorker

        try:
            client.wait_for_workers(1, timeout=JOIN_SECONDS)
        except TimeoutError:
            raise InputError(f"No worker joined the Dask scheduler at {address} in {JOIN_SECONDS} s.") from None
        threads = sum(client.nthreads().values())
        yield Executor(max(threads, 1), client.get_executor(pure=False), (KilledWorker, futures.CancelledError))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A cluster needs Dask, which is not installed. Install evbnet with its extra, evbnet[cluster]."
        ) from None
    example = "A scheduler's address looks like tcp://HOST:8786"
    if not address.strip():
        raise InputError(f"The cluster's address is empty. {example}.")
    # Made in two steps so that one that fails can be closed. Left to the garbage collector, it can deadlock the next.
    client = Client.__new__(Client)
    try:
        with ExitStack() as failing:
            failing.callback(client.close)
            client.__init__(address, timeout=CONNECT_SECONDS, set_as_default=False)
            failing.pop_all()
        return client
    except OSError:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address, and that `dask scheduler` runs there."
        ) from None
    except ValueError as error:
        raise InputError(f"'{address}' is not a cluster's address: {error}. {example}.") from None
