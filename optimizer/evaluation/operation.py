"""One period of a design, ready to be routed in any state."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...network.capacity import site_capacity, working_backup
from ...network.chain import Process
from ...network.design import built_network, fixed_costs, premium_of
from ...network.flows import ROUTING_ITEMS, routing_items, unit_co2_tonnes, unit_costs
from ...network.periods import Period
from ...network.states import Floats, States
from ...network.statistics import Extremes
from ...network.uncertainty import built_uncertainty
from .routing import Router
from .sampling.factors import Conditions, Factors

FIGURES = ("total_cost", "penalty_cost", "unrecycled", "co2_tonnes")
"""What is recorded of each state that is routed. The cost is that of routing, without the design's own."""


class Operation:
    """Sites and lanes are those of `network`, the built one. Columns are the flows, then what is unrecycled."""

    def __init__(self, period: Period) -> None:
        self.period = period
        self.network = network = built_network(period.case, period.design)
        chosen = {site.name: site for site in period.design.facilities}
        self.capacity = np.array([site.capacity for site in network.facilities], dtype=float)
        self.backup = np.array([chosen[site.name].backup for site in network.facilities], dtype=float)
        self.fortified = np.array([chosen[site.name].fortified for site in network.facilities], dtype=bool)
        self.full_capacity = site_capacity(self.capacity, self.fortified, self.backup, 0.0, 0.0)
        """With backup, when nothing fails."""
        self.lane_capacity = np.array([lane.capacity for lane in network.lanes], dtype=float)
        self.stated_supply = np.array(list(network.zone_supply.values()), dtype=float)
        self.premium = premium_of(period.design)
        self.fixed_costs = fixed_costs(period.case, period.design)
        self.fixed_cost = math.fsum(self.fixed_costs.values())
        self.named = built_uncertainty(period.case, period.design)
        """The case's uncertainty, in which risks keep their names."""
        self.factors = Factors(self.named, self.capacity, self.fortified, self.backup)
        self.uncertainty = self.factors.uncertainty
        """Without what cannot change this design's routing."""
        self.matrices, self.prices = self.router.matrices, self.router.prices
        flows = len(self.matrices.flows)
        left = np.arange(len(self.matrices.cost)) >= flows
        co2 = np.pad([unit_co2_tonnes(network, flow) for flow in self.matrices.flows], (0, len(self.stated_supply)))
        self.per_column = np.array([self.matrices.cost, self.matrices.cost * left, left, co2])
        """A row for each of FIGURES."""

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "router"}

    @cached_property
    def router(self) -> Router:
        router = Router(self.network, self.premium)
        router.route(self.full_capacity)
        router.mark_start()
        return router

    def supply(self, states: States) -> Floats:
        """In each row, for each entry of `Case.zone_supply`."""
        return self.stated_supply * np.repeat(states.surge, len(self.network.chain.supplied), axis=1)

    def site_capacity(self, states: States) -> Floats:
        return site_capacity(self.capacity, self.fortified, self.backup, states.down, states.breached)

    def room(self, state: States) -> tuple[Floats, Floats, Floats]:
        """What `Router.route` takes for one state."""
        return self.site_capacity(state)[0], self.supply(state)[0], state.lane_capacity(self.lane_capacity, 0)

    def route(self, states: States, row: int = 0) -> Floats:
        """The columns in that state."""
        return self.route_in(*self.room(states.take([row])))

    def rooms(self, conditions: Conditions) -> Iterator[tuple[Floats, Floats, Floats]]:
        """`room` for each of many states."""
        supply, last, lanes = self.supply(conditions.shared), -1, self.lane_capacity
        for sites, row in zip(conditions.sites, conditions.row.tolist(), strict=True):
            if row != last:
                last, lanes = row, conditions.shared.lane_capacity(self.lane_capacity, row)
            yield sites, supply[row], lanes

    def route_in(self, sites: Floats, supply: Floats, lanes: Floats, *, follow_on: bool = False) -> Floats:
        """It starts from the flows when nothing fails, or with `follow_on` from the last ones."""
        if not follow_on:
            self.router.restart()
        return self.router.route(sites, supply, lanes).columns

    @cached_property
    def expected_supply(self) -> Floats:
        return self.supply(self.uncertainty.mean())[0]

    @property
    def expected_tonnes(self) -> float:
        return float(self.expected_supply @ [cargo.tonnes for cargo in self.network.zone_cargoes])

    @cached_property
    def calm(self) -> Floats:
        """The columns when nothing fails, with the stated supply."""
        return self.route_in(self.full_capacity, self.stated_supply, self.lane_capacity)

    @property
    def everyday_backup(self) -> Floats:
        """The backup that each site then uses."""
        beyond = self.matrices.load @ self.calm - self.capacity
        return np.where(beyond > 1e-9 * self.capacity, np.minimum(beyond / working_backup(), self.backup), 0.0)

    @cached_property
    def unit_costs(self) -> dict[str, Floats]:
        """Of each column, for each of ROUTING_ITEMS."""
        units = np.zeros((len(self.matrices.cost), len(ROUTING_ITEMS)))
        for column, flow in enumerate(self.matrices.flows):
            units[column] = unit_costs(self.network, flow)
        return dict(zip(ROUTING_ITEMS, units.T, strict=True))

    @cached_property
    def cost_limits(self) -> Extremes:
        """No credible state's total cost lies outside these.

        Lost capacity never lowers what routing minimises. One more unit of supply raises that by at most its penalty
        and the premium's base, and lowers it by at most its earnings and the premium's bonus.
        """
        least, most = self.uncertainty.credible_extremes()
        cargoes = self.network.zone_cargoes
        swing = (self.supply(most) - self.supply(least))[0]
        earned = float(swing @ [self.network.chain.most_earnings[cargo] for cargo in cargoes])
        charged = float(swing @ [cargo.penalty + self.premium.base for cargo in cargoes])
        cheapest = Router(self.network) if self.premium.largest_loss else self.router
        low = cheapest.route(*self.room(least)).cost - earned
        at_most, at_least = (
            self.router.objective(self.router.route(*self.room(replace(most, surge=end.surge))).columns)
            for end in (most, least)
        )
        high = min(at_most + earned + self.premium.bonus * float(swing.sum()), at_least + charged)
        return self.fixed_cost + low, self.fixed_cost + high

    @cached_property
    def limits(self) -> Floats:
        """The least and the most of each of FIGURES. That on CO2 is all the supply's on the dirtiest flows."""
        most = self.supply(self.uncertainty.credible_extremes()[1])[0]
        dirtiest: dict[Process, float] = {}
        for flow, co2 in zip(self.matrices.flows, self.per_column[3], strict=False):
            dirtiest[flow.process] = max(dirtiest.get(flow.process, 0.0), co2)
        emitted = self.network.chain.over_routes(lambda process: dirtiest.get(process, 0.0), max)
        emissions = [emitted.get(cargo, 0.0) for cargo in self.network.zone_cargoes]
        each = [*self.per_column[1:3, len(self.matrices.flows) :], emissions]
        return np.array([np.subtract(self.cost_limits, self.fixed_cost), *((0.0, most @ row) for row in each)])

    def routing_costs(self, columns: Floats) -> dict[str, float]:
        """By item, without those that the case cannot have."""
        items = {item: float(self.unit_costs[item] @ columns) for item in routing_items(self.period.case)}
        return items | {"penalty": float(self.per_column[1] @ columns)}
