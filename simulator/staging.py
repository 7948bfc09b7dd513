"""Everything that a job's runs have in common, as plain data that can be sent to a worker."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..network.capacity import working_backup
from ..network.case import Case
from ..network.design import Design, built_network, fixed_costs, premium_of
from ..network.premium import Premium
from ..network.states import Flags, States
from ..network.uncertainty import Uncertainty, built_uncertainty
from .policies.policy import Policy
from .world.conditions import CumulativeSupply, RunConditions, conditions_of, supply_of
from .world.outages import StateSampler
from .world.rules import Rules
from .world.trials import Trial

_REPAIRS_AWAITED = 5
"""After the horizon, a run waits for this many mean repair times at most."""


@dataclass(frozen=True, eq=False)
class Setup:
    """For one period of a case."""

    network: Case
    """The design's open facilities and contracted lanes."""
    backup: dict[str, float]
    """The capacity that each site's backup gives."""
    fortified: frozenset[str]
    uncertainty: Uncertainty
    """Over the network. A fortified site never fails by itself."""
    spell_days: dict[str, float]
    """The mean length of each risk that comes and goes."""
    premium: Premium
    fixed_cost: float
    rules: Rules
    policy: str | Policy
    seed: int
    year: int | None

    @cached_property
    def exposed(self) -> tuple[str, ...]:
        """The sites that can fail by themselves."""
        return self.names_of(self.uncertainty.own > 0)

    @property
    def fixed_by_start(self) -> bool:
        """Whether two runs are the same if they start in the same state. A user's policy may be random."""
        drawn = self.rules.random_grades or self.rules.random_supply or (self.rules.timeline and self.chance_failures)
        return not drawn and isinstance(self.policy, str)

    @property
    def is_random(self) -> bool:
        """Whether the seed has any bearing on grades, supply or failures."""
        return self.rules.random_grades or self.rules.random_supply or self.chance_failures

    @property
    def certain(self) -> bool:
        """Whether every run is bound to be the same."""
        return self.fixed_by_start and not self.chance_failures

    @cached_property
    def chance_failures(self) -> bool:
        """Whether a site's own failure or a risk can set one run apart from another."""
        everything = np.ones(len(self.network.facilities), dtype=bool), np.ones(len(self.network.lanes), dtype=bool)
        felt = self.uncertainty.felt_by(everything[0], self.chance.fortified, everything[1])
        return self.rules.random_failures and felt.count > 1

    @property
    def as_modelled(self) -> bool:
        return self.rules == Rules() and self.policy == "replan"

    @cached_property
    def chance(self) -> StateSampler:
        sites = self.network.facilities
        fortified = np.array([site.name in self.fortified for site in sites], dtype=bool)
        correlation = self.network.settings.hazard_correlation * self.rules.hazards
        seed = self.seed if self.year is None else f"{self.seed} in {self.year}"
        return StateSampler(sites, fortified, self.uncertainty, self.spell_days, correlation, seed)

    @cached_property
    def longest_transit(self) -> int:
        return max((self.rules.transit(lane.transit_days) for lane in self.network.lanes), default=0)

    @property
    def most_legs(self) -> int:
        """No load and its yields cross more legs than this, one after another."""
        return len(self.network.chain.kinds)

    @cached_property
    def calendar_days(self) -> int:
        """The most days that a run can take: the horizon, and then time to wait for repairs and to cross each leg."""
        rules = self.rules
        if not rules.timeline:
            return 1
        repair = max([0.0, *(site.repair_days for site in self.network.facilities), *self.spell_days.values()])
        journey = self.most_legs * (self.longest_transit + 2 * rules.dispatch_days)
        repairs = min(math.ceil(_REPAIRS_AWAITED * repair), rules.horizon_days)
        return rules.horizon_days + rules.max_wait_days + repairs + journey

    def trials(self, replications: range) -> list[Trial]:
        if not self.rules.random_failures:
            return [Trial(replication) for replication in replications]
        outcomes = self.chance.starts(replications)
        return [
            Trial(replication, self.names_of(failed), risks=self.chance.risks_in(outcomes[:, [i]]))
            for i, (replication, failed) in enumerate(zip(replications, self.uncertainty.failed(outcomes), strict=True))
        ]

    def spells(self, trial: Trial) -> States:
        """The states that a trial meets by chance, each weighted by its share of the horizon."""
        days = self.rules.horizon_days
        return self.uncertainty.at(self.chance.calendar(trial, days), 1 / days).merged()

    def conditions(self, trial: Trial) -> RunConditions:
        return conditions_of(self.network, self.rules, self.chance, self.calendar_days, trial, self._usual_supply)

    @cached_property
    def _usual_supply(self) -> CumulativeSupply:
        return supply_of(self.network, {}, replace(self.rules, random_supply=False), self.seed, Trial())

    def names_of(self, sites: Flags) -> tuple[str, ...]:
        return tuple(self.network.facilities[s].name for s in np.flatnonzero(sites))


def set_up(
    case: Case, design: Design, rules: Rules, policy: str | Policy = "replan", seed: int = 0, year: int | None = None
) -> Setup:
    """`case` and `design` are those of one period. Each `year` has random numbers of its own.

    Rules about packs are dropped on a chain that has none.
    """
    network, uncertainty = built_network(case, design), built_uncertainty(case, design)
    fortified = frozenset(site.name for site in design.facilities if site.fortified)
    return Setup(
        network=network,
        backup={site.name: working_backup(site.backup) for site in design.facilities},
        fortified=fortified,
        uncertainty=replace(uncertainty, own=uncertainty.own * [s.name not in fortified for s in network.facilities]),
        spell_days={risk.name: risk.days for risk in case.risks if risk.days is not None},
        premium=premium_of(design),
        fixed_cost=math.fsum(fixed_costs(case, design).values()),
        rules=rules if case.chain.has_packs else replace(rules, whole_packs=False, random_grades=False),
        policy=policy,
        seed=seed,
        year=year,
    )
