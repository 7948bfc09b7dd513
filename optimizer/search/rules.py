"""Turning a solver's values into choices that keep the model's rules on the design."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...network.states import Floats
from .. import highs
from ..halt import Halt
from ..model.problem import Choice, Problem


def allowed_near(problem: Problem, values: Floats) -> tuple[Choice, ...]:
    """Rounds a solver's nearly whole values to a choice for each year, or to none if the rules forbid that."""
    vectors = np.clip(values[: problem.price.size].reshape(problem.price.shape), problem.lower, problem.upper)
    return pulled_inside(problem, [Choice.near(vector, problem.part) for vector in vectors])


def pulled_inside(problem: Problem, choices: Sequence[Choice]) -> tuple[Choice, ...]:
    """Scales the backup by no more than a rounding error, so that the rules hold. Returns no choices if that fails."""
    for factor in (1.0, 1 - 1e-9, 1 - 1e-7, 1 + 1e-7, 1 - 1e-5):
        pulled = problem.within_limits([replace(it, backup=it.backup * it.open * factor) for it in choices])
        if problem.allows(pulled):
            return pulled
    return ()


def rounded_up(problem: Problem, vector: Floats, halt: Halt) -> Choice | None:
    """Contracts every lane that one year's vector uses. If the rules forbid that, a MILP finds a choice near it."""
    whole = problem.whole[0]
    wish = np.where(whole, 1e-3 - vector, np.where(vector > 0, -1e-3, 1e-3) / np.maximum(problem.upper[0], 1e-9))
    found = allowed_near(problem, np.where(whole, vector > 1e-6, vector)) or cheapest_allowed(problem, wish, halt)
    return found[0] if found else None


def cheapest_allowed(problem: Problem, cost: Floats, halt: Halt) -> tuple[Choice, ...]:
    """Roughly minimises `cost`, laid out as the price, within the rules. Returns no choices if it finds none."""
    values = _solve_rules(problem, cost, halt).values
    return () if values is None else allowed_near(problem, values)


def allows_none(problem: Problem) -> bool:
    """Whether the rules are proven to allow no design."""
    return _solve_rules(problem, 0 * problem.price, Halt()).bound == np.inf


def _solve_rules(problem: Problem, cost: Floats, halt: Halt) -> highs.MipResult:
    if (problem.lower > problem.upper).any():
        return highs.MipResult(np.inf, np.inf, None, finished=True)
    rules = problem.rules
    whole = np.flatnonzero(problem.whole).astype(np.int32)
    solver = highs.load(
        cost.ravel(), problem.lower.ravel(), problem.upper.ravel(), rules.matrix, rules.lower, rules.upper
    )
    return highs.solve_mip(solver, whole, problem.settings.rules_mip_gap, halt)
