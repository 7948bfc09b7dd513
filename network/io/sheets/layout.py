"""Sorting a sheet's cells into one column for each field."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...limits import MAX_ROWS
from ...names import is_total
from ...schema.fields import Field
from ...schema.findings import Finding, Findings, shown, some_names
from ...schema.schemas import CHAIN, PAPER, PAPER_ONLY, Schema, instead_of_paper
from ...schema.tables import REFUSED, Table
from ...schema.units import Conversion, Unit
from .comments import Comments, has_digits_only
from .headers import Header, find_header, read_any_title
from .remarks import Remark, RemarkPlace, remarks_of
from .sheet import Merge, Row, Sheet, TooLarge, Unusable, cell_at
from .stated_units import Cells, read_units
from .wide import lengthen, wide_header

_SPLIT_NUMBER = re.compile(r"[0-9],[0-9]")
_COMMA_NUMBER = re.compile(r"[0-9]{1,3},[0-9]{3}(\.[0-9]+)?|0,[0-9]+")


class LaidOut(NamedTuple):
    """A table whose columns still hold cells, not values."""

    table: Table
    conversions: dict[str, list[Conversion]]
    """For each column with a stated unit, how each of its cells is converted."""
    delimiter: str | None


def lay_out(
    sheet: Sheet, schema: Schema, name: str, fields: Sequence[Field], comments: Comments, findings: Findings
) -> LaidOut | None:
    """Looks for the columns of `fields`, and leaves the table's others blank. None if it cannot be understood."""
    if sheet.fault:
        findings.error(sheet.fault)
        return None
    if not sheet.rows:
        if name in ("lanes", "carriers"):
            findings.warn(Finding("is empty, without even a header, and gives no lanes.", file=sheet.file))
            return LaidOut(
                Table(schema, name, sheet.file, {f.name: [] for f in schema.tables[name]}, []), {}, sheet.delimiter
            )
        findings.error(Finding("is empty.", "It needs a header row with the data below it.", sheet.file))
        return None
    header = wide_header(sheet, schema, name, findings) or find_header(sheet, schema, name, fields, findings)
    if header is None:
        return None
    if name == "supply" and not (header.across or {"batteries", "tonnes"} & {*header.columns, *header.refused}):
        fix = "Give a row for each zone, year and chemistry. Only years may run across the table."
        findings.error(Finding("has no column of batteries or tonnes.", fix, sheet.file))
        return None
    rows = _data_rows(sheet, header, name, comments, findings)
    if header.across:
        numbers, across, cells = lengthen(rows, header)
        places = {title.field.name: Cells(numbers, across, "") for _, title in header.across.values()}
    else:
        numbers = [number for number, _ in rows]
        across = []
        cells = {f: [row[i] if i < len(row) else None for _, row in rows] for f, (i, _) in header.columns.items()}
        places = {f: Cells(numbers, [i] * len(rows), str(header.cells[i])) for f, (i, _) in header.columns.items()}
    if len(numbers) > MAX_ROWS:
        findings.error(TooLarge(f"{MAX_ROWS:,} rows").finding(sheet.file))
        return None
    remarks = list(remarks_of(sheet, header, rows))
    if name == "settings":
        return None if header.refused else _settings(sheet, schema, cells, places["value"], remarks, findings)
    columns = {
        f.name: cells.get(f.name) or [REFUSED if f.name in header.refused else None] * len(numbers)
        for f in schema.tables[name]
    }
    headings = {i: shown(header.cells[i]) for i in header.across}
    table = Table(schema, name, sheet.file, columns, numbers, written=dict(columns), down=set(header.columns))
    table.across = [headings[i] for i in across]
    return LaidOut(table, read_units(table, places, remarks, findings), sheet.delimiter)


