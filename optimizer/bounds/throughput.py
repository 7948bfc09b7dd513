"""Throughput cuts: in each state, what is collected ≤ min(supply, each bottleneck's capacity / its least load).

A bottleneck is a set of sites that no route avoids. Pick any one term of that minimum in each state and take
expectations: the result is linear in the design and holds for every design. Picking the least term at a given design
makes it tight there. Bottlenecks share no site, so they are independent once the shared causes are given, which keeps
the expectation cheap.
"""

from functools import cache

import numpy as np

from ...network.states import Flags, Floats
from ..model.year import Year
from .partition import Stratum

_LISTED_SITES, _GROUPS = 8, 256
"""The states of a bottleneck with more uncertain sites are merged into so many groups of similar capacity."""
_TURNS = np.exp(-2j * np.pi * np.arange(_GROUPS) / _GROUPS)


def throughput_cut(year: Year, stratum: Stratum, design: Floats) -> tuple[Floats, float]:
    """Slopes over (open, fortified, backup) and a level: slopes · design + expected unrecycled ≥ level."""
    shared, own, decisions = stratum.shared, stratum.uncertainty.own, design.reshape(-1, 1, year.sites)
    when_failed = year.capacity_terms(shared, down=1.0)
    at_risk = year.capacity_terms(shared) - when_failed
    safe, exposed = (when_failed * decisions).sum(axis=0), np.maximum((at_risk * decisions).sum(axis=0), 0.0)
    groups = [_failure_groups(shared.weight @ exposed[:, sites], own[sites]) for sites, _ in year.bottlenecks]
    supply = shared.surge @ year.zone_supply
    capacities = [
        (safe[:, sites].sum(axis=1)[:, None] + exposed[:, sites] @ (1 - failed).T) / load
        for (sites, load), (_, failed) in zip(year.bottlenecks, groups, strict=True)
    ]
    limiting = _chances_of_being_least([supply[:, None], *capacities], [np.ones(1), *(c for c, _ in groups)])[1:]
    slopes, level = np.zeros((len(decisions), year.sites)), 0.0
    for (sites, load), (_, failed), chances in zip(year.bottlenecks, groups, limiting, strict=True):
        weighed = shared.weight[:, None] * chances
        chance, chance_while_up = weighed.sum(axis=1), weighed @ (1 - failed)
        terms = chance[:, None] * when_failed[:, :, sites] + chance_while_up * at_risk[:, :, sites]
        slopes[:, sites] = terms.sum(axis=1) / load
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
    """A partition of a bottleneck's own failures into groups of like loss: each group's chance, and its mean state."""
    matter = np.flatnonzero((loss > 1e-9) & (probability > 0) & (probability < 1))
    chance, within = (_each_state if len(matter) <= _LISTED_SITES else _by_sum)(loss[matter], probability[matter])
    failed = np.repeat(probability[None], len(chance), axis=0)
    failed[:, matter] = within
    return chance, failed


def _each_state(_: Floats, probability: Floats) -> tuple[Floats, Floats]:
    bits = _bits(len(probability))
    return np.where(bits, probability, 1 - probability).prod(axis=1), bits.astype(float)


def _by_sum(loss: Floats, probability: Floats) -> tuple[Floats, Floats]:
    """Groups the states by the sum of their rounded losses. Leaving out the rarest groups only weakens a cut.

    The sum's Fourier transform is the product of the sites'. With one site's factor replaced by its failing term
    alone, the product gives the chance of each sum together with that site's failure.
    """
    far = probability @ loss + 6 * np.sqrt((probability * (1 - probability)) @ loss**2) + loss.max()
    steps = np.round(loss * (_GROUPS - 1 - min(len(loss), _GROUPS / 4)) / min(far, loss.sum())).astype(int)
    failing = probability[:, None] * _TURNS[np.outer(steps, np.arange(_GROUPS // 2 + 1)) % _GROUPS]
    either, ones = failing + 1 - probability[:, None], np.ones((1, failing.shape[1]))
    before, after = (np.cumprod(np.vstack([ones, factors]), axis=0) for factors in (either, either[::-1]))
    chance, jointly = np.fft.irfft(before[-1]), np.fft.irfft(before[:-1] * failing * after[-2::-1]).T
    return chance[chance > 1e-9], np.clip(jointly[chance > 1e-9] / chance[chance > 1e-9, None], 0, 1)


@cache
def _bits(sites: int) -> Flags:
    return ((np.arange(2**sites)[:, None] >> np.arange(sites)) & 1).astype(bool)
