"""How a design was found: its rivals, and how close it is to the best."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ...network.wording import NOISE, heading, percent, short, signed
from ..charts.style import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    amounts_along,
    legend_below,
    line_key,
    new_figure,
    note_at,
    rows_named,
    whiskers,
)
from ..contents import Block, Chart, Column, Section, amount, estimate, tabled, words
from ..source import ReportSource


def solve_sections(source: ReportSource, solution: Any) -> list[Section]:
    tables, weighted = source.tables, solution.case.settings.risk_weight > 0
    objective = "Objective" if weighted else "Expected cost"
    worth: list[Block] = []
    if "baselines" in tables:
        columns = [
            words("Design", lambda row: heading(row.design) + " *" * (not (row.meets_target and row.within_budget))),
            estimate("Expected cost", "total_cost", source.currency),
            amount("Against ours", "extra_cost", source.currency, signed),
            amount("Tail cost", "tail_cost", source.currency),
            *([amount("Objective against ours", "extra_objective", source.currency, signed)] if weighted else []),
            amount("Unrecycled", "unrecycled", source.unit),
            amount("Solved to", "gap", "gap", percent),
        ]
        rows = tables["baselines"]
        note = "Each design was solved on its own simpler picture, to the gap shown, and then priced as ours was."
        if not (rows["meets_target"] & rows["within_budget"]).all():
            note += " * Misses the recycling target or the budget."
        worth = [_baselines_chart(source, rows), *tabled("", rows, "baselines", columns, note)]
    history = tables["convergence"][["seconds", "total_cost", "lower_bound", "gap"]].dropna().astype(float)
    stages = [
        words("Stage", lambda row: heading(row.stage)),
        amount("Ended at", "seconds", "seconds"),
        amount(f"Best {objective.lower()}", "total_cost", source.currency),
        amount("Lower bound", "lower_bound", source.currency),
        Column("Gap", lambda row: percent(row.gap or 0.0) + "\nprovisional" * row.provisional),
    ]
    solve: list[Block] = [_convergence_chart(history, solution.requested_gap, objective)] if len(history) > 1 else []
    solve += tabled(f"Stages of {solution.method}", tables["stages"], "stages", stages)
    return [Section("What simpler planning would cost", worth), Section("How close to the best", solve)]


def _baselines_chart(source: ReportSource, baselines: pd.DataFrame) -> Chart:
    ours, others = baselines.iloc[0], baselines.iloc[1:]
    figure, axes = new_figure(
        source.in_money("What simpler ways to design would add to the expected cost"), 1.1 + 0.42 * len(others)
    )
    rows, extra = np.arange(len(others)), others["extra_cost"].to_numpy()
    # Adding the half-widths is safe however the two estimates are correlated.
    reach = (others["total_cost_high"] - others["total_cost"]).to_numpy() + ours["total_cost_high"] - ours["total_cost"]
    axes.barh(rows, extra, 0.6, color=BLUE)
    whiskers(axes, rows, extra - reach, extra + reach, INK)
    for row, value, margin in zip(rows, extra, reach, strict=True):
        share = f"  ({percent(abs(value) / ours['total_cost'])})" if ours["total_cost"] > 0 and value else ""
        note_at(axes, max(value + margin, 0), row, ("+" if value > NOISE else "") + short(value) + share)
    rows_named(axes, [heading(name) for name in others["design"]])
    low, high = min((extra - reach).min(), 0), max((extra + reach).max(), 0)
    axes.set_xlim(1.05 * low, high + 0.5 * (high - low or 2))
    amounts_along(axes.xaxis, 4)
    status = "Exact." if baselines["exact"].all() else "Estimates; a whisker adds both designs’ 95 % margins."
    return Chart("baselines", figure, f"Each bar is a design’s expected cost over all failures, less ours. {status}")


def _convergence_chart(history: pd.DataFrame, requested_gap: float, objective: str) -> Chart:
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
    costs.set(ylabel=objective)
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
    caption = "The best possible design lies between the two lines."
    caption += " Early values are off the scale." * cropped
    caption += " A gap of zero is drawn on the axis." * bool((history["gap"] <= 1e-9).any())
    return Chart("convergence", figure, caption)


def _crop_to_the_end(axes: Axes, history: pd.DataFrame) -> bool:
    """The first design and the first bound may be so poor as to flatten everything after it."""
    last = history.iloc[-1]
    values = history[["total_cost", "lower_bound"]].to_numpy()
    reach = max(4 * (last["total_cost"] - last["lower_bound"]), 0.12 * abs(last["total_cost"]))
    near = values[abs(values - last["total_cost"]) <= reach]
    if near.size == values.size:
        return False
    margin = 0.15 * (np.ptp(near) or reach or 1)
    axes.set_ylim(near.min() - margin, near.max() + margin)
    return True
