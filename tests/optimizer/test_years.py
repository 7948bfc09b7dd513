"""Years and chemistries are the plain model, generalised."""

from dataclasses import replace

import pytest
from known import FIXTURES, thorough
from small_cases import growing, small_case

from evbnet.network import read_case, read_design
from evbnet.network.case import Chemistry, Supply
from evbnet.optimizer import optimize


@pytest.mark.parametrize(("shares", "years"), [({"A": 1.0}, [2030]), ({"A": 0.3, "B": 0.7}, [None])])
def test_one_year_and_chemistry_or_two_alike_cost_what_the_plain_case_does(shares, years):
    plain = small_case(7)
    returns = [
        Supply(zone.name, zone.batteries * share, year, name)
        for zone in plain.zones
        for name, share in shares.items()
        for year in years
    ]
    wide = replace(plain, returns=tuple(returns), chemistries=tuple(map(Chemistry, shares)))
    assert optimize(wide, gap=0).total_cost == pytest.approx(optimize(plain, gap=0).total_cost, rel=1e-7)


@thorough
def test_planning_ahead_is_no_worse_than_year_by_year_or_at_once():
    table = optimize(growing(small_case(5, 2)), gap=0, baselines=True).tables()["baselines"].set_index("design")
    assert {"year-by-year", "build-at-once"} <= set(table.index)
    assert table.extra_cost.min() >= -1e-6
    assert table.extra_cost["year-by-year"] > 1


def test_a_start_that_spends_its_budget_to_rounding_is_taken():
    case = read_case("tiny-years")
    start = read_design(FIXTURES / "designs" / "tiny-years.json", case)
    assert optimize(case, start=start, time_limit=0).total_cost == pytest.approx(-2_852_930.02)
