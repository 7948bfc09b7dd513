"""The table or two under each command's summary. Money is rounded, and only the summary names its currency."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ..experiments.labels import amount_changed, simulated_tail_outcomes, tail_outcomes
from ..network.wording import days_or_never, heading, money, money_apart, number, percent
from .terminal import print_table, say

if TYPE_CHECKING:
    import pandas as pd

    from ..experiments import Comparison, DrillResult, PaperStudy, Run, StressResult, Tuning, Validation
    from ..optimizer import Evaluation, Solution

MOST_ROWS = 25
_WORDS = ("Facility", "Decision", "Kind", "Risk", "Out", "Drill")

Columns = Mapping[str, Iterable[Any]]


def show_evaluation(evaluation: Evaluation) -> None:
    from ..optimizer.evaluation.result import design_tables

    tables, case = design_tables(evaluation), evaluation.case
    _show_schedule(tables, case.chain.unit)
    sites = tables["facilities"].drop_duplicates("facility", keep="last")
    decisions = tables["sites"].set_index("facility").loc[sites.facility]
    sites = sites.assign(decision=list(decisions.decision), opened_in=list(decisions.get("opened_in", sites.facility)))
    sites = sites.sort_values("decision", kind="stable")
    last = f" in {case.years[-1]}" if case.years else ""
    columns = {
        "Facility": sites.facility,
        "Kind": sites.kind,
        "Decision": sites.decision,
        "Open from": sites.opened_in if case.years else (),
        "Risk": ["fortified" if site.fortified else "exposed" * site.exposed for site in sites.itertuples()],
        f"Backup{last}": [f"{number(site.backup)} {site.unit}" if site.backup else "" for site in sites.itertuples()],
        f"Use{last}": [f"{100 * site.utilisation:.0f} %" * math.isfinite(site.capacity) for site in sites.itertuples()],
    }
    _print_columns(columns, "facilities")
    costs = evaluation.costs | {"total": evaluation.total_cost}
    title = "Expected cost, discounted" if case.years else "Expected cost"
    _print_columns({"Item": map(heading, costs), title: _amounts(costs.values())}, "costs")


def show_solution(solution: Solution) -> None:
    show_evaluation(solution.evaluation)


def show_run(run: Run) -> None:
    """Under the model's own rules, a simulated mean beside an estimated cost would be a second estimate of it."""
    show_solution(run.solution)
    if run.solution.evaluation.exact or run.validation.realism or run.validation.policy != "replan":
        show_validation(run.validation, reduced=False)


def show_validation(validation: Validation, reduced: bool = True) -> None:
    tables, rows = validation.tables(), []
    for row in tables["validation"].itertuples():
        figures = [*[row.reduced] * reduced, row.expected, row.mean, row.low, row.high]
        *values, low, high = _apart(figures) if row.measure.endswith("cost") else map(_figure, figures)
        rows.append((heading(row.measure), *values, _span(low, high)))
    expected = "Model, exact" if validation.evaluation.exact else "Model, estimated"
    print_table(("", *["Reduced scenarios"] * reduced, expected, "Simulated", "95 % interval"), rows)
    if (steps := tables.get("bridge")) is not None:
        columns = {"Step": steps.step, "Total cost": _apart(steps.total_cost)}
        added = {"Added": _amounts(steps.added_cost), "95 % interval": _spans(steps, "added_cost")}
        _print_columns(columns | added, "bridge")


def show_drill(result: DrillResult) -> None:
    rows = [
        (heading(row.item), *_apart([row.baseline_cost, row.drill_cost]), *_amounts([row.extra_cost]))
        for row in result.tables()["extra_cost"].itertuples()
        if row.baseline_cost or row.drill_cost
    ]
    print_table(("Cost", "Baseline", "Drill", "Extra"), rows)


def show_stress(result: StressResult) -> None:
    rows = result.tables()["stress"]
    columns = {
        "Out": rows.target,
        "Kind": [row.kind + " (breached)" * bool(row.fortified) for row in rows.itertuples()],
        "Days": map(number, rows.outage_days),
        "Extra cost": _amounts(rows.extra_cost),
        f"{heading(result.case.chain.unit)} lost": map(number, rows.extra_unrecycled),
        "Share of time out": map(percent, rows.probability),
        "Expected loss, roughly": _amounts(rows.expected_loss),
        "Days it can be out": ["any" if r.survives_horizon else number(r.time_to_survive) for r in rows.itertuples()],
        "Days to repair": map(number, rows.repair_days),
    }
    _print_columns(columns, "stress")


