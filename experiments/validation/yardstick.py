"""What the model says of the very failures that replications meet, and of many more that are never simulated."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from ...network.estimates import Estimate, Limits, mean
from ...network.names import folded
from ...network.states import Floats, States
from ...optimizer.evaluation.expectation import Expectation
from ...simulator.staging import Setup
from ...simulator.world.streams import one_each
from ..execution.batches import Runner
from .adjusting import Control, likely_limits
from .sampling import FIGURES, TIER_LOADS, in_parts, tier_matrix

_TAIL_REPLICATIONS = 20
"""A state that is met once in this many replications fills the worst 5 % of them."""
_FEW_STATES = 4096
_SPELLS = 24
"""Where the states are not few, so many stand for a timeline's days."""
_TIMELINES_AT_ONCE = 100


@dataclass(frozen=True)
class Reckoning:
    """The model's side of one year's replications."""

    controls: dict[str, Control]
    """For each of FIGURES."""
    priced: dict[str, Floats]
    """By replication: the FIGURES and TIER_LOADS of its states. On a timeline they are means over its days."""
    margins: dict[str, Floats]
    """By replication: what one more battery would add to each of FIGURES. Zero unless supply is random."""
    supply: Floats
    """By replication: the batteries that its surges lead one to expect."""
    outer: dict[str, Limits]
    """As far as each figure's tail has to be allowed to go."""


