"""The page of a drill."""

import math
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns

from ...network.wording import NOISE, counted, days_or_never, heading, number, percent, signed, some
from ..charts.lettering import Lettering
from ..charts.style import BLUE, ORANGE, PALE, amounts_along, area_key, legend_below, line_key, new_figure
from ..contents import Chart, Column, Headline, PageContents, Section, amount, estimate, measured, priced, tabled, words
from ..source import ReportSource
from .network import decision_blocks, explorer

DRILL = {"color": BLUE, "linewidth": 1.3}
BASELINE = {"color": PALE, "linewidth": 1.8}
PANELS = {
    "backlog": "{Unit} waiting in zones",
    "stock": "Stock at facilities, in {by_mass}",
    "cumulative_unrecycled": "{Unit} unrecycled so far",
    "cumulative_extra_cost": "Extra cost so far",
}


def drill_page(source: ReportSource) -> PageContents:
    result = source.result
    tables = source.tables
    disruptions = tables["disruptions"]
    striking = disruptions[disruptions["no_effect_because"] == ""]
    events = [
        words("Event", lambda row: heading(row.kind)),
        words("Target", lambda row: row.target),
        Column("Days", lambda row: f"{row.start_day} to {row.last_day}"),
        words("Effect", _effect),
    ]
    costs = [
        words("Item", lambda row: heading(row.item)),
        amount("Baseline", "baseline_cost", source.currency),
        amount("Drill", "drill_cost", source.currency),
        estimate("Extra cost", "extra_cost", source.currency, signed),
    ]
    log = [
        words("Day", lambda row: str(row.day)),
        words("What happened", lambda row: row.event[:1].upper() + row.event[1:]),
        words("Where", lambda row: row.subject),
        Column("Amount", _logged_amount),
    ]
    spent = tables["extra_cost"].query("baseline_cost != 0 or drill_cost != 0")
    several = result.replications > 1
    which = "In the first replication." * several
    note = source.worded("{Unit} that are never collected save their running costs.")
    note += " Means, with 95 % intervals." * several
    one = ["The map plays the first replication. The curves, and the figures beside the day, are means."] * several
    sections = [
        Section("Watch it unfold", [*one, explorer(source), *tabled("The events", disruptions, "disruptions", events)]),
        Section("Day by day", [_timeline_chart(source, striking)]),
        Section("Where the extra cost comes from", tabled("", spent, "extra_cost", costs, note)),
        Section("The log", tabled("", tables["events"], "events", log, which)),
        Section("The design", decision_blocks(source)),
    ]
    year = "" if source.views[0].year is None else f", in {source.views[0].year}"
    return PageContents(f"Drill: {result.drill.name}{year}", source.summary, _headlines(source), sections)


def _headlines(source: ReportSource) -> list[Headline]:
    found, exact = source.result.estimates, not source.result.to_dict()["intervals"]

    def beside_baseline(label: str, name: str) -> Headline:
        return measured(label, *found[name], exact=exact, detail=f"baseline {number(found[f'baseline_{name}'].value)}")

    days, low, high = found["days_to_recover"]
    interval = f"median; 95 % interval {days_or_never(low)} to {days_or_never(high)}"
    return [
        beside_baseline(f"Peak backlog, in {source.unit}", "peak_backlog"),
        beside_baseline(f"Unrecycled {source.unit}", "unrecycled"),
        priced("Extra cost", *found["extra_cost"], currency=source.currency, exact=exact, detail="over the baseline"),
        Headline(
            "Days to recover",
            days_or_never(days),
            "exact" if exact else "estimate",
            "from the end of the last event" if exact else interval,
        ),
    ]


def _timeline_title(striking: pd.DataFrame, label: Lettering) -> str:
    if len(striking) != 1:
        return "The drill against its baseline"
    event = striking.iloc[0]
    days = counted(event["last_day"] - event["start_day"] + 1, "day")
    return f"{heading(event['kind'])}: {label(event['target'], 48)}, {days} from day {event['start_day']}"


def _effect(event: Any) -> str:
    if event.no_effect_because:
        return f"None: {event.no_effect_because}"
    if not math.isnan(event.factor):
        return f"{number(event.factor)} times the supply in {counted(event.zones, 'zone')}"
    struck = some(event.facilities.split(";")) or counted(event.lanes, "lane")
    return f"Takes {percent(event.severity)} of the capacity of {struck}"


def _logged_amount(entry: Any) -> str:
    if math.isnan(entry.amount):
        return ""
    share = entry.unit.startswith("share ")
    return (
        f"{percent(entry.amount)}{entry.unit.removeprefix('share')}"
        if share
        else f"{number(entry.amount)} {entry.unit}"
    )


def _timeline_chart(source: ReportSource, events: pd.DataFrame) -> Chart:
    """`events` are the rows of `disruptions` that strike something."""
    timeline = source.tables["timeline"]
    title = _timeline_title(events, source.label)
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
        axes.set(title=source.worded(PANELS[column]), xlabel="", ylabel="", xlim=(first, max(last, 1)))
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
    caption += f" Lines are means of {counted(source.result.replications, 'replication')}." * banded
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
