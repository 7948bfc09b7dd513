"""Chains that a case states, against brute force and the optima of a separate extensive form."""

import math
from dataclasses import replace

import highspy
import numpy as np
import pytest
from brute_force import brute_force
from known import more
from small_cases import with_lanes
from small_chains import hand_chain, line_of_yields, small_chain, wide_chain
from solved import assert_brackets
from worked_cases import with_site

from evbnet.network import Case, InputError, ProcessRow, Product, Settings, Status, Supply, read_case
from evbnet.network.premium import NO_PREMIUM
from evbnet.optimizer import InfeasibleError, export_model, optimize
from evbnet.optimizer.bounds.benders import BendersMaster
from evbnet.optimizer.bounds.partition import partition
from evbnet.optimizer.bounds.site_lagrangian import SiteLagrangian
from evbnet.optimizer.bounds.throughput import throughput_cut
from evbnet.optimizer.evaluation.routing import Replanner, most_that_stock_can_cost
from evbnet.optimizer.halt import Halt
from evbnet.optimizer.model.problem import compile_problem
from evbnet.optimizer.model.units import lot_size
from evbnet.optimizer.settings import SearchSettings

TINY_CHAIN = read_case("tiny-chain")


@pytest.fixture(scope="module")
def solution():
    return optimize(TINY_CHAIN, gap=1e-6)


def test_tiny_chain_reaches_its_known_optimum(solution):
    assert solution.status == "gap_reached"
    assert (solution.total_cost, solution.recycled_share) == pytest.approx((-10_367_278.69, 0.9892987035), rel=1e-9)
    assert (solution.to_dict()["unit"], solution.to_dict()["cost_per_battery"]) == ("tonnes", None)


@pytest.mark.parametrize(
    ("closed", "optimum"),
    [("Depot", -10_256_376.69), more("Reuse", -9_512_419.638), more("Spoke-A", -6_728_778.567), ("Hub", 126_096)],
)
def test_tiny_chain_without_a_site_reaches_its_known_optimum(closed, optimum):
    sites = (replace(site, status=Status.CLOSED) if site.name == closed else site for site in TINY_CHAIN.facilities)
    assert optimize(replace(TINY_CHAIN, facilities=tuple(sites)), gap=1e-7).total_cost == pytest.approx(optimum)


def test_the_tables_of_flows_and_processing_account_for_every_tonne_and_all_sales(solution):
    tables, costs = solution.tables(), solution.evaluation.costs
    flows, processing = tables["flows"], tables["processing"]
    assert flows[flows.origin == "zone"].expected_tonnes.sum() == pytest.approx(TINY_CHAIN.supply)
    by_fate = flows.groupby("fate")[["expected_tonnes", "expected_revenue"]].sum()
    assert by_fate.expected_tonnes["unrecycled"] == pytest.approx(solution.unrecycled)
    assert -by_fate.expected_revenue[["sold", "disposed of"]].to_numpy() == pytest.approx(
        [costs["revenue"], costs["disposal_fees"]]
    )
    # All of tiny-chain's yields sum to 1, so what leaves a kind weighs what entered it.
    entering, leaving = (flows.groupby(end).expected_tonnes.sum() for end in ("destination", "origin"))
    assert entering.to_dict() == pytest.approx(leaving.drop("zone").to_dict())
    loads = tables["facilities"].set_index("facility").expected_load
    assert processing.groupby("facility").expected_tonnes.sum().to_dict() == pytest.approx(loads.to_dict())


def test_the_exported_model_has_the_same_optimum(tmp_path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 1e-9)
    solver.readModel(str(export_model(TINY_CHAIN, tmp_path / "model.mps")))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(-10_367_278.69)


