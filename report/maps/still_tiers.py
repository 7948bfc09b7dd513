"""The figure of a network as four columns, for a case without coordinates."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...network.states import Floats
from ..charts.lettering import Lettering
from ..charts.style import HALO, INK, MUTED, WIDTH, ReportFigure, legend_below, new_figure
from ..views import View
from .layout import Layout
from .still_marks import draw_lanes, draw_places
from .symbols import tier_headings

MOST_NAMES = 62
"""Names that fit down one column of a page."""
SPACING = 0.15
"""Inches between names."""


def draw_tiers(view: View, layout: Layout, title: str, label: Lettering) -> ReportFigure:
    columns, at = layout.columns, layout.at
    longest = max(len(columns[0]), 2 * max(map(len, columns[1:])))
    height = max(2.4 if longest > 2 else 1.3, SPACING * min(longest, MOST_NAMES))
    figure, axes = new_figure(title, height + 1.9)
    room = [72 * height / max(len(column), 1) for column in columns]
    lanes = draw_lanes(axes, view, at, layout.bows(view.flows), np.array([4 / WIDTH, 1 / height]) / 72, label)
    places = draw_places(axes, view, at, float(np.clip(min(room[1:]) / 2, 4, 10)), min(11, room[0]))
    for x, (column, text) in enumerate(zip(columns, tier_headings(view), strict=True)):
        axes.text(x, 1.015, text, ha="center", va="bottom", color=MUTED, fontsize=10)
        for name in column if len(column) <= MOST_NAMES else ():
            _name(axes, label(name, 18), at[name], room[x], INK if name in view.opened else MUTED)
    axes.set(xlim=(-0.25, 3.25), ylim=(-0.01, 1.01))
    axes.set_axis_off()
    legend_below(figure, places + lanes)
    return figure


def _name(axes: Axes, text: str, point: Floats, room: float, colour: str) -> None:
    """Names go outside the outer columns, and above the symbols of the inner ones where there is room."""
    offset, across, down = {0: ((-9, 0), "right", "center"), 3: ((13, 0), "left", "center")}.get(
        int(point[0]), ((0, 11), "center", "bottom") if room > 48 else ((11, 0), "left", "center")
    )
    look: dict[str, Any] = {"fontsize": np.clip(room - 2, 7.5, 9.5), "color": colour, "path_effects": HALO, "zorder": 6}
    axes.annotate(text, tuple(point), offset, textcoords="offset points", ha=across, va=down, **look)
