"""A case as columns of values that remember where they came from."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import Any

from ..case import Case, Chemistry, Facility, Lane, Risk, Settings, Supply, Zone
from ..stated_chain import ProcessRow, Product
from .fields import Field
from .findings import Finding, shown
from .schemas import CHAIN, OPTIONAL_TABLES, PAPER, Schema

REFUSED: Any = object()
"""Stands for a value that has already been complained of."""


@dataclass
class Table:
    """A list of values for every field of the table, with None for a blank. Settings are one row."""

    schema: Schema
    name: str
    file: str
    columns: dict[str, list[Any]]
    rows: Sequence[int] | None = None
    """The number of each row in its file."""
    setting_rows: Mapping[str, int] = field(default_factory=dict)
    written: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """The cells as the user wrote them."""
    across: Sequence[str] = ()
    """For a table that was written wide, the header over each row's value."""
    down: Collection[str] = ()
    """For such a table, the columns that were written as columns."""
    cargo: dict[str, list[str | None]] = field(default_factory=dict)
    """By column, the batteries, cells, kg or t that each value was said to count, if anything was said."""
    per_year: set[str] = field(default_factory=set)
    """The columns that were given per year, which is right only if the horizon is a year."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, column: str) -> list[Any]:
        return self.columns[column]

    @property
    def fields(self) -> tuple[Field, ...]:
        return self.schema.tables[self.name]

    @property
    def key(self) -> tuple[str, ...]:
        return self.schema.key(self.name)

    def names(self, column: str) -> dict[Any, None]:
        """The values in a column that are neither blank nor refused, as an ordered set."""
        return {value: None for value in dict.fromkeys(self[column]) if value is not None and value is not REFUSED}

    def rows_by(self, column: str) -> dict[Any, list[int]]:
        """The indices of the rows that hold each of those values."""
        rows: dict[Any, list[int]] = {value: [] for value in self.names(column)}
        for i, value in enumerate(self[column]):
            rows.get(value, []).append(i)
        return rows

    def finding(self, i: int, column: str, cause: str, fix: str = "") -> Finding:
        value = (self.written or self.columns).get(column, self.columns[column])[i]
        text = None if value is None or value is REFUSED else shown(value)
        if text and cause.startswith("is blank"):  # as for n/a
            cause = cause.replace("is blank", "stands for a blank", 1)
        if self.rows is not None or self.name == "settings":
            row = self.rows[i] if self.rows else self.setting_rows.get(column)
            spread = self.across and column not in self.down
            return Finding(cause, fix, self.file, row, shown(self.across[i]) if spread else column, text)
        key = (self[name][i] for name in self.key)
        label = " / ".join(shown(part) for part in key if part is not None and part is not REFUSED)
        return Finding(cause, fix, f"{self.file}, {label}", None, column, text)

    def refuse(self, i: int, column: str, cause: str, fix: str = "") -> Finding:
        """As `finding`, and no later check trips on the value."""
        finding = self.finding(i, column, cause, fix)
        self[column][i] = REFUSED
        return finding

    def take(self, indices: Sequence[int]) -> None:
        """Keeps the rows at these indices, in this order. An index may be repeated."""

        def taken(columns: Mapping[str, Sequence[Any]]) -> dict[str, list[Any]]:
            return {name: [values[i] for i in indices] for name, values in columns.items()}

        self.columns = taken(self.columns)
        self.written = taken(self.written)
        self.cargo = taken(self.cargo)
        self.rows = self.rows and [self.rows[i] for i in indices]
        self.across = self.across and [self.across[i] for i in indices]

    def is_sound(self) -> bool:
        return not any(value is REFUSED for values in self.columns.values() for value in values)

    def records(self, keys: Mapping[str, str] | None = None) -> Iterator[dict[str, Any]]:
        """Rows with defaults in place of blanks. `keys` picks columns, and gives each its key."""
        fields = [f for f in self.fields if keys is None or f.name in keys]
        filled = [[f.default if value is None else value for value in self[f.name]] for f in fields]
        names = [keys[f.name] if keys else f.name for f in fields]
        return map(dict, map(zip, repeat(names), zip(*filled, strict=True)))


Tables = dict[str, Table]


_RECORDS: dict[str, tuple[str, type]] = {
    "zones": ("zones", Zone),
    "facilities": ("facilities", Facility),
    "lanes": ("lanes", Lane),
    "settings": ("settings", Settings),
    "risks": ("risks", Risk),
    "supply": ("returns", Supply),
    "chemistries": ("chemistries", Chemistry),
    "products": ("products", Product),
    "processes": ("process_rows", ProcessRow),
}
"""For each table that a case keeps, the attribute that holds it and the class of its rows."""


def schema_of(tables: Tables) -> Schema:
    return next((table.schema for table in tables.values()), PAPER)


def places_of(tables: Tables) -> Iterator[tuple[Table, int, dict[str, Any]]]:
    """The table, index and record of each zone and facility. A record gains its `name`, and a zone's `kind` is None."""
    for table in (tables[name] for name in ("zones", "facilities") if name in tables):
        for i, record in enumerate(table.records()):
            yield table, i, {"name": record[table.key[0]], "kind": None} | record


