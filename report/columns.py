"""The unit and meaning of every saved column. They are in columns.csv because scripts rely on the columns' names."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..network.case import Case
from .glossary import ANY, GLOSSARY, SUPPLY
from .terms import worded

if TYPE_CHECKING:
    import pandas as pd

ENDS = {
    "low": "Low end of the 95 % interval of {}",
    "high": "High end of the 95 % interval of {}",
    "p5": "5th percentile of {} over the replications",
    "p95": "95th percentile of {} over the replications",
}
_MEAN_SUPPLY = "Its mean supply, with any surges, over the same states as expected_unrecycled"

Entries = dict[str, tuple[str, str]]
"""The unit and the meaning of each column."""


def describe_columns(tables: Mapping[str, pd.DataFrame], case: Case | None) -> pd.DataFrame:
    """The table `columns`. Only a check that has found errors has no case."""
    import pandas as pd

    rows = []
    for name, table in tables.items():
        numeric = set(table.select_dtypes(["number", "bool"]))
        entries = _entries(name, case)
        for column in table.columns:
            unit, meaning = _describe(str(column), entries)
            rows.append((name, column, unit or "text" * (column not in numeric), meaning))
    return pd.DataFrame(rows, columns=["table", "column", "unit", "meaning"])


def _entries(table: str, case: Case | None) -> Entries:
    """The glossary of one table in the words of the case, with the columns that are named after its chain."""
    # Imported here because commands claim their folder before they load the solver.
    from ..optimizer.evaluation.tables import stage_column

    templates = GLOSSARY[ANY] | GLOSSARY.get(table, {})
    if case is None:
        return templates
    chain = case.chain
    entries = {column: (worded(unit, chain), worded(meaning, chain)) for column, (unit, meaning) in templates.items()}
    unit = worded(SUPPLY, chain)
    if case.settings.penalty is None:
        entries["penalty"] = entries["penalty"][0], "Blank, since each product has its own penalty"
    if table == "zones":
        entries[chain.unit] = unit, "The zone's supply"
        entries[f"expected_{chain.unit}"] = unit, _MEAN_SUPPLY
    counted_as = "" if chain.has_packs else ", as the most supply that it could serve"
    for stage in chain.stages if table == "years" else ():
        kinds = " or ".join(stage.kinds)
        entries[stage_column(stage)] = unit, f"Open {kinds} capacity{counted_as}, with backup and nothing failing"
    return entries


def _describe(column: str, entries: Entries) -> tuple[str, str]:
    if column in entries:
        return entries[column]
    stem, _, end = column.rpartition("_")
    if end in ENDS and (unit := _describe(stem, entries)[0]):
        return unit, ENDS[end].format(stem)
    if (drilled := column.removeprefix("baseline_")) != column and (unit := _describe(drilled, entries)[0]):
        return unit, f"As {drilled}, without the drill's events"
    return "", ""
