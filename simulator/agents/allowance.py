"""The capacity of a facility or a lane, granted one dispatch period at a time."""

import math

from ..routes import DUST

_NEARLY_ONE = 1 - 1e-6


class Allowance:
    """What is `left` to use in this period.

    Work is booked when a load is taken, and done over the period. So days of outage that follow leave work owed,
    which comes off the next period: an outage between two dispatches costs its days of capacity too.
    """

    __slots__ = (
        "_backup", "_brought", "_changed", "_daily", "_days", "_lost", "_opened", "_whole",
        "left", "reported", "used", "working",
    )  # fmt: skip

    def __init__(self, daily: float, backup: float, whole: bool, head_start: float = 0.0) -> None:
        self._daily, self._backup, self._whole = daily, backup, whole
        self.working = self.reported = 1.0
        self.left = self.used = 0.0
        self._days = self._opened = self._changed = 0
        self._lost = 0.0
        """Days of capacity lost since the period opened."""
        self._brought = head_start
        """From the last period: the fraction of a unit that carries over, or less than nothing where work is owed."""

    @property
    def unreported(self) -> bool:
        return self.reported > self.working

    @property
    def known_shut(self) -> bool:
        return not self.reported and not self._backup

    def believed(self) -> float:
        """What the coordinator takes to be left. Until it hears of an outage, it sees no sign of one."""
        if self.reported > self.working:
            return self._usable(self._grant(self.reported) + max(self._brought, 0.0) - self.used)
        return self.left

    def renew(self, day: int, days: int) -> None:
        if self.working == 1 and not (self._lost or self._brought or self._whole):
            self.left = (self._daily + self._backup) * days
            self.used, self._days, self._opened = 0.0, days, day
            return
        self._count_loss(day)
        mean_working = max(1 - self._lost / (day - self._opened), 0.0) if self._lost else 1.0
        spare = self._brought + self._grant(mean_working) - self.used
        if spare < -DUST * (1 + self.used):
            self._brought = spare
        else:
            # The largest fraction carries over, so that a thin lane and a thin site need not come free on one day.
            self._brought = min(max(spare, 0.0), _NEARLY_ONE) if self._whole else 0.0
        self.used, self._lost, self._days, self._opened = 0.0, 0.0, days, day
        self.left = self._usable(self._brought + self._grant(self.working))

    def change(self, day: int, working: float, reported: float) -> None:
        self._count_loss(day)
        self.working, self.reported = working, reported
        self.left = self._usable(self._brought + self._grant(working) - self.used)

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

    def _count_loss(self, day: int) -> None:
        self._lost += (1 - self.working) * (day - self._changed)
        self._changed = day

    def _grant(self, working: float) -> float:
        # Unlimited capacity times zero would be NaN.
        return self._days * ((self._daily * working if working else 0.0) + self._backup) if self._days else 0.0

    def _usable(self, amount: float) -> float:
        if amount <= DUST:
            return 0.0
        return (amount + 1e-7) // 1 if self._whole and amount < math.inf else amount
