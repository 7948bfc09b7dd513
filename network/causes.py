"""The outcomes of a case's risks, in one table, so that thousands of risks cost little more than a few."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .case import Case, Risk
from .events import Effect, Targets
from .states import Flags, Floats, Ints, States, first_appearances

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Cause:
    """A risk, or a group of risks that exclude each other. Exactly one of its outcomes holds."""

    name: str
    outcomes: States
    risks: tuple[str, ...] = ()
    """The risk behind each outcome, or "" for none of them. Empty once outcomes have been merged or left out."""


@dataclass(frozen=True, eq=False)
class Causes:
    """Causes that are independent of each other. Iterating gives each as a `Cause`."""

    outcomes: States
    """Those of each cause in turn. A row's weight is its chance within its cause."""
    cause: Ints
    """The cause that each row belongs to."""
    names: Sequence[str] = ()
    risks: Sequence[str] = ()
    """The risk behind each row. Like `names`, it is empty once outcomes have been merged or left out."""

    @classmethod
    def of(cls, each: Sequence[States], like: States) -> Causes:
        """From each cause's outcomes. `like` has the same columns as they do."""
        return cls(like.take([]).followed_by(*each), np.repeat(np.arange(len(each)), list(map(len, each))))

    def __len__(self) -> int:
        return len(self.starts)

    def __iter__(self) -> Iterator[Cause]:
        return iter(self._each)

    def __getitem__(self, number: int) -> Cause:
        return self._each[number]

    @cached_property
    def starts(self) -> Ints:
        """Each cause's first row."""
        return np.flatnonzero(np.diff(self.cause, prepend=-1))

    @cached_property
    def sizes(self) -> Ints:
        """Each cause's number of outcomes."""
        return np.bincount(self.cause)

    @cached_property
    def lasts(self) -> Ints:
        """Each cause's last row. That is the one in which none of its risks happens, unless one always does."""
        return self.starts + self.sizes - 1

    @cached_property
    def chances(self) -> list[Floats]:
        """For each cause, the chance of each outcome."""
        return [self.outcomes.weight[rows] for rows in self._slices]

    @cached_property
    def strikes(self) -> Flags:
        """The rows that change anything."""
        return np.any([(part != 0).any(axis=1) for part in (*self.outcomes.parts[:3], self.outcomes.surge - 1)], axis=0)

    def sums(self, values: NDArray[Any]) -> Floats:
        """Each cause's sum of `values`, which have a row for each outcome."""
        return np.add.reduceat(values, self.starts, axis=0)

    def take(self, rows: Flags) -> Causes:
        """With those outcomes alone. A cause that is left with none is gone."""
        cause = np.unique(self.cause[rows], return_inverse=True)[1]
        outcomes = self.outcomes.take(rows)
        return Causes(replace(outcomes, weight=outcomes.weight / np.bincount(cause, outcomes.weight)[cause]), cause)

    def merged(self, keys: Iterable[Hashable]) -> tuple[Causes, Ints]:
        """Each cause's outcomes with equal keys become one. It also gives each old row's new row."""
        row, firsts = first_appearances(zip(self.cause.tolist(), keys, strict=True))
        weight = np.bincount(row, self.outcomes.weight).astype(float)
        return Causes(replace(self.outcomes.take(firsts), weight=weight), self.cause[firsts]), row

    def applied_to(self, base: States, picks: Ints) -> States:
        """A state for each column of `picks`, which holds each cause's outcome. One past the last does nothing."""
        states = base.take(np.zeros(picks.shape[1], dtype=int))
        rows = np.where(self.sizes > picks.T, self.starts + picks.T, -1)
        state, cause = np.nonzero(np.append(self.strikes, False)[rows])
        turn = np.arange(len(state)) - np.searchsorted(state, state)
        order = np.argsort(turn, kind="stable")
        for each in np.split(order, np.flatnonzero(np.diff(turn[order])) + 1):  # each state's first, second, ...
            at, struck = state[each], rows[state[each], cause[each]]
            for loss, of_outcomes in zip(states.parts[:3], self.outcomes.parts, strict=False):
                loss[at] = np.maximum(loss[at], of_outcomes[struck])
            states.surge[at] *= self.outcomes.surge[struck]
        return states

    def extreme(self, base: States, choose: np.ufunc) -> States:
        """One row, in which each cause gives the `np.minimum`, or the `np.maximum`, of each of its columns."""
        *losses, surges = (
            np.vstack([own, choose.reduceat(part, self.starts, axis=0)])
            for own, part in zip(base.parts, self.outcomes.parts, strict=True)
        )
        worst = (loss.max(axis=0, keepdims=True) for loss in losses)
        return base.with_parts([1.0], *worst, surges.prod(axis=0, keepdims=True))

    def credible_surge(self, choose: np.ufunc) -> Floats:
        """For each zone, the `np.minimum` or `np.maximum` of the product of the surges, but for a chance under 1e-12.

        More than k of the causes that push its supply that way strike together with a chance below λ^(k+1) / (k+1)!,
        where λ is the sum of their chances. The result is the product of the k strongest.
        """
        pushing = choose(self.outcomes.surge, 1.0)
        strongest = np.sort(choose.reduceat(pushing, self.starts, axis=0), axis=0)[:: -1 if choose is np.maximum else 1]
        rate, count = self.outcomes.weight @ (pushing != 1), np.arange(1, len(self) + 1)[:, None]
        log_chance = count * np.log(np.maximum(rate, _ROUNDING)) - np.cumsum(np.log(count), axis=0)
        return np.where(log_chance >= math.log(_ROUNDING) - 1, strongest, 1.0).prod(axis=0)

    def mean(self, base: States) -> States:
        """One row. Losses are averaged after taking the worst, and what is the same in every state stays exactly so."""
        sure, weight, surges = self.extreme(base, np.minimum), self.outcomes.weight, self.outcomes.surge
        losses = self._mean_of_worst(np.hstack(self.outcomes.parts[:3]), np.hstack(sure.parts[:3])[0])
        first = surges[self.starts]
        each = first + self.sums(weight[:, None] * (surges - first[self.cause]))
        parts = np.split(losses[None], np.cumsum([part.shape[1] for part in base.parts[:2]]), axis=1)
        return base.with_parts([1.0], *parts, base.surge * each.prod(axis=0))

    def deviations(self, values: Floats) -> Floats:
        """How far `values`, which have a row for each outcome, lie from their cause's mean."""
        return values - self.sums((self.outcomes.weight * values.T).T)[self.cause]

    def variances(self) -> Floats:
        """For each cause, the variance of each column of its outcomes' parts."""
        return self.sums(self.outcomes.weight[:, None] * self.deviations(np.hstack(self.outcomes.parts)) ** 2)

    def _mean_of_worst(self, losses: Floats, sure: Floats) -> Floats:
        """By column: the `sure` loss, plus the integral over higher levels x of 1 − Π P(a cause's loss < x).

        Going down through a column's losses, each one shrinks its own cause's factor in that product.
        """
        row, column = np.nonzero(losses > sure)
        order = np.lexsort((-losses[row, column], self.cause[row], column))
        row, column = row[order], column[order]
        level, chance = losses[row, column], self.outcomes.weight[row]
        below = np.maximum(1 - _running_sums(chance, column * len(self) + self.cause[row]), _ROUNDING)
        shrinks = np.log(below / (below + chance))
        order = np.lexsort((-level, column))
        level, column = level[order], column[order]
        reached = -np.expm1(_running_sums(shrinks[order], column))
        next_level = np.where(np.diff(column, append=-1) == 0, np.roll(level, -1), sure[column])
        mean = sure + np.bincount(column, (level - next_level) * reached, len(sure))
        return np.where(mean < _ROUNDING, 0.0, mean)

    @cached_property
    def _slices(self) -> list[slice]:
        return list(map(slice, self.starts.tolist(), (self.starts + self.sizes).tolist()))

    @cached_property
    def _each(self) -> list[Cause]:
        named = zip(self.names or [""] * len(self), self._slices, strict=True)
        return [Cause(name, self.outcomes.take(rows), tuple(self.risks[rows])) for name, rows in named]


