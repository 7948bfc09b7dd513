"""One year's routing as arrays, counted in lots and in discounted money."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...network.capacity import capacity_terms
from ...network.periods import Period
from ...network.states import Flags, Floats, Ints, States
from ...network.statistics import tail_weights
from ...network.uncertainty import Uncertainty
from .limits import Limits
from .matrices import RoutingMatrices
from .parts import Parts
from .routing_lp import RoutingLP

_TRACE = 1e-9
"""A stage with a lighter load is no bottleneck, since a cut divides by that load and HiGHS could not hold it."""


@dataclass(frozen=True)
class Year:
    """Places are numbered facilities first, then zones. A tier is the sites of one kind."""

    uncertainty: Uncertainty
    """Its losses are shares of `capacity` and `lane_capacity`, so that routing cost is convex in them."""
    matrices: RoutingMatrices
    """In the case's own units."""
    capacity: Floats
    lane_capacity: Floats
    tier: Ints
    """The number of each site's kind in `Chain.kinds`."""
    origin: Ints
    destination: Ints
    typical_load: Floats
    """By tier: about how much of it a collected unit uses that passes it, or zero if none can. It only guides."""
    bottlenecks: tuple[tuple[Ints, float], ...]
    """For each of `Chain.stages` that no route avoids: its sites, and its least load."""
    supply: Floats
    """For each entry of `Case.zone_supply`."""
    penalty: Floats
    flow_cost: Floats
    rows: sparse.csc_array
    """Over the flows: a load row per facility, the supply rows, then the balance rows."""
    row_place: Ints
    one_sided: Flags
    """The rows that have only an upper limit: the load rows, and the balances of cargoes that have a price."""
    risk_weight: float
    tail: float
    min_recycled: float
    lot: float
    """The units of supply in a lot."""
    per_unit: float
    """What turns money for a unit of supply into discounted money for a lot."""

    @classmethod
    def of(cls, period: Period, matrices: RoutingMatrices, lot: float, uncertainty: Uncertainty) -> Year:
        """The period's compiled `matrices`, with amounts divided by `lot` and money discounted."""
        case, flows = period.case, len(matrices.flows)
        place = case.facility_index | {name: len(case.facilities) + z for name, z in case.zone_index.items()}
        supplying = [place[zone] for zone, _ in case.zone_supply]
        chain = case.chain
        tier = np.array([chain.kinds.index(site.kind) for site in case.facilities], dtype=np.int64)
        stages = ((np.isin(tier, list(map(chain.kinds.index, s.kinds))), s.least_load) for s in chain.stages)
        one_sided = [np.ones(len(tier)), np.zeros(len(supplying)), matrices.balance_lower]
        return cls(
            uncertainty=_of_useful_capacity(uncertainty, matrices.limits),
            matrices=matrices,
            capacity=matrices.limits.of_sites() / lot,
            lane_capacity=matrices.limits.of_lanes() / lot,
            tier=tier,
            origin=np.array([place[lane.origin] for lane in case.lanes], dtype=np.int64),
            destination=np.array([place[lane.destination] for lane in case.lanes], dtype=np.int64),
            typical_load=np.array(
                [min(filter(None, loads.values()), default=0) for loads in chain.most_loads.values()]
            ),
            bottlenecks=tuple((np.flatnonzero(sites), load) for sites, load in stages if load > _TRACE),
            supply=np.array(list(case.zone_supply.values())) / lot,
            penalty=matrices.cost[flows:] * lot * period.discount,
            flow_cost=matrices.cost[:flows] * lot * period.discount,
            rows=sparse.csc_array(sparse.vstack([matrices.load, matrices.supply, matrices.balance]))[:, :flows],
            row_place=np.array([*case.facility_index.values(), *supplying, *(s for s, *_ in matrices.balanced)]),
            one_sided=np.concatenate(one_sided) != 0,
            risk_weight=case.settings.risk_weight,
            tail=case.settings.tail,
            min_recycled=case.settings.min_recycled or 0.0,
            lot=lot,
            per_unit=lot * period.discount,
        )

    def assuming(self, uncertainty: Uncertainty) -> Year:
        """Under an uncertainty whose losses are shares of the case's own capacities."""
        return replace(self, uncertainty=_of_useful_capacity(uncertainty, self.matrices.limits))

    @property
    def sites(self) -> int:
        return len(self.capacity)

    @property
    def part(self) -> Parts:
        return Parts(self.sites)

    @property
    def flow_lane(self) -> Ints:
        return self.matrices.flow_lane

    @property
    def tiers(self) -> int:
        return len(self.typical_load)

    @cached_property
    def supply_per_load(self) -> Floats:
        """By site: about how much supply a unit of its capacity serves, or zero if nothing can reach it."""
        load = self.typical_load[self.tier]
        return np.divide(1.0, load, out=np.zeros(self.sites), where=load > 0)

    def capacity_terms(self, states: States, down: Floats | float | None = None) -> Floats:
        """By open, fortified and backup, then by state and site: the capacity that a unit gives.

        `down` takes the place of the states' own.
        """
        return capacity_terms(self.capacity, states.down if down is None else down, states.breached)

    @cached_property
    def supply_zone(self) -> Ints:
        return self.row_place[self.sites : self.sites + len(self.supply)] - self.sites

    @cached_property
    def zone_supply(self) -> Floats:
        return np.bincount(self.supply_zone, self.supply).astype(float)

    @cached_property
    def expected_supply(self) -> float:
        return float(self.uncertainty.shared_mean.surge[0] @ self.zone_supply)

    @property
    def most_unrecycled(self) -> float:
        """What the recycling target allows, on average."""
        return (1 - self.min_recycled) * self.expected_supply

    @cached_property
    def outlet(self) -> Ints:
        """For each lane, a number that it shares with the lanes that can stand in for it: same origin, same leg."""
        return self.origin * self.tiers + self.tier[self.destination]

    @cached_property
    def lane_cost(self) -> Floats:
        """The mean over each lane's cargoes."""
        flows = np.bincount(self.flow_lane, minlength=len(self.origin))
        return np.bincount(self.flow_lane, self.flow_cost, len(flows)) / np.maximum(flows, 1)

    @cached_property
    def has_narrow_lanes(self) -> bool:
        """Whether most lanes from zones could not take half of their zone's supply."""
        lanes = np.flatnonzero(self.origin >= self.sites)
        narrow = 2 * self.lane_capacity[lanes] < self.zone_supply[self.origin[lanes] - self.sites]
        return bool(2 * narrow.sum() > len(lanes))

    def lane_ranks(self, lanes: Flags) -> Floats:
        """Each of those lanes' place by cost among those of its outlet, from 0. The others' is infinite."""
        order, ranks = np.flatnonzero(lanes), np.full(len(lanes), np.inf)
        order = order[np.lexsort((self.lane_cost[order], self.outlet[order]))]
        ranks[order] = np.arange(len(order)) - np.searchsorted(self.outlet[order], self.outlet[order])
        return ranks

    def lanes_between(self, open_sites: Flags) -> Flags:
        """The lanes that could carry something when only these sites are open."""
        present = np.concatenate([open_sites, np.ones(len(self.zone_supply), dtype=bool)])
        return present[self.origin] & present[self.destination] & (self.lane_capacity > 0)

    def routing_lp(self, lanes: Flags, cost_scale: float, toll: Floats | None = None) -> RoutingLP:
        """The routing of any one state over those lanes. Each unit that a lane carries also pays its `toll`."""
        prices = np.append(self.flow_cost + (0.0 if toll is None else toll[self.flow_lane]), self.penalty)
        return RoutingLP(self.matrices.over(lanes), prices[self.matrices.columns_on(lanes)], cost_scale)

    def objective_weights(self, costs: Floats, chances: Floats) -> Floats:
        """The weight of each state's cost in the year's objective, which mixes the mean with the tail."""
        share = self.risk_weight
        return (1 - share) * chances + share * tail_weights(costs, chances, self.tail) if share else chances

    def lane_room(self, states: States, lanes: Ints) -> Floats:
        """The most that those lanes can carry in each row."""
        room = (1 - states.blocked[:, states.lane_class[lanes]]) * self.lane_capacity[lanes]
        zone = self.origin[lanes] - self.sites
        return np.where(zone >= 0, np.minimum(room, (states.surge * self.zone_supply)[:, np.maximum(zone, 0)]), room)


