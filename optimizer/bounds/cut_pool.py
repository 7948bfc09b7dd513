"""Benders cuts over thousands of strata, from a few hundred routings.

The duals of any one routing are feasible in every state and under every design, since only the rows' limits change.
So they give a tangent: routing cost ≥ Σ dual · limit, over sites' capacities, supplies and lanes. Tangents are pooled.
A cut takes the highest at a given design in each stratum, which is a product of two matrices, and sums over the strata.
Each unit on a lane pays its share of the contract, as in `MeanFlowModel`.
"""

from __future__ import annotations

import copy

import numpy as np

from ...network.states import Floats, Ints
from ..halt import Halt
from ..model.problem import Problem
from .partition import stratum_means


class CutPool:
    """One year's tangents. Each is a row with the duals of capacities, supplies, and each site's lanes by class."""

    def __init__(self, problem: Problem, t: int) -> None:
        self._year = year = problem.years[t]
        self._settings = problem.settings
        self._states = states = stratum_means(year, problem.settings.benders_strata, problem.settings)
        n, part = year.sites, year.part
        self._most = problem.upper[t, part.of_sites]
        lanes = year.lanes_between(self._most[part.open] > 0) & (problem.upper[t, part.contracted] > 0)
        contracts = np.maximum(problem.price[t, part.contracted], 0) * ~problem.ruled[t, part.contracted]
        folded = np.divide(contracts, year.lane_capacity, out=np.zeros(len(lanes)), where=lanes)
        self._lanes = np.flatnonzero(lanes)
        self._routing = year.routing_lp(lanes, problem.cost_scale, folded)
        self._supply, self._passable = year.supply * states.surge[:, year.supply_zone], 1 - states.blocked
        self._shares = year.capacity_terms(states)
        """By open, fortified and backup: the capacity that a unit gives in each stratum."""
        self._pool = np.zeros((0, n + len(year.supply) + n * states.blocked.shape[1]))
        self._probed = 0

    def copy(self) -> CutPool:
        """Another with the same tangents, which can be used in another thread."""
        other = copy.copy(self)
        other._routing = self._routing.copy()
        return other

    def cut(self, design: Floats, halt: Halt) -> tuple[Floats, float]:
        """Slopes over (open, fortified, backup) and a level: contracts + routing ≥ level + slopes · design."""
        best, costs = self._highest(design, halt)
        emphasis = self._year.objective_weights(costs, self._states.weight)
        sites, supply, lanes = self._parts(self._pool)
        slopes = np.einsum("dsj,sj->dj", self._shares, emphasis[:, None] * sites[best])
        passable = np.array([np.bincount(best, emphasis * share, len(lanes)) for share in self._passable.T])
        slopes[0] += np.einsum("kjc,ck->j", lanes, passable)
        return slopes.ravel(), float(np.einsum("s,sz,sz->", emphasis, self._supply, supply[best]))

    def learn(self, design: Floats, halt: Halt) -> float:
        """Routes a few strata and pools their tangents. Returns an estimate of what the cut lacked at that design."""
        settings, probes = self._settings, self._settings.tangents_at_a_time
        weight = self._states.weight
        design = design + settings.least_open * (self._most - design) * (np.arange(len(design)) < self._year.sites)
        best, costs = self._highest(design, halt)
        # A stratum may lie outside the tail only because its tangent is poor, so every one keeps some chance.
        emphasis = np.maximum(self._year.objective_weights(costs, weight), settings.least_emphasis * weight)
        chance = np.sqrt(emphasis) / np.sqrt(emphasis).sum()
        self._probed += 1
        picked = np.searchsorted(np.cumsum(chance)[:-1], (np.arange(probes) + self._probed * 0.618 % 1) / probes)
        picked, times = np.unique(picked, return_counts=True)
        found = np.array([self._tangent(design, stratum, halt) for stratum in picked])
        rise = np.einsum("sf,sf->s", self._features(design)[picked], self._at(found, design)) - costs[picked]
        useful = (
            np.argsort(-np.bincount(best, emphasis, len(self._pool)), kind="stable") if len(self._pool) else best[:0]
        )
        found = found[rise > 1e-7 * np.abs(np.nan_to_num(costs[picked], neginf=0))]
        self._pool = np.vstack([found, self._pool[useful[: settings.most_tangents - len(found)]]])
        return float(np.maximum(rise, 0) @ (times * emphasis[picked] / chance[picked]) / probes)

    def _tangent(self, design: Floats, stratum: int, halt: Halt) -> Floats:
        """Routes one stratum at that design, with each lane open as far as the less open of its two ends.

        The duals are made feasible, whatever the solver's tolerances: a lane's is the least reduced cost of its flows,
        and a supply's is lowered until leaving it unrecycled has no negative reduced cost.
        """
        year, lanes, routing = self._year, self._lanes, self._routing
        origin, destination = year.origin[lanes], year.destination[lanes]
        opened = np.append(design[year.part.open], np.full(len(year.zone_supply), np.inf))
        gate = np.where(opened[destination] <= opened[origin], destination, origin)
        classes, full = self._states.lane_class[lanes], year.lane_capacity[lanes]
        capacity = np.maximum((self._shares[:, stratum] * design.reshape(-1, year.sites)).sum(axis=0), 0.0)
        routing.solve(capacity, self._supply[stratum], full * self._passable[stratum, classes] * opened[gate], halt)
        duals, flow_lane = routing.duals(), routing.matrices.flow_lane
        of_flows, of_unrecycled = np.split(np.minimum(routing.reduced_costs(duals), 0.0), [len(flow_lane)])
        of_lanes = np.zeros(len(lanes))
        np.minimum.at(of_lanes, flow_lane, of_flows)
        count = self._passable.shape[1]
        by_gate_and_class = np.bincount(gate * count + classes, of_lanes * full, year.sites * count)
        halt.spend(3e-4)
        return np.concatenate([duals[routing.load_rows], duals[routing.supply_rows] + of_unrecycled, by_gate_and_class])

    def _highest(self, design: Floats, halt: Halt) -> tuple[Ints, Floats]:
        """For each stratum: which tangent, and its value. Single precision is enough to choose by."""
        features, pool = self._features(design), self._at(self._pool, design)
        if not len(pool):
            return np.zeros(len(features), dtype=int), np.full(len(features), -np.inf)
        middle = features.mean(axis=0)
        offsets = pool @ middle
        scores = np.column_stack([features - middle, np.ones(len(features))]).astype(np.float32) @ np.vstack(
            [pool.T, offsets - offsets.max()]
        ).astype(np.float32)
        best = scores.argmax(axis=1)
        halt.spend(1e-3 + 2e-9 * scores.size + 2e-8 * features.size)
        return best, np.einsum("sf,sf->s", features, pool[best])

    def _features(self, design: Floats) -> Floats:
        """For each stratum, the limits that a tangent prices: capacities, supplies, and what lanes have left."""
        capacity = np.einsum("dsj,dj->sj", self._shares, design.reshape(-1, self._year.sites))
        return np.hstack([capacity, self._supply, self._passable])

    def _at(self, tangents: Floats, design: Floats) -> Floats:
        """The tangents as prices of `_features`, with the lanes' duals summed over the sites that are open."""
        sites, supply, lanes = self._parts(tangents)
        return np.hstack([sites, supply, design[self._year.part.open] @ lanes])

    def _parts(self, tangents: Floats) -> tuple[Floats, Floats, Floats]:
        n = self._year.sites
        sites, supply, lanes = np.split(tangents, [n, n + len(self._year.supply)], axis=1)
        return sites, supply, lanes.reshape(len(tangents), n, self._passable.shape[1])
