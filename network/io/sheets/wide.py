"""Tables that run across the page: supply with a column for each year or product, and distances as a matrix."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from ...names import PLACEHOLDERS, folded, is_total, keyword
from ...schema.fields import DISTANCES, Field
from ...schema.findings import Findings, shown
from ...schema.schemas import CHAIN, PAPER_ONLY, Schema, instead_of_paper
from ...schema.units import Unit, conversion, read_unit
from .headers import Header, Title, header_score, header_with_units, read_any_title, read_title, split_unit
from .prose import without_neutral_words
from .sheet import NOTE_WORDS, TITLE_ROWS, Row, Sheet, cell_at, is_note

_ORIGIN, _DESTINATION, _KM = DISTANCES
_WITH_YEAR = re.compile(
    r"(\D*?)(?:(?:year|yr|jahr)\W?)?((?:19|2[01])[0-9]{2})(?:\.0|年|[AEFP]\b)?(\D*|\D+1?[,.']?000\D*)", re.IGNORECASE
)
_ORIGIN_WORD = r"from|origins?|von|起点"
_END_WORD = rf"\b(?:{_ORIGIN_WORD}|to|destinations?|nach|终点)\b"
_AXIS = re.compile(r"(?P<rows>\brows?\b|↓)|\bcol(?:umn)?s?\b|\bacross\b(?! (?!the top)\w)|→(?=.*↓)")


def wide_header(sheet: Sheet, schema: Schema, table: str, findings: Findings) -> Header | None:
    """None if the table is not wide."""
    top = [row for _, row in sheet.rows[:TITLE_ROWS]]
    if table == "distances" and top and max(header_score(row, table) for row in top) < 2:
        return _matrix_header(sheet, top)
    fields = schema.tables["supply"]
    for at, row in enumerate(top if table == "supply" else ()):
        named = {title.field.name for cell in row if (title := read_title(str(cell), fields))}
        if "zone" not in named:
            continue
        if "year" not in named and any(_WITH_YEAR.fullmatch(shown(cell)) for cell in row):
            return _supply_header(sheet, schema, at, "year", findings)
        others = (cell for cell in row if cell is not None and not _is_plain_note(str(cell)))
        titles = [read_any_title(str(cell), (*fields, *schema.foreign(table))) for cell in others]
        is_wide = None in titles and all(title.field.name in ("zone", "year") for title in titles if title)
        return _supply_header(sheet, schema, at, "product", findings) if schema is CHAIN and is_wide else None
    return None


def _is_plain_note(text: str) -> bool:
    """Where any name may head a column, only a bare word such as `notes` marks one of notes."""
    return keyword(text).removesuffix("s") in NOTE_WORDS


def _supply_header(sheet: Sheet, schema: Schema, at: int, across: str, findings: Findings) -> Header:
    """The header of a supply table in which each year or each product, as `across` says, heads a column."""
    header = header_with_units(sheet, at, schema.tables["supply"])
    header.across_field = schema.field("supply", across)
    down = [schema.field("supply", name) for name in schema.key("supply") if name != across]
    amount = schema.field("supply", schema.amount)
    complain = partial(header.finding, sheet)
    for i, cell in enumerate(header.cells):
        text = "" if cell is None else shown(cell)
        if (title := read_title(text, down)) and title.field.name not in header.columns:
            header.columns[title.field.name] = i, title
        elif header.take_unit_column(i, text, ()) or is_total(text):
            continue
        elif not text or (is_note(text) if across == "year" else _is_plain_note(text) or text.startswith("#")):
            header.notes.append(i)
        elif text.startswith("Unnamed: 0"):
            continue
        elif found := _year_and_unit(text) if across == "year" else _product_and_unit(cell):
            heading, unit = found
            is_second = heading in dict(header.across.values())
            if unit.other_words:
                sorts = "Products" if schema is CHAIN else "Chemistries"
                fix = f"Write it as in 2030 or 2030 (t). {sorts} go down a column of their own."
                findings.error(complain(cell, "has words beside its year that are not a known unit.", fix))
            elif is_second:
                findings.error(complain(cell, f"is a second column for {shown(heading)}.", "Keep only one."))
            if not is_second:
                header.across[i] = heading, Title(amount, unit._replace(other_words=frozenset()))
        elif text[0].isdigit():
            findings.error(complain(cell, "is not one year.", "Write it as in 2030, or put 'notes' in its header."))
        elif schema is CHAIN and read_title(text, schema.foreign("supply")):
            findings.error(complain(cell, PAPER_ONLY, instead_of_paper("supply")))
        else:
            findings.warn(complain(cell, "is not a year or a known column, so it is ignored."))
            header.ignored.append(i)
    if across == "year" and (bare := _year_without_unit(header, amount)):
        cause = f"has no unit, which means {amount.name}, but the table speaks of another."
        example = "2030 (kt)" if schema is CHAIN else "2030 (batteries)"
        findings.error(complain(bare, cause, f"Give each year its unit, as in 2030 (t) or {example}."))
    header.refuse_missing(sheet, [field for field in down if field.required], findings)
    return header


def _year_and_unit(text: str) -> tuple[int, Unit] | None:
    year = _WITH_YEAR.fullmatch(text)
    return year and (int(year[2]), without_neutral_words(read_unit(f"{year[1]} {year[3]}".replace("*", ""))))


def _product_and_unit(cell: Any) -> tuple[Any, Unit]:
    """Words in brackets are part of the product's name, unless they are nothing but a unit."""
    name, words = split_unit(str(cell))
    unit = read_unit(words)
    return (name, unit) if unit.parts and not unit.other_words else (cell, Unit())


