"""Reading the sheets of an .xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import repeat
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...limits import MAX_CELLS, MAX_COLUMNS, MAX_OTHER_TAGS, MAX_UNPACKED_BYTES
from ...schema.findings import Findings, shown
from .sheet import Merge, Percent, Row, Sheet, TooLarge, Unusable, cell_at, filled_rows, find_tables, require_size
from .text import read_bytes

_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_LAST_ROW = 1_048_576
_TAGS_PER_CELL = 10
_PARSED_PART = re.compile(r"worksheets/[^/]*$|(sharedStrings|styles|workbook|comments?[0-9]*)\.xml$")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"""mergeCell\s+ref\s*=\s*["']([$A-Za-z]{1,5}[0-9]{1,7}:[$A-Za-z]{1,5}[0-9]{1,7})""")
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_DATES = (datetime.date, datetime.time, datetime.timedelta)


def read_workbook(path: Path, findings: Findings) -> dict[str, Sheet]:
    """By table."""
    data = read_bytes(path)
    if data.startswith(_OLD_OR_LOCKED):
        raise InputError(f"{path}: is an old .xls workbook or has a password. Save it as .xlsx, without a password.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions, which play no part here
            return _read_sheets(data, path, findings)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged archive raises nearly anything, from zlib, the XML parser or openpyxl
        raise InputError(
            f"{path}: is not an .xlsx workbook, or is damaged ({shown(error)}). Open it and save it again as .xlsx."
        ) from None


def _read_sheets(data: bytes, path: Path, findings: Findings) -> dict[str, Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _require_modest(archive, path)
        index = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    from openpyxl import load_workbook

    @cache
    def book(values: bool) -> Any:
        return load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)

    sheets: dict[str, Sheet] = {}
    titles = {sheet.title: sheet.title for sheet in book(True).worksheets}
    for table, title in find_tables(titles, "sheet", findings).items():
        file = f"{path.name}, sheet {shown(title)}"
        try:
            has_formulas, merges = _survey(book(True)[title])
            formulas = book(False)[title] if has_formulas else None
            formats: dict[tuple[int, str], list[int]] = defaultdict(list)
            rows = _rows(book(True)[title], formulas, bool(_NEVER_CALCULATED.search(index)), formats)
            sheet = _with_merges(file, filled_rows(rows), merges)
            sheets[table] = replace(sheet, name=title, formats=formats, comments=_comments(book(True)[title]))
        except TooLarge as error:
            sheets[table] = Sheet(file, fault=error.finding(file))
    return sheets


def _require_modest(archive: zipfile.ZipFile, path: Path) -> None:
    """Counts bytes and tags, which is quick, before openpyxl builds an object for each."""
    # zipfile never gives more than the size that an entry declares, so the sum can be trusted.
    if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB.")
    for name in filter(_PARSED_PART.search, archive.namelist()):
        xml = archive.read(name)
        rows, cells = _size(xml)
        items = cells + sum(map(xml.count, (b"<si>", b":si>")))
        if xml.count(b"<") - xml.count(b"</") > _TAGS_PER_CELL * items + xml.count(b"row ") + MAX_OTHER_TAGS:
            raise InputError(f"{path}: has more markup outside its cells than the limit. Copy the values to a new one.")
        if b"dimension " not in xml[:4096]:  # openpyxl reads such a sheet through, even if it is not wanted
            try:
                require_size(rows, cells)
            except TooLarge as error:
                raise InputError(str(error.finding(str(path)))) from None


def _size(xml: bytes) -> tuple[int, int]:
    """Rows and cells, counting those that are empty but formatted."""
    return xml.count(b"</row>") + xml.count(b"</x:row>"), sum(map(xml.count, (b"<c ", b"<c>", b"<x:c ", b"<x:c>")))


def _survey(sheet: Any) -> tuple[bool, list[Merge]]:
    """A quick look at the XML: its size, whether it has formulas, and its merged ranges."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:  # read-only mode has no public way to the merged cells
        xml = source.read()
    require_size(*_size(xml))
    merges = []
    for label in map(bytes.decode, _MERGED.findall(xml)):
        left, top, right, bottom = range_boundaries(label)
        merges.append(Merge(label, range(left - 1, min(right, MAX_COLUMNS)), range(top, bottom + 1)))
    return bool(_FORMULA.search(xml)), [merge for merge in merges if merge.columns]


def _comments(sheet: Any) -> dict[tuple[int, int], str]:
    """The comments by row and column. Read-only mode leaves them out, so they are taken from their own part."""
    from openpyxl.comments.comment_sheet import CommentSheet
    from openpyxl.packaging.relationship import get_dependents, get_rels_path
    from openpyxl.utils import range_boundaries
    from openpyxl.xml.constants import COMMENTS_NS
    from openpyxl.xml.functions import fromstring

    archive = sheet.parent._archive
    links = get_rels_path(sheet._worksheet_path)
    comments = {}
    for part in get_dependents(archive, links).find(COMMENTS_NS) if links in archive.namelist() else ():
        for label, comment in CommentSheet.from_tree(fromstring(archive.read(part.target))).comments:
            column, row, *_ = range_boundaries(label)
            comments[row, column - 1] = comment.text
    return comments


def _with_merges(file: str, rows: list[Row], merges: list[Merge]) -> Sheet:
    """A merged range shows one value in all its rows, whatever its other cells hold."""
    numbers, covered = [number for number, _ in rows], 0
    across: dict[int, list[Merge]] = {}
    for merge in merges:
        inside = range(bisect_left(numbers, merge.rows.start), bisect_left(numbers, merge.rows.stop))
        require_size(0, covered := covered + len(inside) * len(merge.columns))
        first, width = merge.columns.start, len(merge.columns)
        value = cell_at(rows[inside[0]][1], first) if inside and numbers[inside[0]] == merge.rows.start else None
        for number, row in (rows[i] for i in inside):
            assert isinstance(row, list)
            row += [None] * (first + 1 - len(row))
            row[first : first + width] = [value, *[None] * (width - 1)]
            if width > 1 and value is not None:
                across.setdefault(number, []).append(merge)
    return Sheet(file, filled_rows(rows) if merges else rows, merges=across)


def _rows(values: Any, formulas: Any, stale: bool, formats: dict[tuple[int, str], list[int]]) -> Iterator[Row]:
    """Also notes in `formats`, as `Sheet.formats` has it, which rows have each number format."""
    for sheet in filter(None, (values, formulas)):
        sheet.reset_dimensions()  # some programs declare a size that leaves rows out
    pairs = zip(values.iter_rows(), formulas.iter_rows() if formulas else repeat(()), strict=False)
    for number, (cells, written) in enumerate(pairs, start=1):
        if number > _LAST_ROW:
            raise TooLarge(f"{MAX_CELLS:,} cells")
        row = [None if cell.value is None else _content(cell) for cell in cells]
        for i, cell in enumerate(cells):
            if type(row[i]) in (int, float) and cell.has_style:
                formats[i, cell.number_format].append(number)
        for i, formula in enumerate(written):
            if formula.data_type == "f" and _lacks_value(cells[i], stale):
                text = formula.value if isinstance(formula.value, str) else "="
                fix = "Open the workbook in a spreadsheet program, recalculate and save it, or type the value."
                row[i] = Unusable(text, "is a formula with no saved value.", fix)
        yield number, row


def _lacks_value(cell: Any, stale: bool) -> bool:
    """Libraries that cannot calculate save either nothing or a zero, and ask for a recalculation on opening."""
    return cell.data_type != "str" if cell.value is None else stale and cell.value == 0


def _content(cell: Any) -> Any:
    value = cell.value
    if cell.data_type == "e":
        return Unusable(str(value), "is a spreadsheet error.", "Mend the formula, or type the value.")
    if isinstance(value, str):
        return (_ESCAPED.sub(lambda code: chr(int(code[1], 16)), value) if "_x" in value else value).strip() or None
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, _DATES):
        fix = "The spreadsheet may have converted what was typed. Format the cell as text or a number and retype it."
        return Unusable(str(value).removesuffix(" 00:00:00"), "is a date or a time.", fix)
    style = cell.number_format if cell.has_style else ""
    if "%" in style:
        if "%" in re.sub(r'"[^"]*"|\\.|[_*].', "", style):
            return Percent(value)
        return f"{value!r}%"  # a quoted sign is only a label: the cell shows 30% and holds 30
    if len(style) > 1 and not style.strip("0") and isinstance(value, int):
        return f"{value:0{len(style)}d}"
    return value
