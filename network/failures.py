"""States of facilities that fail independently. A state is a row of flags, True where a site is down."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from .case import Case, Status

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

MOST_LISTED_SITES = 20


@dataclass(frozen=True)
class Scenarios:
    """Weighted rows of the share of each site's capacity that is down: a state, or the mean of several."""

    weight: Floats
    down: Floats

    def __len__(self) -> int:
        return len(self.weight)

    @classmethod
    def single(cls, down: Floats) -> "Scenarios":
        return cls(np.ones(1), np.array([down], dtype=float))


def failure_probabilities(case: Case) -> Floats:
    """By facility. A closed site counts as safe, since its state changes nothing."""
    return np.array([0.0 if site.status is Status.CLOSED else site.failure_probability for site in case.facilities])


def uncertain_sites(probability: Floats) -> NDArray[np.intp]:
    return np.flatnonzero((probability > 0) & (probability < 1))


def state_probabilities(probability: Floats, down: Floats) -> Floats:
    return np.prod(np.where(down > 0, probability, 1 - probability), axis=1)


def all_states(probability: Floats) -> Scenarios:
    """Every possible state, in an order in which neighbours differ at one site, so that an LP stays warm."""
    sites = uncertain_sites(probability)
    if len(sites) > MOST_LISTED_SITES:
        raise ValueError(f"{len(sites)} sites have too many states to list.")
    numbers = np.arange(2 ** len(sites))
    gray = numbers ^ (numbers >> 1)
    down = np.tile(probability, (len(numbers), 1))
    down[:, sites] = (gray[:, None] >> np.arange(len(sites))) & 1
    return Scenarios(state_probabilities(probability, down), down)


def states_with_at_most(failures: int, probability: Floats) -> Scenarios:
    """The states in which no more than `failures` of the uncertain sites are down, with their true probabilities."""
    sites = uncertain_sites(probability)
    groups = [group for count in range(failures + 1) for group in combinations(sites, count)]
    down = np.tile(np.floor(probability), (len(groups), 1))
    for row, group in zip(down, groups, strict=True):
        row[list(group)] = 1
    return Scenarios(state_probabilities(probability, down), down)


def sample_with_at_least(failures: int, probability: Floats, draws: int, rng: np.random.Generator) -> Scenarios:
    """Independent draws, given that `failures` or more uncertain sites are down. The weights sum to that chance."""
    sites = uncertain_sites(probability)
    # chance[i, k] is the probability of k or more failures among sites[i:].
    chance = np.zeros((len(sites) + 1, failures + 1))
    chance[:, 0] = 1
    for i in reversed(range(len(sites))):
        p = probability[sites[i]]
        chance[i, 1:] = p * chance[i + 1, :-1] + (1 - p) * chance[i + 1, 1:]
    down = np.tile(np.floor(probability), (draws, 1))
    needed = np.full(draws, failures)
    for i, site in enumerate(sites):
        fewer = np.maximum(needed - 1, 0)
        fails = rng.random(draws) * chance[i, needed] < probability[site] * chance[i + 1, fewer]
        down[:, site] = fails
        needed = np.where(fails, fewer, needed)
    return Scenarios(np.full(draws, chance[0, failures] / draws), down)
