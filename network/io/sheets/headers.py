"""Finding a table's header, and which column holds which field."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from ...limits import MAX_COLUMNS
from ...names import PLACEHOLDERS, folded, keyword
from ...schema.fields import Field, Holds, columns_of
from ...schema.numerals import CURRENCY_OF, QUANTITY_UNIT, read_numeral
from ...schema.problems import Problem, Problems, shown
from .sheet import TITLE_ROWS, Sheet, is_note, likeness

_WITH_UNIT = re.compile(r"(.+?)[ _]*(?:[(\[（](.*)[)\]）]|(?:in )?([%$€£¥]))", re.DOTALL)
_FILLER = {"per", "in", "optional", "required", "decimal", "deg", "n", "e", "fraction", "share", "packs", "units"}
_UNIT_ROW_LABELS = {"", "-", "unit", "units", "name", "text", "id", "单位", "einheit"}
_SAMPLED_ROWS = 200
IGNORED_IN_FORMAT_1 = "is ignored, since the settings say that this is format 1.", "To use it, set format to 2."


class Title(NamedTuple):
    """A header, or a setting's name, with what any unit after it says."""

    field: Field
    percent: bool = False
    currency: str | None = None
    foreign_unit: str | None = None
    tonnes: bool = False
    per_year: bool = False


@dataclass
class Header:
    at: int
    """Its position in `Sheet.rows`, or that of the row of units under it."""
    cells: Sequence[Any]
    columns: dict[str, tuple[int, Title]] = field(default_factory=dict)
    notes: list[int] = field(default_factory=list)
    """The columns that are passed over without a word."""
    refused: set[str] = field(default_factory=set)
    """Fields whose column is missing or misspelt, so that their cells need no complaint of their own."""
    across: dict[int, tuple[Any, Title]] = field(default_factory=dict)
    """In a wide table, by column: the year or destination that heads it, and the field that its values are of."""
    unit: int | None = None
    """The column that gives each row's unit."""

    @property
    def used(self) -> list[int]:
        return [*(i for i, _ in self.columns.values()), *self.across]


def read_title(text: str, fields: Iterable[Field], aliases: bool = False) -> Title | None:
    called = {keyword(name): f for f in fields for name in (f.aliases if aliases else (f.name,))}
    split = _WITH_UNIT.fullmatch(text[:200].strip())
    unit = (split[2] or split[3] or "").strip() if split else ""
    if keyword(text) in called and (keyword(unit) or not unit):
        return Title(called[keyword(text)])
    if not split or keyword(split[1]) not in called:
        return None
    return with_unit(called[keyword(split[1])], unit)


