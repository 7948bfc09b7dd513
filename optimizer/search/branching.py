"""Splitting a set of plans into smaller ones, by limits on the open and fortified sites and on their counts."""

from __future__ import annotations

import copy
import math

import numpy as np

from ...network.states import Flags, Floats, Ints
from ..bounds.benders import BendersMaster
from ..bounds.partition import partition
from ..bounds.relaxation import Relaxation, Relaxed
from ..halt import Halt
from ..highs import Verdict
from ..model.problem import Problem
from ..settings import SearchSettings
from .frontier import Branch, FacilityPlan, Node

WHOLE = 1e-6
"""A value that is this near to an integer counts as one."""


class Brancher:
    """Splits branches by their relaxation's optimum. It belongs to one task at a time.

    It chooses by pseudocosts: for each integer and direction, the mean rise in the bound for a move of one.
    """

    def __init__(self, relaxation: Relaxation | BendersMaster, settings: SearchSettings) -> None:
        self.relaxation = relaxation
        self.first = first = relaxation.first
        self._settings = settings
        self.probing = False
        """Whether it uses strong branching, in which an integer that has never been limited is tried both ways."""
        price = np.abs(first.price[first.integers[: first.binaries]]) + 1e-9
        counts = len(first.integers) - first.binaries
        by_count = np.bincount(first.count_of, price, counts) / np.maximum(np.bincount(first.count_of, None, counts), 1)
        self._tries = np.full((2, len(first.integers)), settings.prior_weight)
        self._gain = np.append(price, by_count) * settings.prior_gain * self._tries

    def copy(self) -> Brancher:
        other = copy.copy(self)
        other.relaxation = self.relaxation.copy()
        other._gain = self._gain.copy()
        other._tries = self._tries.copy()
        return other

    def plan(self, bound: float, integers: Floats | Ints) -> FacilityPlan:
        sites = integers[: self.first.binaries].reshape(len(self.first.design), -1) > 0.5
        return FacilityPlan(bound, sites, relaxed=bound)

    def only(self, sites: Flags) -> Branch:
        """The branch that holds just that plan."""
        lower, upper = (limit.copy() for limit in self.first.limits)
        lower[: sites.size] = upper[: sites.size] = sites.ravel()
        return Branch(-math.inf, lower, upper)

    def dive(self, branch: Branch, deepest: float, cutoff: float, halt: Halt, until: float) -> list[Node]:
        """Splits the branch, then its most promising part, and so on, and returns all the parts that are left.

        It ends at a plan, at a bound of `deepest`, or when `halt` has counted `until` nominal seconds.
        """
        passed: list[Node] = []
        while True:
            nodes = self.split(branch, cutoff, halt)
            first = nodes[0] if nodes else None
            if not isinstance(first, Branch) or first.bound >= deepest or halt() or halt.spent > until:
                return nodes + passed
            branch = first
            passed += nodes[1:]

    def split(self, branch: Branch, cutoff: float, halt: Halt) -> list[Node]:
        """Returns nodes that together hold every feasible plan of the branch, the most promising first."""
        halt.spend(3e-4)
        limits = self.first.implied(branch.lower, branch.upper)
        if limits is None:
            return []
        lower, upper = limits
        relaxed = self.relaxation.bound(lower, upper, cutoff, halt, self._settings.branch_rounds)
        if relaxed is Verdict.INFEASIBLE:
            return []
        if not isinstance(relaxed, Relaxed):
            # Nothing was learnt. Splitting blindly is still valid, and ends in plans, which have their own LP.
            blind = Relaxed(-math.inf, lower.astype(float), np.zeros(len(lower)))
            return [branch] if halt() else self._around(blind, branch.bound, lower, upper)
        self._learn(branch, relaxed.bound)
        bound = max(branch.bound, relaxed.bound)
        if bound >= cutoff or halt():
            return [Branch(bound, lower, upper)]
        above = relaxed.values - np.floor(relaxed.values)
        fractional = (np.minimum(above, 1 - above) > WHOLE) & (lower < upper)
        if not fractional[: self.first.binaries].any():
            return self._around(relaxed, bound, lower, upper)
        rest = self._fix_by_reduced_cost(relaxed, bound, cutoff, lower, upper)
        return [*self._best_halves(relaxed, Branch(bound, lower, upper), fractional, halt), *rest]

    def _fix_by_reduced_cost(
        self, relaxed: Relaxed, bound: float, cutoff: float, lower: Ints, upper: Ints
    ) -> list[Branch]:
        """Fixes in place each binary whose flip would pass the cutoff, and returns the branches with those flips."""
        costly = (relaxed.bound + _rises(relaxed) >= cutoff) & (lower < upper)
        costly &= np.abs(relaxed.values - np.round(relaxed.values)) <= WHOLE
        return [_fix(relaxed, bound, lower, upper, int(i)) for i in np.flatnonzero(costly[: self.first.binaries])]

    def _around(self, relaxed: Relaxed, bound: float, lower: Ints, upper: Ints) -> list[Node]:
        """Splits into the plan at a whole optimum and, for each binary, the plans that first differ from it there."""
        free = np.flatnonzero((lower < upper)[: self.first.binaries])
        order = free[np.argsort(-_rises(relaxed)[free], kind="stable")]
        others = [_fix(relaxed, bound, lower, upper, int(i)) for i in order]
        return [*others] if self.first.implied(lower, upper) is None else [self.plan(bound, lower), *others]

    def _best_halves(self, relaxed: Relaxed, branch: Branch, fractional: Flags, halt: Halt) -> list[Branch]:
        """Splits on the integer whose expected rises, down and up, have the largest product. The lower is first."""
        above = relaxed.values - np.floor(relaxed.values)

        def rises() -> Floats:
            rise = self._gain / self._tries * np.array([above, 1 - above])
            return np.asarray(np.maximum(rise, 1e-6 * rise.max()))

        untried = np.flatnonzero(fractional & (self._tries.max(axis=0) < 1) & self.probing)
        for integer in untried[np.argsort(-rises().prod(axis=0)[untried], kind="stable")][: self._settings.probes]:
            for half in _halves(relaxed, branch, integer):
                probed = self.relaxation.bound(half.lower, half.upper, math.inf, halt, self._settings.probe_rounds)
                self._learn(half, probed.bound if isinstance(probed, Relaxed) else relaxed.bound)
        integer = np.where(fractional, rises().prod(axis=0), -1).argmax()
        down, up = _halves(relaxed, branch, integer)
        return [down, up] if rises()[0, integer] < rises()[1, integer] else [up, down]

    def _learn(self, branch: Branch, bound: float) -> None:
        if branch.step is not None:
            integer, direction, moved, before = branch.step
            self._gain[direction, integer] += max(bound - before, 0) / moved
            self._tries[direction, integer] += 1


