"""The page of a comparison."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...experiments.comparison.tables import at_penalty
from ...experiments.labels import penalty_words, simulated_tail_outcomes
from ...experiments.phrases import json_number
from ...network.case import is_superseded, replace_settings
from ...network.wording import budget_words, days_or_never, heading, number, percent
from ..charts.heat_map import heat_map
from ..charts.style import (
    BLUE,
    ORANGE,
    PALE,
    RED,
    amounts_along,
    legend_below,
    line_key,
    new_figure,
    rows_named,
    whiskers,
)
from ..contents import Block, Chart, Headline, PageContents, Section, amount, estimate, priced, tabled, words
from ..source import ReportSource
from ..views import calm_views, featured_row
from .budgets import MOST_BARS, budget_name, design_name, frontier_blocks, step_blocks
from .design import tail_words
from .network import decision_blocks, explorer
from .weights import tradeoff_blocks

MOST_MARKS = 40_000
"""The places and lanes that the explorer holds, over all its designs and years."""


def comparison_page(source: ReportSource) -> PageContents:
    """It is for the lowest penalty and risk weight, except where it is about those."""
    comparison, best = source.result, featured_row(source.tables)
    weight = best["risk_weight"]
    tables = {name: t[t["risk_weight"] == weight] if "risk_weight" in t else t for name, t in source.tables.items()}
    rows, steps = (at_penalty(tables[name], best["penalty"]) for name in ("comparison", "differences"))
    weighed, budgeted = "tradeoffs" in tables, (~rows["given"]).sum() > 1
    penalty_counts = comparison.case.settings.penalty is not None and not is_superseded(comparison.case, "penalty")
    penalty_varies = len(tables["enough"]) > 1 and penalty_counts
    unmet = [
        words("Budget", lambda row: budget_words(row.budget)),
        *([amount("Penalty", "penalty")] if penalty_counts else []),
        amount("Risk weight", "risk_weight"),
        words("Why", lambda row: row.reason),
    ]
    sections = [
        Section("What caution costs", tradeoff_blocks(source, best["penalty"]) if weighed else []),
        Section("What each budget buys", frontier_blocks(source, rows, best) if budgeted or not weighed else []),
        Section("Is the next step worth it?" if budgeted else "Against the other designs", step_blocks(source, steps)),
        Section("Where no design will do", tabled("", source.tables.get("infeasible", rows[:0]), "infeasible", unmet)),
        Section("Where no design was found", tabled("", source.tables.get("unsolved", rows[:0]), "unsolved", unmet)),
        Section("The designs", _designs(source, best)),
        Section("How bad can it get?", _risk(source, rows)),
        Section("Under drills", _drills(source, tables["drills"], rows) if "drills" in tables else []),
        Section("If the penalty changes", _penalties(tables) if penalty_varies else []),
    ]
    title = "How much to pay for caution" if weighed and not budgeted else "How much to spend on prevention"
    return PageContents(title, source.summary, _headlines(source, rows, best), sections)


def _headlines(source: ReportSource, rows: pd.DataFrame, best: Any) -> list[Headline]:
    def cost(label: str, name: str, detail: str = "") -> Headline:
        ends = (best[name + end] for end in ("", "_low", "_high"))
        return priced(label, *ends, currency=source.currency, exact=best["exact"], detail=detail)

    where = f"{budget_name(best['budget']).lower()}, at {penalty_words(source.result.case, best['penalty'])}"
    further = max(best["objective_high"] - rows["lower_bound"].min(), 0)
    return [
        Headline("The cheapest design spends on prevention", source.money(best["prevention_spending"]), "exact", where),
        cost("Its expected cost", "total_cost", "prevention included"),
        Headline("Further saving, at most", source.money(further), "bound", "with any budget up to the largest tried"),
        cost(tail_words(source.result.case), "tail_cost"),
    ]


def _designs(source: ReportSource, best: Any) -> list[Block]:
    comparison, rows = source.result, source.tables["comparison"].drop_duplicates("design")
    varied = [name for name in ("penalty", "risk_weight") if rows[name].nunique() > 1]
    rows = rows.sort_values(["given", *varied, "budget"], kind="stable")
    size = sum(len(view.case.zones) + len(view.case.facilities) + len(view.flows) for view in source.views)
    room = max(MOST_MARKS // max(size, 1), 2)
    kept = {best["design"], *[name for name in rows["design"] if name != best["design"]][: room - 1]}
    solved = {(comparison.designs[best["design"]], json_number(best["penalty"])): source.views}
    designs, shown = {}, ""
    for row in rows[rows["design"].isin(kept)].itertuples():
        parts = [budget_name(row.budget), *(f"{heading(name).lower()} {number(getattr(row, name))}" for name in varied)]
        name = f"Design {row.design}" if row.given else ", ".join(parts)
        design = comparison.designs[row.design]
        penalty = json_number(row.penalty)
        if (design, penalty) not in solved:
            solved[design, penalty] = calm_views(replace_settings(comparison.case, penalty=penalty), design)
        designs[name], shown = solved[design, penalty], name if row.design == best["design"] else shown
    return [
        explorer(source, designs, shown),
        *[f"The map has {len(kept)} of the {len(rows)} designs, to keep the page small."] * (len(kept) < len(rows)),
        f"The cheapest design is saved as designs/{best['design']}.json.",
        *decision_blocks(source),
    ]


def _risk(source: ReportSource, rows: pd.DataFrame) -> list[Block]:
    realism = bool(source.result.realism)
    worst = f"Mean of the {simulated_tail_outcomes(source.result.case)}"
    shown = rows.head(MOST_BARS)
    names = [source.label(row.design, 22) if row.given else budget_name(row.budget) for row in shown.itertuples()]
    columns = [
        words("Budget or design", design_name),
        estimate("Simulated mean cost", "simulated_total_cost"),
        estimate(worst, "cvar95_total_cost"),
        estimate("Simulated unrecycled", "simulated_unrecycled", source.unit),
        estimate("Chance of leaving any", "chance_of_unrecycled", worded=percent),
    ]
    table = tabled("Simulated" + " with realism" * realism, rows, "comparison", columns, "With 95 % intervals.")
    return [_risk_chart(shown, names, realism, worst), *table]


def _drills(source: ReportSource, drills: pd.DataFrame, rows: pd.DataFrame) -> list[Block]:
    rows = drills.merge(rows[["design", "penalty", "risk_weight", "given"]]).sort_values("drill", kind="stable")
    columns = [
        words("Drill", lambda row: row.drill),
        words("Budget or design", design_name),
        amount("Peak backlog", "peak_backlog", source.unit),
        amount("Unrecycled", "unrecycled", source.unit),
        amount("Extra cost", "extra_cost"),
        amount("Recovery", "days_to_recover", "days", days_or_never),
    ]
    return tabled("", rows, "drills", columns, "For a drill with anything random in it, these are estimates.")


def _penalties(tables: Mapping[str, pd.DataFrame]) -> list[Block]:
    rows = tables["comparison"][~tables["comparison"]["given"]]
    columns = [
        words("Penalty", lambda row: number(row.penalty)),
        amount("More bought nothing past", "budget", worded=budget_words),
        amount("Spent on prevention there", "prevention_spending"),
        amount("Larger budgets save, at most", "further_saving_at_most"),
    ]
    return [
        heat_map(rows, "total_cost", "Expected cost by budget and penalty", "cost_heat_map"),
        heat_map(rows, "unrecycled", "Expected unrecycled batteries by budget and penalty", "unrecycled_heat_map"),
        *tabled("The budget that is enough", tables["enough"], "enough", columns, "Among the budgets tried."),
    ]


def _risk_chart(rows: pd.DataFrame, names: Sequence[str], realism: bool, worst: str) -> Chart:
    title = "The cost of an average horizon and of a bad one" + ", with realism" * realism
    figure, axes = new_figure(title, 1.4 + 0.46 * len(rows))
    measures = [
        ("simulated_total_cost", "Mean", BLUE, "o"),
        ("p95_total_cost", "P95", ORANGE, "s"),
        ("cvar95_total_cost", worst, RED, "D"),
    ]
    for i, (column, _, colour, marker) in enumerate(measures):
        levels = np.arange(len(rows)) + 0.22 * (i - 1)
        whiskers(axes, levels, rows[f"{column}_low"], rows[f"{column}_high"], colour)
        axes.plot(rows[column], levels, marker, color=colour, markersize=5)
    for row in range(1, len(rows), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=PALE, alpha=0.12, linewidth=0, zorder=0)
    rows_named(axes, names)
    axes.set_xlabel("Simulated total cost")
    amounts_along(axes.xaxis)
    legend_below(figure, [line_key(text, color=colour, marker=m, linestyle="") for _, text, colour, m in measures])
    caption = (
        "Estimates with 95 % intervals. One horizon in twenty costs more than P95; the closer the marks, the safer."
    )
    return Chart("risk", figure, caption)
