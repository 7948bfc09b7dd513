"""A design: the facilities that are open, how they are protected, and the lanes under contract."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace

from .case import Case, LaneKey
from .errors import InputError
from .names import natural_order
from .premium import Premium

PREMIUM_FIELDS = {"collection_premium": "money", "collection_bonus": "money", "collection_quota": "batteries"}
"""The fields of a design that make up its `Premium`, with their units."""


@dataclass(frozen=True, slots=True)
class OpenFacility:
    """A facility that a design opens. `backup` is in the unit of its capacity."""

    name: str
    fortified: bool = False
    backup: float = 0.0


@dataclass(frozen=True)
class Design:
    """What is built and contracted. In a design over years, `facilities` and `lanes` are those of the last year."""

    facilities: tuple[OpenFacility, ...] = ()
    lanes: tuple[LaneKey, ...] = ()
    _: KW_ONLY
    collection_premium: float = 0.0
    """Routing counts each unrecycled battery as this much dearer than its penalty, to meet a recycling target.
    Nobody pays it."""
    collection_bonus: float = 0.0
    """It is added to the premium until `collection_quota` batteries have been collected in the horizon."""
    collection_quota: float = 0.0
    years: tuple[tuple[int, Design], ...] = ()

    def __post_init__(self) -> None:
        lanes = (LaneKey(*lane) for lane in self.lanes)
        object.__setattr__(self, "facilities", tuple(sorted(self.facilities, key=lambda s: natural_order(s.name))))
        object.__setattr__(self, "lanes", tuple(sorted(lanes, key=lambda lane: [natural_order(n) for n in lane])))

    @classmethod
    def over_years(cls, designs: Mapping[int, Design]) -> Design:
        """From the design of each year. One year's design stands for itself."""
        years = tuple((year, designs[year]) for year in sorted(designs))
        return replace(years[-1][1], years=years if len(years) > 1 else ())

    def in_year(self, year: int) -> Design:
        """A design without years holds in every year."""
        if self.years and year not in dict(self.years):
            raise InputError(f"The design has no year {year}. Its years are {self.years[0][0]} to {self.years[-1][0]}.")
        return dict(self.years).get(year, self)


def premium_of(design: Design) -> Premium:
    """The premium with which one period's design is routed."""
    return Premium(design.collection_premium, design.collection_bonus, design.collection_quota)


def fixed_costs(case: Case, design: Design) -> dict[str, float]:
    """What one period's design costs before any battery moves, by item. `annual` is there if the case has any."""
    sites = [(case.facility(chosen.name), chosen) for chosen in design.facilities]
    annual = {"annual": math.fsum(site.annual_cost for site, _ in sites)}
    return {
        "opening": math.fsum(site.open_cost for site, _ in sites),
        **(annual if any(site.annual_cost for site in case.facilities) else {}),
        "fortification": math.fsum(site.fortify_cost or 0.0 for site, chosen in sites if chosen.fortified),
        "backup": math.fsum(site.backup_unit_cost * chosen.backup for site, chosen in sites),
        "contracts": math.fsum(case.lanes[case.lane_index[key]].contract_cost for key in design.lanes),
    }


def prevention_spending(case: Case, design: Design) -> float:
    """The part of the fixed costs that counts against the budget."""
    costs = fixed_costs(case, design)
    return costs["fortification"] + costs["backup"]


def built_network(case: Case, design: Design) -> Case:
    """The case cut down to the design's open facilities and the contracted lanes between them.

    It has no risks, since their targets may be gone. `built_uncertainty` has those.
    """
    open_sites = {chosen.name for chosen in design.facilities}
    places = open_sites | set(case.zone_index)
    lanes = (case.lanes[case.lane_index[key]] for key in design.lanes)
    return replace(
        case,
        risks=(),
        facilities=tuple(site for site in case.facilities if site.name in open_sites),
        lanes=tuple(lane for lane in lanes if lane.origin in places and lane.destination in places),
    )
