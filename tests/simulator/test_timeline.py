"""Stories of one behaviour each, worked by hand on the line: 10 batteries a day meet a capacity of 20."""

import math
from dataclasses import replace

import pytest
from known import known_design
from simulated import (
    COLLECTING,
    FIXED,
    PENALTY,
    RECYCLING,
    calm_run,
    everything_open,
    forked_line,
    hubei_jiangxi,
    line,
    outage,
    rehearse,
    simulator,
    timeline,
)

from evbnet.network import Design
from evbnet.optimizer import evaluate
from evbnet.simulator import Event
from evbnet.simulator.world.trials import Disruption, Trial

POLICIES = ["replan", "fixed", "cheapest", "lookahead"]
EVERY_LANE = ["Z1 C1", "C1 R1", "C1 W1", "R1 W1"]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("dispatch_days", [7, 10, 29])
def test_a_calm_year_costs_what_was_worked_by_hand(policy, dispatch_days):
    outcome = calm_run(line(dispatch_days=dispatch_days), policy=policy)
    assert outcome.total_cost == pytest.approx(FIXED + 3640 * RECYCLING, rel=1e-12)
    assert (outcome.ledger.unrecycled, outcome.ledger.stranded) == (0, 0)


@pytest.mark.parametrize(("name", "budget"), [("tiny", 0), ("paper-47", 20000)])
@pytest.mark.parametrize(("policy", "dispatch_days"), [("replan", 7), ("replan", 10), ("fixed", 30)])
def test_with_no_failures_and_no_second_chance_the_timeline_costs_what_the_routing_lp_does(
    name, budget, policy, dispatch_days
):
    case, design = known_design(name, budget)
    safe = replace(case, facilities=tuple(replace(site, failure_probability=0) for site in case.facilities))
    model = evaluate(safe, design)
    outcome = calm_run(
        case.with_settings(dispatch_days=dispatch_days, max_wait_days=dispatch_days - 1), design, policy=policy
    )
    assert outcome.total_cost == pytest.approx(model.total_cost, rel=1e-9)
    assert outcome.ledger.unrecycled == pytest.approx(model.unrecycled, abs=1e-6)
    assert outcome.ledger.costs["transport"] == pytest.approx(model.costs["transport"], rel=1e-9)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("dispatch_days", "transit_days"), [(2, 2), (7, 0.4), (7, 3), (7, 10), (10, 25)])
def test_loads_under_way_at_the_horizon_are_finished_even_at_full_capacity(policy, dispatch_days, transit_days):
    full = {"C1": {"capacity": 3640}, "R1": {"capacity": 3640 * 76.8}, "W1": {"capacity": 3640 * 105.84}}
    lanes = {lane: {"transit_days": transit_days} for lane in EVERY_LANE}
    outcome = calm_run(line(sites=full, lanes=lanes, dispatch_days=dispatch_days), policy=policy)
    assert outcome.ledger.stranded == 0
    recycled = 3640 - outcome.ledger.unrecycled
    assert outcome.total_cost == pytest.approx(FIXED + recycled * RECYCLING + (3640 - recycled) * PENALTY)
    assert recycled == pytest.approx(3640)


def test_a_load_is_under_way_for_its_transit_days_rounded_up():
    days = calm_run(line(lanes={"Z1 C1": {"transit_days": 2.1}})).ledger.days
    assert [day.in_transit for day in days[5:11]] == [0, 70, 70, 70, 0, 0]


@pytest.mark.parametrize("dispatch_days", [3, 7])
@pytest.mark.parametrize(("lane", "site"), [(10, 7280), (10.9, 7280), (36400, 10), (10, 10), (10, 20)])
def test_a_lane_or_site_of_ten_packs_a_year_moves_ten(dispatch_days, lane, site):
    case = line(lanes={"Z1 C1": {"capacity": lane}}, sites={"C1": {"capacity": site}}, dispatch_days=dispatch_days)
    ledger = calm_run(case, steps=["timeline", "whole-packs"]).ledger
    assert ledger.days[363].collected == 10
    assert all(day.collected % 1 == 0 for day in ledger.days)


