"""What must hold for any case, events and policy. The limits are worked out here, from the case and the events."""

import math
import random
from bisect import bisect_right
from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from simulated import everything_open, line, outage, simulator

from evbnet.network import Design
from evbnet.network.design import OpenFacility
from evbnet.network.generator import generate_case
from evbnet.simulator import Drill, Event
from evbnet.simulator.agents.carrier import CarrierAgent
from evbnet.simulator.agents.facility import FacilityAgent
from evbnet.simulator.agents.grading import Grader
from evbnet.simulator.ledger import LedgerError
from evbnet.simulator.repeats import QuickRun
from evbnet.simulator.world.targets import strikes
from evbnet.simulator.world.trials import Trial

SLACK = 1e-6


class Reckless:
    """Asks for anything, whatever there is or fits, and remembers what it was shown."""

    def __init__(self, seed, seen=None):
        self.random = random.Random(seed)
        self.see = (lambda view: seen.append(view)) if seen is not None else (lambda view: None)

    def plan(self, view):
        self.see(view)
        return {route: self.random.choice([0, 0.4, 3, 1e3, 1e6]) for route in view.routes}


def random_world(seed):
    rng = random.Random(seed)
    case = generate_case(3, 2, 2, 2, seed=seed, carriers=2, dear_prevention=True)
    scale = [0, 0.1, 0.3, 1, 1, 1, 1, math.inf]
    case = replace(
        case,
        facilities=tuple(replace(s, capacity=s.capacity * rng.choice(scale[1:])) for s in case.facilities),
        lanes=tuple(
            replace(x, capacity=x.capacity * rng.choice(scale), transit_days=rng.choice([0, 0, 0.5, 3, 9]) * (seed % 2))
            for x in case.lanes
        ),
    ).with_settings(
        horizon_days=rng.randint(20, 50),
        dispatch_days=rng.choice([1, 2, 7, 60]),
        max_wait_days=rng.choice([0, 3, 28]),
        detection_days=rng.choice([0, 0, 2, 10]),
    )
    sites = [OpenFacility(s.name, rng.random() < 0.2, rng.choice([0, 0, 0.2]) * s.backup_max) for s in case.facilities]
    design = Design(tuple(s for s in sites if rng.random() < 0.95), everything_open(case).lanes)
    events = [random_event(rng, case, 0) for _ in range(rng.randint(1, 5))]
    steps = [step for step in ("whole-packs", "random-grades", "random-supply") if rng.random() < 0.5]
    return rng, case, design, events, ["timeline", *steps]


def random_event(rng, case, earliest):
    start = rng.randrange(earliest, case.settings.horizon_days)
    when, severity = (start, rng.randint(1, case.settings.horizon_days - start)), rng.choice([1, 1, 0.5])
    lane = rng.choice(case.lanes)
    site = outage(rng.choice(case.facilities).name, *when, severity=severity, breach=rng.random() < 0.5)
    return rng.choice(
        [
            *[site] * 3,
            outage(lane.carrier, *when, "carrier_outage", severity=severity),
            outage(f"{lane.origin} -> {lane.destination}", *when, "lane_outage", severity=severity),
            Event(kind="supply_surge", start_day=when[0], days=when[1], factor=rng.choice([0, 2.5])),
        ]
    )


def run(case, design, events, steps, policy, failures=False):
    disruptions = tuple(strike.disruption for strike in strikes(case, design, Drill(events), "test"))
    return simulator(case, design, steps, policy, failures=failures).run(Trial(0, (), disruptions), daily=True).ledger


@pytest.fixture
def journal(monkeypatch):
    """Every haul and piece of work of a run, as (day, lane or site, amount)."""
    entries = []
    tender, charge = CarrierAgent.tender, FacilityAgent.charge

    def hauled(carrier, route, offered, day):
        if amount := tender(carrier, route, offered, day):
            entries.append((carrier.clock.day, route.lane, amount))
        return amount

    def worked(site, material, amount):
        entries.append((site.clock.day, site.name, amount * (3.5 if material.cargo == "l3" else 1)))
        return charge(site, material, amount)

    monkeypatch.setattr(CarrierAgent, "tender", hauled)
    monkeypatch.setattr(FacilityAgent, "charge", worked)
    return entries


def working_share(what, day, events, design):
    if isinstance(what, str):
        fortified = any(site.name == what and site.fortified for site in design.facilities)
        hits = [event for event in events if event.target == what and (event.breach or not fortified)]
    else:
        hits = [event for event in events if event.target in (what.carrier, f"{what.origin} -> {what.destination}")]
    return min([1 - event.severity for event in hits if event.start_day <= day <= event.last_day], default=1)


