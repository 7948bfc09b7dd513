"""Branching over facility plans: which sites are open in each year, and which of those are fortified."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass

import numpy as np

from ...network.states import Flags, Floats, Ints
from ..bounds.benders import BendersMaster
from ..bounds.partition import partition
from ..bounds.relaxation import Relaxation, Relaxed
from ..halt import Halt
from ..highs import Verdict
from ..model.problem import Problem

WHOLE = 1e-6
_ROUNDS, _PROBE_ROUNDS = 2, 1
"""Of cuts, for a branch and for a trial of one."""
_PROBES = 6
_TAIL_STRATA, _TAIL_LANES = 4, 40_000
"""Where the tail counts, the tree's relaxation has this many strata, or as many as give this many lanes in all."""


@dataclass(frozen=True)
class Branch:
    """The plans within limits on the integers of `FirstStage`. None of them costs less than `bound`."""

    bound: float
    lower: Ints
    upper: Ints
    step: tuple[int, int, float, float] | None = None
    """The integer that was limited last, the direction (1 for up), how far that moved it, and the bound before."""


@dataclass(frozen=True)
class Plan:
    """One plan, whose backup and lanes are still to be chosen."""

    bound: float
    sites: Flags
    """A row for each year: open, then fortified."""
    suggested: bool = False
    """Whether it came from outside the tree, for one look. The tree holds it too."""
    relaxed: float = -math.inf
    """Its bound as it left the tree."""


class Brancher:
    """Splits branches. It learns how much limiting each integer tends to raise the bound (its pseudocosts)."""

    def __init__(self, relaxation: Relaxation | BendersMaster) -> None:
        self.relaxation, self._years = relaxation, len(relaxation.first.design)
        self.first = first = relaxation.first
        self.probing = False
        """Whether an integer that has never been limited is tried both ways before it is judged."""
        guess, counts = (
            np.abs(first.price[first.integers[: first.binaries]]) + 1e-9,
            len(first.integers) - first.binaries,
        )
        by_count = np.bincount(first.count_of, guess, counts) / np.maximum(np.bincount(first.count_of, None, counts), 1)
        self._tries = np.full((2, len(first.integers)), 0.2)
        self._gain = np.append(guess, by_count) * 0.1 * self._tries

    def twin(self) -> Brancher:
        twin = copy.copy(self)
        twin.relaxation, twin._gain, twin._tries = self.relaxation.copy(), self._gain.copy(), self._tries.copy()
        return twin

    def plan(self, bound: float, integers: Floats | Ints) -> Plan:
        return Plan(bound, integers[: self.first.binaries].reshape(self._years, -1) > 0.5, relaxed=bound)

    def only(self, sites: Flags, bound: float = -math.inf) -> Branch:
        """The branch that holds just that plan."""
        lower, upper = (limit.copy() for limit in self.first.limits)
        lower[: sites.size] = upper[: sites.size] = sites.ravel()
        return Branch(bound, lower, upper)

    def dive(
        self, branch: Branch, deepest: float, enough: float, halt: Halt, until: float = math.inf
    ) -> list[Branch | Plan]:
        """Splits the branch, then its most promising part, and so on while the bound stays under `deepest`."""
        passed: list[Branch | Plan] = []
        while True:
            parts = self.split(branch, enough, halt)
            if (
                not parts
                or not isinstance(parts[0], Branch)
                or parts[0].bound >= deepest
                or halt()
                or halt.spent > until
            ):
                return parts + passed
            branch, passed = parts[0], passed + parts[1:]

    def split(self, branch: Branch, enough: float, halt: Halt) -> list[Branch | Plan]:
        """Parts that together hold every plan of the branch, the most promising first."""
        halt.spend(3e-4)
        limits = self.first.implied(branch.lower, branch.upper)
        if limits is None:
            return []
        lower, upper = limits
        relaxed = self.relaxation.bound(lower, upper, enough, halt, _ROUNDS)
        if relaxed is Verdict.INFEASIBLE:
            return []
        if not isinstance(relaxed, Relaxed):
            # Nothing was learnt. Splitting blindly is still valid, and ends in plans, which have their own LP.
            blind = Relaxed(-math.inf, lower.astype(float), np.zeros(len(lower)))
            return [branch] if halt() else self._around(blind, branch.bound, lower, upper)
        self._learn(branch, relaxed.bound)
        bound = max(branch.bound, relaxed.bound)
        if bound >= enough or halt():
            return [Branch(bound, lower, upper)]
        above = relaxed.values - np.floor(relaxed.values)
        fractional = (np.minimum(above, 1 - above) > WHOLE) & (lower < upper)
        if not fractional[: self.first.binaries].any():
            return self._around(relaxed, bound, lower, upper)
        rest = self._set_aside(relaxed, bound, enough, lower, upper)
        return [*self._best_halves(relaxed, Branch(bound, lower, upper), fractional, halt), *rest]

    def _set_aside(self, relaxed: Relaxed, bound: float, enough: float, lower: Ints, upper: Ints) -> list[Branch]:
        """Fixes, in place, the binaries whose reduced cost alone rules out a change, and returns what that excludes."""
        costly = (relaxed.bound + _rises(relaxed) >= enough) & (lower < upper)
        costly &= np.abs(relaxed.values - np.round(relaxed.values)) <= WHOLE
        return [_fix(relaxed, bound, lower, upper, int(i)) for i in np.flatnonzero(costly[: self.first.binaries])]

    def _around(self, relaxed: Relaxed, bound: float, lower: Ints, upper: Ints) -> list[Branch | Plan]:
        """The plan at a whole optimum, and a branch for each binary that is the first to differ from it."""
        free = np.flatnonzero((lower < upper)[: self.first.binaries])
        order = free[np.argsort(-_rises(relaxed)[free], kind="stable")]
        others = [_fix(relaxed, bound, lower, upper, int(i)) for i in order]
        return [*others] if self.first.implied(lower, upper) is None else [self.plan(bound, lower), *others]

    def _best_halves(self, relaxed: Relaxed, branch: Branch, fractional: Flags, halt: Halt) -> list[Branch]:
        """On the integer that promises the most."""
        above = relaxed.values - np.floor(relaxed.values)

        def rises() -> Floats:
            return np.maximum(rise := self._gain / self._tries * np.array([above, 1 - above]), 1e-6 * rise.max())

        untried = np.flatnonzero(fractional & (self._tries.max(axis=0) < 1) & self.probing)
        for integer in untried[np.argsort(-rises().prod(axis=0)[untried], kind="stable")][:_PROBES]:
            for half in _halves(relaxed, branch, integer):
                probed = self.relaxation.bound(half.lower, half.upper, math.inf, halt, _PROBE_ROUNDS)
                self._learn(half, probed.bound if isinstance(probed, Relaxed) else relaxed.bound)
        integer = np.where(fractional, rises().prod(axis=0), -1).argmax()
        down, up = _halves(relaxed, branch, integer)
        return [down, up] if rises()[0, integer] < rises()[1, integer] else [up, down]

    def _learn(self, branch: Branch, bound: float) -> None:
        if branch.step is not None:
            integer, direction, moved, before = branch.step
            self._gain[direction, integer] += max(bound - before, 0) / moved
            self._tries[direction, integer] += 1


