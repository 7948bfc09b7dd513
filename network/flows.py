"""What can travel on a case's lanes, and what a unit of it costs and emits from its origin through its processing."""

from typing import NamedTuple

from .case import Case

ROUTING_ITEMS = ("transport", "processing", "compensation", "revenue", "carbon")


class Flow(NamedTuple):
    lane: int
    """Its number in the case."""
    cargo: str
    chemistry: str


def possible_flows(case: Case) -> list[Flow]:
    """In lane order. A chemistry travels only between sites that accept it."""
    refused = {
        (site.name, chemistry) for site in case.facilities for chemistry in case.processes if not site.takes(chemistry)
    }
    return [
        Flow(i, cargo, chemistry)
        for i, (lane, leg) in enumerate(zip(case.lanes, map(case.leg, case.lanes), strict=True))
        for chemistry, processes in case.processes.items()
        if (lane.origin, chemistry) not in refused and (lane.destination, chemistry) not in refused
        for cargo, process in processes.items()
        if process.leg is leg
    ]


def unit_costs(case: Case, flow: Flow) -> tuple[float, ...]:
    """For each of ROUTING_ITEMS. Revenue is negative."""
    lane, process = case.lanes[flow.lane], case.processes[flow.chemistry][flow.cargo]
    fee = getattr(case.facility(lane.destination), process.fee)
    carbon = case.settings.carbon_price and case.settings.carbon_price * unit_co2_tonnes(case, flow)
    return lane.unit_cost, fee, process.compensation, 0.0 - process.revenue, carbon


def unit_co2_tonnes(case: Case, flow: Flow) -> float:
    lane, process = case.lanes[flow.lane], case.processes[flow.chemistry][flow.cargo]
    return (lane.co2_per_unit + process.load * case.facility(lane.destination).co2_per_unit) / 1000