def in_tonnes(case):
    """A case of the paper's chain, restated. Each later site is a kind of its own, since its fees differ by grade."""
    s, cell = case.settings, case.settings.cell_weight_kg / 1000
    pack, shares = s.cells_per_battery * cell, {"l1": s.share_l1, "l2": s.share_l2, "l3": s.share_l3}
    rows = [ProcessRow("dismantle", "collection", "pack", 0, grade, share) for grade, share in shares.items()]
    sites, kinds = [], {site.name: site.kind for site in case.facilities}
    for site in case.facilities:
        unit = {"collection": pack, "remanufacturing": cell, "disposal": 0.001}[site.kind]
        fees = {
            "collection": [],
            "remanufacturing": [
                ("l1", site.cost_per_l1_cell / cell, "waste", s.waste_l1),
                ("l2", site.cost_per_l2_cell / cell, "waste", s.waste_l2),
            ],
            "disposal": [("l3", site.cost_per_l3_cell / cell), ("waste", site.cost_per_kg * 1000)],
        }[site.kind]
        rows += [ProcessRow(f"{site.name} {fee[0]}", site.name, *fee) for fee in fees]
        sites.append(
            replace(
                site,
                kind=site.name if fees else "collection",
                capacity=site.capacity * unit,
                backup_max=site.backup_max * unit,
                backup_unit_cost=site.backup_unit_cost / unit,
                cost_per_tonne=site.cost_per_battery / pack,
                **dict.fromkeys(("cost_per_battery", "cost_per_l1_cell", "cost_per_l2_cell"), 0.0),
                **dict.fromkeys(("cost_per_l3_cell", "cost_per_kg"), 0.0),
            )
        )
    units = ({None: pack, "collection": cell, "remanufacturing": 0.001}[kinds.get(lane.origin)] for lane in case.lanes)
    lanes = (
        replace(lane, capacity=lane.capacity * unit, unit_cost=lane.unit_cost / unit)
        for lane, unit in zip(case.lanes, units, strict=True)
    )
    compensation = sum(share * getattr(s, f"compensation_{grade}") for grade, share in shares.items())
    products = Product("pack", penalty=s.penalty / pack, compensation=compensation / pack)
    return Case(
        case.zones,
        tuple(sites),
        tuple(lanes),
        Settings(budget=s.budget),
        returns=tuple(Supply(zone.name, zone.batteries * pack, product="pack") for zone in case.zones),
        products=(products, *map(Product, [*shares, "waste"])),
        process_rows=tuple(rows),
    )


def test_tiny_as_a_chain_in_tonnes_keeps_its_optimum():
    found = optimize(in_tonnes(read_case("tiny")), gap=1e-7)
    assert (found.total_cost, found.lower_bound) == pytest.approx((7_129_517.59,) * 2, rel=2e-7)


@pytest.mark.parametrize("seed", [*range(6), *map(more, range(6, 24))])
def test_every_method_agrees_with_brute_force_on_random_chains_with_bypasses(seed):
    case = wide_chain(seed) if seed % 2 else small_chain(seed)
    if (optimum := brute_force(case)) == math.inf:
        with pytest.raises(InfeasibleError, match="No design"):
            optimize(case, gap=0, workers=1)
        return
    for method in ("srdbh-refined", "extensive"):
        found = optimize(case, method=method, gap=0, workers=1)
        assert_brackets(found, optimum)
        assert (found.objective, found.lower_bound) == pytest.approx((optimum, optimum), rel=1e-6)
    if seed % 3 == 0:
        assert_brackets(optimize(case, method="srdbh", gap=0.05, workers=1), optimum)


@pytest.mark.parametrize("seed", [30, 31, *map(more, range(32, 40))])
def test_the_lagrangian_and_benders_bounds_hold_on_a_chain(seed):
    """With free contracts and every state apart, the Benders cuts are exact."""
    case = with_lanes(wide_chain(seed), contract_cost=0.0).with_settings(min_recycled=None)
    problem, optimum = compile_problem(case), brute_force(case)
    choices = problem.choices_of(optimize(case, method="extensive", gap=0, workers=1).design)
    assert SiteLagrangian(problem).bound(Halt()).bound <= optimum + 1e-7 * abs(optimum)
    master = BendersMaster(problem, np.array([c.vector()[problem.part.of_sites] for c in choices]), 1e-6, Halt())
    lower, upper = (limit.copy() for limit in master.first.limits)
    lower[: master.first.binaries] = upper[: master.first.binaries] = np.ravel([c.plan() for c in choices])
    bound = master.bound(lower, upper, math.inf, Halt(), 30).bound
    assert optimum - 5e-3 * abs(optimum) <= bound <= optimum + 1e-7 * abs(optimum)


