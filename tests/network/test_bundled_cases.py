"""The two cases with real geography do what they are bundled for."""

import pytest

from evbnet.network import read_case
from evbnet.network.geography import distance_km
from evbnet.network.uncertainty import exposed_facilities
from evbnet.optimizer.solve import optimize


def test_the_example_solves_to_a_design_that_recycles_most_batteries():
    solution = optimize(read_case("example"), workers=1)
    assert solution.gap <= 0.002
    assert solution.unrecycled < 0.05 * solution.case.supply


def test_each_site_of_hubei_jiangxi_lies_by_its_city():
    case = read_case("hubei-jiangxi")
    cities = {zone.name: (zone.latitude, zone.longitude) for zone in case.zones}
    assert distance_km(*cities["Wuhan"], *cities["Nanchang"]) == pytest.approx(260, abs=10)
    for site in case.facilities:
        assert distance_km(*cities[site.name[2:]], site.latitude, site.longitude) < 30


def test_the_budget_of_hubei_jiangxi_cannot_buy_safety_but_a_larger_one_can():
    case = read_case("hubei-jiangxi")
    own, ample = (optimize(each, gap=0.01, workers=1) for each in (case, case.with_settings(budget=2_000_000)))
    assert exposed_facilities(case, own.design)
    assert own.lower_bound > ample.total_cost
