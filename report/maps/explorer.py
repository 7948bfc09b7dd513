"""The data behind the page's explorer. All that can be decided beforehand is decided here, and not in its script."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...network.case import LaneKey
from ...network.names import natural_order
from ...network.paper_chain import FLOW_UNITS, Kind, Leg
from ...network.wording import NOISE, heading
from ..contents import Explorer
from ..views import View
from .basemap import CREDIT
from .canvas import network_plot, timeline_plot
from .details import decision, details
from .layout import Layout, fanned_out, lay_out
from .playback import days_of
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
    tier_headings,
    zone_sizes,
)

FEW_LANES = 40
"""Up to this many, every lane in everyday use is a main one."""
MOST_MAIN = 25
MAIN_SHARE = 0.85
"""A leg's main lanes are its largest, up to this share of its flow and no more than MOST_MAIN."""
FEW_PLACES = 120
"""Up to this many, each one's busiest lanes in and out are main ones too, so that none seems to be cut off."""
MARKER_SCALES = {"square": 1.0, "diamond": 1.5, "triangle": 1.2}


def explorer_data(explorer: Explorer) -> dict[str, Any]:
    """Places and lanes are numbered, and each view has a list over them for each thing that it shows."""
    views = [view for years in explorer.designs.values() for view in years]
    layout, case = lay_out(views), views[0].case
    names = [*(zone.name for zone in case.zones), *case.facility_index]
    place_number = {name: i for i, name in enumerate(names)}
    lanes = sorted({lane for view in views for lane in view.flows}, key=case.lane_index.__getitem__)
    bows, legs = layout.bows(lanes), list(Leg)
    carriers = sorted({lane.carrier for lane in lanes}, key=natural_order)
    sizes = _sizes(views[0], layout)
    most_batteries = max((zone.batteries for view in views for zone in view.case.zones), default=0)
    shown = [[_view(view, lanes, sizes, most_batteries) for view in years] for years in explorer.designs.values()]
    moves = _moves(names, layout, len(case.zones), [view for years in shown for view in years])
    standings = {view.standing(site.name) for view in views for site in case.facilities}
    data = {
        "plot": network_plot(layout),
        "frame": _frame(layout),
        "slight": 0 < max(map(len, layout.columns), default=0) <= 10,
        "places": [
            {
                "name": name,
                "kind": "Zone" if i < len(case.zones) else heading(case.facility(name).kind),
                "marker": "circle" if i < len(case.zones) else SHAPES[case.facility(name).kind],
                "at": layout.at[name].tolist() if name in layout.at else None,
                "move": moves[i],
                "facts": explorer.facts.get(name, []),
            }
            for i, name in enumerate(names)
        ],
        "lanes": [
            {
                "from": place_number[lane.origin],
                "to": place_number[lane.destination],
                "carrier": carriers.index(lane.carrier),
                "leg": legs.index(case.leg(lane)),
                "bow": round(bows[lane], 3),
            }
            for lane in lanes
        ],
        "legs": [
            {"name": heading(LEG_WORDS[leg]), "colour": LEG_COLOURS[leg], "unit": FLOW_UNITS[leg]}
            | {"per_pack": views[0].units_per_pack[leg]}
            for leg in legs
        ],
        "carriers": carriers,
        "designs": list(explorer.designs),
        "design": list(explorer.designs).index(explorer.shown),
        "years": [view.year for view in explorer.designs[explorer.shown]],
        "views": shown,
        "most_packs": max((view.packs(lane) for view in views for lane in view.flows), default=0) or 1,
        "key": [(str(name), *symbol) for name, symbol in STANDINGS.items() if name in standings]
        + [("Fortified", *FORTIFIED)],
        "credit": "" if layout.columns else CREDIT,
        "drill": None,
    }
    if explorer.drill is not None:
        data["drill"] = days_of(explorer.drill, views[0], names, lanes) | {"widest": 2.7 * sizes[None]}
        striking = explorer.drill["disruptions"].query("no_effect_because == ''")
        data["timeline"] = timeline_plot(explorer.drill["timeline"], striking)
    return data


def _frame(layout: Layout) -> dict[str, Any]:
    """What the plot shows when it opens. On a map, `squeeze` keeps a kilometre the same length both ways."""
    if layout.columns:
        return {"middle": [1.5, 0.54], "span": [4.1, 1.14], "squeeze": None}
    return {"middle": layout.middle.tolist(), "span": (1.2 * layout.span).tolist(), "squeeze": layout.squeeze}