class Yardstick:
    """Prices one year's states by the routing LP, each of them once. It shares no plan with the simulator."""

    def __init__(self, expectation: Expectation, model: Setup) -> None:
        self.expectation, self._operation = expectation, copy.copy(expectation.operation)
        operation = self._operation
        self._per_column = np.vstack([operation.per_column, tier_matrix(model) @ operation.matrices.load])
        self._known: dict[tuple[float, bytes], Floats] = {}
        self._controls: dict[tuple[range, bool, bool], dict[str, Control]] = {}

    @cached_property
    def possible(self) -> dict[str, Limits]:
        """By figure: from the best state to the worst, however unlikely."""
        operation, routed = self._operation, self.expectation.routed
        ends = np.vstack([self._price(end) for end in operation.uncertainty.extremes()])
        found = {name: np.append(routed[name], ends[:, i]) for i, name in enumerate(FIGURES)}
        found["total_cost"] = routed["total_cost"] if self.expectation.exact else np.array(operation.cost_limits)
        return {name: (float(values.min()), float(values.max())) for name, values in found.items()}

    def reckon(self, setup: Setup, replications: range, runner: Runner) -> Reckoning:
        """Stages that meet the same failures get the same controls, so that their errors cancel."""
        usual = max(float(self._operation.expected_supply.sum()), 1.0)
        more = 1 / math.sqrt(usual) * setup.rules.random_supply
        parts = [
            (share @ self._price(states), share @ self._price(states, 1 + more), supply)
            for share, states, supply in self._met(setup, replications, runner)
        ]
        priced, raised, supply = map(np.concatenate, zip(*parts, strict=True))
        margins = (raised - priced) / np.maximum(more * supply, 1e-9)[:, None]
        columns = dict(zip((*FIGURES, *TIER_LOADS), priced.T, strict=True))
        law = replications, setup.rules.hazards, _changes_daily(setup)
        if law not in self._controls:
            self._controls[law] = self._controls_for(setup, replications, columns, runner)
        outer = self.possible if fails_together(setup) else self._likely(len(replications))
        return Reckoning(self._controls[law], columns, dict(zip(FIGURES, margins.T, strict=False)), supply, outer)

    def _controls_for(
        self, setup: Setup, replications: range, drawn: dict[str, Floats], runner: Runner
    ) -> dict[str, Control]:
        """Each day has the model's law unless hazards tie the sites. Then the expectation takes further draws."""
        count, model, tied = len(replications), self.expectation, fails_together(setup)
        weight, values, likely = model.weight, model.routed, self._likely(count)
        means: dict[str, Estimate] = model.figures
        if tied or _changes_daily(setup):
            values = self.further(setup, replications, runner, 25 if tied else 5)
            weight = np.ones(len(values[FIGURES[0]]))
            likely = {name: likely_limits(values[name], weight, max(count, _TAIL_REPLICATIONS)) for name in FIGURES}
        if tied:
            means = {name: mean(values[name], self.possible[name]) for name in FIGURES}
        spread = {name: np.average((values[name] - means[name].value) ** 2, weights=weight) for name in FIGURES}
        return {name: Control(drawn[name], means[name], float(spread[name]), likely[name]) for name in FIGURES}

    def _likely(self, replications: int) -> dict[str, Limits]:
        model, found = self.expectation, {}
        for name in FIGURES:
            least, most = likely_limits(model.routed[name], model.weight, max(replications, _TAIL_REPLICATIONS))
            if not model.exact and math.isclose(least, most, abs_tol=1e-6):
                # The model's own sample saw no change, so an interval must be as wide as the model's.
                value, _, high = model.figures[name]
                most += (high - value) * replications / 3
            found[name] = least, most
        return found

    def further(self, setup: Setup, replications: range, runner: Runner, timelines: int) -> dict[str, Floats]:
        """The model's figures for the replications that would come next, until they have taken their share of LPs.

        There are `timelines` for each replication, or many more where a single state lasts the horizon.
        """
        count, daily = len(replications), _changes_daily(setup)
        draws = min(max(timelines * count, 200), 20_000) if daily else min(max(500 * count, 20_000), 200_000)
        allowed, rows = len(self._known) + min(max(10 * count, 500), 20_000), []
        later = range(replications.stop, replications.stop + draws)
        few = self._operation.uncertainty.count <= _FEW_STATES
        for part in [later] if few else in_parts(later, 20 if daily else 250):
            rows += [share @ self._price(states) for share, states, _ in self._met(setup, part, runner)]
            if len(self._known) >= allowed:
                break
        return dict(zip(FIGURES, np.concatenate(rows).T, strict=False))

    def _met(self, setup: Setup, replications: range, runner: Runner) -> Iterator[tuple[csr_array, States, Floats]]:
        """In parts: each replication's share in each of some states, those states, and each one's expected supply."""
        operation = self._operation
        if not _changes_daily(setup):
            for part in in_parts(replications):
                states = operation.named.at(*setup.draw(part), np.ones(len(part)))
                yield _shares([1] * len(part), states), states, operation.supply(states).sum(axis=1)
            return
        parts = list(in_parts(replications, _TIMELINES_AT_ONCE))
        for part, timelines in zip(parts, runner.quietly(partial(_spells, setup), parts), strict=True):
            supply = np.array([spells.weight @ operation.supply(spells).sum(axis=1) for spells in timelines])
            if operation.uncertainty.count > _FEW_STATES:
                timelines = list(map(_thinned, timelines, one_each(setup.seed, part, "priced days", "")))
            states = timelines[0].followed_by(*timelines[1:])
            yield _shares(list(map(len, timelines)), states), states, supply

    def _price(self, states: States, supply: float = 1.0) -> Floats:
        """A row of FIGURES and TIER_LOADS for each state, with `supply` times its batteries."""
        operation = self._operation
        felt = np.hstack([np.where(operation.fortified, states.breached, states.down), states.blocked, states.surge])
        keys = [(supply, row.tobytes()) for row in felt]
        for row, key in enumerate(keys):
            if key not in self._known:
                capacity, batteries, lanes = operation.room(states.take([row]))
                figures = self._per_column @ operation.router.route(capacity, supply * batteries, lanes).columns
                figures[0] += operation.fixed_cost
                self._known[key] = figures
        return np.array([self._known[key] for key in keys])


def fails_together(setup: Setup) -> bool:
    """Whether there are hazards, and two exposed sites for them to tie."""
    regions = [folded(region) for name in setup.exposed if (region := setup.network.facility(name).region)]
    return setup.rules.hazards and len(set(regions)) < len(regions) and setup.network.settings.hazard_correlation > 0


def _changes_daily(setup: Setup) -> bool:
    return setup.rules.timeline and setup.chance_failures


def _spells(setup: Setup, replications: range) -> list[States]:
    return [setup.spells(trial) for trial in setup.trials(replications)]


def _thinned(spells: States, luck: float) -> States:
    """A systematic sample, from the mildest state to the worst. Each keeps its weight on average."""
    if len(spells) <= _SPELLS:
        return spells
    order = np.argsort(spells.down.sum(axis=1) + spells.blocked.sum(axis=1), kind="stable")
    rows = order[np.searchsorted(np.cumsum(spells.weight[order])[:-1], (np.arange(_SPELLS) + luck) / _SPELLS)]
    return replace(spells.take(rows), weight=np.full(_SPELLS, 1 / _SPELLS))


def _shares(lengths: list[int], states: States) -> csr_array:
    return csr_array((states.weight, np.arange(len(states)), np.cumsum([0, *lengths])))
