"""A case: the zones, candidate facilities, lanes and settings from which a network is designed."""

from __future__ import annotations

import hashlib
import math
import re
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

from .errors import InputError, did_you_mean


class Kind(StrEnum):
    COLLECTION = "collection"
    REMANUFACTURING = "remanufacturing"
    DISPOSAL = "disposal"


class Status(StrEnum):
    CANDIDATE = "candidate"
    EXISTING = "existing"
    CLOSED = "closed"


class Leg(StrEnum):
    ZONE_TO_COLLECTION = "zone-collection"
    COLLECTION_TO_REMANUFACTURING = "collection-remanufacturing"
    COLLECTION_TO_DISPOSAL = "collection-disposal"
    REMANUFACTURING_TO_DISPOSAL = "remanufacturing-disposal"


LEG_BETWEEN: dict[tuple[Kind | None, Kind], Leg] = {
    (None, Kind.COLLECTION): Leg.ZONE_TO_COLLECTION,
    (Kind.COLLECTION, Kind.REMANUFACTURING): Leg.COLLECTION_TO_REMANUFACTURING,
    (Kind.COLLECTION, Kind.DISPOSAL): Leg.COLLECTION_TO_DISPOSAL,
    (Kind.REMANUFACTURING, Kind.DISPOSAL): Leg.REMANUFACTURING_TO_DISPOSAL,
}
"""The leg between two kinds of place. A zone has no kind."""
CAPACITY_UNITS = {Kind.COLLECTION: "batteries", Kind.REMANUFACTURING: "cells", Kind.DISPOSAL: "kg"}
FLOW_UNITS = dict(zip(Leg, ("batteries", "cells", "cells", "kg"), strict=True))


@dataclass(frozen=True, slots=True)
class Zone:
    name: str
    batteries: float
    latitude: float | None = None
    longitude: float | None = None
    region: str | None = None


@dataclass(frozen=True, slots=True)
class Facility:
    """A site. `capacity` and `backup_max` may be infinite; without a `fortify_cost` it cannot be fortified."""

    name: str
    kind: Kind
    capacity: float
    open_cost: float
    fortify_cost: float | None = None
    backup_unit_cost: float = 0.0
    backup_max: float = 0.0
    failure_probability: float = 0.0
    cost_per_battery: float = 0.0
    cost_per_l1_cell: float = 0.0
    cost_per_l2_cell: float = 0.0
    cost_per_l3_cell: float = 0.0
    cost_per_kg: float = 0.0
    status: Status = Status.CANDIDATE
    repair_days: float = 14.0
    latitude: float | None = None
    longitude: float | None = None
    region: str | None = None


class LaneKey(NamedTuple):
    origin: str
    destination: str
    carrier: str


@dataclass(frozen=True, slots=True)
class Lane:
    """One carrier on one origin-destination pair. `capacity` may be infinite."""

    origin: str
    destination: str
    carrier: str
    capacity: float
    contract_cost: float
    unit_cost: float
    transit_days: float = 0.0

    @property
    def key(self) -> LaneKey:
        return LaneKey(self.origin, self.destination, self.carrier)


@dataclass(frozen=True, slots=True)
class Settings:
    """What holds across the network. A `budget` of None means no limit."""

    cells_per_battery: float
    cell_weight_kg: float
    share_l1: float
    share_l2: float
    share_l3: float
    compensation_l1: float
    compensation_l2: float
    compensation_l3: float
    waste_l1: float
    waste_l2: float
    penalty: float
    budget: float | None = None
    horizon_days: int = 364
    dispatch_days: int = 7
    max_wait_days: int = 28
    detection_days: int = 0
    hazard_correlation: float = 0.5

    @property
    def compensation_per_battery(self) -> float:
        return (
            self.share_l1 * self.compensation_l1
            + self.share_l2 * self.compensation_l2
            + self.share_l3 * self.compensation_l3
        )

    def load_per_battery(self, kind: Kind) -> float:
        """How much of a tier's capacity one collected battery uses: batteries, cells or kg."""
        if kind is Kind.COLLECTION:
            return 1.0
        if kind is Kind.REMANUFACTURING:
            return self.cells_per_battery * (self.share_l1 + self.share_l2)
        disposed_share = self.share_l3 + self.share_l1 * self.waste_l1 + self.share_l2 * self.waste_l2
        return self.cells_per_battery * self.cell_weight_kg * disposed_share


