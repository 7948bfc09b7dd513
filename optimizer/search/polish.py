"""Polishing: a descent over the lanes and backup of one year of one facility plan.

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


def polish(
    problem: Problem,
    appraise: Callable[[Choice], Appraisal | None],
    best: Appraisal,
    to_beat: float,
    least_saving: float,
) -> Appraisal:
    """Improves on `best` by three kinds of move: adding lanes, dropping lanes, and changing backup.

    The duals say what each move promises to save, and that is scaled by how much of its promises the kind has realised.
    The largest is tried, and the kind's step grows if it succeeds and shrinks if not. The search ends when no move
    promises more than `least_saving`, or when all the savings in sight could not bring the cost down to `to_beat`.
    """
    settings = problem.settings
    contracts = problem.part.contracted
    price = problem.price[0, contracts]
    refused = ~problem.years[0].lanes_between(best.choice.open) | (problem.lower == problem.upper)[0, contracts]
    size = {"add": 1.0, "drop": 1.0, "backup": settings.first_backup_step}
    realised = dict.fromkeys(size, 1.0)
    for step in range(settings.polish_steps):
        choice = best.choice
        saving = (best.lane_worth - price) * np.where(choice.contracted, -1, 1) * ~refused
        moves = {
            "add": _lane_move(problem, choice, saving * ~choice.contracted, size["add"]),
            "drop": _lane_move(problem, choice, saving * choice.contracted, size["drop"]),
            "backup": _backup_move(problem, best, size["backup"]),
        }
        kind = max(moves, key=lambda kind: moves[kind][1] * realised[kind])
        candidate, promise = moves[kind]
        in_sight = np.maximum(saving, 0).sum() + moves["backup"][1]
        is_hopeless = step >= settings.polish_patience and best.cost - in_sight > to_beat
        if promise * realised[kind] <= least_saving or is_hopeless:
            break
        changed = candidate.contracted != choice.contracted
        if not problem.allows([candidate]):
            refused |= changed & problem.ruled[0, contracts]
            size[kind] *= settings.step_shrink
            continue
        if (tried := appraise(candidate)) is None:
            break
        realised[kind] = (realised[kind] + np.clip((best.cost - tried.cost) / promise, 0, 1)) / 2
        if tried.cost < best.cost:
            best = tried
            size[kind] = min(1.0, settings.step_growth * size[kind])
        else:
            size[kind] *= settings.step_shrink
            refused |= _misjudged(price, tried, changed, saving)
    return best


def _lane_move(problem: Problem, choice: Choice, saving: Floats, size: float) -> tuple[Choice, float]:
    """Toggles a lane at the share `size` of the outlets. It takes one each, as their lanes are substitutes."""
    ranked = np.argsort(-saving, kind="stable")[: np.count_nonzero(saving > 0)]
    _, first = np.unique(problem.years[0].outlet[ranked], return_index=True)
    batch = ranked[np.sort(first)[: int(np.ceil(size * len(first)))]]
    contracted = choice.contracted.copy()
    contracted[batch] ^= True
    return replace(choice, contracted=contracted), float(saving[batch].sum())


def _misjudged(price: Floats, tried: Appraisal, changed: Flags, saving: Floats) -> Flags:
    """Blames a failed batch on the changes that now look worth undoing or, if none does, on the most hopeful one."""
    regretted = changed & ((tried.lane_worth > price) != tried.choice.contracted)
    return regretted if regretted.any() else changed & (saving == saving[changed].max(initial=0))


def _backup_move(problem: Problem, best: Appraisal, size: float) -> tuple[Choice, float]:
    """Moves each site's backup by up to a share of its limit, as the rules allow, for the most gain at the margin."""
    choice = best.choice
    columns = np.r_[problem.part.backup]
    least, most = problem.lower[0, columns], problem.upper[0, columns]
    gain = best.backup_worth - problem.price[0, columns]
    if not (least < most).any():
        return choice, 0.0
    rules = problem.rules.over(columns, choice.vector())
    reach = np.maximum(choice.backup - size * most, least), np.minimum(choice.backup + size * most, most)
    solver = highs.load(-gain * problem.cost_scale, *reach, rules.matrix, rules.lower, rules.upper)
    if highs.solve(solver) is not highs.Verdict.OPTIMAL:
        return choice, 0.0
    backup = np.clip(solver.getSolution().col_value, least, most)
    return replace(choice, backup=backup), float(gain @ (backup - choice.backup))
