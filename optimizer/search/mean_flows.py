"""The routing stage averaged over many states, as one block of a linear programme.

The average of feasible routings is feasible for the average capacities, so the block's optimum is a lower bound
(Jensen's inequality). To lose less, a lane's flow is averaged apart for each state of its two ends, and a facility's
rows are kept apart for its being up and down. A lane to a site that is down a fifth of the time can then carry
only four fifths of its capacity, unless the site is fortified or has backup.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...network.states import Flags, Floats, Ints
from .problem import Problem
from .uncertainty import Uncertainty


@dataclass(frozen=True)
class MeanFlows:
    """A passage is a lane in one state of its ends.

    Columns are each passage's flows times its chance, then each zone's unrecycled batteries.
    """

    lane: Ints
    chance: Floats
    origin_down: Flags
    destination_down: Flags
    passage: Ints
    """Of each flow column."""
    cost: Floats
    upper: Floats
    rows: sparse.csr_array
    design_rows: sparse.csr_array
    """The same rows, over open, fortified and backup."""
    row_lower: Floats
    row_upper: Floats

    @cached_property
    def carried(self) -> sparse.csr_array:
        """A row per passage: the sum of its flows."""
        at = self.passage, np.arange(len(self.passage))
        return sparse.csr_array((np.ones(len(self.passage)), at), shape=(len(self.lane), len(self.cost)))


def mean_flows(problem: Problem, uncertainty: Uncertainty, lanes: Flags, apart: Flags) -> MeanFlows:
    """The block over `lanes`, with the up and down states of the sites in `apart` kept apart."""
    n, zones = problem.sites, len(problem.supply)
    apart = apart & uncertainty.varying
    lane, chance, origin_down, destination_down = _passages(problem, uncertainty, np.flatnonzero(lanes), apart)
    first_flow = np.searchsorted(problem.flow_lane, np.arange(len(lanes) + 1))
    cargoes = np.diff(first_flow)[lane]
    passage = np.repeat(np.arange(len(lane)), cargoes)
    flow = first_flow[lane][passage] + np.arange(len(passage)) - (np.cumsum(cargoes) - cargoes)[passage]

    # Row 2r is row r of the routing stage with its place up, and row 2r + 1 with it down.
    entries = sparse.coo_array(problem.rows.tocsc()[:, flow])
    of = passage[entries.col]
    at_origin = problem.row_place[entries.row] == problem.origin[lane[of]]
    row = np.concatenate(
        [2 * entries.row + np.where(at_origin, origin_down[of], destination_down[of]), 2 * (n + np.arange(zones))]
    )
    column = np.concatenate([entries.col, len(flow) + np.arange(zones)])
    kept, row = np.unique(row, return_inverse=True)
    rows = sparse.csr_array((np.append(entries.data, np.ones(zones)), (row, column)), (len(kept), len(flow) + zones))

    is_load, is_supply = kept < 2 * n, (kept >= 2 * n) & (kept < 2 * (n + zones))
    row_upper = np.zeros(len(kept))
    row_upper[is_supply] = problem.supply
    return MeanFlows(
        lane,
        chance,
        origin_down,
        destination_down,
        passage,
        cost=np.append(problem.flow_cost[flow], np.full(zones, problem.case.settings.penalty)),
        upper=np.append((chance * problem.lane_capacity[lane])[passage], problem.supply),
        rows=rows,
        design_rows=_surviving_capacity(problem, uncertainty.mean, apart, kept[is_load], len(kept)),
        row_lower=np.where(is_load, -np.inf, row_upper),
        row_upper=row_upper,
    )


def _passages(
    problem: Problem, uncertainty: Uncertainty, lanes: Ints, apart: Flags
) -> tuple[Ints, Floats, Flags, Flags]:
    origin, destination = problem.origin[lanes], problem.destination[lanes]
    zones = np.zeros(len(problem.supply))
    down = np.append(uncertainty.mean * apart, zones)
    works_when_down = np.append(problem.may_fortify | (problem.most_backup > 0), zones > 0)
    both = np.zeros(len(lanes))
    risky = (down[origin] > 0) & (down[destination] > 0)
    both[risky] = uncertainty.both_down(origin[risky], destination[risky])
    chance = np.array(
        [
            1 - down[origin] - down[destination] + both,
            (down[destination] - both) * works_when_down[destination],
            (down[origin] - both) * works_when_down[origin],
            both * works_when_down[origin] * works_when_down[destination],
        ]
    )
    state, at = np.nonzero(chance > 1e-15)
    return lanes[at], chance[state, at], state >= 2, state % 2 == 1


def _surviving_capacity(problem: Problem, mean: Floats, apart: Flags, load_rows: Ints, rows: int) -> sparse.csr_array:
    n = problem.sites
    site, is_down = load_rows // 2, load_rows % 2 == 1
    up = np.where(is_down, 0.0, 1 - mean[site])
    down = np.where(apart[site] & ~is_down, 0.0, mean[site])
    values = -np.concatenate([up * problem.capacity[site], down * problem.capacity[site], up + down])
    at = np.tile(np.arange(len(site)), 3), np.concatenate([site, n + site, 2 * n + site])
    return sparse.csr_array((values, at), shape=(rows, 3 * n))
