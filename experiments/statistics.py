"""Estimates from replications, each with its 95 % interval. An end that the sample cannot give is infinite."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..network.states import Floats
from ..network.statistics import TAIL, Estimate, Limits, mean

NO_BATTERY = 1e-6
"""Less than this is rounding error."""


def paired_difference(first: ArrayLike, second: ArrayLike, limits: Limits | None = None) -> Estimate:
    """The mean of `first` less `second`, which met the same random numbers. `limits` are those of the difference."""
    return mean(np.asarray(first, dtype=float) - np.asarray(second, dtype=float), limits)


def proportion(happened: ArrayLike) -> Estimate:
    """The chance of an event, with Clopper and Pearson's exact interval."""
    return mean(np.asarray(happened, dtype=bool), (0.0, 1.0))


def quantile(values: ArrayLike, level: float = 0.95, limits: Limits | None = None) -> Estimate:
    """The least value that `level` of the sample does not exceed, between order statistics that hold for any law."""
    ordered = np.sort(np.asarray(values, dtype=float))
    count = len(ordered)
    least, most = (-math.inf, math.inf) if limits is None else limits
    ranked = np.concatenate([[min(least, ordered[0])], ordered, [max(most, ordered[-1])]])
    at_most = special.bdtr(np.arange(count + 1), count, level)
    ranks = _rank(count, level), np.searchsorted(at_most, TAIL), np.searchsorted(at_most, 1 - TAIL) + 1
    return Estimate(*(float(ranked[rank]) for rank in ranks))


def cvar(values: ArrayLike, level: float = 0.95, limits: Limits | None = None) -> Estimate:
    """The mean of the worst 1 - `level` of outcomes: the quantile, plus the mean excess over it scaled to the tail."""
    sample = np.asarray(values, dtype=float)
    threshold = quantile(sample, level, limits)
    most = math.inf if limits is None else max(limits[1], float(sample.max()))

    def through(start: float) -> Estimate:
        excess = mean(np.maximum(sample - start, 0.0), None if limits is None else (0.0, most - start))
        return Estimate(*(min(start + end / (1 - level), most) for end in excess))

    # Any threshold gives a figure at or above the true one, so the low end is the least over the likely thresholds.
    likely = [start for start in threshold if math.isfinite(start)]
    value, _, high = through(threshold.value)
    low = max(min(through(start).low for start in likely), threshold.low)
    return Estimate(value, min(low, value), math.inf if threshold.high == math.inf else high)


def objective_score(costs: Floats, risk_weight: float, tail: float) -> Callable[[Floats], Floats]:
    """A function whose mean over `costs` is the objective: a mix of their mean and that of their worst `tail`.

    It gives each replication a score, so that designs which met the same failures can be compared one by one.
    """
    threshold = quantile(costs, 1 - tail).value
    return lambda cost: cost + risk_weight * (threshold + np.maximum(cost - threshold, 0.0) / tail - cost)


def cautious_mean(values: ArrayLike, limits: Limits) -> Estimate:
    """For `limits` that say how far an undrawn value is likely to go, and do not bound it."""
    student, limited = mean(values), mean(values, limits)
    return Estimate(student.value, min(student.low, limited.low), max(student.high, limited.high))


def count_surprise(count: int, trials: int, probability: float) -> float:
    """The two-sided p-value of `count` events in `trials`, by the exact binomial test."""
    at_most = float(special.bdtr(count, trials, probability))
    at_least = float(special.bdtrc(count - 1, trials, probability)) if count else 1.0
    return min(2 * min(at_most, at_least), 1.0)


def mean_surprise(values: ArrayLike, claimed: float, limits: Limits) -> float:
    """A two-sided p-value for the claim that the mean is `claimed`, valid for any distribution within `limits`.

    It bets against the claim at a range of stakes (Waudby-Smith and Ramdas's method). If the claim is true the bets
    are fair, so by Markov's inequality they multiply the stake by 1 / p with probability p at most.
    """
    sample = np.asarray(values, dtype=float)
    least, most = min(limits[0], sample.min()), max(limits[1], sample.max())
    if not least < claimed < most:
        return float(np.all(sample == claimed))
    gains, counts = np.unique(sample - claimed, return_counts=True)
    stakes = [share / risk for share in 0.9 * 0.5 ** np.arange(14) for risk in (claimed - least, claimed - most)]
    growth = special.logsumexp([counts @ np.log1p(stake * gains) for stake in stakes]) - math.log(len(stakes))
    return math.exp(-max(float(growth), 0.0))


def _rank(count: int, level: float) -> int:
    return max(math.ceil(round(level * count, 9)), 1)
