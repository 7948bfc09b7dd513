"""Comparisons under risks, risk weights, targets, years, chemistries and the user's constraints."""

import math
import re
from dataclasses import replace

import pyomo.core as pyo
import pytest
from commands import FORTIFIABLE, LINE, assert_same_tables
from known import FIXTURES, known_design, more, thorough

from evbnet.experiments import compare
from evbnet.experiments.comparison.reuse import Point, Priced, implied_bound
from evbnet.experiments.solves import Evaluate
from evbnet.network import InputError, read_case, read_design
from evbnet.network.case import Chemistry, Risk, Supply
from evbnet.network.generator import generate_case
from evbnet.optimizer import InfeasibleError, evaluate, optimize

RISKY, YEARS = read_case("tiny-risks"), read_case("tiny-years")
MEAN_OPTIMUM, CAUTIOUS_OPTIMUM, YEARS_OPTIMUM = 4_511_443.977, 5_485_431.537, -2_852_930.018
"""Of tiny-risks at weights of 0 and 0.5, and of tiny-years, proven by a separate extensive form."""
QUICK = {"replications": 2, "workers": 1}


def small_case(seed):
    """A flood, and two chemistries of which one has its own penalty."""
    case = generate_case(2, 2, 1, 1, seed=seed, carriers=1, at_risk=2, dear_prevention=True)
    flood = Risk(name="flood", probability=0.04, kind="facility_outage", target="C1", severity=0.8, breach=True)
    returns = [Supply(zone.name, zone.batteries / 2, chemistry=name) for zone in case.zones for name in ("LFP", "NCM")]
    chemistries = Chemistry("LFP", penalty=20_000.0), Chemistry("NCM")
    return replace(case, risks=(flood,), returns=tuple(returns), chemistries=chemistries)


@thorough
def test_risk_weights_reach_the_proven_optima():
    result = compare(RISKY, risk_weights=[0.5, 0], **QUICK)
    rows = result.tables()["comparison"]
    assert list(rows.budget) == [RISKY.settings.budget] * 2
    for row, optimum in zip(rows.itertuples(), [MEAN_OPTIMUM, CAUTIOUS_OPTIMUM], strict=True):
        assert row.lower_bound - 0.01 <= optimum <= row.objective + 0.01 <= row.lower_bound / 0.998 + 0.02
        alone = evaluate(RISKY, result.designs[row.design], risk_weight=row.risk_weight)
        assert (row.total_cost, row.tail_cost) == pytest.approx((alone.total_cost, alone.tail_cost))


def test_a_weight_buys_a_fortification_that_the_mean_does_not_pay_for():
    # Line's one site at risk is down in a tenth of the horizons, which fills the worst twentieth.
    exposed = evaluate(LINE, known_design("line", 0)[1])
    loss = (exposed.tail_cost - exposed.total_cost) / 0.9
    dear = replace(LINE, facilities=tuple(replace(site, fortify_cost=loss / 4) for site in LINE.facilities))
    seen = []
    options = {"replications": 2000, "workers": 1, "progress": lambda *step: seen.append(step)}
    result = compare(dear, [0, None], risk_weights=[0, 0.1, 0.5], **options)
    tables = result.tables()

    idle, paying = tables["tradeoffs"].query("budget > 0").itertuples()
    assert (idle.same_design, idle.extra_cost, idle.tail_saving) == (True, 0, 0)
    assert (paying.extra_cost, paying.tail_saving) == pytest.approx((0.15 * loss, 0.75 * loss))
    assert not any([paying.within_gap, paying.within_noise, paying.same_design])
    assert re.search(r"from 0.1 to 0.5 makes the worst 5.* less, and .* more. The design fortifies C1", repr(result))
    step = tables["differences"].iloc[-1]
    assert step.saving == pytest.approx(0.3 * loss)
    assert 0 < step.simulated_saving_low < 0.3 * loss < step.simulated_saving_high < 0.4 * loss
    assert seen[-1] == ("Simulating", 2, 2)  # six rows, but only two designs


