"""The routing LP of a built network, kept warm for many states."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from highspy import HighsBasis
from numpy.typing import ArrayLike
from scipy import sparse

from ...network.case import Case
from ...network.premium import NO_PREMIUM, Premium
from ...network.states import Floats
from .. import highs
from ..model.matrices import compile_routing
from ..model.units import cost_scale, lot_size

_DEVEX = 1
"""The pricing rule whose weights cost nothing to start afresh."""


@dataclass(frozen=True)
class Routing:
    cost: float
    """Of the flows, net of revenue, and of the penalties. It never includes a premium."""
    flow: Floats
    """One amount for each of `Router.matrices.flows`."""
    unrecycled: Floats
    """One amount for each entry of `Case.zone_supply`."""

    @property
    def columns(self) -> Floats:
        """Both, as the columns of `Router.matrices`."""
        return np.concatenate([self.flow, self.unrecycled])


class Router:
    """Routes over every facility and lane of `network`, which is usually `built_network(case, design)`.

    It chooses the flows for which the cost plus the charge of the `premium` is least.
    """

    def __init__(self, network: Case, premium: Premium = NO_PREMIUM) -> None:
        self.matrices = m = compile_routing(network)
        self.premium = premium
        self.prices = m.cost + premium.base * (np.arange(len(m.cost)) >= len(m.flows))
        self._supply = np.array(list(network.zone_supply.values()))
        self._supplied = m.supply.sum(axis=0)
        self._lane_capacity = np.array([lane.capacity for lane in network.lanes])
        # A lane's capacity bounds each of its flows, and needs a row only if it has several: a far smaller LP.
        self._lane_of = np.array([flow.lane for flow in m.flows], dtype=int)
        self._shared = np.flatnonzero(np.diff(m.carried.indptr) > 1)
        rows = sparse.vstack([m.supply, m.load, m.carried[self._shared], m.balance])
        zeros, columns = np.zeros(rows.shape[0]), len(m.cost)
        lower = np.append(np.zeros(len(zeros) - len(m.balance_lower)), m.balance_lower)
        self._lot, self._cost_scale = lot_size(network), cost_scale(self.prices)
        self._solver = highs.load(
            self.prices * self._cost_scale, np.zeros(columns), np.full(columns, np.inf), rows, lower, zeros
        )
        self._balance_rows = np.arange(rows.shape[0] - m.balance.shape[0], rows.shape[0], dtype=np.int32)
        self._quota_row = self._add_quota() if premium.bonus else None
        self._solver.setOptionValue("primal_feasibility_tolerance", 1e-9)
        self._solver.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        self._rooms = np.full(len(self._supply) + m.load.shape[0] + len(self._shared), np.nan)
        self._lanes = np.full(len(network.lanes), np.inf)
        self.work = 0.0
        """A count of the effort so far, which is the same on any machine. A unit takes about a second."""
        self._start: HighsBasis | None = None

    def _add_quota(self) -> int:
        """Adds the row collected + shortfall ≥ quota, with the bonus as the shortfall's cost, and gives its number."""
        flows, solver = len(self.matrices.flows), self._solver
        solver.addCol(self.premium.bonus * self._cost_scale, 0, np.inf, 0, [], [])
        columns = np.append(self.matrices.supply[:, :flows].indices, len(self.prices)).astype(np.int32)
        solver.addRow(self.premium.quota / self._lot, np.inf, len(columns), columns, np.ones(len(columns)))
        return int(solver.getNumRow() - 1)

    def route(
        self, capacity: ArrayLike, supply: ArrayLike | None = None, lane_capacity: ArrayLike | None = None
    ) -> Routing:
        """The cheapest flows, given each facility's capacity. Supply and lane capacities default to the case's."""
        lanes = self._lane_capacity if lane_capacity is None else np.array(lane_capacity, dtype=float)
        rooms = np.concatenate([self._supply if supply is None else supply, capacity, lanes[self._shared]]) / self._lot
        rows = np.flatnonzero(rooms != self._rooms).astype(np.int32)
        self._solver.changeRowsBounds(
            len(rows), rows, np.where(rows < len(self._supply), rooms[rows], -np.inf), rooms[rows]
        )
        if (changed := lanes != self._lanes).any():
            columns = np.flatnonzero(changed[self._lane_of]).astype(np.int32)
            upper = lanes[self._lane_of[columns]] / self._lot
            self._solver.changeColsBounds(len(columns), columns, np.zeros(len(columns)), upper)
        self._rooms, self._lanes = rooms, lanes
        highs.solve_feasible(self._solver)
        self.work += self.work_of(max(self._solver.getInfoValue("simplex_iteration_count")[1], 0))
        values = self._lot * np.maximum(self._solver.getSolution().col_value[: len(self.matrices.cost)], 0.0)
        flows = len(self.matrices.flows)
        return Routing(float(self.matrices.cost @ values), values[:flows], values[flows:])

    def work_of(self, iterations: int) -> float:
        """The `work` of a routing that takes that many simplex iterations."""
        size = len(self.prices)
        return 3e-6 * (150 + 0.08 * size + iterations * (5 + 0.004 * size))

    def objective(self, columns: Floats) -> float:
        """What routing minimises, for the `columns` of a routing: its cost and the premium's charge."""
        unrecycled = columns[len(self.matrices.flows) :].sum()
        return float(self.matrices.cost @ columns + self.premium.charge(unrecycled, self._supplied @ columns))

    def basis(self) -> HighsBasis | None:
        """That of the last routing."""
        basis = self._solver.getBasis()
        return basis if basis.valid else None

    def mark_start(self) -> None:
        self._start = self.basis()

    def restart(self, basis: HighsBasis | None = None) -> None:
        """The next routing starts from this basis or the marked one, which is usually nearer to it than the last is."""
        if start := basis or self._start:
            self._solver.setBasis(start)

    def shadow_prices(self) -> tuple[Floats, Floats, Floats]:
        """What one more unit of each of `route`'s arguments would add to the last routing's `objective`."""
        solution = self._solver.getSolution()
        rows = np.array(solution.row_dual or np.zeros(len(self._rooms)))[: len(self._rooms)] / self._cost_scale
        zones, sites = len(self._supply), self.matrices.load.shape[0]
        at_bound = np.minimum(solution.col_dual[: len(self._lane_of)], 0.0) / self._cost_scale
        lanes = np.bincount(self._lane_of, at_bound, len(self._lanes)).astype(float)
        lanes[self._shared] += rows[zones + sites :]
        return rows[zones : zones + sites], rows[:zones], lanes

    def ignoring_costs(self) -> Self:
        """From now on it collects as much as it can."""
        columns = np.arange(len(self.prices), dtype=np.int32)
        self.prices, self._cost_scale = (columns >= len(self.matrices.flows)).astype(float), 1024.0
        self._solver.changeColsCost(len(columns), columns, self.prices * self._cost_scale)
        return self


