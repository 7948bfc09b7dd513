"""The capacity of a facility or a lane, granted one dispatch period at a time."""

from __future__ import annotations

import math

from ..routes import DUST

_NEARLY_ONE = 1 - 1e-6


class Allowance:
    """What is `left` to use in this period.

    Work is booked when a load is taken, and done over the period. So days of outage that follow leave work owed,
    which comes off the next period: an outage between two dispatches costs its days of capacity too.
    """

    __slots__ = (
        "_backup", "_brought", "_changed", "_daily", "_days", "_lost", "_span", "_whole",
        "booked", "down_since", "idle", "left", "reported", "used", "working",
    )  # fmt: skip

    def __init__(self, daily: float, backup: float, whole: bool, head_start: float = 0.0) -> None:
        self._daily, self._backup, self._whole = daily, backup, whole
        self.working = self.reported = 1.0
        self.left = self.used = self.idle = 0.0
        self.booked = 0.0
        """What this period's plans count on, once loads have been added between dispatches. Otherwise nothing."""
        self._days = self._changed = self.down_since = 0
        self._span = 1
        self._lost = 0.0
        """Days of capacity lost since the period opened."""
        self._brought = head_start
        """From the last period: the fraction of a unit that carries over, capacity kept for loads that are late, or
        less than nothing where work is owed."""

    @property
    def unreported(self) -> bool:
        return self.reported > self.working

    @property
    def known_shut(self) -> bool:
        return not self.reported and not self._backup

    @property
    def unharmed(self) -> bool:
        """Whether it has lost nothing in this period."""
        return self.working == 1 and not self._lost

    def believed(self, arrived: float = 0.0) -> float:
        """What the coordinator takes to be left, once booked loads that have not `arrived` have had their share.

        Until it hears of an outage, it sees no sign of one.
        """
        left = self.left
        if self.reported > self.working:
            left = self._usable(self._grant(self.reported) + max(self._brought, 0.0) - self.used)
        return self._usable(left - max(self.booked - self.used - arrived, 0.0)) if self.booked else left

    def renew(self, day: int, days: int, span: int) -> None:
        """Opens a period that lasts `span` days, with `days` days' capacity."""
        self.idle = self.left
        if self.working == 1 and not (self._lost or self._brought or self._whole or self.booked):
            self.left = (self._daily + self._backup) * days
            self.used, self._days, self._span = 0.0, days, span
            return
        if self._days:
            spare, self._brought = self._spare(day), self.carry_over(day)
            self.booked = max(min(self.booked - self.used, spare), 0.0)
            self.idle = max(min(self.idle, spare) - self.booked, 0.0)
        self.used, self._lost, self._days, self._span, self._changed = 0.0, 0.0, days, span, day
        self._settle()

    def change(self, day: int, working: float, reported: float) -> None:
        self._lost += (1 - self.working) * (day - self._changed)
        self._changed = day
        if working < self.working:
            self.down_since = day if self.working == 1 else self.down_since
        self.working, self.reported = working, reported
        self._settle()

    def regain(self, most: float) -> float:
        """Adds up to that much of what the last period left `idle`, and says how much."""
        amount = min(most, self.idle) if self.working == 1 and self.idle < math.inf else 0.0
        self.idle -= amount
        self._brought += amount
        self.left = self._usable(self.left + amount)
        return amount

    def take(self, wanted: float) -> float:
        """Uses as much of `wanted` as is left, and says how much that is."""
        left = self.left
        if wanted < left:
            self.left = left - wanted
        else:
            self.left = 0.0
            if wanted - left > DUST * (1 + left) or not left:
                wanted = left
        self.used += wanted
        return wanted

    def carry_over(self, day: int) -> float:
        """What a period that opened on `day` would be brought from this one."""
        if self.working == 1 and not (self._lost or self._brought or self._whole or self.booked):
            return 0.0
        spare = self._spare(day)
        if spare < -DUST * (1 + self.used):
            return spare
        kept = max(min(self.booked - self.used, spare), 0.0)
        # The largest fraction carries over, so that a thin lane and a thin site need not come free on one day.
        return kept + (min(max(spare - kept, 0.0), _NEARLY_ONE) if self._whole else 0.0)

    def take_over(self, other: Allowance, later: int) -> None:
        for name in self.__slots__:
            setattr(self, name, getattr(other, name))
        self._changed += later

    def _settle(self) -> None:
        """What is wholly out cannot use even the capacity that was kept for it."""
        running = self.working or self._backup
        self.left = self._usable(self._brought + self._grant(self.working) - self.used) if running else 0.0

    def _spare(self, day: int) -> float:
        lost = self._lost + (1 - self.working) * (day - self._changed)
        return self._brought + self._grant(max(1 - lost / self._span, 0.0)) - self.used

    def _grant(self, working: float) -> float:
        # Unlimited capacity times zero would be NaN.
        return self._days * ((self._daily * working if working > DUST else 0.0) + self._backup) if self._days else 0.0

    def _usable(self, amount: float) -> float:
        if amount <= DUST:
            return 0.0
        return (amount + 1e-7) // 1 if self._whole and amount < math.inf else amount
