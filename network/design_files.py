"""Reading and writing design.json."""

import json
from pathlib import Path
from typing import Any

from .atomic import write_text
from .case import Case, LaneKey
from .design import Design, OpenFacility


def design_to_dict(design: Design) -> dict[str, Any]:
    sites = [{"facility": s.name, "fortified": s.fortified, "backup": s.backup} for s in design.facilities]
    return {"format": 1, "facilities": sites, "lanes": [lane._asdict() for lane in design.lanes]}


def design_from_dict(stored: dict[str, Any]) -> Design:
    sites = (OpenFacility(s["facility"], s["fortified"], s["backup"] + 0.0) for s in stored["facilities"])
    return Design(tuple(sites), tuple(LaneKey(**lane) for lane in stored["lanes"]))


def read_design(path: str | Path, case: Case) -> Design:
    return design_from_dict(json.loads(Path(path).read_text(encoding="utf-8")))


def write_design(design: Design, path: str | Path) -> None:
    write_text(Path(path), json.dumps(design_to_dict(design), indent=1, ensure_ascii=False) + "\n")
