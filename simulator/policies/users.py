"""A user's own policy, held to the rules."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace

from ...network.errors import InputError
from ..routes import Route
from .policy import Policy, View


class Supervised:
    """Serves one run, with a copy of the policy."""

    def __init__(self, policy: Policy) -> None:
        self._policy = copy.deepcopy(policy)

    def plan(self, view: View) -> Mapping[Route, float]:
        # It may count down the view's figures as it plans, which must not change what the plan is held to.
        own = replace(
            view,
            backlog=dict(view.backlog),
            room=dict(view.room),
            lane_room=dict(view.lane_room),
            penalties=dict(view.penalties),
            prices=dict(view.prices),
            yields={material: dict(products) for material, products in view.yields.items()},
        )
        return _checked(self._policy.plan(own), view, type(self._policy).__name__)


def _checked(plan: object, view: View, policy: str) -> dict[Route, float]:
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
