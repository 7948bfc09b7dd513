"""Splitting states into strata. Routing cost is convex in the state, so strata at their means give a bound.

Strata are split in two, one at a time, on a site's own failure or on the outcomes of a cause. What is at stake in a
split is the variance that it would explain, with each column of a state weighted by its `influence`. The next split is
the one for which that, times the stratum's probability, is greatest.
"""

from __future__ import annotations

import heapq
import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...network.causes import Causes
from ...network.states import Floats, Ints, States
from ...network.uncertainty import Uncertainty
from ..model.year import Year
from ..settings import SearchSettings

_NO_SPLIT = -1.0


@dataclass(frozen=True, eq=False)
class Stratum:
    """A set of states, with its probability and the distribution within it."""

    weight: float
    uncertainty: Uncertainty
    influence: Floats
    """For each column of a state's parts, how much supply a change of one could touch."""
    most_listed: int
    """`shared` lists the causes' outcomes if there are no more than this."""
    most_rows: int
    """The most rows of `shared`, where the outcomes are too many to list."""

    @cached_property
    def shared(self) -> States:
        """What the causes do, row by row; given a row, sites fail independently. Many outcomes are partly averaged."""
        causes = replace(self.uncertainty, own=0 * self.uncertainty.own)
        if causes.shared_count <= self.most_listed:
            return causes.states()
        parts = _split(causes, self.influence, self.most_rows)
        means = [part.within(causes).shared_mean.scaled_to(part.weight) for part in parts]
        return means[0].followed_by(*means[1:])

    @cached_property
    def out(self) -> Floats:
        """For each row of `shared` and each site, the chance that it is wholly out unless it is protected."""
        return np.where(self.shared.down >= 1, 1.0, self.uncertainty.own)

    @property
    def is_one_state(self) -> bool:
        return self.uncertainty.count == 1


