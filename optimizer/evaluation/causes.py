"""Why batteries go unrecycled."""

from dataclasses import replace

from ...network.case import Case, Status
from ...network.design import Design, built_network
from ...network.processes import Kind
from .routing import Router

CAUSES = {
    "failure": "lost only when facilities are down",
    "lane_limits": "beyond what the lanes could carry, even with every site open and every lane under contract",
    "tier_capacity": "beyond the tightest tier's capacity, even with every site open",
    "cost": "could be recycled, but the design pays the penalty and not the sites, lanes or processing they need",
}
_ROUNDING = 1e-9


def unrecycled_causes(case: Case, design: Design, unrecycled: float) -> dict[str, float]:
    """Splits the design's expected `unrecycled` batteries among CAUSES.

    Each battery goes to the first obstacle that would stop it: tier capacity, then lanes, then cost, then failure.
    Sites count with the backup that the design reserves.
    """
    backup = {site.name: site.backup for site in design.facilities}
    room = {
        site.name: 0.0 if site.status is Status.CLOSED else site.capacity + backup.get(site.name, 0.0)
        for site in case.facilities
    }
    noise = _ROUNDING * case.supply
    all_up = min(_left_over(built_network(case, design), room), unrecycled) if unrecycled > noise else 0.0
    past_lanes = min(_left_over(_free_of_charge(case), room), all_up) if all_up > noise else 0.0
    past_tiers = min(_tier_shortfall(case, room), past_lanes)
    parts = {
        "failure": unrecycled - all_up,
        "lane_limits": past_lanes - past_tiers,
        "tier_capacity": past_tiers,
        "cost": all_up - past_lanes,
    }
    # The solver's rounding is no cause, so it goes to the largest one.
    largest = max(parts, key=parts.__getitem__)
    others = {cause: part if part > noise else 0.0 for cause, part in parts.items() if cause != largest}
    return parts | others | {largest: unrecycled - sum(others.values())}


def _left_over(network: Case, room: dict[str, float]) -> float:
    return float(Router(network).route([room[site.name] for site in network.facilities]).unrecycled.sum())


def _free_of_charge(case: Case) -> Case:
    """The case in which the cheapest routing is the one that recycles the most."""
    free = {"cost_per_battery": 0.0, "cost_per_l1_cell": 0.0, "cost_per_l2_cell": 0.0}
    free |= {"cost_per_l3_cell": 0.0, "cost_per_kg": 0.0}
    return replace(
        case,
        facilities=tuple(replace(site, **free) for site in case.facilities),  # type: ignore[arg-type]
        lanes=tuple(replace(lane, unit_cost=0.0) for lane in case.lanes),
        settings=replace(case.settings, penalty=1.0, compensation_l1=0.0, compensation_l2=0.0, compensation_l3=0.0),
    )


def _tier_shortfall(case: Case, room: dict[str, float]) -> float:
    most = case.supply
    for kind in Kind:
        if (load := case.settings.load_per_battery(kind)) > 0:
            most = min(most, sum(room[site.name] for site in case.facilities if site.kind is kind) / load)
    return case.supply - most
