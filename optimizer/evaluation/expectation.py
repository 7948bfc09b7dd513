"""Routing a design through its failure states: all of them where they are few, a stratified sample otherwise."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...network import estimates
from ...network.case import Case, Lane
from ...network.design import Design, built_network, fixed_costs
from ...network.estimates import Limits
from ...network.failures import (
    Floats,
    Scenarios,
    all_states,
    failure_probabilities,
    sample_with_at_least,
    states_with_at_most,
    uncertain_sites,
)
from .routing import Router

DRAWS = 2000
_FEWEST_DRAWS = 100
_ALWAYS_LISTED = 2**10
_LISTING_WORK = 2**14 * 400
"""States times (lanes + 100) that are still routed one by one: a few seconds' worth."""


@dataclass(frozen=True)
class Expectation:
    """Mean flows, with the totals of the sampled states, from which the means' errors follow."""

    network: Case
    flows: list[tuple[int, str]]
    flow: Floats
    load: Floats
    carried: Floats
    unrecycled: Floats
    total_cost: float
    states: int
    sampled_cost: Floats
    sampled_unrecycled: Floats
    sampled_share: float
    """The probability of the states that were sampled, and not listed."""
    cost_limits: Limits
    """The routing cost with every site up and with every exposed site down. No state's lies outside."""

    @property
    def exact(self) -> bool:
        return len(self.sampled_cost) == 0

    @property
    def idle_lanes(self) -> list[Lane]:
        return [lane for lane, flow in zip(self.network.lanes, self.carried, strict=True) if flow == 0]

    def margins(self, sampled: Floats, limits: Limits) -> tuple[float, float]:
        """How far the 95 % interval reaches below and above the mean. It allows for costly states that went undrawn."""
        if self.exact:
            return 0.0, 0.0
        centre, low, high = estimates.mean(sampled, limits)
        return self.sampled_share * (centre - low), self.sampled_share * (high - centre)


def listable_states(lanes: int) -> int:
    """The most states of a network with this many lanes that are all routed, for an exact cost."""
    return max(_ALWAYS_LISTED, _LISTING_WORK // (lanes + 100))


def draws(lanes: int) -> int:
    """The size of the sample for a network with this many lanes."""
    return max(DRAWS, listable_states(lanes) // 3)


def expect(case: Case, design: Design, seed: int = 0, hurry: Callable[[], bool] = lambda: False) -> Expectation:
    """Over the full distribution. Once `hurry()` is true a sample is cut short, which widens its interval."""
    network = built_network(case, design)
    probability = failure_probabilities(network) * ~_fortified(network, design)
    uncertain = len(uncertain_sites(probability))
    if 2**uncertain <= listable_states(len(network.lanes)):
        return expect_over(case, design, all_states(probability))
    # The states with few failures are listed, so that rare failures cannot all be missed by the sample.
    few = 2 if math.comb(uncertain, 2) <= DRAWS // 8 else 1
    listed = states_with_at_most(few, probability)
    sample = sample_with_at_least(few + 1, probability, draws(len(network.lanes)), np.random.default_rng(seed))
    return expect_over(case, design, listed, sample, hurry)


def expect_over(
    case: Case,
    design: Design,
    listed: Scenarios,
    sample: Scenarios | None = None,
    hurry: Callable[[], bool] = lambda: False,
) -> Expectation:
    """Over given scenarios, which have a column for each of the design's open facilities, in the case's order."""
    network = built_network(case, design)
    router = Router(network)
    matrices = router.matrices
    chosen = {site.name: site for site in design.facilities}
    capacity = np.array([site.capacity for site in network.facilities])
    backup = np.array([chosen[site.name].backup for site in network.facilities])
    fortified = _fortified(network, design)

    def route(down: Floats) -> Floats:
        routing = router.route(np.where((down > 0) & ~fortified, 0.0, capacity) + backup)
        return np.concatenate([routing.flow, routing.unrecycled])

    mean = np.zeros(len(matrices.cost))
    for weight, down in zip(listed.weight, listed.down, strict=True):
        mean += weight * route(down)
    flows = len(matrices.flows)
    drawn, costs, unrecycled = np.zeros_like(mean), list[float](), list[float]()
    for down in () if sample is None else sample.down:
        if len(costs) >= _FEWEST_DRAWS and hurry():
            break
        values = route(down)
        drawn += values
        costs.append(float(matrices.cost @ values))
        unrecycled.append(values[flows:].sum())
    share = 0.0 if sample is None else float(sample.weight.sum())
    mean += share * drawn / max(len(costs), 1)
    extremes = () if sample is None else (np.zeros(len(capacity)), failure_probabilities(network))
    ends = [float(matrices.cost @ route(down)) for down in extremes] or [0.0, math.inf]
    return Expectation(
        network=network,
        flows=matrices.flows,
        flow=mean[:flows],
        load=matrices.load @ mean,
        carried=matrices.carried @ mean,
        unrecycled=mean[flows:],
        total_cost=math.fsum(fixed_costs(case, design).values()) + float(matrices.cost @ mean),
        states=len(listed) + len(costs),
        sampled_cost=np.array(costs),
        sampled_unrecycled=np.array(unrecycled),
        sampled_share=share,
        cost_limits=(ends[0], ends[1]),
    )


def _fortified(network: Case, design: Design) -> np.ndarray:
    names = {site.name for site in design.facilities if site.fortified}
    return np.array([site.name in names for site in network.facilities], dtype=bool)
