"""What differs between two designs, as rows and in words."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from ...network.case import Case
from ...network.design import Design
from ...network.periods import periods
from ...network.wording import counted, signed, some

if TYPE_CHECKING:
    import pandas as pd

_VERBS = {"opened": "opens", "closed": "does without", "fortified": "fortifies", "unfortified": "stops fortifying"}
_IN_ORDER = [*_VERBS, "backup", "lanes_added", "lanes_dropped"]


class Change(NamedTuple):
    year: int | None
    change: str
    """opened, closed, fortified, unfortified, backup, lanes_added or lanes_dropped."""
    facility: str | None
    amount: float = math.nan
    """The change in backup, or the number of lanes."""
    unit: str | None = None


def design_changes(case: Case, before: Design, after: Design) -> list[Change]:
    """Over years, each year of one design is set against the same year of the other."""
    pairs = zip(periods(case, before), periods(case, after), strict=True)
    return [change for old, new in pairs for change in _changes_in(case, old.year, old.design, new.design)]


def describe_changes(changes: pd.DataFrame) -> str:
    """One sentence, from rows with the columns of `Change`."""
    parts = []
    for change, rows in sorted(changes.groupby("change"), key=lambda group: _IN_ORDER.index(group[0])):
        if change in _VERBS:
            sites = [name + _when(r) for name, r in rows.groupby("facility", sort=False)]
            parts.append(f"{_VERBS[change]} {some(sites)}")
        elif change == "backup":
            sites = [f"{name}{_when(r) or _how_much(r)}" for name, r in rows.groupby("facility", sort=False)]
            parts.append(f"changes backup at {some(sites)}")
        else:
            most = "up to " * (rows.amount.nunique() > 1) + counted(rows.amount.max(), "lane")
            parts.append(f"{'adds' if change == 'lanes_added' else 'drops'} {most}{_when(rows)}")
    text = "; ".join(parts)
    return f"{text[:1].upper()}{text[1:]}." if text else "Nothing."


def _changes_in(case: Case, year: int | None, before: Design, after: Design) -> Iterator[Change]:
    old, new = ({site.name: site for site in design.facilities} for design in (before, after))
    for site in case.facilities:
        was, now = old.get(site.name), new.get(site.name)
        if (was is None) != (now is None):
            yield Change(year, "opened" if now else "closed", site.name)
        if now and now.fortified != bool(was and was.fortified):
            yield Change(year, "fortified" if now.fortified else "unfortified", site.name)
        backups = was.backup if was else 0.0, now.backup if now else 0.0
        if not math.isclose(*backups, rel_tol=1e-6, abs_tol=1e-6):
            yield Change(year, "backup", site.name, backups[1] - backups[0], case.chain.capacity_units[site.kind])
    for change, lanes in (("added", {*after.lanes} - {*before.lanes}), ("dropped", {*before.lanes} - {*after.lanes})):
        if lanes:
            yield Change(year, f"lanes_{change}", None, float(len(lanes)), "lanes")


def _when(rows: pd.DataFrame) -> str:
    years = [int(year) for year in rows.year.dropna()]
    if len(years) > 2 and years[-1] - years[0] == len(years) - 1:
        return f" ({years[0]} to {years[-1]})"
    return f" ({', '.join(map(str, years))})" if years else ""


def _how_much(rows: pd.DataFrame) -> str:
    return f" ({signed(rows.amount.sum())} {rows.unit.iloc[0]})"
