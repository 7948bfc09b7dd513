"""Finding a table's header, and which column holds which field."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

from ...limits import MAX_COLUMNS
from ...names import PLACEHOLDERS, folded, keyword
from ...schema.fields import Field, Holds
from ...schema.findings import Finding, Findings, shown
from ...schema.numerals import read_numeral
from ...schema.schemas import CHAIN, CHAIN_ONLY, PAPER, PAPER_ONLY, Schema, instead_of_paper
from ...schema.units import MEASURES, Unit, conversion, read_unit, unit_of_words, words_of
from .sheet import TITLE_ROWS, Sheet, is_note, likeness

_WITH_UNIT = re.compile(r"(.+?)[ _]*(?:[(\[（](.*)[)\]）]|(?:in )?([%$€£¥]))", re.DOTALL)
_UNIT_COLUMN = re.compile(r"(.*?)[ _(]*(?:units?|uom|currency|einheit|单位)(?: of measure)?(?:[ _]+of\b)?[ _]*(.*?)\)?")
_UNIT_ROW_LABELS = {"", "-", "unit", "units", "name", "text", "id", "单位", "einheit"}
_SAMPLED_ROWS = 200
IGNORED_IN_FORMAT_1 = "is ignored, since the settings say that this is format 1.", "To use it, set format to 2."


class Title(NamedTuple):
    """A header, or a setting's name, with what any unit after it says."""

    field: Field
    unit: Unit = Unit()


@dataclass
class Header:
    at: int
    """Its position in `Sheet.rows`, or that of the row of units under it."""
    number: int
    """The number of its row in the file."""
    cells: Sequence[Any]
    columns: dict[str, tuple[int, Title]] = field(default_factory=dict)
    notes: list[int] = field(default_factory=list)
    """The columns that are passed over without a word."""
    ignored: list[int] = field(default_factory=list)
    """The columns that are passed over with a warning."""
    refused: set[str] = field(default_factory=set)
    """Fields whose column is missing or misspelt, so that their cells need no complaint of their own."""
    across: dict[int, tuple[Any, Title]] = field(default_factory=dict)
    """In a wide table, by column: the year or place that heads it, and the field that its values are of."""
    across_field: Field | None = None
    """In a wide table, the field that the headings are of."""
    unit_row: dict[int, str] = field(default_factory=dict)
    """By column, what a row of units under the header says."""
    unit_columns: dict[int, Field | None] = field(default_factory=dict)
    """The columns that give each row's unit, each with the field that it is for, if it names one."""

    @property
    def used(self) -> list[int]:
        return [*(i for i, _ in self.columns.values()), *self.across]

    def finding(self, sheet: Sheet, title: Any, cause: str, fix: str = "") -> Finding:
        row = self.number if self.number > 0 else None  # the header of a pandas table is in no row
        return Finding(cause, fix, sheet.file, row, value=shown(title) if title else None)

    def refuse_missing(self, sheet: Sheet, required: Iterable[Field], findings: Findings) -> None:
        for f in required:
            if f.name not in self.columns and f.name not in self.refused:
                self.refused.add(f.name)
                findings.error(self.finding(sheet, None, f"The column {f.name} is missing.", f"Add it. {f.meaning}"))

    def take_unit_column(self, i: int, text: str, fields: Iterable[Field]) -> bool:
        """Notes the column as one of units if it is headed like `unit`, `currency` or `capacity unit`."""
        found = _UNIT_COLUMN.fullmatch(folded(text[:200]))
        subject = found and (found[1] + found[2])
        title = read_title(subject, fields) if subject else None
        if subject == "" or (title and title.field.is_number):
            self.unit_columns[i] = title.field if title else None
        return i in self.unit_columns


def read_title(text: str, fields: Iterable[Field], aliases: bool = False) -> Title | None:
    """The field that the text names, with any unit in brackets after the name."""
    called = {keyword(name): f for f in fields for name in (f.aliases if aliases else (f.name,))}
    name, unit = split_unit(text)
    if keyword(text) in called and (keyword(unit) or not unit):
        return Title(called[keyword(text)])
    if keyword(name) not in called:
        return None
    found = called[keyword(name)]
    return Title(found, read_unit(unit) if found.is_number else Unit())


def read_any_title(text: str, fields: Sequence[Field]) -> Title | None:
    """As `read_title`, but a unit may also follow the name without brackets, or take the place of the one in it.

    So `capacity_t`, `cost_per_unit_mile` and `miles` are all found.
    """
    if title := read_title(text, fields) or read_title(text, fields, aliases=True):
        return title
    words = _plain_words(text)
    for f in (f for f in fields if f.is_number):
        for name in (f.name, *f.aliases):
            for unit in _units_around(_plain_words(name), words):
                if unit.parts and not unit.other_words and conversion(unit, f):
                    return Title(f, unit)
    return None


def _units_around(name: tuple[str, ...], words: tuple[str, ...]) -> Iterator[Unit]:
    """Each way to read the words as the name and a unit: one that follows it, or one that replaces a measure in it."""
    if words[: len(name)] == name:
        yield unit_of_words(words[len(name) :])
    for i, measure in enumerate(name):
        is_same_but_for_it = words[:i] == name[:i] and words[i + 1 : len(name)] == name[i + 1 :]
        if measure in MEASURES and is_same_but_for_it:
            unit = unit_of_words((*words[i : i + 1], *words[len(name) :]))
            if unit.measure not in (None, "units"):
                yield unit


def _plain_words(text: str) -> tuple[str, ...]:
    return tuple(word for word in words_of(text[:200]) if word not in "(),")


def split_unit(text: str) -> tuple[str, str]:
    split = _WITH_UNIT.fullmatch(text[:200].strip())
    return (split[1], (split[2] or split[3] or "").strip()) if split else (text, "")


