"""The columns and settings of a case with the paper's chain. `schemas` derives those of a stated chain from them."""

from dataclasses import dataclass, field, replace
from enum import Enum, StrEnum, auto
from math import inf
from typing import Any

from ..case import Chemistry, Status
from ..events import KINDS
from ..limits import MAX_NUMBER, MAX_SURGE, MAX_TIMELINE_DAYS
from ..paper_chain import Kind, Leg

FORMAT = 3
"""The newest format of stored cases. Each is written in the oldest format that can hold it."""


class Holds(Enum):
    NAME = auto()
    NAMES = auto()
    CHOICE = auto()
    FLAG = auto()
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
    since: int = 1
    """The format that brought it to a table of format 1."""
    weighable: bool = False
    """Whether it may be given in tonnes."""
    per_horizon: bool = False
    """Whether it may be given per year where the horizon is a year. Whatever is weighable may be too."""
    attribute: str = ""
    """What the case's records call it, if not by its name."""

    @property
    def is_number(self) -> bool:
        return self.holds not in (Holds.NAME, Holds.NAMES, Holds.CHOICE, Holds.FLAG)


def name_field(name: str, meaning: str, required: bool = True, **more: Any) -> Field:
    return Field(name, Holds.NAME, "name", meaning, required, **more)


def money_field(name: str, per: str, meaning: str, **more: Any) -> Field:
    return Field(name, Holds.MONEY, f"money per {per}" if per else "money", meaning, **more)


def _processing(unit: str, kind: Kind, meaning: str) -> Field:
    return money_field(f"cost_per_{unit.lower().replace(' ', '_')}", unit, meaning, required_for=kind, default=0.0)


def _share(name: str, meaning: str, **more: Any) -> Field:
    return Field(name, Holds.SHARE, "0 to 1", meaning, high=1, **more)


def _days(name: str, meaning: str, default: int, low: int) -> Field:
    return Field(name, Holds.WHOLE, "whole days", meaning, default=default, low=low, high=MAX_TIMELINE_DAYS)


def _year(name: str, meaning: str, **more: Any) -> Field:
    return Field(name, Holds.WHOLE, "year", meaning, low=1, high=9999, **more)


def _co2(name: str, per: str, meaning: str, **more: Any) -> Field:
    return Field(name, Holds.AMOUNT, f"kg CO2e per {per}", meaning, default=0.0, since=2, **more)


SITE_UNIT = "batteries, cells or kg"
LANE_UNIT = "battery, cell or kg"
_LANE_CAPACITY = Field(
    "capacity", Holds.AMOUNT, SITE_UNIT,
    "The most that one lane carries over the horizon: batteries from a zone, cells from collection, "
    "kg from remanufacturing.",
    required=True, unlimited=True, weighable=True,
)  # fmt: skip
_CONTRACT_COST = money_field(
    "contract_cost", "", "Paid for each lane that is contracted, in each year.", required=True, per_horizon=True
)
_PLACE = (
    Field(
        "latitude", Holds.DEGREES, "degrees north", "For maps, rate cards and outages within a radius.",
        blank="not on the map", low=-90, high=90, aliases=("lat",),
    ),
    Field(
        "longitude", Holds.DEGREES, "degrees east", "Given together with latitude.",
        blank="not on the map", low=-180, high=180, aliases=("lon", "lng", "long"),
    ),
    name_field(
        "region", "Places in one region share regional outages, surges and hazards.", required=False, blank="none"
    ),
)  # fmt: skip

ZONES = (
    name_field("zone", "A place where used batteries arise."),
    Field(
        "batteries", Holds.AMOUNT, "batteries", "Used packs that arise over the horizon. A supply table replaces it.",
        required=True, weighable=True,
    ),
    *_PLACE,
)  # fmt: skip

