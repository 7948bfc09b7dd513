"""Checking the distances that are given against the places' coordinates."""

from ..checks.case_checks import rated_legs
from ..geography import distance_km
from ..paper_chain import LEG_BETWEEN
from ..schema.problems import Problems, shown
from ..schema.schemas import PAPER
from ..schema.tables import Table, Tables
from ..wording import counted, number

PLACE_TABLES = {"zones": "zone", "facilities": "facility"}
"""The tables that define places, each with the column of their names."""

_SLACK_KM = 25
"""How far a place may lie from its coordinates, which are often those of a town's centre."""
_LONGEST_DETOUR = 4


def points_of(tables: Tables) -> dict[str, tuple[float, float]]:
    """The latitude and longitude of each place that has them."""
    places = ((place[column], place) for name, column in PLACE_TABLES.items() for place in tables[name].records())
    return {name: (place["latitude"], place["longitude"]) for name, place in places if place["latitude"] is not None}


def check_distances(tables: Tables, problems: Problems) -> None:
    """No road is shorter than the great circle, and few are several times as long."""
    if "distances" not in tables or problems.errors:
        return
    table = tables["distances"]
    _drop_filler_zeros(table, problems)
    points = points_of(tables)
    pairs = list(zip(table["origin"], table["destination"], strict=True))
    direct = {i: distance_km(*points[a], *points[b]) for i, (a, b) in enumerate(pairs) if a in points and b in points}
    km = table["km"]

    def compared(i: int) -> str:
        start, end = map(shown, pairs[i])
        return f"gives {number(km[i])} km from '{start}' to '{end}', which are {number(direct[i])} km apart in a line"

    short = [i for i in direct if km[i] < direct[i] - _SLACK_KM]
    measured = sum(km[i] > 0 and direct[i] > _SLACK_KM for i in direct)
    if (suspect := [i for i in short if km[i] > 0]) and len(suspect) > max(measured / 2, 2):
        cause = f"{compared(suspect[0])}, and {len(suspect) - 1:,} more of the {measured:,} distances are too short."
        fix = "If they are miles, say so in the header or the corner. Otherwise check the coordinates."
        problems.error(table.problem(suspect[0], "km", cause, fix))
        return
    kinds = dict(zip(tables["facilities"]["facility"], tables["facilities"]["kind"], strict=True))
    legs = set(LEG_BETWEEN if table.schema is PAPER else rated_legs(tables))
    doubtful = []
    for i in sorted((*short, *(i for i in direct if km[i] > _LONGEST_DETOUR * (direct[i] + _SLACK_KM)))):
        ends = kinds.get(pairs[i][0]), kinds.get(pairs[i][1])
        if km[i] < direct[i] / 2 - _SLACK_KM and (ends in legs or ends[::-1] in legs):
            fix = "Correct it or the coordinates, or leave it blank if it is not known."
            problems.error(table.problem(i, "km", f"{compared(i)}.", fix))
        else:
            doubtful.append(i)
    if doubtful:
        more = f", and {counted(len(doubtful) - 1, 'more distance')} fit no better" if len(doubtful) > 1 else ""
        cause = f"{compared(doubtful[0])}{more}."
        problems.warn(table.problem(doubtful[0], "km", cause, "Check the distances, their unit and the coordinates."))


def _drop_filler_zeros(table: Table, problems: Problems) -> None:
    """A road cannot be 0 km long in one direction only, so such a 0 stands for a blank."""
    pairs = list(zip(table["origin"], table["destination"], strict=True))
    given = dict(zip(pairs, table["km"], strict=True))
    fillers = [i for i, (start, end) in enumerate(pairs) if given[start, end] == 0 and given.get((end, start))]
    if fillers:
        more = f", as do {len(fillers) - 1:,} more zeros" if len(fillers) > 1 else ""
        problems.warn(table.problem(fillers[0], "km", f"takes the distance that is given for the way back{more}."))
        table.take(sorted(set(range(len(table))) - set(fillers)))
