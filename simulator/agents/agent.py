"""What the agents share, and the one place where Mesa is imported."""

import multiprocessing
from collections.abc import Generator
from typing import Any, Self

import simpy

from ..clock import Clock
from ..layout import Layout
from ..ledger import Ledger, Note
from ..world.trials import Trial

_start_method = multiprocessing.get_start_method(allow_none=True)

import mesa as mesa  # noqa: E402

# Importing Mesa switches the user's whole program to spawning its processes.
multiprocessing.set_start_method(_start_method, force=True)

Activity = Generator[simpy.Event, Any, None]
"""What SimPy runs as a process."""


class Model(mesa.Model):
    """The part of a model that its agents rely on."""

    def __init__(self, layout: Layout, trial: Trial, first_day: int) -> None:
        setup = layout.setup
        # Mesa's generators are for users' own agents. Ours have a stream for each name.
        super().__init__(rng=setup.seed)
        self.layout, self.trial, self.rules = layout, trial, setup.rules
        self.conditions = setup.conditions(trial)
        self.clock = Clock(setup.network.chain, first_day)
        self.ledger = Ledger(layout)

    def release_numbering(self) -> None:
        """Mesa 3.3 numbers agents in a class-level table, which would keep the model alive for good."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)


class Agent(mesa.Agent):
    """`step` does nothing here. A subclass's is called at the end of each day."""

    model: Model
    kind: str

    def __init__(self, model: Model, name: str) -> None:
        super().__init__(model)
        self.name = name
        self.clock, self.ledger, self.rules = model.clock, model.ledger, model.rules

    @property
    def waiting(self) -> float:
        """What it holds, by mass in the unit of supply."""
        return 0.0

    @property
    def capacity_share(self) -> float:
        """The share of its own capacity that is up."""
        return 1.0

    @property
    def handled(self) -> float:
        """So far: what was collected from a zone, the capacity that a site has used, or a carrier's loads."""
        return 0.0

    def take_over(self, other: Self, later: int) -> None:
        """Goes on from a copy of the state of its counterpart in another run, as if that were days `later`."""

    def note(self, what: str, amount: float, unit: str) -> None:
        """Adds a line to the log of events."""
        self.ledger.notes.append(Note(self.clock.day, what, self.name, amount, unit))
