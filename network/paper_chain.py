"""The paper's chain: collection, remanufacturing and disposal, with cells in three grades. A case has it by default."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from .chain import Cargo, Chain, Ends, Process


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


LEG_BETWEEN: dict[Ends, Leg] = {
    (None, Kind.COLLECTION): Leg.ZONE_TO_COLLECTION,
    (Kind.COLLECTION, Kind.REMANUFACTURING): Leg.COLLECTION_TO_REMANUFACTURING,
    (Kind.COLLECTION, Kind.DISPOSAL): Leg.COLLECTION_TO_DISPOSAL,
    (Kind.REMANUFACTURING, Kind.DISPOSAL): Leg.REMANUFACTURING_TO_DISPOSAL,
}
"""The leg between two kinds of place. A zone has no kind."""
CAPACITY_UNITS: dict[str, str] = {Kind.COLLECTION: "batteries", Kind.REMANUFACTURING: "cells", Kind.DISPOSAL: "kg"}
FLOW_UNITS: dict[str, str] = dict(zip(Leg, ("batteries", "cells", "cells", "kg"), strict=True))
BATTERIES = "batteries"
"""The cargo that zones supply."""
_NOUNS: dict[str, str] = dict(zip(Kind, ("collection centre", "remanufacturing plant", "disposal site"), strict=True))


@dataclass(frozen=True)
class PaperProcess:
    """What a facility does with one unit of a cargo that reaches it, as `Case.processes` gives it."""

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
        return next(Kind(kind) for (_, kind), leg in LEG_BETWEEN.items() if leg is self.leg)


def process_table(battery: Any) -> dict[str, PaperProcess]:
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
        BATTERIES: PaperProcess(Leg.ZONE_TO_COLLECTION, "cost_per_battery", yields=grades, compensation=compensation),
        "l1": PaperProcess(
            reuse, "cost_per_l1_cell", yields={"waste": weight * battery.waste_l1}, revenue=battery.revenue_l1
        ),
        "l2": PaperProcess(
            reuse, "cost_per_l2_cell", yields={"waste": weight * battery.waste_l2}, revenue=battery.revenue_l2
        ),
        "l3": PaperProcess(Leg.COLLECTION_TO_DISPOSAL, "cost_per_l3_cell", load=weight),
        "waste": PaperProcess(Leg.REMANUFACTURING_TO_DISPOSAL, "cost_per_kg"),
    }


def per_battery(processes: dict[str, PaperProcess]) -> dict[str, float]:
    """How much of each cargo one collected battery becomes."""
    amounts = dict.fromkeys(processes, 0.0) | {BATTERIES: 1.0}
    for cargo, process in processes.items():
        for product, amount in process.yields.items():
            amounts[product] += amounts[cargo] * amount
    return amounts


def paper_chain(batteries: Mapping[str, Any]) -> Chain:
    """The chain for the `Settings` of each chemistry. A cargo has one process, which is named after it."""
    processes, supplied = [], {}
    for chemistry, battery in batteries.items():
        table, cell = process_table(battery), 1 / battery.cells_per_battery
        masses = {"batteries": 1.0, "cells": cell, "kg": cell / battery.cell_weight_kg}
        tonnes = {"batteries": battery.tonnes_per_battery, "cells": battery.cell_weight_kg / 1000, "kg": 0.001}
        cargoes = {}
        for name, row in table.items():
            unit = FLOW_UNITS[row.leg]
            cargoes[name] = Cargo(name, chemistry, unit, masses[unit], tonnes[unit], battery.penalty, row.compensation)
        for name, row in table.items():
            yields = {cargoes[made]: amount for made, amount in row.yields.items()}
            processes.append(Process(name, row.kind, cargoes[name], yields, row.fee, 0.0, row.load, row.revenue))
        supplied[chemistry] = cargoes[BATTERIES]
    return Chain(
        kinds=tuple(Kind),
        legs=LEG_BETWEEN,
        processes=tuple(processes),
        supplied=supplied,
        unit=BATTERIES,
        unit_singular="battery",
        capacity_units=CAPACITY_UNITS,
        nouns=_NOUNS,
        has_packs=True,
    )
