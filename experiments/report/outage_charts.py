"""Figures of outages: one drill day by day, and the ranking of weak points."""

from __future__ import annotations

import numpy as np
import pandas as pd
import seaborn as sns

from .contents import Chart
from .lettering import Lettering
from .style import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PALE,
    RED,
    amounts_along,
    area_key,
    legend_below,
    line_key,
    new_figure,
    note_at,
    room_for_notes,
    rows_named,
)
from .wording import NOISE, counted, number, short

MOST_BARS = 22
PANELS = {
    "backlog": "Batteries waiting in zones",
    "stock": "Stock at facilities, in batteries by mass",
    "cumulative_unrecycled": "Batteries unrecycled so far",
    "cumulative_extra_cost": "Extra cost so far",
}


def timeline_chart(timeline: pd.DataFrame, events: pd.DataFrame, replications: int, title: str) -> Chart:
    """`events` are the rows of `disruptions` that strike something."""
    piles_up = (timeline["stock"] - timeline["baseline_stock"]).max() > 0.02 * timeline["backlog"].max() + NOISE
    panels = [column for column in PANELS if column != "stock" or piles_up]
    heights = [2.0 if column == "backlog" else 1.0 for column in panels]
    figure, rows = new_figure(title, 1.3 + 1.05 * sum(heights), len(panels), sharex=True, height_ratios=heights)
    day, banded = timeline["day"], "backlog_p5" in timeline
    struck = np.zeros(len(day) + 1, dtype=bool)
    for event in events.itertuples():
        struck[event.start_day : event.last_day + 1] = True
    edges = np.flatnonzero(np.diff(struck, prepend=False)).reshape(-1, 2) - 0.5
    for axes, column in zip(rows, panels, strict=True):
        for start, end in edges:
            axes.axvspan(start, end, color=ORANGE, alpha=0.2, linewidth=0)
        for series, colour, width in ((column, BLUE, 1.5), (f"baseline_{column}", MUTED, 1.0)):
            if series in timeline:
                sns.lineplot(x=day, y=timeline[series], color=colour, linewidth=width, estimator=None, ax=axes)
            if f"{series}_p5" in timeline:
                band = timeline[f"{series}_p5"], timeline[f"{series}_p95"]
                axes.fill_between(day, *band, color=colour, alpha=0.17, linewidth=0)
        axes.set(title=PANELS[column], xlabel="", ylabel="", xlim=(0, max(day.max(), 1)))
        low, high = min(axes.dataLim.y0, 0), max(axes.dataLim.y1, 0)
        high = high if high - low > 1e-6 else 1
        axes.set_ylim(low - 0.05 * (high - low), high + 0.07 * (high - low))
        amounts_along(axes.yaxis, 4 if column == "backlog" else 3)
    rows[-1].set_xlabel("Day")
    amounts_along(rows[-1].xaxis, 8, whole=True)
    keys = [line_key("Drill", color=BLUE, linewidth=1.5), line_key("Baseline", color=MUTED, linewidth=1)]
    keys += [area_key("Event under way", ORANGE, 0.2)] * bool(len(events))
    legend_below(figure, keys + [area_key("Middle 90 % of runs", BLUE, 0.17)] * banded)
    caption = "The baseline is the same horizon without the events. Each day is read at its end"
    means = f"; lines are means of {counted(replications, 'replication')}." if banded else "."
    return Chart("timeline", figure, caption + means)


def weak_points_chart(stress: pd.DataFrame, label: Lettering, *, name: str, title: str) -> Chart:
    shown = stress.head(MOST_BARS)
    rows = np.arange(len(shown))
    figure, (costs, days) = new_figure(title, 1.6 + 0.27 * len(shown), ncols=2, sharey=True)
    extra = shown["extra_cost"].clip(lower=0)
    costs.barh(rows, extra, 0.66, color=np.where(shown["fortified"], PALE, BLUE))
    for row, (length, cost) in enumerate(zip(extra, shown["extra_cost"], strict=True)):
        note_at(costs, length, row, short(cost))
    room_for_notes(costs, extra.max(), 0.33)

    for_ever, in_time = shown["survives_horizon"].to_numpy(), shown["repaired_in_time"].to_numpy()
    longest = max([1, *shown["time_to_survive"][~for_ever], *shown["repair_days"]])
    survives = np.where(for_ever, 1.1 * longest, shown["time_to_survive"])
    days.barh(rows, survives, 0.66, color=np.where(in_time, GREEN, RED), alpha=0.8)
    repair = {"marker": "|", "markersize": 13, "markeredgewidth": 2.2, "color": INK, "linestyle": ""}
    days.plot(shown["repair_days"], rows, **repair)
    for row, length in enumerate(survives):
        note_at(days, 1.1 * longest, row, "any" if for_ever[row] else number(length))
    room_for_notes(days, longest, 0.35)

    names = [label(row.target, 30) + " (carrier)" * (row.kind == "carrier") for row in shown.itertuples()]
    for axes, heading in ((costs, "Extra cost"), (days, "Time to survive, in days")):
        rows_named(axes, names)
        axes.set_title(heading)
        amounts_along(axes.xaxis, 3, whole=axes is days)
    days.set_xticks([tick for tick in days.get_xticks() if tick <= longest])
    days.set_xlim(0, 1.35 * longest)
    keys = [area_key("Only if fortification fails", PALE)] * bool(shown["fortified"].any())
    keys += [area_key("Outlasts the repair", GREEN, 0.8)] * bool(in_time.any())
    keys += [area_key("Loses batteries first", RED, 0.8)] * (not in_time.all())
    legend_below(figure, [*keys, line_key("Time to repair", **repair)])
    caption = "Time to survive is the longest outage that loses no battery; it should reach past the black mark."
    some = f" These are the worst {len(shown)} of {len(stress)}." if len(shown) < len(stress) else ""
    return Chart(name, figure, caption + some)
