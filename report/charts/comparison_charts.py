"""Figures that set designs side by side across budgets and penalties."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from ...network.wording import budget_words, number, short
from ..contents import Chart
from .lettering import Lettering
from .style import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PALE,
    PURPLE,
    RED,
    SERIES,
    ReportFigure,
    amounts_along,
    area_key,
    legend_below,
    line_key,
    new_figure,
    rows_named,
    whiskers,
)

MOST_CELL_LABELS = (24, 8)
"""The rows and columns of a heat map whose values can still be written in it."""


def frontier_chart(cells: pd.DataFrame, enough: float, label: Lettering) -> Chart:
    """`cells` are a comparison's rows at one penalty."""
    ours, given = cells[~cells["given"]], cells[cells["given"]]
    title = f"The best design for each budget, at a penalty of {number(cells['penalty'].iloc[0])}"
    figure, (costs, losses) = new_figure(title, 5.2, 2, sharex=True, height_ratios=[3, 2])
    limited = np.isfinite(ours["budget"]).to_numpy()
    furthest = max([0, *ours["budget"][limited], *given["prevention_spending"]])
    no_limit = 1.25 * (furthest or 1)
    x = np.where(limited, ours["budget"], no_limit)
    levels_off = enough < ours["budget"].max()
    keys = [line_key("Best design found", color=BLUE, marker="o")]
    for axes, column in ((costs, "total_cost"), (losses, "unrecycled")):
        y = ours[column].to_numpy()
        sns.lineplot(x=x[limited], y=y[limited], color=BLUE, estimator=None, ax=axes)
        if not limited.all():
            axes.plot(x[-2:], y[-2:], ":", color=BLUE)
        axes.plot(x, y, "o", color=BLUE, markersize=6, clip_on=False, zorder=4)
        if levels_off:
            axes.axvline(enough, color=MUTED, linestyle="--", linewidth=1)
    costs.plot(x, ours["lower_bound"], "_", color=GREEN, markersize=15, markeredgewidth=1.8, zorder=3)
    whiskers(costs, x, ours["total_cost_low"], ours["total_cost_high"], BLUE, upright=True)
    keys.append(line_key("Lower bound", color=GREEN, marker="_", linestyle="", markersize=15, markeredgewidth=1.8))
    if levels_off:
        keys.append(line_key("More bought nothing", color=MUTED, linestyle="--", linewidth=1))
    for i, design in enumerate(given.itertuples()):
        look = {
            "marker": "Ds^vP"[i % 5],
            "color": (ORANGE, PURPLE, RED, INK)[i % 4],
            "linestyle": "",
            "clip_on": False,
            "zorder": 5,
        }
        costs.plot(design.prevention_spending, design.total_cost, **look)
        losses.plot(design.prevention_spending, design.unrecycled, **look)
        keys.append(line_key(label(design.design, 22), **look))

    costs.set(title="Expected cost, prevention included")
    losses.set(title="Expected unrecycled batteries", xlabel="Budget for fortification and backup")
    losses.set_ylim(0, 1.12 * cells["unrecycled"].max() or 1)
    amounts_along(costs.yaxis, 6)
    amounts_along(losses.yaxis, 3)
    _budgets_along(losses, list(x[limited]), furthest, None if limited.all() else no_limit)
    legend_below(figure, keys)
    caption = "Each dot is a solved budget, and no design within it costs less than the green mark. "
    caption += "The cost axis is cut. "
    caption += "Your designs stand at what they spend. " * len(given[:1])
    return Chart("frontier", figure, caption + _status(cells))


def savings_chart(steps: pd.DataFrame, names: Sequence[str], realism: bool) -> Chart:
    figure, axes = new_figure("What each step saves, after paying for its prevention", 1.45 + 0.4 * len(steps))
    rows = np.arange(len(steps))
    clear = ~(steps["within_gap"] | steps["within_noise"]).to_numpy(dtype=bool)
    axes.barh(rows, steps["saving"], 0.6, color=np.where(clear, BLUE, PALE), alpha=0.75)
    whiskers(axes, rows, steps["simulated_saving_low"], steps["simulated_saving_high"], INK)
    axes.plot(steps["simulated_saving"], rows, "o", color=INK, markersize=5)
    axes.axvline(0, color=MUTED, linewidth=1)
    axes.use_sticky_edges = False
    rows_named(axes, names)
    amounts_along(axes.xaxis)
    keys = [area_key("Expected saving", BLUE, 0.75)] * bool(clear.any())
    keys += [area_key("Expected, but within noise or gap", PALE, 0.75)] * (not clear.all())
    simulated = "Simulated with realism" if realism else "Simulated"
    legend_below(figure, [*keys, line_key(simulated, color=INK, marker="o", markersize=5, linewidth=1.2)])
    caption = "Both designs met the same failures. If the 95 % interval crosses zero, the simulation shows no winner."
    return Chart("savings", figure, caption)


