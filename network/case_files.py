"""Reading a case from a folder of clean CSV files."""

import csv
from pathlib import Path
from typing import Any

from ..data import bundled_cases
from .case import Case, Facility, Kind, Lane, Settings, Status, Zone

_TEXT: dict[str, Any] = {"origin": str, "destination": str, "carrier": str, "region": str, "zone": str}
_TEXT |= {"facility": str, "setting": str, "kind": Kind, "status": Status}


def _rows(file: Path) -> list[dict[str, Any]]:
    with file.open(newline="", encoding="utf-8") as text:
        return [{k: _TEXT.get(k, float)(v) for k, v in row.items() if v} for row in csv.DictReader(text)]


def read_case(source: str | Path) -> Case:
    folder = bundled_cases().get(str(source), Path(source))
    return Case(
        tuple(Zone(row.pop("zone"), **row) for row in _rows(folder / "zones.csv")),
        tuple(Facility(row.pop("facility"), **row) for row in _rows(folder / "facilities.csv")),
        tuple(Lane(**row) for row in _rows(folder / "lanes.csv")),
        Settings(**{row["setting"]: row["value"] for row in _rows(folder / "settings.csv") if "value" in row}),
        folder.name,
    )
