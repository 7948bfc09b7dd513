"""Progress on standard error: live lines on a terminal, and an occasional plain line in a log."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..network.case import Case
from ..network.wording import money, money_apart, percent
from .terminal import note, one_line, unless_unread

if TYPE_CHECKING:
    from rich.progress import Progress as Bars
    from rich.progress import TaskID

    from ..optimizer.solution import Progress

LOG_SECONDS = 5.0


class Display:
    """Without `bars`, a line is written when a piece of work starts, when it ends, and every few seconds between."""

    def __init__(self, case: Case | None = None, bars: Bars | None = None) -> None:
        self._bars = bars
        self._currency = case.settings.currency if case else None
        self._minimised = "objective" if case and case.settings.risk_weight else "cost"
        self._row: TaskID | None = None
        self._label: str | None = None
        self._logged = -math.inf
        self._estimating = False

    def counting(self, label: str, done: int, total: int) -> None:
        self._show(one_line(label), f"{done:,} of {total:,}", done, total)

    def solving(self, progress: Progress) -> None:
        if math.isinf(progress.total_cost):
            found = "no design yet"
            if math.isfinite(progress.lower_bound):
                found += f", bound {money(progress.lower_bound, self._currency)}"
        else:
            cost, bound = money_apart([progress.total_cost, progress.lower_bound], self._currency)
            # Once costs are estimates, a firm one is the top of its interval, and not the figure in the summary.
            self._estimating |= progress.provisional
            cost = f"{cost} (provisional)" if progress.provisional else "up to " * self._estimating + cost
            found = f"{self._minimised} {cost}"
            if math.isfinite(progress.lower_bound):
                found += f", bound {bound}, gap {percent(progress.gap)}"
        self._show("Solving", one_line(found), 0, None)

    def _show(self, label: str, detail: str, done: int, total: int | None) -> None:
        new, self._label = label != self._label, label
        if self._bars is None:
            if new or done == total or time.monotonic() - self._logged >= LOG_SECONDS:
                self._logged = time.monotonic()
                note(f"{label}: {detail}")
        elif new or self._row is None:
            for row in self._bars.task_ids:
                self._bars.remove_task(row)
            with unless_unread():
                self._row = self._bars.add_task(label, completed=done, total=total, detail=detail)
        else:
            self._bars.update(self._row, completed=done, total=total, detail=detail)


@contextmanager
def open_display(case: Case | None = None) -> Iterator[Display]:
    if not sys.stderr.isatty():
        yield Display(case)
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=12),
        TimeElapsedColumn(),
        TextColumn("{task.fields[detail]}", markup=False),
    )
    bars = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5)
    bars.add_task("Preparing", total=None, detail="")
    bars.start()
    try:
        yield Display(case, bars)
    finally:
        with unless_unread():
            bars.stop()
