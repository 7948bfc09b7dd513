"""The columns and rows of a mean-flow relaxation: the first stage, and each year's contracts, strata and target."""

from dataclasses import dataclass

import numpy as np

from ...network.states import Flags, Floats, Ints
from ..model.lp_builder import ALWAYS
from ..model.problem import Problem
from .cover import Covers
from .first_stage import FirstStage
from .mean_flows import MeanFlows, mean_flows
from .partition import Stratum


@dataclass(frozen=True)
class Block:
    """One stratum of one year."""

    t: int
    stratum: Stratum
    flows: MeanFlows
    columns: Ints
    beyond: int | None
    """The row that holds its cost's excess over the tail's threshold, if the tail counts."""
    covers: Covers
    paid: Ints
    """For each zone of `covers`, a column that is no more than it pays."""
    paying: Ints
    """The rows that make it so."""


class MeanFlowModel:
    """A block of `MeanFlows` for each stratum of each year. Lanes and passages are numbered through all of them.

    If `folded`, a lane has no column for its contract. Each unit pays price / room instead, which is no more than the
    contract since the lane carries at most its room.
    """

    def __init__(self, problem: Problem, strata: list[list[Stratum]], folded: bool) -> None:
        self.first = first = FirstStage(problem)
        self.problem, self.builder, self._folded = problem, first.builder(problem.cost_scale), folded
        self.contracts = first.contracts.copy()
        """The column of each year's lanes, or -1."""
        self.usable: Flags = np.zeros(first.ruled.shape, dtype=bool)
        self.blocks: list[Block] = []
        self.targets: dict[int, int] = {}
        """By year, the row of its recycling target."""
        for t, of_year in enumerate(strata):
            self._add_year(t, of_year)
        blocks = self.blocks
        starts = np.cumsum([0, *(len(block.flows.lane) for block in blocks)])
        self.lane: Ints = np.concatenate([b.flows.lane + b.t * len(problem.years[0].origin) for b in blocks])
        """The lane of each passage."""
        self.room: Floats = np.concatenate([block.flows.room for block in blocks])
        self.gates: Ints = np.hstack([self._gates(block) for block in blocks])
        """For each end of each passage, the binary without which it carries nothing. A zone's is the other end's."""
        self.flow: Ints = np.concatenate([block.columns[: len(block.flows.passage)] for block in blocks])
        self.passage: Ints = np.concatenate([b.flows.passage + s for b, s in zip(blocks, starts, strict=False)])
        """The passage that each of the columns in `flow` belongs to."""

    def _add_year(self, t: int, strata: list[Stratum]) -> None:
        """Adds the year's contracts and blocks, the tail's rows cost − threshold ≤ excess, and the target's row."""
        problem, builder, year, part = self.problem, self.builder, self.problem.years[t], self.problem.part
        allowed = self.first.upper[self.first.design[t]] > 0
        self.usable[t] = year.lanes_between(allowed[part.open]) & (problem.upper[t, part.contracted] > 0)
        price = problem.price[t, part.contracted] * problem.cost_scale
        if not self._folded:
            priced = np.flatnonzero(self.usable[t] & (price > 0) & ~self.first.ruled[t])
            self.contracts[t, priced] = builder.add_columns(price[priced], 0, 1, priced + t * len(price))
        # A site that is cheap to fortify is seldom left exposed, so its states are not worth the columns.
        total = problem.price[t:].sum(axis=0)
        cheap = total[part.fortified] < problem.settings.cheap_to_fortify * total[part.open]
        cheap &= allowed[part.fortified] & self._folded
        apart = ~cheap & (self.first.lower[self.first.design[t, part.fortified]] == 0)
        weight = year.risk_weight * (len(strata) > 1)
        threshold = builder.add_columns([weight * problem.money_unit], -np.inf, np.inf) if weight else None
        target = builder.add_rows([-np.inf], year.most_unrecycled) if year.min_recycled else None
        for stratum in strata:
            flows = mean_flows(year, stratum, self.usable[t], apart, allowed[part.fortified] | allowed[part.backup])
            cost, beyond = flows.cost * problem.cost_scale, None
            columns = self._add_flows(t, flows, stratum.weight, (1 - weight) * cost, price)
            if threshold is not None:
                excess = builder.add_columns([weight * problem.money_unit * stratum.weight / year.tail], 0, np.inf)
                beyond = int(builder.add_rows([-np.inf], 0)[0])
                builder.put(beyond, [*columns, *threshold, *excess], [*cost / problem.money_unit, -1, -1])
            if target is not None:
                self.targets[t] = int(target[0])
                builder.put(target, columns[len(flows.passage) :], stratum.weight)
            covers = Covers(year, stratum, self.usable[t])
            self.blocks.append(
                Block(t, stratum, flows, columns, beyond, covers, *self._add_payments(t, flows, columns, covers))
            )

    def _add_payments(self, t: int, flows: MeanFlows, columns: Ints, covers: Covers) -> tuple[Ints, Ints]:
        """Adds a column and a row for each covered zone: paid ≤ Σ cost · flow, at the costs of `Covers.cuts`."""
        year, builder, nothing = self.problem.years[t], self.builder, np.zeros(len(covers.zones))
        paid, paying = builder.add_columns(nothing, -np.inf, np.inf), builder.add_rows(-np.inf, nothing)
        lane = flows.lane[flows.passage]
        zone = np.append(year.origin[lane] - year.sites, year.supply_zone)
        kept = np.isin(zone, covers.zones)
        cost = np.minimum(np.append(year.lane_cost[lane], year.penalty)[kept], covers.penalty[zone[kept]])
        builder.put(paying, paid, 1)
        builder.put(paying[np.searchsorted(covers.zones, zone[kept])], columns[kept], -cost * self.problem.cost_scale)
        return paid, paying

    def _add_flows(self, t: int, flows: MeanFlows, weight: float, cost: Floats, price: Floats) -> Ints:
        """Adds a block's columns at `weight` times their `cost`, and its rows. `price` is that of each contract."""
        builder, contract, lane = self.builder, self.contracts[t, flows.lane], flows.lane + t * len(price)
        folded = np.where(contract < 0, price[flows.lane] / np.bincount(flows.lane, flows.room)[flows.lane], 0.0)
        zones = (0, len(cost) - len(flows.passage))
        column_lane = np.pad(lane[flows.passage], zones, constant_values=ALWAYS)
        columns = builder.add_columns(
            weight * (cost + np.pad(folded[flows.passage], zones)), 0, flows.upper, column_lane
        )
        rows = builder.add_rows(flows.row_lower, flows.row_upper)
        builder.put_matrix(rows, columns, flows.rows)
        builder.put_matrix(rows, self.first.design[t], flows.design_rows)
        # Flow ≤ room · contracted. With no contract's column, a row is needed only where cargoes share the room.
        shared = np.bincount(flows.passage, minlength=len(lane)) > 1
        limited: Flags = (contract >= 0) | (shared & (not self._folded))
        row = np.zeros(len(lane), dtype=int)
        row[limited] = builder.add_rows(-np.inf, (flows.room * (contract < 0))[limited], lane[limited])
        on_limited = np.flatnonzero(limited[flows.passage])
        builder.put(row[flows.passage[on_limited]], columns[on_limited], 1)
        builder.put(row[contract >= 0], contract[contract >= 0], -flows.room[contract >= 0])
        return columns

    def _gates(self, block: Block) -> Ints:
        """A passage needs its end to be open, or to be fortified if that end is out and can have no backup."""
        year, flows, design = self.problem.years[block.t], block.flows, self.first.design[block.t]
        n, origin, destination = year.sites, year.origin[flows.lane], year.destination[flows.lane]
        no_backup = np.append(
            self.first.upper[design[year.part.backup]] == 0, np.zeros(len(year.zone_supply), dtype=bool)
        )
        inward = destination + n * (flows.destination_out & no_backup[destination])
        outward = origin + n * (flows.origin_out & no_backup[origin])
        return design[np.array([inward, np.where(origin < n, outward, inward)])]
