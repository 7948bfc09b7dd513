import gc
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from known import expected, known_design
from scipy.optimize import linprog
from simulated import FIXED, PENALTY, RECYCLING, everything_open, forked_line, line

from evbnet.experiments.execution import batches
from evbnet.experiments.execution.batches import open_runner
from evbnet.experiments.validation.job import validate
from evbnet.experiments.validation.sampling import draw_sample
from evbnet.network import Design, InputError
from evbnet.network.design import built_network, fixed_costs
from evbnet.network.generator import generate_case
from evbnet.optimizer.model.matrices import compile_routing
from evbnet.simulator import staging
from evbnet.simulator.agents.allowance import Allowance
from evbnet.simulator.agents.carrier import CarrierAgent
from evbnet.simulator.model import NetworkModel
from evbnet.simulator.world.rules import Rules


def failed_checks(result):
    return {check.check for check in result.checks if not check.passed}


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


@pytest.mark.parametrize(
    ("name", "budget"), [("tiny", 0), ("tiny", 300000), ("paper-47", 10000), ("exposed-47", 10**6)]
)
def test_every_ledger_equals_its_scenarios_lp_cost(name, budget):
    case, design = known_design(name, budget)
    result = validate(case, design, replications=150)
    assert result.consistent
    assert result.to_dict()["total_cost"]["expected"] == pytest.approx(expected(name, budget)["total_cost"])
    network = built_network(case, design)
    m, backup = compile_routing(network), {site.name: site.backup for site in design.facilities}
    for failed, rows in result.tables()["replications"].groupby("failed"):
        room = [site.capacity * (site.name not in failed.split(";")) + backup[site.name] for site in network.facilities]
        lp = linprog(
            m.cost,
            np.vstack([m.load.toarray(), m.carried.toarray()]),
            room + [lane.capacity for lane in network.lanes],
            np.vstack([m.supply.toarray(), m.balance.toarray()]),
            [zone.batteries for zone in network.zones] + [0] * len(m.balanced),
        )
        assert rows["total_cost"].to_numpy() == pytest.approx(
            lp.fun + sum(fixed_costs(case, design).values()), rel=1e-9
        )


def test_over_many_seeds_the_intervals_cover_the_exact_value_and_no_alarm_is_raised():
    case = forked_line(sites={"C1": {"failure_probability": 0.4, "capacity": 2500}})
    results = [validate(case, everything_open(case), replications=300, seed=seed) for seed in range(200)]
    unrecycled = 0.16 * 3640 + 0.48 * 1140
    assert results[0].evaluation.unrecycled == pytest.approx(unrecycled)
    for name in ("total_cost", "penalty_cost", "unrecycled"):
        figures = [result.to_dict()[name] for result in results]
        assert 0.92 <= np.mean([f["low"] <= f["expected"] <= f["high"] for f in figures]) <= 0.985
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
        horizon_days=30, **settings
    )
    result = validate(case, everything_open(case), replications=25, realism="all", workers=1)
    assert result.consistent
    assert result.tables()["bridge"]["total_cost"].notna().all()


def test_a_carrier_that_overcharges_is_caught(monkeypatch):
    honest = CarrierAgent.invoice
    monkeypatch.setattr(
        CarrierAgent, "invoice", lambda c, *load: honest(c, *load) * (1.001 if c.name == "3PL-2" else 1)
    )
    result = validate(*known_design("tiny", 0))
    assert (result.consistent, failed_checks(result)) == (False, {"ledgers"})
    assert "NOT consistent" in str(result)


def test_a_facility_that_ignores_its_outage_is_caught(monkeypatch):
    monkeypatch.setattr(Allowance, "change", lambda *_: None)
    result = validate(*known_design("tiny", 0))
    assert (result.to_dict()["consistent"], failed_checks(result)) == (False, {"ledgers", "mean_cost"})


@pytest.mark.parametrize(
    ("site", "rate", "checks"), [("R2", 0.3, {"failure_rates", "mean_cost"}), ("C3", 0.4, {"failure_rates"})]
)
def test_a_wrong_failure_rate_is_caught(monkeypatch, site, rate, checks):
    draw = staging.draw_states

    def wrongly(sites, *rest):
        return draw([replace(s, failure_probability=rate) if s.name == site else s for s in sites], *rest)

    monkeypatch.setattr(staging, "draw_states", wrongly)
    assert failed_checks(validate(*known_design("tiny", 0))) == checks


def test_failures_that_come_together_are_caught_by_the_mean_alone(monkeypatch):
    draw = staging.draw_states
    monkeypatch.setattr(staging, "draw_states", lambda sites, seed, runs, _: draw(sites, seed, runs, 1.0))
    case = forked_line(sites={"C1": {"region": "east"}})
    assert failed_checks(validate(case, everything_open(case))) == {"mean_cost"}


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


def test_an_estimated_expectation_is_labelled_and_raises_no_alarm():
    case = generate_case(2, 8, 6, 6, seed=0, carriers=1, dear_prevention=True)
    result = validate(case, everything_open(case), replications=100)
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
    assert use["W1", "disposal"] == pytest.approx(105.84 / 1000 * up)
    assert use["3PL-1", "zone-collection"] == pytest.approx(0.1 * up)


