"""The choice of backup and lanes for one facility plan, over a partition of its exposed sites' states."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...network.states import Flags, Floats
from .. import highs
from ..halt import Halt
from .mean_flows import MeanFlows, mean_flows
from .partition import Cell
from .problem import Choice, Problem
from .throughput import add_throughput_cut

_CUT_ROUNDS = 20
_WORTH_A_CUT = 2e-5


@dataclass(frozen=True)
class Sizing:
    """Backup and contracts, which may be fractions of a lane, and their cost in the plan's model."""

    cost: float
    backup: Floats
    contracted: Floats


class PlanModel:
    """Columns are open and fortified (both fixed), backup, contracts, then the mean flows of each cell.

    Once every cell is a single state and contracts are whole, this is the plan's extensive form.
    """

    def __init__(self, problem: Problem, opened: Flags, fortified: Flags, cells: list[Cell]) -> None:
        n, price = problem.sites, problem.contract_price
        self._problem, self._cells, self._open, self._fortified = problem, cells, opened, fortified
        self._usable = problem.lanes_between(opened)
        self._priced = np.flatnonzero(self._usable & (price > 0))
        self._contracts = np.arange(len(self._priced), dtype=np.int32) + 3 * n
        blocks = [mean_flows(problem, cell, self._usable, opened) for _, cell in cells]
        self._ends = 3 * n + len(self._priced) + np.cumsum([len(block.cost) for block in blocks])

        first_stage, limits = problem.design_rows()
        carried, room, free_room = zip(*(self._lane_rows(block) for block in blocks), strict=True)
        matrix = sparse.block_array(
            [
                [first_stage, None, None],
                [sparse.vstack([b.design_rows for b in blocks]), None, sparse.block_diag([b.rows for b in blocks])],
                [None, -sparse.vstack(room), sparse.block_diag(carried)],
            ]
        )
        plan = np.append(opened, fortified)
        routing = [weight * block.cost for (weight, _), block in zip(cells, blocks, strict=True)]
        cost = np.concatenate([problem.price[: 3 * n], price[self._priced], *routing])
        self._solver = highs.load(
            cost * problem.cost_scale,
            np.append(plan, np.zeros(len(cost) - 2 * n)),
            np.concatenate(
                [plan, problem.most_backup * opened, np.ones(len(self._priced)), *(b.upper for b in blocks)]
            ),
            matrix,
            np.concatenate(
                [
                    np.full(len(limits), -np.inf),
                    *(b.row_lower for b in blocks),
                    np.full(sum(map(len, free_room)), -np.inf),
                ]
            ),
            np.concatenate([limits, *(b.row_upper for b in blocks), *free_room]),
        )
        self._solver.setOptionValue("presolve", "off")

    @property
    def has_contracts(self) -> bool:
        return len(self._priced) > 0

    def relax(self, halt: Halt, enough: float) -> Sizing | highs.Outcome:
        """The optimum with fractions of lanes, whose cost is a bound. Cuts stop once that reaches `enough`."""
        for round_ in range(_CUT_ROUNDS + 1):
            outcome = highs.solve_in_steps(self._solver, halt)
            if outcome is not highs.Outcome.OPTIMAL:
                return outcome
            values = np.array(self._solver.getSolution().col_value)
            sizing = self._sizing(self._solver.getObjectiveValue(), values)
            if (
                sizing.cost >= enough
                or round_ == _CUT_ROUNDS
                or halt()
                or not self._cut_throughput(values, sizing.cost)
            ):
                break
        return sizing

    def whole_lanes(
        self, nodes: int, gap: float, cutoff: float, enough: float, halt: Halt
    ) -> tuple[float, Sizing | None, bool]:
        """A bound with whole contracts, the best sizing found under `cutoff`, and whether more nodes would be no use.

        It stops once the bound is within `gap` of its own best cost, or reaches `enough`.
        """
        scale = self._problem.cost_scale
        cutoff, enough = ((cost - self._problem.contract_rebate) * scale for cost in (cutoff, enough))
        found = highs.solve_mip(self._solver, self._contracts, gap, halt, nodes=nodes, cutoff=cutoff, enough=enough)
        sizing = None if found.values is None else self._sizing(found.cost, found.values)
        return found.bound / scale + self._problem.contract_rebate, sizing, found.finished or found.bound == -np.inf

    def choice(self, sizing: Sizing) -> Choice:
        """Contracts every lane that the sizing uses at all."""
        backup = self._problem.affordable_backup(self._fortified, sizing.backup) * self._open
        return Choice(self._open, self._fortified, backup, sizing.contracted > 1e-6)

    def _sizing(self, objective: float, values: Floats) -> Sizing:
        problem = self._problem
        contracted = (self._usable | (problem.contract_price < 0)).astype(float)
        contracted[self._priced] = values[self._contracts]
        return Sizing(
            objective / problem.cost_scale + self._problem.contract_rebate,
            values[2 * problem.sites : 3 * problem.sites],
            contracted,
        )

    def _lane_rows(self, block: MeanFlows) -> tuple[sparse.csr_array, sparse.csr_array, Floats]:
        """Flow ≤ room · contracted. A free lane needs a row only for two cargoes, and then against its room."""
        carried, priced = block.carried, self._problem.contract_price[block.lane] > 0
        room = block.chance * self._problem.lane_capacity[block.lane]
        at = np.flatnonzero(priced), np.searchsorted(self._priced, block.lane[priced])
        contracts = sparse.csr_array((room[priced], at), shape=(len(priced), len(self._priced)))
        needed = np.flatnonzero(priced | (np.diff(carried.indptr) > 1))
        return carried[needed], contracts[needed], (room * ~priced)[needed]

    def _cut_throughput(self, values: Floats, cost: float) -> bool:
        added = [
            add_throughput_cut(self._solver, self._problem, cell, values, end, _WORTH_A_CUT * abs(cost))
            for (_, cell), end in zip(self._cells, self._ends, strict=True)
        ]
        return any(added)
