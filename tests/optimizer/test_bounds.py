"""Every bound and every cost, against the extensive form on random small cases."""

import highspy
import numpy as np
import pytest
from small_cases import CORNERS, scaled, small_case

from evbnet.network import read_case
from evbnet.network.failures import Scenarios, all_states, failure_probabilities
from evbnet.optimizer import highs, optimize
from evbnet.optimizer.evaluation.result import within_budget
from evbnet.optimizer.halt import Halt
from evbnet.optimizer.search.engine import Search
from evbnet.optimizer.search.problem import compile_problem
from evbnet.optimizer.search.uncertainty import Listed
from evbnet.optimizer.srdbh import lagrangian


def optimum_of(case):
    solution = optimize(case, method="extensive", gap=0, workers=1)
    assert solution.status == "gap_reached"
    return solution.total_cost


def assert_brackets(solution, optimum):
    """At every moment of the solve, and not only at its end."""
    history, slack = solution.tables()["convergence"], 1e-7 * optimum + 1e-9
    assert history.lower_bound.max() <= optimum + slack
    assert history.total_cost.min() >= optimum - slack
    assert within_budget(solution.case, solution.design)


@pytest.mark.parametrize(
    ("corner", "seed"),
    [("ordinary", seed) for seed in range(12)] + [(corner, 100 + i) for i, corner in enumerate(CORNERS)],
)
def test_gap_zero_reaches_the_extensive_optimum(corner, seed):
    case = CORNERS[corner](small_case(seed))
    optimum, solution = optimum_of(case), optimize(case, gap=0, workers=1)
    assert_brackets(solution, optimum)
    assert solution.status == "gap_reached"
    assert solution.total_cost == pytest.approx(optimum, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize(
    ("corner", "seed"), [("ordinary", 20), ("ordinary", 21), ("sure failures", 22), ("zero budget", 23)]
)
def test_srdbh_brackets_the_extensive_optimum(corner, seed, monkeypatch):
    monkeypatch.setattr(lagrangian, "_ROUNDS", 4)
    case = CORNERS[corner](small_case(seed))
    assert_brackets(optimize(case, method="srdbh", gap=0, workers=1), optimum_of(case))


def test_on_tiny_the_lagrangian_bound_climbs_above_the_conditional_relaxation(monkeypatch):
    monkeypatch.setattr(lagrangian, "_ROUNDS", 5)
    solution = optimize(read_case("tiny"), method="srdbh")
    tables = solution.tables()
    bounds = tables["stages"].set_index("stage").lower_bound
    climb = tables["convergence"].query("stage == 'lagrangian bound'").lower_bound
    climb = climb[climb > bounds["conditional bound"]]
    assert bounds["conditional bound"] * 1.01 < climb.min() < climb.max() / 1.01
    assert climb.max() <= 7_129_517.59


@pytest.mark.parametrize("seed", [30, 31, 32])
def test_listed_scenarios_give_the_same_optimum_as_independent_sites(seed):
    case = small_case(seed)
    states = all_states(failure_probabilities(case))
    search = Search(compile_problem(case), Listed(Scenarios(states.weight, states.down)), 0)
    search.run(Halt())
    assert (search.bound, search.incumbent.cost) == pytest.approx((optimum_of(case),) * 2, rel=1e-7)


@pytest.mark.parametrize(
    ("money", "volume"), [(1e-3, 1), (1e3, 1), (1, 1e-3), (1, 1e5), (1e4, 1e4), (1e-2, 1e-5), (1e-6, 1e3)]
)
def test_units_change_nothing(money, volume):
    solution = optimize(scaled(read_case("tiny"), money, volume), gap=1e-6, workers=1)
    assert solution.status == "gap_reached"
    assert solution.total_cost == pytest.approx(7_129_517.59 * money, rel=1e-6)


@pytest.mark.parametrize("failing", [0.3, 1.0])
@pytest.mark.parametrize("seed", [40, 41])
def test_a_solve_without_a_verdict_neither_prunes_nor_cuts(seed, failing, monkeypatch):
    case = small_case(seed)
    optimum, rng, honest = optimum_of(case), np.random.default_rng(seed), highs.solve_in_steps

    def unreliable(solver, halt):
        """Leaves a useless solution behind, as a solve that broke off would."""
        if rng.random() >= failing:
            return honest(solver, halt)
        solver.clearSolver()
        return highs.Outcome.UNKNOWN

    monkeypatch.setattr(highs, "solve_in_steps", unreliable)
    solution = optimize(case, gap=0, workers=1, time_limit=30)
    assert_brackets(solution, optimum)
    assert (solution.status == "gap_reached") == (solution.gap <= 1e-8)


@pytest.mark.parametrize("limit", [("simplex_iteration_limit", 0), ("time_limit", 0.0), ("objective_bound", -1.0)])
def test_a_limit_is_no_verdict(limit):
    solver = highs.load([1, 2], [0, 0], [9, 9], np.array([[1.0, 1], [1, -1]]), [3, -1], [9, 1])
    highs.tune_for_resolves(solver)
    solver.setOptionValue(*limit)
    assert highs.solve(solver) is highs.Outcome.UNKNOWN
    assert solver.getModelStatus() != highspy.HighsModelStatus.kOptimal


def test_a_milp_out_of_time_gives_no_solution_of_zeros():
    solver = highs.load([1, 2], [0, 0], [9, 9], np.array([[2.0, 3], [1, -1]]), [7, -1], [9, 1])
    found = highs.solve_mip(solver, np.arange(2, dtype=np.int32), 0, Halt.after(0))
    assert (found.values, found.finished) == (None, False)
    assert found.bound <= 4
