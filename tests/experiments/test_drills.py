import json
from dataclasses import replace

import pytest
from known import FIXTURES, known_design
from simulated import PENALTY, RECYCLING, everything_open, forked_line, line, outage, rehearse, timeline

from evbnet.data import bundled_drills
from evbnet.experiments.drills.job import drill, outage_drill
from evbnet.experiments.execution import batches
from evbnet.network import Design, InputError, read_case
from evbnet.simulator import Drill, Event


def mapped():
    """The forked line, with C1 and the zone in Wuhan, and the rest 260 km away in Nanchang."""
    wuhan, nanchang = (
        {"latitude": lat, "longitude": lon, "region": region}
        for lat, lon, region in ((30.59, 114.31, "Hubei"), (28.68, 115.86, "Jiangxi"))
    )
    case = forked_line()
    sites = tuple(replace(site, **(wuhan if site.name == "C1" else nanchang)) for site in case.facilities)
    return replace(case, facilities=sites, zones=(replace(case.zones[0], **wuhan),))


def circle(radius_km):
    return Event(kind="regional_outage", latitude=30.59, longitude=114.31, radius_km=radius_km, start_day=9, days=10)


@pytest.mark.parametrize("policy", ["replan", "cheapest"])
@pytest.mark.parametrize(
    ("name", "peak", "unrecycled", "days"), [("outage-14", 140, 0, 14), ("outage-40", 280, 120, 28)]
)
def test_the_hand_worked_drills_come_out_exactly(name, peak, unrecycled, days, policy):
    result = drill(*known_design("line", 0), name, policy=policy)
    answer = result.to_dict()
    assert (answer["peak_backlog"], answer["unrecycled"], answer["days_to_recover"]) == (peak, unrecycled, days)
    assert answer["extra_cost"] == pytest.approx(unrecycled * (PENALTY - RECYCLING))
    tables = result.tables()
    assert tables["timeline"]["day"].tolist() == list(range(364))
    assert tables["timeline"]["unrecycled"].sum() == unrecycled
    assert tables["timeline"]["cumulative_extra_cost"].iloc[-1] == pytest.approx(answer["extra_cost"])
    assert tables["extra_cost"].set_index("item").loc["penalty", "extra_cost"] == unrecycled * PENALTY
    assert tables["extra_cost"]["extra_cost"].sum() == pytest.approx(answer["extra_cost"])


def test_the_log_tells_the_story():
    log = drill(*known_design("line", 0), "outage-40").tables()["events"]
    assert dict(zip(log["event"], log["day"], strict=True)) == {
        "facility outage starts": 100,
        "capacity falls": 100,
        "backlog is furthest above the baseline's": 127,
        "more batteries are unrecycled than in the baseline": 128,
        "facility outage has its last day": 139,
        "capacity returns": 140,
        "backlog is back at the baseline's": 167,
    }


@pytest.mark.parametrize(
    ("event", "peak", "rerouted"),
    [
        (outage("c1", 9, 10), 0, 100),
        (outage("C1", 9, 10, severity=0.75), 0, 50),
        (outage("3pl-1", 9, 10, "carrier_outage"), 100, 0),
        (outage("Z1->C1", 9, 10, "lane_outage"), 0, 100),
        (outage("z1 → c1", 9, 10, "lane_outage", carrier="3PL-1"), 0, 100),
        (outage("hubei", 9, 10, "regional_outage"), 0, 100),
        (outage("Jiangxi", 9, 10, "regional_outage"), 100, 0),
        (circle(250), 0, 100),
        (circle(270), 100, 0),
    ],
)
def test_each_kind_of_outage_strikes_its_target(event, peak, rerouted):
    result = rehearse(mapped(), event)
    assert result.peak_backlog == peak
    # While 100 batteries are caught up, C2 takes what is over C1's 20 a day: 20, 20, 20 and none.
    assert result.extra_cost == pytest.approx(50 * (rerouted or 60))


@pytest.mark.parametrize("target", [None, "Z1", "Hubei"])
def test_surges_multiply(target):
    surges = [Event(kind="supply_surge", target=target, start_day=day, days=2, factor=3) for day in (10, 11)]
    assert timeline(rehearse(mapped(), *surges)).loc[9:13, "appeared"].tolist() == [10, 30, 90, 30, 10]


def test_fortification_holds_unless_it_is_breached():
    design = everything_open(line(), ["C1"])
    held, breached = (rehearse(line(), outage("C1", 100, 14, breach=b), design=design) for b in (False, True))
    assert (held.peak_backlog, held.extra_cost, held.days_to_recover, breached.peak_backlog) == (0, 0, 0, 140)
    assert "changes nothing: C1 is fortified" in str(held)
    assert held.tables()["events"]["event"].str.contains("changes nothing").all()


