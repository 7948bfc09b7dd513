"""Control variates: taking the noise of sampled failures out of a simulated mean.

The model prices the very failures that a replication met, and its expectation is known. So a replication that the
model prices above its mean can be marked down by that much: adjusted = value − slope · (control − its expectation).
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...network.states import Floats
from ...network.statistics import Estimate, Extremes, cautious_mean, mean, summed

_BEND = 0.2
"""How far a fitted slope may be off, out where no replication has been."""
_BEYOND = 2.0
"""What the model cannot foresee may be skewed, so an undrawn value may lie so many times as far out as any drawn."""


@dataclass(frozen=True, eq=False)
class Control:
    """What the model gives for one figure, under one law of failures."""

    drawn: Floats
    """By replication."""
    mean: Estimate
    """Its expectation, found without those replications."""
    variance: float
    likely: Extremes
    """As far as a replication that was never drawn has to be allowed to go."""

    @property
    def trust(self) -> float:
        """The weight of `mean` against that of the replications, by their precision. It is 1 for an exact mean."""
        count = len(self.drawn)
        own = 4 * math.sqrt(self.variance / count) + 4 * (self.likely[1] - self.likely[0]) / count
        width = self.mean.high - self.mean.low
        return own**2 / (own**2 + width**2) if width else 1.0


class _Term(NamedTuple):
    control: Control
    removed: float
    """How much of the control's noise was taken out, and so how much of its mean's error was put in."""
    kept: float
    """How much of its noise is still in."""
    bend: float = 0.0
    """How far `kept` may be off, for a replication unlike any that was drawn."""
    guess: float = 0.0
    """How much of `removed` rests on no replication."""


@dataclass(frozen=True, eq=False)
class Draws:
    """A value for each replication, whose mean is unbiased. Years add up, and stages subtract, as numbers do."""

    values: Floats
    terms: tuple[_Term, ...] = ()

    @classmethod
    def plain(cls, values: Floats, control: Control) -> Draws:
        """The values as they are. The control only says how far an undrawn one could go."""
        return cls(values, (_Term(control, 0.0, 1.0),))

    @classmethod
    def modelled(cls, control: Control) -> Draws:
        """The model's own expectation."""
        return cls(np.full(len(control.drawn), control.mean.value), (_Term(control, 1.0, 0.0),))

    @classmethod
    def adjusted(
        cls, values: Floats, control: Control, supply_noise: Floats, *, fit: bool, unseen: bool = False
    ) -> Draws:
        """`supply_noise` has a mean of 0. Both count one for one, or with `fit` by the slopes that the sample shows.

        With `unseen`, the sample is too thin to show how far the values can stray from the control.
        """
        noise = np.column_stack([control.drawn - control.mean.value, supply_noise])
        slopes, guess = np.ones_like(noise), 0.0
        if fit:
            slopes, guess = _slopes_without_each(values, noise, np.array([control.variance, np.mean(supply_noise**2)]))
        slope, trust = float(slopes[:, 0].mean()), control.trust
        term = _Term(control, trust * slope, max(slope, 1.0) - trust * slope, _BEND * (fit or unseen), trust * guess)
        return cls(values - (slopes * noise) @ [trust, 1.0], (term,))

    def __add__(self, other: Draws) -> Draws:
        return Draws(self.values + other.values, self.terms + other.terms)

    def __sub__(self, other: Draws) -> Draws:
        return self + other * -1.0

    def __mul__(self, factor: float) -> Draws:
        terms = (_Term(term.control, *(factor * amount for amount in term[1:])) for term in self.terms)
        return replace(self, values=self.values * factor, terms=tuple(terms))

    def limits(self) -> Extremes:
        """How far one more replication could go, if one control came out at its extreme."""
        kept, bend = defaultdict[Control, float](float), defaultdict[Control, float](float)
        for term in self.terms:
            kept[term.control] += term.kept
            bend[term.control] += term.bend
        reach = [0.0] + [
            (kept[control] + sign * bend[control]) * (limit - float(control.drawn.mean()))
            for control in kept
            for limit in control.likely
            for sign in (-1, 1)
        ]
        centre = float(self.values.mean())
        return centre + min(reach), centre + max(reach)

    def estimate(self, *, bounded: bool = False) -> Estimate:
        """`bounded` says that no replication can pass `limits`, so that even one gives an interval."""
        least, most = self.limits()
        if bounded:
            found = mean(self.values, (least, most))
        else:
            beyond = _BEYOND if any(term.removed for term in self.terms) else 1.0
            seen = self.values.mean() + beyond * (self.values - self.values.mean())
            found = cautious_mean(self.values, (min(least, seen.min()), max(most, seen.max())))
        return summed([found, self._error_of_controls()])

    def _error_of_controls(self) -> Estimate:
        removed, guess = defaultdict[Estimate, float](float), defaultdict[Control, float](float)
        for term in self.terms:
            removed[term.control.mean] += term.removed
            guess[term.control] += term.guess
        below = above = sum(abs(share * (c.drawn.mean() - c.mean.value)) for c, share in guess.items())
        for (value, low, high), share in removed.items():
            down, up = sorted((share * (low - value), share * (high - value)))
            below, above = below - down, above + up
        return Estimate(0.0, -below, above)


def without_noise(values: Floats, noise: Floats) -> Floats:
    """The values less what `noise` explains of them. Its expectation is 0, so theirs stays as it is."""
    slopes, _ = _slopes_without_each(values, noise[:, None], np.array([np.mean(noise**2)]))
    return values - slopes[:, 0] * noise


def likely_limits(values: Floats, weight: Floats, replications: int) -> Extremes:
    """The extremes of a distribution, with a value too rare to be met once counting in proportion to its chance.

    Twenty sites down at once may be so unlikely that it moves no mean, and to allow for it in full would make an
    interval useless.
    """
    order = np.argsort(values)
    ordered, chance = values[order], replications * weight[order] / weight.sum()
    steps, below, above = np.diff(ordered), np.cumsum(chance)[:-1], np.cumsum(chance[::-1])[::-1][1:]
    return float(ordered[-1] - steps @ np.minimum(below, 1.0)), float(ordered[0] + steps @ np.minimum(above, 1.0))


def _slopes_without_each(values: Floats, noise: Floats, variances: Floats) -> tuple[Floats, float]:
    """For each replication, least-squares slopes from all the others, which keeps the adjusted mean unbiased.

    One made-up replication pulls each slope towards 1. The share of the first slope that rests on it comes second.
    """
    count, scale = len(values), np.sqrt(np.where(variances > 0, variances, 1.0))
    x, y = (noise - noise.mean(axis=0)) / scale, values - noise.sum(axis=1)
    y, own = y - y.mean(), count / max(count - 1, 1)
    squares = x.T @ x + np.eye(len(scale))
    others = squares - own * x[:, :, None] * x[:, None, :]
    pulls = np.linalg.solve(others, (x.T @ y - own * x * y[:, None])[:, :, None])[:, :, 0]
    return 1 + pulls / scale, 1 / float(squares[0, 0])
