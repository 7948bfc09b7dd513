"""Chains that a case states: ledgers beside the routing LP and by hand, and when a site sells."""

import random
from dataclasses import replace

import numpy as np
import pytest
from known import more
from simulated import calm_run, everything_open, outage, rehearse, simulator, spoke_and_hub, timeline
from small_chains import small_chain, wide_chain

from evbnet.network import capacity, read_case
from evbnet.network.periods import periods
from evbnet.optimizer.evaluation.operation import Operation
from evbnet.simulator import Cheapest, Drill, FacilityAgent, NetworkModel, Route
from evbnet.simulator.ledger import LedgerError
from evbnet.simulator.policies.catalogue import POLICIES
from evbnet.simulator.repeats import QuickRun
from evbnet.simulator.world.trials import Disruption, Trial

# By hand, for `spoke_and_hub`: 700 t of packs give 280 t of black mass and 420 t of residue.
SHREDDING = 700 * (-20 + 10 + 30) + 420 * 50
REFINING_A_TONNE = 5 + 100 - 0.5 * 2000


def cost_with(refined):
    return SHREDDING + refined * REFINING_A_TONNE - (280 - refined) * 300


def with_backup(case):
    return everything_open(case, **{site.name: site.backup_max / 2 for site in case.facilities})


def chain_named(name):
    return read_case(name) if isinstance(name, str) else wide_chain(name)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("steps", [[], ["timeline"]])
def test_what_the_hub_has_no_room_for_is_sold_at_the_spoke(policy, steps):
    run = calm_run(spoke_and_hub(hub=200, max_wait_days=6), steps=steps, policy=policy)
    assert {item: cost for item, cost in run.ledger.costs.items() if cost} == pytest.approx(
        {
            "transport": 700 * 10 + 200 * 5,
            "processing": 700 * 30 + 200 * 100,
            "compensation": 700 * -20,
            "revenue": -80 * 300 - 100 * 2000,
            "disposal_fees": 420 * 50,
        }
    )


@pytest.mark.parametrize("name", ["tiny-chain", *range(16), *map(more, range(16, 60))])
def test_each_ledger_equals_the_lp_of_its_state(name):
    """Costs are drawn from a range, so the optimum is unique."""
    case = chain_named(name)
    for period in periods(case, with_backup(case)):
        runs, model = simulator(period.case, period.design, failures=True), Operation(period)
        states = runs.setup.uncertainty.at(runs.setup.chance.starts(range(30)))
        for trial in {(trial.down, trial.risks): trial for trial in runs.setup.trials(range(30))}.values():
            expected = model.routing_costs(model.route(states, trial.replication))
            booked = runs.run(trial).ledger.costs
            assert booked == pytest.approx(dict.fromkeys(booked, 0) | expected, rel=1e-7, abs=1e-5)


@pytest.mark.parametrize("seed", [*range(8), *map(more, range(8, 30))])
def test_a_calm_timeline_without_waiting_costs_what_the_lp_does_and_no_policy_beats_it(seed):
    case = small_chain(seed).with_settings(horizon_days=28, max_wait_days=6)
    best = calm_run(case, steps=()).total_cost
    assert calm_run(case, steps=(), policy="cheapest").total_cost >= best - 1e-6
    for policy in ("replan", "fixed", "lookahead"):
        assert calm_run(case, policy=policy).total_cost == pytest.approx(best, abs=1e-4)


class Reckless:
    def plan(self, view):
        rng = random.Random(view.day)
        return {route: rng.choice([0, 0.1, 1e3]) for route in view.routes}


def troubled_chain(seed):
    """With transit times and late news, and outages of two sites and a lane."""
    rng, case = random.Random(seed), small_chain(seed)
    lanes = tuple(replace(lane, transit_days=rng.choice([0, 0, 1, 3, 9])) for lane in case.lanes)
    case = replace(case, lanes=lanes).with_settings(
        horizon_days=100,
        dispatch_days=rng.choice([2, 7]),
        max_wait_days=rng.choice([0, 10, 28]),
        detection_days=rng.choice([0, 3]),
    )
    targets = [{"sites": (site.name,)} for site in rng.sample(case.facilities, 2)]
    targets.append({"lanes": (rng.choice(lanes).key,)})
    outages = (Disruption(rng.randint(20, 60), rng.randint(1, 40), rng.choice([0, 0, 0.5]), **t) for t in targets)
    return case, Trial(disruptions=tuple(outages))


