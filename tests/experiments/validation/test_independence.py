"""The simulator and the optimizer share their facts, so these tests bring their own, and show what each slip trips."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from known import FIXTURES, known_design
from scipy.optimize import linprog
from simulated import everything_open, forked_line, line

from evbnet.experiments import validate
from evbnet.network import paper_chain, read_case, read_design
from evbnet.optimizer.evaluation import routing
from evbnet.simulator.agents.allowance import Allowance
from evbnet.simulator.agents.carrier import CarrierAgent
from evbnet.simulator.engine import Simulator
from evbnet.simulator.staging import set_up
from evbnet.simulator.world.outages import StateSampler
from evbnet.simulator.world.rules import Rules
from evbnet.simulator.world.trials import Trial

# The line's 3,640 packs of 96 cells give 104,832 L1, 174,720 L2 and 69,888 L3 cells of 3.5 kg.
# Remanufacturing wastes 5 % of the L1 and 20 % of the L2: 140,649.6 kg.
LEDGER_BY_HAND = {
    "transport": 364_000 + 559_104 + 69_888 + 70_324.8,
    "processing": 2_912_000 + 2_096_640 + 10_483_200 + 6_988.8 + 2_812.992,
    "compensation": 928_200 + 400_400 + 7_280,
    "C1": 3_640,
    "R1": 279_552,
    "W1": 244_608 + 140_649.6,
}


def line_ledger():
    case = line()
    ledger = Simulator(set_up(case, everything_open(case), Rules())).run(Trial()).ledger
    return {item: amount for item, amount in (ledger.costs | ledger.load).items() if amount}


def own_model(case, design, failed=(), lost=None, blocked=None, surge=None, year=None):
    """The cost of routing one state, from the case's raw fields and nothing else of evbnet's."""
    chosen, sites = {site.name: site for site in design.facilities}, {site.name: site for site in case.facilities}
    lanes = [lane for lane in case.lanes if lane.key in design.lanes]
    supply = {(row.zone, row.chemistry): row.batteries for row in case.returns if row.year == year}
    supply = supply or {(zone.name, None): zone.batteries for zone in case.zones}
    columns = []  # each is a cost, and its entries by row
    for name in {chemistry for _, chemistry in supply}:
        own = next((chemistry for chemistry in case.chemistries if chemistry.name == name), None)

        def of(field, own=own):
            return getattr(case.settings, field) if getattr(own, field, None) is None else getattr(own, field)

        columns += [(of("penalty"), {(zone.name, name, "packs"): 1}) for zone in case.zones]
        for lane, cargo in product(lanes, ("packs", "l1", "l2", "l3", "waste")):
            to, start = sites[lane.destination], sites[lane.origin].kind if lane.origin in sites else "zone"
            cells = {grade: of("cells_per_battery") * of(f"share_{grade}") for grade in ("l1", "l2", "l3")}
            paid = sum(of(f"share_{grade}") * of(f"compensation_{grade}") for grade in cells)
            kg = of("cell_weight_kg")
            work = {
                "zone collection packs": (to.cost_per_battery + paid, 1, cells),
                "collection remanufacturing l1": (
                    to.cost_per_l1_cell - of("revenue_l1"),
                    1,
                    {"waste": kg * of("waste_l1")},
                ),
                "collection remanufacturing l2": (
                    to.cost_per_l2_cell - of("revenue_l2"),
                    1,
                    {"waste": kg * of("waste_l2")},
                ),
                "collection disposal l3": (to.cost_per_l3_cell, kg, {}),
                "remanufacturing disposal waste": (to.cost_per_kg, 1, {}),
            }.get(f"{start} {to.kind} {cargo}")
            if work and (not to.accepts or name in to.accepts):
                fee, load, made = work
                carbon = case.settings.carbon_price * (lane.co2_per_unit + load * to.co2_per_unit) / 1000
                entries = {(lane.origin, name, cargo): 1, to.name: load, lane: 1}
                columns.append(
                    (lane.unit_cost + fee + carbon, entries | {(to.name, name, c): -x for c, x in made.items()})
                )
    room = {lane: lane.capacity * (1 - (blocked(lane) if blocked else 0)) for lane in lanes}
    for name, site in chosen.items():
        loss = max((lost or {}).get(name, 0), name in failed and not site.fortified)
        room[name] = sites[name].capacity * (1 - loss) + site.backup
    balances = list({row: None for _, entries in columns for row in entries if row not in room})
    due = [supply.get(row[:2], 0) * (surge or {}).get(row[0], 1) * (row[2] == "packs") for row in balances]
    limited, balanced = ([[entries.get(row, 0) for _, entries in columns] for row in rows] for rows in (room, balances))
    return linprog([cost for cost, _ in columns], limited, list(room.values()), balanced, due).fun


def standing_cost(case, design, before=None):
    earlier = {site.name: site for site in before.facilities} if before else {}
    cost = sum(lane.contract_cost for lane in case.lanes if lane.key in design.lanes)
    for chosen in design.facilities:
        site, was = case.facility(chosen.name), earlier.get(chosen.name)
        cost += site.annual_cost + site.backup_unit_cost * chosen.backup + (0 if was else site.open_cost)
        cost += site.fortify_cost if chosen.fortified and not (was and was.fortified) else 0
    return cost


def worst_error(case, design, replications=60):
    """Of any replication's ledger against the model above, as a share."""
    rows = validate(case, design, replications=replications).tables()["replications"].drop_duplicates("failed")
    own = [standing_cost(case, design) + own_model(case, design, failed.split(";")) for failed in rows["failed"]]
    return np.abs(rows["total_cost"] / own - 1).max()


