"""Answers that came from elsewhere: published optima, the proven optima of the tiny cases, and a hand calculation."""

import csv

import pytest
from known import FIXTURES, PUBLIC, expected, known_design, more, needs_public, thorough

from evbnet.network import read_case
from evbnet.optimizer import evaluate, optimize

PAPER_CELLS = [("paper-47", 10_000), ("paper-47", 60_000), ("paper-71", 20_000)]


def published(name):
    with (PUBLIC / "expected.csv").open() as file:
        return next(float(row["total_cost"]) for row in csv.DictReader(file) if row["case"] == name)


@pytest.mark.parametrize("file", sorted((FIXTURES / "designs").glob("*[0-9].json")), ids=lambda file: file.stem)
def test_evaluation_reproduces_the_known_cost(file):
    name, budget = file.stem.rsplit("-", 1)
    known, evaluation = expected(name, int(budget)), evaluate(*known_design(name, int(budget)))
    assert evaluation.exact
    assert evaluation.total_cost == pytest.approx(known["total_cost"], abs=0.01)
    assert evaluation.unrecycled == pytest.approx(known["unrecycled"], abs=0.001)
    assert sum(evaluation.costs.values()) == pytest.approx(evaluation.total_cost)


@pytest.mark.parametrize("method", ["srdbh-refined", more("extensive")])
@pytest.mark.parametrize("budget", [0, 300_000, 900_000])
def test_gap_zero_gives_the_optimum_of_tiny(method, budget):
    solution = optimize(read_case("tiny").with_settings(budget=budget), method=method, gap=0)
    assert solution.status == "gap_reached"
    assert solution.total_cost == pytest.approx(expected("tiny", budget)["total_cost"], abs=0.1)


@pytest.mark.parametrize(
    ("name", "objective", "optimum"),
    [
        more("tiny-risks", {}, 4_511_443.977),
        ("tiny-risks", {"risk_weight": 0.5}, 5_485_431.537),
        more("tiny-risks", {"min_recycled": 0.98}, 4_577_985.8),
        ("tiny-years", {}, -2_852_930.018),
    ],
)
def test_the_optima_with_risks_and_years(name, objective, optimum):
    solution = optimize(read_case(name), gap=1e-6, **objective)
    assert solution.status == "gap_reached"
    assert (solution.lower_bound, solution.evaluation.objective) == pytest.approx((optimum, optimum), rel=1e-6)


@needs_public
@pytest.mark.parametrize(("name", "optimum"), [("us49-storms", 1_290_938.49), more("katrina100", 1_252_599.38)])
def test_the_optima_of_a_solver_for_uncapacitated_cases(name, optimum):
    solution = optimize(read_case(PUBLIC / "large" / name))
    assert solution.status == "gap_reached"
    assert solution.lower_bound - 0.01 <= optimum <= solution.evaluation.intervals["total_cost"][1] + 0.01


@needs_public
@pytest.mark.parametrize(
    ("name", "method", "gap"),
    [(name, "srdbh-refined", 1e-7) for name in ("cap41", "cap81", "cap111", "bal8x12", "ran10x10a", "us49")]
    + [(name, "extensive", 0) for name in ("cap41", "bal8x12")],
)
def test_published_optima(name, method, gap):
    solution = optimize(read_case(PUBLIC / name), method=method, gap=gap)
    assert solution.status == "gap_reached"
    assert solution.total_cost == pytest.approx(published(name), rel=2e-7)
    assert solution.lower_bound == pytest.approx(published(name), rel=2e-7)


@needs_public
def test_forty_nine_sites_at_risk_are_never_listed():
    solution = optimize(read_case(PUBLIC / "us49-risky"), gap=0.02)
    assert solution.status == "gap_reached"
    assert solution.lower_bound <= published("us49-risky") <= solution.total_cost + 0.01


@pytest.mark.parametrize(("name", "budget"), PAPER_CELLS)
def test_the_paper_sizes_are_certified_within_the_known_bounds(name, budget):
    known, solution = expected(name, budget), optimize(read_case(name).with_settings(budget=budget))
    assert solution.status == "gap_reached"
    assert solution.gap <= 0.002
    assert solution.lower_bound <= known["total_cost"]
    assert solution.total_cost >= known["lower_bound"]


@thorough
def test_exposed_47_gets_a_design_cheaper_than_the_best_known():
    known, solution = expected("exposed-47", 1_000_000), optimize(read_case("exposed-47"), gap=0.04)
    assert solution.evaluation.exact
    assert known["lower_bound"] <= solution.total_cost < known["total_cost"]
