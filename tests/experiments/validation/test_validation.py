import gc
import json
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from known import FIXTURES, expected, known_design
from seeds import over_seeds
from simulated import FIXED, PENALTY, RECYCLING, everything_open, forked_line, line

from evbnet.experiments import save
from evbnet.experiments.execution import batches, local
from evbnet.experiments.execution.runner import open_runner
from evbnet.experiments.validation.job import validate
from evbnet.experiments.validation.result import paired_scores
from evbnet.experiments.validation.sampling import draw_sample
from evbnet.network import Design, InputError, read_case, read_design
from evbnet.network.case import Risk
from evbnet.network.generator import generate_case
from evbnet.optimizer.evaluation import expectation
from evbnet.simulator import staging
from evbnet.simulator.engine import Replication
from evbnet.simulator.world.rules import Rules


def at_risk(probability, **settings):
    case = line(sites={"C1": {"failure_probability": probability}}, **settings)
    return case, everything_open(case)


def test_each_replication_of_the_line_costs_what_was_worked_by_hand():
    rows = validate(*at_risk(0.1), replications=200).tables()["replications"]
    assert list(rows)[:5] == ["replication", "failed", "total_cost", "penalty_cost", "unrecycled"]
    assert set(rows["failed"]) == {"", "C1"}
    down = rows["failed"] == "C1"
    assert rows["total_cost"].to_numpy() == pytest.approx(FIXED + 3640 * np.where(down, PENALTY, RECYCLING))
    assert rows["unrecycled"].tolist() == (3640 * down).tolist()


def test_over_many_seeds_the_intervals_cover_the_exact_value_and_no_alarm_is_raised():
    case = forked_line(sites={"C1": {"failure_probability": 0.4, "capacity": 2500}})
    results = over_seeds(case, 100, replications=300)
    unrecycled = 0.16 * 3640 + 0.48 * 1140
    assert results[0].evaluation.unrecycled == pytest.approx(unrecycled)
    for name in ("total_cost", "penalty_cost", "unrecycled"):
        truth, found = getattr(results[0].evaluation, name), [getattr(result, name) for result in results]
        assert 0.92 <= np.mean([low <= truth <= high for _, low, high in found]) <= 0.99
    assert all(result.consistent for result in results)


@pytest.mark.parametrize(
    "settings",
    [
        {"cell_weight_kg": 1e-3},
        {"cells_per_battery": 7.5},
        {"share_l1": 0, "share_l2": 0, "share_l3": 1},
        {"share_l1": 1, "share_l2": 0, "share_l3": 0, "waste_l1": 0},
        {"penalty": 0},
        {"penalty": 1e9},
    ],
    ids=str,
)
def test_unusual_settings_stay_consistent_and_run_with_realism(settings):
    case = generate_case(3, 2, 2, 1, seed=0, carriers=1, dear_prevention=True).with_settings(
        horizon_days=14, **settings
    )
    result = validate(case, everything_open(case), replications=8, realism="all", workers=1)
    assert result.consistent
    assert result.tables()["bridge"]["total_cost"].notna().all()


@pytest.mark.parametrize("design", [None, Design()])
@pytest.mark.parametrize("probability", [0, 1])
def test_with_nothing_left_to_chance_one_run_is_enough_and_consistent(probability, design):
    case, built = at_risk(probability)
    result = validate(case, design or built)
    assert (result.consistent, result.runs, result.replications) == (True, 1, 1000)
    assert result.total_cost == pytest.approx([result.evaluation.total_cost] * 3)
    assert "1 of the 1,000 replications had to be run" in str(result)


def test_a_rare_costly_state_that_was_never_drawn_is_no_alarm_and_no_certainty():
    result = validate(*at_risk(1e-4))
    assert set(result.tables()["replications"]["failed"]) == {""}
    assert result.consistent
    assert result.total_cost.value < result.evaluation.total_cost < result.total_cost.high
    assert result.unrecycled.value == 0 < 3640 * 1e-4 < result.unrecycled.high
    assert result.tail["chance_of_unrecycled"].high > 1e-4
    assert result.tail["cvar95_unrecycled"].high > 3640 * 1e-4 / 0.05


