"""The part of the cost that is the same for any design."""

import math
from functools import lru_cache

import numpy as np

from ...network.case import Case, Status
from ...network.design import Design, OpenFacility
from ...network.flows import Flow, possible_flows, unit_costs
from ...network.periods import periods
from ...network.processes import BATTERIES
from ...network.uncertainty import Uncertainty


@lru_cache(maxsize=1)
def unavoidable_cost(case: Case) -> float:
    """The existing sites' own costs, and each expected battery on its cheapest route, or at its penalty if less.

    Every site and lane counts as free to open, unlimited and safe, so no design costs less.
    """
    surge = dict(zip(case.zone_index, Uncertainty.of(case).mean().surge[0].tolist(), strict=True))
    existing = [site.name for site in case.facilities if site.status is Status.EXISTING]
    each = periods(case, Design(tuple(map(OpenFacility, existing))))
    cheapest: dict[frozenset[str], dict[tuple[str, str, str], float]] = {}
    yearly = []
    for year in (period.case for period in each):
        closed = frozenset(site.name for site in year.facilities if site.status is Status.CLOSED)
        if closed not in cheapest:
            flows = [flow for flow in possible_flows(year) if year.lanes[flow.lane].destination not in closed]
            cheapest[closed] = cheapest_onward(year, flows)
        onward = cheapest[closed]
        routing = (
            batteries
            * surge[zone]
            * min(onward.get((zone, BATTERIES, chemistry), math.inf), year.chemistry_settings[chemistry].penalty)
            for (zone, chemistry), batteries in year.zone_supply.items()
        )
        fixed = (s.open_cost + s.annual_cost for s in year.facilities if s.status is Status.EXISTING)
        yearly.append(math.fsum(routing) + math.fsum(fixed))
    return float(np.dot([period.discount for period in each], yearly))


def cheapest_onward(case: Case, flows: list[Flow]) -> dict[tuple[str, str, str], float]:
    """By place, cargo and chemistry: the least cost of sending a unit on by those flows, with all that it yields."""
    onward: dict[tuple[str, str, str], float] = {}
    for flow in reversed(flows):  # lanes are in tier order
        lane, yields = case.lanes[flow.lane], case.processes[flow.chemistry][flow.cargo].yields
        later = (
            n * onward.get((lane.destination, cargo, flow.chemistry), math.inf) for cargo, n in yields.items() if n
        )
        start = lane.origin, flow.cargo, flow.chemistry
        onward[start] = min(onward.get(start, math.inf), sum(unit_costs(case, flow)) + sum(later))
    return onward