def partition(year: Year, most: int, settings: SearchSettings) -> list[Stratum]:
    """At most `most` strata of the year's states."""
    whole, influence = _main_uncertainty(year, settings)
    if most <= 1:
        return [Stratum(1.0, whole, influence, settings.listed_outcomes, settings.averaged_outcomes)]
    parts = _split(whole, influence, most, for_tail=year.risk_weight > 0)
    rows = int(np.clip(4 * settings.averaged_outcomes // len(parts), 4, settings.averaged_outcomes))
    return [Stratum(part.weight, part.within(whole), influence, settings.listed_outcomes, rows) for part in parts]


def stratum_means(year: Year, most: int, settings: SearchSettings) -> States:
    """A row for each of at most `most` strata, with its mean supply and no more than its mean losses.

    It takes the worst of the causes' mean losses, and not the mean of the worst, so it is quick for thousands.
    """
    whole, influence = _main_uncertainty(year, settings)
    parts = _split(whole, influence, most)
    means, picks = [], np.zeros((len(whole.causes), len(parts)), dtype=int)
    for cause, subsets in enumerate(zip(*(part.subsets for part in parts), strict=True)):
        number = {subset: i for i, subset in enumerate(dict.fromkeys(subsets))}
        means.append(whole.base.take([]).followed_by(*(subset.mean for subset in number)))
        picks[cause] = [number[subset] for subset in subsets]
    shared = Causes.of(means, whole.base).applied_to(whole.base, picks)
    own, weight = np.array([part.own for part in parts]), np.array([part.weight for part in parts])
    return replace(shared, weight=weight, down=shared.down + own * (1 - shared.down))


def _main_uncertainty(year: Year, settings: SearchSettings) -> tuple[Uncertainty, Floats]:
    """The year's uncertainty with its lesser risks at their means, and the influence of each column of a state."""
    sites, tier = year.capacity * year.supply_per_load, year.tier[year.destination]
    lanes, base = year.lane_capacity * year.supply_per_load[year.destination], year.uncertainty.base
    share = lanes / np.maximum(np.bincount(tier, lanes), 1e-9)[tier]
    classes = np.bincount(base.lane_class, share * year.expected_supply, base.blocked.shape[1])
    influence = np.concatenate([sites, sites, classes, 2 * year.zone_supply], dtype=float)
    return year.uncertainty.with_main_causes(settings.main_risk_ways, influence), influence


class _Subset:
    """Some of one cause's outcomes, as `rows` of all the causes' `outcomes`. Strata share it, and so its halves."""

    def __init__(self, outcomes: States, rows: Ints, influence: Floats) -> None:
        self._outcomes, self.rows, self._influence = outcomes, rows, influence
        self.mean = outcomes.take(rows).mean()
        self.chance = float(self.mean.weight[0])
        self.harm = float(np.hstack(self.mean.parts)[0] @ influence)

    @cached_property
    def halves(self) -> tuple[_Subset, ...]:
        """They lie either side of the middle of the column that varies most. A single outcome has none."""
        if len(self.rows) == 1:
            return ()
        own = self._outcomes.take(self.rows)
        effects = np.hstack(own.parts)
        least, most = effects.min(axis=0), effects.max(axis=0)
        variances = own.weight @ (effects - np.hstack(self.mean.parts)) ** 2
        column = np.where(most > least, variances * self._influence, -1).argmax()
        high = effects[:, column] > (least[column] + most[column]) / 2
        high = high if high.any() else self.rows > self.rows[0]
        return tuple(_Subset(self._outcomes, self.rows[half], self._influence) for half in (~high, high))

    @cached_property
    def stake(self) -> float:
        """The weighted variance between its halves."""
        if not self.halves:
            return _NO_SPLIT
        low, high = self.halves
        apart = np.hstack(high.mean.parts)[0] - np.hstack(low.mean.parts)[0]
        return float(low.chance * high.chance / self.chance**2 * (apart**2 @ self._influence))


class _Part(NamedTuple):
    """A stratum while it is being split: each site's chance of failing in it, and a subset of each cause."""

    weight: float
    own: Floats
    subsets: tuple[_Subset, ...]
    stakes: Floats
    """For each site, then for each cause."""
    harm: float
    """How far its mean state lies above that of all the states, weighted by the influence."""

    def within(self, whole: Uncertainty) -> Uncertainty:
        """The distribution of its states."""
        kept = np.zeros(len(whole.causes.cause), dtype=bool)
        for subset in self.subsets:
            kept[subset.rows] = True
        return replace(whole, own=self.own, causes=whole.causes if kept.all() else whole.causes.take(kept))


def _split(whole: Uncertainty, influence: Floats, most: int, for_tail: bool = False) -> list[_Part]:
    """At most `most` parts. If they are `for_tail`, those with more harm than usual are split sooner."""
    causes, sites = whole.causes, len(whole.own)

    def stakes(own: Floats, subsets: tuple[_Subset, ...]) -> Floats:
        up = 1 - whole.base.down[0]
        for subset in subsets:
            up = up * (1 - subset.mean.down[0])
        of_sites = np.where((own > 0) & (own < 1), own * (1 - own) * up * influence[:sites], _NO_SPLIT)
        return np.append(of_sites, [subset.stake for subset in subsets])

    def halves(part: _Part) -> list[_Part]:
        found, factor = [], int(part.stakes.argmax())
        if factor < sites:
            chance, left = part.own[factor], part.stakes.copy()
            left[factor] = _NO_SPLIT
            for failed, share in ((0.0, 1 - chance), (1.0, chance)):
                own = part.own.copy()
                own[factor] = failed
                harm = part.harm + (failed - chance) * influence[factor]
                found.append(_Part(part.weight * float(share), own, part.subsets, left, harm))
            return found
        old = part.subsets[factor - sites]
        for half in old.halves:
            subsets = tuple(half if subset is old else subset for subset in part.subsets)
            weight, harm = part.weight * half.chance / old.chance, part.harm + half.harm - old.harm
            found.append(_Part(weight, part.own, subsets, stakes(part.own, subsets), harm))
        return found

    roots = tuple(_Subset(causes.outcomes, np.flatnonzero(causes.cause == c), influence) for c in range(len(causes)))
    spread = _spread_of_harm(whole, influence) if for_tail else np.inf
    order, heap = itertools.count(), list[tuple[float, int, _Part]]()

    def push(part: _Part) -> None:
        stake = part.stakes.max(initial=_NO_SPLIT)
        urgency = part.weight * stake * np.exp(min(max(part.harm / spread, -2), 2))
        heapq.heappush(heap, (np.inf if stake < 0 else -urgency, next(order), part))

    push(_Part(1.0, whole.own, roots, stakes(whole.own, roots), 0.0))
    while len(heap) < most and heap[0][0] < np.inf:
        for half in halves(heapq.heappop(heap)[2]):
            push(half)
    return [part for *_, part in sorted(heap, key=lambda entry: entry[1])]


def _spread_of_harm(whole: Uncertainty, influence: Floats) -> float:
    """The standard deviation of a state's columns, weighted by the influence and summed."""
    own, causes = whole.own, whole.causes
    variance = (own * (1 - own)) @ influence[: len(own)] ** 2
    variance += causes.outcomes.weight @ causes.deviations(np.hstack(causes.outcomes.parts) @ influence) ** 2
    return float(np.sqrt(variance)) or 1.0
