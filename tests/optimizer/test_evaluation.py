"""Exact evaluation, against hand calculations and the figures of a separate extensive form."""

import pickle
from dataclasses import replace

import pytest
from worked_cases import EACH, FIXED, all_open, best_known, one_of_each, with_site

from evbnet.network import InputError, Risk, Status, Supply
from evbnet.optimizer import evaluate
from evbnet.optimizer.evaluation.result import reduced_prediction
from evbnet.optimizer.evaluation.unavoidable import unavoidable_cost

CALM, LOST = FIXED + 10 * EACH, FIXED + 10 * 500


@pytest.mark.parametrize(
    ("protection", "spent", "unrecycled"),
    [({}, 0, 2.5), ({"backup": 4}, 20, 1.5), ({"fortified": True}, 30, 0)],
)
def test_a_cost_worked_by_hand(protection, spent, unrecycled):
    evaluation = evaluate(one_of_each(), all_open(one_of_each(), **protection))
    assert evaluation.exact
    assert evaluation.unrecycled == pytest.approx(unrecycled)
    assert evaluation.total_cost == pytest.approx(FIXED + spent + EACH * (10 - unrecycled) + 500 * unrecycled)
    assert evaluation.cost_per_battery == pytest.approx(evaluation.total_cost / 10)
    assert evaluation.cost_per_tonne == pytest.approx(evaluation.total_cost / 0.08)


@pytest.mark.parametrize(("site", "capacity"), [("R", 15), ("W", 17)])
def test_later_tiers_count_cells_and_kilograms(site, capacity):
    case = with_site(one_of_each(), site, capacity=capacity)
    assert evaluate(case, all_open(case, fortified=True)).unrecycled == pytest.approx(5)


@pytest.mark.parametrize(
    ("risk", "protection", "unrecycled", "supply"),
    [
        ({"kind": "facility_outage", "target": "C", "severity": 0.6}, {}, 2.5 + 0.75 * 0.1 * 6, 10),
        ({"kind": "facility_outage", "target": "C", "severity": 0.6}, {"fortified": True}, 0, 10),
        ({"kind": "facility_outage", "target": "C", "severity": 0.6, "breach": True}, {"fortified": True}, 0.6, 10),
        ({"kind": "facility_outage", "target": "C", "breach": True}, {"fortified": True, "backup": 4}, 0.6, 10),
        ({"kind": "carrier_outage", "target": "A"}, {"fortified": True}, 1, 10),
        ({"kind": "supply_surge", "factor": 1.5}, {"fortified": True}, 0.5, 10.5),
    ],
)
def test_a_risk_worked_by_hand(risk, protection, unrecycled, supply):
    case = one_of_each(risks=(Risk(name="trouble", probability=0.1, **risk),))
    evaluation = evaluate(case, all_open(case, **protection))
    assert evaluation.unrecycled == pytest.approx(unrecycled)
    assert evaluation.recycled_share == pytest.approx(1 - unrecycled / supply)


@pytest.mark.parametrize(("tail", "lost"), [(0.05, 1), (0.25, 1), (0.4, 0.625), (1, 0.25)])
def test_the_tail_may_hold_part_of_a_state(tail, lost):
    evaluation = evaluate(one_of_each(), all_open(one_of_each()), tail=tail, risk_weight=0.2)
    assert evaluation.tail_cost == pytest.approx(CALM + lost * (LOST - CALM))
    assert evaluation.objective == pytest.approx(CALM + (0.8 * 0.25 + 0.2 * lost) * (LOST - CALM))


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("tiny-risks", (4_511_443.977, 7_175_143.384, 18.12455106, 0.9702576351, 0)),
        ("tiny-years", (-2_852_930.018, -1_544_335.406, 61.26546771, 0.9438446675, 266.6950925)),
    ],
)
def test_the_figures_of_a_separate_model_are_reproduced(name, figures):
    evaluation = evaluate(*best_known(name))
    printed = evaluation.to_dict()
    keys = "total_cost", "tail_cost", "unrecycled", "recycled_share", "co2_tonnes"
    assert [printed[key] for key in keys] == pytest.approx(figures, rel=1e-8)
    assert sum(evaluation.costs.values()) == pytest.approx(figures[0])
    assert sum(evaluation.causes.values()) == pytest.approx(figures[2])


