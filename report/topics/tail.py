"""How bad a simulated horizon can get."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns

from ...experiments.labels import simulated_tail_outcomes, tail_outcomes
from ...network.case import Case
from ...network.wording import NOISE, counted, heading, listed, money, number, percent, ranged
from ..charts.style import (
    BLUE,
    INK,
    ORANGE,
    RED,
    amounts_along,
    legend_below,
    line_key,
    new_figure,
    shares_along,
    widen,
)
from ..contents import Block, Chart, Column, amount, tabled, words
from ..source import ReportSource
from ..terms import worded

WHOLE_PLAN = (
    "Here a horizon is the whole plan. Bad years seldom all come together, so its worst 5 % can cost far less than the "
    "tail cost, which has each year in its own worst share."
)
_MEASURES = {
    "total_cost": "Total cost",
    "objective": "Objective",
    "tail_cost": "Tail cost: the mean of the {tail}",
    "recycled_share": "Share recycled",
    "co2_tonnes": "Tonnes of CO2e",
    "penalty_cost": "Penalty cost",
    "unrecycled": "Unrecycled {unit}",
    "p95_total_cost": "Cost that one horizon in twenty exceeds (P95)",
    "cvar95_total_cost": "Mean cost of the {simulated} (CVaR)",
    "p95_unrecycled": "Unrecycled {unit}, P95",
    "cvar95_unrecycled": "Unrecycled {unit}, mean of the {simulated}",
    "chance_of_unrecycled": "Chance of leaving {anything}",
}


def measure_column(case: Case) -> Column:
    """The column that names each row's `measure`."""
    outcomes = {"tail": tail_outcomes(case), "simulated": simulated_tail_outcomes(case)}
    return words("Measure", lambda row: worded(_MEASURES[row.measure], case.chain, **outcomes))


def measure_words(measure: str) -> Callable[[float], str]:
    return percent if measure in ("chance_of_unrecycled", "recycled_share") else number


def tail_blocks(source: ReportSource, validation: Any) -> list[Block]:
    each = source.tables["replications"]
    varied = (
        np.ptp(each["total_cost"]) > 1e-9 * each["total_cost"].abs().max() or np.ptp(each["unrecycled"]) > 10 * NOISE
    )
    same = f"Every simulated horizon cost {source.money(each['total_cost'].iloc[0])}, so there is no spread to draw."
    tail = [
        measure_column(validation.case),
        Column("Simulated", lambda row: ranged(row.value, row.low, row.high, measure_words(row.measure))),
    ]
    patterns = each.groupby([name for name in ("failed", "risks") if name in each]).agg(
        seen=("failed", "size"), cost=("total_cost", "mean"), left=("unrecycled", "mean")
    )
    patterns = patterns.reset_index().sort_values("cost", ascending=False, kind="stable")
    worst = [
        words("Facilities down", lambda row: listed(row.failed.split(";")) or "None"),
        *([words("Risks that struck", lambda row: listed(row.risks.split(";")) or "None")] if "risks" in each else []),
        amount("Horizons", "seen", f"of {len(each):,}"),
        amount("Mean cost", "cost", source.currency),
        amount("Mean unrecycled", "left", source.unit),
    ]
    # On a timeline every site is down at some point, and the list of them says nothing about a horizon's cost.
    telling = varied and len(patterns) > 1 and "timeline" not in validation.realism
    return [
        *([WHOLE_PLAN] if validation.case.years else []),
        _loss_chart(source, each, validation.tail) if varied else same,
        *tabled("The tail", source.tables["tail"], "tail", tail, "Small figures are 95 % intervals."),
        *(tabled("The failures drawn, costliest first", patterns, "replications", worst) if telling else []),
    ]


def _loss_chart(source: ReportSource, replications: pd.DataFrame, tail: Mapping[str, Any]) -> Chart:
    figure, (costs, losses) = new_figure("How one horizon can turn out", 4.9, 2)
    cost, left = replications["total_cost"], replications["unrecycled"]
    ends = widen(cost.min(), cost.max())
    sns.histplot(x=cost, bins=40, binrange=ends, stat="proportion", color=BLUE, alpha=0.75, edgecolor="white", ax=costs)
    sns.rugplot(x=np.unique(cost)[-300:], height=0.04, color=BLUE, linewidth=0.8, expand_margins=False, ax=costs)
    marks = [
        ("Mean of these", cost.mean(), INK, "-"),
        ("P95", tail["p95_total_cost"].value, ORANGE, "--"),
        (heading(simulated_tail_outcomes(source.result.case)), tail["cvar95_total_cost"].value, RED, ":"),
    ]
    for _, value, colour, dashes in marks:
        costs.axvline(value, color=colour, linestyle=dashes, linewidth=1.5)
    costs.set(xlabel=source.in_money("Total cost"), ylabel="Share of horizons")
    costs.set_ylim(bottom=0)

    # The curve runs from zero, where its height is the chance of leaving anything.
    levels = np.unique(np.append(left.round(6), 0))
    above = 1 - np.searchsorted(np.sort(left.round(6)), levels, side="right") / len(left)
    sns.lineplot(x=levels, y=above, drawstyle="steps-post", color=BLUE, estimator=None, ax=losses)
    losses.fill_between(levels, above, step="post", color=BLUE, alpha=0.12, linewidth=0)
    losses.set(xlabel=f"Unrecycled {source.unit}", ylabel="Chance of more")
    losses.set(xlim=(0, 1.04 * levels[-1] or 1), ylim=(0, 1.06 * above[0] or 1))
    for axes in (costs, losses):
        amounts_along(axes.xaxis)
        shares_along(axes.yaxis)
        axes.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
    legend_below(figure, [line_key(f"{name}: {money(v, digits=4)}", color=c, linestyle=d) for name, v, c, d in marks])
    caption = "Above, how often each cost came up (ticks show rare ones); below, the chance of leaving more"
    caption += f" {source.unit}. Estimated from {counted(len(cost), 'horizon')}."
    return Chart("loss_distribution", figure, caption)
