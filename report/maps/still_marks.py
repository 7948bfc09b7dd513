"""Drawing sites and lanes in a figure, for the map and the tier diagram."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ...network.case import LaneKey
from ...network.names import natural_order
from ...network.states import Floats
from ...network.wording import NOISE
from ..charts.lettering import Lettering
from ..charts.style import INK, MUTED, PALE, SERIES, Entry, line_key
from ..terms import capitalised
from ..views import NetworkView
from .placement import course
from .symbols import (
    FORTIFIED,
    STANDINGS,
    ZONE_EDGE,
    ZONE_FILL,
    Symbol,
    has_backup,
    leg_keys,
    shapes_of,
    site_symbol,
    zone_sizes,
)

RING = Symbol("none", INK, 1.9)


def room_for_key(view: NetworkView) -> float:
    """The inches that the legend needs for a chain's kinds and legs, beyond its room for seven."""
    return 0.075 * max(len(view.chain.kinds) + len(set(leg_keys(view.chain).values())) - 7, 0)


def draw_places(
    axes: Axes, view: NetworkView, at: Mapping[str, Floats], size: float, zone_size: float, label: Lettering
) -> list[Entry]:
    """Returns the legend's entries for what was drawn."""
    zones = zone_sizes(view, zone_size)
    points = np.array([at[name] for name in zones]).reshape(-1, 2)
    areas = [diameter**2 for diameter in zones.values()]
    axes.scatter(points[:, 0], points[:, 1], s=areas, color=ZONE_FILL, edgecolors=ZONE_EDGE, linewidths=0.5, zorder=3)
    sites = [site for site in view.case.facilities if site.name in at]
    shapes = shapes_of(view.chain)
    for site in sites:
        if has_backup(view, site.name):
            axes.plot(*at[site.name], **_look("o", RING, size), zorder=4)
        shape = shapes[site.kind]
        symbol = site_symbol(view, site.name)
        layer = 4 + (site.name in view.opened)
        axes.plot(*at[site.name], **_look(shape.matplotlib, symbol, size), zorder=layer)
        if shape.letter:
            lettering: dict[str, Any] = {"ha": "center", "va": "center_baseline", "size": 0.75 * size * symbol.scale}
            axes.annotate(shape.letter, tuple(at[site.name]), **lettering, zorder=layer)

    standings = {view.standing(site.name) for site in sites}
    entries = [line_key("Zone", **_look("o", Symbol(ZONE_FILL, ZONE_EDGE)))]
    for kind, shape in shapes.items():
        name = f"{shape.character} " * bool(shape.letter) + capitalised(label(kind, 22))
        entries.append(line_key(name, **_look(shape.matplotlib, Symbol("white", MUTED))))
    entries += [line_key(name, **_look("s", symbol)) for name, symbol in STANDINGS.items() if name in standings]
    entries += [line_key("Fortified", **_look("s", FORTIFIED))] * any(s.fortified for s in view.opened.values())
    return entries + [line_key("Has backup", **_look("o", RING, 6))] * any(s.backup for s in view.opened.values())


def draw_lanes(
    axes: Axes,
    view: NetworkView,
    at: Mapping[str, Floats],
    bows: Mapping[LaneKey, float],
    per_point: Floats,
    label: Lettering,
) -> list[Entry]:
    """Coloured by carrier, or by leg where there is only one. `per_point` is a point's length along each axis."""
    lanes = sorted(view.flows, key=view.mass, reverse=True)
    courses = [course(at[lane.origin], at[lane.destination], bows[lane], per_point) for lane in lanes]

    moved: Counter[str] = Counter()
    for lane in lanes:
        moved[lane.carrier] += view.mass(lane)  # type: ignore[assignment]
    if len(moved) > 1:
        busiest = sorted((carrier for carrier, _ in moved.most_common(len(SERIES))), key=natural_order)
        palette = dict(zip(busiest, SERIES, strict=False))
        colours = [palette.get(lane.carrier, PALE) for lane in lanes]
        named = {colour: label(carrier, 22) for carrier, colour in palette.items()} | {PALE: "Other carriers"}
    else:
        keys = leg_keys(view.chain)
        colours = [keys[view.case.leg(lane)][1] for lane in lanes]
        named = {colour: label(name, 40) for name, colour in keys.values()}

    masses = np.array([view.mass(lane) for lane in lanes])
    idle = masses <= NOISE
    shares = masses / max(masses.max(initial=0), NOISE)
    thinnest, thickest = (0.25, 4) if len(lanes) > 400 else (0.5, 6)
    lines = LineCollection(
        courses,
        colors=colours,
        linewidths=thinnest + (thickest - thinnest) * shares,
        linestyles=[":" if unused else "-" for unused in idle] or "-",
        zorder=2,
    )
    if lanes:  # among many, the small ones fade so that the main ones can be followed
        lines.set_alpha(np.clip(0.15 + 3 * shares, 0.75 * (len(lanes) <= 100), 0.75))
    axes.add_collection(lines, autolim=False)
    entries = [line_key(text, color=colour, linewidth=3) for colour, text in named.items() if colour in colours]
    return entries + [line_key("Lane with no flow", color=MUTED, linestyle=":", linewidth=1)] * bool(idle.any())


def _look(marker: str, symbol: Symbol, size: float = 8) -> dict[str, Any]:
    return {
        "marker": marker,
        "markersize": size * symbol.scale,
        "markerfacecolor": symbol.fill,
        "markeredgecolor": symbol.edge,
        "markeredgewidth": symbol.edge_width * size / 12,
        "linestyle": "",
    }
