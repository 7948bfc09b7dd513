"""The routing LP of a built network, kept warm for many states."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from highspy import HighsBasis
from numpy.typing import ArrayLike

from ...network.case import Case
from ...network.chain import Chain, outputs_of
from ...network.premium import NO_PREMIUM, Premium
from ...network.states import Floats
from .. import highs
from ..model.matrices import compile_routing
from ..model.routing_lp import RoutingLP
from ..model.units import cost_scale, lot_size

_MOST_TIMES_DEARER = 1e6
"""Stock counts at no more than this many times the dearest flow, since HiGHS fails on a much wider range of costs."""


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


class Router(RoutingLP):
    """The routing LP over every facility and lane of `network`, which is usually `built_network(case, design)`.

    It works in the case's own units, and chooses the flows for which the cost plus the `premium`'s charge is least.
    """

    def __init__(self, network: Case, premium: Premium = NO_PREMIUM) -> None:
        matrices = compile_routing(network)
        prices = matrices.cost + premium.base * (np.arange(len(matrices.cost)) >= len(matrices.flows))
        super().__init__(matrices, prices, cost_scale(prices), lot_size(network))
        self.premium = premium
        self._stated_supply = np.array(list(network.zone_supply.values()))
        self._stated_lanes = np.array([lane.capacity for lane in network.lanes])
        self._supplied = matrices.supply.sum(axis=0)
        self._quota_row = self._add_quota() if premium.bonus else None
        self.work = 0.0
        """A count of the effort so far, which is the same on any machine. A unit takes about a second."""
        self._start: HighsBasis | None = None

    def _tune(self) -> None:
        """Its flows are reported, so they are held to a finer tolerance than the search's."""
        self._solver.setOptionValue("primal_feasibility_tolerance", 1e-9)
        highs.use_devex(self._solver)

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
        lanes = self._stated_lanes if lane_capacity is None else np.array(lane_capacity, dtype=float)
        self.solve(capacity, self._stated_supply if supply is None else supply, lanes)
        self.work += self.work_of(max(self._solver.getInfoValue("simplex_iteration_count")[1], 0))
        values = self.columns()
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

    def mark_start(self) -> None:
        """Remembers the last routing's basis for `restart`."""
        self._start = self.basis()

    def restart(self, basis: HighsBasis | None = None) -> None:
        """The next routing starts from this basis or the marked one, which is usually nearer to it than the last is."""
        self.start_from(basis or self._start)

    def ignoring_costs(self) -> Self:
        """From now on it collects as much as it can."""
        self._cost_scale = 1024.0
        self.set_prices((np.arange(len(self.prices)) >= len(self.matrices.flows)).astype(float))
        return self


class Replanner(Router):
    """A router that also moves stock, and whose answer need not depend on what it solved before."""

    def __init__(self, network: Case, premium: Premium = NO_PREMIUM) -> None:
        super().__init__(network, premium)
        m = self.matrices
        count = len(m.balanced)
        # A column for each balance row lets stock leave a facility. Its reward outweighs the cost of any way out and
        # the supply that it may displace, because material that was accepted goes ahead of material that was not.
        reward = 2 * (1 + self._cost_scale * most_that_stock_can_cost(network, self.prices, premium))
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


def most_that_stock_can_cost(network: Case, prices: ArrayLike, premium: Premium) -> float:
    """What sending on a unit of stock can cost, on each later leg and in the supply that it displaces at one site.

    It displaces most where its load is the `heaviest`, and that of a collected unit's yield is the `lightest`. Both
    costs grow with its weight. The result only ranks stock ahead of new supply, and is part of no figure.
    """
    chain = network.chain
    dearest = np.abs(prices).max(initial=0.0) + premium.bonus + max(chain.most_earnings.values(), default=0.0)
    heaviest = max(process.load for process in chain.processes)
    lightest, least = 1.0, dict.fromkeys(chain.supplied.values(), 1.0)
    for process in (process for kind in chain.kinds for process in chain.processes_of(kind)):
        if amount := least.get(process.input):
            lightest = min(lightest, amount * process.load)
            least |= {made: min(least.get(made, np.inf), amount * y) for made, y in process.yields.items() if y}
    return float(dearest * min(_most_growth(chain) * (len(chain.kinds) - 1 + heaviest / lightest), _MOST_TIMES_DEARER))


def _most_growth(chain: Chain) -> float:
    """The factor by which later processes can multiply the weight of what a site has made. It is at least 1."""
    growth, stocked = dict.fromkeys(chain.kinds, 1.0), outputs_of(chain.processes)
    for process in chain.processes:
        if process.input in stocked and process.input.mass:
            made = sum(amount * cargo.mass for cargo, amount in process.yields.items())
            growth[process.kind] = max(growth[process.kind], made / process.input.mass)
    return math.prod(growth.values())