def test_the_baseline_that_ignores_the_risks_is_priced_under_them():
    # Only the flood can stop C1, so only a design that heeds it pays to fortify.
    safe = tuple(replace(site, failure_probability=0.0) for site in FORTIFIABLE.facilities)
    flood = Risk(name="flood", probability=0.2, kind="facility_outage", target="C1")
    result = compare(replace(LINE, facilities=safe, risks=(flood,)), [None], baselines=True, **QUICK)
    rows = result.tables()["comparison"].set_index("design").loc[["budget-unlimited", "ignore-risks"]]
    assert list(rows.unrecycled) == pytest.approx([0, 0.2 * 3640])
    assert (list(rows.fortified_facilities), list(rows.baseline)) == ([1, 0], [False, True])
    assert "Planning without the risks (the ignore-risks design) costs" in repr(result)


def test_building_at_once_costs_the_interest_on_what_comes_early():
    returns = Supply(LINE.zones[0].name, 0.0, year=2027), Supply(LINE.zones[0].name, 3640.0, year=2028)
    late = replace(LINE, returns=returns).with_settings(discount_rate=0.25)
    tables = compare(late, baselines=True, gap=0, drills="outage-14", year=2027, **QUICK).tables()
    savings = tables["differences"].set_index("from_design").saving
    interest = (1 - 1 / 1.25) * sum(site.open_cost for site in LINE.facilities)
    assert (savings["build-at-once"], savings["year-by-year"]) == pytest.approx((interest, 0), abs=0.01)
    assert interest > 0
    assert set(tables["changes"].query("from_design == 'build-at-once' and change == 'closed'").year) == {2027}
    assert not tables["drills"].peak_backlog.any()  # nothing comes back in the year of the drill


@thorough
def test_a_case_over_years_with_negative_costs():
    result = compare(YEARS, **QUICK)
    row = result.tables()["comparison"].iloc[0]
    assert row.lower_bound <= YEARS_OPTIMUM <= row.total_cost + 0.01 < 0
    assert row.gap == pytest.approx((row.total_cost - row.lower_bound) / -row.total_cost)
    assert (row.gap <= 0.002, row.prevention_spending <= row.budget + 1e-6) == (True, True)
    assert "net present cost" in repr(result)


@pytest.mark.parametrize(("seed", "gap", "target"), [more(1, 0.002, None), (2, 0.05, None), more(3, 0.02, 0.53)])
def test_what_is_reused_holds_under_weights_targets_and_own_penalties(seed, gap, target):
    case = small_case(seed).with_settings(min_recycled=target)
    grid = {"penalties": [6000, 14_000, 30_000], "risk_weights": [0, 0.4, 1]}
    result = compare(case, [None], **grid, gap=gap, **QUICK)
    for row in result.tables()["comparison"].itertuples():
        here = Point(row.budget, row.penalty, row.risk_weight).of(case)
        best, alone = optimize(here, method="extensive", gap=0, workers=1), evaluate(here, result.designs[row.design])
        assert row.lower_bound <= best.objective * (1 + 1e-7)
        assert (row.objective, row.penalty_cost) == pytest.approx((alone.objective, alone.penalty_cost))
        assert alone.meets_target
        assert (row.gap <= gap + 1e-9) == (row.status == "gap_reached")
    assert len(set(result.designs.values())) > 1


@pytest.mark.parametrize("name", ["tiny-risks", "tiny-years"])
def test_a_ceiling_is_never_below_the_objective(name):
    case = read_case(name)
    design, penalty = read_design(FIXTURES / "designs" / f"{name}.json", case), case.settings.penalty
    for case in (case, replace(case, chemistries=tuple(replace(c, penalty=None) for c in case.chemistries))):  # noqa: B020
        priced = Priced.from_record(design, Point(math.inf, penalty), Evaluate(case, design, 0)())
        for point in (Point(math.inf, penalty * factor, weight) for factor in (0.8, 3) for weight in (0, 0.7)):
            assert evaluate(point.of(case), design).objective <= priced.ceiling(point, case) + 1e-3


