"""A relaxation without flows: the first stage, and for each year a column that Benders cuts hold up.

It sees far more of the states than mean flows do, and far less of how sites stand in for each other. So it suits a
network with few sites whose cost turns on which of them fail together.
"""

from __future__ import annotations

import copy
import math

import numpy as np

from ...network.states import Floats, Ints
from .. import highs
from ..halt import Halt
from ..model.lp_builder import LPBuilder
from ..model.problem import Problem
from .cut_pool import CutPool
from .first_stage import FirstStage
from .relaxation import Relaxed
from .restricted_lp import RestrictedLP


class BendersMaster:
    """It minimises the design's price + Σ cost(t), subject to cuts cost(t) ≥ level + slopes · design(t)."""

    def __init__(self, problem: Problem, design: Floats, tolerance: float, halt: Halt) -> None:
        """It starts with cuts at `design`, which has a row for each year. It heeds no sum under `tolerance`."""
        self.first, self._scale, self._tolerance = FirstStage(problem), problem.cost_scale, tolerance
        self._settings = problem.settings
        self._cut_scale = problem.cost_scale / problem.money_unit
        self._pools = [CutPool(problem, t) for t in range(len(problem.years))]
        builder = self.first.builder(problem.cost_scale)
        self._costs = builder.add_columns(np.full(len(problem.years), problem.money_unit), -np.inf, np.inf)
        self.lp = RestrictedLP(builder, np.zeros(0, dtype=bool))
        self._visits = 0
        for _ in range(self._settings.first_tangent_passes):
            if self._learn(design, halt) < tolerance:
                break
        self._cut(design, np.full(len(design), -np.inf), halt)

    def copy(self) -> BendersMaster:
        """Another with the same cuts, tangents and basis, which can be solved in another thread."""
        other = copy.copy(self)
        other.lp, other._pools = self.lp.copy(), [pool.copy() for pool in self._pools]
        return other

    def bound(
        self, lower: Ints, upper: Ints, cutoff: float, halt: Halt, rounds: int, until: float = math.inf
    ) -> Relaxed | highs.Verdict:
        """As `Relaxation.bound`. While the optimum is a plan, rounds are not counted, and more routings are pooled."""
        lp, integers, learnt = self.lp, self.first.integers, False
        self._visits += 1
        if self._visits % self._settings.benders_purge_every == 0:
            lp.drop_unneeded(lp.held)
        lp.limit(integers, lower.astype(float), upper.astype(float))
        for round_ in range(max(rounds, self._settings.benders_plan_rounds) + 1):
            if (verdict := lp.solve(halt)) is not highs.Verdict.OPTIMAL:
                return verdict
            values, bound = lp.values, lp.objective / self._scale
            found = Relaxed(bound, values[integers], lp.reduced[integers] / self._scale)
            is_plan = np.allclose(found.values, found.values.round(), 0, 1e-6)
            if bound >= cutoff or halt() or halt.spent > until or (round_ >= rounds and not is_plan):
                break
            design, costs = values[self.first.design], values[self._costs] / self._cut_scale
            if self._cut(design, costs, halt):
                continue
            if learnt or not (is_plan or (self._visits - 1) % self._settings.tangents_every == 0):
                break
            learnt = self._learn(design, halt) < self._tolerance or not is_plan
            if not self._cut(design, costs, halt):
                break
        return found

    def _learn(self, design: Floats, halt: Halt) -> float:
        """Adds tangents at that design to each year's pool, and estimates by how much they raise its cost."""
        return sum(pool.learn(row, halt) for pool, row in zip(self._pools, design, strict=True))

    def _cut(self, design: Floats, costs: Floats, halt: Halt) -> bool:
        """Adds each year's cut at that design if it lies above the year's `costs`, and says whether any did."""
        cuts = LPBuilder()
        for t, pool in enumerate(self._pools):
            slopes, level = pool.cut(design[t], halt)
            if level + slopes @ design[t] > costs[t] + self._tolerance / len(design):
                row = cuts.add_rows([-np.inf], -level * self._cut_scale)
                cuts.put(row, [*self.first.design[t], self._costs[t]], [*slopes * self._cut_scale, -1])
        return self.lp.cut(cuts)
