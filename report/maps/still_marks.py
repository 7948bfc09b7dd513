"""Drawing sites and lanes in a figure, for the map and the tier diagram."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ...network.case import LaneKey
from ...network.names import natural_order
from ...network.paper_chain import Kind
from ...network.states import Floats
from ...network.wording import NOISE, heading
from ..charts.lettering import Lettering
from ..charts.style import INK, MUTED, PALE, SERIES, Entry, line_key
from ..views import View
from .symbols import (
    FORTIFIED,
    LEG_COLOURS,
    LEG_WORDS,
    SHAPES,
    STANDINGS,
    ZONE_EDGE,
    ZONE_FILL,
    Symbol,
    has_backup,
    site_symbol,
    zone_sizes,
)

MARKERS = {"square": "s", "diamond": "d", "triangle": "^"}
RING = Symbol("none", INK, 1.9)


def draw_places(axes: Axes, view: View, at: Mapping[str, Floats], size: float, zone_size: float) -> list[Entry]:
    """Returns the legend's entries for what was drawn."""
    zones = zone_sizes(view, zone_size, max((zone.batteries for zone in view.case.zones), default=0))
    points = np.array([at[name] for name in zones]).reshape(-1, 2)
    areas = [diameter**2 for diameter in zones.values()]
    axes.scatter(points[:, 0], points[:, 1], s=areas, color=ZONE_FILL, edgecolors=ZONE_EDGE, linewidths=0.5, zorder=3)
    sites = [site for site in view.case.facilities if site.name in at]
    for site in sites:
        if has_backup(view, site.name):
            axes.plot(*at[site.name], **_look("o", RING, size), zorder=4)
        look = _look(MARKERS[SHAPES[site.kind]], site_symbol(view, site.name), size)
        axes.plot(*at[site.name], **look, zorder=4 + (site.name in view.opened))

    standings = {view.standing(site.name) for site in sites}
    entries = [line_key("Zone", **_look("o", Symbol(ZONE_FILL, ZONE_EDGE)))]
    entries += [line_key(heading(kind), **_look(MARKERS[SHAPES[kind]], Symbol("white", MUTED))) for kind in Kind]
    entries += [line_key(name, **_look("s", symbol)) for name, symbol in STANDINGS.items() if name in standings]
    entries += [line_key("Fortified", **_look("s", FORTIFIED))] * any(s.fortified for s in view.opened.values())
    return entries + [line_key("Has backup", **_look("o", RING, 6))] * any(s.backup for s in view.opened.values())


def draw_lanes(
    axes: Axes, view: View, at: Mapping[str, Floats], bows: Mapping[LaneKey, float], per_point: Floats, label: Lettering
) -> list[Entry]:
    """Coloured by carrier, or by leg where there is only one. `per_point` is a point's length along each axis."""
    lanes = sorted(view.flows, key=view.packs, reverse=True)
    along = np.linspace(0, 1, 16)[:, None]
    courses = []
    for lane in lanes:
        start, step = at[lane.origin], at[lane.destination] - at[lane.origin]
        across = (step / per_point)[::-1] * [-1, 1] * per_point
        courses.append(start + step * along + 2 * across * bows[lane] * along * (1 - along))

    moved: Counter[str] = Counter()
    for lane in lanes:
        moved[lane.carrier] += view.packs(lane)  # type: ignore[assignment]
    if len(moved) > 1:
        busiest = sorted((carrier for carrier, _ in moved.most_common(len(SERIES))), key=natural_order)
        palette = dict(zip(busiest, SERIES, strict=False))
        colours = [palette.get(lane.carrier, PALE) for lane in lanes]
        named = {colour: label(carrier, 22) for carrier, colour in palette.items()} | {PALE: "Other carriers"}
    else:
        colours = [LEG_COLOURS[view.case.leg(lane)] for lane in lanes]
        named = {colour: heading(LEG_WORDS[leg]) for leg, colour in LEG_COLOURS.items()}

    packs = np.array([view.packs(lane) for lane in lanes])
    idle = packs <= NOISE
    shares = packs / max(packs.max(initial=0), NOISE)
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
