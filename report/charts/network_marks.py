"""The symbols for sites and lanes, which the map and the tier diagram share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from ...network.case import Facility, LaneKey, natural_order
from ...network.design import OpenFacility
from ...network.processes import Kind
from ..flows import NetworkFlows
from .lettering import Lettering
from .style import INK, MUTED, PALE, RED, SERIES, Entry, line_key

Points = NDArray[np.float64]

SHAPES = {Kind.COLLECTION: "s", Kind.REMANUFACTURING: "D", Kind.DISPOSAL: "^"}
FILLS = {"Fortified": INK, "Exposed to failure": RED, "Cannot fail": "white"}
RING: dict[str, Any] = {"marker": "o", "markerfacecolor": "white", "markeredgecolor": INK, "linestyle": ""}


def protection(site: Facility, chosen: OpenFacility) -> str:
    if chosen.fortified:
        return "Fortified"
    return "Exposed to failure" if site.failure_probability > 0 else "Cannot fail"


def symbol(shape: str, fill: str, size: float = 8, edge: str = INK) -> dict[str, Any]:
    return {"marker": shape, "markersize": size, "markerfacecolor": fill, "markeredgecolor": edge, "linestyle": ""}


def draw_sites(axes: Axes, network: NetworkFlows, at: Mapping[str, Points], size: float) -> list[Entry]:
    """Draws the open facilities, and returns the legend's entries for what was drawn."""
    states = set()
    for chosen in network.design.facilities:
        site = network.case.facility(chosen.name)
        state = protection(site, chosen)
        states.add(state)
        if chosen.backup > 0:
            axes.plot(*at[site.name], **RING, markersize=1.9 * size, zorder=4)
        scale = 0.85 if site.kind is Kind.REMANUFACTURING else 1
        axes.plot(*at[site.name], **symbol(SHAPES[site.kind], FILLS[state], size * scale), zorder=5)
    entries = [line_key(state, **symbol("o", fill)) for state, fill in FILLS.items() if state in states]
    if any(chosen.backup > 0 for chosen in network.design.facilities):
        entries.append(line_key("Ring: has backup", **RING, markersize=13))
    return entries


def draw_zones(axes: Axes, network: NetworkFlows, at: Mapping[str, Points], size: float) -> dict[str, float]:
    """A zone's area is in proportion to its batteries. Returns each one's radius in points."""
    zones = network.case.zones
    largest = max((zone.batteries for zone in zones), default=0) or 1
    points = np.array([at[zone.name] for zone in zones]).reshape(-1, 2)
    areas = [max(size**2 * zone.batteries / largest, 2) for zone in zones]
    axes.scatter(
        points[:, 0], points[:, 1], s=areas, color=PALE, edgecolors=MUTED, linewidths=min(0.6, size / 12), zorder=3
    )
    return {zone.name: area**0.5 / 2 for zone, area in zip(zones, areas, strict=True)}


def draw_lanes(
    axes: Axes, network: NetworkFlows, course: Callable[[LaneKey, float], Points], label: Lettering
) -> list[Entry]:
    """Draws each contracted lane along `course(lane, side)`, where `side` parts the carriers on one pair."""
    opened = set(network.case.zone_index) | {site.name for site in network.design.facilities}
    lanes = [lane for lane in network.design.lanes if {lane.origin, lane.destination} <= opened]
    colours = _carrier_colours(network, lanes)
    on_pair = Counter(lane[:2] for lane in lanes)
    drawn: Counter[tuple[str, ...]] = Counter()
    courses = {}
    for lane in lanes:
        courses[lane] = course(lane, drawn[lane[:2]] - (on_pair[lane[:2]] - 1) / 2)
        drawn[lane[:2]] += 1

    lanes.sort(key=network.packs, reverse=True)
    packs = np.array([network.packs(lane) for lane in lanes])
    idle = packs <= 1e-9
    crowded = len(lanes) > 400
    thinnest, thickest = (0.25, 4) if crowded else (0.6, 6)
    lines = LineCollection(
        [courses[lane] for lane in lanes],
        colors=[colours.get(lane.carrier, PALE) for lane in lanes],
        linewidths=thinnest + (thickest - thinnest) * packs / max(packs.max(initial=0), 1e-9),
        linestyles=[":" if unused else "-" for unused in idle] or "-",
        alpha=0.55 if crowded else 0.72,
        zorder=2,
    )
    axes.add_collection(lines, autolim=False)

    entries = [line_key(label(carrier, 22), color=colour, linewidth=3) for carrier, colour in colours.items()]
    if any(lane.carrier not in colours for lane in lanes):
        entries.append(line_key("Other carriers", color=PALE, linewidth=3))
    if idle.any():
        entries.append(line_key("Lane with no flow", color=MUTED, linestyle=":", linewidth=1))
    return entries


def _carrier_colours(network: NetworkFlows, lanes: list[LaneKey]) -> dict[str, str]:
    """Colours for the carriers that move the most; more than these cannot be told apart."""
    moved: dict[str, float] = {}
    for lane in lanes:
        moved[lane.carrier] = moved.get(lane.carrier, 0.0) + network.packs(lane)
    busiest = sorted(moved, key=lambda carrier: -moved[carrier])[: len(SERIES)]
    return dict(zip(sorted(busiest, key=natural_order), SERIES, strict=False))
