"""What a planner reads."""

import json
import math
from dataclasses import replace

import pytest
from worked_cases import EACH, FIXED, all_open, best_known, one_of_each, with_site

from evbnet.network import Design, Status
from evbnet.network.wording import money, money_apart, percent
from evbnet.optimizer import Solution, evaluate


def read(result):
    return [sentence.replace("\u00a0", " ") for sentence in result.summary()]


def solved(bound, status):
    """A design that costs 955.50, of which any design pays 285.50."""
    return Solution(evaluate(one_of_each(), all_open(one_of_each(), fortified=True)), "srdbh", status, bound, 0.002, 1)


def test_the_decision_comes_first_and_names_every_site():
    case = with_site(one_of_each(), "W", status=Status.EXISTING)
    design = all_open(case, fortified=True, backup=4)
    case = replace(case, facilities=(*case.facilities, replace(case.facility("R"), name="Spare")))
    evaluation = evaluate(case.with_settings(currency="EUR"), design)
    assert read(evaluation)[:6] == [
        "Build 1 collection centre (C) and 1 remanufacturing plant (R).",
        "Keep what exists already: 1 disposal site (W).",
        "Fortify C, and reserve backup at C (4 batteries).",
        "Passed over: Spare.",
        "Contract 4 of the 4 lanes.",
        "The expected cost is 975.5 EUR (exact), or 97.5 EUR a battery.",
    ]
    decisions = evaluation.tables()["sites"].set_index("facility").decision.to_dict()
    assert decisions == {"C": "build", "R": "build", "Spare": "passed over", "W": "existing"}


def test_a_schedule_has_a_sentence_for_each_year():
    sentences = read(evaluate(*best_known("tiny-years")))
    assert [sentence[:8] for sentence in sentences[:3]] == ["In 2027,", "In 2028,", "In 2029,"]
    assert "build 1 collection centre (C3) and 1 remanufacturing plant (R2)." in sentences[1]
    for part in ("a tonne", "recycles", "tonnes of CO2e"):
        assert all(part in sentence for sentence in sentences[:3])
    for part in ("net present cost, at a discount rate of 8 %, is −2.85 M (exact)", "94.4 %", "266.7 tonnes"):
        assert part in " ".join(sentences[3:])


@pytest.mark.parametrize(("capacity", "used"), [(10, 0), (7, 3)])
def test_backup_in_everyday_use_is_remarked(capacity, used):
    case = with_site(one_of_each(), "C", capacity=capacity)
    evaluation = evaluate(case, all_open(case, backup=4))
    assert evaluation.everyday_backup == pytest.approx({"C": used})
    assert evaluation.everyday_backup_share == pytest.approx(used / 4)
    assert ("at C (3 batteries), which is 75 %" if used else "No backup is in use") in read(evaluation)[-1]


def test_a_design_over_budget_is_priced_and_flagged():
    evaluation = evaluate(one_of_each().with_settings(budget=29), all_open(one_of_each(), fortified=True))
    assert read(evaluation)[-1] == "It spends 30 on prevention, which is over the budget of 29."


def test_the_gap_is_given_in_money_and_as_a_share_of_what_can_change():
    cost = FIXED + 30 + 10 * EACH
    solution = solved(cost - 6.7, "time_limit")
    assert (solution.gap_amount, solution.gap, solution.changeable_gap) == pytest.approx((6.7, 6.7 / cost, 0.01))
    assert read(solution)[0].startswith("Build")
    assert "save more than 6.7: a gap of 0.701 %, or 1 % of the 670 that a design can change" in " ".join(
        read(solution)
    )


@pytest.mark.parametrize(
    ("status", "opening", "advice"),
    [
        ("time_limit", "Time ran out", "--time-limit"),
        ("interrupted", "The solve was interrupted", "let it finish"),
        ("gap_not_reached", "The search ended", "without --method"),
    ],
)
def test_a_poor_design_opens_with_a_warning_and_what_to_do(status, opening, advice):
    first = read(solved(455.5, status))[0]
    assert first.startswith(opening)
    assert advice in first
    assert "up to 500" in first


def test_the_default_method_is_not_blamed_on_the_choice_of_method():
    assert "--method" not in str(replace(solved(455.5, "gap_not_reached"), method="srdbh-refined"))


def test_a_solve_without_a_bound_claims_none():
    solution = solved(-math.inf, "time_limit")
    assert "nothing is known yet" in read(solution)[0]
    assert json.loads(json.dumps(solution.to_dict(), allow_nan=False))["lower_bound"] is None


def test_an_empty_design_has_a_summary_and_tables():
    evaluation = evaluate(one_of_each(), Design())
    assert read(evaluation)[:2] == [
        "Open no facility, so that every battery goes unrecycled.",
        "Passed over: C, R and W.",
    ]
    assert evaluation.tables()["zones"].expected_unrecycled.sum() == pytest.approx(10)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (money(45_912_345_678, "CNY"), "45.9 bn CNY"),
        (money(999_960_000), "1.00 bn"),
        (money(-1_200_000), "−1.20 M"),
        (money(217_494.6), "217,495"),
        (money(0.0123), "0.0123"),
        (" / ".join(money_apart([46.004e9, 46.011e9])), "46.00 bn / 46.01 bn"),
        (percent(0.9999), "over 99.9 %"),
    ],
)
def test_figures_are_rounded_for_reading(text, expected):
    assert text.replace("\u00a0", " ") == expected
