"""What is valid in a case, but likely to surprise."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf

from ..case import Case, Lane, Status
from ..names import lookalikes
from ..processes import Kind, Leg
from ..schema.fields import FACILITIES
from ..schema.problems import some_names

_UNITS = {Kind.COLLECTION: "batteries", Kind.REMANUFACTURING: "cells", Kind.DISPOSAL: "kg"}


def case_warnings(case: Case) -> list[str]:
    """Plain sentences, the weightiest first."""
    closed = {s.name for s in case.facilities if s.status is Status.CLOSED or s.capacity + s.backup_max == 0}
    lanes = [lane for lane in case.lanes if lane.capacity > 0 and not {lane.origin, lane.destination} & closed]
    cheapest = cheapest_recycling(case, lanes)
    return [
        *_short_tiers(case),
        *_cut_off_zones(case, lanes, cheapest),
        *_low_penalty(case, cheapest),
        *_cut_off_sites(case, lanes, closed),
        *_idle_values(case),
        *_lookalike_names(case),
    ]


def cheapest_recycling(case: Case, lanes: list[Lane]) -> dict[str, float]:
    """By zone, the least that one battery costs from end to end, before fixed costs; infinite if there is no way."""
    s = case.settings
    onward: dict[tuple[str, str], float] = defaultdict(lambda: inf)
    """The least cost of one unit of a cargo leaving a place."""

    def part(amount: float, place: str, cargo: str) -> float:
        return amount * onward[place, cargo] if amount else 0.0

    for lane in reversed(lanes):  # later tiers first
        site = case.facility(lane.destination)
        match case.leg(lane):
            case Leg.REMANUFACTURING_TO_DISPOSAL:
                costs = {"waste": site.cost_per_kg}
            case Leg.COLLECTION_TO_DISPOSAL:
                costs = {"l3": site.cost_per_l3_cell}
            case Leg.COLLECTION_TO_REMANUFACTURING:
                costs = {
                    "l1": site.cost_per_l1_cell + part(s.cell_weight_kg * s.waste_l1, site.name, "waste"),
                    "l2": site.cost_per_l2_cell + part(s.cell_weight_kg * s.waste_l2, site.name, "waste"),
                }
            case Leg.ZONE_TO_COLLECTION:
                shares = {"l1": s.share_l1, "l2": s.share_l2, "l3": s.share_l3}
                cells = sum(part(s.cells_per_battery * share, site.name, grade) for grade, share in shares.items())
                costs = {"batteries": site.cost_per_battery + s.compensation_per_battery + cells}
        for cargo, cost in costs.items():
            onward[lane.origin, cargo] = min(onward[lane.origin, cargo], lane.unit_cost + cost)
    return {zone.name: onward[zone.name, "batteries"] for zone in case.zones if zone.batteries > 0}


def _short_tiers(case: Case) -> Iterator[str]:
    if case.supply == 0:
        yield "No zone has any batteries, so there is nothing to recycle."
    for kind, unit in _UNITS.items():
        needed = case.supply * case.settings.load_per_battery(kind)
        sites = [site for site in case.facilities if site.kind is kind and site.status is not Status.CLOSED]
        room = sum(site.capacity for site in sites)
        if room < needed * (1 - 1e-9):
            with_backup = room + sum(site.backup_max for site in sites)
            lost = case.supply * (1 - with_backup / needed)
            outcome = f"at least {_figure(lost)} batteries go unrecycled" if lost > 0 else "the rest needs backup"
            yield (
                f"The {kind} tier cannot carry the supply: with every site open its capacity is {_figure(room)} "
                f"of the {_figure(needed)} {unit} needed, so {outcome}."
            )


def _cut_off_zones(case: Case, lanes: list[Lane], cheapest: dict[str, float]) -> Iterator[str]:
    room: dict[str, float] = defaultdict(float)
    for lane in lanes:
        room[lane.origin] += lane.capacity
    zones = [zone for zone in case.zones if zone.batteries > 0]
    if alone := [zone for zone in zones if not room[zone.name]]:
        yield (
            f"There is no lane that can be used from {_named('zone', [zone.name for zone in alone])}, "
            f"so {_figure(sum(zone.batteries for zone in alone))} batteries go unrecycled."
        )
    if stuck := [zone.name for zone in zones if room[zone.name] and cheapest[zone.name] == inf]:
        yield (
            f"No battery can be recycled from {_named('zone', stuck)}: no collection site within reach has lanes "
            "that take all its cells and their waste to remanufacturing and disposal."
        )
    if tight := [zone for zone in zones if 0 < room[zone.name] < zone.batteries * (1 - 1e-9)]:
        yield (
            f"All the lanes from {_named('zone', [zone.name for zone in tight])} together are too small, "
            f"so at least {_figure(sum(zone.batteries - room[zone.name] for zone in tight))} batteries go unrecycled."
        )


def _low_penalty(case: Case, cheapest: dict[str, float]) -> Iterator[str]:
    served = {zone: cost for zone, cost in cheapest.items() if cost < inf}
    dear = [zone for zone, cost in served.items() if cost > case.settings.penalty]
    if dear:
        where = "" if len(dear) == len(served) else f" from {_named('zone', dear)}"
        yield (
            f"The penalty of {_figure(case.settings.penalty)} is below the cheapest way to recycle a battery{where}, "
            f"which costs {_figure(min(served[zone] for zone in dear))}, so none{where and ' of theirs'} is collected."
        )


def _cut_off_sites(case: Case, lanes: list[Lane], closed: set[str]) -> Iterator[str]:
    reached = {lane.destination for lane in lanes} | closed
    if alone := [site.name for site in case.facilities if site.name not in reached]:
        yield f"No lane that can be used leads to {_named('site', alone)}."
    leaving = {(lane.origin, case.leg(lane)) for lane in lanes}
    s = case.settings
    needs = (
        (Kind.COLLECTION, Leg.COLLECTION_TO_REMANUFACTURING, s.share_l1 + s.share_l2),
        (Kind.COLLECTION, Leg.COLLECTION_TO_DISPOSAL, s.share_l3),
        (Kind.REMANUFACTURING, Leg.REMANUFACTURING_TO_DISPOSAL, min(s.waste_l1, s.waste_l2)),
    )
    for kind, leg, output in needs:
        sites = [site.name for site in case.facilities if site.kind is kind and site.name not in closed]
        if output > 0 and (ends := [name for name in sites if (name, leg) not in leaving]):
            yield f"Nothing can pass through {_named('site', ends)}, for want of a {leg} lane."


def _idle_values(case: Case) -> Iterator[str]:
    if case.facilities and not any(site.failure_probability > 0 for site in case.facilities):
        yield "No site has a failure_probability above 0, so nothing can fail and prevention buys nothing."
    if down := [site.name for site in case.facilities if site.failure_probability == 1]:
        yield f"A failure_probability of 1 means always down, and not 1 %, at {_named('site', down)}."
    if priced := [site.name for site in case.facilities if site.backup_unit_cost > 0 and site.backup_max == 0]:
        yield f"Backup has a price but backup_max is 0 or blank, so none can be reserved, at {_named('site', priced)}."
    for field in FACILITIES:
        others = (site for site in case.facilities if field.required_for not in (None, site.kind))
        if astray := [site.name for site in others if getattr(site, field.name)]:
            yield f"{field.name} applies only to {field.required_for}, and is ignored at {_named('site', astray)}."


def _lookalike_names(case: Case) -> Iterator[str]:
    places = (*case.zones, *case.facilities)
    groups = {
        "places": (place.name for place in places),  # type: ignore[attr-defined]
        "carriers": (lane.carrier for lane in case.lanes),
        "regions": (place.region for place in places if place.region),  # type: ignore[attr-defined]
    }
    for noun, names in groups.items():
        for alike in lookalikes(names)[:5]:
            yield f"{some_names(alike)} differ only in letter case, spacing or a stop, and count as different {noun}."


def _named(noun: str, names: list[str]) -> str:
    return f"{noun}{'s' if len(names) > 1 else ''} {some_names(names)}"


def _figure(number: float) -> str:
    return f"{number:,.2f}".removesuffix(".00")
