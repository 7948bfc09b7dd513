"""What moves through a network, and by which ways."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..network.case import Case, LaneKey
from ..network.flows import possible_flows, unit_costs
from ..network.paper_chain import BATTERIES, FLOW_UNITS, PaperProcess

DUST = 1e-9
"""Less than this share of an amount is rounding error."""

Label = str | tuple[str, str]
"""A zone or a cargo: its name, or in a case with chemistries the pair (name, chemistry)."""


def label(name: str, chemistry: str) -> Label:
    return (name, chemistry) if chemistry else name


@dataclass(frozen=True, slots=True, eq=False)
class Route:
    """One cargo of one chemistry on one contracted lane. The routes on a lane share its capacity."""

    origin: str
    destination: str
    carrier: str
    cargo: str
    """`batteries`, `l1`, `l2`, `l3` (cells) or `waste` (kg)."""
    lane: LaneKey
    unit_cost: float
    """Transport, processing at the destination, compensation and carbon, less revenue."""
    load: float
    """How much of the destination's capacity one unit uses."""
    transit_days: float
    chemistry: str = ""
    material: Label = field(init=False, repr=False)
    """Its key in `View.yields`: the cargo, or with chemistries (cargo, chemistry)."""
    source: Label | tuple[str, Label] = field(init=False, repr=False)
    """Its key in `View.backlog` for batteries, and in `View.stock` for the rest."""

    def __post_init__(self) -> None:
        material = label(self.cargo, self.chemistry)
        source = label(self.origin, self.chemistry) if self.cargo == BATTERIES else (self.origin, material)
        object.__setattr__(self, "material", material)
        object.__setattr__(self, "source", source)


@dataclass(frozen=True, slots=True)
class Material:
    """One cargo of one chemistry."""

    label: Label
    cargo: str
    chemistry: str
    process: PaperProcess
    yields: dict[Label, float]
    """What processing one unit gives, on average, that has to be sent on."""
    unit: str
    mass: float
    """Of one unit, in batteries."""
    penalty: float
    """For a battery of its chemistry."""

    @property
    def countable(self) -> bool:
        return self.unit != "kg"


def routes_of(network: Case) -> tuple[Route, ...]:
    """In the order of the routing LP's flows."""
    routes = []
    for flow in possible_flows(network):
        lane, load = network.lanes[flow.lane], network.processes[flow.chemistry][flow.cargo].load
        cost = sum(unit_costs(network, flow))
        routes.append(Route(*lane.key, flow.cargo, lane.key, cost, load, lane.transit_days, flow.chemistry))
    return tuple(routes)


def materials_of(network: Case) -> dict[Label, Material]:
    found = {}
    for chemistry, battery in network.chemistry_settings.items():
        cell = 1 / battery.cells_per_battery
        masses = {"batteries": 1.0, "cells": cell, "kg": cell / battery.cell_weight_kg}
        for cargo, process in network.processes[chemistry].items():
            name, unit = label(cargo, chemistry), FLOW_UNITS[process.leg]
            yields = {label(product, chemistry): amount for product, amount in process.yields.items() if amount > 0}
            found[name] = Material(name, cargo, chemistry, process, yields, unit, masses[unit], battery.penalty)
    return found
