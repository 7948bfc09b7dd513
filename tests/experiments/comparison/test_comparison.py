import json
import math
from functools import cache
from graphlib import TopologicalSorter

import numpy as np
import pytest
from commands import FORTIFIABLE, assert_same_tables
from known import expected, known_design, more

from evbnet.experiments import compare, solves, validate
from evbnet.experiments.comparison.reuse import Point, implied_bound, predecessors
from evbnet.experiments.comparison.summary import Summary
from evbnet.experiments.execution import runner
from evbnet.experiments.execution.store import Store
from evbnet.network import Design, InputError, OpenFacility, read_case
from evbnet.network.design import prevention_spending
from evbnet.network.generator import generate_case
from evbnet.optimizer import evaluate, optimize

TINY = read_case("tiny")
BUDGETS = [0, 300_000, 900_000]


@cache
def tiny_comparison():
    today = known_design("tiny", 0)[1]
    return compare(TINY, [900_000, 0, None, 300_000], designs={"today": today}, replications=400, workers=1)


def table(name):
    return tiny_comparison().tables()[name]


@pytest.mark.parametrize("budget", BUDGETS)
def test_tiny_gives_its_known_costs_within_the_gap(budget):
    row = table("comparison").set_index("budget").loc[budget]
    optimum = expected("tiny", budget)["total_cost"]
    assert row.lower_bound - 0.01 <= optimum <= row.total_cost + 0.01
    assert row.total_cost - optimum <= row.gap * row.total_cost + 0.01
    assert (row.gap <= 0.002, row.status) == (True, "gap_reached")


def test_each_row_is_what_evaluate_and_validate_say_of_its_design():
    for row in table("comparison").itertuples():
        design = tiny_comparison().designs[row.design]
        alone = validate(TINY, design, replications=400, workers=1)
        assert (row.total_cost, row.unrecycled) == pytest.approx(
            (alone.evaluation.total_cost, alone.evaluation.unrecycled), abs=1e-4
        )
        assert (row.simulated_total_cost, row.simulated_total_cost_low) == alone.total_cost[:2]
        assert row.cvar95_total_cost_high == alone.tail["cvar95_total_cost"].high
        assert row.prevention_spending == prevention_spending(TINY, design)


def test_a_step_gives_the_return_on_extra_budget_and_a_paired_difference():
    step = table("differences").iloc[0]
    saving = expected("tiny", 0)["total_cost"] - expected("tiny", 300_000)["total_cost"]
    assert step.saving_per_extra_budget == pytest.approx(saving / 300_000, rel=0.015)
    assert step.proven_saving <= saving + 0.01
    assert step.simulated_saving_low < saving < step.simulated_saving_high
    assert not step.within_gap
    assert not step.within_noise
    # The same failures for both make the difference surer than two separate estimates would.
    widths = table("comparison").eval("simulated_total_cost_high - simulated_total_cost_low")
    assert step.simulated_saving_high - step.simulated_saving_low < math.hypot(widths[0], widths[1])


def test_too_few_replications_leave_a_real_saving_within_noise():
    few = compare(FORTIFIABLE, [0, 30_000], replications=3, seed=1, workers=1)
    step = few.tables()["differences"].iloc[0]
    assert step.simulated_saving == pytest.approx(-30_000)  # nothing failed in any of the three
    assert step.within_noise
    assert not step.within_gap
    assert "noise" in repr(few)


def test_a_loose_gap_leaves_a_small_saving_unproven():
    loose = compare(TINY, [0, 1000], gap=0.5, replications=3, workers=1)
    assert loose.tables()["differences"].within_gap.item()
    assert loose.tables()["enough"].proven_budget.item() == 0
    assert "pays" not in repr(loose)


def test_a_step_pays_best_only_where_the_bounds_rank_it_first():
    assert "The step from 0 to 300,000 pays best" in repr(tiny_comparison())
    tables = tiny_comparison().tables()
    tables["differences"].loc[1, "saving_at_most"] = 3e6  # 5 a unit, where the first step is sure of under 4
    assert "The step from 0 to 300,000 pays:" in " ".join(Summary(TINY, tables).sentences(400, ()))


def test_the_budget_past_which_more_buys_nothing():
    enough = table("enough").iloc[0]
    assert (enough.budget, enough.largest_budget) == (900_000, math.inf)
    assert enough.further_saving_at_most <= 0.002 * expected("tiny", 900_000)["total_cost"]
    assert "Past a budget of 900,000, more bought nothing" in repr(tiny_comparison())


