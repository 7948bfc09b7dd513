"""What a report is made of, before it becomes a page. All text here is plain: the page escapes it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal

from ..network.wording import between, number, ranged

if TYPE_CHECKING:
    import pandas as pd

    from .charts.style import ReportFigure

MOST_ROWS = 20


@dataclass(frozen=True)
class Headline:
    label: str
    value: str
    kind: Literal["exact", "bound", "estimate"]
    detail: str = ""


@dataclass(frozen=True)
class Chart:
    name: str
    """Saved as figures/NAME.png."""
    figure: ReportFigure
    caption: str
    """How to read it, and whether its numbers are exact, bounds or estimates."""


@dataclass(frozen=True)
class Column:
    heading: str
    cell: Callable[[Any], str]
    """The text for a row, whose fields are attributes. In a numeric column, a second line is set small."""
    unit: str = ""
    numeric: bool = True


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]
    note: str


Block = Chart | Table | str
"""A string is a paragraph."""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Contents:
    title: str
    answer: Sequence[str]
    headlines: Sequence[Headline]
    sections: Sequence[Section]

    @property
    def charts(self) -> list[Chart]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Chart)]


def measured(label: str, value: float, low: float, high: float, *, exact: bool, detail: str = "") -> Headline:
    """An exact figure, or an estimate with its interval."""
    if exact:
        return Headline(label, number(value), "exact", detail)
    return Headline(label, number(value), "estimate", "; ".join(filter(None, [between(low, high), detail])))


def words(heading: str, cell: Callable[[Any], str]) -> Column:
    return Column(heading, cell, numeric=False)


def amount(heading: str, field: str, unit: str = "", worded: Callable[[float], str] = number) -> Column:
    return Column(heading, lambda row: worded(getattr(row, field)), unit)


def estimate(heading: str, field: str, unit: str = "", worded: Callable[[float], str] = number) -> Column:
    """A figure above its interval, whose ends are in FIELD_low and FIELD_high."""
    fields = attrgetter(field, f"{field}_low", f"{field}_high")
    return Column(heading, lambda row: ranged(*fields(row), worded=worded), unit)  # type: ignore[misc]


def excerpt(
    title: str, table: pd.DataFrame, file: str, columns: Sequence[Column], note: str = "", most: int = MOST_ROWS
) -> list[Block]:
    """The first rows of a saved table, as they read on the page; nothing for an empty one."""
    rows = [[column.cell(row) for column in columns] for row in table.head(most).itertuples(index=False)]
    shown = f"{most} of {len(table):,} shown. Data:" if len(table) > most else "Data:"
    return [Table(title, columns, rows, f"{note} {shown} {file}.csv.".strip())] if rows else []
