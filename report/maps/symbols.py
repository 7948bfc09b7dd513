"""What sites and lanes look like, in the figure and in the explorer alike."""

from __future__ import annotations

from typing import NamedTuple

from ...network.paper_chain import Kind, Leg
from ..charts.style import BLUE, BROWN, GREEN, INK, MUTED, ORANGE, PURPLE
from ..views import Standing, View

ZONE_FILL, ZONE_EDGE = "#c5d3e0", "#7f93a6"
SHAPES = dict(zip(Kind, ("square", "diamond", "triangle"), strict=True))
LEG_COLOURS = dict(zip(Leg, (BLUE, GREEN, PURPLE, BROWN), strict=True))
LEG_WORDS = dict(
    zip(Leg, ("to collection", "to remanufacturing", "cells to disposal", "waste to disposal"), strict=True)
)


class Symbol(NamedTuple):
    fill: str
    edge: str
    scale: float = 1.0
    edge_width: float = 1.0


STANDINGS = {
    Standing.NEW: Symbol(ORANGE, "#8a5f00"),
    Standing.EXISTING: Symbol("#8f9ba8", MUTED),
    Standing.LATER: Symbol("white", ORANGE, 0.8, 1.8),
    Standing.PASSED_OVER: Symbol("white", "#8793a0", 0.55),
    Standing.CLOSED: Symbol("#d5dade", "#d5dade", 0.55),
}
FORTIFIED = Symbol("white", INK, edge_width=2.8)


def site_symbol(view: View, name: str) -> Symbol:
    symbol = STANDINGS[view.standing(name)]
    fortified = name in view.opened and view.opened[name].fortified
    return symbol._replace(edge=FORTIFIED.edge, edge_width=FORTIFIED.edge_width) if fortified else symbol


def has_backup(view: View, name: str) -> bool:
    return name in view.opened and view.opened[name].backup > 0


def zone_sizes(view: View, largest: float, most_batteries: float) -> dict[str, float]:
    """Diameters, so that a zone's area is in proportion to its batteries."""
    return {
        zone.name: max(largest * (zone.batteries / (most_batteries or 1)) ** 0.5, largest / 6)
        for zone in view.case.zones
    }


def tier_headings(view: View) -> list[str]:
    headings = [f"Zones\n{len(view.case.zones):,}"]
    for kind in Kind:
        sites = [site.name for site in view.case.facilities if site.kind is kind]
        headings.append(f"{kind.capitalize()}\n{sum(name in view.opened for name in sites)} of {len(sites)} open")
    return headings