def with_unit(found: Field, unit: str) -> Title:
    if (found.weighable or found.name == "tonnes") and (quantity := QUANTITY_UNIT.fullmatch(unit)):
        in_tonnes = bool(quantity["tonnes"])
        if in_tonnes or (quantity["yearly"] and not with_unit(found, unit[: quantity.start("yearly")]).foreign_unit):
            return Title(found, tonnes=in_tonnes and found.weighable, per_year=bool(quantity["yearly"]))
    if found.holds is Holds.SHARE and unit.casefold().removeprefix("in ") in ("%", "percent", "per cent"):
        return Title(found, percent=True)
    words = re.findall(r"[^\s/,°\-–]+", unit.upper())
    currencies = [CURRENCY_OF[word] for word in words if word in CURRENCY_OF and found.holds is Holds.MONEY]
    allowed = _FILLER | set(re.findall(r"\w+", f"{found.unit} {found.name.replace('_', ' ')}".casefold()))
    rest = {word.casefold() for word in words if not (currencies and word in CURRENCY_OF)}
    allowed |= {"unit"} if "per" in found.unit else set()
    allowed |= {"yr"} if "year" in found.unit else set()
    allowed |= {"co2", "co₂", "co₂e"} if "CO2e" in found.unit else set()
    allowed |= {"t"} if "tonne" in found.unit else set()
    if rest <= allowed or not found.is_number:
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
    number = sheet.rows[scores.index(max(scores))][0]
    header = header_with_units(sheet, scores.index(max(scores)), fields)

    def complain(title: str | None, cause: str, fix: str) -> Problem:
        return Problem(cause, fix, sheet.file, number if number > 0 else None, value=title and shown(title))

    unknown = {i: "" if cell is None else str(cell) for i, cell in enumerate(header.cells)}
    for aliases, converted in ((False, False), (True, False), (False, True)):  # the plainest title has first claim
        sought = [f for f in fields if f.name not in header.columns]
        for i, text in list(unknown.items()):
            weight = converted and table == "zones" and QUANTITY_UNIT.fullmatch(text)
            title = read_title(f"batteries ({text})" if weight and weight["tonnes"] else text, sought, aliases)
            if title and not title.foreign_unit and (converted or not (title.tonnes or title.per_year)):
                del unknown[i]
                if title.field.name in header.columns:
                    problems.error(complain(text, f"is a second {title.field.name} column.", "Keep only one."))
                header.columns.setdefault(title.field.name, (i, title))
    missing = [f for f in fields if f.name not in header.columns]
    body = [row for _, row in sheet.rows[header.at + 1 : header.at + 1 + _SAMPLED_ROWS]]
    unknown |= dict.fromkeys(range(len(header.cells), 0 if sheet.delimiter else max(map(len, body), default=0)), "")
    for i, text in unknown.items():
        values = [row[i] for row in body if i < len(row) and row[i] is not None]
        title = read_title(text, missing) or read_title(text, missing, aliases=True)
        if title:
            header.refused.add(title.field.name)
            problems.error(complain(text, *foreign_unit_words(title)))
        elif is_note(text) or keyword(text) in ("unit", "units") or (not text and not values):
            header.notes.append(i)
            header.unit = i if keyword(text) in ("unit", "units") else header.unit
        elif left_out := read_title(text, [f for f in columns_of(table) if f not in fields]):
            replaced = "is ignored, since the supply table takes its place.", ""
            if values:
                problems.warn(complain(text, *(replaced if left_out.field.since == 1 else IGNORED_IN_FORMAT_1)))
        elif meant := _meant(text, values, missing, fields):
            header.refused.add(meant.name)
            cause = "is not a known column." if text else f"Column {i + 1} has values but no header."
            fix = f"If it means {meant.name}, call it that. If it is only a note, put 'notes' in its header."
            problems.error(complain(text or None, cause, fix))
        elif text and not text.startswith("Unnamed: 0"):
            near = [f.name for f in missing if likeness(text, f.name) >= 0.75 or keyword(f.name) in keyword(text)]
            fix = f"If it means {near[0]}, call it that." if near else ""
            problems.warn(complain(text, "is not a known column, so it is ignored.", fix))
        elif i > 0:  # an unnamed first column is the index that pandas writes
            problems.warn(complain(None, f"Column {i + 1} has no header, so it is ignored.", ""))
    for f in missing:
        if f.required and f.name not in header.refused:
            header.refused.add(f.name)
            problems.error(complain(None, f"The column {f.name} is missing.", f"Add it. {f.meaning}"))
    return header


def header_with_units(sheet: Sheet, at: int, fields: Sequence[Field]) -> Header:
    """A row under the header that has no name and no number holds units. Each counts as if it were in its title."""
    titles, below = sheet.rows[at][1], sheet.rows[at + 1][1] if at + 1 < len(sheet.rows) else ()
    first = next((i for i, title in enumerate(titles) if title is not None and not is_note(str(title))), 0)
    units = {i: cell for i, cell in enumerate(below[: len(titles)]) if cell not in (None, titles[i])}
    label = str(units.pop(first, ""))
    if not units or folded(label).strip("()[]:") not in _UNIT_ROW_LABELS or any(map(_is_number, units.values())):
        return Header(at, titles)
    joined = list(titles)
    for i, unit in units.items():
        known = read_title(str(titles[i]), fields) or read_title(str(titles[i]), fields, aliases=True)
        if known and known.field.choices and keyword(str(unit)) in map(keyword, known.field.choices):
            return Header(at, titles)
        bare = (
            titles[i] is not None and not _WITH_UNIT.fullmatch(str(titles[i])) and folded(str(unit)) not in PLACEHOLDERS
        )
        if bare and (known.field.is_number if known else _rough_number(titles[i])):
            joined[i] = f"{shown(titles[i])} ({str(unit).strip('()[]')})"
        elif known and known.field.is_number and (stated := with_unit(known.field, str(unit).strip("()[]"))) != known:
            joined[i] = titles[i] if stated == Title(known.field) else f"{known.field.name} ({titles[i]}; {unit})"
    return Header(at + 1, joined)


def foreign_unit_words(title: Title) -> tuple[str, str]:
    fix = f"Convert the values to that unit and call it {title.field.name}."
    return f"names a unit that is not converted; the unit here is: {title.field.unit}.", fix


def _meant(text: str, values: list[Any], missing: list[Field], fields: Sequence[Field]) -> Field | None:
    """The field that an unknown column was probably meant to be, judging by its header and its values."""
    nearest = max(missing or fields, key=lambda f: likeness(text, f.name))
    if missing and likeness(text, nearest.name) >= (0.75 if nearest.since == 1 else 0.9):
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


def _is_number(cell: Any) -> bool:
    return _rough_number(cell) is not None


def _rough_number(cell: Any) -> float | None:
    if not isinstance(cell, str):
        return cell if isinstance(cell, int | float) else None
    numeral = read_numeral(cell)
    return numeral and min(n for n in numeral[:2] if isinstance(n, float))
