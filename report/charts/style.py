"""One look for every figure, applied without touching a notebook's own backend or style."""

import io
import textwrap
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import matplotlib.style
import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from ...network.wording import percent, short

WIDTH = 7.0
"""Inches: the text width of a printed page, and narrow enough that labels can be read on a phone."""
DPI = 180

INK, MUTED, PALE, RULE = "#1c2733", "#5b6875", "#aab4be", "#e3e7eb"
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#1f6aa5", "#e69f00", "#009e73", "#c8401b", "#b05f9c", "#56b4e9"
BROWN = "#7a5230"
SERIES = [BLUE, GREEN, PURPLE, BROWN, SKY, "#8a9a1b", RED]
LINES = [*SERIES[:-1], "#4b2e83", "#0b4f4a", "#e78ac3", "#7d7d7d", "#c9a66b", "#7bd389", "#9d8df1"]
LINES += ["#00c2c7", "#7b1e4b", "#14213d", "#4f6d12", "#d4c41a", "#2d3df0", "#b32be0"]
"""Twenty colours for legs and stages. Red and orange are kept for what is down and what is new."""

HALO = [withStroke(linewidth=2.5, foreground="white")]

Entry = tuple[Any, str]
"""A legend's symbol and its words."""

LOOK: dict[str, Any] = {
    "font.size": 10.5,
    "text.color": INK,
    "text.parse_math": False,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": PALE,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": RULE,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "legend.handlelength": 1.6,
    "legend.columnspacing": 1.4,
    "legend.handletextpad": 0.5,
    "savefig.dpi": DPI,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.1,
}

_TURN = threading.RLock()


@contextmanager
def styled(families: Sequence[str]) -> Iterator[None]:
    """Threads take turns: matplotlib has one set of settings, and each thread would put back the other's."""
    with _TURN, mpl.style.context(["default", sns.axes_style("whitegrid"), LOOK, {"font.family": list(families)}]):
        yield


class ReportFigure(Figure):
    """A figure that keeps its look wherever it is drawn, and shows in a notebook without pyplot."""

    def __init__(self, title: str, height: float) -> None:
        super().__init__(figsize=(WIDTH, height), dpi=DPI, layout="constrained")
        self.title = title
        self.suptitle(textwrap.fill(title, 66), x=0.014, ha="left", fontsize=11.5, fontweight="bold")
        self._agg = FigureCanvasAgg(self)
        self._families = list(mpl.rcParams["font.family"])

    def draw(self, renderer: Any) -> None:
        # Ticks are made while drawing, from the settings then in force.
        with styled(self._families):
            super().draw(renderer)

    def png(self) -> bytes:
        image = io.BytesIO()
        with styled(self._families):
            self._agg.print_png(image, metadata={"Software": None})  # savefig would draw twice
        return image.getvalue()

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return self.png(), {"width": round(WIDTH * 100)}


def new_figure(title: str, height: float, rows: int = 1, **layout: Any) -> tuple[ReportFigure, Any]:
    """A titled figure and its axes: one, or an array of `rows`."""
    figure = ReportFigure(title, height)
    return figure, figure.subplots(rows, **layout)


def line_key(text: str, **look: Any) -> Entry:
    return Line2D([], [], **look), text


def area_key(text: str, colour: str, alpha: float = 1) -> Entry:
    return Patch(facecolor=colour, alpha=alpha, linewidth=0), text


def legend_below(figure: Figure, entries: Sequence[Entry], columns: int = 4) -> None:
    if not entries:
        return
    # matplotlib hides a label that starts with an underscore, and a carrier's name may.
    labels = [f" {text}" if text.startswith("_") else text for _, text in entries]
    handles = [handle for handle, _ in entries]
    for count in range(min(columns, len(entries)), 0, -1):
        legend = figure.legend(handles, labels, loc="outside lower center", ncols=count)
        if count == 1 or legend.get_window_extent().width <= 0.98 * figure.bbox.width:
            return
        legend.remove()


def amounts_along(axis: Axis, ticks: int = 5, whole: bool = False) -> None:
    """Ticks such as 1.2M, with as many digits as tell them apart."""
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10], integer=whole))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, axis.get_majorticklocs())))


def shares_along(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda share, _: percent(share)))


def _tick(value: float, ticks: Any) -> str:
    largest = max(abs(ticks), default=0)
    fine = len(ticks) > 1 and abs(ticks[1] - ticks[0]) < largest / 2000
    if largest >= 1e5 and not fine:
        return short(value, 8)
    return f"{round(value, 9) + 0.0:,.12g}".replace("-", "−")


def rows_named(axes: Axes, labels: Sequence[str]) -> None:
    """Readies axes for one horizontal row a label, the first on top."""
    axes.set_yticks(range(len(labels)), labels, color=INK)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(False, axis="y")
    axes.grid(True, axis="x")
    axes.set_ylabel("")
    axes.spines["left"].set_visible(False)


def note_at(axes: Axes, x: Any, y: Any, text: str, **look: Any) -> None:
    """A label just right of a bar's end."""
    axes.annotate(
        text, (x, y), (5, 0), textcoords="offset points", va="center", fontsize=9.5, path_effects=HALO, **look
    )


def room_for_notes(axes: Axes, largest: float, least: float = 0.0, room: float = 0.3) -> None:
    left, right = 1.04 * min(least, 0), max(largest, 0)
    axes.set_xlim(left, right + room * (right - left or 1))


def whiskers(axes: Axes, at: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, upright: bool = False) -> None:
    """Intervals. One with no width, or with an end that is unknown, is left out."""
    at, low, high = (np.asarray(values, dtype=float) for values in (at, low, high))
    drawn = np.isfinite(low) & np.isfinite(high) & (high > low)
    at, low, high = at[drawn], low[drawn], high[drawn]
    middle, reach = (low + high) / 2, (high - low) / 2
    place = {"x": at, "y": middle, "yerr": reach} if upright else {"x": middle, "y": at, "xerr": reach}
    axes.errorbar(**place, fmt="none", color=colour, linewidth=1.2, capsize=2.5, zorder=3)


def missing_intervals(ends: Any) -> str:
    return "" if np.isfinite(ends).all() else " Some intervals are missing: there were too few replications."


def widen(low: float, high: float) -> tuple[float, float]:
    """A range that is not so narrow that a solver's rounding would look like a difference."""
    size = max(abs(low), abs(high))
    if high - low > max(1e-5 * size, 1e-6):
        return low, high
    return (low - 0.05 * size, high + 0.05 * size) if size > 1e-6 else (0, 1)