def test_a_budget_that_still_pays_is_not_called_enough():
    summary = repr(compare(FORTIFIABLE, [0, 30_000], replications=3, workers=1))
    assert "a larger one may save more" in summary
    assert "bought nothing" not in summary


def test_the_changes_turn_each_design_into_the_next():
    designs, changes = tiny_comparison().designs, table("changes")
    for step in table("differences").itertuples():
        before, after = designs[step.from_design], designs[step.to_design]
        sites, lanes = {s.name: [s.fortified, s.backup] for s in before.facilities}, len(before.lanes)
        for change in changes[changes.from_design == step.from_design].itertuples():
            if change.change in ("lanes_added", "lanes_dropped"):
                lanes += change.amount if change.change == "lanes_added" else -change.amount
            elif change.change == "opened":
                sites[change.facility] = [False, 0.0]
            elif change.change == "closed":
                del sites[change.facility]
            elif change.change != "backup":
                sites[change.facility][0] = change.change == "fortified"
            elif change.facility in sites:
                sites[change.facility][1] += change.amount
        assert sites == {s.name: [s.fortified, pytest.approx(s.backup, abs=1e-3)] for s in after.facilities}
        assert lanes == len(after.lanes)
    assert len(changes) > 2


def test_a_given_design_has_no_bound_and_is_never_better_than_its_rival():
    today = table("comparison").set_index("design").loc["today"]
    assert today.given
    assert today[["budget", "lower_bound", "gap", "status"]].isna().all()
    step = table("differences").set_index("from_design").loc["today"]
    assert (step.to_budget, step.same_design, step.saving) == (0, True, 0)


def test_a_given_design_that_overspends_is_said_to():
    rich = optimize(FORTIFIABLE.with_settings(budget=None), workers=1).design
    result = compare(FORTIFIABLE, [0], designs={"budget-0": rich}, replications=3, workers=1)
    assert list(result.designs) == ["budget-0", "budget-0 (yours)"]
    assert result.tables()["comparison"].prevention_spending[0] == 0
    assert not result.tables()["differences"].within_gap.item()
    assert "spends more on prevention than that budget allows" in repr(result)


def test_its_json_holds_no_infinity_or_nan():
    rows = json.loads(json.dumps(tiny_comparison().to_dict(), allow_nan=False))["comparison"]
    assert [row["budget"] for row in rows] == [*BUDGETS, None, None]


def test_realism_and_drills_apply_to_every_design():
    case, design = known_design("line", 0)
    options = {"realism": "timeline", "replications": 5, "workers": 1}
    tables = compare(case, [0], designs=[design], drills=["outage-14", "outage-40"], **options).tables()
    by_hand = [[140, 0, 14], [280, 120, 28]]
    assert tables["drills"][["peak_backlog", "unrecycled", "days_to_recover"]].to_numpy() == pytest.approx(
        np.array(by_hand * 2)
    )
    assert list(tables["comparison"].simulated_total_cost) == [validate(case, design, **options).total_cost.value] * 2


@pytest.mark.parametrize(("seed", "gap"), [more(1, 0.002), more(2, 0.03), (3, 0.2)])
def test_reused_bounds_hold_in_any_order_and_cost_never_rises_with_budget(seed, gap, tmp_path, monkeypatch):
    case = generate_case(3, 2, 1, 1, seed=seed, carriers=2, at_risk=3, dear_prevention=True)
    grid = {"budgets": [0, 150_000, 400_000], "penalties": [9000, 16_000, 30_000]}
    options = grid | {"gap": gap, "replications": 2, "workers": 1, "folder": tmp_path}
    result = compare(case, **options)
    rows = result.tables()["comparison"]
    for row in rows.itertuples():
        here = case.with_settings(budget=row.budget, penalty=row.penalty)
        optimum = optimize(here, method="extensive", gap=0, workers=1).total_cost
        assert row.lower_bound <= optimum * (1 + 1e-7) <= row.total_cost * (1 + 2e-7)
        assert row.total_cost == pytest.approx(evaluate(here, result.designs[row.design]).total_cost)
        assert row.prevention_spending <= row.budget + 1e-3
        assert row.gap <= gap + 1e-9
    costs = rows.pivot(index="budget", columns="penalty", values="total_cost").to_numpy()
    assert (np.diff(costs, axis=0) <= 0).all()
    assert (np.diff(costs, axis=1) >= -1e-3).all()
    assert len(set(result.designs.values())) > 1

    def last_first(queue):
        while queue:
            yield queue.pop()

    # In another order every task is the same, start and bound included, so each is found finished.
    monkeypatch.setattr(runner, "_emptying", last_first)
    monkeypatch.setattr(Store, "write", None)
    assert_same_tables(compare(case, **options), result)


