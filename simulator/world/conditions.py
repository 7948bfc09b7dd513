"""What the world does to a network in one run. An agent meets its own part day by day; no policy sees any of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...network.capacity import site_capacity
from ...network.case import Case, LaneKey
from ...network.states import Floats
from ..routes import Label, label
from .outages import StateSampler
from .rules import Rules
from .streams import Seed, stream
from .trials import Trial


class News(NamedTuple):
    """From `day`, this share of a site's or lane's capacity is `working`, and the coordinator believes `reported`."""

    day: int
    target: str | LaneKey
    working: float
    reported: float


class CumulativeSupply:
    """For each entry of `Case.zone_supply`, how much has appeared after 0, 1, 2... days of the horizon."""

    def __init__(self, network: Case, so_far: Floats) -> None:
        self.so_far = so_far
        self.by_source: dict[Label, list[float]] = {
            label(*source): row for source, row in zip(network.zone_supply, so_far.tolist(), strict=True)
        }


@dataclass(frozen=True)
class RunConditions:
    supply: CumulativeSupply
    working: dict[str | LaneKey, Floats]
    """The share of capacity that works on each day, for the sites and lanes that lose any."""
    failed: tuple[str, ...]
    """The sites that fail by themselves within the horizon."""
    risks: tuple[str, ...]
    """Those that strike within it."""

    def news(self, detection_days: int) -> list[News]:
        known: dict[bytes, list[tuple[int, float, float]]] = {}
        found = []
        for target, working in self.working.items():
            if (key := working.tobytes()) not in known:
                known[key] = _changes(working, detection_days)
            found += [News(day, target, *state) for day, *state in known[key]]
        return sorted(found, key=lambda news: news.day)


def conditions_of(
    network: Case, rules: Rules, chance: StateSampler, days: int, trial: Trial, usual: CumulativeSupply
) -> RunConditions:
    horizon, risks = rules.horizon_days, tuple[str, ...]()
    failures = np.tile([site.name in trial.down for site in network.facilities], (days, 1))
    if rules.random_failures:
        outcomes = chance.calendar(trial, days)
        failures, risks = chance.uncertainty.failed(outcomes), chance.risks_in(outcomes[:, :horizon])
    working: dict[str | LaneKey, Floats] = {}
    surges: dict[str, Floats] = {}
    down, breached = failures.astype(np.float64), np.zeros(failures.shape)
    if rules.random_failures and chance.uncertainty.causes:
        states = chance.uncertainty.at(outcomes)
        down, breached = states.down, states.breached
        for i in np.flatnonzero(states.blocked.max(axis=0)[states.lane_class]):
            working[network.lanes[i].key] = 1 - states.blocked[:, states.lane_class[i]]
        surges = {network.zones[z].name: states.surge[:, z] for z in np.flatnonzero((states.surge != 1).any(axis=0))}
    up = site_capacity(1.0, chance.fortified, 0.0, down, breached)
    working |= {network.facilities[s].name: up[:, s].copy() for s in np.flatnonzero((up < 1).any(axis=0))}
    for disruption in trial.disruptions:
        targets: list[str | LaneKey] = [*disruption.sites, *disruption.lanes]
        for target in targets:
            share = working.setdefault(target, np.ones(days))
            share[disruption.span] = np.minimum(share[disruption.span], disruption.factor)
        for name in disruption.zones:
            surges.setdefault(name, np.ones(days))[disruption.span] *= disruption.surge
    failed = tuple(network.facilities[s].name for s in np.flatnonzero(failures[:horizon].any(axis=0)))
    supply = supply_of(network, surges, rules, chance.seed, trial) if surges or rules.random_supply else usual
    return RunConditions(supply, working, failed, risks)


def _changes(working: Floats, detection_days: int) -> list[tuple[int, float, float]]:
    """Each day on which the working share, or the share that the coordinator believes in, changes; with both.

    A loss is reported once it has lasted `detection_days`, and a repair at once. The last day's state stays.
    """
    shares = [1.0, *working.tolist()]
    turns = [0] * (shares[1] != 1) + ((working[1:] != working[:-1]).nonzero()[0] + 1).tolist()
    found = [(-1, 1.0, 1.0)]
    for day in sorted({*turns, *(day + detection_days for day in turns)}):
        today = min(day + 1, len(working))
        state = shares[today], max(shares[min(max(day + 1 - detection_days, 0), today) : today + 1])
        if state != found[-1][1:]:
            found.append((day, *state))
    return found[1:]


def supply_of(network: Case, surges: dict[str, Floats], rules: Rules, seed: Seed, trial: Trial) -> CumulativeSupply:
    days = rules.horizon_days
    so_far = np.zeros((len(network.zone_supply), days + 1))
    means = np.array(list(network.zone_supply.values())) / days
    so_far[:] = means[:, None] * np.arange(days + 1)
    for row, ((zone, supplied), amount) in enumerate(network.zone_supply.items()):
        surge = surges[zone][:days] if zone in surges else None
        if rules.random_supply:
            # The total comes first, so that a timeline spreads the very supply that a single dispatch would meet.
            name = f"{zone}/{supplied}" if supplied else zone
            rng = stream(seed, trial.replication, "supply", name)
            daily = rng.multinomial(rng.poisson(amount), np.full(days, 1 / days))
            if surge is not None:
                rng = stream(seed, trial.replication, "surge", name)
                daily = rng.binomial(daily, np.minimum(surge, 1)) + rng.poisson(means[row] * np.maximum(surge - 1, 0))
            so_far[row, 1:] = daily.cumsum()
        elif surge is not None:
            so_far[row, 1:] = means[row] * surge.cumsum()
    if rules.whole_packs:
        so_far = np.floor(so_far + 0.5)
    return CumulativeSupply(network, so_far)
