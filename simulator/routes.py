"""What moves through a network, by which ways, and at what price. Prices come from the case, never from an LP."""

from __future__ import annotations

from dataclasses import dataclass

from ..network.case import Case, Facility, LaneKey, Settings
from ..network.processes import Leg

BATTERIES = "batteries"
CARGOES = (BATTERIES, "l1", "l2", "l3", "waste")
"""Packs, cells of three grades, and kg of remanufacturing waste."""
UNITS = dict(zip(CARGOES, ("batteries", "cells", "cells", "cells", "kg"), strict=True))

DUST = 1e-9
"""Less than this share of an amount is rounding error."""

_CARRIED = {
    Leg.ZONE_TO_COLLECTION: (BATTERIES,),
    Leg.COLLECTION_TO_REMANUFACTURING: ("l1", "l2"),
    Leg.COLLECTION_TO_DISPOSAL: ("l3",),
    Leg.REMANUFACTURING_TO_DISPOSAL: ("waste",),
}


@dataclass(frozen=True, slots=True, eq=False)
class Route:
    """One cargo on one contracted lane. L1 and L2 cells have a route each, and share their lane's capacity."""

    origin: str
    destination: str
    carrier: str
    cargo: str
    """`batteries`, `l1`, `l2`, `l3` (cells) or `waste` (kg)."""
    lane: LaneKey
    unit_cost: float
    """Transport, processing at the destination and, for batteries, compensation."""
    load: float
    """How much of the destination's capacity one unit uses."""
    transit_days: float


def routes_of(network: Case) -> tuple[Route, ...]:
    routes = []
    for lane in network.lanes:
        key, fees = lane.key, processing_fees(network.facility(lane.destination))
        for cargo in _CARRIED[network.leg(lane)]:
            compensation = network.settings.compensation_per_battery if cargo == BATTERIES else 0.0
            cost = lane.unit_cost + fees[cargo] + compensation
            routes.append(Route(*key, cargo, key, cost, loads(network.settings)[cargo], lane.transit_days))
    return tuple(routes)


def processing_fees(site: Facility) -> dict[str, float]:
    fees = site.cost_per_battery, site.cost_per_l1_cell, site.cost_per_l2_cell, site.cost_per_l3_cell, site.cost_per_kg
    return dict(zip(CARGOES, fees, strict=True))


def loads(settings: Settings) -> dict[str, float]:
    """The capacity that one unit of each cargo uses. Disposal takes cells by weight."""
    return dict.fromkeys(CARGOES, 1.0) | {"l3": settings.cell_weight_kg}


def yields(settings: Settings) -> dict[str, dict[str, float]]:
    """What processing one unit of each cargo gives, on average, that has to be sent on."""
    cells, kg = settings.cells_per_battery, settings.cell_weight_kg
    made = {
        BATTERIES: {"l1": cells * settings.share_l1, "l2": cells * settings.share_l2, "l3": cells * settings.share_l3},
        "l1": {"waste": kg * settings.waste_l1},
        "l2": {"waste": kg * settings.waste_l2},
    }
    return {cargo: {out: amount for out, amount in made.get(cargo, {}).items() if amount > 0} for cargo in CARGOES}


def masses(settings: Settings) -> dict[str, float]:
    """The mass of one unit of each cargo, in batteries."""
    cell = 1 / settings.cells_per_battery
    return {BATTERIES: 1.0, "l1": cell, "l2": cell, "l3": cell, "waste": cell / settings.cell_weight_kg}
