"""The coordinator (4PL) sees what has been reported, plans flows by a policy, and tenders loads."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

from ...network.case import LaneKey
from ..clock import DISPATCH
from ..policies.policy import View
from ..routes import DUST, Route
from .agent import Activity, Agent, Model
from .allowance import Allowance
from .carrier import CarrierAgent
from .diversions import divert
from .facility import FacilityAgent
from .sales import surpluses
from .tenders import in_whole_packs, within_room
from .zone import ZoneAgent


class CoordinatorAgent(Agent):
    """Dispatches. A subclass may extend `plan` and `step`."""

    kind = "coordinator"

    def __init__(
        self,
        model: Model,
        zones: Mapping[str, ZoneAgent],
        sites: Mapping[str, FacilityAgent],
        carriers: Mapping[str, CarrierAgent],
    ) -> None:
        super().__init__(model, "4PL")
        self._zones, self._sites, self._carriers = zones, sites, carriers
        self._setup, self._planners = model.layout.setup, model.layout.planners
        self._policy = self._planners.fresh(model.conditions)
        self.queues = {source: queue for zone in zones.values() for source, queue in zone.queues.items()}
        self._lanes = {key: carriers[key.carrier].lanes[key][1] for key in self._setup.network.lane_index}
        self.allowances: dict[str | LaneKey, Allowance] = {name: site.allowance for name, site in sites.items()}
        self.allowances.update(self._lanes)  # type: ignore[arg-type]
        self._previous = self._opened = self._next = -1
        """The days of the dispatch before last, the last and the next."""
        self._planned: Mapping[Route, float] = {}
        """The last dispatch's loads, until they have been booked."""
        self._added: dict[Route, float] = {}
        """Orders given since then."""
        self._held: dict[Any, float] = {}
        """The capacity that is kept in this period for stock which an outage has held up."""
        self._quota = 0.0
        """What is left of this period's share of the design's collection quota. It is negative once that is passed."""
        self._outage_start: int | None = None
        """Of the outages that end today, the earliest."""

    def plan(self, view: View) -> Mapping[Route, float]:
        """Asks the policy."""
        return self._policy.plan(view)

    def work(self) -> Activity:
        """Dispatches through the horizon, and then until all its supply has come to its end."""
        rules, moving = self.rules, True
        self._next = rules.next_dispatch(self._opened)
        while self._next < rules.horizon_days or (rules.timeline and self._unfinished(moving)):
            yield self.clock.until(self._next, DISPATCH)
            before = self._progress()
            self._open_period()
            if self._next >= rules.horizon_days:
                yield self.clock.until(self._opened, self.clock.evening)
                while self._loads_under_way() and self.clock.day + 1 < self._next:
                    yield self.clock.until(self.clock.day + 1, self.clock.evening)
                moving = self._progress() != before
        self._expire(rules.horizon_days)
        # What the plan did not foresee, such as a surplus of one grade, may still fit in the capacity that is left.
        # That takes a round for each kind that sends material on.
        for _ in range(0 if rules.timeline else len(self._setup.network.chain.kinds) - 1):
            if self._holds_products():
                yield self.clock.until(self.clock.day + 1, DISPATCH)
                self._send(self._view(0), anew=True)
                yield self.clock.until(self.clock.day, self.clock.evening)
        self._next = -1
        while self._loads_under_way():
            yield self.clock.until(self.clock.day + 1, self.clock.evening)

    def hear_of_repair(self, outage_start: int) -> None:
        """Lets out today what the outage held up."""
        if self._outage_start is None and self.clock.day < self._next:
            self.clock.at(self.clock.day, DISPATCH, self._catch_up)
        self._outage_start = outage_start if self._outage_start is None else min(outage_start, self._outage_start)

    def count_batteries(self, day: int) -> tuple[float, float]:
        """The supply that has appeared by the end of `day`, and how much of it still waits in zones."""
        self._expire(self.rules.days_of_supply(day - self.rules.max_wait_days))
        days, queues = self.rules.days_of_supply(day), self.queues.values()
        return sum([q.so_far[days] for q in queues], 0.0), sum([q.so_far[days] - q.gone for q in queues], 0.0)

    def state(self) -> list[float]:
        """On the eve of a dispatch, all that bears on the days to come but the zones' queues and the policy's notes."""
        today = self.clock.day
        found: list[float] = []
        for site in self._sites.values():
            found += [*site.arrived.values(), *site.finished.values()]
            found += [amount for outlet in site.outlets.values() for amount in outlet.held]
        found += [allowance.carry_over(today) for allowance in self.allowances.values()]
        on_board, days_to_go = (dict.fromkeys(self.model.layout.routes, 0.0) for _ in range(2))
        for route, amount, day in self._under_way():
            on_board[route] += amount
            days_to_go[route] += amount * (day - today)
        return [*found, *on_board.values(), *days_to_go.values(), sum(self._added.values()), sum(self._held.values())]

    def take_over(self, other: Self, later: int) -> None:
        self._previous, self._opened, self._planned = other._previous + later, other._opened + later, other._planned
        self._added, self._held = dict(other._added), other._held
        self._quota = other._quota
        if later:
            self._policy = other._policy

    def _open_period(self) -> None:
        today, start = self._next, self._outage_start
        self._previous, self._opened, self._next = self._opened, today, self.rules.next_dispatch(today)
        days, span, self._outage_start = today - self._previous, self._next - today, None
        days_of_supply = self.rules.days_of_supply(today) - self.rules.days_of_supply(self._previous)
        # Whole packs can pass the quota by up to one a lane, and the next period makes up for that.
        rounded_up = min(max(-self._quota, 0.0), len(self._lanes)) if self.rules.whole_packs else 0.0
        self._quota = self._setup.premium.quota * days_of_supply / self.rules.horizon_days - rounded_up
        unused = self._meant_for_held_stock()
        for allowance in self.allowances.values():
            allowance.renew(today, days, span)
        self._held = {key: self.allowances[key].regain(amount) for key, amount in unused.items()}
        self._expire(self.rules.days_of_supply(today - 1 - self.rules.max_wait_days))
        if start is not None and start <= self._previous and self._left_behind(self._previous):
            self._make_up_for(start)
        view = self._view(days)
        self._planned = self._send(view, anew=True)
        if self.rules.timeline and self._planners.named.reroutes:
            stuck = [site for site in self._sites.values() if site.allowance.reported < 1 and site.waiting]
            if stuck and (orders := divert(stuck, self._carriers, view, self._planned)):
                self._book(orders)
                self._order(orders)

    def _catch_up(self) -> None:
        start, self._outage_start = self._outage_start or 0, None
        self._expire(self.rules.days_of_supply(self.clock.day - 1 - self.rules.max_wait_days))
        blocked = start <= self._opened and self._left_behind(self._opened)
        if not (blocked or self._holds_products()):
            return
        self._book({})
        share = self._make_up_for(start) if blocked else 1.0
        view = self._view(0, catching_up=True)
        if share < 1:
            view = replace(view, room=self._scaled(view.room, share), lane_room=self._scaled(view.lane_room, share))
        if not blocked:
            view = replace(view, backlog=dict.fromkeys(view.backlog, 0.0), expiring=dict.fromkeys(view.backlog, 0.0))
        loads = self._send(view, anew=False)
        self._book(loads)
        if collected := sum(amount for route, amount in loads.items() if route.from_zone):
            self.note("a blocked dispatch goes out", collected, self._setup.network.chain.unit)

    def _make_up_for(self, outage_start: int) -> float:
        """The share of this period's spare capacity that supply held up by an outage can still use.

        An outage that starts just after a dispatch leaves the network with work for all but a day of a period. One that
        starts later is given as many days, out of the capacity that it left idle, so that its weekday does not matter.
        """
        first_blocked = self.rules.next_dispatch(outage_start - 1)
        days = self._next - self.clock.day + self.rules.dispatch_days - 1 - (first_blocked - outage_start)
        share = days / (self._next - self._opened)
        if share > 1 and first_blocked < self._opened:
            for allowance in self.allowances.values():
                allowance.regain(allowance.idle * (days - (self._next - self._opened)) / self.rules.dispatch_days)
        return share

    def _scaled(self, rooms: Mapping[Any, float], share: float) -> dict[Any, float]:
        return {key: room * share + min(self._held.get(key, 0.0), room) * (1 - share) for key, room in rooms.items()}

    def _meant_for_held_stock(self) -> dict[Any, float]:
        """Loads that an outage stops halfway keep the capacity that their plan gave them, but for a day's."""
        if not self._holds_products() or all(allowance.unharmed for allowance in self.allowances.values()):
            return {}
        if self._held:
            return self._held
        meant: defaultdict[Any, float] = defaultdict(float)
        for route, amount in self._planned.items():
            if not route.from_zone:
                meant[route.lane] += amount
                meant[route.destination] += amount * route.load
        share = 1 - 1 / self.rules.dispatch_days
        return {key: share * left for key, amount in meant.items() if (left := amount - self.allowances[key].used) > 0}

    def _send(self, view: View, *, anew: bool) -> dict[Route, float]:
        """Plans, collects from the zones, and tells the sites what to send on and to sell."""
        loads = within_room(self.plan(view), view)
        if self.rules.whole_packs:
            loads = in_whole_packs(loads, view, last=not self.rules.timeline)
        if anew:
            late, self._added = self._added, {}
            late = {route: min(amount, self._sites[route.origin].orders[route]) for route, amount in late.items()}
            for site in self._sites.values():
                site.orders = {}
                if site.waiting:
                    site.call()
        accepted: defaultdict[Any, float] = defaultdict(float)
        zones = {}
        for route, amount in loads.items():
            if route.from_zone and amount:
                accepted[route.source] += self._carriers[route.carrier].tender(route, amount, view.day)
                zones[route.source] = route.origin
        self._quota -= sum(accepted.values())
        if view.day >= self.rules.horizon_days:
            self.ledger.collected_late += sum(accepted.values())
        days = self.rules.days_of_supply(self._opened)
        for source, amount in accepted.items():
            if amount:
                self._zones[zones[source]].hand_over(source, amount, days)
        self._order(loads, added=not anew)
        if anew:
            self._order(late, added=False)
        if self.model.layout.prices:
            self._allow_sales(surpluses(loads, view), anew=anew)
        return loads

    def _allow_sales(self, surplus: Mapping[Any, float], *, anew: bool) -> None:
        """On a timeline, a site keeps its new output while a lane or a site that could take it is reported out."""
        for site in self._sites.values():
            for product, outlet in site.outlets.items():
                planned = surplus[site.name, product]
                hold = self.rules.timeline and any(self.allowances[way].reported < 1 for way in outlet.ways_out)
                if anew:
                    outlet.open_period(site.finished[product], planned, hold_new=hold)
                elif not hold:
                    outlet.allowed += max(planned, 0.0)

    def _order(self, loads: Mapping[Route, float], *, added: bool = True) -> None:
        """Orders that are `added` to a period's outlast it, since their loads may come late."""
        for route, amount in loads.items():
            if not route.from_zone:
                site = self._sites[route.origin]
                site.orders[route] = site.orders.get(route, 0.0) + amount
                if added:
                    self._added[route] = self._added.get(route, 0.0) + amount
                    site.call()

    def _book(self, loads: Mapping[Route, float]) -> None:
        """Holds capacity for added loads, and for those of the last dispatch."""
        for route, amount in (*self._planned.items(), *loads.items()):
            if not route.from_zone or self._lanes[route.lane].used:
                self._lanes[route.lane].booked += amount * (not route.from_zone)
                self._sites[route.destination].allowance.booked += amount * route.load
        self._planned = {}

    def _view(self, days: int, *, catching_up: bool = False) -> View:
        rules, layout, today, queues = self.rules, self.model.layout, self.clock.day, self.queues.items()
        reports = {name: site.report() for name, site in self._sites.items()}
        appeared = rules.days_of_supply(self._opened)
        due = min(rules.days_of_supply(self._next - 1 - rules.max_wait_days), appeared)
        view = View(
            day=today,
            share=days / rules.horizon_days,
            elapsed=appeared / rules.horizon_days,
            backlog={source: queue.waiting(appeared) for source, queue in queues},
            expiring={source: queue.waiting(due) for source, queue in queues},
            stock={(name, made): amount for name, (_, ready) in reports.items() for made, amount in ready.items()},
            room={name: room for name, (room, _) in reports.items()},
            lane_room={key: allowance.believed() for key, allowance in self._lanes.items()},
            carried=dict(self.ledger.carried),
            routes=layout.routes,
            yields=layout.yields,
            penalty=layout.penalty,
            whole_packs=rules.whole_packs,
            penalties=layout.penalties,
            catching_up=catching_up,
            quota=max(math.ceil(self._quota - DUST) if rules.whole_packs else self._quota, 0.0),
            bonus=self._setup.premium.bonus,
            prices=layout.prices,
        )
        if not self._planners.named.looks_closely and type(self).plan is CoordinatorAgent.plan:
            return view
        ages = {source: queue.by_age(today + 1, rules.max_wait_days + 1) for source, queue in queues}
        outages = {key: allowance.reported for key, allowance in self.allowances.items() if allowance.reported < 1}
        return replace(view, ages=ages, outages=outages, under_way=tuple(self._under_way()))

    def _expire(self, days: int) -> None:
        for queue in self.queues.values():
            if queue.so_far[days] > queue.gone:
                queue.expire(days, self.ledger)

    def _left_behind(self, day: int) -> bool:
        days = self.rules.days_of_supply(day)
        return any(queue.waiting(days) > DUST for queue in self.queues.values())

    def _unfinished(self, moving: bool) -> bool:
        """After the horizon: whether another period could still do anything for its supply."""
        if self._next >= self._setup.calendar_days:
            return False
        self._expire(self.rules.days_of_supply(self.clock.day - self.rules.max_wait_days))
        if self._left_behind(self.clock.day) or self._loads_under_way():
            return True
        held_up = moving or any(not allowance.unharmed for allowance in self.allowances.values())
        return held_up and any(site.waiting > DUST for site in self._sites.values())

    def _progress(self) -> tuple[float, ...]:
        return tuple(self.ledger.processed.values())

    def _holds_products(self) -> bool:
        return any(amount > DUST for site in self._sites.values() for amount in site.finished.values())

    def _loads_under_way(self) -> bool:
        return any(carrier.under_way for carrier in self._carriers.values())

    def _under_way(self) -> list[tuple[Route, float, int]]:
        due = (item for carrier in self._carriers.values() for item in carrier.under_way.items())
        return [(route, amount, day) for (day, _), loads in due for route, amount in loads]
