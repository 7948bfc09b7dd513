"""A greedy policy that needs no solver."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from ..routes import BATTERIES, DUST, Route
from .policy import View


class Cheapest:
    """Clears stock, then collects batteries in order of their cost to recycle, while that is below the penalty."""

    def plan(self, view: View) -> Mapping[Route, float]:
        booking = _Booking(view)
        for (site, cargo), amount in reversed(list(view.stock.items())):  # later tiers first, to clear the way
            while amount > DUST and (way := booking.best_way(site, cargo)):
                amount -= booking.book(way, amount)
        waiting = dict(view.backlog)
        ways = (booking.way(route) for route in view.routes if route.cargo == BATTERIES and waiting[route.origin])
        for first in sorted(filter(None, ways), key=lambda way: way.cost):
            route = first.flows[0][0]
            while waiting[route.origin] > DUST and (way := booking.way(route)) and way.cost < view.penalty:
                waiting[route.origin] -= booking.book(way, waiting[route.origin])
        return booking.plan


@dataclass(frozen=True, slots=True)
class _Way:
    """How one unit, and all that it yields, gets to the end of the network."""

    cost: float
    flows: list[tuple[Route, float]]


class _Booking:
    def __init__(self, view: View) -> None:
        self.plan: defaultdict[Route, float] = defaultdict(float)
        self._yields = view.yields
        self._room: dict[Hashable, float] = {}
        self._room.update(view.room.items())
        self._room.update(view.lane_room.items())
        self._leaving: defaultdict[tuple[str, str], list[Route]] = defaultdict(list)
        for route in view.routes:
            self._leaving[route.origin, route.cargo].append(route)
        self._best: dict[tuple[str, str], _Way | None] = {}

    def way(self, route: Route) -> _Way | None:
        """The cheapest way that starts with `route` and has room all along."""
        if self._room[route.lane] <= DUST or self._room[route.destination] <= DUST:
            return None
        cost, flows = route.unit_cost, [(route, 1.0)]
        for product, amount in self._yields[route.cargo].items():
            if (onward := self.best_way(route.destination, product)) is None:
                return None
            cost += amount * onward.cost
            flows += [(step, amount * flow) for step, flow in onward.flows]
        return _Way(cost, flows)

    def best_way(self, site: str, cargo: str) -> _Way | None:
        if (site, cargo) not in self._best:
            ways = filter(None, map(self.way, self._leaving[site, cargo]))
            self._best[site, cargo] = min(ways, key=lambda way: way.cost, default=None)
        return self._best[site, cargo]

    def book(self, way: _Way, wanted: float) -> float:
        """Books as much of `wanted` as fits, and says how much that is."""
        needs: defaultdict[Hashable, float] = defaultdict(float)
        for route, flow in way.flows:
            needs[route.lane] += flow
            needs[route.destination] += flow * route.load
        fits = {resource: self._room[resource] / need for resource, need in needs.items()}
        amount = min(wanted, *fits.values())
        for route, flow in way.flows:
            self.plan[route] += amount * flow
        first = way.flows[0][0]
        for resource, need in needs.items():
            self._room[resource] = 0.0 if fits[resource] == amount else self._room[resource] - amount * need
            if self._room[resource] <= DUST and (first.cargo != BATTERIES or resource != first.lane):
                self._best.clear()
        return amount
