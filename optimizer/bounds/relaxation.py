"""The linear programme that bounds a set of facility plans, kept warm from one set to the next.

It starts with each place's cheapest lanes. Others are priced in when they would lower the cost, and rows that tie a
lane to its ends being open, throughput cuts and cover cuts are added when they are broken.
"""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...network.states import Flags, Floats, Ints
from .. import highs
from ..halt import Halt
from ..model.lp_builder import LPBuilder
from ..model.problem import Problem
from .mean_flow_model import Block, MeanFlowModel
from .partition import Stratum
from .restricted_lp import RestrictedLP
from .throughput import throughput_cut

_DUAL_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Relaxed:
    """A bound, with the optimum behind it. `values` and `slopes` are over the integers of `FirstStage`."""

    bound: float
    values: Floats
    slopes: Floats
    """Moving a binary from its value to its other limit raises the bound by at least its slope times the move."""
    settled: bool = True
    """Whether more lanes and cuts would add little."""
    filled: Floats | None = None
    """From `SiteLagrangian` only: how full each lane is, as far as its destination is open."""


class Relaxation:
    """The mean-flow LP of a problem over those strata of each year, with its lanes and cuts so far."""

    def __init__(self, problem: Problem, strata: list[list[Stratum]], folded: bool, lanes: Flags | None = None) -> None:
        """The LP starts with `lanes`, which are numbered through all years. `folded` is as in `MeanFlowModel`."""
        self.problem, self._settings = problem, problem.settings
        self.model = MeanFlowModel(problem, strata, folded)
        self.first = self.model.first
        years = len(problem.years)
        self._outlet = (problem.years[0].outlet * years + np.arange(years)[:, None]).ravel()
        self._keep = self._first_lanes(self.first.upper) if lanes is None else lanes | self.first.ruled.ravel()
        self.lp = RestrictedLP(self.model.builder, self._keep)
        self.model.builder = LPBuilder()
        self._visits = 0

    def copy(self) -> Relaxation:
        """Another with the same lanes, cuts and basis, which can be solved in another thread."""
        other = copy.copy(self)
        other.lp = self.lp.copy()
        return other

    def start_from(self, priced: Relaxed) -> None:
        """Holds the lanes that `SiteLagrangian` used, and ties the full ones to their ends."""
        assert priced.filled is not None
        self.lp.hold(priced.filled > 0)
        values, cuts = np.zeros(len(self.first.price)), LPBuilder()
        values[self.first.integers] = priced.values
        carried = priced.filled[self.model.lane] * values[self.model.gates[0]] * self.model.room
        partly_open = values[self.model.gates].min(axis=0) < self._settings.first_link_open
        self._link_lanes(cuts, self._settings.first_link_load * carried * partly_open, values)
        self.lp.cut(cuts)

    def bound(
        self, lower: Ints, upper: Ints, cutoff: float, halt: Halt, rounds: int, until: float = math.inf
    ) -> Relaxed | highs.Verdict:
        """Bounds the plans within limits on the integers.

        It solves the LP, adds the lanes that would lower it and, for up to `rounds`, the rows that it breaks, and
        solves again. Each solve gives a valid bound, so it ends early at `cutoff`, or after `until` nominal seconds.
        """
        lp, integers = self.lp, self.first.integers
        self._visits += 1
        changed = (lp.upper[integers] != upper)[: self.first.binaries].any()
        lp.limit(integers, lower.astype(float), upper.astype(float))
        if changed:
            self._keep = self._first_lanes(lp.upper)
        if self._visits % self._settings.purge_every == 0:
            lp.drop_unneeded(self._keep)
        lp.hold(self._keep)
        while True:
            verdict = lp.solve(halt)
            if verdict is highs.Verdict.INFEASIBLE and self.model.targets and lp.hold(self._open_lanes()):
                continue
            if verdict is not highs.Verdict.OPTIMAL:
                return verdict
            bound, slopes, wanted = self._price_lanes()
            found = Relaxed(bound, lp.values[integers], slopes[integers], settled=False)
            if bound >= cutoff or halt() or halt.spent > until:
                return found
            rounds -= 1
            cut = rounds >= 0 and lp.cut(self._broken_rows(halt))
            if not (lp.hold(wanted) or cut):
                return Relaxed(bound, found.values, found.slopes)

    def solve_whole(
        self, columns: Ints, nodes: int, gap: float, cutoff: float, stop_at: float, halt: Halt
    ) -> highs.MipResult:
        """As `highs.solve_mip`, on every lane and with `columns` whole. The relaxation is of no use afterwards."""
        lp, scale = self.lp, self.problem.cost_scale
        lp.hold(self._open_lanes())
        found = highs.solve_mip(
            lp.solver,
            lp.position(columns),
            gap,
            halt,
            nodes=nodes,
            cutoff=cutoff * scale,
            stop_at=stop_at * scale,
        )
        values = None if found.values is None else lp.spread(found.values)
        return highs.MipResult(found.bound / scale, found.cost / scale, values, found.finished)

    def design(self, values: Floats) -> Floats:
        """A row for each year, as `Choice.vector`. A lane with no contract's column counts as contracted."""
        contracts = np.where(self.model.contracts >= 0, values[self.model.contracts], self.model.usable)
        return np.hstack([values[self.first.design], contracts])

    def target_price(self, t: int) -> float:
        """What one more unrecycled lot would cost, on top of its penalty, for the sake of the year's target."""
        row = self.model.targets.get(t)
        return 0.0 if row is None else max(-float(self.lp.duals[row]), 0.0) / self.problem.cost_scale

    def design_worth(self) -> Floats:
        """For each block, what a unit of each entry of its year's design saves it, by the duals of its rows."""
        model, entries = self.model, self.lp.priced_entries()
        column_block, row_block = np.full(entries.shape[1], -1), np.full(entries.shape[0], -1)
        for b, block in enumerate(model.blocks):
            column_block[block.columns] = b
        np.maximum.at(row_block, entries.row, column_block[entries.col])
        worth = []
        for b, block in enumerate(model.blocks):
            saved = np.bincount(entries.col, entries.data * (row_block[entries.row] == b), entries.shape[1] + 1)
            worth.append(saved[np.append(self.first.design[block.t], model.contracts[block.t])])
        return np.array(worth) / self.problem.cost_scale

    def emphasis(self) -> Floats:
        """The weight of each block's routing cost in the objective, with the tail's where the duals put it."""
        blocks, share = self.model.blocks, self.problem.years[0].risk_weight
        weight, t = np.array([block.stratum.weight for block in blocks]), [block.t for block in blocks]
        if blocks[0].beyond is None:
            return weight
        tail = np.maximum(-self.lp.duals[np.array([block.beyond for block in blocks])], 0.0)
        return (1 - share) * weight + share * tail / np.bincount(t, tail)[t]

    def _first_lanes(self, upper: Floats) -> Flags:
        """Each place's cheapest lanes, among the sites that these limits on the first stage let open."""
        model, lanes = self.model, self.first.ruled.ravel().copy()
        if len(model.flow) <= self._settings.few_columns * len(model.blocks):
            return lanes | model.usable.ravel()
        may_open = upper[self.first.design[:, : self.problem.sites]] > 0
        live = np.concatenate(
            [year.lanes_between(sites) for year, sites in zip(self.problem.years, may_open, strict=True)]
        )
        count = self._settings.first_lanes * (2 if self.problem.years[-1].has_narrow_lanes else 1)
        for ranked, group in self._ranked:
            lanes[_first_of_each(ranked[live[ranked]], group, count)] = True
        return lanes

    @cached_property
    def _ranked(self) -> list[tuple[Ints, Ints]]:
        """For outlets, then for destinations: the usable lanes by group and cost, and each lane's group."""
        years, usable = self.problem.years, np.flatnonzero(self.model.usable)
        cost = np.concatenate([year.lane_cost for year in years])
        inlet = (years[0].destination * len(years) + np.arange(len(years))[:, None]).ravel()
        return [(usable[np.lexsort((cost[usable], group[usable]))], group) for group in (self._outlet, inlet)]

    def _open_lanes(self) -> Flags:
        """The lanes that the present limits let carry something, and those whose contract has a column."""
        lanes = np.zeros(self.model.usable.size, dtype=bool)
        lanes[self.model.lane[(self.lp.upper[self.model.gates] > 0).all(axis=0)]] = True
        lanes[self.model.contracts.ravel() >= 0] = True
        return lanes

    def _price_lanes(self) -> tuple[float, Floats, Flags]:
        """A bound that allows for the lanes not held, the first stage's slopes at it, and the lanes to hold next.

        At the LP's duals, the full LP costs at least: objective + Σ slope · (x − value) − Σ gain · x[gate], where x is
        the first stage and the last sum is over the passages that are not held. That is linear in x, so its least
        within the limits is found column by column. A closed site whose slope outweighs its gains needs no lane.
        """
        model, lp, scale = self.model, self.lp, self.problem.cost_scale
        size = len(self.first.price)
        values, slopes = lp.values[:size], lp.reduced[:size]
        wanted = np.zeros(len(lp.held), dtype=bool)
        passages, gain = self._gains()
        if not len(passages):
            return lp.objective / scale, slopes / scale, wanted
        # Either end's binary would do. The less open one, or else the one with more slope to spare, loses least.
        ends = model.gates[:, passages]
        first_is_better = np.where(np.equal(*values[ends]), np.greater_equal(*slopes[ends]), np.less(*values[ends]))
        gate = np.where(first_is_better, *ends)
        after = slopes - np.bincount(gate, gain, size)
        best = np.where(after < 0, lp.upper[:size], lp.lower[:size])
        loss = np.where(after < slopes, slopes * values - after * best, 0.0)
        useful = (gain > 0) & (loss[gate] > 1e-10 * abs(lp.objective))
        lanes, rank = model.lane[passages[useful]], np.zeros(len(wanted))
        np.minimum.at(rank, lanes, -(gain / model.room[passages])[useful])
        ranked = np.unique(lanes)
        ranked = ranked[np.lexsort((rank[ranked], self._outlet[ranked]))]
        wanted[_first_of_each(ranked, self._outlet, self._settings.lanes_in_a_round)] = True
        return (lp.objective - float(loss.sum())) / scale, after / scale, wanted

    def _gains(self) -> tuple[Ints, Floats]:
        """The passages that are not held and could lower the cost, and the most by which each could.

        That is its room times its flows' most negative reduced cost, less its share of the price of its contract.
        """
        model, lp = self.model, self.lp
        missing = (lp.reduced[model.flow] < -_DUAL_TOLERANCE) & ~lp.held[model.lane[model.passage]]
        per_unit = np.zeros(len(model.lane))
        np.maximum.at(per_unit, model.passage[missing], -lp.reduced[model.flow[missing]])
        passages = np.flatnonzero(per_unit)
        passages = passages[(lp.upper[model.gates[:, passages]] > 0).all(axis=0)]
        lane, gain = model.lane[passages], per_unit[passages] * model.room[passages]
        contract = model.contracts.ravel()[lane]
        price = np.where(contract >= 0, lp.cost[contract], 0.0)
        return passages, gain * np.maximum(1 - price / np.bincount(lane, gain)[lane], 0.0)

    def _broken_rows(self, halt: Halt) -> LPBuilder:
        """The throughput cuts, cover cuts and lane links that the last optimum breaks."""
        cuts, model, values = LPBuilder(), self.model, self.lp.values
        for block in model.blocks:
            if not block.stratum.is_one_state:
                self._cut_throughput(cuts, block)
                halt.spend(6e-4)
            if len(block.paid):
                self._cover_zones(cuts, block)
                halt.spend(6e-4 + 5e-8 * len(block.stratum.shared) * len(block.flows.lane))
        self._link_lanes(cuts, np.bincount(model.passage, values[model.flow], len(model.lane)).astype(float), values)
        return cuts

    def _link_lanes(self, cuts: LPBuilder, carried: Floats, values: Floats) -> None:
        """Adds the lane links that `carried` breaks: a passage's flow ≤ its room · the binary at either end."""
        model = self.model
        gate = np.where(values[model.gates[0]] <= values[model.gates[1]], model.gates[0], model.gates[1])
        allowed = values[gate] * (1 + self._settings.link_slack) + self._settings.link_floor
        over = carried > np.minimum(allowed, 1 + 1e-7) * model.room + 1e-6
        if over.any() and not all(block.covers.decisive for block in model.blocks):
            row = np.zeros(len(over), dtype=int)
            row[over] = cuts.add_rows(-np.inf, np.zeros(over.sum()))
            cuts.put(row[over], gate[over], -model.room[over])
            cuts.put(row[model.passage[over[model.passage]]], model.flow[over[model.passage]], 1)

    def _cut_throughput(self, cuts: LPBuilder, block: Block) -> None:
        """Adds slopes · design + the block's unrecycled ≥ level, if that is broken by an amount that matters."""
        year, lp = self.problem.years[block.t], self.lp
        design, unrecycled = self.first.design[block.t], block.columns[len(block.flows.passage) :]
        slopes, level = throughput_cut(year, block.stratum, lp.values[design])
        short = level - slopes @ lp.values[design] - lp.values[unrecycled].sum()
        dearest = max(year.penalty.max(), np.abs(year.flow_cost).max(initial=0.0)) * self.problem.cost_scale
        if short > 1e-6 and (year.min_recycled or short * dearest > self._settings.worth_a_cut * abs(lp.objective)):
            row = cuts.add_rows([-np.inf], -level)
            cuts.put(row, np.append(design, unrecycled), np.append(-slopes, -np.ones(len(unrecycled))))

    def _cover_zones(self, cuts: LPBuilder, block: Block) -> None:
        """Adds slopes · design + what the zone pays ≥ level, for each zone where that is broken."""
        lp, design = self.lp, self.first.design[block.t]
        slopes, level = (part * self.problem.cost_scale for part in block.covers.cuts(lp.values[design]))
        short = level - slopes @ lp.values[design] - lp.values[block.paid]
        broken = np.flatnonzero(short > self._settings.worth_a_cut * abs(lp.objective) / len(short) + 1e-6)
        rows = cuts.add_rows(-np.inf, -level[broken])
        cuts.put(rows, block.paid[broken], -1)
        free = self.first.upper[design] > 0
        cuts.put(rows[:, None], design[free], -slopes[np.ix_(broken, free)])


def _first_of_each(items: Ints, group: Ints, count: int) -> Ints:
    """The first `count` in each group, of `items` that are sorted by group."""
    return items[np.append(np.ones(count, dtype=bool), group[items[count:]] != group[items[:-count]])[: len(items)]]
