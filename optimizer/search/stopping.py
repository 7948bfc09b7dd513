"""Rules for when a search ends. Any function of the search's state can be one."""

from collections.abc import Callable
from dataclasses import dataclass

from ..halt import Halt
from .state import SearchState

StoppingRule = Callable[[SearchState], bool]
"""It is asked before the first task and after each result. If it reads no real clock, the search is reproducible."""


class GapReached:
    """Stops once the bound puts the incumbent within the gap."""

    def __call__(self, state: SearchState) -> bool:
        return state.gap_reached


@dataclass(frozen=True)
class Halted:
    """Stops at a deadline or on a signal."""

    halt: Halt

    def __call__(self, state: SearchState) -> bool:
        return self.halt()


@dataclass(frozen=True)
class EffortSpent:
    """Stops after some nominal seconds, but not before the search has made a design."""

    seconds: float

    def __call__(self, state: SearchState) -> bool:
        return state.clock > self.seconds and state.has_designed
