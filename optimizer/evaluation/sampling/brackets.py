"""Limits on a state's figures that cost far less than routing it. Costs here include the design's premium."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....network.chain import Cargo
from ....network.flows import cheapest_onward, cost_of_yields, unit_costs
from ....network.states import Floats, States
from ...model.limits import useful_limits
from ..operation import Operation
from .factors import Conditions


class Cuts:
    """A lower bound. Routing cost is convex in capacities and supply, so each routed state's tangent lies under it."""

    def __init__(self, operation: Operation) -> None:
        self._operation, uncertainty = operation, operation.uncertainty
        least, most = uncertainty.extremes()
        limits = useful_limits(operation.network, most)
        self._useful = limits.site
        self._sites = np.flatnonzero(self._usable(least) != self._usable(most))
        self._supplies = np.flatnonzero(operation.supply(least)[0] != operation.supply(most)[0])
        # What a lane can carry is not linear in its loss, so each loss that a class can suffer is a coordinate.
        blocked = np.vstack([most.blocked, uncertainty.causes.outcomes.blocked])
        pairs = [(c, loss) for c in np.unique(most.lane_class) for loss in np.unique(blocked[:, c]) if loss > 0]
        self._classes, self._losses = np.array([c for c, _ in pairs], dtype=int), np.array([b for _, b in pairs])
        changes = [(most.lane_class == c) * (limits.of_lanes(loss) - limits.of_lanes()) for c, loss in pairs]
        self._lane_changes = sparse.csr_array(np.reshape(changes, (len(pairs), len(most.lane_class))))
        self.coordinates = len(self._sites) + len(self._supplies) + len(pairs) + 1
        self._kept = np.zeros((0, self.coordinates))

    def points(self, conditions: Conditions) -> Floats:
        """Each state's coordinates, and a 1."""
        shared = conditions.shared
        sites = np.minimum(conditions.sites[:, self._sites], self._useful[self._sites])
        others = [self._operation.supply(shared)[:, self._supplies], shared.blocked[:, self._classes] == self._losses]
        return np.hstack([sites, np.hstack([*others, np.ones((len(shared), 1))])[conditions.row]])

    def slopes(self) -> Floats:
        """Those of the tangent at the state that was routed last."""
        sites, supply, lanes = self._operation.router.shadow_prices()
        return np.concatenate([sites[self._sites], supply[self._supplies], self._lane_changes @ lanes, [0.0]])

    def keep(self, points: Floats, costs: Floats, slopes: Floats, most: int) -> None:
        """Of these states' tangents, the `most` that raise the bound most at their own state."""
        tangents = slopes.copy()
        tangents[:, -1] = costs - (slopes * points).sum(axis=1)
        rise = costs - self.bound(points)
        best = np.argsort(-rise, kind="stable")[:most]
        self._kept = np.vstack([self._kept, tangents[best[rise[best] > 1e-9 * np.abs(costs[best])]]])

    def bound(self, points: Floats) -> Floats:
        blocks = (self._kept @ block.T for block in np.array_split(points, len(points) // 512 + 1))
        return np.concatenate([block.max(axis=0, initial=-np.inf) for block in blocks])

    def _usable(self, state: States) -> Floats:
        return np.minimum(self._operation.site_capacity(state)[0], self._useful)


class Retreat(NamedTuple):
    """The figures of the `Fallback` flows in each state."""

    cost: Floats
    unrecycled: Floats
    """What these flows leave. The cheapest routing can leave more, where products compete for a site or a lane."""
    changed: Floats
    """The supply, at most, that fares otherwise than when nothing fails."""


class Fallback:
    """An upper bound on cost: keep the flows of the calm state, and leave all supply whose route no longer holds.

    What is left of those flows is feasible. Each unit that is taken off them adds its penalty, and saves at least its
    first flow's cost and the cheapest way on for its yields among the calm flows.
    """

    def __init__(self, operation: Operation) -> None:
        self._operation, network, matrices = operation, operation.network, operation.matrices
        self._load = matrices.load @ operation.calm
        self._penalty = operation.prices[len(matrices.flows) :]
        used = [(flow, amount) for flow, amount in zip(matrices.flows, operation.calm, strict=False) if amount > 0]
        onward = cheapest_onward(network, [flow for flow, _ in used])
        lane_class = operation.uncertainty.base.lane_class
        keys = zip(network.zone_supply, network.zone_cargoes, strict=True)
        supplies = {(zone, cargo): i for i, ((zone, _), cargo) in enumerate(keys)}
        sites, classes = len(network.facilities), operation.uncertainty.base.blocked.shape[1]
        # Each flow is exposed to two things, the site that it reaches and its class of lanes: a column for each.
        outlets: dict[tuple[int, Cargo], Floats] = {}
        self._at_stake, self._by_supply = np.zeros((2, sites + classes)), np.zeros((2, len(supplies)))
        for flow, amount in used:
            lane = network.lanes[flow.lane]
            exposed = [network.facility_index[lane.destination], sites + lane_class[flow.lane]]
            if lane.origin in network.facility_index:
                outlet = network.facility_index[lane.origin], flow.process.input
                outlets.setdefault(outlet, np.zeros(sites + classes))[exposed] += amount
                continue
            supply = supplies[lane.origin, flow.process.input]
            later = cost_of_yields(onward, lane.destination, flow.process, no_way=0.0)
            stake = amount * np.array([max(self._penalty[supply] - sum(unit_costs(network, flow)) - later, 0.0), 1.0])
            self._at_stake[:, exposed] += stake[:, None]
            self._by_supply[:, supply] += stake
        latest_first = sorted(outlets, key=lambda outlet: outlet[0], reverse=True)
        shares = (
            (key[0], np.flatnonzero(outlets[key]), outlets[key] / outlets[key][:sites].sum()) for key in latest_first
        )
        self._outlets = [(site, columns, share[columns]) for site, columns, share in shares]

    def at(self, conditions: Conditions) -> Retreat:
        """A site turns away the share of its intake that it has no room for, or whose yield has no way out."""
        operation, load = self._operation, self._load[:, None]
        excess = np.maximum(load - conditions.sites.T, 0.0) / np.where(load > 0, load, 1.0)
        lost = np.vstack([excess, conditions.shared.blocked.T[:, conditions.row]])
        for site, columns, shares in self._outlets:
            lost[site] = np.maximum(lost[site], np.minimum(shares @ lost[columns], 1.0))
        extra = operation.supply(conditions.shared) - operation.stated_supply
        gone = np.maximum(-extra, 0.0) / np.where(operation.stated_supply > 0, operation.stated_supply, 1.0)
        stake = self._at_stake @ lost + (self._by_supply @ gone.T)[:, conditions.row]
        dearer, left = np.minimum(stake, self._by_supply.sum(axis=1, keepdims=True))
        calm_left = operation.calm[len(operation.matrices.flows) :].sum()
        collected = operation.stated_supply.sum() - calm_left - left
        under_quota = operation.premium.charge(0.0, collected)
        return Retreat(
            operation.prices @ operation.calm + dearer + (extra @ self._penalty)[conditions.row] + under_quota,
            calm_left + left + extra.sum(axis=1)[conditions.row],
            left + np.maximum(extra, 0.0).sum(axis=1)[conditions.row],
        )


def stage_shortfall(operation: Operation, conditions: Conditions) -> Floats:
    """The supply in each state that is beyond the tightest stage's capacity. No routing leaves less."""
    network, supply = operation.network, operation.supply(conditions.shared).sum(axis=1)[conditions.row]
    through = supply
    for stage in network.chain.stages:
        if stage.least_load > 0:
            sites = np.flatnonzero([site.kind in stage.kinds for site in network.facilities])
            through = np.minimum(through, conditions.sites[:, sites].sum(axis=1) / stage.least_load)
    return supply - through
