"""The outcome of a drill."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...network import statistics
from ...network.case import Case
from ...network.design import Design
from ...network.result import Result
from ...network.statistics import Estimate
from ...network.wording import counted, number, percent
from ...simulator.policies.catalogue import policy_name
from ...simulator.staging import Setup
from ...simulator.world.events import Drill
from ...simulator.world.rules import skipped_steps, steps_taken
from ...simulator.world.targets import Strike
from ..phrases import collected_late, json_estimate, money_with_interval, with_interval
from .playback import Playback
from .runs import Impact, Trajectory, difference, impact_of, mean_of, tidy

if TYPE_CHECKING:
    import pandas as pd

_ALL_AGREE = "the same in every replication"


@dataclass(frozen=True, repr=False, eq=False)
class DrillResult(Result):
    """A drill beside its baseline. Where anything is random, figures are means, and `estimates` has their intervals.

    Amounts are in batteries, with cells and waste counted by mass, or in tonnes where the case states its chain.
    `unrecycled` is the whole horizon's, the baseline's included.

    `timeline`, a row for each day, read at its end. It goes on past the horizon until all supply is done with:
        day, backlog (in zones), appeared, collected, unrecycled, cumulative_unrecycled, in_transit, stock (at
        facilities); the same seven, each as `baseline_X`; cumulative_extra_cost. With more than one replication,
        also the bands `X_p5` and `X_p95` of backlog, baseline_backlog, cumulative_unrecycled,
        baseline_cumulative_unrecycled and cumulative_extra_cost.
    `events`, the log of the first replication: day, event, subject, amount, unit.
    `extra_cost`, a row for each of transport, processing, compensation, revenue (negative), disposal_fees (if
    the case has any), carbon, penalty and stranded:
        item, baseline_cost, drill_cost, extra_cost, extra_cost_low, extra_cost_high.
    `disruptions`, a row for each of the drill's events:
        kind, target, start_day, last_day, severity, factor, facilities (those struck, joined by `;`), lanes, zones
        (how many were struck), no_effect_because (blank where it strikes something).
    `daily_places`, the first replication's zones and facilities at the end of each day: day, name, waiting,
        capacity_share (the share that is up).
    `daily_lanes`, likewise: day, origin, destination, carrier, flow (what was sent that day, in the lane's unit),
        capacity_share. Both leave out a row in which nothing waits or moves and all capacity is up.
    """

    case: Case
    design: Design
    drill: Drill
    _setup: Setup
    _strikes: tuple[Strike, ...]
    _pairs: tuple[tuple[Trajectory, Trajectory], ...]
    _playback: Playback

    @property
    def year(self) -> int | None:
        """None in a case without years."""
        return self._setup.year

    @property
    def seed(self) -> int:
        return self._setup.seed

    @property
    def policy(self) -> str:
        return policy_name(self._setup.policy)

    @property
    def replications(self) -> int:
        return len(self._pairs)

    @property
    def peak_backlog(self) -> float:
        return self.estimates["peak_backlog"].value

    @property
    def unrecycled(self) -> float:
        return self.estimates["unrecycled"].value

    @property
    def extra_cost(self) -> float:
        return self.estimates["extra_cost"].value

    @property
    def days_to_recover(self) -> int | None:
        """From the last event's last day until the backlog is back at the baseline's; the median of the replications.

        None where that does not happen within the horizon.
        """
        days = self.estimates["days_to_recover"].value
        return int(days) if math.isfinite(days) else None

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """(value, low, high) at 95 %. The ends are equal where nothing is random, and infinite where nothing varied."""
        found = {}
        for name, values in zip(Impact._fields, np.array(self._impacts).T, strict=True):
            if name == "days_to_recover" and self._random:
                found[name] = statistics.quantile(values, 0.5, (0.0, math.inf))
            else:
                value, low, high = mean_of(values, self._random)
                found[name] = Estimate(value, low if name.startswith("extra") else max(low, 0.0), high)
        return found

    def summary(self) -> list[str]:
        lines = [
            f"The {strike.event.kind.replace('_', ' ')} ({strike.subject}) changes nothing: {strike.harmless}."
            for strike in self._strikes
            if strike.harmless
        ]
        if self._last_day is not None:
            lines = [self._describe_events(), *self._describe_impact(), *lines]
        return [*(lines or ["The drill has no event."]), *self._describe_rules()]

    def tables(self) -> dict[str, pd.DataFrame]:
        from .tables import disruptions_table, events_table, extra_cost_table, playback_tables, timeline_table

        days = max(run.length for pair in self._pairs for run in pair)
        pairs = [(trajectory.lasting(days), baseline.lasting(days)) for trajectory, baseline in self._pairs]
        recovery_day = (self._last_day or 0) + self._impacts[0].days_to_recover
        return {
            "timeline": timeline_table(pairs),
            "events": events_table(self._strikes, *pairs[0], recovery_day, self.case.chain),
            "extra_cost": extra_cost_table(self._pairs, self._random),
            "disruptions": disruptions_table(self._strikes),
            **playback_tables(self._playback),
        }

    def to_dict(self) -> dict[str, Any]:
        by_item = {
            item: tidy(float(np.mean([difference(run.costs[item], usual.costs[item]) for run, usual in self._pairs])))
            for item in self._pairs[0][0].costs
        }
        return {
            "drill": self.drill.name,
            **{name: estimate.value for name, estimate in self.estimates.items()},
            "days_to_recover": self.days_to_recover,
            "extra_cost_by_item": by_item,
            "no_effect": [{"target": s.subject, "because": s.harmless} for s in self._strikes if s.harmless],
            "intervals": {
                name: json_estimate(found, "value") for name, found in self.estimates.items() if self._random
            },
            "replications": self.replications,
            "background": self._setup.rules.random_failures,
            "policy": self.policy,
            "seed": self.seed,
            "year": self.year,
            "unit": self._unit,
        }

    @property
    def _unit(self) -> str:
        return self.case.chain.unit

    @property
    def _random(self) -> bool:
        return self._setup.is_random

    @property
    def _last_day(self) -> int | None:
        return max((strike.event.last_day for strike in self._strikes if not strike.harmless), default=None)

    @cached_property
    def _impacts(self) -> list[Impact]:
        disruptions = [strike.disruption for strike in self._strikes if not strike.harmless]
        return [impact_of(trajectory, baseline, disruptions, self._setup) for trajectory, baseline in self._pairs]

    def _describe_events(self) -> str:
        told = [_tell(strike) for strike in self._strikes if not strike.harmless]
        more = [counted(len(told) - 4, "more event")] if len(told) > 4 else []
        return f"In this drill{f' in {self.year}' if self.year else ''}, {'; '.join(told[:4] + more)}."

    def _describe_impact(self) -> list[str]:
        found = self.estimates
        told = partial(with_interval, otherwise=_ALL_AGREE)
        if not any(i.extra_cost or i.peak_extra_backlog or i.extra_unrecycled for i in self._impacts):
            stock, same = self._describe_stock(), "backlog and the cost are the same as in the baseline."
            return [f"The {same}", *stock] if stock else [f"That changes nothing: the {same}"]
        lines = [
            f"The backlog peaks at {told(found['peak_backlog'], number, ' ' + self._unit)}, against "
            f"{number(found['baseline_peak_backlog'].value)} in the baseline. {self._describe_recovery()}",
            f"Over the horizon {told(found['unrecycled'], number, ' ' + self._unit)} go unrecycled, against "
            f"{number(found['baseline_unrecycled'].value)} in the baseline, and the extra cost is "
            f"{money_with_interval(found['extra_cost'], self.case.settings.currency, _ALL_AGREE)}.",
        ]
        if (stranded := found["stranded"].value) >= 0.05:
            lines.append(
                f"Material with the mass of {number(stranded)} {self._unit} is collected but never processed, "
                f"against {number(stranded - found['extra_stranded'].value)} in the baseline."
            )
        return [*lines, *self._describe_stock()]

    def _describe_stock(self) -> list[str]:
        """Where more piles up than one dispatch brings."""
        peak, usual = np.mean([[run.days["stock"].max() for run in pair] for pair in self._pairs], axis=0)
        rules = self._setup.rules
        if peak - usual <= self._setup.network.supply * rules.dispatch_days / rules.horizon_days + 1:
            return []
        return [
            f"Stock at facilities peaks at {number(peak)} {self.case.chain.mass_unit}, against {number(usual)} in "
            "the baseline. The simulator stores it without limit or cost."
        ]

    def _describe_recovery(self) -> str:
        days, never = self.days_to_recover, [math.isinf(impact.days_to_recover) for impact in self._impacts]
        typically = "In the median replication it" if self.replications > 1 else "It"
        rest = f"; in {percent(float(np.mean(never)))} it never is" if any(never) else ""
        if days is None:
            return (
                f"{typically} does not return to the baseline's within the horizon. What is left then meets no new "
                f"{self._unit}, so the cost may be understated."
            )
        if days == 0:
            return f"{typically} is no higher than the baseline's when the last event ends{rest}."
        return f"{typically} is back to normal {counted(days, 'day')} after the last event ends{rest}."

    def _describe_rules(self) -> list[str]:
        rules = self._setup.rules
        chance = [f"random background failures{' and risks' * bool(self.case.risks)}"] * self._setup.chance_failures
        chance += steps_taken(self.case.chain, self.drill.realism)
        drawn = (
            f"Figures are means of {counted(self.replications, 'replication')}" if self._random else "Nothing is random"
        )
        lines = [
            f"Dispatch is every {counted(rules.dispatch_days, 'day').removeprefix('1 ')}, by the policy {self.policy}. "
            f"{drawn}{', with ' + ', '.join(chance) if chance else ''}."
        ]
        if rules.random_failures and not (self._setup.exposed or self._setup.chance_failures):
            lines.append("There are no background failures, because the design leaves no facility exposed.")
        if rules.max_wait_days < rules.dispatch_days - 1:
            wait = counted(rules.max_wait_days, "day")
            lines.append(f"{self._unit.capitalize()} can wait only {wait}, so some expire between dispatches.")
        late = float(np.mean([baseline.collected_late for _, baseline in self._pairs]))
        lines += collected_late(late, [self._setup], "Even in the baseline,")
        return [*lines, *skipped_steps(self.case.chain, self.drill.realism)]


def _tell(strike: Strike) -> str:
    event = strike.event
    when = f"for {counted(event.days, 'day')} from day {event.start_day}"
    if (hit := strike.disruption).zones and not (hit.sites or hit.lanes):
        return f"supply in {strike.subject} is {hit.surge:g} times the usual {when}"
    sites = hit.sites
    named = ", ".join(sites) if len(sites) <= 6 else f"{len(sites)} facilities"
    subject = f"{strike.subject} ({named})" if sites and sites != (strike.subject,) else strike.subject
    return f"{subject} {f'loses {percent(1 - hit.factor)} of its capacity' if hit.factor else 'is out'} {when}"
