"""A thin layer over highspy that checks every status."""

from enum import Enum

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

_Status = highspy.HighsModelStatus


class SolverError(RuntimeError):
    """HiGHS failed on a problem that always has a solution."""


class Outcome(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"
    """A limit, an interrupt or numerical trouble: nothing may be concluded from the solve."""


def load(
    cost: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    matrix: sparse.sparray,
    row_lower: ArrayLike,
    row_upper: ArrayLike,
) -> highspy.Highs:
    """A silent HiGHS instance holding: minimise cost·x, with lower ≤ x ≤ upper and row_lower ≤ matrix·x ≤ row_upper."""
    columns = sparse.csc_array(matrix)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = columns.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = (np.asarray(v, dtype=float) for v in (cost, lower, upper))
    lp.row_lower_, lp.row_upper_ = (np.asarray(v, dtype=float) for v in (row_lower, row_upper))
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = columns.indptr, columns.indices, columns.data
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    if solver.passModel(lp) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model; a cost or capacity may be too large for it.")
    return solver


def outcome(solver: highspy.Highs) -> Outcome:
    status = solver.getModelStatus()
    if status in (_Status.kOptimal, _Status.kModelEmpty):
        return Outcome.OPTIMAL
    return Outcome.INFEASIBLE if status == _Status.kInfeasible else Outcome.UNKNOWN


def solve(solver: highspy.Highs) -> Outcome:
    """Solves an LP from its last basis, and once more from scratch if that ends without a verdict."""
    if solver.run() != highspy.HighsStatus.kError and outcome(solver) is not Outcome.UNKNOWN:
        return outcome(solver)
    solver.clearSolver()
    return Outcome.UNKNOWN if solver.run() == highspy.HighsStatus.kError else outcome(solver)


def solve_feasible(solver: highspy.Highs) -> None:
    """Solves an LP that is known to have an optimum."""
    if solve(solver) is not Outcome.OPTIMAL:
        solver.clearSolver()
        if solve(solver) is not Outcome.OPTIMAL:
            raise SolverError(f"HiGHS ended a routing problem with {solver.getModelStatus().name}.")
