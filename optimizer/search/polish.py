"""Local search over the lanes and backup of one year of one facility plan.

A model on averaged states sees little need for spare lanes, so its contracts cost far more in truth than it thinks.
Each step here tries a batch of the changes that look best, and keeps it only if routing the states confirms a saving.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...network.states import Flags, Floats
from .. import highs
from ..model.problem import Choice, Problem
from .recourse import Appraisal

_STEPS = 30


def polish(
    problem: Problem, appraise: Callable[[Choice], Appraisal | None], best: Appraisal, rival: float, negligible: float
) -> Appraisal:
    """It ends once a step promises a `negligible` sum, or the savings in sight could not bring the cost to `rival`."""
    contracts = problem.part.contracted
    price = problem.price[0, contracts]
    refused = ~problem.years[0].lanes_between(best.choice.open) | (problem.lower == problem.upper)[0, contracts]
    boldness = {"add": 1.0, "drop": 1.0, "backup": 0.1}
    yields = dict.fromkeys(boldness, 1.0)
    for step in range(_STEPS):
        choice = best.choice
        saving = (best.lane_worth - price) * np.where(choice.contracted, -1, 1) * ~refused
        moves = {
            "add": _lane_move(problem, choice, saving * ~choice.contracted, boldness["add"]),
            "drop": _lane_move(problem, choice, saving * choice.contracted, boldness["drop"]),
            "backup": _backup_move(problem, best, boldness["backup"]),
        }
        kind = max(moves, key=lambda kind: moves[kind][1] * yields[kind])
        candidate, promise = moves[kind]
        in_sight = np.maximum(saving, 0).sum() + moves["backup"][1]
        if promise * yields[kind] <= negligible or (step >= 3 and best.cost - in_sight > rival):
            break
        changed = candidate.contracted != choice.contracted
        if not problem.allows([candidate]):
            refused |= changed & problem.ruled[0, contracts]
            boldness[kind] /= 2
            continue
        if (tried := appraise(candidate)) is None:
            break
        yields[kind] = (yields[kind] + np.clip((best.cost - tried.cost) / promise, 0, 1)) / 2
        if tried.cost < best.cost:
            best = tried
            boldness[kind] = min(1.0, 1.5 * boldness[kind])
        else:
            boldness[kind] /= 2
            refused |= _misjudged(price, tried, changed, saving)
    return best


def _lane_move(problem: Problem, choice: Choice, saving: Floats, boldness: float) -> tuple[Choice, float]:
    """Toggles the best lane of each origin and leg, since lanes from one place stand in for each other."""
    ranked = np.argsort(-saving, kind="stable")[: np.count_nonzero(saving > 0)]
    _, first = np.unique(problem.years[0].outlet[ranked], return_index=True)
    batch = ranked[np.sort(first)[: int(np.ceil(boldness * len(first)))]]
    contracted = choice.contracted.copy()
    contracted[batch] ^= True
    return replace(choice, contracted=contracted), float(saving[batch].sum())


def _misjudged(price: Floats, tried: Appraisal, changed: Flags, saving: Floats) -> Flags:
    """Of a batch that failed, the changes that now look worth undoing; or, if none does, the most hopeful one."""
    regretted = changed & ((tried.lane_worth > price) != tried.choice.contracted)
    return regretted if regretted.any() else changed & (saving == saving[changed].max(initial=0))


def _backup_move(problem: Problem, best: Appraisal, boldness: float) -> tuple[Choice, float]:
    """Moves each site's backup by up to a share of its limit, as the rules allow, for the most gain at the margin."""
    choice, columns = best.choice, np.r_[problem.part.backup]
    least, most, gain = (
        problem.lower[0, columns],
        problem.upper[0, columns],
        best.backup_worth - problem.price[0, columns],
    )
    if not (least < most).any():
        return choice, 0.0
    rules = problem.rules.over(columns, choice.vector())
    reach = np.maximum(choice.backup - boldness * most, least), np.minimum(choice.backup + boldness * most, most)
    solver = highs.load(-gain * problem.cost_scale, *reach, rules.matrix, rules.lower, rules.upper)
    if highs.solve(solver) is not highs.Verdict.OPTIMAL:
        return choice, 0.0
    backup = np.clip(solver.getSolution().col_value, least, most)
    return replace(choice, backup=backup), float(gain @ (backup - choice.backup))
