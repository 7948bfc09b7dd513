"""Runs of one setup. Validation, drills and stress tests differ only in the rules and trials they give it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..network.states import Floats, surviving
from .layout import Layout
from .ledger import Ledger
from .model import NetworkModel
from .staging import Setup
from .world.conditions import Conditions
from .world.trials import Trial


@dataclass(frozen=True)
class Run:
    ledger: Ledger
    total_cost: float
    _setup: Setup
    _conditions: Conditions

    @property
    def failed(self) -> tuple[str, ...]:
        """The sites that failed by themselves at any time in the horizon."""
        return self._conditions.failed

    @property
    def risks(self) -> tuple[str, ...]:
        """Those that struck at any time in the horizon."""
        return self._conditions.risks

    @property
    def available(self) -> Floats:
        """The mean capacity that was up at each site, with its backup."""
        sites, working, days = self._setup.network.facilities, self._conditions.working, self._setup.rules.horizon_days
        up = [working[site.name][:days].sum() / days if site.name in working else 1.0 for site in sites]
        backup = [self._setup.backup[site.name] for site in sites]
        return surviving([site.capacity for site in sites], 1 - np.array(up)) + backup


class Replication(NetworkModel):
    """The public model on inputs that have been checked and laid out already, and with no data collector."""

    def __init__(self, layout: Layout, trial: Trial, past: NetworkModel | None = None, later: int = 0) -> None:
        """It may go on from a copy of `past`, which stands on the eve of a dispatch, as if that were days `later`."""
        self._begin(layout, trial, past.day + 1 + later if past else 0)
        if past:
            self.ledger.take_over(past.ledger)
            for agent, other in zip(self.agents, past.agents, strict=True):
                agent.take_over(other, later)


class Simulator:
    """A run leaves nothing behind that could change another, but runs must take turns, as they share a solver."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.layout = setup, Layout(setup)

    def start(self, trial: Trial, past: NetworkModel | None = None) -> NetworkModel:
        return Replication(self.layout, trial, past)

    def run(self, trial: Trial, *, daily: bool = False, watch: Callable[[NetworkModel], None] | None = None) -> Run:
        """With `daily`, the ledger has the books of each day, and `watch` is called at the end of each."""
        model = self.start(trial)
        while daily and not model.finished:
            model.pass_day()
            model.ledger.days.append(model.books())
            if watch:
                watch(model)
        model.finish()
        return Run(model.ledger, model.total_cost, self.setup, model.conditions)
