"""Worker processes on this machine.

loky starts fresh interpreters, since a fork after a threaded HiGHS solve hangs. Unlike multiprocessing's spawn it does
not run the caller's script again, and it can send a policy that was defined in a notebook.
"""

import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker

from loky import ProcessPoolExecutor
from loky.backend.context import LokyContext
from loky.backend.process import LokyProcess

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_STOP_SIGNALS = {getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)}


class _Worker(LokyProcess):
    def kill(self) -> None:
        """loky falls back on this where it finds neither psutil nor pgrep, but its own processes lack it."""
        with suppress(OSError):
            os.kill(self.pid, getattr(signal, "SIGKILL", signal.SIGTERM))


class _Context(LokyContext):
    Process = _Worker


@contextmanager
def open_pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """The processes end with the block, whatever they are doing."""
    warnings.filterwarnings("ignore", "Failed to kill subprocesses", module="loky")  # a worker has none
    with _holding_signals():
        if os.name == "posix":
            resource_tracker.ensure_running()  # its start lifts the hold, so it cannot start with the workers
        pool = ProcessPoolExecutor(
            workers, context=_Context(), initializer=_prepare_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )
    try:
        with _holding_signals():
            pool.submit(int)  # the first task starts the workers
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _holding_signals() -> Iterator[None]:
    """A process started in the block never hears a signal to stop, even before it is able to ignore one."""
    if os.name != "posix":
        yield
        return
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)


def _prepare_worker(parent: int) -> None:
    """Leaves stopping to the parent, and ends this worker if the parent dies without having ended it."""
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":  # only there does an orphan get a new parent
        threading.Thread(target=watch, daemon=True).start()
        _load_pyomo_lock()


def _load_pyomo_lock() -> None:
    """Pyomo makes a lock on import. Under any start method but fork, Python warns of a leak when its owner is ended."""
    usual = multiprocessing.get_start_method()
    multiprocessing.set_start_method("fork", force=True)
    import pyomo.common.dependencies  # noqa: F401

    multiprocessing.set_start_method(usual, force=True)
