"""A thin layer over highspy that checks every status."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from enum import Enum
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from .halt import Halt

_Status = highspy.HighsModelStatus
_ITERATIONS_IN_A_STEP = 4000
_DUAL, _PRIMAL = 1, 4
_BASIC = int(highspy.HighsBasisStatus.kBasic)
_NO_LIMIT = 2**31 - 1
_ROUNDING = 1e-11
_MIP_OPTIONS: dict[str, Any] = {
    "simplex_iteration_limit": _NO_LIMIT,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-7,
}
_BOUND_ONLY: dict[str, Any] = {"mip_allow_restart": False} | {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}
"""For a MILP with a limit on its nodes. The search has designs of its own, and these would take most of the time."""


class SolverError(RuntimeError):
    """HiGHS failed on a problem that always has a solution."""


class Verdict(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    """Proven by a certificate that is checked here, since HiGHS can be wrong about a badly scaled LP."""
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


def solver_threads(count: int, each: int = 1) -> ThreadPoolExecutor:
    """Threads in which HiGHS uses `each` cores. A thread's first solve fixes that, so the caller's is left alone."""

    def solve_nothing() -> None:
        solver = load([0], [0], [0], sparse.csc_array((0, 1)), [], [])
        solver.setOptionValue("threads", each)
        solver.run()

    return ThreadPoolExecutor(count, initializer=solve_nothing)


def tune_for_resolves(solver: highspy.Highs) -> None:
    """Turns off presolve, which would discard the basis, and turns on Devex pricing."""
    solver.setOptionValue("presolve", "off")
    use_devex(solver)


def use_devex(solver: highspy.Highs) -> None:
    """Chooses the pricing rule whose weights cost nothing to start afresh."""
    solver.setOptionValue("simplex_dual_edge_weight_strategy", 1)


def verdict(solver: highspy.Highs) -> Verdict:
    status = solver.getModelStatus()
    if status in (_Status.kOptimal, _Status.kModelEmpty):
        return Verdict.OPTIMAL
    return Verdict.INFEASIBLE if status == _Status.kInfeasible and _is_proven_infeasible(solver) else Verdict.UNKNOWN


def _is_proven_infeasible(solver: highspy.Highs) -> bool:
    """Checks HiGHS's dual ray y as a Farkas certificate.

    Every solution x has y·Ax ≥ the least that the rows' limits allow, and y·Ax ≤ the most that the columns' limits
    allow. If that most is below that least by more than rounding, there is no solution.
    """
    _, has_ray, ray = solver.getDualRay()
    if not has_ray:
        return False
    solver.ensureColwise()
    lp = solver.getLp()
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    transposed = sparse.csr_array(entries, shape=(lp.num_col_, lp.num_row_))
    row_limits = np.where(ray > 0, lp.row_lower_, lp.row_upper_)
    ray = np.where(np.isfinite(row_limits), ray, 0.0)
    slopes = transposed @ ray
    moving = np.abs(slopes) > _ROUNDING * (abs(transposed) @ np.abs(ray))
    column_limits = np.where(slopes > 0, lp.col_upper_, lp.col_lower_)
    terms = np.append(ray[ray != 0] * row_limits[ray != 0], -slopes[moving] * column_limits[moving])
    return bool(terms.sum() > _ROUNDING * np.abs(terms).sum())


def basic(solver: highspy.Highs) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The basic columns and the basic rows. Without a basis, that is the rows."""
    basis = solver.getBasis()
    if not basis.valid:
        return np.zeros(solver.getNumCol(), dtype=bool), np.ones(solver.getNumRow(), dtype=bool)
    columns, rows = (np.array(list(map(int, status))) for status in (basis.col_status, basis.row_status))
    return columns == _BASIC, rows == _BASIC


def copy_of(solver: highspy.Highs) -> highspy.Highs:
    """Another instance with the same LP, options and basis."""
    other = highspy.Highs()
    other.passOptions(solver.getOptions())
    other.passModel(solver.getLp())
    if (basis := solver.getBasis()).valid:
        other.setBasis(basis)
    return other


def solve(solver: highspy.Highs) -> Verdict:
    """Solves an LP from its last basis, and once more from scratch if that ends without a verdict."""
    if solver.run() != highspy.HighsStatus.kError and verdict(solver) is not Verdict.UNKNOWN:
        return verdict(solver)
    solver.clearSolver()
    return Verdict.UNKNOWN if solver.run() == highspy.HighsStatus.kError else verdict(solver)


def solve_feasible(solver: highspy.Highs, halt: Halt | None = None) -> None:
    """Solves an LP that is known to have an optimum."""
    if solve(solver) is not Verdict.OPTIMAL and _solve_another_way(solver) is not Verdict.OPTIMAL:
        raise SolverError(f"HiGHS ended a routing problem with {solver.getModelStatus().name}.")
    if halt is not None:
        halt.spend(5e-5 + _iteration_seconds(solver) * (_iterations(solver) + 20))