def test_a_disaster_too_rare_to_matter_does_not_swamp_the_interval():
    case = line(penalty=1e6)
    twins = [replace(case.facility("C1"), name=f"C{n}", cost_per_battery=800 + n) for n in range(2, 10)]
    served = [x for x in case.lanes if "C1" in x.key]
    lanes = [replace(x, **{"origin" if x.origin == "C1" else "destination": s.name}) for s in twins for x in served]
    case = replace(case, facilities=(*case.facilities, *twins), lanes=(*case.lanes, *lanes))
    result = validate(case, everything_open(case), replications=300)
    assert result.total_cost.low < result.evaluation.total_cost < result.total_cost.high
    assert result.total_cost.high - result.total_cost.low < 2000  # all nine down costs 3.6 billion, once in a billion


def test_an_estimated_expectation_is_labelled_and_raises_no_alarm(monkeypatch):
    monkeypatch.setattr(expectation, "_WORK", 0.1)
    case = generate_case(2, 8, 6, 6, seed=0, carriers=1, dear_prevention=True)
    result = validate(case, everything_open(case), replications=40)
    assert (result.consistent, result.to_dict()["expected_is_exact"]) == (True, False)
    assert "estimated expectation" in str(result)


def test_the_reduced_prediction_the_expectation_and_the_mean_stand_side_by_side():
    result = validate(*known_design("tiny", 0))
    row = result.tables()["validation"].set_index("measure").loc["unrecycled"]
    assert row["expected"] == pytest.approx(expected("tiny", 0)["unrecycled"], abs=1e-3)
    assert row["mean"] == pytest.approx(result.tables()["replications"]["unrecycled"].mean())
    assert len({row["reduced"], row["expected"], row["mean"]}) == 3


def test_utilisation_of_the_line():
    result = validate(*at_risk(0.1))
    up = (result.tables()["replications"]["failed"] == "").mean()
    use = result.tables()["utilisation"].set_index(["name", "stage"])["utilisation"]
    assert use["C1", "collection"] == pytest.approx(0.5 * up)
    site = result.tables()["utilisation"].iloc[0]
    assert [site.available_capacity, site.available_utilisation] == pytest.approx([7280 * up, 0.5])
    assert use["W1", "disposal"] == pytest.approx(105.84 / 1000 * up)
    assert use["3PL-1", "zone-collection"] == pytest.approx(0.1 * up)


def test_different_designs_meet_the_same_failures():
    case = forked_line()
    both, one = (validate(case, everything_open(case, safe), replications=200) for safe in ([], ["C1"]))
    failed = [result.tables()["replications"]["failed"].str.contains("C2") for result in (both, one)]
    assert failed[0].any()
    assert failed[0].equals(failed[1])


def with_tied_lanes():
    case, design = known_design("tiny", 0)
    return replace(case, lanes=tuple(replace(x, unit_cost=1.0) for x in case.lanes)).with_settings(
        horizon_days=21
    ), design


def test_two_workers_give_the_tables_of_one_even_with_a_policy_that_they_cannot_import(monkeypatch):
    class Idle:
        def plan(self, view):
            return {}

    case, design = with_tied_lanes()
    monkeypatch.setattr(batches, "_LOADS_PER_BATCH", 200)
    one, two = (validate(case, design, replications=24, policy=Idle(), workers=n) for n in (1, 2))
    assert all(table.equals(two.tables()[name]) for name, table in one.tables().items())
    assert set(two.tables()["replications"]["unrecycled"]) == {sum(zone.batteries for zone in case.zones)}


def test_a_replication_depends_on_the_seed_and_not_on_batches_the_count_or_the_order_of_rows(monkeypatch):
    def replications(case, count, seed):
        return validate(case, design, replications=count, realism="all", seed=seed, workers=1).tables()["replications"]

    case, design = with_tied_lanes()
    shuffled = replace(case, lanes=case.lanes[::-1], zones=case.zones[::-1])
    more, other = replications(shuffled, 12, 0), replications(shuffled, 8, 1)
    monkeypatch.setattr(batches, "_LOADS_PER_BATCH", 500)
    assert more.head(8).equals(replications(case, 8, 0))
    assert not more.head(8).equals(other)


