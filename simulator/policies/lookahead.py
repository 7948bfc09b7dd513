"""Policies that plan many dispatches at once, and so see which supply cannot wait."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ...network.case import LaneKey
from ...network.states import Floats, Ints, surviving
from ..routes import Route
from ..staging import Setup
from ..world.conditions import RunConditions
from .policy import View

if TYPE_CHECKING:
    from .multiperiod import MultiPeriodLP

LANE_REPAIR_DAYS = 14.0
"""What is expected of a lane or a carrier, which has no repair_days."""
_MOST_DISPATCHES = 60


class Lookahead:
    """Plans as far as today's supply can wait and as far again, at the case's supply, and sends the first dispatch.

    What is out is expected to come back at the rate that its repair_days imply.
    """

    IMPATIENCE = 0.003
    """The share of a unit's worth that a day's delay counts as. A backlog leaves less time for the next outage."""

    def __init__(self, setup: Setup, lp: MultiPeriodLP) -> None:
        self._setup, self._solver, network = setup, lp.solver(), setup.network
        self._dispatches = lp.dispatches
        self._names: list[str | LaneKey] = [*network.facility_index, *network.lane_index]
        repairs = [site.repair_days for site in network.facilities] + [LANE_REPAIR_DAYS] * len(network.lanes)
        self._stays_out = 1 - 1 / np.maximum(repairs, 1.0)
        capacity = [site.capacity for site in network.facilities] + [lane.capacity for lane in network.lanes]
        self._daily_capacity = np.array(capacity) / setup.rules.horizon_days
        backup = [setup.backup[site.name] for site in network.facilities] + [0.0] * len(network.lanes)
        self._daily_backup = np.array(backup) / setup.rules.horizon_days
        self._daily_supply = np.array(list(network.zone_supply.values())) / setup.rules.horizon_days

    @staticmethod
    def window(setup: Setup) -> int:
        """The number of dispatches that are planned."""
        wait, period = setup.rules.max_wait_days, setup.rules.dispatch_days
        return min(2 * math.ceil(wait / period) + 2, _MOST_DISPATCHES) + setup.most_legs * (
            setup.longest_transit // period
        )

    def plan(self, view: View) -> Mapping[Route, float]:
        rules, days = self._setup.rules, self._days(view.day)
        now, later = days[0], days[1:]
        ages = np.array(list(view.ages.values())).reshape(len(view.backlog), rules.max_wait_days + 1)
        past = np.vstack([np.zeros(len(ages)), ages.T[::-1].cumsum(axis=0)])

        def appeared(by: Ints) -> Floats:
            """Of the supply that waits now or is still to come, what has appeared `by` each of those days."""
            return past[np.clip(by - now, -len(past) + 1, 0) - 1] + self._supply(now, np.maximum(by, now))

        seen, expired = appeared(days[:-1]), appeared(later - 1 - rules.max_wait_days)
        come = np.vstack([seen[:1], seen[1:] - np.maximum(seen, expired)[:-1]])
        up = self._working(view, later[:-1], later[1:])
        granted = self._granted(later[:-1])
        rooms = (surviving(self._daily_capacity, 1 - up) + self._daily_backup) * granted[:, None]
        quotas = self._setup.premium.quota / rules.horizon_days * granted * (later[:-1] < rules.horizon_days)
        return self._solver.first_dispatch(view, come, np.maximum(seen - expired, 0.0), rooms, quotas)

    def _days(self, today: int) -> Ints:
        """Today, each later dispatch that is planned, and the one after them."""
        rules = self._setup.rules
        return np.append(today, rules.next_dispatch(today) + rules.dispatch_days * np.arange(self._dispatches))

    def _granted(self, dispatches: Ints) -> Ints:
        """The days of capacity that each brings."""
        return np.full(len(dispatches), self._setup.rules.dispatch_days)

    def _supply(self, today: int, days: Ints) -> Floats:
        """By zone, from tomorrow to each day. It stops halfway, to leave the rest of the plan for catching up."""
        rules = self._setup.rules
        ahead = self._dispatches // 2 * rules.dispatch_days * (today < rules.horizon_days - 1)
        return np.outer(np.minimum(days - today, ahead), self._daily_supply)

    def _working(self, view: View, opening: Ints, closing: Ints) -> Floats:
        """The share of each site's and lane's capacity that is up in each period."""
        out = 1 - np.array([view.outages.get(name, 1.0) for name in self._names])
        return 1 - out * self._stays_out ** ((opening + closing) / 2 - view.day)[:, None]


class Foresight(Lookahead):
    """Plans the whole run at every dispatch, knowing all that will happen. It is a benchmark for the others."""

    IMPATIENCE = 1e-7

    def __init__(self, setup: Setup, lp: MultiPeriodLP, conditions: RunConditions) -> None:
        super().__init__(setup, lp)
        self._so_far = conditions.supply.so_far.T
        up = np.array([conditions.working.get(name, np.ones(setup.calendar_days)) for name in self._names]).T
        self._days_up = np.vstack([np.zeros(len(self._names)), up.reshape(setup.calendar_days, -1).cumsum(axis=0)])

    @staticmethod
    def window(setup: Setup) -> int:
        rules = setup.rules
        return (
            len(rules.dispatches())
            + (rules.max_wait_days + setup.most_legs * setup.longest_transit) // rules.dispatch_days
            + 1
        )

    def _days(self, today: int) -> Ints:
        rules, days = self._setup.rules, [today]
        journey = self._setup.most_legs * (self._setup.longest_transit + rules.dispatch_days)
        last = rules.horizon_days - 1 + rules.max_wait_days + journey
        while len(days) <= self._dispatches and (len(days) < 2 or days[-1] <= last):
            days.append(rules.next_dispatch(days[-1]))
        return np.array(days)

    def _granted(self, dispatches: Ints) -> Ints:
        rules = self._setup.rules
        last_period = (rules.horizon_days - 1) % rules.dispatch_days + 1
        return np.where(dispatches == rules.horizon_days - 1, last_period, rules.dispatch_days)

    def _supply(self, today: int, days: Ints) -> Floats:
        horizon = self._setup.rules.horizon_days
        return self._so_far[np.minimum(days + 1, horizon)] - self._so_far[min(today + 1, horizon)]

    def _working(self, view: View, opening: Ints, closing: Ints) -> Floats:
        end = len(self._days_up) - 1
        opening, closing = np.minimum(opening, end - 1), np.minimum(closing, end)
        return (self._days_up[closing] - self._days_up[opening]) / (closing - opening)[:, None]
