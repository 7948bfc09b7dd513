"""The likeliest states of independent factors, and draws from all the others.

A state is a column that holds the index of each factor's outcome.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....network.states import Flags, Floats, Ints

_COMMON, _MOST_CONTROLS = 100, 120
_LEAST_REST = 1e-8
"""Below this, rounding would spoil the chances that are left."""


class _Level(NamedTuple):
    """The partial states after one more factor. Each is numbered parent · outcomes + outcome."""

    kept: Ints
    dropped: Ints
    dropped_chance: Floats


class Likeliest:
    """The `most` likeliest states, likeliest first.

    They are grown a factor at a time, keeping the likeliest partial states. Those dropped on the way, with their
    later factors left free, are exactly the other states, so draws from those need no rejection.
    """

    def __init__(self, chances: Sequence[Floats], most: int) -> None:
        self._chances, self._levels = chances, list[_Level]()
        self._dtype = np.min_scalar_type(max(map(len, chances), default=1))
        self.chance = np.ones(1)
        for of_factor in chances:
            grown = np.outer(self.chance, of_factor).ravel()
            order = np.argsort(-grown, kind="stable")
            self._levels.append(_Level(order[:most], order[most:], grown[order[most:]]))
            self.chance = grown[order[:most]]
        last = np.full(len(self.chance), len(chances) - 1)
        self.outcomes = self._spell(last, self._levels[-1].kept if chances else last)

    def chance_beyond(self, listed: Flags) -> float:
        """Of all states but the `listed` ones."""
        return float(sum(level.dropped_chance.sum() for level in self._levels) + self.chance[~listed].sum())

    def controls(self, listed: Flags, drawn: Ints) -> Floats:
        """For each outcome that is common beyond the listed states, a row: whether a draw has it, less its chance."""
        rest, common = self.chance_beyond(listed), []
        for factor, chances in enumerate(self._chances if rest > _LEAST_REST else ()):
            beyond = (chances - np.bincount(self.outcomes[factor, listed], self.chance[listed], len(chances))) / rest
            common += [(beyond[outcome], factor, outcome) for outcome in np.argsort(-beyond)[1:]]
        common = sorted((each for each in common if each[0] * drawn.shape[1] > _COMMON), reverse=True)[:_MOST_CONTROLS]
        return np.array([(drawn[factor] == outcome) - chance for chance, factor, outcome in common]).reshape(
            len(common), drawn.shape[1]
        )

    def draw_beyond(self, listed: Flags, draws: int, rng: np.random.Generator) -> Ints:
        """Independent draws from those states."""
        levels = [*self._levels, _Level(self._levels[-1].kept, self._levels[-1].kept[~listed], self.chance[~listed])]
        picked = np.sort(pick(np.concatenate([level.dropped_chance for level in levels]), draws, rng))
        ends = np.cumsum([len(level.dropped) for level in levels])
        depth = np.minimum(np.searchsorted(ends, picked, side="right"), len(self._levels) - 1)
        outcomes = self._spell(depth, np.concatenate([level.dropped for level in levels])[picked])
        for factor, chances in enumerate(self._chances):
            free = np.searchsorted(depth, factor)
            outcomes[factor, :free] = pick(chances, int(free), rng)
        return outcomes[:, rng.permutation(draws)]

    def _spell(self, depth: Ints, numbers: Ints) -> Ints:
        """The outcomes of partial states, given by their last factor, in rising order, and their number there."""
        outcomes, numbers = np.zeros((len(self._chances), len(depth)), dtype=self._dtype), numbers.copy()
        for factor in reversed(range(len(self._chances))):
            first = np.searchsorted(depth, factor)
            parents, outcomes[factor, first:] = np.divmod(numbers[first:], len(self._chances[factor]))
            if factor:
                numbers[first:] = self._levels[factor - 1].kept[parents]
        return outcomes


def pick(sizes: Floats, draws: int, rng: np.random.Generator) -> Ints:
    """Independent positions, each with a chance in proportion to its size."""
    ends = np.cumsum(sizes)
    return np.searchsorted(ends[:-1], ends[-1] * rng.random(draws), side="right")


def neighbourly_order(outcomes: Ints) -> Ints:
    """That of a reflected Gray code, in which each state differs little from the one before."""
    signed = outcomes.astype(int)
    reflected = np.where((np.cumsum(signed, axis=0) - signed) % 2, -signed, signed)
    return np.lexsort(reflected[::-1]) if len(outcomes) else np.arange(outcomes.shape[1])
