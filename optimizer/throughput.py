"""Throughput cuts: in each state, batteries collected ≤ min(supply, each tier's surviving capacity).

Pick any one term of that minimum in each state and take expectations: the result is linear in the design and holds
for every design. Picking the least term at a given design makes it tight there.
"""

import numpy as np

from .matrices import Floats
from .problem import Problem
from .uncertainty import Tier, Uncertainty


def throughput_cut(problem: Problem, uncertainty: Uncertainty, design: Floats) -> tuple[Floats, float]:
    """Slopes over (open, fortified, backup) and a level: slopes · design + expected unrecycled ≥ level."""
    opened, fortified, backup = design.reshape(3, -1)
    full = problem.capacity * opened + backup
    loss = problem.capacity * np.maximum(opened - fortified, 0.0)
    used = [(np.flatnonzero(problem.tier == t), load) for t, load in enumerate(problem.load_per_battery) if load > 0]
    tiers = [Tier(sites, full[sites].sum() / load, loss[sites] / load) for sites, load in used]
    supply = float(problem.supply.sum())
    slopes, level = np.zeros((3, problem.sites)), 0.0
    for (sites, load), (chance, and_down) in zip(used, uncertainty.bottlenecks(tiers, supply), strict=True):
        capacity = problem.capacity[sites] / load
        slopes[0, sites] = (chance - and_down) * capacity
        slopes[1, sites] = and_down * capacity
        slopes[2, sites] = chance / load
        level += chance * supply
    return slopes.ravel(), level
