"""A filled-in case to start one's own from."""

from pathlib import Path

from ...data import bundled_cases
from ..case import Case
from ..checks.case_checks import require_valid
from ..schema.fields import SETTINGS, TABLES
from ..schema.guide import guide_rows, help_of, if_blank, unit_of
from ..schema.tables import Tables, tables_of
from .case_files import accepted
from .reading import read_source
from .writing import sheets_of, write_tables


def write_template(path: str | Path, *, source: str | Path | Case | None = None) -> Path:
    """Writes a case with a guide to its columns: a workbook if the path ends in .xlsx, and otherwise a folder.

    It is a small synthetic example, or a copy of `source` that keeps any rate card. Nothing is ever overwritten.
    """
    tables = _tables(bundled_cases()["example"] if source is None else source)
    sheets = {"guide": guide_rows()} | sheets_of(tables)
    for name in ("carriers", "lanes", "risks"):
        sheets.setdefault(name, [[field.name for field in TABLES[name] if field.since == 1]])
    header, *settings = sheets["settings"]
    called = {field.name: field for field in SETTINGS}
    explained = ([name, value, unit_of(f := called[name]), if_blank(f), f.meaning] for name, value in settings)
    sheets["settings"] = [[*header, "unit", "note: if blank", "meaning"], *explained]
    help_for = {(name, field.name): help_of(field) for name, fields in TABLES.items() for field in fields}
    path = Path(path).expanduser()
    write_tables(sheets, path, overwrite=False, help_for=help_for)
    return path


def _tables(source: str | Path | Case) -> Tables:
    if isinstance(source, Case):
        require_valid(source)
        return tables_of(source)
    reading = read_source(source)
    accepted(reading, str(source))
    settings = reading.tables["settings"].columns
    settings |= {field.name: [field.default] for field in SETTINGS if settings[field.name] == [None]}
    return reading.tables
