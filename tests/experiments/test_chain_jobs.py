"""The jobs on cases that state their own chain: by hand, by brute force and by known optima."""

import json
import re
from dataclasses import replace

import pytest
from brute_force import brute_force
from commands import assert_same_tables
from known import more
from simulated import everything_open, outage, spoke_and_hub
from small_chains import wide_chain

from evbnet.experiments import compare, drill, paper, run, save, solves, stress, tune, validate
from evbnet.experiments.labels import amount_changed
from evbnet.experiments.tuning import search
from evbnet.experiments.tuning.proposals import case_variants
from evbnet.network import InputError, read_case
from evbnet.network.checks.case_checks import require_valid
from evbnet.simulator import Drill

# 700 t of packs give 280 t of black mass, of which the hub has room for 200 t. The rest is sold at the spoke.
WITHOUT_BACKUP = 700 * (-20 + 10 + 30) + 420 * 50 + 200 * (5 + 100 - 0.5 * 2000) - 80 * 300
SAVED_BY_A_TONNE_OF_BACKUP = 0.5 * 2000 - 100 - 5 - 300 - 100
SKIPPED = "The step whole-packs is skipped"


def with_backup_at_100(**settings):
    case = spoke_and_hub(hub=200, **settings)
    return replace(case, facilities=tuple(replace(site, backup_unit_cost=100) for site in case.facilities))


def assert_in_its_own_words(result):
    read = " ".join([*result.summary(), *(table.to_csv() for table in result.tables().values())])
    assert "tonnes" in read
    assert not re.search(r"batter|\bcells?\b|\bnan\b", read, re.IGNORECASE)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["unit"] == "tonnes"


def test_a_run_keeps_a_constraint_and_reaches_the_known_optimum_without_the_hub():
    case = read_case("tiny-chain")
    result = run(case, gap=1e-6, constraints=lambda model: model.open["Hub"] == 0, replications=20, workers=1)
    assert result.solution.total_cost == pytest.approx(126_096)
    assert result.validation.consistent
    assert_in_its_own_words(result)


def test_each_budget_buys_the_backup_that_was_worked_by_hand_and_the_study_resumes(tmp_path):
    case = with_backup_at_100()
    drill = Drill([outage("Spoke", 20, 7)], dispatch_days=1)
    options = {"risk_weights": [0, 0.5], "designs": {"mine": everything_open(case)}, "drills": [drill], "gap": 1e-7}
    options |= {"realism": "whole-packs", "replications": 2, "workers": 1, "folder": tmp_path}
    result = compare(case, [0, 5000, None], **options)

    tables = result.tables()
    rows = tables["comparison"].query("risk_weight == 0")
    costs = [WITHOUT_BACKUP - tonnes * SAVED_BY_A_TONNE_OF_BACKUP for tonnes in (0, 50, 80, 0)]
    assert list(rows.total_cost) == list(map(pytest.approx, costs)) == list(rows.simulated_total_cost)
    first = tables["changes"].iloc[0]
    assert (first.facility, first.amount, first.unit) == ("Hub", pytest.approx(50), "tonnes")
    assert list(tables["drills"].peak_backlog) == pytest.approx([70] * 8)
    assert all(table.penalty.isna().all() for table in tables.values())
    said = " ".join(result.summary())
    assert all(words in said for words in ("each product’s own penalty", "the risk weight from 0 to 0.5", SKIPPED))
    assert result.realism == ()
    assert_in_its_own_words(result)

    save(result, tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("What caution costs", "Changes backup at Hub (+50 tonnes)", "Under drills"))
    again = compare(case, [0, 5000, None], **options)
    assert again.resumed == len(list(tmp_path.glob("cells/*.json")))
    assert_same_tables(again, result)