def test_whole_packs_do_not_waste_a_later_tier_that_takes_a_pack_and_a_half_a_week():
    ledger = calm_run(line(sites={"R1": {"capacity": 78 * 76.8}}), steps=["timeline", "whole-packs"]).ledger
    assert ledger.days[363].collected in (77, 78)
    assert ledger.stranded < 0.1


def test_whole_cells_keep_to_the_grade_shares():
    ledger = calm_run(line(batteries=101), steps=["timeline", "whole-packs"]).ledger
    cells = [ledger.made[grade] for grade in ("l1", "l2", "l3")]
    assert sum(cells) == 101 * 96
    assert cells == pytest.approx([2908.8, 4848, 1939.2], abs=1)
    assert all(count % 1 == 0 for count in cells)


def test_unused_capacity_is_lost():
    surge = Event(kind="supply_surge", start_day=200, days=1, factor=10)
    assert list(timeline(rehearse(line(), surge)).loc[200:209, "backlog"]) == [80, 70, 60, 50, 40, 30, 20, 10, 0, 0]


def test_an_outage_between_two_dispatches_costs_its_days_of_capacity():
    result = rehearse(line(sites={"C1": {"capacity": 3640}}), outage("C1", 99, 3), dispatch_days=7)
    assert timeline(result).loc[[97, 104, 111], "collected"].tolist() == [70, 40, 70]
    assert timeline(result).loc[363, "backlog"] == 30


def test_a_three_week_outage_sets_a_full_site_back_three_weeks_whatever_day_it_starts():
    full = line(sites={"C1": {"capacity": 3640}}, horizon_days=364, max_wait_days=60)
    behind = [timeline(rehearse(full, outage("C1", day, 21), dispatch_days=7)).loc[363] for day in (97, 100, 103)]
    assert [day.backlog for day in behind] == pytest.approx([210] * 3)


@pytest.mark.parametrize("start", [100, 350])
@pytest.mark.parametrize("dispatch_days", [1, 7])
def test_the_horizons_batteries_are_followed_to_their_end(start, dispatch_days):
    result = rehearse(line(), outage("C1", start, 14), dispatch_days=dispatch_days)
    assert (result.unrecycled, result.extra_cost) == (0, 0)
    assert timeline(result)["collected"].sum() == pytest.approx(3640)
    assert timeline(result)["backlog"].iloc[-1] == 0


def test_an_overloaded_network_loses_only_what_has_waited_too_long():
    ledger = calm_run(line(sites={"C1": {"capacity": 9 * 364}}, dispatch_days=1)).ledger
    assert ledger.collected == pytest.approx(9 * (364 + 28))
    assert ledger.unrecycled == pytest.approx(3640 - 9 * (364 + 28))


def test_a_blocked_dispatch_goes_out_on_the_day_of_the_repair():
    result = rehearse(line(), outage("3PL-1", 97, 2, "carrier_outage"), dispatch_days=7)
    assert timeline(result).loc[97:104, "collected"].tolist() == [0, 0, 70, 0, 0, 0, 0, 70]
    log = result.tables()["events"].set_index("event")
    assert log.loc["a blocked dispatch goes out", ["day", "amount"]].tolist() == [99, 70]


def test_the_cost_of_an_outage_follows_its_length_and_barely_its_weekday():
    runs = simulator(*hubei_jiangxi(), ["timeline"])
    lanes = tuple(lane.key for lane in runs.setup.network.lanes if lane.carrier == "Hazmat")
    usual = runs.run(Trial()).total_cost

    def cost(start, days):
        return runs.run(Trial(disruptions=(Disruption(start, days, lanes=lanes),))).total_cost - usual

    fortnights = [cost(start, 14) for start in range(97, 104)]
    assert 0 < cost(97, 1) < cost(98, 6) < 0.02 * min(fortnights)
    assert max(fortnights) < 1.02 * min(fortnights)


def test_loads_at_a_failed_site_are_diverted_at_the_price_of_the_way_back_and_the_way_on():
    result = rehearse(forked_line(), outage("C1", 100, 40), detection_days=3)
    assert timeline(result).loc[102:106, "stock"].tolist() == [30, 20, 10, 0, 0]  # C2 has room for 10 more a day
    assert result.extra_cost == pytest.approx(370 * 50 + 30 * (100 + 150))


