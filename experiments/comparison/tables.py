"""A comparison's tables. The docstring of `Comparison` lists their columns."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...network.case import Case
from ...network.statistics import Estimate, exactly, mean
from ..execution.store import Record
from ..phrases import with_ends
from .changes import Change, design_changes
from .grid import Entry
from .reuse import Point

Step = tuple[Entry, Entry]
Row = dict[str, Any]

ROUNDING = 1e-9
"""Two costs this close, relative to their size, are the same cost."""

_STEP = ["penalty", "from_design", "to_design"]
_DIFFERENCES = (
    "given from_budget to_budget extra_budget extra_spending saving saving_per_extra_budget proven_saving within_gap "
    "same_design simulated_saving simulated_saving_low simulated_saving_high simulated_unrecycled_saved "
    "simulated_unrecycled_saved_low simulated_unrecycled_saved_high within_noise risk_weight baseline saving_at_most"
)


def comparison_tables(
    case: Case, simulated: Mapping[Entry, Record], no_design: Mapping[str, Mapping[Point, str]]
) -> dict[str, pd.DataFrame]:
    optimised = [entry for entry in simulated if not entry.given]
    frontiers = _grouped(optimised, lambda entry: entry.priced.point)
    steps = [step for frontier in frontiers.values() for step in pairwise(frontier)]
    steps += [(entry, _rival(entry, frontiers[entry.priced.point])) for entry in simulated if entry.given]
    by_weight = _grouped(optimised, lambda entry: (entry.budget, entry.priced.point.penalty))
    cautions = [step for entries in by_weight.values() for step in pairwise(entries)]
    differences = [_names(step) | _expected_step(*step) | _simulated_step(step, simulated) for step in steps]
    changes = [
        _names(step) | change._asdict()
        for step in (*steps, *cautions)
        for change in design_changes(case, step[0].priced.design, step[1].priced.design)
    ]
    flags = dict.fromkeys(("given", "baseline", "within_gap", "same_design", "within_noise"), bool)
    tables = {
        "comparison": pd.DataFrame([_row(entry, record) for entry, record in simulated.items()]),
        "differences": pd.DataFrame(differences, columns=[*_STEP, *_DIFFERENCES.split()]).astype(flags),
        "changes": pd.DataFrame(changes, columns=[*_STEP, *Change._fields[1:], "year"]).astype({"year": "Int64"}),
        "enough": pd.DataFrame([_sufficient_budget(frontier) for frontier in frontiers.values()]),
    }
    if cautions:
        tables["tradeoffs"] = pd.DataFrame([_tradeoff(*step) for step in cautions])
    for name, reasons in no_design.items():
        if reasons:
            tables[name] = pd.DataFrame([point._asdict() | {"reason": why} for point, why in reasons.items()])
    return tables


def drills_table(rehearsed: Sequence[tuple[Entry, str, Record]]) -> pd.DataFrame:
    rows = [
        {"design": entry.name, "budget": entry.budget, "penalty": entry.priced.point.penalty, "drill": drill, **record}
        | {"risk_weight": entry.priced.point.risk_weight}
        for entry, drill, record in rehearsed
    ]
    return pd.DataFrame(rows).astype({"days_to_recover": float})


def at_penalty(table: pd.DataFrame, penalty: float) -> pd.DataFrame:
    """The rows of one of these tables at that penalty, which is NaN for a case that states its own chain."""
    return table[table["penalty"].isin([penalty])]


def _grouped(entries: Iterable[Entry], key: Callable[[Entry], Hashable]) -> dict[Hashable, list[Entry]]:
    groups: dict[Hashable, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(key(entry), []).append(entry)
    return groups


def _row(entry: Entry, record: Record) -> Row:
    priced = entry.priced
    design = priced.design
    row = {
        "design": entry.name,
        "given": entry.given,
        "budget": entry.budget,
        "penalty": priced.point.penalty,
        "total_cost": priced.total_cost.value,
        "lower_bound": entry.lower_bound,
        "gap": entry.gap,
        "status": entry.status,
        "penalty_cost": priced.penalty_cost,
        "unrecycled": priced.unrecycled,
        "exact": priced.exact,
        **with_ends("total_cost", priced.total_cost),
        "prevention_spending": priced.spending,
        "open_facilities": len(design.facilities),
        "fortified_facilities": sum(site.fortified for site in design.facilities),
        "contracted_lanes": len(design.lanes),
    }
    for name, estimate in record["estimates"].items():
        row |= with_ends(name, estimate)
    return row | {
        "consistent": record["consistent"],
        "risk_weight": priced.point.risk_weight,
        "baseline": entry.baseline,
        **with_ends("objective", priced.objective),
        **with_ends("tail_cost", priced.tail_cost),
        "recycled_share": priced.recycled_share,
        "meets_target": priced.meets_target,
        "everyday_backup_share": math.nan if priced.everyday_backup_share is None else priced.everyday_backup_share,
    }


def _rival(given: Entry, frontier: Sequence[Entry]) -> Entry:
    """The optimised design at the smallest budget that pays for the user's; for any other, at the largest."""
    paying = (entry for entry in frontier if given.priced.point._replace(budget=entry.budget).pays_for(given.priced))
    return frontier[-1] if given.baseline else next(paying, frontier[-1])


