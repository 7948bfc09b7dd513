"""The Lagrangian bound: each stratum of states gets its own copy of the design, and their disagreement is priced."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...network.states import Floats
from ..bounds.partition import partition
from ..bounds.relaxation import Relaxation, Relaxed
from ..halt import Halt
from ..model.problem import Problem
from ..search.slots import in_threads
from ..solving import Solving

_STRATA, _LANE_STRATA = 32, 8_000
"""That many strata, or as many as give that many lanes in all."""
_ROUNDS = 60
_FIRST_STEP = 1.0
"""The paper's α. It and the inflation fall linearly over the rounds."""
_FIRST_INFLATION = 0.5
"""The step aims above the best bound so far by this share of the gap, which gives the paper's ε."""
_SHRINK = 0.5
"""The paper's ζ."""
_PATIENCE = 3
_SMALL_CHANGE = 1e-6
_CUT_ROUNDS, _NODES = 20, 200


@dataclass(frozen=True)
class _Copy:
    """One stratum's problem, whose prices hold its multipliers."""

    weight: float
    problem: Problem

    def repriced(self, change: Floats) -> "_Copy":
        return _Copy(self.weight, replace(self.problem, price=self.problem.price + change))


def raise_lagrangian_bound(solving: Solving) -> None:
    """Climbs by the adaptive subgradient rule. The multipliers' weighted sum stays zero, so each round is a bound."""
    problem = solving.problem
    start = _from_relaxation(solving)
    if start is None:
        return
    copies, constant = start
    weights, scale = np.array([copy.weight for copy in copies]), _multiplier_scale(problem)
    best, previous, stalled, shrunk = -math.inf, math.inf, 0, 1.0
    for round_ in range(_ROUNDS):
        bounds, designs = zip(*in_threads(partial(_solve_copy, solving), copies, solving.pool), strict=True)
        value = float(weights @ bounds) + constant
        solving.offer_bound(value)
        if solving.is_over or not math.isfinite(value):
            return
        _try_plans(solving, weights, designs)
        best, stalled = (value, 0) if value > best else (best, stalled + 1)
        if stalled == _PATIENCE:
            stalled, shrunk = 0, shrunk * _SHRINK
        disagreement = np.array(designs) - np.tensordot(weights, designs, 1)
        length = float(weights @ (disagreement**2 * scale).sum(axis=(1, 2)))
        if solving.is_over or length <= 1e-12 * abs(best) or abs(value - previous) <= _SMALL_CHANGE * abs(value):
            return
        remaining, cost = 1 - round_ / _ROUNDS, min(solving.search.incumbent.cost, best + abs(best))
        target = best + _FIRST_INFLATION * remaining * (cost - best)
        steps = _FIRST_STEP * remaining * shrunk * (target - value) / length * scale * disagreement
        copies = [copy.repriced(step) for copy, step in zip(copies, steps, strict=True)]
        previous = value


def _from_relaxation(solving: Solving) -> tuple[list[_Copy], float] | None:
    """Copies at the multipliers that the duals of one LP over all strata give, and a constant to add to their bounds.

    The same duals weigh each stratum in the tail and price the recycling target, so a copy need know of neither.
    """
    problem = solving.problem
    count = max(min(_STRATA, _LANE_STRATA // problem.price.size), 2)
    strata = partition(replace(problem.years[-1], uncertainty=problem.uncertainty), count)
    copies = [_Copy(stratum.weight, problem.assuming(stratum.uncertainty)) for stratum in strata]
    by_year = [
        [replace(partition(copy.problem.years[t], 1)[0], weight=copy.weight) for copy in copies]
        for t in range(len(problem.years))
    ]
    every_lane = np.ones(len(problem.years) * len(problem.case.lanes), dtype=bool)
    relaxation = Relaxation(problem, by_year, folded=False, lanes=every_lane)
    relaxed = relaxation.bound(*relaxation.first.limits, math.inf, Halt(parent=solving.halt), _CUT_ROUNDS)
    if not isinstance(relaxed, Relaxed):
        return None
    solving.offer_bound(relaxed.bound)
    worth = relaxation.design_worth().reshape(len(problem.years), len(copies), -1).swapaxes(0, 1)
    emphasis = relaxation.emphasis().reshape(len(problem.years), -1).T
    premiums = [relaxation.target_price(t) for t in range(len(problem.years))]
    for k, copy in enumerate(copies):
        years = (
            replace(
                year, flow_cost=year.flow_cost * e, penalty=year.penalty * e + premium, risk_weight=0, min_recycled=0
            )
            for year, e, premium in zip(copy.problem.years, emphasis[k] / copy.weight, premiums, strict=True)
        )
        plain = _Copy(copy.weight, replace(copy.problem, years=tuple(years)))
        copies[k] = plain.repriced(worth[k] / copy.weight - worth.sum(axis=0))
    return copies, -float(np.dot(premiums, [year.most_unrecycled for year in problem.years]))


def _solve_copy(solving: Solving, copy: _Copy) -> tuple[float, Floats]:
    """Its proven bound, which is what counts, and its best design, which only gives the direction.

    Sites are whole, and contracts may be fractions.
    """
    problem, halt = copy.problem, Halt(parent=solving.halt)
    if halt():
        return -math.inf, problem.lower
    relaxation = Relaxation(problem, [partition(year, 1) for year in problem.years], folded=False)
    relaxed = relaxation.bound(*relaxation.first.limits, math.inf, halt, _CUT_ROUNDS)
    if not isinstance(relaxed, Relaxed):
        return -math.inf, problem.lower
    values = relaxation.lp.values
    if np.abs(relaxed.values - np.round(relaxed.values)).max() <= 1e-6:
        return relaxed.bound, relaxation.design(values)
    found = relaxation.solve_whole(relaxation.first.integers, _NODES, 1e-4, math.inf, math.inf, halt)
    return max(relaxed.bound, found.bound), relaxation.design(values if found.values is None else found.values)


def _try_plans(solving: Solving, weights: Floats, designs: Sequence[Floats]) -> None:
    """The copies' plans are candidates for the real problem, the likeliest strata's first."""
    for k in np.argsort(-weights, kind="stable"):
        if not solving.is_over:
            solving.search.try_plan(designs[k][:, solving.problem.part.plan] > 0.5, solving.halt)
            solving.report()


def _multiplier_scale(problem: Problem) -> Floats:
    """Measures backup as a share of its limit, and moves a lane's multiplier in proportion to its small price."""
    part, most = problem.part, problem.upper
    typical = np.abs(problem.price) * most
    typical[:, part.of_sites] = typical[:, part.open].mean()
    return np.divide(typical, most**2, out=np.zeros(most.shape), where=most > 0)
