"""A case as arrays, for the search: the compiled routing stage, and the prices and limits of the design."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...network.case import Case, Status
from ...network.design import Design, OpenFacility
from ...network.processes import Kind
from ...network.states import Flags, Floats, Ints
from ..model.matrices import compile_routing
from ..model.units import cost_scale, in_lots, lot_size


@dataclass(frozen=True)
class Choice:
    """A design as arrays over the case's facilities and lanes."""

    open: Flags
    fortified: Flags
    backup: Floats
    contracted: Flags

    def vector(self) -> Floats:
        return np.concatenate([self.open, self.fortified, self.backup, self.contracted])


@dataclass(frozen=True)
class Problem:
    """Places are numbered facilities first, then zones."""

    case: Case
    """Counted in lots, as are all the amounts here and a choice's backup."""
    lot: float
    price: Floats
    """Of each entry in `Choice.vector`. The Lagrangian bound changes these, and may make some negative."""
    spending: Floats
    """What each entry of `Choice.vector` takes from the budget."""
    budget: float
    must_open: Flags
    may_open: Flags
    may_fortify: Flags
    capacity: Floats
    most_backup: Floats
    tier: Ints
    load_per_battery: Floats
    """By tier."""
    supply: Floats
    origin: Ints
    destination: Ints
    lane_capacity: Floats
    flow_lane: Ints
    flow_cost: Floats
    rows: sparse.coo_array
    """Over the flows: a load row per facility, a supply row per zone, then the balance rows."""
    row_place: Ints
    cost_scale: float

    @property
    def sites(self) -> int:
        return len(self.capacity)

    @property
    def contract_price(self) -> Floats:
        return self.price[3 * self.sites :]

    @property
    def most(self) -> Floats:
        """The largest that each entry of `Choice.vector` can be."""
        return np.concatenate([np.ones(2 * self.sites), self.most_backup, np.ones(len(self.origin))])

    @property
    def influence(self) -> Floats:
        """Each site's capacity in batteries, as a guide to how much its failure matters."""
        load = self.load_per_battery[self.tier]
        return self.capacity / np.where(load > 0, load, np.inf)

    @cached_property
    def contract_rebate(self) -> float:
        """The sum of the negative contract prices. Such lanes are always contracted, and then count as free."""
        return float(np.minimum(self.contract_price, 0).sum())

    def design_rows(self) -> tuple[sparse.csr_array, Floats]:
        """Over (open, fortified, backup), with their upper limits: only open sites are protected, within budget."""
        n = self.sites
        one, none = sparse.eye_array(n), sparse.csr_array((n, n))
        rows = [
            sparse.hstack([-one, one, none]),
            sparse.hstack([-sparse.diags_array(self.most_backup), none, one]),
            sparse.csr_array(self.spending[None, : 3 * n] * self.cost_scale),
        ]
        return sparse.csr_array(sparse.vstack(rows)), np.append(np.zeros(2 * n), self.budget * self.cost_scale)

    def fixed_cost(self, choice: Choice) -> float:
        return float(self.price @ choice.vector())

    def lanes_between(self, open_sites: Flags) -> Flags:
        """The lanes that could carry something when only these sites are open."""
        present = np.concatenate([open_sites, np.ones(len(self.supply), dtype=bool)])
        return present[self.origin] & present[self.destination] & (self.lane_capacity > 0)

    def with_price(self, price: Floats) -> Problem:
        return replace(self, price=price)

    def affordable_backup(self, fortified: Flags, backup: Floats) -> Floats:
        """A solver's backup, pulled inside the limits and the budget that it may pass by a tolerance."""
        n = self.sites
        backup = np.where(backup > 1e-9 * self.most_backup, np.minimum(backup, self.most_backup), 0.0)
        prices = self.spending[2 * n : 3 * n]
        left = max(self.budget - float(self.spending[n : 2 * n] @ fortified), 0.0)
        if prices @ backup > left:
            backup = np.where(prices > 0, backup * (left / (prices @ backup) * (1 - 1e-14)), backup)
        return backup

    def choice_near(self, vector: Floats) -> Choice:
        """The choice that a solver's nearly whole values stand for."""
        n = self.sites
        opened, fortified = vector[:n] > 0.5, vector[n : 2 * n] > 0.5
        backup = self.affordable_backup(fortified, vector[2 * n : 3 * n] * opened)
        return Choice(opened, fortified, backup, vector[3 * n : len(self.price)] > 0.5)

    def bare_choice(self) -> Choice:
        """Nothing but the sites that exist already. Every case allows it."""
        nothing = np.zeros(self.sites, dtype=bool)
        return Choice(self.must_open, nothing, np.zeros(self.sites), np.zeros(len(self.origin), dtype=bool))

    def design_of(self, choice: Choice) -> Design:
        """Leaves out the sites that no contracted lane reaches, which only a price of zero would have opened."""
        lanes = choice.contracted & self.lanes_between(choice.open)
        kept = choice.open.copy()
        for tier in range(len(Kind)):
            reached = np.isin(np.arange(self.sites), self.destination[lanes])
            kept &= reached | self.must_open | (self.tier != tier)
            lanes &= self.lanes_between(kept)
        sites = (
            OpenFacility(self.case.facilities[s].name, bool(choice.fortified[s]), float(choice.backup[s] * self.lot))
            for s in np.flatnonzero(kept)
        )
        return Design(tuple(sites), tuple(self.case.lanes[i].key for i in np.flatnonzero(lanes)))

    def choice_of(self, design: Design) -> Choice:
        opened, fortified = np.zeros((2, self.sites), dtype=bool)
        backup, contracted = np.zeros(self.sites), np.zeros(len(self.origin), dtype=bool)
        for site in design.facilities:
            s = self.case.facility_index[site.name]
            opened[s], fortified[s], backup[s] = True, site.fortified, site.backup / self.lot
        contracted[[self.case.lane_index[key] for key in design.lanes]] = True
        return Choice(opened, fortified, backup, contracted)


