"""Taking out each facility and carrier in turn, then pairs of them, to find the weak points of a design."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...network.case import Case, LaneKey
from ...network.design import Design
from ...network.errors import InputError, whole_number
from ...optimizer.evaluation.routing import Replanner
from ...simulator.policies.catalogue import policy_name
from ...simulator.policies.policy import Policy
from ...simulator.rehearsal import rehearse
from ...simulator.staging import Setup
from ...simulator.world.conditions import Disruption, Trial
from ..drills.runs import Course, Impact, difference, follow, impact_of
from ..execution.batches import Progress, open_runner, simulator_for
from .result import Finding, Part, StressResult

__all__ = ["StressResult", "stress"]

CARRIER_DAYS = 14
"""A carrier has no repair_days, and is out for as long as a facility is by default."""
_TRIED_PER_PAIR = 3
"""How many candidates are simulated for each pair that is listed."""
_MOST_SCREENED = 1000


@dataclass(frozen=True)
class _Test:
    setup: Setup
    baseline: Course
    parts: tuple[Part, ...]
    start_day: int
    impact: Impact | None = None

    def outages(self, days: int | None = None) -> tuple[Disruption, ...]:
        return tuple(Disruption(self.start_day, days or p.days, sites=p.sites, lanes=p.lanes) for p in self.parts)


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

    An outage lasts `days`: by default a facility's repair_days, and 14 for a carrier. It starts on `start_day`, by
    default the first dispatch day after a quarter of the horizon. Nothing is random, so `seed` is only recorded.
    """
    rehearsal = rehearse(case, design, None, policy=policy, background=False, seed=seed, year=year)
    setup, rules = rehearsal.setup, rehearsal.setup.rules
    horizon, pairs = rules.horizon_days, whole_number("pairs", pairs, 0, _MOST_SCREENED)
    days = None if days is None else whole_number("days", days, 1, horizon)
    if start_day is None:
        start_day = min(next(day for day in rules.dispatches() if day >= horizon // 4), horizon - (days or 1))
    start = whole_number("start_day", start_day, 0, horizon - 1)
    if days and start + days > horizon:
        raise InputError(f"days is {days}; from day {start} the horizon has only {horizon - start} left.")
    parts = _parts(setup, rehearsal.period.design, days, horizon - start)
    with open_runner(workers, cluster, progress) as runner:
        baseline = follow(simulator_for(setup), Trial())

        def run(label: str, function: Callable[[_Test], Finding], tests: list[_Test]) -> list[Finding]:
            return sorted(runner.map(label, function, tests, [1] * len(tests)), key=_harm, reverse=True)

        singles = run("Taking out each", _examine, [_Test(setup, baseline, (part,), start) for part in parts])
        candidates = _likely_pairs(setup, [finding.parts[0] for finding in singles], _TRIED_PER_PAIR * pairs)
        tried = run("Trying pairs", _try, [_Test(setup, baseline, pair, start) for pair in candidates])
        worst = run("Timing pairs", _examine, [_Test(setup, baseline, f.parts, start, f.impact) for f in tried[:pairs]])
    return StressResult(case, design, setup.seed, policy_name(setup.policy), start, len(tried), (*singles, *worst))


def _harm(finding: Finding) -> tuple[float, float, int]:
    """Outages that cost the same, as all do that are caught up at no cost, are ranked by the strain they cause."""
    return round(finding.impact.extra_cost, 2), round(finding.impact.peak_extra_backlog, 3), -finding.time_to_survive


def _parts(setup: Setup, design: Design, days: int | None, longest: int) -> list[Part]:
    fortified = {site.name for site in design.facilities if site.fortified}
    parts = []
    for site in setup.network.facilities:
        out = min(days or max(round(site.repair_days), 1), longest)
        parts.append(Part(site.name, out, site.repair_days, site.name in fortified, sites=(site.name,)))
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
    network, router = setup.network, Replanner(setup.network)
    backup = np.array([setup.backup[site.name] for site in network.facilities])

    def cost(out: Sequence[Part]) -> float:
        capacity = np.array([site.capacity for site in network.facilities])
        lanes = np.array([lane.capacity for lane in network.lanes])
        capacity[[network.facility_index[name] for part in out for name in part.sites]] = 0
        lanes[[network.lane_index[key] for part in out for key in part.lanes]] = 0
        return router.replan(capacity + backup, None, lanes).cost

    usual = cost(())
    alone = {part: cost([part]) - usual for part in parts}

    def loss(pair: Sequence[Part]) -> float:
        together = min(part.days for part in pair)
        return together * (cost(pair) - usual) + sum((part.days - together) * alone[part] for part in pair)

    pairs.sort(key=lambda pair: -sum(part.days * alone[part] for part in pair))
    return sorted(pairs[:_MOST_SCREENED], key=loss, reverse=True)[:most]


def _try(test: _Test) -> Finding:
    course = follow(simulator_for(test.setup), Trial(disruptions=test.outages()))
    return Finding(test.parts, impact_of(course, test.baseline, test.outages(), test.setup))


def _examine(test: _Test) -> Finding:
    """Adds the time to survive, by bisection: a longer outage is taken never to lose less."""
    impact, simulator = test.impact or _try(test).impact, simulator_for(test.setup)
    usual = test.baseline.unrecycled + test.baseline.stranded

    def loses(days: int) -> bool:
        ledger = simulator.run(Trial(disruptions=test.outages(days))).ledger
        return bool(difference(ledger.unrecycled + ledger.stranded, usual) > 0)

    rules, lengths = test.setup.rules, [part.days for part in test.parts]
    longest = rules.horizon_days - test.start_day
    safe, fatal = (
        (0, max(lengths)) if impact.extra_unrecycled + impact.extra_stranded > 0 else (min(lengths), longest + 1)
    )
    # The likeliest answers are tried first: no time at all, for ever, and about as long as a battery can wait.
    wait = rules.max_wait_days
    guesses = iter([1, longest, wait + 1, wait + 1 - rules.dispatch_days, wait + 2 - rules.dispatch_days, 2 * wait])
    while fatal - safe > 1:
        days = next((guess for guess in guesses if safe < guess < fatal), (safe + fatal) // 2)
        safe, fatal = (safe, days) if loses(days) else (days, fatal)
    return Finding(test.parts, impact, safe, safe == longest)
