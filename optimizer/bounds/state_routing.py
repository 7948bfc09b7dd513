"""One year's routing over given lanes, as a linear programme that is kept warm from one state to the next."""

from __future__ import annotations

import copy

import numpy as np
from scipy import sparse

from ...network.states import Flags, Floats, States
from ...network.statistics import tail_weights
from ...network.uncertainty import Uncertainty
from .. import highs
from ..halt import Halt
from ..model.year import Year
from .mean_flows import mean_flows
from .partition import Stratum


class StateRouting:
    """Its lanes, columns and rows are those of `block`. `toll` is charged on each unit that a lane carries."""

    def __init__(self, year: Year, lanes: Flags, cost_scale: float, toll: Floats | None = None) -> None:
        nowhere, classes = np.zeros(year.sites, dtype=bool), year.uncertainty.base.lane_class
        calm = Uncertainty.listed(States.calm(year.sites, len(year.zone_supply), classes))
        self.block = block = mean_flows(year, Stratum(1.0, calm, np.zeros(0)), lanes, nowhere, nowhere)
        self.cost: Floats = block.cost if toll is None else block.cost + toll[block.lane] @ block.carried
        cargoes, self._scale = np.bincount(block.passage, minlength=len(block.lane)), cost_scale
        self._shared = np.flatnonzero(cargoes > 1)  # the other lanes need only a bound on their column
        self._alone = np.flatnonzero(cargoes[block.passage] == 1).astype(np.int32)
        self.solver = highs.load(
            self.cost * cost_scale,
            np.zeros(len(block.cost)),
            np.full(len(block.cost), np.inf),
            sparse.vstack([block.rows, block.carried[self._shared]]),
            np.append(block.row_lower, np.full(len(self._shared), -np.inf)),
            np.append(block.row_upper, np.zeros(len(self._shared))),
        )
        highs.tune_for_resolves(self.solver)

    def twin(self) -> StateRouting:
        twin = copy.copy(self)
        twin.solver = highs.twin(self.solver)
        return twin

    def raise_penalties(self, premium: float) -> None:
        left = np.arange(len(self.block.passage), len(self.cost), dtype=np.int32)
        self.solver.changeColsCost(len(left), left, (self.cost[left] + premium) * self._scale)

    def limit_lanes(self, room: Floats) -> None:
        alone, shared = self._alone, self._shared
        self.solver.changeColsBounds(len(alone), alone, 0.0 * alone, room[self.block.passage[alone]])
        rows = np.arange(len(shared), dtype=np.int32) + len(self.block.row_upper)
        self.solver.changeRowsBounds(len(rows), rows, np.full(len(rows), -np.inf), room[shared])

    def route(self, capacity: Floats, supply: Floats, halt: Halt) -> float:
        """The least cost, given each site's capacity and each zone's supply by chemistry."""
        upper = np.append(capacity[self.block.loaded], supply)
        lower = np.append(np.full(len(self.block.loaded), -np.inf), supply)
        self.solver.changeRowsBounds(len(upper), np.arange(len(upper), dtype=np.int32), lower, upper)
        highs.solve_feasible(self.solver, halt)
        return float(self.solver.getObjectiveValue() / self._scale)

    def prices(self) -> Floats:
        """Of the block's rows, in the last routing."""
        return np.array(self.solver.getSolution().row_dual[: len(self.block.row_upper)]) / self._scale


def objective_weights(year: Year, costs: Floats, weight: Floats) -> Floats:
    """The weight of each state's cost in the year's objective, which mixes the mean with the tail."""
    share = year.risk_weight
    return (1 - share) * weight + share * tail_weights(costs, weight, year.tail) if share else weight
