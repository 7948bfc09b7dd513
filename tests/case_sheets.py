"""A bundled case as plain rows of text, to be changed and saved as people would."""

import csv
import io

import pandas as pd
from openpyxl import Workbook

from evbnet.data import bundled_cases
from evbnet.network import case_from_tables, check_case, read_case

FORMS = ("folder", "workbook", "frames")


def sheets_of(name="tiny"):
    files = sorted(bundled_cases()[name].glob("*.csv"))
    return {file.stem: list(csv.reader(file.read_text(encoding="utf-8").splitlines())) for file in files}


def put(sheets, table, row, column, value):
    """Rows count from 1 at the header, as in a spreadsheet. A new column is added empty."""
    rows = sheets[table]
    if column not in rows[0]:
        for i, cells in enumerate(rows):
            cells.append("" if i else column)
    rows[row - 1][rows[0].index(column)] = value
    return sheets


def set_setting(sheets, name, value):
    sheets["settings"] = [row for row in sheets["settings"] if row[0] != name] + [[name, value]]
    return sheets


def retitle(sheets, table, old, new):
    sheets[table][0][sheets[table][0].index(old)] = new
    return sheets


def rename(sheets, names):
    return {table: [[names.get(cell, cell) for cell in row] for row in rows] for table, rows in sheets.items()}


def save_folder(sheets, folder, encoding="utf-8", delimiter=",", newline="\n", before=""):
    folder.mkdir(exist_ok=True)
    for table, rows in sheets.items():
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(rows)
        (folder / f"{table}.csv").write_bytes((before + text.getvalue()).encode(encoding))
    return folder


def workbook_of(sheets):
    book = Workbook()
    book.remove(book.active)
    for table, rows in sheets.items():
        sheet = book.create_sheet(table)
        for row in rows:
            sheet.append([_typed(cell) for cell in row])
    return book


def save_workbook(book, folder):
    (workbook_of(book) if isinstance(book, dict) else book).save(folder / "case.xlsx")
    return folder / "case.xlsx"


def is_number(cell):
    return isinstance(cell, str) and cell.replace(".", "", 1).isdigit()


def _typed(cell):
    """As a spreadsheet would store it; 250.000 stays text, to be read by its clues."""
    return float(cell) if is_number(cell) and len(cell.partition(".")[2]) != 3 else cell or None


def rows(text):
    return [line.split(",") for line in text.split("\n")]


def told(sheets, folder):
    """The errors in a case, or else the warnings about its files."""
    check = check_case(save_folder(sheets, folder))
    return "\n".join(map(str, check.errors or [warning for warning in check.warnings if warning.file]))


def read_in_form(form, sheets, folder):
    """`form` is one of FORMS."""
    if form == "workbook":
        return read_case(save_workbook(sheets, folder))
    files = save_folder(sheets, folder).glob("*.csv")
    return read_case(folder) if form == "folder" else case_from_tables(**{f.stem: pd.read_csv(f) for f in files})
