"""What each risk and each exposed site adds to one period's mean cost and tail cost.

That is the cost as it is, less the cost if the one thing never happened. Each is tried both ways against the same
backgrounds, which are states of everything else: all of them if they are few, and otherwise a sample.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from highspy import HighsBasis
from numpy.typing import NDArray

from ...network.capacity import working_backup
from ...network.case import Facility
from ...network.states import Floats, Ints
from ...network.statistics import Estimate, skewed_sum, state_score
from .expectation import Expectation, listable_states
from .sampling.factors import Conditions, distinct_columns
from .sources import Source, calm_outcome, displaced, sources_of

_WORK, _MOST_WORK = 2.0, 6.0
"""In the units of `Router.work`: what is usually spent, and what may be spent to give every source a first pass."""
_FEWEST_BACKGROUNDS = 12
_LOOK_UP, _ROW_WORK = 2e-5, 3e-3
"""The work of finding that a state was routed before, and that of a trial's row apart from its routing."""
_SUMS_IN_A_ROUTING = 2000
"""About as much work as a routing: this many costs summed into a risk's mean and tail."""
_STRATA = 16
"""A group's risks that are not tried by themselves are sampled in this many strata."""


class Contribution(NamedTuple):
    source: Source
    added_cost: Estimate
    added_tail_cost: Estimate
    exact: bool


_NOTHING, _UNKNOWN = Estimate(0.0, 0.0, 0.0), Estimate(math.nan, math.nan, math.nan)


def contributions(means: Sequence[Expectation], seed: int, effort: float) -> list[list[Contribution]]:
    """For each period. If there are too many sources to try, those with the least at stake are left unknown."""
    periods = [_Trials(mean, effort) for mean in means]
    stakes = defaultdict[tuple[str, str], float](float)
    work = defaultdict[tuple[str, str], float](float)
    for trials in periods:
        for source in trials.sources:
            stakes[source.name, source.kind] += source.stake
            work[source.name, source.kind] += trials.first_pass_work(source)
    ranked = sorted(stakes, key=stakes.__getitem__, reverse=True)
    affordable = np.searchsorted(np.cumsum([work[key] for key in ranked]), effort * _MOST_WORK)
    tried = set(ranked[: affordable + 1])
    each = effort * _WORK / len(means)
    return [trials.contributions(tried, each, np.random.default_rng([seed, t, 1])) for t, trials in enumerate(periods)]


