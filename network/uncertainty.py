"""What is uncertain in a case: each site's own failure, and the risks that strike several things at once.

An `Uncertainty` can list, sample, condition and average its states. The optimizer and the simulator both read it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .case import Case, Facility, Risk, Status
from .design import Design, built_network
from .events import Effect, Targets
from .states import Flags, Floats, Ints, States

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Cause:
    """A risk, or a group of risks that exclude each other. Exactly one of its outcomes holds."""

    name: str
    outcomes: States
    risks: tuple[str, ...] = ()
    """The risk behind each outcome, or "" for none of them. Empty once outcomes have been merged or left out."""

    def pick(self, luck: Floats) -> Ints:
        """The outcome for each uniform random number."""
        return np.searchsorted(np.cumsum(self.outcomes.weight)[:-1], luck, side="right")


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The sites' own failures and the causes are all independent of each other."""

    own: Floats
    """Each site's probability of failing by itself."""
    causes: tuple[Cause, ...]
    base: States
    """One row, which holds in every state."""

    @classmethod
    def of(cls, case: Case) -> Uncertainty:
        """A closed site counts as safe from its own failure, since its state changes nothing."""
        own = np.array([site.failure_probability * (site.status is not Status.CLOSED) for site in case.facilities])
        effects = risk_effects(case)
        calm = States.calm(len(case.facilities), len(case.zones), _lane_classes(len(case.lanes), effects))
        groups: dict[tuple[bool, str], dict[str, Risk]] = {}
        for risk in case.risks:
            groups.setdefault((risk.group is None, risk.group or risk.name), {})[risk.name] = risk
        causes = (_cause(name, list(risks.values()), effects, calm) for (_, name), risks in groups.items())
        return cls(own.astype(float), tuple(causes), calm)

    @classmethod
    def listed(cls, states: States) -> Uncertainty:
        """These states and no others."""
        calm = states.with_parts([1.0], *(0 * part[:1] for part in states.parts[:3]), np.ones_like(states.surge[:1]))
        return cls(calm.down[0], (Cause("", states.scaled_to(1.0)),), calm)

    @cached_property
    def unsure_sites(self) -> Ints:
        """Those that fail by themselves in some states and not in others."""
        return np.flatnonzero((self.own > 0) & (self.own < 1))

    @cached_property
    def shared_count(self) -> int:
        """The number of ways in which the causes can turn out."""
        return math.prod(len(cause.outcomes) for cause in self.causes)

    @property
    def count(self) -> int:
        return 2 ** len(self.unsure_sites) * self.shared_count

    def at(self, failed: Flags, picks: Ints, weight: Floats) -> States:
        """A row for each row of `failed`, by site, and of `picks`, which holds each cause's outcome."""
        states = self.base.take(np.zeros(len(weight), dtype=int))
        for cause, picked in zip(self.causes, picks.T, strict=True):
            states = states.together_with(cause.outcomes.take(picked))
        return replace(states, weight=np.asarray(weight, dtype=float), down=np.maximum(states.down, failed))

    def draw(self, luck: Floats) -> tuple[Flags, Ints]:
        """What `at` takes, from uniform random numbers: a column for each site, then one for each cause."""
        sites = len(self.own)
        picks = np.array([cause.pick(luck[:, sites + c]) for c, cause in enumerate(self.causes)], dtype=int)
        return luck[:, :sites] < self.own, picks.reshape(len(self.causes), len(luck)).T

    def sample(self, draws: int, rng: np.random.Generator) -> States:
        """A Latin hypercube sample."""
        ranks = rng.permuted(np.tile(np.arange(draws)[:, None], len(self.own) + len(self.causes)), axis=0)
        return self.at(*self.draw((ranks + rng.random(ranks.shape)) / draws), np.full(draws, 1 / draws))

    def every_draw(self) -> tuple[Flags, Ints, Floats]:
        """What `at` takes to give all `count` states. Neighbours differ in one thing, so that an LP stays warm."""
        chances = [np.array([1 - p, p]) for p in self.own[self.unsure_sites]]
        chances += [cause.outcomes.weight for cause in self.causes]
        digits, weight = np.zeros((self.count, len(chances)), dtype=int), np.ones(self.count)
        number = np.arange(self.count)
        for column, chance in enumerate(chances):
            number, digit = np.divmod(number, len(chance))
            digits[:, column] = np.where(number % 2, len(chance) - 1 - digit, digit)
            weight *= chance[digits[:, column]]
        failed = np.tile(self.own >= 1, (self.count, 1))
        failed[:, self.unsure_sites] = digits[:, : len(self.unsure_sites)]
        return failed, digits[:, len(self.unsure_sites) :], weight

    def states(self) -> States:
        """All `count` of them."""
        return self.at(*self.every_draw())

    @cached_property
    def shared_mean(self) -> States:
        """The mean of what the causes do. Losses are averaged after taking the worst."""
        outcomes = [cause.outcomes for cause in self.causes]
        certain = self.base
        for known in (states for states in outcomes if len(states) == 1):
            certain = certain.together_with(known)
        unknown = [states for states in outcomes if len(states) > 1]
        if len(unknown) <= 1:
            return certain.together_with(unknown[0]).mean() if unknown else certain
        losses = (_mean_of_worst([(s.weight, s.parts[part]) for s in (certain, *unknown)]) for part in range(3))
        return certain.with_parts([1.0], *losses, math.prod((s.mean().surge for s in unknown), start=certain.surge))

    def mean(self) -> States:
        shared = self.shared_mean
        return replace(shared, down=shared.down + self.own * (1 - shared.down))

    def extremes(self) -> tuple[States, States]:
        """The least and the most of each loss and surge. No state lies outside them, though neither need occur."""
        least, most = self.base, self.base
        for cause in self.causes:
            parts = cause.outcomes.parts
            least = least.together_with(least.with_parts([1.0], *(part.min(axis=0)[None] for part in parts)))
            most = most.together_with(most.with_parts([1.0], *(part.max(axis=0)[None] for part in parts)))
        return (
            replace(least, down=np.maximum(least.down, self.own >= 1)),
            replace(most, down=np.maximum(most.down, self.own > 0)),
        )

    def given_site(self, site: int, failed: bool) -> Uncertainty:
        own = self.own.copy()
        own[site] = failed
        return replace(self, own=own)

    def given_outcomes(self, cause: int, kept: Flags) -> Uncertainty:
        narrowed = Cause(self.causes[cause].name, self.causes[cause].outcomes.take(kept).scaled_to(1.0))
        return replace(self, causes=(*self.causes[:cause], narrowed, *self.causes[cause + 1 :]))

    def mapped(self, change: Callable[[States], States]) -> Uncertainty:
        """With each loss changed by a function that never falls, and outcomes that are then alike merged."""
        base, causes = change(self.base), []
        for cause in self.causes:
            outcomes = change(cause.outcomes).merged()
            if len(outcomes) > 1:
                causes.append(Cause(cause.name, outcomes))
            else:
                base = base.together_with(outcomes).scaled_to(1.0)
        return Uncertainty(self.own, tuple(causes), base)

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

    causes = tuple(replace(cause, outcomes=cut(cause.outcomes)) for cause in whole.causes)
    return Uncertainty(whole.own[sites], causes, cut(whole.base))


