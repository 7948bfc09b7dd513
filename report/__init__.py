"""Figures, the report page and the results folder."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..network.result import Result

from ..network.arguments import checking_arguments
from .loading import SavedResult, load
from .saving import save
from .source import ReportSource

__all__ = ["SavedResult", "figures", "load", "save"]


@checking_arguments
def figures(result: Result) -> dict[str, Figure]:
    """The figures of a result's report, by the names of their PNG files. Your own matplotlib settings are untouched."""
    from .pages.composing import compose

    return {chart.name: chart.figure for chart in compose(ReportSource(result)).charts}
