"""Routing one period's states: the likeliest one by one, and a sample of whatever is left."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....network.states import Flags, Floats, Ints, first_appearances
from ....network.statistics import Estimate, exactly
from ..operation import FIGURES, Operation
from .brackets import Cuts
from .likeliest import Likeliest, neighbourly_order, pick
from .pool import Calibration, bracketed

_FEWEST_DRAWS = 30
_FEWEST_FOR_WORK = 100
"""States for each unit of work, however large the network."""
_PILOT = 8
_LEAST_WORK = 0.1
"""The share of the work that is done even in a hurry."""
_TRAINING, _MOST_CUTS = 0.08, 600
_POOL_WORK = 3e6
"""The numbers that describe a pool's states, for each unit of work."""
_MOST_PARTIAL_STATES = 2_000_000


@dataclass(frozen=True)
class Survey:
    """The states that were routed: first the `listed` ones, then independent draws from all the others."""

    outcomes: Ints
    weight: Floats
    values: Floats
    """FIGURES, in a row for each state."""
    listed: int
    columns: Floats
    """Their mean."""
    calibration: Calibration | None = None

    @property
    def exact(self) -> bool:
        return self.listed == len(self.weight)

    def mean(self, operation: Operation, figure: int, change: Callable[[Floats], Floats]) -> Estimate:
        """Of a function that never falls, of one of FIGURES."""
        known = float(self.weight[: self.listed] @ change(self.values[: self.listed, figure]))
        if self.calibration is None:
            return exactly(known)
        least, most = change(operation.limits[figure])
        value, low, high = self.calibration.mean(figure, self.values[self.listed :, figure], change, (least, most))
        rest = self.weight[self.listed :].sum()
        ends = min(max(low, least), value), max(min(high, most), value)
        return Estimate(*(float(known + rest * part) for part in (value, *ends)))

    def without_pool(self) -> Survey:
        """Far smaller, but no longer able to give a `mean`."""
        return replace(self, calibration=None)


def survey(
    operation: Operation, rng: np.random.Generator, hurry: Callable[[], bool], work: float, whole: bool
) -> Survey:
    """Lists every state if `whole`, and otherwise spends about `work` on routing. A hurry cuts either short."""
    return _Surveyor(operation, rng, hurry, work).survey(whole)


