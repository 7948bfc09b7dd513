"""The expected routing cost of one facility plan, for any backup and contracts, with what small changes would save."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...network.failures import Scenarios
from ...network.states import Flags, Floats
from .. import highs
from ..halt import Halt
from .mean_flows import mean_flows
from .problem import Choice, Problem
from .uncertainty import certain
from .zone_options import ZoneOptions


@dataclass(frozen=True)
class Appraisal:
    choice: Choice
    cost: float
    """Fixed costs, and the mean routing cost over the states."""
    spread: float
    """The standard deviation of the routing cost."""
    lane_worth: Floats
    """A guide to how much routing cost each lane saves, or would save if it alone were added."""
    backup_worth: Floats
    """What a unit of backup saves at each site, at the margin."""


class Recourse:
    def __init__(self, problem: Problem, opened: Flags, states: Scenarios) -> None:
        self._problem, self._states = problem, states
        nothing = np.zeros(problem.sites)
        self._block = block = mean_flows(problem, certain(nothing), problem.lanes_between(opened), nothing > 0)
        self._room = problem.lane_capacity[block.lane]
        cargoes = np.bincount(block.passage, minlength=len(block.lane))
        self._shared = np.flatnonzero(cargoes > 1)  # the other lanes need only a bound on their column
        self._alone = np.flatnonzero(cargoes[block.passage] == 1).astype(np.int32)
        self._sites = np.unique(block.design_rows[:, 2 * problem.sites :].indices)
        self._zones = ZoneOptions(problem, block)
        self._solver = highs.load(
            block.cost * problem.cost_scale,
            np.zeros(len(block.cost)),
            np.full(len(block.cost), np.inf),
            sparse.vstack([block.rows, block.carried[self._shared]]),
            np.append(block.row_lower, np.full(len(self._shared), -np.inf)),
            np.append(block.row_upper, self._room[self._shared]),
        )
        highs.tune_for_resolves(self._solver)

    def costs(self, choice: Choice, halt: Halt) -> Floats | None:
        """The routing cost in each state. None if halted."""
        costs = [self._solver.getObjectiveValue() for _ in self._routed(choice, halt)]
        return np.array(costs) / self._problem.cost_scale if len(costs) == len(self._states) else None

    def appraise(self, choice: Choice, halt: Halt) -> Appraisal | None:
        """None if halted."""
        problem, block, solver, weights = self._problem, self._block, self._solver, self._states.weight
        costs, prices = np.zeros(len(weights)), np.zeros(solver.getNumRow())
        flows, reduced = np.zeros((2, len(weights), len(block.cost)))
        for state in self._routed(choice, halt):
            solution = solver.getSolution()
            costs[state], flows[state], reduced[state] = (
                solver.getObjectiveValue(),
                solution.col_value,
                solution.col_dual,
            )
            prices -= weights[state] * np.array(solution.row_dual)
        if halt():
            return None
        costs, reduced, prices = (scaled / problem.cost_scale for scaled in (costs, reduced, prices))

        per_unit = np.zeros(len(block.lane))
        per_unit[block.passage[self._alone]] = weights @ np.maximum(-reduced[:, self._alone], 0)
        per_unit[self._shared] = prices[len(block.row_upper) :]
        worth = np.zeros(len(problem.origin))
        # Past collection, a lane's flow is taken to cost a third as much again by the next best way.
        detour = block.carried @ ((weights @ flows) * block.cost) / 3
        worth[block.lane] = per_unit * self._room + detour
        worth[self._zones.lanes] = self._zones.worth(choice.contracted, weights, flows, reduced)
        backup_worth = np.zeros(problem.sites)
        backup_worth[self._sites] = prices[: len(self._sites)]
        mean = float(weights @ costs)
        spread = float(np.sqrt(weights @ (costs - mean) ** 2))
        return Appraisal(choice, problem.fixed_cost(choice) + mean, spread, worth, backup_worth)

    def _routed(self, choice: Choice, halt: Halt) -> Iterator[int]:
        """Yields the number of each state, with the solver at its optimum."""
        block = self._block
        room = self._room * choice.contracted[block.lane]
        self._solver.changeColsBounds(
            len(self._alone), self._alone, 0.0 * self._alone, room[block.passage[self._alone]]
        )
        self._limit_rows(len(block.row_upper), room[self._shared])
        capacities = (1 - self._states.down * ~choice.fortified) * self._problem.capacity + choice.backup
        for state, capacity in enumerate(capacities[:, self._sites]):
            if halt():
                return
            self._limit_rows(0, capacity)
            highs.solve_feasible(self._solver)
            yield state

    def _limit_rows(self, first: int, upper: Floats) -> None:
        rows = np.arange(first, first + len(upper), dtype=np.int32)
        self._solver.changeRowsBounds(len(upper), rows, np.full(len(upper), -np.inf), upper)
