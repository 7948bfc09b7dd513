"""A design as a planner decides it: what to build, keep, fortify, reserve and pass over."""

from collections.abc import Mapping, Sequence

from ...network.case import Case, Facility, Status, is_announced
from ...network.design import Design
from ...network.periods import periods
from ...network.wording import counted, listed, number, short

_MOST_NAMED = 30
_MOST_NAMED_IN_A_YEAR = 8


def describe_decision(case: Case, design: Design, results: Mapping[int, str] | None = None) -> list[str]:
    """Over years it is a sentence a year, each followed by that year's entry in `results`."""
    opened = {site.name for site in design.facilities}
    kept = _existing(case)
    if not opened:
        return [
            f"Open no facility, so that every {case.chain.unit_singular} goes unrecycled.",
            *_passed_over(case, opened),
        ]
    if case.years:
        return [*_schedule(case, design, results or {}), *kept, *_passed_over(case, opened)]
    built, fortified = _new_sites(case, Design(), design)
    protection = [
        f"Fortify {_named(fortified) or 'no site'}",
        f"reserve {_backup(case, design, _MOST_NAMED) or 'no backup'}",
    ]
    return [
        f"Build {_by_kind(case, built) or 'nothing new'}.",
        *kept,
        f"{', and '.join(protection)}.",
        *_passed_over(case, opened),
        f"Contract {len(design.lanes):,} of the {counted(len(case.lanes), 'lane')}.",
    ]


def _existing(case: Case) -> list[str]:
    """The sites that are no choice: those that are there from the start, and those that are announced for later."""
    sites = [site for site in case.facilities if site.status is Status.EXISTING]
    later = [site for site in sites if is_announced(case, site)]
    now = [site for site in sites if site not in later]
    announced = [f"{site.name} ({site.first_year})" for site in sorted(later, key=lambda site: site.first_year or 0)]
    return [
        *([f"Keep what exists already: {_by_kind(case, now)}."] if now else []),
        *([f"Count on what is announced: {_named(announced)}."] if later else []),
    ]


def _schedule(case: Case, design: Design, results: Mapping[int, str]) -> list[str]:
    sentences, before = [], Design()
    for year, period in zip(case.years, periods(case, design), strict=True):
        built, fortified = _new_sites(case, before, period.design)
        backup = _backup(case, period.design, _MOST_NAMED_IN_A_YEAR)
        steps = [
            f"build {_by_kind(case, built) or 'nothing new'}",
            *([f"fortify {_named(fortified)}"] if fortified else []),
            *([f"reserve {backup}"] if backup else []),
        ]
        sentences.append(f"In {year}, {'; '.join(steps)}. {results.get(year, '')}".rstrip())
        before = period.design
    return sentences


def _new_sites(case: Case, before: Design, now: Design) -> tuple[list[Facility], list[str]]:
    """Those that are built, and the names of those that are fortified."""
    opened = {site.name for site in now.facilities} - {site.name for site in before.facilities}
    fortified = {s.name for s in now.facilities if s.fortified} - {s.name for s in before.facilities if s.fortified}
    built = [site for site in case.facilities if site.name in opened and site.status is not Status.EXISTING]
    return built, [name for name in case.facility_index if name in fortified]


def _backup(case: Case, design: Design, most: int) -> str:
    """The largest of each kind come first."""
    chain = case.chain
    sites = [(case.facility(site.name), site.backup) for site in design.facilities if number(site.backup) != "0"]
    sites.sort(key=lambda pair: (chain.kinds.index(pair[0].kind), -pair[1]))
    amounts = [f"{site.name} ({amount(backup)} {chain.capacity_units[site.kind]})" for site, backup in sites]
    return f"backup at {_named(amounts, most)}" if sites else ""


def _passed_over(case: Case, opened: set[str]) -> list[str]:
    passed = [site for site in case.facilities if site.status is Status.CANDIDATE and site.name not in opened]
    used = {case.facility(name).site for name in opened} - {None}
    elsewhere = [site.name for site in passed if site.site not in used]
    parts = [_named(elsewhere)] if elsewhere else []
    if others := len(passed) - len(elsewhere):
        parts.append(f"{counted(others, 'alternative')} to what is open on the same site")
    return [f"Passed over: {'; also '.join(parts)}."] if parts else []


def _by_kind(case: Case, sites: Sequence[Facility]) -> str:
    by_noun = {noun: [site.name for site in sites if site.kind == kind] for kind, noun in case.chain.nouns.items()}
    return listed([f"{counted(len(names), noun)} ({_named(names)})" for noun, names in by_noun.items() if names])


def _named(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    return listed(names if len(names) <= most else [*names[: most - 2], f"{len(names) - most + 2:,} more"])


def amount(value: float) -> str:
    """A quantity of cargo, rounded for reading from a million up."""
    return short(value).replace("M", "\u00a0million").replace("bn", "\u00a0billion") if value >= 1e6 else number(value)
