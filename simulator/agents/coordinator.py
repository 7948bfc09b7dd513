"""The coordinator (4PL) sees what has been reported, plans flows by a policy, and tenders loads."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from ..clock import DISPATCH, EVENING, NEWS
from ..policies.policy import View
from ..routes import BATTERIES, Route
from .agent import Agent, Process
from .tenders import in_whole_packs, within_room

if TYPE_CHECKING:
    from ..model import NetworkModel

_CLEARING_ROUNDS = 2
"""One for each tier that sends material on."""


class CoordinatorAgent(Agent):
    def __init__(self, model: NetworkModel, plan: Callable[[View], Mapping[Route, float]]) -> None:
        super().__init__(model, "4PL")
        self._plan = plan
        self._lanes = {route.lane: model.carriers[route.carrier].lanes[route.lane][1] for route in model.routes}
        self.clock.process(self._live())

    def _live(self) -> Process:
        rules, day = self.rules, -1
        for today in rules.dispatches():
            yield self.clock.until(today, DISPATCH)
            self._dispatch(today, today - day)
            day = today
        yield self.clock.until(day + 1, NEWS)
        for zone in self.model.zones.values():
            zone.write_off()
        # Loads under way need capacity where they arrive, so periods go on for as long as the journey can take.
        for _ in range(self.model.closing_periods):
            if not self.model.holds_material():
                return
            yield self.clock.until(day := day + rules.dispatch_days, DISPATCH)
            self._dispatch(day, rules.dispatch_days)
            yield self.clock.until(day, EVENING)
        # What the plan did not foresee, such as a surplus of one grade, may still fit in the capacity that is left.
        for _ in range(_CLEARING_ROUNDS):
            while self.model.loads_under_way():
                yield self.clock.until(day := day + 1, EVENING)
            if not any(any(site.finished.values()) for site in self.model.facilities.values()):
                return
            yield self.clock.until(day := day + 1, DISPATCH)
            self._dispatch(day, 0)
            yield self.clock.until(day, EVENING)

    def _dispatch(self, day: int, days: int) -> None:
        """Opens a period with `days` days' capacity, unless that is none, and sets its loads going."""
        zones, sites, carriers = self.model.zones, self.model.facilities, self.model.carriers
        if days:
            for allowance in (*self._lanes.values(), *(site.allowance for site in sites.values())):
                allowance.renew(day, days)
        view = self._view(day, days)
        loads = within_room(self._plan(view), view)
        if self.rules.whole_packs:
            loads = in_whole_packs(loads, view, last=day >= self.rules.horizon_days - 1)
        for site in sites.values():
            site.orders = {}
            site.call()
        accepted = dict.fromkeys(zones, 0.0)
        for route, amount in loads.items():
            if route.cargo != BATTERIES:
                sites[route.origin].orders[route] = amount
            elif amount:
                accepted[route.origin] += carriers[route.carrier].tender(route, amount, DISPATCH)
        for name, batteries in accepted.items():
            if batteries:
                zones[name].hand_over(batteries)

    def _view(self, day: int, days: int) -> View:
        model, horizon = self.model, self.rules.horizon_days
        reports = {name: site.report() for name, site in model.facilities.items()}
        next_day = min(day + self.rules.dispatch_days, horizon - 1)
        backlog = {name: zone.backlog for name, zone in model.zones.items()}
        expiring = {name: zone.due_by(next_day - 1) for name, zone in model.zones.items()}
        return View(
            day=day,
            share=days / horizon,
            elapsed=min((day + 1) / horizon, 1.0),
            backlog=backlog,
            expiring=expiring if next_day > day else dict(backlog),
            stock={(name, cargo): amount for name, (_, ready) in reports.items() for cargo, amount in ready.items()},
            room={name: room for name, (room, _) in reports.items()},
            lane_room={key: allowance.believed() for key, allowance in self._lanes.items()},
            carried=dict(self.ledger.carried),
            routes=model.routes,
            yields=model.yields,
            penalty=model.penalty,
            whole_packs=self.rules.whole_packs,
        )
