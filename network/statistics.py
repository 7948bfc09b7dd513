"""Estimates with their 95 % intervals, the mean of a tail (CVaR), and tests of a claimed mean.

An end of an interval that the sample cannot give is infinite.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .states import Floats

NEGLIGIBLE = 1e-6
"""A simulated amount below this is rounding error."""
_EACH_SIDE = 0.025
"""The chance that the truth lies beyond one given end of an interval."""
_NORMAL_MARGIN = 1.96
"""The standard errors from the centre of a normal law to either end of its interval."""

Extremes = tuple[float, float]
"""The least and the most that a replication can give, whether or not either was drawn."""
Score = Callable[[Floats], Floats]
"""A function of each outcome's cost, whose mean over the outcomes is the figure that is wanted."""


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def exactly(value: float) -> Estimate:
    """A figure that has no sampling error, so that its interval has no width."""
    return Estimate(float(value), float(value), float(value))


def summed(parts: Sequence[Estimate], factors: ArrayLike = 1.0) -> Estimate:
    """The sum of independent estimates, each times a positive factor. On each side their margins add in squares."""
    values, lows, highs = np.array(parts).T * factors
    value = math.fsum(values)
    return Estimate(value, value - math.hypot(*values - lows), value + math.hypot(*highs - values))


def share_left(part: Estimate, whole: float) -> Estimate:
    """The share of `whole` that is not `part`, held between 0 and 1. It is 1 if there is no whole."""
    value, high, low = (min(max(1 - end / whole, 0.0), 1.0) if whole else 1.0 for end in part)
    return Estimate(value, low, high)


def standard_error(estimate: Estimate) -> float:
    """The standard error that the wider side of the interval implies, under a normal law."""
    return max(estimate.value - estimate.low, estimate.high - estimate.value) / _NORMAL_MARGIN


def mean(values: ArrayLike, extremes: Extremes | None = None) -> Estimate:
    """Student's t interval or, given `extremes`, one that also allows for outcomes that were never drawn.

    The latter is Gaffke's bound: each end is a quantile of the Bayesian bootstrap of the sample with that extreme
    added, here through a beta distribution with the same two moments. For two-valued outcomes it is Clopper and
    Pearson's interval, and as the sample fills its range it approaches the t interval.
    """
    sample = np.asarray(values, dtype=float)
    centre = float(sample[0] + (sample - sample[0]).mean())  # exact for a constant sample
    if extremes is not None:
        least, most = min(extremes[0], sample.min()), max(extremes[1], sample.max())
        low = _gaffke(sample, least, least, most, _EACH_SIDE)
        high = _gaffke(sample, most, least, most, 1 - _EACH_SIDE)
        return Estimate(centre, min(low, centre), max(high, centre))
    if len(sample) < 2:
        return Estimate(centre, -math.inf, math.inf)
    spread = math.sqrt(float(np.square(sample - centre).sum()) / (len(sample) - 1) / len(sample))
    half = float(special.stdtrit(len(sample) - 1, 1 - _EACH_SIDE)) * spread
    return Estimate(centre, centre - half, centre + half)


def _gaffke(sample: Floats, added: float, least: float, most: float, level: float) -> float:
    if most == least:
        return float(least)
    scaled = (np.append(sample, added) - least) / (most - least)
    centre, variance = float(scaled.mean()), float(scaled.var()) / (len(scaled) + 1)
    if variance > 1e-24:
        size = centre * (1 - centre) / variance - 1
        centre = float(special.betaincinv(centre * size, (1 - centre) * size, level))
    return float(least + centre * (most - least))


def cautious_mean(values: ArrayLike, likely: Extremes) -> Estimate:
    """The wider of `mean`'s two intervals, for extremes that an undrawn value is unlikely to pass, but can."""
    student, limited = mean(values), mean(values, likely)
    return Estimate(student.value, min(student.low, limited.low), max(student.high, limited.high))


def proportion(happened: ArrayLike) -> Estimate:
    """The chance of an event, with Clopper and Pearson's exact interval."""
    return mean(happened, (0.0, 1.0))


def skewed_sum(value: float, errors: Floats, unseen: float) -> Estimate:
    """The interval of a sum of sampled terms with unequal weights, from each term's weighted error.

    The terms are skewed, so each side is a normal margin that allows for one more term like the most extreme on that
    side. The upper side allows for a term of at least `unseen`.
    """
    below, above = (
        _NORMAL_MARGIN * math.hypot(np.linalg.norm(errors), extreme) + extreme
        for extreme in (max(-errors.min(), 0.0), max(errors.max(), unseen))
    )
    return Estimate(value, value - below, value + above)


