"""What each risk, and each exposed site, adds to the mean cost and to the tail."""

import numpy as np
import pandas as pd

from ...experiments.labels import tail_outcomes
from ...network.wording import percent, short, signed
from ..charts.style import (
    BLUE,
    INK,
    ORANGE,
    PURPLE,
    amounts_along,
    area_key,
    legend_below,
    new_figure,
    note_at,
    room_for_notes,
    rows_named,
    whiskers,
)
from ..contents import Chart, Section, amount, estimate, tabled, words
from ..source import ReportSource

MOST_BARS = 16
KINDS = {"risk": ("Risk", BLUE), "group": ("Group of risks", PURPLE), "site": ("Site’s outages", ORANGE)}


def risk_section(source: ReportSource) -> Section:
    risks, worst = source.tables["risks"].dropna(subset="added_cost"), tail_outcomes(source.result.case)
    columns = [
        words("Source", lambda row: row.source),
        words("Kind", lambda row: KINDS[row.kind][0]),
        amount("Chance", "probability", worded=percent),
        estimate("Adds to the mean", "added_cost", source.currency, signed),
        estimate(f"Adds to the {worst}", "added_tail_cost", source.currency, signed),
    ]
    note = (
        "Each figure is the cost as it is, less the cost if that one thing never happened, with the same design. So "
        "the rows need not add up to a total." + " Small figures are 95 % intervals." * (not risks["exact"].all())
    )
    if untried := len(source.tables["risks"]) - len(risks):
        note += f" Another {untried:,}, with less at stake, were not worked out."
    chart = [_added_chart(source, risks, worst)] if len(risks) else []
    return Section("What each risk adds", [*chart, *tabled("", risks, "risks", columns, note)])


def _added_chart(source: ReportSource, risks: pd.DataFrame, worst: str) -> Chart:
    panels = {"added_cost": "To the mean", "added_tail_cost": f"To the {worst}"}
    # A rare disaster may matter only in the tail, so the leaders of both rankings are shown.
    rank = risks[list(panels)].abs().rank(ascending=False, method="first").min(axis=1)
    shown = risks.loc[rank.nsmallest(MOST_BARS).index.sort_values()]
    title = source.in_money("What each risk and exposed site adds to the cost")
    figure, both = new_figure(title, 1.6 + 0.28 * len(shown), ncols=2, sharey=True)
    rows = np.arange(len(shown))
    for axes, (column, text) in zip(both, panels.items(), strict=True):
        ends = shown[[f"{column}_low", column, f"{column}_high"]].replace([-np.inf, np.inf], np.nan)
        axes.barh(rows, shown[column], 0.66, color=[KINDS[kind][1] for kind in shown["kind"]])
        whiskers(axes, rows, ends.iloc[:, 0], ends.iloc[:, 2], INK)
        for row, value, end in zip(rows, shown[column], ends.max(axis=1), strict=True):
            note_at(axes, max(end, 0), row, short(value))
        rows_named(axes, [source.label(name) for name in shown["source"]])
        room_for_notes(axes, ends.max(axis=None), ends.min(axis=None), 0.36)
        amounts_along(axes.xaxis, 3)
        axes.set_title(text)
    legend_below(figure, [area_key(*KINDS[kind]) for kind in KINDS if kind in set(shown["kind"])])
    caption = "Exact." if shown["exact"].all() else "Estimates, with 95 % intervals."
    caption += " The two sides have their own scales."
    return Chart(
        "risks", figure, caption + f" These are the largest {len(shown)} of {len(risks):,}." * (len(shown) < len(risks))
    )
