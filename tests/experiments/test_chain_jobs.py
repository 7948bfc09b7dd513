"""Validations, drills and stress tests of cases that state their chain."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from known import more
from scipy.stats import poisson
from simulated import everything_open, outage, spoke_and_hub
from small_chains import wide_chain

from evbnet.experiments import drill, stress, validate
from evbnet.network import ProcessRow, read_case
from evbnet.optimizer.evaluation import routing
from evbnet.simulator import Drill


def with_failing_hub(case, probability=0.2):
    sites = (replace(site, failure_probability=probability * (site.kind == "hub")) for site in case.facilities)
    return replace(case, facilities=tuple(sites))


@pytest.mark.parametrize("job", ["validate", "drill", "stress"])
def test_a_result_is_in_the_cases_own_words(job):
    case = read_case("tiny-chain").with_settings(horizon_days=42, max_wait_days=3, detection_days=3)
    design = everything_open(case)
    events = [outage("Spoke-A", 5, 37), outage("Spoke-B", 12, 30), outage("Bulk", 4, 38, "carrier_outage")]
    result = {
        "validate": lambda: validate(case, design, realism="all", replications=4),
        "drill": lambda: drill(case, design, Drill(events, policy="fixed")),
        "stress": lambda: stress(case, design, pairs=1, start_day=10),
    }[job]()
    text = " ".join([str(result), json.dumps(result.to_dict()), *(t.to_csv() for t in result.tables().values())])
    assert not re.search("batter|cell", text, re.IGNORECASE)
    assert (result.to_dict()["unit"], "tonnes" in str(result)) == ("tonnes", True)


def test_steps_that_need_packs_are_skipped_and_named():
    case = spoke_and_hub(hub=200.5)
    result = validate(case, everything_open(case), realism="whole-packs,random-grades,hazards", replications=2)
    assert result.tables()["bridge"]["step"].tolist() == ["model", "sampling", "hazards"]
    assert "The steps whole-packs and random-grades are skipped" in str(result)
    drilled = drill(case, everything_open(case), Drill([], realism=["random-grades"]))
    assert (drilled.replications, "The step random-grades is skipped" in str(drilled)) == (1, True)


@pytest.mark.parametrize("seed", [*range(4), *map(more, range(4, 30))])
def test_the_verdict_passes_on_random_chains(seed):
    case = wide_chain(seed)
    assert validate(case, everything_open(case), replications=30).consistent


def test_routes_that_tie_do_not_fail_the_verdict_and_it_claims_no_check_of_their_loads():
    """Black mass is worth 300 at the spoke, and just that at the hub."""
    case = with_failing_hub(spoke_and_hub())
    rows = (*case.process_rows[1:], ProcessRow("refine", "hub", "black mass", 695, "metal", 0.5))
    case = replace(case, process_rows=rows)
    result = validate(case, everything_open(case), replications=30)
    assert (result.consistent, "loads" in result.checks[0].detail) == (True, False)


def test_a_miscounted_load_is_caught_at_a_kind_that_no_route_avoids(monkeypatch):
    compiled = routing.compile_routing
    monkeypatch.setattr(routing, "compile_routing", lambda case: replace(m := compiled(case), load=2 * m.load))
    result = validate(spoke_and_hub(), everything_open(spoke_and_hub()), replications=2)
    assert "the spoke sites handled a load of 700, where the model counts 1,400" in str(result)


@pytest.mark.parametrize("seeds", [10, more(200)])
def test_intervals_cover_a_negative_mean_that_is_worked_by_hand(seeds):
    """No capacity binds, so random supply leaves the mean as it is. A hub that is down forgoes 595 on each of 280 t."""
    case = with_failing_hub(spoke_and_hub())
    mean = 700 * 20 + 420 * 50 - 280 * (300 + 0.8 * 595)
    results = [
        validate(case, everything_open(case), realism="random-supply", replications=20, seed=seed).total_cost
        for seed in range(seeds)
    ]
    assert sum(low <= mean <= high for _, low, high in results) >= 0.9 * seeds
    assert max(high - low for _, low, high in results) < 0.1 * -mean


def test_a_figure_that_only_an_undrawn_state_moves_still_has_an_interval():
    """Supply is left only while the hub is down: its backup then takes the black mass of 690 t of packs."""
    case = with_failing_hub(spoke_and_hub(), 0.05)
    products = (replace(p, price=None) if p.name == "black mass" else p for p in case.products)
    sites = (replace(site, backup_max=280) for site in case.facilities)
    case = replace(case, products=tuple(products), facilities=tuple(sites))
    result = validate(case, everything_open(case, Hub=276), realism="random-supply", replications=10, seed=0)
    assert not result.tables()["replications"]["unrecycled"].any()
    supply = np.arange(1000)
    mean = 0.05 * poisson.pmf(supply, 700) @ np.maximum(supply - 690, 0)
    assert result.unrecycled.value < mean < result.unrecycled.high


def test_a_stress_test_costs_what_whole_drills_do():
    case = spoke_and_hub(hub=250, transit=2, max_wait_days=7)
    design = everything_open(case)
    rows = stress(case, design, days=21, start_day=20, pairs=0).tables()["stress"].set_index("target")
    for name, kind in {"Spoke": "facility", "Hub": "facility", "Road": "carrier", "Rail": "carrier"}.items():
        whole = drill(case, design, Drill([outage(name, 20, 21, f"{kind}_outage")]))
        assert rows.loc[name, "extra_cost"] == pytest.approx(whole.extra_cost)
        assert whole.extra_cost > 0
    assert "disposal_fees" in whole.to_dict()["extra_cost_by_item"]
