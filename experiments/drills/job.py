"""What-if drills: a disruption followed day by day, beside a baseline on the same random numbers."""

import logging
import os
from collections.abc import Iterable
from dataclasses import replace

from ...network.arguments import checking_arguments
from ...network.case import Case
from ...network.design import Design
from ...network.errors import InputError
from ...simulator.drill_setup import set_up_drill
from ...simulator.policies.policy import Policy
from ...simulator.staging import Setup
from ...simulator.world.events import Drill
from ...simulator.world.targets import outage_of
from ...simulator.world.trials import Disruption
from ..execution.batches import batches, checked_replications, simulator_for
from ..execution.runner import Progress, open_runner
from .playback import Playback
from .result import DrillResult
from .runs import Trajectory

__all__ = ["DrillResult", "drill", "outage_drill"]

RANDOM_REPLICATIONS = 100
MAX_DRILL_DAYS = 2_000_000
"""Replications times days. Bands need every one of them in memory."""


@checking_arguments
def drill(
    case: Case,
    design: Design,
    drill: Drill | str | os.PathLike[str],
    *,
    policy: str | Policy | None = None,
    background: bool = False,
    replications: int | None = None,
    seed: int = 0,
    year: int | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> DrillResult:
    """Runs a `Drill`, a drill file or a bundled drill. `policy` replaces the drill's own.

    With `background`, exposed facilities also fail and the case's risks strike at random. A drill with anything random
    in it is run `replications` times, 100 by default; any other is run once. In a case with years, it takes place in
    `year`, by default the last.
    """
    staged = set_up_drill(case, design, drill, policy=policy, background=background, seed=seed, year=year)
    setup, rules = staged.setup, staged.setup.rules
    count = checked_replications(RANDOM_REPLICATIONS if replications is None else replications)
    if not setup.is_random:
        if replications is not None and count > 1:
            logging.getLogger(__name__).warning(
                "replications has no effect: nothing in this drill is random, so it is run once."
            )
        count = 1
    if count * rules.horizon_days > MAX_DRILL_DAYS:
        most = MAX_DRILL_DAYS // rules.horizon_days
        raise InputError(f"replications is {count:,}; a drill of {rules.horizon_days:,} days can have {most:,}.")
    spans = batches(count, setup)
    with open_runner(workers, cluster, progress) as runner:
        tasks = ((setup, staged.disruptions, span) for span in spans)
        done = list(runner.map("Drilling", _follow, tasks, list(map(len, spans))))
    pairs = tuple(pair for some, _ in done for pair in some)
    return DrillResult(case, design, staged.drill, setup, staged.strikes, pairs, done[0][1])


def outage_drill(
    case: Case, names: str | Iterable[str], *, start_day: int, days: int, severity: float = 1.0, breach: bool = False
) -> Drill:
    """The drill that needs no file: each named facility, carrier, region or lane is out over the same days."""
    names = [names] if isinstance(names, str) else list(names)
    events = [outage_of(case, name, start_day, days, severity, breach) for name in names]
    return Drill(events, name=f"{' and '.join(names)} out")


def _follow(task: tuple[Setup, tuple[Disruption, ...], range]) -> tuple[list[tuple[Trajectory, Trajectory]], Playback]:
    """Only the first replication keeps its log and its playback."""
    setup, disruptions, replications = task
    simulator, pairs, playback = simulator_for(setup), [], Playback()
    for calm in setup.trials(replications):
        first = calm.replication == 0
        ledger = simulator.run(
            replace(calm, disruptions=disruptions), daily=True, watch=playback.record if first else None
        ).ledger
        trajectory = replace(Trajectory.of(ledger), notes=ledger.notes if first else [])
        pairs.append((trajectory, Trajectory.of(simulator.run(calm, daily=True).ledger)))
    return pairs, playback
