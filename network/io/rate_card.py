"""Lanes from coordinates and the carriers' rates."""

from dataclasses import replace
from typing import Any

from ..case import Lane, LaneKey, Status
from ..geography import distance_km
from ..limits import MAX_NUMBER, MAX_RATED_PAIRS, MAX_ROWS, MAX_TIMELINE_DAYS
from ..processes import LEG_BETWEEN, Kind
from ..schema.problems import Problem, Problems, shown
from ..schema.tables import REFUSED, Tables, records_of

_KINDS_OF = {leg: kinds for kinds, leg in LEG_BETWEEN.items()}
_PLACE_TABLES = {"zones": "zone", "facilities": "facility"}

Point = tuple[str, float, float]


def check_coordinates(tables: Tables, problems: Problems) -> None:
    """A place that a rate card should serve needs coordinates, unless its lanes are listed or it is closed."""
    if "carriers" not in tables:
        return
    served = {kind for leg in tables["carriers"]["leg"] if leg is not REFUSED for kind in _KINDS_OF[leg]}
    listed = {*tables["lanes"]["origin"], *tables["lanes"]["destination"]} if "lanes" in tables else set()
    for name, column in _PLACE_TABLES.items():
        for i, place in enumerate(tables[name].records() if name in tables else ()):
            if place["latitude"] is None and place.get("kind") in served and place.get("status") is not Status.CLOSED:
                cause = f"is blank, so the rate card gives '{shown(place[column])}' no lanes."
                if place[column] in listed:
                    problems.warn(tables[name].problem(i, "latitude", cause, "It has only those that are listed."))
                elif place[column] is not REFUSED:
                    fix = "Give its coordinates, or list its lanes in the lanes table."
                    problems.error(tables[name].problem(i, "latitude", cause, fix))


def all_lanes(tables: Tables, problems: Problems) -> tuple[Lane, ...]:
    """The rate card's lanes and the listed ones. A listed lane takes the place of the same carrier's derived one."""
    listed = records_of(tables, "lanes")
    if "carriers" not in tables:
        return tuple(listed)
    lanes = _derive(tables, problems)
    for i, lane in enumerate(listed):
        keeps_time = lane.key in lanes and tables["lanes"]["transit_days"][i] is None
        lanes[lane.key] = replace(lane, transit_days=lanes[lane.key].transit_days) if keeps_time else lane
    return tuple(lanes.values())


def _derive(tables: Tables, problems: Problems) -> dict[LaneKey, Lane]:
    card = tables["carriers"]
    points: dict[Kind | None, list[Point]] = {kind: [] for kind in (None, *Kind)}
    for name, column in _PLACE_TABLES.items():
        for place in tables[name].records():
            if place["latitude"] is not None:
                points[place.get("kind")].append((place[column], place["latitude"], place["longitude"]))
    ends = [[points[kind] for kind in _KINDS_OF[leg]] for leg in card["leg"]]
    pairs = sum(len(origins) * len(destinations) for origins, destinations in ends)
    if pairs > MAX_RATED_PAIRS:
        cause = f"covers {pairs:,} pairs of places, more than the limit of {MAX_RATED_PAIRS:,}."
        problems.error(Problem(cause, "Merge nearby zones, or list the lanes.", card.file))
        return {}
    lanes: dict[LaneKey, Lane] = {}
    for i, (rate, (origins, destinations)) in enumerate(zip(card.records(), ends, strict=True)):
        before = len(lanes)
        for origin in origins:
            for lane in _lanes_from(origin, destinations, rate):
                if lane.unit_cost > MAX_NUMBER or lane.transit_days > MAX_TIMELINE_DAYS:
                    column = "cost_per_unit_km" if lane.unit_cost > MAX_NUMBER else "speed_km_per_day"
                    problems.error(
                        card.problem(i, column, "gives lanes a cost or a time past the limit.", "Check its unit.")
                    )
                    return {}
                lanes[lane.key] = lane
            if len(lanes) > MAX_ROWS:
                problems.error(
                    Problem(f"gives more than the limit of {MAX_ROWS:,} lanes.", "Lower reach_km.", card.file)
                )
                return {}
        if len(lanes) == before and origins and destinations:
            problems.warn(card.problem(i, "reach_km", "is too short for any lane, so this rate is never used."))
    return lanes


def _lanes_from(origin: Point, destinations: list[Point], rate: dict[str, Any]) -> list[Lane]:
    lanes = []
    for name, north, east in destinations:
        road_km = rate["detour_factor"] * distance_km(origin[1], origin[2], north, east)
        if road_km <= rate["reach_km"]:
            unit_cost = rate["handling_cost"] + rate["cost_per_unit_km"] * road_km
            co2 = rate["co2_per_unit"] + rate["co2_per_unit_km"] * road_km
            terms = rate["capacity"], rate["contract_cost"], unit_cost, road_km / rate["speed_km_per_day"]
            lanes.append(Lane(origin[0], name, rate["carrier"], *terms, co2_per_unit=co2))
    return lanes
