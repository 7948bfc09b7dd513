"""Choosing and building the page for a result."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from ...network.wording import counted, heading, number
from ..charts.style import styled
from ..contents import Block, Column, PageContents, Section, tabled
from ..glossary import SEE_UNIT
from ..source import ReportSource
from ..topics.comparison import comparison_page
from ..topics.design import evaluation_page, solution_page
from ..topics.drill import drill_page
from ..topics.paper import paper_page
from ..topics.stress import stress_page
from ..topics.tuning import tuning_page
from ..topics.validation import run_page, validation_page

# By name, so that reporting on a solve does not have to load the simulator.
PAGES: dict[str, Callable[[ReportSource], PageContents]] = {
    "Evaluation": evaluation_page,
    "Solution": solution_page,
    "Validation": validation_page,
    "Run": run_page,
    "DrillResult": drill_page,
    "StressResult": stress_page,
    "Comparison": comparison_page,
    "PaperStudy": paper_page,
    "Tuning": tuning_page,
}
PLAYED = {"daily_places", "daily_lanes"}
"""The explorer shows these."""
UNSAID = {"year", "day", "number", "count", SEE_UNIT}
"""Units that add nothing to a column's heading."""

log = logging.getLogger(__name__)


def compose(source: ReportSource) -> PageContents:
    """Every page ends with the result's tables, as they are saved."""
    kinds = [kind.__name__ for kind in type(source.result).__mro__]
    page = next((PAGES[kind] for kind in kinds if kind in PAGES), None)
    with styled(source.label.families):
        contents = page(source) if page else PageContents(kinds[0], source.summary, [], [])
    if source.label.stand_ins:
        log.warning(
            "No installed font can draw some names, so the figures show numbers, such as %s for %s. report.html has "
            "the key. For Chinese, install Noto Sans CJK.",
            *reversed(next(iter(source.label.stand_ins.items()))),
        )
    shown = [name for name in source.tables if name not in PLAYED]
    tables = [block for name in shown for block in _whole(source, name, folded=bool(page))]
    return replace(contents, sections=[*contents.sections, Section("All the tables", tables)])


def _whole(source: ReportSource, name: str, folded: bool) -> list[Block]:
    table = source.tables[name]
    units = source.columns["unit"][source.columns["table"] == name].tolist()

    def column(place: int, title: str) -> Column:
        unit = units[place]
        numeric = title in numbers

        def text(row: Any) -> str:
            if pd.isna(value := row[place]):
                return ""
            if isinstance(value, bool):
                return "Yes" if value else "No"
            return str(value) if not numeric else f"{value:.0f}" if unit == "year" else number(value)

        return Column(heading(title), text, unit if numeric and unit not in UNSAID else "", numeric)

    numbers = set(table.select_dtypes("number"))
    columns = [column(place, str(title)) for place, title in enumerate(table.columns)]
    return tabled(f"{heading(name)} ({counted(len(table), 'row')})", table, name, columns, folded=folded)
