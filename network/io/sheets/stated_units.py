"""The unit of each number in a sheet, from every place where one is stated.

A unit is never dropped. It becomes the number's conversion, or else an error that names where it stands.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

from ...schema.fields import Field, Holds
from ...schema.findings import Finding, Findings, shown
from ...schema.numerals import read_numeral
from ...schema.tables import REFUSED, Table
from ...schema.units import (
    MEASURES,
    Conversion,
    Unit,
    as_meant_for,
    conversion,
    is_weight_ratio,
    joined,
    own_unit,
    read_unit,
    words_of,
)
from ...wording import some
from .prose import Clarity, may_be_plain, units_in
from .remarks import Remark, RemarkPlace

_NUMBER_WITH_UNIT = re.compile(r"(\D{0,4}[0-9](?:[0-9.,' \xa0\u202f]{0,40}[0-9])?)(\D{1,40})")

_Scope = tuple[int | None, int | None]
"""A row and a column. None stands for all."""


class Cells(NamedTuple):
    """Where the values of one field stood in their sheet, and the header or the setting's name that they had."""

    rows: Sequence[int]
    columns: Sequence[int]
    header: str


@dataclass(frozen=True, eq=False)
class _Statement:
    """A unit, and the remark that states it."""

    unit: Unit
    remark: Remark
    clarity: Clarity = Clarity.PLAIN
    words: frozenset[str] = frozenset()


def read_units(
    table: Table, places: Mapping[str, Cells], remarks: Sequence[Remark], findings: Findings
) -> dict[str, list[Conversion]]:
    """The conversion of each cell, for the columns that have a stated unit. `places` says where each cell stood.

    A unit that is written in a cell is taken off it. A cell whose unit cannot be converted becomes REFUSED.
    """
    return _SheetUnits(table, places, findings).read(remarks)


