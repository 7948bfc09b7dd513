"""The policies that have a name. To add one, write its class and list it in NAMED."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from ...network.errors import InputError, did_you_mean
from ..staging import Setup
from ..world.conditions import RunConditions
from .cheapest import Cheapest
from .lookahead import Foresight, Lookahead
from .planned import Fixed, Replan
from .policy import Policy
from .users import Supervised

if TYPE_CHECKING:
    from ...optimizer.evaluation.routing import Replanner
    from .multiperiod import MultiPeriodLP


@dataclass(frozen=True)
class NamedPolicy:
    make: Callable[[Planners, RunConditions], Policy]
    """A policy for one run. The run's conditions hold its future, which only foresight may read."""
    reroutes: bool = True
    """Whether the coordinator may divert loads under it."""
    looks_closely: bool = True
    """Whether it reads the view's ages, outages and loads under way, which take time to gather."""
    forgetful: bool = False
    """Whether the same state always leads to the same plan, so that a stress test can copy and shorten its runs."""
    ignores_surplus: bool = False
    """Whether a plan that leaves supply in a zone stays the same however much it leaves there."""


_myopic = partial(NamedPolicy, looks_closely=False, forgetful=True, ignores_surplus=True)

NAMED = {
    "replan": _myopic(lambda shared, _: Replan(shared.setup.network, shared.router)),
    "fixed": _myopic(lambda shared, _: Fixed(shared.calm_flows, shared.setup.premium.quota), reroutes=False),
    "cheapest": _myopic(lambda *_: Cheapest()),
    "lookahead": NamedPolicy(lambda shared, _: Lookahead(shared.setup, shared.lp(Lookahead)), forgetful=True),
    "foresight": NamedPolicy(lambda shared, run: Foresight(shared.setup, shared.lp(Foresight), run)),
}
POLICIES = tuple(NAMED)


class Planners:
    """Makes a setup's policy for each run, and keeps what is slow to build. No solver is imported until it is used."""

    def __init__(self, setup: Setup) -> None:
        self.setup: Setup = setup
        chosen = setup.policy
        self.named = NAMED[chosen] if isinstance(chosen, str) else NamedPolicy(lambda *_: Supervised(chosen))
        self._lp: MultiPeriodLP | None = None

    def fresh(self, conditions: RunConditions) -> Policy:
        return self.named.make(self, conditions)

    def lp(self, policy: type[Lookahead]) -> MultiPeriodLP:
        from .multiperiod import MultiPeriodLP

        self._lp = self._lp or MultiPeriodLP(self.setup, policy.window(self.setup), policy.IMPATIENCE)
        return self._lp

    def start_from_last_plan(self) -> None:
        """Has each later run's first LP start there, which is quicker for runs that go on from the same state."""
        if "router" in vars(self):
            self.router.mark_start()

    @cached_property
    def router(self) -> Replanner:
        from ...optimizer.evaluation.routing import Replanner

        return Replanner(self.setup.network, self.setup.premium)

    @cached_property
    def calm_flows(self) -> list[float]:
        """The model's flow on each route when nothing fails."""
        capacity = [site.capacity + self.setup.backup[site.name] for site in self.setup.network.facilities]
        return list(self.router.replan(capacity).flow.tolist())


def checked_policy(policy: str | Policy) -> str | Policy:
    if not isinstance(policy, str):
        if isinstance(policy, type) or not isinstance(policy, Policy):
            raise InputError(
                f"policy is {policy!r}; it must be one of {', '.join(NAMED)}, or an object with a plan(view) method."
            )
        return policy
    if policy.strip().casefold() not in NAMED:
        raise InputError(f"'{policy}' is not a policy.{did_you_mean(policy, NAMED)}")
    return policy.strip().casefold()


def policy_name(policy: str | Policy) -> str:
    return policy if isinstance(policy, str) else type(policy).__name__