def test_an_event_that_changes_nothing_says_so():
    assert "C1 is closed in this design" in str(rehearse(line(), outage("C1", 1, 9), design=Design()))
    assert "no contract for 3PL-1" in str(rehearse(line(), outage("3PL-1", 1, 9, "carrier_outage"), design=Design()))
    assert "changes nothing" in str(rehearse(forked_line(), outage("C2", 1, 9)))


def test_recovery_waits_for_a_backlog_that_shows_only_at_the_next_dispatch():
    result = rehearse(line(batteries=6552), outage("C1", 99, 2), dispatch_days=7)
    # 126 a week meet 140. Two days out leave 26 owed, so 12 wait on day 104, and are collected on day 111.
    assert (result.to_dict()["peak_extra_backlog"], result.days_to_recover) == (12, 11)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (outage("C11", 1, 1), "no facility is called 'C11'. The nearest is 'C1'"),
        (outage("3PL1", 1, 1, "carrier_outage"), "The nearest is '3PL-1'"),
        (outage("Z1 to C2", 1, 1, "lane_outage"), "The nearest is 'Z1 -> C2'"),
        (outage("Z1 -> C2", 1, 1, "lane_outage", carrier="3PL-1"), "The nearest is '3PL-2'"),
        (outage("Hubai", 1, 1, "regional_outage"), "The nearest is 'Hubei'"),
        (Event(kind="supply_surge", target="Z11", start_day=1, days=1, factor=2), "The nearest is 'Z1'"),
        (outage("C1", 360, 5), "days 360 to 364 go outside the horizon of days 0 to 363. From day 360 it can last 4"),
        (outage("C1", 400, 5), "outside the horizon"),
    ],
)
def test_an_unknown_target_or_day_is_refused_with_the_nearest_valid_one(event, message):
    with pytest.raises(InputError, match=f"drill: event 2: .*{message}"):
        rehearse(mapped(), outage("C1", 0, 364), event)


def test_a_place_needs_a_case_with_geography():
    with pytest.raises(InputError, match="C1 has none"):
        rehearse(line(), circle(10))
    with pytest.raises(InputError, match="The case has none"):
        rehearse(line(), outage("Hubei", 1, 1, "regional_outage"))


def test_the_common_case_needs_no_file():
    plan = outage_drill(mapped(), ["c1", "3PL-2", "Jiangxi", "C1->R1"], start_day=100, days=21, breach=True)
    assert [event.kind.removesuffix("_outage") for event in plan.events] == ["facility", "carrier", "regional", "lane"]
    assert drill(line(), everything_open(line()), outage_drill(line(), "C1", start_day=98, days=21)).peak_backlog == 270
    with pytest.raises(InputError, match="The nearest is 'Jiangxi'"):
        outage_drill(mapped(), "Jianxi", start_day=1, days=1)


def test_background_failures_are_shared_with_the_baseline_and_give_bands(monkeypatch):
    monkeypatch.setattr(batches, "_LOADS_PER_BATCH", 5000)
    case, plan = line(horizon_days=140), Drill([outage("R1", 70, 14)])
    result, again = (
        drill(case, everything_open(case), plan, background=True, replications=30, workers=n) for n in (1, 2)
    )
    days = timeline(result)
    assert days.equals(timeline(again))
    assert days.loc[:69, "backlog"].equals(days.loc[:69, "baseline_backlog"])
    assert (days["baseline_backlog_p95"] > days["baseline_backlog_p5"]).any()
    assert (days.loc[83, "backlog_p5"], days.loc[83, "baseline_backlog_p5"]) == (14 * 26, 0)
    peak = json.loads(json.dumps(result.to_dict(), allow_nan=False))["intervals"]["peak_backlog"]
    assert peak["low"] < result.peak_backlog < peak["high"]


def test_a_drill_with_nothing_random_is_run_once():
    case = line()
    result = drill(case, everything_open(case, ["C1"]), "outage-14", background=True, replications=50)
    assert result.replications == 1
    assert "leaves no facility exposed" in str(result)


@pytest.mark.parametrize(
    "case", [line(horizon_days=10**9), line(dispatch_days=0), line(lanes={"Z1 C1": {"transit_days": 1e9}})]
)
def test_a_calendar_that_cannot_be_run_is_refused_at_once(case):
    with pytest.raises(InputError, match="_days"):
        drill(case, everything_open(case), "outage-14")


def test_too_many_replications_are_refused_at_once():
    with pytest.raises(InputError, match="can have 5,494"):
        drill(*known_design("line", 0), "outage-14", background=True, replications=100_000)


@pytest.mark.parametrize(
    "source", [name for name in bundled_drills() if not name.startswith("outage")] + [FIXTURES / "format-1/drill.toml"]
)
def test_the_drills_for_hubei_and_jiangxi_fit_it_and_have_an_effect(source):
    case = read_case("hubei-jiangxi")
    result = drill(case, everything_open(case), source)
    assert result.to_dict()["no_effect"] == []
    assert result.extra_cost > 0
