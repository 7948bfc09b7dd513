"""Gathering every text of a sheet that may state a unit."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from enum import StrEnum
from typing import Any, NamedTuple

from ...names import PLACEHOLDERS, folded, is_total
from ...schema.fields import Field
from ...schema.findings import shown
from ...schema.guide import without_help
from ...schema.tables import REFUSED
from ...schema.units import Unit, read_unit
from .comments import has_digits_only
from .headers import Header
from .sheet import Row, Sheet, cell_at

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^-\]]*)[^\]]*\]|\[[^\]]*\]|[_*].|General|E[-+]|([^0-9#?.,@()+-])')
_SPLIT_THOUSANDS = re.compile(r"(?<=[0-9]), (?=000)")
_NO_FIGURE = re.compile(r"000|20[0-9]{2}")
"""What a comma may split off a sentence, as in "in 1,000" or "May, 2027"."""
_NOTE_LENGTHS = range(4, 80)
"""A shorter cell may be a code, such as MI for Michigan, and a longer one says more than a unit."""


class RemarkPlace(StrEnum):
    """Where in a sheet a text stands."""

    HEADER = "header"
    UNIT_ROW = "row of units"
    UNIT_COLUMN = "column of units"
    CELL = "cell"
    NUMBER_FORMAT = "number format"
    NAME = "table's name"
    TITLE = "title"
    FOOTNOTE = "footnote"
    COMMENT = "comment"
    NOTE = "notes"


class Remark(NamedTuple):
    """A text that may state a unit, and the cells that it is about."""

    text: str
    placement: RemarkPlace
    row: int | None
    """The number of the row in which it stands."""
    unit: Unit | None = None
    """None for free text, in which a unit has to be looked for."""
    rows: Sequence[int] = ()
    """The rows that it is about. If there are none, it is about all."""
    column: int | None = None
    field: Field | None = None
    """The field that it is about, where that is not told by `column`."""
    partial: bool = False
    """Whether its place suggests that it is about only some of those cells."""


def remarks_of(sheet: Sheet, header: Header, rows: Sequence[Row]) -> Iterator[Remark]:
    """`rows` are those that hold data."""
    yield Remark(sheet.name, RemarkPlace.NAME, None)
    yield from _in_header(sheet, header)
    yield from _around_data(sheet, header, rows)
    yield from _beside_data(header, rows)
    yield from _in_workbook(sheet, header, {number for number, _ in rows})


def _in_header(sheet: Sheet, header: Header) -> Iterator[Remark]:
    titles = dict(header.columns.values()) | {i: title for i, (_, title) in header.across.items()}
    for i, cell in enumerate(header.cells):
        text = "" if cell is None else shown(cell)
        if i in titles and titles[i].field.is_number:
            if titles[i].unit != Unit():
                yield Remark(text, RemarkPlace.HEADER, header.number, titles[i].unit, column=i)
            if unit := header.unit_row.get(i):
                yield Remark(unit, RemarkPlace.UNIT_ROW, sheet.rows[header.at][0], read_unit(unit), column=i)
        elif i in titles or i in header.notes or is_total(text):
            yield Remark(text, RemarkPlace.HEADER, header.number, partial=is_total(text))


def _around_data(sheet: Sheet, header: Header, rows: Sequence[Row]) -> Iterator[Remark]:
    """The titles, the footnotes and the comments, but no row of data that was commented out.

    In a wide table, a row with only one cell gives no value, and so it counts as a footnote.
    """
    first = min(header.used, default=0)
    data = {number for number, row in rows if not header.across or row.count(None) < len(row) - 1}
    for at, (number, row) in enumerate(sheet.rows):
        if number in data or number == header.number or at == header.at or row == header.cells:
            continue
        cells = [cell for cell in row if cell is not None]
        text = _SPLIT_THOUSANDS.sub(",", ", ".join(map(str, cells)))
        if at < header.at:
            over_one_column = not header.across and all(cell is None for cell in row[: first + 1])
            yield Remark(text, RemarkPlace.TITLE, number, partial=over_one_column)
        elif not any(has_digits_only(cell) and not _NO_FIGURE.fullmatch(str(cell)) for cell in cells):
            yield Remark(text, RemarkPlace.COMMENT if text.startswith("#") else RemarkPlace.FOOTNOTE, number)


def _beside_data(header: Header, rows: Sequence[Row]) -> Iterator[Remark]:
    for column, field in header.unit_columns.items():
        for cell, numbers in _rows_by_cell(rows, column).items():
            if folded(text := shown(cell)) not in PLACEHOLDERS:
                yield Remark(text, RemarkPlace.UNIT_COLUMN, numbers[0], read_unit(text), numbers, field=field)
    for column in (*header.notes, *header.ignored):
        for cell, numbers in _rows_by_cell(rows, column).items():
            if isinstance(cell, str) and len(cell) in _NOTE_LENGTHS:
                yield Remark(cell, RemarkPlace.NOTE, numbers[0], rows=numbers, partial=column in header.ignored)


def _rows_by_cell(rows: Sequence[Row], column: int) -> dict[Any, list[int]]:
    numbers = defaultdict(list)
    for number, row in rows:
        if (cell := cell_at(row, column)) is not None and cell is not REFUSED:
            numbers[cell].append(number)
    return numbers


def _in_workbook(sheet: Sheet, header: Header, data: set[int]) -> Iterator[Remark]:
    used = set(header.used)
    numeric = {i for i, title in header.columns.values() if title.field.is_number} | set(header.across)
    for (column, style), formatted in sheet.formats.items():
        numbers = [number for number in formatted if number in data]
        if column in numeric and numbers and (unit := _unit_of_format(style)) != Unit():
            yield Remark(style, RemarkPlace.NUMBER_FORMAT, numbers[0], unit, numbers, column)
    for (number, column), text in sheet.comments.items():
        if number < header.number:
            yield Remark(text, RemarkPlace.COMMENT, number)
        elif column in used and (number in data or number == header.number):
            yield Remark(
                without_help(text), RemarkPlace.COMMENT, number, None, [number] if number in data else [], column
            )


def _unit_of_format(style: str) -> Unit:
    """A format such as `0 "t"` labels a number. Each comma at the end of the digits divides what is shown by 1,000."""
    positive = style.partition(";")[0]
    label = "".join("".join(parts) for parts in _LITERAL.findall(positive))
    commas = re.search(r"[0#?](,+)(?![0#?,])", positive)
    if not commas:
        return read_unit(label)
    unit = read_unit(re.sub(r"(?i)\bmm?\b", " million", label))
    is_labelled = unit.scale or (unit.measure and unit.measure != "units")
    return unit._replace(scale=Decimal(unit.scale or 1) / 1000 ** len(commas[1]) if is_labelled else 1)
