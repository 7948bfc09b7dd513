"""The policies that plan with the routing LP, and the choice of a policy."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ...network.errors import InputError, did_you_mean
from ..routes import BATTERIES, DUST, Route
from .policy import Policy, View

if TYPE_CHECKING:
    from ...network.case import Case
    from ...optimizer.evaluation.routing import Replanner

POLICIES = ("replan", "fixed", "cheapest")
_SLACK = 1e-6
"""Fewer batteries than this may be the solver's rounding."""


def checked_policy(policy: str | Policy) -> str | Policy:
    if not isinstance(policy, str):
        if isinstance(policy, type) or not isinstance(policy, Policy):
            raise InputError(
                f"policy is {policy!r}; it must be one of {', '.join(POLICIES)}, or an object with a plan(view) method."
            )
        return policy
    if policy.strip().casefold() not in POLICIES:
        raise InputError(f"'{policy}' is not a policy.{did_you_mean(policy, POLICIES)}")
    return policy.strip().casefold()


def policy_name(policy: str | Policy) -> str:
    return policy if isinstance(policy, str) else type(policy).__name__


class Replan:
    """Solves the routing LP on the known state. It serves one run, whose first plan starts from a fixed basis."""

    def __init__(self, network: Case, router: Replanner) -> None:
        self._router = router
        self._stocked = [(network.facilities[s].name, cargo) for s, cargo, _ in router.matrices.balanced]
        self._limits: tuple[list[float], ...] = ()
        self._zones: list[tuple[float, float]] = []
        """The backlog that the last plan was made for, and how much of it the plan left."""
        self._plan: dict[Route, float] = {}

    def plan(self, view: View) -> Mapping[Route, float]:
        backlog = list(view.backlog.values())
        limits = list(view.room.values()), list(view.lane_room.values()), [view.stock[at] for at in self._stocked]
        if limits != self._limits or not self._still_best(backlog):
            routing = self._router.replan(limits[0], backlog, *limits[1:], follow_on=bool(self._limits))
            self._limits, self._plan = limits, dict(zip(view.routes, routing.flow.tolist(), strict=True))
            self._zones = list(zip(backlog, routing.unrecycled.tolist(), strict=True))
        return self._plan

    def _still_best(self, backlog: list[float]) -> bool:
        """A plan that left batteries in a zone stays optimal however many wait there, so long as it can be met."""
        return all(
            now >= before - left if left > _SLACK else abs(now - before) <= 1e-12 * before
            for now, (before, left) in zip(backlog, self._zones, strict=True)
        )


class Fixed:
    """Keeps to the plan for no failures. It never reroutes, and never collects more to catch up."""

    def __init__(self, flows: Mapping[Route, float]) -> None:
        self._flows = {route: flow for route, flow in flows.items() if flow > DUST}
        self._leaving: defaultdict[tuple[str, str], float] = defaultdict(float)
        for route, flow in self._flows.items():
            self._leaving[route.origin, route.cargo] += flow

    def plan(self, view: View) -> Mapping[Route, float]:
        plan = {}
        for route, flow in self._flows.items():
            amount = flow * view.share
            if route.cargo != BATTERIES:
                place = route.origin, route.cargo
                amount += view.stock[place] * flow / self._leaving[place]
            elif view.whole_packs:
                # A lane planned at a third of a pack a week takes one whenever it has fallen behind.
                behind = flow * view.elapsed - view.carried.get(route.lane, 0.0)
                amount = max(min(behind, math.ceil(amount), view.lane_room[route.lane]), 0.0)
            plan[route] = amount
        return plan
