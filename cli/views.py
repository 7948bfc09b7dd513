"""The table or two that each command prints under its summary."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from ..network.wording import days_or_never, heading, number
from .terminal import print_table, say

if TYPE_CHECKING:
    import pandas as pd

    from ..experiments import Comparison, DrillResult, PaperStudy, Run, StressResult, Validation
    from ..optimizer import Evaluation, Solution

MOST_ROWS = 25


def show_evaluation(evaluation: Evaluation) -> None:
    sites = evaluation.tables()["facilities"]
    rows = [
        (
            *(site.facility, site.kind, "fortified" if site.fortified else "exposed" if site.exposed else ""),
            *(f"{number(site.backup)} {site.unit}" if site.backup else "", f"{100 * site.utilisation:.0f} %"),
        )
        for site in sites.itertuples()
    ]
    _print_some(("Facility", "Kind", "Risk", "Backup", "Use"), rows, "facilities", left=(0, 1, 2))
    costs = [*evaluation.costs.items(), ("total", evaluation.total_cost)]
    print_table(("Item", "Expected cost"), [(heading(item), number(cost)) for item, cost in costs])


def show_solution(solution: Solution) -> None:
    show_evaluation(solution.evaluation)


def show_run(run: Run) -> None:
    show_validation(run.validation)


def show_validation(validation: Validation) -> None:
    tables = validation.tables()
    expected = "Model, exact" if validation.evaluation.exact else "Model, estimated"
    rows = [
        (heading(row.measure), number(row.reduced), number(row.expected), number(row.mean), _span(row.low, row.high))
        for row in tables["validation"].itertuples()
    ]
    print_table(("", "Reduced scenarios", expected, "Simulated", "95 % interval"), rows)
    if "bridge" in tables:
        steps = [
            (row.step, number(row.total_cost), _figure(row.added_cost), _span(row.added_cost_low, row.added_cost_high))
            for row in tables["bridge"].itertuples()
        ]
        print_table(("Step", "Total cost", "Added", "95 % interval"), steps)


def show_drill(result: DrillResult) -> None:
    rows = [
        (heading(row.item), number(row.baseline_cost), number(row.drill_cost), number(row.extra_cost))
        for row in result.tables()["extra_cost"].itertuples()
    ]
    print_table(("Cost", "Baseline", "Drill", "Extra"), rows)


def show_stress(result: StressResult) -> None:
    rows = [
        (
            *(row.target, row.kind + " (breached)" * bool(row.fortified), number(row.outage_days)),
            *(number(row.extra_cost), number(row.extra_unrecycled)),
            *("any" if row.survives_horizon else number(row.time_to_survive), number(row.repair_days)),
        )
        for row in result.tables()["stress"].itertuples()
    ]
    headings = ("Out", "Kind", "Days", "Extra cost", "Batteries lost", "Days it can be out", "Days to repair")
    _print_some(headings, rows, "stress", left=(0, 1))


def show_comparison(comparison: Comparison) -> None:
    tables = comparison.tables()
    cells = tables["comparison"]
    simulated = zip(cells.simulated_total_cost_low, cells.simulated_total_cost_high, strict=True)
    figures: dict[str, Iterable[str]] = {
        "Expected cost": map(number, cells.total_cost),
        "Gap, %": ["" if math.isnan(gap) else f"{100 * gap:.2f}" for gap in cells.gap],
        "Unrecycled": map(number, cells.unrecycled),
        "Simulated cost, 95 % interval": [number(low) if low == high else _span(low, high) for low, high in simulated],
        "Simulated worst 5 %": map(number, cells.cvar95_total_cost),
    }
    _print_by_cell(cells, figures, "comparison")
    if (drills := tables.get("drills")) is not None:
        figures = {"Drill": drills.drill}
        figures |= {heading(name): map(number, drills[name]) for name in ("peak_backlog", "unrecycled", "extra_cost")}
        _print_by_cell(drills, figures | {"Days to recover": map(days_or_never, drills.days_to_recover)}, "drills")


def _print_by_cell(rows: pd.DataFrame, figures: Mapping[str, Iterable[str]], table: str) -> None:
    budgets = [row.design if math.isnan(row.budget) else number(row.budget) for row in rows.itertuples()]
    penalties = {"Penalty": map(number, rows.penalty)} if rows.penalty.nunique() > 1 else {}
    shown = {"Budget": budgets, **penalties, **figures}
    _print_some(list(shown), list(zip(*shown.values(), strict=True)), table)


def show_paper(study: PaperStudy) -> None:
    claims = study.tables()["claims"].groupby("statement", sort=False).holds
    rows = [(statement, *("holds" if holds else "no" for holds in by_case)) for statement, by_case in claims]
    print_table(("Claim", *study.comparisons), rows)


def _print_some(
    headings: Sequence[str], rows: Sequence[Sequence[str]], table: str, left: tuple[int, ...] = (0,)
) -> None:
    if rows:
        print_table(headings, rows[:MOST_ROWS], left)
    if len(rows) > MOST_ROWS:
        say([f"{len(rows) - MOST_ROWS:,} more rows are not shown. With --out, {table}.csv has them all."])


def _figure(value: float) -> str:
    return "" if math.isnan(value) else number(value)


def _span(low: float, high: float) -> str:
    if low == high:
        return "certain"
    return f"{number(low)} to {number(high)}" if math.isfinite(high - low) else ""
