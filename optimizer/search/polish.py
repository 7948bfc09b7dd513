"""Local search over the lanes and backup of one facility plan.

A model on averaged states sees little need for spare lanes, so its contracts cost far more in truth than it thinks.
Each step here tries a batch of the changes that look best, and keeps it only if routing the states confirms a saving.
"""

from dataclasses import replace

import numpy as np

from ...network.states import Flags, Floats
from ..halt import Halt
from .problem import Choice, Problem
from .recourse import Appraisal, Recourse

_NEGLIGIBLE = 2e-6


def polish(problem: Problem, recourse: Recourse, best: Appraisal, steps: int, rival: float, halt: Halt) -> Appraisal:
    """At most `steps` appraisals. It gives up once the savings in sight could not bring the cost down to `rival`."""
    usable = problem.lanes_between(best.choice.open)
    refused = np.zeros(len(usable), dtype=bool)
    boldness = {"add": 1.0, "drop": 1.0, "backup": 0.1}
    yields = dict.fromkeys(boldness, 1.0)
    for step in range(steps):
        choice = best.choice
        saving = (best.lane_worth - problem.contract_price) * np.where(choice.contracted, -1, 1) * (usable & ~refused)
        moves = {
            "add": _lane_move(problem, choice, saving * ~choice.contracted, boldness["add"]),
            "drop": _lane_move(problem, choice, saving * choice.contracted, boldness["drop"]),
            "backup": _backup_move(problem, best, boldness["backup"]),
        }
        kind = max(moves, key=lambda kind: moves[kind][1] * yields[kind])
        candidate, promise = moves[kind]
        in_sight = np.maximum(saving, 0).sum() + moves["backup"][1]
        if promise * yields[kind] <= _NEGLIGIBLE * abs(best.cost) or (step >= 3 and best.cost - in_sight > rival):
            break
        tried = recourse.appraise(candidate, halt)
        if tried is None:
            break
        changed = candidate.contracted != choice.contracted
        yields[kind] = (yields[kind] + np.clip((best.cost - tried.cost) / promise, 0, 1)) / 2
        if tried.cost < best.cost:
            best = tried
            boldness[kind] = min(1.0, 1.5 * boldness[kind])
        else:
            boldness[kind] /= 2
            refused |= _misjudged(problem, tried, changed, saving)
    return best


def _lane_move(problem: Problem, choice: Choice, saving: Floats, boldness: float) -> tuple[Choice, float]:
    """Toggles the best lane of each origin and leg, since lanes from one place stand in for each other."""
    ranked = np.argsort(-saving, kind="stable")[: np.count_nonzero(saving > 0)]
    _, first = np.unique(3 * problem.origin[ranked] + problem.tier[problem.destination[ranked]], return_index=True)
    batch = ranked[np.sort(first)[: int(np.ceil(boldness * len(first)))]]
    contracted = choice.contracted.copy()
    contracted[batch] ^= True
    return replace(choice, contracted=contracted), float(saving[batch].sum())


def _misjudged(problem: Problem, tried: Appraisal, changed: Flags, saving: Floats) -> Flags:
    """Of a batch that failed, the changes that now look worth undoing; or, if none does, the most hopeful one."""
    regretted = changed & ((tried.lane_worth > problem.contract_price) != tried.choice.contracted)
    return regretted if regretted.any() else changed & (saving == saving[changed].max(initial=0))


def _backup_move(problem: Problem, best: Appraisal, boldness: float) -> tuple[Choice, float]:
    """Moves each site's backup by up to a share of its limit, giving the budget to the best returns first."""
    n, choice = problem.sites, best.choice
    most, spending = problem.most_backup * choice.open, problem.spending[2 * n : 3 * n]
    gain = best.backup_worth - problem.price[2 * n : 3 * n]
    backup = np.maximum(choice.backup - boldness * most, 0)
    left = problem.budget - problem.spending[n : 2 * n] @ choice.fortified - spending @ backup
    for s in sorted(np.flatnonzero(gain > 0), key=lambda s: spending[s] / gain[s]):
        more = min(choice.backup[s] + boldness * most[s], most[s]) - backup[s]
        more = min(more, max(left, 0) / spending[s]) if spending[s] > 0 else more
        backup[s] += more
        left -= more * spending[s]
    backup = problem.affordable_backup(choice.fortified, backup)
    return replace(choice, backup=backup), float(gain @ (backup - choice.backup))