def _data_rows(sheet: Sheet, header: Header, name: str, comments: Comments, findings: Findings) -> list[Row]:
    """The rows below the header, without comments, footnotes, repeats of the header, and rows that hold only notes."""
    titles, body, used = header.cells, sheet.rows[header.at + 1 :], header.used
    field_at = {i: title.field for i, title in header.columns.values()}
    field_at |= {i: title.field for i, (_, title) in header.across.items()}
    first = min(used, default=0)
    needed = [i for i, field in field_at.items() if field.required and i != first and not header.across]
    words = [i for i in needed if not field_at[i].is_number]
    may_stand_alone = not needed and name in ("zones", "chemistries", "products")
    one_length = len({len(row) for _, row in body}) == 1
    rows: list[Row] = []
    for number, row in body:
        lead = cell_at(row, first)
        if row == titles or (lead is None and all(row[i] is None for i in used if i < len(row))):
            continue
        marked = isinstance(lead, str) and lead.startswith("#") and first in field_at
        if marked and comments.leaves_out(lead, field_at[first], name, (number, row), sheet.file, may_stand_alone):
            continue
        is_short = None in row or len(row) < len(titles)
        is_setting = name == "settings" and is_short and read_any_title(str(lead), PAPER.tables["settings"])
        if (is_short or may_stand_alone) and not is_setting and comments.is_footnote(row, may_stand_alone):
            continue
        if first:
            comments.check_margin(row[:first], number, sheet.file)
        if sheet.delimiter and len(row) > len(titles) and _overflows(row, len(titles), used, one_length):
            fix = f"Put quotes round any name or number that holds {sheet.delimiter!r}, or give the column a header."
            cause = f"has {len(row)} cells, but the header has {len(titles)}."
            text = sheet.delimiter.join(cell or "" for cell in row)
            findings.error(Finding(cause, fix, sheet.file, number, value=shown(text)))
            row = [cell if i == first else REFUSED for i, cell in enumerate(row)]
        elif header.notes and sheet.delimiter == "," and (split := _split_number(row, header.notes, used)):
            cause = "looks like one number that its comma has split, with the end in a column of notes."
            findings.error(
                Finding(cause, "Remove the comma, or put words in the note.", sheet.file, number, value=split)
            )
        elif is_short and (total := _total_in(row, words)):
            fix = "Remove the row, or start it with #."
            findings.error(
                Finding(f"starts a row of totals, not one of the {name}.", fix, sheet.file, number, value=total)
            )
            continue
        elif name != "settings" and needed and len(used) > 2 and lead is not None and row.count(None) == len(row) - 1:
            fix = "Fill the row in, or start it with # if it is a note."
            findings.error(Finding("is all that its row holds.", fix, sheet.file, number, value=shown(lead)))
            row = [lead if i == first and name != "lanes" else REFUSED for i in range(len(titles))]
        for merge in sheet.merges.get(number, ()):
            row = _spread(row, merge, field_at)
        rows.append((number, row))
    return rows


def _total_in(row: Sequence[Any], words: list[int]) -> str | None:
    """A row of totals lacks some of the words that other rows need."""
    label = next(filter(None, row), None) if any(cell_at(row, i) is None for i in words) else None
    return shown(label) if isinstance(label, str) and is_total(label) else None


def _spread(row: Sequence[Any], merge: Merge, field_at: dict[int, Field]) -> list[Any]:
    """A value that is merged over several columns holds for each, provided that they hold the same sort of thing."""
    fields = {i: field_at[i] for i in merge.columns if i in field_at}
    value = row[merge.columns.start]
    if len({(field.holds, field.unit.partition(" per ")[0]) for field in fields.values()}) > 1 or (
        len(fields) > 1 and not all(field.is_number for field in fields.values())
    ):
        names = some_names(field.name for field in fields.values())
        cause = f"is merged over {merge.label}, and cannot be the value of {names} at once."
        values = [
            Unusable(shown(value), cause, "Unmerge the range, and fill in each column."),
            *[REFUSED] * len(fields),
        ]
    else:
        values = [value] * len(fields)
    spread = dict(zip(fields, values, strict=False))
    return [spread.get(i, cell) for i, cell in enumerate(row)]


def _overflows(row: Sequence[Any], width: int, used: list[int], one_length: bool) -> bool:
    """Whether a row that is longer than its header was shifted, as by 1,200 without quotes, or only padded."""
    if any(cell is not None for cell in row[width:]):
        return True
    if one_length:
        return any(has_digits_only(cell) for i, cell in enumerate(row) if i not in used and i > min(used))
    return bool(_SPLIT_NUMBER.search(",".join(cell or "" for cell in row)))


def _split_number(row: Sequence[Any], notes: list[int], used: list[int]) -> str | None:
    pairs = (f"{row[i - 1]},{row[i]}" for i in notes if i - 1 in used and i < len(row))
    return next(filter(_COMMA_NUMBER.fullmatch, pairs), None)


def _settings(
    sheet: Sheet, schema: Schema, cells: dict[str, list[Any]], values: Cells, remarks: list[Remark], findings: Findings
) -> LaidOut:
    """Turns the settings into a table of one row. A unit in a setting's name is one more remark."""
    fields = schema.tables["settings"]
    columns: dict[str, list[Any]] = {field.name: [None] for field in fields}
    rows: dict[str, int] = {}
    places = {}
    for number, name, value in zip(values.rows, cells["setting"], cells["value"], strict=True):
        title = None if name is None else read_any_title(str(name), fields)
        if name is None:
            cause, fix = f"is blank, but the row has the value '{shown(value)}'.", "Name the setting."
        elif title is None and schema is CHAIN and read_any_title(str(name), schema.foreign("settings")):
            cause, fix = PAPER_ONLY, instead_of_paper("settings")
        elif title is None:
            cause, fix = "is not a setting.", findings.nearest(str(name), columns)
            fix = f"{fix or 'The guide in the template lists them.'} If it is a note, start it with #."
        elif title.field.name in rows:
            cause, fix = f"is already set in row {rows[title.field.name]}.", "Keep only one."
        else:
            rows[title.field.name] = number
            columns[title.field.name] = [value]
            places[title.field.name] = Cells([number], values.columns[:1], str(name))
            if title.unit != Unit():
                remarks.append(Remark(str(name), RemarkPlace.HEADER, number, title.unit, [number]))
            continue
        findings.error(Finding(cause, fix, sheet.file, number, "setting", None if name is None else shown(name)))
    table = Table(schema, "settings", sheet.file, columns, None, rows, dict(columns))
    return LaidOut(table, read_units(table, places, remarks, findings), sheet.delimiter)
