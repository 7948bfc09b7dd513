"""Lanes from distances and the carriers' rates."""

from collections import defaultdict
from dataclasses import replace
from itertools import product
from math import inf
from typing import Any

from ..case import Case, Lane, LaneKey, Status
from ..checks.case_checks import rated_legs
from ..flows import possible_flows
from ..geography import distance_km
from ..limits import MAX_NUMBER, MAX_RATED_PAIRS, MAX_ROWS, MAX_TIMELINE_DAYS
from ..schema.findings import Finding, Findings, shown, some_names
from ..schema.tables import REFUSED, Tables, places_of, records_of
from ..wording import counted
from .distances import points_of

_INHERITED = ("transit_days", "co2_per_unit")
"""What a listed lane takes from the derived one where it is blank."""


class _Roads:
    """Distances by road: those that are given, and otherwise the great circle times a detour factor."""

    def __init__(self, tables: Tables) -> None:
        rows = tables["distances"].records() if "distances" in tables else ()
        given = {(row["origin"], row["destination"]): row["km"] for row in rows}
        self.given = {(end, start): km for (start, end), km in given.items()} | given
        self.places: dict[str | None, list[str]] = defaultdict(list)
        self.points = points_of(tables)
        self.missing: dict[tuple[str, str], None] = {}
        """The pairs that were asked for, and that the distances table lacks."""
        measured = {start for start, _ in self.given}
        for _, _, place in places_of(tables):
            if place["name"] in self.points or place["name"] in measured:
                self.places[place["kind"]].append(place["name"])

    def km(self, origin: str, destination: str, detour_factor: float) -> float | None:
        if self.given:
            if (origin, destination) in self.given:
                return self.given[origin, destination]
            if len(self.missing) < MAX_ROWS:
                self.missing[origin, destination] = None
        if origin in self.points and destination in self.points:
            return detour_factor * distance_km(*self.points[origin], *self.points[destination])
        return None


def check_coordinates(tables: Tables, findings: Findings) -> None:
    """A place that a rate card should serve needs coordinates, distances or listed lanes, unless it is closed."""
    if "carriers" not in tables:
        return
    served = {kind for leg in rated_legs(tables) for kind in leg}
    listed, measured = (
        {*tables[name]["origin"], *tables[name]["destination"]} if name in tables else set()
        for name in ("lanes", "distances")
    )
    for table, i, place in places_of(tables):
        is_unplaced = place["latitude"] is None and place["name"] not in measured and place["name"] is not REFUSED
        if is_unplaced and place["kind"] in served and place.get("status") is not Status.CLOSED:
            cause = f"is blank, so the rate card gives '{shown(place['name'])}' no lanes."
            if place["name"] in listed:
                findings.warn(table.finding(i, "latitude", cause, "It has only those that are listed."))
            else:
                fix = "Give its coordinates or its distances, or list its lanes in the lanes table."
                findings.error(table.finding(i, "latitude", cause, fix))


def all_lanes(tables: Tables, findings: Findings) -> tuple[Lane, ...]:
    """The rate card's lanes and the listed ones. A listed lane takes the place of the same carrier's derived one."""
    listed = records_of(tables, "lanes")
    if "carriers" not in tables:
        return listed
    roads = _Roads(tables)
    lanes = _derive(tables, roads, findings)
    for i, lane in enumerate(listed):
        blanks = [name for name in _INHERITED if lane.key in lanes and tables["lanes"][name][i] is None]
        lanes[lane.key] = replace(lane, **{name: getattr(lanes[lane.key], name) for name in blanks}) if blanks else lane
    for on_map, outcome in ((True, "the great circle is used there"), (False, "they get no lane from the rate card")):
        if pairs := [f"{a} to {b}" for a, b in roads.missing if (a in roads.points and b in roads.points) == on_map]:
            cause = f"lacks {counted(len(pairs), 'pair')} of places, so {outcome}: {some_names(pairs, 3)}."
            findings.warn(Finding(cause, file=tables["distances"].file))
    return tuple(lanes.values())


def without_idle_lanes(case: Case, tables: Tables) -> Case:
    """On a stated chain, the rate card gives no lane to a site that accepts nothing of what the origin can send."""
    if not (case.process_rows and "carriers" in tables and any(site.accepts for site in case.facilities)):
        return case
    kept = {case.lanes[flow.lane].key for flow in possible_flows(case)} | {
        lane.key for lane in records_of(tables, "lanes")
    }
    return replace(case, lanes=tuple(lane for lane in case.lanes if lane.key in kept))


def _derive(tables: Tables, roads: _Roads, findings: Findings) -> dict[LaneKey, Lane]:
    card = tables["carriers"]
    ends = [[roads.places[kind] for kind in leg] for leg in rated_legs(tables)]
    pairs = sum(len(origins) * len(destinations) for origins, destinations in ends)
    if pairs > MAX_RATED_PAIRS:
        cause = f"covers {pairs:,} pairs of places, more than the limit of {MAX_RATED_PAIRS:,}."
        findings.error(Finding(cause, "Merge nearby zones, or list the lanes.", card.file))
        return {}
    lanes: dict[LaneKey, Lane] = {}
    for i, (rate, (origins, destinations)) in enumerate(zip(card.records(), ends, strict=True)):
        before = len(lanes)
        for origin, destination in product(origins, destinations):
            km = roads.km(origin, destination, rate["detour_factor"])
            if km is None or km > rate["reach_km"]:
                continue
            lane = _rated(origin, destination, km, rate)
            lanes[lane.key] = lane
            if column := _past_limits(lane):
                findings.error(card.finding(i, column, "gives lanes a figure past the limit.", "Check its unit."))
                return {}
            if len(lanes) > MAX_ROWS:
                cause = f"gives more than the limit of {MAX_ROWS:,} lanes."
                findings.error(Finding(cause, "Lower reach_km.", card.file))
                return {}
        if len(lanes) == before and origins and destinations and rate["reach_km"] < inf:
            findings.warn(card.finding(i, "reach_km", "is too short for any lane, so this rate is never used."))
    return lanes


def _rated(origin: str, destination: str, km: float, rate: dict[str, Any]) -> Lane:
    return Lane(
        origin,
        destination,
        rate["carrier"],
        rate["capacity"],
        rate["contract_cost"],
        unit_cost=rate["handling_cost"] + rate["cost_per_unit_km"] * km,
        transit_days=km / rate["speed_km_per_day"],
        co2_per_unit=rate["co2_per_unit"] + rate["co2_per_unit_km"] * km,
    )


def _past_limits(lane: Lane) -> str | None:
    """The column of the rate card that is to blame."""
    if lane.unit_cost > MAX_NUMBER:
        return "cost_per_unit_km"
    if lane.transit_days > MAX_TIMELINE_DAYS:
        return "speed_km_per_day"
    return "co2_per_unit_km" if lane.co2_per_unit > MAX_NUMBER else None
