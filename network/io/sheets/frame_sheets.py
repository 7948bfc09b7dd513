"""Reading pandas tables as sheets."""

import datetime
from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from ...schema.problems import Problem, Problems
from .sheet import Sheet, TooLarge, Unusable, filled_rows, require_size


def read_frame(frame: Any, table: str, problems: Problems) -> Sheet | None:
    """Rows are numbered from 0, as `iloc` does."""
    import pandas as pd

    file = f"{table} table"
    if table == "settings" and isinstance(frame, Mapping | pd.Series):
        frame = pd.DataFrame(list(frame.items()), columns=["setting", "value"], dtype=object)
    if not isinstance(frame, pd.DataFrame):
        wanted = "a pandas DataFrame or a dict" if table == "settings" else "a pandas DataFrame"
        problems.error(Problem(f"must be {wanted}, not {type(frame).__name__}.", file=file))
        return None
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    try:
        require_size(len(frame), frame.size)
        cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
        rows = filled_rows((i, [_content(cell) for cell in row]) for i, row in enumerate(cells))
        return Sheet(file, filled_rows([(-1, [str(title).strip() for title in frame.columns])]) + rows)
    except TooLarge as error:
        problems.error(error.problem(file))
        return None


def _content(cell: Any) -> Any:
    if cell is None or isinstance(cell, str):
        return str(cell or "").strip() or None
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, Real | Decimal):
        return int(cell) if isinstance(cell, Integral) else float(cell)
    kind = "a date" if isinstance(cell, datetime.date) else f"a {type(cell).__name__}"
    return Unusable(str(cell), f"is {kind}.", "Give text or a number.")
