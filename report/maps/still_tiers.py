"""The figure of a network tier by tier, for a case without coordinates."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..charts.lettering import Lettering
from ..charts.style import HALO, INK, MUTED, WIDTH, ReportFigure, legend_below, new_figure
from ..views import NetworkView
from .placement import Placement
from .still_marks import draw_lanes, draw_places, room_for_key
from .symbols import tier_headings

MOST_NAMES = 62
"""Names that fit down one column of a page."""
SPACING = 0.15
"""Inches between names."""
ROW_HEIGHT = 0.46
ROW_WIDTH = 5.0
"""Inches, about: the figure less the headings."""


def draw_tiers(view: NetworkView, placement: Placement, title: str, label: Lettering) -> ReportFigure:
    tiers = placement.tiers
    if placement.in_rows:
        height = ROW_HEIGHT * len(tiers)
        per_point = 1 / np.array([ROW_WIDTH, height]) / 72
    else:
        longest = max(len(tiers[0]), 2 * max(map(len, tiers[1:])))
        height = max(2.4 if longest > 2 else 1.3, SPACING * min(longest, MOST_NAMES))
        per_point = np.array([len(tiers) / WIDTH, 1 / height]) / 72
    figure, axes = new_figure(title, height + 1.9 + room_for_key(view))
    room = [72 * (ROW_WIDTH if placement.in_rows else height) / max(len(tier), 1) for tier in tiers]
    lanes = draw_lanes(axes, view, placement.at, placement.bows(view.flows, per_point), per_point, label)
    size = float(np.clip(min(room[1:]) / 2, 4, 10))
    places = draw_places(axes, view, placement.at, size, min(11, room[0]), label)
    (_name_rows if placement.in_rows else _name_columns)(axes, view, placement, room, label)
    axes.set_axis_off()
    legend_below(figure, places + lanes)
    return figure


def _name_columns(axes: Axes, view: NetworkView, placement: Placement, room: list[float], label: Lettering) -> None:
    """Names go outside the outer columns, and above the symbols of the inner ones where there is room.

    `room` holds the points between the places of each tier.
    """
    last = len(placement.tiers) - 1
    letters = min(65 // last, 18)
    for x, (tier, (kind, count)) in enumerate(zip(placement.tiers, tier_headings(view), strict=True)):
        heading = f"{label(kind, letters)}\n{count}"
        axes.text(x, 1.015, heading, ha="center", va="bottom", color=MUTED, fontsize=10 if last < 4 else 8.5)
        inner = ((0, 11), "center", "bottom") if room[x] > 48 else ((11, 0), "left", "center")
        side = {0: ((-9, 0), "right", "center"), last: ((13, 0), "left", "center")}.get(x, inner)
        size = float(np.clip(room[x] - 2, 7.5, 9.5 if last < 4 else 8.5))
        for name in tier if len(tier) <= MOST_NAMES else ():
            _name(axes, label(name, letters), placement.at[name], side, size, name in view.opened)
    axes.set(xlim=(-0.25, last + 0.25), ylim=(-0.01, 1.01))


def _name_rows(axes: Axes, view: NetworkView, placement: Placement, room: list[float], label: Lettering) -> None:
    """Names go right of their symbols, in the rows that have room for five letters or more."""
    for y, (tier, (kind, count)) in enumerate(zip(placement.tiers, tier_headings(view), strict=True)):
        level = 1 - (y + 0.5) / len(placement.tiers)
        axes.text(-0.03, level, f"{label(kind, 20)}\n{count}", ha="right", va="center", color=MUTED, fontsize=8.5)
        letters = min(int(room[y] - 26) // 6, 22)
        for name in tier if letters >= 5 else ():
            _name(axes, label(name, letters), placement.at[name], ((11, 0), "left", "center"), 8, name in view.opened)
    axes.set(xlim=(-0.02, 1.02), ylim=(0, 1))


def _name(axes: Axes, text: str, point: Any, side: tuple[Any, str, str], size: float, is_open: bool) -> None:
    offset, across, down = side
    look: dict[str, Any] = {"fontsize": size, "color": INK if is_open else MUTED, "path_effects": HALO, "zorder": 6}
    axes.annotate(text, tuple(point), offset, textcoords="offset points", ha=across, va=down, **look)
