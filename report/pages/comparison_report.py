"""What the report says about a comparison across budgets."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...network.uncertainty import exposed_facilities
from ...network.wording import budget_words, counted, days_or_never, listed, number, percent, signed, some
from ..charts.comparison_charts import frontier_chart, heat_map, risk_chart, savings_chart
from ..charts.design_charts import network_chart
from ..charts.lettering import Lettering
from ..contents import Block, Column, Contents, Headline, Section, amount, estimate, excerpt, measured, words
from ..flows import featured_cell, undisturbed_flows

if TYPE_CHECKING:
    from ...experiments.comparison.result import Comparison

MOST_BARS = 24
VERBS = {"opened": "opens", "closed": "closes", "fortified": "fortifies", "unfortified": "stops fortifying"}


def comparison_report(comparison: Comparison, label: Lettering) -> Contents:
    tables = comparison.tables()
    best = featured_cell(tables)
    cells, steps = (tables[name][tables[name]["penalty"] == best["penalty"]] for name in ("comparison", "differences"))
    realism = bool(comparison.realism)
    design = comparison.designs[best["design"]]
    headlines = _headlines(cells, best, certain=not realism and not exposed_facilities(comparison.case, design))
    network: list[Block] = [
        f"This design is saved as designs/{best['design']}.json.",
        network_chart(undisturbed_flows(comparison.case, design), label),
    ]
    sections = [
        Section("What each budget buys", _frontier(cells, best, label)),
        Section("Is the next step worth it?", _steps(steps, tables["changes"], label, realism)),
        Section("How bad can it get?", _risk(cells, label, realism)),
        Section("Under drills", _drills(tables["drills"], cells) if "drills" in tables else []),
        Section("If the penalty changes", _penalties(tables) if len(tables["enough"]) > 1 else []),
        Section("The cheapest network", network),
    ]
    return Contents("How much to spend on prevention", comparison.summary(), headlines, sections)


def _headlines(cells: pd.DataFrame, best: Any, certain: bool) -> list[Headline]:
    where = f"{_budget(best['budget']).lower()}; penalty {number(best['penalty'])}"
    cost = (best[f"total_cost{end}"] for end in ("", "_low", "_high"))
    tail = (best[f"cvar95_total_cost{end}"] for end in ("", "_low", "_high"))
    return [
        Headline("The cheapest design spends on prevention", number(best["prevention_spending"]), "exact", where),
        measured("Its expected cost", *cost, exact=best["exact"], detail="prevention included"),
        Headline(
            "Further saving possible, at most",
            number(max(best["total_cost_high"] - cells["lower_bound"].min(), 0)),
            "bound",
            "with any budget up to the largest tried",
        ),
        measured("Its mean cost in the worst 5 % of horizons", *tail, exact=certain),
    ]


def _name(cell: Any) -> str:
    return str(cell.design) if cell.given else budget_words(cell.budget)


def _budget(budget: float) -> str:
    return "No limit" if math.isinf(budget) else f"Budget {number(budget)}"


def _step(step: Any, label: Any = str) -> str:
    if step.given:
        return f"{label(step.from_design)} → best at {budget_words(step.to_budget)}"
    return f"{budget_words(step.from_budget)} → {budget_words(step.to_budget)}"


def _frontier(cells: pd.DataFrame, best: Any, label: Lettering) -> list[Block]:
    columns = [
        words("Budget or design", _name),
        amount("Spent on prevention", "prevention_spending"),
        estimate("Expected cost", "total_cost"),
        amount("Gap", "gap", worded=percent),
        amount("Penalty cost", "penalty_cost"),
        amount("Unrecycled", "unrecycled", "batteries"),
        Column("Facilities", lambda cell: f"{cell.open_facilities} / {cell.fortified_facilities}", "open / fortified"),
    ]
    note = "Exact expectations." if cells["exact"].all() else "A row with a 95 % interval is an estimate."
    table = excerpt(f"At a penalty of {number(best['penalty'])}", cells, "comparison", columns, note)
    return [frontier_chart(cells, best["budget"], label), *table] if len(cells) > 1 else table


def _steps(steps: pd.DataFrame, changes: pd.DataFrame, label: Lettering, realism: bool) -> list[Block]:
    def changed(step: Any) -> str:
        same = (changes["penalty"] == step.penalty) & (changes["from_design"] == step.from_design)
        return _describe_changes(changes[same & (changes["to_design"] == step.to_design)])

    columns = [
        words("Step", _step),
        amount("Expected saving", "saving"),
        amount("Return", "saving_per_extra_budget", "per unit of budget"),
        estimate("Simulated saving", "simulated_saving"),
        estimate("Fewer unrecycled", "simulated_unrecycled_saved", "batteries"),
        words("Verdict", _verdict),
    ]
    note = "Savings are net of the extra prevention. Small figures are 95 % intervals of simulated means."
    moving = steps[~steps["same_design"]]
    names = [_step(step, lambda name: label(name, 16)) for step in moving.head(MOST_BARS).itertuples()]
    return [
        *([savings_chart(moving.head(MOST_BARS), names, realism)] if len(moving) else []),
        *excerpt("From one budget to the next", steps, "differences", columns, note),
        *excerpt("What changes in the design", moving, "changes", [words("Step", _step), words("Changes", changed)]),
    ]


def _verdict(step: Any) -> str:
    if step.same_design:
        return "Same design"
    doubts = ["the simulation’s noise"] * bool(step.within_noise) + ["the solver’s gap"] * bool(step.within_gap)
    if doubts:
        return f"Within {listed(doubts)}"
    if step.saving * step.simulated_saving < 0:
        return "Model and simulation differ"
    return "Saves money" if step.saving > 0 else "Costs more"


def _describe_changes(changes: pd.DataFrame) -> str:
    parts = []
    for change, rows in changes.groupby("change", sort=False):
        if change in VERBS:
            parts.append(f"{VERBS[change]} {some(list(rows['facility']))}")
        elif change == "backup":
            amounts = [f"{row.facility} ({signed(row.amount)} {row.unit})" for row in rows.itertuples()]
            parts.append(f"changes backup at {some(amounts)}")
        else:
            verb = "adds" if change == "lanes_added" else "drops"
            parts.append(f"{verb} {counted(abs(rows['amount'].sum()), 'lane')}")
    text = "; ".join(parts)
    return f"{text[:1].upper()}{text[1:]}." if text else "Nothing."


def _risk(cells: pd.DataFrame, label: Lettering, realism: bool) -> list[Block]:
    shown = cells.head(MOST_BARS)
    names = [label(cell.design, 22) if cell.given else _budget(cell.budget) for cell in shown.itertuples()]
    columns = [
        words("Budget or design", _name),
        estimate("Mean cost", "simulated_total_cost"),
        estimate("Mean of the worst 5 %", "cvar95_total_cost"),
        estimate("Unrecycled", "simulated_unrecycled", "batteries"),
        estimate("Chance of leaving any", "chance_of_unrecycled", worded=percent),
    ]
    table = excerpt("Simulated" + " with realism" * realism, cells, "comparison", columns, "With 95 % intervals.")
    return [risk_chart(shown, names, realism), *table]


def _drills(drills: pd.DataFrame, cells: pd.DataFrame) -> list[Block]:
    rows = drills.merge(cells[["design", "penalty", "given"]]).sort_values("drill", kind="stable")
    columns = [
        words("Drill", lambda row: row.drill),
        words("Budget or design", _name),
        amount("Peak backlog", "peak_backlog", "batteries"),
        amount("Unrecycled", "unrecycled", "batteries"),
        amount("Extra cost", "extra_cost"),
        amount("Recovery", "days_to_recover", "days", days_or_never),
    ]
    return excerpt("", rows, "drills", columns, "For a drill with anything random in it, these are estimates.", 40)


def _penalties(tables: dict[str, pd.DataFrame]) -> list[Block]:
    cells = tables["comparison"][~tables["comparison"]["given"]]
    columns = [
        words("Penalty", lambda row: number(row.penalty)),
        amount("More bought nothing past", "budget", worded=budget_words),
        amount("Spent on prevention there", "prevention_spending"),
        amount("Further saving, at most", "further_saving_at_most"),
    ]
    return [
        heat_map(cells, "total_cost", "Expected cost by budget and penalty", "cost_heat_map"),
        heat_map(cells, "unrecycled", "Expected unrecycled batteries by budget and penalty", "unrecycled_heat_map"),
        *excerpt("The budget that is enough", tables["enough"], "enough", columns, "Among the budgets tried."),
    ]
