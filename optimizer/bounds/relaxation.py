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
from ..model.draft import Draft
from ..model.problem import Problem
from .layout import Block, Layout
from .partition import Stratum
from .programme import Programme
from .throughput import throughput_cut

_FEW_COLUMNS = 600
"""With no more, every lane is held from the start."""
_FIRST_LANES, _LANES_IN_A_ROUND = 3, 4
_VISITS_BETWEEN_PURGES = 20
_LINK_SLACK = 0.15
"""A lane may pass its share of a partly open site by this part before it gets a row, since rows cost time."""
_WORTH_A_CUT = 4e-5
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
    """From `Prices` only: how full each lane is, as far as its destination is open."""


class Relaxation:
    def __init__(self, problem: Problem, strata: list[list[Stratum]], folded: bool, lanes: Flags | None = None) -> None:
        """`lanes` are those to start with, through all years."""
        self.problem, self.layout = problem, Layout(problem, strata, folded)
        self.first = self.layout.first
        years = len(problem.years)
        self._outlet = (problem.years[0].outlet * years + np.arange(years)[:, None]).ravel()
        self._keep = self._first_lanes(self.first.upper) if lanes is None else lanes | self.first.ruled.ravel()
        self.programme = Programme(self.layout.draft, self._keep)
        self.layout.draft = Draft()
        self._visits = 0

    def twin(self) -> Relaxation:
        twin = copy.copy(self)
        twin.programme = self.programme.twin()
        return twin

    def start_from(self, priced: Relaxed) -> None:
        """Holds the lanes that `Prices` used, and ties the full ones to their ends."""
        assert priced.filled is not None
        self.programme.hold(priced.filled > 0)
        values, cuts = np.zeros(len(self.first.price)), Draft()
        values[self.first.integers] = priced.values
        carried = priced.filled[self.layout.lane] * values[self.layout.gates[0]] * self.layout.room
        self._link_lanes(cuts, 1.5 * carried * (values[self.layout.gates].min(axis=0) < 0.98), values)
        self.programme.cut(cuts)

    def bound(
        self, lower: Ints, upper: Ints, enough: float, halt: Halt, rounds: int, until: float = math.inf
    ) -> Relaxed | highs.Verdict:
        """Within limits on the integers, after `rounds` of cuts. It ends early at `enough` or after `until`."""
        programme, integers = self.programme, self.first.integers
        self._visits += 1
        changed = (programme.upper[integers] != upper)[: self.first.binaries].any()
        programme.limit(integers, lower.astype(float), upper.astype(float))
        if changed:
            self._keep = self._first_lanes(programme.upper)
        if self._visits % _VISITS_BETWEEN_PURGES == 0:
            programme.drop_unneeded(self._keep)
        programme.hold(self._keep)
        while True:
            verdict = programme.solve(halt)
            if verdict is highs.Verdict.INFEASIBLE and self.layout.targets and programme.hold(self._open_lanes()):
                continue
            if verdict is not highs.Verdict.OPTIMAL:
                return verdict
            bound, slopes, wanted = self._price_lanes()
            found = Relaxed(bound, programme.values[integers], slopes[integers], settled=False)
            if bound >= enough or halt() or halt.spent > until:
                return found
            rounds -= 1
            cut = rounds >= 0 and programme.cut(self._broken_rows(halt))
            if not (programme.hold(wanted) or cut):
                return Relaxed(bound, found.values, found.slopes)

    def solve_whole(
        self, columns: Ints, nodes: int, gap: float, cutoff: float, enough: float, halt: Halt
    ) -> highs.MipResult:
        """As `highs.solve_mip`, on every lane and with `columns` whole. The relaxation is of no use afterwards."""
        programme, scale = self.programme, self.problem.cost_scale
        programme.hold(self._open_lanes())
        found = highs.solve_mip(
            programme.solver,
            programme.position(columns),
            gap,
            halt,
            nodes=nodes,
            cutoff=cutoff * scale,
            enough=enough * scale,
        )
        values = None if found.values is None else programme.spread(found.values)
        return highs.MipResult(found.bound / scale, found.cost / scale, values, found.finished)

    def design(self, values: Floats) -> Floats:
        """A row for each year, as `Choice.vector`. A lane with no contract's column counts as contracted."""
        contracts = np.where(self.layout.contracts >= 0, values[self.layout.contracts], self.layout.usable)
        return np.hstack([values[self.first.design], contracts])

    def target_price(self, t: int) -> float:
        """What one more unrecycled lot would cost, on top of its penalty, for the sake of the year's target."""
        row = self.layout.targets.get(t)
        return 0.0 if row is None else max(-float(self.programme.duals[row]), 0.0) / self.problem.cost_scale

    def design_worth(self) -> Floats:
        """For each block, what a unit of each entry of its year's design saves it, by the duals of its rows."""
        layout, entries = self.layout, self.programme.priced_entries()
        column_block, row_block = np.full(entries.shape[1], -1), np.full(entries.shape[0], -1)
        for b, block in enumerate(layout.blocks):
            column_block[block.columns] = b
        np.maximum.at(row_block, entries.row, column_block[entries.col])
        worth = []
        for b, block in enumerate(layout.blocks):
            saved = np.bincount(entries.col, entries.data * (row_block[entries.row] == b), entries.shape[1] + 1)
            worth.append(saved[np.append(self.first.design[block.t], layout.contracts[block.t])])
        return np.array(worth) / self.problem.cost_scale

    def emphasis(self) -> Floats:
        """The weight of each block's routing cost in the objective, with the tail's where the duals put it."""
        blocks, share = self.layout.blocks, self.problem.years[0].risk_weight
        weight, t = np.array([block.stratum.weight for block in blocks]), [block.t for block in blocks]
        if blocks[0].beyond is None:
            return weight
        tail = np.maximum(-self.programme.duals[np.array([block.beyond for block in blocks])], 0.0)
        return (1 - share) * weight + share * tail / np.bincount(t, tail)[t]

    def _first_lanes(self, upper: Floats) -> Flags:
        """Each place's cheapest, among the sites that these limits on the first stage let open."""
        layout, lanes = self.layout, self.first.ruled.ravel().copy()
        if len(layout.flow) <= _FEW_COLUMNS * len(layout.blocks):
            return lanes | layout.usable.ravel()
        may_open = upper[self.first.design[:, : self.problem.sites]] > 0
        live = np.concatenate(
            [year.lanes_between(sites) for year, sites in zip(self.problem.years, may_open, strict=True)]
        )
        count = _FIRST_LANES * (2 if self.problem.years[-1].has_narrow_lanes else 1)
        for ranked, group in self._ranked:
            lanes[_first_of_each(ranked[live[ranked]], group, count)] = True
        return lanes

    @cached_property
    def _ranked(self) -> list[tuple[Ints, Ints]]:
        """For outlets, then for destinations: the usable lanes by group and cost, and each lane's group."""
        years, usable = self.problem.years, np.flatnonzero(self.layout.usable)
        cost = np.concatenate([year.lane_cost for year in years])
        inlet = (years[0].destination * len(years) + np.arange(len(years))[:, None]).ravel()
        return [(usable[np.lexsort((cost[usable], group[usable]))], group) for group in (self._outlet, inlet)]

    def _open_lanes(self) -> Flags:
        lanes = np.zeros(self.layout.usable.size, dtype=bool)
        lanes[self.layout.lane[(self.programme.upper[self.layout.gates] > 0).all(axis=0)]] = True
        lanes[self.layout.contracts.ravel() >= 0] = True
        return lanes

    def _price_lanes(self) -> tuple[float, Floats, Flags]:
        """A bound that allows for the lanes not held, the first stage's slopes at it, and the lanes to hold next.

        A lane can gain no more than its room times its reduced cost, and only as far as its ends are open. So the gain
        comes off the reduced cost of an end, and a closed site with enough of that needs none of its lanes.
        """
        layout, programme, scale = self.layout, self.programme, self.problem.cost_scale
        size = len(self.first.price)
        values, slopes = programme.values[:size], programme.reduced[:size]
        missing = (programme.reduced[layout.flow] < -_DUAL_TOLERANCE) & ~programme.held[layout.lane[layout.passage]]
        wanted = np.zeros(len(programme.held), dtype=bool)
        if not missing.any():
            return programme.objective / scale, slopes / scale, wanted
        per_unit = np.zeros(len(layout.lane))
        np.maximum.at(per_unit, layout.passage[missing], -programme.reduced[layout.flow[missing]])
        passages = np.flatnonzero(per_unit)
        passages = passages[(programme.upper[layout.gates[:, passages]] > 0).all(axis=0)]
        lane, gates, gain = layout.lane[passages], layout.gates[:, passages], (per_unit * layout.room)[passages]
        total, contract = np.bincount(lane, gain, len(wanted)), layout.contracts.ravel()[lane]
        gain *= np.maximum(1 - np.where(contract >= 0, programme.cost[contract], 0.0) / total[lane], 0.0)
        gate = np.where(slopes[gates[0]] >= slopes[gates[1]], gates[0], gates[1])
        gate = np.where(
            values[gates[0]] == values[gates[1]], gate, np.where(values[gates[0]] < values[gates[1]], *gates)
        )
        after = slopes - np.bincount(gate, gain, size)
        best = np.where(after < 0, programme.upper[:size], programme.lower[:size])
        loss = np.where(after < slopes, slopes * values - after * best, 0.0)
        useful = (gain > 0) & (loss[gate] > 1e-10 * abs(programme.objective))
        rank = np.zeros(len(wanted))
        np.minimum.at(rank, lane[useful], -(gain / layout.room[passages])[useful])
        ranked = np.unique(lane[useful])
        ranked = ranked[np.lexsort((rank[ranked], self._outlet[ranked]))]
        wanted[_first_of_each(ranked, self._outlet, _LANES_IN_A_ROUND)] = True
        return (programme.objective - float(loss.sum())) / scale, after / scale, wanted

    def _broken_rows(self, halt: Halt) -> Draft:
        cuts, layout, values = Draft(), self.layout, self.programme.values
        for block in layout.blocks:
            if not block.stratum.is_one_state:
                self._cut_throughput(cuts, block)
                halt.spend(6e-4)
            if len(block.paid):
                self._cover_zones(cuts, block)
                halt.spend(6e-4 + 5e-8 * len(block.stratum.shared) * len(block.flows.lane))
        self._link_lanes(cuts, np.bincount(layout.passage, values[layout.flow], len(layout.lane)).astype(float), values)
        return cuts

    def _link_lanes(self, cuts: Draft, carried: Floats, values: Floats) -> None:
        """A passage's flow ≤ its room · the binary at either end."""
        layout = self.layout
        gate = np.where(values[layout.gates[0]] <= values[layout.gates[1]], layout.gates[0], layout.gates[1])
        over = carried > np.minimum(values[gate] * (1 + _LINK_SLACK) + 0.003, 1 + 1e-7) * layout.room + 1e-6
        if over.any() and not all(block.covers.decisive for block in layout.blocks):
            row = np.zeros(len(over), dtype=int)
            row[over] = cuts.add_rows(-np.inf, np.zeros(over.sum()))
            cuts.put(row[over], gate[over], -layout.room[over])
            cuts.put(row[layout.passage[over[layout.passage]]], layout.flow[over[layout.passage]], 1)

    def _cut_throughput(self, cuts: Draft, block: Block) -> None:
        year, programme = self.problem.years[block.t], self.programme
        design, unrecycled = self.first.design[block.t], block.columns[len(block.flows.passage) :]
        slopes, level = throughput_cut(year, block.stratum, programme.values[design])
        short = level - slopes @ programme.values[design] - programme.values[unrecycled].sum()
        dearest = max(year.penalty.max(), np.abs(year.flow_cost).max(initial=0.0)) * self.problem.cost_scale
        if short > 1e-6 and (year.min_recycled or short * dearest > _WORTH_A_CUT * abs(programme.objective)):
            row = cuts.add_rows([-np.inf], -level)
            cuts.put(row, np.append(design, unrecycled), np.append(-slopes, -np.ones(len(unrecycled))))

    def _cover_zones(self, cuts: Draft, block: Block) -> None:
        programme, design = self.programme, self.first.design[block.t]
        slopes, level = (part * self.problem.cost_scale for part in block.covers.cuts(programme.values[design]))
        short = level - slopes @ programme.values[design] - programme.values[block.paid]
        broken = np.flatnonzero(short > _WORTH_A_CUT * abs(programme.objective) / len(short) + 1e-6)
        rows = cuts.add_rows(-np.inf, -level[broken])
        cuts.put(rows, block.paid[broken], -1)
        free = self.first.upper[design] > 0
        cuts.put(rows[:, None], design[free], -slopes[np.ix_(broken, free)])


def _first_of_each(items: Ints, group: Ints, count: int) -> Ints:
    """The first `count` in each group, of `items` that are sorted by group."""
    return items[np.append(np.ones(count, dtype=bool), group[items[count:]] != group[items[:-count]])[: len(items)]]
