"""Workers on a Dask cluster, which must stay alive and run the same code as this process."""

import time
from collections.abc import Callable
from concurrent import futures
from pickle import PicklingError
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker

from ...network.errors import InputError
from .workers import CODE, WorkerError

CONNECT_SECONDS = 3
JOIN_SECONDS = 30
"""How long a scheduler may be without a worker, at the start or after losing its last."""
LOSSES = (KilledWorker, futures.CancelledError)
_EXAMPLE = "A scheduler's address looks like tcp://HOST:8786"


class _Client(Client):
    def __init__(self, address: str) -> None:
        """One that fails is closed at once. Left to the garbage collector, it can deadlock the next."""
        try:
            super().__init__(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except BaseException:
            self.close()
            raise


class Cluster(futures.Executor):
    def __init__(self, address: str) -> None:
        self._address, self._client = address, _connect(address)
        self._pool = self._client.get_executor(pure=False)
        self._staffed = time.monotonic()

    def wait_for_threads(self) -> int:
        """The number of tasks that can run at once, as soon as there is a worker and all have passed their check."""
        try:
            self._client.wait_for_workers(1, timeout=JOIN_SECONDS)
        except TimeoutError:
            raise InputError(f"No worker joined the Dask scheduler at {self._address} in {JOIN_SECONDS} s.") from None
        for answer in self._client.run(_sealed(int), on_error="return").values():
            if isinstance(answer, Exception) and not isinstance(answer, OSError):  # one that has left does no harm
                raise WorkerError(str(answer))
        return max(sum(self._client.nthreads().values()), 1)

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> futures.Future[Any]:  # type: ignore[override]
        return self._pool.submit(_sealed(function, *arguments))

    def check_alive(self) -> None:
        """Dask itself would wait for ever for a new worker."""
        try:
            if self._client.nthreads():
                self._staffed = time.monotonic()
        except (OSError, RuntimeError, AttributeError) as error:  # the last, once the client has closed itself
            raise WorkerError(f"The Dask scheduler at {self._address} no longer answers.") from error
        if time.monotonic() - self._staffed > JOIN_SECONDS:
            raise WorkerError(
                f"The Dask scheduler at {self._address} lost its last worker, and none joined in {JOIN_SECONDS} s."
            )

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._client.close()


def _sealed(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """The call, as a function that needs no evbnet to travel, and that unpacks itself only among the same code."""
    try:
        packed, ours = cloudpickle.dumps((function, arguments)), CODE
    except TypeError as error:  # as for a lock
        raise PicklingError(str(error)) from error

    def evbnet_task() -> Any:
        import pickle
        import platform
        from importlib import import_module

        try:
            theirs = import_module("evbnet.experiments.execution.workers").CODE
        except ImportError:
            theirs = None
        if theirs != ours:
            raise ImportError(
                f"A Dask worker on {platform.node()} runs another version of evbnet or of HiGHS, or none. "
                "Install the same on every machine, and start the workers again."
            )
        function, arguments = pickle.loads(packed)
        return function(*arguments)

    return evbnet_task


def _connect(address: str) -> Client:
    if not address.strip():
        raise InputError(f"The cluster's address is empty. {_EXAMPLE}.")
    try:
        return _Client(address)
    except OSError:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address, and that `dask scheduler` runs there."
        ) from None
    except ValueError as error:
        raise InputError(f"'{address}' is not a cluster's address: {error}. {_EXAMPLE}.") from None
