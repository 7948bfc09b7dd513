"""Reading pandas tables as sheets."""

import datetime
from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from ...schema.findings import Finding
from .sheet import Sheet, TooLarge, Unusable, filled_rows, require_size


def read_frame(frame: Any, table: str) -> Sheet:
    """Rows are numbered from 0, as `iloc` does."""
    import pandas as pd

    file = f"{table} table"
    if table == "settings" and isinstance(frame, Mapping | pd.Series):
        frame = pd.DataFrame(list(frame.items()), columns=["setting", "value"], dtype=object)
    if not isinstance(frame, pd.DataFrame):
        wanted = "a pandas DataFrame or a dict" if table == "settings" else "a pandas DataFrame"
        return Sheet(file, fault=Finding(f"must be {wanted}, not {type(frame).__name__}.", file=file))
    if frame.columns.nlevels > 1:
        fix = "Give one level, and put the other in a column, as `stack` does."
        return Sheet(file, fault=Finding("has several levels of column names.", fix, file))
    if table == "distances" and frame.index.names == [None] and len(frame.select_dtypes("number").T) == len(frame.T):
        frame = frame if "km" in frame.columns or "origin" in frame.columns else frame.rename_axis("origin")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    try:
        require_size(len(frame), frame.size)
        cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
        rows = filled_rows((i, [_content(cell) for cell in row]) for i, row in enumerate(cells))
        return Sheet(file, filled_rows([(-1, [str(title).strip() for title in frame.columns])]) + rows)
    except TooLarge as error:
        return Sheet(file, fault=error.finding(file))


def _content(cell: Any) -> Any:
    if cell is None or isinstance(cell, str):
        return str(cell or "").strip() or None
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, Real | Decimal):
        return int(cell) if isinstance(cell, Integral) else float(cell)
    kind = "a date" if isinstance(cell, datetime.date) else f"a {type(cell).__name__}"
    return Unusable(str(cell), f"is {kind}.", "Give text or a number.")