def _solve_another_way(solver: highspy.Highs) -> Verdict:
    """From scratch by the primal simplex, for an LP whose range of costs defeats the dual."""
    solver.clearSolver()
    solver.setOptionValue("simplex_strategy", _PRIMAL)
    failed = solver.run() == highspy.HighsStatus.kError
    solver.setOptionValue("simplex_strategy", _DUAL)
    return Verdict.UNKNOWN if failed else verdict(solver)


def solve_in_steps(solver: highspy.Highs, halt: Halt) -> Verdict:
    """Like `solve`, for an LP that may take long. Presolve must be off.

    The steps are counted in iterations, not seconds, so the path to the optimum is the same on a busy machine.
    """
    solver.setOptionValue("simplex_iteration_limit", _ITERATIONS_IN_A_STEP)
    for _ in range(2):
        for _ in range(20 + (solver.getNumRow() + solver.getNumCol()) // 100):
            solver.setOptionValue("time_limit", solver.getRunTime() + halt.seconds_left())
            failed = solver.run() == highspy.HighsStatus.kError
            halt.spend(_iteration_seconds(solver) * (_iterations(solver) + 30))
            if failed or solver.getModelStatus() not in (_Status.kIterationLimit, _Status.kTimeLimit):
                break
            if halt():
                return Verdict.UNKNOWN
        if not failed and verdict(solver) is not Verdict.UNKNOWN:
            return verdict(solver)
        solver.clearSolver()
    return _solve_another_way(solver)


def _iterations(solver: highspy.Highs) -> int:
    return max(solver.getInfoValue("simplex_iteration_count")[1], 0)


def _iteration_seconds(solver: highspy.Highs) -> float:
    """Nominal, so the same on any machine."""
    return 5e-6 + (solver.getNumCol() + 4 * solver.getNumRow()) * 6e-9


@dataclass(frozen=True)
class MipResult:
    bound: float
    """Minus infinity where the solver proved none."""
    cost: float
    values: NDArray[np.float64] | None
    """None where the solver found no solution."""
    finished: bool
    """Whether it ended on its gap, and not on a limit."""


def solve_mip(
    solver: highspy.Highs,
    integers: NDArray[np.int32],
    gap: float,
    halt: Halt,
    *,
    nodes: int = _NO_LIMIT,
    cutoff: float = np.inf,
    stop_at: float = np.inf,
    on_progress: Callable[[float, float], None] | None = None,
) -> MipResult:
    """Seeks a solution under `cutoff` with these columns whole, until the relative `gap` or a bound of `stop_at`.

    A MILP has no certificate of infeasibility, so that verdict stands only if a second solve, without presolve, agrees.
    """
    each = 2 * _iteration_seconds(solver)

    def poll(event: Any) -> None:
        if on_progress is not None:
            on_progress(event.data_out.mip_primal_bound, min(event.data_out.mip_dual_bound, cutoff))
        if halt() or event.data_out.mip_dual_bound >= stop_at:
            event.interrupt()

    solver.changeColsIntegrality(len(integers), integers, np.ones(len(integers), dtype=np.uint8))
    options = _MIP_OPTIONS | {"mip_rel_gap": gap, "mip_max_nodes": nodes, "objective_bound": cutoff}
    options |= _BOUND_ONLY if nodes < _NO_LIMIT else {}
    infeasible = 0
    for presolve in ("on", "off"):
        before = halt.spent
        halt.spend(0.01 + 10 * each * solver.getNumRow())
        # HiGHS would complete a relaxed solution in a smaller MIP first, and report that one's bound to the callback.
        solver.clearSolver()
        for name, value in (options | {"presolve": presolve, "time_limit": halt.seconds_left()}).items():
            if solver.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise SolverError(f"HiGHS refused {name} = {value}.")
        solver.cbMipInterrupt.subscribe(poll)
        failed = solver.run() == highspy.HighsStatus.kError
        solver.cbMipInterrupt.clear()
        halt.spent = max(halt.spent, before + each * _iterations(solver))
        status = solver.getModelStatus()
        if not failed and status != _Status.kInfeasible:
            break
        infeasible += not failed
    if infeasible == 2:
        return MipResult(cutoff, np.inf, None, True)
    info = solver.getInfo()
    stopped = (_Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt)
    if failed or status not in stopped or not info.valid:
        return MipResult(-np.inf, np.inf, None, False)
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    return MipResult(
        min(info.mip_dual_bound, cutoff) if np.isfinite(info.mip_dual_bound) else -np.inf,
        info.objective_function_value if found else np.inf,
        np.array(solver.getSolution().col_value) if found else None,
        status == _Status.kOptimal,
    )
