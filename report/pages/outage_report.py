"""What the report says about a drill, and about a stress test."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...network.wording import counted, days_or_never, heading, number, percent, signed, some
from ..charts.design_charts import network_chart
from ..charts.lettering import Lettering
from ..charts.outage_charts import timeline_chart, weak_points_chart
from ..contents import Block, Column, Contents, Headline, Section, amount, estimate, excerpt, measured, words
from ..flows import undisturbed_flows

if TYPE_CHECKING:
    from ...experiments.drills.result import DrillResult
    from ...experiments.stress_tests.result import StressResult


def drill_report(result: DrillResult, label: Lettering) -> Contents:
    tables = result.tables()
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
        amount("Baseline", "baseline_cost"),
        amount("Drill", "drill_cost"),
        estimate("Extra cost", "extra_cost", worded=signed),
    ]
    log = [
        words("Day", lambda row: str(row.day)),
        words("What happened", lambda row: row.event[:1].upper() + row.event[1:]),
        words("Where", lambda row: row.subject),
        Column("Amount", _logged_amount),
    ]
    several = result.replications > 1
    firsts = tables["events"][tables["events"]["day"] >= disruptions["start_day"].min()]
    firsts = firsts.drop_duplicates(["event", "subject"])
    which = "The first of each kind of entry, once the drill starts" + (", in one replication." if several else ".")
    title = _timeline_title(striking, label)
    course = [
        timeline_chart(tables["timeline"], striking, result.replications, title),
        *excerpt("The events", disruptions, "disruptions", events),
    ]
    note = "Batteries that are never collected save their running costs." + " Means, with 95 % intervals." * several
    sections = [
        Section("Day by day", course),
        Section("Where the extra cost comes from", excerpt("", tables["extra_cost"], "extra_cost", costs, note)),
        Section("The log", excerpt("", firsts, "events", log, which, 15)),
        _network(result, label),
    ]
    return Contents(f"Drill: {result.drill.name}", result.summary(), _drill_headlines(result), sections)


def stress_report(result: StressResult, label: Lettering) -> Contents:
    stress = result.tables()["stress"]
    singles, pairs = stress[stress["kind"] != "pair"], stress[stress["kind"] == "pair"]
    start = f"Every outage starts on day {result.start_day}, under the policy {result.policy}. Nothing is random."
    sections = [
        Section("One out at a time", _ranking(singles, label, "weak_points", "Weak points, worst first", start)),
        Section("Two out together", _ranking(pairs, label, "weak_pairs", "The worst pairs found", start)),
        _network(result, label),
    ]
    return Contents("Where the design is weakest", result.summary(), _stress_headlines(singles, pairs), sections)


def _network(result: DrillResult | StressResult, label: Lettering) -> Section:
    return Section("The network", [network_chart(undisturbed_flows(result.case, result.design), label)])


def _timeline_title(striking: pd.DataFrame, label: Lettering) -> str:
    if len(striking) != 1:
        return "The drill against its baseline"
    event = striking.iloc[0]
    days = counted(event["last_day"] - event["start_day"] + 1, "day")
    return f"{heading(event['kind'])}: {label(event['target'], 24)}, {days} from day {event['start_day']}"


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


def _drill_headlines(result: DrillResult) -> list[Headline]:
    found, exact = result.estimates, not result.to_dict()["intervals"]

    def beside_baseline(label: str, name: str) -> Headline:
        return measured(label, *found[name], exact=exact, detail=f"baseline {number(found[f'baseline_{name}'].value)}")

    days, low, high = found["days_to_recover"]
    interval = f"median; 95 % interval {days_or_never(low)} to {days_or_never(high)}"
    return [
        beside_baseline("Peak backlog, in batteries", "peak_backlog"),
        beside_baseline("Unrecycled batteries", "unrecycled"),
        measured("Extra cost", *found["extra_cost"], exact=exact, detail="over the baseline"),
        Headline(
            "Days to recover",
            days_or_never(days),
            "exact" if exact else "estimate",
            "from the end of the last event" if exact else interval,
        ),
    ]


def _stress_headlines(singles: pd.DataFrame, pairs: pd.DataFrame) -> list[Headline]:
    if singles.empty:
        return []
    headlines = []
    for label, rows in (("Worst single outage costs", singles), ("Worst pair found costs", pairs)):
        for worst in rows.head(1).itertuples():
            detail = (
                f"{worst.target}, {counted(worst.outage_days, 'day')}" + ", if fortification fails" * worst.fortified
            )
            headlines.append(Headline(label, number(worst.extra_cost), "exact", detail))
    late = f"{(~singles['repaired_in_time']).sum()} of {len(singles)}"
    return [*headlines, Headline("Lose batteries before repair", late, "exact", "facilities and carriers")]


def _ranking(rows: pd.DataFrame, label: Lettering, name: str, title: str, note: str) -> list[Block]:
    if rows.empty:
        return []
    columns = [
        words("Out", lambda row: row.target + " *" * row.fortified),
        amount("For", "outage_days", "days"),
        amount("Extra cost", "extra_cost"),
        amount("Lost", "extra_unrecycled", "batteries"),
        amount("Peak backlog", "peak_backlog", "batteries"),
        Column("Survives", lambda row: "any" if row.survives_horizon else number(row.time_to_survive), "days"),
        amount("Repair", "repair_days", "days"),
        amount("Recovery", "days_to_recover", "days", days_or_never),
    ]
    note = "* Only if fortification fails. " * bool(rows["fortified"].any()) + note
    return [weak_points_chart(rows, label, name=name, title=title), *excerpt("", rows, "stress", columns, note)]
