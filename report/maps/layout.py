"""Where each place is drawn: by its coordinates if the network has them, and otherwise in a column for its tier."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...network.case import Facility, LaneKey, Zone
from ...network.paper_chain import Kind
from ...network.states import Floats
from ..views import View, position

SMALLEST_SPAN = 0.02
"""Degrees."""
NOWHERE = np.zeros((0, 2))


@dataclass(frozen=True)
class Layout:
    at: dict[str, Floats]
    """Longitude and latitude; or a tier's number, and a height from 0 to 1. A site that is never open may lack one."""
    columns: list[list[str]]
    """The zones, then each tier, from the top. Empty on a map."""

    @property
    def corners(self) -> tuple[Floats, Floats]:
        points = np.array(list(self.at.values())).reshape(-1, 2)
        return points.min(axis=0, initial=math.inf), points.max(axis=0, initial=-math.inf)

    @property
    def middle(self) -> Floats:
        return sum(self.corners, np.zeros(2)) / 2

    @property
    def squeeze(self) -> float:
        """The length of a degree of longitude in the middle of the map, in degrees of latitude."""
        return max(math.cos(math.radians(self.middle[1])), 0.1)

    @property
    def span(self) -> Floats:
        low, high = self.corners
        return np.maximum(high - low, SMALLEST_SPAN)

    def bows(self, lanes: Iterable[LaneKey]) -> dict[LaneKey, float]:
        """How far each lane bends, as a share of its length. That parts the carriers on one pair, and keeps a lane
        that skips a tier from seeming to call at a site in its way.
        """
        seen: Counter[tuple[str, ...]] = Counter()
        bows = {}
        for lane in lanes:
            start, end = self.at[lane.origin], self.at[lane.destination]
            inwards = (0.15 if start[1] + end[1] < 1 else -0.15) * (end[0] - start[0] > 1)
            bows[lane] = float(inwards if self.columns else 0.14) + 0.07 * seen[lane[:2]]
            seen[lane[:2]] += 1
        return bows


def lay_out(views: Sequence[View]) -> Layout:
    case, opened = views[0].case, {name for view in views for name in view.opened}
    places: list[Zone | Facility] = [*case.zones, *case.facilities]
    needed = {position(place) for place in places if isinstance(place, Zone) or place.name in opened}
    if None in needed or len(needed) < 2:
        return _in_tiers(views)
    at = {place.name: np.array(point, dtype=float) for place in places if (point := position(place))}
    longitudes = np.array([point[0] for point in at.values()])
    if np.ptp(longitudes % 360) < np.ptp(longitudes) - 1e-6:  # the network straddles the 180th meridian
        for spot in at.values():
            spot[0] %= 360
    return Layout(at, [])


def fanned_out(points: Floats, radii: Floats, fixed: Floats = NOWHERE) -> Floats:
    """How far to move symbols that would hide each other, as those in one city do, or would hide a `fixed` point.

    All are in one unit, such as pixels.
    """
    turn = 2.4 * np.arange(len(points))  # the golden angle, so that no two start on one spot
    moved = points + 0.01 * np.column_stack([np.cos(turn), np.sin(turn)])
    apart = (radii[:, None] + np.append(radii, np.full(len(fixed), 4.0))[None])[..., None]
    for _ in range(min(30, 2_000_000 // max(apart.size, 1))):
        between = moved[:, None] - np.vstack([moved, fixed])[None]
        distance = np.linalg.norm(between, axis=2, keepdims=True)
        moved += (between / np.maximum(distance, 1e-9) * np.maximum(apart - distance, 0)).sum(axis=1) * 0.3
    return moved - points


def _in_tiers(views: Sequence[View]) -> Layout:
    """Each column is ordered so that a place lies level with the places it trades with."""
    case = views[0].case
    columns = [[zone.name for zone in case.zones], *([s.name for s in case.facilities if s.kind is k] for k in Kind)]
    partners = defaultdict(list)
    for view in views:
        for lane in view.flows:
            weight = view.packs(lane) + 1e-6
            partners[lane.origin].append((lane.destination, weight))
            partners[lane.destination].append((lane.origin, weight))

    def levels(column: list[str]) -> dict[str, float]:
        return {name: 1 - (i + 0.5) / len(column) for i, name in enumerate(column)}

    def pull(name: str) -> float:
        total = sum(weight for _, weight in partners[name])
        return sum(level[other] * weight for other, weight in partners[name]) / total if total else level[name]

    level = {name: height for column in columns for name, height in levels(column).items()}
    for column in columns * 6:
        column.sort(key=pull, reverse=True)
        level |= levels(column)
    return Layout({name: np.array([x, level[name]]) for x, column in enumerate(columns) for name in column}, columns)
