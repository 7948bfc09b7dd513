"""Knowing when to stop: at a deadline, on Ctrl-C, or because the work is no longer wanted."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Halt:
    """Call it to ask whether to stop. It also says so whenever its parent does."""

    deadline: float = math.inf
    parent: Halt | None = None
    requested: bool = False

    def __call__(self) -> bool:
        return self.requested or time.monotonic() >= self.deadline or (self.parent is not None and self.parent())

    def seconds_left(self) -> float:
        own = 0.0 if self.requested else max(self.deadline - time.monotonic(), 0.0)
        return own if self.parent is None else min(own, self.parent.seconds_left())

    @classmethod
    def after(cls, seconds: float, parent: Halt | None = None) -> Halt:
        return cls(time.monotonic() + seconds, parent)


@contextmanager
def halting_on_ctrl_c(halt: Halt) -> Iterator[None]:
    """The first Ctrl-C asks for the best design so far. A second one stops the program as usual."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return

    def request(*_: object) -> None:
        halt.requested = True
        signal.signal(signal.SIGINT, usual)

    signal.signal(signal.SIGINT, request)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
