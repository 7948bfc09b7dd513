"""What sites and lanes look like, in the figure and in the explorer alike."""

from collections import Counter
from itertools import cycle
from string import ascii_lowercase, ascii_uppercase
from typing import NamedTuple

from ...network.chain import Chain
from ...network.paper_chain import Leg
from ...network.stated_chain import ZONE
from ..charts.style import INK, LINES, MUTED, ORANGE
from ..terms import capitalised
from ..views import NetworkView, Standing

ZONE_FILL = "#c5d3e0"
ZONE_EDGE = "#7f93a6"
MOST_LEG_COLOURS = 10
_RELEASED_WORDS: dict[str, str] = {
    Leg.COLLECTION_TO_DISPOSAL: "cells to disposal",
    Leg.REMANUFACTURING_TO_DISPOSAL: "waste to disposal",
}
"""Two legs of the paper's chain are called by what they carry."""


class Shape(NamedTuple):
    """What tells a kind of site from the others."""

    bokeh: str
    matplotlib: str
    character: str
    """It stands for the shape in the page's key."""
    scale: float = 1.0
    """Bokeh needs this to draw it as large as a square."""
    letter: str = ""
    """It is written inside."""


SHAPES = (
    Shape("square", "s", "□"),
    Shape("diamond", "d", "◇", 1.5),
    Shape("triangle", "^", "△", 1.2),
    Shape("inverted_triangle", "v", "▽", 1.2),
    Shape("plus", "P", "✚", 1.25),
    Shape("star", "*", "☆", 1.6),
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
    Standing.ANNOUNCED: Symbol("white", MUTED, 0.8, 1.8),
    Standing.PASSED_OVER: Symbol("white", "#8793a0", 0.55),
    Standing.CLOSED: Symbol("#d5dade", "#d5dade", 0.55),
}
FORTIFIED = Symbol("white", INK, edge_width=2.8)


def shapes_of(chain: Chain) -> dict[str, Shape]:
    """By kind. Few shapes can be told apart when small, so a chain with more kinds has lettered squares."""
    if len(chain.kinds) <= len(SHAPES):
        return dict(zip(chain.kinds, SHAPES, strict=False))
    letters = zip(chain.kinds, cycle(ascii_uppercase + ascii_lowercase))
    return {kind: SHAPES[0]._replace(character=f"{letter}:", letter=letter) for kind, letter in letters}


def leg_words(chain: Chain) -> dict[str, str]:
    """What each leg is called. Its start is named only where several legs end at one kind."""
    ways_in = Counter(destination for _, destination in chain.legs)
    return {
        leg: _RELEASED_WORDS.get(leg, f"{origin or ZONE} " * (ways_in[destination] > 1) + f"to {destination}")
        for (origin, destination), leg in chain.legs.items()
    }


def leg_keys(chain: Chain) -> dict[str, tuple[str, str]]:
    """Each leg's name in a key, and its colour. Where there are many, those that end at one kind share both."""
    names = leg_words(chain)
    if len(names) > MOST_LEG_COLOURS:
        names = {leg: f"to {kind}" for kind in chain.kinds for (_, end), leg in chain.legs.items() if end == kind}
    colours = dict(zip(dict.fromkeys(names.values()), cycle(LINES)))
    return {leg: (capitalised(name), colours[name]) for leg, name in names.items()}


def site_symbol(view: NetworkView, name: str) -> Symbol:
    symbol = STANDINGS[view.standing(name)]
    if len(view.chain.kinds) > len(SHAPES):  # it must hold a letter
        symbol = symbol._replace(scale=1.25 * max(symbol.scale, 0.8))
    fortified = name in view.opened and view.opened[name].fortified
    return symbol._replace(edge=FORTIFIED.edge, edge_width=FORTIFIED.edge_width) if fortified else symbol


def has_backup(view: NetworkView, name: str) -> bool:
    return name in view.opened and view.opened[name].backup > 0


def zone_sizes(view: NetworkView, largest: float, most_supply: float | None = None) -> dict[str, float]:
    """Diameters, so that a zone's area is in proportion to its supply. `most_supply` has the `largest`."""
    most_supply = most_supply or view.most_supply
    return {
        zone.name: max(largest * (zone.batteries / (most_supply or 1)) ** 0.5, largest / 6) for zone in view.case.zones
    }


def tier_headings(view: NetworkView) -> list[tuple[str, str]]:
    """The name of the zones and of each kind, with how many there are."""
    headings = [("Zones", f"{len(view.case.zones):,}")]
    for kind in view.chain.kinds:
        sites = [site.name for site in view.case.facilities if site.kind == kind]
        headings.append((capitalised(kind), f"{sum(name in view.opened for name in sites)} of {len(sites)} open"))
    return headings
