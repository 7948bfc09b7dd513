"""With hundreds of risks, the figures stay true and the work stays small."""

import math
from dataclasses import replace

import numpy as np
import pytest
from brute_force import brute_force
from known import more
from small_cases import risky_case
from solved import assert_brackets, solve_with
from worked_cases import EACH, FIXED, all_open, one_of_each, with_site

from evbnet.network import Risk
from evbnet.network.uncertainty import Uncertainty
from evbnet.optimizer import evaluate, highs, optimize
from evbnet.optimizer.evaluation import contributions, expectation
from evbnet.optimizer.evaluation.result import design_tables
from evbnet.optimizer.settings import SearchSettings
from evbnet.report import save

LOSS = 10 * (500 - EACH)
"""What it adds when no battery of `one_of_each` is collected."""


def with_fires(count, group=None):
    """Fire i takes the share (i + 1) / count of the collection centre, which has no room to spare."""
    fire = {"probability": 0.5 / count, "kind": "facility_outage", "target": "C", "group": group}
    risks = tuple(Risk(name=f"fire {i}", severity=(i + 1) / count, **fire) for i in range(count))
    return with_site(one_of_each(risks=risks), "C", failure_probability=0.0, fortify_cost=None, backup_max=0.0)


def mean_share_lost(count):
    """The worst fire that strikes decides the loss."""
    chance = 0.5 / count
    return sum((i + 1) / count * chance * (1 - chance) ** (count - 1 - i) for i in range(count))


def test_the_mean_of_the_worst_of_many_losses_is_exact():
    assert Uncertainty.of(with_fires(5000)).mean().down[0, 0] == pytest.approx(mean_share_lost(5000), rel=1e-10)


@pytest.mark.parametrize("seed", [1, 6, more(5), more(8)])
def test_a_bound_that_averages_the_lesser_risks_is_still_a_bound(seed):
    case = risky_case(seed).with_settings(min_recycled=None)
    assert_brackets(solve_with(SearchSettings(main_risk_ways=1 + seed % 2), case, gap=0.02), brute_force(case))


def test_the_work_after_a_solve_does_not_grow_with_the_risks(monkeypatch, tmp_path):
    case, routed, honest = with_fires(1500), [], highs.solve_feasible
    solution = optimize(case, gap=0.05, time_limit=10, workers=1, start=all_open(case))
    assert solution.lower_bound <= FIXED + 10 * EACH + mean_share_lost(1500) * LOSS
    monkeypatch.setattr(highs, "solve_feasible", lambda *given: routed.append(honest(*given)))
    risks = solution.tables()["risks"].query("kind == 'risk'")
    tried = risks.dropna(subset="added_cost")
    assert len(routed) < 1500 * 2
    assert len(risks) == 1500
    assert set(tried.source) == {f"fire {i}" for i in range(1500 - len(tried), 1500)}
    assert not risks.exact.any()
    page = (save(solution, tmp_path) / "report.html").read_text(encoding="utf-8")
    assert f"Another {1500 - len(tried):,}, with less at stake, were not worked out" in page


def test_a_large_group_is_sampled_around_the_risks_that_are_tried(monkeypatch):
    """One of the fires at most strikes, so each adds its chance times its loss."""
    monkeypatch.setattr(contributions, "_MOST_WORK", 0.4)
    monkeypatch.setattr(contributions, "_SUMS_IN_A_ROUTING", 1)
    case = with_fires(200, group="fires").with_settings(tail=0.1)
    rows = evaluate(case, all_open(case)).tables()["risks"].set_index("source")
    assert 5 < rows.added_cost.count() < 100
    assert rows.added_cost["fire 199"] == pytest.approx(0.5 / 200 * LOSS)
    assert rows.added_cost["fires"] == pytest.approx(0.5 * 0.5025 * LOSS, rel=0.03)
    assert rows.added_tail_cost["fires"] == pytest.approx(0.9025 * LOSS, rel=0.03)
    assert not rows.exact["fires"]


def test_an_interval_does_not_allow_for_every_rare_surge_at_once(monkeypatch):
    """The centre is full, so each further battery costs its penalty."""
    monkeypatch.setattr(expectation, "_WORK", 0.3)
    surges = tuple(Risk(name=f"r{i}", probability=1e-3, kind="supply_surge", factor=1.1 + i / 1e4) for i in range(400))
    case = with_site(one_of_each(risks=surges), "C", failure_probability=0.0)
    true = FIXED + 10 * EACH + 500 * 10 * (math.prod(1 + 1e-3 * (risk.factor - 1) for risk in surges) - 1)
    low, high = evaluate(case, all_open(case)).intervals["total_cost"]
    assert 0.9 * true < low <= true <= high < 1.1 * true


@pytest.mark.parametrize("seed", range(4))
def test_a_sampled_load_never_passes_the_capacity_beside_it(seed, monkeypatch):
    """The centre is always full, so an exact capacity would be passed in half of all samples."""
    monkeypatch.setattr(expectation, "_WORK", 0.1)
    case = with_fires(40)
    surges = tuple(Risk(name=f"r{i}", probability=0.2, kind="supply_surge", factor=1.5 + i / 9) for i in range(3))
    case = replace(case, risks=case.risks + surges)
    evaluation = evaluate(case, all_open(case), seed=seed)
    sites, lanes, zones = map(design_tables(evaluation).get, ("facilities", "lanes", "zones"))
    assert not evaluation.exact
    assert sites.expected_load[0] == pytest.approx(sites.available_capacity[0], rel=1e-9)
    assert np.all(lanes.expected_flow <= lanes.available_capacity)
    assert zones.expected_batteries[0] == pytest.approx(lanes.expected_flow[0] + zones.expected_unrecycled[0])