def _attributes(schema: Schema, table: str) -> dict[str, str]:
    """The attribute that holds each column. A record's `name` is the first column of its table."""
    known = _RECORDS[table][1].__dataclass_fields__  # type: ignore[attr-defined]
    own = {f.name: f.attribute or f.name for f in schema.tables[table] if f.attribute or f.name in known}
    return {schema.tables[table][0].name: "name"} | own if "name" in known else own


def table_of(schema: Schema, name: str, records: Sequence[Any] = ()) -> Table:
    blank = {f.name: [None] * len(records) for f in schema.tables[name]}
    attributes = _attributes(schema, name) if records else {}
    held = {column: [getattr(record, part) for record in records] for column, part in attributes.items()}
    return Table(schema, name, name, blank | held)


def records_in(case: Case) -> dict[str, Sequence[Any]]:
    """The case's records, by table. An optional table without any is left out."""
    parts = {name: getattr(case, attribute) for name, (attribute, _) in _RECORDS.items()}
    parts["settings"] = [case.settings]
    return {name: records for name, records in parts.items() if records or name not in OPTIONAL_TABLES}


def tables_of(case: Case) -> Tables:
    schema = CHAIN if case.process_rows else PAPER
    tables = {name: table_of(schema, name, rows) for name, rows in records_in(case).items() if name in schema.tables}
    if case.returns and schema is PAPER:
        tables["zones"].columns["batteries"] = [None] * len(case.zones)
    return tables


def records_of(tables: Tables, name: str) -> tuple[Any, ...]:
    """A table's rows as a case holds them. The case itself adds up the zones' supply."""
    rows = tables[name].records(_attributes(tables[name].schema, name)) if name in tables else ()
    unstated = {"batteries": 0.0} if name == "zones" else {}
    return tuple(_RECORDS[name][1](**unstated | row) for row in rows)


def settings_of(tables: Tables) -> Settings:
    (settings,) = records_of(tables, "settings")
    return replace(settings, budget=None) if settings.budget == float("inf") else settings


def chemistry_settings_of(tables: Tables) -> dict[str, Settings] | None:
    """As in `Case`, but None for a stated chain, or if something that they depend on could not be read."""
    sources = (tables[name] for name in ("settings", "chemistries") if name in tables)
    if schema_of(tables) is CHAIN or "settings" not in tables or not all(table.is_sound() for table in sources):
        return None
    names = tables["supply"].names("chemistry") if "supply" in tables else ()
    chemistries = records_of(tables, "chemistries") or tuple(map(Chemistry, names))
    return Case((), (), (), settings_of(tables), chemistries=chemistries).chemistry_settings


def case_of(tables: Tables, lanes: tuple[Lane, ...], name: str) -> Case:
    zones, facilities = records_of(tables, "zones"), records_of(tables, "facilities")
    added = {_RECORDS[table][0]: records_of(tables, table) for table in OPTIONAL_TABLES if table in _RECORDS}
    return Case(zones, facilities, lanes, settings_of(tables), name, **added)
