"""Taking out each facility and carrier in turn, then pairs of them, to find the weak points of a design."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from ...network.arguments import checking_arguments
from ...network.capacity import site_capacity
from ...network.case import Case, LaneKey
from ...network.design import Design
from ...network.errors import InputError, whole_number
from ...simulator.drill_setup import set_up_drill
from ...simulator.policies.catalogue import Planners, policy_name
from ...simulator.policies.policy import Policy
from ...simulator.staging import Setup
from ...simulator.world.trials import Disruption
from ..execution.runner import Progress, open_runner
from .result import OutageTest, Part, StressResult

if TYPE_CHECKING:
    from .outages import Baseline

__all__ = ["StressResult", "stress"]

CARRIER_DAYS = 14
"""A carrier has no repair_days, and is out for as long as a facility is by default."""
_MOST_STARTS = 7
_MOST_WORK = 60_000
"""Starts times facilities times lanes. A larger network gets fewer starts, down to two."""
_TRIED_PER_PAIR = 3
"""How many candidates are simulated for each pair that is listed."""
_MOST_SCREENED = 1000
_TARGETS_PER_TASK = 13
"""Each task runs the baseline for itself."""


@dataclass(frozen=True)
class _Task:
    setup: Setup
    starts: dict[int, float]
    findings: Sequence[OutageTest]
    timed: bool


@checking_arguments
def stress(
    case: Case,
    design: Design,
    *,
    days: int | None = None,
    start_day: int | None = None,
    pairs: int = 5,
    policy: str | Policy = "replan",
    seed: int = 0,
    year: int | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> StressResult:
    """Ranks every open facility, fortified or not, and every carrier by the cost of an outage; then the worst `pairs`.

    An outage lasts `days`: by default a facility's repair_days, and 14 for a carrier. It is tried from up to seven days
    of the first dispatch period after a quarter of the horizon, or from `start_day` alone. In a case with years, that
    is in `year`, by default the last. Nothing is random, so `seed` is only recorded.
    """
    staged = set_up_drill(case, design, None, policy=policy, background=False, seed=seed, year=year)
    setup, rules = staged.setup, staged.setup.rules
    horizon, pairs = rules.horizon_days, whole_number("pairs", pairs, 0, _MOST_SCREENED)
    days = None if days is None else whole_number("days", days, 1, horizon)
    starts = _starts(setup, start_day, days)
    parts = _parts(setup, days, horizon - min(starts))
    with open_runner(workers, cluster, progress) as runner:

        def run(label: str, findings: Sequence[OutageTest], *, timed: bool = True) -> list[OutageTest]:
            count = math.ceil(len(findings) / _TARGETS_PER_TASK)
            tasks = [_Task(setup, starts, findings[i::count], timed) for i in range(count)]
            done = runner.map(label, _examine, tasks, [len(task.findings) for task in tasks])
            found = {finding.parts: finding for some in done for finding in some}
            return sorted((found[finding.parts] for finding in findings), key=_harm, reverse=True)

        singles = run("Taking out each", [_unexamined(setup, (part,)) for part in parts])
        candidates = _likely_pairs(setup, [finding.parts[0] for finding in singles], _TRIED_PER_PAIR * pairs)
        tried = run("Trying pairs", [_unexamined(setup, pair) for pair in candidates], timed=False)
        worst = run("Timing pairs", tried[:pairs])
    policy, findings = policy_name(setup.policy), (*singles, *worst)
    return StressResult(case, design, setup.seed, policy, tuple(starts), len(tried), setup.year, findings, setup)


def _starts(setup: Setup, start_day: int | None, days: int | None) -> dict[int, float]:
    """Each with the days of a dispatch period that it stands for. The day of the dispatch is unlike the others."""
    horizon, period, network = setup.rules.horizon_days, setup.rules.dispatch_days, setup.network
    latest = horizon - (days or 1)
    if start_day is not None:
        if (start := whole_number("start_day", start_day, 0, horizon - 1)) > latest:
            raise InputError(f"days is {days}; from day {start} the horizon has only {horizon - start} left.")
        return {start: 1.0}
    affordable = _MOST_WORK // max(len(network.lanes) * len(network.facilities), 1)
    others = min(max(affordable, 2), _MOST_STARTS, period) - 1
    first = min(setup.rules.next_dispatch(horizon // 4 - 1), latest)
    spread = (first + 1 + (2 * i + 1) * (period - 1) // (2 * others) for i in range(others))
    return {first: 1.0} | {day: (period - 1) / others for day in spread if day <= latest}


def _harm(finding: OutageTest) -> tuple[float, float, int]:
    """Outages that cost the same, as all do that are caught up at no cost, are ranked by the strain they cause."""
    return round(finding.impact.extra_cost, 2), round(finding.impact.peak_extra_backlog, 3), -finding.time_to_survive


def _parts(setup: Setup, days: int | None, longest: int) -> list[Part]:
    parts = []
    for site in setup.network.facilities:
        out = min(days or max(round(site.repair_days), 1), longest)
        parts.append(Part(site.name, out, site.repair_days, site.name in setup.fortified, sites=(site.name,)))
    contracts: dict[str, list[LaneKey]] = {}
    for lane in setup.network.lanes:
        contracts.setdefault(lane.carrier, []).append(lane.key)
    out = min(days or CARRIER_DAYS, longest)
    return parts + [Part(name, out, CARRIER_DAYS, False, lanes=tuple(contracts[name])) for name in sorted(contracts)]


def _likely_pairs(setup: Setup, parts: Sequence[Part], most: int) -> list[tuple[Part, ...]]:
    """Screens pairs with the routing LP, which also finds two that cover for each other and are harmless alone."""
    pairs: list[tuple[Part, ...]] = list(combinations(parts, 2))
    if len(pairs) <= most or not most:
        return pairs[:most]
    network, router = setup.network, Planners(setup).router
    backup = np.array([setup.backup[site.name] for site in network.facilities])

    def cost(out: Sequence[Part]) -> float:
        capacity = np.array([site.capacity for site in network.facilities])
        lanes = np.array([lane.capacity for lane in network.lanes])
        capacity[[network.facility_index[name] for part in out for name in part.sites]] = 0
        lanes[[network.lane_index[key] for part in out for key in part.lanes]] = 0
        return router.objective(router.route(capacity + backup, None, lanes).columns)

    usual = cost(())
    alone = {part: cost([part]) - usual for part in parts}

    def loss(pair: Sequence[Part]) -> float:
        together = min(part.days for part in pair)
        return together * (cost(pair) - usual) + sum((part.days - together) * alone[part] for part in pair)

    pairs.sort(key=lambda pair: -sum(part.days * alone[part] for part in pair))
    return sorted(pairs[:_MOST_SCREENED], key=loss, reverse=True)[:most]


def _unexamined(setup: Setup, parts: tuple[Part, ...]) -> OutageTest:
    """With the chance that all of `parts` have lost capacity on a given day, which shared risks can raise."""
    groups = (group for size in range(len(parts) + 1) for group in combinations(parts, size))
    chance = math.fsum((-1) ** len(group) * _chance_all_spared(setup, group) for group in groups)
    return OutageTest(parts, max(round(chance, 12), 0.0), setup.rules.horizon_days)


def _chance_all_spared(setup: Setup, parts: Sequence[Part]) -> float:
    """A carrier is struck by a risk that strikes all its lanes."""
    network, uncertainty = setup.network, setup.uncertainty
    sites = [network.facility_index[name] for part in parts for name in part.sites]
    carriers = [[network.lane_index[key] for key in part.lanes] for part in parts if part.lanes]
    chance = float(np.prod(1 - uncertainty.own[sites]))
    for states in (cause.outcomes for cause in uncertainty.causes):
        up = site_capacity(1.0, setup.chance.fortified, 0.0, states.down, states.breached)
        struck = (up[:, sites] < 1).any(axis=1)
        for lanes in carriers:
            struck |= states.blocked[:, states.lane_class[lanes]].all(axis=1)
        chance *= float(states.weight @ ~struck)
    return chance


def _examine(task: _Task) -> list[OutageTest]:
    from .outages import Baseline  # and with it Mesa, which a process that only hands out tasks does not need

    baseline, found = Baseline(task.setup, min(task.starts)), []
    for finding in task.findings:
        if not finding.impacts:
            outages = (_outages(finding, start) for start in task.starts)
            finding = replace(finding, impacts=tuple(map(baseline.impact, outages)), weights=(*task.starts.values(),))
        finding = replace(finding, baseline_collected_late=baseline.collected_late)
        found.append(_timed(finding, baseline, task) if task.timed else finding)
    return found


def _outages(finding: OutageTest, start: int, days: int | None = None) -> list[Disruption]:
    """None goes past the horizon."""
    left = finding.horizon_days - start
    return [Disruption(start, min(days or p.days, left), sites=p.sites, lanes=p.lanes) for p in finding.parts]


def _timed(finding: OutageTest, baseline: Baseline, task: _Task) -> OutageTest:
    """Adds the longest outage that loses nothing from any start. A longer one is taken never to lose less."""
    longest = survived = finding.horizon_days - min(task.starts)
    for start in task.starts:
        safe, fatal, days, step = 0, survived + 1, survived, 1
        while fatal - safe > 1:
            if (loss := baseline.first_loss(_outages(finding, start, days))) is None:
                safe = days
            else:
                fatal = min(days, max(loss - start + 1, safe + 1))
            # The answer is usually just short of the first loss, so step back from there, and then bisect.
            days, step = max(fatal - step, (safe + fatal) // 2), 2 * step
        survived = safe
    return replace(finding, time_to_survive=survived, survives_horizon=survived == longest)
