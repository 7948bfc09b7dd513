"""What the report says about an evaluated design, and about the solve that found it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...network.checks.case_warnings import case_warnings
from ...network.design import prevention_spending
from ...network.wording import NOISE, heading, number, percent, signed
from ...optimizer.evaluation.causes import CAUSES
from ..charts.design_charts import baselines_chart, convergence_chart, cost_chart, network_chart
from ..charts.lettering import Lettering
from ..contents import MOST_ROWS, Block, Column, Contents, Headline, Section, amount, estimate, excerpt, measured, words
from ..flows import expected_flows

if TYPE_CHECKING:
    from ...optimizer import Evaluation, Solution

SIMPLER = (
    "The no-failure design ignores failures. The mean-state design plans for each facility’s average capacity, and the "
    "reduced-scenario design for a few representative failures."
)


def evaluation_report(evaluation: Evaluation, label: Lettering) -> Contents:
    sections = design_sections(evaluation, label)
    return Contents("What this design costs", evaluation.summary(), design_headlines(evaluation), sections)


def solution_report(solution: Solution, label: Lettering) -> Contents:
    cost, *others = design_headlines(solution.evaluation)
    sections = [*design_sections(solution.evaluation, label), *solve_sections(solution)]
    return Contents(
        "The best design found", solution_answer(solution), [cost, bound_headline(solution), *others], sections
    )


def solution_answer(solution: Solution) -> list[str]:
    """The evaluation's sentences, with the bound and how the solve ended. The rest repeat the solve's tables."""
    return solution.summary()[: len(solution.evaluation.summary()) + 2]


def design_headlines(evaluation: Evaluation) -> list[Headline]:
    case, exact, intervals = evaluation.case, evaluation.exact, evaluation.intervals
    budget = "with no budget limit" if case.settings.budget is None else f"the budget is {number(case.settings.budget)}"
    share = f"{percent(evaluation.unrecycled / case.supply)} of supply, on average" if case.supply else "no supply"
    return [
        measured(
            "Expected cost",
            evaluation.total_cost,
            *intervals["total_cost"],
            exact=exact,
            detail="over all failures",
        ),
        measured("Unrecycled batteries", evaluation.unrecycled, *intervals["unrecycled"], exact=exact, detail=share),
        Headline("Spent on prevention", number(prevention_spending(case, evaluation.design)), "exact", budget),
    ]


def bound_headline(solution: Solution) -> Headline:
    gap = f"no design within the budget costs less; the gap is {percent(solution.gap)}"
    return Headline("Lower bound on cost", number(solution.lower_bound), "bound", gap)


def design_sections(evaluation: Evaluation, label: Lettering) -> list[Section]:
    tables = evaluation.tables()
    status = "exact" if evaluation.exact else "estimated"
    facilities = [
        words("Facility", lambda site: site.facility),
        words("Tier", lambda site: heading(site.kind)),
        words("Protection", _protection),
        amount("Failure chance", "failure_probability", worded=percent),
        Column("Capacity", lambda site: f"{number(site.capacity)} {site.unit}"),
        amount("Backup", "backup"),
        amount("Used", "utilisation", worded=percent),
    ]
    note = f"Backup is in the capacity’s unit. Used is the {status} average load over capacity plus backup."
    sites = tables["facilities"]
    if len(sites) > MOST_ROWS:
        sites = sites.sort_values(["fortified", "backup"], ascending=False, kind="stable")
        note += " Protected sites come first."
    network = [
        network_chart(expected_flows(evaluation), label),
        *excerpt("Open facilities", sites, "facilities", facilities, note),
    ]
    return [
        Section("The network", network),
        Section(
            "Where the money goes", [cost_chart(tables["costs"], evaluation.exact)] if evaluation.total_cost else []
        ),
        Section("Why batteries go unrecycled", _unrecycled(tables, status) if evaluation.unrecycled > NOISE else []),
        Section("Worth checking in the case", case_warnings(evaluation.case)),
    ]


def solve_sections(solution: Solution) -> list[Section]:
    tables = solution.tables()
    worth: list[Block] = []
    if "baselines" in tables:
        columns = [
            words("Design", lambda row: heading(row.design)),
            estimate("Expected cost", "total_cost"),
            amount("Against ours", "extra_cost", worded=signed),
            amount("Unrecycled", "unrecycled", "batteries"),
            amount("Solved to", "gap", "gap", percent),
        ]
        note = "Each design was solved on its own simpler picture of failures, to the gap shown."
        worth = [
            SIMPLER,
            baselines_chart(tables["baselines"]),
            *excerpt("", tables["baselines"], "baselines", columns, note),
        ]
    history = tables["convergence"].replace(float("inf"), None).dropna().infer_objects()
    stages = [
        words("Stage", lambda row: heading(row.stage)),
        amount("Ended at", "seconds", "seconds"),
        amount("Best cost", "total_cost"),
        amount("Lower bound", "lower_bound"),
        amount("Gap", "gap", worded=percent),
    ]
    solve: list[Block] = [convergence_chart(history, solution.requested_gap)] if len(history) > 1 else []
    solve += excerpt(f"Stages of {solution.method}", tables["stages"], "stages", stages)
    return [Section("What planning for failure is worth", worth), Section("How close to the best", solve)]


def _protection(site: Any) -> str:
    return "Fortified" if site.fortified else "Exposed" if site.exposed else "Cannot fail"


def _unrecycled(tables: dict[str, Any], status: str) -> list[Block]:
    blocks: list[Block] = []
    if "causes" in tables:
        causes = tables["causes"].rename(columns={tables["causes"].select_dtypes("number").columns[0]: "batteries"})
        causes = causes[causes["batteries"].abs() > NOISE].sort_values("batteries", ascending=False)
        columns = [
            words("Cause", lambda row: f"{heading(row.cause)}: {CAUSES[row.cause]}"),
            amount("Unrecycled", "batteries", f"batteries, {status} average"),
            Column("Share", lambda row: percent(row.batteries / causes["batteries"].sum())),
        ]
        blocks += excerpt("By cause", causes, "causes", columns)
    zones = tables["zones"].query(f"expected_unrecycled > {NOISE}").sort_values("expected_unrecycled", ascending=False)
    columns = [
        words("Zone", lambda zone: zone.zone),
        amount("Supply", "batteries", "batteries"),
        amount("Unrecycled", "expected_unrecycled", f"batteries, {status} average"),
        Column("Share of its supply", lambda zone: percent(zone.expected_unrecycled / (zone.batteries or 1))),
    ]
    return blocks + excerpt("Zones that lose the most", zones, "zones", columns, most=6)
