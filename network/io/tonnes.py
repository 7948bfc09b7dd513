"""Turning what was given in tonnes into batteries, cells or kg."""

from collections.abc import Iterable
from math import inf, isclose
from typing import Any

from ..case import Settings
from ..limits import MAX_NUMBER
from ..paper_chain import CAPACITY_UNITS, FLOW_UNITS, LEG_BETWEEN
from ..schema.findings import Finding, Findings, shown
from ..schema.tables import REFUSED, Table, Tables, chemistry_settings_of
from ..wording import some

_YEAR_DAYS = range(360, 367)


def convert_tonnes(tables: Tables, findings: Findings) -> None:
    """A tonne is one of what arrives: packs, cells or waste. It is refused where those do not all weigh the same."""
    _check_per_year(tables, findings)
    chemistries = chemistry_settings_of(tables)
    if chemistries is None:
        return
    if supply := tables.get("supply"):
        _weigh_supply(supply)
    facilities = tables["facilities"].records() if "facilities" in tables else ()
    sites = {row["facility"]: row for row in facilities}
    for table in tables.values():
        for column in table.cargo:
            _convert(table, column, sites, chemistries, findings)
    _check_backup_units(tables.get("facilities"), findings)


def _weigh_supply(supply: Table) -> None:
    """Supply that was given by weight, in whichever column, keeps its `tonnes` and has its `batteries` converted."""
    cargo = supply.cargo.setdefault("batteries", [None] * len(supply))
    for i, tonnes in enumerate(supply["tonnes"]):
        if tonnes is not None:
            supply["batteries"][i] = tonnes
            cargo[i] = "t"
        elif cargo[i] == "t":
            supply["tonnes"][i] = supply["batteries"][i]


def _convert(
    table: Table, column: str, sites: dict[str, Any], chemistries: dict[str, Settings], findings: Findings
) -> None:
    """Turns each value into the unit that its row counts in, from the one that it was said to be in."""
    used: dict[str, None] = {}
    is_weighable = table.schema.field(table.name, column).weighable
    for i, stated in enumerate(table.cargo[column]):
        amount = REFUSED if table.columns.get("chemistry", table[column])[i] is REFUSED else table[column][i]
        if stated is None or amount in (None, REFUSED, 0, inf):
            continue
        unit, names = _cargo(table, i, sites, chemistries)
        if unit in (None, stated):
            continue
        if not is_weighable or stated not in ("t", "kg"):
            cause = f"is stated for {stated}, but this row counts {unit}."
            findings.error(table.refuse(i, column, cause, f"Give it for {unit}, and correct or remove the unit."))
            continue
        tonnes = amount if stated == "t" else amount / 1000
        weights = {name: _kg(unit, chemistries[name]) for name in names}
        kg = max(weights.values())
        if not isclose(min(weights.values()), kg):
            each = some([f"{shown(weight)} kg for {shown(name)}" for name, weight in weights.items()])
            cause = f"is in tonnes, which is no one number of {unit} here, since they weigh {each}."
            findings.error(table.refuse(i, column, cause, f"Give it in {unit}."))
        elif tonnes * 1000 / kg > MAX_NUMBER:
            findings.error(table.refuse(i, column, f"tonnes are more than {MAX_NUMBER:.0e} {unit}.", "Check the unit."))
        else:
            table[column][i] = tonnes * 1000 / kg
            if unit == "cells":
                used[f"cells at {shown(kg)} kg each, and not as the packs that they came from"] = None
            elif unit == "batteries" and any(chemistries[name].pack_weight_kg is None for name in names):
                used[f"batteries at {shown(kg)} kg, the weight of their cells, since no pack_weight_kg is given"] = None
    for basis in used:
        findings.warn(
            Finding(
                f"Tonnes are counted as {basis}.", file=table.file, column=None if table.name == "supply" else column
            )
        )


def _cargo(table: Table, i: int, sites: dict[str, Any], chemistries: Iterable[str]) -> tuple[str | None, list[str]]:
    """The unit that a row counts in, or None if that could not be read, and the chemistries that it covers."""
    row = {column: values[i] for column, values in table.columns.items()}
    ends = [sites[row[column]] for column in ("origin", "destination", "facility") if row.get(column) in sites]
    limits = [site["accepts"] for site in ends if site["accepts"] and site["accepts"] is not REFUSED]
    names = [
        name for name in chemistries if row.get("chemistry") in (None, name) and all(name in taken for taken in limits)
    ]
    if table.name == "facilities":
        return CAPACITY_UNITS.get(row["kind"]), names or list(chemistries)
    if table.name == "lanes":
        kinds: Any = tuple(sites.get(row[column], {}).get("kind") for column in ("origin", "destination"))
        row["leg"] = LEG_BETWEEN.get(kinds)
    return FLOW_UNITS.get(row["leg"]) if "leg" in row else "batteries", names or list(chemistries)


def _kg(unit: str, settings: Settings) -> float:
    pack = settings.pack_weight_kg or settings.cells_per_battery * settings.cell_weight_kg
    return {"batteries": pack, "cells": settings.cell_weight_kg, "kg": 1.0}[unit]


def _check_per_year(tables: Tables, findings: Findings) -> None:
    days = tables["settings"]["horizon_days"][0] if "settings" in tables else None
    if days in (None, REFUSED, *_YEAR_DAYS) or ("supply" in tables and any(tables["supply"]["year"])):
        return
    cause = f"is given per year, but horizon_days is {days}, and every quantity covers the horizon."
    for table in tables.values():
        for column in sorted(table.per_year):
            findings.error(Finding(cause, "Give it for the horizon, or make that a year.", table.file, column=column))


def _check_backup_units(sites: Table | None, findings: Findings) -> None:
    if sites is None or "capacity" not in sites.cargo:
        return
    weighed = [i for i, stated in enumerate(sites.cargo["capacity"]) if stated == "t"]
    for column in ("backup_max", "backup_unit_cost", "co2_per_unit"):
        unmarked = [i for i in weighed if column not in sites.cargo or sites.cargo[column][i] is None]
        if rows := [i for i in unmarked if sites[column][i] not in (None, REFUSED, 0, inf)]:
            cause = "counts batteries, cells or kg, although the capacity is in tonnes."
            fix = "If it is in tonnes too, call it backup_max (t)." if column == "backup_max" else ""
            findings.warn(sites.finding(rows[0], column, cause, fix))
