"""A plan over years: what happens in each, and whether capacity keeps up with supply."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from ...network.paper_chain import Kind
from ...network.wording import heading, listed, percent
from ..charts.style import BLUE, GREEN, PALE, PURPLE, RED, amounts_along, area_key, legend_below, line_key, new_figure
from ..contents import Chart, Section, amount, tabled, words
from ..source import Source


def schedule_section(source: Source, exact: bool) -> Section:
    years = source.tables["years"]
    steps = [
        words("Year", lambda row: str(row.year)),
        words("Build", lambda row: row.built),
        words("Fortify", lambda row: row.fortified),
        words("Backup at", lambda row: row.backup_sites),
    ]
    figures = [
        steps[0],
        amount("Supply", "supply_tonnes", "tonnes"),
        amount("Cost", "total_cost", source.unit),
        amount("Present cost", "discounted_cost", source.unit),
        amount("Cost per tonne", "cost_per_tonne", source.unit),
        amount("Recycled", "recycled_share", worded=percent),
        *([amount("CO2e", "co2_tonnes", "tonnes")] if years["co2_tonnes"].any() else []),
    ]
    note = (
        f"{'Exact' if exact else 'Estimated'} averages over failures. Costs are net of revenue, so a negative one is a "
        "gain, and they include what is built in that year. Present costs add up to the net present cost."
    )
    blocks = [*tabled("", years, "years", steps), _capacity_chart(years), *tabled("", years, "years", figures, note)]
    return Section("Year by year", blocks)


def _capacity_chart(years: pd.DataFrame) -> Chart:
    figure, axes = new_figure("Capacity against supply, in batteries a year", 3.8)
    recycled = years["supply"] - years["unrecycled"]
    axes.bar(years["year"], recycled, 0.6, color=PALE, alpha=0.6, linewidth=0)
    axes.bar(years["year"], years["unrecycled"], 0.6, recycled, color=RED, linewidth=0)
    keys = [area_key("Supply: recycled", PALE, 0.6), area_key("Supply: unrecycled", RED)]
    top, above = 3 * years["supply"].max(), []
    for kind, colour, dashes in zip(Kind, (BLUE, GREEN, PURPLE), ("-", "--", ":"), strict=True):
        capacity = years[f"{kind}_capacity"]
        if (capacity > top).any():
            above.append(str(kind))
        if (capacity <= top).any():
            edges = np.append(years["year"], years["year"].max() + 1) - 0.5
            look: dict[str, Any] = {"color": colour, "linestyle": dashes, "linewidth": 2}
            axes.stairs(capacity.where(capacity <= top), edges, baseline=None, **look)
            keys.append(line_key(f"{heading(kind)} capacity", **look))
    axes.grid(False, axis="x")
    axes.set_ylim(bottom=0)
    axes.set_xticks(years["year"][:: math.ceil(len(years) / 10)])
    amounts_along(axes.yaxis)
    legend_below(figure, keys, 3)
    caption = "Capacity includes backup, with nothing failing. The lowest line limits what can be recycled."
    off = f" Where {listed(above)} capacity is over three times the largest supply, it is not drawn." * bool(above)
    return Chart("capacity", figure, caption + off)
