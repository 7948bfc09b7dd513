"""Filling in the years that lie between those of a supply table."""

from itertools import pairwise
from typing import Any

from ..limits import MAX_ROWS
from ..schema.fields import Holds
from ..schema.findings import Finding, Findings, shown
from ..schema.tables import Tables
from ..wording import some


def interpolate_years(tables: Tables, findings: Findings) -> None:
    """Each year that the table leaves out gets its supply from a straight line between the years on either side."""
    supply = tables.get("supply")
    if supply is None or findings.errors:
        return
    gaps = [(start, end) for start, end in pairwise(sorted(set(supply["year"]))) if end > start + 1]
    if not gaps:
        return
    names = [supply[column] for column in supply.key if column != "year"]
    series: dict[tuple[Any, ...], dict[int, int]] = {}
    for i, (year, *key) in enumerate(zip(supply["year"], *names, strict=True)):
        series.setdefault(tuple(key), {})[year] = i
    added = []
    for start, end in gaps:
        for subject, rows in series.items():
            if start in rows and end in rows:
                added += [(year, rows[start], rows[end]) for year in range(start + 1, end)]
            elif start in rows or end in rows:
                label = ", ".join(shown(name) for name in subject if name)
                lacking = end if start in rows else start
                cause = f"goes from {start} to {end}, but has no figure for '{label}' in {lacking} to interpolate by."
                fix = "Give one, even if it is 0, or correct the year."
                findings.error(Finding(cause, fix, supply.file, column="year"))
                return
    if len(supply) + len(added) > MAX_ROWS:
        findings.error(Finding(f"has more than the limit of {MAX_ROWS:,} rows with all its years.", file=supply.file))
        return
    first_added = len(supply)
    supply.take([*range(first_added), *(before for _, before, _ in added)])
    amounts = [supply[field.name] for field in supply.fields if field.holds is Holds.AMOUNT]
    years = supply["year"]
    for i, (year, before, after) in enumerate(added, start=first_added):
        years[i] = year
        for values in amounts:
            if values[before] is None or values[after] is None:
                values[i] = None
            else:
                values[i] += (values[after] - values[before]) * (year - years[before]) / (years[after] - years[before])
    spans = [f"{start + 1}" if end == start + 2 else f"{start + 1} to {end - 1}" for start, end in gaps]
    cause = f"has no supply for {some(spans)}, so that is interpolated along straight lines between the given years."
    findings.warn(Finding(cause, file=supply.file))
