"""The Lagrangian bound of SRDBH's fifth step, in which each stratum of states chooses its own copy of the design.

Stratum k has probability p_k, and pays multipliers λ_k on its copy x_k. As long as Σ p_k λ_k = 0,

    optimum ≥ Σ p_k · min over x_k of (price · x_k + λ_k · x_k + the cost of routing k's mean state).

A subgradient is x_k − Σ p_j x_j, and a step along it keeps that sum at zero.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...network.states import Floats
from ..bounds.partition import partition
from ..bounds.relaxation import Relaxation, Relaxed
from ..context import SolveContext
from ..halt import Halt
from ..model.problem import Problem
from ..search.scheduler import in_threads


@dataclass(frozen=True)
class _Subproblem:
    """One stratum's problem, whose prices hold its multipliers."""

    weight: float
    problem: Problem

    def repriced(self, change: Floats) -> "_Subproblem":
        return _Subproblem(self.weight, replace(self.problem, price=self.problem.price + change))


def raise_lagrangian_bound(context: SolveContext) -> None:
    """Climbs by the paper's adaptive rule: a Polyak step to a value above the best bound, which shrinks on a stall."""
    settings = context.problem.settings
    start = _from_relaxation(context)
    if start is None:
        return
    copies, constant = start
    weights = np.array([copy.weight for copy in copies])
    scale = _multiplier_scale(context.problem)
    best, previous = -math.inf, math.inf
    stalled = 0
    shrunk = 1.0
    for iteration in range(settings.subgradient_steps):
        bounds, designs = zip(*in_threads(partial(_solve_subproblem, context), copies, context.pool), strict=True)
        value = float(weights @ bounds) + constant
        context.offer_bound(value)
        if context.is_over or not math.isfinite(value):
            return
        _try_plans(context, weights, designs)
        stalled = 0 if value > best else stalled + 1
        best = max(best, value)
        if stalled == settings.subgradient_patience:
            stalled = 0
            shrunk *= settings.subgradient_shrink
        subgradient = np.array(designs) - np.tensordot(weights, designs, 1)
        length = float(weights @ (subgradient**2 * scale).sum(axis=(1, 2)))
        has_converged = length <= 1e-12 * abs(best) or abs(value - previous) <= settings.subgradient_change * abs(value)
        if context.is_over or has_converged:
            return
        remaining = 1 - iteration / settings.subgradient_steps
        cost = min(context.state.incumbent.cost, best + abs(best))
        target = best + settings.subgradient_aim * remaining * (cost - best)
        steps = settings.subgradient_size * remaining * shrunk * (target - value) / length * scale * subgradient
        copies = [copy.repriced(step) for copy, step in zip(copies, steps, strict=True)]
        previous = value


def _from_relaxation(context: SolveContext) -> tuple[list[_Subproblem], float] | None:
    """Takes the first multipliers from the duals of one LP over all strata. Also returns the bound's constant term.

    The same duals weigh each stratum in the tail and price the recycling target, so a subproblem has neither.
    """
    problem, settings = context.problem, context.problem.settings
    count = max(min(settings.lagrangian_strata, settings.lagrangian_columns // problem.price.size), 2)
    strata = partition(replace(problem.years[-1], uncertainty=problem.uncertainty), count, settings)
    copies = [_Subproblem(stratum.weight, problem.assuming(stratum.uncertainty)) for stratum in strata]
    by_year = [
        [replace(partition(copy.problem.years[t], 1, settings)[0], weight=copy.weight) for copy in copies]
        for t in range(len(problem.years))
    ]
    every_lane = np.ones(len(problem.years) * len(problem.case.lanes), dtype=bool)
    relaxation = Relaxation(problem, by_year, folded=False, lanes=every_lane)
    relaxed = relaxation.bound(
        *relaxation.first.limits, math.inf, Halt(parent=context.halt), settings.subproblem_rounds
    )
    if not isinstance(relaxed, Relaxed):
        return None
    context.offer_bound(relaxed.bound)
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
        plain = _Subproblem(copy.weight, replace(copy.problem, years=tuple(years)))
        copies[k] = plain.repriced(worth[k] / copy.weight - worth.sum(axis=0))
    return copies, -float(np.dot(premiums, [year.most_unrecycled for year in problem.years]))


def _solve_subproblem(context: SolveContext, copy: _Subproblem) -> tuple[float, Floats]:
    """Returns the subproblem's proven bound, which is what counts, and its best design, which gives the direction.

    Sites are whole, and contracts may be fractions.
    """
    problem, settings = copy.problem, copy.problem.settings
    halt = Halt(parent=context.halt)
    if halt():
        return -math.inf, problem.lower
    relaxation = Relaxation(problem, [partition(year, 1, settings) for year in problem.years], folded=False)
    relaxed = relaxation.bound(*relaxation.first.limits, math.inf, halt, settings.subproblem_rounds)
    if not isinstance(relaxed, Relaxed):
        return -math.inf, problem.lower
    values = relaxation.lp.values
    if np.abs(relaxed.values - np.round(relaxed.values)).max() <= 1e-6:
        return relaxed.bound, relaxation.design(values)
    nodes, gap = settings.subproblem_nodes, settings.subproblem_gap
    found = relaxation.solve_whole(relaxation.first.integers, nodes, gap, math.inf, math.inf, halt)
    return max(relaxed.bound, found.bound), relaxation.design(values if found.values is None else found.values)


def _try_plans(context: SolveContext, weights: Floats, designs: Sequence[Floats]) -> None:
    """Tries the subproblems' plans on the real problem, those of the likeliest strata first."""
    for k in np.argsort(-weights, kind="stable"):
        if not context.is_over:
            context.search.try_plan(designs[k][:, context.problem.part.plan] > 0.5, context.halt)
            context.report()


def _multiplier_scale(problem: Problem) -> Floats:
    """Measures backup as a share of its limit, and moves a lane's multiplier in proportion to its small price."""
    part, most = problem.part, problem.upper
    typical = np.abs(problem.price) * most
    typical[:, part.of_sites] = typical[:, part.open].mean()
    return np.divide(typical, most**2, out=np.zeros(most.shape), where=most > 0)
