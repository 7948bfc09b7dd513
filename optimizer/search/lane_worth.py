"""A guide to what each lane is worth, if its origin rerouted what it sends and all prices elsewhere held."""

from typing import NamedTuple

import numpy as np

from ...network.states import Flags, Floats, Ints
from ..model.matrices import RoutingMatrices
from ..model.year import Year


class Routings(NamedTuple):
    """Optimal routings over some `lanes`. `room`, `columns` and `reduced` have a row for each state."""

    lanes: Ints
    matrices: RoutingMatrices
    weights: Floats
    room: Floats
    """What each lane could carry under contract."""
    columns: Floats
    reduced: Floats
    """The reduced cost of each column, as if lanes had no capacity."""


def lane_worth(year: Year, routings: Routings, contracted: Flags, detour_cost: float) -> Floats:
    """The routing cost that each of the lanes saves, or would save if it alone were added.

    In each state, an outlet's options are its contracted lanes and a last resort, which for a zone is to leave its
    supply unrecycled. They fill cheapest first. Losing a lane pushes its flow to the options beyond what is sent, and
    gaining one relieves the dearest options within that. What a site cannot send on is taken to cost the share
    `detour_cost` of the penalty on the supply behind it.
    """
    room, columns, reduced = routings.room, routings.columns, routings.reduced
    outlet, flows = year.outlet[routings.lanes], len(routings.matrices.flows)
    price, carried = _lane_prices(year, routings), columns @ routings.matrices.carried.T
    zone_supply = np.bincount(year.supply_zone, year.supply + 1e-12)
    worth = np.zeros(len(routings.lanes))
    order = np.argsort(outlet, kind="stable")
    for lanes in np.split(order, np.flatnonzero(np.diff(outlet[order])) + 1) if len(order) else ():
        first = routings.lanes[lanes[0]]
        origin, held = year.origin[first], contracted[routings.lanes[lanes]]
        sent = carried[:, lanes].sum(axis=1)
        if origin >= year.sites:
            left = np.flatnonzero(year.supply_zone == origin - year.sites)
            sent += columns[:, flows + left].sum(axis=1)
            last_resort = reduced[:, flows + left] @ (year.supply[left] / zone_supply[origin - year.sites])
        else:
            cheapest = price[:, lanes[held]].max(axis=1) if held.any() else price[:, lanes].min(axis=1)
            detour = detour_cost * year.penalty.max() * year.supply_per_load[year.destination[first]]
            last_resort = np.maximum(cheapest, 0) + detour
        prices = np.column_stack([price[:, lanes[held]], last_resort])
        rank = np.argsort(prices, axis=1)
        size = np.take_along_axis(np.column_stack([room[:, lanes[held]], sent + room[:, lanes].max(axis=1)]), rank, 1)
        prices, ends = np.take_along_axis(prices, rank, axis=1), (np.cumsum(size, axis=1) - sent[:, None])[:, None, :]
        low, high = (-room[:, lanes] * ~held)[:, :, None], (room[:, lanes] * held)[:, :, None]
        moved = np.clip(ends, low, high) - np.clip(ends - size[:, None, :], low, high)
        savings = moved * np.maximum(prices[:, None, :] - price[:, lanes, None], 0)
        worth[lanes] = routings.weights @ savings.sum(axis=2)
    return worth


def _lane_prices(year: Year, routings: Routings) -> Floats:
    """The reduced cost of each lane's flows, mixed as they are on the lanes into its tier that have as many flows."""
    lane = routings.matrices.flow_lane
    counts = np.bincount(lane, minlength=len(routings.lanes))
    place = np.arange(len(lane)) - (np.cumsum(counts) - counts)[lane]
    alike = (year.tier[year.destination[routings.lanes]] * (counts.max(initial=0) + 1) + counts)[lane]
    group = alike * (counts.max(initial=0) + 1) + place
    mix = np.bincount(group, (routings.weights @ routings.columns)[: len(lane)] + 1e-12)[group].astype(float)
    mix /= np.bincount(lane, mix)[lane]
    return (routings.reduced * np.pad(mix, (0, routings.reduced.shape[1] - len(mix)))) @ routings.matrices.carried.T
