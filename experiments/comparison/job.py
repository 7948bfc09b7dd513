"""Comparing designs across budgets, penalties and risk weights."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import EllipsisType

from ...network.arguments import checking_arguments
from ...network.case import Case
from ...network.design import Design
from ...optimizer.evaluation.result import check_inputs, with_objective
from ...optimizer.model.user_rules import Constraints
from ...simulator.policies.policy import Policy
from ...simulator.world.rules import realism_steps, skipped_steps, steps_taken
from ..execution.designs import study_files
from ..execution.runner import Progress, Runner, open_study
from ..execution.store import Record
from ..solves import Solve, checked_constraints
from ..validation.job import SimulationOptions
from .grid import Entry, Grid, solve_grid
from .options import DrillSource, checked_designs, checked_drills, checked_grid
from .result import Comparison
from .reuse import Point
from .simulating import RunDrill, Simulate
from .tables import comparison_tables, drills_table

__all__ = ["Comparison", "compare"]

REPLICATIONS = 1000
TIMELINE_REPLICATIONS = 200
"""On the timeline no two horizons are alike, so every one has to be run."""


@checking_arguments
def compare(
    case: Case,
    budgets: Iterable[float | None] | EllipsisType = ...,
    *,
    penalties: Iterable[float] | None = None,
    risk_weights: Iterable[float] | None = None,
    tail: float | None = None,
    min_recycled: float | None = None,
    constraints: Constraints | None = None,
    baselines: bool = False,
    designs: Mapping[str, Design] | Iterable[Design] | None = None,
    drills: Iterable[DrillSource] = (),
    year: int | None = None,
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
    """Optimises at every budget, penalty and risk weight, and simulates those designs on the same failures.

    What is left out is as in the case, and a budget of None is no limit. Your own `designs`, and with `baselines` those
    of simpler planning, are priced and simulated beside them. `constraints`, `gap` and `time_limit` are for each solve,
    as in `optimize`. Over years, the `drills` happen in `year`, by default the last. `replications` is 1,000 by
    default, and 200 with the timeline among the `realism` steps. With a `folder`, work is kept there as it finishes,
    and the same call later goes on from it; `save` writes the tables and the report. A case that states its own chain
    has a penalty for each product, so it takes no `penalties`.
    """
    case = with_objective(case, None, tail, min_recycled)
    steps = realism_steps(realism)
    seed = check_inputs(case, seed)
    if replications is None:
        replications = TIMELINE_REPLICATIONS if "timeline" in steps else REPLICATIONS
    rows, _ = checked_constraints(case, constraints)
    solve = Solve(case, method, gap, time_limit, seed, rows, bool(baselines))
    grid = checked_grid(case, budgets, penalties, risk_weights)
    asked = SimulationOptions.checked(replications, seed, steps, "replan" if policy is None else policy)
    given = checked_designs(case, designs)
    drill_policy = None if policy is None else asked.policy
    tasks = [RunDrill(case, Design(), drill, year, drill_policy, seed) for drill in checked_drills(case, drills, year)]
    with open_study(workers, cluster, progress, folder, overwrite) as runner:
        return run_comparison(runner, solve, grid, asked, given, tasks)


def run_comparison(
    runner: Runner,
    solve: Solve,
    grid: Grid,
    asked: SimulationOptions,
    given: Mapping[str, Design],
    drills: Sequence[RunDrill] = (),
    subfolder: str = "",
) -> Comparison:
    """Solves the grid, writes its designs in that `subfolder` of the study's, and then simulates and drills each.

    Each of the `drills` is a pattern, in which the case and the design are replaced by those of each entry.
    """
    case = solve.case
    resumed = runner.resumed
    entries, no_design = solve_grid(runner, solve, grid, given)
    found = {entry.name: entry.priced.design for entry in entries if entry.baseline or not entry.given}
    runner.found.add(study_files(found, subfolder))

    def for_each(label: str, task: Simulate | RunDrill) -> dict[Entry, Record]:
        # Neither the budget nor the risk weight changes what happens, so entries can share a task.
        keys = {entry: (entry.priced.design, entry.priced.point.penalty) for entry in entries}
        distinct = list(dict.fromkeys(keys.values()))
        tasks = [replace(task, case=Point(math.inf, penalty).of(case), design=design) for design, penalty in distinct]
        records = dict(zip(distinct, runner.finish(tasks, label), strict=True))
        return {entry: records[key] for entry, key in keys.items()}

    simulated = for_each("Simulating", Simulate(case, Design(), asked))
    tables = comparison_tables(case, simulated, no_design)
    if drills:
        drilled = {task.drill.name: for_each(f"Drill {task.drill.name}", task) for task in drills}
        tables["drills"] = drills_table([(e, name, each[e]) for e in entries for name, each in drilled.items()])
    if case.settings.penalty is None:
        tables = {name: table.assign(penalty=math.nan) for name, table in tables.items()}
    designs = {entry.name: entry.priced.design for entry in entries}
    realism = steps_taken(case.chain, asked.realism)
    skipped = skipped_steps(case.chain, asked.realism)
    return Comparison(case, designs, asked.replications, realism, asked.seed, runner.resumed - resumed, tables, skipped)
