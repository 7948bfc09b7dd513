"""Small networks on which the better design, and what it saves, can be worked out by hand."""

import json
from dataclasses import replace
from functools import cache
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
from known import FIXTURES
from simulated import PENALTY, RECYCLING, everything_open, forked_line, line

from evbnet.experiments import tune, validate
from evbnet.experiments.execution import time_budget
from evbnet.experiments.tuning import job, replications, search
from evbnet.experiments.tuning.moves import neighbours
from evbnet.experiments.tuning.proposals import case_variants
from evbnet.experiments.tuning.replications import Replicate
from evbnet.network import InputError, read_case, read_design
from evbnet.network.checks.case_checks import require_valid
from evbnet.network.checks.design_checks import check_design
from evbnet.network.design import built_network
from evbnet.network.periods import periods
from evbnet.network.uncertainty import Uncertainty
from evbnet.optimizer.evaluation import routing
from evbnet.optimizer.evaluation.result import within_budget

LOSS = 3640 * (PENALTY - RECYCLING)


@pytest.fixture(autouse=True)
def _compile_each_network_once(monkeypatch):
    monkeypatch.setattr(routing, "compile_routing", cache(routing.compile_routing))


def quickly(case, design, **options):
    return tune(case, design, **{"realism": "hazards", "replications": 400, "time_limit": 1000, "workers": 1} | options)


def changes(result):
    return set(result.tables()["changes"][["change", "facility"]].itertuples(index=False, name=None))


def only(monkeypatch, *designs):
    """These are the candidates."""
    monkeypatch.setattr(search.RacingSearch, "_propose", lambda *_: [(f"given {i}", d) for i, d in enumerate(designs)])
    monkeypatch.setattr(search, "neighbours", lambda *_: ())


def twins(**settings):
    """Two centres in one region. Both are down 4 % of the time by the model, and 12 % under hazards."""
    site = {"failure_probability": 0.2, "region": "east", "fortify_cost": 1.3e6}
    return forked_line(sites={"C1": site}, **{"budget": 1.3e6} | settings)


def test_it_fortifies_against_hazards_that_the_model_does_not_see_and_saves_what_was_worked_by_hand(monkeypatch):
    case = twins()
    start = everything_open(case)
    monkeypatch.setattr(search, "case_variants", lambda *given: islice(case_variants(*given), 1, 2))
    monkeypatch.setattr(search, "_ROUNDS", 1)
    result = quickly(case, start, replications=4000)
    saving = 0.12 * LOSS + 0.08 * 3640 * 50 + 250_000 + 3000 - 1.3e6
    assert changes(result) >= {("fortified", "C1"), ("closed", "C2")}
    assert 0 < result.saving.low < saving < result.saving.high
    answer = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (answer["improved"], tuple(answer["saving"])) == (True, ("mean", "low", "high"))
    drawn = [validate(case, d, realism="hazards", replications=4000).to_dict()["plain"] for d in (start, result.design)]
    assert result.saving.value == pytest.approx(drawn[0]["total_cost"]["mean"] - drawn[1]["total_cost"]["mean"])
    assert all(change in result.summary()[1] for change in ("fortifies C1", "does without C2"))


def test_where_the_budget_pays_for_nothing_better_the_design_is_kept(monkeypatch):
    case = twins(budget=1e6)
    start = everything_open(case)
    only(monkeypatch, everything_open(case, ["C1"]), replace(start, lanes=start.lanes[1:]))
    result = quickly(case, start)
    assert (result.improved, result.design, result.saving, changes(result)) == (False, start, (0, 0, 0), set())
    assert result.tables()["candidates"]["candidate"].tolist() == ["given 1"]
    assert "so the design is kept" in result.summary()[0]


def test_the_saving_comes_from_replications_that_took_no_part_in_the_choice(monkeypatch):
    case, met, call = twins(), [], Replicate.__call__
    only(monkeypatch, everything_open(case, ["C1"]))
    monkeypatch.setattr(Replicate, "__call__", lambda task: met.append(task.replications) or call(task))
    result = quickly(case, everything_open(case))
    fresh = next(i for i, numbers in enumerate(met) if 0 in numbers)
    assert {r for numbers in met[fresh:] for r in numbers} == set(range(result.replications))
    assert min(numbers.start for numbers in met[:fresh]) >= result.replications


