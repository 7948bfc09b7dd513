"""When a site sells, or disposes of, a product with a price that it could also send on."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

from ...network.case import LaneKey
from ..policies.policy import View
from ..routes import DUST, Route
from ..world.rules import Rules


class Outlet:
    """One such product at one site. Once its orders are filled, the site sells no more than is `allowed` in the period.

    That is the surplus which the period's plan foresaw. Stock that no plan foresaw, such as that of a late load, is
    offered to each later plan until it is overdue: it has lain at the site through the dispatches of `max_wait_days`.
    """

    def __init__(self, routes: Sequence[Route], rules: Rules) -> None:
        self.ways_out: list[str | LaneKey] = [part for route in routes for part in (route.lane, route.destination)]
        self.allowed = 0.0
        self.held = (0.0,) * (rules.max_wait_days // rules.dispatch_days)
        """The stock at each of the last dispatches, oldest first, less what has fallen due since."""

    def open_period(self, stock: float, surplus: float, *, hold_new: bool) -> None:
        """Allows the sale of the plan's `surplus`, unless it is to `hold_new` output, and of the overdue `stock`.

        A negative surplus means that the plan's orders draw on the stock.
        """
        held = (*self.held, stock)
        overdue = min(held)
        self.held = tuple(amount - overdue for amount in held[1:])
        self.allowed = max(overdue + (min(surplus, 0.0) if hold_new else surplus), 0.0)

    def take(self, stock: float) -> float:
        """How much of the `stock` is sold now."""
        amount = stock if stock <= self.allowed + DUST * (1 + self.allowed) else self.allowed
        self.allowed = max(self.allowed - amount, 0.0)
        return amount


def surpluses(loads: Mapping[Route, float], view: View) -> dict[Hashable, float]:
    """By key of `View.stock`: what the `loads` will yield, less those that are to be sent on and fit their lanes.

    An order with no room does not count, or a policy that orders on all its stock would never let a site sell.
    """
    surplus: defaultdict[Hashable, float] = defaultdict(float)
    room = dict(view.lane_room)
    for route, amount in loads.items():
        fits = min(amount, room[route.lane])
        room[route.lane] -= fits
        surplus[route.source] -= fits
        for product, share in view.yields[route.material].items():
            surplus[route.destination, product] += fits * share
    return surplus