class Replanner(Router):
    """A router that also moves stock, and whose answer need not depend on what it solved before."""

    def __init__(self, network: Case, premium: Premium = NO_PREMIUM) -> None:
        super().__init__(network, premium)
        m = self.matrices
        count = len(m.balanced)
        # A column for each balance row lets stock leave a facility. Its reward outweighs the cost of any way out and
        # the supply that it may displace, because material that was accepted goes ahead of material that was not.
        reward = 2 * (1 + self._cost_scale * _most_that_stock_can_cost(network, self.prices, premium))
        entries = np.arange(count, dtype=np.int32)
        zeros = np.zeros(count)
        self._stock_columns = entries + self._solver.getNumCol()
        self._solver.addCols(count, zeros - reward, zeros, zeros, count, entries, self._balance_rows, zeros - 1)
        self.route([site.capacity for site in network.facilities])
        self.mark_start()

    def replan(
        self,
        capacity: ArrayLike,
        supply: ArrayLike | None = None,
        lane_capacity: ArrayLike | None = None,
        stock: ArrayLike | None = None,
        quota: float | None = None,
        *,
        follow_on: bool = False,
    ) -> Routing:
        """As `route`. `stock` is what already waits to leave, for each of `matrices.balanced`.

        `quota` takes the place of the premium's, for a plan that covers a part of the horizon.
        With `follow_on` it starts from the last answer, and so depends on the solves since the last one without it.
        """
        zeros = np.zeros(len(self._stock_columns))
        upper = zeros if stock is None else np.asarray(stock, dtype=float) / self._lot
        if not follow_on:  # Where flows tie, the simplex method's choice depends on where it starts.
            self._solver.clearSolver()
            self.restart()
        self._solver.changeColsBounds(len(zeros), self._stock_columns, zeros, upper)
        if self._quota_row is not None:
            wanted = self.premium.quota if quota is None else quota
            self._solver.changeRowBounds(self._quota_row, wanted / self._lot, np.inf)
        return self.route(capacity, supply, lane_capacity)


def _most_that_stock_can_cost(network: Case, prices: Floats, premium: Premium) -> float:
    """No less than sending on a unit of stock can cost, on each later leg and in the supply that it displaces."""
    chain = network.chain
    dearest = np.abs(prices).max(initial=0.0) + premium.bonus + max(chain.most_earnings.values(), default=0.0)
    heaviest = max(process.load for process in chain.processes)
    lightest = min((load for stage in chain.stages for load in stage.loads.values() if load > 0), default=1.0)
    return float(dearest * (len(chain.kinds) - 1 + heaviest / min(lightest, 1.0)))
