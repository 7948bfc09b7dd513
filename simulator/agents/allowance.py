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
        "_backup", "_brought", "_changed", "_daily", "_days", "_idle", "_lost", "_opened", "_span", "_whole",
        "booked", "down_since", "left", "reported", "used", "working",
    )  # fmt: skip

    def __init__(self, daily: float, backup: float, whole: bool, head_start: float = 0.0) -> None:
        self._daily, self._backup, self._whole = daily, backup, whole
        self.working = self.reported = 1.0
        self.left = self.used = self._idle = 0.0
        self.booked = 0.0
        """What this period's plans count on, once loads have been added between dispatches. Otherwise nothing."""
        self._days = self._opened = self._changed = self.down_since = 0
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
        self._idle = self.left
        if self.working == 1 and not (self._lost or self._brought or self._whole or self.booked):
            self.left = (self._daily + self._backup) * days
            self.used, self._days, self._opened, self._span = 0.0, days, day, span
            return
        self._count_loss(day)
        spare = self._brought + self._grant(max(1 - self._lost / self._span, 0.0)) - self.used
        self.booked = kept = max(min(self.booked - self.used, spare), 0.0)
        if spare < -DUST * (1 + self.used):
            self._brought = spare
        else:
            # The largest fraction carries over, so that a thin lane and a thin site need not come free on one day.
            self._brought = kept + (min(max(spare - kept, 0.0), _NEARLY_ONE) if self._whole else 0.0)
        self._idle = max(self._idle - kept, 0.0)
        self.used, self._lost, self._days, self._opened, self._span = 0.0, 0.0, days, day, span
        self.left = self._usable(self._brought + self._grant(self.working))

    def change(self, day: int, working: float, reported: float) -> None:
        self._count_loss(day)
        if working < self.working:
            self.down_since = day if self.working == 1 else self.down_since
        self.working, self.reported = working, reported
        to_come = (1 - working) * max(self._opened + self._span - day, 0)
        mean = max(1 - (self._lost + to_come) / self._span, 0.0)
        self.left = self._usable(self._brought + self._grant(min(working, mean)) - self.used)

    def regain(self, share: float) -> None:
        """Adds that share of what the last period left idle."""
        if self.working == 1 and self._idle < math.inf:
            regained, self._idle = share * self._idle, 0.0
            self._brought += regained
            self.left = self._usable(self.left + regained)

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

    def state(self) -> tuple[float, float, float, float]:
        """All that bears on later periods."""
        return self.used, self._brought, self._lost + 1 - self.working, self.booked

    def _count_loss(self, day: int) -> None:
        self._lost += (1 - self.working) * (day - self._changed)
        self._changed = day

    def _grant(self, working: float) -> float:
        # Unlimited capacity times zero would be NaN.
        return self._days * ((self._daily * working if working > DUST else 0.0) + self._backup) if self._days else 0.0

    def _usable(self, amount: float) -> float:
        if amount <= DUST:
            return 0.0
        return (amount + 1e-7) // 1 if self._whole and amount < math.inf else amount