@pytest.mark.parametrize("seed", [*range(12), *map(more, range(12, 60))])
def test_every_tonne_is_accounted_for_and_nothing_with_a_price_is_stranded(seed):
    case, trial = troubled_chain(seed)
    policy = [*POLICIES, Reckless()][seed % 6]
    ledger = simulator(case, with_backup(case), ["timeline"], policy).run(trial).ledger
    rows, unprocessed = case.process_rows, 0.0
    for product in (p for p in case.products if any(p.name in (row.input, row.output) for row in rows)):
        supplied = sum(row.batteries for row in case.returns if row.product == product.name)
        assert ledger.from_zones[product.name] <= supplied + 1e-9
        made = sum(ledger.processed[row.name] * row.output_yield for row in rows if row.output == product.name)
        used = sum(ledger.processed[name] for name in {row.name for row in rows if row.input == product.name})
        left = ledger.from_zones[product.name] + made - used
        assert left >= -1e-7
        assert ledger.sold[product.name] == pytest.approx(0 if product.price is None else left, abs=1e-7)
        unprocessed += left * (product.price is None)
    assert ledger.stranded == pytest.approx(unprocessed, abs=1e-6)
    assert ledger.collected + ledger.unrecycled == pytest.approx(case.supply)


@pytest.mark.parametrize("seed", [*range(9), *map(more, range(9, 45))])
def test_adding_up_repeated_periods_gives_the_whole_run(seed):
    case, trial = troubled_chain(seed)
    runs = simulator(case.with_settings(horizon_days=200), None, ["timeline"], POLICIES[seed % 3])
    whole, quick = runs.run(trial, daily=True).ledger, QuickRun(runs.start(trial))
    days = np.array([(day.backlog, day.unrecycled) for day in whole.days])
    assert np.array(list(quick.days())) == pytest.approx(days, abs=1e-6)
    assert quick.model.ledger.costs == pytest.approx(whole.costs, rel=1e-8, abs=1e-4)


def test_a_quick_run_repeats_an_entry_that_it_was_never_told_of(monkeypatch):
    work, charged = FacilityAgent.charge, []

    def with_levy(site, material, amount):
        charged.append(amount)
        site.ledger.levy += amount
        return work(site, material, amount)

    monkeypatch.setattr(FacilityAgent, "charge", with_levy)
    model = simulator(spoke_and_hub(hub=200), steps=["timeline"]).start(Trial())
    model.ledger.levy = 0.0
    quick = QuickRun(model)
    list(quick.days())
    assert sum(charged) < 500
    assert (quick.model.ledger.levy, quick.model.ledger.disposal_fees) == pytest.approx((700 + 200, 420 * 50))


@pytest.mark.parametrize("policy", ["replan", "fixed", "cheapest", "lookahead"])
@pytest.mark.parametrize("transit", [1, 6, 7, 16])
def test_black_mass_that_comes_late_still_goes_to_the_hub(policy, transit):
    ledger = calm_run(spoke_and_hub(transit=transit), policy=policy).ledger
    assert sum(ledger.costs.values()) == pytest.approx(cost_with(refined=280))


@pytest.mark.parametrize("target", ["Spoke", "Hub"])
@pytest.mark.parametrize("start", [19, 20, 22])
def test_a_short_outage_sends_nothing_to_the_local_buyer(target, start):
    result = rehearse(spoke_and_hub(transit=2), outage(target, start, 3), dispatch_days=7)
    assert result.extra_cost == 0


def test_stock_is_sold_once_it_has_waited_as_long_as_supply_may():
    """The hub is out on days 10 to 39. Each day's 4 t are offered to the next six plans, so those of day 34 get in."""
    result = rehearse(spoke_and_hub(hub=10_000, max_wait_days=5), outage("Hub", 10, 30))
    assert timeline(result)["stock"].max() == pytest.approx(6 * 4)
    assert result.extra_cost == pytest.approx(cost_with(refined=280 - 24 * 4) - cost_with(refined=280))