def confirmed(monkeypatch, case, start, finalist, **options):
    """As if the search had ended on `finalist`."""
    winner = search.Candidate("given", 1, finalist, start)
    monkeypatch.setattr(search.RacingSearch, "run", lambda self: self.winners.append(winner))
    return quickly(case, start, **options)


def test_over_many_seeds_a_finalist_that_is_no_better_is_hardly_ever_taken(monkeypatch):
    case = line(budget=1e9, sites={"C1": {"fortify_cost": 0.1 * LOSS}})
    designs = everything_open(case, ["C1"]), everything_open(case)
    results = [confirmed(monkeypatch, case, *designs, replications=40, seed=seed) for seed in range(12)]
    assert sum("best candidate saved −" not in str(result) for result in results) >= 3
    assert sum(result.improved for result in results) <= 1


def test_a_guard_against_a_failure_that_was_never_drawn_gets_its_due(monkeypatch):
    case = line(budget=1e9, sites={"C1": {"failure_probability": 0.002, "fortify_cost": 0.0005 * LOSS}})
    guarded, bare = everything_open(case, ["C1"]), everything_open(case)
    only(monkeypatch, bare)
    raced = quickly(case, guarded, replications=16).tables()["candidates"].iloc[0]
    assert raced.unrecycled == 0
    assert raced.saving == pytest.approx((0.0005 - 0.002) * LOSS, rel=0.6)
    result = confirmed(monkeypatch, case, guarded, bare, replications=16)
    assert f"saved {0.0005 * LOSS:,.0f} (95\u00a0% interval −" in str(result)
    assert not result.improved


@pytest.mark.parametrize(
    ("objective", "improved"), [({}, False), ({"risk_weight": 0.5}, True), ({"min_recycled": 0.95}, True)]
)
def test_protection_that_raises_the_mean_is_taken_only_for_the_tail_or_a_target(monkeypatch, objective, improved):
    case = line(budget=1e9, sites={"C1": {"fortify_cost": 0.2 * LOSS}})
    only(monkeypatch, everything_open(case, ["C1"]))
    result = quickly(case, everything_open(case), replications=2000, **objective)
    assert result.improved == improved
    if improved:
        saving = (0.55 if "risk_weight" in objective else 0.1) * LOSS - 0.2 * LOSS
        assert result.saving.low < saving < result.saving.high
        share = result.tables()["tuning"].iloc[-1]
        assert share.before_low < 0.9 < share.before_high < share.after == 1
        assert share.saving_low < 0.1 < share.saving_high
        assert ("meets the target" in str(result)) == (saving < 0)


def test_a_cheaper_design_that_misses_the_target_is_refused(monkeypatch):
    case = line(budget=1e9, sites={"C1": {"fortify_cost": 0.5 * LOSS}})
    only(monkeypatch, everything_open(case))
    start = everything_open(case, ["C1"])
    assert [quickly(case, start, min_recycled=target).improved for target in (0.8, 0.95)] == [True, False]


def test_over_years_it_drops_an_idle_contract_and_discounts_the_saving(monkeypatch):
    case = read_case("tiny-years")
    best = read_design(FIXTURES / "designs" / "tiny-years.json", case)
    idle = replace(case.lanes[case.lane_index[best.years[0][1].lanes[-1]]], carrier="Dear", unit_cost=1e6)
    case = replace(case, lanes=(*case.lanes, replace(idle, contract_cost=1e5)))
    start = best.over_years({year: replace(d, lanes=(*d.lanes, idle.key)) for year, d in best.years})
    monkeypatch.setattr(search, "case_variants", lambda *_: ())
    monkeypatch.setattr(search, "neighbours", lambda *given: islice(neighbours(*given), 1))
    result = quickly(case, start, realism=(), replications=16)
    assert all(idle.key not in design.lanes for _, design in result.design.years)
    assert result.saving.value == pytest.approx(1e5 * (1 + 1 / 1.08 + 1 / 1.08**2), rel=0.03)
    assert set(result.tables()["changes"]["year"]) == set(case.years)


