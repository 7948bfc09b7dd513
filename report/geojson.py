"""The network as GeoJSON (RFC 7946). A place without coordinates is a feature with no geometry."""

import math
from typing import Any

from ..network.case import Facility, LaneKey, Zone
from .views import NetworkView, position

Point = tuple[float, float]


def network_geojson(network: NetworkView) -> dict[str, Any]:
    case = network.case
    places: list[Zone | Facility] = [*case.zones, *case.facilities]
    points = {place.name: position(place) for place in places}
    features = [
        *(_feature(_point(points[zone.name]), _zone(network, zone)) for zone in case.zones),
        *(_feature(_point(points[site.name]), _facility(network, site)) for site in case.facilities),
        *(_feature(_line(points[k.origin], points[k.destination]), _lane(network, k)) for k in network.design.lanes),
    ]
    year = {} if network.year is None else {"year": network.year}
    return {"type": "FeatureCollection", "format": 1, **year, "flows": network.basis, "features": features}


def _feature(geometry: dict[str, Any] | None, properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _point(point: Point | None) -> dict[str, Any] | None:
    return None if point is None else {"type": "Point", "coordinates": point}


def _line(start: Point | None, end: Point | None) -> dict[str, Any] | None:
    if start is None or end is None:
        return None
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    # Uncut, a lane across the 180th meridian would be drawn the long way round the world.
    edge = math.copysign(180, start[0])
    before, after = abs(edge - start[0]), abs(edge + end[0])
    latitude = start[1] + (end[1] - start[1]) * before / (before + after or 1)
    return {"type": "MultiLineString", "coordinates": [[start, (edge, latitude)], [(-edge, latitude), end]]}


def _zone(network: NetworkView, zone: Zone) -> dict[str, Any]:
    return {"kind": "zone", "name": zone.name, "region": zone.region, network.chain.unit: zone.batteries}


def _facility(network: NetworkView, site: Facility) -> dict[str, Any]:
    chosen = network.opened.get(site.name)
    return {
        "kind": str(site.kind),
        "name": site.name,
        "region": site.region,
        "status": str(site.status),
        "open": chosen is not None,
        "fortified": chosen is not None and chosen.fortified,
        "backup": chosen.backup if chosen else 0.0,
        "capacity": _limit(site.capacity),
        "unit": network.chain.capacity_units[site.kind],
        "failure_probability": site.failure_probability,
    }


def _lane(network: NetworkView, key: LaneKey) -> dict[str, Any]:
    case = network.case
    return {
        "kind": "lane",
        **key._asdict(),
        "flow": float(network.flows.get(key, 0.0)),
        "capacity": _limit(case.lanes[case.lane_index[key]].capacity),
        "unit": network.chain.flow_units[case.leg(key)],
    }


def _limit(capacity: float) -> float | None:
    return None if math.isinf(capacity) else capacity
