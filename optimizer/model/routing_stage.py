"""The model's second stage: the flows in one state of one year. Sites, lanes and flows are numbered as in the case."""

from collections import defaultdict
from typing import Any

import pyomo.core as pyo

from ...network.case import Case
from ...network.flows import Flow, unit_costs
from ...network.processes import BATTERIES
from ...network.states import States
from .limits import Limits


def route(block: Any, year: Any, case: Case, flows: list[Flow], limits: Limits, state: States) -> None:
    """`state` has one row, and `year` holds the design."""
    block.flow = pyo.Var(range(len(flows)), domain=pyo.NonNegativeReals)
    block.unrecycled = pyo.Var(range(len(case.zone_supply)), domain=pyo.NonNegativeReals)
    leaving, arriving, carried = (defaultdict[Any, list[Any]](list) for _ in range(3))
    for (i, cargo, chemistry), amount in zip(flows, block.flow.values(), strict=True):
        leaving[case.lanes[i].origin, cargo, chemistry].append(amount)
        arriving[case.lanes[i].destination, cargo, chemistry].append(amount)
        carried[i].append(amount)
    _price_flows(block, case, flows)
    _collect_or_pay(block, case, leaving, state)
    _send_on_what_is_made(block, case, leaving, arriving)
    _keep_to_site_capacity(block, year, case, arriving, limits, state)
    _keep_to_lane_capacity(block, year, carried, limits, state)


def _price_flows(block: Any, case: Case, flows: list[Flow]) -> None:
    moving = (sum(unit_costs(case, flow)) * amount for flow, amount in zip(flows, block.flow.values(), strict=True))
    penalties = (
        case.chemistry_settings[chemistry].penalty * batteries
        for (_, chemistry), batteries in zip(case.zone_supply, block.unrecycled.values(), strict=True)
    )
    block.cost = pyo.Expression(expr=pyo.quicksum(moving) + pyo.quicksum(penalties))


def _collect_or_pay(block: Any, case: Case, leaving: Any, state: States) -> None:
    """At a zone, for each chemistry: collected + unrecycled = batteries · surge."""
    block.supply = pyo.Constraint(block.unrecycled.index_set())
    for i, ((zone, chemistry), batteries) in enumerate(case.zone_supply.items()):
        collected = pyo.quicksum(leaving[zone, BATTERIES, chemistry])
        block.supply[i] = collected + block.unrecycled[i] == batteries * float(state.surge[0, case.zone_index[zone]])


def _send_on_what_is_made(block: Any, case: Case, leaving: Any, arriving: Any) -> None:
    """At a facility, for each cargo and chemistry: what leaves = what its intake yields."""
    block.balance = pyo.Constraint(pyo.Any)
    for s, site in enumerate(case.facilities):
        for chemistry, processes in case.processes.items():
            for product in processes:
                made = [
                    process.yields[product] * amount
                    for cargo, process in processes.items()
                    if process.yields.get(product)
                    for amount in arriving[site.name, cargo, chemistry]
                ]
                if made or leaving[site.name, product, chemistry]:
                    sent = pyo.quicksum(leaving[site.name, product, chemistry])
                    block.balance[s, product, chemistry] = sent - pyo.quicksum(made) == 0


def _keep_to_site_capacity(block: Any, year: Any, case: Case, arriving: Any, limits: Limits, state: States) -> None:
    """Load ≤ (open − fortified) · (1 − q) · capacity + fortified · (1 − b) · capacity + backup."""
    exposed, protected = limits.of_sites(state.down[0]).tolist(), limits.of_sites(state.breached[0]).tolist()
    block.site_capacity = pyo.Constraint(range(len(case.facilities)))
    for s, name in enumerate(case.facility_index):
        load = pyo.quicksum(
            process.load * amount
            for chemistry, processes in case.processes.items()
            for cargo, process in processes.items()
            for amount in arriving[name, cargo, chemistry]
        )
        own = exposed[s] * year.open[name] + (protected[s] - exposed[s]) * year.fortified[name]
        block.site_capacity[s] = load - own - year.backup[name] <= 0


def _keep_to_lane_capacity(block: Any, year: Any, carried: Any, limits: Limits, state: States) -> None:
    """All that a lane carries ≤ contracted · what is left of its capacity."""
    room = limits.of_lanes(state.blocked[0, state.lane_class]).tolist()
    block.lane_capacity = pyo.Constraint(range(len(room)))
    for i, contracted in enumerate(year.contracted.values()):
        block.lane_capacity[i] = pyo.quicksum(carried[i]) - room[i] * contracted <= 0