def _running_sums(values: Floats, group: Ints) -> Floats:
    """Cumulative sums that start afresh with each value of `group`, which is sorted."""
    sums = np.cumsum(values)
    return sums - (sums - values)[np.searchsorted(group, group)]


def causes_of(case: Case) -> tuple[Causes, States]:
    """The case's risks, and the state in which none strikes. The years of a case share them."""
    if not case.risks:
        return _causes_of(case)
    sites = ((site.name, site.region, site.latitude, site.longitude) for site in case.facilities)
    zones = ((zone.name, zone.region) for zone in case.zones)
    return _cached_causes(_RisksAndTargets(id(case.risks), (*sites, *zones, *case.lane_index), case))


@dataclass(frozen=True)
class _RisksAndTargets:
    """All that a case's causes depend on. It holds the case, so that the id of its risks cannot be used again."""

    risks: int
    targets: tuple[Hashable, ...]
    case: Case = field(compare=False)


@lru_cache(maxsize=2)
def _cached_causes(key: _RisksAndTargets) -> tuple[Causes, States]:
    return _causes_of(key.case)


def _causes_of(case: Case) -> tuple[Causes, States]:
    targets = Targets(case)
    effects: dict[str, list[Effect]] = {"": []}
    groups: dict[tuple[bool, str], dict[str, Risk]] = {}
    for risk in case.risks:
        effects.setdefault(risk.name, []).append(targets.effect(risk))
        groups.setdefault((risk.group is None, risk.group or risk.name), {})[risk.name] = risk
    chances = [_outcome_chances(group.values()) for group in groups.values()]
    risks = [risk for each in chances for risk in each]
    calm = States.calm(len(case.facilities), len(case.zones), _lane_classes(len(case.lanes), effects))
    weight = np.array([chance for each in chances for chance in each.values()])
    outcomes = replace(calm.take(np.zeros(len(risks), dtype=int)), weight=weight)
    for row, name in enumerate(risks):
        for effect in effects[name]:
            _strike(outcomes, row, effect)
    cause = np.repeat(np.arange(len(chances)), list(map(len, chances)))
    return Causes(outcomes, cause, [name for _, name in groups], risks), calm


