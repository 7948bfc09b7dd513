"""The data behind the page's explorer. All that can be decided beforehand is decided here, and not in its script."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...network.case import Case, LaneKey
from ...network.names import natural_order
from ...network.wording import NOISE
from ..contents import Explorer
from ..terms import capitalised
from ..views import NetworkView
from .basemap import CREDIT
from .canvas import network_plot, timeline_plot
from .details import decision, details
from .placement import Placement, fanned_out, place_network
from .playback import days_of
from .symbols import (
    FORTIFIED,
    STANDINGS,
    ZONE_EDGE,
    ZONE_FILL,
    Shape,
    Symbol,
    has_backup,
    leg_keys,
    shapes_of,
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
PLOT = np.array([890, 520])
"""The pixels of the plot on a laptop, about."""
ROW_PIXELS = 44


def explorer_data(explorer: Explorer) -> dict[str, Any]:
    """Places and lanes are numbered, and each view has a list over them for each thing that it shows."""
    views = [view for years in explorer.designs.values() for view in years]
    placement = place_network(views)
    case = views[0].case
    chain = views[0].chain
    names = [*(zone.name for zone in case.zones), *case.facility_index]
    place_number = {name: i for i, name in enumerate(names)}
    lanes = sorted({lane for view in views for lane in view.flows}, key=case.lane_index.__getitem__)
    frame = _frame(placement)
    per_pixel = np.array(frame["span"]) / [PLOT[0], frame["height"] or PLOT[1]]
    bows = placement.bows(lanes, per_pixel * 96 / 72)
    legs = list(chain.legs.values())
    keys = leg_keys(chain)
    filters = list(dict.fromkeys(keys.values()))
    shapes = shapes_of(chain)
    carriers = sorted({lane.carrier for lane in lanes}, key=natural_order)
    sizes = _sizes(views[0], placement)
    most_supply = max(view.most_supply for view in views)
    shown = [[_view(view, lanes, sizes, most_supply) for view in years] for years in explorer.designs.values()]
    moves = _moves(names, placement, len(case.zones), [view for years in shown for view in years])
    standings = {view.standing(site.name) for view in views for site in case.facilities}
    data = {
        "plot": network_plot(placement),
        "frame": frame,
        "unit": chain.unit,
        "kinds": [(shape.character, capitalised(kind)) for kind, shape in shapes.items()],
        "places": [
            {
                "name": name,
                **_kind_of(case, name, shapes),
                "at": placement.at[name].tolist() if name in placement.at else None,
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
            {"filter": filters.index(keys[leg]), "unit": chain.flow_units[leg], "mass": chain.flow_masses[leg]}
            for leg in legs
        ],
        "filters": [{"name": name, "colour": colour} for name, colour in filters],
        "carriers": carriers,
        "designs": list(explorer.designs),
        "design": list(explorer.designs).index(explorer.shown),
        "years": [view.year for view in explorer.designs[explorer.shown]],
        "views": shown,
        "most_mass": max((view.mass(lane) for view in views for lane in view.flows), default=0) or 1,
        "key": [(str(name), *symbol) for name, symbol in STANDINGS.items() if name in standings]
        + [("Fortified", *FORTIFIED)],
        "credit": "" if placement.tiers else CREDIT,
        "drill": None,
    }
    if explorer.drill is not None:
        data["drill"] = days_of(explorer.drill, views[0], names, lanes) | {"widest": 2.7 * sizes[None]}
        striking = explorer.drill["disruptions"].query("no_effect_because == ''")
        data["timeline"] = timeline_plot(explorer.drill["timeline"], striking)
    return data


def _kind_of(case: Case, name: str, shapes: Mapping[str, Shape]) -> dict[str, Any]:
    if name in case.zone_index:
        return {"zone": True, "kind": "Zone", "marker": "circle", "letter": ""}
    kind = case.facility(name).kind
    return {"zone": False, "kind": capitalised(kind), "marker": shapes[kind].bokeh, "letter": shapes[kind].letter}


def _frame(placement: Placement) -> dict[str, Any]:
    """What the plot shows when it opens, and its `height` in pixels unless that follows the window's.

    On a map, `squeeze` keeps a kilometre the same length both ways.
    """
    count = len(placement.tiers)
    if placement.in_rows:
        return {"form": "rows", "middle": [0.43, 0.5], "span": [1.3, 1], "height": ROW_PIXELS * count}
    if placement.tiers:
        height = 384 if max(map(len, placement.tiers)) <= 10 else None
        return {"form": "columns", "middle": [(count - 1) / 2, 0.54], "span": [1.025 * count, 1.14], "height": height}
    window = {"middle": placement.middle.tolist(), "span": (1.2 * placement.span).tolist()}
    return {"form": "map", **window, "squeeze": placement.squeeze, "height": None}


def _sizes(view: NetworkView, placement: Placement) -> dict[str | None, float]:
    """Pixels across a site of each kind, and across the largest zone."""
    site = 13 if len(view.case.facilities) <= 40 else 10.5
    zone = 26 if len(view.case.zones) <= 60 else 11
    sizes: dict[str | None, float] = {None: zone} | dict.fromkeys(view.chain.kinds, site)
    for kind, tier in zip(list(sizes), placement.tiers, strict=False):
        sizes[kind] = float(np.clip(330 / max(len(tier), 1), 6, sizes[kind]))
    return sizes


def _view(
    view: NetworkView, lanes: Sequence[LaneKey], sizes: Mapping[str | None, float], most_supply: float
) -> dict[str, Any]:
    told = {}
    facts = details(view)
    shapes = shapes_of(view.chain)
    marks: dict[str, dict[str, Any]] = {}
    for name, size in zone_sizes(view, sizes[None], most_supply).items():
        marks[name] = _mark(Symbol(ZONE_FILL, ZONE_EDGE), size) | {"open": True, "ring": 0}
        told[name] = "Zone"
    for site in view.case.facilities:
        marks[site.name] = _mark(site_symbol(view, site.name), sizes[site.kind] * shapes[site.kind].scale)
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
        "least_main": _least_main(everyday, view.chain.legs.values()),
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


def _busiest(view: NetworkView, lanes: Sequence[LaneKey]) -> set[LaneKey]:
    if len(view.case.zones) + len(view.opened) > FEW_PLACES:
        return set()
    rising = sorted(lanes, key=view.mass)
    return {*{lane.origin: lane for lane in rising}.values(), *{lane.destination: lane for lane in rising}.values()}


def _least_main(lanes: pd.DataFrame, legs: Iterable[str]) -> list[float]:
    """For each leg, the least that a main lane carries."""
    least = []
    for leg in legs:
        flows = np.sort(lanes["expected_flow"][lanes["leg"] == leg].to_numpy(dtype=float))[::-1]
        main = flows[flows.cumsum() - flows < MAIN_SHARE * flows.sum()][:MOST_MAIN]
        least.append(0.999 * float(main[-1]) if len(lanes) > FEW_LANES and len(main) else 0.0)
    return least


def _moves(
    names: Sequence[str], placement: Placement, zones: int, views: Sequence[Mapping[str, Any]]
) -> list[list[float]]:
    """Pixels by which to move each place, so that those on one spot lie side by side however far one zooms in."""
    moves = np.zeros((len(names), 2))
    if not placement.tiers:
        per_pixel = (placement.extent / [650, 500]).max() / np.array([placement.squeeze, 1])
        sites = [i for i in range(zones, len(names)) if names[i] in placement.at]
        sizes = np.array([max(max(v["places"][i]["size"] + 4, v["places"][i]["ring"]) for v in views) for i in sites])
        points = np.array([placement.at[names[i]] for i in sites]).reshape(-1, 2)
        # Zones that share a spot with a site take part, so that they can be clicked, but they stay where they are.
        hidden = np.array([placement.at[name] for name in names[:zones]]).reshape(-1, 2)
        hidden = hidden[(np.abs(hidden[:, None] - points[None]) < 3 * per_pixel).all(axis=2).any(axis=1)]
        moves[sites] = fanned_out(points / per_pixel, sizes / 2, hidden / per_pixel)
    return list(moves.round(1).tolist())
