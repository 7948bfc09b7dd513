"""Why supply goes unrecycled."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from ...network.capacity import working_backup
from ...network.case import Case, Facility, Lane, Status, Zone
from ...network.states import Floats
from .operation import Operation
from .routing import Router

CAUSES = {
    "failure": "lost only when a facility is down or a risk strikes",
    "design_full": "would pay to recycle, but the design's own sites or lanes are full, or do not reach them",
    "lane_limits": "beyond what the lanes could carry, even with every site open and every lane under contract",
    "tier_capacity": "beyond the tightest tier's capacity, even with every site open",
    "cost": "cost more to transport and process than their penalty, on the routes that have room",
}
_ROUNDING = 1e-9
_FEW_LANES = 6


@dataclass(frozen=True)
class Shortfall:
    """One period's expected unrecycled supply by cause, and the places behind `design_full`."""

    amounts: dict[str, float]
    full_sites: tuple[str, ...] = ()
    full_lanes: tuple[str, ...] = ()
    unreached_zones: tuple[str, ...] = ()


def explain_unrecycled(operation: Operation, unrecycled: float) -> Shortfall:
    """Each unit goes to the first obstacle that would stop it. Sites count with the design's backup.

    With nothing failing and every site and lane at hand, those are a tier's capacity, the lanes, and cost. Then come
    the design's own sites and lanes, the cost of its routes, and last whatever can go wrong.
    """
    case, network = operation.period.case, operation.network
    noise = _ROUNDING * case.supply
    all_up = min(float(operation.calm[len(operation.matrices.flows) :].sum()), unrecycled)
    if all_up <= noise:
        return Shortfall(dict.fromkeys(CAUSES, 0.0) | {"failure": unrecycled})
    backup = dict(zip(network.facility_index, working_backup(operation.backup), strict=True))
    room = np.array([0.0 if s.status is Status.CLOSED else s.capacity + backup.get(s.name, 0) for s in case.facilities])
    past_tiers = max(_tier_shortfall(case, room), _left_for_want_of_sites(case, room))
    least = past_tiers + noise
    past_lanes, unpaid = _left_by_all_lanes(operation, room, least) if all_up > least else (0.0, 0.0)
    own = Router(network).ignoring_costs()
    past_own = _left_over(own, operation.full_capacity)
    levels = np.minimum(np.maximum.accumulate([0, past_tiers, past_lanes, unpaid, past_own]), all_up)
    tiers, lanes, dear, full, dear_in_design, failure = (
        float(b - a) for a, b in pairwise([*levels, all_up, unrecycled])
    )
    parts = dict(zip(CAUSES, (failure, full, lanes, tiers, dear + dear_in_design), strict=True))
    # The solver's rounding is no cause, so it goes to the largest one.
    largest = max(parts, key=parts.__getitem__)
    others = {cause: part if part > noise else 0.0 for cause, part in parts.items() if cause != largest}
    parts |= others | {largest: unrecycled - sum(others.values())}
    return Shortfall(parts, *_bottlenecks(network, own)) if parts["design_full"] else Shortfall(parts)


def _left_by_all_lanes(operation: Operation, room: Floats, least: float) -> tuple[float, float]:
    """With every site open: what the lanes cannot carry, and what the cheapest routing leaves.

    A few cheap lanes out of each place often leave only the `least` possible, which saves routing a huge case.
    """
    case = operation.period.case
    outlets: dict[tuple[str, str], list[Lane]] = {}
    for lane in sorted(case.lanes, key=lambda lane: lane.unit_cost):
        outlets.setdefault((lane.origin, case.facility(lane.destination).kind), []).append(lane)
    few = tuple(lane for lanes in outlets.values() for lane in lanes[:_FEW_LANES])
    for network in [replace(case, lanes=few)] * (len(few) < len(case.lanes) / 4) + [case]:
        router = Router(network, operation.premium)
        if (unpaid := _left_over(router, room)) <= least:
            return 0.0, 0.0
    return _left_over(router.ignoring_costs(), room), unpaid


def _left_over(router: Router, room: Floats) -> float:
    return float(router.route(room).unrecycled.sum())


def _bottlenecks(network: Case, router: Router) -> tuple[tuple[str, ...], ...]:
    """The sites and lanes at which more room would have let the last routing collect more, and zones with no lane."""
    sites, _, lanes = (prices < -_ROUNDING for prices in router.shadow_prices())
    reached = {lane.origin for lane in network.lanes}
    ends = (f"{lane.origin} → {lane.destination}" for lane, full in zip(network.lanes, lanes, strict=True) if full)
    return (
        tuple(name for name, full in zip(network.facility_index, sites, strict=True) if full),
        tuple(dict.fromkeys(ends)),
        tuple(zone.name for zone in network.zones if zone.batteries > 0 and zone.name not in reached),
    )


def _left_for_want_of_sites(case: Case, room: Floats) -> float:
    """What more `room` at the sites would collect, if unlimited lanes joined all the places along each leg.

    A stage's capacity is not the whole limit where each product needs sites of its own. Like sites are pooled.
    """
    pools: dict[tuple[str, tuple[str, ...]], float] = {}
    for site, capacity in zip(case.facilities, room.tolist(), strict=True):
        pools[site.kind, site.accepts] = pools.get((site.kind, site.accepts), 0.0) + capacity
    sites = [
        Facility(str(i), kind, pools[kind, accepts], 0, accepts=accepts) for i, (kind, accepts) in enumerate(pools)
    ]
    kinds = {"zones": None} | {site.name: site.kind for site in sites}
    lanes = (
        Lane(a, b, "", math.inf, 0, 0) for a, b in product(kinds, kinds) if (kinds[a], kinds[b]) in case.chain.legs
    )
    returns = tuple(replace(row, zone="zones") for row in case.returns)
    zones = (Zone("zones", case.supply),)
    pooled = replace(case, zones=zones, facilities=tuple(sites), lanes=tuple(lanes), returns=returns, risks=())
    router, capacities = Router(pooled).ignoring_costs(), np.array([site.capacity for site in pooled.facilities])
    return _left_over(router, capacities) - _left_over(router, capacities + math.inf)


def _tier_shortfall(case: Case, room: Floats) -> float:
    """The supply that is beyond the tightest stage's `room`.

    Of a site's alternatives the largest counts, and a stage takes first the cargoes that load it least.
    """
    supply = dict.fromkeys(case.chain.supplied.values(), 0.0)
    for cargo, amount in zip(case.zone_cargoes, case.zone_supply.values(), strict=True):
        supply[cargo] += amount
    shortfalls = []
    for stage in case.chain.stages:
        largest: dict[tuple[bool, str], float] = {}
        for site, capacity in zip(case.facilities, room, strict=True):
            if site.kind in stage.kinds:
                place = site.site is None, site.site or site.name
                largest[place] = max(largest.get(place, 0.0), capacity)
        free, short = math.fsum(largest.values()), 0.0
        for load, amount in sorted((load, supply[cargo]) for cargo, load in stage.loads.items()):
            taken = min(amount, free / load) if load > 0 else amount
            free, short = free - taken * load, short + amount - taken
        shortfalls.append(short)
    return max(shortfalls)
