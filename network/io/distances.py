"""Checking the distances that are given against the places' coordinates."""

from ..checks.case_checks import rated_legs
from ..geography import distance_km
from ..paper_chain import LEG_BETWEEN
from ..schema.findings import Findings, shown
from ..schema.schemas import PAPER
from ..schema.tables import Table, Tables, places_of
from ..wording import counted, number

_SLACK_KM = 25
"""How far a place may lie from its coordinates, which are often those of a town's centre."""
_LONGEST_DETOUR = 4


def points_of(tables: Tables) -> dict[str, tuple[float, float]]:
    """The latitude and longitude of each place that has them."""
    places = (place for _, _, place in places_of(tables) if place["latitude"] is not None)
    return {place["name"]: (place["latitude"], place["longitude"]) for place in places}


def check_distances(tables: Tables, findings: Findings) -> None:
    """No road is shorter than the great circle, and few are several times as long."""
    if "distances" not in tables or findings.errors:
        return
    table = tables["distances"]
    _drop_filler_zeros(table, findings)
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
        findings.error(table.finding(suspect[0], "km", cause, fix))
        return
    kinds = dict(zip(tables["facilities"]["facility"], tables["facilities"]["kind"], strict=True))
    legs = set(LEG_BETWEEN if table.schema is PAPER else rated_legs(tables))
    doubtful = []
    for i in sorted((*short, *(i for i in direct if km[i] > _LONGEST_DETOUR * (direct[i] + _SLACK_KM)))):
        ends = kinds.get(pairs[i][0]), kinds.get(pairs[i][1])
        if km[i] < direct[i] / 2 - _SLACK_KM and (ends in legs or ends[::-1] in legs):
            fix = "Correct it or the coordinates, or leave it blank if it is not known."
            findings.error(table.finding(i, "km", f"{compared(i)}.", fix))
        else:
            doubtful.append(i)
    if doubtful:
        more = f", and {counted(len(doubtful) - 1, 'more distance')} fit no better" if len(doubtful) > 1 else ""
        cause = f"{compared(doubtful[0])}{more}."
        findings.warn(table.finding(doubtful[0], "km", cause, "Check the distances, their unit and the coordinates."))


def _drop_filler_zeros(table: Table, findings: Findings) -> None:
    """A road cannot be 0 km long in one direction only, so such a 0 stands for a blank."""
    pairs = list(zip(table["origin"], table["destination"], strict=True))
    given = dict(zip(pairs, table["km"], strict=True))
    fillers = [i for i, (start, end) in enumerate(pairs) if given[start, end] == 0 and given.get((end, start))]
    if fillers:
        more = f", as do {len(fillers) - 1:,} more zeros" if len(fillers) > 1 else ""
        findings.warn(table.finding(fillers[0], "km", f"takes the distance that is given for the way back{more}."))
        table.take(sorted(set(range(len(table))) - set(fillers)))
