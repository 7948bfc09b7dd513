"""Branching over facility plans: which sites are open, and which of those are fortified."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...network.states import Flags, Floats, Ints
from ..halt import Halt
from ..highs import Outcome
from .problem import Problem
from .relaxation import COUNTS, Relaxation, Relaxed
from .uncertainty import Uncertainty

_WHOLE = 1e-6


@dataclass(frozen=True)
class Branch:
    """The plans within limits on open, fortified and their counts by tier. None of them costs less than `bound`."""

    bound: float
    lower: Ints
    upper: Ints
    step: tuple[int, int, float, float] | None = None
    """The integer that was limited last, the direction (1 for up), how far that moved it, and the bound before."""


@dataclass(frozen=True)
class Plan:
    """One plan, whose backup and lanes are still to be chosen."""

    bound: float
    open: Flags
    fortified: Flags
    visits: int = 0
    first_bound: float = -math.inf
    """Its bound at the first visit, by which plans are compared as places to look for a design."""
    suggested: bool = False
    """Whether it came from outside the tree, for one look. The tree holds it too."""
    tried: bool = False
    """Whether a design has been sought in it."""
    cells: int = 1
    """Into how many parts the failure states are to be split at the next visit."""
    mip_nodes: int = 0
    """How many nodes the lane MILP may use at the next visit; 0 keeps the lanes relaxed."""


def root(problem: Problem, uncertainty: Uncertainty) -> Branch:
    n = problem.sites
    free = problem.may_open & (problem.price[:n] <= 0)  # opening a site never raises the cost of routing
    useful = problem.may_fortify & ((uncertainty.mean > 0) | (problem.price[n : 2 * n] < 0))
    lower = np.concatenate([problem.must_open | free, np.zeros(n + COUNTS)]).astype(np.int16)
    upper = np.concatenate([problem.may_open, useful, np.full(COUNTS, n)]).astype(np.int16)
    return Branch(float(np.minimum(problem.price, 0) @ problem.most), lower, upper)


class Brancher:
    """Splits branches. It learns how much limiting each integer tends to raise the bound (its pseudocosts)."""

    def __init__(self, problem: Problem, uncertainty: Uncertainty) -> None:
        self._problem = problem
        self.relaxation = Relaxation(problem, uncertainty)
        n = problem.sites
        self._count_of = np.append(problem.tier, problem.tier + 3)
        guess = np.abs(problem.price[: 2 * n]) + 1e-9
        by_count = np.bincount(self._count_of, guess, COUNTS) / np.maximum(np.bincount(self._count_of, None, COUNTS), 1)
        self._gain = np.tile(np.append(guess, by_count) * 0.1, (2, 1))
        self._tries = np.full(self._gain.shape, 0.2)
        self._gain *= self._tries

    def split(self, branch: Branch, enough: float, halt: Halt) -> list[Branch | Plan]:
        """Parts that together hold every plan of the branch, the most promising first."""
        self.relaxation.work += 1e-4
        limits = self._implied(branch.lower, branch.upper)
        if limits is None:
            return []
        lower, upper = limits
        relaxed = self.relaxation.bound(lower, upper, enough, halt)
        if relaxed is Outcome.INFEASIBLE:
            return []
        if not isinstance(relaxed, Relaxed):
            # Nothing was learnt. Splitting blindly is still valid, and ends in plans, which have their own LP.
            return (
                [branch]
                if halt()
                else self._around(
                    Relaxed(-math.inf, lower.astype(float), np.zeros(len(lower))), branch.bound, lower, upper
                )
            )
        if branch.step is not None:
            integer, direction, moved, before = branch.step
            self._gain[direction, integer] += max(relaxed.bound - before, 0) / moved
            self._tries[direction, integer] += 1
        bound = max(branch.bound, relaxed.bound)
        if bound >= enough:
            return [Branch(bound, lower, upper)]
        above = relaxed.values - np.floor(relaxed.values)
        fractional = (np.minimum(above, 1 - above) > _WHOLE) & (lower < upper)
        if not fractional[:-COUNTS].any():
            return self._around(relaxed, bound, lower, upper)
        rest = self._set_aside(relaxed, enough, lower, upper)
        return [*self._halves(relaxed, bound, lower, upper, above, fractional), *rest]

    def _set_aside(self, relaxed: Relaxed, enough: float, lower: Ints, upper: Ints) -> list[Branch]:
        """Fixes, in place, the binaries whose reduced cost alone rules out a change, and returns what that excludes."""
        costly = (relaxed.bound + np.abs(relaxed.slopes) >= enough) & (lower < upper)
        costly &= np.abs(relaxed.values - np.round(relaxed.values)) <= _WHOLE
        costly[-COUNTS:] = False
        return [self._fix(relaxed, -math.inf, lower, upper, int(i)) for i in np.flatnonzero(costly)]

    def _around(self, relaxed: Relaxed, bound: float, lower: Ints, upper: Ints) -> list[Branch | Plan]:
        """The plan at a whole optimum, and a branch for each binary that is the first to differ from it."""
        n = self._problem.sites
        free = np.flatnonzero(lower[: 2 * n] < upper[: 2 * n])
        order = free[np.argsort(-np.abs(relaxed.slopes[free]), kind="stable")]
        others = [self._fix(relaxed, bound, lower, upper, int(i)) for i in order]
        if self._implied(lower, upper) is None:
            return [*others]
        return [Plan(bound, lower[:n] > 0, lower[n : 2 * n] > 0), *others]

    def _fix(self, relaxed: Relaxed, bound: float, lower: Ints, upper: Ints, binary: int) -> Branch:
        value = round(float(relaxed.values[binary]))
        lower[binary] = upper[binary] = 1 - value
        rise = max(relaxed.slopes[binary] * (1 - 2 * value), 0.0)
        other = Branch(max(bound, relaxed.bound + rise), lower.copy(), upper.copy())
        lower[binary] = upper[binary] = value
        return other

    def _halves(
        self, relaxed: Relaxed, bound: float, lower: Ints, upper: Ints, above: Floats, fractional: Flags
    ) -> list[Branch]:
        rise = self._gain / self._tries * np.array([above, 1 - above])
        score = np.where(fractional, np.maximum(rise, 1e-6 * rise.max()).prod(axis=0), -1)
        integer = int(score.argmax())
        capped, raised = upper.copy(), lower.copy()
        capped[integer] = math.floor(relaxed.values[integer])
        raised[integer] = capped[integer] + 1
        down = Branch(bound, lower, capped, (integer, 0, above[integer], relaxed.bound))
        up = Branch(bound, raised, upper, (integer, 1, 1 - above[integer], relaxed.bound))
        return [down, up] if rise[0, integer] < rise[1, integer] else [up, down]

    def _implied(self, lower: Ints, upper: Ints) -> tuple[Ints, Ints] | None:
        """Copies of the limits, tightened by the counts, the budget and fortified ≤ open. None if no plan is left."""
        problem, count_of = self._problem, self._count_of
        n = problem.sites
        lower, upper = lower.copy(), upper.copy()
        low, high, cost = lower[: 2 * n], upper[: 2 * n], problem.spending[n : 2 * n]
        free = -1
        while free != (free := int((high - low).sum())):
            np.maximum(low[:n], low[n:], out=low[:n])
            left = problem.budget * (1 + 1e-12) - cost @ low[n:]
            high[n:] &= high[:n] & ((low[n:] > 0) | (cost <= left))
            fewest, most = np.bincount(count_of, low, COUNTS), np.bincount(count_of, high, COUNTS)
            if left < 0 or (low > high).any() or (fewest > upper[-COUNTS:]).any() or (most < lower[-COUNTS:]).any():
                return None
            np.copyto(high, low, where=(fewest == upper[-COUNTS:])[count_of])
            np.copyto(low, high, where=(most == lower[-COUNTS:])[count_of])
        return lower, upper
