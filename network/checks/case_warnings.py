"""What is valid in a case, but likely to surprise."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from math import inf

from ..case import Case, Facility, Lane, Status
from ..events import Targets
from ..flows import possible_flows, unit_costs
from ..paper_chain import BATTERIES, CAPACITY_UNITS, Kind, per_battery
from ..schema.fields import FACILITIES
from ..schema.problems import shown, some_names
from ..wording import number, some

_ROUNDING = 1e-9

YearlySupply = dict[int | None, dict[tuple[str, str], float]]
"""By year, then by zone and chemistry."""


def case_warnings(case: Case) -> list[str]:
    """Plain sentences, the weightiest first."""
    closed = {site.name for site in case.facilities if not _is_usable(site, case.years[-1] if case.years else None)}
    lanes = [lane for lane in case.lanes if lane.capacity > 0 and not {lane.origin, lane.destination} & closed]
    cheapest, supply = cheapest_recycling(case, closed), _yearly_supply(case)
    return [
        *_short_tiers(case, supply),
        *_cut_off_zones(case, lanes, cheapest, supply),
        *_low_penalty(case, cheapest),
        *_cut_off_sites(case, lanes, closed),
        *_gaps_in_supply(case),
        *_idle_risks(case),
        *_idle_values(case),
        *_odd_alternatives(case),
    ]


def cheapest_recycling(case: Case, closed: Collection[str] = ()) -> dict[tuple[str, str], float]:
    """By zone and chemistry, the least that one battery costs from end to end, net of revenue and before fixed costs.

    It is infinite if there is no way.
    """
    onward: dict[tuple[str, str, str], float] = defaultdict(lambda: inf)
    """The least cost of one unit of a cargo and chemistry leaving a place."""
    for flow in reversed(possible_flows(case)):  # later tiers first
        lane, cargo, chemistry = case.lanes[flow.lane], flow.cargo, flow.chemistry
        if lane.capacity > 0 and lane.origin not in closed and lane.destination not in closed:
            cost = sum(unit_costs(case, flow))
            for product, amount in case.processes[chemistry][cargo].yields.items():
                cost += amount and amount * onward[lane.destination, product, chemistry]
            onward[lane.origin, cargo, chemistry] = min(onward[lane.origin, cargo, chemistry], cost)
    return {(zone, name): onward[zone, BATTERIES, name] for (zone, name), count in case.zone_supply.items() if count}


def _is_usable(site: Facility, year: int | None) -> bool:
    in_time = year is None or (site.first_year or year) <= year
    return in_time and site.status is not Status.CLOSED and site.capacity + site.backup_max > 0


def _yearly_supply(case: Case) -> YearlySupply:
    if not case.years:
        return {None: case.zone_supply}
    supply: YearlySupply = {year: {} for year in case.years}
    for row in case.returns:
        supply[row.year][row.zone, row.chemistry or next(iter(case.processes))] = row.batteries
    return supply


def _short_tiers(case: Case, supply: YearlySupply) -> Iterator[str]:
    """For all chemistries together, and for each that only some sites accept. Only the first year is told."""
    if case.supply == 0:
        yield "No zone has any batteries, so there is nothing to recycle."
    for kind, unit in CAPACITY_UNITS.items():
        tier = [site for site in case.facilities if site.kind is kind]
        load = {name: settings.load_per_battery(kind) for name, settings in case.chemistry_settings.items()}
        for chemistry in (None, *(name for name in load if not all(site.takes(name) for site in tier))):
            for year, amounts in supply.items():
                sites = [site for site in tier if _is_usable(site, year) and (not chemistry or site.takes(chemistry))]
                needed = sum(count * load[name] for (_, name), count in amounts.items() if chemistry in (None, name))
                if (room := _most_capacity(sites, backup=False)) < needed * (1 - _ROUNDING):
                    lost = (needed - _most_capacity(sites, backup=True)) / load.get(chemistry or "", max(load.values()))
                    outcome = (
                        f"at least {number(lost)} batteries go unrecycled" if lost > 0 else "the rest needs backup"
                    )
                    yield (
                        f"The {kind} tier cannot carry the supply{_of(chemistry)}{_in(year)}: with every site open "
                        f"its capacity is {number(room)} of the {number(needed)} {unit} needed, so {outcome}."
                    )
                    break


def _most_capacity(sites: list[Facility], backup: bool) -> float:
    """Of alternatives, only the largest counts."""
    largest: dict[tuple[bool, str], float] = defaultdict(float)
    for site in sites:
        place = site.site is None, site.site or site.name
        largest[place] = max(largest[place], site.capacity + (site.backup_max if backup else 0))
    return sum(largest.values())


def _cut_off_zones(
    case: Case, lanes: list[Lane], cheapest: dict[tuple[str, str], float], supply: YearlySupply
) -> Iterator[str]:
    room: dict[str, float] = defaultdict(float)
    for lane in lanes:
        room[lane.origin] += lane.capacity
    if alone := [zone for zone in case.zones if zone.batteries > 0 and not room[zone.name]]:
        yield (
            f"There is no lane that can be used from {_named('zone', [zone.name for zone in alone])}, "
            f"so {number(sum(zone.batteries for zone in alone))} batteries go unrecycled."
        )
    for chemistry in case.processes:
        if stuck := [
            zone for (zone, name), cost in cheapest.items() if name == chemistry and room[zone] and cost == inf
        ]:
            yield (
                f"No battery{_of(chemistry)} can be recycled from {_named('zone', stuck)}: no collection site within "
                "reach has lanes that take all its cells and their waste to remanufacturing and disposal."
            )
    for year, amounts in supply.items():
        batteries: dict[str, float] = defaultdict(float)
        for (zone, _), count in amounts.items():
            batteries[zone] += count
        if tight := [zone for zone, count in batteries.items() if 0 < room[zone] < count * (1 - _ROUNDING)]:
            yield (
                f"All the lanes from {_named('zone', tight)} together are too small{_in(year)}, "
                f"so at least {number(sum(batteries[zone] - room[zone] for zone in tight))} batteries go unrecycled."
            )
            break


def _low_penalty(case: Case, cheapest: dict[tuple[str, str], float]) -> Iterator[str]:
    for chemistry, settings in case.chemistry_settings.items():
        served = {zone: cost for (zone, name), cost in cheapest.items() if name == chemistry and cost < inf}
        if dear := [zone for zone, cost in served.items() if cost > settings.penalty]:
            where = "" if len(dear) == len(served) else f" from {_named('zone', dear)}"
            unless = " except to meet min_recycled" if settings.min_recycled else ""
            yield (
                f"The penalty of {settings.penalty:,.2f} is below the cheapest way to recycle a battery"
                f"{_of(chemistry)}{where}, which costs {min(served[zone] for zone in dear):,.2f}, "
                f"so none{where and ' of theirs'} is collected{unless}."
            )


def _cut_off_sites(case: Case, lanes: list[Lane], closed: set[str]) -> Iterator[str]:
    reached = {lane.destination for lane in lanes} | closed
    needed = {kind for kind in Kind for settings in case.chemistry_settings.values() if settings.load_per_battery(kind)}
    if alone := [site.name for site in case.facilities if site.kind in needed and site.name not in reached]:
        yield f"No lane that can be used leads to {_named('site', alone)}."
    leaving = {(lane.origin, case.leg(lane)) for lane in lanes if lane.origin not in case.zone_index}
    ends = defaultdict(list)
    arising = {name: per_battery(processes) for name, processes in case.processes.items()}
    for site in (site for site in case.facilities if site.name not in closed):
        needs = [
            {processes[product].leg for product, amount in process.yields.items() if amount}
            for name, processes in case.processes.items()
            for cargo, process in processes.items()
            if process.kind is site.kind and site.takes(name) and arising[name][cargo]
        ]
        for leg in sorted(set.intersection(*needs)) if needs else ():
            if (site.name, leg) not in leaving:
                ends[leg].append(site.name)
    for leg, names in ends.items():
        yield f"Nothing can pass through {_named('site', names)}, for want of a {leg} lane."


def _gaps_in_supply(case: Case) -> Iterator[str]:
    years: dict[tuple[str, str | None], set[int | None]] = defaultdict(set)
    for row in case.returns:
        years[row.zone, row.chemistry].add(row.year)
    supplied = {zone for zone, _ in years}
    if years and (absent := [zone.name for zone in case.zones if zone.name not in supplied]):
        yield f"The supply table has nothing for {_named('zone', absent)}, which counts as 0."
    gaps = [
        f"'{shown(zone)}'{f' ({shown(chemistry)})' if chemistry else ''} in {year}"
        for (zone, chemistry), given in years.items()
        for year in case.years
        if year not in given
    ]
    if gaps:
        yield f"The supply table has nothing for {some(gaps)}, which counts as 0."
    supplied = {name for (_, name), count in case.zone_supply.items() if count}
    if case.supply and (unused := [name for name in case.processes if name not in supplied]):
        yield f"There is no supply of {some_names(unused)}."


def _idle_risks(case: Case) -> Iterator[str]:
    targets = Targets(case)
    circles = [risk for risk in case.risks if risk.radius_km is not None or risk.kind == "regional_outage"]
    if missed := dict.fromkeys(risk.name for risk in circles[:1000] if not targets.effect(risk).sites):
        yield f"No site lies in the area that is struck by {_named('risk', list(missed))}."
    if sure := dict.fromkeys(risk.name for risk in case.risks if risk.probability == 1):
        yield f"A probability of 1 means always, and not 1 %, for {_named('risk', list(sure))}."
    if twice := dict.fromkeys(risk.name for risk, times in Counter(case.risks).items() if times > 1 and risk.factor):
        yield f"The same surge is listed twice for {_named('risk', list(twice))}, so its factor is applied twice."


def _idle_values(case: Case) -> Iterator[str]:
    sites, settings = case.facilities, case.settings
    if sites and not case.risks and not any(site.failure_probability > 0 for site in sites):
        yield "No site has a failure_probability above 0, so nothing can fail and prevention buys nothing."
    if down := [site.name for site in sites if site.failure_probability == 1]:
        yield f"A failure_probability of 1 means always down, and not 1 %, at {_named('site', down)}."
    if priced := [site.name for site in sites if site.backup_unit_cost > 0 and site.backup_max == 0]:
        yield f"Backup has a price but backup_max is 0 or blank, so none can be reserved, at {_named('site', priced)}."
    for field in (field for field in FACILITIES if field.required_for):
        if astray := [site.name for site in sites if site.kind is not field.required_for and getattr(site, field.name)]:
            yield f"{field.name} applies only to {field.required_for}, and is ignored at {_named('site', astray)}."
    if not case.years and (timed := [site.name for site in sites if site.first_year]):
        yield f"The case has no years, so first_year is ignored at {_named('site', timed)}."
    if case.years and (late := [site.name for site in sites if (site.first_year or 0) > case.years[-1]]):
        yield f"The first_year is after {case.years[-1]}, so nothing can be built, at {_named('site', late)}."
    if settings.carbon_price and not any(part.co2_per_unit for part in (*sites, *case.lanes)):  # type: ignore[attr-defined]
        yield "There is a carbon_price, but no site or lane has a co2_per_unit."
    for chemistry, own in case.chemistry_settings.items():
        pack, cells = own.pack_weight_kg or inf, own.cells_per_battery * own.cell_weight_kg
        if pack < cells * (1 - _ROUNDING):
            yield f"A pack{_of(chemistry)} weighs {number(pack)} kg, less than its cells' {number(cells)} kg."


def _odd_alternatives(case: Case) -> Iterator[str]:
    alternatives = defaultdict(list)
    for site in case.facilities:
        if site.site and site.status is not Status.CLOSED:
            alternatives[site.site].append(site)
    if mixed := [name for name, sites in alternatives.items() if len({site.kind for site in sites}) > 1]:
        yield f"Facilities of different tiers share {_named('site', mixed)}, so only one of them can ever be open."
    taken = (sites for sites in alternatives.values() if any(site.status is Status.EXISTING for site in sites))
    if barred := [site.name for sites in taken for site in sites if site.status is not Status.EXISTING]:
        yield (
            f"An existing facility stays open, so its alternative {some_names(barred)} can never be built. "
            "Give an extension a site of its own."
        )


def _named(noun: str, names: list[str]) -> str:
    return f"{noun}{'s' if len(names) > 1 else ''} {some_names(names)}"


def _of(chemistry: str | None) -> str:
    return f" of {shown(chemistry)}" if chemistry else ""


def _in(year: int | None) -> str:
    return f" in {year}" if year else ""
