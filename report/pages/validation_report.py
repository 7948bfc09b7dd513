"""What the report says about a simulated design, alone or after the solve that found it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...network.wording import NOISE, heading, number, percent, ranged, signed, some
from ..charts.lettering import Lettering
from ..charts.validation_charts import bridge_chart, loss_chart, prediction_chart, step_words, utilisation_chart
from ..contents import Block, Column, Contents, Headline, Section, amount, estimate, excerpt, measured, words
from .design_report import bound_headline, design_headlines, design_sections, solution_answer, solve_sections

if TYPE_CHECKING:
    from ...experiments.main_job import Run
    from ...experiments.validation.result import Validation

OPENING = 3
"""The sentences of a validation's summary that open the page: the cost, the losses and the verdict."""
MEASURES = {
    "total_cost": "Total cost",
    "penalty_cost": "Penalty cost",
    "unrecycled": "Unrecycled batteries",
    "p95_total_cost": "Cost that one horizon in twenty exceeds (P95)",
    "cvar95_total_cost": "Mean cost of the worst 5 % (CVaR)",
    "p95_unrecycled": "Unrecycled batteries, P95",
    "cvar95_unrecycled": "Unrecycled batteries, mean of the worst 5 %",
    "chance_of_unrecycled": "Chance of leaving any battery",
}


def validation_report(validation: Validation, label: Lettering) -> Contents:
    expected = design_headlines(validation.evaluation)[0]
    left = _simulated(validation, "Simulated unrecycled batteries", validation.unrecycled)
    mean, tail = _cost_headlines(validation)
    sections = [*_simulation_sections(validation, label), *design_sections(validation.evaluation, label)]
    return Contents("How the design holds up", validation.summary()[:OPENING], [expected, mean, left, tail], sections)


def run_report(run: Run, label: Lettering) -> Contents:
    solution, validation = run.solution, run.validation
    cost, *others = design_headlines(solution.evaluation)
    simulated_cost, losses, verdict = validation.summary()[:OPENING]
    return Contents(
        "The design, and how it holds up",
        [*solution_answer(solution), f"{simulated_cost} {verdict}"],
        [cost, *others, bound_headline(solution), *_cost_headlines(validation)],
        [
            *design_sections(solution.evaluation, label),
            *_simulation_sections(validation, label, losses),
            *solve_sections(solution),
        ],
    )


def _cost_headlines(validation: Validation) -> list[Headline]:
    return [
        _simulated(validation, "Simulated mean cost", validation.total_cost),
        _simulated(validation, "Mean cost of the worst 5 %", validation.tail["cvar95_total_cost"]),
    ]


def _simulated(validation: Validation, label: str, figure: tuple[float, float, float]) -> Headline:
    value, low, high = figure
    detail = (_changed(validation) or "").lower()
    return measured(label, value, low, high, exact=low == high and validation.runs == 1, detail=detail)


def _changed(validation: Validation) -> str | None:
    return "With realism" if validation.realism else None if validation.policy == "replan" else "With the policy"


def _simulation_sections(validation: Validation, label: Lettering, *lead: str) -> list[Section]:
    tables = validation.tables()
    limited = tables["utilisation"][tables["utilisation"]["capacity"].between(0, np.inf, inclusive="neither")]
    remarks = validation.summary()[OPENING:]
    on_tail = [remark for remark in remarks if "worst" in remark]
    others = [remark for remark in remarks if remark not in on_tail]
    bridge = [*others, *_bridge(tables["bridge"])] if "bridge" in tables else []
    return [
        Section("Does the simulation agree?", [*lead, *_agreement(validation, tables), *([] if bridge else others)]),
        Section("How bad can it get?", [*on_tail, *_tail(validation, tables)]),
        Section("What the model’s assumptions hide", bridge),
        Section("Spare capacity", [utilisation_chart(limited, label)] if len(limited) else []),
    ]


def _agreement(validation: Validation, tables: dict[str, pd.DataFrame]) -> list[Block]:
    changed = _changed(validation)
    figures = [
        words("Measure", lambda row: MEASURES[row.measure]),
        amount("Reduced scenarios", "reduced"),
        estimate("Expected", "expected", "exact" if validation.evaluation.exact else "estimate"),
        Column("Simulated", lambda row: ranged(row.assumed_mean, row.assumed_low, row.assumed_high), "estimate"),
        *([Column(changed, lambda row: ranged(row.mean, row.low, row.high), "estimate")] if changed else []),
    ]
    checks = [
        words("Check", lambda row: heading(row.check)),
        words("Result", lambda row: "Passed" if row.passed else "FAILED"),
        words("Detail", lambda row: row.detail),
    ]
    note = "The reduced scenarios are the few on which SRDBH designs. Small figures are 95 % intervals."
    return [
        prediction_chart(tables["validation"], validation.evaluation.exact, changed),
        *excerpt("", tables["validation"], "validation", figures, note),
        *excerpt("Checks behind the verdict", tables["checks"], "checks", checks),
    ]


def _tail(validation: Validation, tables: dict[str, pd.DataFrame]) -> list[Block]:
    each = tables["replications"]
    varied = np.ptp(each["total_cost"]) > 1e-9 * each["total_cost"].max() or np.ptp(each["unrecycled"]) > 10 * NOISE
    same = f"Every simulated horizon cost {number(each['total_cost'].iloc[0])}, so there is no spread to draw."
    tail = [
        words("Measure", lambda row: MEASURES[row.measure]),
        Column(
            "Simulated",
            lambda row: ranged(row.value, row.low, row.high, percent if "chance" in row.measure else number),
        ),
    ]
    patterns = each.groupby("failed").agg(
        seen=("failed", "size"), cost=("total_cost", "mean"), left=("unrecycled", "mean")
    )
    patterns = patterns.reset_index().sort_values("cost", ascending=False, kind="stable")
    worst = [
        words("Facilities down", lambda row: some(row.failed.split(";")) or "None"),
        amount("Horizons", "seen", f"of {len(each):,}"),
        amount("Mean cost", "cost"),
        amount("Mean unrecycled", "left", "batteries"),
    ]
    # On a timeline every site is down at some point, and the list of them says nothing about a horizon's cost.
    telling = varied and len(patterns) > 1 and "timeline" not in validation.realism
    return [
        loss_chart(each, validation.tail) if varied else same,
        *excerpt("The tail", tables["tail"], "tail", tail, "Small figures are 95 % intervals."),
        *(excerpt("The costliest failures drawn", patterns, "replications", worst, most=5) if telling else []),
    ]


def _bridge(bridge: pd.DataFrame) -> list[Block]:
    columns = [
        words("Step", lambda row: step_words(row.step)),
        estimate("Adds", "added_cost", worded=signed),
        estimate("Cost after it", "total_cost"),
        amount("Unrecycled", "unrecycled", "batteries"),
        amount("Stranded", "stranded", "batteries, by mass"),
    ]
    note = "Stranded material is collected but never processed. Small figures are 95 % intervals."
    return [bridge_chart(bridge), *excerpt("", bridge, "bridge", columns, note)]
