"""Estimating a mean over many states from a few that are routed.

A large pool of states is drawn, and each is bracketed without routing. A few are then drawn from the pool and routed,
those with wide brackets more often. They correct what the brackets predict for the whole pool, and since each lies
within its bracket, the interval can allow for the worst that a state which was not routed could hold.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....network import statistics
from ....network.states import Floats, Ints
from ....network.statistics import Extremes
from ..operation import Operation
from .brackets import Cuts, Fallback, stage_shortfall

_CHUNK = 4096
_EVEN_SHARE = 0.25
"""How much of the sample ignores the brackets, so that no state's weight is extreme."""


@dataclass(frozen=True)
class Pool:
    """`low` and `high` have a row for each of FIGURES, and like the others a column for each state."""

    outcomes: Ints
    low: Floats
    high: Floats
    guides: Floats
    """What figures are predicted from: a 1, the lower bound on cost, and the stages' shortfall."""
    chance: Floats
    """Of being drawn for routing."""

    def importance(self, drawn: Ints | slice) -> Floats:
        return 1 / (len(self.chance) * self.chance[drawn])


def bracketed(operation: Operation, cuts: Cuts, outcomes: Ints, hurry: Callable[[], bool]) -> Pool:
    """Of those states, as many as `hurry` leaves time for."""
    fallback, parts = Fallback(operation), list[Floats]()
    for start in range(0, outcomes.shape[1], _CHUNK):
        if parts and hurry():
            break
        states = operation.factors.conditions(outcomes[:, start : start + _CHUNK])
        supply = operation.supply(states.shared).sum(axis=1)[states.row]
        lows = cuts.bound(cuts.points(states)), stage_shortfall(operation, states)
        parts.append(np.array([supply, *lows, *fallback.at(states)]))
    supply, cheapest, fewest, dearest, most, changed = np.hstack(parts)
    cheapest, most = np.maximum(cheapest, operation.limits[0, 0]), np.maximum(most, fewest)
    *_, left, co2 = operation.per_column @ operation.calm
    penalties, collected = (
        operation.matrices.cost[len(operation.matrices.flows) :],
        operation.stated_supply.sum() - left,
    )
    swing = co2 * changed / collected if collected > 0 else 0 * changed
    ends = (
        [cheapest - operation.premium.charge(most, supply), penalties.min() * fewest, fewest, co2 - swing],
        [dearest - operation.premium.charge(fewest, supply), penalties.max() * most, most, co2 + swing],
    )
    low, high = (np.clip(end, operation.limits[:, :1], operation.limits[:, 1:]) for end in ends)
    size = np.abs(high[0] - low[0]) + _EVEN_SHARE * np.abs(cheapest - cheapest.mean())
    size += _EVEN_SHARE * size.mean() or 1.0
    return Pool(
        outcomes[:, : len(size)], low, high, np.array([np.ones(len(size)), cheapest, fewest]), size / size.sum()
    )


class Calibration:
    """Weights for the routed states under which each guide has its mean over the pool: a regression estimator.

    A guide is left out where it would make a weight negative, or where the sample shows too little of it.
    """

    def __init__(self, pool: Pool, drawn: Ints, controls: Floats) -> None:
        """`controls` are rows over the pool with true means of zero. They reduce the pool's sampling error."""
        self._pool, self._drawn, self._controls = pool, drawn, controls
        offset = controls.mean(axis=1)
        self._precision = np.linalg.pinv(controls @ controls.T - len(pool.chance) * np.outer(offset, offset), 1e-9)
        guide_means = np.array([self._controlled(guide).mean() for guide in pool.guides])
        self._share = pool.importance(drawn) / len(drawn)
        sample = pool.guides[:, drawn]
        centre, spread = sample.mean(axis=1), sample.std(axis=1)
        varied = spread > 1e-9 * np.abs(centre)
        scale = np.diag(np.where(varied, 1 / np.where(varied, spread, 1.0), 0.0))
        scale[:, 0] = -centre * scale.diagonal()
        scale[0, 0] = 1.0
        for rows in ([0, 1, 2], [0, 1], [0]):
            guides = scale[rows] @ sample
            self._fit = scale[rows].T @ np.linalg.pinv((guides * self._share) @ guides.T, rcond=1e-6) @ scale[rows]
            self.mix: Floats = guide_means @ self._fit
            """The weights are this mixture of the guides, times the importance of each draw."""
            self.weight: Floats = self._share * (self.mix @ sample)
            if self.weight.min() > 0:
                break

    def mean(
        self, figure: int, values: Floats, change: Callable[[Floats], Floats], limits: Extremes
    ) -> statistics.Estimate:
        """Of a function that never falls, of one of FIGURES. `values` are that figure in the routed states."""
        pool, drawn = self._pool, self._drawn
        predicted = change((self._fit @ (pool.guides[:, drawn] @ (self._share * values))) @ pool.guides)
        least, most = (
            (change(end[figure]) - predicted) * pool.importance(slice(None)) for end in (pool.low, pool.high)
        )
        errors = (change(values) - predicted[drawn]) * pool.importance(drawn)
        parts = statistics.mean(self._controlled(predicted), limits), statistics.mean(errors, (least.min(), most.max()))
        return statistics.summed(parts)

    def _controlled(self, values: Floats) -> Floats:
        return values - self._precision @ (self._controls @ (values - values.mean())) @ self._controls
