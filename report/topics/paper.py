"""The page of the paper's experiments."""

from typing import Any

import pandas as pd
import seaborn as sns

from ...network.wording import budget_words, file_stems, number, percent
from ..charts.heat_map import heat_map
from ..charts.style import SERIES, ReportFigure, amounts_along, legend_below, line_key, new_figure
from ..contents import Block, Chart, Headline, PageContents, Section, amount, tabled, words
from ..source import ReportSource

CITATION = (
    "Yin, Zhang, Wang, Guo, Qian and Kamran, “Optimizing Sustainable and Resilient Electric Vehicle Battery Recycling "
    "Network: Insights from Fourth-Party Logistics”, Sustainability 2025, 17(21), 9872. Every number here is our own, "
    "and the bundled cases are synthetic."
)


def paper_page(source: ReportSource) -> PageContents:
    study, tables, label = source.result, source.tables, source.label
    claims = [
        words("Claim", lambda row: row.statement),
        words("Case", lambda row: row.case),
        words("Holds", lambda row: "Yes" if row.holds else "No"),
        words("What we measure", lambda row: row.measured),
    ]
    sections = [Section("The claims", [CITATION, *tabled("", tables["claims"], "claims", claims)])]
    headlines, stems = [], file_stems(study.comparisons)
    for name, rows in tables["grid"].groupby("case", sort=False):
        solves = tables["algorithm"][tables["algorithm"]["case"] == name] if "algorithm" in tables else pd.DataFrame()
        sections.append(Section(name, [*_grid(label(name, 20), stems[name], rows), *_solves(solves)]))
        detail = f"over {len(rows)} budgets and penalties"
        headlines.append(Headline(f"Largest gap on {name}", percent(rows["gap"].max()), "bound", detail))
    return PageContents("The paper’s experiments", source.summary, headlines, sections)


def _grid(case: str, stem: str, rows: pd.DataFrame) -> list[Block]:
    reading = "Each line is a budget, and lines coincide where the larger found nothing better."
    lines = [
        Chart(f"{stem}_{column}", _penalty_lines(rows, column, f"{case}: {what} against the penalty"), caption)
        for column, what, caption in (
            ("total_cost", "expected cost", f"As the paper’s Figure 3. {reading}"),
            ("penalty_cost", "expected penalty cost", f"As the paper’s Figure 4. {reading}"),
        )
    ]
    grids = [
        heat_map(rows, column, f"{case}: {what}, as the paper’s Table {table}", f"{stem}_{column}_heat_map")
        for column, what, table in (
            ("total_cost", "expected cost", 6),
            ("penalty_cost", "expected penalty cost", 7),
            ("unrecycled", "unrecycled batteries", 8),
        )
    ]
    return [*lines, *grids]


def _solves(solves: pd.DataFrame) -> list[Block]:
    columns = [
        words("Budget", lambda row: budget_words(row.budget)),
        words("Penalty", lambda row: number(row.penalty)),
        amount("Expected cost", "total_cost"),
        amount("Lower bound", "lower_bound"),
        amount("Gap", "gap", worded=percent),
        amount("Time", "seconds", "seconds"),
    ]
    note = "Costs and bounds are for the full failure distribution."
    return tabled("The paper’s algorithm, as its Tables 4 and 5", solves, "algorithm", columns, note)


def _penalty_lines(rows: pd.DataFrame, column: str, title: str) -> ReportFigure:
    """A line for each budget, against the penalty."""
    figure, axes = new_figure(title, 3.6)
    keys = []
    for i, (budget, line) in enumerate(rows.groupby("budget")):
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
