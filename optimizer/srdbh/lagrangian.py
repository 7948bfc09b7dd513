"""The Lagrangian bound: each cell of a partition gets its own design, and their disagreement is priced."""

from functools import partial

import numpy as np

from ...network.states import Floats
from ..attempt import Attempt
from ..search.engine import Search
from ..search.partition import partition
from ..search.problem import Problem
from ..search.slots import in_threads
from ..search.uncertainty import certain

_CELLS = 8
_ROUNDS = 60
_FIRST_STEP = 1.0
"""The paper's α. It and the inflation fall linearly over the rounds."""
_FIRST_INFLATION = 0.5
"""The step aims above the best bound so far by this share of the gap, which gives the paper's ε."""
_SHRINK = 0.5
"""The paper's ζ."""
_PATIENCE = 3
_SMALL_CHANGE = 1e-6
_SUBPROBLEM_SECONDS = 2.0


def raise_lagrangian_bound(attempt: Attempt) -> None:
    """Climbs by the adaptive subgradient rule. The multipliers' weighted sum stays zero, so each round is a bound."""
    problem = attempt.problem
    cells = partition(attempt.failures, problem.influence, _CELLS)
    weights = np.array([weight for weight, _ in cells])
    scale = _multiplier_scale(problem)
    multipliers = np.zeros((len(cells), len(problem.price)))
    best, previous, stalled, shrunk = -np.inf, np.inf, 0, 1.0
    for round_ in range(_ROUNDS):
        subproblems = [
            (problem.with_price(problem.price + m), c.mean) for m, (_, c) in zip(multipliers, cells, strict=True)
        ]
        bounds, copies = zip(*in_threads(partial(_solve_cell, attempt), subproblems, attempt.pool), strict=True)
        value = float(weights @ bounds)
        attempt.offer_bound(value)
        best, stalled = (value, 0) if value > best else (best, stalled + 1)
        if stalled == _PATIENCE:
            stalled, shrunk = 0, shrunk * _SHRINK
        disagreement = np.array(copies) - weights @ np.array(copies)
        length = float(weights @ (disagreement**2 @ scale))
        if attempt.is_over or length <= 1e-12 * abs(best) or abs(value - previous) <= _SMALL_CHANGE * abs(value):
            return
        remaining = 1 - round_ / _ROUNDS
        target = best + _FIRST_INFLATION * remaining * (attempt.search.incumbent.cost - best)
        multipliers += _FIRST_STEP * remaining * shrunk * (target - value) / length * scale * disagreement
        previous = value


def _solve_cell(attempt: Attempt, subproblem: tuple[Problem, Floats]) -> tuple[float, Floats]:
    """The cell's proven bound, which is what counts, and its best design, which only gives the direction."""
    problem, mean_state = subproblem
    search = Search(problem, certain(mean_state), min(max(attempt.gap, 1e-4), 0.002))
    search.run(attempt.halt, effort=_SUBPROBLEM_SECONDS)
    return search.bound, search.incumbent.choice.vector()


def _multiplier_scale(problem: Problem) -> Floats:
    """Measures backup as a share of its limit, and moves a lane's multiplier in proportion to its small price."""
    n, most = problem.sites, problem.most
    typical = problem.price * most
    typical[: 3 * n] = typical[:n].mean()
    return np.divide(typical, most**2, out=np.zeros(len(most)), where=most > 0)