def quantile(values: ArrayLike, level: float = 0.95, extremes: Extremes | None = None) -> Estimate:
    """The least value that `level` of the sample does not exceed, between order statistics that hold for any law."""
    ordered = np.sort(np.asarray(values, dtype=float))
    count = len(ordered)
    least, most = extremes or (-math.inf, math.inf)
    ranked = np.concatenate([[min(least, ordered[0])], ordered, [max(most, ordered[-1])]])
    at_most = special.bdtr(np.arange(count + 1), count, level)
    rank = max(math.ceil(round(level * count, 9)), 1)
    ends = np.searchsorted(at_most, _EACH_SIDE), np.searchsorted(at_most, 1 - _EACH_SIDE) + 1
    return Estimate(float(ranked[rank]), *(float(ranked[end]) for end in ends))


def tail_score(threshold: float, tail: float, risk_weight: float = 1.0) -> Score:
    """The score whose mean is the CVaR, the mean of the worst share `tail` of the costs:

        CVaR = min over t of the mean of  t + max(cost − t, 0) / tail      (Rockafellar and Uryasev)

    The least is at the t where the tail starts, which is `threshold`; any other gives too much. With a `risk_weight`
    below 1 the score's mean is the objective, (1 − risk_weight) · mean cost + risk_weight · CVaR.
    """
    return lambda cost: (1 - risk_weight) * cost + risk_weight * (threshold + np.maximum(cost - threshold, 0.0) / tail)


def tail_weights(costs: Floats, weight: Floats, tail: float) -> Floats:
    """The weights under which the mean cost is the CVaR: the dearest states keep theirs until `tail` is used up."""
    order = np.argsort(-costs, kind="stable")
    within = np.zeros(len(costs))
    within[order] = np.diff(np.minimum(np.cumsum(weight[order]), tail), prepend=0.0) / tail
    return within


def state_score(costs: Floats, weight: Floats, tail: float, risk_weight: float = 1.0) -> Score:
    """The `tail_score` of states with those costs and weights. Its tail starts at the cheapest state within it."""
    if tail == 1:
        return lambda cost: cost
    return tail_score(costs[tail_weights(costs, weight, tail) > 0].min(), tail, risk_weight)


def sample_score(costs: Floats, tail: float, risk_weight: float) -> Score:
    """The `tail_score` of a sample. With it, designs that met the same failures can be compared one by one."""
    return tail_score(quantile(costs, 1 - tail).value, tail, risk_weight)


def cvar(values: ArrayLike, level: float = 0.95, extremes: Extremes | None = None) -> Estimate:
    """The mean of the worst 1 − `level` of a sample, with the interval of the mean of its `tail_score`.

    A wrong threshold gives too much, so the low end is the least over the thresholds in the quantile's interval.
    """
    sample = np.asarray(values, dtype=float)
    threshold = quantile(sample, level, extremes)
    most = math.inf if extremes is None else max(extremes[1], float(sample.max()))

    def starting_at(start: float) -> Estimate:
        score = tail_score(start, 1 - level)
        reach = None if extremes is None else (start, float(score(np.array(most))))
        return Estimate(*(min(end, most) for end in mean(score(sample), reach)))

    value, _, high = starting_at(threshold.value)
    low = max(min(starting_at(start).low for start in threshold if math.isfinite(start)), threshold.low)
    return Estimate(value, min(low, value), math.inf if threshold.high == math.inf else high)


def count_surprise(count: int, trials: int, probability: float) -> float:
    """The two-sided p-value of `count` events in `trials`, by the exact binomial test."""
    at_most = float(special.bdtr(count, trials, probability))
    at_least = float(special.bdtrc(count - 1, trials, probability)) if count else 1.0
    return min(2 * min(at_most, at_least), 1.0)


def mean_surprise(values: ArrayLike, claimed: float, extremes: Extremes) -> float:
    """A two-sided p-value for the claim that the mean is `claimed`, valid for any distribution within `extremes`.

    It bets against the claim at a range of stakes (Waudby-Smith and Ramdas's method). If the claim is true the bets
    are fair, so by Markov's inequality they multiply the stake by 1 / p with probability p at most.
    """
    sample = np.asarray(values, dtype=float)
    least, most = min(extremes[0], sample.min()), max(extremes[1], sample.max())
    if not least < claimed < most:
        return float(np.all(sample == claimed))
    gains, counts = np.unique(sample - claimed, return_counts=True)
    stakes = [share / risk for share in 0.9 * 0.5 ** np.arange(14) for risk in (claimed - least, claimed - most)]
    growth = special.logsumexp([counts @ np.log1p(stake * gains) for stake in stakes]) - math.log(len(stakes))
    return math.exp(-max(float(growth), 0.0))
