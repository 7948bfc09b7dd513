"""The linear programme that bounds a set of facility plans, kept warm from one set to the next.

Contracts are relaxed and folded into the flows: a lane that is half used pays half its contract. Rows that tie a lane
to its ends being open, and throughput cuts, are added when they are violated and dropped when long slack.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...network.states import Floats, Ints
from .. import highs
from ..halt import Halt
from .mean_flows import mean_flows
from .problem import Problem
from .throughput import add_throughput_cut
from .uncertainty import Uncertainty

COUNTS = 6
"""Open sites in each tier, then fortified sites in each tier."""
_FIRST_ROUNDS, _ROUNDS = 50, 4
_VISITS_BETWEEN_PURGES = 20
_LINK_SLACK = 0.02
"""A lane may pass a partly open site's share by this much before it gets a row. More rows cost more than they gain."""
_WORTH_A_CUT = 1e-4


@dataclass(frozen=True)
class Relaxed:
    """An optimum. `values` and `slopes` are over the integers: open, fortified, then the counts."""

    bound: float
    values: Floats
    slopes: Floats
    """Reduced costs: moving an integer off its limit raises the bound by at least this much for each unit."""


class Relaxation:
    """Columns are open, fortified, backup, the counts, then the mean flows."""

    def __init__(self, problem: Problem, uncertainty: Uncertainty) -> None:
        n = problem.sites
        self._problem, self._uncertainty = problem, uncertainty
        # A site that is cheap to fortify is seldom left exposed, so its states are not worth the columns.
        cheap = problem.may_fortify & (problem.price[n : 2 * n] < 0.02 * problem.price[:n])
        self._flows = flows = mean_flows(problem, uncertainty, problem.lanes_between(problem.may_open), ~cheap)
        self._first_flow = 3 * n + COUNTS
        self._integers = np.r_[: 2 * n, 3 * n : self._first_flow].astype(np.int32)
        self._room = flows.chance * problem.lane_capacity[flows.lane]
        self._gates = self._gate_columns()

        first_stage, limits = problem.design_rows()
        counted = np.append(problem.tier, problem.tier + 3), np.arange(2 * n)
        matrix = sparse.block_array(
            [
                [first_stage, None, None],
                [sparse.csr_array((np.ones(2 * n), counted), shape=(COUNTS, 3 * n)), -sparse.eye_array(COUNTS), None],
                [flows.design_rows, None, flows.rows],
            ]
        )
        contracts = np.maximum(problem.contract_price[flows.lane], 0) / problem.lane_capacity[flows.lane]
        cost = np.concatenate([problem.price[: 3 * n], np.zeros(COUNTS), flows.cost + contracts @ flows.carried])
        self._solver = highs.load(
            cost * problem.cost_scale,
            np.zeros(len(cost)),
            np.concatenate([np.ones(2 * n), problem.most_backup, np.full(COUNTS, n), flows.upper]),
            matrix,
            np.concatenate([np.full(len(limits), -np.inf), np.zeros(COUNTS), flows.row_lower]),
            np.concatenate([limits, np.zeros(COUNTS), flows.row_upper]),
        )
        highs.tune_for_resolves(self._solver)
        self._fixed_rows = matrix.shape[0]
        self._was_binding = np.zeros(0, dtype=bool)
        self._visits = 0
        self.work = 0.0
        """Nominal seconds spent. It is counted from sizes and iterations, so it is the same on any machine."""

    def bound(self, lower: Ints, upper: Ints, enough: float, halt: Halt) -> Relaxed | highs.Outcome:
        """The optimum within limits on the integers. Cuts stop once it reaches `enough`."""
        solver, problem = self._solver, self._problem
        rounds = _ROUNDS if self._visits else _FIRST_ROUNDS
        self._visits += 1
        if self._visits % _VISITS_BETWEEN_PURGES == 0:
            self._drop_slack_rows()
        solver.changeColsBounds(len(lower), self._integers, lower.astype(float), upper.astype(float))
        for round_ in range(rounds + 1):
            outcome = highs.solve_in_steps(solver, halt)
            iterations = max(solver.getInfo().simplex_iteration_count, 0)
            self.work += (solver.getNumCol() + 4 * solver.getNumRow()) * (iterations + 30) * 1e-8 + 3e-4
            if outcome is not highs.Outcome.OPTIMAL:
                return outcome
            solution = solver.getSolution()
            bound = solver.getObjectiveValue() / problem.cost_scale + problem.contract_rebate
            values = np.array(solution.col_value)
            if bound >= enough or round_ == rounds or halt() or not self._add_violated_rows(values, bound):
                break
        binding = np.array(solution.row_dual)[self._fixed_rows :] != 0
        binding[: len(self._was_binding)] |= self._was_binding
        self._was_binding = binding
        slopes = np.array(solution.col_dual[: self._first_flow])[self._integers] / problem.cost_scale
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

    def _add_violated_rows(self, values: Floats, bound: float) -> bool:
        linked = self._link_lanes(values)
        least = _WORTH_A_CUT * abs(bound)
        return add_throughput_cut(self._solver, self._problem, self._uncertainty, values, len(values), least) or linked

    def _link_lanes(self, values: Floats) -> bool:
        """A passage's flow ≤ its room · the binary at either end."""
        gate = np.where(values[self._gates[0]] <= values[self._gates[1]], *self._gates)
        allowed = np.minimum(values[gate] + _LINK_SLACK, 1 + 1e-6) * self._room + 1e-6
        over = np.flatnonzero(self._flows.carried @ values[self._first_flow :] > allowed)
        if len(over):
            at = np.arange(len(over)), gate[over]
            gates = sparse.csr_array((-self._room[over], at), shape=(len(over), self._first_flow))
            rows = sparse.csr_array(sparse.hstack([gates, self._flows.carried[over]]))
            zeros = np.zeros(len(over))
            self._solver.addRows(len(over), zeros - np.inf, zeros, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        return len(over) > 0

    def _drop_slack_rows(self) -> None:
        """Only basic rows go, which leaves the basis whole."""
        basic = highs.basic_rows(self._solver)[self._fixed_rows :][: len(self._was_binding)]
        slack = np.flatnonzero(basic & ~self._was_binding[: len(basic)]) + self._fixed_rows
        self._solver.deleteRows(len(slack), slack.astype(np.int32))
        self._was_binding = np.zeros(0, dtype=bool)
