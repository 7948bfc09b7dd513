"""What a policy sees, and what it answers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from ...network.case import LaneKey
from ..routes import Route


@dataclass(frozen=True, slots=True)
class View:
    """What has been reported to the coordinator by the time of a dispatch. It is a copy, and holds nothing to come."""

    day: int
    share: float
    """The part of the horizon that this dispatch's capacity stands for."""
    elapsed: float
    """The part of the horizon that has passed, today included."""
    backlog: Mapping[str, float]
    """The batteries that wait in each zone."""
    expiring: Mapping[str, float]
    """Those of them that will be unrecycled if they are not collected now."""
    stock: Mapping[tuple[str, str], float]
    """By (facility, cargo): what has to be sent on, apart from what this dispatch's loads will yield."""
    room: Mapping[str, float]
    """The capacity that each facility has left for new loads in this period."""
    lane_room: Mapping[LaneKey, float]
    carried: Mapping[LaneKey, float]
    """What each lane has carried so far. A lane that has carried nothing is left out."""
    routes: tuple[Route, ...]
    yields: Mapping[str, Mapping[str, float]]
    """What processing one unit of each cargo gives on average, such as `yields["batteries"]["l1"]`."""
    penalty: float
    whole_packs: bool


@runtime_checkable
class Policy(Protocol):
    """Plans a dispatch. Each run gets its own deep copy, so a policy may keep notes between dispatches."""

    def plan(self, view: View) -> Mapping[Route, float]:
        """The amount to send on each of `view.routes` in this period, on every leg. A route left out gets nothing."""
        ...