def stored(name):
    case = read_case(name)
    return case, read_design(FIXTURES / "designs" / f"{name}.json", case)


def failed_checks(result):
    return {check.check for check in result.checks if not check.passed}


def test_the_ledger_of_the_line_is_the_one_worked_by_hand():
    assert line_ledger() == pytest.approx(LEDGER_BY_HAND, rel=1e-9)


@pytest.mark.parametrize(("name", "budget"), [("tiny", 0), ("tiny", 300000), ("paper-47", 10000)])
def test_every_ledger_equals_an_independent_model(name, budget):
    assert worst_error(*known_design(name, budget)) < 1e-8


def test_each_ledger_under_risks_equals_an_independent_model_of_the_risks_that_it_names():
    case, design = stored("tiny-risks")
    result = validate(case, design, replications=400)
    rows = result.tables()["replications"].drop_duplicates(["failed", "risks"])
    assert result.consistent
    assert {name for names in rows["risks"] for name in names.split(";")} == {"", "flood", "strike", "boom", "slump"}
    for row in rows.itertuples():
        struck = row.risks.split(";")
        lost = {site.name: 0.8 for site in case.facilities if site.region == "West" and "flood" in struck}
        surge = {zone.name: 1.3 for zone in case.zones if "boom" in struck}
        surge |= {zone.name: 0.7 for zone in case.zones if zone.region == "East" and "slump" in struck}

        def blocked(lane, struck=struck):
            flooded = "flood" in struck and (lane.origin, lane.destination) == ("Z2", "C2")
            return flooded or ("strike" in struck and lane.carrier == "Road")

        own = standing_cost(case, design) + own_model(case, design, row.failed.split(";"), lost, blocked, surge)
        assert row.total_cost == pytest.approx(own, rel=1e-8)


def test_each_year_with_chemistries_revenue_and_carbon_equals_an_independent_model():
    case, design = stored("tiny-years")
    rows = validate(case, design, replications=60).tables()["replication_years"].drop_duplicates(["year", "failed"])
    assert rows["total_cost"].min() < 0 < len(rows) - len(case.years)
    for row in rows.itertuples():
        now, before = design.in_year(row.year), dict(design.years).get(row.year - 1)
        own = standing_cost(case, now, before) + own_model(case, now, row.failed.split(";"), year=row.year)
        assert row.total_cost == pytest.approx(own, rel=1e-8)


def mutate_loads(monkeypatch, factor):
    compiled = routing.compile_routing
    monkeypatch.setattr(routing, "compile_routing", lambda case: replace(m := compiled(case), load=factor * m.load))


