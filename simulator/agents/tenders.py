"""From a policy's plan to loads that can be tendered."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from ..policies.policy import View
from ..routes import DUST, Route

_NEARLY_WHOLE = 1e-6


def within_room(plan: Mapping[Route, float], view: View) -> dict[Route, float]:
    """Cuts the loads from a zone to what waits there, and those for a site to the room it has reported."""
    loads = {route: amount for route, amount in plan.items() if amount > DUST}
    asked: dict[Any, float] = dict.fromkeys(view.backlog, 0.0)
    for route, amount in loads.items():
        if route.from_zone:
            asked[route.source] += amount
    if cuts := _cuts(asked, view.backlog):
        loads = {route: amount * cuts.get(route.source, 1.0) for route, amount in loads.items()}
    asked = dict.fromkeys(view.room, 0.0)
    for route, amount in loads.items():
        asked[route.destination] += amount * route.load
    if cuts := _cuts(asked, view.room):
        loads = {route: amount * cuts.get(route.destination, 1.0) for route, amount in loads.items()}
    return loads


def in_whole_packs(loads: Mapping[Route, float], view: View, last: bool) -> dict[Route, float]:
    """Rounds the batteries for each collection centre, largest remainders first.

    A centre's total is rounded up, since the odd cells go with the next dispatch, whereas rounding down would waste
    later sites' capacity every time. The `last` dispatch has no next one, and rounds down.
    """
    rounded, spare = dict(loads), dict(view.backlog)
    short: defaultdict[str, float] = defaultdict(float)
    remainders = []
    for route, amount in loads.items():
        if route.from_zone:
            rounded[route] = packs = (amount + _NEARLY_WHOLE) // 1
            spare[route.source] -= packs
            if amount - packs > _NEARLY_WHOLE:
                short[route.destination] += amount - packs
                remainders.append(route)
    for route in sorted(remainders, key=lambda route: rounded[route] - loads[route]):
        if spare[route.source] >= 1 and short[route.destination] > (1 - _NEARLY_WHOLE if last else _NEARLY_WHOLE):
            rounded[route] += 1
            spare[route.source] -= 1
            short[route.destination] -= 1
    return rounded


def _cuts(asked: Mapping[Any, float], limits: Mapping[Any, float]) -> dict[Any, float]:
    return {name: limits[name] / total for name, total in asked.items() if total > limits[name] * (1 + DUST)}
