"""The outcome of a solve: a design, its cost, and how far from the best it can be."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..network.case import Case
from ..network.design import Design, premium_of
from ..network.periods import periods
from ..network.result import Result
from ..network.wording import listed, money, percent
from .evaluation.result import Evaluation, objective_top, within_budget
from .evaluation.summary import describe_design_and_cost, describe_operation
from .evaluation.unavoidable import unavoidable_cost

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_METHOD = "srdbh-refined"
_ENDINGS = {
    "gap_reached": "The requested gap of {} was reached.",
    "time_limit": "The time limit came before the requested gap of {}.",
    "interrupted": "The solve was interrupted before the requested gap of {}.",
    "gap_not_reached": "The search had nothing left to try before the requested gap of {}.",
}
_GO_ON = "solve again with a longer --time-limit, and with --start set to this design so that it goes on from here"
_WARNINGS = {
    "time_limit": ("Time ran out", _GO_ON),
    "interrupted": ("The solve was interrupted", "solve again with --start set to this design, and let it finish"),
    "gap_not_reached": ("The search ended", "solve again without --method, and with --start set to this design"),
}
_NO_GAP = 1e-8
_POOR_GAP, _POOR_CHANGEABLE_GAP = 0.05, 0.25
BASELINES = {
    "no-failure": "Planning as if nothing fails",
    "mean-state": "Planning on each site's average capacity",
    "reduced-scenario": "Planning on a few scenarios",
    "ignore-risks": "Planning without the risks",
    "year-by-year": "Planning one year at a time",
    "build-at-once": "Building at once for the last year",
}


def gap_floor(case: Case) -> float:
    """A tenth of the discounted revenue that the whole supply could earn. Costs nearer zero count as this in a gap."""
    return 0.1 * math.fsum(
        period.discount * supply * period.case.chain.most_earnings[cargo]
        for period in periods(case)
        for cargo, supply in zip(period.case.zone_cargoes, period.case.zone_supply.values(), strict=True)
    )


def relative_gap(cost: float, bound: float, floor: float = 0.0) -> float:
    """(cost − bound) / max(|cost|, floor). It is 1 where there is no design, no bound or nothing to divide by."""
    if cost <= bound:
        return 0.0
    size = max(abs(cost), floor)
    return (cost - bound) / size if size > 0 and math.isfinite(cost - bound) else 1.0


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
        return [
            *self._warn_if_poor(),
            *describe_design_and_cost(totals, self.design),
            f"{self._describe_gap()} {_ENDINGS[self.status].format(percent(self.requested_gap))}",
            *self._explain_open_gap(),
            *describe_operation(totals),
            *(self._describe_baseline(name, other) for name, other in self.baselines.items()),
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

    def _money(self, amount: float) -> str:
        return money(amount, self.case.settings.currency)

    def _warn_if_poor(self) -> list[str]:
        if self.status not in _WARNINGS or (self.gap < _POOR_GAP and self.changeable_gap < _POOR_CHANGEABLE_GAP):
            return []
        ending, advice = _WARNINGS[self.status]
        if self.status == "gap_not_reached" and self.method == DEFAULT_METHOD:
            advice = "set it beside your own designs with compare"
        room = f"another might save up to {self._money(self.gap_amount)}, a gap of {percent(self.gap)}"
        known = room if math.isfinite(self.gap_amount) else "nothing is known yet of how much another might save"
        return [f"{ending} on a design that may be far from the best ({known}), so before you act on it, {advice}."]

    def _describe_gap(self) -> str:
        subject = "lower the objective by" if self.case.settings.risk_weight else "save"
        if not math.isfinite(self.gap_amount):
            return "No bound on the best design was proven."
        if self.gap < _NO_GAP:
            return "No design does better." if self.evaluation.exact else "No design is likely to do better."
        whose = "objective" if self.case.settings.risk_weight else "expected cost"
        top = "" if self.evaluation.exact else f", counted from the top of the {whose}'s interval"
        floor = gap_floor(self.case) > abs(objective_top(self.evaluation))
        return (
            f"No other design can {subject} more than {self._money(self.gap_amount)}{top}: a gap of "
            f"{percent(self.gap)}{' of a tenth of the possible revenue' if floor else ''}, or "
            f"{percent(self.changeable_gap)} of the {self._money(self.changeable_cost)} that a design can change."
        )

    def _explain_open_gap(self) -> list[str]:
        at_a_loss = any(premium_of(year.design).largest_loss for year in self.evaluation.by_period)
        if self.status == "gap_reached" or not (at_a_loss and self.case.settings.risk_weight):
            return []
        return [
            "The bound allows for meeting the target by collecting less in the worst outcomes and more in the others. "
            "No design does that, so a part of the gap may never close."
        ]

    def _describe_baseline(self, name: str, other: Evaluation) -> str:
        extra, exact = other.objective - self.objective, other.exact and self.evaluation.exact
        change = f"{'' if exact else 'about '}{self._money(abs(extra))}"
        (low, high), (own_low, own_high) = other.intervals["objective"], self.evaluation.intervals["objective"]
        if other.design == self.design:
            effect = "gives the same design"
        elif abs(extra) <= _NO_GAP * abs(self.objective):
            effect = "would do as well"
        elif self.case.settings.risk_weight:
            effect = f"would {'lower' if extra < 0 else 'raise'} the objective by {change}"
        else:
            effect = f"would cost {change} {'less' if extra < 0 else 'more'}"
        if not exact and other.design != self.design and low <= own_high and own_low <= high:
            effect += ", which is within the estimates' error"
        misses = [
            *([] if other.meets_target else ["does not meet the recycling target"]),
            *([] if within_budget(other.case, other.design) else ["is over the budget"]),
        ]
        subject = f"{BASELINES[name]} (the {name} design)" if name in BASELINES else f"The {name} design"
        return f"{subject} {effect}{f'; it {listed(misses)}' if misses else ''}."


def _finite(row: dict[str, Any]) -> dict[str, Any]:
    return {key: None if isinstance(value, float) and not math.isfinite(value) else value for key, value in row.items()}
