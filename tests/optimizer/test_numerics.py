"""No bound rests on a word of HiGHS that may be wrong: on badly scaled cases, and when it fails or lies.

SEEDS=3000 runs the first test on that many random cases.
"""

import math
import os
from dataclasses import replace

import highspy
import numpy as np
import pytest
from brute_force import brute_force
from known import FIXTURES, THOROUGH, more
from small_cases import badly_scaled_case, small_case
from solved import assert_brackets, optimum_of
from worked_cases import all_open

from evbnet.network import Risk, read_case
from evbnet.optimizer import InfeasibleError, SolverError, evaluate, highs, methods, optimize
from evbnet.optimizer.evaluation import expectation
from evbnet.optimizer.halt import Halt

MISJUDGED_BY_HIGHS = [14, 27, 74, 126]
"""Seeds on which HiGHS has called a feasible problem infeasible, or has proven an optimum that is too high."""
SEEDS = range(int(os.environ.get("SEEDS", 30 if THOROUGH else 3)))


@pytest.mark.parametrize("seed", sorted({*MISJUDGED_BY_HIGHS, *SEEDS}))
def test_a_badly_scaled_case_reaches_the_optimum_of_brute_force(seed):
    optimum = brute_force(case := badly_scaled_case(seed))
    for method in ("srdbh-refined", "extensive"):
        if optimum == math.inf:
            with pytest.raises(InfeasibleError):
                optimize(case, method=method, gap=1e-7, workers=1)
        else:
            solution = optimize(case, method=method, gap=1e-7, workers=1)
            assert_brackets(solution, optimum)
            assert solution.objective == pytest.approx(optimum, rel=1e-6)


def test_a_case_with_a_penalty_of_1e9_and_a_supply_of_three_keeps_its_optimum():
    solution = optimize(read_case(FIXTURES / "huge-penalty"), gap=0, workers=1)
    assert (solution.lower_bound, solution.total_cost) == pytest.approx((362_580_661.24,) * 2, abs=0.01)


def test_a_lane_that_can_carry_nothing_raises_no_warning():
    """Warnings are errors in these tests."""
    case = read_case(FIXTURES / "closed-lanes")
    assert optimize(case, gap=1e-6, workers=1).objective == pytest.approx(optimum_of(case), rel=1e-6)


@pytest.mark.parametrize(("method", "seed"), [("srdbh-refined", 41), ("srdbh-refined", 42), ("extensive", 41)])
def test_a_false_infeasible_drops_nothing(method, seed, monkeypatch):
    """HiGHS is made to lie about every MILP that it presolves, and about every third LP."""
    case = small_case(seed)
    optimum, lies = optimum_of(case), []

    class Lying(highspy.Highs):
        runs = 0

        def run(self):
            self.runs += 1
            is_milp = len(self.getLp().integrality_) > 0
            self.lying = self.getOptionValue("presolve")[1] == "on" if is_milp else self.runs % 3 == 1
            lies.append(self.lying)
            return super().run()

        def getModelStatus(self):
            return highspy.HighsModelStatus.kInfeasible if self.lying else super().getModelStatus()

    monkeypatch.setattr(highspy, "Highs", Lying)
    solution = optimize(case, method=method, gap=0, workers=1)
    assert any(lies)
    assert_brackets(solution, optimum)
    assert solution.total_cost == pytest.approx(optimum, rel=1e-7)


@pytest.mark.parametrize(("most", "verdict"), [(2.9, highs.Verdict.INFEASIBLE), (3, highs.Verdict.OPTIMAL)])
def test_a_true_infeasible_is_certified(most, verdict):
    """x + y ≥ 3 + z and x + y ≤ most, with z ≥ 0 and y free."""
    matrix = np.array([[1.0, 1, -1], [1, 1, 0]])
    solver = highs.load([1, 1, 1], [0, -np.inf, 0], [9, np.inf, 9], matrix, [3, -np.inf], [np.inf, most])
    highs.tune_for_resolves(solver)
    assert highs.solve(solver) is verdict


def test_a_ray_that_proves_nothing_is_no_certificate():
    class Misled(highspy.Highs):
        def getModelStatus(self):
            return highspy.HighsModelStatus.kInfeasible

        def getDualRay(self):
            return highspy.HighsStatus.kOk, True, np.array([1.0, -1.0])

    solver = Misled()
    solver.passModel(highs.load([1, 1], [0, 0], [9, 9], np.array([[1.0, 1], [1, 0]]), [3, 0], [9, 2]).getLp())
    assert highs.verdict(solver) is highs.Verdict.UNKNOWN


def test_a_bound_far_above_an_estimate_is_an_error_and_one_just_above_it_is_chance(monkeypatch):
    monkeypatch.setattr(expectation, "listable_states", lambda _: 1)
    monkeypatch.setattr(expectation, "_WORK", 0.05)
    case = small_case(3, at_risk=7)
    case = replace(
        case, risks=tuple(Risk(name=f"r{i}", probability=0.3, kind="supply_surge", factor=1 + i / 50) for i in range(9))
    )
    estimate = evaluate(case, all_open(case))
    cost, top = estimate.objective, estimate.intervals["objective"][1]
    assert methods._checked_bound(top + (top - cost), estimate, None) == top > cost
    with pytest.raises(SolverError, match="above the cost of a design"):
        methods._checked_bound(top + 3 * (top - cost), estimate, None)


@pytest.mark.parametrize("failing", [0.3, 1.0])
@pytest.mark.parametrize("seed", [more(40), 41])
def test_a_solve_without_a_verdict_neither_prunes_nor_cuts(seed, failing, monkeypatch):
    case = small_case(seed)
    optimum, rng, honest = optimum_of(case), np.random.default_rng(seed), highs.solve_in_steps

    def unreliable(solver, halt):
        """Leaves a useless solution behind, as a solve that broke off would."""
        if rng.random() >= failing:
            return honest(solver, halt)
        solver.clearSolver()
        return highs.Verdict.UNKNOWN

    monkeypatch.setattr(highs, "solve_in_steps", unreliable)
    solution = optimize(case, gap=0, workers=1, time_limit=30)
    assert_brackets(solution, optimum)
    assert (solution.status == "gap_reached") == (solution.gap <= 1e-8)


@pytest.mark.parametrize("limit", [("simplex_iteration_limit", 0), ("time_limit", 0.0), ("objective_bound", -1.0)])
def test_a_limit_is_no_verdict(limit):
    solver = highs.load([1, 2], [0, 0], [9, 9], np.array([[1.0, 1], [1, -1]]), [3, -1], [9, 1])
    highs.tune_for_resolves(solver)
    solver.setOptionValue(*limit)
    assert highs.solve(solver) is highs.Verdict.UNKNOWN
    assert solver.getModelStatus() != highspy.HighsModelStatus.kOptimal


def test_a_milp_out_of_time_gives_no_solution_of_zeros():
    solver = highs.load([1, 2], [0, 0], [9, 9], np.array([[2.0, 3], [1, -1]]), [7, -1], [9, 1])
    found = highs.solve_mip(solver, np.arange(2, dtype=np.int32), 0, Halt.after(0))
    assert (found.values, found.finished) == (None, False)
    assert found.bound <= 4