@pytest.mark.parametrize("seed", [5, *map(more, [1, 2, 4, 6, 7])])
def test_every_point_of_a_grid_brackets_its_optimum(seed):
    case = wide_chain(seed)
    weights = [0] if case.settings.min_recycled else [0, 0.5]
    tables = compare(case, [0, 400, None], risk_weights=weights, gap=0.01, replications=2, workers=1).tables()
    for row in tables["comparison"].itertuples():
        optimum = brute_force(case.with_settings(budget=row.budget, risk_weight=row.risk_weight))
        assert row.lower_bound - 1e-3 <= optimum <= row.objective + 1e-3
        assert row.consistent


def test_a_target_that_only_backup_can_meet_has_no_design_without_a_budget():
    """Black mass has no price here, so the hub's 200 t take in 500 of the 700 t of packs."""
    case = with_backup_at_100()
    products = (replace(product, price=None) if product.name == "black mass" else product for product in case.products)
    result = compare(replace(case, products=tuple(products)), [0, 5000], min_recycled=0.8, replications=2, workers=1)
    assert list(result.tables()["infeasible"].budget) == [0]
    assert result.tables()["comparison"].unrecycled.item() == pytest.approx(700 - 250 / 0.4)
    assert_in_its_own_words(result)


@pytest.mark.parametrize("left_out", ["case_variants", "neighbours"])
def test_either_kind_of_candidate_tunes_in_the_backup_that_the_budget_pays_for(monkeypatch, left_out):
    case = with_backup_at_100(budget=5000)
    monkeypatch.setattr(search, left_out, lambda *_: ())
    result = tune(case, everything_open(case), realism="whole-packs", replications=4, time_limit=1000, workers=1)
    assert result.saving == pytest.approx([50 * SAVED_BY_A_TONNE_OF_BACKUP] * 3)
    assert SKIPPED in result.summary()[-1]
    assert_in_its_own_words(result)


def test_tuning_compiles_the_constraints_once(monkeypatch):
    case, models = with_backup_at_100(), []
    monkeypatch.setattr(search.RacingSearch, "run", lambda _: None)
    tune(case, everything_open(case), constraints=models.append, realism=(), replications=2, workers=1)
    assert len(models) == 1


def test_each_kind_of_site_has_a_variant_with_spare_capacity():
    case = read_case("tiny-chain")
    variants = dict(case_variants(case, ("hazards", "timeline")))
    for variant in variants.values():
        require_valid(variant)
    for site in case.facilities:
        spare = variants[f"10\u00a0% spare {site.kind} capacity"]
        assert spare.facility(site.name).capacity == pytest.approx(site.capacity / 1.1)


@pytest.mark.parametrize(
    "job", [lambda case: compare(case, penalties=[100, 200]), lambda case: paper(cases=["line", case])]
)
def test_a_grid_of_penalties_is_refused_before_any_solve(monkeypatch, job):
    monkeypatch.setattr(solves, "optimize", None)
    with pytest.raises(InputError, match="states its own chain, so it has no one penalty"):
        job(spoke_and_hub())


@pytest.mark.parametrize(("capacity", "late"), [(700, []), (560, ["40"])])
def test_each_job_on_a_timeline_says_what_is_collected_only_after_the_horizon(capacity, late):
    """10 t a day meet room for 8 t, and can wait five days. So the spoke works for five days more than the model's."""
    case = spoke_and_hub(dispatch_days=1, max_wait_days=5)
    case = replace(case, facilities=(replace(case.facility("Spoke"), capacity=capacity), case.facility("Hub")))
    design = everything_open(case)
    validation = validate(case, design, realism="timeline", replications=2)
    stressed = stress(case, design, pairs=0, days=1)
    for result in (validation, drill(case, design, Drill([outage("Hub", 10, 2)])), stressed):
        assert re.findall(r"(\S+) tonnes are collected only after the horizon's 70 days", str(result)) == late
    assert validation.tables()["utilisation"]["mean_load"][0] == pytest.approx(capacity + sum(map(int, late)))
    assert "no tonne" not in str(stressed)


def test_a_change_of_one_lane_is_singular():
    rows = (1, "lanes"), (2, "lanes"), (-750, "tonnes"), (float("nan"), None)
    assert [amount_changed(*row) for row in rows] == ["1 lane", "2 lanes", "−750 tonnes", ""]
