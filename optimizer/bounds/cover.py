"""Cover cuts: the least that a zone can expect to pay for its first leg and its penalties, given which sites are open.

Mean flows let a zone's second-nearest site take all that the nearest misses, as if the two were never out together.
Number a zone's lanes by cost, c(1) ≤ c(2) ≤ ..., and let the penalty be the last cost. If short(k) is the supply that
does not go on the first k lanes, then in each state

    paid = c(1) · supply + Σ (c(k + 1) − c(k)) · short(k),   and   short(k) ≥ max(supply − working(k), 0),

where working(k), the room of those k lanes into sites that work, is linear in the design. A cut picks one side of each
maximum in each group of states, and takes expectations. The groups are each shared outcome, with and without all the
exposed sites of those k lanes having failed. Where no capacity binds, the cut makes the bound of a plan exact.
"""

import numpy as np

from ...network.states import Flags, Floats, Ints
from ..model.year import Year
from .partition import Stratum

_MOST_ENTRIES = 3_000_000
"""No cuts are made for a stratum whose shared outcomes times lanes are more than this."""


class Covers:
    """The cover cuts of one stratum. They are worth making only for some `zones`.

    Those are the zones whose lanes can mostly take their whole supply, and only if no site can be filled from zones.
    """

    def __init__(self, year: Year, stratum: Stratum, usable: Flags) -> None:
        self._year, self._stratum, n = year, stratum, year.sites
        lanes = np.flatnonzero(usable & (year.origin >= n))
        zone, zones = year.origin[lanes] - n, len(year.zone_supply)
        roomy = np.bincount(zone, np.sign(year.lane_capacity[lanes] - 0.9 * year.zone_supply[zone]), zones) > 0
        inbound = np.minimum(np.bincount(year.destination[lanes], year.lane_capacity[lanes], n), year.supply.sum())
        ample = (year.capacity >= inbound * (1 - 1e-9)).all()
        affordable = not stratum.is_one_state and len(stratum.shared) * len(lanes) <= _MOST_ENTRIES
        kept = roomy[zone] & ample & affordable
        self.decisive = bool(kept.all() and not year.lane_cost[usable & (year.origin < n)].any())
        """Whether the first leg is all that costs and every zone is covered, so that lanes need no tying to sites."""
        lanes = lanes[kept]
        lanes = lanes[np.lexsort((year.lane_cost[lanes], year.origin[lanes]))]
        self.zones, starts, counts = np.unique(year.origin[lanes] - n, return_index=True, return_counts=True)
        self.penalty: Floats = np.full(zones, np.inf)
        np.minimum.at(self.penalty, year.supply_zone, year.penalty)
        self._real = np.arange(counts.max(initial=1)) < counts[:, None]
        self._lanes: Ints = lanes[np.minimum(starts[:, None] + np.arange(self._real.shape[1]), len(lanes) - 1)]
        last = self.penalty[self.zones, None]
        self._cost = np.hstack([np.where(self._real, np.minimum(year.lane_cost[self._lanes], last), last), last])

    def cuts(self, design: Floats) -> tuple[Floats, Floats]:
        """For each zone, slopes over (open, fortified, backup) and a level: slopes · design + what it pays ≥ level.

        A lane counts at `Year.lane_cost`, and nothing counts at more than the zone's `penalty`.
        """
        year, shared, real, zones = self._year, self._stratum.shared, self._real, len(self.zones)
        site = year.destination[self._lanes]
        opened, fortified, backup = (design[at][site] for at in (year.part.open, year.part.fortified, year.part.backup))
        own, exposed = self._stratum.uncertainty.own[site], opened - fortified
        pair, first = np.arange(zones)[:, None] * year.sites + site, np.zeros(site.size, dtype=bool)
        first[np.unique(pair, return_index=True)[1]] = True

        # From here the first axis is the shared outcome.
        room = year.lane_room(shared, self._lanes.ravel()).reshape(-1, *site.shape) * real
        up, safe = (shared.down < 1)[:, site] * (1 - own), (shared.breached < 1)[:, site]
        supply, weight = (shared.surge * year.zone_supply)[:, self.zones, None], shared.weight[:, None, None]

        def working(up: Floats) -> Floats:
            """The mean room of the first k lanes, if exposed sites are up with those chances."""
            return np.cumsum(room * (up * exposed + safe * fortified) + (1 - up) * backup * real, axis=2)

        def from_here_on(short: Floats) -> Floats:
            """What a unit of room on each lane saves, given the chance that each k lanes count as falling short."""
            return np.cumsum((short * np.diff(self._cost))[:, :, ::-1], axis=2)[:, :, ::-1]

        relied_on = (exposed > 0.5) & (own > 0)
        # `short` is what a unit of room saves, over all states, and `while_up` over those in which its site is up.
        # Where the relied-on sites have all failed, the side of the maximum may differ: `failed` corrects for that.
        if relied_on.any():
            all_fail = np.cumprod(np.where(relied_on & first.reshape(site.shape) & (up > 0), own, 1.0), axis=2)
            with_all_failed = all_fail * working(up * ~relied_on)
            otherwise = working(up) - with_all_failed < (1 - all_fail) * supply * (1 - 1e-9)
            if_failed = with_all_failed < all_fail * supply * (1 - 1e-9)
            always, failed = (from_here_on(weight * s) for s in (otherwise, all_fail * (1.0 * if_failed - otherwise)))
            short, while_up = always + failed, up * (always + failed * ~relied_on)
        else:
            short = from_here_on(weight * (working(up) < supply * (1 - 1e-9)))
            while_up = up * short
        by_lane = while_up * room, (safe * short - while_up) * room, (short - while_up) * real
        slopes = [np.bincount(pair.ravel(), part.sum(axis=0).ravel(), zones * year.sites) for part in by_lane]
        level = (supply * (short[:, :, :1] + weight * self._cost[:, :1])).sum(axis=(0, 2))
        return np.hstack([part.reshape(zones, -1) for part in slopes]), level
