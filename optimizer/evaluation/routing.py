"""The routing LP of a built network, kept warm for many states."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...network.case import Case, Settings
from ...network.processes import per_battery, process_table
from ...network.states import Floats
from .. import highs
from ..model.matrices import compile_routing
from ..model.units import cost_scale, lot_size


@dataclass(frozen=True)
class Routing:
    cost: float
    """Of the flows, net of revenue, and of the penalties. It never includes a premium."""
    flow: Floats
    """One amount for each of `Router.matrices.flows`."""
    unrecycled: Floats
    """Batteries, for each zone and chemistry in `Case.zone_supply`."""

    @property
    def columns(self) -> Floats:
        """Both, as the columns of `Router.matrices`."""
        return np.concatenate([self.flow, self.unrecycled])


class Router:
    """Routes over every facility and lane of `network`, which is usually `built_network(case, design)`.

    It chooses flows as if each penalty were higher by `premium`.
    """

    def __init__(self, network: Case, premium: float = 0.0) -> None:
        self.matrices = m = compile_routing(network)
        self._prices = m.cost + premium * (np.arange(len(m.cost)) >= len(m.flows))
        self._supply = np.array(list(network.zone_supply.values()))
        self._lane_capacity = np.array([lane.capacity for lane in network.lanes])
        rows = sparse.vstack([m.supply, m.load, m.carried, m.balance])
        zeros, columns = np.zeros(rows.shape[0]), len(m.cost)
        self._lot, self._cost_scale = lot_size(network), cost_scale(self._prices)
        self._solver = highs.load(
            self._prices * self._cost_scale, np.zeros(columns), np.full(columns, np.inf), rows, zeros, zeros
        )
        self._solver.setOptionValue("primal_feasibility_tolerance", 1e-9)

    def route(
        self, capacity: ArrayLike, supply: ArrayLike | None = None, lane_capacity: ArrayLike | None = None
    ) -> Routing:
        """The cheapest flows, given each facility's capacity. Supply and lane capacities default to the case's."""
        supply = self._supply if supply is None else np.asarray(supply)
        upper = np.concatenate([supply, capacity, self._lane_capacity if lane_capacity is None else lane_capacity])
        lower = np.concatenate([supply, np.full(len(upper) - len(supply), -np.inf)])
        self._solver.changeRowsBounds(
            len(upper), np.arange(len(upper), dtype=np.int32), lower / self._lot, upper / self._lot
        )
        highs.solve_feasible(self._solver)
        values = self._lot * np.maximum(self._solver.getSolution().col_value[: len(self.matrices.cost)], 0.0)
        flows = len(self.matrices.flows)
        return Routing(float(self.matrices.cost @ values), values[:flows], values[flows:])

    def shadow_prices(self) -> tuple[Floats, Floats, Floats]:
        """What one more unit of each of `route`'s arguments would have added to the last routing's cost and premium."""
        zones, sites, lanes = (
            rows.shape[0] for rows in (self.matrices.supply, self.matrices.load, self.matrices.carried)
        )
        duals = np.array(self._solver.getSolution().row_dual or np.zeros(zones + sites + lanes)) / self._cost_scale
        return duals[zones : zones + sites], duals[:zones], duals[zones + sites : zones + sites + lanes]

    def ignoring_costs(self) -> Self:
        """From now on it collects as many batteries as it can."""
        columns = np.arange(len(self._prices), dtype=np.int32)
        self._prices, self._cost_scale = (columns >= len(self.matrices.flows)).astype(float), 1024.0
        self._solver.changeColsCost(len(columns), columns, self._prices * self._cost_scale)
        return self


class Replanner(Router):
    """A router that also moves stock, and whose answer need not depend on what it solved before."""

    def __init__(self, network: Case, premium: float = 0.0) -> None:
        super().__init__(network, premium)
        m = self.matrices
        count = len(m.balanced)
        # A column for each balance row lets stock leave a facility. Its reward outweighs the cost of any way out and
        # the battery it may displace, because material that was accepted goes ahead of material that was not.
        batteries = network.chemistry_settings.values()
        dearest = np.abs(self._prices).max(initial=0.0) + max(map(revenue_per_battery, batteries))
        reward = 2 * (1 + self._cost_scale * dearest * (2 + max(battery.cell_weight_kg for battery in batteries)))
        entries = np.arange(count, dtype=np.int32)
        rows = entries + (self._solver.getNumRow() - count)
        zeros = np.zeros(count)
        self._solver.addCols(count, zeros - reward, zeros, zeros, count, entries, rows, zeros - 1)
        self._stock_columns = entries + len(m.cost)
        self.route([site.capacity for site in network.facilities])
        self._start = self._solver.getBasis()

    def replan(
        self,
        capacity: ArrayLike,
        supply: ArrayLike | None = None,
        lane_capacity: ArrayLike | None = None,
        stock: ArrayLike | None = None,
        *,
        follow_on: bool = False,
    ) -> Routing:
        """As `route`. `stock` is what already waits to leave, for each of `matrices.balanced`.

        With `follow_on` it starts from the last answer, and so depends on the solves since the last one without it.
        """
        zeros = np.zeros(len(self._stock_columns))
        upper = zeros if stock is None else np.asarray(stock, dtype=float) / self._lot
        if not follow_on:  # Where flows tie, the simplex method's choice depends on where it starts.
            self._solver.clearSolver()
            if self._start.valid:
                self._solver.setBasis(self._start)
        self._solver.changeColsBounds(len(zeros), self._stock_columns, zeros, upper)
        return self.route(capacity, supply, lane_capacity)


def revenue_per_battery(battery: Settings) -> float:
    """What one collected battery of a chemistry earns."""
    processes = process_table(battery)
    return sum(amount * processes[cargo].revenue for cargo, amount in per_battery(processes).items())