class _Trials:
    """A trial's costs have a row for each way that one thing can turn out, and a column for each background."""

    def __init__(self, mean: Expectation, effort: float) -> None:
        operation, survey = mean.operation, mean.survey
        self.sources = sources_of(operation)
        self._survey, self._work = survey, 0.0
        self._operation, self._tail = operation, operation.period.case.settings.tail
        costs, states = survey.values[:, 0], operation.factors.conditions(survey.outcomes)
        self._known = dict(zip(states.keys(), costs.tolist(), strict=True))
        self._spread, self._range = math.sqrt(survey.weight @ (costs - survey.weight @ costs) ** 2), np.ptp(costs)
        struck = (operation.site_capacity(states.shared) < operation.full_capacity)[states.row]
        # The tail is made of costly backgrounds, and a site suffers a risk only in those where it strikes.
        costly = state_score(costs, survey.weight, min(2 * self._tail, 1.0))(costs)
        self._costly = costly > costly.min()
        wanted = np.column_stack([self._costly, struck[:, struck.any(axis=0)]])
        favour = wanted / np.maximum(survey.weight @ wanted, 1e-3)
        self._size = survey.weight * (1 + favour[:, 0] + favour[:, 1:].sum(axis=1) / max(wanted.shape[1] - 1, 1))
        # After a full listing, a state is new only if a site is spared a risk, or if a sure thing does not happen.
        named = operation.named.causes
        sure = sum(1 / size for last, size in zip(named.lasts, named.sizes, strict=True) if named.risks[last])
        new = struck.sum() + len(costs) * (sure + np.count_nonzero(operation.uncertainty.own >= 1))
        sums = len(costs) * float(np.sum(operation.uncertainty.causes.sizes.astype(float) ** 2))
        listable = listable_states(len(operation.network.lanes))
        self._can_be_exact = survey.exact and max(new, sums / _SUMS_IN_A_ROUTING) <= effort * listable

    def first_pass_work(self, source: Source) -> float:
        """A group pays for the strata of its risks that are not tried. It has more at stake than any of them."""
        if source.harmless or self._can_be_exact:
            return 0.0
        rows = 2 if source.kind == "site" else min(len(source.rows), _STRATA)
        return rows * (_ROW_WORK + _FEWEST_BACKGROUNDS * self._operation.router.work_of(iterations=10))

    def contributions(self, tried: set[tuple[str, str]], work: float, rng: np.random.Generator) -> list[Contribution]:
        """Every source's contribution. A first pass on a few backgrounds shows how many the `work` pays for."""
        sources = [each for each in self.sources if (each.name, each.kind) in tried and not each.harmless]
        found = self._run(sources, math.inf if self._can_be_exact else _FEWEST_BACKGROUNDS, rng)
        more = work / max(self._work, _LOOK_UP)
        if more > 2 and not self._can_be_exact:
            found = self._run(sources, more * _FEWEST_BACKGROUNDS, rng)
        found |= {each: Contribution(each, _NOTHING, _NOTHING, exact=True) for each in self.sources if each.harmless}
        return [found.get(each, Contribution(each, _UNKNOWN, _UNKNOWN, exact=False)) for each in self.sources]

    def _run(self, sources: list[Source], backgrounds: float, rng: np.random.Generator) -> dict[Source, Contribution]:
        """On about that many of the survey's states."""
        survey, chance = self._survey, _capped(self._size, backgrounds)
        self._kept = kept = np.diff(np.floor(np.cumsum(chance) + rng.random()), prepend=0.0) + (chance == 1) > 0
        self._bases: dict[int, HighsBasis | None] = {}
        self._outcomes, weight = survey.outcomes[:, kept], survey.weight[kept] / chance[kept]
        self._weight = weight / weight.sum()
        self._variance_share = np.where(np.arange(len(chance)) < survey.listed, 1 - chance, 1.0)[kept]
        """The share of each background's variance that counts: none if it was listed and sure to be kept."""
        by_cause = groupby((each for each in sources if each.kind != "site"), lambda each: each.number)
        found = [part for cause, risks in by_cause for part in self._of_risks(cause, list(risks), rng)]
        found += [self._of_site(each) for each in sources if each.kind == "site"]
        return {part.source: part for part in found}

    def _of_risks(self, cause: int, sources: list[Source], rng: np.random.Generator) -> Iterator[Contribution]:
        """The outcomes of the risks that are tried have a row each. Many others share rows, which sample them."""
        factors, named = self._operation.factors, self._operation.named.causes
        factor, calm = int(factors.of_cause[cause]), calm_outcome(self._operation, cause)
        chances = np.append(factors.chances[factor], [0.0] * (calm == len(factors.chances[factor])))
        apart = np.zeros(len(chances), dtype=bool)
        apart[[calm, *(factors.outcome[each.rows[0]] for each in sources)]] = True
        apart |= (~apart).sum() <= _STRATA
        outcomes: list[int | Ints] = [
            *np.flatnonzero(apart).tolist(),
            *self._sampled(factor, np.flatnonzero(~apart), rng),
        ]
        costs = np.array([self._costs(*self._backgrounds(factor, outcome)) for outcome in outcomes])
        strata = len(outcomes) - int(apart.sum())

        def by_row(by_outcome: NDArray[Any]) -> Floats:
            return np.append(by_outcome[apart], np.full(strata, by_outcome[~apart].sum() / _STRATA))

        sampled = np.ones(len(self._variance_share)) if strata else self._variance_share
        for source in sources:
            moved = np.bincount(factors.outcome[source.rows], named.outcomes.weight[source.rows], len(chances))
            unseen = source.probability * self._spread
            yield self._added(source, costs, by_row(chances), by_row(moved), int(apart[:calm].sum()), unseen, sampled)

    def _sampled(self, factor: int, outcomes: Ints, rng: np.random.Generator) -> list[Ints]:
        """For each of `_STRATA` equally likely ranges of those outcomes, by severity: a draw for each background."""
        if not len(outcomes):
            return []
        uncertainty = self._operation.uncertainty
        states = uncertainty.causes[factor - len(uncertainty.unsure_sites)].outcomes.take(outcomes)
        order = np.argsort(displaced(self._operation, states), kind="stable")
        ends = np.cumsum(states.weight[order])
        uniforms = (np.arange(_STRATA)[:, None] + rng.random((_STRATA, len(self._weight)))) / _STRATA
        return list(outcomes[order[np.searchsorted(ends[:-1], uniforms * ends[-1], side="right")]])

    def _of_site(self, source: Source) -> Contribution:
        operation, site = self._operation, source.number
        unsure = operation.uncertainty.unsure_sites.tolist()
        states, firsts, place = self._backgrounds(unsure.index(site) if site in unsure else None, 0)
        facility, own = operation.network.facilities[site], operation.uncertainty.own[site]
        left, backup, rows = states.sites[:, site], working_backup(operation.backup[site]), []
        for capacity in (facility.capacity + backup, left, backup if own else left):
            sites = states.sites.copy()
            sites[:, site] = capacity
            rows.append(self._costs(replace(states, sites=sites), firsts, place))
        chances = np.array([0, 1 - own, own])
        unseen = source.probability * min(self._range, self._worth(facility))
        return self._added(source, np.array(rows), chances, chances, 0, unseen, self._variance_share)

    def _worth(self, site: Facility) -> float:
        """The penalties and revenue that ride on its capacity, when each cargo takes the route that loads it most."""
        chain = self._operation.network.chain
        each = [
            (cargo.penalty + chain.most_earnings[cargo], load) for cargo, load in chain.most_loads[site.kind].items()
        ]
        return max((site.capacity * worth / load for worth, load in each if worth and load), default=0.0)

    def _backgrounds(self, factor: int | None, outcome: int | Ints) -> tuple[Conditions, Ints, Ints]:
        """The distinct states with that outcome of a factor, a background of each, and each background's state."""
        outcomes = self._outcomes.astype(np.int32)
        if factor is not None:
            outcomes[factor] = outcome
        place, firsts = distinct_columns(outcomes)
        return self._operation.factors.conditions(outcomes[:, firsts]), firsts, place

    def _costs(self, states: Conditions, firsts: Ints, place: Ints) -> Floats:
        operation, keys, before = self._operation, states.keys(), self._operation.router.work
        for key, background, room in zip(keys, firsts.tolist(), operation.rooms(states), strict=True):
            if key not in self._known:
                operation.router.restart(self._bases.get(background))
                self._known[key] = operation.router.route(*room).cost
                self._bases[background] = operation.router.basis()
        self._work += operation.router.work - before + _LOOK_UP * len(keys)
        return np.array([self._known[key] for key in keys])[place]

    def _added(
        self,
        source: Source,
        costs: Floats,
        chances: Floats,
        moved: Floats,
        calm: int,
        unseen: float,
        sampled: Floats,
    ) -> Contribution:
        """To the mean and to the tail, against a world in which the chances `moved` go to the row `calm`.

        Backgrounds' terms are skewed, so each side of an interval allows for one more like its most extreme, and the
        upper side for at least `unseen`.
        """
        without = np.maximum(chances - moved, 0.0) + moved.sum() * (np.arange(len(chances)) == calm)
        noise = 1e-12 * np.abs(costs).max()
        shares, harmful = np.sqrt(sampled) * self._weight, (costs[moved > 0] >= costs[calm] - noise).all()
        added = []
        for tail, bearing in ((1.0, shares), (self._tail, shares[self._costly[self._kept]])):
            terms = np.zeros(len(shares))
            for sign, each in ((1, chances), (-1, without)):
                terms += sign * each @ state_score(costs.ravel(), np.outer(each, self._weight).ravel(), tail)(costs)
            value = float(self._weight @ terms)
            value = 0.0 if abs(value) < noise else value
            found = skewed_sum(value, shares * (terms - value), bearing.max(initial=0.0) * unseen / tail)
            added.append(found._replace(low=max(found.low, min(value, 0.0))) if harmful else found)
        return Contribution(source, added[0], added[1], self._survey.exact and not sampled.any())


def _capped(sizes: Floats, total: float) -> Floats:
    """Chances in proportion to the sizes, but none above 1, that sum to `total`."""
    if total >= len(sizes):
        return np.ones(len(sizes))
    falling = np.sort(sizes)[::-1]
    scales = (total - np.arange(len(sizes))) / np.cumsum(falling[::-1])[::-1]
    return np.minimum(sizes * scales[np.argmax(scales * falling <= 1)], 1.0)
