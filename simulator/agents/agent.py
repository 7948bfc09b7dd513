"""What the agents share, and the one place where Mesa is imported."""

from __future__ import annotations

import multiprocessing
from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import simpy

_start_method = multiprocessing.get_start_method(allow_none=True)

import mesa  # noqa: E402

# Importing Mesa switches the user's whole program to spawning its processes.
multiprocessing.set_start_method(_start_method, force=True)

if TYPE_CHECKING:
    from ..model import NetworkModel

Process = Generator[simpy.Event, Any, None]


class Agent(mesa.Agent):
    model: NetworkModel

    def __init__(self, model: NetworkModel, name: str) -> None:
        super().__init__(model)
        self.name = name
        self.clock, self.ledger, self.rules = model.clock, model.ledger, model.rules


class Model(mesa.Model):
    def __init__(self) -> None:
        super().__init__(rng=0)  # Nothing draws on Mesa's generator: every entity has streams of its own.

    def discard(self) -> None:
        """Frees a finished model at once. Left to the garbage collector, its cycles take a third of a short run."""
        # Mesa 3.3 numbers agents in a class-level table, which would keep the model alive for good.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        for part in [*self.agents, self]:
            part.__dict__.clear()
