"""The network as four columns, for a case without coordinates."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...network.case import LaneKey
from ...network.processes import Kind
from ..flows import NetworkFlows
from .lettering import Lettering
from .network_marks import Points, draw_lanes, draw_sites, draw_zones
from .style import HALO, INK, MUTED, ReportFigure, legend_below, new_figure

MOST_NAMES = 62
"""Names that fit down one column of a page."""
SPACING = 0.15
"""Inches between names."""


def draw_tiers(network: NetworkFlows, title: str, label: Lettering) -> ReportFigure:
    columns = _untangled(network)
    longest = max(len(columns[0]), 2 * max(map(len, columns[1:])))
    height = max(2.4 if longest > 2 else 1.3, SPACING * min(longest, MOST_NAMES))
    figure, axes = new_figure(title, height + 1.5)
    at = {name: np.array([x, _level(i, column)]) for x, column in enumerate(columns) for i, name in enumerate(column)}

    def course(lane: LaneKey, side: float) -> Points:
        start, end = at[lane.origin], at[lane.destination]
        along = np.linspace(0, 1, 32)
        eased = along**2 * (3 - 2 * along)
        # A lane that skips remanufacturing sags, or it could seem to call at a plant that lies in its way.
        bow = (0.09 * side + 0.25 * (end[0] - start[0] > 1)) / height * np.sin(np.pi * along)
        return np.column_stack([start[0] + (end[0] - start[0]) * along, start[1] + (end[1] - start[1]) * eased + bow])

    room = [72 * height / max(len(column), 1) for column in columns]
    carriers = draw_lanes(axes, network, course, label)
    draw_zones(axes, network, at, min(11, room[0]))
    states = draw_sites(axes, network, at, float(np.clip(min(room[1:]) / 2, 4, 10)))
    for x, column in enumerate(columns):
        for name in column if len(column) <= MOST_NAMES else ():
            _name(axes, label(name, 18), at[name], x, room[x])
    _headings(axes, network, columns)
    if not network.design.facilities:
        axes.text(2, 0.5, "No facility is open, so nothing is collected.", ha="center", color=MUTED)
    axes.set(xlim=(-0.25, 3.25), ylim=(1.01, -0.01))
    axes.set_axis_off()
    legend_below(figure, states + carriers)
    return figure


def _level(i: int, column: list[str]) -> float:
    return (i + 0.5) / len(column)


def _untangled(network: NetworkFlows) -> list[list[str]]:
    """Each column, ordered so that a place lies level with the places it trades with."""
    case = network.case
    opened = [case.facility(site.name) for site in network.design.facilities]
    columns = [[zone.name for zone in case.zones], *([s.name for s in opened if s.kind is kind] for kind in Kind)]
    level = {name: _level(i, column) for column in columns for i, name in enumerate(column)}
    partners = defaultdict(list)
    for lane in network.design.lanes:
        if lane.origin in level and lane.destination in level:
            weight = network.packs(lane) + 1e-6
            partners[lane.origin].append((lane.destination, weight))
            partners[lane.destination].append((lane.origin, weight))

    def pull(name: str) -> float:
        total = sum(weight for _, weight in partners[name])
        return sum(level[other] * weight for other, weight in partners[name]) / total if total else level[name]

    for column in columns * 6:
        column.sort(key=pull)
        level.update({name: _level(i, column) for i, name in enumerate(column)})
    return columns


def _name(axes: Axes, text: str, point: Points, column: int, room: float) -> None:
    """Names go outside the outer columns, and above the symbols of the inner ones where there is room."""
    offset, across, down = {0: ((-9, 0), "right", "center"), 3: ((13, 0), "left", "center")}.get(
        column, ((0, 11), "center", "bottom") if room > 48 else ((11, 0), "left", "center")
    )
    size = float(np.clip(room - 2, 7.5, 9.5 if column == 0 else 10))
    look: dict[str, Any] = {"fontsize": size, "color": MUTED if column == 0 else INK, "path_effects": HALO, "zorder": 6}
    axes.annotate(text, tuple(point), offset, textcoords="offset points", ha=across, va=down, **look)


def _headings(axes: Axes, network: NetworkFlows, columns: list[list[str]]) -> None:
    headings = [f"Zones\n{len(columns[0])}"]
    for kind, column in zip(Kind, columns[1:], strict=True):
        sites = sum(site.kind is kind for site in network.case.facilities)
        headings.append(f"{kind.capitalize()}\n{len(column)} of {sites} open")
    for x, text in enumerate(headings):
        axes.text(x, -0.015, text, ha="center", va="bottom", color=MUTED, fontsize=10)