class _SheetUnits:
    """The statements of one sheet, sorted by the field and the place that they are about."""

    def __init__(self, table: Table, places: Mapping[str, Cells], findings: Findings) -> None:
        self._table = table
        self._places = places
        self._findings = findings
        numbers = (field for field in table.fields if field.is_number and field.name in places)
        self._fields = [field for field in numbers if any(cell is not None for cell in table[field.name])]
        self._known = {table.name}.union(*(own_unit(field).other_words for field in self._fields))
        self._field_in = {i: f for f in table.fields if f.name in places for i in set(places[f.name].columns)}
        self._stated: dict[str, dict[_Scope, list[_Statement]]] = defaultdict(lambda: defaultdict(list))
        self._explicit: dict[str, set[Unit]] = defaultdict(set)
        """By field, the units that were stated in other places than free text."""

    def read(self, remarks: Sequence[Remark]) -> dict[str, list[Conversion]]:
        for field in self._fields:
            self._take_off_cells(field)
        for remark in sorted(remarks, key=lambda remark: remark.unit is None):  # free text may only repeat the others
            for statement in self._statements(remark):
                for fields, scopes in self._subjects(statement):
                    self._assign(statement, fields, scopes)
        return {field.name: list(self._conversions(field)) for field in self._fields if field.name in self._stated}

    def _statements(self, remark: Remark) -> Iterator[_Statement]:
        is_note = remark.placement is RemarkPlace.NOTE
        if remark.unit is not None:
            yield _Statement(remark.unit, remark)
        elif not is_note or may_be_plain(remark.text, self._known):
            for unit, clarity, words in units_in(remark.text, self._known):
                if not is_note or (clarity is Clarity.PLAIN and (unit.measure or unit.scale)):
                    yield _Statement(unit, remark, min(clarity, Clarity.STATED) if remark.partial else clarity, words)

    def _subjects(self, statement: _Statement) -> Iterator[tuple[list[Field], list[_Scope]]]:
        """The fields that the statement may be about, and the rows and columns in which it holds."""
        remark = statement.remark
        field = remark.field or (None if remark.column is None else self._field_in.get(remark.column))
        is_whole = len(remark.rows) == len(self._table) and not self._table.across
        rows: Sequence[int | None] = [None] if is_whole or not remark.rows else remark.rows
        if self._table.name == "settings" and remark.rows:
            for setting in self._fields:
                if self._table.setting_rows[setting.name] in remark.rows:
                    yield [setting], [(None, None)]
        elif field and field.is_number and self._table.name != "settings":
            yield [field] if field in self._fields else [], [(row, remark.column) for row in rows]
        else:
            yield self._fields_for(statement), [(row, None) for row in rows]

    def _assign(self, statement: _Statement, fields: list[Field], scopes: list[_Scope]) -> None:
        """Files the statement under the fields, unless it would change their numbers and leaves any doubt."""
        remark = statement.remark
        found = {field: conversion(statement.unit, field) for field in fields}
        changed = [field.name for field, each in found.items() if self._is_news(statement, field, each)]
        names = some(changed)
        in_passing = Clarity.MENTIONED if remark.placement is RemarkPlace.COMMENT else Clarity.INCIDENTAL
        if changed and statement.clarity <= in_passing:
            self._findings.warn(self._finding(remark, f"speaks of a unit, which is not applied to {names}.", ""))
        elif changed and not self._is_certain(statement, fields):
            fix = "Put the unit in brackets after each header that it holds for, and remove it here."
            self._findings.error(self._finding(remark, f"may give the unit of {names}, but not for certain.", fix))
        elif statement.clarity > Clarity.MENTIONED:
            for field in fields:
                self._file(statement, field, scopes)
            if changed and remark.unit is None and None not in found.values():
                self._findings.warn(self._finding(remark, f"is read as the unit of {names}, and converted.", ""))

    def _file(self, statement: _Statement, field: Field, scopes: list[_Scope]) -> None:
        if statement.remark.unit is not None:
            self._explicit[field.name].add(as_meant_for(statement.unit, field))
        for scope in scopes:
            self._stated[field.name][scope].append(statement)

    def _is_news(self, statement: _Statement, field: Field, found: Conversion | None) -> bool:
        """Whether the statement would change the field's numbers, and is not free text that repeats its header."""
        if found is None:
            return True
        if statement.remark.unit is not None:
            return found.changes_numbers
        parts = as_meant_for(statement.unit, field).parts.items()
        is_repeat = any(parts <= unit.parts.items() for unit in self._explicit[field.name])
        return (found.changes_numbers or found.cargo is not None) and not is_repeat

    def _fields_for(self, statement: _Statement) -> list[Field]:
        """The fields that the words name, or else those that the unit could be of, or else the table's only amount."""
        unit = statement.unit
        fields = [field for field in self._fields if _could_be_of(unit, field)]
        named = [field for field in fields if statement.words.issuperset(words_of(field.name))]
        if unit.currency and len(unit.parts) > 1:  # a price per km is not a price per battery
            named = named or [field for field in fields if conversion(unit, field)]
        amounts = [field for field in self._fields if field.holds not in (Holds.DEGREES, Holds.WHOLE)]
        is_about_money = unit.currency and statement.remark.placement is not RemarkPlace.HEADER
        takes_any = unit.other_words or (len(amounts) == 1 and not is_about_money)
        return named or fields or (amounts if takes_any else [])

    def _is_certain(self, statement: _Statement, fields: list[Field]) -> bool:
        """Miles hold for every length, and tonnes for every capacity, but thousands need not hold for every number."""
        unit = statement.unit
        if statement.clarity is not Clarity.PLAIN:
            return False
        if statement.remark.unit is None and unit.measure and any(map(self._header_has_own_unit, fields)):
            return False
        is_length = unit.measure is not None and MEASURES[unit.measure].dimension == "length"
        return len(fields) == 1 or is_length or all(map(_is_load, fields))

    def _header_has_own_unit(self, field: Field) -> bool:
        """A header such as `km` states a unit. `batteries` does not, since they can be weighed as well as counted."""
        words = words_of(self._places[field.name].header)
        return not field.weighable and any(part in words for part in own_unit(field).parts.values() if part != "units")

    def _take_off_cells(self, field: Field) -> None:
        """Takes the unit off each cell such as 14 days. A cell with any other words is left to be refused."""
        cells = self._table[field.name]
        worded = (text for text in set(cells) if isinstance(text, str) and not text[-1].isdigit())
        splits = {text: split for text in worded if (split := _split_cell(text, field))}
        for i, cell in enumerate(cells if splits else ()):
            if cell in splits:
                row = self._places[field.name].rows[i]
                scope = row, self._places[field.name].columns[i]
                unit = splits[cell][1]
                self._file(_Statement(unit, Remark(cell, RemarkPlace.CELL, row, unit)), field, [scope])
        if splits:
            self._table.columns[field.name] = [splits[cell][0] if cell in splits else cell for cell in cells]

    def _conversions(self, field: Field) -> Iterator[Conversion]:
        stated = self._stated[field.name]
        own_rows = {row for row, _ in stated}
        places = self._places[field.name]
        cells = self._table.columns[field.name] = list(self._table[field.name])

        @cache
        def outcome(row: int | None, column: int) -> Conversion | Finding:
            scopes = dict.fromkeys([(None, None), (None, column), (row, None), (row, column)])
            statements = [statement for scope in scopes for statement in stated.get(scope, ())]
            found = _conversion_of(tuple(statement.unit for statement in statements), field)
            return found or self._refusal(statements, field)

        for i, (row, column) in enumerate(zip(places.rows, places.columns, strict=True)):
            found = outcome(row if row in own_rows else None, column)
            if isinstance(found, Finding) and cells[i] is not None:
                self._findings.error(found)
                cells[i] = REFUSED
            yield found if isinstance(found, Conversion) else Conversion()

    def _refusal(self, statements: list[_Statement], field: Field) -> Finding:
        for statement in statements:
            if conversion(statement.unit, field) is None:
                return self._finding(statement.remark, *_unconverted_words(statement.unit, field))
        units = tuple(statement.unit for statement in statements)
        last = next(n for n in range(len(units)) if not _conversion_of(units[: n + 1], field))
        others = some([f"'{shown(statement.remark.text)}'" for statement in statements[:last]])
        return self._finding(statements[last].remark, f"gives {field.name} another unit than {others}.", "Keep one.")

    def _finding(self, remark: Remark, cause: str, fix: str) -> Finding:
        row = remark.row if remark.row is not None and remark.row >= 0 else None
        return Finding(f"in the {remark.placement} {cause}", fix, self._table.file, row, value=shown(remark.text))