def _keeps_numbers(title: Title) -> bool:
    found = conversion(title.unit, title.field)
    return found is not None and not (found.changes_numbers or found.per_year)


def header_score(row: Sequence[Any], table: str) -> int:
    """How many of the table's columns the row names."""
    titles = [cell for cell in row[:MAX_COLUMNS] if isinstance(cell, str) and len(cell) < 200]
    called = _columns_by_keyword(table)
    return len({called.get(keyword(re.split(r"[(\[（]", title)[0])) for title in titles} - {None})


@cache
def _columns_by_keyword(table: str) -> dict[str, str]:
    fields = (PAPER if table in PAPER.tables else CHAIN).header(table)
    return {keyword(name): f.name for f in fields for name in (f.name, *f.aliases)}


def find_header(sheet: Sheet, schema: Schema, table: str, fields: Sequence[Field], findings: Findings) -> Header | None:
    """Looks for `fields`, which are some or all of those that the schema gives the table."""
    scores = [header_score(row, table) for _, row in sheet.rows[:TITLE_ROWS]]
    if not any(scores):
        wanted = ", ".join(f.name for f in fields if f.required)
        findings.error(Finding("has no header row.", f"Put these column names above the data: {wanted}.", sheet.file))
        return None
    header = header_with_units(sheet, scores.index(max(scores)), fields)

    complain = partial(header.finding, sheet)
    unknown = {i: "" if cell is None else str(cell) for i, cell in enumerate(header.cells)}

    def claim(i: int, title: Title) -> None:
        text = unknown.pop(i)
        if header.columns.setdefault(title.field.name, (i, title))[0] != i:
            findings.error(complain(text, f"is a second {title.field.name} column.", "Keep only one."))

    foreign = {i for i, text in unknown.items() if table != "settings" and read_title(text, schema.foreign(table))}
    for i in sorted(foreign) if schema is CHAIN else ():
        findings.error(complain(unknown.pop(i), PAPER_ONLY, instead_of_paper(table)))
    for aliases in (False, True):  # the plainest title has first claim
        sought = [f for f in fields if f.name not in header.columns]
        for i, text in list(unknown.items()):
            if (title := read_title(text, sought, aliases)) and _keeps_numbers(title):
                claim(i, title)
    sought = [f for f in fields if f.name not in header.columns]
    for i, text in list(unknown.items()):
        if header.take_unit_column(i, text, fields):
            del unknown[i]
        elif title := read_any_title(text, sought):
            claim(i, title)
    missing = [f for f in fields if f.name not in header.columns]
    body = [row for _, row in sheet.rows[header.at + 1 : header.at + 1 + _SAMPLED_ROWS]]
    unknown |= dict.fromkeys(range(len(header.cells), 0 if sheet.delimiter else max(map(len, body), default=0)), "")
    for i, text in unknown.items():
        values = [row[i] for row in body if i < len(row) and row[i] is not None]
        if is_note(text) or (not text and not values):
            header.notes.append(i)
        elif left_out := read_title(text, [f for f in schema.header(table) if f not in fields]):
            replaced = "is ignored, since the supply table takes its place.", ""
            if values:
                findings.warn(complain(text, *(replaced if left_out.field.since == 1 else IGNORED_IN_FORMAT_1)))
        elif meant := _meant(text, values, missing, fields):
            header.refused.add(meant.name)
            cause = "is not a known column." if text else f"Column {i + 1} has values but no header."
            fix = f"If it means {meant.name}, call it that. If it is only a note, put 'notes' in its header."
            findings.error(complain(text or None, cause, fix))
        elif i in foreign:
            findings.warn(complain(text, CHAIN_ONLY, "It is ignored."))
            header.ignored.append(i)
        elif text and not text.startswith("Unnamed: 0"):
            near = [f.name for f in missing if likeness(text, f.name) >= 0.75 or keyword(f.name) in keyword(text)]
            fix = f"If it means {near[0]}, call it that." if near else ""
            findings.warn(complain(text, "is not a known column, so it is ignored.", fix))
            header.ignored.append(i)
        elif i > 0:  # an unnamed first column is the index that pandas writes
            findings.warn(complain(None, f"Column {i + 1} has no header, so it is ignored.", ""))
            header.ignored.append(i)
    header.refuse_missing(sheet, [f for f in fields if f.required], findings)
    return header


def header_with_units(sheet: Sheet, at: int, fields: Sequence[Field]) -> Header:
    """The header in the row at this position. A row under it that has no name and no number holds units."""
    number, titles = sheet.rows[at]
    below = sheet.rows[at + 1][1] if at + 1 < len(sheet.rows) else ()
    first = next((i for i, title in enumerate(titles) if title is not None and not is_note(str(title))), 0)
    units = {i: cell for i, cell in enumerate(below[: len(titles)]) if cell not in (None, titles[i])}
    label = str(units.pop(first, ""))
    if (
        not units
        or folded(label).strip("()[]:") not in _UNIT_ROW_LABELS
        or any(_rough_number(cell) is not None for cell in units.values())
    ):
        return Header(at, number, titles)
    for i, unit in units.items():
        known = read_any_title(str(titles[i]), fields)
        if known and known.field.choices and keyword(str(unit)) in map(keyword, known.field.choices):
            return Header(at, number, titles)
    stated = {i: str(unit) for i, unit in units.items() if folded(str(unit)) not in PLACEHOLDERS}
    return Header(at + 1, number, titles, unit_row=stated)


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


def _rough_number(cell: Any) -> float | None:
    if not isinstance(cell, str):
        return cell if isinstance(cell, int | float) else None
    numeral = read_numeral(cell)
    return numeral and min(n for n in numeral[:2] if isinstance(n, float))
