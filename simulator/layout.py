"""What every run of a setup can share, worked out once."""

import math
from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

from ..network.case import Lane, LaneKey
from ..network.flows import processes_at, routing_items
from .clock import arrival_phase
from .policies.catalogue import Planners
from .routes import Material, Route, is_countable, label, label_of, routes_of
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
    """A setup's routes, materials, cargoes and contracts, by the keys that agents look them up with."""

    def __init__(self, setup: Setup) -> None:
        network, chain = setup.network, setup.network.chain
        self.setup = setup
        self.planners = Planners(setup)
        self.routes = routes_of(network)
        materials = {process: Material(process) for process in chain.processes}
        self.materials = {material.label: material for material in materials.values()}
        self.intakes = {site.name: [materials[p] for p in processes_at(network, site)] for site in network.facilities}
        self.yields = {name: material.yields for name, material in self.materials.items()}
        self.graded = [m for m in materials.values() if chain.has_packs and m.process.input in chain.supplied.values()]
        """The packs, whose yields are cells of several grades."""
        self.cargoes = {label_of(cargo): cargo for cargo in chain.cargoes}
        self.prices = {name: cargo.price for name, cargo in self.cargoes.items() if cargo.price is not None}
        self.has_disposal_fees = "disposal_fees" in routing_items(network)
        usual = network.settings.penalty
        if usual is None:
            usual = max(cargo.penalty for cargo in chain.supplied.values())
        self.penalty = usual + setup.premium.base
        self.penalties = {
            label(*source): cargo.penalty + setup.premium.base
            for source, cargo in zip(network.zone_supply, network.zone_cargoes, strict=True)
            if cargo.penalty != usual
        }
        self.contracts: defaultdict[str, list[Contract]] = defaultdict(list)
        """By carrier."""
        for lane in network.lanes:
            self.contracts[lane.carrier].append(self._contract(lane))
        self.leaving: defaultdict[Hashable, list[Route]] = defaultdict(list)
        """The routes from each source."""
        sharing: defaultdict[tuple[LaneKey, str], list[Route]] = defaultdict(list)
        for route in self.routes:
            self.leaving[route.source].append(route)
            sharing[route.lane, route.chemistry].append(route)
        self.other_grades = {
            route: [other for other in routes if other is not route and chain.has_packs]
            for routes in sharing.values()
            for route in routes
        }
        """For each route, those that take other grades of its chemistry's cells on its lane."""

    def _contract(self, lane: Lane) -> Contract:
        network, rules = self.setup.network, self.setup.rules
        whole = rules.whole_packs and is_countable(network.chain.flow_units[network.leg(lane)])
        # Without a head start every thin lane would miss the first dispatch, and all would crowd into the last. It is
        # never enough to add a unit to the horizon's total.
        head_start = 0.5 * (1 - lane.capacity % 1) if whole and lane.capacity < math.inf else 0.0
        daily = lane.capacity / rules.horizon_days
        transit = rules.transit(lane.transit_days)
        arrival = arrival_phase(network.chain, network.facility(lane.destination).kind)
        return Contract(lane.key, lane.unit_cost, lane.co2_per_unit, daily, whole, head_start, transit, arrival)