def _unconverted_words(unit: Unit, field: Field) -> tuple[str, str]:
    """The cause and the fix for a unit that the field cannot take."""
    if unknown := sorted(unit.other_words - own_unit(field).other_words):
        cause = f"has '{shown(unknown[0])}' where the unit of {field.name} belongs, and that is not understood."
        return cause, f"The unit here is: {field.unit}. Move any other words to a column of notes."
    fix = f"Convert the values of {field.name} to that unit."
    if "tons" in unit:
        fix = f"Tons, Mt and pounds have two meanings each; write t or lb where a weight is allowed. {fix}"
    return f"names a unit that is not converted; the unit here is: {field.unit}.", fix


@lru_cache(maxsize=4096)
def _conversion_of(units: tuple[Unit, ...], field: Field) -> Conversion | None:
    if not all(conversion(unit, field) for unit in units):
        return None
    whole = joined(as_meant_for(unit, field) for unit in units)
    return None if whole is None else conversion(whole, field)


def _is_load(field: Field) -> bool:
    """Whether the field is a supply or a capacity."""
    return field.weighable or field.unit == "t"


def _could_be_of(unit: Unit, field: Field) -> bool:
    """Whether the field holds the sort of thing that the unit is for, convertible or not."""
    own = own_unit(field)
    if unit.currency:
        return field.holds is Holds.MONEY
    if is_weight_ratio(unit) and field.name in ("yield", "cost"):
        return field.name == "yield"
    if field.holds is Holds.DEGREES or own.measure == "years":
        return False
    if unit.measure:
        emitted = "co2e" in own.other_words
        is_per_load = own.per_cargo in ("units", "t") and field.name != "carbon_price"
        measures = (None if emitted else own.measure, own.per_length, own.per_cargo if is_per_load else None)
        return MEASURES[unit.measure].dimension in {MEASURES[name].dimension for name in measures if name}
    if unit.scale:
        return field.holds in (Holds.AMOUNT, Holds.MONEY)
    return any(part in own.parts for part in unit.parts) or (bool(unit.per_time) and _is_load(field))


@lru_cache(maxsize=4096)
def _split_cell(text: str, field: Field) -> tuple[str, Unit] | None:
    split = _NUMBER_WITH_UNIT.fullmatch(text)
    if not split or read_numeral(text):
        return None
    unit = read_unit(split[2])
    return (split[1], unit) if unit.parts and conversion(unit, field) else None