@pytest.mark.parametrize("policy", ["replan", "fixed", "cheapest", "lookahead", "reckless"])
@pytest.mark.parametrize("seed", [*range(20), 43, 55])
def test_mass_is_conserved_and_no_capacity_is_exceeded(seed, policy, journal):
    _, case, design, events, steps = random_world(seed)
    ledger = run(case, design, events, steps, Reckless(seed) if policy == "reckless" else policy)
    horizon, every = case.settings.horizon_days, case.settings.dispatch_days
    whole = "whole-packs" in steps

    done = ledger.processed
    recycled = (0.95 * done["l1"] + 0.8 * done["l2"] + done["l3"] + done["waste"] / 3.5) / 96
    assert recycled + ledger.unrecycled + ledger.stranded == pytest.approx(ledger.appeared)
    for day in ledger.days[:-1]:
        assert day.backlog == pytest.approx(day.appeared - day.collected - day.unrecycled, abs=SLACK)
        assert min(day) >= -SLACK

    starts = [*range(every - 1, horizon - 1, every), *range(horizon - 1, 2000, every)]
    backup = {site.name: site.backup for site in design.facilities}

    def grant(what, period, working):
        capacity = case.facility(what).capacity if what in backup else case.lanes[case.lane_index[what]].capacity
        share = (starts[period] - (starts[period - 1] if period else -1)) / horizon
        return share * ((capacity * working if working else 0) + backup.get(what, 0))

    @cache
    def earned(what, period):
        """By the end of a period, with whether it has ever lost anything."""
        up = [working_share(what, day, events, design) for day in range(starts[period], starts[period + 1])]
        before, harmed = earned(what, period - 1) if period else (0, False)
        return before + grant(what, period, sum(up) / len(up)), harmed or min(up) < 1

    in_period, so_far = defaultdict(float), defaultdict(float)
    for day, what, amount in journal:
        period = bisect_right(starts, day) - 1
        in_period[what, period] += amount
        so_far[what] += amount
        assert amount > 0
        assert working_share(what, day, events, design) or backup.get(what)
        # Work is booked a period ahead, so an outage can leave that much owed. Whole packs carry a fraction over.
        limit, harmed = earned(what, period)
        assert so_far[what] <= limit + (max(grant(what, p, 1) for p in (0, period)) if harmed else 0) + whole + SLACK
        if day < min(event.start_day for event in events):
            assert in_period[what, period] <= grant(what, period, 1) + whole + SLACK
        if whole and what not in backup and not what.origin.startswith("R"):
            assert amount % 1 == 0


@pytest.mark.parametrize("seed", range(12))
def test_adding_up_repeated_periods_gives_the_whole_run(seed):
    rng, case, design, _, _ = random_world(seed)
    case = case.with_settings(horizon_days=rng.randint(90, 120), dispatch_days=rng.choice([2, 7]))
    disruptions = tuple(s.disruption for s in strikes(case, design, Drill([random_event(rng, case, 20)]), "test"))
    policy = ["replan", "cheapest", "fixed", "replan", "lookahead"][seed % 5]
    runs, trial = simulator(case, design, ["timeline"], policy), Trial(0, (), disruptions)
    whole, quick = runs.run(trial, daily=True).ledger, QuickRun(runs.start(trial))
    days = np.array([(day.backlog, day.unrecycled) for day in whole.days])
    assert np.array(list(quick.days())) == pytest.approx(days, abs=SLACK)
    assert quick.model.ledger.costs == pytest.approx(whole.costs, rel=1e-8, abs=1e-4)


def test_a_calm_year_is_added_up_from_its_first_weeks(journal):
    quick = QuickRun(simulator(line(), steps=["timeline"]).start(Trial()))
    assert (len(list(quick.days())), quick.model.collected) == (364, pytest.approx(3640))
    assert {day for day, _, _ in journal} == {6, 363}


@pytest.mark.parametrize("seed", range(8))
def test_no_policy_sees_the_future(seed):
    rng, case, design, events, steps = random_world(seed)
    later = random_event(rng, case, 10)
    for policy in ("replan", "fixed", "cheapest", "lookahead")[seed % 2 :: 2]:
        one, other = (run(case, design, staged, steps, policy, True) for staged in (events, [*events, later]))
        assert one.days[: later.start_day] == other.days[: later.start_day]
    seen = [], []
    for views, staged in zip(seen, (events, [*events, later]), strict=True):
        run(case, design, staged, steps, Reckless(seed, views), True)
    one, other = (
        [
            replace(view, routes=(), under_way=[load[1:] for load in view.under_way])
            for view in views
            if view.day < later.start_day
        ]
        for views in seen
    )
    assert one == other


def test_a_policy_sees_an_outage_only_once_it_is_reported():
    case, seen = line(dispatch_days=1, detection_days=4), []
    run(case, everything_open(case), [outage("C1", 100, 14)], ["timeline"], Reckless(0, seen))
    assert [view.room["C1"] for view in seen[99:106]] == [20, 20, 20, 20, 20, 0, 0]


def test_a_run_in_which_a_load_vanishes_is_stopped(monkeypatch):
    receive = FacilityAgent.receive
    monkeypatch.setattr(FacilityAgent, "receive", lambda site, cargo, amount: receive(site, cargo, amount * 0.999))
    with pytest.raises(LedgerError, match="not conserved for batteries"):
        simulator(line()).run(Trial())


def test_a_run_with_a_negative_quantity_is_stopped(monkeypatch):
    monkeypatch.setattr(Grader, "grade", lambda _, packs: {"l1": 97 * packs, "l2": 0, "l3": -packs})
    with pytest.raises(LedgerError, match="negative"):
        simulator(line(), steps=["whole-packs"]).run(Trial())


def test_a_run_does_not_depend_on_the_runs_before_it():
    case = generate_case(6, 3, 2, 2, seed=1, dear_prevention=True)
    tied = replace(case, lanes=tuple(replace(lane, unit_cost=1.0) for lane in case.lanes))
    rng = np.random.default_rng(0)
    trials = [Trial(r, tuple(s.name for s in tied.facilities if rng.random() < 0.3)) for r in range(40)]
    one, other = simulator(tied), simulator(tied)
    forwards = [one.run(trial).ledger.carried for trial in trials]
    assert forwards == [other.run(trial).ledger.carried for trial in trials[::-1]][::-1]