def _of_useful_capacity(uncertainty: Uncertainty, limits: Limits) -> Uncertainty:
    """Where there is capacity that could never be used, that is lost first. Lanes of one class then fare unalike.

    So a class that can be partly blocked is split by the share of each lane's capacity that is useful. The pair of
    class and share is held as a complex number, for `np.unique` to number.
    """
    every = uncertainty.base, uncertainty.causes.outcomes
    old = uncertainty.base.lane_class
    partly = np.any([((states.blocked > 0) & (states.blocked < 1)).any(axis=0) for states in every], axis=0)
    spare = np.divide(limits.lane, limits.lane_capacity, out=np.zeros(len(old)), where=limits.lane_capacity > 0)
    _, first, lane_class = np.unique(old + 1j * spare * partly[old], return_index=True, return_inverse=True)
    lanes = replace(limits, lane=limits.lane[first], lane_capacity=limits.lane_capacity[first])

    def share(loss: Floats, left: Floats, full: Floats) -> Floats:
        return np.where(
            (loss > 0) & (loss < 1), 1 - np.divide(left, full, out=np.ones_like(left), where=full > 0), loss
        )

    def change(states: States) -> States:
        down, breached = (share(loss, limits.of_sites(loss), limits.of_sites()) for loss in states.parts[:2])
        blocked = states.blocked[:, old[first]]
        blocked = share(blocked, lanes.of_lanes(blocked), lanes.of_lanes())
        return States(states.weight, down, breached, blocked, states.surge, lane_class)

    return uncertainty.mapped(change)
