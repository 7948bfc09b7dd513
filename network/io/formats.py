"""Which of a case's sheets and columns are read.

Format 2 gave meanings to names, such as `site` and `distances`, that a case of format 1 was free to use for its own
notes. Such a case must open as it always did. So must an older one with notes called `products` or `processes`.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from ..names import keyword
from ..schema.fields import Field
from ..schema.findings import Finding, Findings
from ..schema.numerals import read_numeral
from ..schema.schemas import (
    CHAIN,
    CHAIN_ONLY,
    CHAIN_TABLES,
    OPTIONAL_TABLES,
    PAPER,
    PAPER_ONLY,
    Schema,
    instead_of_paper,
)
from ..schema.tables import Tables, schema_of
from .sheets.comments import Comments
from .sheets.headers import IGNORED_IN_FORMAT_1, find_header, header_score
from .sheets.layout import lay_out
from .sheets.sheet import TITLE_ROWS, Sheet, cell_at
from .sheets.wide import wide_header


@dataclass(frozen=True)
class Contents:
    schema: Schema
    fields: dict[str, tuple[Field, ...]]
    """For each table that is read, the columns that are looked for."""
    stated_format: float | None
    supplied: bool
    """Whether the supply table takes the place of the zones' batteries. One that is only a header does not."""
    literal: bool
    """Whether the settings are laid out as `write_case` leaves them, so that no name is a comment or a blank."""


def contents_of(sheets: Mapping[str, Sheet], findings: Findings) -> Contents:
    """A case that says it is of format 1 is read as such, unless it has something that only format 2 explains."""
    stated, given = _stated(sheets.get("settings"))
    schema = CHAIN if _states_chain(sheets, given) else PAPER
    literal = _is_literal(sheets.get("settings"), schema)
    first = stated == 1 and given <= set(_first_settings(PAPER)) and _zones_have_batteries(sheets)
    first = first and schema is PAPER and not _has_risks(sheets)
    fields = {}
    for table in (table for table in schema.tables if table in sheets):
        if table not in OPTIONAL_TABLES or (schema is CHAIN and table in CHAIN_TABLES):
            fields[table] = tuple(f for f in schema.header(table) if f.since == 1 or not first)
        elif doubt := _doubt(table, sheets, stated) or (IGNORED_IN_FORMAT_1 if first else None):
            findings.warn(Finding(*doubt, sheets[table].file))
        else:
            fields[table] = schema.header(table)
    for table, sheet in sheets.items():
        if table not in schema.tables and schema is CHAIN and len(sheet.rows) > 1:
            findings.error(Finding(PAPER_ONLY, instead_of_paper(table), sheet.file))
        elif table == "products" and schema is PAPER:
            findings.warn(Finding(CHAIN_ONLY, "It is ignored.", sheet.file))
        elif table == "processes" and schema is PAPER:
            fix = "To state a chain, give it the columns process, kind, input and cost, and add a products table."
            findings.warn(Finding("is ignored, so the case has the paper's chain.", fix, sheet.file))
    supplied = "supply" in fields and (len(sheets["supply"].rows) != 1 or not _zones_have_batteries(sheets))
    if supplied and "zones" in fields:
        fields["zones"] = tuple(field for field in fields["zones"] if field.name != "batteries")
    return Contents(schema, fields, stated, supplied, literal)


def has_processes(sheets: Mapping[str, Sheet]) -> bool:
    """Whether there are rows of processes, and products beside them. That is too particular to be there by chance."""
    columns = _columns(sheets, CHAIN, "processes")
    return {"process", "kind", "input", "cost"} <= columns.keys() and any(columns.values()) and "products" in sheets


def _states_chain(sheets: Mapping[str, Sheet], settings: set[str]) -> bool:
    """Beside most of the paper's settings, only a true table of processes states a chain. Otherwise any sign does."""
    needed = [field.name for field in PAPER.tables["settings"] if field.required]
    if 2 * len(settings.intersection(needed)) > len(needed):
        return has_processes(sheets)
    return "processes" in sheets or "products" in sheets or "product" in _columns(sheets, CHAIN, "supply")


