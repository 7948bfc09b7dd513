"""The steps from a case's files to a checked case."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ...data import bundled_cases
from ..arguments import as_path
from ..case import Case
from ..checks.case_checks import check_tables, check_whole_case
from ..checks.chain_checks import refuse_missing_tables
from ..checks.typing_slips import check_typing_slips
from ..errors import InputError, did_you_mean
from ..schema.findings import Finding, Findings, shown
from ..schema.schemas import CHAIN, OPTIONAL_TABLES
from ..schema.tables import Tables, case_of, table_of
from .distances import check_distances
from .formats import contents_of, drop_idle_columns
from .milestones import interpolate_years
from .rate_card import all_lanes, check_coordinates, without_idle_lanes
from .sheets.comments import Comments
from .sheets.csv_sheets import read_folder, table_files
from .sheets.layout import lay_out
from .sheets.parsing import read_cells
from .sheets.sheet import Sheet
from .sheets.text import check_encoding
from .sheets.workbook_sheets import read_workbook
from .tonnes import convert_tonnes
from .totals import drop_totals

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


@dataclass(frozen=True)
class Reading:
    """`case` is None if there were errors."""

    case: Case | None
    tables: Tables
    findings: Findings


def read_source(source: str | Path, encoding: str | None = None) -> Reading:
    findings = Findings()
    try:
        check_encoding(encoding)
        path = _locate(as_path("source", source))
        if path.is_dir():
            return read_sheets(read_folder(path, findings, encoding), path.resolve().name, findings)
        return read_sheets(read_workbook(path, findings), path.stem, findings)
    except InputError as error:
        findings.error(Finding(str(error)))
        return Reading(None, {}, findings)


def read_sheets(sheets: Mapping[str, Sheet], name: str, findings: Findings) -> Reading:
    """Each step goes on past what an earlier one refused, so that one run finds every problem."""
    tables = _parsed_tables(sheets, findings)
    drop_totals(tables, findings)
    check_tables(tables, findings)
    convert_tonnes(tables, findings)
    interpolate_years(tables, findings)
    check_typing_slips(tables, findings)
    check_coordinates(tables, findings)
    check_distances(tables, findings)
    lanes = () if findings.errors else all_lanes(tables, findings)
    if findings.errors:
        return Reading(None, tables, findings)
    case = without_idle_lanes(case_of(tables, lanes, name), tables)
    check_whole_case(case, tables, findings)
    return Reading(None if findings.errors else case, tables, findings)


def _parsed_tables(sheets: Mapping[str, Sheet], findings: Findings) -> Tables:
    """An optional table without rows is left out, as if it were not there."""
    contents = contents_of(sheets, findings)
    comments = Comments(sheets.values(), contents.literal, findings)
    supplied = contents.supplied and contents.schema is not CHAIN
    laid_out = []
    empty = set()
    for table, fields in contents.fields.items():
        found = lay_out(sheets[table], contents.schema, table, fields, comments, findings)
        if table == "supply" and supplied and found and not len(found.table):
            findings.error(Finding("has no supply in it.", "Fill it in, or remove it.", found.table.file))
        if found and (len(found.table) or table not in OPTIONAL_TABLES):
            laid_out.append(found)
        elif found:
            empty.add(table)
    if contents.schema is CHAIN:
        refuse_missing_tables(sheets.keys() - empty, findings)
    tables = {source.table.name: source.table for source in laid_out}
    if supplied and "supply" not in tables:  # it has been complained of, and the zones need no batteries for that
        tables["supply"] = table_of(contents.schema, "supply")
    drop_idle_columns(tables, contents.stated_format, findings)
    read_cells(laid_out, contents.literal, findings)
    return tables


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
        hint = f" There is a workbook {book}." if book.is_file() else did_you_mean(path.name, bundled, 0)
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
        return "settings" in table_files(folder, Findings())
    except InputError:
        return False
