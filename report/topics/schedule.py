"""A plan over years: what happens in each, and whether capacity keeps up with supply."""

import math
from itertools import cycle
from typing import Any

import numpy as np

from ...network.chain import Chain, Stage
from ...network.wording import listed, percent
from ...optimizer.evaluation.tables import stage_column
from ..charts.style import LINES, PALE, RED, amounts_along, area_key, legend_below, line_key, new_figure
from ..contents import Chart, Section, amount, tabled, words
from ..source import ReportSource
from ..terms import capitalised


def schedule_section(source: ReportSource, exact: bool) -> Section:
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
        amount("Cost", "total_cost", source.currency),
        amount("Present cost", "discounted_cost", source.currency),
        amount("Cost per tonne", "cost_per_tonne", source.currency),
        amount("Recycled", "recycled_share", worded=percent),
        *([amount("CO2e", "co2_tonnes", "tonnes")] if years["co2_tonnes"].any() else []),
    ]
    note = (
        f"{'Exact' if exact else 'Estimated'} averages over failures. Costs are net of revenue, so a negative one is a "
        "gain, and they include what is built in that year. Present costs add up to the net present cost."
    )
    blocks = [*tabled("", years, "years", steps), _capacity_chart(source), *tabled("", years, "years", figures, note)]
    return Section("Year by year", blocks)


def _capacity_chart(source: ReportSource) -> Chart:
    years = source.tables["years"]
    chain = source.result.case.chain
    stages = [stage for stage in chain.stages if stage_column(stage) in years]
    figure, axes = new_figure(f"Capacity against supply, in {source.unit} a year", 3.8 + 0.1 * max(len(stages) - 4, 0))
    recycled = years["supply"] - years["unrecycled"]
    axes.bar(years["year"], recycled, 0.6, color=PALE, alpha=0.6, linewidth=0)
    axes.bar(years["year"], years["unrecycled"], 0.6, recycled, color=RED, linewidth=0)
    keys = [area_key("Supply: recycled", PALE, 0.6), area_key("Supply: unrecycled", RED)]
    top = 3 * years["supply"].max()
    above = []
    for stage, colour, dashes in zip(stages, cycle(LINES), cycle(["-", "--", ":"])):
        capacity = years[stage_column(stage)]
        name = " or ".join(stage.kinds)
        if (capacity > top).any():
            above.append(name)
        if (capacity <= top).any():
            edges = np.append(years["year"], years["year"].max() + 1) - 0.5
            look: dict[str, Any] = {"color": colour, "linestyle": dashes, "linewidth": 2}
            axes.stairs(capacity.where(capacity <= top), edges, baseline=None, **look)
            keys.append(line_key(f"{capitalised(source.label(name, 30))} capacity", **look))
    axes.grid(False, axis="x")
    axes.set_ylim(bottom=0)
    axes.set_xticks(years["year"][:: math.ceil(len(years) / 10)])
    amounts_along(axes.yaxis)
    legend_below(figure, keys, 3)
    return Chart("capacity", figure, _capacity_caption(chain, stages, above))


def _capacity_caption(chain: Chain, stages: list[Stage], above: list[str]) -> str:
    """`above` names the stages whose lines are off the chart."""
    caption = "Capacity includes backup, with nothing failing. "
    if chain.has_packs:
        caption += "The lowest line limits what can be recycled."
    else:
        caption += (
            "A line is a bound on the supply that those sites could serve, in the year’s mix of products. It takes "
            "each product by the route that needs least of them, though other sites on that route may be full."
        )
    if bypassed := [kind for kind in chain.kinds if not any(kind in stage.kinds for stage in stages)]:
        caption += f" All supply can bypass the {listed(bypassed)} sites, so they have no line."
    if above:
        caption += f" Where {listed(above)} capacity is over three times the largest supply, it is not drawn."
    return caption