FACILITIES = (
    name_field("facility", "A site. No other site or zone may have its name."),
    Field("kind", Holds.CHOICE, "", "The site's tier.", required=True, choices=Kind, aliases=("type", "tier")),
    Field(
        "capacity", Holds.AMOUNT, SITE_UNIT,
        "The most it takes in over the horizon: batteries for collection, cells for remanufacturing, kg for disposal.",
        required=True, unlimited=True, weighable=True,
    ),
    money_field("open_cost", "", "Paid once if the site is open.", required=True),
    money_field(
        "fortify_cost", "", "Paid once so that the site keeps its capacity in a failure. Counts against the budget.",
        blank="cannot be fortified", stems=("fortif", "harden", "protect"),
    ),
    money_field(
        "backup_unit_cost", "unit of capacity", "The price of backup capacity. Counts against the budget.",
        default=0.0, blank="only where backup_max is 0", stems=("backup",),
    ),
    Field(
        "backup_max", Holds.AMOUNT, SITE_UNIT,
        "The most backup capacity that can be reserved. Backup is there whether or not the site fails.",
        default=0.0, unlimited=True, weighable=True, stems=("backup",),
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
    money_field("annual_cost", "year", "Paid in each year that the site is open.", default=0.0, since=2),
    _year(
        "first_year", "The earliest year in which it can be open. An existing site opens in it.",
        blank="the case's first", since=2,
    ),
    name_field(
        "site", "Rows with one site are alternatives, such as sizes or processes. At most one is ever open.",
        required=False, blank="no alternative", since=2,
    ),
    Field("accepts", Holds.NAMES, "names, joined by ;", "The chemistries it takes.", default=(), blank="all", since=2),
    _co2("co2_per_unit", "unit of capacity", "Emitted for each battery, cell or kg of capacity that is used."),
)  # fmt: skip

LANES = (
    name_field("origin", "A zone, a collection site or a remanufacturing site.", aliases=("from",)),
    name_field("destination", "A site in a later tier. Zones ship only to collection.", aliases=("to",)),
    name_field("carrier", "Who runs the lane. Several carriers may serve one pair of places."),
    _LANE_CAPACITY,
    _CONTRACT_COST,
    money_field("unit_cost", LANE_UNIT, "Carrying one unit along the lane.", required=True),
    Field(
        "transit_days", Holds.AMOUNT, "days", "How long a load is under way on a timeline.",
        default=0.0, blank="the rate card's, or 0", high=MAX_TIMELINE_DAYS, stems=("transit", "leadtime", "travel"),
    ),
    _co2("co2_per_unit", LANE_UNIT, "Emitted in carrying one unit.", blank="the rate card's, or 0"),
)  # fmt: skip

CARRIERS = (
    name_field("carrier", "A carrier has one row for each leg that it serves."),
    Field("leg", Holds.CHOICE, "", "The tiers that this row's lanes join.", required=True, choices=Leg),
    money_field("cost_per_unit_km", f"{LANE_UNIT} per km", "Carrying one unit one km by road.", required=True),
    money_field(
        "handling_cost", LANE_UNIT, "Added for each unit carried, whatever the distance.",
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
    _co2("co2_per_unit", LANE_UNIT, "Emitted for each unit carried, whatever the distance."),
    _co2("co2_per_unit_km", f"{LANE_UNIT} per km", "Emitted in carrying one unit one km by road."),
)  # fmt: skip

SETTINGS = (
    Field("cells_per_battery", Holds.AMOUNT, "cells", "Cells in one pack.", required=True, positive=True),
    Field("cell_weight_kg", Holds.AMOUNT, "kg", "The weight of one cell.", required=True, positive=True),
    _share("share_l1", "The share of cells in grade L1, the best. The three shares sum to 1.", required=True),
    _share("share_l2", "The share of cells in grade L2, which is also remanufactured.", required=True),
    _share("share_l3", "The share of cells in grade L3, which goes to disposal.", required=True),
    *(
        money_field(f"compensation_l{n}", "battery", f"Paid for each pack collected, times share_l{n}.", required=True)
        for n in (1, 2, 3)
    ),
    *(
        _share(f"waste_l{n}", f"The share of an L{n} cell's weight left as waste by remanufacturing.", required=True)
        for n in (1, 2)
    ),
    money_field("penalty", "battery", "Charged for each battery that is not recycled.", required=True),
    money_field(
        "budget", "", "The most that may be spent on fortification and backup.",
        blank="no limit", unlimited=True, per_horizon=True,
    ),
    _days("horizon_days", "The period that all quantities cover.", 364, 1),
    _days("dispatch_days", "The time between dispatches on a timeline.", 7, 1),
    _days("max_wait_days", "How long a battery can wait for collection before it counts as unrecycled.", 28, 0),
    _days("detection_days", "How long the coordinator takes to learn of a failure.", 0, 0),
    _share("hazard_correlation", "How strongly sites in one region fail together, under hazards.", default=0.5),
    *(
        money_field(f"revenue_l{n}", "cell", f"Earned for each L{n} cell that is remanufactured.", default=0.0, since=2)
        for n in (1, 2)
    ),
    Field(
        "pack_weight_kg", Holds.AMOUNT, "kg", "The weight of one pack, which turns tonnes into batteries.",
        blank="the weight of its cells", positive=True, since=2,
    ),
    _share(
        "discount_rate", "Each year's money counts 1 / (1 + this) times the year before's.",
        default=0.0, since=2, per_horizon=True,
    ),
    money_field("carbon_price", "tonne CO2e", "Charged on what sites and lanes emit.", default=0.0, since=2),
    name_field("currency", "A label for money in reports, such as EUR.", required=False, blank="none", since=2),
    _share("risk_weight", "W in what is minimised: (1 − W) × mean cost + W × tail cost.", default=0.0, since=2),
    _share("tail", "The share of worst horizons whose mean cost is the tail's.", default=0.05, positive=True, since=2),
    _share("min_recycled", "The least share of each year's expected supply to recycle.", blank="no target", since=2),
    Field(
        "format", Holds.WHOLE, "number", "The version of this file format.",
        blank="whichever the case needs", low=1, high=FORMAT,
    ),
)  # fmt: skip

RISKS = (
    name_field("risk", "Rows with one name happen together, and share probability, group and days.", aliases=("name",)),
    _share(
        "probability", "The chance that it holds for the horizon; on a timeline, its share of the time.",
        required=True, stems=("prob", "chance", "likel"),
    ),
    name_field(
        "group", "Risks in one group exclude each other, and their probabilities sum to 1 at most.",
        required=False, blank="independent of all others",
    ),
    name_field("kind", f"What happens: {', '.join(KINDS)}.", aliases=("type",)),
    name_field(
        "target", "The facility, carrier, lane (origin -> destination), region or zone that it strikes.",
        required=False, blank="a circle; for a surge, every zone",
    ),
    _share("severity", "The share of capacity that an outage takes.", default=1.0, stems=("sever", "loss", "impact")),
    Field("breach", Holds.FLAG, "true or false", "If true, it strikes fortified sites too.", default=False),
    Field(
        "factor", Holds.AMOUNT, "ratio", "What a supply_surge multiplies supply by. Below 1, it is a slump.",
        blank="not a surge", high=MAX_SURGE, stems=("factor", "multipl"),
    ),
    name_field("carrier", "Narrows a lane_outage to one carrier.", required=False, blank="every carrier"),
    replace(_PLACE[0], meaning="The centre of a regional_outage without a target.", blank="no circle"),
    replace(_PLACE[1], blank="no circle"),
    Field(
        "radius_km", Holds.AMOUNT, "km", "Sites this near to the centre are struck.",
        blank="no circle", aliases=("radius",), stems=("radius",),
    ),
    Field(
        "days", Holds.AMOUNT, "days", "The mean length of a spell on a timeline.",
        blank="drawn once, for the whole horizon", positive=True, high=MAX_TIMELINE_DAYS, stems=("days", "duration"),
    ),
)  # fmt: skip

SUPPLY = (
    name_field("zone", "One of the zones."),
    _year("year", "In every row or in none. Gaps are interpolated.", blank="one horizon", stems=("year", "yr")),
    name_field("chemistry", "In every row or in none.", required=False, blank="one kind of battery"),
    Field("batteries", Holds.AMOUNT, "batteries", "Used packs that arise.", blank="given as tonnes", weighable=True),
    Field(
        "tonnes", Holds.AMOUNT, "t", "Their weight, in place of batteries.",
        blank="given as batteries", per_horizon=True,
    ),
)  # fmt: skip

CHEMISTRIES = (
    name_field("chemistry", "A kind of battery, such as LFP.", aliases=("name",)),
    *(
        replace(setting, required=False, default=None, blank="as in settings", since=1, stems=(setting.name[:5],))
        for setting in SETTINGS
        if setting.name in Chemistry.__dataclass_fields__
    ),
)

DISTANCES = (
    name_field("origin", "A zone or a site.", aliases=("from",)),
    name_field(
        "destination", "A zone or a site. The distance holds both ways, unless both are given.", aliases=("to",)
    ),
    Field(
        "km", Holds.AMOUNT, "km", "The distance by road. No detour_factor is applied to it.",
        required=True, aliases=("distance", "distance_km", "road_km"),
    ),
)  # fmt: skip

SETTING_COLUMNS = (
    name_field("setting", "The setting's name.", aliases=("parameter", "name", "key")),
    Field("value", Holds.AMOUNT, "", "Its value.", required=True),
)
