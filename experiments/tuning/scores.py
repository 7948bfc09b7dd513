"""What designs are simulated on, and how their replications are scored."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...network.case import Case
from ...network.design import Design
from ...network.periods import Period, periods
from ...network.states import Floats
from ...network.statistics import sample_score
from ...network.uncertainty import Uncertainty
from ...simulator.policies.policy import Policy
from ...simulator.staging import Setup, set_up
from ...simulator.world.rules import rules_with

OUTCOMES = ("total_cost", "unrecycled")
"""What is recorded of a replication."""
_SHORTFALL_PRICE = 10
"""A unit of supply by which a design misses the recycling target counts for so many penalties, or costs of a unit."""


@dataclass(frozen=True)
class SimulationSettings:
    """What is the same for every design that is simulated."""

    case: Case
    realism: tuple[str, ...]
    policy: str | Policy
    seed: int

    def years(self, design: Design) -> Iterator[tuple[Period, Setup]]:
        """Each period of the design, with its setup for the simulator."""
        rules = rules_with(self.case.settings, self.realism)
        for period in periods(self.case, design):
            yield period, set_up(period.case, period.design, rules, self.policy, self.seed, year=period.year)

    @cached_property
    def discounts(self) -> Floats:
        return np.array([period.discount for period in periods(self.case)])

    @cached_property
    def supply(self) -> Floats:
        """The expected supply in each year."""
        each = (period.case for period in periods(self.case))
        return np.array([Uncertainty.of(year).mean().surge[0] @ [z.batteries for z in year.zones] for year in each])


@dataclass(frozen=True)
class Scores:
    """How a design did. `outcomes` is by OUTCOMES, year and replication."""

    simulation: SimulationSettings
    outcomes: Floats

    @property
    def replications(self) -> int:
        return self.outcomes.shape[2]

    def first(self, count: int) -> Scores:
        return Scores(self.simulation, self.outcomes[:, :, :count])

    def of(self, measure: str, others: Floats | None = None) -> Floats:
        """A score for each replication, whose mean is the measure. `others` are outcomes to score as these would be.

        `merit` is the objective, with a price on missing the recycling target.
        """
        settings = self.simulation.case.settings
        costs, unrecycled = self.outcomes if others is None else others
        if measure == "unrecycled":
            return unrecycled.sum(axis=0)
        weight = {"total_cost": 0.0, "tail_cost": 1.0}.get(measure, settings.risk_weight)
        years = zip(self.outcomes[0], costs, strict=True)
        scores = self.simulation.discounts @ [sample_score(own, settings.tail, weight)(each) for own, each in years]
        return scores + self._fines(measure) @ (unrecycled - self._allowed[:, None])

    def worth(self, measure: str, changes: Floats) -> Floats:
        """For each replication, about what `changes` in the outcomes add to a measure of money."""
        return self.simulation.discounts @ changes[0] + self._fines(measure) @ changes[1]

    @property
    def recycled_shares(self) -> Floats:
        """The mean share that was recycled in each year."""
        return 1 - self.outcomes[1].mean(axis=1) / np.where(self.simulation.supply > 0, self.simulation.supply, 1.0)

    @property
    def shortfall(self) -> Floats:
        """For each year, the amount by which the mean misses the recycling target."""
        missed = np.maximum(self.outcomes[1].mean(axis=1) - self._allowed, 0.0)
        return missed * bool(self.simulation.case.settings.min_recycled)

    @property
    def _allowed(self) -> Floats:
        return (1 - (self.simulation.case.settings.min_recycled or 0.0) + 1e-7) * self.simulation.supply

    def _fines(self, measure: str) -> Floats:
        """For each year, what one more unrecycled unit counts for beyond its penalty."""
        penalty = max(cargo.penalty for cargo in self.simulation.case.chain.supplied.values())
        cost = float(np.abs(self.outcomes[0]).mean() / max(self.simulation.supply.mean(), 1.0))
        return _SHORTFALL_PRICE * max(penalty, cost) * (self.shortfall > 0) * (measure == "merit")
