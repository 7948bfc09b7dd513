"""Writing a result's folder."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...network.design_files import write_design
from .folder import DESIGN, RECORD, claim, publishing
from .record import record_of


def save(
    result: Any,
    folder: str | Path,
    *,
    options: Mapping[str, Any] | None = None,
    workbook: bool = False,
    overwrite: bool = False,
    report: bool = True,
) -> Path:
    """Writes a result's design, tables and report into `folder`, in place of any earlier result there."""
    folder = claim(folder, overwrite)
    record = record_of(result, options or {})
    with publishing(folder) as draft:
        if getattr(result, "design", None) is not None:
            write_design(result.design, draft / DESIGN)
        for name, table in result.tables().items():
            table.to_csv(draft / f"{name}.csv", index=False)
        (draft / RECORD).write_text(json.dumps(record, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    return folder
