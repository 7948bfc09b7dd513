import json
from dataclasses import replace

import numpy as np
import pytest
from known import FIXTURES, known_design
from simulated import PENALTY, RECYCLING, everything_open, forked_line, line, outage, rehearse, timeline

from evbnet.data import bundled_drills
from evbnet.experiments.drills.job import drill, outage_drill
from evbnet.experiments.drills.runs import mean_of
from evbnet.experiments.execution import batches
from evbnet.network import Design, InputError, read_case, read_design
from evbnet.network.case import Risk
from evbnet.network.events import KINDS, Effect, EventKind
from evbnet.simulator import Drill, Event, read_drill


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
    case = mapped()
    short = replace(
        case.with_settings(horizon_days=52),
        zones=(replace(case.zones[0], batteries=520),),
        facilities=tuple(replace(site, capacity=site.capacity / 7) for site in case.facilities),
    )
    result = rehearse(short, event)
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
    assert drill(line(), everything_open(line()), outage_drill(line(), "C1", start_day=98, days=21)).peak_backlog == 210
    with pytest.raises(InputError, match="The nearest is 'Jiangxi'"):
        outage_drill(mapped(), "Jianxi", start_day=1, days=1)


def test_background_failures_are_shared_with_the_baseline_and_give_bands(monkeypatch):
    case, plan = line(horizon_days=140), Drill([outage("R1", 70, 14)])
    whole = drill(case, everything_open(case), plan, background=True, replications=16, workers=1)
    monkeypatch.setattr(batches, "_LOADS_PER_BATCH", 5000)
    result = drill(case, everything_open(case), plan, background=True, replications=16, workers=2)
    days = timeline(result)
    assert all(table.equals(whole.tables()[name]) for name, table in result.tables().items())
    assert days.loc[:69, "backlog"].equals(days.loc[:69, "baseline_backlog"])
    assert (days["baseline_backlog_p95"] > days["baseline_backlog_p5"]).any()
    assert (days.loc[83, "backlog_p5"], days.loc[83, "baseline_backlog_p5"]) == (14 * 26, 0)
    peak = json.loads(json.dumps(result.to_dict(), allow_nan=False))["intervals"]["peak_backlog"]
    assert peak["low"] < result.peak_backlog < peak["high"]


def queue_on_the_line(down):
    """The figures of outage-14, given the days on which C1 has failed by itself: 10 a day, 20 a day, 28 days."""
    backlog, lost, peak, excess = np.zeros((4, 2, len(down)))
    for day in range(364 + 28):
        up = np.array([~down[:, day] & (not 100 <= day < 114), ~down[:, day]])
        backlog = np.maximum(backlog + 10 * (day < 364) - 20 * up, 0)
        expired = np.maximum(backlog - 10 * min(28, 391 - day), 0)
        backlog, lost = backlog - expired, lost + expired
        peak, excess = np.maximum(peak, backlog), np.maximum(excess, backlog[0] - backlog[1])
    extra_cost = (lost[0] - lost[1]) * (PENALTY - RECYCLING)
    return {"peak_backlog": peak[0], "peak_extra_backlog": excess[0], "unrecycled": lost[0], "extra_cost": extra_cost}


def test_the_intervals_of_a_drill_with_rare_background_failures_cover_95_percent():
    case, design = known_design("line", 0)
    case = replace(case, facilities=(replace(case.facilities[0], failure_probability=0.02), *case.facilities[1:]))
    result = drill(case, design, "outage-14", background=True, replications=4, seed=235, workers=1)
    calendars = [result._setup.chance.calendar(trial, 392) for trial in result._setup.trials(range(4))]
    by_hand = queue_on_the_line(np.array([outcomes[0] > 0 for outcomes in calendars]))
    assert by_hand["extra_cost"].std() > 0
    for name, values in by_hand.items():
        value, low, high = mean_of(values, True)
        assert result.estimates[name] == pytest.approx((value, low if "cost" in name else max(low, 0), high))

    rng = np.random.default_rng(0)
    down = np.empty((392, 40_000), dtype=bool)
    down[0] = rng.random(40_000) < 0.02
    for day in range(1, 392):
        down[day] = rng.random(40_000) < np.where(down[day - 1], 13 / 14, 0.02 / 0.98 / 14)
    for values in queue_on_the_line(down.T).values():
        intervals = [mean_of(sample, True) for sample in values.reshape(400, 100)]
        assert np.mean([low <= values.mean() <= high for _, low, high in intervals]) >= 0.95


