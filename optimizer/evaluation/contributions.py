"""What each risk and each exposed site adds to one period's mean cost and tail cost.

That is the cost as it is, less the cost if the one thing never happened. Each is tried both ways against the same
backgrounds, which are states of everything else: all of them if they are few, and otherwise a sample.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...network.estimates import Estimate
from ...network.states import Floats, Ints
from .expectation import Expectation, listable_states, tail_excess
from .sampling.factors import Conditions, distinct_columns

_WORK = 2.0
_FEWEST_BACKGROUNDS = 8


class Contribution(NamedTuple):
    source: str
    kind: str
    """A `risk`, a `group` of risks, or a `site`, with every outage of its own or from a risk."""
    probability: float
    added_cost: Estimate
    added_tail_cost: Estimate
    exact: bool


class _Trial(NamedTuple):
    """Costs in a row for each way that something can turn out, and a column for each background."""

    costs: Floats
    chances: Floats

    def without(self, rows: Ints, chances: Floats, calm: int) -> Floats:
        """The chances once those shares of those rows have gone to the row `calm`."""
        left = self.chances - np.bincount(rows, chances, len(self.chances))
        left[calm] += chances.sum()
        return np.maximum(left, 0.0)


def contributions(mean: Expectation, rng: np.random.Generator, effort: float = 1.0) -> list[Contribution]:
    trials = _Trials(mean, rng, effort)
    return [*trials.of_risks(), *trials.of_sites()]


class _Trials:
    def __init__(self, mean: Expectation, rng: np.random.Generator, effort: float) -> None:
        self._operation, self._factors, survey = mean.operation, mean.operation.factors, mean.survey
        costs = survey.values[:, 0]
        self._known = dict(zip(self._factors.conditions(survey.digits).keys(), costs.tolist(), strict=True))
        self._spread = math.sqrt(survey.weight @ (costs - survey.weight @ costs) ** 2)
        self._tail = self._operation.period.case.settings.tail
        self._loss = self._chances_of_loss()
        # Half of the backgrounds are chosen for being costly, since the tail is made of those.
        costly = tail_excess(costs, survey.weight, min(2 * self._tail, 1.0))(costs)
        costly = costly > costly.min()
        size = survey.weight * (1 + costly / max(survey.weight @ costly, self._tail))
        chance = _capped(size, self._affordable_backgrounds(mean, effort))
        kept = np.diff(np.floor(np.cumsum(chance) + rng.random()), prepend=0.0) + (chance == 1) > 0
        self._digits, weight = survey.digits[:, kept], survey.weight[kept] / chance[kept]
        self._weight = weight / weight.sum()
        self._doubt = np.where(np.arange(len(costs)) < survey.listed, 1 - chance, 1.0)[kept]
        """The share of each background's variance that counts: none if it was listed and sure to be kept."""

    def of_risks(self) -> Iterator[Contribution]:
        groups = {risk.name: risk.group for risk in self._operation.period.case.risks}
        for cause, felt in zip(self._operation.named.causes, self._factors.of_cause, strict=True):
            named = np.flatnonzero([bool(risk) for risk in cause.risks])
            sources = [(cause.risks[row], "risk", np.array([row])) for row in named]
            sources += [(cause.name, "group", named)] if len(named) > 1 and groups[cause.risks[0]] else []
            if felt is not None:
                factor, digit = felt
                chances = np.append(self._factors.chances[factor], [0.0] * ("" not in cause.risks))
                calm = digit[cause.risks.index("")] if "" in cause.risks else len(chances) - 1
                rows = [self._costs(*self._backgrounds(factor, outcome)) for outcome in range(len(chances))]
                trial = _Trial(np.array(rows), chances)
            for name, kind, outcomes in sources:
                shares = cause.outcomes.weight[outcomes]
                if felt is None or (digit[outcomes] == calm).all():
                    yield Contribution(name, kind, float(shares.sum()), Estimate(0, 0, 0), Estimate(0, 0, 0), True)
                else:
                    yield self._compared(name, kind, shares.sum(), trial, trial.without(digit[outcomes], shares, calm))

    def of_sites(self) -> Iterator[Contribution]:
        operation, unsure = self._operation, self._operation.uncertainty.unsure_sites.tolist()
        for site in np.flatnonzero(self._loss).tolist():
            conditions, background = self._backgrounds(unsure.index(site) if site in unsure else None, 0)
            own, backup = operation.uncertainty.own[site], operation.backup[site]
            left = conditions.sites[:, site]
            rows = []
            for capacity in (operation.capacity[site] + backup, left, backup if own else left):
                sites = conditions.sites.copy()
                sites[:, site] = capacity
                rows.append(self._costs(replace(conditions, sites=sites), background))
            trial, name = _Trial(np.array(rows), np.array([0, 1 - own, own])), operation.network.facilities[site].name
            yield self._compared(name, "site", self._loss[site], trial, np.array([1.0, 0, 0]))

    def _chances_of_loss(self) -> Floats:
        """That each site loses any capacity."""
        operation = self._operation
        safe, whole = 1 - operation.uncertainty.own, operation.capacity + operation.backup
        for cause in operation.uncertainty.causes:
            safe = safe * (1 - cause.outcomes.weight @ (operation.site_capacity(cause.outcomes) < whole))
        return np.clip(1 - safe, 0.0, 1.0)

    def _affordable_backgrounds(self, mean: Expectation, effort: float) -> float:
        operation, survey = self._operation, mean.survey
        uncertainty, listable = operation.uncertainty, listable_states(len(operation.network.lanes))
        if survey.exact:  # Only a state in which a site is spared a risk, or a sure cause is absent, can be new.
            struck = operation.factors.conditions(survey.digits).sites < operation.capacity + operation.backup
            new = struck[:, self._loss > uncertainty.own * (uncertainty.own < 1) + 1e-12].sum()
            new += sum(len(survey.weight) / len(c.outcomes) for c in operation.named.causes if "" not in c.risks)
            if new <= 2 * listable:
                return math.inf
        routings = sum(len(cause.outcomes) - 0.5 for cause in uncertainty.causes) + np.count_nonzero(self._loss)
        return max(effort * _WORK / survey.work_each / max(routings, 1), _FEWEST_BACKGROUNDS)

    def _backgrounds(self, factor: int | None, outcome: int) -> tuple[Conditions, Ints]:
        """The distinct states with that outcome of a factor, and each background's place among them."""
        digits = self._digits.astype(np.int32)
        if factor is not None:
            digits[factor] = outcome
        place, firsts = distinct_columns(digits)
        return self._factors.conditions(digits[:, firsts]), place

    def _costs(self, conditions: Conditions, place: Ints) -> Floats:
        operation, keys = self._operation, conditions.keys()
        for key, room in zip(keys, operation.rooms(conditions), strict=True):
            if key not in self._known:
                self._known[key] = float(operation.per_column[0] @ operation.route_in(*room))
        return np.array([self._known[key] for key in keys])[place]

    def _compared(self, name: str, kind: str, probability: float, trial: _Trial, without: Floats) -> Contribution:
        def added(tail: float) -> Estimate:
            terms = []
            for chances in (trial.chances, without):
                excess = tail_excess(trial.costs.ravel(), np.outer(chances, self._weight).ravel(), tail)
                terms.append(chances @ excess(trial.costs))
            return self._estimate(terms[0] - terms[1], probability / tail)

        return Contribution(name, kind, float(probability), added(1.0), added(self._tail), not self._doubt.any())

    def _estimate(self, terms: Floats, exposure: float) -> Estimate:
        """The terms are skewed, so each side of the interval allows for one more like its most extreme.

        Where none differs, it allows for one that is as far out as costs usually vary.
        """
        value = float(self._weight @ terms)
        shares = np.sqrt(self._doubt) * self._weight
        errors = shares * (terms - value)
        unseen = 0.0 if np.ptp(terms) > 1e-9 * self._spread else shares.max() * exposure * self._spread
        below, above = (
            1.96 * math.hypot(np.linalg.norm(errors), extreme) + extreme
            for extreme in (max(-errors.min(), 0.0), max(errors.max(), unseen))
        )
        return Estimate(value, value - below, value + above)


def _capped(sizes: Floats, total: float) -> Floats:
    """Chances in proportion to the sizes, but none above 1, that sum to `total`."""
    if total >= len(sizes):
        return np.ones(len(sizes))
    falling = np.sort(sizes)[::-1]
    scales = (total - np.arange(len(sizes))) / np.cumsum(falling[::-1])[::-1]
    return np.minimum(sizes * scales[np.argmax(scales * falling <= 1)], 1.0)