def test_no_throughput_cut_asks_for_more_to_be_left_than_the_fullest_routing_leaves():
    rng, binding = np.random.default_rng(0), 0
    for seed in range(40):
        year = compile_problem(wide_chain(seed)).years[-1]
        year = replace(year, flow_cost=0 * year.flow_cost, penalty=1 + 0 * year.penalty)
        states, routing = year.uncertainty.states(), year.routing_lp(year.lane_capacity > 0, 1.0)
        opened = rng.uniform(0.1, 1, year.sites)
        design = np.array([opened, opened * rng.random(year.sites), opened * year.capacity / 10])
        capacity = np.einsum("dsj,dj->sj", year.capacity_terms(states), design)
        unlimited = np.full(np.count_nonzero(year.lane_capacity > 0), np.inf)
        supply = year.supply * states.surge[:, year.supply_zone]
        left = states.weight @ [routing.solve(*room, unlimited) for room in zip(capacity, supply, strict=True)]
        slopes, level = throughput_cut(year, partition(year, 1, SearchSettings())[0], design.ravel())
        assert level - slopes @ design.ravel() <= left + 1e-7 * year.supply.sum()
        binding += level - slopes @ design.ravel() > 0.5 * left > 0
    assert binding >= 10


@pytest.mark.parametrize("method", ["srdbh-refined", "extensive"])
def test_a_process_that_leaves_only_a_trace_spoils_no_bound(method):
    """A costs 30, takes 8 of the 10 tonnes, and works three times in four. A tonne that is left costs 100."""
    case = line_of_yields((1, 1, 1), last_cost=0, penalty=100)
    traces = (ProcessRow(f"burn {i}", kind, f"p{i}", 5, f"p{i + 1}", 1e-6) for i, kind in enumerate("abc"))
    case = replace(case, process_rows=(*case.process_rows, *traces))
    case = with_site(with_site(case, "A", open_cost=30, capacity=8, failure_probability=0.25), "D", open_cost=7)
    found = optimize(case, method=method, gap=0, workers=1)
    assert (found.total_cost, found.lower_bound) == pytest.approx((37 + 100 * (10 - 0.75 * 8),) * 2)


def test_a_stage_whose_least_load_is_a_trace_gives_no_cut():
    """B may burn all but 1e-18 of what it takes. A cut on C would divide by that."""
    case = line_of_yields((1, 1), last_cost=0, penalty=100)
    case = replace(case, process_rows=(*case.process_rows, ProcessRow("burn", "b", "p1", 5, "p2", 1e-18)))
    assert [sites.tolist() for sites, _ in compile_problem(case).years[0].bottlenecks] == [[0], [1]]


def test_a_light_load_does_not_swell_the_supply_in_lots():
    assert lot_size(line_of_yields((1e-4, 1e-3), 1, 100)) == lot_size(line_of_yields((1, 1), 1, 100))


def test_a_kind_that_only_a_trace_can_reach_is_refused():
    with pytest.raises(InputError, match="brings at most 1e-12 tonnes to a c site"):
        optimize(line_of_yields((1e-6, 1e-6), last_cost=1, penalty=100))


def test_stock_is_sent_on_even_where_later_yields_multiply_its_cost():
    """A tonne at A becomes 100 at D, which charges 100 for each, so that no new supply is worth collecting."""
    routing = Replanner(line_of_yields((1, 10, 10), last_cost=100, penalty=1)).replan([math.inf] * 4, stock=[1, 0, 0])
    assert routing.flow == pytest.approx([0, 1, 10, 100])


def test_a_trace_leaves_the_reward_for_stock_within_the_solvers_range():
    network = line_of_yields((1e-6, 1e-6, 1e-6), last_cost=1, penalty=100)
    assert most_that_stock_can_cost(network, [100], NO_PREMIUM) == 1e8


def test_a_target_is_met_where_a_product_with_no_penalty_has_to_displace_one_with_a_large_penalty():
    """C can treat 100 tonnes of x. They come from 100 tonnes of p or from 200 of q, and the target needs nearly 200."""
    products = [Product("p", penalty=1e5), Product("q", penalty=0), Product("x")]
    rows = [ProcessRow("a", "a", "p", 1, "x", 1), ProcessRow("b", "a", "q", 1, "x", 0.5), ProcessRow("c", "c", "x", 1)]
    case = hand_chain(products, rows, {"A": 1000, "C": 100}, ["ZA", "AC"], {"p": 100, "q": 300})
    case = case.with_settings(min_recycled=0.49)
    assert optimize(case, gap=0, workers=1).objective == pytest.approx(brute_force(case), rel=1e-6)
