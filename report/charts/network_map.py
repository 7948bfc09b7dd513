"""The network by longitude and latitude. There is no base map, so nothing is fetched."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Bbox

from ...network.case import Facility, LaneKey, Zone
from ...network.processes import Kind
from ..flows import NetworkFlows, position
from .lettering import Lettering
from .network_marks import SHAPES, Points, draw_lanes, draw_sites, draw_zones, symbol
from .style import HALO, INK, MUTED, PALE, ReportFigure, legend_below, line_key, new_figure

MAP_WIDTH = 6.3
"""Inches, about: the figure less the latitude labels."""
MOST_NAMES = 120
DIRECTIONS = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)]


def can_be_mapped(network: NetworkFlows) -> bool:
    case = network.case
    places: list[Zone | Facility] = [*case.zones, *(case.facility(site.name) for site in network.design.facilities)]
    points = {position(place) for place in places}
    return None not in points and len(points) > 1


def draw_map(network: NetworkFlows, title: str, label: Lettering) -> ReportFigure:
    case = network.case
    at = _positions([*case.zones, *case.facilities])
    middle, span, height = _frame(np.array(list(at.values())))
    figure, axes = new_figure(title, height + 1.45)
    _graticule(axes, middle, span, height)
    per_point = span / np.array([MAP_WIDTH, height]) / 72
    opened = [site.name for site in network.design.facilities]
    size = 9 if len(opened) <= 30 else 6
    _fan_out(at, opened, per_point, 1.9 * size)

    def course(lane: LaneKey, side: float) -> Points:
        start, end = at[lane.origin], at[lane.destination]
        along = np.linspace(0, 1, 20)[:, None]
        across = ((end - start) / per_point)[::-1] * [-1, 1] * per_point
        return start + (end - start) * along + across * (0.07 + 0.06 * side) * np.sin(np.pi * along)

    carriers = draw_lanes(axes, network, course, label)
    zones = draw_zones(axes, network, at, 17 if len(case.zones) <= 60 else 7)
    states = draw_sites(axes, network, at, size)
    kinds = [line_key("Zone", **symbol("o", PALE, edge=MUTED))]
    kinds += [line_key(kind.capitalize(), **symbol(SHAPES[kind], PALE, 7)) for kind in Kind]
    unopened = [at[site.name] for site in case.facilities if site.name in at and site.name not in opened]
    if unopened:
        cross = symbol("x", MUTED, 4, MUTED)
        axes.plot(*np.array(unopened).T, **cross, zorder=3)
        states.append(line_key("Not opened", **cross))
    legend_below(figure, kinds + states + carriers)
    radius = dict.fromkeys(opened, 0.9 * size) | dict(sorted(zones.items(), key=lambda zone: -zone[1]))
    _name_places(axes, at, radius, opened, label)
    return figure


def _positions(places: list[Zone | Facility]) -> dict[str, Points]:
    at = {place.name: np.array(point, dtype=float) for place in places if (point := position(place))}
    longitudes = np.array([point[0] for point in at.values()])
    if np.ptp(longitudes % 360) < np.ptp(longitudes) - 1e-6:  # the network straddles the 180th meridian
        for spot in at.values():
            spot[0] %= 360
    return at


def _frame(points: Points) -> tuple[Points, Points, float]:
    """The map's middle, its span in degrees and its height in inches, with a km the same length both ways."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    squeeze = max(math.cos(math.radians(middle[1])), 0.1)
    wide, tall = np.maximum(np.ptp(points, axis=0) * [squeeze, 1], 1e-3) * [1.2, 1.12]
    height = float(np.clip(MAP_WIDTH * tall / wide, 3, 6.8))
    per_inch = max(wide / MAP_WIDTH, tall / height)
    return middle, np.array([per_inch * MAP_WIDTH / squeeze, per_inch * height]), height


def _graticule(axes: Axes, middle: Points, span: Points, height: float) -> None:
    low, high = middle - span / 2, middle + span / 2
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), facecolor="#f8fafb")
    axes.set_box_aspect(height / MAP_WIDTH)
    axes.spines[:].set_visible(False)
    axes.tick_params(labelsize=9)
    for axis, sides in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _, sides=sides: _degrees(value, sides)))


def _degrees(value: float, sides: str) -> str:
    value = round((float(value) + 180) % 360 - 180, 6)
    return f"{abs(value):.8g}°{sides[value < 0]}"


def _fan_out(at: dict[str, Points], names: list[str], per_point: Points, apart: float) -> None:
    """Moves facilities that would hide each other, as those in one city do, until they are `apart` points apart."""
    if not names:
        return
    turn = 2.4 * np.arange(len(names))  # the golden angle, so that no two start on one spot
    points = np.array([at[name] / per_point for name in names]) + 0.01 * np.column_stack([np.cos(turn), np.sin(turn)])
    for _ in range(30):
        between = points[:, None] - points[None]
        distance = np.linalg.norm(between, axis=2, keepdims=True)
        points += (between / np.maximum(distance, 1e-9) * np.maximum(apart - distance, 0)).sum(axis=1) * 0.3
    at.update(zip(names, points * per_point, strict=True))


def _name_places(
    axes: Axes, at: dict[str, Points], radius: dict[str, float], sites: list[str], label: Lettering
) -> None:
    """Puts each name beside its symbol, in the order of `radius`.

    A name with no free side is left out: set further off, it would seem to be a neighbour's.
    """
    figure = axes.figure
    assert isinstance(figure, ReportFigure)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    symbols = {}
    for name, points in radius.items():
        reach = 0.8 * points * figure.dpi / 72
        centre = axes.transData.transform(at[name])
        symbols[name] = Bbox([centre - reach, centre + reach])
    taken = [symbols[name] for name in sites]
    for name in list(radius) if len(radius) <= MOST_NAMES else sites[:MOST_NAMES]:
        look: dict[str, Any] = (
            {"fontsize": min(radius[name] + 1, 9), "color": INK} if name in sites else {"fontsize": 8, "color": MUTED}
        )
        text = axes.annotate(
            label(name, 26), tuple(at[name]), (0, 0), textcoords="offset points", path_effects=HALO, zorder=6, **look
        )
        free = []
        for side in DIRECTIONS:
            box = _put(text, side, radius[name])
            if not box.count_overlaps(taken) and axes.bbox.count_contains(box.corners()) == 4:
                free.append((box.count_overlaps(list(symbols.values())), side))
        if free:
            taken.append(_put(text, min(free, key=lambda choice: choice[0])[1], radius[name]).padded(2))
        else:
            text.remove()


def _put(text: Annotation, side: tuple[int, int], radius: float) -> Bbox:
    right, up = side
    away = (radius + 1.5) * (0.8 if right and up else 1)
    text.set_position((right * away, up * away))
    text.set(ha=["center", "left", "right"][right], va=["center", "bottom", "top"][up])
    return text.get_window_extent()