def risk_chart(cells: pd.DataFrame, names: Sequence[str], realism: bool) -> Chart:
    title = "The cost of an average horizon and of a bad one" + ", with realism" * realism
    figure, axes = new_figure(title, 1.4 + 0.46 * len(cells))
    measures = [
        ("simulated_total_cost", "Mean", BLUE, "o"),
        ("p95_total_cost", "P95", ORANGE, "s"),
        ("cvar95_total_cost", "Mean of the worst 5 % (CVaR)", RED, "D"),
    ]
    for i, (column, _, colour, marker) in enumerate(measures):
        rows = np.arange(len(cells)) + 0.22 * (i - 1)
        whiskers(axes, rows, cells[f"{column}_low"], cells[f"{column}_high"], colour)
        axes.plot(cells[column], rows, marker, color=colour, markersize=5)
    for row in range(1, len(cells), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=PALE, alpha=0.12, linewidth=0, zorder=0)
    rows_named(axes, names)
    axes.set_xlabel("Simulated total cost")
    amounts_along(axes.xaxis)
    legend_below(figure, [line_key(text, color=colour, marker=m, linestyle="") for _, text, colour, m in measures])
    caption = (
        "Estimates with 95 % intervals. One horizon in twenty costs more than P95; the closer the marks, the safer."
    )
    return Chart("risk", figure, caption)


def heat_map(cells: pd.DataFrame, column: str, title: str, name: str) -> Chart:
    grid = cells.pivot(index="budget", columns="penalty", values=column).clip(lower=0)
    figure, axes = new_figure(title, 1.2 + min(0.42 * len(grid), 7))
    worded = _telling_apart(grid.to_numpy().ravel())
    roomy = len(grid) <= MOST_CELL_LABELS[0] and len(grid.columns) <= MOST_CELL_LABELS[1]
    low, high = grid.min(axis=None), grid.max(axis=None)
    sns.heatmap(
        grid.rename(index=budget_words, columns=number),
        annot=grid.map(worded).to_numpy() if roomy else None,
        fmt="",
        annot_kws={"color": INK, "fontsize": 10 if len(grid.columns) <= 6 else 8.5},
        cmap=sns.blend_palette(["#f5f8fb", "#7fb1d8"], as_cmap=True),
        vmin=low,
        vmax=high if high - low > 1e-6 * max(high, 1) else high + 1,  # or rounding alone would be coloured
        linewidths=2,
        cbar=not roomy,
        ax=axes,
    )
    axes.set(xlabel="Penalty for each unrecycled battery", ylabel="Budget")
    axes.tick_params(axis="y", labelrotation=0)
    axes.yaxis.labelpad = 10
    return Chart(name, figure, f"Each cell is the best design found for it, and darker is more. {_status(cells)}")


def penalty_lines(cells: pd.DataFrame, column: str, title: str) -> ReportFigure:
    """A line for each budget, against the penalty."""
    figure, axes = new_figure(title, 3.6)
    keys = []
    for i, (budget, line) in enumerate(cells.groupby("budget")):
        # Hollow marks of falling size, so that budgets with the same design can all be seen.
        look: dict[str, Any] = {"color": SERIES[i % len(SERIES)], "marker": "osD^v"[i % 5]}
        look |= {"markersize": 10 - 1.5 * (i % 5), "markerfacecolor": "none", "markeredgecolor": look["color"]}
        sns.lineplot(line, x="penalty", y=column, estimator=None, markeredgewidth=1.2, ax=axes, **look)
        keys.append(line_key(f"Budget {budget_words(budget)}", **look))
    axes.set(xlabel="Penalty for each unrecycled battery", ylabel="")
    amounts_along(axes.xaxis)
    amounts_along(axes.yaxis)
    legend_below(figure, keys)
    return figure


def _budgets_along(axes: Axes, budgets: list[float], furthest: float, no_limit: float | None) -> None:
    right = no_limit or furthest or 1
    axes.set_xlim(-0.05 * right, 1.05 * right)
    amounts_along(axes.xaxis)
    ticks = [tick for tick in axes.get_xticks() if 0 <= tick <= 1.04 * furthest]
    names = [short(tick, 8) for tick in ticks]
    budgets = sorted({0.0, *budgets})
    if budgets[-1] >= 0.7 * furthest and all(np.diff(budgets) > 0.08 * right):  # there is room to name each
        ticks, names = budgets, [short(budget) for budget in budgets]
    axes.set_xticks(*((ticks, names) if no_limit is None else ([*ticks, no_limit], [*names, "No limit"])))


def _telling_apart(values: np.ndarray) -> Callable[[float], str]:
    """Short labels, with enough digits to show how the values differ."""
    largest, spread = values.max(), np.ptp(values)
    if largest < 1e5:
        return number
    digits = 3 + min(round(math.log10(largest / spread)), 2) if spread > 1e-6 * largest else 4
    return lambda value: short(value, digits)


def _status(cells: pd.DataFrame) -> str:
    return "Values are exact." if cells["exact"].all() else "Some values are estimates; the table has their intervals."
