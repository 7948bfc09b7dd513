"""The outcome of a solve: a design, its cost, and how far from the best it can be."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from ..network.case import Case
from ..network.design import Design
from ..network.result import Result
from .evaluation.result import Evaluation, cost_top, money

if TYPE_CHECKING:
    import pandas as pd

_ENDINGS = {
    "gap_reached": "The requested gap of {} was reached.",
    "time_limit": "The time limit came before the requested gap of {}.",
    "interrupted": "The solve was interrupted before the requested gap of {}.",
    "gap_not_reached": "The method ran its course without reaching the requested gap of {}.",
}


def relative_gap(cost: float, bound: float) -> float:
    return max(cost - bound, 0.0) / cost if cost > 0 else 0.0


@dataclass(frozen=True)
class Progress:
    """The best cost and bound at a moment of the solve. Both are for the full failure distribution."""

    seconds: float
    stage: str
    total_cost: float
    lower_bound: float
    gap: float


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
    def gap(self) -> float:
        """(cost − lower bound) / cost. An estimated cost counts at the top of its interval."""
        return relative_gap(cost_top(self.evaluation), self.lower_bound)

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
        tables["convergence"] = pd.DataFrame([asdict(row) for row in self._history], columns=columns)
        tables["stages"] = pd.DataFrame([asdict(row) for row in self._stages()], columns=columns)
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
            "stages": [asdict(row) for row in self._stages()],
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
