"""What a report is made of, before it becomes a page. All text here is plain: the page escapes it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal

from ..network.wording import between, money, money_apart, number, ranged

if TYPE_CHECKING:
    import pandas as pd

    from .charts.style import ReportFigure
    from .views import NetworkView

MOST_VALUES = 80_000
"""The values that one table may put on the page, so that a million replications do not stall a browser."""


@dataclass(frozen=True)
class Headline:
    label: str
    value: str
    kind: Literal["exact", "bound", "estimate", "rough"]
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
    text: Callable[[Any], str]
    """The text for a row, whose fields are attributes. In a numeric column, a second line is set small."""
    unit: str = ""
    numeric: bool = True


@dataclass(frozen=True)
class PageTable:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]
    note: str
    folded: bool = False
    """Whether it is closed until the reader opens it."""


@dataclass(frozen=True)
class Explorer:
    """The network, to be explored. Print, and a reader without scripts, get `still` in its place."""

    still: Chart
    designs: Mapping[str, Sequence[NetworkView]]
    """By the name that the reader chooses it by, a view for each period."""
    shown: str
    facts: Mapping[str, Sequence[tuple[str, str]]] = field(default_factory=dict)
    """By place, what the result knows of it beyond the views."""
    drill: Mapping[str, pd.DataFrame] | None = None
    """The tables of a drill to play."""


Block = Chart | PageTable | Explorer | str
"""A string is a paragraph."""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class PageContents:
    title: str
    answer: Sequence[str]
    headlines: Sequence[Headline]
    sections: Sequence[Section]
    opening: int | None = None
    """How many sentences of the answer stand above the headlines, if not all."""

    @property
    def blocks(self) -> list[Block]:
        return [block for section in self.sections for block in section.blocks]

    @property
    def charts(self) -> list[Chart]:
        blocks = (block.still if isinstance(block, Explorer) else block for block in self.blocks)
        return [block for block in blocks if isinstance(block, Chart)]


def measured(label: str, value: float, low: float, high: float, *, exact: bool, detail: str = "") -> Headline:
    """An exact figure, or an estimate with its interval."""
    if exact:
        return Headline(label, number(value), "exact", detail)
    return Headline(label, number(value), "estimate", "; ".join(filter(None, [between(low, high), detail])))


def priced(
    label: str, value: float, low: float, high: float, *, currency: str | None, exact: bool, detail: str = ""
) -> Headline:
    """As `measured`, for money."""
    if exact:
        return Headline(label, money(value, currency), "exact", detail)
    middle, *ends = money_apart([value, low, high]) if math.isfinite(high - low) else [money(value)]
    interval = f"95\u00a0% interval {' to '.join(ends)}" if ends else between(low, high)
    figure = f"{middle}\u00a0{currency}" if currency else middle
    return Headline(label, figure, "estimate", "; ".join(filter(None, [interval, detail])))


def words(heading: str, text: Callable[[Any], str]) -> Column:
    return Column(heading, text, numeric=False)


def amount(heading: str, name: str, unit: str = "", worded: Callable[[float], str] = number) -> Column:
    return Column(heading, lambda row: worded(getattr(row, name)), unit)


def estimate(heading: str, name: str, unit: str = "", worded: Callable[[float], str] = number) -> Column:
    """A figure above its interval, whose ends are in NAME_low and NAME_high."""
    fields = attrgetter(name, f"{name}_low", f"{name}_high")
    return Column(heading, lambda row: ranged(*fields(row), worded=worded), unit)  # type: ignore[misc]


def tabled(
    title: str, table: pd.DataFrame, file: str, columns: Sequence[Column], note: str = "", *, folded: bool = False
) -> list[Block]:
    """Rows of a saved table, as they read on the page; nothing where there are none."""
    most = MOST_VALUES // max(len(columns), 1)
    rows = [[column.text(row) for column in columns] for row in table.head(most).itertuples(index=False)]
    cut = f"These are the first {most:,} of {len(table):,} rows." * (len(table) > most)
    note = " ".join(filter(None, [note, cut, file and f"Data: {file}.csv."]))
    return [PageTable(title, columns, rows, note, folded)] if rows else []


def year_column(table: pd.DataFrame) -> list[Column]:
    """Nothing, for a table without years."""
    dated = "year" in table and table["year"].notna().any()
    return [words("Year", lambda row: f"{row.year:.0f}")] if dated else []
