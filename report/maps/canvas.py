"""The explorer's Bokeh plots. Their named sources start empty, and explorer.js fills them."""

from typing import Any

import numpy as np
from bokeh import models
from bokeh.embed import json_item
from bokeh.models.annotations.geometry import BoxAnnotation, Span
from bokeh.plotting import figure
from bokeh.resources import Resources

from ..charts.style import BLUE, INK, MUTED, ORANGE, PALE, RULE
from .basemap import WATER, base_map
from .placement import Placement

CHANGED = "#f23fb0"
FONT = "system-ui, sans-serif"


def bokeh_script() -> str:
    """BokehJS, as installed."""
    return str(Resources(mode="inline", components=["bokeh"]).js_raw[0])


def network_plot(placement: Placement) -> Any:
    """Columns move and zoom only up and down, so that they all stay in sight."""
    ways: Any = "height" if placement.tiers and not placement.in_rows else "both"
    zoom = models.WheelZoomTool(dimensions=ways, maintain_focus=False, modifiers="ctrl")  # alone, it scrolls the page
    plot = figure(
        x_range=models.Range1d(),
        y_range=models.Range1d(),
        tools=[models.PanTool(dimensions=ways), zoom],
        active_scroll=zoom,
        toolbar_location=None,
        sizing_mode="stretch_both",
        min_border=0,
        outline_line_color=None,
        context_menu=None,
        lod_threshold=None,
        name="network",
    )
    plot.axis.visible = plot.grid.visible = False
    if not placement.tiers:
        _background(plot, placement)

    def source(name: str, columns: str) -> Any:
        return models.ColumnDataSource({column: [] for column in columns.split()}, name=name)

    ends: dict[str, Any] = {end: end for end in ("x0", "y0", "x1", "y1", "cx", "cy")}
    lanes = source("lanes", f"{' '.join(ends)} colour width alpha dash glow")
    plot.quadratic(**ends, line_color=CHANGED, line_width="glow", line_alpha=0.3, source=lanes)
    plot.quadratic(**ends, line_color="colour", line_width="width", line_alpha="alpha", line_dash="dash", source=lanes)

    places = source("places", "x y name told marker size fill edge edge_width ring glow chosen waiting reach letter")
    layers: list[dict[str, Any]] = [
        {"size": "glow", "fill_color": CHANGED, "fill_alpha": 0.35, "line_color": None},
        {"size": "waiting", "fill_color": "#e8590c", "fill_alpha": 0.25, "line_color": "#e8590c", "line_alpha": 0.6},
        {"size": "ring", "fill_color": None, "line_color": INK},
        {"size": "size", "marker": "marker", "fill_color": "fill", "line_color": "edge", "line_width": "edge_width"},
        {"size": "chosen", "fill_color": None, "line_color": BLUE, "line_width": 3},
        {"size": "reach", "alpha": 0},  # a small symbol is as easy to hit as a large one
    ]
    for look in layers:
        drawn = plot.scatter("x", "y", source=places, **look)
    plot.add_tools(models.HoverTool(renderers=[drawn], tooltips="<b>@name</b><br>@told"))
    inside: dict[str, Any] = {"text_align": "center", "text_baseline": "middle", "text_font_size": "10px"}
    plot.text("x", "y", "letter", text_font={"value": FONT}, text_color=INK, source=places, **inside)

    names = source("names", "x y text offset align colour")
    lettering: dict[str, Any] = {"text_font": {"value": FONT}, "text_font_size": "12px", "text_baseline": "middle"}
    lettering |= {"background_fill_color": "white", "background_fill_alpha": 0.7, "border_radius": 3, "padding": 1}
    plot.text("x", "y", "text", x_offset="offset", text_align="align", text_color="colour", source=names, **lettering)
    return json_item(plot)


def timeline_plot(timeline: Any, events: Any) -> Any:
    """A drill's backlog beside its baseline's, with a mark at the day that is shown."""
    plot = figure(
        x_range=models.Range1d(start=0, end=max(len(timeline) - 1, 1)),
        height=130,
        y_axis_label="Waiting in zones",
        sizing_mode="stretch_width",
        context_menu=None,
        tools=[],
        toolbar_location=None,
    )
    for event in events.itertuples():
        span = {"left": event.start_day - 0.5, "right": event.last_day + 0.5}
        plot.add_layout(BoxAnnotation(**span, fill_color=ORANGE, fill_alpha=0.2, line_color=None))
    for column, colour in (("baseline_backlog", PALE), ("backlog", BLUE)):
        plot.line(timeline["day"].to_numpy(), timeline[column].to_numpy(), color=colour, line_width=1.5)
    plot.add_layout(Span(location=0, dimension="height", line_color=INK, line_width=2, name="today"))
    plot.yaxis.formatter = models.NumeralTickFormatter(format="0,0.[00]")
    plot.yaxis.axis_label_text_font_style, plot.yaxis.axis_label_text_font_size = "normal", "11px"
    plot.yaxis.ticker = models.BasicTicker(desired_num_ticks=3)
    plot.grid.grid_line_color, plot.outline_line_color, plot.axis.minor_tick_line_color = RULE, None, None
    plot.axis.axis_line_color, plot.axis.major_tick_line_color, plot.axis.major_label_text_color = PALE, PALE, MUTED
    return json_item(plot)


def _background(plot: Any, placement: Placement) -> None:
    """Cut wide enough to fill any window, with room to pan."""
    reach = (1.7 * placement.extent.max() * np.array([1 / placement.squeeze, 0.75])).clip(max=[200, 180])
    low, high = placement.middle - reach, placement.middle + reach
    plot.background_fill_color = "#f1f3f5"
    plot.quad(left=low[0], bottom=low[1], right=high[0], top=high[1], color=WATER)
    for layer, points in base_map(low, high):
        x, y = points.astype(np.float32).T
        if layer.width:
            plot.line(x, y, color=layer.colour, line_width=layer.width)
        else:
            plot.patch(x, y, color=layer.colour, line_color=None)
