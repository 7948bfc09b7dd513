"""What each risk and each exposed site adds to one period's mean cost and tail cost.

That is the cost as it is, less the cost if the one thing never happened. Each is tried both ways against the same
backgrounds, which are states of everything else: all of them if they are few, and otherwise a sample.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from highspy import HighsBasis

from ...network.case import Facility
from ...network.estimates import Estimate
from ...network.states import Floats, Ints
from .expectation import Expectation, listable_states, tail_excess
from .routing import revenue_per_battery
from .sampling.factors import Conditions, distinct_columns

_WORK = 2.0
"""In the units of `Router.work`."""
_FEWEST_BACKGROUNDS = 12
_LOOK_UP = 2e-5
"""The work of finding that a state was routed before."""


class Contribution(NamedTuple):
    source: str
    kind: str
    """A `risk`, a `group` of risks, or a `site`, with every outage of its own or from a risk."""
    probability: float
    added_cost: Estimate
    added_tail_cost: Estimate
    exact: bool


def contributions(mean: Expectation, rng: np.random.Generator, effort: float = 1.0) -> list[Contribution]:
    """A first pass on a few backgrounds shows how many there is time for."""
    trials = _Trials(mean)
    if trials.can_be_exact:
        return trials.run(math.inf, rng)
    first = trials.run(_FEWEST_BACKGROUNDS, rng)
    more = effort * _WORK / max(trials.work, _LOOK_UP)
    return trials.run(more * _FEWEST_BACKGROUNDS, rng) if more > 2 else first


class _Trials:
    """A trial's costs have a row for each way that one thing can turn out, and a column for each background."""

    def __init__(self, mean: Expectation) -> None:
        operation, survey = mean.operation, mean.survey
        self._survey, self.work = survey, 0.0
        self._operation, self._tail = operation, operation.period.case.settings.tail
        costs, states = survey.values[:, 0], operation.factors.conditions(survey.digits)
        self._known = dict(zip(states.keys(), costs.tolist(), strict=True))
        self._spread, self._range = math.sqrt(survey.weight @ (costs - survey.weight @ costs) ** 2), np.ptp(costs)
        whole, safe = operation.capacity + operation.backup, 1 - operation.uncertainty.own
        for cause in operation.uncertainty.causes:
            safe = safe * (1 - cause.outcomes.weight @ (operation.site_capacity(cause.outcomes) < whole))
        self._loss = np.clip(1 - safe, 0.0, 1.0)
        """Each site's chance of losing any capacity."""
        struck = (operation.site_capacity(states.shared) < whole)[states.row]
        # The tail is made of costly backgrounds, and a site suffers a risk only in those where it strikes.
        costly = tail_excess(costs, survey.weight, min(2 * self._tail, 1.0))(costs)
        self._costly = costly > costly.min()
        wanted = np.column_stack([self._costly, struck[:, struck.any(axis=0)]])
        favour = wanted / np.maximum(survey.weight @ wanted, 1e-3)
        self._size = survey.weight * (1 + favour[:, 0] + favour[:, 1:].sum(axis=1) / max(wanted.shape[1] - 1, 1))
        # After a full listing, a state is new only if a site is spared a risk, or if a sure thing does not happen.
        sure = sum(1 / len(cause.outcomes) for cause in operation.named.causes if "" not in cause.risks)
        new = struck.sum() + len(costs) * (sure + np.count_nonzero(operation.uncertainty.own >= 1))
        self.can_be_exact = survey.exact and new <= listable_states(len(operation.network.lanes))

    def run(self, backgrounds: float, rng: np.random.Generator) -> list[Contribution]:
        """On about that many of the survey's states."""
        survey, chance = self._survey, _capped(self._size, backgrounds)
        self._kept = kept = np.diff(np.floor(np.cumsum(chance) + rng.random()), prepend=0.0) + (chance == 1) > 0
        self._bases: dict[int, HighsBasis | None] = {}
        self._digits, weight = survey.digits[:, kept], survey.weight[kept] / chance[kept]
        self._weight = weight / weight.sum()
        self._doubt = np.where(np.arange(len(chance)) < survey.listed, 1 - chance, 1.0)[kept]
        """The share of each background's variance that counts: none if it was listed and sure to be kept."""
        self._exact = survey.exact and not self._doubt.any()
        return [*self._of_risks(), *self._of_sites()]

    def _of_risks(self) -> Iterator[Contribution]:
        factors, nothing = self._operation.factors, Estimate(0.0, 0.0, 0.0)
        groups = {risk.name: risk.group for risk in self._operation.period.case.risks}
        for cause, felt in zip(self._operation.named.causes, factors.of_cause, strict=True):
            named = np.flatnonzero([bool(risk) for risk in cause.risks])
            sources = [(cause.risks[row], "risk", np.array([row])) for row in named]
            sources += [(cause.name, "group", named)] if len(named) > 1 and groups[cause.risks[0]] else []
            if felt is not None:
                factor, digit = felt
                chances = np.append(factors.chances[factor], [0.0] * ("" not in cause.risks))
                calm = digit[cause.risks.index("")] if "" in cause.risks else len(chances) - 1
                costs = np.array([self._costs(*self._backgrounds(factor, row)) for row in range(len(chances))])
            for name, kind, outcomes in sources:
                shares = cause.outcomes.weight[outcomes]
                chance = min(float(shares.sum()), 1.0)
                if felt is None or (digit[outcomes] == calm).all():
                    yield Contribution(name, kind, chance, nothing, nothing, True)
                    continue
                moved = np.bincount(digit[outcomes], shares, len(chances)).astype(float)
                mean, tail = self._added(costs, chances, moved, calm, chance * self._spread)
                yield Contribution(name, kind, chance, mean, tail, self._exact)

    def _of_sites(self) -> Iterator[Contribution]:
        operation, unsure = self._operation, self._operation.uncertainty.unsure_sites.tolist()
        for site in np.flatnonzero(self._loss).tolist():
            states, firsts, place = self._backgrounds(unsure.index(site) if site in unsure else None, 0)
            facility, own = operation.network.facilities[site], operation.uncertainty.own[site]
            left, backup, rows = states.sites[:, site], operation.backup[site], []
            for capacity in (facility.capacity + backup, left, backup if own else left):
                sites = states.sites.copy()
                sites[:, site] = capacity
                rows.append(self._costs(replace(states, sites=sites), firsts, place))
            chances, loss = np.array([0, 1 - own, own]), float(self._loss[site])
            mean, tail = self._added(
                np.array(rows), chances, chances, 0, loss * min(self._range, self._worth(facility))
            )
            yield Contribution(facility.name, "site", loss, mean, tail, self._exact)

    def _worth(self, site: Facility) -> float:
        """The penalties and revenue that ride on its capacity, at most."""
        batteries = self._operation.network.chemistry_settings.values()
        each = [(one.penalty + revenue_per_battery(one), one.load_per_battery(site.kind)) for one in batteries]
        return max((site.capacity * worth / load for worth, load in each if worth and load), default=0.0)

    def _backgrounds(self, factor: int | None, outcome: int) -> tuple[Conditions, Ints, Ints]:
        """The distinct states with that outcome of a factor, a background of each, and each background's state."""
        digits = self._digits.astype(np.int32)
        if factor is not None:
            digits[factor] = outcome
        place, firsts = distinct_columns(digits)
        return self._operation.factors.conditions(digits[:, firsts]), firsts, place

    def _costs(self, states: Conditions, firsts: Ints, place: Ints) -> Floats:
        operation, keys, before = self._operation, states.keys(), self._operation.router.work
        for key, background, room in zip(keys, firsts.tolist(), operation.rooms(states), strict=True):
            if key not in self._known:
                operation.router.restart(self._bases.get(background))
                self._known[key] = operation.router.route(*room).cost
                self._bases[background] = operation.router.basis()
        self.work += operation.router.work - before + _LOOK_UP * len(keys)
        return np.array([self._known[key] for key in keys])[place]

    def _added(self, costs: Floats, chances: Floats, moved: Floats, calm: int, unseen: float) -> list[Estimate]:
        """To the mean and to the tail, against a world in which the chances `moved` go to the row `calm`.

        Backgrounds' terms are skewed, so each side of an interval allows for one more like its most extreme, and the
        upper side for at least `unseen`.
        """
        without = np.maximum(chances - moved, 0.0) + moved.sum() * (np.arange(len(chances)) == calm)
        noise = 1e-12 * np.abs(costs).max()
        shares, harmful = np.sqrt(self._doubt) * self._weight, (costs[moved > 0] >= costs[calm] - noise).all()
        added = []
        for tail, bearing in ((1.0, shares), (self._tail, shares[self._costly[self._kept]])):
            terms = np.zeros(len(shares))
            for sign, each in ((1, chances), (-1, without)):
                terms += sign * each @ tail_excess(costs.ravel(), np.outer(each, self._weight).ravel(), tail)(costs)
            value = float(self._weight @ terms)
            value = 0.0 if abs(value) < noise else value
            errors = shares * (terms - value)
            below, above = (
                1.96 * math.hypot(np.linalg.norm(errors), extreme) + extreme
                for extreme in (max(-errors.min(), 0.0), max(errors.max(), bearing.max(initial=0.0) * unseen / tail))
            )
            added.append(Estimate(value, max(value - below, min(value, 0.0) if harmful else -math.inf), value + above))
        return added


def _capped(sizes: Floats, total: float) -> Floats:
    """Chances in proportion to the sizes, but none above 1, that sum to `total`."""
    if total >= len(sizes):
        return np.ones(len(sizes))
    falling = np.sort(sizes)[::-1]
    scales = (total - np.arange(len(sizes))) / np.cumsum(falling[::-1])[::-1]
    return np.minimum(sizes * scales[np.argmax(scales * falling <= 1)], 1.0)
