"""The outcome of a solve: a design, its cost, and how far from the best it can be."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..network.case import Case
from ..network.design import Design
from ..network.periods import periods
from ..network.result import Result
from ..network.wording import money
from .evaluation.result import Evaluation, objective_top
from .evaluation.routing import revenue_per_battery

if TYPE_CHECKING:
    import pandas as pd

_ENDINGS = {
    "gap_reached": "The requested gap of {} was reached.",
    "time_limit": "The time limit came before the requested gap of {}.",
    "interrupted": "The solve was interrupted before the requested gap of {}.",
    "gap_not_reached": "The method ran its course without reaching the requested gap of {}.",
}


def gap_floor(case: Case) -> float:
    """A tenth of the discounted revenue that the whole supply could earn. Costs nearer zero count as this in a gap."""
    return 0.1 * math.fsum(
        period.discount * batteries * revenue_per_battery(period.case.chemistry_settings[chemistry])
        for period in periods(case)
        for (_, chemistry), batteries in period.case.zone_supply.items()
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
    """Tables: those of its `evaluation`; `convergence`, a row for each improvement; `stages`, a row for the end of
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
        return self.evaluation.case

    @property
    def design(self) -> Design:
        return self.evaluation.design

    @property
    def seed(self) -> int:
        return self.evaluation.seed

    @property
    def total_cost(self) -> float:
        return self.evaluation.total_cost

    @property
    def unrecycled(self) -> float:
        return self.evaluation.unrecycled

    @property
    def penalty_cost(self) -> float:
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
        """Expected batteries collected, over the expected supply."""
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

    def summary(self) -> list[str]:
        design, cost, *rest = self.evaluation.summary()
        top = "" if self.evaluation.exact else ", taken from the top of that interval"
        bound = f"No design can cost less than {money(self.lower_bound)}: a gap of {_percent(self.gap)}{top}."
        ending = _ENDINGS[self.status].format(_percent(self.requested_gap))
        return [design, cost, bound, ending, *rest, *self._describe_refinement(), *self._describe_baselines()]

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        columns = list(Progress.__dataclass_fields__)
        tables = self.evaluation.tables()
        tables["convergence"] = pd.DataFrame([_finite(asdict(row)) for row in self._history], columns=columns)
        tables["stages"] = pd.DataFrame([_finite(asdict(row)) for row in self._stages()], columns=columns)
        if self._baselines:
            tables["baselines"] = pd.DataFrame(self._baseline_rows())
        return tables

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "status": self.status,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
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
            }
            for name, evaluation, gap in (("optimised", self.evaluation, self.gap), *self._baselines)
        ]

    def _describe_refinement(self) -> list[str]:
        stages = {row.stage: row for row in self._stages()}
        if "refinement" not in stages or "reduced design" not in stages:
            return []
        before = stages["reduced design"].total_cost
        return [f"Before refinement, the best design cost {'' if self.evaluation.exact else 'about '}{money(before)}."]

    def _describe_baselines(self) -> list[str]:
        sentences = []
        for name, other, _ in self._baselines:
            extra = other.total_cost - self.total_cost
            about = "" if other.exact and self.evaluation.exact else "about "
            sentences.append(
                f"The {name} design would cost {about}{money(abs(extra))} {'less' if extra < 0 else 'more'}."
            )
        return sentences


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.3g} %" if fraction >= 1e-6 else f"{100 * fraction:.7f}".rstrip("0").rstrip(".") + " %"


def _finite(row: dict[str, Any]) -> dict[str, Any]:
    return {key: None if isinstance(value, float) and not math.isfinite(value) else value for key, value in row.items()}
