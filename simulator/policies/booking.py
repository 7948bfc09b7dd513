"""Finding the cheapest way through a network that still has room, and taking that room."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from ..routes import DUST, Route
from .policy import View


@dataclass(frozen=True, slots=True)
class Way:
    """How one unit, and all that it yields, gets to the end of the network."""

    cost: float
    flows: list[tuple[Route, float]]

    @property
    def first(self) -> Route:
        return self.flows[0][0]

    def needs(self) -> dict[Hashable, float]:
        """The room that it takes on each lane and at each site."""
        needs: defaultdict[Hashable, float] = defaultdict(float)
        for route, flow in self.flows:
            needs[route.lane] += flow
            needs[route.destination] += flow * route.load
        return needs


class Booking:
    def __init__(self, view: View) -> None:
        self.plan: defaultdict[Route, float] = defaultdict(float)
        self._yields = view.yields
        self._prices = view.prices
        self._room: dict[Hashable, float] = {}
        self._room.update(view.room.items())
        self._room.update(view.lane_room.items())
        self._leaving: defaultdict[Hashable, list[Route]] = defaultdict(list)
        for route in view.routes:
            self._leaving[route.source].append(route)
        self._best: dict[Hashable, Way | None] = {}

    def set_aside(self, loads: Mapping[Route, float]) -> None:
        """Before anything is booked."""
        for route, amount in loads.items():
            self._room[route.lane] -= amount
            self._room[route.destination] -= amount * route.load

    def way(self, route: Route) -> Way | None:
        """The cheapest way that starts with `route` and has room all along.

        A yield with a price is sold at the site, unless sending it on pays better.
        """
        if self._room[route.lane] <= DUST or self._room[route.destination] <= DUST:
            return None
        cost, flows = route.unit_cost, [(route, 1.0)]
        for product, amount in self._yields[route.material].items():
            onward = self.best_way((route.destination, product))
            if product in self._prices and (onward is None or onward.cost >= 0):
                continue
            if onward is None:
                return None
            cost += amount * onward.cost
            flows += [(step, amount * flow) for step, flow in onward.flows]
        return Way(cost, flows)

    def best_way(self, source: Hashable) -> Way | None:
        if source in self._best:
            return self._best[source]
        best = min(filter(None, map(self.way, self._leaving[source])), key=lambda way: way.cost, default=None)
        if best is None or not best.first.from_zone:  # so that a zone's lane may fill and leave these as they are
            self._best[source] = best
        return best

    def fits(self, way: Way) -> float:
        return min(self._room[resource] / need for resource, need in way.needs().items())

    def book(self, way: Way, wanted: float) -> float:
        """Books as much of `wanted` as fits, and says how much that is."""
        needs = way.needs()
        fits = {resource: self._room[resource] / need for resource, need in needs.items()}
        amount = min(wanted, *fits.values())
        for route, flow in way.flows:
            self.plan[route] += amount * flow
        for resource, need in needs.items():
            self._room[resource] = 0.0 if fits[resource] == amount else self._room[resource] - amount * need
            if self._room[resource] <= DUST and (not way.first.from_zone or resource != way.first.lane):
                self._best.clear()
        return amount