def risk_effects(case: Case) -> dict[str, list[Effect]]:
    """What each risk strikes, by its name."""
    targets, effects = Targets(case), dict[str, list[Effect]]()
    for risk in case.risks:
        effects.setdefault(risk.name, []).append(targets.effect(risk))
    return effects


def _lane_classes(lanes: int, effects: dict[str, list[Effect]]) -> Ints:
    classes = np.zeros(lanes, dtype=np.int64)
    for struck in dict.fromkeys(effect.lanes for listed in effects.values() for effect in listed if effect.lanes):
        classes[list(struck)] += classes.max() + 1
        classes = np.unique(classes, return_inverse=True)[1]
    return classes


def _cause(name: str, risks: list[Risk], effects: dict[str, list[Effect]], calm: States) -> Cause:
    weight = np.array([*(risk.probability for risk in risks), 1 - math.fsum(risk.probability for risk in risks)])
    outcomes = replace(calm.take(np.zeros(len(weight), dtype=int)), weight=weight)
    for row, risk in enumerate(risks):
        for effect in effects[risk.name]:
            sites, classes = list(effect.sites), calm.lane_class[list(effect.lanes)]
            outcomes.down[row, sites] = np.maximum(outcomes.down[row, sites], effect.severity)
            outcomes.breached[row, sites] = np.maximum(outcomes.breached[row, sites], effect.severity * effect.breach)
            outcomes.blocked[row, classes] = np.maximum(outcomes.blocked[row, classes], effect.severity)
            outcomes.surge[row, list(effect.zones)] *= effect.factor
    possible = np.flatnonzero(np.append(weight[:-1] > 0, weight[-1] > _ROUNDING))
    names = [*(risk.name for risk in risks), ""]
    return Cause(name, outcomes.take(possible).scaled_to(1.0), tuple(names[row] for row in possible))


def _mean_of_worst(independent: list[tuple[Floats, Floats]]) -> Floats:
    """One row: by column, the mean of the largest of several losses, each given as weights and rows."""
    levels = np.unique(np.concatenate([[0.0], *(losses.ravel() for _, losses in independent)]))
    mean = np.zeros((1, independent[0][1].shape[1]))
    for step, level in zip(np.diff(levels), levels[1:], strict=True):
        mean += step * (1 - math.prod(weight @ (losses < level) / weight.sum() for weight, losses in independent))
    return np.where(mean < _ROUNDING, 0.0, mean)
