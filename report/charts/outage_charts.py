"""Figures of outages: one drill day by day, and the ranking of weak points."""

from __future__ import annotations

import numpy as np
import pandas as pd
import seaborn as sns

from ...network.wording import NOISE, counted, number, short
from ..contents import Chart
from .lettering import Lettering
from .style import (
    BLUE,
    GREEN,
    INK,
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

MOST_BARS = 22
DRILL = {"color": BLUE, "linewidth": 1.3}
BASELINE = {"color": PALE, "linewidth": 1.8}
PANELS = {
    "backlog": "Batteries waiting in zones",
    "stock": "Stock at facilities, in batteries by mass",
    "cumulative_unrecycled": "Batteries unrecycled so far",
    "cumulative_extra_cost": "Extra cost so far",
}


def timeline_chart(timeline: pd.DataFrame, events: pd.DataFrame, replications: int, title: str) -> Chart:
    """`events` are the rows of `disruptions` that strike something."""
    piles_up = (timeline["stock"] - timeline["baseline_stock"]).max() > 0.1 * timeline["backlog"].max() + NOISE
    panels = [column for column in PANELS if column != "stock" or piles_up]
    heights = [2.0 if column == "backlog" else 1.0 for column in panels]
    figure, rows = new_figure(title, 1.3 + 1.05 * sum(heights), len(panels), sharex=True, height_ratios=heights)
    day, banded = timeline["day"], "backlog_p5" in timeline
    struck = np.zeros(len(day) + 1, dtype=bool)
    for event in events.itertuples():
        struck[event.start_day : event.last_day + 1] = True
    edges = np.flatnonzero(np.diff(struck, prepend=False)).reshape(-1, 2) - 0.5
    first, last = _telling_days(timeline, struck[:-1])
    for axes, column in zip(rows, panels, strict=True):
        for start, end in edges:
            axes.axvspan(start, end, color=ORANGE, alpha=0.2, linewidth=0)
        for series, look in ((f"baseline_{column}", BASELINE), (column, DRILL)):
            if series in timeline:
                sns.lineplot(x=day, y=timeline[series], estimator=None, ax=axes, **look)
        if f"{column}_p5" in timeline:
            band = timeline[f"{column}_p5"], timeline[f"{column}_p95"]
            axes.fill_between(day, *band, color=BLUE, alpha=0.17, linewidth=0)
        axes.set(title=PANELS[column], xlabel="", ylabel="", xlim=(first, max(last, 1)))
        low, high = min(axes.dataLim.y0, 0), max(axes.dataLim.y1, 0)
        high = high if high - low > 1e-6 else 1
        axes.set_ylim(low - 0.05 * (high - low), high + 0.07 * (high - low))
        amounts_along(axes.yaxis, 4 if column == "backlog" else 3)
    rows[-1].set_xlabel("Day")
    amounts_along(rows[-1].xaxis, 8, whole=True)
    keys = [line_key("Drill", **DRILL), line_key("Baseline", **BASELINE)]
    keys += [area_key("Event under way", ORANGE, 0.2)] * bool(len(events))
    legend_below(figure, keys + [area_key("Middle 90 % of drills", BLUE, 0.17)] * banded)
    caption = "The baseline is the same horizon without the events."
    caption += " On the days not shown, the drill adds nothing." * bool(last - first < day.max())
    caption += f" Lines are means of {counted(replications, 'replication')}." * banded
    caption += " Backlog drops at each dispatch." * bool((timeline["baseline_backlog"].diff() < -NOISE).any())
    caption += " Extra cost is negative while work is put off." * bool((timeline["cumulative_extra_cost"] < -0.5).any())
    return Chart("timeline", figure, caption)


def _telling_days(timeline: pd.DataFrame, struck: np.ndarray) -> tuple[int, int]:
    """The days on which the drill and its baseline part, with three weeks either side; failing those, every day."""
    totals = timeline[["cumulative_extra_cost"]].diff().fillna(0)
    apart = [timeline[name] - timeline[f"baseline_{name}"] for name in ("backlog", "unrecycled", "stock")]
    days = np.flatnonzero(struck | (pd.concat([totals, *apart], axis=1).abs() > 1e-4).any(axis=1))
    end = len(timeline) - 1
    return (max(days[0] - 21, 0), min(days[-1] + 21, end)) if len(days) else (0, end)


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
    verdicts = np.where(in_time, GREEN, RED)
    days.hlines(rows, survives, shown["repair_days"], colors=verdicts, linewidth=3, alpha=0.35)
    days.scatter(survives, rows, 42, color=verdicts, zorder=3)
    repair = {"marker": "|", "markersize": 13, "markeredgewidth": 2.2, "color": INK, "linestyle": ""}
    days.plot(shown["repair_days"], rows, **repair)
    for row, (length, needed) in enumerate(zip(survives, shown["repair_days"], strict=True)):
        note_at(days, 1.14 * longest, row, f"{'any' if for_ever[row] else number(length)} / {number(needed)}")

    names = [label(row.target, 30) + " (carrier)" * (row.kind == "carrier") for row in shown.itertuples()]
    for axes, heading in ((costs, "Extra cost"), (days, "Days to survive / to repair")):
        rows_named(axes, names)
        axes.set_title(heading)
        amounts_along(axes.xaxis, 6 if axes is days else 3, whole=axes is days)
    days.set_xlim(-0.05 * longest, 1.62 * longest)
    days.set_xticks([tick for tick in days.get_xticks() if 0 <= tick <= longest])
    keys = [area_key("Only if fortification fails", PALE)] * bool(shown["fortified"].any())
    keys += [line_key("Survives until repaired", color=GREEN, marker="o", linestyle="")] * bool(in_time.any())
    keys += [line_key("Loses batteries first", color=RED, marker="o", linestyle="")] * (not in_time.all())
    legend_below(figure, [*keys, line_key("Repair", **repair)])
    caption = "A dot is the longest outage that loses no battery. It should lie at or past the black mark."
    some = f" These are the worst {len(shown)} of {len(stress)}." if len(shown) < len(stress) else ""
    return Chart(name, figure, caption + some)