def test_risks_strike_in_the_background_of_a_drill_and_of_its_baseline():
    risk = Risk(name="strike", probability=0.3, kind="carrier_outage", target="3PL-1", days=10)
    case, plan = replace(line(horizon_days=70), risks=(risk,)), Drill([outage("R1", 50, 7)])
    design = everything_open(case, ["C1"])
    calm, risky = (drill(case, design, plan, background=b, replications=8, workers=1) for b in (False, True))
    assert (calm.replications, risky.replications) == (1, 8)
    assert risky.to_dict()["baseline_peak_backlog"] > calm.to_dict()["baseline_peak_backlog"] == 6 * 52
    assert timeline(risky).loc[:49, "backlog"].equals(timeline(risky).loc[:49, "baseline_backlog"])
    assert "background failures and risks" in str(risky)


def test_a_drill_takes_place_in_the_chosen_year_or_the_last():
    case = read_case("tiny-years")
    design = read_design(FIXTURES / "designs" / "tiny-years.json", case)
    plan = Drill([Event(kind="supply_surge", start_day=0, days=364, factor=2)], dispatch_days=28)
    for year, asked in ((case.years[0], case.years[0]), (case.years[-1], None)):
        result = drill(case, design, plan, year=asked)
        supply = sum(row.batteries for row in case.returns if row.year == year)
        assert (result.year, timeline(result)["appeared"].sum()) == (year, pytest.approx(2 * supply))
    with pytest.raises(InputError, match="has no year 1999"):
        drill(case, design, plan, year=1999)


def test_the_daily_tables_show_where_things_wait_and_what_moves():
    events = outage("C1", 100, 4), outage("3PL-2", 102, 1, "carrier_outage")
    tables = rehearse(forked_line(), *events, detection_days=0).tables()
    assert tables["daily_places"].values.tolist() == [
        [100, "C1", 0, 0], [101, "C1", 0, 0], [102, "Z1", 10, 1], [102, "C1", 0, 0], [103, "C1", 0, 0]
    ]  # fmt: skip
    lanes = tables["daily_lanes"].query("origin == 'Z1'")
    assert lanes.query("99 <= day <= 104")[["destination", "flow", "capacity_share"]].values.tolist() == [
        ["C1", 10, 1], ["C2", 10, 1], ["C2", 10, 1], ["C2", 0, 0], ["C2", 20, 1], ["C1", 10, 1]
    ]  # fmt: skip
    assert lanes["flow"].sum() == 3640


def test_the_summary_says_when_a_policy_leans_on_free_storage():
    result = rehearse(line(), outage("R1", 100, 50), policy="fixed")
    assert result.extra_cost == 0
    assert "Stock at facilities peaks at 400 batteries by mass" in str(result)


def test_a_new_kind_of_event_takes_one_class_and_serves_drills_and_risks(monkeypatch):
    class Recall(EventKind):
        options = ("target",)

        def effect(self, incident, targets):
            return Effect("the recall", sites=(0,), zones=(0,), severity=0.5, factor=3)

    monkeypatch.setitem(KINDS, "recall", Recall())
    assert rehearse(line(), outage("all", 100, 2, "recall")).peak_backlog == 2 * (30 - 10)
    certain = replace(line(), risks=(Risk(name="r", probability=1, kind="recall", target="all"),))
    result = drill(certain, everything_open(certain), Drill([]), background=True, replications=1)
    assert timeline(result).loc[0, "appeared"] == 30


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
    result = drill(case, everything_open(case), replace(read_drill(source), dispatch_days=14))
    assert result.to_dict()["no_effect"] == []
    assert result.extra_cost > 0