class BrancherPool:
    """The branchers that no task is using. One always stays, so that there is a warm LP to copy."""

    def __init__(self) -> None:
        self._idle: list[Brancher] = []

    def __len__(self) -> int:
        return len(self._idle)

    def start_with(self, brancher: Brancher) -> None:
        """Replaces all the others."""
        self._idle = [brancher]

    def take(self) -> Brancher:
        """Gives the one that came back last, which knows the most."""
        return self._idle.pop() if len(self._idle) > 1 else self._idle[0].copy()

    def give_back(self, brancher: Brancher) -> None:
        """Keeps it, unless the pool has changed to another kind of relaxation since it was taken."""
        if type(brancher.relaxation) is type(self._idle[0].relaxation):
            self._idle.append(brancher)


def _halves(relaxed: Relaxed, branch: Branch, integer: np.intp) -> tuple[Branch, Branch]:
    """The branch with the integer at most its relaxed value rounded down, and the branch with it above that."""
    below, above = divmod(relaxed.values[integer], 1)
    capped, raised = branch.upper.copy(), branch.lower.copy()
    capped[integer], raised[integer] = below, below + 1
    return (
        Branch(branch.bound, branch.lower, capped, (int(integer), 0, above, relaxed.bound)),
        Branch(branch.bound, raised, branch.upper, (int(integer), 1, 1 - above, relaxed.bound)),
    )


def flow_relaxation(problem: Problem) -> Relaxation:
    """The mean-flow relaxation. It has one stratum for each year, or a few where the tail's cost counts."""
    settings = problem.settings
    lanes = len(problem.years) * len(problem.years[0].origin)
    tail_strata = min(settings.tail_strata, settings.tail_lane_strata // max(lanes, 1))
    strata = tail_strata if problem.years[0].risk_weight else 1
    return Relaxation(problem, [partition(year, strata, settings) for year in problem.years], folded=True)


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
