"""A comparison's tables. The docstring of `Comparison` lists their columns."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import pandas as pd

from ...network.case import Case
from ...network.design import Design
from ...network.processes import CAPACITY_UNITS
from ...optimizer.evaluation.result import within_budget
from ..execution.study import Outcome
from ..statistics import Estimate, paired_difference
from .grid import Entry
from .reuse import Cell

Step = tuple[Entry, Entry]
Row = dict[str, Any]

ROUNDING = 1e-9
"""Two costs this close, relative to their size, are the same cost."""

_STEP = ["penalty", "from_design", "to_design"]
_DIFFERENCES = (
    "given from_budget to_budget extra_budget extra_spending saving saving_per_extra_budget proven_saving within_gap "
    "same_design simulated_saving simulated_saving_low simulated_saving_high simulated_unrecycled_saved "
    "simulated_unrecycled_saved_low simulated_unrecycled_saved_high within_noise"
)


def comparison_tables(case: Case, simulated: Mapping[Entry, Outcome]) -> dict[str, pd.DataFrame]:
    frontiers: dict[float, list[Entry]] = {}
    for entry in simulated:
        if not entry.given:
            frontiers.setdefault(entry.priced.penalty, []).append(entry)
    steps = [step for frontier in frontiers.values() for step in pairwise(frontier)]
    steps += [(entry, _rival(case, entry, frontiers[entry.priced.penalty])) for entry in simulated if entry.given]
    differences = [_names(step) | _expected_step(*step) | _simulated_step(step, simulated) for step in steps]
    changes = [
        (*_names(step).values(), *change)
        for step in steps
        for change in _changes(case, step[0].priced.design, step[1].priced.design)
    ]
    flags = dict.fromkeys(("given", "within_gap", "same_design", "within_noise"), bool)
    return {
        "comparison": pd.DataFrame([_row(entry, outcome) for entry, outcome in simulated.items()]),
        "differences": pd.DataFrame(differences, columns=[*_STEP, *_DIFFERENCES.split()]).astype(flags),
        "changes": pd.DataFrame(changes, columns=[*_STEP, "change", "facility", "amount", "unit"]),
        "enough": pd.DataFrame([_enough(frontier) for frontier in frontiers.values()]),
    }


def drills_table(rehearsed: Sequence[tuple[Entry, str, Outcome]]) -> pd.DataFrame:
    rows = [
        {"design": entry.name, "budget": entry.budget, "penalty": entry.priced.penalty, "drill": drill, **outcome}
        for entry, drill, outcome in rehearsed
    ]
    return pd.DataFrame(rows).astype({"days_to_recover": float})


def _row(entry: Entry, outcome: Outcome) -> Row:
    priced, design = entry.priced, entry.priced.design
    row = {
        "design": entry.name,
        "given": entry.given,
        "budget": entry.budget,
        "penalty": priced.penalty,
        "total_cost": priced.total_cost,
        "lower_bound": entry.lower_bound,
        "gap": entry.gap,
        "status": entry.status,
        "penalty_cost": priced.penalty * priced.unrecycled,
        "unrecycled": priced.unrecycled,
        "exact": priced.exact,
        "total_cost_low": priced.total_cost_low,
        "total_cost_high": priced.total_cost_high,
        "prevention_spending": priced.spending,
        "open_facilities": len(design.facilities),
        "fortified_facilities": sum(site.fortified for site in design.facilities),
        "contracted_lanes": len(design.lanes),
    }
    for name, estimate in outcome["estimates"].items():
        row |= _with_ends(name, estimate)
    return row | {"consistent": outcome["consistent"]}


def _with_ends(name: str, estimate: Sequence[float | None]) -> Row:
    columns = name, f"{name}_low", f"{name}_high"
    return {column: math.nan if value is None else value for column, value in zip(columns, estimate, strict=True)}


def _rival(case: Case, given: Entry, frontier: Sequence[Entry]) -> Entry:
    """The optimised design at the smallest budget that pays for the given one; failing that, at the largest."""
    paying = (e for e in frontier if within_budget(Cell(e.budget, e.priced.penalty).of(case), given.priced.design))
    return next(paying, frontier[-1])


def _names(step: Step) -> Row:
    return dict(zip(_STEP, (step[0].priced.penalty, step[0].name, step[1].name), strict=True))


def _proven_saving(before: Entry, after: Entry) -> float:
    """The least that the best design at `after`'s budget saves on a given design, or on the best at `before`'s."""
    floor = before.priced.total_cost_low if before.given else before.lower_bound
    saving = floor - after.priced.total_cost_high
    return saving if saving > ROUNDING * floor else 0.0


def _expected_step(before: Entry, after: Entry) -> Row:
    saving = before.priced.total_cost - after.priced.total_cost
    extra_budget = after.budget - (before.priced.spending if before.given else before.budget)
    proven = _proven_saving(before, after)
    # A given design can overspend and so beat its rival; that is certain once it is below the rival's bound.
    proven_dearer = before.priced.total_cost_high < after.lower_bound * (1 - ROUNDING)
    return {
        "given": before.given,
        "from_budget": before.budget,
        "to_budget": after.budget,
        "extra_budget": extra_budget,
        "extra_spending": after.priced.spending - before.priced.spending,
        "saving": saving,
        "saving_per_extra_budget": math.nan if before.given or math.isinf(extra_budget) else saving / extra_budget,
        "proven_saving": proven,
        "within_gap": not proven and not proven_dearer,
        "same_design": before.priced.design == after.priced.design,
    }


def _simulated_step(step: Step, simulated: Mapping[Entry, Outcome]) -> Row:
    same = step[0].priced.design == step[1].priced.design
    cost, unrecycled = (
        Estimate(0.0, 0.0, 0.0) if same else _paired(simulated[step[0]], simulated[step[1]], figure)
        for figure in ("total_cost", "unrecycled")
    )
    rounding = ROUNDING * step[0].priced.total_cost
    return (
        _with_ends("simulated_saving", cost)
        | _with_ends("simulated_unrecycled_saved", unrecycled)
        | {"within_noise": cost.low <= rounding and cost.high >= -rounding}
    )


def _paired(first: Outcome, second: Outcome, figure: str) -> Estimate:
    """The interval allows for failures that were never drawn, so a rare loss is not mistaken for a sure saving."""
    one, other = ([*outcome["draws"][figure], *outcome["undrawn"][figure]] for outcome in (first, second))
    limits = min(one) - max(other), max(one) - min(other)
    return paired_difference(first["draws"][figure], second["draws"][figure], limits)


def _changes(case: Case, before: Design, after: Design) -> Iterator[tuple[str, str | None, float, str | None]]:
    old, new = ({site.name: site for site in design.facilities} for design in (before, after))
    for site in case.facilities:
        was, now = old.get(site.name), new.get(site.name)
        if (was is None) != (now is None):
            yield "opened" if now else "closed", site.name, math.nan, None
        if now and now.fortified != bool(was and was.fortified):
            yield "fortified" if now.fortified else "unfortified", site.name, math.nan, None
        backups = was.backup if was else 0.0, now.backup if now else 0.0
        if not math.isclose(*backups, rel_tol=1e-6, abs_tol=1e-6):
            yield "backup", site.name, backups[1] - backups[0], CAPACITY_UNITS[site.kind]
    for change, lanes in (("added", {*after.lanes} - {*before.lanes}), ("dropped", {*before.lanes} - {*after.lanes})):
        if lanes:
            yield f"lanes_{change}", None, float(len(lanes)), "lanes"


def _enough(frontier: Sequence[Entry]) -> Row:
    last = frontier[-1]
    first = next(entry for entry in frontier if entry.priced.total_cost <= last.priced.total_cost * (1 + ROUNDING))
    at_most = first.priced.total_cost_high - last.lower_bound
    return {
        "penalty": last.priced.penalty,
        "budget": first.budget,
        "prevention_spending": first.priced.spending,
        "largest_budget": last.budget,
        "further_saving_at_most": at_most if first is not last and at_most > ROUNDING * last.lower_bound else 0.0,
        "proven_budget": next(entry.budget for entry in frontier if not _proven_saving(entry, last)),
    }
