"""The most that could ever pass through each site and lane of one period.

A capacity multiplies a binary in the model, so it has to be finite, and the smaller it is the tighter every
relaxation. So whatever capacity a state leaves is lowered to these limits, which cuts off no feasible flow.
"""

from dataclasses import dataclass

import numpy as np

from ...network.case import Case, Status
from ...network.processes import LEG_BETWEEN, Kind, Leg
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
    """Valid in each of `states`, and in any state with no more supply."""
    surge = dict(zip(case.zone_index, states.surge.max(axis=0, initial=0.0).tolist(), strict=True))
    needed = dict.fromkeys(Kind, 0.0)
    for chemistry, settings in case.chemistry_settings.items():
        supply = sum(case.zone_supply[zone, chemistry] * factor for zone, factor in surge.items())
        for kind in Kind:
            needed[kind] += supply * settings.load_per_battery(kind)
    room = {
        site.name: 0.0 if site.status is Status.CLOSED else min(site.capacity + site.backup_max, needed[site.kind])
        for site in case.facilities
    }
    inflow = {zone.name: zone.batteries * surge[zone.name] for zone in case.zones} | dict.fromkeys(room, 0.0)
    rates = {leg: _rates(case, origin, leg) for (origin, _), leg in LEG_BETWEEN.items()}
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


def _rates(case: Case, origin: Kind | None, leg: Leg) -> tuple[float, float, float]:
    """The most that a unit of the origin's load sends on the leg, and the least and most load of a unit sent."""
    loads = [process.load for table in case.processes.values() for process in table.values() if process.leg is leg]
    yields = [
        sum(amount for cargo, amount in process.yields.items() if table[cargo].leg is leg) / process.load
        for table in case.processes.values()
        for process in table.values()
        if process.kind is origin
    ]
    return max(yields, default=1.0), min(loads), max(loads)