def test_cost_never_rises_with_budget_when_a_solve_runs_out_of_time(monkeypatch):
    solve = solves.optimize

    def rushed_at_the_top(case, **options):
        return solve(case, **options | ({"time_limit": 1e-9} if case.settings.budget else {}))

    monkeypatch.setattr(solves, "optimize", rushed_at_the_top)
    result = compare(FORTIFIABLE, [0, 30_000], replications=2, workers=1)
    rows = result.tables()["comparison"]
    assert rows.total_cost[1] <= rows.total_cost[0]
    assert list(rows.status) == ["gap_reached", "time_limit"]
    assert "stopped short" in repr(result)


def test_a_bound_passes_to_smaller_budgets_higher_penalties_and_the_penalties_between():
    bounds = {Point(100, 10): 1000, Point(100, 20): 1400, Point(50, 10): 1100}
    assert implied_bound(Point(80, 10), bounds, TINY) == 1000
    assert implied_bound(Point(100, 30), bounds, TINY) == 1400
    assert implied_bound(Point(100, 15), bounds, TINY) == 1200
    assert implied_bound(Point(50, 15), bounds, TINY) == 1250
    assert implied_bound(Point(101, 20), bounds, TINY) == -math.inf
    assert implied_bound(Point(50, 9), bounds, TINY) == -math.inf


@pytest.mark.parametrize(("budgets", "penalties"), [(1, 1), (1, 6), (2, 2), (4, 5), (11, 1), (7, 8)])
def test_no_point_waits_for_itself(budgets, penalties):
    points = TopologicalSorter(predecessors(range(budgets), range(penalties), range(3))).static_order()
    assert sorted(points) == [(b, p, w) for b in range(budgets) for p in range(penalties) for w in range(3)]


def test_one_solve_settles_the_points_that_its_design_and_bound_cover(monkeypatch):
    solve, solved = solves.optimize, []
    monkeypatch.setattr(solves, "optimize", lambda case, **k: solved.append(case) or solve(case, **k))
    # The best design spends under 900,000 and leaves no battery, so neither more budget nor more penalty changes it.
    result = compare(TINY, [900_000, 2e6, 3e6, None], penalties=[15_000, 20_000, 30_000], replications=2, workers=1)
    assert len(solved) == 2  # the two ends of the budgets, which go side by side
    rows = result.tables()["comparison"]
    assert list(rows.total_cost) == pytest.approx([expected("tiny", 900_000)["total_cost"]] * 12, rel=0.002)
    assert rows.gap.max() <= 0.002


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budgets": []}, "budgets is empty"),
        ({"budgets": [0, -1]}, "budgets holds -1"),
        ({"budgets": [math.nan]}, "budgets holds nan"),
        ({"budgets": "0,100"}, "budgets holds '0,100'"),
        ({"budgets": range(2000)}, "the limit is 1,000"),
        ({"penalties": [math.inf]}, "penalties holds inf"),
        ({"risk_weights": [0, 1.5]}, "risk_weights holds 1.5"),
        ({"tail": 0}, "tail is 0"),
        ({"constraints": "few"}, "must be a function"),
        ({"gap": math.nan}, "gap"),
        ({"method": "srbdh"}, "srdbh"),
        ({"time_limit": -1}, "time"),
        ({"replications": 0}, "replications is 0"),
        ({"realism": "hazard"}, "nearest is 'hazards'"),
        ({"designs": {"old": Design((OpenFacility("C9"),))}}, "(?s)'old'.*C9"),
        ({"designs": ["design.json"]}, "must be a Design"),
        ({"drills": ["outage-15"]}, "outage-14"),
        ({"drills": ["outage-14"], "year": 2027}, "no year 2027"),
    ],
)
def test_bad_options_are_refused_before_any_work(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        compare(TINY, **{"budgets": [0], "folder": tmp_path / "out"} | options)
    assert not (tmp_path / "out").exists()
