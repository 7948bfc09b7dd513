"""The Mesa model of one run. It owns the clock, the ledger and the agents."""

import inspect
import logging
import math
import os
import secrets
from collections.abc import Iterable
from dataclasses import replace
from types import EllipsisType
from typing import Any

from ..network.arguments import checking_arguments
from ..network.case import Case
from ..network.design import Design
from ..network.errors import InputError
from ..network.events import Targets
from .agents.agent import Activity, Agent, Model, mesa
from .agents.carrier import CarrierAgent
from .agents.coordinator import CoordinatorAgent
from .agents.facility import FacilityAgent
from .agents.zone import ZoneAgent
from .clock import NEWS
from .drill_setup import set_up_drill
from .layout import Layout
from .ledger import Day
from .policies.policy import Policy
from .world.conditions import News
from .world.events import Drill, Event
from .world.rules import skipped_steps
from .world.targets import strike_of
from .world.trials import Trial

_MODEL_REPORTERS = (
    "day",
    "backlog",
    "appeared",
    "collected",
    "unrecycled",
    "in_transit",
    "stock",
    "total_cost",
    "seed",
)
_AGENT_REPORTERS = ("name", "kind", "waiting", "capacity_share", "handled")

Seed = int | None | EllipsisType
"""An ellipsis stands for a seed that was not given."""


def _hiding_seed(constructor: Any) -> Any:
    """From Mesa 3.4, `batch_run` overwrites a stated `seed` if the signature shows one, and else passes `rng`."""
    signature = inspect.signature(constructor)
    shown = [parameter for parameter in signature.parameters.values() if parameter.name != "seed"]
    constructor.__signature__ = signature.replace(parameters=shown)
    return constructor


