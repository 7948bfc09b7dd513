"""The routing LP over successive dispatches, joined by what waits in zones, at facilities and on the road."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...network.states import Floats
from ...optimizer import highs
from ...optimizer.evaluation.routing import most_that_stock_can_cost
from ...optimizer.model.matrices import compile_routing
from ...optimizer.model.units import cost_scale, lot_size
from ..routes import DUST, Route, label_of
from ..staging import Setup
from .policy import View


class MultiPeriodLP:
    """Each dispatch has columns for its flows, then for what still waits at each zone and facility afterwards.

    Its rows balance those queues, limit what arrives at each site and what each lane carries, and then limit what is
    sent to each site and taken from each zone, as the coordinator does. Collecting a unit earns its penalty.
    Where the design has a collection quota, each dispatch also has a column for the supply that earns its bonus.
    """

    def __init__(self, setup: Setup, dispatches: int, impatience: float) -> None:
        network, rules, m = setup.network, setup.rules, compile_routing(setup.network)
        self.setup = setup
        self.dispatches = dispatches
        self.flows = len(m.flows)
        self.stocked = {(network.facilities[s].name, label_of(made)): i for i, (s, made) in enumerate(m.balanced)}
        supply, balance, load, carried = (rows[:, : self.flows] for rows in (m.supply, m.balance, m.load, m.carried))
        leaving, yields = sparse.vstack([supply, balance.maximum(0)]), sparse.vstack([0 * supply, balance.minimum(0)])
        queues = sparse.eye_array(leaving.shape[0])

        def block(*on_flows: sparse.sparray, on_queues: int = 0) -> sparse.sparray:
            rest = sparse.csr_array((2 * load.shape[0] + carried.shape[0] + supply.shape[0], queues.shape[0]))
            return sparse.hstack([sparse.vstack(on_flows), sparse.vstack([on_queues * queues, rest])])

        sent = 0 * load, carried, load, supply
        nothing = [0 * rows for rows in sent]
        matrix = sparse.kron(sparse.eye_array(dispatches), block(leaving, *sent, on_queues=1))
        matrix += sparse.kron(sparse.eye_array(dispatches, k=-1), block(0 * leaving, *nothing, on_queues=-1))
        self.delay = np.array([self.periods_for(network.lanes[flow.lane].transit_days) for flow in m.flows], dtype=int)
        for delay in np.unique(self.delay[self.delay < dispatches]):
            arriving = (rows.multiply(self.delay == delay) for rows in (yields, load))
            matrix += sparse.kron(sparse.eye_array(dispatches, k=-delay), block(*arriving, *nothing[1:]))
        self.matrix = sparse.csc_array(matrix)
        self.matrix.eliminate_zeros()
        worth = m.cost[self.flows :] + setup.premium.base
        prices = m.cost[: self.flows] - supply.T @ worth
        # As in `replan`, material that was accepted goes ahead of supply that was not, unless it can be sold.
        self.for_sale = np.isinf(m.balance_lower)
        dearest = np.abs(m.cost).max(initial=1.0) + np.abs(prices).max(initial=0.0)
        holding = 2 * most_that_stock_can_cost(network, dearest, setup.premium)
        costs = np.concatenate([prices, 0 * worth, np.where(self.for_sale, 0.0, holding)])
        weights = (1 - impatience) ** np.minimum(rules.dispatch_days * np.arange(dispatches), 1000)
        self.costs = np.outer(weights, costs * cost_scale(m.cost)).ravel()
        self.lot = lot_size(network)
        self.bonuses = weights * setup.premium.bonus * cost_scale(m.cost)
        self.collecting = supply.indices + len(costs) * np.arange(dispatches)[:, None]
        """For each dispatch, the columns of the flows that leave zones."""

    def periods_for(self, transit_days: float) -> int:
        """A shorter journey ends within the period in which it starts."""
        return self.setup.rules.transit(transit_days) // self.setup.rules.dispatch_days

    def solver(self) -> RollingPlanner:
        return RollingPlanner(self)


class RollingPlanner:
    """Serves one run, each plan starting from the last."""

    def __init__(self, lp: MultiPeriodLP) -> None:
        self._lp = lp
        rows, columns = (np.zeros(count) for count in lp.matrix.shape)
        self._solver = highs.load(lp.costs, columns, columns, lp.matrix, rows, rows)
        highs.tune_for_resolves(self._solver)
        if lp.setup.premium.bonus:
            self._add_bonuses()
        self._limits = np.zeros(0)
        self._plan: dict[Route, float] = {}

    def _add_bonuses(self) -> None:
        """At each dispatch, the supply that earns the bonus ≤ that collected. The quota is its upper limit."""
        for bonus, flows in zip(self._lp.bonuses, self._lp.collecting, strict=True):
            columns = np.append(self._solver.getNumCol(), flows).astype(np.int32)
            self._solver.addCol(-bonus, 0, 0, 0, [], [])
            self._solver.addRow(-np.inf, 0, len(columns), columns, np.append(1.0, -np.ones(len(flows))))

    def first_dispatch(
        self, view: View, come: Floats, may_wait: Floats, later_rooms: Floats, later_quotas: Floats
    ) -> dict[Route, float]:
        """Plans all the dispatches, and returns the loads of the first.

        Each array has a row for each dispatch: the supply that has newly `come` to each zone, how much `may_wait`
        for the next, and, from the second, the capacity of each site and lane and the collection quota. Fewer rows use
        the LP's last ones.
        """
        lp, (count, zones), sites = self._lp, come.shape, len(view.room)
        rooms = np.vstack([[*view.room.values(), *view.lane_room.values()], later_rooms])
        stock, due = self._already_accepted(view, count)
        taken = np.vstack([list(view.backlog.values()), np.full((count - 1, zones), np.inf)])
        most = np.hstack(
            [come, stock, np.maximum(rooms[:, :sites] - due, 0), rooms[:, sites:], rooms[:, :sites], taken]
        )
        least = np.full(most.shape, -np.inf)
        least[:, zones : zones + stock.shape[1]] = np.where(lp.for_sale, -np.inf, stock)
        arrives_in_time = np.arange(count)[:, None] + lp.delay < count
        upper = np.hstack([np.where(arrives_in_time, np.inf, 0.0), may_wait, stock.cumsum(axis=0)])
        unused = lp.dispatches - count
        least, most, upper = (np.pad(part, ((unused, 0), (0, 0))).ravel() / lp.lot for part in (least, most, upper))
        if view.bonus:
            upper = np.concatenate([upper, np.zeros(unused), np.append(view.quota, later_quotas) / lp.lot])
        limits = np.concatenate([most, upper])
        if limits.shape != self._limits.shape or not np.allclose(limits, self._limits, rtol=1e-11, atol=0):
            self._limits = limits
            self._solver.changeRowsBounds(len(most), np.arange(len(most), dtype=np.int32), least, most)
            columns = np.arange(len(upper), dtype=np.int32)
            self._solver.changeColsBounds(len(upper), columns, np.zeros(len(upper)), upper)
            highs.solve_feasible(self._solver)
            first = unused * len(lp.costs) // lp.dispatches
            flows = lp.lot * np.array(self._solver.getSolution().col_value[first : first + lp.flows])
            self._plan = {view.routes[i]: float(flows[i]) for i in np.flatnonzero(flows > DUST)}
        return self._plan

    def _already_accepted(self, view: View, count: int) -> tuple[Floats, Floats]:
        """By dispatch: the stock that becomes ready to leave, and the capacity that loads under way will take."""
        lp = self._lp
        stock, due = np.zeros((count, len(lp.stocked))), np.zeros((count, len(view.room)))
        stock[0] = [view.stock[place] for place in lp.stocked]
        for route, amount, day in view.under_way:
            # A lane holds as many dispatches as its delay. To count one more would book its destination twice.
            arrival = (day - view.day) // lp.setup.rules.dispatch_days
            if arrival < min(lp.periods_for(route.transit_days), count):
                due[arrival, lp.setup.network.facility_index[route.destination]] += amount * route.load
                for product, share in view.yields[route.material].items():
                    if (place := (route.destination, product)) in lp.stocked:
                        stock[arrival, lp.stocked[place]] += amount * share
        return stock, due
