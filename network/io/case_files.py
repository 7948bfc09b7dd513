"""Reading and writing a case."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..arguments import checking_arguments
from ..case import Case
from ..checks.case_checks import require_valid
from ..errors import InputError
from ..limits import MAX_ROWS
from ..schema.findings import Finding, Findings, printable_lines, shown
from ..schema.tables import tables_of
from .reading import Reading, read_sheets, read_source
from .sheets.frame_sheets import read_frame
from .writing import sheets_of, write_tables

if TYPE_CHECKING:
    import pandas as pd


def read_case(source: str | Path, *, encoding: str | None = None) -> Case:
    """Reads a folder of CSV files, an .xlsx workbook, or a bundled case by name.

    `encoding` names the code page of CSV files that are not in Unicode, such as "cp1251" or "shift_jis".
    Raises InputError with every problem. Whatever was ignored or inferred is logged as a warning.
    """
    return accepted(read_source(source, encoding), str(source))


def case_from_tables(
    *,
    zones: pd.DataFrame,
    facilities: pd.DataFrame,
    settings: pd.DataFrame | Mapping[str, Any],
    lanes: pd.DataFrame | None = None,
    carriers: pd.DataFrame | None = None,
    risks: pd.DataFrame | None = None,
    supply: pd.DataFrame | None = None,
    chemistries: pd.DataFrame | None = None,
    distances: pd.DataFrame | None = None,
    products: pd.DataFrame | None = None,
    processes: pd.DataFrame | None = None,
    name: str = "case",
) -> Case:
    """A case from pandas tables with the columns of the files, checked in the same way. NaN is an empty cell."""
    findings = Findings()
    if lanes is None and carriers is None:
        findings.error(Finding("There are no lanes.", "Give lanes, or a rate card as carriers, or both."))
    optional = {"lanes": lanes, "carriers": carriers, "risks": risks, "supply": supply, "distances": distances}
    optional |= {"chemistries": chemistries, "products": products, "processes": processes}
    frames = {"zones": zones, "facilities": facilities, "settings": settings}
    frames |= {table: frame for table, frame in optional.items() if frame is not None}
    sheets = {table: read_frame(frame, table) for table, frame in frames.items()}
    return accepted(read_sheets(sheets, name, findings), name)


@checking_arguments
def write_case(case: Case, path: str | Path, *, overwrite: bool = False) -> None:
    """Writes a workbook if the path ends in .xlsx, and otherwise a folder. Reading it back gives an equal case.

    With `overwrite`, a workbook is replaced whole; in a folder the case's tables are, and other files stay.
    """
    require_valid(case)
    if max(map(len, (case.zones, case.facilities, case.lanes, case.returns))) > MAX_ROWS:
        raise InputError(f"{path}: not written, since a table of more than {MAX_ROWS:,} rows could not be read back.")
    write_tables(sheets_of(tables_of(case)), Path(path).expanduser(), overwrite)


def accepted(reading: Reading, source: str) -> Case:
    findings = reading.findings
    if not reading.tables and findings.error_count == 1:
        raise InputError(str(findings.errors[0]))
    findings.raise_errors(f"The case '{source if source.isprintable() else shown(source)}'")
    for line in printable_lines(findings.warnings, len(findings.warnings)):
        logging.getLogger(__name__).warning("%s", line)
    assert reading.case is not None
    return reading.case
