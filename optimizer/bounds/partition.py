"""Splitting states into strata. Routing cost is convex in the state, so strata at their means give a bound."""

from __future__ import annotations

import heapq
import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...network.states import Floats, States
from ...network.uncertainty import Uncertainty
from ..model.year import Year

_LISTED_OUTCOMES = 512
_AVERAGED_OUTCOMES = 96


@dataclass(frozen=True, eq=False)
class Stratum:
    """A set of states, with its probability and the distribution within it."""

    weight: float
    uncertainty: Uncertainty
    influence: Floats
    """For each column of a state's parts, how many batteries a change of one could touch."""

    @cached_property
    def shared(self) -> States:
        """What the causes do, row by row; given a row, sites fail independently. Many outcomes are partly averaged."""
        causes = replace(self.uncertainty, own=0 * self.uncertainty.own)
        if causes.shared_count <= _LISTED_OUTCOMES:
            return causes.states()
        parts = Stratum(1.0, causes, self.influence).split_into(_AVERAGED_OUTCOMES)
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
        order, calmest = itertools.count(), self._harm
        heap = [(0.0, next(order), self, self._best_split())]
        while len(heap) < most and heap[0][3][1]:
            for part in heapq.heappop(heap)[3][1]:
                split = part._best_split()
                stress = np.exp(strain * np.clip((part._harm - calmest) / self._spread, -2, 2))
                heapq.heappush(heap, (-split[0] * stress if split[1] else np.inf, next(order), part, split))
        return [entry[2] for entry in sorted(heap, key=lambda entry: entry[1])]

    @cached_property
    def _harm(self) -> float:
        return float(np.hstack(self.uncertainty.mean().parts)[0] @ self.influence)

    @cached_property
    def _spread(self) -> float:
        own = self.uncertainty.own
        variance = (own * (1 - own)) @ self.influence[: len(own)] ** 2
        for cause in self.uncertainty.causes:
            harm = np.hstack(cause.outcomes.parts) @ self.influence
            variance += cause.outcomes.weight @ (harm - cause.outcomes.weight @ harm) ** 2
        return float(np.sqrt(variance)) or 1.0

    def _best_split(self) -> tuple[float, list[Stratum]]:
        """What is at stake, and the two halves: on a site's own failure, or on the outcomes of a cause."""
        whole, sites = self.uncertainty, self.uncertainty.unsure_sites
        stake, halves = -1.0, []
        if len(sites):
            stakes = (whole.own * (1 - whole.own) * (1 - whole.shared_mean.down[0]))[sites] * self.influence[sites]
            site, stake = int(sites[stakes.argmax()]), float(stakes.max())
            chance = float(whole.own[site])
            halves = [(1 - chance, whole.given_site(site, False)), (chance, whole.given_site(site, True))]
        for c, cause in enumerate(whole.causes):
            if len(cause.outcomes) == 1:
                continue
            weight, effects = cause.outcomes.weight, np.hstack(cause.outcomes.parts)
            apart = effects - weight @ effects
            varies = np.ptp(effects, axis=0) > 0
            column = effects[:, np.where(varies, (weight @ apart**2) * self.influence, -1).argmax()]
            high = column > (column.min() + column.max()) / 2 if varies.any() else np.arange(len(weight)) > 0
            chance, other = float(weight[high].sum()), float(weight[~high].sum())
            at_stake = float((weight[high] @ apart[high]) ** 2 @ self.influence) / (chance * other)
            if at_stake > stake:
                stake, halves = (
                    at_stake,
                    [(other, whole.given_outcomes(c, ~high)), (chance, whole.given_outcomes(c, high))],
                )
        return self.weight * stake, [Stratum(self.weight * share, half, self.influence) for share, half in halves]


def partition(year: Year, most: int) -> list[Stratum]:
    """At most `most` strata of the year's states."""
    load = np.where(year.load_per_battery > 0, year.load_per_battery, np.inf)
    sites = year.capacity / load[year.tier]
    lanes, base = year.lane_capacity / load[year.tier[year.destination]], year.uncertainty.base
    share = lanes / np.maximum(np.bincount(year.tier[year.destination], lanes), 1e-9)[year.tier[year.destination]]
    classes = np.bincount(base.lane_class, share * year.expected_supply, base.blocked.shape[1])
    whole = Stratum(1.0, year.uncertainty, np.concatenate([sites, sites, classes, 2 * year.zone_supply]))
    return whole.split_into(most, strain=float(year.risk_weight > 0)) if most > 1 else [whole]
