"""The model's cost of the states that replications meet, without simulating them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from ...network.states import Floats, States
from ...optimizer.evaluation.operation import FIGURES, Operation
from ...optimizer.evaluation.sampling.factors import distinct_columns
from ...simulator.staging import Setup
from ...simulator.world.streams import one_each
from ..execution.runner import Runner
from .sampling import in_parts, kind_matrix

_FEW_STATES = 4096
_SPELLS = 24
"""Where the states are not few, so many stand for a timeline's days."""
_TIMELINES_AT_ONCE = 100


class Pricing:
    """Routes one year's states by the LP, each of them once. It shares no solver with the simulator."""

    def __init__(self, operation: Operation, setup: Setup) -> None:
        self._operation = operation
        matrices, network = operation.matrices, operation.network
        by_cargo = np.tile(np.eye(len(network.chain.supplied)), len(network.zones))
        collected = by_cargo @ matrices.supply * (np.arange(len(matrices.cost)) < len(matrices.flows))
        self._per_column = np.vstack([operation.per_column, collected, kind_matrix(setup) @ matrices.load])
        self._known: dict[tuple[float, bytes], Floats] = {}

    def further(self, setup: Setup, replications: range, runner: Runner, timelines: int) -> dict[str, Floats]:
        """The model's figures for the replications that would come next, until they have taken their share of LPs.

        There are `timelines` for each replication, or many more where a single state lasts the horizon.
        """
        count, daily = len(replications), changes_daily(setup)
        draws = min(max(timelines * count, 200), 20_000) if daily else min(max(500 * count, 20_000), 200_000)
        allowed, rows = len(self._known) + min(max(10 * count, 500), 20_000), []
        later = range(replications.stop, replications.stop + draws)
        few = self._operation.uncertainty.count <= _FEW_STATES
        for part in [later] if few else in_parts(later, 20 if daily else 250):
            rows.append(self.over(setup, part, runner))
            if len(self._known) >= allowed:
                break
        return dict(zip(FIGURES, np.concatenate(rows).T, strict=False))

    def over(self, setup: Setup, replications: range, runner: Runner) -> Floats:
        """A row of FIGURES and `volumes` for each replication."""
        return np.concatenate([share @ self.price(ours) for share, ours, _ in self.met(setup, replications, runner)])

    def met(self, setup: Setup, replications: range, runner: Runner) -> Iterator[tuple[csr_array, States, Floats]]:
        """In parts: each replication's share in each of some states, those states, and each one's expected supply."""
        operation = self._operation
        if not changes_daily(setup):
            for part in in_parts(replications):
                states = setup.uncertainty.at(setup.chance.starts(part))
                yield _shares([1] * len(part), states), states, operation.supply(states).sum(axis=1)
            return
        parts = list(in_parts(replications, _TIMELINES_AT_ONCE))
        for part, timelines in zip(parts, runner.quietly(partial(_spells, setup), parts), strict=True):
            supply = np.array([spells.weight @ operation.supply(spells).sum(axis=1) for spells in timelines])
            if operation.uncertainty.count > _FEW_STATES:
                timelines = list(map(_thinned, timelines, one_each(setup.seed, part, "priced days", "")))
            states = timelines[0].followed_by(*timelines[1:])
            yield _shares(list(map(len, timelines)), states), states, supply

    def price(self, states: States, supply: float = 1.0) -> Floats:
        """A row of FIGURES and `volumes` for each state, with `supply` times its own."""
        operation = self._operation
        felt = np.hstack([operation.site_capacity(states), states.blocked, states.surge])
        twins, firsts = distinct_columns(felt.T)
        keys = [(supply, felt[row].tobytes()) for row in firsts]
        for row, key in zip(firsts, keys, strict=True):
            if key not in self._known:
                capacity, usual, lanes = operation.room(states.take([row]))
                figures = self._per_column @ operation.route_in(capacity, supply * usual, lanes)
                figures[0] += operation.fixed_cost
                self._known[key] = figures
        return np.array([self._known[key] for key in keys])[twins]


def changes_daily(setup: Setup) -> bool:
    return setup.rules.timeline and setup.chance_failures


def _spells(setup: Setup, replications: range) -> list[States]:
    return [setup.spells(trial) for trial in setup.trials(replications)]


def _thinned(spells: States, uniform: float) -> States:
    """A systematic sample, from the mildest state to the worst. Each keeps its weight on average."""
    if len(spells) <= _SPELLS:
        return spells
    order = np.argsort(spells.down.sum(axis=1) + spells.blocked.sum(axis=1), kind="stable")
    rows = order[np.searchsorted(np.cumsum(spells.weight[order])[:-1], (np.arange(_SPELLS) + uniform) / _SPELLS)]
    return replace(spells.take(rows), weight=np.full(_SPELLS, 1 / _SPELLS))


def _shares(lengths: list[int], states: States) -> csr_array:
    return csr_array((states.weight, np.arange(len(states)), np.cumsum([0, *lengths])))
