"""The tables of a drill, from its pairs of a disrupted run and its baseline."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...network.chain import Chain
from ...network.states import Floats
from ...network.statistics import NEGLIGIBLE
from ...simulator.world.targets import Strike
from .playback import Playback
from .runs import Trajectory, difference, mean_of

Pairs = Sequence[tuple[Trajectory, Trajectory]]

_BANDED = ("backlog", "baseline_backlog", "cumulative_unrecycled", "baseline_cumulative_unrecycled")


def timeline_table(pairs: Pairs) -> pd.DataFrame:
    drilled, usual = (
        {name: np.array([run.days[name] for run in runs]) for name in runs[0].days} for runs in zip(*pairs, strict=True)
    )
    series: dict[str, Floats] = {}
    for prefix, days in (("", drilled), ("baseline_", usual)):
        series |= {
            f"{prefix}backlog": days["backlog"],
            **{prefix + name: np.diff(days[name], prepend=0.0) for name in ("appeared", "collected", "unrecycled")},
            f"{prefix}cumulative_unrecycled": days["unrecycled"],
            f"{prefix}in_transit": days["in_transit"],
            f"{prefix}stock": days["stock"],
        }
    series["cumulative_extra_cost"] = difference(drilled["cost"], usual["cost"])
    columns = {name: values.mean(axis=0) for name, values in series.items()}
    if len(pairs) > 1:
        for name in (*_BANDED, "cumulative_extra_cost"):
            columns[f"{name}_p5"], columns[f"{name}_p95"] = np.quantile(series[name], [0.05, 0.95], axis=0)
    table = pd.DataFrame(columns).round(8) + 0.0
    table.insert(0, "day", range(len(table)))
    return table


def playback_tables(playback: Playback) -> dict[str, pd.DataFrame]:
    places = pd.DataFrame(playback.places, columns=["day", "name", "waiting", "capacity_share"])
    lanes = pd.DataFrame(playback.lanes, columns=["day", "origin", "destination", "carrier", "flow", "capacity_share"])
    return {"daily_places": places.round(6), "daily_lanes": lanes.round(6)}


def extra_cost_table(pairs: Pairs, random: bool) -> pd.DataFrame:
    rows = []
    for item in pairs[0][0].costs:
        drilled, usual = (np.array([run.costs[item] for run in runs]) for runs in zip(*pairs, strict=True))
        rows.append((item, usual.mean(), drilled.mean(), *mean_of(difference(drilled, usual), random)))
    columns = ["item", "baseline_cost", "drill_cost", "extra_cost", "extra_cost_low", "extra_cost_high"]
    return pd.DataFrame(rows, columns=columns).replace([-np.inf, np.inf], np.nan).round(6)


def disruptions_table(strikes: Sequence[Strike]) -> pd.DataFrame:
    rows = []
    for strike in strikes:
        event, hit = strike.event, strike.disruption
        sizes = (event.severity, np.nan) if event.factor is None else (np.nan, event.factor)
        counts = ";".join(hit.sites), len(hit.lanes), len(hit.zones)
        rows.append(
            (event.kind, strike.subject, event.start_day, event.last_day, *sizes, *counts, strike.harmless or "")
        )
    columns = "kind target start_day last_day severity factor facilities lanes zones no_effect_because"
    return pd.DataFrame(rows, columns=columns.split())


def events_table(
    strikes: Sequence[Strike], trajectory: Trajectory, baseline: Trajectory, recovery_day: float, chain: Chain
) -> pd.DataFrame:
    rows: list[tuple[float, str, str, float, str]] = []
    for strike in strikes:
        event, kind = strike.event, strike.event.kind.replace("_", " ")
        if strike.harmless:
            rows.append((event.start_day, f"{kind} changes nothing: {strike.harmless}", strike.subject, np.nan, ""))
        else:
            rows.append((event.start_day, f"{kind} starts", strike.subject, event.days, "days"))
            rows.append((event.last_day, f"{kind} has its last day", strike.subject, np.nan, ""))
    noted: defaultdict[tuple[int, str, str, str], float] = defaultdict(float)
    for note in trajectory.notes:
        noted[note.day, note.what, note.subject, note.unit] += note.amount
    rows += [(day, what, subject, amount, unit) for (day, what, subject, unit), amount in noted.items()]
    backlog = trajectory.days["backlog"]
    excess = difference(backlog, baseline.days["backlog"])
    if excess.max() > 0:
        peak = int(np.argmax(excess >= excess.max() - NEGLIGIBLE))
        rows.append((peak, "backlog is furthest above the baseline's", "", excess[peak], chain.unit))
        if np.isfinite(recovery_day):
            rows.append((recovery_day, "backlog is back at the baseline's", "", backlog[int(recovery_day)], chain.unit))
    lost = difference(trajectory.days["unrecycled"], baseline.days["unrecycled"])
    if lost[-1] > 0:
        first = int(np.argmax(lost > 0))
        rows.append((first, f"more {chain.unit} are unrecycled than in the baseline", "", lost[first], chain.unit))
    if trajectory.stranded > 0:
        rows.append((len(backlog) - 1, "material is stranded", "", trajectory.stranded, chain.mass_unit))
    table = pd.DataFrame(sorted(rows, key=lambda row: row[0]), columns=["day", "event", "subject", "amount", "unit"])
    return table.astype({"day": int, "amount": float}).round(6)
