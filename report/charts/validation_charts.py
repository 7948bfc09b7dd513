"""Figures of a design under simulated failures."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.ticker import FuncFormatter

from ...network.wording import counted, heading, number, percent, signed
from ..contents import Chart
from .lettering import Lettering
from .style import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PALE,
    RED,
    amounts_along,
    area_key,
    legend_below,
    line_key,
    new_figure,
    note_at,
    rows_named,
    whiskers,
    widen,
)

MOST_BARS = 26
STEPS = {"model": "The model expects", "sampling": "Sampling noise", "policy": "Routing policy"}
LEGS = {
    "zone-collection": "to collection",
    "collection-remanufacturing": "to remanufacturing",
    "collection-disposal": "cells to disposal",
    "remanufacturing-disposal": "waste to disposal",
}


def prediction_chart(validation: pd.DataFrame, exact: bool, changed: str | None) -> Chart:
    """`changed` names the run that drops the model's assumptions, if there was one."""
    rows = [
        ("Reduced scenarios", MUTED, "x", ("reduced",) * 3),
        (f"{'Exact' if exact else 'Estimated'} expectation", INK, "D", ("expected", "expected_low", "expected_high")),
        ("Simulated", BLUE, "o", ("assumed_mean", "assumed_low", "assumed_high")),
        *([(changed, ORANGE, "o", ("mean", "low", "high"))] if changed else []),
    ]
    figure, panels = new_figure("Predicted against simulated", 1.2 + 0.38 * len(rows), ncols=2, sharey=True)
    for axes, name, title in zip(
        panels, ("total_cost", "unrecycled"), ("Total cost", "Unrecycled batteries"), strict=True
    ):
        measure = validation.set_index("measure").loc[name]
        axes.axvline(measure["expected"], color=INK, linewidth=0.8, linestyle="--")
        for row, (_, colour, marker, columns) in enumerate(rows):
            value, low, high = (measure[column] for column in columns)
            whiskers(axes, [row], [low], [high], colour)
            axes.plot(value, row, marker, color=colour, markersize=6, markeredgewidth=1.5, zorder=4)
        rows_named(axes, [row[0] for row in rows])
        axes.set_title(title)
        left, right = widen(*axes.dataLim.intervalx)
        axes.set_xlim(left - 0.12 * (right - left), right + 0.12 * (right - left))
        amounts_along(axes.xaxis, 3)
    caption = "If the model is right, the blue 95 % interval crosses the dashed line at least 19 times in 20."
    return Chart("prediction", figure, f"{caption} The axes are cut.{_unknown(validation['high'])}")


def loss_chart(replications: pd.DataFrame, tail: Mapping[str, Any]) -> Chart:
    figure, (costs, losses) = new_figure("How one horizon can turn out", 4.9, 2)
    cost, left = replications["total_cost"], replications["unrecycled"]
    ends = widen(cost.min(), cost.max())
    sns.histplot(x=cost, bins=40, binrange=ends, stat="proportion", color=BLUE, alpha=0.75, edgecolor="white", ax=costs)
    sns.rugplot(x=np.unique(cost)[-300:], height=0.04, color=BLUE, linewidth=0.8, expand_margins=False, ax=costs)
    marks = [
        ("Mean", cost.mean(), INK, "-"),
        ("P95", tail["p95_total_cost"].value, ORANGE, "--"),
        ("Worst 5 %", tail["cvar95_total_cost"].value, RED, ":"),
    ]
    for _, value, colour, dashes in marks:
        costs.axvline(value, color=colour, linestyle=dashes, linewidth=1.5)
    costs.set(xlabel="Total cost", ylabel="Share of horizons")
    costs.set_ylim(bottom=0)

    # The curve runs from zero, where its height is the chance of leaving any battery.
    levels = np.unique(np.append(left.round(6), 0))
    above = 1 - np.searchsorted(np.sort(left.round(6)), levels, side="right") / len(left)
    sns.lineplot(x=levels, y=above, drawstyle="steps-post", color=BLUE, estimator=None, ax=losses)
    losses.fill_between(levels, above, step="post", color=BLUE, alpha=0.12, linewidth=0)
    losses.set(xlabel="Unrecycled batteries", ylabel="Chance of more")
    losses.set(xlim=(0, 1.04 * levels[-1] or 1), ylim=(0, 1.06 * above[0] or 1))
    for axes in (costs, losses):
        amounts_along(axes.xaxis)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: percent(share)))
        axes.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
    legend_below(figure, [line_key(f"{name}: {number(v)}", color=c, linestyle=d) for name, v, c, d in marks])
    caption = "Above, how often each cost came up (ticks show rare ones); below, the chance of leaving more batteries."
    return Chart("loss_distribution", figure, f"{caption} Estimated from {counted(len(cost), 'horizon')}.")


