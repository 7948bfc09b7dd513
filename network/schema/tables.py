"""A case as columns of values that remember where they came from."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..case import Case, Facility, Lane, Settings, Zone
from .fields import FORMAT, TABLES
from .problems import Problem, shown

REFUSED: Any = object()
"""Stands for a value that has already been complained of."""


@dataclass
class Table:
    """A list of values for every field of the table, with None for a blank. Settings are one row."""

    name: str
    file: str
    columns: dict[str, list[Any]]
    rows: Sequence[int] | None = None
    """The number of each row in its file."""
    setting_rows: Mapping[str, int] = field(default_factory=dict)
    written: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """The cells as the user wrote them."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, column: str) -> list[Any]:
        return self.columns[column]

    def problem(self, i: int, column: str, cause: str, fix: str = "") -> Problem:
        value = (self.written or self.columns).get(column, self.columns[column])[i]
        text = None if value is None or value is REFUSED else shown(value)
        if self.rows is not None or self.name == "settings":
            row = self.rows[i] if self.rows else self.setting_rows.get(column)
            return Problem(cause, fix, self.file, row, column, text)
        key = [f.name for f in TABLES[self.name][: 3 if self.name == "lanes" else 1]]
        return Problem(cause, fix, f"{self.file}, {' / '.join(shown(self[k][i]) for k in key)}", None, column, text)

    def records(self) -> Iterator[dict[str, Any]]:
        """Rows by field name, with defaults in place of blanks."""
        fields = TABLES[self.name]
        filled = [[f.default if value is None else value for value in self[f.name]] for f in fields]
        names = [f.name for f in fields]
        return (dict(zip(names, row, strict=True)) for row in zip(*filled, strict=True))


Tables = dict[str, Table]


def tables_of(case: Case) -> Tables:
    def columns(table: str, records: Sequence[Any]) -> Table:
        attribute = {"zone": "name", "facility": "name"}
        names = [f.name for f in TABLES[table] if f.name != "format"]
        return Table(table, table, {name: [getattr(r, attribute.get(name, name)) for r in records] for name in names})

    parts = {"zones": case.zones, "facilities": case.facilities, "lanes": case.lanes, "settings": [case.settings]}
    tables = {table: columns(table, records) for table, records in parts.items()}  # type: ignore[arg-type]
    tables["settings"].columns["format"] = [FORMAT]
    return tables


def zones_of(tables: Tables) -> tuple[Zone, ...]:
    return tuple(Zone(row.pop("zone"), **row) for row in tables["zones"].records())


def facilities_of(tables: Tables) -> tuple[Facility, ...]:
    return tuple(Facility(row.pop("facility"), **row) for row in tables["facilities"].records())


def lanes_of(tables: Tables) -> list[Lane]:
    return [Lane(**row) for row in tables["lanes"].records()] if "lanes" in tables else []


def settings_of(tables: Tables) -> Settings:
    (row,) = tables["settings"].records()
    del row["format"]
    if row["budget"] == float("inf"):
        row["budget"] = None
    return Settings(**row)
