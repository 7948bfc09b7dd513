"""The outcome of a solve: a design, its cost, and how far from the best it can be."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..network.case import Case
from ..network.design import Design
from ..network.result import Result
from .evaluation.result import Evaluation, objective_top, within_budget
from .evaluation.summary import describe_design_and_cost, describe_operation
from .evaluation.unavoidable import unavoidable_cost
from .gap import gap_floor, relative_gap
from .solution_summary import GapSummary, describe_baseline

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_METHOD = "srdbh-refined"


@dataclass(frozen=True)
class Progress:
    """The best cost and bound at a moment of the solve. Both are for the full failure distribution."""

    seconds: float
    stage: str
    total_cost: float
    """The objective of the best design; infinite until there is one."""
    lower_bound: float
    gap: float
    provisional: bool = False
    """Whether that is the search's own estimate of a design that has still to be priced."""


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Result):
    """The best design that a solve found, with a proven `lower_bound` on the objective of any design.

    Tables: those of its `evaluation`; `convergence`, a row for each improvement; `stages`, a row for the end of
    each stage; and, where they were asked for, `baselines`.
    """

    evaluation: Evaluation
    method: str
    status: str
    lower_bound: float
    requested_gap: float
    seconds: float
    _history: tuple[Progress, ...] = ()
    _baselines: tuple[tuple[str, Evaluation, float], ...] = ()

    @property
    def case(self) -> Case:
        """The case, with the options that override its settings."""
        return self.evaluation.case

    @property
    def design(self) -> Design:
        """The best that was found."""
        return self.evaluation.design

    @property
    def seed(self) -> int:
        """The seed of the search, and of any estimate."""
        return self.evaluation.seed

    @property
    def total_cost(self) -> float:
        """The expected cost, net of revenue."""
        return self.evaluation.total_cost

    @property
    def unrecycled(self) -> float:
        """The batteries, or tonnes, that are expected to go uncollected."""
        return self.evaluation.unrecycled

    @property
    def penalty_cost(self) -> float:
        """The part of `total_cost` that is paid for those."""
        return self.evaluation.penalty_cost

    @property
    def objective(self) -> float:
        """What was minimised, and what `lower_bound` and `gap` are about."""
        return self.evaluation.objective

    @property
    def tail_cost(self) -> float:
        """The mean cost of the worst horizons."""
        return self.evaluation.tail_cost

    @property
    def recycled_share(self) -> float:
        """What is expected to be collected, over the expected supply."""
        return self.evaluation.recycled_share

    @property
    def baselines(self) -> dict[str, Evaluation]:
        """The simpler designs, by name, if they were asked for."""
        return {name: evaluation for name, evaluation, _ in self._baselines}

    @property
    def gap_amount(self) -> float:
        """The most that another design could save. An estimate counts at the top of its interval."""
        return max(objective_top(self.evaluation) - self.lower_bound, 0.0)

    @cached_property
    def gap(self) -> float:
        """`gap_amount` over the size of the objective, or over a tenth of the possible revenue if that is more."""
        return relative_gap(objective_top(self.evaluation), self.lower_bound, gap_floor(self.case))

    @cached_property
    def changeable_cost(self) -> float:
        """The objective, less what any design must pay: existing sites, and the supply's cheapest routes."""
        return max(objective_top(self.evaluation) - unavoidable_cost(self.case), 0.0)

    @property
    def changeable_gap(self) -> float:
        """`gap_amount` as a share of `changeable_cost`."""
        return (
            self.gap_amount / max(self.changeable_cost, self.gap_amount) if 0 < self.gap_amount < math.inf else self.gap
        )

    def summary(self) -> list[str]:
        """The decision, what it costs, and how far from the best it can be. A poor design opens with a warning."""
        totals = self.evaluation._totals
        gap = GapSummary(
            self.evaluation, self.status, self.gap_amount, self.gap, self.changeable_cost, self.changeable_gap
        )
        return [
            *gap.warning(by_default_method=self.method == DEFAULT_METHOD),
            *describe_design_and_cost(totals, self.design),
            *gap.sentences(self.requested_gap),
            *describe_operation(totals),
            *(describe_baseline(name, other, self.evaluation) for name, other in self.baselines.items()),
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        """By name; see the class."""
        import pandas as pd

        columns = list(Progress.__dataclass_fields__)
        tables = self.evaluation.tables()
        tables["convergence"] = pd.DataFrame([_finite(asdict(row)) for row in self._history], columns=columns)
        tables["stages"] = pd.DataFrame([_finite(asdict(row)) for row in self._stages()], columns=columns)
        if self._baselines:
            tables["baselines"] = pd.DataFrame(self._baseline_rows())
        return tables

    def to_dict(self) -> dict[str, Any]:
        """What `optimize --json` prints."""
        return {
            "method": self.method,
            "status": self.status,
            **_finite({"lower_bound": self.lower_bound, "gap": self.gap, "gap_amount": self.gap_amount}),
            "changeable_cost": self.changeable_cost,
            "changeable_gap": self.changeable_gap,
            "requested_gap": self.requested_gap,
            "seconds": self.seconds,
            **self.evaluation.to_dict(),
            "stages": [_finite(asdict(row)) for row in self._stages()],
            **({"baselines": self._baseline_rows()} if self._baselines else {}),
        }

    def _stages(self) -> list[Progress]:
        return list({row.stage: row for row in self._history}.values())

    def _baseline_rows(self) -> list[dict[str, Any]]:
        return [
            {
                "design": name,
                "total_cost": evaluation.total_cost,
                "total_cost_low": evaluation.intervals["total_cost"][0],
                "total_cost_high": evaluation.intervals["total_cost"][1],
                "extra_cost": evaluation.total_cost - self.total_cost,
                "unrecycled": evaluation.unrecycled,
                "exact": evaluation.exact,
                "gap": gap,
                "objective": evaluation.objective,
                "extra_objective": evaluation.objective - self.objective,
                "tail_cost": evaluation.tail_cost,
                "recycled_share": evaluation.recycled_share,
                "meets_target": evaluation.meets_target,
                "within_budget": within_budget(evaluation.case, evaluation.design),
            }
            for name, evaluation, gap in (("optimised", self.evaluation, self.gap), *self._baselines)
        ]


def _finite(row: dict[str, Any]) -> dict[str, Any]:
    return {key: None if isinstance(value, float) and not math.isfinite(value) else value for key, value in row.items()}
