"""A recycling target costs no more than it must, in the model and in the simulator."""

import math
from dataclasses import replace

import pytest
from brute_force import brute_force
from known import more
from simulated import FIXED, RECYCLING, calm_run, everything_open, line
from small_cases import loss_making_case
from solved import assert_brackets

from evbnet.experiments import compare, validate
from evbnet.network import InputError, read_case, read_design, write_design
from evbnet.network.io.design_files import design_to_dict
from evbnet.optimizer import InfeasibleError, evaluate, optimize

CASE = line(penalty=1000, min_recycled=0.3)
"""Each battery is recycled at a loss, and only while the collection centre is up, which is nine times in ten."""
QUOTA = 0.3 * 3640 / 0.9


def cost_of(recycled):
    return FIXED + recycled * RECYCLING + (3640 - recycled) * 1000


@pytest.fixture(scope="module")
def design():
    return optimize(CASE, gap=1e-6, workers=1).design


@pytest.mark.parametrize("method", ["srdbh-refined", "extensive", "srdbh"])
def test_only_what_the_target_needs_is_collected_at_a_loss(method):
    solution = optimize(CASE, method=method, gap=1e-6, workers=1)
    assert (solution.recycled_share, solution.total_cost) == pytest.approx((0.3, cost_of(0.3 * 3640)))
    assert solution.design.collection_quota == pytest.approx(QUOTA)
    assert f"at a loss of up to {RECYCLING - 1000:,.0f} each" in str(solution)


def test_the_design_keeps_its_cost_when_it_is_stored(design, tmp_path):
    write_design(design, tmp_path / "design.json")
    stored = evaluate(CASE, read_design(tmp_path / "design.json", CASE))
    assert (design_to_dict(design)["format"], stored.meets_target) == (3, True)
    assert stored.total_cost == pytest.approx(cost_of(0.3 * 3640))


def test_a_design_with_a_premium_alone_still_collects_all_that_it_can():
    stored = evaluate(CASE, replace(everything_open(CASE), collection_premium=3919))
    assert stored.total_cost == pytest.approx(cost_of(0.9 * 3640))


def test_each_replication_collects_the_quota_or_nothing(design):
    result = validate(CASE, design, replications=60, workers=1)
    rows = result.tables()["replications"]
    assert result.consistent
    assert list(rows.total_cost) == pytest.approx([cost_of(0 if failed else QUOTA) for failed in rows.failed])


@pytest.mark.parametrize("steps", [(), ("timeline",)])
@pytest.mark.parametrize("policy", ["replan", "fixed", "cheapest", "lookahead", "foresight"])
def test_every_policy_keeps_to_the_quota_however_many_batteries_wait(design, policy, steps):
    assert calm_run(CASE, design, steps, policy).total_cost == pytest.approx(cost_of(QUOTA))


@pytest.mark.parametrize("steps", [("whole-packs",), ("whole-packs", "timeline")])
@pytest.mark.parametrize("policy", ["replan", "cheapest", "lookahead"])
def test_whole_packs_round_the_quota_up_once_and_not_at_every_dispatch(design, policy, steps):
    run = calm_run(line(penalty=1000, batteries=100), replace(design, collection_quota=11.1), steps, policy)
    assert run.ledger.unrecycled == pytest.approx(100 - 12)


@pytest.mark.parametrize("seed", [0, 2, 3, 5, *map(more, range(6, 24))])
def test_a_target_met_at_a_loss_agrees_with_brute_force(seed):
    case = loss_making_case(seed).with_settings(risk_weight=0)
    if (optimum := brute_force(case)) == math.inf:
        with pytest.raises(InfeasibleError):
            optimize(case, gap=0, workers=1)
        return
    solution = optimize(case, gap=0, workers=1)
    assert_brackets(solution, optimum)
    assert (solution.status, solution.evaluation.meets_target) == ("gap_reached", True)
    assert solution.total_cost == pytest.approx(optimum, rel=1e-6)
    assert validate(case, solution, replications=20, workers=1).consistent


def test_under_a_risk_weight_the_gap_stays_true_and_says_why_it_is_open():
    solution = optimize(case := loss_making_case(53), gap=0, workers=1)
    assert_brackets(solution, brute_force(case))
    assert (solution.status, solution.recycled_share) == ("gap_not_reached", pytest.approx(0.1))
    assert "collecting less in the worst outcomes" in str(solution)


def test_a_target_out_of_reach_says_how_far_a_design_can_get():
    """With no budget, line recycles only while its collection site is up, which is nine times in ten."""
    with pytest.raises(InfeasibleError, match=r"recycle 95 %.*more than 90\.0[01] %"):
        optimize(read_case("line").with_settings(budget=0), min_recycled=0.95)


@pytest.mark.parametrize("ending", [{"time_limit": 0}, {"stop": lambda: True}])
def test_out_of_time_is_not_infeasible(ending):
    with pytest.raises(InputError, match="ended before it found a design that recycles 90 %") as error:
        optimize(read_case("tiny").with_settings(budget=900_000), min_recycled=0.9, **ending)
    assert not isinstance(error.value, InfeasibleError)


def test_a_comparison_does_not_call_a_point_infeasible_for_want_of_time():
    case = line(sites={"C1": {"fortify_cost": 500}}, min_recycled=0.95)
    with pytest.raises(InputError, match="Allow more time") as error:
        compare(case, budgets=[0, 500], time_limit=0, replications=2, workers=1)
    assert not isinstance(error.value, InfeasibleError)
    fortified = everything_open(case, fortified=["C1"])
    result = compare(case, budgets=[0, 500], designs=[fortified], time_limit=0, replications=2, workers=1)
    assert (list(result.tables()["unsolved"].budget), "infeasible" in result.tables()) == ([0], False)
    assert "No design was found for 1 point of the grid" in str(result)
