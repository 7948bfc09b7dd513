"""Progress on standard error: live lines on a terminal, and an occasional plain line in a log."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from .terminal import note, one_line

if TYPE_CHECKING:
    from rich.progress import Progress as Bars
    from rich.progress import TaskID

    from ...optimizer.solution import Progress

LOG_SECONDS = 5.0


class Display:
    """Without `bars`, a line is written when a piece of work starts, when it ends, and every few seconds between."""

    def __init__(self, bars: Bars | None = None) -> None:
        self._bars = bars
        self._rows: dict[str, TaskID] = {}
        self._logged: dict[str, float] = {}

    def counting(self, label: str, done: int, total: int) -> None:
        self._show(one_line(label), f"{done:,} of {total:,}", done, total)

    def solving(self, progress: Progress) -> None:
        from ...optimizer.evaluation import money

        cost = money(progress.total_cost) if math.isfinite(progress.total_cost) else "none yet"
        figures = f"cost {cost}, bound {money(progress.lower_bound)}, gap {100 * progress.gap:.3f} %"
        self._show("Solving", f"{figures} ({progress.stage})", 0, None)

    def clear(self) -> None:
        """Takes away the lines of work that is over."""
        while self._bars and self._rows:
            self._bars.remove_task(self._rows.popitem()[1])

    def _show(self, label: str, detail: str, done: int, total: int | None) -> None:
        if self._bars is None:
            now = time.monotonic()
            if done == total or now - self._logged.get(label, -math.inf) >= LOG_SECONDS:
                self._logged[label] = now
                note(f"{label}: {detail}")
        elif label in self._rows:
            self._bars.update(self._rows[label], completed=done, total=total, detail=detail)
        else:
            self._rows[label] = self._bars.add_task(label, completed=done, total=total, detail=detail)


@contextmanager
def open_display() -> Iterator[Display]:
    if not sys.stderr.isatty():
        yield Display()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=12),
        TimeElapsedColumn(),
        TextColumn("{task.fields[detail]}", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5) as bars:
        yield Display(bars)
