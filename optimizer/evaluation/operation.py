"""One period of a design, ready to be routed in any state."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...network.design import built_network, fixed_costs
from ...network.flows import ROUTING_ITEMS, unit_co2_tonnes, unit_costs
from ...network.periods import Period
from ...network.states import Floats, States
from ...network.uncertainty import Uncertainty, built_uncertainty
from .routing import Router

FIGURES = ("total_cost", "penalty_cost", "unrecycled", "co2_tonnes")
"""What is recorded of each state that is routed. The cost is that of routing, without the design's own."""


class Operation:
    """Sites and lanes are those of `network`, the built one. Columns are the flows, then the unrecycled batteries."""

    def __init__(self, period: Period) -> None:
        self.period = period
        self.network = network = built_network(period.case, period.design)
        chosen = {site.name: site for site in period.design.facilities}
        self.capacity = np.array([site.capacity for site in network.facilities], dtype=float)
        self.backup = np.array([chosen[site.name].backup for site in network.facilities], dtype=float)
        self.fortified = np.array([chosen[site.name].fortified for site in network.facilities], dtype=bool)
        self.lane_capacity = np.array([lane.capacity for lane in network.lanes], dtype=float)
        self.batteries = np.array(list(network.zone_supply.values()), dtype=float)
        self.fixed_costs = fixed_costs(period.case, period.design)
        self.fixed_cost = math.fsum(self.fixed_costs.values())
        self.named = built_uncertainty(period.case, period.design)
        """The case's uncertainty, in which risks keep their names."""
        self.uncertainty = self.felt(self.named)
        self.matrices = self.router.matrices
        flows = len(self.matrices.flows)
        left = np.arange(len(self.matrices.cost)) >= flows
        co2 = np.pad([unit_co2_tonnes(network, flow) for flow in self.matrices.flows], (0, len(self.batteries)))
        self.per_column = np.array([self.matrices.cost, self.matrices.cost * left, left, co2])
        """A row for each of FIGURES."""

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "router"}

    @cached_property
    def router(self) -> Router:
        return Router(self.network, self.period.design.collection_premium)

    def felt(self, uncertainty: Uncertainty) -> Uncertainty:
        """Without what cannot change this design's routing."""
        opened, lanes = np.ones(len(self.capacity), dtype=bool), np.ones(len(self.lane_capacity), dtype=bool)
        felt = uncertainty.felt_by(opened, self.fortified, lanes)
        return replace(felt, own=felt.own * (self.capacity > 0))

    def supply(self, states: States) -> Floats:
        """In each row, by zone and chemistry."""
        return self.batteries * np.repeat(states.surge, len(self.network.chemistry_settings), axis=1)

    def site_capacity(self, states: States) -> Floats:
        return states.site_capacity(self.capacity, self.fortified, self.backup)

    def route(self, states: States, row: int = 0) -> Floats:
        """The columns in that state."""
        state = states.take([row])
        lanes = state.lane_capacity(self.lane_capacity, 0)
        routing = self.router.route(self.site_capacity(state)[0], self.supply(state)[0], lanes)
        return np.concatenate([routing.flow, routing.unrecycled])

    @cached_property
    def expected_supply(self) -> Floats:
        return self.supply(self.uncertainty.mean())[0]

    @property
    def expected_tonnes(self) -> float:
        settings = self.network.chemistry_settings
        return float(self.expected_supply @ [settings[name].tonnes_per_battery for _, name in self.network.zone_supply])

    @cached_property
    def everyday_backup(self) -> Floats:
        """The backup that each site uses when nothing fails."""
        routing = self.router.route(self.capacity + self.backup)
        beyond = self.matrices.load @ np.concatenate([routing.flow, routing.unrecycled]) - self.capacity
        return np.where(beyond > 1e-9 * self.capacity, np.minimum(beyond, self.backup), 0.0)

    def routing_costs(self, columns: Floats) -> dict[str, float]:
        """By item. Revenue and carbon are there if the case has them."""
        flows, case = self.matrices.flows, self.period.case
        units = np.array([unit_costs(self.network, flow) for flow in flows]).reshape(len(flows), len(ROUTING_ITEMS))
        items = dict(zip(ROUTING_ITEMS, (columns[: len(flows)] @ units).tolist(), strict=True))
        if not any(process.revenue for processes in case.processes.values() for process in processes.values()):
            del items["revenue"]
        if not case.settings.carbon_price:
            del items["carbon"]
        return items | {"penalty": float(self.per_column[1] @ columns)}
