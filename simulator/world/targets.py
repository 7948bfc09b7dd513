"""What a design has to lose to each of a drill's events."""

from dataclasses import dataclass

from ...network.case import Case
from ...network.design import Design
from ...network.errors import InputError, did_you_mean
from ...network.events import ARROW, KINDS, Targets
from .events import Drill, Event
from .trials import Disruption


@dataclass(frozen=True)
class Strike:
    event: Event
    subject: str
    """The target, as the case spells it."""
    disruption: Disruption
    harmless: str | None
    """Why the event can change nothing, if it cannot."""


def strikes(case: Case, design: Design, drill: Drill, place: str) -> list[Strike]:
    """For one period."""
    targets, found = Targets(case), []
    for number, event in enumerate(drill.events, 1):
        try:
            found.append(strike_of(targets, design, event))
        except InputError as error:
            raise InputError(f"{place}: event {number}: {error}") from None
    return found


def outage_of(case: Case, name: str, start_day: int, days: int, severity: float = 1.0, breach: bool = False) -> Event:
    """An outage of whatever is called `name`: a facility, or else a carrier, a region or a lane."""
    targets = Targets(case)
    names = {"facility_outage": targets.facilities, "carrier_outage": targets.carriers}
    names["regional_outage"] = targets.regions
    kinds = [kind for kind, group in names.items() if name in group.known]
    kinds += [kind for kind, group in names.items() if group.find(name)]
    if not kinds and not ARROW.search(name):
        hint = did_you_mean(name, [known for group in names.values() for known in group.known])
        raise InputError(f"No facility, carrier or region is called '{name}'.{hint}")
    kind = kinds[0] if kinds else "lane_outage"
    breach = breach and "breach" in KINDS[kind].options
    return Event(kind=kind, target=name, start_day=start_day, days=days, severity=severity, breach=breach)


def strike_of(targets: Targets, design: Design, event: Event) -> Strike:
    case = targets.case
    _check_days(event, int(case.settings.horizon_days))
    effect = targets.effect(event)
    fortified = {site.name: site.fortified for site in design.facilities}
    opened = [name for s in effect.sites if (name := case.facilities[s].name) in fortified]
    sites = tuple(name for name in opened if effect.severity and (effect.breach or not fortified[name]))
    contracted = {case.lanes[i].key for i in effect.lanes if effect.severity}.intersection(design.lanes)
    places = fortified.keys() | case.zone_index.keys()
    lanes = tuple(sorted(lane for lane in contracted if lane.origin in places and lane.destination in places))
    zones = tuple(case.zones[z].name for z in effect.zones if case.zones[z].batteries)
    if sites or lanes or (zones and effect.factor != 1):
        harmless = None
    elif effect.zones:
        harmless = "its factor is 1" if effect.factor == 1 else f"no {case.chain.unit} appear there"
    elif not effect.severity:
        harmless = "its severity is 0"
    elif effect.lanes:
        harmless = f"the design has no contract for {effect.subject}"
    else:
        alone = [case.facilities[s].name for s in effect.sites] == [effect.subject]
        harmless = _why_spared(effect.subject if alone else None, bool(opened))
    disruption = Disruption(event.start_day, event.days, 1.0 - effect.severity, sites, lanes, zones, effect.factor)
    return Strike(event, effect.subject, disruption, harmless)


def _check_days(event: Event, horizon: int) -> None:
    if event.last_day >= horizon:
        left = horizon - event.start_day
        fits = f" From day {event.start_day} it can last {left} days." * (left > 0)
        raise InputError(
            f"days {event.start_day} to {event.last_day} go outside the horizon of days 0 to {horizon - 1}.{fits}"
        )


def _why_spared(site: str | None, opened: bool) -> str:
    breach = "and the event does not breach fortification"
    if site is not None:
        return f"{site} is fortified, {breach}" if opened else f"{site} is closed in this design"
    return f"every open facility there is fortified, {breach}" if opened else "the design opens no facility there"