def test_a_small_job_starts_no_worker_and_a_long_one_does(monkeypatch):
    opened = []
    monkeypatch.setattr("evbnet.experiments.execution.runner.worker_count", lambda _: 2)
    monkeypatch.setattr(local, "open_pool", lambda _: opened.append(1) or ThreadPoolExecutor(1))
    monkeypatch.setattr(batches, "_LOADS_PER_BATCH", 1000)
    monkeypatch.setattr("evbnet.experiments.execution.runner.WORTH_WORKERS_SECONDS", 1e3)
    alone = validate(*known_design("tiny", 0))
    assert not opened
    monkeypatch.setattr("evbnet.experiments.execution.runner.WORTH_WORKERS_SECONDS", 0)
    assert validate(*known_design("tiny", 0)).to_dict() == alone.to_dict()
    assert opened == [1]


def test_memory_stays_flat_over_many_replications(monkeypatch):
    setup, blocks = staging.set_up(*at_risk(0.1), Rules()), []
    monkeypatch.setattr(batches, "_LOADS_PER_BATCH", 35 * 150)

    def progress(label, done, total):
        if done in (150, total):
            gc.collect()
            blocks.append(sys.getallocatedblocks())

    with open_runner(1, None, progress) as runner:
        assert draw_sample(setup, 750, runner, "", reuse=False).runs == 750
    assert blocks[1] - blocks[0] < 400  # less than one object for each replication
    assert not any(isinstance(thing, Replication) for thing in gc.get_objects())


def test_the_bridge_adds_up_and_the_verdict_stays_with_the_models_assumptions():
    case, design = at_risk(0.1, horizon_days=56)
    result = validate(case, design, replications=40, realism="all")
    bridge = result.tables()["bridge"].set_index("step")
    assert " ".join(bridge.index) == "model sampling whole-packs random-grades random-supply hazards timeline"
    assert bridge["total_cost"].diff().dropna().tolist() == pytest.approx(bridge["added_cost"][1:].tolist(), abs=1e-3)
    assert bridge.loc["model", "total_cost"] == pytest.approx(expected("line", 0)["total_cost"])
    drawn = result.tables()["replications"]["total_cost"].mean()
    assert bridge.loc["timeline", ["total_cost", "plain_total_cost"]].tolist() == pytest.approx(
        [result.total_cost.value, drawn]
    )
    assert bridge.loc[["sampling", "hazards"], "added_cost"].tolist() == [0, 0]
    assert bridge.loc["timeline", "unrecycled"] < bridge.loc["hazards", "unrecycled"]  # backlog can be caught up
    answer = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    plain = validate(case, design, replications=40).to_dict()
    assert answer["under_model_assumptions"]["total_cost"] == plain["total_cost"] != answer["total_cost"]
    assert answer["consistent"]


def test_many_exposed_sites_stay_consistent():
    result = validate(*known_design("exposed-47", 10**6), replications=100)
    assert result.consistent
    assert result.evaluation.total_cost == pytest.approx(expected("exposed-47", 10**6)["total_cost"])


def test_every_year_is_run_afresh_and_the_totals_are_discounted():
    case = read_case("tiny-years")
    result = validate(case, read_design(FIXTURES / "designs" / "tiny-years.json", case), replications=600)
    tables, answer = result.tables(), json.loads(json.dumps(result.to_dict(), allow_nan=False))
    each = tables["replication_years"].pivot(index="replication", columns="year")
    assert tables["replications"]["total_cost"].tolist() == pytest.approx(
        each["total_cost"] @ [1, 1 / 1.08, 1 / 1.08**2]
    )
    assert tables["replications"]["unrecycled"].tolist() == pytest.approx(each["unrecycled"].sum(axis=1))
    assert tables["simulated_years"]["total_cost"].tolist() == pytest.approx(each["total_cost"].mean().tolist())
    assert abs(each["unrecycled"].corr().iloc[1, 2]) < 0.15
    known = {
        "total_cost": -2_852_930.018,
        "tail_cost": -1_544_335.406,
        "recycled_share": 0.9438447,
        "co2_tonnes": 266.695,
    }
    assert all(answer[name]["low"] - 1e-3 < value < answer[name]["high"] + 1e-3 for name, value in known.items())
    assert result.consistent
    assert result.total_cost.high < 0 > result.tail["cvar95_total_cost"].high


