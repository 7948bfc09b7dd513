"""Knowing when to stop: at a deadline, on a signal, or because the work is no longer wanted."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@dataclass
class Halt:
    """A cancellation token, which also counts work. Calling it says whether it or its parent wants a stop."""

    deadline: float = math.inf
    parent: Halt | None = None
    requested: bool = False
    stop: Callable[[], bool] | None = None
    """Once this has been true, the halt stays requested."""
    spent: float = 0.0
    """Nominal seconds of work done under it. They are counted from sizes and iterations, so any machine agrees."""

    def __call__(self) -> bool:
        if self.stop is not None and not self.requested and self.stop():
            self.requested = True
        return self.requested or time.monotonic() >= self.deadline or (self.parent is not None and self.parent())

    def spend(self, seconds: float) -> None:
        self.spent += seconds

    def seconds_left(self) -> float:
        own = 0.0 if self.requested else max(self.deadline - time.monotonic(), 0.0)
        return own if self.parent is None else min(own, self.parent.seconds_left())

    @classmethod
    def after(cls, seconds: float, parent: Halt | None = None) -> Halt:
        return cls(time.monotonic() + seconds, parent)


@contextmanager
def halting_on_signals(halt: Halt) -> Iterator[None]:
    """The first Ctrl-C, SIGTERM or SIGHUP asks for the best design so far. A second one acts as usual."""
    in_main = threading.current_thread() is threading.main_thread()
    usual = {number: signal.getsignal(number) for number in _SIGNALS if in_main}
    usual = {number: handler for number, handler in usual.items() if handler not in (signal.SIG_IGN, None)}

    def request(number: int, _: object) -> None:
        halt.requested = True
        signal.signal(number, usual[number])

    for number in usual:
        signal.signal(number, request)
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
