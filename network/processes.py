"""What happens to a battery: the tiers it passes, the cargoes it becomes, and what each uses, costs and earns."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


class Kind(StrEnum):
    """A facility's tier."""

    COLLECTION = "collection"
    REMANUFACTURING = "remanufacturing"
    DISPOSAL = "disposal"


class Leg(StrEnum):
    ZONE_TO_COLLECTION = "zone-collection"
    COLLECTION_TO_REMANUFACTURING = "collection-remanufacturing"
    COLLECTION_TO_DISPOSAL = "collection-disposal"
    REMANUFACTURING_TO_DISPOSAL = "remanufacturing-disposal"


LEG_BETWEEN: dict[tuple[Kind | None, Kind], Leg] = {
    (None, Kind.COLLECTION): Leg.ZONE_TO_COLLECTION,
    (Kind.COLLECTION, Kind.REMANUFACTURING): Leg.COLLECTION_TO_REMANUFACTURING,
    (Kind.COLLECTION, Kind.DISPOSAL): Leg.COLLECTION_TO_DISPOSAL,
    (Kind.REMANUFACTURING, Kind.DISPOSAL): Leg.REMANUFACTURING_TO_DISPOSAL,
}
"""The leg between two kinds of place. A zone has no kind."""
CAPACITY_UNITS = {Kind.COLLECTION: "batteries", Kind.REMANUFACTURING: "cells", Kind.DISPOSAL: "kg"}
FLOW_UNITS = dict(zip(Leg, ("batteries", "cells", "cells", "kg"), strict=True))
BATTERIES = "batteries"
"""The cargo that zones supply."""


@dataclass(frozen=True)
class Process:
    """What a facility does with one unit of a cargo that reaches it."""

    leg: Leg
    fee: str
    """The field of `Facility` that holds its charge."""
    load: float = 1.0
    """How much of the facility's capacity it uses."""
    yields: dict[str, float] = field(default_factory=dict)
    """The cargoes that then have to leave."""
    compensation: float = 0.0
    revenue: float = 0.0

    @property
    def kind(self) -> Kind:
        return next(kind for (_, kind), leg in LEG_BETWEEN.items() if leg is self.leg)


def process_table(battery: Any) -> dict[str, Process]:
    """By cargo, each after those that yield it. `battery` is the `Settings` of one chemistry."""
    cells, weight = battery.cells_per_battery, battery.cell_weight_kg
    grades = {"l1": battery.share_l1 * cells, "l2": battery.share_l2 * cells, "l3": battery.share_l3 * cells}
    compensation = (
        battery.share_l1 * battery.compensation_l1
        + battery.share_l2 * battery.compensation_l2
        + battery.share_l3 * battery.compensation_l3
    )
    reuse = Leg.COLLECTION_TO_REMANUFACTURING
    return {
        BATTERIES: Process(Leg.ZONE_TO_COLLECTION, "cost_per_battery", yields=grades, compensation=compensation),
        "l1": Process(
            reuse, "cost_per_l1_cell", yields={"waste": weight * battery.waste_l1}, revenue=battery.revenue_l1
        ),
        "l2": Process(
            reuse, "cost_per_l2_cell", yields={"waste": weight * battery.waste_l2}, revenue=battery.revenue_l2
        ),
        "l3": Process(Leg.COLLECTION_TO_DISPOSAL, "cost_per_l3_cell", load=weight),
        "waste": Process(Leg.REMANUFACTURING_TO_DISPOSAL, "cost_per_kg"),
    }


def per_battery(processes: dict[str, Process]) -> dict[str, float]:
    """How much of each cargo one collected battery becomes."""
    amounts = dict.fromkeys(processes, 0.0) | {BATTERIES: 1.0}
    for cargo, process in processes.items():
        for product, amount in process.yields.items():
            amounts[product] += amounts[cargo] * amount
    return amounts
