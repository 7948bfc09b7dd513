"""Finding a table's header, and which column holds which field."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from ...limits import MAX_COLUMNS
from ...names import keyword
from ...schema.fields import Field, Holds, columns_of
from ...schema.numerals import CURRENCY_OF, read_numeral
from ...schema.problems import Problem, Problems, shown
from .sheet import TITLE_ROWS, Sheet, is_note, likeness

_WITH_UNIT = re.compile(r"(.+?)[ _]*(?:[(\[（](.*)[)\]）]|(?:in )?([%$€£¥]))", re.DOTALL)
_FILLER = {"per", "in", "optional", "required", "decimal", "deg", "n", "e", "fraction", "share", "packs", "units"}
_SAMPLED_ROWS = 200


class Title(NamedTuple):
    """A header, or a setting's name, with what any unit after it says."""

    field: Field
    percent: bool = False
    currency: str | None = None
    foreign_unit: str | None = None


@dataclass
class Header:
    at: int
    """Its position in `Sheet.rows`."""
    columns: dict[str, tuple[int, Title]] = field(default_factory=dict)
    notes: list[int] = field(default_factory=list)
    """The columns that are passed over without a word."""
    refused: set[str] = field(default_factory=set)
    """Fields whose column is missing or misspelt, so that their cells need no complaint of their own."""


def read_title(text: str, fields: Iterable[Field], aliases: bool = False) -> Title | None:
    called = {keyword(name): f for f in fields for name in (f.aliases if aliases else (f.name,))}
    split = _WITH_UNIT.fullmatch(text[:200].strip())
    unit = (split[2] or split[3] or "").strip() if split else ""
    if keyword(text) in called and (keyword(unit) or not unit):
        return Title(called[keyword(text)])
    if not split or keyword(split[1]) not in called:
        return None
    found = called[keyword(split[1])]
    if found.holds is Holds.SHARE and unit.casefold().removeprefix("in ") in ("%", "percent", "per cent"):
        return Title(found, percent=True)
    words = re.findall(r"[^\s/,\-–]+", unit.upper())
    currencies = [CURRENCY_OF[word] for word in words if word in CURRENCY_OF and found.holds is Holds.MONEY]
    allowed = _FILLER | set(re.findall(r"\w+", f"{found.unit} {found.name.replace('_', ' ')}".casefold()))
    rest = {word.casefold() for word in words if not (currencies and word in CURRENCY_OF)}
    if found.holds is Holds.MONEY and "per" in found.unit:
        allowed |= {"unit"}
    if rest <= allowed | {"°"} or not found.is_number:
        return Title(found, currency=currencies[0] if currencies else None)
    return Title(found, foreign_unit=unit)


def header_score(row: Sequence[Any], table: str) -> int:
    """How many of the table's columns the row names."""
    titles = [cell for cell in row[:MAX_COLUMNS] if isinstance(cell, str) and len(cell) < 200]
    return len({keyword(re.split(r"[(\[（]", title)[0]) for title in titles} & _keywords(table))


@cache
def _keywords(table: str) -> frozenset[str]:
    return frozenset(keyword(name) for f in columns_of(table) for name in (f.name, *f.aliases))


def find_header(sheet: Sheet, table: str, fields: Sequence[Field], problems: Problems) -> Header | None:
    scores = [header_score(row, table) for _, row in sheet.rows[:TITLE_ROWS]]
    if not any(scores):
        wanted = ", ".join(f.name for f in fields if f.required)
        problems.error(Problem("has no header row.", f"Put these column names above the data: {wanted}.", sheet.file))
        return None
    header = Header(scores.index(max(scores)))
    number, cells = sheet.rows[header.at]

    def complain(title: str | None, cause: str, fix: str) -> Problem:
        return Problem(cause, fix, sheet.file, number if number > 0 else None, value=title and shown(title))

    unknown = {i: "" if cell is None else str(cell) for i, cell in enumerate(cells)}
    for aliases in (False, True):
        sought = [f for f in fields if f.name not in header.columns]
        for i, text in list(unknown.items()):
            title = read_title(text, sought, aliases)
            if title and not title.foreign_unit:
                del unknown[i]
                if title.field.name in header.columns:
                    problems.error(complain(text, f"is a second {title.field.name} column.", "Keep only one."))
                header.columns.setdefault(title.field.name, (i, title))
    missing = [f for f in fields if f.name not in header.columns]
    body = [row for _, row in sheet.rows[header.at + 1 : header.at + 1 + _SAMPLED_ROWS]]
    unknown |= dict.fromkeys(range(len(cells), 0 if sheet.delimiter else max(map(len, body), default=0)), "")
    for i, text in unknown.items():
        values = [row[i] for row in body if i < len(row) and row[i] is not None]
        title = read_title(text, missing) or read_title(text, missing, aliases=True)
        if title:
            header.refused.add(title.field.name)
            problems.error(complain(text, *foreign_unit_words(title)))
        elif is_note(text) or keyword(text) in ("unit", "units") or (not text and not values):
            header.notes.append(i)
        elif meant := _meant(text, values, missing, fields):
            header.refused.add(meant.name)
            cause = "is not a known column." if text else f"Column {i + 1} has values but no header."
            fix = f"If it means {meant.name}, call it that. If it is only a note, put 'notes' in its header."
            problems.error(complain(text or None, cause, fix))
        elif text and not text.startswith("Unnamed: 0"):
            problems.warn(complain(text, "is not a known column, so it is ignored.", ""))
        elif i > 0:  # an unnamed first column is the index that pandas writes
            problems.warn(complain(None, f"Column {i + 1} has no header, so it is ignored.", ""))
    for f in missing:
        if f.required and f.name not in header.refused:
            header.refused.add(f.name)
            problems.error(complain(None, f"The column {f.name} is missing.", f"Add it. {f.meaning}"))
    return header


def foreign_unit_words(title: Title) -> tuple[str, str]:
    fix = f"Convert the values to that unit and call it {title.field.name}."
    return f"names a unit that is not converted; the unit here is: {title.field.unit}.", fix


def _meant(text: str, values: list[Any], missing: list[Field], fields: Sequence[Field]) -> Field | None:
    """The field that an unknown column was probably meant to be, judging by its header and its values."""
    nearest = max(missing or fields, key=lambda f: likeness(text, f.name))
    if missing and likeness(text, nearest.name) >= 0.75:
        return nearest
    numbers = [_rough_number(value) for value in values]
    numeric = bool(values) and None not in numbers
    for f in sorted(missing, key=lambda f: -likeness(text, f.name)):
        if numeric and any(stem in keyword(text) for stem in f.stems):
            return f
        if f.choices and values and {keyword(str(value)) for value in values} <= {keyword(c) for c in f.choices}:
            return f
    for f in missing:
        if f.holds is Holds.SHARE and numeric and all(0 <= n <= 1 for n in numbers) and any(n % 1 for n in numbers):  # type: ignore[operator]
            return f
    return next((f for f in fields if likeness(text, f.name) >= 0.93 and not re.search(r"[0-9]$", text)), None)


def _rough_number(cell: Any) -> float | None:
    if not isinstance(cell, str):
        return cell if isinstance(cell, int | float) else None
    numeral = read_numeral(cell)
    return numeral and min(n for n in numeral[:2] if isinstance(n, float))
