import json
from dataclasses import replace

import pytest
from simulated import PENALTY, RECYCLING, everything_open, forked_line, line, outage, rehearse

from evbnet.experiments.stress_tests.job import stress
from evbnet.network import Design, InputError


def ranking(case, design=None, **options):
    return stress(case, design or everything_open(case), **options).tables()["stress"].set_index("target")


def test_the_line_survives_for_as_long_as_a_battery_can_wait():
    rows = ranking(line(dispatch_days=1, horizon_days=364, sites={"R1": {"repair_days": 40}}), pairs=0)
    assert rows.index[0] == "R1"
    assert rows["time_to_survive"].to_dict() == dict.fromkeys(["R1", "C1", "W1", "3PL-1"], 28)
    assert rows["repaired_in_time"].tolist() == [False, True, True, True]
    worst = rows.loc["R1"]
    assert worst[["rank", "extra_unrecycled", "peak_backlog", "days_to_recover"]].tolist() == [1, 120, 280, 28]
    assert worst["extra_cost"] == pytest.approx(120 * (PENALTY - RECYCLING))


@pytest.mark.parametrize("capacity", [3640, 3700, 4400])
def test_time_to_survive_is_the_longest_drill_that_loses_nothing(capacity):
    case = line(sites={"C1": {"capacity": capacity}})
    days = int(ranking(case, pairs=0, start_day=100).loc["C1", "time_to_survive"])
    lost = [rehearse(case, outage("C1", 100, n), dispatch_days=7).unrecycled for n in (days, days + 1) if n]
    assert lost[-1] > 0 == sum(lost[:-1])


def test_two_sites_that_cover_for_each_other_are_found_as_the_worst_pair():
    case = forked_line(sites={"R1": {"repair_days": 1}, "W1": {"repair_days": 1}, "C1": {"repair_days": 60}})
    result = stress(case, everything_open(case, ["C2"]), pairs=1)
    rows = result.tables()["stress"].set_index("target")
    assert result.pairs_simulated == 3
    assert rows.loc["C1", ["extra_unrecycled", "survives_horizon", "time_to_survive"]].tolist() == [0, True, 364 - 97]
    assert rows.loc[rows["kind"] == "pair"].index.tolist() == ["C1 + C2"]
    assert rows.loc["C1 + C2", ["fortified", "time_to_survive"]].tolist() == [True, 21]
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
