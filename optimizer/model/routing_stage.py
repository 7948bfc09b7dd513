"""The model's second stage: the flows in one state of one year. Sites, lanes and flows are numbered as in the case."""

from collections import defaultdict
from typing import Any

import pyomo.core as pyo

from ...network.capacity import capacity_terms
from ...network.case import Case
from ...network.flows import Flow, unit_costs
from ...network.states import States
from .limits import Limits


def route(block: Any, year: Any, case: Case, flows: list[Flow], limits: Limits, state: States) -> None:
    """Adds one state's flows, cost and rows to `block`. `state` has one row, and `year` holds the design."""
    block.flow = pyo.Var(range(len(flows)), domain=pyo.NonNegativeReals)
    block.unrecycled = pyo.Var(range(len(case.zone_supply)), domain=pyo.NonNegativeReals)
    leaving, arriving, carried = (defaultdict[Any, list[Any]](list) for _ in range(3))
    for (i, process), amount in zip(flows, block.flow.values(), strict=True):
        leaving[case.lanes[i].origin, process.input].append(amount)
        arriving[case.lanes[i].destination].append((process, amount))
        carried[i].append(amount)
    _price_flows(block, case, flows)
    _collect_or_pay(block, case, leaving, state)
    _send_on_what_is_made(block, case, leaving, arriving)
    _keep_to_site_capacity(block, year, case, arriving, limits, state)
    _keep_to_lane_capacity(block, year, carried, limits, state)


def _price_flows(block: Any, case: Case, flows: list[Flow]) -> None:
    """The cost is that of each flow, from its origin through its process, and the penalty on what zones keep."""
    moving = (sum(unit_costs(case, flow)) * amount for flow, amount in zip(flows, block.flow.values(), strict=True))
    penalties = (cargo.penalty * left for cargo, left in zip(case.zone_cargoes, block.unrecycled.values(), strict=True))
    block.cost = pyo.Expression(expr=pyo.quicksum(moving) + pyo.quicksum(penalties))


def _collect_or_pay(block: Any, case: Case, leaving: Any, state: States) -> None:
    """At a zone, for each cargo that zones supply: collected + unrecycled = supply · surge."""
    block.supply = pyo.Constraint(block.unrecycled.index_set())
    for i, ((zone, name), supply) in enumerate(case.zone_supply.items()):
        collected = pyo.quicksum(leaving[zone, case.chain.supplied[name]])
        block.supply[i] = collected + block.unrecycled[i] == supply * float(state.surge[0, case.zone_index[zone]])


def _send_on_what_is_made(block: Any, case: Case, leaving: Any, arriving: Any) -> None:
    """At a facility, for each cargo: what leaves = what its intake yields, or ≤ that if the cargo has a price.

    The rows are indexed by the numbers of the site and of the cargo in `Chain.cargoes`.
    """
    block.balance = pyo.Constraint(pyo.Any)
    for s, site in enumerate(case.facility_index):
        made = defaultdict[Any, list[Any]](list)
        for process, amount in arriving[site]:
            for cargo, share in process.yields.items():
                made[cargo] += [share * amount] if share else []
        for c, cargo in enumerate(case.chain.cargoes):
            sent = leaving.get((site, cargo), [])
            if sent or (made[cargo] and cargo.price is None):
                excess = pyo.quicksum(sent) - pyo.quicksum(made[cargo])
                block.balance[s, c] = excess == 0 if cargo.price is None else excess <= 0


def _keep_to_site_capacity(block: Any, year: Any, case: Case, arriving: Any, limits: Limits, state: States) -> None:
    """A site's load ≤ the capacity that the state leaves it, by the rule in `network.capacity`."""
    terms = capacity_terms(limits.site_capacity, state.down[0], state.breached[0], limits.site).T.tolist()
    block.site_capacity = pyo.Constraint(range(len(case.facilities)))
    for s, name in enumerate(case.facility_index):
        load = pyo.quicksum(process.load * amount for process, amount in arriving[name])
        decisions = year.open[name], year.fortified[name], year.backup[name]
        capacity = pyo.quicksum(term * decision for term, decision in zip(terms[s], decisions, strict=True))
        block.site_capacity[s] = load - capacity <= 0


def _keep_to_lane_capacity(block: Any, year: Any, carried: Any, limits: Limits, state: States) -> None:
    """All that a lane carries ≤ contracted · what is left of its capacity."""
    room = limits.of_lanes(state.blocked[0, state.lane_class]).tolist()
    block.lane_capacity = pyo.Constraint(range(len(room)))
    for i, contracted in enumerate(year.contracted.values()):
        block.lane_capacity[i] = pyo.quicksum(carried[i]) - room[i] * contracted <= 0
