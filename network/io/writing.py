"""Writing a case's tables as a folder of CSV files or as a workbook."""

import os
import shutil
import uuid
from collections.abc import Mapping
from math import inf
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..schema.fields import SETTINGS, TABLES, Field, Holds
from ..schema.numerals import UNLIMITED
from ..schema.problems import Problems
from ..schema.tables import Table
from .atomic import DRAFT_PREFIX
from .sheets.csv_sheets import table_files
from .sheets.spreadsheet import Rows, write_csv_rows, write_workbook_rows

_OTHER_FORMATS = (".csv", ".tsv", ".xls", ".xlsm", ".ods", ".numbers", ".json", ".zip")


def rows_of(table: Table) -> list[list[Any]]:
    """With the header first."""
    if table.name == "settings":
        return [["setting", "value"], *([f.name, _cell(table[f.name][0], f)] for f in SETTINGS)]
    fields = TABLES[table.name]
    columns = [[_cell(value, f) for value in table[f.name]] for f in fields]
    for f, column in zip(fields, columns, strict=True):
        if f.required_for:
            pairs = zip(column, table["kind"], strict=True)
            column[:] = [cost if cost or kind is f.required_for else None for cost, kind in pairs]
    return [[f.name for f in fields], *map(list, zip(*columns, strict=True))]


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
    draft = (folder if existed else folder.parent) / f"{DRAFT_PREFIX}{uuid.uuid4().hex}"
    try:
        for name, rows in sheets.items():
            write_csv_rows(rows, draft / f"{name}.csv")
        if not existed:
            os.replace(draft, folder)
            return
        # Several files cannot be swapped at once. With settings gone first and back last, a folder that was
        # left half-way is refused on reading, and never taken for a case.
        for _, old in sorted(_old_tables(folder).items(), key=lambda item: item[0] != "settings"):
            old.unlink()
        for name in sorted(sheets, key=lambda name: name == "settings"):
            os.replace(draft / f"{name}.csv", folder / f"{name}.csv")
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _old_tables(folder: Path) -> dict[str, Path]:
    try:
        return table_files(folder, Problems())
    except InputError:
        return {}


def _cell(value: Any, field: Field) -> Any:
    if value is None or not field.is_number:
        return value and str(value)
    if value == inf:
        return UNLIMITED
    number = float(value)
    return int(number) if number.is_integer() or field.holds is Holds.WHOLE else number
