"""A linear programme of which HiGHS holds only the lanes that have been needed so far, and the cuts that still are."""

from __future__ import annotations

import copy

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...network.states import Flags, Floats, Ints
from .. import highs
from ..halt import Halt
from ..model.lp_builder import ALWAYS, LPBuilder

_TINY = 1e-8


class RestrictedLP:
    """Columns keep the builder's numbers, whether or not they are held. One that is not held is zero."""

    def __init__(self, builder: LPBuilder, held: Flags) -> None:
        self.cost, self.lower, self.upper, column_lane = np.hstack(builder.columns)
        self._row_lower, self._row_upper, row_lane = np.hstack(builder.rows)
        self._column_lane, self._row_lane = column_lane.astype(int), row_lane.astype(int)
        self._by_row = builder.matrix(len(self.cost))
        self._by_column = sparse.csr_array(self._by_row.T)
        self._most = np.where(np.isfinite(self.upper), self.upper, 0.0)
        self.held = held.copy()
        everything = np.append(held, True)
        self._columns = np.flatnonzero(everything[self._column_lane])
        self._rows = np.flatnonzero(everything[self._row_lane])
        """The held rows, in the solver's order. A cut is numbered -1."""
        limits = self.cost[self._columns], self.lower[self._columns], self.upper[self._columns]
        matrix = self._by_row[self._rows][:, self._columns]
        self.solver = highs.load(*limits, matrix, self._row_lower[self._rows], self._row_upper[self._rows])
        highs.tune_for_resolves(self.solver)
        self._needed_rows, self._needed_lanes = np.zeros(0, dtype=bool), np.zeros(len(held) + 1, dtype=bool)
        self.objective, self.values, self.reduced, self.duals = 0.0, np.zeros(0), np.zeros(0), np.zeros(0)

    def copy(self) -> RestrictedLP:
        other = copy.copy(self)
        other.solver, other.lower, other.upper = highs.copy_of(self.solver), self.lower.copy(), self.upper.copy()
        return other

    def solve(self, halt: Halt) -> highs.Verdict:
        """An optimum sets `objective`, the `values` and `reduced` costs of all columns, and the rows' `duals`."""
        verdict = highs.solve_in_steps(self.solver, halt)
        halt.spend(1.5e-3 + 1e-7 * len(self.cost))
        if verdict is highs.Verdict.OPTIMAL:
            solution, self.objective = self.solver.getSolution(), self.solver.getObjectiveValue()
            duals = np.array(solution.row_dual)
            self.duals = np.zeros(len(self._row_lane) + 1)
            self.duals[self._rows] = duals
            self.values, self.reduced = self.spread(solution.col_value), self.cost - self._by_column @ self.duals[:-1]
            self.reduced[self._columns] = solution.col_dual
            self._needed_rows = (duals != 0) | np.pad(self._needed_rows, (0, len(duals) - len(self._needed_rows)))
            self._needed_lanes = self._needed_lanes.copy()
            self._needed_lanes[self._column_lane[self.values > 0]] = True
        return verdict

    def used_lanes(self) -> Flags:
        """The lanes that have carried something since the last purge."""
        return self._needed_lanes[:-1] & self.held

    def priced_entries(self) -> sparse.coo_array:
        """The held rows, cuts included, over all columns, with each coefficient times its row's dual."""
        self.solver.ensureColwise()
        entries, duals = self.solver.getLp().a_matrix_, np.array(self.solver.getSolution().row_dual)
        row, column = np.array(entries.index_, dtype=int), np.repeat(self._columns, np.diff(entries.start_))
        return sparse.coo_array((entries.value_ * duals[row], (row, column)), (len(self._rows), len(self.cost)))

    def spread(self, of_held: ArrayLike) -> Floats:
        """Values for all columns, from those of the held ones."""
        values = np.zeros(len(self.cost))
        values[self._columns] = of_held
        return values

    def position(self, columns: Ints) -> Ints:
        """Where held columns are in the solver."""
        return (self.spread(np.arange(1, len(self._columns) + 1))[columns] - 1).astype(np.int32)

    def limit(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Changes the limits of columns that were built before any lane's."""
        self.lower[columns], self.upper[columns] = lower, upper
        self.solver.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def hold(self, lanes: Flags) -> bool:
        """Adds those lanes' columns and rows to HiGHS, and says whether any was new."""
        new = np.append(lanes & ~self.held, False)
        if not new.any():
            return False
        self.held = self.held | lanes
        columns, rows = np.flatnonzero(new[self._column_lane]), np.flatnonzero(new[self._row_lane])
        position = np.full(len(self._row_lane) + 1, -1)
        position[self._rows] = np.arange(len(self._rows))
        limits = self.cost[columns], self.lower[columns], self.upper[columns]
        self.solver.addCols(len(columns), *limits, *_packed(self._by_column[columns], position))
        self._columns = np.append(self._columns, columns)
        self._add_rows(self._by_row[rows], self._row_lower[rows], self._row_upper[rows], rows)
        return True

    def cut(self, cuts: LPBuilder) -> bool:
        """Adds rows with upper limits, and says whether there were any.

        A column that is not held is left out of them, so its coefficients must not be negative.
        """
        if not cuts.rows:
            return False
        matrix, upper = cuts.matrix(len(self.cost)), np.hstack(cuts.rows)[1]
        # HiGHS ignores tiny coefficients, which would make a cut too strong, so their share is added to its limit.
        tiny = matrix.copy()
        tiny.data = np.where(np.abs(tiny.data) < _TINY, np.maximum(-tiny.data, 0) * self._most[tiny.indices], 0.0)
        matrix.data[np.abs(matrix.data) < _TINY] = 0
        matrix.eliminate_zeros()
        self._add_rows(matrix, np.full(len(upper), -np.inf), upper + tiny.sum(axis=1), np.full(len(upper), -1))
        return len(upper) > 0

    def drop_unneeded(self, keep: Flags) -> None:
        """Drops the cuts and lanes, but for `keep`, that no optimum has used since the last call, and not the basis."""
        basic_columns, basic_rows = highs.basic(self.solver)
        needed = np.pad(self._needed_rows, (0, len(self._rows) - len(self._needed_rows)), constant_values=True)
        staying = self._needed_lanes | np.append(keep, True)
        staying[self._column_lane[self._columns[basic_columns]]] = True
        row_lane = np.append(self._row_lane, ALWAYS)[self._rows]
        staying[row_lane[~basic_rows]] = True
        rows = ((self._rows < 0) & basic_rows & ~needed) | ~staying[row_lane]
        columns = ~staying[self._column_lane[self._columns]]
        self.solver.deleteRows(int(rows.sum()), np.flatnonzero(rows).astype(np.int32))
        self.solver.deleteCols(int(columns.sum()), np.flatnonzero(columns).astype(np.int32))
        self._rows, self._columns, self.held = self._rows[~rows], self._columns[~columns], self.held & staying[:-1]
        self._needed_rows, self._needed_lanes = np.zeros(0, dtype=bool), np.zeros(len(staying), dtype=bool)

    def _add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats, numbers: Ints) -> None:
        if len(numbers):
            self.solver.addRows(len(numbers), lower, upper, *_packed(matrix, self.position(np.arange(len(self.cost)))))
            self._rows = np.append(self._rows, numbers)


def _packed(matrix: sparse.csr_array, position: Ints) -> tuple[int, Ints, Ints, Floats]:
    """The matrix as HiGHS takes it, without the entries whose position is negative."""
    at = position[matrix.indices]
    starts = np.append(0, np.cumsum(at >= 0))[matrix.indptr[:-1]]
    return int((at >= 0).sum()), starts.astype(np.int32), at[at >= 0].astype(np.int32), matrix.data[at >= 0]
