"""What ledgers hold: by hand, beside the routing LP, and as in release c1cd15e."""

from dataclasses import replace

import numpy as np
import pytest
from known import FIXTURES, known_design
from simulated import FIXED, PENALTY, RECYCLING, calm_run, everything_open, forked_line, line, simulator

from evbnet.network import read_case, read_design
from evbnet.network.capacity import site_capacity
from evbnet.network.case import Chemistry, Supply
from evbnet.network.periods import periods
from evbnet.optimizer.evaluation.routing import Router

POLICIES = ["replan", "fixed", "cheapest", "lookahead"]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("steps", [[], ["timeline"]])
def test_chemistries_keep_their_own_sites_revenue_and_penalty(policy, steps):
    """NCM may go only to the dearer C2, and earns. LFP is not worth collecting. LMO is as in the settings."""
    case = forked_line(carbon_price=100, horizon_days=28, lanes={"Z1 C1": {"co2_per_unit": 20}})
    sites = (replace(s, accepts=("LFP", "LMO")) if s.name == "C1" else s for s in case.facilities)
    case = replace(
        case,
        facilities=tuple(replace(s, co2_per_unit=0.5) if s.name == "R1" else s for s in sites),
        chemistries=(Chemistry("NCM", revenue_l1=30), Chemistry("LFP", penalty=1000)),
        returns=tuple(Supply("Z1", n, chemistry=name) for name, n in (("NCM", 100), ("LFP", 200), ("LMO", 400))),
    )
    ledger = calm_run(case, steps=steps, policy=policy).ledger
    co2_tonnes, revenue = 500 * (20 + 76.8 * 0.5) / 1000, 100 * 28.8 * 30
    assert (ledger.load["C1"], ledger.load["C2"], ledger.unrecycled) == pytest.approx((400, 100, 200))
    assert (ledger.co2_tonnes, ledger.costs["revenue"]) == pytest.approx((co2_tonnes, -revenue))
    total = 500 * RECYCLING + 100 * 50 + 200 * 1000 + 100 * co2_tonnes - revenue
    assert sum(ledger.costs.values()) == pytest.approx(total)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_collection_premium_makes_the_plan_collect_at_a_loss_and_is_never_paid(policy):
    case = line(penalty=4000, horizon_days=28)
    design = replace(everything_open(case), collection_premium=PENALTY)
    assert calm_run(case, design, policy=policy).total_cost == pytest.approx(FIXED + 3640 * RECYCLING)
    short = line(penalty=4000, sites={"C1": {"capacity": 3000}})
    assert calm_run(short, design, (), policy).total_cost == pytest.approx(FIXED + 3000 * RECYCLING + 640 * 4000)


@pytest.mark.parametrize("name", ["tiny-risks", "tiny-years"])
def test_each_ledger_equals_the_lp_of_its_state(name):
    case = read_case(name)
    for period in periods(case, read_design(FIXTURES / "designs" / f"{name}.json", case)):
        runs = simulator(period.case, period.design, failures=True)
        setup, network, router = runs.setup, runs.setup.network, Router(runs.setup.network)
        capacity, backup = np.array([(site.capacity, setup.backup[site.name]) for site in network.facilities]).T
        states, trials = setup.uncertainty.at(setup.chance.starts(range(300))), setup.trials(range(300))
        rooms = site_capacity(capacity, setup.chance.fortified, backup, states.down, states.breached)
        different = {(trial.down, trial.risks): trial for trial in trials}.values()
        assert len(different) > 1
        for trial in different:
            row = trial.replication
            supply = [n * states.surge[row, network.zone_index[zone]] for (zone, _), n in network.zone_supply.items()]
            lanes = states.lane_capacity(np.array([lane.capacity for lane in network.lanes]), row)
            cost = router.route(rooms[row], supply, lanes).cost
            assert sum(runs.run(trial).ledger.costs.values()) == pytest.approx(cost, rel=1e-7)


@pytest.mark.parametrize(
    ("steps", "released"),
    [([], 26485224.9132), (["whole-packs", "random-grades", "random-supply", "hazards"], 26596041.8181)],
)
def test_the_same_design_and_seed_cost_what_they_did_in_the_release(steps, released):
    runs = simulator(*known_design("paper-47", 10000), steps, seed=3, failures=True)
    costs = [runs.run(trial).total_cost for trial in runs.setup.trials(range(20))]
    assert np.mean(costs) == pytest.approx(released, rel=1e-10)
