"""What the world does to a network in one run. An agent meets its own part day by day; no policy sees any of it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ...network.case import Case, LaneKey, Zone
from ...network.failures import Floats
from .outages import draw_days_down
from .rules import Rules
from .streams import stream


@dataclass(frozen=True)
class Disruption:
    """An event, with its target worked out. It scales the capacity of `sites` and `lanes`, or the supply of `zones`."""

    start_day: int
    days: int
    factor: float = 0.0
    sites: tuple[str, ...] = ()
    lanes: tuple[LaneKey, ...] = ()
    zones: tuple[str, ...] = ()

    @property
    def span(self) -> slice:
        return slice(self.start_day, self.start_day + self.days)


@dataclass(frozen=True)
class Trial:
    """One run: its number, the exposed sites that are down at its start, and the disruptions staged in it."""

    replication: int = 0
    down: tuple[str, ...] = ()
    disruptions: tuple[Disruption, ...] = ()


@dataclass(frozen=True)
class Conditions:
    supply: dict[str, list[float]]
    """The batteries that appear in each zone on each day."""
    sites: dict[str, Floats]
    """The share of capacity that works on each day, for the sites that lose any."""
    lanes: dict[LaneKey, Floats]


def draw_conditions(network: Case, exposed: Collection[str], rules: Rules, seed: int, trial: Trial) -> Conditions:
    days = rules.horizon_days
    sites: dict[str, Floats] = {name: np.zeros(days) for name in trial.down}
    if rules.timeline and rules.random_failures:
        correlation = network.settings.hazard_correlation * rules.hazards
        for name in exposed:
            down = draw_days_down(network.facility(name), name in sites, days, seed, trial.replication, correlation)
            if down.any():
                sites[name] = np.where(down, 0.0, 1.0)
    lanes: dict[LaneKey, Floats] = {}
    surges: dict[str, Floats] = {}
    for disruption in trial.disruptions:
        struck = [sites.setdefault(name, np.ones(days)) for name in disruption.sites]
        struck += [lanes.setdefault(key, np.ones(days)) for key in disruption.lanes]
        for working in struck:
            working[disruption.span] = np.minimum(working[disruption.span], disruption.factor)
        for name in disruption.zones:
            surges.setdefault(name, np.ones(days))[disruption.span] *= disruption.factor
    supply = {zone.name: _supply(zone, surges.get(zone.name), rules, seed, trial.replication) for zone in network.zones}
    return Conditions(supply, sites, lanes)


def changes(working: Sequence[float] | Floats, detection_days: int) -> list[tuple[int, float, float]]:
    """Each day on which the working share, or the share that the coordinator believes in, changes; with both.

    A loss is reported once it has lasted `detection_days`, and a repair at once. The last day's state stays.
    """
    shares = [1.0, *map(float, working)]
    turns = [day for day in range(len(working)) if shares[day + 1] != shares[day]]
    found = [(-1, 1.0, 1.0)]
    for day in sorted({*turns, *(day + detection_days for day in turns)}):
        today = min(day + 1, len(working))
        state = shares[today], max(shares[max(day + 1 - detection_days, 0) : today + 1])
        if state != found[-1][1:]:
            found.append((day, *state))
    return found[1:]


def _supply(zone: Zone, surge: Floats | None, rules: Rules, seed: int, replication: int) -> list[float]:
    days = rules.horizon_days
    mean = zone.batteries / days
    if rules.random_supply:
        # The total comes first, so that a timeline spreads the very batteries that a single dispatch would meet.
        rng = stream(seed, replication, "supply", zone.name)
        daily = rng.multinomial(rng.poisson(zone.batteries), np.full(days, 1 / days))
        if surge is not None:
            extra = stream(seed, replication, "surge", zone.name)
            daily = extra.binomial(daily, np.minimum(surge, 1)) + extra.poisson(mean * np.maximum(surge - 1, 0))
        return daily.astype(float).tolist()
    if rules.whole_packs:
        so_far = mean * (np.arange(1, days + 1) if surge is None else np.cumsum(surge))
        whole = np.floor(so_far + 0.5)
        whole[1:] -= whole[:-1].copy()
        return whole.tolist()
    return [mean] * days if surge is None else (mean * surge).tolist()
