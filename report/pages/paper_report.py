"""What the report says about the paper's experiments."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ...network.wording import budget_words, file_stems, number, percent
from ..charts.comparison_charts import heat_map, penalty_lines
from ..charts.lettering import Lettering
from ..contents import Block, Chart, Contents, Headline, Section, amount, excerpt, words

if TYPE_CHECKING:
    from ...experiments.paper_study.result import PaperStudy

CITATION = (
    "Yin, Zhang, Wang, Guo, Qian and Kamran, “Optimizing Sustainable and Resilient Electric Vehicle Battery Recycling "
    "Network: Insights from Fourth-Party Logistics”, Sustainability 2025, 17(21), 9872. Every number here is our own, "
    "and the bundled cases are synthetic."
)


def paper_report(study: PaperStudy, label: Lettering) -> Contents:
    tables = study.tables()
    claims = [
        words("Claim", lambda row: row.statement),
        words("Case", lambda row: row.case),
        words("Holds", lambda row: "Yes" if row.holds else "No"),
        words("What we measure", lambda row: row.measured),
    ]
    sections = [Section("The claims", [CITATION, *excerpt("", tables["claims"], "claims", claims, most=60)])]
    headlines, stems = [], file_stems(study.comparisons)
    for name, cells in tables["grid"].groupby("case", sort=False):
        solves = tables["algorithm"][tables["algorithm"]["case"] == name] if "algorithm" in tables else pd.DataFrame()
        sections.append(Section(name, [*_grid(label(name, 20), stems[name], cells), *_solves(solves)]))
        detail = f"over {len(cells)} budgets and penalties"
        headlines.append(Headline(f"Largest gap on {name}", percent(cells["gap"].max()), "bound", detail))
    return Contents("The paper’s experiments", study.summary(), headlines, sections)


def _grid(case: str, stem: str, cells: pd.DataFrame) -> list[Block]:
    reading = "Each line is a budget, and lines coincide where the larger found nothing better."
    lines = [
        Chart(f"{stem}_{column}", penalty_lines(cells, column, f"{case}: {what} against the penalty"), caption)
        for column, what, caption in (
            ("total_cost", "expected cost", f"As the paper’s Figure 3. {reading}"),
            ("penalty_cost", "expected penalty cost", f"As the paper’s Figure 4. {reading}"),
        )
    ]
    grids = [
        heat_map(cells, column, f"{case}: {what}, as the paper’s Table {table}", f"{stem}_{column}_heat_map")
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
    return excerpt("The paper’s algorithm, as its Tables 4 and 5", solves, "algorithm", columns, note)