@pytest.mark.parametrize("policy", ["replan", "fixed", "cheapest"])
@pytest.mark.parametrize(("hub", "rail"), [(140, 5000), (5000, 140)])
def test_a_spoke_goes_on_selling_what_there_is_no_room_for_after_an_outage(policy, hub, rail):
    """Of each day's 4 t there is room for 2 t. So ten days without the hub sell 20 t that it would have refined."""
    case = spoke_and_hub(hub=hub, max_wait_days=5)
    case = replace(case, lanes=(case.lanes[0], replace(case.lanes[1], capacity=rail)))
    result = rehearse(case, outage("Hub", 10, 10), policy=policy)
    assert timeline(result)["stock"].loc[30:].max() == pytest.approx(0, abs=1e-9)
    assert result.extra_cost == pytest.approx(cost_with(refined=120) - cost_with(refined=140))


def test_a_load_at_a_failed_hub_is_diverted_only_if_that_beats_its_price():
    def diverted(second_trip):
        case = spoke_and_hub(detection_days=2)
        lane = replace(case.lanes[-1], destination="Hub 2", unit_cost=second_trip)
        second = replace(case.facility("Hub"), name="Hub 2")
        case = replace(case, facilities=(*case.facilities, second), lanes=(*case.lanes, lane))
        events = rehearse(case, outage("Hub", 10, 20)).tables()["events"]
        return events.loc[events["event"] == "loads are diverted", "amount"].sum()

    # Refining earns 900 and selling 300, and the trip back costs 5.
    assert (diverted(594), diverted(596)) == (pytest.approx(8), 0)


def test_a_users_policy_sees_processes_prices_and_zones_by_product():
    seen = []

    class Watching:
        def plan(self, view, seen=seen):
            seen.append(view)
            return Cheapest().plan(view)

    calm_run(spoke_and_hub(), steps=(), policy=Watching())
    view = seen[0]
    assert [(r.cargo, r.material, r.source, r.from_zone) for r in view.routes] == [
        ("pack", "shred", ("Town", "pack"), True),
        ("black mass", "refine", ("Spoke", "black mass"), False),
    ]
    assert (view.backlog, view.penalty) == ({("Town", "pack"): 700}, 400)
    assert view.yields["shred"] == {"black mass": 0.4, "residue": 0.6}
    assert view.prices == {"black mass": 300, "residue": -50, "metal": 2000}


def test_a_route_that_is_made_without_a_process_is_on_the_papers_chain():
    routes = [Route("A", "B", "C", cargo, ("A", "B", "C"), 1, 1, 0, "LFP") for cargo in ("batteries", "l1")]
    assert [route.source for route in routes] == [("A", "LFP"), ("A", ("l1", "LFP"))]
    assert [route.material for route in routes] == [("batteries", "LFP"), ("l1", "LFP")]


def test_the_mesa_model_runs_a_chain_with_a_users_agents(caplog):
    class DearHub(FacilityAgent):
        def charge(self, material, amount):
            return super().charge(material, amount) + amount * (material.cargo == "black mass")

    case = spoke_and_hub()
    model = NetworkModel(case, everything_open(case), Drill([], realism=["whole-packs"]), facility_class=DearHub)
    while model.running:
        model.step()
    last = model.datacollector.get_model_vars_dataframe().iloc[-1]
    assert last[["collected", "stock", "total_cost"]].tolist() == pytest.approx([700, 0, cost_with(280) + 280])
    assert set(model.datacollector.get_agent_vars_dataframe()["kind"]) >= {"spoke", "hub"}
    assert "The step whole-packs is skipped" in caplog.text


def test_a_sale_that_is_not_booked_stops_the_run(monkeypatch):
    monkeypatch.setattr(FacilityAgent, "_sell", lambda site, product, _: site.finished.update({product: 0.0}))
    with pytest.raises(LedgerError, match="not conserved for"):
        calm_run(spoke_and_hub(), steps=())


@pytest.mark.parametrize("policy", ["replan", "fixed", "lookahead"])
def test_backup_gives_what_the_rule_for_capacity_says(monkeypatch, policy):
    monkeypatch.setattr(capacity, "site_losses", lambda down, breached: capacity.Losses(down, breached, 0.5))
    case = spoke_and_hub(hub=100, max_wait_days=6)
    assert calm_run(case, everything_open(case, Hub=80), policy=policy).ledger.load["Hub"] == pytest.approx(140)
