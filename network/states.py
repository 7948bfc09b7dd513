"""States of the world, and the capacities that they leave."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class States:
    """Weighted rows, each a state or the mean of several. Losses are shares of capacity."""

    weight: Floats
    down: Floats
    """What each site loses unless it is fortified: q."""
    breached: Floats
    """What each site loses even so: b."""
    blocked: Floats
    """What the lanes of each class lose. Lanes that fare alike in every state share a class."""
    surge: Floats
    """The factor on each zone's supply."""
    lane_class: Ints

    def __len__(self) -> int:
        return len(self.weight)

    @classmethod
    def calm(cls, sites: int, zones: int, lane_class: Ints) -> States:
        nothing, classes = np.zeros((1, sites)), int(lane_class.max(initial=0)) + 1
        return cls(np.ones(1), nothing, nothing, np.zeros((1, classes)), np.ones((1, zones)), lane_class)

    @property
    def parts(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.down, self.breached, self.blocked, self.surge

    def with_parts(self, weight: ArrayLike, *parts: Floats) -> States:
        down, breached, blocked, surge = parts
        return States(np.asarray(weight, dtype=float), down, breached, blocked, surge, self.lane_class)

    def take(self, rows: Any) -> States:
        """Those rows, with their weights as they are."""
        return self.with_parts(self.weight[rows], *(part[rows] for part in self.parts))

    def scaled_to(self, total: float) -> States:
        return replace(self, weight=self.weight * (total / self.weight.sum()))

    def followed_by(self, *others: States) -> States:
        columns = zip(*((states.weight, *states.parts) for states in (self, *others)), strict=True)
        return self.with_parts(*map(np.concatenate, columns))

    def mean(self) -> States:
        """What is the same in every row stays exactly so."""
        share = self.weight / self.weight.sum()
        return self.with_parts([self.weight.sum()], *(part[:1] + share @ (part - part[0]) for part in self.parts))

    def merged(self) -> States:
        """Equal rows become one, in the order of their first appearance."""
        group, firsts = first_appearances(self.keys())
        return replace(self.take(firsts), weight=np.bincount(group, self.weight).astype(float))

    def keys(self) -> list[bytes]:
        """Equal for rows that are equal but for their weight."""
        return [row.tobytes() for row in np.hstack(self.parts) + 0.0]

    def lane_capacity(self, capacity: Floats, row: int) -> Floats:
        return surviving(capacity, self.blocked[row, self.lane_class])


def first_appearances(keys: Iterable[Hashable]) -> tuple[Ints, Ints]:
    """Numbers the distinct keys as they appear. Gives each key's number, and each number's first position."""
    seen: dict[Hashable, int] = {}
    numbers = np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=int)
    return numbers, np.unique(numbers, return_index=True)[1]


def surviving(capacity: ArrayLike, loss: ArrayLike) -> Floats:
    """Unlimited capacity stays unlimited unless all of it is lost."""
    kept = 1 - np.asarray(loss, dtype=float)
    return np.where(kept > 0, capacity, 0.0) * kept
