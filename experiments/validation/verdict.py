"""Whether the simulator and the model agree."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...optimizer.evaluation.result import Evaluation, money
from ..statistics import Limits, count_surprise, mean_surprise
from .sampling import Sample

TOLERANCE = 1e-6
FALSE_ALARM = 1e-4
"""The most often that each of the two statistical checks fails when nothing is wrong."""
_STANDARD_ERRORS = 4.5
"""How far an estimated expectation is allowed to be from the true one."""


class Check(NamedTuple):
    check: str
    passed: bool
    detail: str


def run_checks(sample: Sample, evaluation: Evaluation, cost_limits: Limits) -> tuple[Check, ...]:
    return _ledgers(sample), _failure_rates(sample), _mean_cost(sample, evaluation, cost_limits)


def _ledgers(sample: Sample) -> Check:
    """Sees a fault in any agent, however small beside the noise of sampling."""
    ledger, model = sample.figures["total_cost"], sample.figures["model_cost"]
    excess = np.abs(ledger - model) - TOLERANCE * np.maximum(model, 1.0)
    wrong = int(np.count_nonzero(~(excess <= 0)))
    if not wrong:
        return Check("ledgers", True, "Every replication's ledger equals the model's cost for its scenario.")
    r = int(np.argmax(excess))
    return Check(
        "ledgers",
        False,
        f"{wrong:,} of {len(ledger):,} ledgers differ from the model's cost for their scenario; "
        f"replication {r} cost {money(ledger[r])} against {money(model[r])}.",
    )


def _failure_rates(sample: Sample) -> Check:
    """Sees a wrong rate even at a site whose failure costs little."""
    trials = len(sample.failed)
    tests = []
    for name, count in zip(sample.setup.exposed, sample.times_down.tolist(), strict=True):
        probability = sample.setup.network.facility(name).failure_probability
        tests.append((count_surprise(count, trials, probability), name, count, probability))
    if not tests:
        return Check("failure_rates", True, "No facility is exposed to failure.")
    surprise, name, count, probability = min(tests)
    if surprise >= FALSE_ALARM / len(tests):
        return Check("failure_rates", True, "Each exposed facility failed about as often as its probability says.")
    return Check(
        "failure_rates",
        False,
        f"{name} failed in {count:,} of {trials:,} replications, where its probability is {probability:g}.",
    )


def _mean_cost(sample: Sample, evaluation: Evaluation, limits: Limits) -> Check:
    """A 95 % interval misses one time in twenty, and more often when a costly state is rare, so it is not the test."""
    costs, expected = sample.figures["total_cost"], evaluation.total_cost
    slack = _STANDARD_ERRORS * evaluation.standard_errors["total_cost"] + TOLERANCE * max(expected, 1.0)
    if not evaluation.exact:  # Its own sample may have missed a costly state.
        slack += (limits[1] - limits[0]) * -math.log(FALSE_ALARM) / evaluation.states
    simulated = float(costs.mean())
    nearest = min(max(simulated, expected - slack), expected + slack)
    passed = nearest == simulated or mean_surprise(costs, nearest, limits) >= FALSE_ALARM
    relation = "is within sampling error of" if passed else "is too far to be chance from"
    return Check(
        "mean_cost", passed, f"The simulated mean, {money(simulated)}, {relation} the model's {money(expected)}."
    )
