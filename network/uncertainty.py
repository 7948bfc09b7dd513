"""What is uncertain in a case: each site's own failure, and the risks that strike several things at once.

An `Uncertainty` can list, sample, condition and average its states. The optimizer and the simulator both read it.
A state is encoded in one way: as the index of the outcome of each independent thing. `at` turns those into `States`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .case import Case, Facility, Status
from .causes import Causes, causes_of
from .design import Design, built_network
from .states import Flags, Floats, Ints, States


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The sites' own failures and the causes are all independent of each other."""

    own: Floats
    """Each site's probability of failing by itself."""
    causes: Causes
    base: States
    """One row, which holds in every state."""

    @classmethod
    def of(cls, case: Case) -> Uncertainty:
        """A closed site counts as safe from its own failure, since its state changes nothing."""
        own = np.array([site.failure_probability * (site.status is not Status.CLOSED) for site in case.facilities])
        return cls(own.astype(float), *causes_of(case))

    @classmethod
    def listed(cls, states: States) -> Uncertainty:
        """These states and no others."""
        calm = states.with_parts([1.0], *(0 * part[:1] for part in states.parts[:3]), np.ones_like(states.surge[:1]))
        return cls(calm.down[0], Causes.of([states.scaled_to(1.0)], calm), calm)

    @cached_property
    def unsure_sites(self) -> Ints:
        """Those that fail by themselves in some states and not in others."""
        return np.flatnonzero((self.own > 0) & (self.own < 1))

    @cached_property
    def shared_count(self) -> int:
        """The number of ways in which the causes can turn out."""
        return math.prod(self.causes.sizes.tolist())

    @cached_property
    def chances(self) -> list[Floats]:
        """The chance of each outcome: for each unsure site, working and failing; then for each cause."""
        return [np.array([1 - p, p]) for p in self.own[self.unsure_sites]] + self.causes.chances

    @property
    def count(self) -> int:
        return 2 ** len(self.unsure_sites) * self.shared_count

    def at(self, outcomes: Ints, weight: Floats | float = 1.0) -> States:
        """A state for each column of `outcomes`, which has a row for each of `chances`, with its outcome's index."""
        states = self.causes.applied_to(self.base, self.of_causes(outcomes))
        return replace(
            states, weight=weight * np.ones(len(states)), down=np.maximum(states.down, self.failed(outcomes))
        )

    def failed(self, outcomes: Ints) -> Flags:
        """For each of those states, a row that says which sites have failed by themselves."""
        failed = np.tile(self.own >= 1, (outcomes.shape[1], 1))
        failed[:, self.unsure_sites] = outcomes[: len(self.unsure_sites)].T
        return failed

    def of_causes(self, outcomes: Ints) -> Ints:
        """The causes' rows of `outcomes`."""
        return outcomes[len(self.unsure_sites) :]

    def draw(self, uniforms: Floats) -> Ints:
        """Outcomes from uniform random numbers, with a row for each state and a column for each site and cause."""
        each = zip(self.causes.chances, uniforms.T[len(self.own) :], strict=True)
        picks = [chances.cumsum()[:-1].searchsorted(numbers, "right") for chances, numbers in each]
        return np.vstack([(uniforms[:, self.unsure_sites] < self.own[self.unsure_sites]).T, *picks]).astype(int)

    def sample(self, draws: int, rng: np.random.Generator) -> States:
        """A Latin hypercube sample."""
        ranks = rng.permuted(np.tile(np.arange(draws)[:, None], len(self.own) + len(self.causes)), axis=0)
        return self.at(self.draw((ranks + rng.random(ranks.shape)) / draws), 1 / draws)

    def states(self) -> States:
        """All `count` of them, in the order of a Gray code: neighbours differ in one thing, so an LP stays warm."""
        outcomes = np.zeros((len(self.chances), self.count), dtype=int)
        weight, rest = np.ones(self.count), np.arange(self.count)
        for factor, chance in enumerate(self.chances):
            rest, outcome = np.divmod(rest, len(chance))
            outcomes[factor] = np.where(rest % 2, len(chance) - 1 - outcome, outcome)
            weight *= chance[outcomes[factor]]
        return self.at(outcomes, weight)

    @cached_property
    def shared_mean(self) -> States:
        """The mean of what the causes do. Losses are averaged after taking the worst."""
        return self.causes.mean(self.base) if len(self.causes) else self.base

    def mean(self) -> States:
        shared = self.shared_mean
        return replace(shared, down=shared.down + self.own * (1 - shared.down))

    def extremes(self) -> tuple[States, States]:
        """The least and the most of each loss and surge. No state lies outside them, though neither need occur."""
        least, most = self._shared_extremes
        return (
            replace(least, down=np.maximum(least.down, self.own >= 1)),
            replace(most, down=np.maximum(most.down, self.own > 0)),
        )

    def credible_extremes(self) -> tuple[States, States]:
        """As `extremes`, but for so many surges at once that their chance is under 1e-12.

        The product of hundreds of rare surges is so large that an interval which allowed for it would say nothing.
        """
        least, most = (
            replace(end, surge=self.base.surge * self.causes.credible_surge(choose))
            for end, choose in zip(self.extremes(), (np.minimum, np.maximum), strict=True)
        )
        return least, most

    @cached_property
    def _shared_extremes(self) -> tuple[States, States]:
        return self.causes.extreme(self.base, np.minimum), self.causes.extreme(self.base, np.maximum)

    def without_causes(self) -> Uncertainty:
        return replace(self, causes=Causes.of([], self.base))

    def mapped(self, change: Callable[[States], States]) -> Uncertainty:
        """With each loss changed by a function that never falls, and outcomes that are then alike merged."""
        changed = Causes(change(self.causes.outcomes), self.causes.cause)
        merged = changed.merged(changed.outcomes.keys())[0]
        return Uncertainty(self.own, merged, change(self.base))._averaging(merged.sizes == 1)

    def with_main_causes(self, most_ways: int, influence: Floats | None = None) -> Uncertainty:
        """Only the causes that vary most stay uncertain, until they can turn out in `most_ways`.

        The others always have their mean effect. No design then costs more on average, or in its tail, since routing
        cost is convex in the state. `influence` weighs the variance of each column of a state's parts.
        """
        each, bits = np.log2(self.causes.sizes), math.log2(most_ways)
        if each.sum() <= bits:
            return self
        variances = self.causes.variances()
        order = np.argsort(-(variances.sum(axis=1) if influence is None else variances @ influence), kind="stable")
        minor = np.zeros(len(each), dtype=bool)
        minor[order] = np.cumsum(each[order]) - each[order] >= bits
        return self._averaging(minor)

    def _averaging(self, causes: Flags) -> Uncertainty:
        """Those causes always have their mean effect."""
        if not causes.any():
            return self
        rows = causes[self.causes.cause]
        return Uncertainty(self.own, self.causes.take(~rows), self.causes.take(rows).mean(self.base))

    def felt_by(self, opened: Flags, fortified: Flags, lanes: Flags) -> Uncertainty:
        """Only what can change the cost of a design with these sites and lanes, so that it has fewer states."""
        used = np.zeros(self.base.blocked.shape[1], dtype=bool)
        used[self.base.lane_class[lanes]] = True

        def felt(states: States) -> States:
            down = np.where(fortified, states.breached, states.down) * opened
            return replace(states, down=down, breached=states.breached * fortified, blocked=states.blocked * used)

        return replace(self.mapped(felt), own=self.own * (opened & ~fortified))


def exposed_facilities(case: Case, design: Design) -> tuple[Facility, ...]:
    """The open facilities that can lose capacity, by their own failure or to a risk, in the case's order."""
    worst = Uncertainty.of(case).extremes()[1]
    fortified = {chosen.name: chosen.fortified for chosen in design.facilities}
    return tuple(
        site
        for site, down, breached in zip(case.facilities, worst.down[0], worst.breached[0], strict=True)
        if site.name in fortified and (breached if fortified[site.name] else down) > 0
    )


def built_uncertainty(case: Case, design: Design) -> Uncertainty:
    """The case's uncertainty over the sites and lanes of `built_network`. Risks keep their names and outcomes."""
    network, whole = built_network(case, design), Uncertainty.of(case)
    sites = [case.facility_index[site.name] for site in network.facilities]
    classes = whole.base.lane_class[[case.lane_index[lane.key] for lane in network.lanes]]

    def cut(states: States) -> States:
        return replace(states, down=states.down[:, sites], breached=states.breached[:, sites], lane_class=classes)

    causes = replace(whole.causes, outcomes=cut(whole.causes.outcomes))
    return Uncertainty(whole.own[sites], causes, cut(whole.base))
