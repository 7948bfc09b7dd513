"""Candidates near a design: stand-by lanes, lanes that stood idle, and backup in another place."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ...network.case import Case, Lane, LaneKey
from ...network.design import Design, built_network, prevention_spending
from ...network.periods import Period, periods
from ...network.states import Floats

_SITES_OF_A_KIND = 3
"""More backup is tried at this many of the busiest sites of each kind."""


@dataclass(frozen=True)
class UsedPeriod:
    """One period of a design, with what its lanes carried in the simulator."""

    period: Period
    carried: dict[LaneKey, float]

    @property
    def spare_lanes(self) -> list[Lane]:
        """The lanes without a contract, between places that are open."""
        case, design = self.period.case, self.period.design
        places = {*case.zone_index, *(site.name for site in design.facilities)}
        held = set(design.lanes)
        return [x for x in case.lanes if x.origin in places and x.destination in places and x.key not in held]

    def with_lanes(self, lanes: Sequence[LaneKey]) -> Design:
        return replace(self.period.design, lanes=tuple(lanes))


Move = Callable[[UsedPeriod], Design]


def neighbours(case: Case, design: Design, carried: Sequence[Floats]) -> Iterator[tuple[str, Design]]:
    """The design after each named move, made in every year. `carried` is by year, then by lane of the built network."""
    years = [
        UsedPeriod(p, dict(zip(built_network(p.case, p.design).lane_index, flows.tolist(), strict=True)))
        for p, flows in zip(periods(case, design), carried, strict=True)
    ]
    for name, move in _moves(case, years[-1]):
        moved = {year.period.year or 0: move(year) for year in years}
        if any(after != year.period.design for after, year in zip(moved.values(), years, strict=True)):
            yield name, Design.over_years(moved)


def _moves(case: Case, last: UsedPeriod) -> Iterator[tuple[str, Move]]:
    yield "no idle lanes", _drop_idle_lanes
    for leg in case.chain.legs.values():
        yield f"stand-by lanes, {leg}", partial(_add_stand_by_lanes, leg)
    for leg in case.chain.legs.values():
        yield f"faster lanes, {leg}", partial(_take_faster_lanes, leg)
    yield "half the backup", partial(_scale_backup, 0.5)
    arriving = Counter[str]()
    for lane, flow in last.carried.items():
        arriving[lane.destination] += flow  # type: ignore[assignment]
    for kind in case.chain.kinds:
        sites = [name for name, _ in arriving.most_common() if case.facility(name).kind == kind]
        for name in [name for name in sites if case.facility(name).backup_max > 0][:_SITES_OF_A_KIND]:
            yield f"more backup at {name}", partial(_add_backup, name)


def _drop_idle_lanes(year: UsedPeriod) -> Design:
    case = year.period.case
    paid = {key for key in year.carried if case.lanes[case.lane_index[key]].contract_cost > 0}
    return year.with_lanes([key for key in year.period.design.lanes if key not in paid or year.carried[key] > 0])


def _add_stand_by_lanes(leg: str, year: UsedPeriod) -> Design:
    """Adds a lane from each place that sends anything on that leg: the cheapest to use."""
    case = year.period.case
    best: dict[str, Lane] = {}
    senders = {key.origin for key, flow in year.carried.items() if flow > 0 and case.leg(key) == leg}
    for lane in sorted(year.spare_lanes, key=lambda lane: (lane.unit_cost, lane.contract_cost)):
        if lane.origin in senders and case.leg(lane) == leg:
            best.setdefault(lane.origin, lane)
    return year.with_lanes([*year.period.design.lanes, *(lane.key for lane in best.values())])


def _take_faster_lanes(leg: str, year: UsedPeriod) -> Design:
    """Each lane on that leg gives way to the quickest between the same places, if that has room for its load."""
    case = year.period.case
    lanes = set(year.period.design.lanes)
    held = {(key.origin, key.destination): case.lanes[case.lane_index[key]] for key in year.carried}
    for lane in sorted(year.spare_lanes, key=lambda lane: lane.transit_days):
        slow = held.get((lane.origin, lane.destination))
        if slow is None or case.leg(lane) != leg or lane.capacity < year.carried[slow.key]:
            continue
        if math.ceil(lane.transit_days) < math.ceil(slow.transit_days):
            lanes = lanes - {held.pop((lane.origin, lane.destination)).key} | {lane.key}
    return year.with_lanes(list(lanes))


def _scale_backup(factor: float, year: UsedPeriod) -> Design:
    design = year.period.design
    return replace(design, facilities=tuple(replace(site, backup=site.backup * factor) for site in design.facilities))


def _add_backup(name: str, year: UsedPeriod) -> Design:
    """Adds up to a tenth of what the site can take in. What the budget cannot pay comes off other sites' backup."""
    case, design = year.period.case, year.period.design
    site = case.facility(name)
    held = {chosen.name: chosen.backup for chosen in design.facilities}
    if name not in held:
        return design
    intake = math.fsum(flow for key, flow in year.carried.items() if key.destination == name)
    more = min(site.backup_max - held[name], 0.1 * (site.capacity if 0 < site.capacity < math.inf else intake))
    budget = math.inf if case.settings.budget is None else case.settings.budget
    unspent = max(budget - prevention_spending(case, design), 0.0)
    elsewhere = math.fsum(case.facility(other).backup_unit_cost * held[other] for other in held if other != name)
    if site.backup_unit_cost:
        more = min(more, (unspent + elsewhere) / site.backup_unit_cost)
    if more <= 1e-9 * max(intake, 1.0):
        return design
    kept = max(1 - max(more * site.backup_unit_cost - unspent, 0.0) / elsewhere, 0.0) if elsewhere else 1.0
    sites = (replace(s, backup=s.backup + more if s.name == name else s.backup * kept) for s in design.facilities)
    return replace(design, facilities=tuple(sites))
