"""What each budget for prevention buys."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from ...experiments.comparison.changes import describe_changes
from ...experiments.comparison.tables import at_penalty
from ...experiments.labels import penalty_words
from ...network.wording import budget_words, listed, number, percent, short
from ..charts.heat_map import exactness
from ..charts.style import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PALE,
    PURPLE,
    RED,
    amounts_along,
    area_key,
    legend_below,
    line_key,
    new_figure,
    rows_named,
    whiskers,
)
from ..contents import Block, Chart, Column, amount, estimate, tabled, words
from ..source import ReportSource

MOST_BARS = 24


def design_name(row: Any) -> str:
    """A row of `comparison`, by what sets it apart."""
    return str(row.design) if row.given else budget_words(row.budget)


def budget_name(budget: float) -> str:
    return "No limit" if math.isinf(budget) else f"Budget {number(budget)}"


def changes_column(changes: pd.DataFrame) -> Column:
    def changed(step: Any) -> str:
        same = (changes["from_design"] == step.from_design) & (changes["to_design"] == step.to_design)
        return describe_changes(at_penalty(changes[same], step.penalty))

    return words("Changes", changed)


def rival_look(number: int) -> dict[str, Any]:
    """The mark of a design that was given, or of a baseline."""
    colour = (ORANGE, PURPLE, RED, INK)[number % 4]
    return {"marker": "Ds^vP"[number % 5], "color": colour, "linestyle": "", "clip_on": False, "zorder": 5}


def frontier_blocks(source: ReportSource, rows: pd.DataFrame, best: Any) -> list[Block]:
    columns = [
        words("Budget or design", design_name),
        amount("Spent on prevention", "prevention_spending", source.currency),
        estimate("Expected cost", "total_cost", source.currency),
        *([estimate("Objective", "objective", source.currency)] if best["risk_weight"] else []),
        amount("Gap", "gap", worded=percent),
        amount("Penalty cost", "penalty_cost", source.currency),
        amount("Unrecycled", "unrecycled", source.unit),
        Column("Facilities", lambda row: f"{row.open_facilities} / {row.fortified_facilities}", "open / fortified"),
    ]
    note = "Exact expectations." if rows["exact"].all() else "A row with a 95 % interval is an estimate."
    table = tabled(f"At {penalty_words(source.result.case, best['penalty'])}", rows, "comparison", columns, note)
    return [_frontier_chart(source, rows, best["budget"]), *table] if len(rows) > 1 else table


def step_blocks(source: ReportSource, steps: pd.DataFrame) -> list[Block]:
    label, realism = source.label, bool(source.result.realism)
    columns = [
        words("Step", _step),
        amount("Expected saving", "saving", source.currency),
        amount("Return", "saving_per_extra_budget", "per unit of budget"),
        amount("Proven", "proven_saving", "at least"),
        estimate("Simulated saving", "simulated_saving", source.currency),
        words("Verdict", lambda step: _verdict(step, realism)),
    ]
    note = "Savings are net of the extra prevention. Small figures are 95 % intervals of simulated means."
    moving = steps[~steps["same_design"]]
    names = [_step(step, lambda name: label(name, 16)) for step in moving.head(MOST_BARS).itertuples()]
    return [
        *([_savings_chart(moving.head(MOST_BARS), names, realism)] if len(moving) else []),
        *tabled("", steps, "differences", columns, note),
        *tabled(
            "What changes in the design",
            moving,
            "changes",
            [words("Step", _step), changes_column(source.tables["changes"])],
        ),
    ]


def _step(step: Any, label: Any = str) -> str:
    if step.given:
        return f"{label(step.from_design)} → best at {budget_words(step.to_budget)}"
    return f"{budget_words(step.from_budget)} → {budget_words(step.to_budget)}"


def _doubts(step: Any, realism: bool) -> list[str]:
    """Without realism the bounds settle a saving, however few horizons were simulated."""
    noisy = step.within_noise and (realism or step.within_gap)
    return ["the simulation’s noise"] * bool(noisy) + ["the solver’s gap"] * bool(step.within_gap)


def _verdict(step: Any, realism: bool) -> str:
    if step.same_design:
        return "Same design"
    if doubts := _doubts(step, realism):
        return f"Within {listed(doubts)}"
    if step.saving * step.simulated_saving < 0 and not step.within_noise:
        return "Model and simulation differ"
    return "Saves money" if step.saving > 0 else "Costs more"


def _frontier_chart(source: ReportSource, rows: pd.DataFrame, enough: float) -> Chart:
    """`rows` are a comparison's rows at one penalty."""
    ours, given = rows[~rows["given"]], rows[rows["given"]]
    title = f"The best design for each budget, at {penalty_words(source.result.case, rows['penalty'].iloc[0])}"
    figure, (costs, losses) = new_figure(title, 5.2, 2, sharex=True, height_ratios=[3, 2])
    limited = np.isfinite(ours["budget"]).to_numpy()
    furthest = max([0, *ours["budget"][limited], *given["prevention_spending"]])
    no_limit = 1.25 * (furthest or 1)
    x = np.where(limited, ours["budget"], no_limit)
    cost = "objective" if rows["risk_weight"].any() else "total_cost"
    levels_off = enough < ours["budget"].max()
    keys = [line_key("Best design found", color=BLUE, marker="o")]
    for axes, column in ((costs, cost), (losses, "unrecycled")):
        y = ours[column].to_numpy()
        sns.lineplot(x=x[limited], y=y[limited], color=BLUE, estimator=None, ax=axes)
        if not limited.all():
            axes.plot(x[-2:], y[-2:], ":", color=BLUE)
        axes.plot(x, y, "o", color=BLUE, markersize=6, clip_on=False, zorder=4)
        if levels_off:
            axes.axvline(enough, color=MUTED, linestyle="--", linewidth=1)
    costs.plot(x, ours["lower_bound"], "_", color=GREEN, markersize=15, markeredgewidth=1.8, zorder=3)
    whiskers(costs, x, ours[f"{cost}_low"], ours[f"{cost}_high"], BLUE, upright=True)
    keys.append(line_key("Lower bound", color=GREEN, marker="_", linestyle="", markersize=15, markeredgewidth=1.8))
    if levels_off:
        keys.append(line_key("More bought nothing", color=MUTED, linestyle="--", linewidth=1))
    for i, design in enumerate(given.itertuples()):
        look = rival_look(i)
        costs.plot(design.prevention_spending, getattr(design, cost), **look)
        losses.plot(design.prevention_spending, design.unrecycled, **look)
        keys.append(line_key(source.label(design.design, 22), **look))

    costs.set(title=source.in_money(f"{'Objective' if cost == 'objective' else 'Expected cost'}, prevention included"))
    losses.set(title=f"Expected unrecycled {source.unit}", xlabel="Budget for fortification and backup")
    losses.set_ylim(0, 1.12 * rows["unrecycled"].max() or 1)
    amounts_along(costs.yaxis, 6)
    amounts_along(losses.yaxis, 3)
    _budgets_along(losses, list(x[limited]), furthest, None if limited.all() else no_limit)
    legend_below(figure, keys)
    caption = "Each dot is a solved budget, and no design within it costs less than the green mark. "
    caption += "The cost axis is cut. "
    caption += "Other designs stand at what they spend. " * len(given[:1])
    return Chart("frontier", figure, caption + exactness(rows))


def _savings_chart(steps: pd.DataFrame, names: Sequence[str], realism: bool) -> Chart:
    figure, axes = new_figure("What each step saves, after paying for its prevention", 1.45 + 0.4 * len(steps))
    rows = np.arange(len(steps))
    clear = np.array([not _doubts(step, realism) for step in steps.itertuples()])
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
