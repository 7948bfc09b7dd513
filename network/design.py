"""A design: the facilities that are open, how they are protected, and the lanes under contract."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from .case import Case, Facility, LaneKey, natural_order


@dataclass(frozen=True, slots=True)
class OpenFacility:
    name: str
    fortified: bool = False
    backup: float = 0.0


@dataclass(frozen=True)
class Design:
    facilities: tuple[OpenFacility, ...] = ()
    lanes: tuple[LaneKey, ...] = ()

    def __post_init__(self) -> None:
        lanes = (LaneKey(*lane) for lane in self.lanes)
        object.__setattr__(self, "facilities", tuple(sorted(self.facilities, key=lambda s: natural_order(s.name))))
        object.__setattr__(self, "lanes", tuple(sorted(lanes, key=lambda lane: [natural_order(n) for n in lane])))


def fixed_costs(case: Case, design: Design) -> dict[str, float]:
    """What the design costs before any battery moves, by item."""
    sites = [(case.facility(chosen.name), chosen) for chosen in design.facilities]
    return {
        "opening": math.fsum(site.open_cost for site, _ in sites),
        "fortification": math.fsum(site.fortify_cost or 0.0 for site, chosen in sites if chosen.fortified),
        "backup": math.fsum(site.backup_unit_cost * chosen.backup for site, chosen in sites),
        "contracts": math.fsum(case.lanes[case.lane_index[key]].contract_cost for key in design.lanes),
    }


def prevention_spending(case: Case, design: Design) -> float:
    """The part of the fixed costs that counts against the budget."""
    costs = fixed_costs(case, design)
    return costs["fortification"] + costs["backup"]


def exposed_facilities(case: Case, design: Design) -> tuple[Facility, ...]:
    """The open, unfortified facilities that can fail, in the case's order. No other failure changes the cost."""
    unfortified = {chosen.name for chosen in design.facilities if not chosen.fortified}
    return tuple(site for site in case.facilities if site.name in unfortified and site.failure_probability > 0)


def built_network(case: Case, design: Design) -> Case:
    """The case cut down to the design's open facilities and the contracted lanes between them."""
    open_sites = {chosen.name for chosen in design.facilities}
    places = open_sites | set(case.zone_index)
    lanes = (case.lanes[case.lane_index[key]] for key in design.lanes)
    return replace(
        case,
        facilities=tuple(site for site in case.facilities if site.name in open_sites),
        lanes=tuple(lane for lane in lanes if lane.origin in places and lane.destination in places),
    )
