"""Which of a case's sheets and columns are read.

Format 2 gave meanings to names, such as `site` and `distances`, that a case of format 1 was free to use for its own
notes. Such a case must open as it always did.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from ..names import keyword
from ..schema.fields import ADDED_TABLES, SETTINGS, TABLES, Field, columns_of
from ..schema.numerals import read_numeral
from ..schema.problems import Problem, Problems
from ..schema.tables import Tables
from .sheets.comments import Comments
from .sheets.headers import IGNORED_IN_FORMAT_1, find_header, header_score
from .sheets.layout import lay_out
from .sheets.sheet import TITLE_ROWS, Sheet
from .sheets.wide import wide_header

_FIRST_SETTINGS = [setting.name for setting in SETTINGS if setting.since == 1]


@dataclass(frozen=True)
class Contents:
    fields: dict[str, tuple[Field, ...]]
    """For each table that is read, the columns that are looked for."""
    stated_format: float | None
    supplied: bool
    """Whether the supply table takes the place of the zones' batteries. One that is only a header does not."""
    literal: bool
    """Whether the settings are laid out as `write_case` leaves them, so that no name is a comment or a blank."""


def contents_of(sheets: Mapping[str, Sheet], problems: Problems) -> Contents:
    """A case that says it is of format 1 is read as such, unless it has something that only format 2 explains."""
    stated, has_added_settings = _stated(sheets.get("settings"))
    first = stated == 1 and not has_added_settings and _zones_have_batteries(sheets) and not _has_risks(sheets)
    fields = {}
    for table in (table for table in TABLES if table in sheets):
        if table not in ADDED_TABLES:
            fields[table] = tuple(f for f in columns_of(table) if f.since == 1 or not first)
        elif doubt := _doubt(table, sheets, stated) or (IGNORED_IN_FORMAT_1 if first else None):
            problems.warn(Problem(*doubt, sheets[table].file))
        else:
            fields[table] = columns_of(table)
    supplied = "supply" in fields and (len(sheets["supply"].rows) != 1 or not _zones_have_batteries(sheets))
    if supplied and "zones" in fields:
        fields["zones"] = tuple(field for field in fields["zones"] if field.name != "batteries")
    return Contents(fields, stated, supplied, _is_literal(sheets.get("settings")))


def drop_idle_columns(tables: Tables, stated_format: float | None, problems: Problems) -> None:
    """Unless the case says that it is of format 2, columns about years or chemistries that it lacks are notes."""
    sites, supply = tables.get("facilities"), tables.get("supply")
    lacking = {
        "first_year": not (supply and any(supply["year"])) and "years",
        "accepts": not (supply and any(supply["chemistry"])) and "chemistries" not in tables and "chemistries",
    }
    for column, noun in lacking.items():
        if sites and noun and stated_format != 2 and any(cell is not None for cell in sites[column]):
            problems.warn(Problem(f"is ignored, since the case has no {noun}.", file=sites.file, column=column))
            sites.columns[column] = [None] * len(sites)


def _stated(sheet: Sheet | None) -> tuple[float | None, bool]:
    """The format that the settings state, and whether they have any that format 1 refused."""
    unheard = Problems()
    found = sheet and lay_out(sheet, "settings", columns_of("settings"), Comments((), False, unheard), unheard)
    if not found:
        return None, False
    numeral = read_numeral(str(found.table["format"][0]))
    return numeral and numeral.with_point, not found.table.setting_rows.keys() <= set(_FIRST_SETTINGS)


def _is_literal(sheet: Sheet | None) -> bool:
    rows = [row for _, row in sheet.rows] if sheet else []
    return (
        all(len(row) <= 2 for row in rows) and [row[0] for row in rows if row[0] in _FIRST_SETTINGS] == _FIRST_SETTINGS
    )


def _columns(sheet: Sheet, table: str) -> set[str]:
    header = find_header(sheet, table, columns_of(table), Problems())
    return set(header.columns) if header else set()


def _zones_have_batteries(sheets: Mapping[str, Sheet]) -> bool:
    header = find_header(sheets["zones"], "zones", columns_of("zones"), Problems()) if "zones" in sheets else None
    if header is None or "batteries" not in header.columns:
        return False
    column = header.columns["batteries"][0]
    return any(row[column] is not None for _, row in sheets["zones"].rows[header.at + 1 :] if column < len(row))


def _has_risks(sheets: Mapping[str, Sheet]) -> bool:
    """Its columns are too particular to be there by chance."""
    if "risks" not in sheets:
        return False
    columns = _columns(sheets["risks"], "risks")
    return bool(sheets["risks"].fault) or len(columns) >= 5 or {"risk", "probability", "kind"} <= columns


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
    needed = 1 if stated == 2 or (table == "chemistries" and "supply" in sheets) else 2
    wide = wide_header(sheet, table, Problems())
    if wide and table == "distances":
        places = (sheets[name].rows for name in ("zones", "facilities") if name in sheets)
        names = {keyword(str(cell)) for rows in places for _, row in rows for cell in row if cell is not None}
        known = needed * any(keyword(str(name).removesuffix(".0")) in names for name, _ in wide.across.values())
    elif wide or (table == "supply" and known and not _zones_have_batteries(sheets)):
        known = needed
    if known >= needed and (table != "risks" or stated != 1 or _has_risks(sheets)):
        return None
    wanted = ", ".join(f.name for f in TABLES[table] if f.required or f.weighable)
    return f"does not have the columns of the {table} table, so it is ignored.", f"That table needs {wanted}."
