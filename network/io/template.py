"""A filled-in case to start one's own from."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any

from ...data import bundled_cases
from ..arguments import checking_arguments
from ..case import Case, Chemistry, Supply, replace_settings
from ..checks.case_checks import require_valid
from ..errors import InputError, whole_number
from ..limits import MAX_YEARS
from ..schema.guide import guide_rows, help_of, if_blank, unit_of
from ..schema.schemas import Schema
from ..schema.tables import Tables, schema_of, table_of, tables_of
from .case_files import accepted
from .reading import read_source
from .sheets.comments import reads_as_comment
from .writing import sheets_of, write_tables

_EXAMPLE_CHEMISTRIES = (
    Chemistry("LFP", pack_weight_kg=480, revenue_l1=60, revenue_l2=40),
    Chemistry("NCM", pack_weight_kg=430, revenue_l1=130, revenue_l2=90),
)
_EXAMPLE_SETTINGS: dict[str, Any] = {"discount_rate": 0.08, "currency": "EUR"}


@checking_arguments
def write_template(
    path: str | Path,
    *,
    source: str | Path | Case | None = None,
    years: int | Iterable[int] | None = None,
    encoding: str | None = None,
    chain: bool = False,
) -> Path:
    """Writes a case with a guide to its columns: a workbook if the path ends in .xlsx, and otherwise a folder.

    It is a small synthetic example, or a copy of `source`, read in `encoding`, that keeps any rate card.
    With `chain`, the example states its own products and processes, in tonnes.
    `years` adds supply by year and every optional table, column and setting. It is the years themselves, such as
    `range(2027, 2032)`, or how many there are from next year on. Nothing is ever overwritten.
    """
    example = bundled_cases()["example-chain" if chain else "example"]
    case, tables = _read(example if source is None else source, encoding)
    if chain and not case.process_rows:
        raise InputError(
            f"The case '{case.name}' has the paper's chain. Ask for a copy of it or for a chain, not both."
        )
    if years is not None:
        tables |= _over_years(case, _checked_years(years), is_example=source is None)
    schema = schema_of(tables)
    offered = ("carriers", "lanes", "risks", *(() if years is None else ("chemistries", "distances")))
    tables = {name: table_of(schema, name) for name in offered if name in schema.tables} | tables
    tables = {name: tables[name] for name in schema.tables if name in tables}
    whole = ("risks", "facilities") if case.process_rows else ("risks",)
    sheets = {"guide": guide_rows(schema)} | sheets_of(tables, whole if years is None else schema.tables)
    if not any(reads_as_comment(row[0]) for rows in sheets.values() for row in rows):  # see Comments
        sheets["settings"] = _explained(sheets["settings"], schema)
    help_for = {(name, field.name): help_of(field) for name, fields in schema.tables.items() for field in fields}
    path = Path(path).expanduser()
    write_tables(sheets, path, overwrite=False, help_for=help_for)
    return path


def _read(source: str | Path | Case, encoding: str | None) -> tuple[Case, Tables]:
    if isinstance(source, Case):
        require_valid(source)
        return source, tables_of(source)
    reading = read_source(source, encoding)
    case = accepted(reading, str(source))
    return case, reading.tables | {"settings": table_of(schema_of(reading.tables), "settings", [case.settings])}


def _checked_years(years: int | Iterable[int]) -> range:
    if not isinstance(years, Iterable):
        first = date.today().year + 1
        return range(first, first + whole_number("years", years, 1, MAX_YEARS))
    given = [whole_number("A year", year, 1, 9999) for year in islice(years, MAX_YEARS + 1)]
    if not 0 < len(given) <= MAX_YEARS or given != list(range(given[0], given[0] + len(given))):
        raise InputError(f"years must be 1 to {MAX_YEARS} consecutive years, such as range(2027, 2032), or a count.")
    return range(given[0], given[-1] + 1)


def _over_years(case: Case, years: range, is_example: bool) -> Tables:
    """A copy has its supply in every year. An example grows to its own, and in the paper's chain LFP overtakes NCM."""
    if case.years:
        raise InputError(f"The case '{case.name}' has years already, so it can only be copied as it is.")
    given = case.returns
    if not case.process_rows:
        given = tuple(Supply(zone, amount, None, name or None) for (zone, name), amount in case.zone_supply.items())
    returns = []
    for number, year in enumerate(years):
        late = number / max(len(years) - 1, 1)
        mix: dict[Any, float] = {None: 1.0} if case.process_rows else {"LFP": 0.4 + 0.2 * late, "NCM": 0.6 - 0.2 * late}
        for row in given:
            grown = row.batteries * (0.4 + 0.6 * late)
            mixed = [replace(row, batteries=round(grown * mix[name]), year=year, chemistry=name) for name in mix]
            returns += mixed if is_example else [replace(row, year=year)]
    if is_example:
        chemistries = () if case.process_rows else _EXAMPLE_CHEMISTRIES
        case = replace(replace_settings(case, **_EXAMPLE_SETTINGS), chemistries=chemistries)
    case = replace(case, returns=tuple(returns))
    require_valid(case)
    return {
        name: table for name, table in tables_of(case).items() if name in ("zones", "supply", "chemistries", "settings")
    }


def _explained(settings: list[list[Any]], schema: Schema) -> list[list[Any]]:
    called = {field.name: field for field in schema.tables["settings"]}
    rows = ([name, value, unit_of(f := called[name]), if_blank(f), f.meaning] for name, value in settings[1:])
    return [[*settings[0], "unit", "note: if blank", "meaning"], *rows]
