"""Slips that only a typed table has: a row of totals, swapped coordinates, and one name spelt in two ways."""

from collections import defaultdict
from itertools import islice
from math import fsum, isclose
from statistics import median

from ..geography import distance_km
from ..names import PLACEHOLDERS, folded, is_total, lookalikes
from ..schema.findings import Findings, shown
from ..schema.tables import REFUSED, Table, Tables
from .value_checks import sums_by

_FAR_KM = 1000
_MOST_LOOKALIKES = 20
_NAMESPACES = {
    "places": (("zones", "zone"), ("facilities", "facility")),
    "carriers": (("carriers", "carrier"), ("lanes", "carrier")),
    "regions": (("zones", "region"), ("facilities", "region")),
    "sites": (("facilities", "site"),),
    "risks": (("risks", "risk"),),
    "groups": (("risks", "group"),),
    "chemistries": (("chemistries", "chemistry"), ("supply", "chemistry")),
    "products": (("products", "product"),),
    "processes": (("processes", "process"),),
    "kinds": (("processes", "kind"),),
}
"""The tables and columns in which a new spelling makes a new thing."""
_INVENTED = ("carriers", "risks", "groups", "products", "processes", "kinds")
"""Names that are checked for typos. Those of real places often differ by one letter."""


def check_typing_slips(tables: Tables, findings: Findings) -> None:
    if "zones" in tables:
        _check_totals(tables["zones"], tables.get("supply", tables["zones"]), findings)
        _check_swaps(tables, findings)
    for noun, columns in _NAMESPACES.items():
        found = [(tables[name], column) for name, column in columns if name in tables]
        _check_spellings(noun, [(table, column) for table, column in found if column in table.columns], findings)


def _check_totals(zones: Table, supply: Table, findings: Findings) -> None:
    counts = sums_by(zip(supply["zone"], supply.columns.get(supply.schema.amount, ()), strict=False))
    whole = fsum(counts.values())
    for i, name in enumerate(zones["zone"]):
        if name is REFUSED or not is_total(name) or len(zones) == 1:
            continue
        if counts[name] > 0 and isclose(2 * counts[name], whole):
            findings.error(zones.finding(i, "zone", "is the sum of the other rows, not a zone.", "Remove the row."))
        else:
            findings.warn(zones.finding(i, "zone", "counts as a zone.", "If it is a row of totals, remove it."))


def _check_swaps(tables: Tables, findings: Findings) -> None:
    """A place is taken as swapped if it is far from the zones, and would be among them the other way round."""

    def points(table: Table) -> dict[int, tuple[float, float]]:
        pairs = enumerate(zip(table["latitude"], table["longitude"], strict=True))
        return {i: pair for i, pair in pairs if None not in pair and REFUSED not in pair}

    zones = points(tables["zones"]).values()
    if len(zones) < 3:
        return
    centre = median(north for north, _ in zones), median(east for _, east in zones)
    spread = max(median(distance_km(*centre, *zone) for zone in zones), 100)
    for table in (table for table in tables.values() if "latitude" in table.columns):
        for i, (north, east) in points(table).items():
            away = distance_km(*centre, north, east)
            if away > max(_FAR_KM, 6 * spread) and abs(east) <= 90 and distance_km(*centre, east, north) < 3 * spread:
                cause = f"with longitude {shown(east)} is {away:,.0f} km from most zones."
                fix = f"Latitude and longitude look swapped: {shown(east)}, {shown(north)} is among them."
                findings.error(table.finding(i, "latitude", cause, fix))


def _check_spellings(noun: str, columns: list[tuple[Table, str]], findings: Findings) -> None:
    """The rarer spelling is the one that is told."""
    rows: dict[str, list[tuple[Table, int, str]]] = defaultdict(list)
    for table, column in columns:
        for i, name in enumerate(table[column]):
            if isinstance(name, str) and len(rows[name]) < 3:
                rows[name].append((table, i, column))
    commonest_first = sorted(rows, key=lambda name: -len(rows[name]))
    for name, usual in islice(lookalikes(commonest_first, typos=noun in _INVENTED), _MOST_LOOKALIKES):
        table, i, column = rows[name][0]
        if noun != "regions" or folded(name) != folded(usual):  # events find a region in any letter case
            cause = f"nearly matches '{shown(usual)}', but they count as different {noun}."
            findings.warn(table.finding(i, column, cause, "If they are one, spell them alike."))
    for name in rows if noun == "regions" else ():
        if folded(name) in PLACEHOLDERS:
            table, i, column = rows[name][0]
            findings.warn(table.finding(i, column, "counts as a region's name.", "For no region, leave it empty."))
