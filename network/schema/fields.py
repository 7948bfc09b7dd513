"""Every column and setting of a case. The reader, the template and docs/fields.md all follow this table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from math import inf
from typing import Any

from ..case import Status
from ..limits import MAX_NUMBER, MAX_TIMELINE_DAYS
from ..processes import Kind, Leg

FORMAT = 1
"""Of stored cases and designs."""


class Holds(Enum):
    NAME = auto()
    CHOICE = auto()
    AMOUNT = auto()
    MONEY = auto()
    SHARE = auto()
    WHOLE = auto()
    DEGREES = auto()


@dataclass(frozen=True)
class Field:
    name: str
    holds: Holds
    unit: str
    meaning: str
    required: bool = False
    required_for: Kind | None = None
    default: Any = None
    blank: str = ""
    """What an empty cell means, where the default does not say it."""
    low: float = 0
    high: float = MAX_NUMBER
    positive: bool = False
    unlimited: bool = False
    choices: type[StrEnum] | None = None
    aliases: tuple[str, ...] = field(default=(), repr=False)
    stems: tuple[str, ...] = field(default=(), repr=False)
    """Parts of words that betray this field under another header."""

    @property
    def is_number(self) -> bool:
        return self.holds not in (Holds.NAME, Holds.CHOICE)


def _name(name: str, meaning: str, required: bool = True, **more: Any) -> Field:
    return Field(name, Holds.NAME, "name", meaning, required, **more)


def _money(name: str, per: str, meaning: str, **more: Any) -> Field:
    return Field(name, Holds.MONEY, f"money per {per}" if per else "money", meaning, **more)


def _processing(unit: str, kind: Kind, meaning: str) -> Field:
    return _money(f"cost_per_{unit.lower().replace(' ', '_')}", unit, meaning, required_for=kind, default=0.0)


def _share(name: str, meaning: str, **more: Any) -> Field:
    return Field(name, Holds.SHARE, "0 to 1", meaning, high=1, **more)


def _days(name: str, meaning: str, default: int, low: int) -> Field:
    return Field(name, Holds.WHOLE, "whole days", meaning, default=default, low=low, high=MAX_TIMELINE_DAYS)


_SITE_UNIT = "batteries, cells or kg"
_LANE_CAPACITY = Field(
    "capacity", Holds.AMOUNT, _SITE_UNIT,
    "The most that one lane carries over the horizon: batteries from a zone, cells from collection, "
    "kg from remanufacturing.",
    required=True, unlimited=True,
)  # fmt: skip
_CONTRACT_COST = _money("contract_cost", "", "Paid once for each lane that is contracted.", required=True)
_PLACE = (
    Field(
        "latitude", Holds.DEGREES, "degrees north", "For maps, rate cards and outages within a radius.",
        blank="not on the map", low=-90, high=90, aliases=("lat",),
    ),
    Field(
        "longitude", Holds.DEGREES, "degrees east", "Given together with latitude.",
        blank="not on the map", low=-180, high=180, aliases=("lon", "lng", "long"),
    ),
    _name("region", "Places in one region share regional outages, surges and hazards.", required=False, blank="none"),
)  # fmt: skip

ZONES = (
    _name("zone", "A place where used batteries arise."),
    Field("batteries", Holds.AMOUNT, "batteries", "Used packs that arise over the horizon.", required=True),
    *_PLACE,
)

FACILITIES = (
    _name("facility", "A site. No other site or zone may have its name."),
    Field("kind", Holds.CHOICE, "", "The site's tier.", required=True, choices=Kind, aliases=("type", "tier")),
    Field(
        "capacity", Holds.AMOUNT, _SITE_UNIT,
        "The most it takes in over the horizon: batteries for collection, cells for remanufacturing, kg for disposal.",
        required=True, unlimited=True,
    ),
    _money("open_cost", "", "Paid once if the site is open.", required=True),
    _money(
        "fortify_cost", "", "Paid once so that the site keeps its capacity in a failure. Counts against the budget.",
        blank="cannot be fortified", stems=("fortif", "harden", "protect"),
    ),
    _money(
        "backup_unit_cost", "unit of capacity", "The price of backup capacity. Counts against the budget.",
        default=0.0, blank="only where backup_max is 0", stems=("backup",),
    ),
    Field(
        "backup_max", Holds.AMOUNT, _SITE_UNIT,
        "The most backup capacity that can be reserved. Backup is there whether or not the site fails.",
        default=0.0, unlimited=True, stems=("backup",),
    ),
    _share(
        "failure_probability", "The chance that the site is down; on a timeline, its share of time down.",
        default=0.0, stems=("fail", "prob", "risk", "disrupt", "outage", "reliab", "downtime"),
    ),
    _processing("battery", Kind.COLLECTION, "Taking in and dismantling one pack."),
    _processing("L1 cell", Kind.REMANUFACTURING, "Remanufacturing one cell of grade L1."),
    _processing("L2 cell", Kind.REMANUFACTURING, "Remanufacturing one cell of grade L2."),
    _processing("L3 cell", Kind.DISPOSAL, "Disposing of one cell of grade L3."),
    _processing("kg", Kind.DISPOSAL, "Disposing of one kg of remanufacturing waste."),
    Field(
        "status", Holds.CHOICE, "", "A candidate may be opened, an existing site must be, and a closed one cannot be.",
        default=Status.CANDIDATE, choices=Status,
    ),
    Field(
        "repair_days", Holds.AMOUNT, "days", "The mean length of an outage on a timeline.",
        default=14.0, positive=True, high=MAX_TIMELINE_DAYS, stems=("repair", "mttr", "recover"),
    ),
    *_PLACE,
)  # fmt: skip

LANES = (
    _name("origin", "A zone, a collection site or a remanufacturing site.", aliases=("from",)),
    _name("destination", "A site in a later tier. Zones ship only to collection.", aliases=("to",)),
    _name("carrier", "Who runs the lane. Several carriers may serve one pair of places."),
    _LANE_CAPACITY,
    _CONTRACT_COST,
    _money("unit_cost", "battery, cell or kg", "Carrying one unit along the lane.", required=True),
    Field(
        "transit_days", Holds.AMOUNT, "days", "How long a load is under way on a timeline.",
        default=0.0, blank="the rate card's, or 0", high=MAX_TIMELINE_DAYS, stems=("transit", "leadtime", "travel"),
    ),
)  # fmt: skip

CARRIERS = (
    _name("carrier", "A carrier has one row for each leg that it serves."),
    Field("leg", Holds.CHOICE, "", "The tiers that this row's lanes join.", required=True, choices=Leg),
    _money("cost_per_unit_km", "battery, cell or kg per km", "Carrying one unit one km by road.", required=True),
    _money(
        "handling_cost", "battery, cell or kg", "Added for each unit carried, whatever the distance.",
        default=0.0, stems=("handl", "loading"),
    ),
    _LANE_CAPACITY,
    _CONTRACT_COST,
    Field(
        "speed_km_per_day", Holds.AMOUNT, "km per day", "Road km covered in a day, which gives transit_days.",
        default=inf, blank="loads arrive at once", positive=True, unlimited=True,
        aliases=("speed km/day",), stems=("speed",),
    ),
    Field(
        "reach_km", Holds.AMOUNT, "km", "The longest road distance that the carrier serves.",
        default=inf, unlimited=True, aliases=("reach",), stems=("reach", "range", "radius", "distance", "maxkm"),
    ),
    Field(
        "detour_factor", Holds.AMOUNT, "ratio", "Road km for each km as the crow flies; often 1.2 to 1.4.",
        default=1.0, low=1, high=10, aliases=("detour", "road detour factor"), stems=("detour", "circuit", "road"),
    ),
)  # fmt: skip

SETTINGS = (
    Field("cells_per_battery", Holds.AMOUNT, "cells", "Cells in one pack.", required=True, positive=True),
    Field("cell_weight_kg", Holds.AMOUNT, "kg", "The weight of one cell.", required=True, positive=True),
    _share("share_l1", "The share of cells in grade L1, the best. The three shares sum to 1.", required=True),
    _share("share_l2", "The share of cells in grade L2, which is also remanufactured.", required=True),
    _share("share_l3", "The share of cells in grade L3, which goes to disposal.", required=True),
    *(
        _money(f"compensation_l{n}", "battery", f"Paid for each pack collected, times share_l{n}.", required=True)
        for n in (1, 2, 3)
    ),
    *(
        _share(f"waste_l{n}", f"The share of an L{n} cell's weight left as waste by remanufacturing.", required=True)
        for n in (1, 2)
    ),
    _money("penalty", "battery", "Charged for each battery that is not recycled.", required=True),
    _money("budget", "", "The most that may be spent on fortification and backup.", blank="no limit", unlimited=True),
    _days("horizon_days", "The period that all quantities cover.", 364, 1),
    _days("dispatch_days", "The time between dispatches on a timeline.", 7, 1),
    _days("max_wait_days", "How long a battery can wait for collection before it counts as unrecycled.", 28, 0),
    _days("detection_days", "How long the coordinator takes to learn of a failure.", 0, 0),
    _share("hazard_correlation", "How strongly sites in one region fail together, under hazards.", default=0.5),
    Field("format", Holds.WHOLE, "number", "The version of this file format.", default=FORMAT, low=1, high=FORMAT),
)  # fmt: skip

SETTING_COLUMNS = (
    _name("setting", "The setting's name.", aliases=("parameter", "name", "key")),
    Field("value", Holds.AMOUNT, "", "Its value.", required=True),
)

TABLES: Mapping[str, tuple[Field, ...]] = {
    "zones": ZONES,
    "facilities": FACILITIES,
    "carriers": CARRIERS,
    "lanes": LANES,
    "settings": SETTINGS,
}


def columns_of(table: str) -> tuple[Field, ...]:
    """The fields in a table's header. Settings run down their table, not across it."""
    return SETTING_COLUMNS if table == "settings" else TABLES[table]
