"""The cases with real geography do what they are bundled for."""

import pytest
from known import ROOT, thorough

from evbnet.data import bundled_cases
from evbnet.network import read_case
from evbnet.network.geography import distance_km
from evbnet.network.uncertainty import exposed_facilities
from evbnet.optimizer import optimize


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


def test_the_budget_of_hubei_jiangxi_forces_a_choice_of_what_to_protect():
    case = read_case("hubei-jiangxi")
    shares = [site.fortify_cost / site.open_cost for site in case.facilities]
    assert (round(min(shares), 2), round(max(shares), 2)) == (0.35, 0.52)
    prices = sorted(site.fortify_cost for site in case.facilities if site.failure_probability)
    assert sum(prices[:2]) < case.settings.budget < sum(prices[:3])


@thorough
def test_the_budget_of_hubei_jiangxi_cannot_buy_safety_but_a_larger_one_can():
    case = read_case("hubei-jiangxi")
    own, ample = (optimize(each, gap=0.01, workers=1) for each in (case, case.with_settings(budget=2_000_000)))
    assert exposed_facilities(case, own.design)
    assert own.lower_bound > ample.total_cost


def test_the_build_out_outgrows_its_existing_sites_as_lfp_overtakes_ncm():
    case = read_case("build-out")
    tonnes = {(year, name): 0.0 for year in case.years for name in case.processes}
    for row in case.returns:
        tonnes[row.year, row.chemistry] += row.batteries * case.chemistry_settings[row.chemistry].tonnes_per_battery
    first, last = ([tonnes[year, name] for name in ("LFP", "NCM")] for year in (2027, 2031))
    assert (round(sum(first), -3), round(sum(last), -3)) == (12_000, 64_000)
    assert (round(first[0] / sum(first), 2), round(last[0] / sum(last), 2)) == (0.38, 0.63)
    assert case.in_year(2031).supply > 3 * case.facility("C-Shanghai").capacity


@pytest.mark.parametrize("name", bundled_cases())
def test_the_list_of_bundled_cases_gives_their_sizes(name):
    case = read_case(name)
    sizes = [len(case.zones), *(sum(site.kind == kind for site in case.facilities) for kind in case.chain.kinds)]
    at_risk = sum(site.failure_probability > 0 for site in case.facilities)
    assert f"| {name} | {' / '.join(map(str, sizes))} | {at_risk} |" in (ROOT / "data" / "README.md").read_text("utf-8")


@thorough
def test_spoke_and_hub_has_sites_to_pass_over_and_something_to_protect():
    case = read_case("spoke-and-hub")
    design = optimize(case, gap=0.01, workers=1).design
    assert sum(case.facility(site.name).kind == "hub" for site in design.facilities) == 1
    assert {case.facility(site.name).kind for site in design.facilities} == set(case.chain.kinds)
    assert any(site.fortified for site in design.facilities)