def test_different_designs_meet_the_same_failures():
    case = forked_line()
    both, one = (validate(case, everything_open(case, safe), replications=200) for safe in ([], ["C1"]))
    failed = [result.tables()["replications"]["failed"].str.contains("C2") for result in (both, one)]
    assert failed[0].any()
    assert failed[0].equals(failed[1])


def test_the_same_seed_gives_the_same_tables_with_one_worker_or_two_and_any_batches(monkeypatch):
    case, design = known_design("tiny", 0)
    tied = replace(case, lanes=tuple(replace(x, unit_cost=1.0) for x in case.lanes)).with_settings(horizon_days=56)
    monkeypatch.setattr(batches, "_LOADS_PER_BATCH", 1500)
    one, two = (validate(tied, design, replications=24, realism="all", workers=n).tables() for n in (1, 2))
    assert all(one[name].equals(two[name]) for name in one)
    monkeypatch.undo()
    shuffled = replace(tied, lanes=tied.lanes[::-1], zones=tied.zones[::-1])
    more, other = (validate(shuffled, design, replications=30, realism="all", seed=seed).tables() for seed in (0, 1))
    assert more["replications"].head(24).equals(one["replications"])
    assert not other["replications"].equals(more["replications"])


def test_a_small_job_starts_no_worker_and_a_long_one_does(monkeypatch):
    opened, open_executor = [], batches.open_executor
    monkeypatch.setattr(batches, "worker_count", lambda _: 2)
    monkeypatch.setattr(batches, "open_executor", lambda *_: opened.append(1) or open_executor(1))
    monkeypatch.setattr(batches, "_LOADS_PER_BATCH", 1000)
    monkeypatch.setattr(batches, "WORTH_WORKERS_SECONDS", 1e3)
    alone = validate(*known_design("tiny", 0))
    assert not opened
    monkeypatch.setattr(batches, "WORTH_WORKERS_SECONDS", 0)
    assert validate(*known_design("tiny", 0)).to_dict() == alone.to_dict()
    assert opened == [1]


def test_a_policy_from_a_script_runs_on_workers(tmp_path):
    (tmp_path / "mine.py").write_text("""
from evbnet.experiments import validate
from evbnet.network import Design, read_case

class Idle:
    def plan(self, view):
        return {}

print(validate(read_case("line"), Design(), replications=4000, policy=Idle(), workers=2).unrecycled.value)
""")
    done = subprocess.run([sys.executable, tmp_path / "mine.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("3640.0\n", "")


def test_memory_stays_flat_over_ten_thousand_replications():
    setup, blocks = staging.set_up(*at_risk(0.1), Rules()), []

    def progress(label, done, total):
        gc.collect()
        blocks.append(sys.getallocatedblocks())

    with open_runner(1, None, progress) as runner:
        assert draw_sample(setup, 10_000, runner, "", reuse=False).runs == 10_000
    assert blocks[-1] - blocks[1] < 2000  # far less than one object for each replication
    assert not any(isinstance(thing, NetworkModel) for thing in gc.get_objects())


def test_the_bridge_adds_up_and_the_verdict_stays_with_the_models_assumptions():
    case, design = at_risk(0.1, horizon_days=91)
    result = validate(case, design, replications=80, realism="all")
    bridge = result.tables()["bridge"].set_index("step")
    assert " ".join(bridge.index) == "model sampling whole-packs random-grades random-supply hazards timeline"
    assert bridge["total_cost"].diff().dropna().tolist() == pytest.approx(bridge["added_cost"][1:].tolist(), abs=1e-3)
    assert bridge.loc["model", "total_cost"] == pytest.approx(expected("line", 0)["total_cost"])
    assert bridge.loc["timeline", "total_cost"] == pytest.approx(result.tables()["replications"]["total_cost"].mean())
    assert bridge.loc["hazards", "added_cost"] == 0
    assert bridge.loc["timeline", "unrecycled"] < bridge.loc["hazards", "unrecycled"]  # backlog can be caught up
    answer = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    plain = validate(case, design, replications=80).to_dict()
    assert answer["under_model_assumptions"]["total_cost"] == plain["total_cost"] != answer["total_cost"]
    assert answer["consistent"]


def test_hazards_cost_more_where_two_sites_cover_for_each_other():
    case = forked_line(sites={"C1": {"failure_probability": 0.2, "region": "east"}})
    bridge = validate(case, everything_open(case), replications=20_000, realism=["hazards"]).tables()["bridge"]
    more_often_both = 0.5 * (0.2 - 0.04)
    added = more_often_both * 3640 * (PENALTY - RECYCLING - 50)
    assert 0 < bridge.iloc[-1]["added_cost_low"] < added < bridge.iloc[-1]["added_cost_high"]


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
        ({"workers": 0}, "workers is 0"),
        ({"realism": ["timline"]}, "nearest is 'timeline'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        validate(*at_risk(0.1), **options)