@pytest.fixture
def clock(monkeypatch):
    """On it a simulated replication takes a second, and nothing else takes any time."""
    now, draw_sample = [0.0], replications.draw_sample

    def timed(setup, numbers, *rest):
        now[0] += len(numbers)
        return draw_sample(setup, numbers, *rest)

    for module in (job, replications, time_budget):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(replications, "draw_sample", timed)
    monkeypatch.setattr(replications, "_TASK_SECONDS", 30)


@pytest.mark.usefixtures("clock")
def test_a_search_keeps_to_its_time_limit_and_resumes_to_the_same_end(monkeypatch, tmp_path):
    case = twins(horizon_days=14)
    start, options = everything_open(case), {"realism": "timeline", "time_limit": 100, "folder": tmp_path}
    only(monkeypatch, everything_open(case, ["C1"]), everything_open(case, ["C2"]))

    def kill(label, done, total):
        if label == "Round 1":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        quickly(case, start, progress=kill, **options)
    resumed, whole = quickly(case, start, **options), quickly(case, start, **options | {"folder": None})
    monkeypatch.setattr(Replicate, "__call__", pytest.fail)
    again = quickly(case, start, **options | {"time_limit": 99})  # as when the command was slower to start
    assert 90 < whole.seconds <= 100
    assert len(whole.tables()["candidates"]) == 2
    assert 0 == whole.resumed < resumed.resumed < again.resumed
    assert all(table.equals(other.tables()[n]) for n, table in whole.tables().items() for other in (resumed, again))


def test_with_no_time_the_design_is_kept_and_the_summary_says_why():
    case = twins()
    result = quickly(case, everything_open(case), time_limit=0)
    assert (result.improved, result.to_dict()["candidates"]) == (False, 0)
    assert "A longer time limit" in str(result)


@pytest.mark.parametrize("name", ["tiny-risks", "tiny-years"])
def test_every_variant_is_a_valid_case_and_every_move_a_valid_design_within_the_budget(name):
    case = read_case(name)
    design = read_design(FIXTURES / "designs" / f"{name}.json", case)
    for variant in case_variants(case, ("hazards", "timeline")):
        require_valid(variant.case)
    carried = [np.ones(len(built_network(period.case, period.design).lanes)) for period in periods(case, design)]
    near = dict(neighbours(case, design, carried))
    assert {name.split()[0] for name in near} >= {"stand-by", "more"}
    for moved in near.values():
        check_design(case, moved)
        assert within_budget(case, moved)


def test_hazards_as_risks_keep_each_sites_probability():
    case = read_case("hubei-jiangxi")
    tied = dict(case_variants(case, ("hazards",)))["regional hazards"]
    assert tied.risks
    assert Uncertainty.of(tied).mean().down == pytest.approx(Uncertainty.of(case).mean().down)


def test_a_site_that_is_soon_repaired_counts_as_safer_on_a_timeline():
    case = line(sites={"C1": {"repair_days": 14}}, max_wait_days=28)
    _, patient = next(case_variants(case, ("timeline",)))
    assert patient.facility("C1").failure_probability == pytest.approx(0.1 * np.exp(-2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_limit": -1}, "time_limit is -1"),
        ({"replications": 0}, "replications is 0"),
        ({}, "than the budget of 0"),
    ],
)
def test_bad_options_and_a_design_over_the_budget_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        quickly(line(), everything_open(line(), ["C1"]), **options)


def test_it_keeps_the_constraints_that_it_is_given(monkeypatch):
    """Without them, it fortifies one of the two centres."""
    case = twins()
    start, rule = everything_open(case), lambda model: sum(model.fortified.values()) == 0
    monkeypatch.setattr(search, "case_variants", lambda *given: islice(case_variants(*given), 1, 2))
    monkeypatch.setattr(search, "neighbours", lambda *_: [("fortify", everything_open(case, ["C1"]))])
    assert any(site.fortified for site in quickly(case, start).design.facilities)
    assert not any(site.fortified for site in quickly(case, start, constraints=rule).design.facilities)
    with pytest.raises(InputError, match="design breaks the constraints"):
        quickly(case, everything_open(case, ["C1"]), constraints=rule)
