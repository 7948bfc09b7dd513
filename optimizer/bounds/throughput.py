"""Throughput cuts: in each state, batteries collected ≤ min(supply, each tier's surviving capacity).

Pick any one term of that minimum in each state and take expectations: the result is linear in the design and holds
for every design. Picking the least term at a given design makes it tight there. Tiers are independent once the shared
causes are given, which keeps the expectation cheap.
"""

from functools import cache

import numpy as np

from ...network.states import Flags, Floats
from ..model.year import Year
from .partition import Stratum

_LISTED_IN_A_TIER = 8
"""The states of a tier with more uncertain sites are merged into 2^this groups of similar capacity."""


def throughput_cut(year: Year, stratum: Stratum, design: Floats) -> tuple[Floats, float]:
    """Slopes over (open, fortified, backup) and a level: slopes · design + expected unrecycled ≥ level."""
    opened, fortified, backup = design.reshape(3, -1)
    shared, own = stratum.shared, stratum.uncertainty.own
    exposed = year.capacity * (1 - shared.down) * np.maximum(opened - fortified, 0.0)
    safe = year.capacity * (1 - shared.breached) * fortified + backup
    tiers = [(np.flatnonzero(year.tier == t), load) for t, load in enumerate(year.load_per_battery) if load > 0]
    groups = [_failure_groups(shared.weight @ exposed[:, sites], own[sites]) for sites, _ in tiers]
    supply = shared.surge @ year.zone_supply
    capacities = [
        (safe[:, sites].sum(axis=1)[:, None] + exposed[:, sites] @ (1 - failed).T) / load
        for (sites, load), (_, failed) in zip(tiers, groups, strict=True)
    ]
    limiting = _chances_of_being_least([supply[:, None], *capacities], [np.ones(1), *(c for c, _ in groups)])[1:]
    slopes, level = np.zeros((3, year.sites)), 0.0
    for (sites, load), (_, failed), chances in zip(tiers, groups, limiting, strict=True):
        weighed = shared.weight[:, None] * chances
        chance, full = weighed.sum(axis=1), year.capacity[sites] / load
        slopes[0, sites] = full * ((weighed @ (1 - failed)) * (1 - shared.down[:, sites])).sum(axis=0)
        slopes[1, sites] = full * (chance @ (1 - shared.breached[:, sites])) - slopes[0, sites]
        slopes[2, sites] = chance.sum() / load
        level += float(chance @ supply)
    return slopes.ravel(), level


def _chances_of_being_least(values: list[Floats], chances: list[Floats]) -> list[Floats]:
    """Row by row, for independent variables: the chance of taking each value and of that being the least of all.

    A tie goes to the earlier variable, so that each state counts once.
    """
    order = np.argsort(np.hstack(values), axis=1, kind="stable")
    sizes = [len(chance) for chance in chances]
    variable, chance = np.repeat(np.arange(len(sizes)), sizes)[order], np.concatenate(chances)[order]
    least = chance.copy()
    for v in range(len(sizes)):
        beyond = np.cumsum((chance * (variable == v))[:, ::-1], axis=1)[:, ::-1]
        least *= np.where(variable == v, 1.0, beyond)
    unsorted = np.empty_like(least)
    np.put_along_axis(unsorted, order, least, axis=1)
    return np.split(unsorted, np.cumsum(sizes)[:-1], axis=1)


def _failure_groups(loss: Floats, probability: Floats) -> tuple[Floats, Floats]:
    """A partition of a tier's own failures into groups of like loss: each group's chance, and its mean state."""
    matter = np.flatnonzero((loss > 1e-9) & (probability > 0) & (probability < 1))
    first, rest = matter[:_LISTED_IN_A_TIER], matter[_LISTED_IN_A_TIER:]
    bits = _bits(len(first))
    failed = np.repeat(probability[None], len(bits), axis=0)
    failed[:, first] = bits
    chance = np.where(bits, probability[first], 1 - probability[first]).prod(axis=1)
    for site in rest:
        failed = np.vstack([failed, failed])
        failed[:, site] = np.repeat([0.0, 1.0], len(chance))
        chance = np.concatenate([chance * (1 - probability[site]), chance * probability[site]])
        chance, failed = _merged(chance, failed, failed @ loss)
    return chance, failed


def _merged(chance: Floats, failed: Floats, loss: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(loss)
    bins = np.floor((loss[order] - loss.min()) / (np.ptp(loss) + 1e-12) * 2**_LISTED_IN_A_TIER)
    starts = np.flatnonzero(np.diff(bins, prepend=-1))
    merged = np.add.reduceat(chance[order], starts)
    possible, sums = merged > 0, np.add.reduceat((failed * chance[:, None])[order], starts)
    return merged[possible], sums[possible] / merged[possible, None]


@cache
def _bits(sites: int) -> Flags:
    return ((np.arange(2**sites)[:, None] >> np.arange(sites)) & 1).astype(bool)
