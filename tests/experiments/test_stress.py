import json
from dataclasses import replace

import numpy as np
import pytest
from known import FIXTURES
from simulated import PENALTY, RECYCLING, everything_open, forked_line, line, outage, rehearse

from evbnet.experiments.stress_tests import job
from evbnet.experiments.stress_tests.job import stress
from evbnet.network import Design, InputError, read_case, read_design
from evbnet.network.case import Risk
from evbnet.simulator import Cheapest


def ranking(case, design=None, **options):
    return stress(case, design or everything_open(case), workers=1, **options).tables()["stress"].set_index("target")


def test_the_line_survives_for_as_long_as_a_battery_can_wait():
    rows = ranking(line(dispatch_days=1, horizon_days=364, sites={"R1": {"repair_days": 40}}), pairs=0)
    assert rows.index[0] == "R1"
    assert rows["time_to_survive"].to_dict() == dict.fromkeys(["R1", "C1", "W1", "3PL-1"], 28)
    assert rows["repaired_in_time"].tolist() == [False, True, True, True]
    worst = rows.loc["R1"]
    assert worst[["rank", "extra_unrecycled", "peak_backlog", "days_to_recover"]].tolist() == [1, 120, 280, 28]
    assert worst["extra_cost"] == pytest.approx(120 * (PENALTY - RECYCLING))


@pytest.mark.parametrize("capacity", [3700])
def test_time_to_survive_is_the_longest_drill_that_loses_nothing(capacity):
    case = line(sites={"C1": {"capacity": capacity}})
    days = int(ranking(case, pairs=0).loc["C1", "time_to_survive"])
    drills = ([rehearse(case, outage("C1", d, n), dispatch_days=7) for d in (97, 98, 103)] for n in (days, days + 1))
    survived, longer = (max(result.unrecycled for result in results) for results in drills)
    assert longer > 0 == survived


def test_a_network_with_no_spare_capacity_survives_for_as_long_as_a_battery_can_wait():
    rows = ranking(line(dispatch_days=1, sites={"C1": {"capacity": 3640}}), pairs=0)
    assert rows["time_to_survive"].tolist() == [28] * 4


class Unknown(Cheapest):
    """A user's policy, whose runs cannot be copied or shortened."""


@pytest.mark.parametrize("policy", ["replan", Unknown()])
def test_a_cost_is_the_mean_of_the_drills_from_each_weekday(policy):
    case = line(
        batteries=1400, horizon_days=140, sites={"C1": {"capacity": 1600}}, lanes={"Z1 C1": {"transit_days": 2}}
    )
    row = ranking(case, pairs=0, days=35, policy=policy).loc["C1"]
    costs = [rehearse(case, outage("C1", d, 35), dispatch_days=7, policy=policy).extra_cost for d in range(41, 48)]
    assert min(costs) < max(costs)
    found = row[["extra_cost_low", "extra_cost", "extra_cost_high"]].tolist()
    assert found == pytest.approx([min(costs), np.mean(costs), max(costs)])


def test_a_large_network_is_tried_from_the_dispatch_day_and_from_one_that_stands_for_the_other_six(monkeypatch):
    monkeypatch.setattr(job, "_MOST_WORK", 1)
    result = stress(line(), everything_open(line()), days=40, pairs=0, workers=1)
    assert result.start_days == (97, 101)
    # Out from day 97, the batteries of days 91 to 108 expire; from day 101, those of days 98 to 112.
    assert result.tables()["stress"].loc[0, "extra_unrecycled"] == pytest.approx((180 + 6 * 150) / 7)


def test_the_chance_stands_beside_the_loss_and_gives_a_second_ranking():
    case = line(dispatch_days=1, sites={"R1": {"repair_days": 60}, "C1": {"repair_days": 40}})
    result = stress(case, everything_open(case), pairs=0, workers=1)
    rows = result.tables()["stress"].set_index("target")
    assert rows.loc["R1", ["rank", "probability", "expected_loss"]].tolist() == [1, 0, 0]
    assert rows["expected_rank"].dropna().to_dict() == {"C1": 1}
    assert rows.loc["C1", "expected_loss"] == pytest.approx(0.1 * 364 / 40 * 120 * (PENALTY - RECYCLING))
    assert "weakest point is R1 (by the case, it never fails)" in str(result)
    assert "a horizon, is from C1 (struck 10\u00a0% of the time)" in str(result)


def test_chances_count_shared_risks_and_fortification():
    flood = [Risk(name="flood", probability=0.05, kind="facility_outage", target=name) for name in ("C1", "R1", "W1")]
    strike = Risk(name="strike", probability=0.02, kind="carrier_outage", target="3PL-1")
    case = replace(line(horizon_days=42), risks=(*flood, strike))
    chance = ranking(case, everything_open(case, ["W1"]), pairs=6, start_day=6, days=2)["probability"]
    chance.index = [" + ".join(sorted(target.split(" + "))) for target in chance.index]
    expected = {"C1": 0.145, "R1": 0.05, "W1": 0, "3PL-1": 0.02, "C1 + R1": 0.05, "3PL-1 + R1": 0.001, "R1 + W1": 0}
    assert chance[list(expected)].to_dict() == pytest.approx(expected)


def test_a_stress_test_takes_out_what_is_open_in_the_chosen_year():
    case = read_case("tiny-years").with_settings(horizon_days=42)
    design = read_design(FIXTURES / "designs" / "tiny-years.json", case)
    rows = ranking(case, design, pairs=0, start_day=6, year=case.years[0]).query("kind == 'facility'")
    assert set(rows.index) == {site.name for site in design.in_year(case.years[0]).facilities}
    assert len(rows) < len(design.facilities)


def test_two_sites_that_cover_for_each_other_are_found_as_the_worst_pair():
    case = forked_line(sites={"R1": {"repair_days": 1}, "W1": {"repair_days": 1}, "C1": {"repair_days": 60}})
    result = stress(case, everything_open(case, ["C2"]), pairs=1, start_day=97, workers=1)
    rows = result.tables()["stress"].set_index("target")
    assert result.pairs_simulated == 3
    assert rows.loc["C1", ["extra_unrecycled", "survives_horizon", "time_to_survive"]].tolist() == [0, True, 364 - 97]
    assert rows.loc[rows["kind"] == "pair"].index.tolist() == ["C1 + C2"]
    assert rows.loc["C1 + C2", ["fortified", "time_to_survive"]].tolist() == [True, 22]
    assert rows.loc["C1 + C2", "extra_unrecycled"] > 0
    assert "The worst pair (3 of 15 were simulated) is C1 + C2" in str(result)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["stress"][-1]["target"] == "C1 + C2"


def test_a_repair_longer_than_the_horizon_is_cut_and_never_recovers():
    rows = ranking(line(sites={"C1": {"repair_days": 1000}}), pairs=0)
    assert rows.loc["C1", "outage_days"] == 364 - 97
    assert rows["days_to_recover"].isna().tolist() == [True, False, False, False]


def test_a_carrier_and_a_facility_may_share_a_name():
    case = line(horizon_days=70)
    renamed = replace(case, lanes=tuple(replace(lane, carrier="C1") for lane in case.lanes))
    assert sorted(ranking(renamed, pairs=0).loc["C1", "kind"]) == ["carrier", "facility"]


def test_an_empty_design_has_nothing_to_take_out():
    result = stress(line(), Design())
    assert result.tables()["stress"].empty
    assert "nothing to take out" in str(result)


def test_an_outage_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match="only 64 left"):
        ranking(line(), days=100, start_day=300)