@pytest.mark.parametrize(("target", "met"), [(0.75, True), (0.76, False)])
def test_a_target_judges_the_design(target, met):
    evaluation = evaluate(one_of_each(), all_open(one_of_each()), min_recycled=target)
    assert evaluation.meets_target is met
    assert ("is met" if met else "misses the target") in evaluation.summary()[-1]


def test_a_premium_collects_at_a_loss_and_nobody_pays_it():
    case = one_of_each().with_settings(penalty=20, min_recycled=0.7)
    assert evaluate(case, all_open(case)).recycled_share == 0
    evaluation = evaluate(case, replace(all_open(case), collection_premium=9))
    assert evaluation.meets_target
    assert evaluation.total_cost == pytest.approx(FIXED + 7.5 * EACH + 2.5 * 20)


@pytest.mark.parametrize(
    "option", [{"risk_weight": 1.5}, {"tail": 0}, {"min_recycled": 98}, {"seed": -1}, {"precision": -1}]
)
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        evaluate(one_of_each(), all_open(one_of_each()), **option)


def test_years_discount_money_and_sum_batteries():
    case = one_of_each(returns=(Supply("Z", 4, 2030), Supply("Z", 10, 2031))).with_settings(discount_rate=0.25)
    evaluation, each = evaluate(case, all_open(case)), 0.75 * EACH + 0.25 * 500
    costs = [FIXED + 4 * each, 40 + 10 * each]  # sites are paid for once, and lanes every year
    assert evaluation.total_cost == pytest.approx(costs[0] + 0.8 * costs[1])
    assert evaluation.unrecycled == pytest.approx(3.5)
    assert evaluation.cost_per_battery == pytest.approx(evaluation.total_cost / 12)
    years = evaluation.tables()["years"]
    assert list(years.built) == ["C; R; W", ""]
    assert list(years.total_cost) == pytest.approx(costs)
    assert list(years.cost_per_tonne) == pytest.approx([costs[0] / 0.032, costs[1] / 0.08])
    assert list(years.recycled_share) == pytest.approx([0.75, 0.75])
    assert list(years.capacity) == pytest.approx([10, 10])


def test_utilisation_is_of_the_capacity_that_was_up():
    sites = evaluate(one_of_each(), all_open(one_of_each())).tables()["facilities"].set_index("facility")
    assert sites.utilisation.to_dict() == pytest.approx({"C": 1, "R": 0.75, "W": 0.75})
    assert sites.available_capacity["C"] == pytest.approx(7.5)


def test_a_lanes_utilisation_is_too():
    case = one_of_each(risks=(Risk(name="strike", probability=0.5, kind="carrier_outage", target="A"),))
    lanes = evaluate(case, all_open(case, fortified=True)).tables()["lanes"]
    assert lanes.utilisation[0] == pytest.approx(10 / 99)


def test_any_design_pays_for_existing_sites_and_the_cheapest_route():
    case = with_site(one_of_each(), "W", status=Status.EXISTING)
    assert unavoidable_cost(case) == pytest.approx(300 + 10 * EACH)
    assert unavoidable_cost(case.with_settings(penalty=20)) == pytest.approx(300 + 10 * 20)


def test_any_design_pays_to_open_an_announced_site_in_its_first_year():
    case = with_site(one_of_each(), "W", status=Status.EXISTING, first_year=2028)
    years = replace(case, returns=tuple(Supply("Z", 10, year) for year in (2027, 2028, 2029)))
    assert unavoidable_cost(years.with_settings(penalty=20)) == pytest.approx(300 + 3 * 10 * 20)


def test_reduced_scenarios_keep_a_risk():
    case = one_of_each(risks=(Risk(name="strike", probability=0.1, kind="carrier_outage", target="A"),))
    assert reduced_prediction(case, all_open(case, fortified=True))["unrecycled"] == pytest.approx(1)


def test_an_evaluation_can_be_sent_to_another_process():
    evaluation = evaluate(*best_known("tiny-risks"))
    copy = pickle.loads(pickle.dumps(evaluation))
    assert copy.to_dict() == evaluation.to_dict()
    assert list(copy.tables()["risks"].added_cost) == pytest.approx(list(evaluation.tables()["risks"].added_cost))
