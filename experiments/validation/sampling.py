"""Replications of one setup, with the totals of each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...network.states import Floats
from ...simulator.staging import Setup
from ...simulator.world.conditions import Trial
from ..execution.batches import Runner, batches, simulator_for

FIGURES = ("total_cost", "penalty_cost", "unrecycled")


@dataclass(frozen=True)
class Sample:
    setup: Setup
    runs: int
    """How many replications were simulated. The others repeat one of them."""
    failed: list[str]
    figures: dict[str, Floats]
    """By replication: the FIGURES, `stranded`, and under the model's assumptions `model_cost`, the scenario's by LP."""
    times_down: NDArray[np.int64]
    """For each exposed site, the replications at whose start it was down."""
    load: Floats
    """The mean for each facility of the setup's network."""
    carried: Floats
    """The mean for each lane."""


@dataclass(frozen=True)
class _Batch:
    setup: Setup
    trials: list[Trial]
    repeats: list[int]


def draw_sample(setup: Setup, replications: int, runner: Runner, label: str, *, reuse: bool = True) -> Sample:
    """With `reuse`, replications that are bound to be identical are simulated once."""
    down = setup.draw_down(range(replications))
    if reuse and setup.fixed_by_start:
        first_with: dict[bytes, int] = {}
        twin = np.array([first_with.setdefault(row.tobytes(), r) for r, row in enumerate(np.packbits(down, axis=1))])
    else:
        twin = np.arange(replications)
    simulated, source, repeats = np.unique(twin, return_inverse=True, return_counts=True)
    spans = batches(len(simulated), setup)
    tasks = (
        _Batch(setup, [Trial(r, setup.names(down[r])) for r in simulated[span].tolist()], repeats[span].tolist())
        for span in spans
    )
    failed: list[str] = []
    rows, sites = [], len(setup.network.facilities)
    use = np.zeros(sites + len(setup.network.lanes))
    for names, totals, used in runner.map(label, _simulate, tasks, [int(repeats[span].sum()) for span in spans]):
        failed += names
        rows.append(totals)
        use += used / replications
    figures = dict(zip((*FIGURES, "stranded", "model_cost"), np.concatenate(rows)[source].T, strict=True))
    return Sample(
        setup, len(simulated), [failed[i] for i in source], figures, down.sum(axis=0), use[:sites], use[sites:]
    )


def _simulate(batch: _Batch) -> tuple[list[str], Floats, Floats]:
    setup, simulator = batch.setup, simulator_for(batch.setup)
    sites, lanes = list(setup.network.facility_index), list(setup.network.lane_index)
    model_cost = cache(
        lambda down: setup.fixed_cost + simulator.routing_with(down).cost if setup.as_modelled else np.nan
    )
    joined = cache(";".join)
    failed, rows, used = [], [], np.zeros(len(sites) + len(lanes))
    for trial, repeats in zip(batch.trials, batch.repeats, strict=True):
        outcome = simulator.run(trial)
        ledger, costs = outcome.ledger, outcome.ledger.costs
        failed.append(joined(outcome.failed))
        penalties = costs["penalty"] + costs["stranded"]
        rows.append((outcome.total_cost, penalties, ledger.unrecycled, ledger.stranded, model_cost(trial.down)))
        used += repeats * np.array([*map(ledger.load.__getitem__, sites), *map(ledger.carried.__getitem__, lanes)])
    return failed, np.array(rows), used
