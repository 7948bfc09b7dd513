"""The two-stage model, stated once. docs/model.md gives it in the paper's symbols.

Zones, facilities and lanes are numbered in the case's order.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import pyomo.core as pyo

from ...network.case import Case, Lane, Status
from ...network.processes import Kind, Leg
from .limits import Limits, useful_limits

CARGO = {
    Leg.ZONE_TO_COLLECTION: ("batteries",),
    Leg.COLLECTION_TO_REMANUFACTURING: ("l1", "l2"),
    Leg.COLLECTION_TO_DISPOSAL: ("l3",),
    Leg.REMANUFACTURING_TO_DISPOSAL: ("waste",),
}

Scenario = tuple[float, Sequence[float]]
"""A probability, and for each facility the share q of its capacity that is down."""


def build_model(case: Case, scenarios: Iterable[Scenario]) -> pyo.ConcreteModel:
    """Minimise the design's cost plus the expected cost of routing over `scenarios`."""
    limits = useful_limits(case)
    scenarios = list(scenarios)
    model = pyo.ConcreteModel(name="evbnet")
    _choose_design(model, case, limits)
    _protect_only_open_sites(model, limits)
    _keep_to_budget(model, case)
    model.scenario = pyo.Block(range(len(scenarios)))
    for block, (_, down) in zip(model.scenario.values(), scenarios, strict=True):
        _choose_flows(block, case)
        _collect_or_pay(block, case)
        _grade_cells(block, case)
        _shed_waste(block, case)
        _keep_to_site_capacity(block, model, case, limits, down)
        _keep_to_lane_capacity(block, model, case, limits)
    expected_routing = pyo.quicksum(p * model.scenario[k].cost for k, (p, _) in enumerate(scenarios))
    model.total_cost = pyo.Objective(expr=model.design_cost + expected_routing)
    return model


def processing_cost(case: Case, lane: Lane, cargo: str) -> float:
    """What the lane's destination charges to process one unit of the cargo."""
    site = case.facility(lane.destination)
    return {
        "batteries": site.cost_per_battery,
        "l1": site.cost_per_l1_cell,
        "l2": site.cost_per_l2_cell,
        "l3": site.cost_per_l3_cell,
        "waste": site.cost_per_kg,
    }[cargo]


def _choose_design(model: Any, case: Case, limits: Limits) -> None:
    sites = case.facilities
    numbers = range(len(sites))
    model.open = pyo.Var(
        numbers,
        domain=pyo.Binary,
        bounds=lambda _, s: (int(sites[s].status is Status.EXISTING), int(sites[s].status is not Status.CLOSED)),
    )
    model.fortified = pyo.Var(
        numbers,
        domain=pyo.Binary,
        bounds=lambda _, s: (0, int(sites[s].fortify_cost is not None and sites[s].failure_probability > 0)),
    )
    model.backup = pyo.Var(numbers, bounds=lambda _, s: (0, limits.backup[s]))
    model.contracted = pyo.Var(range(len(case.lanes)), domain=pyo.Binary)
    model.prevention = pyo.Expression(
        expr=pyo.quicksum(
            (site.fortify_cost or 0.0) * model.fortified[s] + site.backup_unit_cost * model.backup[s]
            for s, site in enumerate(sites)
        )
    )
    model.design_cost = pyo.Expression(
        expr=pyo.quicksum(site.open_cost * model.open[s] for s, site in enumerate(sites))
        + pyo.quicksum(lane.contract_cost * model.contracted[i] for i, lane in enumerate(case.lanes))
        + model.prevention
    )


def _protect_only_open_sites(model: Any, limits: Limits) -> None:
    """fortified ≤ open, and backup ≤ backup_max · open."""
    sites = model.open.index_set()
    model.fortify_if_open = pyo.Constraint(sites, rule=lambda m, s: m.fortified[s] - m.open[s] <= 0)
    model.backup_if_open = pyo.Constraint(sites, rule=lambda m, s: m.backup[s] - limits.backup[s] * m.open[s] <= 0)


def _keep_to_budget(model: Any, case: Case) -> None:
    """Fortification plus backup spending ≤ budget."""
    priced = any(site.fortify_cost or site.backup_unit_cost for site in case.facilities)
    if case.settings.budget is not None and priced:
        model.budget = pyo.Constraint(expr=model.prevention <= case.settings.budget)