def drop_idle_columns(tables: Tables, stated_format: float | None, findings: Findings) -> None:
    """Unless the case says that it is of a later format, columns about years or chemistries that it lacks are notes."""
    if schema_of(tables) is CHAIN or (stated_format or 1) > 1:
        return
    sites, supply = tables.get("facilities"), tables.get("supply")
    lacking = {
        "first_year": not (supply and any(supply["year"])) and "years",
        "accepts": not (supply and any(supply["chemistry"])) and "chemistries" not in tables and "chemistries",
    }
    for column, noun in lacking.items():
        if sites and noun and any(cell is not None for cell in sites[column]):
            findings.warn(Finding(f"is ignored, since the case has no {noun}.", file=sites.file, column=column))
            sites.columns[column] = [None] * len(sites)


def _stated(sheet: Sheet | None) -> tuple[float | None, set[str]]:
    """The format that the settings state, and the names of all those that they give."""
    unheard = Findings()
    comments = Comments((), False, unheard)
    found = sheet and lay_out(sheet, PAPER, "settings", PAPER.header("settings"), comments, unheard)
    if not found:
        return None, set()
    numeral = read_numeral(str(found.table["format"][0]))
    return numeral and numeral.with_point, set(found.table.setting_rows)


def _first_settings(schema: Schema) -> list[str]:
    """Those of format 1, which `write_case` always writes."""
    return [setting.name for setting in schema.tables["settings"] if setting.since == 1]


def _is_literal(sheet: Sheet | None, schema: Schema) -> bool:
    rows = [row for _, row in sheet.rows] if sheet else []
    written = _first_settings(schema)
    return all(len(row) <= 2 for row in rows) and [row[0] for row in rows if row[0] in written] == written


def _columns(sheets: Mapping[str, Sheet], schema: Schema, table: str) -> dict[str, bool]:
    """The columns that the table's header names, and whether each has a value."""
    sheet = sheets.get(table)
    header = sheet and find_header(sheet, schema, table, schema.header(table), Findings())
    if not (sheet and header):
        return {}
    body = sheet.rows[header.at + 1 :]
    return {name: any(cell_at(row, i) is not None for _, row in body) for name, (i, _) in header.columns.items()}


def _zones_have_batteries(sheets: Mapping[str, Sheet]) -> bool:
    return _columns(sheets, PAPER, "zones").get("batteries", False)


def _has_risks(sheets: Mapping[str, Sheet]) -> bool:
    """Its columns are too particular to be there by chance."""
    columns = _columns(sheets, PAPER, "risks").keys()
    return bool(sheets.get("risks", Sheet("")).fault) or len(columns) >= 5 or {"risk", "probability", "kind"} <= columns


def _doubt(table: str, sheets: Mapping[str, Sheet], stated: float | None) -> tuple[str, str] | None:
    """Why a sheet with the name of an added table is not taken for it."""
    sheet = sheets[table]
    if table == "distances" and len(sheet.rows) != 1 and len(sheets.get("carriers", Sheet("")).rows) < 2:
        return "is ignored, since distances serve only a rate card, and the case has none.", ""
    if sheet.fault or (table == "supply" and not sheet.rows and not _zones_have_batteries(sheets)):
        return None
    if not sheet.rows:
        return "is empty, without even a header, so it is ignored.", ""
    known = max((header_score(row, table) for _, row in sheet.rows[:TITLE_ROWS]), default=0)
    needed = 1 if (stated or 1) > 1 or (table == "chemistries" and "supply" in sheets) else 2
    wide = wide_header(sheet, PAPER, table, Findings())
    if wide and table == "distances":
        places = (sheets[name].rows for name in ("zones", "facilities") if name in sheets)
        names = {keyword(str(cell)) for rows in places for _, row in rows for cell in row if cell is not None}
        known = needed * any(keyword(str(name).removesuffix(".0")) in names for name, _ in wide.across.values())
    elif wide or (table == "supply" and known and not _zones_have_batteries(sheets)):
        known = needed
    if known >= needed and (table != "risks" or stated != 1 or _has_risks(sheets)):
        return None
    wanted = ", ".join(f.name for f in PAPER.tables[table] if f.required or f.weighable)
    return f"does not have the columns of the {table} table, so it is ignored.", f"That table needs {wanted}."
