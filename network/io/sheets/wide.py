"""Tables that run across the page: supply with a column for each year, and distances as a matrix."""

import re
from collections.abc import Sequence
from typing import Any

from ...names import PLACEHOLDERS, folded, is_total, keyword
from ...schema.fields import DISTANCES, SUPPLY
from ...schema.numerals import QUANTITY_UNIT
from ...schema.problems import Problem, Problems, shown
from ...schema.tables import REFUSED
from .headers import Header, Title, foreign_unit_words, header_score, header_with_units, read_title, with_unit
from .sheet import NOTE_WORDS, TITLE_ROWS, Row, Sheet, cell_at, is_note

_ZONE, _YEAR, _CHEMISTRY, _BATTERIES, _TONNES = SUPPLY
_ORIGIN, _DESTINATION, _KM = DISTANCES
_WITH_YEAR = re.compile(r"(?:FY|Y|year)?(\D*?)((?:19|2[01])[0-9]{2})(?:\.0|年|[AEFP]\b)?(\D*)", re.IGNORECASE)
_WEIGHT = re.compile(r"\b(?:k?t|(?:kilo)?ton(?:ne)?s?|[kmg]wh)\b|吨", re.IGNORECASE)
_OTHER_LENGTH = re.compile(r"\b(?:miles?|minutes?|hours?|met(?:re|er)s)\b", re.IGNORECASE)


def wide_header(sheet: Sheet, table: str, problems: Problems) -> Header | None:
    """None if the table is not wide."""
    top = [row for _, row in sheet.rows[:TITLE_ROWS]]
    if table == "distances" and top and max(header_score(row, table) for row in top) < 2:
        return _matrix_header(sheet, top, problems)
    if table == "supply":
        for at, row in enumerate(top):
            titles = {title.field for cell in row if (title := read_title(str(cell), SUPPLY))}
            if _ZONE in titles:
                wide = _YEAR not in titles and any(_WITH_YEAR.fullmatch(shown(cell)) for cell in row)
                return _years_header(sheet, at, problems) if wide else None
    return None


def _years_header(sheet: Sheet, at: int, problems: Problems) -> Header:
    header, number = header_with_units(sheet, at, SUPPLY), sheet.rows[at][0]

    def complain(cell: Any, cause: str, fix: str = "") -> Problem:
        return Problem(cause, fix, sheet.file, number if number > 0 else None, value=shown(cell))

    bare = []
    for i, cell in enumerate(header.cells):
        text = "" if cell is None else shown(cell)
        if (title := read_title(text, (_ZONE, _CHEMISTRY))) and title.field.name not in header.columns:
            header.columns[title.field.name] = i, title
        elif not text or is_note(text) or is_total(text) or keyword(text) in ("unit", "units"):
            header.notes.append(i)
            header.unit = i if keyword(text) in ("unit", "units") else header.unit
        elif year := _WITH_YEAR.fullmatch(text):
            unit = f"{year[1]} {year[3]}".strip(" _-()[]（）")
            title = with_unit(_BATTERIES, unit)
            bare += [] if unit else [cell]
            if title.foreign_unit:
                fix = "Give batteries, or tonnes as in 2030 (t). Chemistries go down a column of their own."
                problems.error(complain(cell, foreign_unit_words(title)[0], fix))
            if int(year[2]) not in dict(header.across.values()):
                header.across[i] = int(year[2]), Title(_TONNES) if title.tonnes else title
            elif not title.foreign_unit:
                problems.error(complain(cell, f"is a second column for {year[2]}.", "Keep only one."))
        elif text[0].isdigit():
            problems.error(complain(cell, "is not one year.", "Write it as in 2030, or put 'notes' in its header."))
        elif not text.startswith("Unnamed: 0"):
            problems.warn(complain(cell, "is not a year or a known column, so it is ignored."))
    hinted = _title_says(sheet, at, _WEIGHT) or any(title.field is _TONNES for _, title in header.across.values())
    if bare and hinted and header.unit is None:
        cause = "has no unit, which means batteries, but the table speaks of another."
        problems.error(complain(bare[0], cause, "Give each year its unit, as in 2030 (t) or 2030 (batteries)."))
    return header


def _matrix_header(sheet: Sheet, top: list[Sequence[Any]], problems: Problems) -> Header:
    """The header is the first row that reaches the last column. Origins are in the first column that is used."""
    filled = [[i for i, cell in enumerate(row) if cell is not None] for row in top]
    at = max(range(len(top)), key=lambda row: filled[row][-1])
    first = min(columns[0] for columns in filled[at:])
    header = Header(at, top[at], {"origin": (first, Title(_ORIGIN))})
    for i in filled[at]:
        if i > first and keyword(str(top[at][i])).removesuffix("s") not in NOTE_WORDS:
            header.across[i] = top[at][i], Title(_KM)
    if _title_says(sheet, at, _OTHER_LENGTH) or _OTHER_LENGTH.search(str(cell_at(top[at], first))):
        problems.error(Problem("speaks of a unit other than km.", "Convert the distances to km.", sheet.file))
    return header


def _title_says(sheet: Sheet, at: int, words: re.Pattern[str]) -> bool:
    return any(words.search(str(cell)) for _, row in sheet.rows[:at] for cell in row if cell is not None)


def lengthen(rows: list[Row], header: Header, table: str) -> tuple[list[Row], Header, list[str]]:
    """A row for each value, the header of those rows, and the title that each value stood under.

    A blank gives no row, except in a year that has nothing else, which is then refused and not lost.
    """
    kept = {name: i for name, (i, _) in header.columns.items()} | ({} if header.unit is None else {"unit": header.unit})
    key, fields = (_YEAR, (_BATTERIES, _TONNES)) if table == "supply" else (_DESTINATION, (_KM,))
    long: list[Row] = []
    titles: list[str] = []
    for i, (heading, title) in header.across.items():
        given = [(number, row) for number, row in rows if not _is_blank(cell_at(row, i))]
        for number, row in given or rows[: table == "supply"]:
            value = REFUSED if title.foreign_unit else cell_at(row, i)
            values = [value if f is title.field else None for f in fields]
            long.append((number, [*(cell_at(row, at) for at in kept.values()), heading, *values]))
            titles.append(shown(header.cells[i]))
    named = [
        *(title for _, title in header.columns.values()),
        *([None] if "unit" in kept else []),
        *map(Title, (key, *fields)),
    ]
    columns = {title.field.name: (i, title) for i, title in enumerate(named) if title}
    return long, Header(header.at, (), columns, unit=None if header.unit is None else len(kept) - 1), titles


def apply_units(columns: dict[str, list[Any]], units: list[Any]) -> list[int]:
    """Moves supply that a column of units calls tonnes. Gives the rows whose unit does not fit."""
    misfits = []
    for i, unit in enumerate(units):
        if unit is None or unit is REFUSED:
            continue
        found = QUANTITY_UNIT.fullmatch(str(unit))
        if found and found["tonnes"]:
            if columns["tonnes"][i] is None:
                columns["batteries"][i], columns["tonnes"][i] = None, columns["batteries"][i]
        elif columns["tonnes"][i] is not None or with_unit(_BATTERIES, str(unit)).foreign_unit:
            misfits.append(i)
    return misfits


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and folded(cell) in PLACEHOLDERS)