def bridge_chart(bridge: pd.DataFrame) -> Chart:
    figure, axes = new_figure("From the model’s expected cost to the realistic one", 1.35 + 0.36 * len(bridge))
    totals, steps = bridge["total_cost"].to_numpy(), bridge.iloc[1:]
    rows, before, added = np.arange(1, len(bridge)), totals[:-1], steps["added_cost"].to_numpy(dtype=float)
    low, high = (before + steps[f"added_cost_{end}"].to_numpy(dtype=float) for end in ("low", "high"))
    unclear = ((low < before) & (before < high)) | (steps["step"] == "sampling").to_numpy()
    colours = np.where(unclear, PALE, np.where(added > 0, RED, GREEN))
    axes.barh(rows, added, 0.56, before, color=colours, alpha=0.85, linewidth=0)
    axes.vlines(totals, np.arange(len(totals)), np.arange(len(totals)) + 1, color=MUTED, linewidth=0.8)
    whiskers(axes, rows, low, high, INK)
    axes.plot(totals[[0, -1]], [0, len(bridge)], "D", color=INK)

    reach = np.concatenate([totals, low, high])
    left, right = widen(reach[np.isfinite(reach)].min(), reach[np.isfinite(reach)].max())
    axes.set_xlim(left - 0.05 * (right - left), right + 0.3 * (right - left))
    for row, start, change, end in zip(rows, before, added, high, strict=True):
        note_at(axes, max(start, start + change, end if np.isfinite(end) else start), row, signed(change))
    for place, total in ((0, totals[0]), (len(bridge), totals[-1])):
        note_at(axes, total, place, f" {number(total)}", fontweight="bold")
    rows_named(axes, [*map(step_words, bridge["step"]), "Simulated mean"])
    amounts_along(axes.xaxis, 4)
    keys = {RED: "Adds to the cost", GREEN: "Lowers it", PALE: "Within noise"}
    legend_below(figure, [area_key(text, colour, 0.85) for colour, text in keys.items() if colour in colours])
    caption = "Each bar drops one more assumption, on the same random numbers. Whiskers are the step’s 95 % interval."
    return Chart("bridge", figure, caption + _unknown(high))


def _unknown(ends: Any) -> str:
    return "" if np.isfinite(ends).all() else " Some intervals are missing: there were too few replications."


def step_words(step: str) -> str:
    return STEPS.get(step, heading(step.replace("-", " ")))


def utilisation_chart(utilisation: pd.DataFrame, label: Lettering) -> Chart:
    shown = utilisation.sort_values("utilisation", ascending=False, kind="stable").head(MOST_BARS)
    names = [
        f"{label(row.name, 18)}, {LEGS[row.stage]}" if row.kind == "carrier" else label(row.name, 30)
        for row in shown.itertuples()
    ]
    figure, axes = new_figure("How much of their capacity facilities and carriers use", 1.3 + 0.22 * len(shown))
    colours = {"facility": BLUE, "carrier": PALE}
    axes.barh(range(len(shown)), shown["utilisation"], 0.68, color=[colours[kind] for kind in shown["kind"]])
    for row, share in enumerate(shown["utilisation"]):
        note_at(axes, share, row, percent(round(share, 3)))
    rows_named(axes, names)
    axes.set(xlim=(0, 1.15), xticks=[0, 0.25, 0.5, 0.75, 1])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda share, _: percent(share)))
    legend_below(figure, [area_key(heading(kind), colour) for kind, colour in colours.items()])
    some = f" These are the busiest {len(shown)} of {len(utilisation)}." if len(shown) < len(utilisation) else ""
    return Chart("utilisation", figure, f"Simulated mean loads. Near 100 % there is no room to cover for others.{some}")
