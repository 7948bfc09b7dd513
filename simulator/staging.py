"""Everything that a job's runs have in common, as plain data that can be sent to a worker."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..network.case import Case
from ..network.design import Design, built_network, fixed_costs
from ..network.failures import Flags
from ..network.uncertainty import exposed_facilities
from .policies.policy import Policy
from .world.outages import draw_states
from .world.rules import Rules


@dataclass(frozen=True)
class Setup:
    network: Case
    """The design's open facilities and contracted lanes."""
    backup: dict[str, float]
    exposed: tuple[str, ...]
    fixed_cost: float
    rules: Rules
    policy: str | Policy
    seed: int

    @property
    def fixed_by_start(self) -> bool:
        """Whether two runs are the same if the same sites are down at their start. A user's policy may be random."""
        drawn = self.rules.random_grades or self.rules.random_supply or (self.rules.timeline and self.chance_failures)
        return not drawn and isinstance(self.policy, str)

    @property
    def certain(self) -> bool:
        """Whether every run is bound to be the same."""
        return self.fixed_by_start and not self.chance_failures

    @property
    def chance_failures(self) -> bool:
        chances = (self.network.facility(name).failure_probability for name in self.exposed)
        return self.rules.random_failures and any(chance < 1 for chance in chances)

    @property
    def as_modelled(self) -> bool:
        return self.rules == Rules() and self.policy == "replan"

    def draw_down(self, replications: range) -> Flags:
        """Which exposed sites are down at the start of each replication."""
        if not self.rules.random_failures:
            return np.zeros((len(replications), len(self.exposed)), dtype=bool)
        sites = [self.network.facility(name) for name in self.exposed]
        correlation = self.network.settings.hazard_correlation * self.rules.hazards
        return draw_states(sites, self.seed, replications, correlation)

    def names(self, down: Sequence[bool] | Flags) -> tuple[str, ...]:
        return tuple(name for name, is_down in zip(self.exposed, down, strict=True) if is_down)


def set_up(case: Case, design: Design, rules: Rules, policy: str | Policy = "replan", seed: int = 0) -> Setup:
    network = built_network(case, design)
    return Setup(
        network=network,
        backup={site.name: site.backup for site in design.facilities},
        exposed=tuple(site.name for site in exposed_facilities(case, design)),
        fixed_cost=math.fsum(fixed_costs(case, design).values()),
        rules=rules,
        policy=policy,
        seed=seed,
    )
