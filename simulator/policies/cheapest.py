"""A greedy policy that needs no solver."""

import math
from collections.abc import Mapping

from ..routes import DUST, Route
from .booking import Booking
from .policy import View


class Cheapest:
    """Clears stock, then collects supply in order of its cost to recycle, while that is below the penalty."""

    def plan(self, view: View) -> Mapping[Route, float]:
        """The amount for each route. Where penalties differ, the supply that saves more goes first."""
        booking = Booking(view)
        for source, amount in reversed(list(view.stock.items())):  # later kinds first, to clear the way
            worthwhile = 0.0 if source[1] in view.prices else math.inf
            while amount > DUST and (way := booking.best_way(source)) and way.cost < worthwhile:
                amount -= booking.book(way, amount)
        waiting = dict(view.backlog)
        dearer = {source: view.penalties.get(source, view.penalty) - view.penalty for source in waiting}
        ways = (booking.way(route) for route in view.routes if route.from_zone and waiting[route.source])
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
