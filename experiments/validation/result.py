"""The outcome of a validation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from ...network.case import Case
from ...network.design import Design
from ...network.result import Result
from ...network.states import Floats
from ...network.statistics import Estimate, Extremes
from ...optimizer.evaluation.result import Evaluation
from ...simulator.policies.catalogue import policy_name
from ..phrases import json_estimate, json_row, with_ends
from . import tables
from .realism import SAMPLING, bridge_rows
from .stage import RealismStage
from .summary import ValidationSummary
from .verdict import ConsistencyCheck

if TYPE_CHECKING:
    import pandas as pd

_MEASURES = ("total_cost", "penalty_cost", "unrecycled")


@dataclass(frozen=True, repr=False, eq=False)
class Validation(Result):
    """A design simulated under random failures. `low` and `high` are the ends of 95 % intervals.

    With realism or another policy, the simulated figures are those of the last, most realistic stage, and their means
    are `adjusted`. `consistent` is always about the plain figures of the stage that keeps the model's assumptions.
    Over years, money is the sum of the years' discounted figures, and supply and CO2 are plain sums. Supply is
    counted in batteries, or in tonnes where the case states its chain.

    `validation`, a row for each of total_cost, penalty_cost and unrecycled:
        measure, unit, reduced (the reduced scenarios' prediction), expected, expected_low, expected_high (equal
        where the expectation is exact), mean, low, high; assumed_mean, assumed_low, assumed_high (the plain mean under
        the model's assumptions); adjusted (whether `mean` is), plain_mean, plain_low, plain_high.
    `objective`, a row for each of objective, tail_cost, recycled_share and co2_tonnes:
        measure, unit, expected, simulated, low, high.
    `replications`: replication, failed (the exposed sites that failed by themselves, joined by `;`), total_cost,
        penalty_cost, unrecycled, stranded (by mass) and, if the case has any, risks (those that struck).
    `tail`, a row for each of p95_total_cost, cvar95_total_cost, p95_unrecycled, cvar95_unrecycled and
    chance_of_unrecycled, all of whole replications:
        measure, unit, value, low, high.
    `utilisation`, a row for each facility, and for each carrier on each leg; over years, for each `year` too:
        name, kind (facility or carrier), stage (its kind or leg), unit, capacity (with backup), mean_load, utilisation;
        for a facility, available_capacity (the mean that was up) and available_utilisation. On a timeline the load
        includes work done after the horizon and the capacity does not, so a utilisation can pass 1.
    `checks`, behind the verdict: check (ledgers, failure_rates, mean_cost, routing), passed, detail.
    `bridge`, with realism or another policy. Its steps are `model` (the expectation), `sampling`, `policy` where one
    was given, and each realism step. Each total is the one before it plus `added_cost`:
        step, total_cost, added_cost, unrecycled, stranded, runs (how many were simulated, and did not repeat another),
        adjusted, plain_total_cost. Each cost has its `_low` and `_high`.
    `simulated_years`, over years, undiscounted: year, discount, expected_cost, total_cost, expected_unrecycled,
        unrecycled, recycled_share. Each simulated figure has its `_low` and `_high`.
    `replication_years`, over years: `replications` for each `year`, undiscounted.
    """

    case: Case
    design: Design
    seed: int
    realism: tuple[str, ...]
    evaluation: Evaluation
    checks: tuple[ConsistencyCheck, ...]
    _reduced: Mapping[str, float]
    _stages: Mapping[str, RealismStage]
    _skipped: Sequence[str]
    """Sentences on the steps that were asked for and not taken."""

    @property
    def consistent(self) -> bool:
        """Whether the simulator and the model agree, under the model's assumptions."""
        return all(check.passed for check in self.checks)

    @property
    def adjusted(self) -> bool:
        """Whether the means use the model as a control variate, and so differ from those of `replications`."""
        return self._realised.adjusted and not self._realised.certain

    @property
    def replications(self) -> int:
        """How many horizons were drawn. Over years, each has all of them."""
        return len(self._realised.years[0].sample.failed)

    @property
    def runs(self) -> int:
        """How many replications, or years of them, were simulated. The others were bound to repeat one of them."""
        return self._realised.runs

    @property
    def policy(self) -> str:
        """The name of the policy that planned the last stage."""
        return policy_name(self._realised.years[0].sample.setup.policy)

    @property
    def total_cost(self) -> Estimate:
        """The mean cost, net of revenue, as (value, low, high)."""
        return self._realised.mean("total_cost")

    @property
    def penalty_cost(self) -> Estimate:
        """The mean of the penalties, with that on stranded material, as (value, low, high)."""
        return self._realised.mean("penalty_cost")

    @property
    def unrecycled(self) -> Estimate:
        """The mean supply that was never collected, as (value, low, high)."""
        return self._realised.mean("unrecycled")

    @cached_property
    def tail(self) -> dict[str, Estimate]:
        """The rows of the table `tail`, each as (value, low, high)."""
        return self._realised.tail()

    def summary(self) -> list[str]:
        return [*self._summary.in_full(), *self._skipped]

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        stage, risks = self._realised, bool(self.case.risks)

        def by_year(frames: list[pd.DataFrame]) -> pd.DataFrame:
            for frame, year in zip(frames, self.case.years, strict=False):
                frame.insert(0, "year", year)
            return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)

        unit = partial(tables.unit_of, case=self.case)
        judged = [(name, unit(name), getattr(self.evaluation, name), *e) for name, e in self._judged.items()]
        tail = [(name, unit(name), *estimate) for name, estimate in self.tail.items()]
        use = [pd.DataFrame(tables.utilisation_rows(y.sample), columns=tables.USE_COLUMNS.split()) for y in stage.years]
        found = {
            "validation": pd.DataFrame(map(self._measure_row, _MEASURES)),
            "objective": pd.DataFrame(judged, columns=["measure", "unit", "expected", "simulated", "low", "high"]),
            "replications": pd.DataFrame(tables.replication_columns(stage, risks)),
            "tail": pd.DataFrame(tail, columns=["measure", "unit", "value", "low", "high"]),
            "utilisation": by_year(use),
            "checks": pd.DataFrame(self.checks),
        }
        if self._bridge:
            found["bridge"] = pd.DataFrame(self._bridge).astype({"runs": "Int64"})
        if self.case.years:
            frames = [pd.DataFrame(tables.replication_columns(stage.alone(year), risks)) for year in stage.years]
            found["simulated_years"] = pd.DataFrame(tables.year_rows(stage, self.evaluation))
            found["replication_years"] = by_year(frames)
        return found

    def to_dict(self) -> dict[str, Any]:
        def figures(stage: RealismStage) -> dict[str, Any]:
            return {
                name: {"expected": getattr(self.evaluation, name), "reduced": self._reduced[name]}
                | json_estimate(stage.mean(name))
                for name in _MEASURES
            }

        answer = {
            "replications": self.replications,
            "runs": self.runs,
            "consistent": self.consistent,
            **figures(self._realised),
            **{n: {"expected": getattr(self.evaluation, n)} | json_estimate(e) for n, e in self._judged.items()},
            "adjusted": self.adjusted,
            "expected_is_exact": self.evaluation.exact,
            "tail": {name: json_estimate(estimate, "value") for name, estimate in self.tail.items()},
            "checks": [check._asdict() for check in self.checks],
            "realism": list(self.realism),
            "policy": self.policy,
            "seed": self.seed,
            "unit": self.case.chain.unit,
        }
        if self._bridge:
            answer["plain"] = figures(self._realised.plain)
            answer["under_model_assumptions"] = figures(self._stages[SAMPLING].plain)
            answer["bridge"] = list(map(json_row, self._bridge))
        if self.case.years:
            answer["years"] = list(map(json_row, tables.year_rows(self._realised, self.evaluation)))
        return answer

    @property
    def _realised(self) -> RealismStage:
        return list(self._stages.values())[-1]

    @cached_property
    def _bridge(self) -> list[dict[str, Any]]:
        return bridge_rows(self._stages, self.evaluation) if len(self._stages) > 1 else []

    @cached_property
    def _judged(self) -> dict[str, Estimate]:
        stage = self._realised
        return {
            "objective": stage.objective(),
            "tail_cost": stage.tail_cost(),
            "recycled_share": stage.recycled_share(tables.expected_supply(self.evaluation)),
            "co2_tonnes": stage.mean("co2_tonnes"),
        }

    @property
    def _summary(self) -> ValidationSummary:
        return ValidationSummary(self.evaluation, self._stages, self.checks, self._bridge, self.replications, self.runs)

    def _measure_row(self, name: str) -> dict[str, Any]:
        def named(prefix: str, stage: RealismStage) -> dict[str, float]:
            return dict(zip((f"{prefix}{end}" for end in ("mean", "low", "high")), stage.mean(name), strict=True))

        expected = Estimate(getattr(self.evaluation, name), *self.evaluation.intervals[name])
        return (
            {"measure": name, "unit": tables.unit_of(name, self.case), "reduced": self._reduced[name]}
            | with_ends("expected", expected)
            | named("", self._realised)
            | named("assumed_", self._stages[SAMPLING].plain)
            | {"adjusted": self.adjusted}
            | named("plain_", self._realised.plain)
        )


def paired_scores(validation: Validation) -> dict[str, tuple[Floats, Extremes | None]]:
    """For `objective`, `total_cost`, `tail_cost` and `unrecycled`: a score for each replication, with that mean.

    With each comes how far a replication that was never drawn could go, or None if nothing is left to chance.
    """
    stage = validation._realised
    found = {
        "objective": stage.objective_scores(validation.case.settings.risk_weight),
        "total_cost": stage.objective_scores(0.0),
        "tail_cost": stage.objective_scores(1.0),
        "unrecycled": (stage.values("unrecycled"), stage.limits("unrecycled")),
    }
    return {name: (scores, None if stage.certain else limits) for name, (scores, limits) in found.items()}


def added_to_solve(validation: Validation) -> list[str]:
    """The sentences that follow a solve's summary. They give no second estimate of anything in it."""
    return [*validation._summary.after_solve(), *validation._skipped]
