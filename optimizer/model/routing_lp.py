"""The routing of one state as a linear programme in HiGHS, kept warm from one state to the next."""

import copy
from typing import Self

import numpy as np
from highspy import HighsBasis
from numpy.typing import ArrayLike
from scipy import sparse

from ...network.states import Floats
from .. import highs
from ..halt import Halt
from .matrices import RoutingMatrices


class RoutingLP:
    """It minimises `prices` · columns, over the columns and rows of `matrices`.

    HiGHS counts amounts in units of `lot`, and sees the prices times `cost_scale`. A lane's capacity is an upper limit
    on each of its flows, and has a row only if there are several of those, which keeps the programme small.
    """

    def __init__(self, matrices: RoutingMatrices, prices: Floats, cost_scale: float, lot: float = 1.0) -> None:
        self.matrices = matrices
        self.prices = prices
        self._cost_scale = cost_scale
        self._lot = lot
        self._shared = np.flatnonzero(np.diff(matrices.carried.indptr) > 1)
        families = matrices.supply, matrices.load, matrices.carried[self._shared], matrices.balance
        ends = np.cumsum([family.shape[0] for family in families])
        self.supply_rows, self.load_rows, self._lane_rows, self._balance_rows = np.split(
            np.arange(ends[-1], dtype=np.int32), ends[:-1]
        )
        self._rows = sparse.csr_array(sparse.vstack(families))
        self._row_lower = np.zeros(ends[-1])
        self._row_lower[self.load_rows] = self._row_lower[self._lane_rows] = -np.inf
        self._row_lower[self._balance_rows] = matrices.balance_lower
        limits = np.zeros(len(prices)), np.full(len(prices), np.inf)
        self._solver = highs.load(prices * cost_scale, *limits, self._rows, self._row_lower, np.zeros(ends[-1]))
        self._row_upper = np.full(ends[-2], np.nan)
        self._lane_capacity = np.full(matrices.carried.shape[0], np.inf)
        self._tune()

    def _tune(self) -> None:
        highs.tune_for_resolves(self._solver)

    def copy(self) -> Self:
        """Another with the same basis, which can be solved in another thread."""
        other = copy.copy(self)
        other._solver = highs.copy_of(self._solver)
        return other

    def set_prices(self, prices: Floats) -> None:
        """Changes what is minimised."""
        self.prices = prices
        self._solver.changeColsCost(len(prices), np.arange(len(prices), dtype=np.int32), prices * self._cost_scale)

    def solve(self, capacity: ArrayLike, supply: ArrayLike, lane_capacity: Floats, halt: Halt | None = None) -> float:
        """The least that routing can cost at `prices`. Only the limits that have changed are passed to HiGHS."""
        upper = np.concatenate([supply, capacity, lane_capacity[self._shared]]) / self._lot
        rows = np.flatnonzero(upper != self._row_upper).astype(np.int32)
        lower = np.where(rows < len(self.supply_rows), upper[rows], -np.inf)
        self._solver.changeRowsBounds(len(rows), rows, lower, upper[rows])
        if (changed := lane_capacity != self._lane_capacity).any():
            columns = np.flatnonzero(changed[self.matrices.flow_lane]).astype(np.int32)
            most = lane_capacity[self.matrices.flow_lane[columns]] / self._lot
            self._solver.changeColsBounds(len(columns), columns, np.zeros(len(columns)), most)
        self._row_upper, self._lane_capacity = upper, lane_capacity
        highs.solve_feasible(self._solver, halt)
        return float(self._solver.getObjectiveValue() * self._lot / self._cost_scale)

    def columns(self) -> Floats:
        """Those of the last solve: each flow, then what is left unrecycled of each supply."""
        return self._lot * np.maximum(self._solver.getSolution().col_value[: len(self.prices)], 0.0)

    def duals(self) -> Floats:
        """The price of each row in the last solve. That of a row with only an upper limit is never positive."""
        rows = len(self._row_lower)
        duals = np.array(self._solver.getSolution().row_dual[:rows] or np.zeros(rows)) / self._cost_scale
        return np.where(np.isinf(self._row_lower), np.minimum(duals, 0.0), duals)

    def reduced_costs(self, duals: Floats) -> Floats:
        """Each column's price less the `duals` of its rows, as if lanes had no capacity. `duals` may have many rows."""
        without_lanes = duals.copy()
        without_lanes[..., self._lane_rows] = 0.0
        return self.prices - without_lanes @ self._rows

    def shadow_prices(self) -> tuple[Floats, Floats, Floats]:
        """What one more unit of each site's capacity, of each supply and of each lane's capacity would add."""
        duals, flow_lane = self.duals(), self.matrices.flow_lane
        at_limit = np.minimum(self._solver.getSolution().col_dual[: len(flow_lane)], 0.0) / self._cost_scale
        lanes = np.bincount(flow_lane, at_limit, len(self._lane_capacity)).astype(float)
        lanes[self._shared] += duals[self._lane_rows]
        return duals[self.load_rows], duals[self.supply_rows], lanes

    def basis(self) -> HighsBasis | None:
        """That of the last solve, if there was one."""
        basis = self._solver.getBasis()
        return basis if basis.valid else None

    def start_from(self, basis: HighsBasis | None) -> None:
        """The next solve starts from that basis. Without one, it starts from the last."""
        if basis:
            self._solver.setBasis(basis)
