"""Turning cells into names, choices and numbers."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from functools import cache
from math import inf
from typing import Any

from ...errors import did_you_mean
from ...limits import MAX_NUMBER
from ...names import FLAGS, PLACEHOLDERS, folded, keyword
from ...schema.fields import Field, Holds
from ...schema.findings import Finding, Findings, shown
from ...schema.guide import if_blank
from ...schema.numerals import CURRENCY_OF, UNLIMITED, Numeral, read_numeral
from ...schema.tables import REFUSED, Table
from ...wording import counted
from .layout import LaidOut
from .sheet import Percent, Unusable

_MARK_NAMES = {".": "point", ",": "comma"}
_COMPASS = {"latitude": ("", "N", "S"), "longitude": ("", "E", "W")}
_PLAIN = re.compile(r"[0-9]{1,30}(\.[0-9]{1,30})?")
_DATE = re.compile(r"[0-9]{1,4}([-/.])(?:[0-9]{1,2}\1[0-9]{1,4}|[A-Za-z]{3}.*)|[A-Za-z]{3}-[0-9]+|[0-9]+月.*")


class _Refusal(Exception):
    """Its arguments are the cause and the fix."""


@dataclass
class _Column:
    source: LaidOut
    field: Field
    numerals: dict[str, Numeral | None]
    """For each distinct text in the column."""
    marks: set[str]


def read_cells(sources: Collection[LaidOut], literal: bool, findings: Findings) -> None:
    """Replaces every cell by its value, or by REFUSED. Tables are read together, as each has clues to the rest.

    Where the case is `literal`, as `write_case` leaves it, no name stands for a blank.
    """
    numeric = []
    for source in sources:
        for field in source.table.fields:
            if field.holds is not Holds.NAME or not (literal or field.required or field.name == "region"):
                _blank_placeholders(source.table, field, findings)
            if field.is_number:
                numeric.append(_surveyed(source, field))
            else:
                _convert(source.table, field, lambda cell, field=field: _word(cell, field), findings)
    for column in numeric:
        _read_numbers(column, numeric, findings)
    settings = next((source.table for source in sources if source.table.name == "settings"), None)
    _require_one_currency(numeric, settings and settings["currency"][0], findings)


def _surveyed(source: LaidOut, field: Field) -> _Column:
    """A column as a program writes it, with a fraction that proves its decimal point, needs no closer look."""
    cells = source.table[field.name]
    texts = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str)]
    plain = field.holds in (Holds.AMOUNT, Holds.MONEY) and all(map(_PLAIN.fullmatch, texts))
    if plain and any("." in text and text[-4:-3] != "." for text in texts):
        source.table.columns[field.name] = [float(cell) if isinstance(cell, str) else cell for cell in cells]
        return _Column(source, field, {}, {"."})
    numerals = {text: _within_reason(read_numeral(text), field) for text in texts}
    return _Column(source, field, numerals, {numeral.mark for numeral in numerals.values() if numeral and numeral.mark})


def _blank_placeholders(table: Table, field: Field, findings: Findings) -> None:
    """n/a and its like are blanks. Since a blank has a meaning, the first in each column is told."""
    cells = table[field.name]
    words = (text for text in set(cells) if isinstance(text, str) and not text[0].isdigit())
    found = {text for text in words if _is_placeholder(text, field)}
    if not found:
        return
    table.columns[field.name] = [None if cell in found else cell for cell in cells]
    if not (field.required or field.required_for):
        rows = [i for i, cell in enumerate(cells) if cell in found]
        more = f", as in {counted(len(rows) - 1, 'more row')}" if len(rows) > 1 else ""
        findings.warn(table.finding(rows[0], field.name, f"is read as a blank{more}, which means: {if_blank(field)}."))


def _is_placeholder(text: str, field: Field) -> bool:
    plain = folded(text)
    if field.holds is Holds.NAMES:  # a chemistry may have any name, and "none" is the opposite of a blank
        return plain == "n/a"
    return plain in PLACEHOLDERS or (field.is_number and plain == "na")


def _convert(table: Table, field: Field, read: Any, findings: Findings) -> None:
    """Each distinct text is read once."""
    values = []
    known: dict[Any, Any] = {None: None, REFUSED: REFUSED}
    for i, cell in enumerate(table[field.name]):
        try:
            if cell in known:
                values.append(known[cell])
            elif isinstance(cell, Unusable):
                raise _Refusal(cell.cause, cell.fix)
            else:
                values.append(known.setdefault(cell, read(cell)) if isinstance(cell, str) else read(cell))
        except _Refusal as refusal:
            findings.error(table.finding(i, field.name, *refusal.args))
            values.append(REFUSED)
    table.columns[field.name] = values


def _word(cell: Any, field: Field) -> Any:
    text = cell if isinstance(cell, str) else f"{cell:.15g}" if isinstance(cell, float) else shown(cell)
    if field.holds is Holds.NAMES:
        return tuple(filter(None, map(str.strip, re.split("[;；]", text))))
    if field.holds is Holds.FLAG:
        if keyword(text) not in FLAGS or text.startswith("-"):
            raise _Refusal("is neither true nor false.", "Write true or false, or leave it empty.")
        return FLAGS[keyword(text)]
    if field.choices is None:
        return text
    choice = _spellings(field.choices).get(re.sub("cent(?:re|er)s?|sites?|plants?", "", keyword(text)))
    if choice is None:
        raise _Refusal(f"is not one of {', '.join(field.choices)}.", _nearest_choice(text[:60], field.choices))
    return choice


@cache
def _spellings(choices: type[StrEnum]) -> dict[str, StrEnum]:
    forms = (("", ""), ("-", " to "), ("zone-", "zones-"), ("zone-", "zones to "))
    return {keyword(choice.replace(*form) if form[0] else choice): choice for choice in choices for form in forms}


def _nearest_choice(text: str, choices: type[StrEnum]) -> str:
    return did_you_mean(text, [choice.value for choice in choices], most_listed=0).strip()


def _within_reason(numeral: Numeral | None, field: Field) -> Numeral | None:
    """No latitude, share or ratio runs to thousands, so there the mark in 30.593 can only be the decimal one."""
    if numeral is None or not numeral.ambiguous or (field.high >= 1000 and field.unit != "ratio"):
        return numeral
    if abs(numeral.with_point or 0) < abs(numeral.with_comma or 0):
        return numeral._replace(with_comma=None)
    return numeral._replace(with_point=None)


def _read_numbers(column: _Column, everywhere: list[_Column], findings: Findings) -> None:
    table, field = column.source.table, column.field
    doubtful = [text for text, numeral in column.numerals.items() if numeral and numeral.ambiguous]
    mark, clue = _decimal_mark(column, doubtful, everywhere) if doubtful else (None, None)
    if len(column.marks) > 1:
        cause = "has both decimal points and decimal commas."
        findings.warn(Finding(cause, "Check that none was meant to mark thousands.", table.file, column=field.name))
    first = table[field.name].index(doubtful[0]) if doubtful else 0
    cells = table[field.name]
    _convert(table, field, lambda cell: _number(cell, column, mark), findings)
    if field.name in column.source.conversions:
        _apply_units(column, cells)
    if clue and mark and table[field.name][first] is not REFUSED:
        cause = f"is read as {shown(table[field.name][first])}, since {clue} use a decimal {_MARK_NAMES[mark]}."
        findings.warn(table.finding(first, field.name, cause))


def _apply_units(column: _Column, cells: list[Any]) -> None:
    """Converts the numbers that were read from these cells. One with its own per cent sign is a share already."""
    table = column.source.table
    field = column.field
    conversions = column.source.conversions[field.name]
    values = table[field.name]
    for i, (cell, conversion) in enumerate(zip(cells, conversions, strict=True)):
        if conversion.factor == 1 or values[i] in (None, REFUSED):
            continue
        numeral = column.numerals.get(cell)
        if not (isinstance(cell, Percent) or (numeral and numeral.percent)):
            values[i] = _as_held(float(Decimal(repr(values[i])) * conversion.factor), field)
    table.cargo[field.name] = [conversion.cargo for conversion in conversions]
    if any(conversion.per_year for conversion in conversions):
        table.per_year.add(field.name)


def _decimal_mark(column: _Column, doubtful: list[str], everywhere: list[_Column]) -> tuple[str | None, str | None]:
    """The mark that the column proves, or else its table, or else the files saved like it; and a clue to tell."""
    source = column.source
    if column.marks:
        return _only(column.marks), None
    # A program writes a fraction as 17.875, but hardly as 250.000, which is more likely someone's thousands.
    padded = {sign for text in doubtful for sign in re.findall(r"([.,])[0-9]{2}0", text)}
    if in_table := {mark for other in everywhere if other.source is source for mark in other.marks}:
        return _only(in_table), "other columns" if in_table & padded else None
    alike = {mark for other in everywhere if other.source.delimiter == source.delimiter for mark in other.marks}
    if source.delimiter == "," and not (padded or "," in alike or any("," in text for text in doubtful)):
        return ".", None
    return _only(alike), "other tables"


def _only(marks: set[str]) -> str | None:
    return next(iter(marks)) if len(marks) == 1 else None


def _number(cell: Any, column: _Column, mark: str | None) -> float:
    field = column.field
    if type(cell) is float and field.holds in (Holds.AMOUNT, Holds.MONEY):
        return cell + 0.0
    if isinstance(cell, str):
        numeral = column.numerals[cell]
        if numeral is None:
            raise _Refusal(*_why_no_number(cell, field))
        if numeral.currency and field.holds is not Holds.MONEY:
            raise _Refusal(f"is money, but the unit here is: {field.unit}.", "Check that it is in the right column.")
        if numeral.compass is not None and numeral.compass not in _COMPASS.get(field.name, ()):
            raise _Refusal(f"is not a {field.name}.", "Check whether columns are swapped.")
        if numeral.ambiguous and mark is None:
            small, large = sorted((numeral.with_point or 0.0, numeral.with_comma or 0.0), key=abs)
            raise _Refusal(
                f"is ambiguous: it could be {shown(large)} or {shown(small)}, and no other number settles which.",
                f"Write {shown(large)} with no separator, or give the fraction a fourth decimal place.",
            )
        value = numeral.with_comma if (numeral.mark or mark) == "," else numeral.with_point
        assert value is not None
        percent = numeral.percent
        if value == inf and any(c.isdigit() for c in cell):
            value = 2 * MAX_NUMBER  # too large to hold, which is not the same as unlimited
    else:
        percent = isinstance(cell, Percent)
        value = float(cell) if isinstance(cell, float) else float(max(min(cell, 10**300), -(10**300)))
    if percent and field.holds is not Holds.SHARE:
        raise _Refusal(
            f"is a percentage, but the unit here is: {field.unit}.", "Write and format it as a plain number."
        )
    return _as_held(value, field)


def _as_held(value: float, field: Field) -> float:
    return int(value) if field.holds is Holds.WHOLE and value.is_integer() else value + 0.0


def _why_no_number(text: str, field: Field) -> tuple[str, str]:
    if text.startswith("="):
        return "is a formula with no saved value.", "Type the value."
    if _DATE.fullmatch(text):
        return "is a date, not a number.", "A spreadsheet may have converted what was typed. Retype it."
    fix = "Write digits only" + (f", or '{UNLIMITED}'" if field.unlimited else "")
    optional = not field.required and field.required_for is None
    fix += ", or leave the cell empty." if optional else "."
    return "is not a number.", fix + (f" The unit is: {field.unit}." if field.unit else "")


def _require_one_currency(columns: list[_Column], label: Any, findings: Findings) -> None:
    stated = CURRENCY_OF.get(label.upper()) if isinstance(label, str) else None
    first = (stated, "the currency setting") if stated else None
    for column in columns:
        if column.field.holds is not Holds.MONEY:
            continue
        table, name = column.source.table, column.field.name
        labels = [conversion.currency for conversion in column.source.conversions.get(name, ())]
        seen = {n.currency: text for text, n in reversed(column.numerals.items()) if n and n.currency}
        for currency in dict.fromkeys([*labels, *reversed(seen)]):
            if currency and first is None:
                first = currency, f"{table.file}, {name}"
            elif currency and first and currency != first[0] and len(table):
                cause, fix = f"is in {currency}, but {first[1]} is in {first[0]}.", "Convert all money to one currency."
                if currency in seen:
                    findings.error(table.finding(list(table.written[name]).index(seen[currency]), name, cause, fix))
                else:
                    findings.error(Finding(cause, fix, table.file, table.setting_rows.get(name), name))
