"""What each lane is worth, if its origin rerouted what it sends on that leg and all prices elsewhere held."""

import numpy as np

from ...network.states import Flags, Floats, Ints
from ..bounds.mean_flows import MeanFlows
from ..model.year import Year


def lane_worth(
    year: Year, block: MeanFlows, contracted: Flags, weight: Floats, room: Floats, flows: Floats, reduced: Floats
) -> Floats:
    """For each of the block's lanes. `room`, `flows` and `reduced` costs have a row for each state.

    An origin's options are its contracted lanes and, last, to leave supply unrecycled. They fill cheapest first.
    Losing a lane pushes its flow to the options beyond what is sent, and gaining one relieves the dearest within it.
    """
    outlet, columns = year.outlet[block.lane], len(block.passage)
    price, carried = _lane_prices(year, block, weight @ flows, reduced), flows @ block.carried.T
    zone_supply = np.bincount(year.supply_zone, year.supply + 1e-12)
    worth = np.zeros(len(block.lane))
    order = np.argsort(outlet, kind="stable")
    for lanes in np.split(order, np.flatnonzero(np.diff(outlet[order])) + 1) if len(order) else ():
        origin, held = year.origin[block.lane[lanes[0]]], contracted[block.lane[lanes]]
        sent = carried[:, lanes].sum(axis=1)
        if origin >= year.sites:
            left = np.flatnonzero(year.supply_zone == origin - year.sites)
            sent += flows[:, columns + left].sum(axis=1)
            last_resort = reduced[:, columns + left] @ (year.supply[left] / zone_supply[origin - year.sites])
        else:
            cheapest = price[:, lanes[held]].max(axis=1) if held.any() else price[:, lanes].min(axis=1)
            last_resort = np.maximum(cheapest, 0) + _detour(year, block, lanes)
        prices = np.column_stack([price[:, lanes[held]], last_resort])
        rank = np.argsort(prices, axis=1)
        size = np.take_along_axis(np.column_stack([room[:, lanes[held]], sent + room[:, lanes].max(axis=1)]), rank, 1)
        prices, ends = np.take_along_axis(prices, rank, axis=1), (np.cumsum(size, axis=1) - sent[:, None])[:, None, :]
        low, high = (-room[:, lanes] * ~held)[:, :, None], (room[:, lanes] * held)[:, :, None]
        moved = np.clip(ends, low, high) - np.clip(ends - size[:, None, :], low, high)
        worth[lanes] = weight @ (moved * np.maximum(prices[:, None, :] - price[:, lanes, None], 0)).sum(axis=2)
    return worth


def _lane_prices(year: Year, block: MeanFlows, mean_flow: Floats, reduced: Floats) -> Floats:
    """The reduced cost of each lane's cargoes, mixed as they are on the lanes of its leg that carry as many kinds."""
    passage = block.passage
    kinds = np.bincount(passage, minlength=len(block.lane))
    place = np.arange(len(passage)) - (np.cumsum(kinds) - kinds)[passage]
    alike = (year.tier[year.destination[block.lane]] * (kinds.max(initial=0) + 1) + kinds)[passage]
    group = alike * (kinds.max(initial=0) + 1) + place
    mix = np.bincount(group, mean_flow[: len(passage)] + 1e-12)[group].astype(float)
    mix /= np.bincount(passage, mix)[passage]
    return (reduced * np.pad(mix, (0, reduced.shape[1] - len(mix)))) @ block.carried.T


def _detour(year: Year, block: MeanFlows, lanes: Ints) -> float:
    """What a unit is taken to cost if a facility cannot send it: a share of the penalty for the supply behind it."""
    return float(0.3 * year.penalty.max() * year.supply_per_load[year.destination[block.lane[lanes[0]]]])
