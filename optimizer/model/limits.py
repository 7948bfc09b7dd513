"""The most that could ever pass through each site and lane of one period.

A capacity multiplies a binary in the model, so it has to be finite, and the smaller it is the tighter every
relaxation. So whatever capacity a state leaves is lowered to these limits, which cuts off no feasible flow.
"""

from dataclasses import dataclass

import numpy as np

from ...network.case import Case, Status
from ...network.chain import Chain, Ends
from ...network.states import Floats, States, surviving


@dataclass(frozen=True)
class Limits:
    site: Floats
    lane: Floats
    site_capacity: Floats
    lane_capacity: Floats

    def of_sites(self, loss: Floats | float = 0.0) -> Floats:
        """The capacity that is left after losing that share, and that could be used."""
        return np.minimum(surviving(self.site_capacity, loss), self.site)

    def of_lanes(self, loss: Floats | float = 0.0) -> Floats:
        return np.minimum(surviving(self.lane_capacity, loss), self.lane)


def useful_limits(case: Case, states: States) -> Limits:
    """Limits that hold in each of `states`, and in any state with no more supply.

    It passes forward through the lanes. A lane carries no more than its capacity, than its origin can yield from its
    own inflow, or than its destination has room for. A site takes in no more than its lanes bring, than its capacity
    with backup, or than the whole supply could load its kind.
    """
    surge = dict(zip(case.zone_index, states.surge.max(axis=0, initial=0.0).tolist(), strict=True))
    chain = case.chain
    needed = dict.fromkeys(chain.kinds, 0.0)
    for name, cargo in chain.supplied.items():
        supply = sum(case.zone_supply[zone, name] * factor for zone, factor in surge.items())
        for kind, loads in chain.most_loads.items():
            needed[kind] += supply * loads.get(cargo, 0.0)
    room = {
        site.name: 0.0 if site.status is Status.CLOSED else min(site.capacity + site.backup_max, needed[site.kind])
        for site in case.facilities
    }
    inflow = {zone.name: zone.batteries * surge[zone.name] for zone in case.zones} | dict.fromkeys(room, 0.0)
    rates = {leg: _rates(chain, ends) for ends, leg in chain.legs.items()}
    lanes = []
    for lane in case.lanes:  # in tier order, so an origin's inflow is complete before its first lane out
        most_yield, least_load, most_load = rates[case.leg(lane)]
        most = min(lane.capacity, inflow[lane.origin] * most_yield)
        if least_load > 0:
            most = min(most, room[lane.destination] / least_load)
        inflow[lane.destination] = min(inflow[lane.destination] + most * most_load, room[lane.destination])
        lanes.append(most)
    return Limits(
        np.array([inflow[site.name] for site in case.facilities], dtype=float),
        np.array(lanes, dtype=float),
        np.array([site.capacity for site in case.facilities], dtype=float),
        np.array([lane.capacity for lane in case.lanes], dtype=float),
    )


def _rates(chain: Chain, leg: Ends) -> tuple[float, float, float]:
    """The most that a unit of the origin's load sends on the leg, and the least and most load of a unit sent."""
    treating = chain.processes_on(leg)
    loads, carried = [process.load for process in treating], {process.input for process in treating}
    yields = [
        sum(amount for cargo, amount in process.yields.items() if cargo in carried) / process.load
        for process in chain.processes
        if process.kind == leg[0]
    ]
    return max(yields, default=1.0), min(loads, default=0.0), max(loads, default=0.0)
