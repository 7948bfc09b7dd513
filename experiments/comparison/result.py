"""What a comparison found: what each budget, and each step in the risk weight, buys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...network.case import Case
from ...network.design import Design
from ...network.result import Result
from ..phrases import json_rows
from .summary import Summary


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """Designs across budgets, penalties and risk weights, simulated on the same failures.

    Money is in the case's currency and `unrecycled` in batteries, per horizon or over all years. In a case that states
    its own chain `unrecycled` is in tonnes, and `penalty` is blank. `X_low` and `X_high` are the ends of X's 95 %
    interval. A budget with no limit is infinite. `designs` holds each design under its name in the tables' `design`
    column. Those names are safe as file names, but for the user's own.

    `comparison`, a row for each point of the grid, then one for each other design, penalty and risk weight:
        design, given (true for the user's design or a baseline: its budget, lower_bound, gap and status are blank),
        budget, penalty, total_cost, lower_bound and gap (both about the objective), status, penalty_cost, unrecycled,
        exact (false where the model's figures are estimates), total_cost_low, total_cost_high, prevention_spending (in
        the year that spends most), open_facilities, fortified_facilities, contracted_lanes (in the last year); then,
        each with `_low` and `_high`: simulated_total_cost, simulated_penalty_cost, simulated_unrecycled,
        p95_total_cost, cvar95_total_cost, chance_of_unrecycled. With realism, those six are for the realistic run.
        Then consistent (the verdict of the design's validation), risk_weight, baseline, objective and tail_cost (the
        model's, each with `_low` and `_high`), recycled_share, meets_target, and everyday_backup_share (of the money
        spent on backup, the share in use when nothing fails; blank without backup).
    `differences`, a row for each step to the next budget, from each design of the user's to the optimised one at the
    smallest budget that would pay for it, and from each baseline to that at the largest. A saving is the first design's
    objective less the second's:
        penalty, from_design, to_design, given, from_budget, to_budget, extra_budget, extra_spending, saving,
        saving_per_extra_budget, proven_saving (the least that the step can save between optimal designs),
        within_gap (true when that is nothing), same_design; then, each with `_low` and `_high`, the paired
        simulated_saving and simulated_unrecycled_saved; within_noise (true when the saving's interval holds zero),
        risk_weight, baseline, saving_at_most (the most that it can save between optimal designs).
    `tradeoffs`, with several risk weights, a row for each step to the next:
        budget, penalty, from_design, to_design, from_risk_weight, to_risk_weight, extra_cost (the rise in the mean),
        tail_saving, tail_saving_per_extra_cost, same_design, within_noise (the tail costs are estimates whose intervals
        overlap), within_gap (at the higher weight, the new design gains less on the old than the gap there).
    `changes`, a row for each thing that a step of either kind changes in the design:
        penalty, from_design, to_design, change (opened, closed, fortified, unfortified, backup, lanes_added or
        lanes_dropped), facility (blank for lanes), amount (the change in backup, or the number of lanes), unit, year.
    `enough`, a row for each penalty and risk weight:
        penalty, budget (the smallest above which no better design was found), prevention_spending (there),
        largest_budget (that was tried), further_saving_at_most (between the two, by the lower bound),
        proven_budget (the smallest above which every saving found is within the solver's gap), risk_weight.
    `infeasible`, for the points at which no design meets the target or the constraints, which have no other rows:
        budget, penalty, risk_weight, reason.
    `unsolved`, likewise, for the points whose solve ended with no design and no proof that there is none.
    `drills`, where they were asked for, a row for each row of `comparison` and each drill:
        design, budget, penalty, drill, peak_backlog, unrecycled, extra_cost, days_to_recover (blank: never),
        risk_weight.
    """

    case: Case
    designs: Mapping[str, Design]
    replications: int
    realism: tuple[str, ...]
    seed: int
    resumed: int
    """How many finished pieces of work were read back from an earlier run, and not done again."""
    _tables: Mapping[str, pd.DataFrame]
    _skipped: Sequence[str]

    def summary(self) -> list[str]:
        return [*Summary(self.case, self._tables).sentences(self.replications, self.realism), *self._skipped]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table.copy() for name, table in self._tables.items()}

    def to_dict(self) -> dict[str, Any]:
        return {
            "replications": self.replications,
            "realism": list(self.realism),
            "seed": self.seed,
            "unit": self.case.chain.unit,
            **{name: json_rows(table) for name, table in self._tables.items()},
        }
