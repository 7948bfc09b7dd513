"""The two kinds of failure distribution that the search can plan for: independent sites, and listed scenarios."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ...network.failures import Scenarios, all_states, uncertain_sites
from ...network.states import Flags, Floats, Ints

_LISTED_IN_A_TIER = 8
"""The states of a tier with more uncertain sites are merged into 2^this groups of similar capacity."""


class Tier(NamedTuple):
    """Capacity in batteries: `full` with every site up, less `loss` for each of `sites` that is down."""

    sites: Ints
    full: float
    loss: Floats


class Bottleneck(NamedTuple):
    """The chance that a tier is the one that limits collection, and of that and each of its sites being down."""

    chance: float
    and_down: Floats


@dataclass(frozen=True, eq=False)
class Independent:
    mean: Floats

    @cached_property
    def varying(self) -> Flags:
        """The sites that are up in some states and down in others."""
        return (self.mean > 0) & (self.mean < 1)

    def both_down(self, first: Ints, second: Ints) -> Floats:
        return self.mean[first] * self.mean[second]

    def given(self, site: int, down: bool) -> Independent:
        mean = self.mean.copy()
        mean[site] = down
        return Independent(mean)

    def among(self, exposed: Flags) -> Independent:
        return Independent(self.mean * exposed)

    def states(self, most: int, draws: int, seed: tuple[int, int]) -> tuple[Scenarios, bool]:
        """All the states and True, if there are at most `most`. Otherwise a Latin hypercube sample, and False."""
        if 2 ** len(uncertain_sites(self.mean)) <= most:
            return all_states(self.mean), True
        rng = np.random.default_rng(seed)
        ranks = rng.permuted(np.tile(np.arange(draws)[:, None], len(self.mean)), axis=0)
        down = (ranks + rng.random(ranks.shape)) / draws < self.mean
        return Scenarios(np.full(draws, 1 / draws), down.astype(float)), False

    def bottlenecks(self, tiers: list[Tier], supply: float) -> list[Bottleneck]:
        groups = [_capacity_groups(tier, self.mean[tier.sites]) for tier in tiers]
        tails = [np.append(np.cumsum(chance[::-1])[::-1], 0.0) for _, chance, _ in groups]
        found = []
        for t, (capacity, chance, down) in enumerate(groups):
            limiting = chance * (capacity < supply)
            for other, tail in enumerate(tails):
                if other != t:  # a tie goes to the earlier tier, so that each state counts once
                    limiting = (
                        limiting * tail[np.searchsorted(groups[other][0], capacity, "right" if other < t else "left")]
                    )
            found.append(Bottleneck(float(limiting.sum()), limiting @ down))
        return found


@dataclass(frozen=True, eq=False)
class Listed:
    """A site is partly down only if it is so in every scenario, as in the mean state."""

    scenarios: Scenarios

    @cached_property
    def mean(self) -> Floats:
        return np.where(self.varying, self.scenarios.weight @ self.scenarios.down, self.scenarios.down[0])

    @cached_property
    def varying(self) -> Flags:
        return np.ptp(self.scenarios.down, axis=0) > 0

    def both_down(self, first: Ints, second: Ints) -> Floats:
        weight, down = self.scenarios.weight, self.scenarios.down
        return ((down.T * weight) @ down)[first, second]

    def given(self, site: int, down: bool) -> Listed:
        kept = self.scenarios.down[:, site] == down
        weight = self.scenarios.weight[kept]
        return Listed(Scenarios(weight / weight.sum(), self.scenarios.down[kept]))

    def among(self, exposed: Flags) -> Listed:
        down, same = np.unique(self.scenarios.down * exposed, axis=0, return_inverse=True)
        return Listed(Scenarios(np.bincount(same.ravel(), self.scenarios.weight).astype(float), down))

    def states(self, most: int, draws: int, seed: tuple[int, int]) -> tuple[Scenarios, bool]:
        return self.scenarios, True

    def bottlenecks(self, tiers: list[Tier], supply: float) -> list[Bottleneck]:
        weight, down = self.scenarios.weight, self.scenarios.down
        capacities = [tier.full - down[:, tier.sites] @ tier.loss for tier in tiers]
        least = np.argmin([np.full(len(weight), supply), *capacities], axis=0) - 1
        limiting = [weight * (least == t) for t in range(len(tiers))]
        return [Bottleneck(float(w.sum()), w @ down[:, tier.sites]) for w, tier in zip(limiting, tiers, strict=True)]


Uncertainty = Independent | Listed


def certain(down: Floats) -> Listed:
    return Listed(Scenarios.single(down))


def _capacity_groups(tier: Tier, probability: Floats) -> tuple[Floats, Floats, Floats]:
    """A partition of a tier's states: each group's mean capacity, rising; its chance; and its mean state."""
    matter = np.flatnonzero((tier.loss > 1e-9) & (probability > 0) & (probability < 1))
    first, rest = matter[:_LISTED_IN_A_TIER], matter[_LISTED_IN_A_TIER:]
    bits = _bits(len(first))
    down = np.repeat(probability[None], len(bits), axis=0)
    down[:, first] = bits
    chance = np.where(bits, probability[first], 1 - probability[first]).prod(axis=1)
    for site in rest:
        down = np.vstack([down, down])
        down[:, site] = np.repeat([0.0, 1.0], len(chance))
        chance = np.concatenate([chance * (1 - probability[site]), chance * probability[site]])
        chance, down = _merged(chance, down, down @ tier.loss)
    capacity = tier.full - down @ tier.loss
    order = np.argsort(capacity)
    return capacity[order], chance[order], down[order]


def _merged(chance: Floats, down: Floats, loss: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(loss)
    bins = np.floor((loss[order] - loss.min()) / (np.ptp(loss) + 1e-12) * 2**_LISTED_IN_A_TIER)
    starts = np.flatnonzero(np.diff(bins, prepend=-1))
    merged = np.add.reduceat(chance[order], starts)
    possible = merged > 0
    return merged[possible], np.add.reduceat((down * chance[:, None])[order], starts)[possible] / merged[possible, None]


@cache
def _bits(sites: int) -> Flags:
    return ((np.arange(2**sites)[:, None] >> np.arange(sites)) & 1).astype(bool)