def _names(step: Step) -> Row:
    return dict(zip(_STEP, (step[0].priced.point.penalty, step[0].name, step[1].name), strict=True))


def _excess(more: float, less: float) -> float:
    """By how much one cost is above another, if by more than rounding."""
    return more - less if more - less > ROUNDING * min(abs(more), abs(less)) else 0.0


def _proven_saving(before: Entry, after: Entry) -> float:
    """The least that the best design at `after`'s budget saves on a given design, or on the best at `before`'s."""
    return _excess(before.priced.objective.low if before.given else before.lower_bound, after.priced.objective.high)


def _expected_step(before: Entry, after: Entry) -> Row:
    saving = before.priced.objective.value - after.priced.objective.value
    extra_budget = after.budget - (before.priced.spending if before.given else before.budget)
    proven = _proven_saving(before, after)
    # A given design can break a rule and so beat its rival; that is certain once it is below the rival's bound.
    proven_dearer = _excess(after.lower_bound, before.priced.objective.high)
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
        "risk_weight": before.priced.point.risk_weight,
        "baseline": before.baseline,
        "saving_at_most": _excess(before.priced.objective.high, after.lower_bound),
    }


def _simulated_step(step: Step, simulated: Mapping[Entry, Record]) -> Row:
    same = step[0].priced.design == step[1].priced.design
    weight = step[0].priced.point.risk_weight
    cost, unrecycled = (
        exactly(0.0) if same else _paired(simulated[step[0]], simulated[step[1]], mix)
        for mix in ({"total_cost": 1 - weight, "tail_cost": weight}, {"unrecycled": 1.0})
    )
    rounding = ROUNDING * abs(step[0].priced.objective.value)
    return (
        with_ends("simulated_saving", cost)
        | with_ends("simulated_unrecycled_saved", unrecycled)
        | {"within_noise": cost.low <= rounding and cost.high >= -rounding}
    )


def _paired(first: Record, second: Record, mix: Mapping[str, float]) -> Estimate:
    """The interval allows for failures that were never drawn, so a rare loss is not mistaken for a sure saving."""

    def mixed(record: Record, part: str) -> list[float]:
        return list(np.array(list(mix.values())) @ np.array([record[part][figure] for figure in mix]))

    one, other = ([*mixed(record, "draws"), *mixed(record, "undrawn")] for record in (first, second))
    limits = min(one) - max(other), max(one) - min(other)
    return mean(np.subtract(mixed(first, "draws"), mixed(second, "draws")), limits)


def _tradeoff(before: Entry, after: Entry) -> Row:
    old, new = before.priced, after.priced
    weight = new.point.risk_weight
    extra = new.total_cost.value - old.total_cost.value
    saved = old.tail_cost.value - new.tail_cost.value
    gain = weight * saved - (1 - weight) * extra
    dearer = _excess(new.total_cost.value, old.total_cost.value)
    overlap = old.tail_cost.low <= new.tail_cost.high and new.tail_cost.low <= old.tail_cost.high
    return {
        "budget": after.budget,
        **_names((before, after)),
        "from_risk_weight": old.point.risk_weight,
        "to_risk_weight": weight,
        "extra_cost": extra,
        "tail_saving": saved,
        "tail_saving_per_extra_cost": saved / extra if dearer else math.nan,
        "same_design": old.design == new.design,
        "within_noise": overlap and not (old.exact and new.exact),
        "within_gap": not _excess(after.lower_bound + gain, new.objective.high),
    }


def _sufficient_budget(frontier: Sequence[Entry]) -> Row:
    last = frontier[-1]
    first = next(e for e in frontier if not _excess(e.priced.objective.value, last.priced.objective.value))
    return {
        "penalty": last.priced.point.penalty,
        "budget": first.budget,
        "prevention_spending": first.priced.spending,
        "largest_budget": last.budget,
        "further_saving_at_most": 0.0 if first is last else _excess(first.priced.objective.high, last.lower_bound),
        "proven_budget": next(entry.budget for entry in frontier if not _proven_saving(entry, last)),
        "risk_weight": last.priced.point.risk_weight,
    }
