"""The policies that plan with the routing LP."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING

from ...network.case import Case, LaneKey
from ..routes import DUST, Route, label_of
from .policy import View

if TYPE_CHECKING:
    from ...optimizer.evaluation.routing import Replanner

_SLACK = 1e-6
"""Less supply than this may be the solver's rounding."""


class Replan:
    """Solves the routing LP on the known state. It serves one run, whose first plan starts from a fixed basis."""

    def __init__(self, network: Case, router: Replanner) -> None:
        self._router = router
        self._stocked = [(network.facilities[s].name, label_of(made)) for s, made in router.matrices.balanced]
        self._limits: tuple[object, ...] = ()
        self._zones: list[tuple[float, float]] = []
        """The backlog that the last plan was made for, and how much of it the plan left."""
        self._plan: dict[Route, float] = {}

    def plan(self, view: View) -> Mapping[Route, float]:
        backlog = list(view.backlog.values())
        stock = [view.stock[at] for at in self._stocked]
        limits = list(view.room.values()), list(view.lane_room.values()), stock, view.quota
        if limits != self._limits or not self._still_best(backlog):
            routing = self._router.replan(limits[0], backlog, *limits[1:], follow_on=bool(self._limits))
            used = routing.flow.nonzero()[0]
            self._plan = dict(
                zip(map(view.routes.__getitem__, used.tolist()), routing.flow[used].tolist(), strict=True)
            )
            self._limits, self._zones = limits, list(zip(backlog, routing.unrecycled.tolist(), strict=True))
        return self._plan

    def _still_best(self, backlog: list[float]) -> bool:
        """A plan that left supply in a zone stays optimal however much waits there, so long as it can be met."""
        return all(
            now >= before - left if left > _SLACK else abs(now - before) <= 1e-11 * before
            for now, (before, left) in zip(backlog, self._zones, strict=True)
        )


class Fixed:
    """Keeps to the plan for no failures. It never reroutes, and never collects more than a period's share."""

    def __init__(self, calm_flows: Sequence[float], quota: float) -> None:
        self._calm_flows = calm_flows
        self._quota = quota
        self._flows: dict[Route, float] = {}
        self._leaving: defaultdict[Hashable, float] = defaultdict(float)
        self._due: dict[LaneKey, float] = {}
        """What each lane will have carried once the last dispatch's loads have all gone."""

    def plan(self, view: View) -> Mapping[Route, float]:
        if not self._flows:
            self._flows = {r: flow for r, flow in zip(view.routes, self._calm_flows, strict=True) if flow > DUST}
            for route, flow in self._flows.items():
                self._leaving[route.source] += flow
                self._leaving[route.lane] += flow
        share = view.share
        if self._quota and sum(flow for r, flow in self._flows.items() if r.from_zone) < self._quota + _SLACK:
            share = view.quota / self._quota  # A plan that stops at the design's quota gains nothing from later days.
        plan = {}
        for route, flow in self._flows.items():
            part_of_lane, carried = flow / self._leaving[route.lane], view.carried.get(route.lane, 0.0)
            if not view.catching_up:
                self._due[route.lane] = carried + self._leaving[route.lane] * share
            amount = max(self._due[route.lane] - carried, 0.0) * part_of_lane if view.catching_up else flow * share
            if not route.from_zone:
                amount += view.stock[route.source] * flow / self._leaving[route.source]
            elif view.whole_packs:
                # A lane planned at a third of a pack a week takes one whenever it has fallen behind.
                behind = flow * view.elapsed - carried * part_of_lane
                amount = max(min(behind, math.ceil(amount), view.lane_room[route.lane] * part_of_lane), 0.0)
            plan[route] = amount
        return plan
