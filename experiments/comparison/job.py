"""Comparing designs across budgets and penalties."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...network.case import Case
from ...network.design import Design
from ...simulator.policies.planned import checked_policy
from ...simulator.policies.policy import Policy
from ...simulator.world.events import Drill, whole_number
from ...simulator.world.rules import realism_steps
from ..execution.batches import Progress, checked_replications
from ..execution.study import Outcome, Study, Task, open_study
from .grid import Entry, solve_grid
from .options import DrillSource, checked_designs, checked_drills, checked_grid
from .result import Comparison
from .reuse import Cell
from .simulating import Rehearse, Simulate
from .solving import Solve
from .tables import comparison_tables, drills_table

__all__ = ["Comparison", "compare"]

REPLICATIONS = 1000
TIMELINE_REPLICATIONS = 200
"""On the timeline no two horizons are alike, so every one has to be run."""


def compare(
    case: Case,
    budgets: Iterable[float | None],
    *,
    penalties: Iterable[float] | None = None,
    designs: Mapping[str, Design] | Iterable[Design] | None = None,
    drills: Iterable[DrillSource] = (),
    method: str = "srdbh-refined",
    gap: float = 0.002,
    time_limit: float | None = None,
    replications: int | None = None,
    realism: str | Iterable[str] = (),
    policy: str | Policy | None = None,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    folder: str | Path | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Optimises at every budget and penalty, and simulates those designs and your own `designs` on the same failures.

    A budget of None is no limit. `gap` and `time_limit` are for each solve. `replications` is 1,000 by default, and
    200 with the timeline among the `realism` steps. With a `folder`, work is kept there as it finishes, and the same
    call later goes on from it; `save` writes the tables and the report.
    """
    steps, seed = realism_steps(realism), whole_number("seed", seed, 0)
    if replications is None:
        replications = TIMELINE_REPLICATIONS if "timeline" in steps else REPLICATIONS
    plan = Plan(
        Solve(case, method, gap, time_limit, seed),
        *checked_grid(budgets, [case.settings.penalty] if penalties is None else penalties),
        checked_replications(replications),
        steps,
        None if policy is None else checked_policy(policy),
        checked_designs(case, designs),
        checked_drills(case, drills),
    )
    with open_study(folder, overwrite, workers, cluster, progress) as study:
        return plan.carry_out(study)


@dataclass(frozen=True)
class Plan:
    """A comparison whose options have been checked."""

    solve: Solve
    budgets: Sequence[float]
    penalties: Sequence[float]
    replications: int
    realism: tuple[str, ...]
    policy: str | Policy | None
    designs: Mapping[str, Design]
    drills: Sequence[Drill]

    def carry_out(self, study: Study) -> Comparison:
        case, seed, resumed = self.solve.case, self.solve.seed, study.resumed
        entries = solve_grid(study, self.solve, self.budgets, self.penalties, self.designs)

        def for_each(label: str, task: Callable[..., Task], *options: object) -> dict[Entry, Outcome]:
            # The budget plays no part in a simulation, so cells that share a design and a penalty share one.
            distinct = list(dict.fromkeys(entry.priced for entry in entries))
            tasks = [task(Cell(math.inf, priced.penalty).of(case), priced.design, *options) for priced in distinct]
            outcomes = dict(zip(distinct, study.finish(tasks, label), strict=True))
            return {entry: outcomes[entry.priced] for entry in entries}

        simulated = for_each("Simulating", Simulate, self.replications, self.realism, self.policy or "replan", seed)
        tables = comparison_tables(case, simulated)
        if self.drills:
            drilled = {d.name: for_each(f"Drill {d.name}", Rehearse, d, self.policy, seed) for d in self.drills}
            tables["drills"] = drills_table([(e, name, found[e]) for e in entries for name, found in drilled.items()])
        designs = {entry.name: entry.priced.design for entry in entries}
        return Comparison(case, designs, self.replications, self.realism, seed, study.resumed - resumed, tables)
