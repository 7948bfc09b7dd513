"""A validation in sentences."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...network.statistics import Estimate
from ...network.wording import counted, listed, money, money_apart, number, percent, signed
from ...optimizer.evaluation.result import Evaluation
from ...simulator.policies.catalogue import policy_name
from ..labels import simulated_tail_outcomes
from ..phrases import collected_late, money_with_interval, with_interval
from .realism import SAMPLING
from .reference import fails_together
from .stage import RealismStage
from .tables import expected_supply
from .verdict import ConsistencyCheck


@dataclass(frozen=True)
class ValidationSummary:
    model: Evaluation
    stages: Mapping[str, RealismStage]
    checks: Sequence[ConsistencyCheck]
    bridge: Sequence[Mapping[str, Any]]
    replications: int
    runs: int

    def in_full(self) -> list[str]:
        """The cost, the losses and the verdict come first."""
        opening = [self._cost(), self._losses(), self._verdict(with_mean=len(self.stages) > 1)]
        return [*opening, *self._tail(), *self._target(), *self._steps(), *self._adjustment(), *self._repeats()]

    def after_solve(self) -> list[str]:
        """What the simulation adds to a solve's summary, without a second estimate of anything in it."""
        if len(self.stages) > 1:
            opening = [self._cost(), self._losses(), self._verdict(with_mean=False)]
            return [*opening, *self._tail(), *self._target(), *self._steps(), *self._adjustment()]
        verdict = self._verdict(False, f"A simulation of {counted(self.replications, 'replication')}")
        return [verdict] if self._last.certain else [verdict, f"The {self._chance()}.", *self._whole_plans()]

    @property
    def _last(self) -> RealismStage:
        return list(self.stages.values())[-1]

    @property
    def _currency(self) -> str | None:
        return self.model.case.settings.currency

    @property
    def _unit(self) -> str:
        return self.model.case.chain.unit

    def _cost(self) -> str:
        policy = f"the policy {policy_name(self._last.years[0].sample.setup.policy)}"
        changes = [policy if step == "policy" else step for step in list(self.stages)[1:]]
        rules = f"with {listed(changes)}" if changes else "under the model's assumptions"
        years, mean = self.model.case.years, self._last.mean("total_cost")
        what = f"net present cost of {years[0]} to {years[-1]}" if len(years) > 1 else "cost"
        expected = money_apart([self.model.total_cost, *mean[:1]], self._currency)[0]
        return (
            f"Over {counted(self.replications, 'replication')} {rules}, the {'adjusted ' * self._is_adjusted}mean "
            f"{what} is {money_with_interval(mean, self._currency)}, against the model's "
            f"{'exact' if self.model.exact else 'estimated'} expectation of {expected}."
        )

    def _losses(self) -> str:
        penalties = (self._last.mean("penalty_cost").value, self.model.penalty_cost)
        paid, expected = (money(amount, self._currency) for amount in penalties)
        left = with_interval(self._last.mean("unrecycled"), number, f" {self._unit}")
        return (
            f"On average {left} go unrecycled, against "
            f"{number(self.model.unrecycled)} expected, and penalties come to {paid}, against {expected}."
        )

    def _verdict(self, with_mean: bool, subject: str = "The simulation") -> str:
        if len(self.stages) > 1:
            plain = money_with_interval(self.stages[SAMPLING].plain.mean("total_cost"), self._currency)
            subject = f"Under the model's assumptions {f'the plain mean is {plain}, and ' * with_mean}the simulation"
        faults = [check.detail for check in self.checks if not check.passed]
        return " ".join([f"{subject} is {'NOT ' * bool(faults)}consistent with the model.", *faults])

    def _tail(self) -> list[str]:
        if self._last.certain:
            return []
        case = self.model.case
        if self.replications * case.settings.tail < 1:
            few = f"There are too few replications to show the worst {percent(case.settings.tail)} of horizons."
            return [f"The {self._chance()}. {few}"]
        worst = f"The worst {percent(case.settings.tail)} of horizons cost on average"
        if len(case.years) > 1:
            worst = f"The worst {percent(case.settings.tail)} of each year's outcomes add up to"
        lines = [f"{worst} {money_with_interval(self._last.tail_cost(), self._currency)}, and the {self._chance()}."]
        lines += self._whole_plans()
        if case.settings.risk_weight:
            lines.append(
                f"At a risk weight of {case.settings.risk_weight:g} the simulated objective is "
                f"{money_with_interval(self._last.objective(), self._currency)}, against the model's "
                f"{money(self.model.objective, self._currency)}."
            )
        return lines

    def _whole_plans(self) -> list[str]:
        case = self.model.case
        worst = self._last.tail()["cvar95_total_cost"]
        if len(case.years) < 2 or math.isinf(worst.high):
            return []
        return [
            f"With failures drawn afresh in each year, the {simulated_tail_outcomes(case)} cost on average "
            f"{money_with_interval(worst, self._currency)}."
        ]

    def _chance(self) -> str:
        chance = with_interval(self._last.tail()["chance_of_unrecycled"], percent)
        case = self.model.case
        what = case.chain.unit_singular if case.chain.has_packs else "supply"
        return f"chance of leaving any {what}{' in some year' * (len(case.years) > 1)} is {chance}"

    def _target(self) -> list[str]:
        if (target := self.model.case.settings.min_recycled) is None:
            return []
        shares = {
            year.period.year: self._last.alone(year).recycled_share(expected_supply(model))
            for year, model in zip(self._last.years, self.model.by_period, strict=True)
        }
        year, share = min(shares.items(), key=lambda item: item[1].value)
        verdict = "is too close to tell from"
        if all(each.low >= target - 1e-7 for each in shares.values()):
            verdict = "meets"
        elif share.high < target - 1e-7:
            verdict = "falls short of"
        when = f" in {year}, its lowest," * (len(shares) > 1)
        return [
            f"The simulated share recycled{when} is {with_interval(share, percent)}, which {verdict} the target of "
            f"{percent(target)}."
        ]

    def _steps(self) -> list[str]:
        if len(self.stages) == 1:
            return []
        most = max(self.bridge[2:], key=lambda row: abs(row["added_cost"]))
        added = Estimate(most["added_cost"], most["added_cost_low"], most["added_cost_high"])
        noise = ", which is within noise" * (added.low < 0 < added.high)
        lines = [f"The step that moves the cost most is {most['step']}, by {with_interval(added, signed)}{noise}."]
        if abs(added.value) <= 1e-9 * abs(self.model.total_cost):
            lines = ["No step moves the cost."]
        setups = [year.sample.setup for year in self._last.years]
        lines += collected_late(float(self._last.values("collected_late").mean()), setups, "On average")
        if (stranded := self.bridge[-1]["stranded"]) >= 0.05:
            lines.append(f"Material with the mass of {number(stranded)} {self._unit} is collected but never processed.")
        if "hazards" in self.stages and not any(map(fails_together, setups)):
            lines.append("Hazards add no risk here, as no two exposed facilities are tied by a region.")
        return lines

    @property
    def _is_adjusted(self) -> bool:
        return self._last.adjusted and not self._last.certain

    def _adjustment(self) -> list[str]:
        plain = money_with_interval(self._last.plain.mean("total_cost"), self._currency)
        return [
            "The means are adjusted for the luck of the draw, by what the model says of the same failures. "
            f"The plain mean of the replications is {plain}."
        ] * self._is_adjusted

    def _repeats(self) -> list[str]:
        count = self.replications * len(self._last.years)
        reason = "Nothing is left to chance" if self._last.certain else "The same failures give the same result"
        what = "replications" if count == self.replications else "simulated years"
        return [f"{reason}, so {self.runs:,} of the {count:,} {what} had to be run."] * (self.runs < count)