def natural_order(name: str) -> tuple[list[str | tuple[int, str]], str]:
    """A sort key that puts C2 before C10."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(part.lstrip("0")), part.lstrip("0")) if i % 2 else part for i, part in enumerate(parts)], name


@dataclass(frozen=True, repr=False)
class Case:
    """Zones, facilities and lanes are kept in one fixed order, so the order of a file's rows changes no result."""

    zones: tuple[Zone, ...]
    facilities: tuple[Facility, ...]
    lanes: tuple[Lane, ...]
    settings: Settings
    name: str = field(default="case", compare=False)

    def __post_init__(self) -> None:
        tiers = list(Kind)
        zones = sorted(self.zones, key=lambda zone: natural_order(zone.name))
        facilities = sorted(self.facilities, key=lambda site: (tiers.index(site.kind), natural_order(site.name)))
        place = {name: i for i, name in enumerate([zone.name for zone in zones] + [site.name for site in facilities])}
        for lane in self.lanes:
            for end in (lane.origin, lane.destination):
                if end not in place:
                    raise InputError(f"A lane ends at '{end}', which is no zone or facility.{did_you_mean(end, place)}")
        lanes = sorted(self.lanes, key=lambda lane: (place[lane.origin], place[lane.destination], lane.carrier))
        object.__setattr__(self, "zones", tuple(zones))
        object.__setattr__(self, "facilities", tuple(facilities))
        object.__setattr__(self, "lanes", tuple(lanes))

    def __repr__(self) -> str:
        return (
            f"<Case {self.name}: {len(self.zones)} zones, {len(self.facilities)} facilities, {len(self.lanes)} lanes>"
        )

    @cached_property
    def zone_index(self) -> dict[str, int]:
        return {zone.name: i for i, zone in enumerate(self.zones)}

    @cached_property
    def facility_index(self) -> dict[str, int]:
        return {site.name: i for i, site in enumerate(self.facilities)}

    @cached_property
    def lane_index(self) -> dict[LaneKey, int]:
        return {lane.key: i for i, lane in enumerate(self.lanes)}

    @cached_property
    def supply(self) -> float:
        """All the batteries that the zones produce over the horizon."""
        return math.fsum(zone.batteries for zone in self.zones)

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 hash of the contents. The case's name and the form it was saved in play no part."""
        digest = hashlib.sha256()
        records: tuple[Any, ...] = (*self.zones, *self.facilities, *self.lanes, self.settings)
        for record in records:
            values = (getattr(record, name) for name in record.__dataclass_fields__)
            plain = [float(v) + 0.0 if isinstance(v, Real) else v and str(v) for v in values]
            digest.update(repr(plain).encode())
        return digest.hexdigest()

    def facility(self, name: str) -> Facility:
        return self.facilities[self.facility_index[name]]

    def leg(self, lane: Lane | LaneKey) -> Leg:
        origin = None if lane.origin in self.zone_index else self.facility(lane.origin).kind
        return LEG_BETWEEN[origin, self.facility(lane.destination).kind]

    def with_settings(self, **changes: float | None) -> Case:
        """The same case with other settings, such as `budget=20_000` or `penalty=8_000`."""
        for name, value in changes.items():
            if name not in Settings.__dataclass_fields__:
                raise InputError(f"There is no setting '{name}'.{did_you_mean(name, Settings.__dataclass_fields__)}")
            if not (isinstance(value, Real) and value >= 0) and (name, value) != ("budget", None):
                raise InputError(f"{name} is {value}; it must be a number, zero or more.")
        if changes.get("budget") == math.inf:
            changes["budget"] = None
        return replace(self, settings=replace(self.settings, **changes))  # type: ignore[arg-type]
