"""Whether a design fits its case."""

from collections import Counter
from collections.abc import Iterator
from numbers import Real

from ..case import Case, Facility, LaneKey, Status, is_announced
from ..design import PREMIUM_FIELDS, Design, OpenFacility
from ..errors import is_between
from ..limits import MAX_NUMBER
from ..schema.findings import Finding, Findings, shown
from ..wording import some

_ROUNDING = 1e-9

Misfit = tuple[str, str, str, str]
"""The part of the design, the value, the cause and the fix."""


def check_design(case: Case, design: Design) -> None:
    """Raises InputError if the design does not fit the case. Spending over the budget is no fault."""
    findings = Findings()
    find_misfits(case, design, findings)
    findings.raise_errors(f"The design does not fit the case '{shown(case.name)}'. It")


def find_misfits(case: Case, design: Design, findings: Findings) -> None:
    """A design without years has to fit every year of the case."""
    years = tuple(year for year, _ in design.years)
    if years and years != case.years:
        missing = [str(year) for year in case.years if year not in years]
        own = f"covers {_span(case.years)}" if case.years else "has no years"
        cause = f"The design covers {_span(years)}, but the case {own}."
        fix = "Keep only the case's years." if case.years else "Give one year's design."
        findings.error(Finding(cause, f"Add {some(missing)}." if missing else fix, column="years"))
        return
    before = Design()
    for year, period in design.years or [(case.years[0] if case.years else None, design)]:
        place = f"year {year}" if years else None
        timing = (*_untimely(case, year, before, period), *_left_out(case, year if years else None, period))
        for part, value, cause, fix in (*_misfits(case, period, findings), *timing):
            findings.error(Finding(cause, fix, place, column=part, value=value))
        before = period


def _span(years: tuple[int, ...]) -> str:
    whole = len(years) > 2 and years == tuple(range(years[0], years[-1] + 1))
    return f"{years[0]} to {years[-1]}" if whole else some([str(year) for year in years])


def _untimely(case: Case, year: int | None, before: Design, design: Design) -> Iterator[Misfit]:
    now, earlier = ({site.name: site for site in each.facilities} for each in (design, before))
    for name, built in earlier.items():
        if name not in now:
            cause = "is open the year before and closed in this one, but a site that opens stays open."
            yield "facilities", shown(name), cause, "List it in every later year."
        elif built.fortified and not now[name].fortified:
            cause = "is fortified the year before and not in this one, but a fortified site stays so."
            yield "facilities", shown(name), cause, "Set fortified to true in every later year."
    for site in (case.facility(name) for name in now if name in case.facility_index):
        if year and site.first_year and site.first_year > year:
            cause = f"is open in {year}, before its first_year of {site.first_year}."
            yield "facilities", shown(site.name), cause, "Open it later, in a design over years."


def _left_out(case: Case, year: int | None, design: Design) -> Iterator[Misfit]:
    """An existing site must be open from its first year on. Without a `year`, the design holds in all the case's."""
    listed = {site.name for site in design.facilities}
    for site in (site for site in case.facilities if site.status is Status.EXISTING and site.name not in listed):
        if not is_announced(case, site):
            fix = "List it, or make it a candidate in the case."
            yield "facilities", shown(site.name), "has the status existing, so it must be open.", fix
        elif (site.first_year or 0) <= (year or case.years[-1]):
            cause = f"has the status existing, so it must be open from its first_year of {site.first_year}."
            yield "facilities", shown(site.name), cause, "List it from that year on, in a design over years."


def _misfits(case: Case, design: Design, findings: Findings) -> Iterator[Misfit]:
    for name in PREMIUM_FIELDS:
        if not is_between(getattr(design, name), 0, MAX_NUMBER):
            yield name, shown(getattr(design, name)), f"is not a number from 0 to {MAX_NUMBER:.0e}.", ""
    times_open = Counter(chosen.name for chosen in design.facilities)
    for chosen in design.facilities:
        if chosen.name not in case.facility_index:
            nearest = findings.nearest(chosen.name, case.facility_index)
            yield "facilities", shown(chosen.name), "is not a facility of the case.", nearest
        else:
            for cause, fix in _site_faults(chosen, case.facility(chosen.name)):
                yield "facilities", shown(chosen.name), cause, fix
    taken: dict[str, str] = {}
    for site in case.facilities:
        if site.site and site.name in times_open and taken.setdefault(site.site, site.name) != site.name:
            cause = f"and '{shown(taken[site.site])}' are alternatives for the site '{shown(site.site)}'."
            yield "facilities", shown(site.name), cause, "Open at most one of them."
    for name, times in times_open.items():
        if times > 1:
            yield "facilities", shown(name), f"is listed {times} times.", "Remove the duplicate."
    places = case.zone_index | case.facility_index
    carriers: dict[tuple[str, str], list[str]] = {}
    for key, times in Counter(design.lanes).items():
        if key not in case.lane_index:
            for lane in () if carriers else case.lanes:
                carriers.setdefault((lane.origin, lane.destination), []).append(lane.carrier)
            yield "lanes", lane_label(key), "is not a lane of the case.", _lane_hint(key, places, carriers, findings)
        if times > 1:
            yield "lanes", lane_label(key), f"is listed {times} times.", "Remove the duplicate."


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
    key: LaneKey, places: dict[str, int], carriers: dict[tuple[str, str], list[str]], findings: Findings
) -> str:
    for end in (key.origin, key.destination):
        if end not in places:
            return f"No place is called '{shown(end)}'. {findings.nearest(end, places, 0)}".strip()
    if serving := carriers.get((key.origin, key.destination)):
        return f"That carrier does not run there. {findings.nearest(key.carrier, serving)}".strip()
    return "Swap origin and destination." if (key.destination, key.origin) in carriers else "No carrier runs there."