def compile_problem(case: Case) -> Problem:
    lot = lot_size(case)
    case = in_lots(case, lot)
    sites, settings = case.facilities, case.settings
    matrices, limits = (m := compile_routing(case)), m.limits
    flows = len(matrices.flows)
    place = case.facility_index | {name: len(sites) + z for name, z in case.zone_index.items()}
    prevention = [site.fortify_cost or 0.0 for site in sites] + [site.backup_unit_cost for site in sites]
    price = np.array([site.open_cost for site in sites] + prevention + [lane.contract_cost for lane in case.lanes])
    budget = math.inf if settings.budget is None else settings.budget
    may_open = np.array([site.status is not Status.CLOSED for site in sites], dtype=bool)
    may_fortify = [s.fortify_cost is not None and s.fortify_cost <= budget and s.failure_probability > 0 for s in sites]
    priced_out = np.array([budget == 0 and site.backup_unit_cost > 0 for site in sites], dtype=bool)
    return Problem(
        case=case,
        lot=lot,
        price=price.astype(float),
        spending=np.concatenate([np.zeros(len(sites)), prevention, np.zeros(len(case.lanes))]),
        budget=budget,
        must_open=np.array([site.status is Status.EXISTING for site in sites], dtype=bool),
        may_open=may_open,
        may_fortify=np.array(may_fortify, dtype=bool) & may_open,
        capacity=limits.of_sites(),
        most_backup=np.where(priced_out, 0.0, np.minimum(limits.site, [site.backup_max for site in sites])),
        tier=np.array([list(Kind).index(site.kind) for site in sites], dtype=np.int64),
        load_per_battery=np.array([settings.load_per_battery(kind) for kind in Kind]),
        supply=np.array([zone.batteries for zone in case.zones], dtype=float),
        origin=np.array([place[lane.origin] for lane in case.lanes], dtype=np.int64),
        destination=np.array([place[lane.destination] for lane in case.lanes], dtype=np.int64),
        lane_capacity=np.array(limits.lane, dtype=float),
        flow_lane=np.array([flow.lane for flow in matrices.flows], dtype=np.int64),
        flow_cost=matrices.cost[:flows],
        rows=sparse.coo_array(sparse.vstack([matrices.load, matrices.supply, matrices.balance]).tocsc()[:, :flows]),
        row_place=np.array([*range(len(place)), *(s for s, *_ in matrices.balanced)], dtype=np.int64),
        cost_scale=cost_scale(matrices.cost),
    )
