"""The part of the cost that is the same for any design."""

import math
from functools import lru_cache

import numpy as np

from ...network.case import Case, Status
from ...network.design import Design, OpenFacility
from ...network.flows import Onward, cheapest_onward, possible_flows
from ...network.periods import periods
from ...network.uncertainty import Uncertainty


@lru_cache(maxsize=1)
def unavoidable_cost(case: Case) -> float:
    """The existing sites' own costs, and the expected supply on its cheapest route, or at its penalty if less.

    Every site and lane counts as free to open, unlimited and safe, so no design costs less.
    """
    surge = dict(zip(case.zone_index, Uncertainty.of(case).mean().surge[0].tolist(), strict=True))
    each = periods(case, Design.over_years({period.year or 0: _existing(period.case) for period in periods(case)}))
    cheapest: dict[frozenset[str], Onward] = {}
    yearly = []
    for year in (period.case for period in each):
        closed = frozenset(site.name for site in year.facilities if site.status is Status.CLOSED)
        if closed not in cheapest:
            flows = [flow for flow in possible_flows(year) if year.lanes[flow.lane].destination not in closed]
            cheapest[closed] = cheapest_onward(year, flows)
        onward = cheapest[closed]
        routing = (
            supply * surge[zone] * min(onward.get((zone, cargo), math.inf), cargo.penalty)
            for ((zone, _), supply), cargo in zip(year.zone_supply.items(), year.zone_cargoes, strict=True)
        )
        fixed = (s.open_cost + s.annual_cost for s in year.facilities if s.status is Status.EXISTING)
        yearly.append(math.fsum(routing) + math.fsum(fixed))
    return float(np.dot([period.discount for period in each], yearly))


def _existing(year: Case) -> Design:
    """The sites that must be open in that year. An announced one is closed before its first year."""
    return Design(tuple(OpenFacility(site.name) for site in year.facilities if site.status is Status.EXISTING))
