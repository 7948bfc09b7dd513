"""Writing tables as CSV files and workbooks in which text stays text and numbers keep every digit."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...errors import InputError
from ..atomic import replacing, write_text

if TYPE_CHECKING:
    import pandas as pd

Rows = Iterable[Sequence[Any]]
"""The header, then the data. None is an empty cell."""

# Where lists are separated by semicolons or tabs, a spreadsheet starts a new field in the middle of one of ours.
_FIELD_START = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?:['"]|[^\S\t\r\n])*+[=+\-@]"""
_UNGUARDED = re.compile(rf"{_FIELD_START}(?={_FORMULA})|^(?='*[\t\r])")
_GUARD = re.compile(rf"{_FIELD_START}'(?={_FORMULA})|^'(?='*[\t\r])")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_SHEET_ROWS = 1_048_576
_SHEET_NAME_LENGTH = 31


def write_csv(table: pd.DataFrame, path: str | Path) -> None:
    write_csv_rows(_rows_of(table), Path(path))


def write_workbook(tables: Mapping[str, pd.DataFrame], path: str | Path) -> None:
    """One sheet for each table."""
    for name, table in tables.items():
        if len(table) >= _SHEET_ROWS:
            raise InputError(f"The table '{name}' has {len(table):,} rows, more than a sheet holds. Save it as CSV.")
    write_workbook_rows({name: _rows_of(table) for name, table in tables.items()}, Path(path))


def guard_formula(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet in any locale would run as a formula."""
    return _UNGUARDED.sub("'", text)


def unguard_formula(text: str) -> str:
    return _GUARD.sub("", text) if "'" in text else text


def write_csv_rows(rows: Rows, path: Path) -> None:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerows([guard_formula(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    text = buffer.getvalue()
    # Excel needs the byte-order mark to show anything but ASCII, and scripts are better off without it.
    write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")


def write_workbook_rows(sheets: Mapping[str, Rows], path: Path, help_for: Mapping[tuple[str, str], str] = {}) -> None:
    """`help_for` holds, by sheet and column, a note that shows when the pointer is over the header."""
    from openpyxl import Workbook
    from openpyxl.comments import Comment
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    with replacing(path) as draft, draft.open("wb") as file:
        book = Workbook(write_only=True)
        for name, rows in (sheets or {"empty": []}).items():
            sheet = book.create_sheet(re.sub(r"[\\/*?:\[\]]", "-", name)[:_SHEET_NAME_LENGTH])
            sheet.freeze_panes = "A2"
            header, *body = list(rows) or [[]]
            # Without a declared size, some readers go through the whole sheet once more to find it.
            sheet.calculate_dimension = partial(str, f"A1:{get_column_letter(len(header) or 1)}{len(body) + 1}")
            for i, column in enumerate(zip(header, *body[:200], strict=True), start=1):
                longest = max(len(cell) if isinstance(cell, str) else 10 for cell in column)
                sheet.column_dimensions[get_column_letter(i)].width = min(longest + 3, 110)
            titles = [_cell(sheet, str(title)) for title in header]
            for cell, title in zip(titles, header, strict=True):
                cell.font = Font(bold=True)
                if (name, title) in help_for:
                    cell.comment = Comment(help_for[name, title], "evbnet", height=140, width=320)
            sheet.append(titles)
            for row in body:
                sheet.append([_cell(sheet, value) for value in row])
        book.save(file)


def _cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if value is None or isinstance(value, int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        cell = WriteOnlyCell(sheet, repr(value))  # given the float, openpyxl would drop its 17th digit
        cell.data_type = "n"
    else:
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub(lambda found: f"_x{ord(found.group()):04X}_", str(value)))
        cell.data_type = "s"
    return cell


def _rows_of(table: pd.DataFrame) -> Iterator[Sequence[Any]]:
    yield [str(column) for column in table.columns]
    for row in table.astype(object).where(table.notna(), None).itertuples(index=False, name=None):
        yield [_plain(cell) for cell in row]


def _plain(cell: Any) -> Any:
    """NumPy's scalars as Python's, and anything that is not a number as text."""
    cell = cell.item() if hasattr(cell, "item") and getattr(cell, "ndim", 0) == 0 else cell
    return cell if cell is None or isinstance(cell, int | float) else str(cell)
