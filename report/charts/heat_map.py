"""A figure over a grid of budgets and penalties."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
import seaborn as sns

from ...network.wording import budget_words, number, short
from ..charts.style import INK, new_figure
from ..contents import Chart

MOST_LABELS = (24, 8)
"""The rows and columns of a heat map whose values can still be written in it."""


def heat_map(rows: pd.DataFrame, column: str, title: str, name: str) -> Chart:
    grid = rows.pivot(index="budget", columns="penalty", values=column)
    figure, axes = new_figure(title, 1.2 + min(0.42 * len(grid), 7))
    worded = _telling_apart(grid.to_numpy().ravel())
    roomy = len(grid) <= MOST_LABELS[0] and len(grid.columns) <= MOST_LABELS[1]
    low, high = grid.min(axis=None), grid.max(axis=None)
    sns.heatmap(
        grid.rename(index=budget_words, columns=number),
        annot=grid.map(worded).to_numpy() if roomy else None,
        fmt="",
        annot_kws={"color": INK, "fontsize": 10 if len(grid.columns) <= 6 else 8.5},
        cmap=sns.blend_palette(["#f5f8fb", "#7fb1d8"], as_cmap=True),
        vmin=low,
        vmax=high if high - low > 1e-6 * max(abs(high), 1) else high + 1,  # or rounding alone would be coloured
        linewidths=2,
        cbar=not roomy,
        ax=axes,
    )
    axes.set(xlabel="Penalty for each unrecycled battery", ylabel="Budget")
    axes.tick_params(axis="y", labelrotation=0)
    axes.yaxis.labelpad = 10
    return Chart(name, figure, f"Each square is the best design found for it, and darker is more. {exactness(rows)}")


def _telling_apart(values: np.ndarray) -> Callable[[float], str]:
    """Short labels, with enough digits to show how the values differ."""
    largest, spread = np.nanmax(abs(values)), np.nanmax(values) - np.nanmin(values)
    if largest < 1e5:
        return number
    digits = 3 + min(round(math.log10(largest / spread)), 2) if spread > 1e-6 * largest else 4
    return lambda value: short(value, digits)


def exactness(rows: pd.DataFrame) -> str:
    return "Values are exact." if rows["exact"].all() else "Some values are estimates; the table has their intervals."
