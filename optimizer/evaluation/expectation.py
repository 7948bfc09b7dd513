"""Routing one period of a design through its states: all of them where they are few, a sample otherwise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...network import estimates
from ...network.case import Case, Lane
from ...network.design import Design
from ...network.estimates import Estimate
from ...network.periods import Period
from ...network.states import Floats, States
from .operation import FIGURES, Operation

DRAWS = 2000
_FEWEST_DRAWS = 100
_ALWAYS_LISTED = 2**10
_LISTING_WORK = 2**14 * 400
"""States times (lanes + 100) that are still routed one by one: a few seconds' worth."""


def never() -> bool:
    return False


@dataclass(frozen=True)
class Expectation:
    operation: Operation
    columns: Floats
    """The mean of each flow, then of each zone's unrecycled batteries."""
    figures: dict[str, Estimate]
    """Each of FIGURES, `tail_cost` and `objective`. Costs include the design's own."""
    weight: Floats
    """Of each state that was routed: its probability, or the probability that a drawn one stands for."""
    routed: dict[str, Floats]
    """Each figure in each of those states."""
    exact: bool

    @property
    def states(self) -> int:
        return len(self.weight)

    @property
    def idle_lanes(self) -> list[Lane]:
        """Those that no state uses. A sample cannot show that."""
        carried = self.operation.matrices.carried @ self.columns
        return [
            lane for lane, flow in zip(self.operation.network.lanes, carried, strict=True) if self.exact and not flow
        ]


def listable_states(lanes: int) -> int:
    """The most states of a network with this many lanes that are all routed, for an exact cost."""
    return max(_ALWAYS_LISTED, _LISTING_WORK // (lanes + 100))


def draws(lanes: int) -> int:
    """The size of the sample for a network with this many lanes."""
    return max(DRAWS, listable_states(lanes) // 3)


def expect(case: Case, design: Design, seed: int = 0, hurry: Callable[[], bool] = never) -> Expectation:
    return expect_period(Period(None, 1.0, case, design), np.random.default_rng(seed), hurry)


def expect_period(
    period: Period, rng: np.random.Generator, hurry: Callable[[], bool] = never, precision: float | None = None
) -> Expectation:
    """Over the full distribution. Once `hurry()` is true a sample is cut short, which widens its interval."""
    operation = Operation(period)
    uncertainty, lanes = operation.uncertainty, len(operation.network.lanes)
    if uncertainty.count <= listable_states(lanes):
        return expect_over(operation, uncertainty.states().merged())
    count = draws(lanes)
    luck = rng.random((count, len(uncertainty.own) + len(uncertainty.causes)))
    sample = uncertainty.at(*uncertainty.draw(luck), np.full(count, 1 / count))
    total, rows = np.zeros(operation.per_column.shape[1]), list[Floats]()
    for row in range(count):
        if row >= _FEWEST_DRAWS and hurry():
            break
        columns = operation.route(sample, row)
        total += columns
        rows.append(operation.per_column @ columns)
    values = np.array(rows)
    threshold = tail_threshold(values[:, 0], np.full(len(rows), 1 / len(rows)), period.case.settings.tail)
    ends = np.array([operation.per_column @ operation.route(end) for end in uncertainty.extremes()])
    drawn, limits = _by_state(operation, values, threshold), _by_state(operation, ends, threshold)
    figures = {name: estimates.mean(drawn[name], (limits[name].min(), limits[name].max())) for name in drawn}
    return Expectation(operation, total / len(rows), figures, np.full(len(rows), 1 / len(rows)), drawn, exact=False)


def expect_over(operation: Operation, states: States) -> Expectation:
    """Over given states of the built network."""
    mean, values = np.zeros(operation.per_column.shape[1]), np.zeros((len(states), len(FIGURES)))
    for row, weight in enumerate(states.weight):
        columns = operation.route(states, row)
        mean += weight * columns
        values[row] = operation.per_column @ columns
    threshold = tail_threshold(values[:, 0], states.weight, operation.period.case.settings.tail)
    routed = _by_state(operation, values, threshold)
    means = {name: float(states.weight @ each) for name, each in routed.items()}
    figures = {name: Estimate(value, value, value) for name, value in means.items()}
    return Expectation(operation, mean, figures, states.weight, routed, exact=True)


def tail_threshold(costs: Floats, weight: Floats, tail: float) -> float:
    """The cost at which the worst `tail` of the probability begins."""
    order = np.argsort(-costs, kind="stable")
    return float(costs[order[min(np.searchsorted(np.cumsum(weight[order]), tail), len(costs) - 1)]])


def _by_state(operation: Operation, values: Floats, threshold: float) -> dict[str, Floats]:
    """For each figure, what it is the mean of. CVaR is that of threshold + the excess over it / tail."""
    settings = operation.period.case.settings
    cost = operation.fixed_cost + values[:, 0]
    tail = operation.fixed_cost + threshold + np.maximum(values[:, 0] - threshold, 0.0) / settings.tail
    objective = cost + settings.risk_weight * (tail - cost)
    return dict(zip(FIGURES, values.T, strict=True)) | {"total_cost": cost, "tail_cost": tail, "objective": objective}