class _Surveyor:
    def __init__(self, operation: Operation, rng: np.random.Generator, hurry: Callable[[], bool], work: float) -> None:
        self._operation, self._factors, self._rng, self._work = operation, operation.factors, rng, work
        self._started, self._hurry = operation.router.work, hurry
        self._cuts = Cuts(operation)

    def survey(self, whole: bool) -> Survey:
        budget = 0 if whole else self._affordable_states()
        partial = _MOST_PARTIAL_STATES // max(sum(map(len, self._factors.chances)), 1)
        most = self._factors.uncertainty.count if whole else max(min(budget // 2, partial), 1)
        likeliest = Likeliest(self._factors.chances, most)
        done, listed = self._list(likeliest, most if whole else _worth_listing(likeliest, budget), learn=not whole)
        if (rest := likeliest.chance_beyond(done)) == 0:
            return listed
        drawn = self._sample(likeliest, done, max(budget - listed.listed, 2 * _FEWEST_DRAWS))
        return Survey(
            np.hstack([listed.outcomes, drawn.outcomes]),
            np.concatenate([listed.weight, rest * drawn.weight]),
            np.vstack([listed.values, drawn.values]),
            listed.listed,
            listed.columns + rest * drawn.columns,
            drawn.calibration,
        )

    def _late(self) -> bool:
        return self._operation.router.work - self._started > _LEAST_WORK * self._work and self._hurry()

    def _affordable_states(self) -> int:
        """A few typical states show how much work each takes."""
        self._learn(np.array([pick(chances, _PILOT, self._rng) for chances in self._factors.chances]), _PILOT)
        return int(self._work * max(_PILOT / (self._operation.router.work - self._started), _FEWEST_FOR_WORK))

    def _list(self, likeliest: Likeliest, count: int, learn: bool) -> tuple[Flags, Survey]:
        """Routes the first `count`, and says which were done. States that are alike are routed once."""
        operation, outcomes, chance = self._operation, likeliest.outcomes[:, :count], likeliest.chance[:count]
        twin, firsts = first_appearances(self._factors.conditions(outcomes).keys())
        total, columns = np.bincount(twin, chance), np.zeros(len(operation.prices))
        values = np.full((len(firsts), len(FIGURES)), np.nan)
        blocks = [block for block in np.split(np.arange(len(firsts)), 8 ** np.arange(2, 6)) if len(block)]
        for block in blocks:  # the likelier ones first, in case time runs out
            ordered = block[neighbourly_order(outcomes[:, firsts[block]])]
            routings = self._route(outcomes[:, firsts[ordered]], 1, _MOST_CUTS // (2 * len(blocks)) if learn else 0)
            for i, routing in enumerate(routings):
                values[ordered[i]] = operation.per_column @ routing
                columns += total[ordered[i]] * routing
        routed = np.flatnonzero(~np.isnan(values[twin, 0]))
        done = np.isin(np.arange(len(likeliest.chance)), routed)
        return done, Survey(outcomes[:, routed], chance[routed], values[twin[routed]], len(routed), columns)

    def _sample(self, likeliest: Likeliest, listed: Flags, budget: int) -> Survey:
        """Of the states beyond the listed ones, with weights that sum to 1."""
        operation, training = self._operation, max(int(_TRAINING * budget), _PILOT)
        numbers = self._cuts.coordinates + len(operation.capacity) + len(self._factors.chances)
        numbers += self._factors.shared_numbers
        size = max(int((_LEAST_WORK if self._late() else 1) * self._work * _POOL_WORK / numbers), 4 * budget)
        candidates = likeliest.draw_beyond(listed, training + min(size, 200 * budget), self._rng)
        self._learn(candidates[:, :training], _MOST_CUTS // 2)
        pool = bracketed(operation, self._cuts, candidates[:, training:], self._late)
        drawn = pick(pool.chance, max(budget - training, _FEWEST_DRAWS), self._rng)
        # The weights are known only at the end, but they are a mixture of the guides, so a sum for each will do.
        shares = pool.guides[:, drawn] * pool.importance(drawn)
        sums, values = np.zeros((len(shares), len(operation.prices))), []
        for i, routing in enumerate(self._route(pool.outcomes[:, drawn], _FEWEST_DRAWS)):
            sums += shares[:, i, None] * routing
            values.append(operation.per_column @ routing)
        drawn = drawn[: len(values)]
        calibration = Calibration(pool, drawn, likeliest.controls(listed, pool.outcomes))
        columns = np.maximum(calibration.mix @ sums / len(drawn), 0.0)
        return Survey(pool.outcomes[:, drawn], calibration.weight, np.array(values), 0, columns, calibration)

    def _learn(self, outcomes: Ints, cuts: int) -> None:
        for _ in self._route(outcomes, 2, cuts):
            pass

    def _route(self, outcomes: Ints, fewest: int, cuts: int = 0) -> Iterator[Floats]:
        """Each state's columns, until it is late and `fewest` are done. Up to `cuts` of their tangents are kept."""
        operation, conditions, costs, slopes = self._operation, self._factors.conditions(outcomes), [], []
        usual = np.array([np.argmax(chances) for chances in self._factors.chances]).reshape(-1, 1)
        follows = np.append(
            False, (outcomes[:, 1:] != outcomes[:, :-1]).sum(axis=0) < (outcomes[:, 1:] != usual).sum(axis=0)
        )
        for state, room in enumerate(operation.rooms(conditions)):
            if state >= fewest and self._late():
                break
            routing = operation.route_in(*room, follow_on=follows[state])
            if cuts:
                costs.append(operation.router.objective(routing))
                slopes.append(self._cuts.slopes())
            yield routing
        if costs:
            self._cuts.keep(self._cuts.points(conditions)[: len(costs)], np.array(costs), np.array(slopes), cuts)


def _worth_listing(likeliest: Likeliest, budget: int) -> int:
    """The sample's error goes with the probability that is left to it, and falls with its size."""
    unlisted = likeliest.chance_beyond(np.ones(len(likeliest.chance), dtype=bool))
    left = unlisted + np.append(np.cumsum(likeliest.chance[::-1])[-2::-1], 0.0)
    return int(np.argmin(left / np.maximum(budget - np.arange(len(left)), 1) ** 0.75)) + 1
