"""Where the money goes, and why supply goes unrecycled."""

from operator import attrgetter
from typing import Any

import pandas as pd
import seaborn as sns

from ...network.wording import NOISE, heading, listed, percent, short
from ..charts.style import (
    BLUE,
    GREEN,
    MUTED,
    ORANGE,
    PALE,
    RED,
    amounts_along,
    area_key,
    legend_below,
    new_figure,
    note_at,
    room_for_notes,
    rows_named,
)
from ..contents import Block, Chart, Column, Section, amount, tabled, words, year_column
from ..source import ReportSource

COST_GROUPS = {
    "Building": (PALE, ("opening", "annual", "contracts")),
    "Prevention": (GREEN, ("fortification", "backup")),
    "Running": (BLUE, ("transport", "processing", "compensation", "disposal_fees", "carbon")),
    "Unrecycled {unit}": (RED, ("penalty",)),
    "Revenue": (ORANGE, ("revenue",)),
}
COST_COLOURS = {item: colour for colour, items in COST_GROUPS.values() for item in items}
GAINS = {"revenue": "revenue", "compensation": "gate fees, which make compensation negative"}
"""What the items are that can be negative."""


def cost_sections(source: ReportSource, evaluation: Any) -> list[Section]:
    costs = pd.Series(evaluation.costs)
    lost = _unrecycled(source, "exact" if evaluation.exact else "estimated")
    return [
        Section("Where the money goes", [_cost_chart(source, costs, evaluation.exact)] if costs.any() else []),
        Section(f"Why {source.unit} go unrecycled", lost if evaluation.unrecycled > NOISE else []),
    ]


def _cost_chart(source: ReportSource, costs: pd.Series, exact: bool) -> Chart:
    cost = costs[costs != 0].sort_values(ascending=False, kind="stable")
    title = "Net present cost by item" if source.result.case.years else "Expected cost by item"
    figure, axes = new_figure(source.in_money(title), 1.3 + 0.27 * len(cost))
    palette = {item: COST_COLOURS.get(item, MUTED) for item in cost.index}
    sns.barplot(x=cost.values, y=cost.index, hue=cost.index, palette=palette, saturation=1, width=0.68, ax=axes)
    for row, value in enumerate(cost):
        share = f"  ({_share(value / cost.clip(lower=0).sum())})" if value > 0 else ""
        note_at(axes, max(value, 0), row, short(value) + share)
    rows_named(axes, [heading(item) for item in cost.index])
    room_for_notes(axes, cost.max(), cost.min())
    amounts_along(axes.xaxis)
    groups = {source.worded(name): colour for name, (colour, _) in COST_GROUPS.items() if colour in palette.values()}
    legend_below(figure, [area_key(*group) for group in groups.items()], 5)
    status = "Exact" if exact else "Building and prevention are exact; the rest are estimated"
    caption = f"{status} averages over failures. Only prevention counts against the budget."
    gains = [gain for item, gain in GAINS.items() if cost.get(item, 0) < 0]
    return Chart("costs", figure, caption + f" Shares are of the cost before {listed(gains)}." * bool(gains))


def _share(share: float) -> str:
    return percent(round(share, 3)) if share >= 0.001 else f"under {percent(0.001)}"


def _unrecycled(source: ReportSource, status: str) -> list[Block]:
    causes, zones = (
        source.tables[name].query(f"expected_unrecycled > {NOISE}").sort_values("expected_unrecycled", ascending=False)
        for name in ("causes", "zones")
    )
    zones = zones.assign(supply=zones[f"expected_{source.unit}"])
    left = amount("Unrecycled", "expected_unrecycled", f"{source.unit}, {status} average")
    by_cause = [
        words("Cause", lambda row: f"{heading(row.cause)}: {row.meaning}"),
        left,
        Column("Share", lambda row: percent(row.expected_unrecycled / causes["expected_unrecycled"].sum())),
    ]
    by_zone = [
        *year_column(zones),
        words("Zone", lambda zone: zone.zone),
        *(words(heading(name), attrgetter(name)) for name in ("chemistry", "product") if name in zones),
        amount("Supply", "supply", source.unit),
        left,
        Column("Share of its supply", lambda zone: percent(zone.expected_unrecycled / (zone.supply or 1))),
    ]
    return [*tabled("By cause", causes, "causes", by_cause), *tabled("Zones that lose any", zones, "zones", by_zone)]