@pytest.mark.parametrize(("policy", "penalty"), [("fixed", PENALTY), ("replan", 4990)])
def test_loads_stay_under_the_fixed_plan_and_where_moving_them_costs_more_than_the_penalty(policy, penalty):
    case = forked_line(penalty=penalty)
    case = replace(case, lanes=tuple(replace(x, unit_cost=600) if x.carrier == "3PL-2" else x for x in case.lanes))
    result = rehearse(case, outage("C1", 100, 40), detection_days=3, policy=policy)
    assert timeline(result).loc[139, "stock"] == 30


def test_batteries_that_cannot_wait_for_the_next_dispatch_expire():
    result = rehearse(line(), outage("C1", 100, 1), dispatch_days=7, max_wait_days=2)
    assert result.to_dict()["baseline_unrecycled"] == 52 * 40
    assert "some expire between dispatches" in str(result)
    assert rehearse(line(), outage("C1", 100, 3), max_wait_days=0).unrecycled == 30


def test_until_a_failure_is_reported_loads_keep_coming_and_wait_at_the_site():
    result = rehearse(line(), outage("C1", 100, 14), detection_days=5)
    days = timeline(result)
    assert days.loc[[99, 100, 104, 113], "stock"].tolist() == [0, 10, 50, 50]
    assert days.loc[[104, 105, 113], "backlog"].tolist() == [0, 10, 90]
    assert (result.unrecycled, result.extra_cost, result.days_to_recover) == (0, 0, 14)
    log = result.tables()["events"]
    assert log.loc[log["event"] == "coordinator learns of the outage", "day"].tolist() == [105]


def test_an_outage_shorter_than_the_delay_is_never_reported():
    result = rehearse(forked_line(), outage("C1", 100, 3), detection_days=5)
    assert not result.tables()["events"]["event"].str.contains("learns").any()
    assert timeline(result).loc[102, "stock"] == 30


def test_loads_that_reach_a_site_that_never_returns_are_stranded_and_charged():
    runs = simulator(line(lanes={"Z1 C1": {"transit_days": 2}}, dispatch_days=1), steps=["timeline"])
    run = runs.run(Trial(disruptions=(Disruption(354, 1000, sites=("C1",)),)))
    assert (run.ledger.stranded, run.ledger.unrecycled, run.ledger.costs["stranded"]) == (20, 100, 20 * PENALTY)
    assert run.total_cost == pytest.approx(FIXED + 3520 * RECYCLING + 120 * PENALTY + 20 * (COLLECTING - 800))


@pytest.mark.parametrize(
    ("out", "mass"), [({"sites": ("R1",)}, 0.8), ({"lanes": (("R1", "W1", "3PL-1"),)}, 0.3 * 0.05 + 0.5 * 0.2)]
)
def test_stranded_cells_and_waste_are_charged_by_mass(out, mass):
    runs = simulator(line(dispatch_days=1), steps=["timeline"], policy="fixed")
    ledger = runs.run(Trial(disruptions=(Disruption(354, 1000, **out),))).ledger
    assert (ledger.stranded, ledger.costs["stranded"]) == pytest.approx((100 * mass, 100 * mass * PENALTY))
    assert ledger.unrecycled == 0


def test_stock_goes_ahead_of_new_batteries():
    case = line(sites={"R1": {"capacity": 3640 * 76.8}})
    days = timeline(rehearse(case, outage("C1 -> R1", 100, 3, "lane_outage"), detection_days=5))
    assert days.loc[100, "stock"] == pytest.approx(8)
    assert days.loc[104:, "stock"].max() == 0
    assert days.loc[363, "backlog"] == pytest.approx(30)


def test_a_carrier_that_is_out_refuses_loads_which_stay_in_the_zone():
    result = rehearse(line(), outage("3PL-1", 100, 2, "carrier_outage"), detection_days=5)
    log = result.tables()["events"]
    assert log.loc[log["event"] == "refused", ["day", "amount"]].values.tolist() == [[100, 10], [101, 20]]
    assert timeline(result).loc[101, ["backlog", "stock"]].tolist() == [20, 0]


