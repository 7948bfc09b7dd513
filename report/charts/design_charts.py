"""Figures of one design: its network, its costs, its rivals and the solve that found it."""

from __future__ import annotations

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ...network.wording import counted, heading, percent, short, signed
from ..contents import Chart
from ..flows import NetworkFlows
from .lettering import Lettering
from .network_map import can_be_mapped, draw_map
from .network_tiers import draw_tiers
from .style import (
    BLUE,
    GREEN,
    INK,
    MUTED,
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
    whiskers,
)

COST_GROUPS = {
    "Building": (PALE, ("opening", "contracts")),
    "Prevention": (GREEN, ("fortification", "backup")),
    "Running": (BLUE, ("transport", "processing", "compensation")),
    "Unrecycled batteries": (RED, ("penalty",)),
}
COST_COLOURS = {item: colour for colour, items in COST_GROUPS.values() for item in items}


def network_chart(network: NetworkFlows, label: Lettering) -> Chart:
    mapped = can_be_mapped(network)
    caption = "A zone’s area shows its batteries."
    if network.design.lanes:
        caption = f"Lines are the {network.basis}, coloured by carrier and wider with more weight moved. {caption}"
    if mapped and network.design.facilities:
        caption += " Facilities on one spot are drawn side by side, and a name with no room is left out."
    sites = network.design.facilities
    opened = counted(len(sites), "facility", "facilities")
    title = f"{label(network.case.name)}: {opened} open, {sum(site.fortified for site in sites)} fortified"
    return Chart("network", (draw_map if mapped else draw_tiers)(network, title, label), caption)


def cost_chart(costs: pd.DataFrame, exact: bool) -> Chart:
    cost = costs.set_index("item")["expected_cost"].sort_values(ascending=False, kind="stable")
    figure, axes = new_figure("Expected cost by item", 1.3 + 0.27 * len(cost))
    palette = {item: COST_COLOURS.get(item, MUTED) for item in cost.index}
    sns.barplot(x=cost.values, y=cost.index, hue=cost.index, palette=palette, saturation=1, width=0.68, ax=axes)
    for row, value in enumerate(cost):
        note_at(axes, value, row, f"{short(value)}  ({_share(value / cost.sum())})" if value > 0 else "0")
    rows_named(axes, [heading(item) for item in cost.index])
    room_for_notes(axes, cost.max())
    amounts_along(axes.xaxis)
    legend_below(figure, [area_key(group, colour) for group, (colour, _) in COST_GROUPS.items()])
    status = "Exact" if exact else "Building and prevention are exact; the rest are estimated"
    return Chart("costs", figure, f"{status} averages over failures. Only prevention counts against the budget.")


def baselines_chart(baselines: pd.DataFrame) -> Chart:
    ours, others = baselines.iloc[0], baselines.iloc[1:]
    figure, axes = new_figure("What simpler ways to design would add to the expected cost", 1.1 + 0.42 * len(others))
    rows, extra = np.arange(len(others)), others["extra_cost"].to_numpy()
    # Adding the half-widths is safe however the two estimates are correlated.
    reach = (others["total_cost_high"] - others["total_cost"]).to_numpy() + ours["total_cost_high"] - ours["total_cost"]
    axes.barh(rows, extra, 0.6, color=BLUE)
    whiskers(axes, rows, extra - reach, extra + reach, INK)
    for row, value, margin in zip(rows, extra, reach, strict=True):
        share = f"  ({percent(abs(value) / ours['total_cost'])})" if ours["total_cost"] > 0 and value else ""
        note_at(axes, max(value + margin, 0), row, signed(value) + share)
    rows_named(axes, [heading(name) for name in others["design"]])
    low, high = min((extra - reach).min(), 0), max((extra + reach).max(), 0)
    axes.set_xlim(1.05 * low, high + 0.5 * (high - low or 2))
    amounts_along(axes.xaxis, 4)
    status = "Exact." if baselines["exact"].all() else "Estimates; a whisker adds both designs’ 95 % margins."
    return Chart("baselines", figure, f"Each bar is a design’s expected cost over all failures, less ours. {status}")


def convergence_chart(history: pd.DataFrame, requested_gap: float) -> Chart:
    figure, (costs, gaps) = new_figure(
        "The best cost and the lower bound during the solve", 4.4, 2, sharex=True, height_ratios=[3, 2]
    )
    steps = {"drawstyle": "steps-post", "marker": "o", "markersize": 3, "markeredgewidth": 0, "estimator": None}
    for column, colour in (("total_cost", BLUE), ("lower_bound", GREEN)):
        sns.lineplot(history, x="seconds", y=column, color=colour, sort=False, ax=costs, **steps)
    costs.fill_between(
        history["seconds"], history["lower_bound"], history["total_cost"], step="post", color=BLUE, alpha=0.08, lw=0
    )
    cropped = _crop_to_the_end(costs, history)
    costs.set(ylabel="Expected cost")
    amounts_along(costs.yaxis, 4)

    # A gap of zero has no place on a logarithmic scale, so it is drawn on the floor.
    shown = [gap for gap in (*history["gap"], requested_gap) if gap > 1e-9]
    floor = min(shown, default=1e-4) / 3
    sns.lineplot(x=history["seconds"], y=history["gap"].clip(lower=floor), color=INK, sort=False, ax=gaps, **steps)
    gaps.lines[-1].set_clip_on(False)
    gaps.set(yscale="log", ylim=(floor, max(shown, default=1e-2) * 2), ylabel="Gap", xlabel="Seconds")
    gaps.set_xlim(left=0)
    gaps.yaxis.set_major_locator(LogLocator(subs=(1,) if max(shown, default=1) / floor > 30 else (1, 3), numticks=6))
    gaps.yaxis.set_major_formatter(FuncFormatter(lambda value, _: percent(value)))
    gaps.yaxis.set_minor_formatter(NullFormatter())
    keys = [line_key("Best design", color=BLUE), line_key("Lower bound", color=GREEN), line_key("Gap", color=INK)]
    if requested_gap > 1e-9:
        gaps.axhline(requested_gap, color=MUTED, linestyle="--", linewidth=1)
        keys.append(line_key("Gap asked for", color=MUTED, linestyle="--", linewidth=1))
    legend_below(figure, keys)
    caption = "The cheapest possible design lies between the two lines."
    caption += " Early values are off the scale." * cropped
    caption += " A gap of zero is drawn on the axis." * bool((history["gap"] <= 1e-9).any())
    return Chart("convergence", figure, caption)


def _share(share: float) -> str:
    return percent(round(share, 3)) if share >= 0.001 else f"under {percent(0.001)}"


def _crop_to_the_end(axes: Axes, history: pd.DataFrame) -> bool:
    """The first design is often the empty one, whose cost would flatten everything after it."""
    last = history.iloc[-1]
    values = history[["total_cost", "lower_bound"]].to_numpy()
    reach = max(4 * (last["total_cost"] - last["lower_bound"]), 0.12 * last["total_cost"])
    near = values[abs(values - last["total_cost"]) <= reach]
    if near.size == values.size:
        return False
    margin = 0.15 * (np.ptp(near) or reach or 1)
    axes.set_ylim(max(near.min() - margin, 0), near.max() + margin)
    return True
