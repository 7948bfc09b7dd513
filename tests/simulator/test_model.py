"""The public Mesa model, used as a researcher would."""

import gc
import inspect
import weakref

import pytest
from known import known_design
from simulated import FIXED, PENALTY, RECYCLING, everything_open, forked_line, line, outage, timeline

from evbnet.experiments.drills.job import drill
from evbnet.network import InputError
from evbnet.simulator import CarrierAgent, CoordinatorAgent, Drill, FacilityAgent, NetworkModel, ZoneAgent
from evbnet.simulator.agents.agent import mesa

SHORT = line(batteries=280, horizon_days=28, max_wait_days=7, dispatch_days=1)
OPEN = everything_open(SHORT)


def to_the_end(model):
    while model.running:
        model.step()
    return model


def test_it_steps_by_the_day_and_collects_the_hand_worked_drill():
    model = NetworkModel(*known_design("line", 0), "outage-40")
    assert isinstance(model, mesa.Model)
    days = to_the_end(model).datacollector.get_model_vars_dataframe().drop_duplicates("day").set_index("day")
    assert days.loc[[99, 100, 127, 139, 167], "backlog"].tolist() == [0, 10, 280, 280, 0]
    assert days.loc[[127, 128, 363], "unrecycled"].tolist() == [0, 10, 120]
    assert model.total_cost == pytest.approx(FIXED + 3520 * RECYCLING + 120 * PENALTY)
    agents = model.datacollector.get_agent_vars_dataframe().loc[111].set_index("name")  # after day 110
    assert agents.loc["Z1", ["kind", "waiting", "handled"]].tolist() == ["zone", 110, 1000]
    assert agents.loc["C1", ["kind", "capacity_share"]].tolist() == ["collection", 0]


def test_it_is_the_first_replication_of_the_drill():
    plan = Drill([outage("R1", 10, 5)], realism=["random-supply"])
    result = drill(SHORT, OPEN, plan, background=True, replications=1, seed=4)
    days = to_the_end(NetworkModel(SHORT, OPEN, plan, 4, background=True)).datacollector.get_model_vars_dataframe()
    assert days["backlog"][1:29].tolist() == pytest.approx(timeline(result)["backlog"][:28].tolist())
    assert days["backlog"].max() > 0


def test_batch_run_sweeps_drills_and_reports_the_closed_books():
    drills = [Drill([outage("C1", 18, days)]) for days in (7, 10)]
    sweep = {"case": SHORT, "design": OPEN, "drill": drills, "policy": ["replan", "cheapest"]}
    rows = mesa.batch_run(NetworkModel, sweep, display_progress=False)
    found = {(row["drill"].events[0].days, row["policy"]): (row["unrecycled"], row["collected"]) for row in rows}
    assert found == {(n, p): (lost, 280 - lost) for n, lost in ((7, 0), (10, 30)) for p in sweep["policy"]}


RANDOM = {"case": SHORT, "design": OPEN, "drill": Drill([], realism=["random-supply"])}
TAKES_RNG = "rng" in inspect.signature(mesa.batch_run).parameters


def supply_by_run(parameters, **options):
    rows = mesa.batch_run(NetworkModel, RANDOM | parameters, display_progress=False, **options)
    return list({row["RunId"]: (row["seed"], row["appeared"]) for row in rows}.values())


def supply_of_drill(seed):
    return drill(*RANDOM.values(), replications=1, seed=seed).tables()["timeline"]["appeared"].sum()


def test_batch_run_keeps_stated_seeds(caplog):
    stated = [(seed, supply_of_drill(seed)) for seed in (1, 2)]
    assert stated[0][1] != stated[1][1]
    assert supply_by_run({"seed": [1, 2]}) == stated
    assert (supply_by_run({}, rng=[1, 2]) if TAKES_RNG else supply_by_run({"rng": [1, 2]})) == stated
    assert not caplog.text


def test_iterations_draw_fresh_seeds_that_repeat_their_runs():
    runs = supply_by_run({}, rng=[None] * 2) if TAKES_RNG else supply_by_run({"seed": None}, iterations=2)
    assert len(dict(runs)) == 2
    assert runs == [(seed, supply_of_drill(seed)) for seed, _ in runs]


def test_without_a_seed_it_takes_0_and_warns_if_that_matters(caplog):
    NetworkModel(SHORT, OPEN)
    assert not caplog.text
    assert to_the_end(NetworkModel(**RANDOM)).appeared == supply_of_drill(0)
    assert "every iteration of batch_run, draws the same" in caplog.text


def test_subclasses_change_what_agents_do_and_are_stepped_daily():
    class DearCarrier(CarrierAgent):
        def invoice(self, contract, amount):
            return super().invoice(contract, amount) + amount * (contract.lane.origin == "Z1")

    class DearPlant(FacilityAgent):
        def charge(self, material, amount):
            return super().charge(material, amount) + 2 * amount * (material.cargo == "batteries")

    class CountingZone(ZoneAgent):
        days = 0

        def step(self):
            self.days += 1

    classes = {"carrier_class": DearCarrier, "facility_class": DearPlant, "zone_class": CountingZone}
    model = to_the_end(NetworkModel(SHORT, OPEN, **classes))
    assert model.total_cost == pytest.approx(FIXED + 280 * (RECYCLING + 3))
    assert model.agents_by_type[CountingZone].get("days") == [28]


def test_a_subclass_of_the_model_can_name_its_coordinator():
    class Idle(CoordinatorAgent):
        def plan(self, view):
            return {}

    class Mine(NetworkModel):
        coordinator_class = Idle

    assert to_the_end(Mine(SHORT, OPEN)).unrecycled == 280


def test_an_events_targets_are_an_agent_set():
    model = NetworkModel(forked_line(), everything_open(forked_line(), ["C2"]))
    assert model.struck_by(outage("Z1 -> C2", 1, 1, "lane_outage")).get("name") == ["3PL-2"]
    assert [model.struck_by(outage("C2", 1, 1, breach=b)).get("name") for b in (False, True)] == [[], ["C2"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"zone_class": CarrierAgent}, "subclass of ZoneAgent"),
        ({"seed": -1}, "seed is -1"),
        ({"seed": 1, "rng": 2}, "give only one"),
        ({"year": 2030}, "no years"),
    ],
)
def test_a_bad_argument_is_named(options, message):
    with pytest.raises(InputError, match=message):
        NetworkModel(SHORT, OPEN, **options)


def test_a_finished_model_is_not_kept_alive():
    model = weakref.ref(to_the_end(NetworkModel(SHORT, OPEN, collect=False)))
    gc.collect()
    assert model() is None
