"""A design with the amounts on its lanes: what the network figure and the GeoJSON show."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..network.case import Case, Facility, LaneKey, Zone
from ..network.design import Design, built_network
from ..network.processes import FLOW_UNITS
from ..optimizer.evaluation.result import Evaluation
from ..optimizer.evaluation.routing import Router


@dataclass(frozen=True)
class NetworkFlows:
    case: Case
    design: Design
    flows: Mapping[LaneKey, float]
    """Over the horizon, in each leg's own unit."""
    basis: str
    """Which flows these are, in words that can follow "the"."""

    def packs(self, lane: LaneKey) -> float:
        """A lane's flow in batteries of the same weight, so that legs can be drawn to one scale."""
        settings = self.case.settings
        cells = settings.cells_per_battery
        per_pack = {"batteries": 1.0, "cells": cells, "kg": cells * settings.cell_weight_kg}
        return self.flows.get(lane, 0.0) / (per_pack[FLOW_UNITS[self.case.leg(lane)]] or 1.0)


def position(place: Zone | Facility) -> tuple[float, float] | None:
    """Longitude, then latitude."""
    return None if place.longitude is None or place.latitude is None else (place.longitude, place.latitude)


def expected_flows(evaluation: Evaluation) -> NetworkFlows:
    lanes = evaluation.tables()["lanes"].itertuples()
    flows = {LaneKey(lane.origin, lane.destination, lane.carrier): float(lane.expected_flow) for lane in lanes}
    basis = "average flows over failures" if evaluation.exact else "estimated average flows over failures"
    return NetworkFlows(evaluation.case, evaluation.design, flows, basis)


def undisturbed_flows(case: Case, design: Design) -> NetworkFlows:
    network = built_network(case, design)
    router = Router(network)
    backup = {site.name: site.backup for site in design.facilities}
    routing = router.route([site.capacity + backup[site.name] for site in network.facilities])
    flows: defaultdict[LaneKey, float] = defaultdict(float)
    for (lane, *_), flow in zip(router.matrices.flows, routing.flow, strict=True):
        flows[network.lanes[lane].key] += float(flow)
    return NetworkFlows(case, design, dict(flows), "cheapest flows when nothing fails")


def featured_cell(tables: Mapping[str, Any]) -> Any:
    """The row of a comparison that answers it: at the lowest penalty, the budget past which more bought nothing."""
    cells, enough = tables["comparison"], tables["enough"].iloc[0]
    return cells[
        ~cells["given"] & (cells["penalty"] == enough["penalty"]) & (cells["budget"] == enough["budget"])
    ].iloc[0]


def flows_of(result: Any) -> NetworkFlows | None:
    """The network that a result is about, if it is about one."""
    if hasattr(result, "designs"):
        return undisturbed_flows(result.case, result.designs[featured_cell(result.tables())["design"]])
    holder = getattr(result, "solution", result)
    evaluation = getattr(holder, "evaluation", holder)
    if isinstance(evaluation, Evaluation):
        return expected_flows(evaluation)
    design = getattr(result, "design", None)
    return None if design is None else undisturbed_flows(result.case, design)
