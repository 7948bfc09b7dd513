"""Finite capacities that cut off no feasible flow.

A capacity multiplies a binary in the model, so it has to be finite, and the smaller it is the tighter every
relaxation. Each is lowered to the most that could ever pass through it.
"""

from dataclasses import dataclass

from ...network.case import Case, Status
from ...network.processes import Leg


@dataclass(frozen=True)
class Limits:
    lane: list[float]
    capacity: list[float]
    backup: list[float]


def useful_limits(case: Case) -> Limits:
    settings = case.settings
    cells, weight = settings.cells_per_battery, settings.cell_weight_kg
    most_waste = weight * max(settings.waste_l1, settings.waste_l2)
    yield_per_load = {
        Leg.ZONE_TO_COLLECTION: 1.0,
        Leg.COLLECTION_TO_REMANUFACTURING: cells * (settings.share_l1 + settings.share_l2),
        Leg.COLLECTION_TO_DISPOSAL: cells * settings.share_l3,
        Leg.REMANUFACTURING_TO_DISPOSAL: most_waste,
    }
    room = {
        site.name: min(site.capacity + site.backup_max, case.supply * settings.load_per_battery(site.kind))
        if site.status is not Status.CLOSED
        else 0.0
        for site in case.facilities
    }
    inflow = {zone.name: zone.batteries for zone in case.zones} | dict.fromkeys(room, 0.0)
    lanes = []
    for lane in case.lanes:  # in tier order, so an origin's inflow is complete before its first lane out
        leg = case.leg(lane)
        load_per_unit = weight if leg is Leg.COLLECTION_TO_DISPOSAL else 1.0
        most = min(lane.capacity, inflow[lane.origin] * yield_per_load[leg])
        if load_per_unit > 0:
            most = min(most, room[lane.destination] / load_per_unit)
        inflow[lane.destination] = min(inflow[lane.destination] + most * load_per_unit, room[lane.destination])
        lanes.append(most)
    return Limits(
        lanes,
        [min(site.capacity, inflow[site.name]) for site in case.facilities],
        [min(site.backup_max, inflow[site.name]) for site in case.facilities],
    )
