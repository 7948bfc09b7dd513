"""One set of rules, simulated in every year, and the estimates that follow."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ...network import statistics
from ...network.periods import Period
from ...network.states import Floats
from ...network.statistics import Estimate, Extremes, exactly
from ...network.wording import NOISE
from ...simulator.staging import Setup
from .adjusting import Draws
from .reference import ControlVariates
from .sampling import Sample

_MONEY = ("total_cost", "penalty_cost")
_FEWEST_TO_SHOW_SPREAD = 5


@dataclass(frozen=True)
class SimulatedYear:
    period: Period
    sample: Sample
    model: ControlVariates

    def weight(self, figure: str) -> float:
        """Money is discounted. Supply and CO2 are not."""
        return self.period.discount if figure in _MONEY else 1.0

    def draws(self, figure: str, adjusted: bool) -> Draws:
        """Undiscounted."""
        setup, figures = self.sample.setup, self.sample.figures
        control, values = self.model.controls[figure], figures[figure]
        if not adjusted or setup.certain:
            return Draws.plain(values, control)
        noise = self.model.margins[figure] * (figures["supply"] - self.model.supply)
        values = values - figures["grade_noise"] * (figure == "total_cost")
        like_model = setup.policy == "replan" and not setup.rules.timeline
        # Random supply may move a figure only in states that few replications met, or none. Without an allowance its
        # interval would have no width.
        is_rare = np.count_nonzero(np.abs(values - control.drawn) > NOISE) < min(_FEWEST_TO_SHOW_SPREAD, len(values))
        unseen = is_rare and setup.rules.random_supply
        return Draws.adjusted(values, control, noise, fit=not like_model, unseen=bool(unseen))

    def tail_cost(self) -> Estimate:
        costs, level = self.sample.figures["total_cost"], 1 - self.period.case.settings.tail
        return _tail_estimate(statistics.cvar, costs, level, self.model.outer["total_cost"], [self.sample.setup])


@dataclass(frozen=True)
class RealismStage:
    """With `adjusted`, its means use the model as a control variate. Tails never do."""

    years: tuple[SimulatedYear, ...]
    adjusted: bool = False

    @property
    def certain(self) -> bool:
        """Whether every replication is bound to be the same."""
        return all(year.sample.setup.certain for year in self.years)

    @property
    def runs(self) -> int:
        return sum(year.sample.runs for year in self.years)

    @property
    def plain(self) -> RealismStage:
        return replace(self, adjusted=False)

    def alone(self, year: SimulatedYear) -> RealismStage:
        """That year by itself, undiscounted."""
        return replace(self, years=(replace(year, period=replace(year.period, discount=1.0)),))

    def values(self, figure: str) -> Floats:
        """By replication, over all years."""
        return np.sum([year.sample.figures[figure] * year.weight(figure) for year in self.years], axis=0)

    def draws(self, figure: str) -> Draws:
        return total(year.draws(figure, self.adjusted) * year.weight(figure) for year in self.years)

    def modelled(self, figure: str) -> Draws:
        """The expectation of what the model says of the replications."""
        return total(Draws.modelled(year.model.controls[figure]) * year.weight(figure) for year in self.years)

    def mean(self, figure: str) -> Estimate:
        if self.certain:
            return exactly(self.values(figure)[0])
        estimate = self.draws(figure).estimate(bounded=all(year.sample.setup.as_modelled for year in self.years))
        return estimate if figure == "total_cost" else _never_negative(estimate)

    def recycled_share(self, supply: float) -> Estimate:
        """Of the expected `supply`."""
        return statistics.share_left(self.mean("unrecycled"), supply)

    def tail_cost(self) -> Estimate:
        """As in the model: the discounted sum of each year's mean over its worst horizons."""
        discounts = [year.period.discount for year in self.years]
        return statistics.summed([year.tail_cost() for year in self.years], discounts)

    def objective(self) -> Estimate:
        weight = self.years[0].period.case.settings.risk_weight
        if weight in (0, 1):
            return self.tail_cost() if weight else self.mean("total_cost")
        ends = zip(self.mean("total_cost"), self.tail_cost(), strict=True)
        return Estimate(*((1 - weight) * mean + weight * tail for mean, tail in ends))

    def limits(self, figure: str) -> Extremes:
        """What a replication that was never drawn could come to, with one of its years at an extreme."""
        reach = [
            year.weight(figure) * (limit - float(year.model.priced[figure].mean()))
            for year in self.years
            for limit in year.model.outer[figure]
        ]
        centre = float(self.values(figure).mean())
        return centre + min(reach), centre + max(reach)

    def objective_scores(self, risk_weight: float) -> tuple[Floats, Extremes]:
        """A plain score for each replication, whose mean is the objective, and how far an undrawn one could go."""
        scores, reach = [], []
        for year in self.years:
            costs = year.sample.figures["total_cost"]
            score = statistics.sample_score(costs, year.period.case.settings.tail, risk_weight)
            scores.append(year.period.discount * score(costs))
            reach += list(
                year.period.discount * score(np.array(self.alone(year).limits("total_cost"))) - scores[-1].mean()
            )
        summed = np.sum(scores, axis=0)
        return summed, (float(summed.mean() + min(reach)), float(summed.mean() + max(reach)))

    def tail(self) -> dict[str, Estimate]:
        setups = [year.sample.setup for year in self.years]
        found = {
            f"{measure}_{figure}": _tail_estimate(estimator, self.values(figure), 0.95, self.limits(figure), setups)
            for figure in ("total_cost", "unrecycled")
            for measure, estimator in (("p95", statistics.quantile), ("cvar95", statistics.cvar))
        }
        chance = statistics.proportion(self.values("unrecycled") > statistics.NEGLIGIBLE)
        found["chance_of_unrecycled"] = exactly(chance.value) if self.certain else chance
        return {name: value if "cost" in name else _never_negative(value) for name, value in found.items()}


def total(draws: Iterable[Draws]) -> Draws:
    return reduce(operator.add, draws)


def difference(draws: Draws, *stages: RealismStage) -> Estimate:
    """The estimate from `draws`, which compare those stages."""
    return exactly(draws.values[0]) if all(stage.certain for stage in stages) else draws.estimate()


def _tail_estimate(
    estimator: Callable[[Floats, float, Extremes | None], Estimate],
    values: Floats,
    level: float,
    limits: Extremes,
    setups: list[Setup],
) -> Estimate:
    if all(setup.certain for setup in setups):
        return exactly(values[0])
    # The model's limits do not bound a realistic run, so they cannot make up for too small a sample.
    bounded = all(setup.as_modelled for setup in setups) or statistics.quantile(values, level).high < math.inf
    return estimator(values, level, limits if bounded else None)


def _never_negative(estimate: Estimate) -> Estimate:
    return Estimate(*(max(end, 0.0) for end in estimate))
