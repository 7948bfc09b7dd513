from dataclasses import replace

import numpy as np
import pytest
from known import known_design

from evbnet.network import Design, OpenFacility
from evbnet.network.case import Case, Facility, Lane, Settings, Zone
from evbnet.network.failures import failure_probabilities
from evbnet.network.generator import generate_case
from evbnet.network.processes import Kind
from evbnet.optimizer import evaluate, optimize
from evbnet.optimizer.evaluation import expectation
from evbnet.optimizer.halt import Halt
from evbnet.optimizer.search import incumbent
from evbnet.optimizer.search.engine import Search
from evbnet.optimizer.search.problem import compile_problem
from evbnet.optimizer.search.uncertainty import Independent


def one_of_each():
    """Ten batteries of 4 cells of 2 kg: 10 L1, 20 L2 and 10 L3 cells, and 2 · (1 + 6) = 14 kg of waste."""
    sites = (
        Facility("C", Kind.COLLECTION, 10, 100, 30, 5, 4, failure_probability=0.25, cost_per_battery=2),
        Facility("R", Kind.REMANUFACTURING, 30, 200, cost_per_l1_cell=1, cost_per_l2_cell=3),
        Facility("W", Kind.DISPOSAL, 34, 300, cost_per_l3_cell=0.5, cost_per_kg=0.25),
    )
    pairs = [("Z", "C", 7), ("C", "R", 2), ("C", "W", 1), ("R", "W", 0.5)]
    lanes = tuple(Lane(origin, destination, "A", 99, 10, cost) for origin, destination, cost in pairs)
    return Case((Zone("Z", 10),), sites, lanes, Settings(4, 2, 0.25, 0.5, 0.25, 8, 4, 0, 0.1, 0.3, penalty=500))


def all_open(case, **collection):
    sites = (OpenFacility(site.name, **(collection if site.name == "C" else {})) for site in case.facilities)
    return Design(tuple(sites), tuple(case.lane_index))


ROUTING_TEN = 10 * (7 + 2 + 4) + (10 * 3 + 20 * 5) + 10 * 1.5 + 14 * 0.75


@pytest.mark.parametrize(
    ("protection", "spent", "unrecycled"),
    [({}, 0, 2.5), ({"backup": 4}, 20, 1.5), ({"fortified": True}, 30, 0)],
)
def test_a_cost_worked_by_hand(protection, spent, unrecycled):
    evaluation = evaluate(one_of_each(), all_open(one_of_each(), **protection))
    assert evaluation.unrecycled == pytest.approx(unrecycled)
    assert evaluation.total_cost == pytest.approx(640 + spent + ROUTING_TEN * (1 - unrecycled / 10) + 500 * unrecycled)


@pytest.mark.parametrize(("site", "capacity", "unrecycled"), [(1, 15, 5), (2, 17, 5)])
def test_later_tiers_count_cells_and_kilograms(site, capacity, unrecycled):
    case = one_of_each()
    sites = list(case.facilities)
    sites[site] = replace(sites[site], capacity=capacity)
    assert evaluate(replace(case, facilities=tuple(sites)), all_open(case, fortified=True)).unrecycled == pytest.approx(
        unrecycled
    )


def test_a_design_over_budget_is_priced_and_flagged():
    evaluation = evaluate(one_of_each().with_settings(budget=29), all_open(one_of_each(), fortified=True))
    assert "over the budget of 29" in evaluation.summary()[-1]


def test_estimates_say_so_and_their_intervals_cover_the_exact_cost(monkeypatch):
    case, design = known_design("tiny", 0)
    exact = evaluate(case, design).total_cost
    monkeypatch.setattr(expectation, "listable_states", lambda lanes: 1)
    monkeypatch.setattr(expectation, "DRAWS", 60)
    estimates = [evaluate(case, design, seed=seed) for seed in range(80)]
    assert not estimates[0].exact
    assert "an estimate" in estimates[0].summary()[1]
    low, high = np.array([estimate.intervals["total_cost"] for estimate in estimates]).T
    assert 70 <= ((low <= exact) & (exact <= high)).sum() < 80


def test_the_gap_of_an_estimate_is_taken_from_the_top_of_its_interval(monkeypatch):
    case = generate_case(10, 5, 3, 2, seed=3, carriers=2, dear_prevention=True).with_settings(budget=0, penalty=30_000)
    for module in (expectation, incumbent):
        monkeypatch.setattr(module, "listable_states", lambda lanes: 1)
    solution = optimize(case, gap=0.05)
    high = solution.evaluation.intervals["total_cost"][1]
    assert high > solution.total_cost
    assert solution.gap == pytest.approx(1 - solution.lower_bound / high)
    assert "top of that interval" in " ".join(solution.summary())


def with_a_rare_disaster(fortify_cost=None):
    """Sixteen collection sites that often fail fill the sample, and the one disposal site fails once in 2,000."""
    hubs = [Facility(f"C{i}", Kind.COLLECTION, 1000, 0, failure_probability=0.3) for i in range(16)]
    dump = Facility("W", Kind.DISPOSAL, 1e5, 0, fortify_cost, failure_probability=0.0005)
    pairs = [("R", "W"), *(pair for hub in hubs for pair in (("Z", hub.name), (hub.name, "R"), (hub.name, "W")))]
    return Case(
        (Zone("Z", 1000),),
        (*hubs, Facility("R", Kind.REMANUFACTURING, 1e5, 0), dump),
        tuple(Lane(*pair, "A", 1e5, 0, 1) for pair in pairs),
        one_of_each().settings,
    )


def test_an_interval_allows_for_a_costly_state_that_was_never_drawn(monkeypatch):
    monkeypatch.setattr(expectation, "draws", lambda lanes: 200)
    case = with_a_rare_disaster()
    recycling, lost = 1000 * (1 + 4 + 4 + 1.4), 1 - 0.9995 * (1 - 0.3**16)
    evaluation = evaluate(case, all_open(case))
    low, high = evaluation.intervals["total_cost"]
    assert evaluation.total_cost < recycling + 50, "this seed should miss the disaster"
    assert low <= (1 - lost) * recycling + lost * 500_000 <= high


def test_a_plan_is_not_given_up_for_an_estimate_that_was_too_low():
    case = with_a_rare_disaster(fortify_cost=20)
    problem = compile_problem(case)
    search = Search(problem, Independent(failure_probabilities(case)), gap=0.002)
    lucky = incumbent.Incumbent(problem.choice_of(all_open(case)), 10_400, exact=False)
    search.offer(lucky)
    search.run(Halt())
    search.incumbent = replace(lucky, cost=20_000)
    search.run(Halt(), effort=0)
    assert search.incumbent.cost < 20_000
    assert search.bound <= 10_421
