"""The routing stage averaged over a stratum of states, as one block of a linear programme.

The average of feasible routings is feasible for the average capacities, so the block's optimum is a lower bound
(Jensen's inequality). To lose less, a lane's flow is averaged apart for each state of its two ends, and a facility's
rows are kept apart for its being up and out. A lane to a site that is out a fifth of the time can then carry
only four fifths of its capacity, unless the site is fortified or has backup.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...network.states import Flags, Floats, Ints
from ..model.year import Year
from .partition import Stratum


@dataclass(frozen=True)
class MeanFlows:
    """A passage is a lane in one state of its ends.

    Columns are each passage's flows times its chance, then what is unrecycled of each `Year.supply`.
    """

    lane: Ints
    room: Floats
    """What a passage can carry, times its chance."""
    origin_out: Flags
    destination_out: Flags
    passage: Ints
    """The index of the passage that each flow column belongs to."""
    cost: Floats
    upper: Floats
    rows: sparse.coo_array
    design_rows: sparse.coo_array
    """The same rows, over open, fortified and backup."""
    row_lower: Floats
    row_upper: Floats


def mean_flows(year: Year, stratum: Stratum, lanes: Flags, apart: Flags, protectable: Flags) -> MeanFlows:
    """The block over `lanes`, with the states of the sites in `apart` kept apart. Only `protectable` work when out."""
    n, supplies, weight = year.sites, len(year.supply), stratum.shared.weight
    lane, room, origin_out, destination_out = _passages(year, stratum, np.flatnonzero(lanes), apart, protectable)
    first_flow = np.searchsorted(year.flow_lane, np.arange(len(lanes) + 1))
    cargoes = np.diff(first_flow)[lane]
    passage = np.repeat(np.arange(len(lane)), cargoes)
    flow = first_flow[lane][passage] + np.arange(len(passage)) - (np.cumsum(cargoes) - cargoes)[passage]

    # Row 2r is row r of the routing stage with its place up, and row 2r + 1 with it out.
    entries = year.rows[:, flow].tocoo()
    of = passage[entries.col]
    at_origin = year.row_place[entries.row] == year.origin[lane[of]]
    row = 2 * entries.row + np.where(at_origin, origin_out[of], destination_out[of])
    kept, row = np.unique(np.append(row, 2 * (n + np.arange(supplies))), return_inverse=True)
    column = np.append(entries.col, len(flow) + np.arange(supplies))
    values = np.append(entries.data, np.ones(supplies))

    is_load, is_supply = kept < 2 * n, (kept >= 2 * n) & (kept < 2 * (n + supplies))
    supply = year.supply * (weight @ stratum.shared.surge)[year.supply_zone]
    row_upper = np.zeros(len(kept))
    row_upper[is_supply] = supply
    return MeanFlows(
        lane,
        room,
        origin_out,
        destination_out,
        passage,
        cost=np.append(year.flow_cost[flow], year.penalty),
        upper=np.append(room[passage], supply),
        rows=sparse.coo_array((values, (row, column)), (len(kept), len(flow) + supplies)),
        design_rows=_surviving_capacity(year, stratum, apart, kept[is_load], len(kept)),
        row_lower=np.where(year.one_sided[kept // 2], -np.inf, row_upper),
        row_upper=row_upper,
    )


def _passages(
    year: Year, stratum: Stratum, lanes: Ints, apart: Flags, protectable: Flags
) -> tuple[Ints, Floats, Flags, Flags]:
    """Each passage's lane and room, and whether its origin and its destination are out."""
    zones = ((0, 0), (0, len(year.zone_supply)))
    up, out = 1 - np.pad(stratum.out * apart, zones), np.pad(stratum.out * (apart & protectable), zones)
    origin, destination = year.origin[lanes], year.destination[lanes]
    rooms = year.lane_room(stratum.shared, lanes)
    room = np.array(
        [stratum.shared.weight @ (rooms * a[:, origin] * b[:, destination]) for a in (up, out) for b in (up, out)]
    )
    state, at = np.nonzero(room > 0)
    return lanes[at], room[state, at], state >= 2, state % 2 == 1


def _surviving_capacity(year: Year, stratum: Stratum, apart: Flags, load_rows: Ints, rows: int) -> sparse.coo_array:
    """The load rows' coefficients on the design: each site's mean capacity, times the chance of its being up or out."""
    shared, out = stratum.shared, stratum.out
    when_up = shared.weight @ ((1 - out) * year.capacity_terms(shared))
    when_out = shared.weight @ (out * year.capacity_terms(shared, down=1.0))
    site, is_out = load_rows // 2, load_rows % 2 == 1
    terms = np.where(is_out, when_out[:, site], (when_up + when_out * ~apart)[:, site])
    columns = np.arange(when_up.size).reshape(when_up.shape)[:, site]
    at = np.tile(np.arange(len(site)), len(terms)), columns.ravel()
    return sparse.coo_array((-terms.ravel(), at), shape=(rows, when_up.size))
