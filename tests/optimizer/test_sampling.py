"""Estimates, against the exact figures of cases that are small enough to list."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from small_cases import CORNERS, small_case
from small_chains import wide_chain
from worked_cases import SETTINGS, all_open

from evbnet.network import Case, Design, Facility, Kind, Lane, OpenFacility, Risk, Zone
from evbnet.network.periods import periods
from evbnet.optimizer import Solution, evaluate
from evbnet.optimizer.evaluation import contributions, expectation
from evbnet.optimizer.evaluation.operation import Operation
from evbnet.optimizer.evaluation.result import price
from evbnet.optimizer.evaluation.sampling.brackets import Cuts
from evbnet.optimizer.evaluation.sampling.likeliest import Likeliest
from evbnet.optimizer.evaluation.sampling.pool import bracketed
from evbnet.optimizer.halt import Halt

RISKS = (
    Risk(name="strike", probability=0.1, kind="carrier_outage", target="B", severity=0.7),
    Risk(name="flood", probability=0.01, kind="facility_outage", target="W", severity=0.9),
    Risk(name="boom", probability=0.2, group="market", kind="supply_surge", factor=1.3),
    Risk(name="slump", probability=0.3, group="market", kind="supply_surge", target="Z1", factor=0.5),
)


def ring(centres, chance, capacity=130, risks=()):
    """Each zone reaches two neighbouring centres, so that failures cost most in pairs. Two plants serve them all.

    No two routes through different centres cost the same, so a state's CO2 has one value.
    """
    hubs = [Facility(f"C{i}", Kind.COLLECTION, capacity, 0, failure_probability=chance) for i in range(centres)]
    plants = [Facility(name, Kind.REMANUFACTURING, 250 * centres, 0, failure_probability=chance / 2) for name in "RS"]
    lanes = [Lane(plant.name, "W", "A", math.inf, 0, 1) for plant in plants]
    for i, hub in enumerate(hubs):
        lanes += [
            Lane(f"Z{i}", hub.name, "A", 200, 0, 1 + i / 7),
            Lane(f"Z{(i + 1) % centres}", hub.name, "B", 90, 0, 9.37 + i),
        ]
        lanes += [Lane(hub.name, to, "A", math.inf, 0, 1 + (i + j) % 3, co2_per_unit=i) for j, to in enumerate("RSW")]
    zones = tuple(Zone(f"Z{i}", 70 + 7 * i) for i in range(centres))
    sites = (*hubs, *plants, Facility("W", Kind.DISPOSAL, 600 * centres, 0))
    return Case(zones, sites, tuple(lanes), replace(SETTINGS, risk_weight=0.3), risks=risks)


CASES = {
    "common failures": ring(8, 0.3),
    "rare pairs": ring(8, 0.04, capacity=math.inf),
    "risks": ring(4, 0.2, risks=RISKS),
}


def sample_only(monkeypatch, work=0.04):
    monkeypatch.setattr(expectation, "listable_states", lambda lanes: 1)
    monkeypatch.setattr(expectation, "_WORK", work)


def covered(truth, intervals):
    return [low - 1e-9 * abs(truth) <= truth <= high + 1e-9 * abs(truth) for low, high in intervals]


@pytest.mark.parametrize("name", CASES)
def test_intervals_cover_the_exact_figures_and_estimates_centre_on_them(name, monkeypatch):
    case, design = CASES[name], all_open(CASES[name])
    exact = evaluate(case, design)
    sample_only(monkeypatch)
    estimates = [evaluate(case, design, seed=seed) for seed in range(24)]
    assert exact.exact
    assert not any(estimate.exact for estimate in estimates)
    for figure in exact.intervals:
        truth, values = getattr(exact, figure), [getattr(estimate, figure) for estimate in estimates]
        # At 95 %, more than four misses in 24 come once in 170 tries.
        assert sum(covered(truth, [estimate.intervals[figure] for estimate in estimates])) >= 20, figure
        assert np.mean(values) == pytest.approx(truth, abs=4 * np.std(values) / math.sqrt(24), rel=1e-3), figure
    # Plain sampling of as many states would be several times as noisy.
    routed, states = exact._means[0], estimates[0].states
    plain = math.sqrt(routed.weight @ (routed.routed["total_cost"] - exact.total_cost) ** 2 / states)
    assert np.std([estimate.total_cost for estimate in estimates]) < plain / 4
    assert sum(estimates[0].costs.values()) == pytest.approx(estimates[0].total_cost)


def test_sampled_contributions_cover_the_exact_ones(monkeypatch):
    case, design = CASES["risks"], all_open(CASES["risks"])
    exact = evaluate(case, design).tables()["risks"].set_index("source")
    sample_only(monkeypatch)
    monkeypatch.setattr(contributions, "_WORK", 0.02)
    hits = []
    for seed in range(12):
        rows = evaluate(case, design, seed=seed).tables()["risks"].set_index("source")
        assert not rows.exact.any()
        for source, name in itertools.product(exact.index, ("added_cost", "added_tail_cost")):
            hits += covered(exact.loc[source, name], [rows.loc[source, [f"{name}_low", f"{name}_high"]]])
        assert rows.added_cost["flood"] == pytest.approx(exact.added_cost["flood"], rel=0.4)
    assert np.mean(hits) >= 0.92


@pytest.mark.parametrize("premium", [{}, {"collection_premium": 40}, {"collection_bonus": 40, "collection_quota": 9}])
def test_every_state_lies_within_its_bracket(premium):
    case = ring(2, 0.2, risks=RISKS).with_settings(revenue_l1=3, penalty=20 if premium else 500)
    pool, values = brackets_and_figures(case, replace(all_open(case), **premium))
    assert (pool.low[:3] <= values[:3] + 1e-6).all()
    assert (values[:3] <= pool.high[:3] + 1e-6).all()


@pytest.mark.parametrize("seed", range(30))
def test_on_a_chain_with_bypasses_each_cost_lies_within_its_bracket_and_no_less_is_left_than_its_floor(seed):
    case = wide_chain(seed)
    pool, values = brackets_and_figures(case, all_open(case))
    assert (pool.low[:3] <= values[:3] + 1e-6).all()
    assert (values[0] <= pool.high[0] + 1e-6).all()


def brackets_and_figures(case, design):
    operation = Operation(periods(case, design)[-1])
    outcomes = np.array(list(itertools.product(*map(range, map(len, operation.factors.chances))))).T
    conditions, cuts, routed, slopes = operation.factors.conditions(outcomes), Cuts(operation), [], []
    for room in operation.rooms(conditions):
        routed.append(operation.route_in(*room))
        slopes.append(cuts.slopes())
    cuts.keep(
        cuts.points(conditions)[::9],
        np.array(list(map(operation.router.objective, routed)))[::9],
        np.array(slopes[::9]),
        99,
    )
    return bracketed(operation, cuts, outcomes, Halt()), operation.per_column @ np.transpose(routed)


def test_draws_beyond_the_likeliest_states_have_their_true_chances():
    chances = [np.array(each) for each in ([0.9, 0.1], [0.2, 0.5, 0.3], [0.6, 0.4])]
    truth = np.einsum("i,j,k->ijk", *chances)
    likeliest, listed = Likeliest(chances, 4), np.array([True, True, False, True])
    assert likeliest.chance == pytest.approx(np.sort(truth.ravel())[:-5:-1])
    truth[*likeliest.outcomes[:, listed]] = 0
    assert likeliest.chance_beyond(listed) == pytest.approx(truth.sum())
    drawn, seen = likeliest.draw_beyond(listed, 40_000, np.random.default_rng(0)), np.zeros_like(truth)
    np.add.at(seen, tuple(drawn), 1 / 40_000)
    assert seen == pytest.approx(truth / truth.sum(), abs=0.01)
    assert likeliest.controls(listed, drawn).mean(axis=1) == pytest.approx([0] * 4, abs=0.01)


def test_an_interval_allows_for_a_costly_state_that_was_never_drawn(monkeypatch):
    """Sixteen centres that often fail fill the sample, and the one disposal site fails once in 200,000."""
    hubs = [Facility(f"C{i}", Kind.COLLECTION, 1000, 0, failure_probability=0.3) for i in range(16)]
    later = Facility("R", Kind.REMANUFACTURING, 1e5, 0), Facility("W", Kind.DISPOSAL, 1e5, 0, failure_probability=5e-6)
    pairs = [("R", "W"), *(pair for hub in hubs for pair in (("Z", hub.name), (hub.name, "R"), (hub.name, "W")))]
    case = Case((Zone("Z", 1000),), (*hubs, *later), tuple(Lane(*pair, "A", 1e5, 0, 1) for pair in pairs), SETTINGS)
    sample_only(monkeypatch)
    recycling, lost = 1000 * (1 + 4 + 4 + 1.4), 1 - (1 - 5e-6) * (1 - 0.3**16)
    evaluation = evaluate(case, all_open(case))
    low, high = evaluation.intervals["total_cost"]
    assert evaluation.total_cost == pytest.approx(recycling), "this seed should miss the disaster"
    assert low <= (1 - lost) * recycling + lost * 500_000 <= high


def test_effort_follows_the_precision_asked_for_and_the_time_left(monkeypatch):
    case, design = ring(20, 0.2), all_open(ring(20, 0.2))
    sample_only(monkeypatch, work=0.3)
    rough = evaluate(case, design, precision=math.inf)
    margin = rough.intervals["objective"][1] - rough.objective
    fine = evaluate(case, design, precision=margin / 2.5)
    late = price(case, design, hurry=Halt.after(0), precision=margin / 2.5)
    assert fine.intervals["objective"][1] - fine.objective <= margin / 2.5
    assert late.states < rough.states < fine.states
    assert late.intervals["objective"][0] <= fine.objective <= late.intervals["objective"][1]


def test_an_estimate_says_so_and_counts_at_the_top_of_its_interval(monkeypatch):
    sample_only(monkeypatch)
    case = CASES["common failures"]
    evaluation = evaluate(case, all_open(case))
    assert evaluation.to_dict() == evaluate(case, all_open(case)).to_dict()
    solution = Solution(evaluation, "srdbh", "gap_reached", 0.99 * evaluation.objective, 0.1, 1)
    assert solution.gap == pytest.approx(1 - solution.lower_bound / evaluation.intervals["objective"][1])
    assert solution.gap > 0.01
    text = " ".join(solution.summary())
    assert "an estimate from" in text
    assert "top of the objective's interval" in text
    undecided = evaluate(case, all_open(case), min_recycled=evaluation.recycled_share)
    assert not undecided.meets_target
    assert "may miss" in undecided.summary()[-1]


@pytest.mark.parametrize("corner", CORNERS)
def test_odd_cases_are_estimated_and_described(corner, monkeypatch):
    case = CORNERS[corner](small_case(1))
    case = replace(case, risks=(Risk(name="boom", probability=0.3, kind="supply_surge", factor=1.4),))
    sites = tuple(OpenFacility(site.name) for site in case.facilities if site.status != "closed")
    places = {*case.zone_index, *(site.name for site in sites)}
    design = Design(sites, tuple(key for key in case.lane_index if {key.origin, key.destination} <= places))
    exact = evaluate(case, design)
    sample_only(monkeypatch, work=0.002)
    estimate = evaluate(case, design)
    assert covered(exact.total_cost, [estimate.intervals["total_cost"]]) == [True]
    assert "nan" not in " ".join(estimate.summary())
    assert np.isfinite(estimate.tables()["risks"].select_dtypes("number")).all(axis=None)