@pytest.mark.parametrize("policy", ["replan", "cheapest"])
def test_replanning_moves_to_the_dearer_site_and_back(policy):
    result = rehearse(forked_line(), outage("C1", 100, 14), policy=policy)
    assert (result.peak_backlog, result.days_to_recover) == (0, 0)
    assert result.extra_cost == pytest.approx(140 * 50)


def test_the_fixed_plan_neither_reroutes_nor_catches_up():
    result = rehearse(forked_line(), outage("C1", 100, 14), policy="fixed")
    assert (result.peak_backlog, result.unrecycled, result.days_to_recover) == (140, 0, None)
    assert "does not return to the baseline's within the horizon" in str(result)


@pytest.mark.parametrize("policy", POLICIES[:3])
def test_a_site_known_to_be_down_receives_nothing(policy):
    days = timeline(rehearse(line(), outage("C1", 100, 14), policy=policy))
    assert days.loc[100:113, ["collected", "stock", "in_transit"]].to_numpy().max() == 0


def test_a_site_that_is_down_still_has_its_backup():
    case = line(sites={"C1": {"backup_max": 2000}})
    result = rehearse(case, outage("C1", 100, 10), design=everything_open(case, C1=4 * 364))
    assert set(timeline(result).loc[100:109, "collected"]) == {4}


def test_a_closed_site_stores_and_ships_nothing():
    case = forked_line()
    design = everything_open(case)
    without = Design(tuple(site for site in design.facilities if site.name != "C1"), design.lanes)
    ledger = calm_run(case, without).ledger
    assert ledger.load["C2"] == 3640
    assert "C1" not in ledger.load
    assert not [lane for lane in ledger.carried if "C1" in lane or lane.origin == lane.destination]


@pytest.mark.parametrize("steps", [[], ["whole-packs"]])
def test_unlimited_capacity_that_is_down_is_none(steps):
    unlimited = {"capacity": math.inf}
    case = line(sites=dict.fromkeys(["C1", "R1", "W1"], unlimited), lanes=dict.fromkeys(EVERY_LANE, unlimited))
    events = outage("C1", 100, 14), outage("3PL-1", 200, 5, "carrier_outage"), outage("R1", 300, 9, severity=0.5)
    result = rehearse(case, *events, realism=steps)
    assert timeline(result).loc[[113, 114, 204, 205, 308], "backlog"].tolist() == [140, 0, 50, 0, 0]
    assert timeline(result).notna().all().all()


@pytest.mark.parametrize("policy", [*POLICIES, "foresight"])
@pytest.mark.parametrize("steps", [[], ["timeline", "whole-packs", "random-grades"]])
def test_empty_shipments_designs_and_capacities_run(policy, steps):
    assert calm_run(line(batteries=0, horizon_days=28), steps=steps, policy=policy).total_cost == FIXED
    assert calm_run(line(horizon_days=28), Design(), steps, policy).total_cost == 3640 * PENALTY
    no_room = line(sites={"W1": {"capacity": 0}}, horizon_days=28)
    assert calm_run(no_room, steps=steps, policy=policy).total_cost == FIXED + 3640 * PENALTY


def test_overlapping_outages_take_the_worse_and_one_ending_does_not_end_the_other():
    result = rehearse(line(), outage("C1", 100, 10, severity=0.75), outage("C1", 102, 3))
    assert timeline(result).loc[99:110, "collected"].tolist() == [10, 5, 5, 0, 0, 0, 5, 5, 5, 5, 5, 20]


def test_events_at_one_instant_give_the_same_result_in_any_order():
    events = [
        outage("C1", 100, 7),
        outage("C1", 107, 7),
        outage("C2", 100, 14, severity=0.9),
        Event(kind="supply_surge", start_day=107, days=7, factor=1.1),
    ]
    first, second = (timeline(rehearse(forked_line(), *order, detection_days=2)) for order in (events, events[::-1]))
    assert first.equals(second)
    assert first.loc[106:107, "collected"].tolist() == [2, 2]  # C1 is not back for an instant between its outages


def test_the_clock_does_not_drift_over_ten_years():
    days = calm_run(line(batteries=3641, horizon_days=3640)).ledger.days
    assert [number for number, day in enumerate(days) if day.backlog == 0] == list(range(6, 3640, 7))
