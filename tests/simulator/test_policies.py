import math
import subprocess
import sys
from dataclasses import replace

import pytest
from known import known_design
from simulated import FIXED, PENALTY, calm_run, forked_line, line, outage, rehearse, timeline

from evbnet.network import InputError
from evbnet.simulator import Cheapest


class LastMinute:
    def plan(self, view):
        return Cheapest().plan(replace(view, backlog=view.expiring))


class Answers:
    def __init__(self, answer):
        self.answer = answer

    def plan(self, view):
        return self.answer(view)


def test_a_users_policy_is_followed():
    result = rehearse(line(), outage("C1", 100, 3), policy=LastMinute(), max_wait_days=5)
    assert result.policy == "LastMinute"
    assert set(timeline(result).loc[5:362, "baseline_backlog"]) == {50}
    assert result.to_dict()["extra_unrecycled"] == 30


def test_each_run_has_its_own_copy_of_a_policy():
    class OnlyOnce:
        used = False

        def plan(self, view):
            first, self.used = not self.used, True
            return Cheapest().plan(view) if first else {}

    policy = OnlyOnce()
    days = timeline(rehearse(line(), outage("C1", 100, 3), policy=policy))
    assert days[["collected", "baseline_collected"]].sum().tolist() == [10, 10]
    assert not policy.used


def test_a_policy_cannot_make_batteries_by_changing_its_view():
    def greedy(view):
        view.backlog["Z1"] = 1e6
        return dict.fromkeys(view.routes, 1e6)

    assert calm_run(line(), policy=Answers(greedy)).ledger.collected == pytest.approx(3640)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda view: {view.routes[0]: -1}, "planned -1 from Z1 to C1"),
        (lambda view: {view.routes[0]: math.nan}, "planned nan"),
        (lambda view: {view.routes[0]: "3"}, "must be a finite number"),
        (lambda view: {("Z1", "C1"): 1}, "not one of view.routes"),
        (lambda view: None, "returned NoneType"),
    ],
)
def test_a_plan_that_makes_no_sense_stops_the_run(answer, message):
    with pytest.raises(InputError, match=f"On day 6, the policy Answers.*{message}"):
        calm_run(line(), policy=Answers(answer))


@pytest.mark.parametrize(
    ("policy", "message"), [("replann", "nearest is 'replan'"), (print, "plan"), (LastMinute, "an object with")]
)
def test_an_unknown_policy_is_refused(policy, message):
    with pytest.raises(InputError, match=message):
        rehearse(line(), outage("C1", 1, 1), policy=policy)


def test_cheapest_leaves_batteries_that_cost_more_than_the_penalty():
    assert calm_run(line(penalty=4000), policy="cheapest").total_cost == FIXED + 3640 * 4000


def test_cheapest_fills_the_cheap_site_first_and_minds_later_tiers():
    case = forked_line(sites={"W1": {"capacity": 3000 * 105.84}}, lanes={"C1 R1": {"capacity": 1000 * 76.8}})
    ledger = calm_run(case, policy="cheapest").ledger
    assert (ledger.load["C1"], ledger.load["C2"]) == pytest.approx((1000, 1000))
    ledger = calm_run(forked_line(sites={"W1": {"capacity": 3000 * 105.84}}), policy="cheapest").ledger
    assert (ledger.load["C1"], ledger.load["C2"], ledger.stranded) == pytest.approx((3000, 0, 0))
    assert ledger.costs["penalty"] == pytest.approx(640 * PENALTY)


def test_no_policy_beats_the_routing_lp():
    case, design = known_design("paper-47", 10000)
    assert calm_run(case, design, (), "cheapest").total_cost > calm_run(case, design, ()).total_cost


def test_mesa_is_imported_only_to_simulate_and_leaves_multiprocessing_alone():
    script = """
import multiprocessing, sys
import evbnet.network, evbnet.optimizer, evbnet.simulator, evbnet.experiments.validation.job
assert "mesa" not in sys.modules
before = multiprocessing.get_start_method(allow_none=True)
import evbnet.simulator.engine
assert "mesa" in sys.modules and multiprocessing.get_start_method(allow_none=True) == before
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
