"""What can travel on a case's lanes, and what a unit of it costs and emits from its origin through its processing."""

import math
from functools import cache
from typing import NamedTuple

from .case import Case, Facility
from .chain import Cargo, Process, outputs_of

ROUTING_ITEMS = ("transport", "processing", "compensation", "revenue", "disposal_fees", "carbon")
Onward = dict[tuple[str, Cargo], float]
"""By place and cargo: the least cost of sending a unit on, with all that it yields."""


class Flow(NamedTuple):
    """A cargo on a lane, on its way to one process. Where a site has two processes for it, those are two flows."""

    lane: int
    """Its number in the case."""
    process: Process


def routing_items(case: Case) -> list[str]:
    """Those of ROUTING_ITEMS that the case can have."""
    optional = {
        "revenue": any(process.sales for process in case.chain.processes),
        "disposal_fees": any(process.disposal_fees for process in case.chain.processes),
        "carbon": case.settings.carbon_price,
    }
    return [item for item in ROUTING_ITEMS if optional.get(item, True)]


def processes_at(case: Case, site: Facility) -> list[Process]:
    """The processes of the site's kind whose input it accepts."""
    return [process for process in case.chain.processes_of(site.kind) if site.takes(process.input.accepted_as)]


def possible_flows(case: Case) -> list[Flow]:
    """In lane order: whatever the origin supplies or makes, for each process of the destination that takes it."""
    first_of_its_sort: dict[tuple[str, tuple[str, ...]], str] = {}
    like = {site.name: first_of_its_sort.setdefault((site.kind, site.accepts), site.name) for site in case.facilities}
    intakes = {name: processes_at(case, case.facility(name)) for name in first_of_its_sort.values()}

    @cache
    def between(origin: str | None, destination: str) -> list[Process]:
        offered = set(case.chain.supplied.values() if origin is None else outputs_of(intakes[origin]))
        return [process for process in intakes[destination] if process.input in offered]

    return [
        Flow(i, process)
        for i, lane in enumerate(case.lanes)
        for process in between(like.get(lane.origin), like[lane.destination])
    ]


def unit_costs(case: Case, flow: Flow) -> tuple[float, ...]:
    """What one unit adds to each of ROUTING_ITEMS. Revenue is negative.

    Whatever a process makes that has a price is booked as sold, or disposed of, at the site. A unit of it that is sent
    on instead undoes that entry.
    """
    lane, process = case.lanes[flow.lane], flow.process
    from_zone = lane.origin in case.zone_index
    compensation = process.input.compensation if from_zone else 0.0
    undone = 0.0 if from_zone else process.input.price or 0.0
    return (
        lane.unit_cost,
        process.cost + getattr(case.facility(lane.destination), process.fee),
        compensation,
        max(undone, 0.0) - process.sales,
        process.disposal_fees + min(undone, 0.0),
        case.settings.carbon_price and case.settings.carbon_price * unit_co2_tonnes(case, flow),
    )


def unit_co2_tonnes(case: Case, flow: Flow) -> float:
    """What carrying and treating one unit emits."""
    lane = case.lanes[flow.lane]
    return (lane.co2_per_unit + flow.process.load * case.facility(lane.destination).co2_per_unit) / 1000


def cheapest_onward(case: Case, flows: list[Flow]) -> Onward:
    """By those flows alone."""
    onward: Onward = {}
    for flow in reversed(flows):  # lanes are in the order of their origins' kinds
        lane = case.lanes[flow.lane]
        cost = sum(unit_costs(case, flow)) + cost_of_yields(onward, lane.destination, flow.process, math.inf)
        start = lane.origin, flow.process.input
        onward[start] = min(onward.get(start, math.inf), cost)
    return onward


def cost_of_yields(onward: Onward, site: str, process: Process, no_way: float) -> float:
    """The least cost of dealing with what a unit yields at the site. What has a price can stay there for nothing."""
    costs = ((onward.get((site, cargo), no_way), cargo, amount) for cargo, amount in process.yields.items() if amount)
    return sum(amount * (cost if cargo.price is None else min(cost, 0.0)) for cost, cargo, amount in costs)
