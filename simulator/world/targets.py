"""Finding what an event strikes in a case, and what of that a design has to lose."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ...network.case import Case, Facility, Lane, Zone
from ...network.design import Design
from ...network.errors import InputError, did_you_mean
from ...network.geography import distance_km
from ...network.names import Names, folded
from .conditions import Disruption
from .events import Drill, Event


@dataclass(frozen=True)
class Strike:
    event: Event
    subject: str
    """The target, as the case spells it."""
    disruption: Disruption
    harmless: str | None
    """Why the event can change nothing, if it cannot."""


def strikes(case: Case, design: Design, drill: Drill, place: str) -> list[Strike]:
    found = []
    for number, event in enumerate(drill.events, 1):
        try:
            found.append(_strike(case, design, event))
        except InputError as error:
            raise InputError(f"{place}: event {number}: {error}") from None
    return found


def outage_of(case: Case, name: str, start_day: int, days: int, severity: float = 1.0, breach: bool = False) -> Event:
    """An outage of whatever is called `name`: a facility, or else a carrier, a region or a lane."""
    names = {
        "facility_outage": list(case.facility_index),
        "carrier_outage": _carriers(case),
        "regional_outage": _regions([*case.facilities, *case.zones]),
    }
    kinds = [kind for kind, known in names.items() if name in known]
    kinds += [kind for kind, known in names.items() if Names(known).find(name)]
    if not kinds and not _ARROW.search(name):
        hint = did_you_mean(name, [known for group in names.values() for known in group])
        raise InputError(f"No facility, carrier or region is called '{name}'.{hint}")
    kind = kinds[0] if kinds else "lane_outage"
    breach = breach and kind in ("facility_outage", "regional_outage")
    return Event(kind=kind, target=name, start_day=start_day, days=days, severity=severity, breach=breach)


_ARROW = re.compile(r"\s*(?:->|→)\s*")


def _strike(case: Case, design: Design, event: Event) -> Strike:
    horizon = int(case.settings.horizon_days)
    if event.last_day >= horizon:
        fits = f" From day {event.start_day} it can last {horizon - event.start_day} days." * (
            event.start_day < horizon
        )
        raise InputError(
            f"days {event.start_day} to {event.last_day} go outside the horizon of days 0 to {horizon - 1}.{fits}"
        )
    when, working = (event.start_day, event.days), 1.0 - event.severity
    if event.factor is not None:
        subject, zones = _zones(case, event)
        names = tuple(zone.name for zone in zones if zone.batteries)
        harmless = "its factor is 1" if event.factor == 1 else None if names else "no batteries appear there"
        return Strike(event, subject, Disruption(*when, event.factor, zones=names), harmless)
    if event.kind in ("carrier_outage", "lane_outage"):
        subject, lanes = _lanes(case, event)
        keys = tuple(sorted({lane.key for lane in lanes}.intersection(design.lanes)))
        disruption = Disruption(*when, working, lanes=keys)
        harmless = None if keys else f"the design has no contract for {subject}"
    else:
        subject, sites = _sites(case, event)
        fortified = {site.name: site.fortified for site in design.facilities}
        opened = [site.name for site in sites if site.name in fortified]
        disruption = Disruption(*when, working, sites=tuple(n for n in opened if event.breach or not fortified[n]))
        harmless = None if disruption.sites else _why_spared(event, subject, bool(opened))
    if not event.severity:
        return Strike(event, subject, Disruption(*when), "its severity is 0")
    return Strike(event, subject, disruption, harmless)


def _why_spared(event: Event, subject: str, opened: bool) -> str:
    breach = "and the event does not breach fortification"
    if event.kind == "facility_outage":
        return f"{subject} is fortified, {breach}" if opened else f"{subject} is closed in this design"
    return f"every open facility there is fortified, {breach}" if opened else "the design opens no facility there"


def _sites(case: Case, event: Event) -> tuple[str, list[Facility]]:
    if event.kind == "facility_outage":
        name = _find("facility", event.target, case.facility_index)
        return name, [case.facility(name)]
    if event.latitude is None or event.longitude is None or event.radius_km is None:
        region = _find("region", event.target, _regions([*case.facilities, *case.zones]))
        return region, [site for site in case.facilities if _lies_in(site, region)]
    near = []
    for site in case.facilities:
        if site.latitude is None or site.longitude is None:
            raise InputError(f"a radius needs every facility's coordinates, and {site.name} has none.")
        if distance_km(event.latitude, event.longitude, site.latitude, site.longitude) <= event.radius_km:
            near.append(site)
    return f"the area within {event.radius_km:g} km of {event.latitude:g}, {event.longitude:g}", near


def _lanes(case: Case, event: Event) -> tuple[str, list[Lane]]:
    if event.kind == "carrier_outage":
        carrier = _find("carrier", event.target, _carriers(case))
        return carrier, [lane for lane in case.lanes if lane.carrier == carrier]
    pairs = [_ARROW.sub(" -> ", f"{lane.origin} -> {lane.destination}") for lane in case.lanes]
    pair = _find("lane", _ARROW.sub(" -> ", event.target or ""), pairs)
    lanes = [lane for lane, name in zip(case.lanes, pairs, strict=True) if name == pair]
    if event.carrier is None:
        return pair, lanes
    carrier = _find(f"carrier on {pair}", event.carrier, [lane.carrier for lane in lanes])
    return f"{pair} by {carrier}", [lane for lane in lanes if lane.carrier == carrier]


def _zones(case: Case, event: Event) -> tuple[str, list[Zone]]:
    if event.target is None:
        return "every zone", list(case.zones)
    name = _find("zone or region", event.target, [*case.zone_index, *_regions(case.zones)])
    if name in case.zone_index:
        return name, [case.zones[case.zone_index[name]]]
    return name, [zone for zone in case.zones if _lies_in(zone, name)]


def _find(what: str, name: str | None, known: Iterable[str]) -> str:
    names = Names(known)
    if (found := names.find(name or "")) is None:
        hint = did_you_mean(name or "", names.known) or " The case has none."
        raise InputError(f"no {what} is called '{name}'.{hint}")
    return found


def _carriers(case: Case) -> list[str]:
    return sorted({lane.carrier for lane in case.lanes})


def _regions(places: Iterable[Zone | Facility]) -> list[str]:
    return list({folded(place.region): place.region for place in places if place.region}.values())


def _lies_in(place: Zone | Facility, region: str) -> bool:
    return folded(place.region or "") == folded(region)
