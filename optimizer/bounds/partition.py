"""Splitting states into strata. Routing cost is convex in the state, so strata at their means give a bound."""

from __future__ import annotations

import heapq
import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...network.states import Flags, Floats, States
from ...network.uncertainty import Uncertainty
from ..model.year import Year

_LISTED_OUTCOMES = 512
_AVERAGED_OUTCOMES = 96
_MOST_WAYS = 2**24
"""Strata are split only on the risks that vary most, until those can turn out in this many ways."""


@dataclass(frozen=True, eq=False)
class Stratum:
    """A set of states, with its probability and the distribution within it."""

    weight: float
    uncertainty: Uncertainty
    influence: Floats
    """For each column of a state's parts, how much supply a change of one could touch."""
    most_rows: int = _AVERAGED_OUTCOMES
    """Of `shared`, where the outcomes are too many to list."""

    @cached_property
    def shared(self) -> States:
        """What the causes do, row by row; given a row, sites fail independently. Many outcomes are partly averaged."""
        causes = replace(self.uncertainty, own=0 * self.uncertainty.own)
        if causes.shared_count <= _LISTED_OUTCOMES:
            return causes.states()
        parts = Stratum(1.0, causes, self.influence).split_into(self.most_rows)
        means = [part.uncertainty.shared_mean.scaled_to(part.weight) for part in parts]
        return means[0].followed_by(*means[1:])

    @cached_property
    def out(self) -> Floats:
        """For each row of `shared` and each site, the chance that it is wholly out unless it is protected."""
        return np.where(self.shared.down >= 1, 1.0, self.uncertainty.own)

    @property
    def is_one_state(self) -> bool:
        return self.uncertainty.count == 1

    def split_into(self, most: int, strain: float = 0.0) -> list[Stratum]:
        """Each split is made where most is at stake in knowing more. `strain` favours strata that are badly off."""
        order = itertools.count()
        heap = [(0.0, next(order), self)]
        while len(heap) < most and not heap[0][2].is_one_state:
            for part in heapq.heappop(heap)[2]._halves():
                stress = np.exp(strain * np.clip((part._harm - self._harm) / self._spread, -2, 2)) if strain else 1.0
                priority = np.inf if part.is_one_state else -part.weight * part._splits[0].max() * stress
                heapq.heappush(heap, (priority, next(order), part))
        return [entry[2] for entry in sorted(heap, key=lambda entry: entry[1])]

    @cached_property
    def _harm(self) -> float:
        return float(np.hstack(self.uncertainty.mean().parts)[0] @ self.influence)

    @cached_property
    def _spread(self) -> float:
        own = self.uncertainty.own
        variance = (own * (1 - own)) @ self.influence[: len(own)] ** 2
        causes = self.uncertainty.causes
        variance += causes.outcomes.weight @ causes.deviations(np.hstack(causes.outcomes.parts) @ self.influence) ** 2
        return float(np.sqrt(variance)) or 1.0

    @cached_property
    def _splits(self) -> tuple[Floats, Flags]:
        """What is at stake in a split on each unsure site, then on each cause; and the upper half of each cause.

        A cause is halved at the middle of the column of its outcomes that varies most. The stake is the variance that
        the split would explain, weighted by `influence`.
        """
        whole, causes, sites = self.uncertainty, self.uncertainty.causes, self.uncertainty.unsure_sites
        of_sites = np.zeros(0)
        if len(sites):
            of_sites = (whole.own * (1 - whole.own) * (1 - whole.shared_mean.down[0]))[sites] * self.influence[sites]
        weight, effects = causes.outcomes.weight, np.hstack(causes.outcomes.parts)
        apart = causes.deviations(effects)
        least, most = (extreme.reduceat(effects, causes.starts, axis=0) for extreme in (np.minimum, np.maximum))
        variances = causes.sums(weight[:, None] * apart**2)
        column = np.where(most > least, variances * self.influence, -1).argmax(axis=1)[causes.cause]
        rows = np.arange(len(weight))
        high = effects[rows, column] > (least + most)[causes.cause, column] / 2
        high = np.where((causes.sums(1 * high) > 0)[causes.cause], high, rows > causes.starts[causes.cause])
        explained = causes.sums((weight * high)[:, None] * apart) ** 2 @ self.influence
        balance = causes.sums(weight * high) * causes.sums(weight * ~high)
        of_causes = np.divide(explained, balance, out=np.full(len(causes), -1.0), where=causes.sizes > 1)
        return np.append(of_sites, of_causes), high

    def _halves(self) -> list[Stratum]:
        """The split with the most at stake: on a site's own failure, or on the outcomes of a cause."""
        whole, sites, (stakes, high) = self.uncertainty, self.uncertainty.unsure_sites, self._splits
        if (factor := int(stakes.argmax())) < len(sites):
            site = int(sites[factor])
            halves = [
                (1 - whole.own[site], whole.given_site(site, False)),
                (whole.own[site], whole.given_site(site, True)),
            ]
        else:
            cause = factor - len(sites)
            upper, chances = high[whole.causes.cause == cause], whole.causes.chances[cause]
            halves = [(chances[half].sum(), whole.given_outcomes(cause, half)) for half in (~upper, upper)]
        return [Stratum(self.weight * float(share), half, self.influence) for share, half in halves]


def partition(year: Year, most: int) -> list[Stratum]:
    """At most `most` strata of the year's states."""
    sites = year.capacity * year.supply_per_load
    lanes, base = year.lane_capacity * year.supply_per_load[year.destination], year.uncertainty.base
    share = lanes / np.maximum(np.bincount(year.tier[year.destination], lanes), 1e-9)[year.tier[year.destination]]
    classes = np.bincount(base.lane_class, share * year.expected_supply, base.blocked.shape[1])
    influence = np.concatenate([sites, sites, classes, 2 * year.zone_supply], dtype=float)
    whole = Stratum(1.0, year.uncertainty.with_main_causes(_MOST_WAYS, influence), influence)
    strata = whole.split_into(most, strain=float(year.risk_weight > 0))
    rows = int(np.clip(4 * _AVERAGED_OUTCOMES // len(strata), 4, _AVERAGED_OUTCOMES))
    return [replace(stratum, most_rows=rows) for stratum in strata]
