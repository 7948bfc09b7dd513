"""Failures and risks: how a run starts and, on a timeline, what holds on each later day.

Under hazards a site either follows its region's random numbers or keeps its own. Both are uniform, so its own
probability and outage lengths stay as they are, while the sites that follow fail together.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...network.case import Facility
from ...network.causes import Cause
from ...network.names import folded
from ...network.states import Flags, Floats, Ints
from ...network.uncertainty import Uncertainty
from .streams import Seed, one_each, stream
from .trials import Trial


@dataclass(frozen=True, eq=False)
class StateSampler:
    """Draws from an `Uncertainty` with a stream for each name, so that different designs meet the same failures."""

    sites: Sequence[Facility]
    fortified: Flags
    uncertainty: Uncertainty
    spell_days: dict[str, float]
    correlation: float
    seed: Seed

    def starts(self, replications: range) -> Ints:
        """The outcomes with which each replication starts, as `Uncertainty.at` takes them."""
        uniforms = np.ones((len(replications), len(self.sites) + len(self.uncertainty.causes)))
        for s in np.flatnonzero(self.uncertainty.own).tolist():
            site = self.sites[s]
            uniforms[:, s] = one_each(self.seed, replications, "failure", site.name)
            if self.correlation and site.region:
                shared = one_each(self.seed, replications, "regional failure", folded(site.region))
                uniforms[:, s] = np.where(self._follows_region(site, replications), shared, uniforms[:, s])
        for column, cause in enumerate(self.uncertainty.causes, len(self.sites)):
            uniforms[:, column] = one_each(self.seed, replications, "risk", _stream_name(cause))
        return self.uncertainty.draw(uniforms)

    def calendar(self, trial: Trial, days: int) -> Ints:
        """The outcomes on each day, as `Uncertainty.at` takes them.

        Each day has the model's probabilities, since every Markov chain starts in its long-run distribution.
        """
        outcomes, holding = np.zeros((len(self.uncertainty.chances), days), dtype=int), set(trial.risks)
        for row, site in enumerate(self.sites[s] for s in self.uncertainty.unsure_sites):
            failed = site.name in trial.down
            outcomes[row] = failed if days == 1 else self._outages(site, failed, days, trial.replication)
        for picks, cause in zip(self.uncertainty.of_causes(outcomes), self.uncertainty.causes, strict=True):
            first = next((i for i, risk in enumerate(cause.risks) if risk in holding), len(cause.risks) - 1)
            picks[:] = first if days == 1 else self._spells(cause, first, days, trial.replication)
        return outcomes

    def risks_in(self, outcomes: Ints) -> tuple[str, ...]:
        """The risks that hold in any of those states."""
        held = zip(self.uncertainty.causes, self.uncertainty.of_causes(outcomes).tolist(), strict=True)
        return tuple(cause.risks[i] for cause, picks in held for i in sorted(set(picks)) if cause.risks[i])

    def _outages(self, site: Facility, state: bool, days: int, replication: int) -> list[bool]:
        """A two-state Markov chain."""
        if self.correlation and site.region and self._follows_region(site, range(replication, replication + 1))[0]:
            uniforms = stream(self.seed, replication, "regional outages", folded(site.region)).random(days)
        else:
            uniforms = stream(self.seed, replication, "outages", site.name).random(days)
        # Outages and the gaps between them last a day at least. Where repair_days cannot hold, the probability does.
        odds = site.failure_probability / (1 - site.failure_probability)
        mean_outage = max(site.repair_days, 1.0, odds)
        fails, stays_down = odds / mean_outage, 1 - 1 / mean_outage
        return [state] + [state := number < (stays_down if state else fails) for number in uniforms[1:].tolist()]

    def _spells(self, cause: Cause, outcome: int, days: int, replication: int) -> Ints:
        """A Markov chain over the risks that have `days`, and calm. A risk without them holds throughout, or never.

        A spell is followed by calm, unless calm is too rare to follow them all. Then some follow each other at once.
        """
        ending = np.array([1 / max(self.spell_days.get(risk, math.inf), 1.0) for risk in cause.risks])
        starting = cause.outcomes.weight * ending
        picks, calm = np.full(days, outcome), len(ending) - 1
        if not starting.any() or (cause.risks[outcome] and not ending[outcome]):
            return picks
        to_calm = 0.0
        if not cause.risks[calm]:
            to_calm = min(cause.outcomes.weight[calm] / starting.sum(), 1.0)
            ending[calm] = min(starting.sum() / cause.outcomes.weight[calm], 1.0)
        rng, day = stream(self.seed, replication, "spells", _stream_name(cause)), 0
        shares: Floats = np.cumsum(starting)
        while (day := day + int(rng.geometric(ending[outcome]))) < days:
            rests = cause.risks[outcome] and rng.random() < to_calm
            picks[day:] = outcome = calm if rests else int(np.searchsorted(shares, rng.random() * shares[-1], "right"))
        return picks

    def _follows_region(self, site: Facility, replications: range) -> Flags:
        # Two sites both follow with probability `correlation`, which is then the correlation between two like sites.
        return one_each(self.seed, replications, "follows region", site.name) < math.sqrt(self.correlation)


def _stream_name(cause: Cause) -> str:
    """A group may have the name of a risk outside it."""
    return cause.name if cause.risks[0] == cause.name else f"group {cause.name}"