def _year_without_unit(header: Header, amount: Field) -> Any:
    """The first heading without a unit, where others are in tonnes or thousands and it may be meant to be too."""
    units = {i: (title.unit, read_unit(header.unit_row.get(i, ""))) for i, (_, title) in header.across.items()}
    found = (conversion(unit, amount) for pair in units.values() for unit in pair)
    if header.unit_columns or not any(each and (each.factor != 1 or each.cargo) for each in found):
        return None
    return next((header.cells[i] for i, pair in units.items() if not any(unit.parts for unit in pair)), None)


def _matrix_header(sheet: Sheet, top: list[Sequence[Any]]) -> Header:
    """The header is the first row that reaches the last column. The rows are named in the first column that is used."""
    filled = [[i for i, cell in enumerate(row) if cell is not None] for row in top]
    at = max(range(len(top)), key=lambda row: filled[row][-1])
    first = min(columns[0] for columns in filled[at:])
    header = Header(at, sheet.rows[at][0], top[at])
    for i in filled[at]:
        text = str(top[at][i])
        if i > first and not _is_plain_note(text) and not header.take_unit_column(i, text, ()):
            header.across[i] = top[at][i], Title(_KM)
    is_transposed = _has_origins_across(sheet, header, first)
    header.across_field = _ORIGIN if is_transposed else _DESTINATION
    down = _DESTINATION if is_transposed else _ORIGIN
    header.columns[down.name] = first, Title(down)
    return header


def _has_origins_across(sheet: Sheet, header: Header, first: int) -> bool:
    """Origins run down a matrix, unless a text says otherwise.

    That may be `to \\ from` in the corner, `From` over the columns, or words such as "rows are destinations".
    """
    above = (((number, i), cell) for number, row in sheet.rows[: header.at] for i, cell in enumerate(row))
    side = (((number, first), cell_at(row, first)) for number, row in sheet.rows[header.at :])
    for (number, column), cell in (*above, *side, *sheet.comments.items()):
        text = re.sub(r"\(\w+\)|_", " ", str(cell)[:500].casefold())
        ends = re.findall(_END_WORD, text)
        is_label = re.fullmatch(rf"\W*{_END_WORD}\W*|.*{_END_WORD}\W+{_END_WORD}.*", text)
        if ends and (axis := _AXIS.search(text)):
            is_of_rows = bool(axis["rows"])
        elif is_label and (number == header.number or (number < header.number and column > first)):
            is_of_rows = column == first
        else:
            continue
        if bool(re.fullmatch(_ORIGIN_WORD, ends[0])) != is_of_rows:
            return True
    return False


def lengthen(rows: list[Row], header: Header) -> tuple[list[int], list[int], dict[str, list[Any]]]:
    """One row for each value: the number of the row that it stood in, its column, and the cells by field.

    A blank gives no row, except in a year that has nothing else, which is then refused and not lost.
    """
    assert header.across_field is not None
    numbers: list[int] = []
    columns: list[int] = []
    cells: dict[str, list[Any]] = {}
    for i, (heading, title) in header.across.items():
        given = [(number, row) for number, row in rows if not _is_blank(cell_at(row, i))]
        given = given or rows[: header.across_field.name == "year"]
        numbers += [number for number, _ in given]
        columns += [i] * len(given)
        cells.setdefault(header.across_field.name, []).extend([heading] * len(given))
        for name, (column, _) in (header.columns | {title.field.name: (i, title)}).items():
            cells.setdefault(name, []).extend(cell_at(row, column) for _, row in given)
    return numbers, columns, cells


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and folded(cell) in PLACEHOLDERS)
