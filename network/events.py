"""The kinds of event, which drills and risks share: what each needs to be told, and what it strikes in a case.

To add a kind, write its class and list it in KINDS.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property

from .case import Case, Facility, Incident, Zone
from .errors import InputError, did_you_mean, is_between
from .geography import distance_km
from .limits import MAX_SURGE
from .names import Names, folded, keyword

ARROW = re.compile(r"\s*(?:->|→)\s*")
_RANGES = {
    "severity": (0, 1),
    "factor": (0, MAX_SURGE),
    "radius_km": (0, 20_040),
    "latitude": (-90, 90),
    "longitude": (-180, 180),
}


@dataclass(frozen=True)
class Effect:
    """`sites` and `lanes` lose the share `severity` of their capacity, and `zones` supply `factor` times as much.

    All three are numbered as in the case.
    """

    subject: str
    """The target, as the case spells it."""
    sites: tuple[int, ...] = ()
    lanes: tuple[int, ...] = ()
    zones: tuple[int, ...] = ()
    severity: float = 0.0
    breach: bool = False
    factor: float = 1.0


class Targets:
    """The names in a case that an event may strike."""

    def __init__(self, case: Case) -> None:
        self.case = case

    @cached_property
    def facilities(self) -> Names:
        return Names(self.case.facility_index)

    @cached_property
    def carriers(self) -> Names:
        return Names(sorted({lane.carrier for lane in self.case.lanes}))

    @cached_property
    def regions(self) -> Names:
        return Names(_regions([*self.case.facilities, *self.case.zones]))

    @cached_property
    def zones_and_regions(self) -> Names:
        return Names([*self.case.zone_index, *_regions(self.case.zones)])

    @cached_property
    def lanes_by_ends(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for i, lane in enumerate(self.case.lanes):
            found.setdefault(ARROW.sub(" -> ", f"{lane.origin} -> {lane.destination}"), []).append(i)
        return found

    @cached_property
    def ends(self) -> Names:
        return Names(self.lanes_by_ends)

    def effect(self, incident: Incident) -> Effect:
        """Raises InputError if the case has no such target."""
        return KINDS[checked_kind(incident)].effect(incident, self)


class EventKind(ABC):
    options: tuple[str, ...]
    """The fields of `Incident` that it may be given."""

    def lacks(self, incident: Incident) -> str | None:
        return "a target" if incident.target is None else None

    @abstractmethod
    def effect(self, incident: Incident, targets: Targets) -> Effect: ...


class FacilityOutage(EventKind):
    options = ("target", "severity", "breach")

    def effect(self, incident: Incident, targets: Targets) -> Effect:
        name = _find("facility", incident.target, targets.facilities)
        return Effect(name, (targets.case.facility_index[name],), severity=incident.severity, breach=incident.breach)


class CarrierOutage(EventKind):
    options = ("target", "severity")

    def effect(self, incident: Incident, targets: Targets) -> Effect:
        carrier = _find("carrier", incident.target, targets.carriers)
        lanes = tuple(i for i, lane in enumerate(targets.case.lanes) if lane.carrier == carrier)
        return Effect(carrier, lanes=lanes, severity=incident.severity)


class LaneOutage(EventKind):
    options = ("target", "carrier", "severity")

    def effect(self, incident: Incident, targets: Targets) -> Effect:
        subject = _find("lane", ARROW.sub(" -> ", incident.target or ""), targets.ends)
        by_carrier = {targets.case.lanes[i].carrier: i for i in targets.lanes_by_ends[subject]}
        if incident.carrier is None:
            return Effect(subject, lanes=tuple(by_carrier.values()), severity=incident.severity)
        carrier = _find(f"carrier on {subject}", incident.carrier, Names(by_carrier))
        return Effect(f"{subject} by {carrier}", lanes=(by_carrier[carrier],), severity=incident.severity)


class RegionalOutage(EventKind):
    options = ("target", "latitude", "longitude", "radius_km", "severity", "breach")

    def lacks(self, incident: Incident) -> str | None:
        circle = [value is not None for value in (incident.latitude, incident.longitude, incident.radius_km)]
        complete = all(circle) if incident.target is None else not any(circle)
        return None if complete else "either a target region, or latitude, longitude and radius_km"

    def effect(self, incident: Incident, targets: Targets) -> Effect:
        sites, latitude, longitude = targets.case.facilities, incident.latitude, incident.longitude
        if latitude is None or longitude is None or incident.radius_km is None:
            subject = _find("region", incident.target, targets.regions)
            inside = [_lies_in(site, subject) for site in sites]
        else:
            subject = f"the area within {incident.radius_km:g} km of {latitude:g}, {longitude:g}"
            inside = [distance_km(latitude, longitude, *_position(site)) <= incident.radius_km for site in sites]
        struck = tuple(s for s, is_inside in enumerate(inside) if is_inside)
        return Effect(subject, struck, severity=incident.severity, breach=incident.breach)


class SupplySurge(EventKind):
    options = ("target", "factor")

    def lacks(self, incident: Incident) -> str | None:
        return "a factor, such as 2 for twice the usual supply" if incident.factor is None else None

    def effect(self, incident: Incident, targets: Targets) -> Effect:
        case, factor = targets.case, float(incident.factor or 0.0)
        if incident.target is None:
            return Effect("every zone", zones=tuple(range(len(case.zones))), factor=factor)
        name = _find("zone or region", incident.target, targets.zones_and_regions)
        if name in case.zone_index:
            return Effect(name, zones=(case.zone_index[name],), factor=factor)
        return Effect(name, zones=tuple(z for z, zone in enumerate(case.zones) if _lies_in(zone, name)), factor=factor)


KINDS: dict[str, EventKind] = {
    "facility_outage": FacilityOutage(),
    "carrier_outage": CarrierOutage(),
    "lane_outage": LaneOutage(),
    "regional_outage": RegionalOutage(),
    "supply_surge": SupplySurge(),
}


def checked_kind(incident: Incident) -> str:
    """Its kind as KINDS spells it. Raises InputError if a value is wrong, missing or not for that kind."""
    name = {keyword(name): name for name in KINDS}.get(keyword(str(incident.kind)))
    if name is None:
        hint = did_you_mean(str(incident.kind), KINDS) or f" Choose from {', '.join(KINDS)}."
        raise InputError(f"'{incident.kind}' is not a kind of event.{hint}")
    kind = KINDS[name]
    for field in fields(Incident):
        if field.name not in ("kind", *kind.options) and getattr(incident, field.name) != field.default:
            raise InputError(f"{field.name} does not apply to a {name}, which takes {', '.join(kind.options)}.")
    for option in ("target", "carrier"):
        if not isinstance(value := getattr(incident, option), str | None):
            raise InputError(f"{option} is {value!r}; it must be one name, in quotes.")
    if not isinstance(incident.breach, bool):
        raise InputError(f"breach is {incident.breach!r}; it must be true or false.")
    for option, (low, high) in _RANGES.items():
        value = getattr(incident, option)
        if (value is not None or option == "severity") and not is_between(value, low, high):
            raise InputError(f"{option} is {value!r}; it must be a number from {low:,} to {high:,}.")
    if missing := kind.lacks(incident):
        raise InputError(f"a {name} needs {missing}.")
    return name


def _find(what: str, name: str | None, names: Names) -> str:
    if (found := names.find(name or "")) is None:
        hint = did_you_mean(name or "", names.known) if names.known else " The case has none."
        raise InputError(f"no {what} is called '{name}'.{hint}")
    return found


def _position(site: Facility) -> tuple[float, float]:
    if site.latitude is None or site.longitude is None:
        raise InputError(f"a radius needs every facility's coordinates, and {site.name} has none.")
    return site.latitude, site.longitude


def _regions(places: Iterable[Zone | Facility]) -> list[str]:
    return list({folded(place.region): place.region for place in places if place.region}.values())


def _lies_in(place: Zone | Facility, region: str) -> bool:
    return folded(place.region or "") == folded(region)
