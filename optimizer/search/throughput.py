"""Throughput cuts: in each state, batteries collected ≤ min(supply, each tier's surviving capacity).

Pick any one term of that minimum in each state and take expectations: the result is linear in the design and holds
for every design. Picking the least term at a given design makes it tight there.
"""

import highspy
import numpy as np

from ...network.states import Floats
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


def add_throughput_cut(
    solver: highspy.Highs, problem: Problem, uncertainty: Uncertainty, values: Floats, end: int, least_cost: float
) -> bool:
    """Cuts off `values` if they understate penalties by `least_cost`. The unrecycled columns stop at `end`."""
    if not uncertainty.varying.any():
        return False
    design, unrecycled = np.arange(3 * problem.sites), np.arange(end - len(problem.supply), end)
    slopes, level = throughput_cut(problem, uncertainty, values[design])
    short = level - slopes @ values[design] - values[unrecycled].sum()
    if short <= 1e-6 or short * problem.case.settings.penalty <= least_cost:
        return False
    # HiGHS ignores tiny coefficients, which would make the cut too strong, so their share comes off its level.
    tiny = slopes < 1e-8
    level -= float(slopes[tiny] @ problem.most[design][tiny])
    columns = np.append(design[~tiny], unrecycled)
    solver.addRow(level, np.inf, len(columns), columns, np.append(slopes[~tiny], np.ones(len(unrecycled))))
    return True
