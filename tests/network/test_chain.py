"""What follows from a chain's products, processes and legs, against hand calculations on tiny-chain."""

from dataclasses import replace

import pytest

from evbnet.network import InputError, Lane, read_case
from evbnet.network.flows import possible_flows, unit_costs

CASE = read_case("tiny-chain")


def by_name(values):
    return pytest.approx({cargo.name: value for cargo, value in values.items()})


def without_lanes(case, *ends):
    return replace(case, lanes=tuple(lane for lane in case.lanes if (lane.origin, lane.destination) not in ends))


def test_kinds_follow_the_legs_whatever_the_order_of_the_rows():
    shuffled = replace(CASE, facilities=CASE.facilities[::-1], process_rows=CASE.process_rows[::-1])
    assert shuffled.chain.kinds == CASE.chain.kinds == ("depot", "second-life", "spoke", "hub", "port")
    assert shuffled.fingerprint == CASE.fingerprint
    reuse_first = replace(CASE, lanes=(*CASE.lanes, Lane("Reuse", "Depot", "Bulk", 1, 0, 0)))
    assert reuse_first.chain.kinds[:2] == ("second-life", "depot")


def test_a_ring_of_legs_is_refused():
    both_ways = Lane("Reuse", "Depot", "Bulk", 1, 0, 0), Lane("Depot", "Reuse", "Bulk", 1, 0, 0)
    with pytest.raises(InputError, match=r"ring: .*depot -> second-life"):
        replace(CASE, lanes=(*CASE.lanes, *both_ways))


def test_a_stage_is_a_least_set_of_kinds_that_no_route_avoids():
    """Scrap can go straight to the hub, and second life keeps 0.45 of an LFP pack from the spokes."""
    stages = {stage.kinds: stage for stage in CASE.chain.stages}
    assert {kinds: stage.least_load for kinds, stage in stages.items()} == pytest.approx(
        {("depot",): 0, ("second-life",): 0, ("spoke", "hub"): 0.55, ("port",): 0}
    )
    assert by_name(stages["spoke", "hub"].loads) == {"LFP pack": 0.55, "NMC pack": 1, "scrap": 1}


def test_hubs_and_ports_are_one_stage_where_all_black_mass_must_go_to_one_of_them():
    products = tuple(replace(each, price=None) if each.name == "LFP black mass" else each for each in CASE.products)
    chain = without_lanes(replace(CASE, products=products), ("Factory", "Hub")).chain
    assert {stage.kinds: stage.least_load for stage in chain.stages if stage.least_load} == pytest.approx(
        {("spoke",): 0.55, ("hub", "port"): 0.55 * 0.35}
    )


def test_the_most_that_a_tonne_can_load_a_kind_or_earn():
    assert by_name(CASE.chain.most_loads["hub"]) == {"LFP pack": 0.35, "NMC pack": 0.35, "scrap": 1}
    shredded_lfp = 0.3 * 1900 + 0.35 * 0.15 * 14000
    assert by_name(CASE.chain.most_earnings) == {
        "LFP pack": 200 + 0.45 * 4200 + 0.55 * shredded_lfp,
        "NMC pack": 0.3 * 1900 + 0.35 * 0.46 * 30000,
        "scrap": 0.6 * 0.46 * 30000,
    }


def flows_on(case, origin, destination):
    lanes = [i for i, lane in enumerate(case.lanes) if (lane.origin, lane.destination) == (origin, destination)]
    return {flow.process.name: flow for flow in possible_flows(case) if flow.lane in lanes}


def test_a_lane_carries_what_its_origin_makes_for_each_process_that_its_destination_has():
    assert set(flows_on(CASE, "Depot", "Spoke-A")) == {"shred NMC", "shred NMC finely", "shred LFP"}
    assert set(flows_on(CASE, "Reuse", "Spoke-A")) == {"shred LFP"}
    choosy = tuple(replace(site, accepts=("LFP pack",)) if site.name == "Depot" else site for site in CASE.facilities)
    assert set(flows_on(replace(CASE, facilities=choosy), "Depot", "Spoke-A")) == {"shred LFP"}


def test_compensation_is_paid_on_leaving_a_zone_and_sending_a_product_on_saves_its_disposal():
    """The items are transport, processing, compensation, revenue, disposal fees and carbon."""
    fees = 0.35 * 300 + 0.35 * 150
    from_zone, from_depot = (flows_on(CASE, origin, "Spoke-B")["shred LFP"] for origin in ("East", "Depot"))
    assert unit_costs(CASE, from_zone) == pytest.approx((120, 430, -200, -570, fees, 0))
    assert unit_costs(CASE, from_depot) == pytest.approx((150, 430, 0, -570, fees, 0))
    refined = flows_on(CASE, "Spoke-A", "Hub")["refine LFP"]
    assert unit_costs(CASE, refined) == pytest.approx((90, 1700, 0, -2100, 0.85 * 150 - 300, 0))


def test_a_setting_of_the_papers_chain_is_refused():
    with pytest.raises(InputError, match="states its own chain, so it has no penalty"):
        CASE.with_settings(penalty=100)
