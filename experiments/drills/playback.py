"""One run place by place and lane by lane, for playing on a map."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...network.case import LaneKey
from ...network.statistics import NEGLIGIBLE

if TYPE_CHECKING:
    from ...simulator.model import NetworkModel


class Playback:
    """A row is left out where nothing waits or moves and all capacity is up."""

    def __init__(self) -> None:
        self.places: list[tuple[int, str, float, float]] = []
        self.lanes: list[tuple[int, str, str, str, float, float]] = []
        self._carried: dict[LaneKey, float] = {}

    def record(self, model: NetworkModel) -> None:
        """At the end of each day."""
        for place in (*model.zones.values(), *model.facilities.values()):
            if (waiting := place.waiting) > NEGLIGIBLE or place.capacity_share < 1:
                self.places.append((model.day, place.name, waiting, place.capacity_share))
        before, self._carried = self._carried, dict(model.ledger.carried)
        for carrier in model.carriers.values():
            for lane, (_, allowance) in carrier.lanes.items():
                if (flow := self._carried.get(lane, 0.0) - before.get(lane, 0.0)) or allowance.working < 1:
                    self.lanes.append((model.day, *lane, flow, allowance.working))