def test_a_bound_passes_along_weights_but_between_penalties_only_for_the_mean():
    bounds = {Point(9, 10, 0): 100, Point(9, 10, 1): 300, Point(9, 20, 0): 140, Point(9, 20, 1): 900}
    assert implied_bound(Point(9, 10, 0.5), bounds, LINE) == 200
    assert implied_bound(Point(9, 15, 0), bounds, LINE) == 120
    assert implied_bound(Point(9, 15, 1), bounds, LINE) == 300
    assert implied_bound(Point(9, 15, 0), bounds, LINE.with_settings(min_recycled=0.5)) == -math.inf
    assert implied_bound(Point(9, 10, 0), {Point(9, 10, 0.5): -7}, LINE) == -math.inf
    assert implied_bound(Point(9, 10, 1), {Point(9, 10, 0.5): -7}, LINE) == -7


def test_a_budget_that_cannot_meet_the_target_is_named_and_the_rest_compared():
    exposed = known_design("line", 0)[1]
    result = compare(FORTIFIABLE, [0, 30_000], min_recycled=0.95, designs={"today": exposed}, **QUICK)
    tables = result.tables()
    assert list(tables["infeasible"].budget) == [0]
    assert list(tables["comparison"].recycled_share) == pytest.approx([1, 0.9])
    assert "There is no design for 1 point" in repr(result)
    assert "misses the recycling target" in repr(result)
    with pytest.raises(InfeasibleError):
        compare(FORTIFIABLE, [0], min_recycled=0.95, **QUICK)


def fortifying_at_most(count):
    def add(model):
        model.few = pyo.Constraint(expr=sum(model.fortified.values()) <= count)

    return add


def test_constraints_bind_on_workers_and_no_given_design_escapes_them():
    free = optimize(FORTIFIABLE.with_settings(budget=None), workers=1).design
    options = {"constraints": fortifying_at_most(0), "designs": {"free": free}, "replications": 2}
    result = compare(FORTIFIABLE, [0, None], **options, workers=2)
    assert list(result.tables()["comparison"].fortified_facilities) == [0, 0, 1]
    assert "cannot be within the constraints" in repr(result)
    assert_same_tables(result, compare(FORTIFIABLE, [0, None], **options, workers=1))


def test_work_is_resumed_under_the_same_rows_and_no_others(tmp_path):
    def fortified_and_resumed(count):
        result = compare(FORTIFIABLE, [None], constraints=fortifying_at_most(count), folder=tmp_path, **QUICK)
        return result.tables()["comparison"].fortified_facilities.item(), result.resumed

    assert [fortified_and_resumed(count) for count in (0, 0, 1)] == [(0, 0), (0, 2), (1, 0)]


def test_constraints_that_cannot_reach_a_worker_say_so(tmp_path):
    with (tmp_path / "log").open("w") as log, pytest.raises(InputError, match="workers=1"):
        compare(LINE, [0], constraints=lambda model: log.write("called"), workers=2)


def test_backup_that_serves_every_day_is_said_to():
    # The centre has half the capacity needed and never fails, so all the backup that is bought is always in use.
    centre, *others = LINE.facilities
    small = replace(centre, capacity=LINE.supply / 2, failure_probability=0.0, backup_unit_cost=1.0, backup_max=1e4)
    result = compare(replace(LINE, facilities=(small, *others)), [0, None], **QUICK)
    assert list(result.tables()["comparison"].everyday_backup_share) == pytest.approx([math.nan, 1], nan_ok=True)
    assert "100\xa0% of the backup, by cost, is in use when nothing fails" in repr(result)
