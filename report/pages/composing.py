"""Choosing and building the report for a result."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from typing import Any

from ...network.result import Result
from ...network.wording import heading
from ..charts.lettering import Lettering
from ..charts.style import styled
from ..contents import Contents, Section, excerpt, words
from .comparison_report import comparison_report
from .design_report import evaluation_report, solution_report
from .outage_report import drill_report, stress_report
from .paper_report import paper_report
from .validation_report import run_report, validation_report

# By name, so that reporting on a solve does not have to load the simulator.
REPORTS: dict[str, Callable[[Any, Lettering], Contents]] = {
    "Evaluation": evaluation_report,
    "Solution": solution_report,
    "Validation": validation_report,
    "Run": run_report,
    "DrillResult": drill_report,
    "StressResult": stress_report,
    "Comparison": comparison_report,
    "PaperStudy": paper_report,
}

log = logging.getLogger(__name__)


def compose(result: Result) -> tuple[Contents, dict[str, str]]:
    """The report, and the marks that its figures show in place of text that no installed font can draw."""
    report = next((REPORTS[kind.__name__] for kind in type(result).__mro__ if kind.__name__ in REPORTS), _plain_report)
    label = Lettering(_texts(result))
    with styled(label.families):
        contents = report(result, label)
    if label.stand_ins:
        log.warning(
            "No installed font can draw some names, so the figures show numbers, such as %s for %s. report.html has "
            "the key. For Chinese, install Noto Sans CJK.",
            *reversed(next(iter(label.stand_ins.items()))),
        )
    return contents, label.stand_ins


def _plain_report(result: Result, label: Lettering) -> Contents:
    """For a result that has no figures, such as a check."""
    sections = []
    for name, table in result.tables().items():
        columns = [words(heading(str(title)), lambda row, i=i: str(row[i])) for i, title in enumerate(table.columns)]  # type: ignore[misc]
        sections.append(Section(heading(name), excerpt("", table.astype(object).fillna(""), name, columns)))
    return Contents(type(result).__name__, result.summary(), [], sections)


def _texts(result: Any) -> Iterator[str]:
    """Everything that a user wrote and a figure might show."""
    yield from result.summary()
    if (case := result.case) is not None:
        yield case.name
        yield from (place.name for place in (*case.zones, *case.facilities))
        yield from {lane.carrier for lane in case.lanes}
    for table in result.tables().values():
        for _, column in table.select_dtypes(exclude=["number", "bool"]).items():
            yield from map(str, column.unique())
