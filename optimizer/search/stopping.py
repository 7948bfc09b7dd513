"""Rules that end a search before its gap or its deadline. Any function of the search's state can be one."""

from collections.abc import Callable
from dataclasses import dataclass

from .state import SearchState

StoppingRule = Callable[[SearchState], bool]
"""It is asked before the first task and after each result. If it reads no real clock, the search is reproducible."""


@dataclass(frozen=True)
class EffortSpent:
    """Stops after some nominal seconds, but not before the search has made a design."""

    seconds: float

    def __call__(self, state: SearchState) -> bool:
        return state.clock > self.seconds and state.has_designed
