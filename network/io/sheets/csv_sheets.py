"""Reading the CSV files in a case's folder."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ...errors import InputError
from ...limits import MAX_CELLS
from ...schema.findings import Finding, Findings, shown
from ...schema.numerals import read_numeral
from ...schema.schemas import OPTIONAL_TABLES
from .headers import header_score
from .sheet import TITLE_ROWS, Sheet, TooLarge, filled_rows, find_tables
from .spreadsheet import unguard_formula
from .text import decode, read_bytes

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_SPREADSHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(\r\n|\r|\n)', re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
_STATE_ENCODING = " Or name its encoding, as in --encoding cp1251 (in Python, encoding=)."
_SAMPLE = 2**16
_PADDING = "\ufeff\u200b\x1a"


def table_files(folder: Path, findings: Findings) -> dict[str, Path]:
    try:
        files = sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}).") from None
    texts = {file.name: file.stem for file in files if file.suffix.lower() in _TEXT_SUFFIXES}
    books = {file.name: file.stem for file in files if file.suffix.lower() in _SPREADSHEET_SUFFIXES}
    if not find_tables(texts, "file", Findings()):
        hint = f" To read the workbook in it, give {folder / next(iter(books))}." if books else ""
        raise InputError(f"{folder}: holds no case; there is no zones.csv, facilities.csv or settings.csv.{hint}")
    found = find_tables(texts, "file", findings)
    for table, book in find_tables(books, "file", Findings()).items():
        if table in found:
            findings.warn(Finding(f"is ignored; the {table} come from {found[table]}.", file=book))
        elif table in OPTIONAL_TABLES:
            findings.warn(Finding("is not a CSV file, so it is ignored.", f"To use it, save it as {table}.csv.", book))
        else:
            findings.error(Finding("is not a CSV file.", f"Save it as {table}.csv.", book))
    return {table: folder / name for table, name in found.items()}


def read_folder(folder: Path, findings: Findings, encoding: str | None = None) -> dict[str, Sheet]:
    """By table."""
    return {table: _read_file(file, table, encoding, findings) for table, file in table_files(folder, findings).items()}


def _read_file(file: Path, table: str, encoding: str | None, findings: Findings) -> Sheet:
    try:
        data = read_bytes(file)
        if data.startswith(b"PK\x03\x04"):
            raise InputError(f"{file.name}: is a workbook under a CSV file's name. Open it and save it as CSV.")
        text, note = decode(data, file.name, encoding, _STATE_ENCODING)
        if note:
            findings.warn(Finding(note, f"If that is wrong, save it as UTF-8.{_STATE_ENCODING}"))
        # A spreadsheet obeys a first line such as sep=; and does not show it, so it is not counted as a row.
        declared = _DECLARED.match(text)
        text = text[declared.end() :] if declared else text
        delimiter = declared.group(1) if declared and declared.group(1) in _DELIMITERS else _delimiter_of(text, table)
        if max(text.count(mark) for mark in (delimiter, "\n", "\r")) > MAX_CELLS:
            raise TooLarge(f"{MAX_CELLS:,} cells")
        return Sheet(file.name, filled_rows(_rows(text, delimiter, file.name)), delimiter, name=file.stem)
    except TooLarge as error:
        return Sheet(file.name, fault=error.finding(file.name))
    except InputError as error:
        cause = str(error).removeprefix(str(file)).removeprefix(file.name)
        line = re.match(r"(?:, (?:line|row) ([0-9]+))?: ", cause)
        row = int(line.group(1)) if line and line.group(1) else None
        return Sheet(file.name, fault=Finding(cause[line.end() if line else 0 :], file=file.name, row=row))


def _delimiter_of(text: str, table: str) -> str:
    """The one under which a row near the top looks most like the table's header, or else a matrix of numbers."""

    def score(delimiter: str) -> tuple[int, ...]:
        reader = csv.reader(io.StringIO(text[:_SAMPLE], newline=""), delimiter=delimiter, skipinitialspace=True)
        rows = list(islice(filter(any, reader), TITLE_ROWS)) or [[]]
        named = max(header_score(row, table) for row in rows)
        if table != "distances":
            return (named,)
        numbers = sum(read_numeral(cell) is not None for row in rows for cell in row)
        return named if named > 1 else 0, numbers, len(rows[0])

    return max(_DELIMITERS, key=score)


def _rows(text: str, delimiter: str, file: str) -> Iterator[tuple[int, list[str | None]]]:
    number = 0
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    plain = not any(mark in text for mark in ("'", '="', *_PADDING))
    last_line = 0
    try:
        for number, row in enumerate(reader, start=1):
            if reader.line_num > last_line + 1:
                _require_closed_quotes(row, delimiter, f"{file}, row {number}")
            last_line = reader.line_num
            yield number, [cell.strip() or None for cell in row] if plain else [_cleaned(cell) for cell in row]
    except csv.Error:
        raise InputError(f"{file}, row {number + 1}: a cell runs on too long. Look for an unclosed quote.") from None


def _require_closed_quotes(row: list[str], delimiter: str, place: str) -> None:
    """A stray quote in a note would swallow the rows after it without a trace."""
    for cell in row:
        later_lines = cell.splitlines()[1:]
        if any(
            line.count(delimiter) >= max(len(row) - 2, 1) and re.search(rf"[{delimiter}] *[0-9]", line)
            for line in later_lines
        ):
            raise InputError(
                f"{place}: the quote before '{shown(cell.splitlines()[0])}' takes in the rows below. Close it."
            )


def _cleaned(cell: str) -> str | None:
    cell = cell.strip().strip(_PADDING).strip()
    if kept := _KEPT_AS_TEXT.fullmatch(cell):
        return kept.group(1).strip() or None
    return unguard_formula(cell) or None
