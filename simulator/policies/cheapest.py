"""A greedy policy that needs no solver."""

from __future__ import annotations

from collections.abc import Mapping

from ...network.paper_chain import BATTERIES
from ..routes import DUST, Route
from .booking import Booking
from .policy import View


class Cheapest:
    """Clears stock, then collects batteries in order of their cost to recycle, while that is below the penalty."""

    def plan(self, view: View) -> Mapping[Route, float]:
        """The amount for each route. Where chemistries differ in penalty, the one that saves more goes first."""
        booking = Booking(view)
        for source, amount in reversed(list(view.stock.items())):  # later tiers first, to clear the way
            while amount > DUST and (way := booking.best_way(source)):
                amount -= booking.book(way, amount)
        waiting = dict(view.backlog)
        dearer = {source: view.penalties.get(source, view.penalty) - view.penalty for source in waiting}
        ways = (booking.way(route) for route in view.routes if route.cargo == BATTERIES and waiting[route.source])
        quota = view.quota
        for first in sorted(filter(None, ways), key=lambda way: way.cost - dearer[way.first.source]):
            route, zone = first.first, first.first.source
            while waiting[zone] > DUST and (way := booking.way(route)):
                pays = way.cost - dearer[zone] < view.penalty
                if not (pays or (quota > DUST and way.cost - dearer[zone] < view.penalty + view.bonus)):
                    break
                booked = booking.book(way, waiting[zone] if pays else min(waiting[zone], quota))
                waiting[zone] -= booked
                quota -= booked
        return booking.plan