def _sizes(view: View, layout: Layout) -> dict[Kind | None, float]:
    """Pixels across a site of each tier, and across the largest zone."""
    site, zone = 13 if len(view.case.facilities) <= 40 else 10.5, 26 if len(view.case.zones) <= 60 else 11
    sizes: dict[Kind | None, float] = {None: zone} | dict.fromkeys(Kind, site)
    for kind, column in zip(list(sizes), layout.columns, strict=False):
        sizes[kind] = float(np.clip(330 / max(len(column), 1), 6, sizes[kind]))
    return sizes


def _view(
    view: View, lanes: Sequence[LaneKey], sizes: Mapping[Kind | None, float], most_batteries: float
) -> dict[str, Any]:
    told, facts = {}, details(view)
    marks: dict[str, dict[str, Any]] = {}
    for name, size in zone_sizes(view, sizes[None], most_batteries).items():
        marks[name] = _mark(Symbol(ZONE_FILL, ZONE_EDGE), size) | {"open": True, "ring": 0}
        told[name] = "Zone"
    for site in view.case.facilities:
        marks[site.name] = _mark(site_symbol(view, site.name), sizes[site.kind] * MARKER_SCALES[SHAPES[site.kind]])
        marks[site.name] |= {
            "open": site.name in view.opened,
            "ring": 2.1 * sizes[site.kind] * has_backup(view, site.name),
        }
        told[site.name] = decision(view, site.name)
    rows = view.tables["lanes"]
    calm = dict(zip(view.flows, rows["calm_flow"], strict=True))
    everyday = rows[rows["calm_flow"] > NOISE]
    busiest = _busiest(view, [lane for lane in view.flows if calm[lane] > NOISE])
    return {
        "places": [mark | {"told": told[name], "facts": facts[name]} for name, mark in marks.items()],
        "flows": [round(view.flows[lane], 2) if lane in view.flows else None for lane in lanes],
        "stand_by": [int(lane in calm and calm[lane] <= NOISE) for lane in lanes],
        "least_main": _least_main(everyday),
        "busiest": [int(lane in busiest) for lane in lanes],
        "headings": tier_headings(view),
        "basis": view.basis,
    }


def _mark(symbol: Symbol, size: float) -> dict[str, Any]:
    return {
        "size": round(size * symbol.scale, 1),
        "fill": symbol.fill,
        "edge": symbol.edge,
        "edge_width": symbol.edge_width,
    }


def _busiest(view: View, lanes: Sequence[LaneKey]) -> set[LaneKey]:
    if len(view.case.zones) + len(view.opened) > FEW_PLACES:
        return set()
    rising = sorted(lanes, key=view.packs)
    return {*{lane.origin: lane for lane in rising}.values(), *{lane.destination: lane for lane in rising}.values()}


def _least_main(lanes: pd.DataFrame) -> list[float]:
    """For each leg, the least that a main lane carries."""
    least = []
    for leg in Leg:
        flows = np.sort(lanes["expected_flow"][lanes["leg"] == leg].to_numpy(dtype=float))[::-1]
        main = flows[flows.cumsum() - flows < MAIN_SHARE * flows.sum()][:MOST_MAIN]
        least.append(0.999 * float(main[-1]) if len(lanes) > FEW_LANES and len(main) else 0.0)
    return least


def _moves(names: Sequence[str], layout: Layout, zones: int, views: Sequence[Mapping[str, Any]]) -> list[list[float]]:
    """Pixels by which to move each place, so that those on one spot lie side by side however far one zooms in."""
    moves = np.zeros((len(names), 2))
    if not layout.columns:
        per_pixel = max(layout.span[0] * layout.squeeze / 650, layout.span[1] / 500) / np.array([layout.squeeze, 1])
        sites = [i for i in range(zones, len(names)) if names[i] in layout.at]
        sizes = np.array([max(max(v["places"][i]["size"] + 4, v["places"][i]["ring"]) for v in views) for i in sites])
        points = np.array([layout.at[names[i]] for i in sites]).reshape(-1, 2)
        # Zones that share a spot with a site take part, so that they can be clicked, but they stay where they are.
        hidden = np.array([layout.at[name] for name in names[:zones]]).reshape(-1, 2)
        hidden = hidden[(np.abs(hidden[:, None] - points[None]) < 3 * per_pixel).all(axis=2).any(axis=1)]
        moves[sites] = fanned_out(points / per_pixel, sizes / 2, hidden / per_pixel)
    return list(moves.round(1).tolist())
