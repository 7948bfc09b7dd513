"""Sorting a sheet's cells into one column for each field."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...limits import MAX_ROWS
from ...schema.fields import SETTINGS, TABLES, Field
from ...schema.problems import Problem, Problems, shown
from ...schema.tables import REFUSED, Table
from .headers import Header, Title, find_header, foreign_unit_words, read_title
from .sheet import Sheet, TooLarge

_SETTING_NAMES = [setting.name for setting in SETTINGS]
_SPLIT_NUMBER = re.compile(r"[0-9],[0-9]")
_COMMA_NUMBER = re.compile(r"[0-9]{1,3},[0-9]{3}(\.[0-9]+)?|0,[0-9]+")

Row = tuple[int, Sequence[Any]]


class LaidOut(NamedTuple):
    """A table whose columns still hold cells, not values."""

    table: Table
    titles: dict[str, Title]
    delimiter: str | None


def lay_out(sheet: Sheet, name: str, fields: Sequence[Field], problems: Problems) -> LaidOut | None:
    """None if the sheet cannot be understood at all."""
    if not sheet.rows:
        if name in ("lanes", "carriers"):
            problems.warn(Problem("is empty, without even a header, and gives no lanes.", file=sheet.file))
            return LaidOut(Table(name, sheet.file, {f.name: [] for f in TABLES[name]}, []), {}, sheet.delimiter)
        problems.error(Problem("is empty.", "It needs a header row with the data below it.", sheet.file))
        return None
    header = find_header(sheet, name, fields, problems)
    if header is None:
        return None
    rows = _data_rows(sheet, header, name, problems)
    if len(rows) > MAX_ROWS:
        problems.error(TooLarge(f"{MAX_ROWS:,} rows").problem(sheet.file))
        return None
    cells = {column: [row[i] if i < len(row) else None for _, row in rows] for column, (i, _) in header.columns.items()}
    numbers = [number for number, _ in rows]
    if name == "settings":
        return None if header.refused else _settings(sheet, numbers, cells["setting"], cells["value"], problems)
    columns = {
        f.name: cells.get(f.name) or [REFUSED if f.name in header.refused else None] * len(rows) for f in TABLES[name]
    }
    titles = {column: title for column, (_, title) in header.columns.items()}
    return LaidOut(Table(name, sheet.file, columns, numbers, written=dict(columns)), titles, sheet.delimiter)


def _data_rows(sheet: Sheet, header: Header, name: str, problems: Problems) -> list[Row]:
    """The rows below the header, without comments, repeats of the header, and rows that hold only notes."""
    titles = sheet.rows[header.at][1]
    body = sheet.rows[header.at + 1 :]
    used = [i for i, _ in header.columns.values()]
    first = min(used, default=0)
    one_length = len({len(row) for _, row in body}) == 1
    rows: list[Row] = []
    for number, row in body:
        lead = row[first] if first < len(row) else None
        if row == titles or (lead is None and all(row[i] is None for i in used if i < len(row))):
            continue
        if isinstance(lead, str) and lead.startswith("#") and _is_comment(lead, row):
            continue
        if sheet.delimiter and len(row) > len(titles) and _overflows(row, len(titles), used, one_length):
            fix = f"Put quotes round any name or number that holds {sheet.delimiter!r}, or give the column a header."
            cause = f"has {len(row)} cells, but the header has {len(titles)}."
            text = sheet.delimiter.join(cell or "" for cell in row)
            problems.error(Problem(cause, fix, sheet.file, number, value=shown(text)))
            row = [cell if i == first else REFUSED for i, cell in enumerate(row)]
        elif sheet.delimiter == "," and (split := _split_number(row, header.notes, used)):
            cause = "looks like one number that its comma has split, with the end in a column of notes."
            problems.error(
                Problem(cause, "Remove the comma, or put words in the note.", sheet.file, number, value=split)
            )
        elif name != "settings" and lead is not None and len(used) > 2 and row.count(None) == len(row) - 1:
            fix = "Fill the row in, or start it with # if it is a note."
            problems.error(Problem("is all that its row holds.", fix, sheet.file, number, value=shown(lead)))
            row = [lead if i == first and name != "lanes" else REFUSED for i in range(len(titles))]
        rows.append((number, row))
    return rows


def _is_comment(lead: str, row: Sequence[Any]) -> bool:
    """A row with numbers in it is data, since #1 is a name."""
    return row.count(None) == len(row) - 1 or (lead.startswith("# ") and not any(map(_has_digits_only, row)))


def _has_digits_only(cell: Any) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and bool(re.fullmatch(r"[0-9][0-9.,]*", cell)))


def _overflows(row: Sequence[Any], width: int, used: list[int], one_length: bool) -> bool:
    """Whether a row that is longer than its header was shifted, as by 1,200 without quotes, or only padded."""
    if any(cell is not None for cell in row[width:]):
        return True
    if one_length:
        return any(_has_digits_only(cell) for i, cell in enumerate(row) if i not in used and i > min(used))
    return bool(_SPLIT_NUMBER.search(",".join(cell or "" for cell in row)))


def _split_number(row: Sequence[Any], notes: list[int], used: list[int]) -> str | None:
    pairs = (f"{row[i - 1]},{row[i]}" for i in notes if i - 1 in used and i < len(row))
    return next(filter(_COMMA_NUMBER.fullmatch, pairs), None)


def _settings(sheet: Sheet, numbers: list[int], names: list[Any], values: list[Any], problems: Problems) -> LaidOut:
    columns: dict[str, list[Any]] = {name: [None] for name in _SETTING_NAMES}
    rows: dict[str, int] = {}
    titles = {}
    for number, name, value in zip(numbers, names, values, strict=True):
        title = None if name is None else read_title(str(name), SETTINGS)
        if name is None:
            cause, fix = f"is blank, but the row has the value '{shown(value)}'.", "Name the setting."
        elif title is None:
            cause, fix = "is not a setting.", problems.nearest(str(name), _SETTING_NAMES)
            fix += " If it is a note, start it with #." if value is None else ""
        elif title.field.name in rows:
            cause, fix = f"is already set in row {rows[title.field.name]}.", "Keep only one."
        else:
            rows[title.field.name], titles[title.field.name] = number, title
            columns[title.field.name] = [REFUSED if title.foreign_unit else value]
            if not title.foreign_unit:
                continue
            cause, fix = foreign_unit_words(title)
        problems.error(Problem(cause, fix, sheet.file, number, "setting", None if name is None else shown(name)))
    return LaidOut(Table("settings", sheet.file, columns, None, rows, dict(columns)), titles, sheet.delimiter)
