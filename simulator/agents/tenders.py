"""From a policy's plan to loads that can be tendered."""

import math
from collections import defaultdict
from collections.abc import Mapping

from ...network.errors import InputError
from ..policies.policy import View
from ..routes import BATTERIES, DUST, Route

_NEARLY_WHOLE = 1e-6


def checked_plan(plan: object, view: View, policy: str) -> dict[Route, float]:
    """A user's plan, in the order of the routes, so that the order of its entries changes nothing."""
    place = f"On day {view.day}, the policy {policy}"
    if not isinstance(plan, Mapping):
        raise InputError(
            f"{place} returned {type(plan).__name__}; plan(view) must return a dict of routes and amounts."
        )
    checked = {route: plan[route] for route in view.routes if route in plan}
    if len(checked) < len(plan):
        stray = next(route for route in plan if route not in checked)
        raise InputError(f"{place} planned a load on {stray!r}, which is not one of view.routes.")
    for route, amount in checked.items():
        if not hasattr(amount, "__float__") or not 0 <= amount < math.inf:
            raise InputError(
                f"{place} planned {amount!r} from {route.origin} to {route.destination} by {route.carrier}; "
                "an amount must be a finite number, zero or more."
            )
    return {route: float(amount) for route, amount in checked.items()}


def within_room(plan: Mapping[Route, float], view: View) -> dict[Route, float]:
    """Cuts the loads from a zone to what waits there, and those for a site to the room it has reported."""
    loads = {route: amount for route, amount in plan.items() if amount > DUST}
    asked = dict.fromkeys(view.backlog, 0.0)
    for route, amount in loads.items():
        if route.cargo == BATTERIES:
            asked[route.origin] += amount
    if cuts := _cuts(asked, view.backlog):
        loads = {route: amount * cuts.get(route.origin, 1.0) for route, amount in loads.items()}
    asked = dict.fromkeys(view.room, 0.0)
    for route, amount in loads.items():
        asked[route.destination] += amount * route.load
    if cuts := _cuts(asked, view.room):
        loads = {route: amount * cuts.get(route.destination, 1.0) for route, amount in loads.items()}
    return loads


def in_whole_packs(loads: Mapping[Route, float], view: View, last: bool) -> dict[Route, float]:
    """Rounds the batteries for each collection centre, largest remainders first.

    A centre's total is rounded up, since the odd cells go with the next dispatch, whereas rounding down would waste
    later tiers' capacity every time. The `last` dispatch has no next one, and rounds down.
    """
    rounded, spare = dict(loads), dict(view.backlog)
    short: defaultdict[str, float] = defaultdict(float)
    remainders = []
    for route, amount in loads.items():
        if route.cargo == BATTERIES:
            rounded[route] = packs = (amount + _NEARLY_WHOLE) // 1
            spare[route.origin] -= packs
            if amount - packs > _NEARLY_WHOLE:
                short[route.destination] += amount - packs
                remainders.append(route)
    for route in sorted(remainders, key=lambda route: rounded[route] - loads[route]):
        if spare[route.origin] >= 1 and short[route.destination] > (1 - _NEARLY_WHOLE if last else _NEARLY_WHOLE):
            rounded[route] += 1
            spare[route.origin] -= 1
            short[route.destination] -= 1
    return rounded


def _cuts(asked: Mapping[str, float], limits: Mapping[str, float]) -> dict[str, float]:
    return {name: limits[name] / total for name, total in asked.items() if total > limits[name] * (1 + DUST)}
