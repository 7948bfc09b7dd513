"""Writing a case's tables as a folder of CSV files or as a workbook."""

import os
import shutil
import uuid
from collections.abc import Collection, Mapping
from math import inf
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..schema.fields import Field, Holds
from ..schema.findings import Findings
from ..schema.numerals import UNLIMITED
from ..schema.schemas import CHAIN, OPTIONAL_TABLES, PAPER
from ..schema.tables import Table, Tables, schema_of
from .atomic import DRAFT_PREFIX
from .formats import contents_of, has_processes
from .sheets.csv_sheets import read_folder
from .sheets.spreadsheet import Rows, write_csv_rows, write_workbook_rows

_OTHER_FORMATS = (".csv", ".tsv", ".xls", ".xlsm", ".ods", ".numbers", ".json", ".zip")
_SPARSE_TABLES = ("risks", "supply", "chemistries")
"""Those whose empty columns are left out."""


def sheets_of(tables: Tables, whole: Collection[str] = ()) -> dict[str, list[list[Any]]]:
    """Rows with the header first, in the oldest format that holds them. Tables in `whole` get every column."""
    columns = {name: _columns(table, name in whole) for name, table in tables.items()}
    added = any(f.since > 1 and f.name in columns[name] for name, table in tables.items() for f in table.fields)
    added = added or any(tables.get(name) for name in OPTIONAL_TABLES)
    columns["settings"]["format"] = [3 if schema_of(tables) is CHAIN else 2 if added else 1]
    sheets = {name: [list(held), *map(list, zip(*held.values(), strict=True))] for name, held in columns.items()}
    return sheets | {"settings": [["setting", "value"], *map(list, zip(*sheets["settings"], strict=True))]}


def _columns(table: Table, every_field: bool) -> dict[str, list[Any]]:
    """What format 2 added is left out where it says nothing, and so is the default in a row that it is not for."""
    columns = {}
    for f in table.fields:
        values = table[f.name]
        if f.required_for:
            values = [
                cost if cost or kind is f.required_for else None
                for cost, kind in zip(values, table["kind"], strict=True)
            ]
        elif table.name == "supply" and f.name == "batteries":
            values = [count if tonnes is None else None for count, tonnes in zip(values, table["tonnes"], strict=True)]
        elif table.name == "risks":
            values = [None if value == f.default else value for value in values]
        optional = f.since > 1 or (table.name in _SPARSE_TABLES and not f.required) or f.name == "batteries"
        if (
            (every_field and (table.name, f.name) != ("zones", "batteries"))
            or not optional
            or any(value not in (None, f.default) for value in values)
        ):
            columns[f.name] = [_written(value, f) for value in values]
    return columns


def write_tables(
    sheets: Mapping[str, Rows], path: Path, overwrite: bool, help_for: Mapping[tuple[str, str], str] = {}
) -> None:
    """A workbook if the path ends in .xlsx, and otherwise a folder."""
    try:
        workbook = path.suffix.lower() == ".xlsx"
        if path.suffix.lower() in _OTHER_FORMATS:
            raise InputError(f"{path}: a case is written as a folder or an .xlsx workbook, not as {path.suffix}.")
        if path.exists() and path.is_dir() == workbook:
            raise InputError(f"{path}: is already a {'folder' if workbook else 'file'}. Choose another name.")
        if not overwrite and path.exists() and (workbook or any(path.iterdir())):
            raise InputError(f"{path}: already exists, and is left as it is. Choose another name, or remove it first.")
        if workbook:
            write_workbook_rows(sheets, path, help_for)
        else:
            _write_folder(sheets, path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from None


def _write_folder(sheets: Mapping[str, Rows], folder: Path) -> None:
    existed = folder.exists()
    old_tables = _old_tables(folder, sheets) if existed else {}
    draft = (folder if existed else folder.parent) / f"{DRAFT_PREFIX}{uuid.uuid4().hex}"
    try:
        for name, rows in sheets.items():
            write_csv_rows(rows, draft / f"{name}.csv")
        if not existed:
            os.replace(draft, folder)
            return
        # Several files cannot be swapped at once. With settings gone first and back last, a folder that was
        # left half-way is refused on reading, and never taken for a case.
        for _, old in sorted(old_tables.items(), key=lambda item: item[0] != "settings"):
            old.unlink()
        for name in sorted(sheets, key=lambda name: name == "settings"):
            os.replace(draft / f"{name}.csv", folder / f"{name}.csv")
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _old_tables(folder: Path, new: Mapping[str, Rows]) -> dict[str, Path]:
    """The files of the case in the folder. A file that only has a table's name is the user's, and must stay so."""
    try:
        sheets = read_folder(folder, Findings())
    except InputError:
        return {}
    chain_notes = [] if has_processes(sheets) else [table for table in sheets if table not in PAPER.tables]
    tables = contents_of({table: sheets[table] for table in sheets if table not in chain_notes}, Findings()).fields
    harmless = [] if "processes" in new else chain_notes
    others = [sheet.file for table, sheet in sheets.items() if table not in (*tables, *harmless)]
    if others and ["format", 1] not in new["settings"]:
        raise InputError(f"{folder}: not written, since {others[0]} would become part of the case. Move it first.")
    return {table: folder / sheets[table].file for table in tables}


def _written(value: Any, field: Field) -> Any:
    if value is None:
        return None
    if field.holds is Holds.NAMES:
        return ";".join(value) or None
    if not field.is_number:
        return str(value).lower() if field.holds is Holds.FLAG else str(value)
    if value == inf:
        return UNLIMITED
    number = float(value)
    return int(number) if number.is_integer() or field.holds is Holds.WHOLE else number
