"""Where the money goes, and why batteries go unrecycled."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd
import seaborn as sns

from ...network.wording import NOISE, heading, percent, short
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
from ..source import Source

COST_GROUPS = {
    "Building": (PALE, ("opening", "annual", "contracts")),
    "Prevention": (GREEN, ("fortification", "backup")),
    "Running": (BLUE, ("transport", "processing", "compensation", "carbon")),
    "Unrecycled batteries": (RED, ("penalty",)),
    "Revenue": (ORANGE, ("revenue",)),
}
COST_COLOURS = {item: colour for colour, items in COST_GROUPS.values() for item in items}


def cost_sections(source: Source, evaluation: Any) -> list[Section]:
    costs = pd.Series(evaluation.costs)
    lost = _unrecycled(source.tables, "exact" if evaluation.exact else "estimated")
    return [
        Section("Where the money goes", [_cost_chart(source, costs, evaluation.exact)] if costs.any() else []),
        Section("Why batteries go unrecycled", lost if evaluation.unrecycled > NOISE else []),
    ]


def _cost_chart(source: Source, costs: pd.Series, exact: bool) -> Chart:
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
    legend_below(figure, [area_key(name, c) for name, (c, _) in COST_GROUPS.items() if c in palette.values()], 5)
    status = "Exact" if exact else "Building and prevention are exact; the rest are estimated"
    caption = f"{status} averages over failures. Only prevention counts against the budget."
    return Chart("costs", figure, caption + " Shares are of the cost before revenue." * bool(cost.min() < 0))


def _share(share: float) -> str:
    return percent(round(share, 3)) if share >= 0.001 else f"under {percent(0.001)}"


def _unrecycled(tables: Mapping[str, pd.DataFrame], status: str) -> list[Block]:
    causes, zones = (
        tables[name].query(f"expected_unrecycled > {NOISE}").sort_values("expected_unrecycled", ascending=False)
        for name in ("causes", "zones")
    )
    left = amount("Unrecycled", "expected_unrecycled", f"batteries, {status} average")
    by_cause = [
        words("Cause", lambda row: f"{heading(row.cause)}: {row.meaning}"),
        left,
        Column("Share", lambda row: percent(row.expected_unrecycled / causes["expected_unrecycled"].sum())),
    ]
    by_zone = [
        *year_column(zones),
        words("Zone", lambda zone: zone.zone),
        *([words("Chemistry", lambda zone: zone.chemistry)] if "chemistry" in zones else []),
        amount("Supply", "expected_batteries", "batteries"),
        left,
        Column("Share of its supply", lambda zone: percent(zone.expected_unrecycled / (zone.expected_batteries or 1))),
    ]
    return [*tabled("By cause", causes, "causes", by_cause), *tabled("Zones that lose any", zones, "zones", by_zone)]
