"""Where each place is drawn: by its coordinates if the network has them, and otherwise in a tier for its kind."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...network.case import Facility, LaneKey, Zone
from ...network.states import Floats
from ..views import NetworkView, position

SMALLEST_SPAN = 0.02
"""Degrees."""
MOST_COLUMNS = 6
"""Tiers that fit side by side with their names. More are drawn as rows."""
CLEARANCE = 16
"""The points by which a lane should miss a site that it bypasses."""
NOWHERE = np.zeros((0, 2))


@dataclass(frozen=True)
class Placement:
    at: dict[str, Floats]
    """Longitude and latitude; or a tier's number and a height from 0 to 1; or, in rows, both as shares of the plot.

    On a map, a site that is never open may have no position.
    """
    tiers: Sequence[Sequence[str]] = ()
    """The zones, then the sites of each kind, in the order in which they are drawn. Empty on a map."""
    bypassed: Collection[str] = ()
    """The sites in tiers that not every route passes through."""

    @property
    def in_rows(self) -> bool:
        return len(self.tiers) > MOST_COLUMNS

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

    @property
    def extent(self) -> Floats:
        """The map's width and height, both in degrees of latitude."""
        return self.span * [self.squeeze, 1]

    def bows(self, lanes: Iterable[LaneKey], per_point: Floats) -> dict[LaneKey, float]:
        """How far each lane bends, as a share of its length. That parts the carriers on one pair, and keeps a lane
        that skips a tier from seeming to call at a site in its way. `per_point` is a point's length along each axis.
        """
        tier = {name: i for i, names in enumerate(self.tiers) for name in names}
        seen: Counter[tuple[str, ...]] = Counter()
        bows = {}
        for lane in lanes:
            start, end = self.at[lane.origin], self.at[lane.destination]
            parting = 0.07 * seen[lane[:2]]
            seen[lane[:2]] += 1
            if not self.tiers:
                bows[lane] = 0.14 + parting
                continue
            skipped = range(tier[lane.origin] + 1, tier[lane.destination])
            across = 0 if self.in_rows else 1
            inwards = (0.15 if start[across] + end[across] < 1 else -0.15) * bool(skipped)
            choices = [inwards * times + parting for times in (1, -1, 0, 1.7, -1.7, 2.5, -2.5, 3.5, -3.5)]
            in_the_way = np.array([self.at[name] for name in self.bypassed if tier[name] in skipped])
            bows[lane] = _clearest(start, end, choices, in_the_way, per_point) if len(in_the_way) else choices[0]
        return bows


def course(start: Floats, end: Floats, bow: float, per_point: Floats, points: int = 16) -> Floats:
    """Points along a lane, which is a quadratic curve."""
    along = np.linspace(0, 1, points)[:, None]
    across = ((end - start) / per_point)[::-1] * [-1, 1] * per_point
    return np.asarray(start + (end - start) * along + 2 * across * bow * along * (1 - along))


def _clearest(start: Floats, end: Floats, bows: Sequence[float], sites: Floats, per_point: Floats) -> float:
    """The first of the bows that misses all the sites by CLEARANCE, or else the one that misses them by most."""

    def clearance(bow: float) -> float:
        apart = (course(start, end, bow, per_point, 64)[:, None] - sites) / per_point
        return min(float(np.linalg.norm(apart, axis=2).min()), CLEARANCE)

    return max(bows, key=clearance)


def place_network(views: Sequence[NetworkView]) -> Placement:
    case = views[0].case
    opened = {name for view in views for name in view.opened}
    places: list[Zone | Facility] = [*case.zones, *case.facilities]
    needed = {position(place) for place in places if isinstance(place, Zone) or place.name in opened}
    if None in needed or len(needed) < 2:
        return _in_tiers(views)
    at = {place.name: np.array(point, dtype=float) for place in places if (point := position(place))}
    longitudes = np.array([point[0] for point in at.values()])
    if np.ptp(longitudes % 360) < np.ptp(longitudes) - 1e-6:  # the network straddles the 180th meridian
        for spot in at.values():
            spot[0] %= 360
    return Placement(at)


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


def _in_tiers(views: Sequence[NetworkView]) -> Placement:
    """Each tier is ordered so that a place lies level with the places it trades with."""
    case = views[0].case
    chain = views[0].chain
    tiers = [list(case.zone_index), *([s.name for s in case.facilities if s.kind == kind] for kind in chain.kinds)]
    partners = defaultdict(list)
    for view in views:
        for lane in view.flows:
            weight = view.mass(lane) + 1e-6
            partners[lane.origin].append((lane.destination, weight))
            partners[lane.destination].append((lane.origin, weight))

    def levels(tier: list[str]) -> dict[str, float]:
        return {name: 1 - (i + 0.5) / len(tier) for i, name in enumerate(tier)}

    def pull(name: str) -> float:
        total = sum(weight for _, weight in partners[name])
        return sum(level[other] * weight for other, weight in partners[name]) / total if total else level[name]

    level = {name: height for tier in tiers for name, height in levels(tier).items()}
    for tier in tiers * 6:
        tier.sort(key=pull, reverse=True)
        level |= levels(tier)
    at = {name: np.array([x, level[name]]) for x, tier in enumerate(tiers) for name in tier}
    if len(tiers) > MOST_COLUMNS:
        at = {name: np.array([1 - height, 1 - (x + 0.5) / len(tiers)]) for name, (x, height) in at.items()}
    unavoidable = {stage.kinds for stage in chain.stages if stage.least_load > 0}
    return Placement(at, tiers, [site.name for site in case.facilities if (site.kind,) not in unavoidable])