@pytest.mark.parametrize(("binding", "checks"), [(True, {"ledgers", "routing"}), (False, {"ledgers"})])
def test_a_routing_lp_that_doubles_site_loads_fails_the_verdict(monkeypatch, binding, checks):
    mutate_loads(monkeypatch, 2)
    case, design = known_design("tiny", 0) if binding else (line(), everything_open(line()))
    result = validate(case, design, replications=50)
    assert (result.consistent, failed_checks(result)) == (False, checks)
    assert "where the model counts" in str(result)


def test_a_routing_lp_that_halves_capacities_is_beaten_by_a_policy_without_a_solver(monkeypatch):
    route = routing.Router.route
    monkeypatch.setattr(routing.Router, "route", lambda self, room, *rest: route(self, np.divide(room, 2), *rest))
    assert failed_checks(validate(*known_design("tiny", 0), replications=50)) == {"routing"}


def test_a_halved_compensation_that_both_sides_share_is_caught_by_the_hand_ledger_and_the_independent_model(
    monkeypatch,
):
    table = paper_chain.process_table

    def halved(settings):
        return {cargo: replace(p, compensation=p.compensation / 2) for cargo, p in table(settings).items()}

    monkeypatch.setattr(paper_chain, "process_table", halved)
    assert line_ledger()["compensation"] == pytest.approx(LEDGER_BY_HAND["compensation"] / 2)
    assert worst_error(*known_design("tiny", 0), replications=5) > 0.01


def test_a_carrier_that_overcharges_is_caught_and_then_no_mean_is_adjusted(monkeypatch):
    honest = CarrierAgent.invoice
    monkeypatch.setattr(
        CarrierAgent, "invoice", lambda c, *load: honest(c, *load) * (1.001 if c.name == "3PL-2" else 1)
    )
    result = validate(*known_design("tiny", 0), realism="whole-packs", replications=100)
    assert (result.consistent, failed_checks(result), result.adjusted) == (False, {"ledgers"}, False)
    assert result.total_cost.value == pytest.approx(result.tables()["replications"]["total_cost"].mean())
    assert "NOT consistent" in str(result)


def test_a_facility_that_ignores_its_outage_is_caught(monkeypatch):
    monkeypatch.setattr(Allowance, "change", lambda *_: None)
    result = validate(*known_design("tiny", 0))
    assert result.to_dict()["consistent"] is False
    assert failed_checks(result) >= {"ledgers", "mean_cost"}


def draw_as_if(monkeypatch, case, design, rules=None):
    """The simulator, and the model's price of each replication with it, meet another case's failures."""
    starts, other = StateSampler.starts, set_up(case, design, rules or Rules()).chance
    monkeypatch.setattr(StateSampler, "starts", lambda _, replications: starts(other, replications))


@pytest.mark.parametrize(
    ("site", "rate", "checks"), [("R2", 0.3, {"failure_rates", "mean_cost"}), ("C3", 0.4, {"failure_rates"})]
)
def test_a_wrong_failure_rate_is_caught_though_realism_would_adjust_it_away(monkeypatch, site, rate, checks):
    case, design = known_design("tiny", 0)
    sites = tuple(replace(s, failure_probability=rate) if s.name == site else s for s in case.facilities)
    draw_as_if(monkeypatch, replace(case, facilities=sites), design)
    assert failed_checks(validate(case, design, realism="whole-packs")) == checks


def test_a_risk_that_strikes_too_often_is_caught(monkeypatch):
    case, design = stored("tiny-risks")
    risks = tuple(replace(risk, probability=0.07) if risk.name == "strike" else risk for risk in case.risks)
    draw_as_if(monkeypatch, replace(case, risks=risks), design)
    assert "The risk strike struck in" in str(validate(case, design))


def test_failures_that_come_together_are_caught_by_the_mean_alone(monkeypatch):
    case = forked_line(sites={"C1": {"region": "east"}})
    design = everything_open(case)
    draw_as_if(monkeypatch, case.with_settings(hazard_correlation=1), design, Rules(hazards=True))
    assert failed_checks(validate(case, design)) == {"mean_cost"}
