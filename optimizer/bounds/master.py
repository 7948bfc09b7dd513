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
from ..model.draft import Draft
from ..model.problem import Problem
from .first_stage import FirstStage
from .programme import Programme
from .relaxation import Relaxed
from .tangents import Tangents

_VISITS_BETWEEN_PURGES = 200
_MOST_ROUNDS = 25


class Master:
    def __init__(self, problem: Problem, design: Floats, tolerance: float, halt: Halt) -> None:
        """It starts with cuts at `design`, which has a row for each year. It heeds no sum under `tolerance`."""
        self.first, self._scale, self._tolerance = FirstStage(problem), problem.cost_scale, tolerance
        self._cut_scale = problem.cost_scale / problem.money_unit
        self._tangents = [Tangents(problem, t) for t in range(len(problem.years))]
        draft = self.first.draft(problem.cost_scale)
        self._costs = draft.add_columns(np.full(len(problem.years), problem.money_unit), -np.inf, np.inf)
        self.programme = Programme(draft, np.zeros(0, dtype=bool))
        self._visits = 0
        for _ in range(10):
            if self._learn(design, halt) < tolerance:
                break
        self._cut(design, np.full(len(design), -np.inf), halt)

    def twin(self) -> Master:
        twin = copy.copy(self)
        twin.programme, twin._tangents = self.programme.twin(), [tangents.twin() for tangents in self._tangents]
        return twin

    def bound(
        self, lower: Ints, upper: Ints, enough: float, halt: Halt, rounds: int, until: float = math.inf
    ) -> Relaxed | highs.Verdict:
        """As `Relaxation.bound`. While the optimum is a plan, rounds are not counted, and more routings are pooled."""
        programme, integers, learnt = self.programme, self.first.integers, False
        self._visits += 1
        if self._visits % _VISITS_BETWEEN_PURGES == 0:
            programme.drop_unneeded(programme.held)
        programme.limit(integers, lower.astype(float), upper.astype(float))
        for round_ in range(max(rounds, _MOST_ROUNDS) + 1):
            if (verdict := programme.solve(halt)) is not highs.Verdict.OPTIMAL:
                return verdict
            values, bound = programme.values, programme.objective / self._scale
            found = Relaxed(bound, values[integers], programme.reduced[integers] / self._scale)
            is_plan = np.allclose(found.values, found.values.round(), 0, 1e-6)
            if bound >= enough or halt() or halt.spent > until or (round_ >= rounds and not is_plan):
                break
            design, costs = values[self.first.design], values[self._costs] / self._cut_scale
            if self._cut(design, costs, halt):
                continue
            if learnt or not (is_plan or self._visits % 8 == 1):
                break
            learnt = self._learn(design, halt) < self._tolerance or not is_plan
            if not self._cut(design, costs, halt):
                break
        return found

    def _learn(self, design: Floats, halt: Halt) -> float:
        return sum(tangents.learn(row, halt) for tangents, row in zip(self._tangents, design, strict=True))

    def _cut(self, design: Floats, costs: Floats, halt: Halt) -> bool:
        cuts = Draft()
        for t, tangents in enumerate(self._tangents):
            slopes, level = tangents.cut(design[t], halt)
            if level + slopes @ design[t] > costs[t] + self._tolerance / len(design):
                row = cuts.add_rows([-np.inf], -level * self._cut_scale)
                cuts.put(row, [*self.first.design[t], self._costs[t]], [*slopes * self._cut_scale, -1])
        return self.programme.cut(cuts)
