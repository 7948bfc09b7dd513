import pytest

from evbnet.experiments import run
from evbnet.network import InputError, read_case
from evbnet.network.generator import generate_case


def test_a_run_opens_with_the_decision_and_has_one_estimate():
    case = generate_case(3, 8, 6, 6, seed=0, carriers=1, dear_prevention=True)
    result = run(case, gap=0.2, replications=30, workers=1)
    answer, opening = result.to_dict(), result.solution.summary()
    assert result.validation.evaluation is result.solution.evaluation
    assert all(
        answer["validate"][name]["expected"] == answer["optimize"][name] for name in ("total_cost", "unrecycled")
    )
    assert result.summary()[: len(opening)] == opening
    added = " ".join(result.summary()[len(opening) :])
    assert "is consistent with the model" in added
    assert "cost" not in added
    assert "unrecycled" not in added


def test_a_run_designs_for_its_objective_and_constraints_and_simulates_that_design():
    def without_c2(model):
        model.open["C2"].setub(0)

    options = {"risk_weight": 0.5, "tail": 0.1, "min_recycled": 0.6}
    result = run(read_case("tiny-risks"), gap=0.05, replications=50, constraints=without_c2, workers=1, **options)
    assert {name: getattr(result.validation.case.settings, name) for name in options} == options
    assert "C2" not in set(result.tables()["utilisation"]["name"])
    assert (
        result.to_dict()["validate"]["objective"]["expected"] == result.solution.objective > result.solution.total_cost
    )
    assert result.validation.consistent


def test_a_run_that_is_told_to_stop_still_simulates_its_design():
    result = run(read_case("tiny"), gap=0, stop=lambda: True, replications=5, workers=1)
    assert (result.solution.status, result.validation.consistent) == ("interrupted", True)


def test_a_slip_in_the_simulations_options_costs_no_solve():
    with pytest.raises(InputError, match="not a realism step"):
        run(read_case("tiny"), realism="timline", solving=pytest.fail)
