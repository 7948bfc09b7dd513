import re
from dataclasses import replace

import pytest

from evbnet.network import Status, Zone, read_case
from evbnet.network.checks.case_warnings import case_warnings
from evbnet.network.flows import cheapest_onward, possible_flows
from evbnet.network.generator import generate_case
from evbnet.optimizer.evaluation.routing import Router

LINE = read_case("line")
# Transport, processing and compensation; then 96 cells: L1 and L2 with their waste, and L3.
LINE_BATTERY = 100 + 800 + 367 + 28.8 * 22 + 48 * 62 + 19.2 * 1.1
WASTE_KG = 3.5 * (28.8 * 0.05 + 48 * 0.2)


def with_site(i, **changes):
    sites = list(LINE.facilities)
    sites[i] = replace(sites[i], **changes)
    return replace(LINE, facilities=tuple(sites))


@pytest.mark.parametrize("name", ["line", "tiny", "example", "hubei-jiangxi"])
def test_a_sound_case_has_no_warning(name):
    assert case_warnings(read_case(name)) == []


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (replace(LINE, zones=(*LINE.zones, Zone("Z2", 5))), "no lane that can be used from zone 'Z2', so 5 batteries"),
        (with_site(0, capacity=3000), "collection tier cannot carry the supply.* at least 640 batteries"),
        (with_site(0, capacity=3000, backup_max=640), "the rest needs backup"),
        (with_site(1, capacity=76.8 * 3600), "remanufacturing tier .* at least 40 batteries"),
        (with_site(2, status=Status.CLOSED), "disposal tier .* at least 3,640 batteries"),
        (replace(LINE, lanes=LINE.lanes[:3]), "No battery can be recycled from zone 'Z1'"),
        (replace(LINE, lanes=LINE.lanes[:3]), "site 'R1', for want of a remanufacturing-disposal lane"),
        (replace(LINE, lanes=(replace(LINE.lanes[0], capacity=3600), *LINE.lanes[1:])), "too small, so at least 40"),
        (with_site(0, failure_probability=0), "nothing can fail"),
        (with_site(0, failure_probability=1), "always down"),
        (with_site(0, backup_unit_cost=5), "backup_max is 0"),
        (with_site(0, cost_per_kg=5), "cost_per_kg applies only to disposal"),
    ],
)
def test_a_surprise_is_told(case, words):
    assert any(re.search(words, warning) for warning in case_warnings(case))


def test_the_penalty_is_set_against_a_batterys_cost_worked_by_hand():
    cost = LINE_BATTERY + WASTE_KG * (LINE.lanes[3].unit_cost + 0.02)
    assert case_warnings(LINE.with_settings(penalty=cost + 0.01)) == []
    (warning,) = case_warnings(LINE.with_settings(penalty=cost - 0.01))
    assert f"below the cheapest way to recycle a battery, which costs {cost:,.2f}" in warning


@pytest.mark.parametrize("seed", range(3))
def test_the_cheapest_way_matches_the_routing_lp_without_capacities(seed):
    case = generate_case(5, 3, 2, 2, seed=seed).with_settings(penalty=1e6)
    routing = Router(case).route([1e12] * len(case.facilities), lane_capacity=[1e12] * len(case.lanes))
    cheapest = cheapest_onward(case, possible_flows(case))
    (pack,) = case.chain.supplied.values()
    assert sum(zone.batteries * cheapest[zone.name, pack] for zone in case.zones) == pytest.approx(routing.cost)
