"""Splitting a simulation's runs into batches, and loading the simulator that runs them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...network.errors import whole_number
from ...network.limits import MAX_REPLICATIONS
from ...simulator.staging import Setup

if TYPE_CHECKING:
    from ...simulator.engine import Simulator

_LOADS_PER_BATCH = 60_000


def batches(runs: int, setup: Setup) -> list[range]:
    """Splits runs by the size of the network alone, so that sums come out the same with any number of workers."""
    loads = (len(setup.network.lanes) + len(setup.network.zones) + 30) * len(setup.rules.dispatches())
    size = max(_LOADS_PER_BATCH // loads, 1)
    return [range(start, min(start + size, runs)) for start in range(0, runs, size)]


def simulator_for(setup: Setup) -> Simulator:
    return load_engine()(setup)


def checked_replications(replications: int) -> int:
    return whole_number("replications", replications, 1, MAX_REPLICATIONS)


def load_engine() -> type[Simulator]:
    """Mesa takes most of a second to import, which a process that only hands out tasks need not spend."""
    from ...simulator.engine import Simulator

    return Simulator
