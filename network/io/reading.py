"""The steps from a case's files to a checked case."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ...data import bundled_cases
from ..case import Case
from ..checks.case_checks import check_tables, check_typing_slips
from ..checks.risk_checks import check_targets
from ..errors import InputError, did_you_mean
from ..schema.fields import ADDED_TABLES, TABLES, columns_of
from ..schema.problems import Problem, Problems, shown
from ..schema.tables import Tables, case_of, chemistry_settings_of
from .rate_card import all_lanes, check_coordinates
from .sheets.csv_sheets import read_folder, table_files
from .sheets.layout import lay_out
from .sheets.parsing import read_cells
from .sheets.sheet import Sheet
from .sheets.workbook_sheets import read_workbook

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


@dataclass(frozen=True)
class Reading:
    """`case` is None if there were errors."""

    case: Case | None
    tables: Tables
    problems: Problems


def read_source(source: str | Path) -> Reading:
    problems = Problems()
    try:
        path = _locate(source)
        if path.is_dir():
            return read_sheets(read_folder(path, problems), path.resolve().name, problems)
        return read_sheets(read_workbook(path, problems), path.stem, problems)
    except InputError as error:
        problems.error(Problem(str(error)))
        return Reading(None, {}, problems)


def read_sheets(sheets: Mapping[str, Sheet | None], name: str, problems: Problems) -> Reading:
    """Each step goes on past what an earlier one refused, so that one run finds every problem."""
    fields = {table: columns_of(table) for table in TABLES}
    if sheets.get("supply"):
        fields["zones"] = tuple(f for f in fields["zones"] if f.name != "batteries")
    attempts = (lay_out(sheet, table, fields[table], problems) for table in TABLES if (sheet := sheets.get(table)))
    laid_out = [each for each in attempts if each and (len(each.table) or each.table.name not in ADDED_TABLES)]
    read_cells(laid_out, problems)
    tables = {source.table.name: source.table for source in laid_out}
    check_tables(tables, problems)
    check_typing_slips(tables, problems)
    check_coordinates(tables, problems)
    lanes = () if problems.errors else all_lanes(tables, problems)
    if problems.errors:
        return Reading(None, tables, problems)
    if supply := tables.get("supply"):
        chemistries = chemistry_settings_of(tables) or {}
        for i, (tonnes, chemistry) in enumerate(zip(supply["tonnes"], supply["chemistry"], strict=True)):
            if tonnes is not None:
                settings = chemistries[chemistry or next(iter(chemistries))]
                supply["batteries"][i], supply["tonnes"][i] = tonnes / settings.tonnes_per_battery, None
    case = case_of(tables, lanes, name)
    check_targets(case, tables, problems)
    return Reading(None if problems.errors else case, tables, problems)


def _locate(source: str | Path) -> Path:
    """A case of the user's own comes before a bundled one of the same name; a folder of results does not."""
    bundled = bundled_cases()
    fallback = bundled.get(str(source).casefold())
    try:
        path = Path(source).expanduser()
        exists = str(source) != "" and path.exists()
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{shown(source)}: cannot be read ({getattr(error, 'strerror', None) or error}).") from None
    if fallback and not (exists and path.is_dir() and _has_settings(path)):
        return fallback
    if not exists:
        book = Path(f"{path}.xlsx")
        hint = f" There is a workbook {book}." if book.is_file() else did_you_mean(path.name, bundled)
        raise InputError(
            f"There is no folder, workbook or bundled case called '{source}'. "
            f"The bundled cases are {', '.join(bundled)}.{hint}"
        )
    if path.is_dir() or (path.is_file() and path.suffix.lower() in WORKBOOK_SUFFIXES):
        return path
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        raise InputError(f"{path}: is one table, but a case has several. Give the folder that holds them all.")
    raise InputError(f"{path}: a case is a folder of CSV files or an .xlsx workbook. Save it as one of those.")


def _has_settings(folder: Path) -> bool:
    try:
        return "settings" in table_files(folder, Problems())
    except InputError:
        return False
