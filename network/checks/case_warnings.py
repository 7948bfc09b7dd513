"""What is valid in a case, but likely to surprise."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from math import inf

from ..case import Case, Facility, Lane, Status, supplied_by
from ..chain import Cargo, Chain, Stage
from ..events import Targets
from ..flows import Flow, cheapest_onward, possible_flows, processes_at
from ..schema.fields import FACILITIES
from ..schema.findings import shown, some_names
from ..wording import listed, number, some
from .design_checks import lane_label
from .value_checks import sums_by

_ROUNDING = 1e-9

YearlySupply = dict[int | None, dict[tuple[str, str], float]]
"""By year, then by zone and chemistry or product."""


def case_warnings(case: Case) -> list[str]:
    """Plain sentences, the weightiest first."""
    closed = {site.name for site in case.facilities if not _is_usable(site, case.years[-1] if case.years else None)}
    usable = {
        i: lane
        for i, lane in enumerate(case.lanes)
        if lane.capacity > 0 and not {lane.origin, lane.destination} & closed
    }
    lanes = list(usable.values())
    flows = possible_flows(case)
    onward = cheapest_onward(case, [flow for flow in flows if flow.lane in usable])
    supplied = (key for key, amount in case.zone_supply.items() if amount)
    cheapest = {(zone, name): onward.get((zone, case.chain.supplied[name]), inf) for zone, name in supplied}
    supply = _yearly_supply(case)
    return [
        *_short_stages(case, supply),
        *_cut_off_zones(case, lanes, cheapest, supply),
        *_low_penalty(case, cheapest),
        *_cut_off_sites(case, lanes, closed),
        *_gaps_in_supply(case),
        *_idle_parts_of_chain(case, flows),
        *_idle_risks(case),
        *_idle_values(case),
        *_odd_alternatives(case),
    ]


def _is_usable(site: Facility, year: int | None) -> bool:
    in_time = year is None or (site.first_year or year) <= year
    return in_time and site.status is not Status.CLOSED and site.capacity + site.backup_max > 0


def _yearly_supply(case: Case) -> YearlySupply:
    if not case.years:
        return {None: case.zone_supply}
    supply: YearlySupply = {year: {} for year in case.years}
    for row in case.returns:
        supply[row.year][row.zone, supplied_by(row) or next(iter(case.chain.supplied))] = row.batteries
    return supply


def _arising_from(chain: Chain, cargoes: Iterable[Cargo]) -> set[Cargo]:
    """Those cargoes, and all that processes can make of them in any number of steps."""
    arising: set[Cargo] = set()
    new = set(cargoes)
    while new:
        arising |= new
        yields = (process.yields for process in chain.processes if process.input in new)
        new = {cargo for made in yields for cargo, amount in made.items() if amount} - arising
    return arising


def _short_stages(case: Case, supply: YearlySupply) -> Iterator[str]:
    """Each stage is checked for the whole supply, and for each part of it that only some of its sites can treat."""
    chain = case.chain
    if case.supply == 0:
        yield f"No zone has any {chain.unit}, so there is nothing to recycle."
    totals = {
        year: sums_by((name, amount) for (_, name), amount in amounts.items()) for year, amounts in supply.items()
    }
    arising = {name: _arising_from(chain, [cargo]) for name, cargo in chain.supplied.items()}
    for stage in chain.stages:
        sites = [site for site in case.facilities if site.kind in stage.kinds]
        yield from _shortfall(chain, stage, sites, totals, None)
        inputs = [{process.input for process in processes_at(case, site)} for site in sites]
        for name, cargoes in arising.items():
            takers = [site for site, taken in zip(sites, inputs, strict=True) if taken & cargoes]
            if len(takers) < len(sites):
                yield from _shortfall(chain, stage, takers, totals, name)


def _shortfall(
    chain: Chain, stage: Stage, sites: list[Facility], totals: dict[int | None, dict[str, float]], only: str | None
) -> Iterator[str]:
    """Tells the first year in which the sites are too small for the supply, or for `only` one chemistry or product."""
    loads = {name: stage.loads.get(cargo, 0.0) for name, cargo in chain.supplied.items() if only in (None, name)}
    for year, amounts in totals.items():
        usable = [site for site in sites if _is_usable(site, year)]
        needed = sum(amounts[name] * load for name, load in loads.items())
        if (room := _most_capacity(usable, backup=False)) < needed * (1 - _ROUNDING):
            lost = (needed - _most_capacity(usable, backup=True)) / max(loads.values())
            outcome = f"at least {number(lost)} {chain.unit} go unrecycled" if lost > 0 else "the rest needs backup"
            yield (
                f"The {listed(stage.kinds)} tier cannot carry the supply{_of(only)}{_in(year)}: with every site open "
                f"its capacity is {number(room)} of the {number(needed)} {chain.capacity_units[stage.kinds[0]]} "
                f"needed, so {outcome}."
            )
            return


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
    chain = case.chain
    room = sums_by((lane.origin, lane.capacity) for lane in lanes)
    if alone := [zone for zone in case.zones if zone.batteries > 0 and not room[zone.name]]:
        yield (
            f"There is no lane that can be used from {_named('zone', [zone.name for zone in alone])}, "
            f"so {number(sum(zone.batteries for zone in alone))} {chain.unit} go unrecycled."
        )
    reason = "no site within reach both takes it and has lanes that carry on all that must be shipped from there"
    if chain.has_packs:
        reason = (
            "no collection site within reach has lanes that take all its cells and their waste to remanufacturing "
            "and disposal"
        )
    for sort in chain.supplied:
        if stuck := [zone for (zone, name), cost in cheapest.items() if name == sort and room[zone] and cost == inf]:
            yield f"No {chain.unit_singular}{_of(sort)} can be recycled from {_named('zone', stuck)}: {reason}."
    for year, amounts in supply.items():
        totals = sums_by((zone, amount) for (zone, _), amount in amounts.items())
        if tight := [zone for zone, total in totals.items() if 0 < room[zone] < total * (1 - _ROUNDING)]:
            yield (
                f"All the lanes from {_named('zone', tight)} together are too small{_in(year)}, "
                f"so at least {number(sum(totals[zone] - room[zone] for zone in tight))} {chain.unit} go unrecycled."
            )
            break


def _low_penalty(case: Case, cheapest: dict[tuple[str, str], float]) -> Iterator[str]:
    for sort, cargo in case.chain.supplied.items():
        served = {zone: cost for (zone, name), cost in cheapest.items() if name == sort and cost < inf}
        if dear := [zone for zone, cost in served.items() if cost > cargo.penalty]:
            where = "" if len(dear) == len(served) else f" from {_named('zone', dear)}"
            unless = " except to meet min_recycled" if case.settings.min_recycled else ""
            yield (
                f"The penalty of {cargo.penalty:,.2f} is below the cheapest way to recycle a {case.chain.unit_singular}"
                f"{_of(sort)}{where}, which costs {min(served[zone] for zone in dear):,.2f}, "
                f"so none{where and ' of theirs'} is collected{unless}."
            )


def _cut_off_sites(case: Case, lanes: list[Lane], closed: set[str]) -> Iterator[str]:
    """A site is cut off if no lane reaches it, or if each of its processes makes something that cannot leave."""
    chain = case.chain
    arising = _arising_from(chain, chain.supplied.values())
    needed = {process.kind for process in chain.processes if process.input in arising}
    reached = {lane.destination for lane in lanes} | closed
    if alone := [site.name for site in case.facilities if site.kind in needed and site.name not in reached]:
        yield f"No lane that can be used leads to {_named('site', alone)}."
    exits: dict[tuple[str | None, Cargo], dict[str, None]] = defaultdict(dict)
    for (start, end), leg in chain.legs.items():
        for process in chain.processes_of(end):
            exits[start, process.input][leg] = None
    leaving = {(lane.origin, case.leg(lane)) for lane in lanes if lane.origin not in case.zone_index}

    def lacking(site: Facility, yields: Iterable[tuple[Cargo, float]]) -> Iterator[str]:
        for cargo, amount in yields:
            legs = exits[site.kind, cargo]
            if amount and cargo.price is None and not any((site.name, leg) in leaving for leg in legs):
                yield f"{' or '.join(legs)} lane" if legs else f"lane for {shown(cargo.name)}"

    stuck = defaultdict(list)
    for site in (site for site in case.facilities if site.name not in closed):
        processes = (process for process in processes_at(case, site) if process.input in arising)
        wants = [set(lacking(site, process.yields.items())) for process in processes]
        for want in sorted(set.intersection(*wants) or set.union(*wants)) if wants and all(wants) else ():
            stuck[want].append(site.name)
    for want, names in stuck.items():
        yield f"Nothing can pass through {_named('site', names)}, for want of a {want}."


def _idle_parts_of_chain(case: Case, flows: list[Flow]) -> Iterator[str]:
    """What a stated chain lists but can never use."""
    if not case.process_rows:
        return
    chain = case.chain
    arising = _arising_from(chain, chain.supplied.values())
    if idle := [process.name for process in chain.processes if process.input not in arising]:
        yield f"Nothing supplies or makes the input of {some_names(idle)}, which can therefore never run."
    if empty := [kind for kind in chain.kinds if all(site.kind != kind for site in case.facilities)]:
        yield f"There is no site of the {_named('kind', empty)}."
    used = {cargo.name for cargo in chain.cargoes}
    if unused := [product.name for product in case.products if product.name not in used]:
        yield f"Nothing supplies, makes or takes the {_named('product', unused)}."
    made = {row.output for row in case.process_rows}
    if priced := [cargo.name for cargo in chain.supplied.values() if cargo.price and cargo.name not in made]:
        yield f"A price applies only where a site makes the product, so it is ignored for {some_names(priced)}."
    if paid := [cargo.name for cargo in chain.cargoes if cargo.compensation and cargo.name not in chain.supplied]:
        yield f"Compensation applies only to what zones supply, so it is ignored for {some_names(paid)}."
    carrying = {flow.lane for flow in flows}
    if useless := [lane_label(lane.key) for i, lane in enumerate(case.lanes) if i not in carrying]:
        yield f"Nothing can travel on {_named('lane', useless)}: the destination accepts nothing that the origin has."


def _gaps_in_supply(case: Case) -> Iterator[str]:
    years: dict[tuple[str, str | None], set[int | None]] = defaultdict(set)
    for row in case.returns:
        years[row.zone, supplied_by(row)].add(row.year)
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
    if case.supply and (unused := [name for name in case.chain.supplied if name not in supplied]):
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
    for chemistry, own in case.chemistry_settings.items() if case.chain.has_packs else ():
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
