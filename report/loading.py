"""Reading a result's folder back."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..experiments.execution.folder import DESIGN, RECORD
from ..network.arguments import checking_arguments
from ..network.design import Design
from ..network.errors import InputError
from ..network.io.design_files import design_from_dict
from ..network.io.sheets.spreadsheet import unguard_formula
from ..network.result import Result
from ..network.wording import listed
from .record import NEWEST_FORMAT

if TYPE_CHECKING:
    import pandas as pd

TEXT_UNITS = ("name", "names", "text")


@dataclass(frozen=True, repr=False, eq=False)
class SavedResult(Result):
    """A results folder, read back. It has the tables and the JSON object of the result that was saved there.

    `design` is that result's design, or None where it has several: those are in `designs`, by their names in the
    tables (after the case's name and a slash, for `paper`). `record` is all of result.json, with the version, seed,
    options and the case's fingerprint. The table `columns` has the unit and meaning of every column.
    """

    folder: Path
    record: Mapping[str, Any]
    design: Design | None
    designs: Mapping[str, Design]
    _tables: Mapping[str, pd.DataFrame]

    def summary(self) -> list[str]:
        """The sentences that were saved; where there are none, what the folder holds."""
        held = f"{self.folder} holds a result of evbnet {self.record['version']}: {listed(list(self._tables))}."
        return list(self.record.get("summary") or [held])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every saved table by name, the main one first."""
        return {name: table.copy() for name, table in self._tables.items()}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` printed."""
        return dict(self.record["result"])


@checking_arguments
def load(folder: str | Path) -> SavedResult:
    """Opens a folder that `save` or a command wrote, in this release or an earlier one. It needs no case.

    Numbers come back with every digit, and names as the text that they were.
    """
    folder = Path(folder).expanduser()
    if not (folder / RECORD).is_file():
        why = f"it has no {RECORD}, which is written last" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a saved result: {why}.")
    record = _read_json(folder / RECORD)
    if not isinstance(record, dict) or not {"format", "version", "result"} <= set(record):
        raise InputError(f"{folder / RECORD} was not written by evbnet: it lacks its format, version or result.")
    if record["format"] not in range(1, NEWEST_FORMAT + 1):
        raise InputError(f"{folder} has format {record['format']!r}, which needs a newer evbnet.")
    key = _read_table(folder / "columns.csv", ["table", "column", "unit", "meaning"])
    if not {"table", "column", "unit"} <= set(key):
        raise InputError(f"{folder / 'columns.csv'} is damaged: it lacks the column table, column or unit.")
    tables = {
        name: _read_table(folder / f"{Path(name).name}.csv", list(rows["column"][rows["unit"].isin(TEXT_UNITS)]))
        for name, rows in key.groupby("table", sort=False)
    }
    designs = {
        path.relative_to(folder / "designs").with_suffix("").as_posix(): _read_design(path)
        for path in sorted(folder.glob("designs/**/*.json"))
    }
    design = _read_design(folder / DESIGN) if (folder / DESIGN).is_file() else None
    return SavedResult(folder, record, design, designs, tables | {"columns": key})


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path} cannot be read: {error}.") from None


def _read_design(path: Path) -> Design:
    stored = _read_json(path)
    try:
        return design_from_dict(stored)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_table(path: Path, texts: list[str]) -> pd.DataFrame:
    """Without `texts`, a site called 007 would come back as 7, and one called NA as a blank."""
    import pandas as pd

    older = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)  # these drop the last digit unless asked
    exactly = {"float_precision": "round_trip"} if older else {}
    try:
        names = [unguard_formula(name) for name in pd.read_csv(path, encoding="utf-8-sig", nrows=0)]
        return pd.read_csv(
            path,
            encoding="utf-8-sig",
            header=0,
            names=names,
            converters=dict.fromkeys(texts, unguard_formula),
            keep_default_na=False,
            na_values=dict.fromkeys(set(names) - set(texts), ("",)),
            **exactly,
        )
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}.") from None
