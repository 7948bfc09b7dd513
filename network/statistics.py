"""The mean of a sample, with a 95 % interval that can allow for outcomes that were never drawn."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .states import Floats

TAIL = 0.025

Limits = tuple[float, float]
"""The least and the most that a replication can give, whether or not either was drawn."""


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def mean(values: ArrayLike, limits: Limits | None = None) -> Estimate:
    """Student's t interval or, given `limits`, one that also allows for outcomes that were never drawn.

    The latter is Gaffke's bound: each end is a quantile of the Bayesian bootstrap of the sample with that limit
    added, here through a beta distribution with the same two moments. For two-valued outcomes it is Clopper and
    Pearson's interval, and as the sample fills its range it approaches the t interval.
    """
    sample = np.asarray(values, dtype=float)
    centre = _average(sample)
    if limits is not None:
        least, most = min(limits[0], sample.min()), max(limits[1], sample.max())
        low, high = _gaffke(sample, least, least, most, TAIL), _gaffke(sample, most, least, most, 1 - TAIL)
        return Estimate(centre, min(low, centre), max(high, centre))
    if len(sample) < 2:
        return Estimate(centre, -math.inf, math.inf)
    spread = math.sqrt(float(np.square(sample - centre).sum()) / (len(sample) - 1) / len(sample))
    half = float(special.stdtrit(len(sample) - 1, 1 - TAIL)) * spread
    return Estimate(centre, centre - half, centre + half)


def _average(sample: Floats) -> float:
    """Exact for a constant sample."""
    return float(sample[0] + (sample - sample[0]).mean())


def _gaffke(sample: Floats, added: float, least: float, most: float, level: float) -> float:
    if most == least:
        return float(least)
    scaled = (np.append(sample, added) - least) / (most - least)
    centre, variance = float(scaled.mean()), float(scaled.var()) / (len(scaled) + 1)
    if variance > 1e-24:
        size = centre * (1 - centre) / variance - 1
        centre = float(special.betaincinv(centre * size, (1 - centre) * size, level))
    return float(least + centre * (most - least))


def tail_weights(costs: Floats, weight: Floats, tail: float) -> Floats:
    """The weights that give the mean of the worst share `tail` of the costs."""
    order, within = np.argsort(-costs, kind="stable"), np.zeros(len(costs))
    within[order] = np.diff(np.minimum(np.cumsum(weight[order]), tail), prepend=0.0) / tail
    return within


def tail_excess(costs: Floats, weight: Floats, tail: float) -> Callable[[Floats], Floats]:
    """The function of cost whose mean is the CVaR: threshold + the excess over it / tail."""
    if tail == 1:
        return lambda cost: cost
    order = np.argsort(-costs, kind="stable")
    threshold = costs[order[np.searchsorted(np.cumsum(weight[order])[:-1], tail)]]
    return lambda cost: threshold + np.maximum(cost - threshold, 0.0) / tail
