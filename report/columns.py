"""The unit and meaning of every saved column. They are in columns.csv because scripts rely on the columns' names."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from .glossary import ANY, GLOSSARY

if TYPE_CHECKING:
    import pandas as pd

ENDS = {
    "low": "Low end of the 95 % interval of {}",
    "high": "High end of the 95 % interval of {}",
    "p5": "5th percentile of {} over the replications",
    "p95": "95th percentile of {} over the replications",
}


def describe_columns(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    import pandas as pd

    rows = []
    for name, table in tables.items():
        numeric = set(table.select_dtypes(["number", "bool"]))
        for column in table.columns:
            unit, meaning = describe_column(name, str(column))
            rows.append((name, column, unit or "text" * (column not in numeric), meaning))
    return pd.DataFrame(rows, columns=["table", "column", "unit", "meaning"])


def describe_column(table: str, column: str) -> tuple[str, str]:
    if found := GLOSSARY.get(table, {}).get(column) or GLOSSARY[ANY].get(column):
        return found
    stem, _, end = column.rpartition("_")
    if end in ENDS and (unit := describe_column(table, stem)[0]):
        return unit, ENDS[end].format(stem)
    if (drilled := column.removeprefix("baseline_")) != column and (unit := describe_column(table, drilled)[0]):
        return unit, f"As {drilled}, without the drill's events"
    return "", ""
