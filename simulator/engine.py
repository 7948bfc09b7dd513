"""The one simulator. Validation, drills and stress tests differ only in the rules and trials they give it."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from ..network.processes import Kind
from .agents.carrier import Contract, contract_for
from .agents.tenders import checked_plan
from .ledger import Ledger
from .model import NetworkModel
from .policies.cheapest import Cheapest
from .policies.planned import Fixed, Replan, policy_name
from .policies.policy import View
from .routes import Route, loads, masses, routes_of, yields
from .staging import Setup
from .world.conditions import Trial, draw_conditions

if TYPE_CHECKING:
    from ..optimizer.evaluation.routing import Replanner, Routing


@dataclass(frozen=True)
class Outcome:
    ledger: Ledger
    total_cost: float
    failed: tuple[str, ...]
    """The sites that lost capacity at any time."""


class Simulator:
    """Holds what every run of a setup can share. A run leaves nothing behind that could change another."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        network, rules = setup.network, setup.rules
        self.routes = routes_of(network)
        settings = network.settings
        self.yields, self.loads, self.masses = yields(settings), loads(settings), masses(settings)
        self.other_grade: dict[Route, Route] = {}
        for first, second in zip(self.routes, self.routes[1:], strict=False):
            if first.lane == second.lane:
                self.other_grade |= {first: second, second: first}
        self.contracts: defaultdict[str, list[Contract]] = defaultdict(list)
        longest = dict.fromkeys(Kind, 0)
        for lane in network.lanes:
            self.contracts[lane.carrier].append(contract_for(lane, network, rules))
            tier = network.facility(lane.destination).kind
            longest[tier] = max(longest[tier], rules.transit(lane.transit_days))
        self.closing_periods = sum(math.ceil(days / rules.dispatch_days) + 1 for days in longest.values() if days)
        """Enough for the last loads to reach each tier, and to wait there for a dispatch."""

    def run(self, trial: Trial, *, daily: bool = False) -> Outcome:
        setup = self.setup
        conditions = draw_conditions(setup.network, setup.exposed, setup.rules, setup.seed, trial)
        model = NetworkModel(self, conditions, trial.replication, self.planner())
        try:
            ledger = model.run(daily)
        finally:
            model.discard()
        failed = tuple(site.name for site in setup.network.facilities if site.name in conditions.sites)
        return Outcome(ledger, setup.fixed_cost + sum(ledger.costs.values()), failed)

    def routing_with(self, down: Collection[str]) -> Routing:
        """The model's own answer when `down` have failed. It is a plan or a yardstick, never a realised figure."""
        sites, backup = self.setup.network.facilities, self.setup.backup
        return self.router.replan([(0.0 if site.name in down else site.capacity) + backup[site.name] for site in sites])

    @cached_property
    def router(self) -> Replanner:
        from ..optimizer.evaluation.routing import Replanner

        return Replanner(self.setup.network)

    @cached_property
    def _fixed(self) -> Fixed:
        return Fixed(dict(zip(self.routes, self.routing_with(()).flow.tolist(), strict=True)))

    def planner(self) -> Callable[[View], Mapping[Route, float]]:
        """The policy, fresh for one run."""
        chosen = self.setup.policy
        if not isinstance(chosen, str):
            policy = copy.deepcopy(chosen)
            return lambda view: checked_plan(policy.plan(_own_copy(view)), view, policy_name(policy))
        if chosen == "replan":
            return Replan(self.setup.network, self.router).plan
        return self._fixed.plan if chosen == "fixed" else Cheapest().plan


def _own_copy(view: View) -> View:
    """A user's policy may count down the view's figures as it plans, which must not change what the plan is held to."""
    return replace(
        view,
        backlog=dict(view.backlog),
        room=dict(view.room),
        yields={cargo: dict(products) for cargo, products in view.yields.items()},
    )
