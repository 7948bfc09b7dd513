"""The outcome of a validation."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ...network.case import Case
from ...network.design import Design
from ...network.processes import Kind, Leg
from ...network.result import Result
from ...network.schema.problems import counted
from ...optimizer.evaluation.result import Evaluation, money
from ...simulator.policies.planned import policy_name
from ..phrases import batteries, json_estimate, json_rows, percent, with_interval
from ..statistics import Estimate, Limits
from .realism import SAMPLING, bridge_table, estimate_mean, estimate_tail, fails_together
from .sampling import FIGURES, Sample
from .verdict import Check

if TYPE_CHECKING:
    import pandas as pd

_UNITS: dict[Kind | Leg, str] = dict(zip(Kind, ("batteries", "cells", "kg"), strict=True))
_UNITS |= dict(zip(Leg, ("batteries", "cells", "cells", "kg"), strict=True))


@dataclass(frozen=True, repr=False, eq=False)
class Validation(Result):
    """A design simulated under random failures. `low` and `high` are the ends of 95 % intervals.

    With realism or another policy, the simulated figures are those of the last, most realistic stage, while
    `consistent` is always about the stage that keeps the model's assumptions. `total_cost`, `penalty_cost`,
    `unrecycled` and each entry of `tail` are (value, low, high). `penalty_cost` includes that on stranded material.

    `validation`, a row for each of total_cost, penalty_cost and unrecycled:
        measure, unit, reduced (the reduced scenarios' prediction), expected, expected_low, expected_high (equal
        where the expectation is exact), mean, low, high; then assumed_mean, assumed_low, assumed_high, which are
        simulated under the model's assumptions and so, without realism, repeat the three before them.
    `replications`: replication, failed (the exposed sites that were down, joined by `;`), total_cost, penalty_cost,
        unrecycled, stranded (in batteries, by mass).
    `tail`, a row for each of p95_total_cost, cvar95_total_cost, p95_unrecycled, cvar95_unrecycled and
    chance_of_unrecycled:
        measure, unit, value, low, high.
    `utilisation`, a row for each facility, and for each carrier on each leg:
        name, kind (facility or carrier), stage (its tier or leg), unit, capacity (with backup), mean_load, utilisation.
    `checks`, behind the verdict: check (ledgers, failure_rates, mean_cost), passed, detail.
    `bridge`, with realism or another policy. Its steps are `model` (the expectation), `sampling`, `policy` where one
    was given, and each realism step. Each total is the one before it plus `added_cost`:
        step, total_cost, total_cost_low, total_cost_high, added_cost, added_cost_low, added_cost_high, unrecycled,
        stranded, runs (how many replications were simulated, and did not repeat another).
    """

    case: Case
    design: Design
    seed: int
    realism: tuple[str, ...]
    evaluation: Evaluation
    checks: tuple[Check, ...]
    _reduced: Mapping[str, float]
    _samples: Mapping[str, Sample]
    _limits: Mapping[str, Mapping[str, Limits]]
    """By stage, then by figure."""

    @property
    def consistent(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def replications(self) -> int:
        return len(self._realised.failed)

    @property
    def runs(self) -> int:
        """How many replications were simulated. The others were bound to repeat one of them."""
        return self._realised.runs

    @property
    def policy(self) -> str:
        return policy_name(self._realised.setup.policy)

    @property
    def total_cost(self) -> Estimate:
        return self._mean(self._last, "total_cost")

    @property
    def penalty_cost(self) -> Estimate:
        return self._mean(self._last, "penalty_cost")

    @property
    def unrecycled(self) -> Estimate:
        return self._mean(self._last, "unrecycled")

    @cached_property
    def tail(self) -> dict[str, Estimate]:
        return estimate_tail(self._realised, self._limits[self._last])

    def summary(self) -> list[str]:
        model, tail = self.evaluation, self.tail
        expects = "the model's exact expectation" if model.exact else "the model's estimated expectation"
        changes = [f"the policy {self.policy}"] * ("policy" in self._samples) + list(self.realism)
        rules = f"with {', '.join(changes)}" if changes else "under the model's assumptions"
        lines = [
            f"Over {counted(self.replications, 'replication')} {rules}, the mean cost is "
            f"{with_interval(self.total_cost)}, against {expects} of {money(model.total_cost)}.",
            f"On average {with_interval(self.unrecycled, batteries, ' batteries')} go unrecycled, against "
            f"{batteries(model.unrecycled)} expected, and penalties come to {money(self.penalty_cost.value)}, against "
            f"{money(model.penalty_cost)}.",
            self._describe_verdict(),
        ]
        if not self._realised.setup.certain:
            lines.append(
                f"The worst 5 % of horizons cost on average {with_interval(tail['cvar95_total_cost'])}, and the chance "
                f"of leaving any battery is {with_interval(tail['chance_of_unrecycled'], percent)}."
            )
        return lines + self._describe_bridge() + self._describe_runs()

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        model, sample = self.evaluation, self._realised
        measures = [
            (
                *(name, _unit(name), self._reduced[name], getattr(model, name), *model.intervals[name]),
                *(*self._mean(self._last, name), *self._mean(SAMPLING, name)),
            )
            for name in FIGURES
        ]
        columns = "measure unit reduced expected expected_low expected_high mean low high"
        each = {name: sample.figures[name] for name in (*FIGURES, "stranded")}
        tail = [(name, _unit(name), *estimate) for name, estimate in self.tail.items()]
        use = "name kind stage unit capacity mean_load utilisation"
        tables = {
            "validation": pd.DataFrame(
                measures, columns=[*columns.split(), "assumed_mean", "assumed_low", "assumed_high"]
            ),
            "replications": pd.DataFrame({"replication": range(self.replications), "failed": sample.failed, **each}),
            "tail": pd.DataFrame(tail, columns=["measure", "unit", "value", "low", "high"]),
            "utilisation": pd.DataFrame(_utilisation(sample), columns=use.split()),
            "checks": pd.DataFrame(self.checks),
        }
        return tables | ({"bridge": self._bridge.copy()} if len(self._samples) > 1 else {})

    def to_dict(self) -> dict[str, Any]:
        def figures(stage: str) -> dict[str, Any]:
            return {
                name: {"expected": getattr(self.evaluation, name), "reduced": self._reduced[name]}
                | json_estimate(self._mean(stage, name))
                for name in FIGURES
            }

        answer = {
            "replications": self.replications,
            "runs": self.runs,
            "consistent": self.consistent,
            **figures(self._last),
            "expected_is_exact": self.evaluation.exact,
            "tail": {name: json_estimate(estimate, "value") for name, estimate in self.tail.items()},
            "checks": [check._asdict() for check in self.checks],
            "realism": list(self.realism),
            "policy": self.policy,
            "seed": self.seed,
        }
        if len(self._samples) > 1:
            bridge = json_rows(self._bridge.astype({"runs": float}))
            answer |= {"under_model_assumptions": figures(SAMPLING), "bridge": bridge}
        return answer

    @property
    def _last(self) -> str:
        return list(self._samples)[-1]

    @property
    def _realised(self) -> Sample:
        return self._samples[self._last]

    @cached_property
    def _bridge(self) -> pd.DataFrame:
        return bridge_table(self._samples, self.evaluation, self._limits)

    def _mean(self, stage: str, figure: str) -> Estimate:
        return estimate_mean(self._samples[stage], figure, self._limits[stage][figure])

    def _describe_verdict(self) -> str:
        assumed = with_interval(self._mean(SAMPLING, "total_cost"))
        start = (
            f"Under the model's assumptions the mean cost is {assumed}, and the" if len(self._samples) > 1 else "The"
        )
        if self.consistent:
            return f"{start} simulation is consistent with the model."
        faults = " ".join(check.detail for check in self.checks if not check.passed)
        return f"{start} simulation is NOT consistent with the model. {faults}"

    def _describe_bridge(self) -> list[str]:
        if len(self._samples) == 1:
            return []
        steps = self._bridge.iloc[2:]
        most = steps.loc[steps["added_cost"].abs().idxmax()]
        added = Estimate(most["added_cost"], most["added_cost_low"], most["added_cost_high"])
        noise = ", which is within noise" * bool(added.low < 0 < added.high)
        lines = [f"The step that moves the cost most is {most['step']}, by {with_interval(added, _signed)}{noise}."]
        if abs(added.value) <= 1e-9 * self.evaluation.total_cost:
            lines = ["No step moves the cost."]
        if (stranded := steps["stranded"].iloc[-1]) >= 0.05:
            lines.append(f"Material with the mass of {batteries(stranded)} batteries is collected but never processed.")
        if "hazards" in self.realism and not fails_together(self._realised.setup):
            lines.append("Hazards add no risk here, as no two exposed facilities are tied by a region.")
        return lines

    def _describe_runs(self) -> list[str]:
        if self.runs == self.replications:
            return []
        reason = (
            "Nothing is left to chance" if self._realised.setup.certain else "The same failures give the same result"
        )
        return [f"{reason}, so {self.runs:,} of the {self.replications:,} replications had to be run."]


def _utilisation(sample: Sample) -> list[tuple[Any, ...]]:
    network, backup = sample.setup.network, sample.setup.backup
    use: defaultdict[tuple[str, str, Kind | Leg], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for site, load in zip(network.facilities, sample.load, strict=True):
        use[site.name, "facility", site.kind] = [site.capacity + backup[site.name], load]
    for lane, carried in sorted(zip(network.lanes, sample.carried, strict=True), key=lambda pair: pair[0].carrier):
        totals = use[lane.carrier, "carrier", network.leg(lane)]
        totals[:] = totals[0] + lane.capacity, totals[1] + carried
    return [
        (name, kind, str(stage), _UNITS[stage], capacity, load, load / capacity if 0 < capacity < math.inf else 0.0)
        for (name, kind, stage), (capacity, load) in use.items()
    ]


def _unit(measure: str) -> str:
    return "probability" if "chance" in measure else "money" if "cost" in measure else "batteries"


def _signed(amount: float) -> str:
    return f"+{money(amount)}" if amount > 0 else money(amount)
