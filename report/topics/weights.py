"""What caution costs: mean cost against tail cost, over the risk weights of a comparison."""

from typing import Any

import pandas as pd

from ...experiments.comparison.tables import at_penalty
from ...experiments.labels import penalty_words, tail_outcomes
from ...network.wording import listed, number, percent
from ..charts.heat_map import exactness
from ..charts.style import BLUE, HALO, PALE, amounts_along, legend_below, line_key, new_figure, whiskers, widen
from ..contents import Block, Chart, amount, estimate, tabled, words
from ..source import ReportSource
from .budgets import budget_name, changes_column, rival_look


def tradeoff_blocks(source: ReportSource, penalty: float) -> list[Block]:
    """At the largest budget."""
    rows, steps = (at_penalty(source.tables[name], penalty) for name in ("comparison", "tradeoffs"))
    if steps.empty:
        return []
    steps = steps[steps["budget"] == steps["budget"].max()]
    ours = rows[~rows["given"] & (rows["budget"] == steps["budget"].max())].sort_values("risk_weight")
    rivals = rows[rows["given"]].drop_duplicates("design")
    worst = tail_outcomes(source.result.case)
    designs = [
        words("Risk weight or design", lambda row: row.design if row.given else number(row.risk_weight)),
        estimate("Mean cost", "total_cost", source.currency),
        estimate(f"Mean of the {worst}", "tail_cost", source.currency),
        amount("Recycled", "recycled_share", worded=percent),
        amount("Gap", "gap", worded=percent),
    ]
    buys = [
        words("Step", lambda step: f"{number(step.from_risk_weight)} → {number(step.to_risk_weight)}"),
        amount("Mean cost rises by", "extra_cost", source.currency),
        amount("Tail cost falls by", "tail_saving", source.currency),
        words("Verdict", _verdict),
        changes_column(source.tables["changes"]),
    ]
    where = f"{budget_name(steps['budget'].max())}, at {penalty_words(source.result.case, penalty)}."
    return [
        _tradeoff_chart(source, ours, rivals, worst),
        *tabled("", pd.concat([ours, rivals]), "comparison", designs, where),
        *tabled("What each step buys", steps, "tradeoffs", buys),
    ]


def _verdict(step: Any) -> str:
    doubts = ["the estimates’ error"] * bool(step.within_noise) + ["the solver’s gap"] * bool(step.within_gap)
    return "Same design" if step.same_design else f"Within {listed(doubts)}" if doubts else "A real trade"


def _tradeoff_chart(source: ReportSource, ours: pd.DataFrame, rivals: pd.DataFrame, worst: str) -> Chart:
    figure, axes = new_figure(source.in_money("Mean cost against tail cost"), 4.4)
    rows = pd.concat([ours, rivals])
    axes.plot(ours["total_cost"], ours["tail_cost"], "o-", color=BLUE, linewidth=1, zorder=6)
    whiskers(axes, rows["tail_cost"], rows["total_cost_low"], rows["total_cost_high"], PALE)
    whiskers(axes, rows["total_cost"], rows["tail_cost_low"], rows["tail_cost_high"], PALE, upright=True)
    keys = [line_key("Best design at a risk weight", color=BLUE, marker="o", linewidth=1)]
    for i, rival in enumerate(rivals.itertuples()):
        axes.plot(rival.total_cost, rival.tail_cost, **rival_look(i))
        keys.append(line_key(source.label(rival.design, 22), **rival_look(i)))
    (left, right), (bottom, top) = widen(*axes.dataLim.intervalx), widen(*axes.dataLim.intervaly)
    wide, tall = right - left, top - bottom
    axes.set(xlim=(left - 0.15 * wide, right + 0.25 * wide), ylim=(bottom - 0.12 * tall, top + 0.1 * tall))
    # Weights whose dots lie on each other share one label, and neighbours are labelled on opposite sides.
    moved = (ours["total_cost"].diff().abs() > 0.03 * wide) | (ours["tail_cost"].diff().abs() > 0.04 * tall)
    for i, group in ours.groupby(moved.cumsum().to_numpy()):
        weights = [number(weight) for weight in group["risk_weight"]]
        text = ", ".join(weights) if len(weights) <= 3 else f"{weights[0]} to {weights[-1]}"
        offset, side = ((-4, -15), "right") if i % 2 else ((6, 5), "left")
        point = group["total_cost"].iloc[0], group["tail_cost"].iloc[0]
        axes.annotate(text, point, offset, textcoords="offset points", ha=side, color=BLUE, path_effects=HALO)
    axes.set(xlabel="Mean cost", ylabel=f"Mean cost of the {worst}")
    amounts_along(axes.xaxis, 4)
    amounts_along(axes.yaxis)
    legend_below(figure, keys, 3)
    caption = "Each dot is marked with its risk weight. Lower and further left is better, and both axes are cut."
    return Chart("tradeoff", figure, f"{caption} {exactness(rows)}")
