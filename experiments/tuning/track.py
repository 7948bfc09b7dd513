"""What designs are simulated on, and how their replications are scored."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...network.case import Case
from ...network.design import Design
from ...network.io.design_files import design_to_dict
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
"""Each battery by which a design misses the recycling target counts for so many penalties, or costs of a battery."""


@dataclass(frozen=True)
class Track:
    case: Case
    realism: tuple[str, ...]
    policy: str | Policy
    seed: int

    def years(self, design: Design) -> Iterator[tuple[Period, Setup]]:
        rules = rules_with(self.case.settings, self.realism)
        for period in periods(self.case, design):
            yield period, set_up(period.case, period.design, rules, self.policy, self.seed, year=period.year)

    def inputs(self, design: Design, *more: Any) -> list[Any] | None:
        if not isinstance(self.policy, str):  # the user's own code can change without our knowing
            return None
        return [self.case.fingerprint, design_to_dict(design), self.realism, self.policy, self.seed, *more]

    @cached_property
    def discounts(self) -> Floats:
        return np.array([period.discount for period in periods(self.case)])

    @cached_property
    def supply(self) -> Floats:
        """Expected in each year."""
        each = (period.case for period in periods(self.case))
        return np.array([Uncertainty.of(year).mean().surge[0] @ [z.batteries for z in year.zones] for year in each])


@dataclass(frozen=True)
class Showing:
    """How a design did. `outcomes` is by OUTCOMES, year and replication."""

    track: Track
    outcomes: Floats

    @property
    def replications(self) -> int:
        return self.outcomes.shape[2]

    def first(self, count: int) -> Showing:
        return Showing(self.track, self.outcomes[:, :, :count])

    def scores(self, measure: str, of: Floats | None = None) -> Floats:
        """By replication; the mean is the measure. With `of`, other outcomes are scored as these would be.

        `merit` is the objective, with a price on missing the recycling target.
        """
        settings, (costs, unrecycled) = self.track.case.settings, self.outcomes if of is None else of
        if measure == "unrecycled":
            return unrecycled.sum(axis=0)
        weight = {"total_cost": 0.0, "tail_cost": 1.0}.get(measure, settings.risk_weight)
        years = zip(self.outcomes[0], costs, strict=True)
        scores = self.track.discounts @ [sample_score(own, settings.tail, weight)(each) for own, each in years]
        return scores + self._fines(measure) @ (unrecycled - self._allowed[:, None])

    def worth(self, measure: str, changes: Floats) -> Floats:
        """By replication: about what `changes` in the outcomes add to a measure of money."""
        return self.track.discounts @ changes[0] + self._fines(measure) @ changes[1]

    @property
    def recycled_shares(self) -> Floats:
        """The mean in each year."""
        return 1 - self.outcomes[1].mean(axis=1) / np.where(self.track.supply > 0, self.track.supply, 1.0)

    @property
    def shortfall(self) -> Floats:
        """For each year, the batteries by which the mean misses the recycling target."""
        missed = np.maximum(self.outcomes[1].mean(axis=1) - self._allowed, 0.0)
        return missed * bool(self.track.case.settings.min_recycled)

    @property
    def _allowed(self) -> Floats:
        return (1 - (self.track.case.settings.min_recycled or 0.0) + 1e-7) * self.track.supply

    def _fines(self, measure: str) -> Floats:
        """For each year, what one more unrecycled battery counts for beyond its penalty."""
        penalty = max(battery.penalty for battery in self.track.case.chemistry_settings.values())
        cost = float(np.abs(self.outcomes[0]).mean() / max(self.track.supply.mean(), 1.0))
        return _SHORTFALL_PRICE * max(penalty, cost) * (self.shortfall > 0) * (measure == "merit")
