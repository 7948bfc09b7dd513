"""The figure of a network on the base map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...network.states import Floats
from ..charts.lettering import Lettering
from ..charts.style import HALO, INK, MUTED, ReportFigure, legend_below, new_figure
from ..views import NetworkView
from .basemap import CREDIT, WATER, base_map
from .placement import Placement, fanned_out
from .still_marks import draw_lanes, draw_places, room_for_key
from .symbols import site_symbol, zone_sizes

MAP_WIDTH = 6.3
"""Inches, about: the figure less the latitude labels."""
MOST_NAMES = 120
DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
CORNERS = np.array([[-1], [1]])


def draw_map(view: NetworkView, placement: Placement, title: str, label: Lettering) -> ReportFigure:
    wide, tall = placement.extent * [1.2, 1.15]
    height = float(np.clip(MAP_WIDTH * tall / wide, 3, 6.8))
    per_inch = max(wide / MAP_WIDTH, tall / height) / np.array([placement.squeeze, 1])
    figure, axes = new_figure(title, height + 1.6 + room_for_key(view))
    reach = per_inch * [MAP_WIDTH, height] / 2
    _background(axes, placement.middle - reach, placement.middle + reach)
    axes.set_box_aspect(height / MAP_WIDTH)

    size = 9 if len(view.opened) <= 30 else 6.5
    zone_size = 17 if len(view.case.zones) <= 60 else 7
    sites = [site.name for site in view.case.facilities if site.name in placement.at]
    radius = {name: 0.85 * size * site_symbol(view, name).scale for name in sites}
    per_point = per_inch / 72
    points = np.array([placement.at[name] for name in sites]).reshape(-1, 2)
    moves = fanned_out(points / per_point, np.array(list(radius.values())))
    at = placement.at | dict(zip(sites, points + moves * per_point, strict=True))
    lanes = draw_lanes(axes, view, at, placement.bows(view.flows, per_point), per_point, label)
    legend_below(figure, draw_places(axes, view, at, size, zone_size, label) + lanes)
    zones = zone_sizes(view, zone_size / 2)
    named = {name: radius[name] for name in view.opened} | dict(sorted(zones.items(), key=lambda zone: -zone[1]))
    _name_places(axes, at, named, list(view.opened), label)
    return figure


def _background(axes: Axes, low: Floats, high: Floats) -> None:
    for layer, points in base_map(low, high):
        if layer.width:
            axes.plot(*points.T, color=layer.colour, linewidth=0.7 * layer.width, zorder=1)
        else:
            rings = [ring[~np.isnan(ring[:, 0])] for ring in np.split(points, np.flatnonzero(np.isnan(points[:, 0])))]
            axes.add_collection(PolyCollection(rings, facecolors=layer.colour, linewidths=0, zorder=1))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), facecolor=WATER)
    axes.annotate(CREDIT, (1, 0), (0, -24), xycoords=axes.transAxes, textcoords="offset points", ha="right", size=7)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    axes.tick_params(labelsize=9)
    for axis, sides in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _, sides=sides: _degrees(value, sides)))


def _degrees(value: float, sides: str) -> str:
    value = round((float(value) + 180) % 360 - 180, 6)
    return f"{abs(value):.8g}°{sides[value < 0]}"


def _name_places(
    axes: Axes, at: dict[str, Floats], radius: dict[str, float], sites: list[str], label: Lettering
) -> None:
    """Puts each name beside its symbol, in the order of `radius`.

    A name with no free side is left out: set further off, it would seem to be a neighbour's.
    """
    figure = axes.figure
    assert isinstance(figure, ReportFigure)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    pixels = figure.dpi / 72
    centres = {name: axes.transData.transform(at[name]) for name in radius}
    symbols = {name: np.ravel(centres[name] + 0.8 * pixels * radius[name] * CORNERS) for name in radius}
    taken, everything = [symbols[name] for name in sites], list(symbols.values())
    for name in list(radius) if len(radius) <= MOST_NAMES else sites[:MOST_NAMES]:
        look: dict[str, Any] = {"ha": "center", "va": "center", "path_effects": HALO, "zorder": 6}
        look |= {"size": min(radius[name] + 1.5, 9), "color": INK} if name in sites else {"size": 7, "color": MUTED}
        text = axes.annotate(label(name, 26), tuple(at[name]), (0, 0), textcoords="offset points", **look)
        half = np.array(text.get_window_extent().size) / 2
        free = []
        for side in DIRECTIONS:
            offset = side * (half + pixels * (radius[name] + 1.5) * (0.8 if side.all() else 1))
            box = np.ravel(centres[name] + offset + half * CORNERS)
            if not _overlaps(box, taken) and axes.bbox.count_contains(box.reshape(2, 2)) == 2:
                free.append((_overlaps(box, everything), offset, box))
        if free:
            _, offset, box = min(free, key=lambda choice: choice[0])
            text.set_position(tuple(offset / pixels))
            taken.append(box + 2 * CORNERS.repeat(2))
        else:
            text.remove()


def _overlaps(box: Floats, others: list[Floats]) -> int:
    """A box is its left, bottom, right and top."""
    boxes = np.reshape(others, (-1, 4))
    return int(((boxes[:, :2] < box[2:]) & (boxes[:, 2:] > box[:2])).all(axis=1).sum())
