"""How bad a replication can be, including those too rare to have been drawn."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from ...network.states import Floats
from ...optimizer.evaluation.routing import Router
from ...simulator.staging import Setup
from ..statistics import Limits
from .sampling import FIGURES

_PROBES = 40
"""States routed for each number of failures."""
_NEGLIGIBLE = 0.01
_TAIL_REPLICATIONS = 20
"""A state that is met once in this many replications fills the worst 5 % of them."""


def limits_of(model: Setup, replications: int) -> tuple[dict[str, Limits], dict[str, Limits]]:
    """By figure: the model's limits, and the narrower ones that an interval has to allow for.

    The first run from no failure to every failure. But twenty sites down at once may be so unlikely that it moves no
    mean, and allowing for it in full would make an interval useless. So in the second, what each further failure can
    add is scaled by the number of replications, up to one, that are expected to have that many.
    """
    network, router = model.network, Router(model.network)
    chance = {name: network.facility(name).failure_probability for name in model.exposed}
    uncertain = [name for name in chance if chance[name] < 1]

    def figures(failed: Iterable[str]) -> Floats:
        down = {*failed, *(name for name in chance if chance[name] == 1)}
        routing = router.route(
            [(0 if s.name in down else s.capacity) + model.backup[s.name] for s in network.facilities]
        )
        left = routing.unrecycled.sum()
        return np.array([model.fixed_cost + routing.cost, network.settings.penalty * left, left])

    best, worst = figures(()), figures(uncertain)
    least, most = np.minimum(best, worst), np.maximum(best, worst)
    weights = np.minimum(max(replications, _TAIL_REPLICATIONS) * _at_least([chance[name] for name in uncertain]), 1.0)
    reached, likely = least, least
    for count in range(max(np.flatnonzero(weights == 1)[-1], 1), len(uncertain) + 1):
        rest = weights[count] * (most - reached)[0]
        last = count == len(uncertain) or (weights[count] < _NEGLIGIBLE and rest <= _NEGLIGIBLE * (likely - least)[0])
        found = most if last else np.max([figures(group) for group in _groups(uncertain, count)], axis=0)
        likely = likely + weights[count] * np.maximum(found - reached, 0.0)
        reached = np.maximum(reached, found)
        if last:
            break
    return _by_figure(least, most), _by_figure(least, likely)


def _at_least(chances: Sequence[float]) -> Floats:
    """The probability of k or more failures, for each k from 0."""
    exactly = np.ones(1)
    for chance in chances:
        exactly = np.convolve(exactly, [1 - chance, chance])
    return np.cumsum(exactly[::-1])[::-1]


def _groups(names: Sequence[str], count: int) -> Iterable[Iterable[str]]:
    if count == 1 or math.comb(len(names), count) <= _PROBES:
        return combinations(names, count)
    rng = np.random.default_rng(count)
    return ([names[i] for i in rng.choice(len(names), count, replace=False)] for _ in range(_PROBES))


def _by_figure(least: Floats, most: Floats) -> dict[str, Limits]:
    return {name: (float(low), float(high)) for name, low, high in zip(FIGURES, least, most, strict=True)}