def _choose_flows(block: Any, case: Case) -> None:
    keys = [(i, cargo) for i, lane in enumerate(case.lanes) for cargo in CARGO[case.leg(lane)]]
    block.flow = pyo.Var(keys, domain=pyo.NonNegativeReals)
    block.unrecycled = pyo.Var(range(len(case.zones)), domain=pyo.NonNegativeReals)
    block.leaving, block.arriving = defaultdict(list), defaultdict(list)
    costs = [case.settings.penalty * batteries for batteries in block.unrecycled.values()]
    for (i, cargo), flow in block.flow.items():
        lane = case.lanes[i]
        block.leaving[lane.origin, cargo].append(flow)
        block.arriving[lane.destination, cargo].append(flow)
        compensation = case.settings.compensation_per_battery if cargo == "batteries" else 0.0
        costs.append((lane.unit_cost + processing_cost(case, lane, cargo) + compensation) * flow)
    block.cost = pyo.Expression(expr=pyo.quicksum(costs))


def _collect_or_pay(block: Any, case: Case) -> None:
    """At a zone: collected + unrecycled = batteries."""
    block.supply = pyo.Constraint(range(len(case.zones)))
    for z, zone in enumerate(case.zones):
        block.supply[z] = pyo.quicksum(block.leaving[zone.name, "batteries"]) + block.unrecycled[z] == zone.batteries


def _grade_cells(block: Any, case: Case) -> None:
    """At a collection centre, for each grade: cells out = share · cells_per_battery · batteries in."""
    settings = case.settings
    shares = {"l1": settings.share_l1, "l2": settings.share_l2, "l3": settings.share_l3}
    block.grading = pyo.Constraint(range(len(case.facilities)), list(shares))
    for s, site in enumerate(case.facilities):
        if site.kind is Kind.COLLECTION:
            for grade, share in shares.items():
                made = _weighted(block.arriving, site.name, batteries=share * settings.cells_per_battery)
                if made or block.leaving[site.name, grade]:
                    block.grading[s, grade] = pyo.quicksum(block.leaving[site.name, grade]) - pyo.quicksum(made) == 0


def _shed_waste(block: Any, case: Case) -> None:
    """At a remanufacturing centre: kg out = cell_weight_kg · (waste_l1 · L1 cells + waste_l2 · L2 cells)."""
    settings = case.settings
    weight = settings.cell_weight_kg
    block.waste = pyo.Constraint(range(len(case.facilities)))
    for s, site in enumerate(case.facilities):
        if site.kind is Kind.REMANUFACTURING:
            made = _weighted(block.arriving, site.name, l1=weight * settings.waste_l1, l2=weight * settings.waste_l2)
            if made or block.leaving[site.name, "waste"]:
                block.waste[s] = pyo.quicksum(block.leaving[site.name, "waste"]) - pyo.quicksum(made) == 0


def _keep_to_site_capacity(block: Any, model: Any, case: Case, limits: Limits, down: Sequence[float]) -> None:
    """Load ≤ (1 − q) · open · capacity + q · fortified · capacity + backup."""
    weight = case.settings.cell_weight_kg
    block.site_capacity = pyo.Constraint(range(len(case.facilities)))
    for s, site in enumerate(case.facilities):
        load = pyo.quicksum(_weighted(block.arriving, site.name, batteries=1, l1=1, l2=1, l3=weight, waste=1))
        q, capacity = float(down[s]), limits.capacity[s]
        surviving = (1 - q) * capacity * model.open[s] + q * capacity * model.fortified[s] + model.backup[s]
        block.site_capacity[s] = load - surviving <= 0


def _keep_to_lane_capacity(block: Any, model: Any, case: Case, limits: Limits) -> None:
    """Flow ≤ capacity · contracted, with L1 and L2 cells counted together."""
    block.lane_capacity = pyo.Constraint(range(len(case.lanes)))
    for i, lane in enumerate(case.lanes):
        carried = pyo.quicksum(block.flow[i, cargo] for cargo in CARGO[case.leg(lane)])
        block.lane_capacity[i] = carried - limits.lane[i] * model.contracted[i] <= 0


def _weighted(flows: dict[tuple[str, str], list[Any]], place: str, **weights: float) -> list[Any]:
    return [weight * flow for cargo, weight in weights.items() if weight for flow in flows[place, cargo]]
