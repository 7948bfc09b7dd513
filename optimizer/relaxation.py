"""The linear programme that bounds a set of facility plans, kept warm from one set to the next.

Contracts are relaxed and folded into the flows: a lane that is half used pays half its contract. Rows that tie a lane
to its ends being open, and throughput cuts, are added when they are violated and dropped when long slack.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from . import highs
from .halt import Halt
from .matrices import Flags, Floats, Ints
from .mean_flows import mean_flows
from .problem import Problem
from .throughput import throughput_cut
from .uncertainty import Uncertainty

import os

APART = int(os.environ.get("APART", 1))
LINK = float(os.environ.get("LINK", 0.02))
SHIFT = int(os.environ.get("SHIFT", 1))
ROUNDS = int(os.environ.get("ROUNDS", 4))
PURGE = int(os.environ.get("PURGE", 30))
CUTTOL = float(os.environ.get("CUTTOL", 1e-4))

COUNTS = 6
"""Open sites in each tier, then fortified sites in each tier."""


@dataclass(frozen=True)
class Relaxed:
    """An optimum. `values` and `slopes` are over the integers: open, fortified, then the counts."""

    bound: float
    values: Floats
    slopes: Floats
    """Reduced costs: moving an integer off its limit raises the bound by at least this much for each unit."""


def design_rows(problem: Problem) -> tuple[sparse.csr_array, Floats]:
    """Over (open, fortified, backup), with their upper limits: protection needs an open site, and keeps to budget."""
    n = problem.sites
    one, none = sparse.eye_array(n), sparse.csr_array((n, n))
    rows = [
        sparse.hstack([-one, one, none]),
        sparse.hstack([-sparse.diags_array(problem.most_backup), none, one]),
        sparse.csr_array(problem.spending[None, : 3 * n] * problem.cost_scale),
    ]
    return sparse.csr_array(sparse.vstack(rows)), np.append(np.zeros(2 * n), problem.budget * problem.cost_scale)


class Relaxation:
    """Columns are open, fortified, backup, the counts, then the mean flows."""

    def __init__(self, problem: Problem, uncertainty: Uncertainty) -> None:
        n = problem.sites
        self._problem, self._uncertainty = problem, uncertainty
        self._flows = flows = mean_flows(
            problem, uncertainty, problem.lanes_between(problem.may_open), problem.may_open & bool(APART)
        )
        self._first_flow = 3 * n + COUNTS
        self._integers = np.r_[: 2 * n, 3 * n : self._first_flow].astype(np.int32)
        self._flow_columns = np.arange(len(flows.passage), dtype=np.int32) + self._first_flow
        self._columns_of = sparse.csr_array(
            (np.ones(len(flows.passage)), (flows.passage, np.arange(len(flows.passage)))),
            shape=(len(flows.lane), len(flows.passage)),
        )
        self._room = flows.chance * problem.lane_capacity[flows.lane]
        self._gates = self._gate_columns()
        self._exposed = np.zeros(n, dtype=bool)
        self._offset = float(np.minimum(problem.contract_price, 0).sum())

        first_stage, limits = design_rows(problem)
        counted = sparse.csr_array(
            (np.ones(2 * n), (np.append(problem.tier, problem.tier + 3), np.arange(2 * n))), shape=(COUNTS, 3 * n)
        )
        matrix = sparse.block_array(
            [
                [first_stage, None, None],
                [counted, -sparse.eye_array(COUNTS), None],
                [flows.design_rows, None, flows.rows],
            ]
        )
        cost = np.concatenate([problem.price[: 3 * n], np.zeros(COUNTS), flows.cost])
        cost[self._flow_columns] = self._flow_costs()
        self._solver = highs.load(
            cost * problem.cost_scale,
            np.zeros(len(cost)),
            np.concatenate([np.ones(2 * n), problem.most_backup, np.full(COUNTS, n), flows.upper]),
            matrix,
            np.concatenate([np.full(len(limits), -np.inf), np.zeros(COUNTS), flows.row_lower]),
            np.concatenate([limits, np.zeros(COUNTS), flows.row_upper]),
        )
        self._solver.setOptionValue("presolve", "off")
        self._solver.setOptionValue("simplex_dual_edge_weight_strategy", int(os.environ.get("EDGE", 1)))
        self._fixed_rows = matrix.shape[0]
        self._binding = np.zeros(0, dtype=bool)
        self._visits = 0
        self.work = 0.0
        self.solves = self.iterations = 0

    def bound(
        self, lower: Ints, upper: Ints, enough: float, halt: Halt, rounds: int = ROUNDS
    ) -> Relaxed | highs.Outcome:
        """The optimum within limits on the integers. Cuts stop once it reaches `enough`."""
        solver, n = self._solver, self._problem.sites
        self._drop_slack_rows()
        solver.changeColsBounds(len(lower), self._integers, lower.astype(float), upper.astype(float))
        self._price_contracts(upper[n : 2 * n] == 0)
        for round_ in range(rounds + 1):
            outcome = highs.solve_in_steps(solver, halt)
            iterations = solver.getInfo().simplex_iteration_count
            self.work += (solver.getNumCol() + 4 * solver.getNumRow()) * (iterations + 30) * 1e-8 + 3e-4
            self.solves += 1
            self.iterations += iterations
            if outcome is not highs.Outcome.OPTIMAL:
                return outcome
            solution = solver.getSolution()
            bound = solver.getObjectiveValue() / self._problem.cost_scale + self._offset
            values = np.array(solution.col_value)
            if bound >= enough or round_ == rounds or not self._add_violated_rows(values, bound):
                break
        binding = np.array(solution.row_dual)[self._fixed_rows :] != 0
        binding[: len(self._binding)] |= self._binding
        self._binding = binding
        slopes = np.array(solution.col_dual[: self._first_flow])[self._integers] / self._problem.cost_scale
        return Relaxed(bound, values[self._integers], slopes)

    def _gate_columns(self) -> Ints:
        """For each end of each passage, the binary without which it carries nothing. A zone's is the other end's."""
        problem, flows = self._problem, self._flows
        n = problem.sites
        origin, destination = problem.origin[flows.lane], problem.destination[flows.lane]
        no_backup = np.append(problem.most_backup == 0, np.zeros(len(problem.supply), dtype=bool))
        inward = destination + n * (flows.destination_down & no_backup[destination])
        outward = origin + n * (flows.origin_down & no_backup[origin])
        return np.array([inward, np.where(origin < n, outward, inward)])

    def _flow_costs(self) -> Floats:
        """Any split of a contract's price between its passages is valid. It is best put where the flow will be."""
        problem, flows = self._problem, self._flows
        exposed = np.append(self._exposed, np.zeros(len(problem.supply), dtype=bool))
        idle = flows.origin_down & exposed[problem.origin[flows.lane]]
        idle |= flows.destination_down & exposed[problem.destination[flows.lane]]
        busy = np.bincount(flows.lane, flows.chance * ~idle, len(problem.origin))[flows.lane]
        room = np.where(idle, np.inf, busy * problem.lane_capacity[flows.lane])
        per_unit = np.maximum(problem.contract_price[flows.lane], 0) / room
        return flows.cost[: len(flows.passage)] + per_unit[flows.passage]

    def _price_contracts(self, exposed: Flags) -> None:
        exposed = exposed & self._uncertainty.varying
        if SHIFT and (exposed != self._exposed).any():
            self._exposed = exposed
            costs = self._flow_costs() * self._problem.cost_scale
            self._solver.changeColsCost(len(costs), self._flow_columns, costs)

    def _add_violated_rows(self, values: Floats, bound: float) -> bool:
        linked = self._link_lanes(values)
        return self._cut_throughput(values, bound) or linked

    def _link_lanes(self, values: Floats) -> bool:
        """A passage's flow ≤ its room · the binary at either end."""
        gate = np.where(values[self._gates[0]] <= values[self._gates[1]], *self._gates)
        carried = self._columns_of @ values[self._flow_columns]
        slack = np.where(values[gate] > 1 - 1e-9, 1e-6, LINK)
        over = np.flatnonzero(carried > self._room * (values[gate] + slack) + 1e-6)
        if len(over):
            flows = self._columns_of[over]
            starts = flows.indptr[:-1]
            columns = np.insert(flows.indices + self._first_flow, starts, gate[over])
            coefficients = np.insert(flows.data, starts, -self._room[over])
            none = np.zeros(len(over))
            self._solver.addRows(
                len(over), none - np.inf, none, len(columns), starts + np.arange(len(over)), columns, coefficients
            )
        return len(over) > 0

    def _cut_throughput(self, values: Floats, bound: float) -> bool:
        problem = self._problem
        if not self._uncertainty.varying.any():
            return False
        design, unrecycled = np.arange(3 * problem.sites), np.arange(len(values) - len(problem.supply), len(values))
        slopes, level = throughput_cut(problem, self._uncertainty, values[design])
        short = level - slopes @ values[design] - values[unrecycled].sum()
        if short * problem.case.settings.penalty <= CUTTOL * abs(bound):
            return False
        columns = np.append(design, unrecycled)
        self._solver.addRow(level, np.inf, len(columns), columns, np.append(slopes, np.ones(len(unrecycled))))
        return True

    def _drop_slack_rows(self) -> None:
        self._visits += 1
        if self._visits % PURGE == 0 and len(self._binding):
            basic = np.array(
                [int(s) == 1 for s in self._solver.getBasis().row_status[self._fixed_rows :]][: len(self._binding)]
            )
            slack = np.flatnonzero(~self._binding & basic) + self._fixed_rows
            self._solver.deleteRows(len(slack), slack.astype(np.int32))
            self._binding = np.zeros(0, dtype=bool)
