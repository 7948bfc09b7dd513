"""Replications of one setup, with the totals of each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from ...network.case import LaneKey
from ...network.chain import Chain
from ...network.states import Floats, surviving
from ...optimizer.evaluation.operation import FIGURES
from ...simulator.routes import Label, label_of
from ...simulator.staging import Setup
from ...simulator.world.trials import Trial
from ..execution.batches import batches, simulator_for
from ..execution.runner import Runner

if TYPE_CHECKING:
    from ...simulator.engine import Simulator
    from ...simulator.layout import Layout

_DRAWN_AT_ONCE = 5000


@dataclass(frozen=True)
class Sample:
    setup: Setup
    runs: int
    """How many replications were simulated. The others repeat one of them."""
    failed: list[str]
    """By replication: the sites that failed by themselves, joined by `;`."""
    risks: list[str]
    figures: dict[str, Floats]
    """By replication: the FIGURES, `stranded`, `collected_late`, `supply`, `grade_noise` (money, with a mean of 0) and
    `volumes`."""
    times_down: Counter[str]
    """For each site, the replications at whose start it was down."""
    times_struck: Counter[str]
    load: Floats
    """The mean for each facility of the setup's network."""
    available: Floats
    """Likewise, the capacity that was up."""
    carried: Floats
    """The mean for each lane."""


@dataclass(frozen=True)
class _SharedSimulator:
    """The batches that run in one process share a simulator, since its LP is slow to build."""

    setup: Setup

    def __getstate__(self) -> dict[str, Setup]:
        return {"setup": self.setup}

    @cached_property
    def simulator(self) -> Simulator:
        return simulator_for(self.setup)


@dataclass(frozen=True)
class _Batch:
    shared: _SharedSimulator
    trials: list[Trial]
    repeats: list[int]


def draw_sample(setup: Setup, replications: int | range, runner: Runner, label: str, *, reuse: bool = True) -> Sample:
    """With `reuse`, replications that are bound to be identical are simulated once."""
    numbers = range(replications) if isinstance(replications, int) else replications
    twins = reuse and setup.fixed_by_start
    places: dict[object, int] = {}
    trials, source, down, struck = list[Trial](), list[int](), Counter[str](), Counter[str]()
    for trial in (trial for part in in_parts(numbers) for trial in setup.trials(part)):
        source.append(places.setdefault((trial.down, trial.risks) if twins else trial.replication, len(trials)))
        if source[-1] == len(trials):
            trials.append(trial)
    repeats = np.bincount(source).tolist()
    for trial, count in zip(trials, repeats, strict=True):
        down.update(dict.fromkeys(trial.down, count))
        struck.update(dict.fromkeys(trial.risks, count))
    spans = [slice(span.start, span.stop) for span in batches(len(trials), setup)]
    shared = _SharedSimulator(setup)
    tasks = (_Batch(shared, trials[span], repeats[span]) for span in spans)
    names: list[tuple[str, ...]] = []
    rows, sites = [], len(setup.network.facilities)
    use = np.zeros(2 * sites + len(setup.network.lanes))
    for named, totals, used in runner.map(label, _simulate, tasks, [sum(repeats[span]) for span in spans]):
        names += named
        rows.append(totals)
        use += used / len(numbers)
    failed, risks = ([names[i][part] for i in source] for part in (0, 1))
    recorded = (*FIGURES, "stranded", "collected_late", "supply", "grade_noise", *volumes(setup.network.chain))
    figures = dict(zip(recorded, np.concatenate(rows)[source].T, strict=True))
    return Sample(setup, len(trials), failed, risks, figures, down, struck, *np.split(use, [sites, 2 * sites]))


def in_parts(replications: range, size: int = _DRAWN_AT_ONCE) -> Iterator[range]:
    return (replications[start : start + size] for start in range(0, len(replications), size))


def volumes(chain: Chain) -> list[str]:
    """The names of further figures: what was collected of each supplied cargo, then the load on each kind of site."""
    return [f"collected {name}" for name in chain.supplied] + [f"load on {kind}" for kind in chain.kinds]


def kind_matrix(setup: Setup) -> Floats:
    """Turns the loads of the setup's sites into those of each kind."""
    network = setup.network
    return np.array([[site.kind == kind for site in network.facilities] for kind in network.chain.kinds], dtype=float)


def _grade_prices(layout: Layout) -> dict[Label, float]:
    """About how much dearer a cell of each grade is to handle than its battery's mean cell, if grades are drawn."""
    prices: dict[Label, float] = {}
    for packs in layout.graded:
        if layout.setup.rules.random_grades:
            costs = {g: fmean([r.unit_cost for r in layout.routes if r.material == g] or [0.0]) for g in packs.yields}
            usual = fmean(costs.values(), list(packs.yields.values()))
            prices |= {grade: cost - usual for grade, cost in costs.items()}
    return prices


def _mean_capacity(setup: Setup, working: dict[str | LaneKey, Floats]) -> Floats:
    """What was up at each site over the horizon, with its backup."""
    sites, days = setup.network.facilities, setup.rules.horizon_days
    up = [working[site.name][:days].sum() / days if site.name in working else 1.0 for site in sites]
    return surviving([site.capacity for site in sites], 1 - np.array(up)) + [setup.backup[site.name] for site in sites]


def _simulate(batch: _Batch) -> tuple[list[tuple[str, ...]], Floats, Floats]:
    setup, simulator = batch.shared.setup, batch.shared.simulator
    sites, lanes, kinds = list(setup.network.facility_index), list(setup.network.lane_index), kind_matrix(setup)
    joined, prices = cache(lambda *lists: tuple(map(";".join, lists))), _grade_prices(simulator.layout)
    names, rows, used = [], [], np.zeros(2 * len(sites) + len(lanes))
    for trial, repeats in zip(batch.trials, batch.repeats, strict=True):
        run = simulator.run(trial)
        ledger, costs = run.ledger, run.ledger.costs
        load = [ledger.load.get(site, 0.0) for site in sites]
        names.append(joined(run.conditions.failed, run.conditions.risks))
        figures = run.total_cost, costs["penalty"] + costs["stranded"], ledger.unrecycled, ledger.co2_tonnes
        collected = [ledger.from_zones[label_of(cargo)] for cargo in setup.network.chain.supplied.values()]
        noise = sum(price * ledger.made[grade] for grade, price in prices.items())
        amounts = ledger.stranded, ledger.collected_late, ledger.appeared
        rows.append((*figures, *amounts, noise, *collected, *kinds @ load))
        available = _mean_capacity(setup, run.conditions.working)
        used += repeats * np.array([*load, *available, *(ledger.carried.get(lane, 0.0) for lane in lanes)])
    return names, np.array(rows), used