def _outcome_chances(group: Iterable[Risk]) -> dict[str, float]:
    """The chance of each risk that can happen, and under "" that of none of them. They sum to 1."""
    chances = {risk.name: risk.probability for risk in group if risk.probability > 0}
    if (rest := 1 - math.fsum(chances.values())) > _ROUNDING:
        chances[""] = rest
    total = math.fsum(chances.values())
    return {risk: chance / total for risk, chance in chances.items()}


def _strike(outcomes: States, row: int, effect: Effect) -> None:
    for site in effect.sites:
        outcomes.down[row, site] = max(outcomes.down[row, site], effect.severity)
        outcomes.breached[row, site] = max(outcomes.breached[row, site], effect.severity * effect.breach)
    if effect.lanes:
        classes = outcomes.lane_class[list(effect.lanes)]
        outcomes.blocked[row, classes] = np.maximum(outcomes.blocked[row, classes], effect.severity)
    for zone in effect.zones:
        outcomes.surge[row, zone] *= effect.factor


def _lane_classes(lanes: int, effects: dict[str, list[Effect]]) -> Ints:
    classes = np.zeros(lanes, dtype=np.int64)
    for struck in dict.fromkeys(effect.lanes for listed in effects.values() for effect in listed if effect.lanes):
        classes[list(struck)] += classes.max() + 1
        classes = np.unique(classes, return_inverse=True)[1]
    return classes
