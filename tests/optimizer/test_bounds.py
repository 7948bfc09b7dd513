"""Every bound and every cost, against brute force and the extensive form, on random small cases."""

import math
from dataclasses import replace

import numpy as np
import pytest
from brute_force import brute_force
from known import more
from small_cases import CORNERS, scaled, small_case, wide_case, with_lanes
from solved import assert_brackets, optimum_of, solve_with

from evbnet.network import read_case
from evbnet.network.uncertainty import Uncertainty
from evbnet.optimizer import InfeasibleError, optimize
from evbnet.optimizer.bounds.benders import BendersMaster
from evbnet.optimizer.bounds.site_lagrangian import SiteLagrangian
from evbnet.optimizer.halt import Halt
from evbnet.optimizer.model.problem import compile_problem
from evbnet.optimizer.search.branching import Brancher
from evbnet.optimizer.search.engine import Search
from evbnet.optimizer.search.goal import Goal, Incumbent
from evbnet.optimizer.settings import SearchSettings


@pytest.mark.parametrize(
    ("corner", "seed"),
    [("ordinary", seed) if seed in (1, 2, 5, 7) else more("ordinary", seed) for seed in range(12)]
    + [(corner, 100 + i) for i, corner in enumerate(CORNERS)],
)
def test_gap_zero_reaches_the_extensive_optimum(corner, seed):
    case = CORNERS[corner](small_case(seed))
    optimum, solution = optimum_of(case), optimize(case, gap=0, workers=1)
    assert_brackets(solution, optimum)
    assert solution.status == "gap_reached"
    assert solution.total_cost == pytest.approx(optimum, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize(
    ("corner", "seed"), [more("ordinary", 20), ("ordinary", 21), ("sure failures", 22), ("zero budget", 23)]
)
def test_srdbh_brackets_the_extensive_optimum(corner, seed):
    case = CORNERS[corner](small_case(seed))
    assert_brackets(solve_with(SearchSettings(subgradient_steps=4), case, "srdbh"), optimum_of(case))


def test_on_tiny_the_lagrangian_step_brings_srdbh_within_the_papers_gap():
    solution = optimize(read_case("tiny"), method="srdbh", gap=0.035)
    bounds = solution.tables()["stages"].set_index("stage").lower_bound
    assert solution.status == "gap_reached"
    assert 1.1 * bounds["conditional bound"] < bounds["lagrangian bound"] <= 7_129_517.59


@pytest.mark.parametrize("seed", [*range(2, 8), *map(more, (0, 1, *range(8, 16)))])
def test_every_method_agrees_with_brute_force_over_risks_objectives_and_years(seed):
    """Every other case is made to go the way of a large one, from prices and with lanes held only as needed."""
    settings = SearchSettings(subgradient_steps=2)
    if seed % 2:
        settings = replace(settings, many_lanes=0, few_columns=0, first_lanes=1)
    optimum = brute_force(case := wide_case(seed))
    if optimum == math.inf:
        with pytest.raises(InfeasibleError, match="No design"):
            solve_with(settings, case)
        return
    for method in ("srdbh-refined", ("extensive", "srdbh")[seed // 4 % 2]):
        solution = solve_with(settings, case, method)
        assert_brackets(solution, optimum)
        if method != "srdbh":
            assert solution.status == "gap_reached"
            assert solution.evaluation.objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("seed", [*range(50, 54), *map(more, range(54, 58))])
def test_prices_and_benders_cuts_bound_a_plan_from_below(seed):
    """With free contracts and every state apart, the cuts are exact."""
    case = with_lanes(wide_case(seed), contract_cost=0.0).with_settings(min_recycled=None)
    problem, design = compile_problem(case), optimize(case, method="extensive", gap=0, workers=1).design
    vectors, optimum = (
        np.array([c.vector()[problem.part.of_sites] for c in problem.choices_of(design)]),
        brute_force(case),
    )
    assert SiteLagrangian(problem).bound(Halt()).bound <= optimum + 1e-7 * abs(optimum)
    for strata, least in ((4096, optimum - 2e-3 * abs(optimum)), (3, -math.inf)):
        problem = replace(problem, settings=SearchSettings(benders_strata=strata))
        brancher = Brancher(BendersMaster(problem, vectors, 1e-6, Halt()), problem.settings)
        plan = brancher.only(vectors[:, problem.part.plan] > 0)
        bound = brancher.relaxation.bound(plan.lower, plan.upper, math.inf, Halt(), 30).bound
        assert least <= bound <= optimum + 1e-7 * abs(optimum)


def test_a_plan_is_not_given_up_for_an_estimate_that_was_too_low():
    case = small_case(3)
    optimum, search = optimum_of(case), Search(compile_problem(case), Goal(0))
    search.state.offer(Incumbent((), 0.995 * optimum, exact=False))
    search.run(Halt())
    search.state.goal = Goal(0)
    search.run(Halt())
    assert (search.state.bound, search.state.incumbent.cost) == pytest.approx((optimum, optimum), rel=1e-7)


@pytest.mark.parametrize("seed", [30, 31, 32])
def test_listed_scenarios_give_the_same_optimum_as_independent_sites(seed):
    case = small_case(seed)
    search = Search(compile_problem(case).assuming(Uncertainty.listed(Uncertainty.of(case).states())), Goal(0))
    search.run(Halt())
    assert (search.state.bound, search.state.incumbent.cost) == pytest.approx((optimum_of(case),) * 2, rel=1e-7)


@pytest.mark.parametrize(
    ("money", "volume"), [(1e-3, 1), (1e3, 1), (1, 1e-3), (1, 1e5), (1e4, 1e4), (1e-2, 1e-5), (1e-6, 1e3)]
)
def test_units_change_nothing(money, volume):
    solution = optimize(scaled(read_case("tiny"), money, volume), gap=1e-6, workers=1)
    assert solution.status == "gap_reached"
    assert solution.total_cost == pytest.approx(7_129_517.59 * money, rel=1e-6)
