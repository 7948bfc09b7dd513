"""Whether a design fits its case."""

from collections import Counter
from collections.abc import Iterator
from numbers import Real

from ..case import Case, Facility, LaneKey, Status
from ..design import Design, OpenFacility
from ..limits import MAX_NUMBER
from ..schema.problems import Problem, Problems, shown

_ROUNDING = 1e-9


def check_design(case: Case, design: Design) -> None:
    """Raises InputError if the design does not fit the case. Spending over the budget is no fault."""
    problems = Problems()
    find_misfits(case, design, problems)
    problems.raise_errors(f"The design does not fit the case '{shown(case.name)}'. It")


def find_misfits(case: Case, design: Design, problems: Problems) -> None:
    def refuse(part: str, value: str, cause: str, fix: str) -> None:
        problems.error(Problem(cause, fix, column=part, value=value))

    times_open = Counter(chosen.name for chosen in design.facilities)
    for chosen in design.facilities:
        if chosen.name not in case.facility_index:
            nearest = problems.nearest(chosen.name, case.facility_index)
            refuse("facilities", shown(chosen.name), "is not a facility of the case.", nearest)
        else:
            for cause, fix in _site_faults(chosen, case.facility(chosen.name)):
                refuse("facilities", shown(chosen.name), cause, fix)
    for site in case.facilities:
        if site.status is Status.EXISTING and site.name not in times_open:
            fix = "List it, or make it a candidate in the case."
            refuse("facilities", shown(site.name), "has the status existing, so it must be open.", fix)
    for name, times in times_open.items():
        if times > 1:
            refuse("facilities", shown(name), f"is listed {times} times.", "Remove the duplicate.")
    places = case.zone_index | case.facility_index
    carriers: dict[tuple[str, str], list[str]] = {}
    for key, times in Counter(design.lanes).items():
        if key not in case.lane_index:
            for lane in () if carriers else case.lanes:
                carriers.setdefault((lane.origin, lane.destination), []).append(lane.carrier)
            refuse("lanes", lane_label(key), "is not a lane of the case.", _lane_hint(key, places, carriers, problems))
        if times > 1:
            refuse("lanes", lane_label(key), f"is listed {times} times.", "Remove the duplicate.")


def lane_label(key: LaneKey) -> str:
    return f"{shown(key.origin)} to {shown(key.destination)} by {shown(key.carrier)}"


def _site_faults(chosen: OpenFacility, site: Facility) -> Iterator[tuple[str, str]]:
    if site.status is Status.CLOSED:
        yield "has the status closed, so it cannot be open.", "Remove it, or make it a candidate in the case."
    if chosen.fortified and site.fortify_cost is None:
        yield "is fortified, but has no fortify_cost.", "Set fortified to false, or give the cost in the case."
    if not (isinstance(chosen.backup, Real) and 0 <= chosen.backup <= MAX_NUMBER):
        cause = "a negative backup" if isinstance(chosen.backup, Real) and chosen.backup < 0 else "a backup"
        yield f"has {cause} of {shown(chosen.backup)}.", f"It must be a number from 0 to {MAX_NUMBER:.0e}."
    elif chosen.backup > site.backup_max * (1 + _ROUNDING):
        yield f"has a backup of {shown(chosen.backup)}, above its backup_max of {shown(site.backup_max)}.", "Lower it."


def _lane_hint(
    key: LaneKey, places: dict[str, int], carriers: dict[tuple[str, str], list[str]], problems: Problems
) -> str:
    for end in (key.origin, key.destination):
        if end not in places:
            return f"No place is called '{shown(end)}'. {problems.nearest(end, places)}".strip()
    if serving := carriers.get((key.origin, key.destination)):
        return f"That carrier does not run there. {problems.nearest(key.carrier, serving)}".strip()
    return "Swap origin and destination." if (key.destination, key.origin) in carriers else "No carrier runs there."
