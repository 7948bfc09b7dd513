"""The outcome of a comparison: what each budget buys."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...network.case import Case
from ...network.design import Design
from ...network.result import Result
from .summary import describe_comparison

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """Designs across budgets and penalties, simulated on the same failures.

    Money is in the case's currency and `unrecycled` in batteries, both per horizon. `X_low` and `X_high` are the
    ends of X's 95 % interval. A budget with no limit is infinite. `designs` holds each design under its name in the
    tables' `design` column. The names of optimised designs are safe as file names; those of given ones are the user's.

    `comparison`, a row for each budget and penalty, then one for each given design and penalty:
        design, given (true for a design the user brought: its budget, lower_bound, gap and status are blank), budget,
        penalty, total_cost, lower_bound, gap, status, penalty_cost, unrecycled, exact (false where these three are
        estimates), total_cost_low, total_cost_high, prevention_spending, open_facilities, fortified_facilities,
        contracted_lanes; then, each with `_low` and `_high`: simulated_total_cost, simulated_penalty_cost,
        simulated_unrecycled, p95_total_cost, cvar95_total_cost, chance_of_unrecycled. With realism, those six are
        for the realistic run. Last, consistent: the verdict of the design's validation.
    `differences`, a row for each step to the next budget, and from each given design to the optimised one at the
    smallest budget that would pay for it. A saving is the first design's cost less the second's:
        penalty, from_design, to_design, given, from_budget, to_budget, extra_budget, extra_spending, saving,
        saving_per_extra_budget, proven_saving (the least that the step can save between optimal designs),
        within_gap (true when that is nothing), same_design; then, each with `_low` and `_high`, the paired
        simulated_saving and simulated_unrecycled_saved; within_noise (true when the saving's interval holds zero).
    `changes`, a row for each thing that such a step changes in the design:
        penalty, from_design, to_design, change (opened, closed, fortified, unfortified, backup, lanes_added or
        lanes_dropped), facility (blank for lanes), amount (the change in backup, or the number of lanes), unit.
    `enough`, a row for each penalty:
        penalty, budget (the smallest above which no cheaper design was found), prevention_spending (there),
        largest_budget (that was tried), further_saving_at_most (between the two, by the lower bound),
        proven_budget (the smallest above which every saving found is within the solver's gap).
    `drills`, where they were asked for, a row for each row of `comparison` and each drill:
        design, budget, penalty, drill, peak_backlog, unrecycled, extra_cost, days_to_recover (blank: never).
    """

    case: Case
    designs: Mapping[str, Design]
    replications: int
    realism: tuple[str, ...]
    seed: int
    resumed: int
    """How many finished pieces of work were read back from an earlier run, and not done again."""
    _tables: Mapping[str, pd.DataFrame]

    def summary(self) -> list[str]:
        return describe_comparison(self._tables, self.replications, self.realism)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table.copy() for name, table in self._tables.items()}

    def to_dict(self) -> dict[str, Any]:
        return {
            "replications": self.replications,
            "realism": list(self.realism),
            "seed": self.seed,
            **{name: json_rows(table) for name, table in self._tables.items()},
        }


def json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table as JSON can hold it: a blank, or a budget with no limit, becomes null."""
    return [
        {name: None if isinstance(value, float) and not math.isfinite(value) else value for name, value in row.items()}
        for row in table.to_dict("records")
    ]