def show_comparison(comparison: Comparison) -> None:
    tables, case = comparison.tables(), comparison.case
    rows = _once_each(tables["comparison"])
    columns = {
        "Expected cost": _apart(rows.total_cost),
        heading(tail_outcomes(case)): _apart(rows.tail_cost),
        "Objective": _apart(rows.objective.mask(rows.given)) if rows.risk_weight.any() else (),
        "Gap, %": ["" if math.isnan(gap) else f"{100 * gap:.2f}" for gap in rows.gap],
        "Unrecycled": map(number, rows.unrecycled),
        "Simulated cost, 95 % interval": _spans(rows, "simulated_total_cost"),
        heading(simulated_tail_outcomes(case)): _apart(rows.cvar95_total_cost) if comparison.realism else (),
    }
    _print_columns(_points(rows) | columns, "comparison")
    if "drills" in tables:
        drills = _once_each(tables["drills"])
        columns = {
            "Drill": drills.drill,
            **{heading(name): map(number, drills[name]) for name in ("peak_backlog", "unrecycled")},
            "Extra cost": _amounts(drills.extra_cost),
            "Days to recover": map(days_or_never, drills.days_to_recover),
        }
        _print_columns(_points(drills) | columns, "drills")


def show_tuning(tuning: Tuning) -> None:
    tables, case = tuning.tables(), tuning.case
    if not tuning.improved:
        return
    rows = []
    for row in tables["tuning"].itertuples():
        figures = [row.before, row.after], [row.saving, row.saving_low, row.saving_high]
        if row.measure in ("objective", "total_cost", "tail_cost"):
            both, (saving, low, high) = (_apart(amounts) for amounts in figures)
        else:
            worded = percent if row.measure == "recycled_share" else _figure
            both, (saving, low, high) = (list(map(worded, values)) for values in figures)
        if row.measure != "objective" or case.settings.risk_weight:
            rows.append((heading(row.measure), *both, saving, _span(low, high)))
    print_table(("Simulated", "Before", "After", "Saving", "95 % interval"), rows)
    changes = tables["changes"]
    columns = {
        "Change": map(heading, changes.change),
        "Year": changes.year if case.years else (),
        "Facility": changes.facility.fillna(""),
        "Amount": map(amount_changed, changes.amount, changes.unit),
    }
    _print_columns(columns, "changes")


def show_paper(study: PaperStudy) -> None:
    claims = study.tables()["claims"].groupby("statement", sort=False).holds
    rows = [(statement, *("holds" if holds else "no" for holds in by_case)) for statement, by_case in claims]
    print_table(("Claim", *study.comparisons), rows)


def _show_schedule(tables: Mapping[str, pd.DataFrame], unit: str) -> None:
    if (years := tables.get("years")) is None:
        return
    columns = {
        "Year": years.year,
        "New sites": [int((tables["sites"].query("decision == 'build'").opened_in == y).sum()) for y in years.year],
        heading(unit): map(number, years.supply),
        "Capacity, at most": map(number, years.capacity),
        "Recycled": map(percent, years.recycled_share),
        "Net cost": _amounts(years.total_cost),
        "Per tonne": _amounts(years.cost_per_tonne),
        "CO2e, t": map(number, years.co2_tonnes) if years.co2_tonnes.any() else (),
    }
    _print_columns(columns, "years")


def _once_each(rows: pd.DataFrame) -> pd.DataFrame:
    """A design with no budget has a row for each risk weight, and the weight changes none of its costs."""
    return rows[rows.budget.notna() | (rows.risk_weight == rows.risk_weight.min())]


def _points(rows: pd.DataFrame) -> dict[str, Iterable[Any]]:
    """The columns that tell the rows of a comparison apart."""
    budgets = zip(rows.design, rows.budget, _apart(rows.budget), strict=True)
    names = [design if math.isnan(budget) else text or "unlimited" for design, budget, text in budgets]
    weights = map(_figure, rows.risk_weight.mask(rows.budget.isna()))
    return {
        "Budget or design" if rows.budget.isna().any() else "Budget": names,
        "Penalty": map(number, rows.penalty) if rows.penalty.nunique() > 1 else (),
        "Risk weight": weights if rows.risk_weight.any() else (),
    }


def _print_columns(columns: Columns, table: str) -> None:
    """A column with no values is left out."""
    shown = {title: texts for title, values in columns.items() if (texts := list(map(str, values)))}
    rows = list(zip(*shown.values(), strict=True))
    if rows:
        print_table(list(shown), rows[:MOST_ROWS], [i for i, title in enumerate(shown) if not i or title in _WORDS])
    if len(rows) > MOST_ROWS:
        say([f"{len(rows) - MOST_ROWS:,} more rows are not shown. Saved results have them all, in {table}.csv."])


def _amounts(amounts: Iterable[float]) -> list[str]:
    return [money(amount) if math.isfinite(amount) else "" for amount in amounts]


def _apart(amounts: Iterable[float]) -> list[str]:
    """For amounts that are read against each other."""
    amounts = list(amounts)
    texts = iter(money_apart([amount for amount in amounts if math.isfinite(amount)]))
    return [next(texts) if math.isfinite(amount) else "" for amount in amounts]


def _spans(rows: pd.DataFrame, figure: str) -> list[str]:
    return [_span(*_apart(ends)) for ends in zip(rows[f"{figure}_low"], rows[f"{figure}_high"], strict=True)]


def _figure(value: float) -> str:
    return number(value) if math.isfinite(value) else ""


def _span(low: str, high: str) -> str:
    if not (low and high):
        return ""
    return low if low == high else f"{low} to {high}"
