"""Runs of one setup. Validation, drills and stress tests differ only in the rules and trials they give it."""

from collections.abc import Callable

from .layout import Layout
from .model import NetworkModel
from .staging import Setup
from .world.trials import Trial


class Replication(NetworkModel):
    """The public model on inputs that have been checked and laid out already, and with no data collector."""

    def __init__(self, layout: Layout, trial: Trial, past: NetworkModel | None = None, later: int = 0) -> None:
        """It may go on from a copy of `past`, which stands on the eve of a dispatch, as if that were days `later`."""
        self._begin(layout, trial, past.day + 1 + later if past else 0)
        self.release_numbering()  # It gets no more agents, and may never be run to its end.
        if past:
            self.ledger.take_over(past.ledger)
            for agent, other in zip(self.agents, past.agents, strict=True):
                agent.take_over(other, later)


class Simulator:
    """A run leaves nothing behind that could change another, but runs must take turns, as they share a solver."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.layout = Layout(setup)

    def start(self, trial: Trial, past: NetworkModel | None = None) -> NetworkModel:
        return Replication(self.layout, trial, past)

    def run(
        self, trial: Trial, *, daily: bool = False, watch: Callable[[NetworkModel], None] | None = None
    ) -> NetworkModel:
        """The finished model. With `daily`, its ledger has each day's books, and `watch` is called after each day."""
        model = self.start(trial)
        while daily and not model.finished:
            model.pass_day()
            model.ledger.days.append(model.books())
            if watch:
                watch(model)
        model.finish()
        return model
