"""What every run of a setup can share, worked out once."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

from ..network.case import Lane, LaneKey
from ..network.paper_chain import FLOW_UNITS
from .clock import ARRIVAL
from .policies.catalogue import Planners
from .routes import Route, label, materials_of, routes_of
from .staging import Setup


class Contract(NamedTuple):
    """A lane, as its carrier sees it."""

    lane: LaneKey
    unit_cost: float
    co2_per_unit: float
    daily_capacity: float
    whole: bool
    head_start: float
    """The fraction of a unit that the lane starts with."""
    transit_days: int
    arrival: int
    """The phase of the day in which a load arrives."""


class Layout:
    def __init__(self, setup: Setup) -> None:
        self.setup, self.planners = setup, Planners(setup)
        self.routes, self.materials = routes_of(setup.network), materials_of(setup.network)
        self.yields = {name: material.yields for name, material in self.materials.items()}
        penalties = {name: battery.penalty for name, battery in setup.network.chemistry_settings.items()}
        self.penalties = {
            label(zone, chemistry): penalties[chemistry] + setup.premium.base
            for zone, chemistry in setup.network.zone_supply
            if penalties[chemistry] != setup.network.settings.penalty
        }
        tiers = [(material, material.process.kind) for material in self.materials.values()]
        self.intakes = {
            site.name: [material for material, kind in tiers if kind is site.kind and site.takes(material.chemistry)]
            for site in setup.network.facilities
        }
        self.contracts: defaultdict[str, list[Contract]] = defaultdict(list)
        """By carrier."""
        for lane in setup.network.lanes:
            self.contracts[lane.carrier].append(self._contract(lane))
        sharing: defaultdict[tuple[LaneKey, str], list[Route]] = defaultdict(list)
        for route in self.routes:
            sharing[route.lane, route.chemistry].append(route)
        self.other_grades = {
            route: [other for other in routes if other is not route] for routes in sharing.values() for route in routes
        }
        """For each route, those that take other cargoes of its chemistry on its lane."""

    def _contract(self, lane: Lane) -> Contract:
        network, rules = self.setup.network, self.setup.rules
        whole = rules.whole_packs and FLOW_UNITS[network.leg(lane)] != "kg"
        # Without a head start every thin lane would miss the first dispatch, and all would crowd into the last. It is
        # never enough to add a unit to the horizon's total.
        head_start = 0.5 * (1 - lane.capacity % 1) if whole and lane.capacity < math.inf else 0.0
        daily, arrival = lane.capacity / rules.horizon_days, ARRIVAL[network.facility(lane.destination).kind]
        transit = rules.transit(lane.transit_days)
        return Contract(lane.key, lane.unit_cost, lane.co2_per_unit, daily, whole, head_start, transit, arrival)
