"""Cells as they were found in a file, and which file or sheet holds which table."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import Any, NamedTuple

from ...limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from ...names import keyword
from ...schema.findings import Finding, Findings, shown
from ...schema.schemas import OPTIONAL_TABLES, TABLE_NAMES
from .prose import Clarity, units_in

TITLE_ROWS = 50
"""The header is looked for among this many rows that are not empty."""

_TABLE_CALLED = {name: name for name in TABLE_NAMES} | {
    "zone": "zones",
    "facility": "facilities",
    "lane": "lanes",
    "carrier": "carriers",
    "ratecard": "carriers",
    "setting": "settings",
    "risk": "risks",
    "chemistry": "chemistries",
    "distance": "distances",
    "product": "products",
    "process": "processes",
}
NOTE_WORDS = ("note", "comment", "remark", "description", "meaning", "source", "guide", "readme", "备注", "说明")


class Unusable(NamedTuple):
    """A cell that holds neither a name nor a number."""

    text: str
    cause: str
    fix: str

    def __str__(self) -> str:
        return self.text


class Percent(float):
    """A number in a cell that is formatted as a percentage."""

    def __format__(self, spec: str) -> str:
        return f"{self * 100:.12g}%"


class Merge(NamedTuple):
    """A merged range of a workbook. Columns count from 0."""

    label: str
    columns: range
    rows: range


Row = tuple[int, Sequence[Any]]
"""Its number in the file, and its cells."""


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, each with its number. A cell is None, stripped text, a number or Unusable."""

    file: str
    rows: list[Row] = field(default_factory=list)
    delimiter: str | None = None
    merges: Mapping[int, Sequence[Merge]] = field(default_factory=dict)
    """By row, the ranges that cover several columns. The value stands in the first of them."""
    fault: Finding | None = None
    """Why it could not be read."""
    name: str = ""
    """The name of the sheet, or of the file without its suffix."""
    formats: Mapping[tuple[int, str], Sequence[int]] = field(default_factory=dict)
    """By column and number format, the rows of a workbook whose numbers have that format."""
    comments: Mapping[tuple[int, int], str] = field(default_factory=dict)
    """By row and column, the comments that are attached to the cells of a workbook."""


class TooLarge(Exception):
    def finding(self, file: str) -> Finding:
        return Finding(f"has more than {self}, which is the limit for one table.", file=file)


def cell_at(row: Sequence[Any], column: int) -> Any:
    return row[column] if column < len(row) else None


def filled_rows(rows: Iterable[Row]) -> list[Row]:
    """Drops the empty rows, and raises TooLarge as soon as a limit is passed."""
    kept, cells = [], 0
    for number, row in rows:
        cells += len(row)
        if len(row) > MAX_COLUMNS and any(cell is not None for cell in row[MAX_COLUMNS:]):
            raise TooLarge(f"{MAX_COLUMNS} columns")
        if row.count(None) < len(row):
            kept.append((number, row))
        if len(kept) > MAX_ROWS or cells > MAX_CELLS:
            require_size(len(kept), cells)
    return kept


def require_size(rows: int, cells: int) -> None:
    """`rows` includes the header and any title."""
    if rows > MAX_ROWS + TITLE_ROWS:
        raise TooLarge(f"{MAX_ROWS:,} rows")
    if cells > MAX_CELLS:
        raise TooLarge(f"{MAX_CELLS:,} cells")


def is_note(title: str) -> bool:
    return title.startswith("#") or any(word in keyword(title) for word in NOTE_WORDS)


def likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, keyword(one), keyword(other)).ratio()


def find_tables(titles: dict[str, str], noun: str, findings: Findings) -> dict[str, str]:
    """Which file or sheet holds each table. `titles` gives, for each, the part of its name that counts."""
    found: dict[str, str] = {}
    for file, title in titles.items():
        table = _TABLE_CALLED.get(keyword(title))
        if table in found and table in OPTIONAL_TABLES:
            kept, other = sorted((found[table], file), key=lambda name: keyword(titles[name]) != table)
            findings.warn(Finding(f"The {noun} '{shown(other)}' is ignored; the {table} come from '{shown(kept)}'."))
            found[table] = kept
        elif table in found:
            both = f"'{shown(found[table])}' and '{shown(file)}' both claim to be the {table} table."
            findings.error(Finding(both, "Remove or rename one."))
        elif table:
            found[table] = file
    for file, title in titles.items():
        if table := _table_with_unit(title):
            found.setdefault(table, file)
    missing = [table for table in TABLE_NAMES if table not in found and table not in OPTIONAL_TABLES]
    misspelt = set()
    for file, title in titles.items():
        if keyword(title) in _TABLE_CALLED or is_note(title) or file in found.values():
            continue
        near = [table for table in missing if _resembles(title, table)]
        if near:
            misspelt.add(table := max(near, key=lambda name: likeness(title, name)))
            fix = f"Call it '{table}' to use it, or put 'notes' in its name to leave it out."
            findings.error(Finding(f"The {noun} '{shown(file)}' is not the name of a table.", fix))
        else:
            meant = (table for name, table in _TABLE_CALLED.items() if _resembles(title, name))
            added = next((table for table in meant if table in OPTIONAL_TABLES and table not in found), None)
            fix = f"If it is the {added} table, call it '{_called(added, noun)}'." if added else ""
            findings.warn(Finding(f"The {noun} '{shown(file)}' is not one of the tables, so it is ignored.", fix))
    absent = set(missing) - misspelt
    for table in ("zones", "facilities", "settings"):
        if table in absent:
            findings.error(Finding(f"The {table} table is missing.", f"Add a {noun} called '{_called(table, noun)}'."))
    if {"lanes", "carriers"} <= absent:
        fix = f"Add a {noun} called '{_called('lanes', noun)}', or a rate card called '{_called('carriers', noun)}'."
        findings.error(Finding("The lanes table is missing.", fix))
    return found


def _table_with_unit(title: str) -> str | None:
    """The table that a name such as `distances (miles)` or `supply_kt` is for."""
    name, *rest = re.split(r"[\s_(\[（-]+", title.strip(), maxsplit=1)
    is_unit = any(clarity is Clarity.PLAIN for _, clarity, _ in units_in("".join(rest), ()))
    return _TABLE_CALLED.get(keyword(name)) if is_unit and not is_note(title) else None


def _resembles(title: str, table: str) -> bool:
    return table in keyword(title) or likeness(title, table) >= 0.75


def _called(table: str, noun: str) -> str:
    return f"{table}.csv" if noun == "file" else table
