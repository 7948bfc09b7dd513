"""Cover cuts: in each state, what a zone sends on its cheapest lanes ≤ min(its supply, those lanes' working room).

Mean flows let a zone's second-nearest site take all that the nearest misses, as if the two were never out together.
These cuts say how often they are. As with throughput cuts, one term of the minimum is picked in each group of states.
The groups are each shared outcome, with and without all of the lanes' open sites having failed. Where no capacity
binds, the cuts make the bound of a plan exact.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...network.states import Floats, Ints
from ..model.year import Year
from .partition import Stratum

_CUTS_IN_A_ZONE = 3


class Cover(NamedTuple):
    """The flow on `lanes` ≤ level + slopes · (open, fortified, backup) of their destinations."""

    lanes: Ints
    slopes: Floats
    level: float


def cover_cuts(
    year: Year, stratum: Stratum, design: Floats, lanes: Ints, flow: Floats, least: float
) -> Iterator[Cover]:
    """Those over `lanes` that `flow`, by lane, breaks by more than the share `least` of a zone's supply."""
    lanes = lanes[year.origin[lanes] >= year.sites]
    if not len(lanes):
        return
    lanes = lanes[np.lexsort((year.flow_cost[np.searchsorted(year.flow_lane, lanes)], year.origin[lanes]))]
    zones, starts, counts = np.unique(year.origin[lanes] - year.sites, return_index=True, return_counts=True)
    real = np.arange(counts.max()) < counts[:, None]
    table = lanes[np.minimum(starts[:, None] + np.arange(counts.max()), len(lanes) - 1)]
    site, shared = year.destination[table], stratum.shared
    opened, fortified, backup = design.reshape(3, -1)[:, site]
    own = stratum.uncertainty.own[site]
    first = np.zeros(table.size, dtype=bool)
    first[np.unique(np.arange(len(zones))[:, None] * year.sites + site, return_index=True)[1]] = True

    # Axes: shared outcome, zone, and the zone's lanes from the cheapest.
    room = year.lane_room(shared, table.ravel()).reshape(-1, *table.shape) * real
    standing = shared.down[:, site] < 1
    relied_on = standing & (opened - fortified > 0.5) & (own > 0)
    all_fail = np.cumprod(np.where(relied_on & first.reshape(table.shape), own, 1.0), axis=2)
    up_anyway, up_if_all_fail = standing * (1 - own), (standing & ~relied_on) * (1 - own)

    def working(up: Floats) -> Floats:
        return np.cumsum(room * (up * opened + (1 - up) * fortified) + (1 - up) * backup * real, axis=2)

    supply = (shared.surge * year.zone_supply)[:, zones, None]
    with_all_failed = all_fail * working(up_if_all_fail)
    otherwise = working(up_anyway) - with_all_failed
    short_if_failed, short_otherwise = with_all_failed < all_fail * supply, otherwise < (1 - all_fail) * supply
    most = np.minimum(with_all_failed, all_fail * supply) + np.minimum(otherwise, (1 - all_fail) * supply)
    excess = (np.cumsum(flow[table] * real, axis=1) - np.tensordot(shared.weight, most, 1)) * real
    # A cut is made as long as it can be without reaching a site that is open, so that it binds other plans too.
    last = np.append(opened[:, 1:] * real[:, 1:], np.ones((len(zones), 1)), axis=1) > 1e-6
    last |= np.arange(table.shape[1]) == counts[:, None] - 1
    excess = np.where(last, excess, 0.0)
    for z in np.flatnonzero(excess.max(axis=1) > least * year.zone_supply[zones] + 1e-7):
        for end in np.argsort(-excess[z])[:_CUTS_IN_A_ZONE]:
            if excess[z, end] > least * year.zone_supply[zones[z]] + 1e-7:
                at, within = (slice(None), z, end), (slice(None), z, slice(end + 1))
                on_all = shared.weight * short_otherwise[at]
                on_failed = shared.weight * all_fail[at] * (1.0 * short_if_failed[at] - short_otherwise[at])
                up = on_all[:, None] * up_anyway[within] + on_failed[:, None] * up_if_all_fail[within]
                out = (on_all + on_failed)[:, None] - up
                slopes = np.array([up * room[within], out * room[within], out]).sum(axis=1)
                yield Cover(table[z, : end + 1], slopes, float((shared.weight - on_all - on_failed) @ supply[:, z, 0]))
