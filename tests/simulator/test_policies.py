import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from known import known_design
from scipy.optimize import linprog
from simulated import (
    FIXED,
    PENALTY,
    RECYCLING,
    calm_run,
    forked_line,
    hubei_jiangxi,
    line,
    outage,
    rehearse,
    simulator,
    timeline,
)

from evbnet.network import InputError
from evbnet.simulator import Cheapest
from evbnet.simulator.policies import catalogue
from evbnet.simulator.world.trials import Disruption, Trial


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
    ledger = calm_run(case, steps=(), policy="cheapest").ledger
    assert (ledger.load["C1"], ledger.load["C2"]) == pytest.approx((1000, 1000))
    ledger = calm_run(forked_line(sites={"W1": {"capacity": 3000 * 105.84}}), steps=(), policy="cheapest").ledger
    assert (ledger.load["C1"], ledger.load["C2"], ledger.stranded) == pytest.approx((3000, 0, 0))
    assert ledger.costs["penalty"] == pytest.approx(640 * PENALTY)


def test_no_policy_beats_the_routing_lp():
    case, design = known_design("paper-47", 10000)
    assert calm_run(case, design, (), "cheapest").total_cost > calm_run(case, design, ()).total_cost


def near_and_far(wait):
    """Over 30 days, 10 batteries a day in each of two zones. C1 takes 24 a day, and C2 a dearer 6."""
    case = forked_line(batteries=300, horizon_days=30, dispatch_days=1, max_wait_days=wait)
    far = [replace(x, origin="Z2", unit_cost=x.unit_cost + 300) for x in case.lanes if x.origin == "Z1"]
    sites = (
        replace(s, capacity={"C1": 720, "C2": 180}.get(s.name, s.capacity), repair_days=5) for s in case.facilities
    )
    zones = *case.zones, replace(case.zones[0], name="Z2")
    return replace(case, zones=zones, facilities=tuple(sites), lanes=(*case.lanes, *far))


def least_cost(wait, start, days):
    """For `near_and_far` with C1 out: a transport problem from each day's batteries to each day's capacity."""
    ways = [(z, born, born + age, c) for z in (0, 1) for born in range(30) for age in range(wait + 1) for c in (0, 1)]
    zone, born, day, centre = np.array(ways).T
    supply = [(zone == z) & (born == d) for z in (0, 1) for d in range(30)]
    use = [(centre == c) & (day == d) for c in (0, 1) for d in range(30 + wait)]
    room = [0 if start <= d < start + days else 24 for d in range(30 + wait)] + [6] * (30 + wait)
    plan = linprog(RECYCLING + 300 * zone + 50 * centre - PENALTY, supply + use, [10] * 60 + room)
    return plan.fun + 600 * PENALTY


@pytest.mark.parametrize(("wait", "start", "days"), [(4, 5, 4), (4, 10, 9), (6, 22, 8)])
def test_foresight_finds_the_best_plan_and_lookahead_closes_most_of_the_gap_to_it(wait, start, days):
    above = {}
    for policy in catalogue.POLICIES:
        runs = simulator(near_and_far(wait), steps=["timeline"], policy=policy)
        ledger = runs.run(Trial(disruptions=(Disruption(start, days, sites=("C1",)),))).ledger
        above[policy] = sum(ledger.costs.values()) - least_cost(wait, start, days)
    assert above.pop("foresight") == pytest.approx(0, abs=0.01)
    assert min(above.values()) > -0.01
    assert above["lookahead"] < min(above["replan"], above["cheapest"]) / 3


def test_lookahead_saves_the_batteries_that_replan_lets_expire():
    case, design = hubei_jiangxi()
    plant_out = Trial(disruptions=(Disruption(100, 21, sites=("R-Wuhan",)),))
    replan, lookahead = (simulator(case, design, ["timeline"], p).run(plant_out) for p in ("replan", "lookahead"))
    assert (replan.ledger.unrecycled > 10, lookahead.ledger.unrecycled) == (True, 0)
    assert lookahead.total_cost < replan.total_cost


@pytest.mark.parametrize(("repair_days", "rerouted"), [(1, False), (60, True)])
def test_lookahead_waits_for_a_quick_repair_and_reroutes_round_a_slow_one(repair_days, rerouted):
    case = forked_line(batteries=400, horizon_days=40, max_wait_days=10, sites={"C1": {"repair_days": repair_days}})
    result = rehearse(case, outage("C1", 10, 1), policy="lookahead")
    assert (result.peak_backlog, result.extra_cost) == pytest.approx((0, 500) if rerouted else (10, 0))


def test_a_view_gives_ages_outages_and_loads_under_way():
    seen = {}
    watching = Answers(lambda view: Cheapest().plan(seen.setdefault(view.day, view)))
    case = line(lanes={"Z1 C1": {"transit_days": 5}}, max_wait_days=4, dispatch_days=1)
    simulator(case, steps=["timeline"], policy=watching).run(Trial(disruptions=(Disruption(10, 5, sites=("C1",)),)))
    assert (seen[12].ages, seen[12].outages) == ({"Z1": (10, 10, 10, 0, 0)}, {"C1": 0})
    assert [(amount, day) for _, amount, day in seen[12].under_way] == [(10, 12), (10, 13), (10, 14)]


def test_a_new_named_policy_takes_one_entry(monkeypatch):
    monkeypatch.setitem(catalogue.NAMED, "last-minute", catalogue.NamedPolicy(lambda *_: LastMinute()))
    result = rehearse(line(), outage("C1", 100, 3), policy="Last-Minute", max_wait_days=5)
    assert (result.policy, result.to_dict()["extra_unrecycled"]) == ("last-minute", 30)


def test_mesa_is_imported_only_to_simulate_and_leaves_multiprocessing_alone():
    script = """
import multiprocessing, sys
import evbnet.simulator, evbnet.experiments.stress_tests.job
assert "mesa" not in sys.modules
before = multiprocessing.get_start_method(allow_none=True)
import evbnet.simulator.engine
assert "mesa" in sys.modules and multiprocessing.get_start_method(allow_none=True) == before
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