class NetworkModel(Model):
    """A design on a timeline, as a Mesa model. Each `step` is a day; `running` is false once all the supply has been
    followed to its end.

    `drill`, `policy`, `background`, `seed` and `year` are as for `experiments.drill`, whose first replication this is.
    `rng` is Mesa's name for the seed. If either is None and the other is not stated, a fresh seed is drawn.
    `zone_class`, `facility_class`, `carrier_class` and `coordinator_class` are subclasses to use for those agents.

    With `collect`, `datacollector` has a row for the start and for each step. The model's are day, backlog, appeared,
    collected, unrecycled (those three so far), in_transit, stock, total_cost (so far, with the fixed costs) and seed.
    An agent's are name, kind, waiting, capacity_share and handled. `zones`, `facilities` and `carriers` hold the agents
    by name.
    """

    zone_class: type[ZoneAgent] = ZoneAgent
    facility_class: type[FacilityAgent] = FacilityAgent
    carrier_class: type[CarrierAgent] = CarrierAgent
    coordinator_class: type[CoordinatorAgent] = CoordinatorAgent
    datacollector: Any = None

    @_hiding_seed
    @checking_arguments
    def __init__(
        self,
        case: Case,
        design: Design,
        drill: Drill | str | os.PathLike[str] | None = None,
        seed: Seed = ...,
        *,
        rng: Seed = ...,
        policy: str | Policy | None = None,
        background: bool = False,
        year: int | None = None,
        collect: bool = True,
        zone_class: type[ZoneAgent] | None = None,
        facility_class: type[FacilityAgent] | None = None,
        carrier_class: type[CarrierAgent] | None = None,
        coordinator_class: type[CoordinatorAgent] | None = None,
    ) -> None:
        self.zone_class = _subclass("zone_class", zone_class or self.zone_class, ZoneAgent)
        self.facility_class = _subclass("facility_class", facility_class or self.facility_class, FacilityAgent)
        self.carrier_class = _subclass("carrier_class", carrier_class or self.carrier_class, CarrierAgent)
        coordinator_class = coordinator_class or self.coordinator_class
        self.coordinator_class = _subclass("coordinator_class", coordinator_class, CoordinatorAgent)
        chosen = _chosen_seed(seed, rng)
        staged = set_up_drill(case, design, drill, policy=policy, background=background, seed=chosen, year=year)
        setup = staged.setup
        for sentence in skipped_steps(case.chain, staged.drill.realism):
            logging.getLogger(__name__).warning(sentence)
        if seed is ... and rng is ... and setup.is_random:
            logging.getLogger(__name__).warning(
                "NetworkModel was given no seed and takes 0, so every run of it, and every iteration of batch_run, "
                "draws the same. Give each run a seed, or seed=None for a fresh one."
            )
        self.seed = setup.seed
        """The seed that repeats this run."""
        self._period = staged.period
        self._begin(Layout(setup), replace(setup.trials(range(1))[0], disruptions=staged.disruptions))
        if collect:
            self.datacollector = mesa.DataCollector(
                {name: name for name in _MODEL_REPORTERS}, {name: name for name in _AGENT_REPORTERS}
            )
            self.datacollector.collect(self)

    def _begin(self, layout: Layout, trial: Trial, first_day: int = 0) -> None:
        super().__init__(layout, trial, first_day)
        network = layout.setup.network
        self.zones = {zone.name: self.zone_class(self, zone.name) for zone in network.zones}
        self.facilities: dict[str, FacilityAgent] = {}
        self.carriers = {name: self.carrier_class(self, name, self.facilities) for name in layout.contracts}
        for site in network.facilities:
            self.facilities[site.name] = self.facility_class(self, site, self.carriers, self.facilities)
        self.coordinator = self.coordinator_class(self, self.zones, self.facilities, self.carriers)
        self.news = [news for news in self.conditions.news(self.rules.detection_days) if news.day >= first_day]
        self.clock.process(self._bring(self.news))
        self._end = self.clock.process(self.coordinator.work())
        self.finished = False
        self.day = first_day - 1
        """The last day that has been run."""
        self.backlog = self.appeared = 0.0

    @property
    def in_transit(self) -> float:
        """What the carriers have on board, by mass in the unit of supply."""
        return sum([carrier.waiting for carrier in self.carriers.values()], 0.0)

    @property
    def stock(self) -> float:
        """What waits at facilities, by mass in the unit of supply."""
        return sum([site.waiting for site in self.facilities.values()], 0.0)

    @property
    def collected(self) -> float:
        """The supply collected so far."""
        return self.ledger.collected

    @property
    def unrecycled(self) -> float:
        """The supply that has waited too long so far."""
        return self.ledger.unrecycled

    @property
    def total_cost(self) -> float:
        """The design's fixed costs, and all that has been booked so far."""
        return self.layout.setup.fixed_cost + sum(self.ledger.costs.values())

    def step(self) -> None:
        """Runs one day, and then each agent's own `step`.

        One idle step follows the last day, because `batch_run` in Mesa 3.3 reports the step before the last.
        """
        self.running = not self.finished
        self.pass_day()
        if self.running:
            self.agents.do("step")
        if self.datacollector is not None:
            self.datacollector.collect(self)

    def struck_by(self, event: Event) -> Any:
        """The `mesa.agent.AgentSet` of the zones, facilities and carriers that an event would strike."""
        hit = strike_of(Targets(self._period.case), self._period.design, event).disruption
        struck: set[Agent] = {self.zones[name] for name in hit.zones}
        struck |= {self.facilities[name] for name in hit.sites}
        struck |= {self.carriers[lane.carrier] for lane in hit.lanes}
        return self.agents.select(lambda agent: agent in struck)

    def pass_day(self) -> None:
        """Runs the next day."""
        self.day += 1
        if not self.finished:
            self.clock.run(self.clock.tick(self.day + 1))
        self.appeared, self.backlog = self.coordinator.count_batteries(self.day)
        if self._end.processed:
            self.finish()

    def books(self) -> Day:
        """As they stand."""
        cost = sum(self.ledger.costs.values())
        return Day(self.appeared, self.collected, self.unrecycled, cost, self.backlog, self.in_transit, self.stock)

    def finish(self) -> None:
        """Runs to the end without stopping for days, and closes the books."""
        if self.finished:
            return
        self.clock.run(self._end)
        stock = dict.fromkeys(self.layout.cargoes, 0.0)
        for site in self.facilities.values():
            lots = [(site.arrived, name, self.layout.materials[name].input) for name in site.arrived]
            for amounts, name, cargo in lots + [(site.finished, name, name) for name in site.finished]:
                stock[cargo] += amounts[name]
                if cargo in self.layout.prices:  # which the ledger sells
                    amounts[name] = 0.0
        self.ledger.close(math.fsum(self.conditions.supply.so_far[:, -1].tolist()), stock)
        self.finished = True
        self.release_numbering()

    def _bring(self, news: Iterable[News]) -> Activity:
        for day, target, working, reported in news:
            if self.clock.now != self.clock.tick(day, NEWS):
                yield self.clock.until(day, NEWS)
            allowance = self.coordinator.allowances[target]
            if working > allowance.working:
                self.coordinator.hear_of_repair(allowance.down_since)
            if isinstance(target, str):
                self.facilities[target].change(working, reported)
            else:
                allowance.change(day, working, reported)


def _chosen_seed(seed: Seed, rng: Seed) -> int:
    stated = [value for value in (seed, rng) if value is not ... and value is not None]
    if len(stated) > 1:
        raise InputError(f"seed is {seed!r} and rng is {rng!r}; they are two names for one thing, so give only one.")
    if stated:
        return stated[0]
    return secrets.randbits(32) if seed is None or rng is None else 0


def _subclass(option: str, chosen: Any, base: type[Agent]) -> Any:
    if not (isinstance(chosen, type) and issubclass(chosen, base)):
        raise InputError(f"{option} is {chosen!r}; it must be a subclass of {base.__name__}.")
    return chosen
