"""A disrupted timeline beside its baseline, and the figures that compare the two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...network.states import Floats
from ...network.statistics import NEGLIGIBLE, Estimate, cautious_mean, exactly
from ...simulator.ledger import Day, Ledger, Note
from ...simulator.staging import Setup
from ...simulator.world.trials import Disruption

_UNDRAWN_REACH = 4
"""An undrawn replication is allowed to lie this many times as far from the mean as the furthest that was drawn."""


@dataclass(frozen=True)
class Trajectory:
    """One run, day by day."""

    days: dict[str, Floats]
    """By field of `Day`."""
    costs: dict[str, float]
    unrecycled: float
    stranded: float
    collected_late: float
    notes: list[Note] = field(default_factory=list)

    @classmethod
    def of(cls, ledger: Ledger) -> Trajectory:
        days = dict(zip(Day._fields, np.array(ledger.days).T, strict=True))
        return cls(days, ledger.costs, ledger.unrecycled, ledger.stranded, ledger.collected_late)

    @property
    def length(self) -> int:
        return len(self.days["backlog"])

    def lasting(self, days: int) -> Trajectory:
        """A run ends when all its supply is done with, and nothing changes after that."""
        more = (0, max(days - self.length, 0))
        return replace(self, days={name: np.pad(values, more, "edge") for name, values in self.days.items()})


class Impact(NamedTuple):
    """A run against its baseline. `days_to_recover` is infinite where the backlog never comes back."""

    peak_backlog: float
    baseline_peak_backlog: float
    peak_extra_backlog: float
    unrecycled: float
    baseline_unrecycled: float
    extra_unrecycled: float
    stranded: float
    extra_stranded: float
    extra_cost: float
    days_to_recover: float


def mean_of(values: Floats, random: bool) -> Estimate:
    """Rare, long outages skew every figure, so that Student's interval alone would miss too often.

    Random replications that all agree say nothing of how far a rare one could differ, so they give no interval.
    """
    if not random:
        return exactly(values[0])
    centre = float(values.mean())
    if np.ptp(values) <= NEGLIGIBLE:
        return Estimate(centre, -np.inf, np.inf)
    reach = _UNDRAWN_REACH * float(np.abs(values - centre).max())
    return cautious_mean(values, (centre - reach, centre + reach))


def impact_of(trajectory: Trajectory, baseline: Trajectory, disruptions: Sequence[Disruption], setup: Setup) -> Impact:
    backlog, usual = (
        trajectory.lasting(baseline.length).days["backlog"],
        baseline.lasting(trajectory.length).days["backlog"],
    )
    excess = difference(backlog, usual)
    last_day = max((event.start_day + event.days - 1 for event in disruptions), default=0)
    return Impact(
        peak_backlog=tidy(backlog.max()),
        baseline_peak_backlog=tidy(usual.max()),
        peak_extra_backlog=tidy(max(excess.max(), 0.0)),
        unrecycled=tidy(trajectory.unrecycled),
        baseline_unrecycled=tidy(baseline.unrecycled),
        extra_unrecycled=tidy(difference(trajectory.unrecycled, baseline.unrecycled)),
        stranded=tidy(trajectory.stranded),
        extra_stranded=tidy(difference(trajectory.stranded, baseline.stranded)),
        extra_cost=tidy(difference(sum(trajectory.costs.values()), sum(baseline.costs.values()))),
        days_to_recover=_days_to_recover(excess[: setup.rules.horizon_days], last_day, setup),
    )


def difference(first: Floats | float, second: Floats | float) -> Floats:
    """Zero where the two differ only by the rounding of long sums."""
    change = np.subtract(first, second)
    return np.where(np.abs(change) <= NEGLIGIBLE + 1e-10 * np.abs(second), 0.0, change)


def tidy(amount: Floats | float) -> float:
    """Without the last digits, which hold only the rounding of a year's sums."""
    return float(f"{float(amount):.12g}") + 0.0


def _days_to_recover(excess: Floats, last_day: int, setup: Setup) -> float:
    """Only the horizon counts: after it no supply appears, and any backlog clears."""
    # An outage can show in the zones after it is over: at the next dispatch, or once loads under way have piled up.
    lag = 2 * setup.rules.dispatch_days + setup.most_legs * setup.longest_transit
    aftermath = excess[last_day : last_day + lag + 1]
    if aftermath.max() <= 0:
        return 0.0
    worst = last_day + int(aftermath.argmax())
    back = np.flatnonzero(excess[worst:] <= 0)
    return float(worst + back[0] - last_day) if len(back) else np.inf
