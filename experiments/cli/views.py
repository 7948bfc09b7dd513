"""The table or two that each command prints under its summary."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ..report.wording import heading, number
from .terminal import print_table, say

if TYPE_CHECKING:
    from ...optimizer import Evaluation, Solution
    from .. import Comparison, DrillResult, PaperStudy, Run, StressResult, Validation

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
    rows = [
        (
            *(row.design if row.given else number(row.budget), number(row.penalty), number(row.prevention_spending)),
            *(number(row.total_cost), "" if row.given else f"{100 * row.gap:.2f} %", number(row.unrecycled)),
            *(number(row.simulated_total_cost), _span(row.simulated_total_cost_low, row.simulated_total_cost_high)),
            number(row.cvar95_total_cost),
        )
        for row in tables["comparison"].itertuples()
    ]
    headings = "Budget,Penalty,Spent,Expected cost,Gap,Unrecycled,Simulated,95 % interval,Worst 5 %"
    _print_some(headings.split(","), rows, "comparison")
    if "drills" in tables:
        drills = [
            (
                *(row.design, row.drill, number(row.peak_backlog), number(row.unrecycled), number(row.extra_cost)),
                _figure(row.days_to_recover) or "never",
            )
            for row in tables["drills"].itertuples()
        ]
        headings = "Design,Drill,Peak backlog,Unrecycled,Extra cost,Days to recover"
        _print_some(headings.split(","), drills, "drills", left=(0, 1))


def show_paper(study: PaperStudy) -> None:
    claims = study.tables()["claims"].groupby("statement", sort=False).holds
    rows = [(statement, *("holds" if holds else "no" for holds in by_case)) for statement, by_case in claims]
    print_table(("Claim", *study.comparisons), rows)


def _print_some(headings: Any, rows: list[Any], table: str, left: tuple[int, ...] = (0,)) -> None:
    if rows:
        print_table(headings, rows[:MOST_ROWS], left)
    if len(rows) > MOST_ROWS:
        say([f"{len(rows) - MOST_ROWS:,} more rows are in the saved table, {table}.csv."])


def _figure(value: float) -> str:
    return "" if math.isnan(value) else number(value)


def _span(low: float, high: float) -> str:
    if low == high:
        return "certain"
    return f"{number(low)} to {number(high)}" if math.isfinite(high - low) else ""
