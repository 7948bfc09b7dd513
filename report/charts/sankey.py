"""A Sankey diagram that runs down the page, so that it holds any number of steps and every label is level.

Each step is a bar. What bypasses it runs down its left, and what ends there turns off to the right. All lengths are
inches, and y grows downwards.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .style import INK, MUTED, WIDTH, ReportFigure, new_figure

CARRIED = "#9dbfdc"
LEFT = 2.4
"""Where the bands start, right of the steps' names."""
RIGHT = 4.4
"""Where the branches end, left of their labels."""
WIDEST = 1.7
BAR = 0.08
LINE = 0.165
"""The height of a line of text."""
GAP = 0.1
BEND = 0.26
"""The height over which bands move sideways."""


class SankeyBranch(NamedTuple):
    """An amount that leaves the diagram at a step, or joins it there."""

    label: str
    amount: float
    colour: str


class SankeyStep(NamedTuple):
    """What reaches it and what is `added` must equal what goes `onward` and what `leaves`."""

    name: str
    notes: Sequence[str]
    onward: dict[int, float]
    """The amount that goes to each later step, by that step's number."""
    leaves: Sequence[SankeyBranch]
    added: SankeyBranch | None = None

    @property
    def amount(self) -> float:
        return sum(self.onward.values()) + sum(branch.amount for branch in self.leaves)


def sankey(title: str, steps: Sequence[SankeyStep]) -> ReportFigure:
    """It has room below for a legend. All widths are to one scale, and a hairline keeps the least in sight."""
    figure, axes = new_figure(title, 1.0)
    passing = [sum(_bound_for(steps[:i], later) for later in range(i + 1, len(steps))) for i in range(len(steps))]
    scale = WIDEST / max(step.amount + others for step, others in zip(steps, passing, strict=True))
    top = 0.0
    bands: list[tuple[int, float, float, float]] = []  # the step that each is bound for, its left, width and top
    for number, step in enumerate(steps):
        top += LINE * bool(step.added)
        x = LEFT
        arrived = []
        for later in reversed(range(number, len(steps))):
            x += GAP * (later == number and x > LEFT)
            start = x
            for _, left, width, since in (band for band in bands if band[0] == later):
                _band(axes, left, x, width, since, top)
                x += width
            if later > number and x > start:
                arrived.append((later, start, x - start, top))
        bands = arrived
        if step.added:
            _joining(axes, step.added, x, scale, top)
        axes.fill_between([start, start + scale * step.amount], top, top + BAR, color=INK, linewidth=0.8, zorder=3)
        axes.plot([0, start], [top + BAR / 2] * 2, ":", color=MUTED, linewidth=0.6)
        _write(axes, 0, top + BAR / 2, step.name, 9, fontweight="bold", bbox={"color": "white", "pad": 1})
        for line, note in enumerate(step.notes, 1):
            _write(axes, 0, top + BAR / 2 + line * LINE, note, color=MUTED)
        x = start
        for later, amount in sorted(step.onward.items(), reverse=True):
            bands.append((later, x, scale * amount, top + BAR))
            x += scale * amount
        bottom = _leaving(axes, step.leaves, start + scale * step.amount, scale, top + BAR)
        top = max(bottom + BEND * bool(bands), top + (len(step.notes) + 1.4) * LINE, top + BAR + BEND)
    axes.set(xlim=(0, WIDTH - 0.2), ylim=(top, -LINE), aspect="equal", anchor="NW")
    axes.set_axis_off()
    figure.set_figheight(top + LINE + 1.15)
    return figure


def _bound_for(steps: Sequence[SankeyStep], later: int) -> float:
    return sum(step.onward.get(later, 0.0) for step in steps)


def _band(axes: Axes, start: float, end: float, width: float, top: float, bottom: float) -> None:
    """It runs straight down from `start`, past any branches, and then moves over to `end`."""
    along = np.linspace(0, 1, 24)
    y = np.append(top, bottom - BEND * (1 - along))
    x = np.append(start, start + (end - start) * along**2 * (3 - 2 * along))
    axes.fill_betweenx(y, x, x + width, facecolor=CARRIED, edgecolor=CARRIED, alpha=0.75, linewidth=0.3)


def _leaving(axes: Axes, branches: Sequence[SankeyBranch], right: float, scale: float, top: float) -> float:
    """Each turns right below the one before it. Returns where the last one ends."""
    radius = 0.04
    turn = np.linspace(np.pi, np.pi / 2, 24)
    arc = np.column_stack([np.cos(turn), np.sin(turn)])
    y = top + radius
    for branch in branches:
        width = scale * branch.amount
        slot = max(width + 0.03, LINE)
        upper = y + (slot - width) / 2
        centre = np.array([right + radius, upper - radius])
        inner = [(right, top), *(centre + radius * arc), (RIGHT, upper)]
        outer = [(right - width, top), *(centre + (radius + width) * arc), (RIGHT, upper + width)]
        axes.fill(*np.transpose(inner + outer[::-1]), facecolor=branch.colour, edgecolor=branch.colour, linewidth=0.3)
        _write(axes, RIGHT + 0.06, y + slot / 2, branch.label)
        right -= width
        y += slot
    return y


def _joining(axes: Axes, branch: SankeyBranch, left: float, scale: float, bottom: float) -> None:
    right = left + scale * branch.amount
    axes.fill_between([left, right], bottom - LINE, bottom, color=branch.colour, linewidth=0.3)
    _write(axes, right + 0.06, bottom - LINE / 2, branch.label)


def _write(axes: Axes, x: float, y: float, text: str, size: float = 8.5, **look: Any) -> None:
    axes.text(x, y, text, va="center", size=size, **look)
