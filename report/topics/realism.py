"""What each of the model's assumptions hides."""

import numpy as np
import pandas as pd

from ...network.wording import NOISE, heading, short, signed
from ..charts.style import (
    GREEN,
    INK,
    MUTED,
    PALE,
    RED,
    amounts_along,
    area_key,
    legend_below,
    missing_intervals,
    new_figure,
    note_at,
    rows_named,
    whiskers,
    widen,
)
from ..contents import Block, Chart, amount, estimate, tabled, words
from ..source import ReportSource

STEPS = {"model": "The model expects", "sampling": "Sampling noise", "policy": "Routing policy"}


def bridge_blocks(source: ReportSource) -> list[Block]:
    bridge = source.tables["bridge"]
    columns = [
        words("Step", lambda row: _step_words(row.step)),
        estimate("Adds", "added_cost", source.currency, signed),
        estimate("Cost after it", "total_cost", source.currency),
        amount("Unrecycled", "unrecycled", source.unit),
        amount("Stranded", "stranded", source.worded("{by_mass}")),
    ]
    note = "Stranded material is collected but never processed. Small figures are 95 % intervals."
    return [_bridge_chart(source, bridge), *tabled("", bridge, "bridge", columns, note)]


def _bridge_chart(source: ReportSource, bridge: pd.DataFrame) -> Chart:
    figure, axes = new_figure(
        source.in_money("From the model’s expected cost to the realistic one"), 1.35 + 0.36 * len(bridge)
    )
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
        note_at(
            axes,
            max(start, start + change, end if np.isfinite(end) else start),
            row,
            "+" * int(change > NOISE) + short(change),
        )
    for place, total in ((0, totals[0]), (len(bridge), totals[-1])):
        note_at(axes, total, place, f" {short(total, 4)}", fontweight="bold")
    rows_named(axes, [*map(_step_words, bridge["step"]), "Simulated mean"])
    amounts_along(axes.xaxis, 4)
    keys = {RED: "Adds to the cost", GREEN: "Lowers it", PALE: "Within noise"}
    legend_below(figure, [area_key(text, colour, 0.85) for colour, text in keys.items() if colour in colours])
    caption = "Each bar drops one more assumption, on the same random numbers. Whiskers are the step’s 95 % interval."
    return Chart("bridge", figure, caption + missing_intervals(high))


def _step_words(step: str) -> str:
    return STEPS.get(step, heading(step.replace("-", " ")))