def test_the_objective_mixes_the_mean_with_the_cases_own_tail():
    result = validate(*at_risk(0.1), replications=500, risk_weight=0.25, tail=0.2)
    costs = np.sort(result.tables()["replications"]["total_cost"])
    judged = result.tables()["objective"].set_index("measure")
    assert judged.loc["tail_cost", "simulated"] == pytest.approx(costs[-100:].mean())
    assert judged.loc["tail_cost", "expected"] == pytest.approx(FIXED + 3640 * (PENALTY + RECYCLING) / 2)
    assert judged.loc["objective", "simulated"] == pytest.approx(0.75 * costs.mean() + 0.25 * costs[-100:].mean())
    scores = [paired_scores(result)[name][0].mean() for name in ("objective", "tail_cost", "total_cost")]
    assert scores == pytest.approx([*judged["simulated"][:2], costs.mean()])
    assert "The worst 20\u00a0% of horizons" in str(result)


@pytest.mark.parametrize(("premium", "verdict"), [(0, "falls short of"), (2000, "meets")])
def test_a_premium_collects_at_a_loss_and_is_never_paid(premium, verdict):
    case, design = at_risk(0.1, penalty=4000, min_recycled=0.8)
    result = validate(case, replace(design, collection_premium=premium), replications=300)
    rows = result.tables()["replications"]
    collected = (rows["failed"] == "") & (premium > 0)
    assert rows["total_cost"].to_numpy() == pytest.approx(FIXED + 3640 * np.where(collected, RECYCLING, 4000))
    assert result.consistent
    assert f"{verdict} the target of 80\u00a0%" in str(result)


def test_another_policy_is_a_step_of_the_bridge():
    case = forked_line(sites={"C1": {"failure_probability": 1}})
    result = validate(case, everything_open(case, ["C2"]), policy="fixed")
    added = result.tables()["bridge"].set_index("step").loc["policy", "added_cost"]
    assert added == pytest.approx(3640 * (PENALTY - RECYCLING - 50))
    assert result.consistent


@pytest.mark.parametrize("realism", [(), "all"])
def test_one_replication_gives_json_without_nan(realism):
    result = validate(*at_risk(0.1), replications=1, realism=realism)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["replications"] == 1
    assert "nan" not in str(result)
    assert "too few replications to show the worst" in str(result)


def test_the_saved_replications_name_the_risks_that_struck_as_text(tmp_path):
    case = line(sites={"C1": {"failure_probability": 0}})
    strikes = {"flood": "C1", "=1+1": "R1"}
    risks = tuple(Risk(name=name, probability=1, kind="facility_outage", target=at) for name, at in strikes.items())
    save(validate(replace(case, risks=risks), everything_open(case), replications=2), tmp_path, report=False)
    header, row, _ = (tmp_path / "replications.csv").read_text(encoding="utf-8-sig").splitlines()
    assert dict(zip(header.split(","), row.split(","), strict=True))["risks"] == "'=1+1;flood"


def test_a_whole_number_may_be_written_with_a_point():
    whole, pointed = (validate(*at_risk(0.1), replications=count, seed=seed) for count, seed in ((9, 42), (9.0, 42.0)))
    assert json.dumps(whole.to_dict()) == json.dumps(pointed.to_dict())


def test_progress_counts_every_replication():
    calls = []
    validate(*at_risk(0.1), replications=70, realism="whole-packs", progress=lambda *call: calls.append(call))
    assert [call for call in calls if call[1]] == [("Simulating", 70, 70), ("Simulating whole-packs", 70, 70)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replications": 0}, "replications is 0"),
        ({"replications": 10**9}, "to 1,000,000"),
        ({"seed": -1}, "seed is -1"),
        ({"seed": True}, "seed is True"),
        ({"workers": 0}, "workers is 0"),
        ({"realism": ["timline"]}, "nearest is 'timeline'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        validate(*at_risk(0.1), **options)
