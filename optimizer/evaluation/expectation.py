"""The figures of one period of a design: exact where its states are few, and otherwise estimates."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...network.case import Lane
from ...network.periods import Period
from ...network.states import Floats, States
from ...network.statistics import Estimate, state_score
from ..halt import Halt
from .operation import FIGURES, Operation
from .sampling.survey import Survey, survey

_ALWAYS_LISTED = 2**10
_LISTING_WORK = 2**14 * 400
"""States times (lanes + 100) that are still routed one by one: a few seconds' worth."""
_WORK = 1.6
"""Spent on routing an estimate, in the units of `Router.work`."""
_FIRST_TRY, _MOST_EFFORT = 0.3, 8.0


class Available(NamedTuple):
    """The mean capacity of each site and lane, and the mean of each entry of `Case.zone_supply`."""

    sites: Floats
    lanes: Floats
    supply: Floats


@dataclass(frozen=True)
class Expectation:
    operation: Operation
    survey: Survey
    figures: dict[str, Estimate]
    """Each of FIGURES, `tail_cost` and `objective`. Costs include the design's own."""

    @property
    def exact(self) -> bool:
        return self.survey.exact

    @property
    def columns(self) -> Floats:
        """The mean of each flow, then of what each zone leaves unrecycled."""
        return self.survey.columns

    @property
    def weight(self) -> Floats:
        """Of each state that was routed: its probability, or the probability that a drawn one stands for."""
        return self.survey.weight

    @property
    def routed(self) -> dict[str, Floats]:
        """Each of FIGURES in each of those states."""
        routed = dict(zip(FIGURES, self.survey.values.T, strict=True))
        return routed | {"total_cost": self.operation.fixed_cost + routed["total_cost"]}

    @cached_property
    def available(self) -> Available:
        """It is taken over the same states as `columns`, so that an estimate of a load never passes its capacity."""
        operation, weight = self.operation, self.weight
        states = operation.factors.conditions(self.survey.outcomes)
        shared = replace(states.shared, weight=np.bincount(states.row, weight).astype(float)).mean()
        sites = weight[weight > 0] @ states.sites[weight > 0]
        return Available(sites, shared.lane_capacity(operation.lane_capacity, 0), operation.supply(shared)[0])

    @property
    def idle_lanes(self) -> list[Lane]:
        """Those that no state uses. A sample cannot show that."""
        lanes = zip(self.operation.network.lanes, self.operation.matrices.carried @ self.columns, strict=True)
        return [lane for lane, flow in lanes if not flow] if self.exact else []


def listable_states(lanes: int) -> int:
    """The most states of a network with this many lanes that are all routed, for an exact cost."""
    return max(_ALWAYS_LISTED, _LISTING_WORK // (lanes + 100))


def expect_period(
    period: Period, rng: np.random.Generator, hurry: Halt, precision: float | None = None, effort: float = 1.0
) -> Expectation:
    """Over the full distribution.

    With a `precision`, a small first sample shows how large the next must be, and how large it can be in the time left.
    """
    operation = Operation(period)
    listable = operation.uncertainty.count <= listable_states(len(operation.network.lanes))

    def attempt(share: float) -> tuple[float, Expectation]:
        mean = _summed_up(operation, survey(operation, rng, hurry, share * effort * _WORK, whole=listable))
        return mean.figures["objective"].high - mean.figures["objective"].value, mean

    if listable or precision is None:
        return attempt(1.0)[1]
    started = time.monotonic()
    margin, first = attempt(_FIRST_TRY)
    affordable = 0.9 * _FIRST_TRY * hurry.seconds_left() / max(time.monotonic() - started, 1e-3)
    if margin <= precision or affordable <= _FIRST_TRY or hurry():
        return first
    # A margin falls with the work as a power between 1/2 and 1.
    needed = 1.3 * _FIRST_TRY * (margin / precision) ** 1.3 if precision > margin / 1e3 else math.inf
    next_margin, second = attempt(min(needed, affordable, _MOST_EFFORT))
    return first if hurry() and margin < next_margin else second


def expect_over(operation: Operation, states: States) -> Expectation:
    """Over given states of the built network."""
    columns = np.array([operation.route(states, row) for row in range(len(states))])
    values, outcomes = columns @ operation.per_column.T, np.zeros((0, len(states)), dtype=int)
    return _summed_up(operation, Survey(outcomes, states.weight, values, len(states), states.weight @ columns))


def _summed_up(operation: Operation, routed: Survey) -> Expectation:
    settings, fixed = operation.period.case.settings, operation.fixed_cost
    tail = state_score(routed.values[:, 0], routed.weight, settings.tail)
    objective = state_score(routed.values[:, 0], routed.weight, settings.tail, settings.risk_weight)
    functions: dict[str, tuple[int, Callable[[Floats], Floats]]] = {
        **{name: (figure, lambda value: value) for figure, name in enumerate(FIGURES)},
        "total_cost": (0, lambda cost: fixed + cost),
        "tail_cost": (0, lambda cost: fixed + tail(cost)),
        "objective": (0, lambda cost: fixed + objective(cost)),
    }
    figures = {name: routed.mean(operation, *function) for name, function in functions.items()}
    return Expectation(operation, routed.without_pool(), figures)