def _halves(relaxed: Relaxed, branch: Branch, integer: np.intp) -> tuple[Branch, Branch]:
    capped, raised, (below, above) = branch.upper.copy(), branch.lower.copy(), divmod(relaxed.values[integer], 1)
    capped[integer], raised[integer] = below, below + 1
    return (
        Branch(branch.bound, branch.lower, capped, (int(integer), 0, above, relaxed.bound)),
        Branch(branch.bound, raised, branch.upper, (int(integer), 1, 1 - above, relaxed.bound)),
    )


def flow_relaxation(problem: Problem) -> Relaxation:
    lanes = len(problem.years) * len(problem.years[0].origin)
    strata = min(_TAIL_STRATA, _TAIL_LANES // max(lanes, 1)) if problem.years[0].risk_weight else 1
    return Relaxation(problem, [partition(year, strata) for year in problem.years], folded=True)


def _rises(relaxed: Relaxed) -> Floats:
    """The least by which flipping each whole binary raises the bound."""
    return np.maximum(relaxed.slopes * (1 - 2 * np.round(relaxed.values)), 0.0)


def _fix(relaxed: Relaxed, bound: float, lower: Ints, upper: Ints, binary: int) -> Branch:
    """Fixes a binary at its value, in place, and returns the branch with the other value."""
    value = round(float(relaxed.values[binary]))
    lower[binary] = upper[binary] = 1 - value
    rise = max(relaxed.slopes[binary] * (1 - 2 * value), 0.0)
    other = Branch(max(bound, relaxed.bound + rise), lower.copy(), upper.copy())
    lower[binary] = upper[binary] = value
    return other
