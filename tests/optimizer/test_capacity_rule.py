"""A site's capacity is stated once. A change to it reaches every method, or every method refuses it."""

from dataclasses import replace

import highspy
import pytest
from brute_force import brute_force
from small_cases import small_case
from solved import assert_brackets

from evbnet.experiments import validate
from evbnet.network import Design, InputError, OpenFacility, capacity
from evbnet.optimizer import evaluate, export_model, optimize
from evbnet.optimizer.methods import METHODS
from evbnet.optimizer.model import routing_stage

CASE = small_case(5, at_risk=3)


def test_backup_that_delivers_half_reaches_every_method_and_the_simulator(monkeypatch, tmp_path):
    """It is worth the same as half as much backup at twice the price, which brute force can solve."""
    sites = (replace(s, backup_max=s.backup_max / 2, backup_unit_cost=2 * s.backup_unit_cost) for s in CASE.facilities)
    equivalent = replace(CASE, facilities=tuple(sites))
    optimum = brute_force(equivalent)
    assert optimum > 1.01 * brute_force(CASE)
    monkeypatch.setattr(capacity, "site_losses", lambda down, breached: capacity.Losses(down, breached, 0.5))

    assert_brackets(optimize(CASE, method="srdbh", gap=0.05, workers=1), optimum)
    for method in ("extensive", "srdbh-refined"):
        solution = optimize(CASE, method=method, gap=0, workers=1)
        assert (solution.total_cost, solution.lower_bound) == pytest.approx((optimum, optimum))
    assert solution.evaluation.costs["backup"] > 0

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(export_model(CASE, tmp_path / "model.mps")))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(optimum, rel=1e-4)

    simulated = validate(CASE, solution.design, replications=40, workers=1).tables()["replications"].total_cost
    monkeypatch.undo()
    halved = replace(solution.design, facilities=[replace(s, backup=s.backup / 2) for s in solution.design.facilities])
    expected = validate(equivalent, halved, replications=40, workers=1).tables()["replications"].total_cost
    assert simulated.tolist() == pytest.approx(expected.tolist())


def assert_refused_everywhere(message):
    for method in METHODS:
        with pytest.raises(InputError, match=message):
            optimize(CASE, method=method)
    with pytest.raises(InputError, match=message):
        evaluate(CASE, Design(tuple(OpenFacility(site.name) for site in CASE.facilities)))


def test_backup_that_fails_with_its_site_is_refused(monkeypatch):
    monkeypatch.setattr(capacity, "site_losses", lambda down, breached: capacity.Losses(down, breached, down))
    assert_refused_everywhere("backup works alike in every state")


def test_another_rule_in_the_pyomo_model_alone_is_refused(monkeypatch):
    def failing_backup(own, down, breached, most):
        terms = capacity.capacity_terms(own, down, breached, most)
        terms[-1] *= 1 - down
        return terms

    monkeypatch.setattr(routing_stage, "capacity_terms", failing_backup)
    assert_refused_everywhere("rows site_capacity")
