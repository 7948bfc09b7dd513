"""How a solve starts, stops and reports."""

import json
import math
import signal
import subprocess
import sys
from dataclasses import replace

import highspy
import pytest
from known import expected, known_design
from small_cases import small_case

from evbnet.network import InputError, read_case
from evbnet.network.generator import generate_case
from evbnet.optimizer import evaluate, export_model, optimize

TINY = read_case("tiny")
OPTIMUM = expected("tiny", 300_000)["total_cost"]


def test_a_finished_solve_is_the_same_on_one_thread_or_two():
    case = generate_case(7, 4, 2, 2, seed=4, dear_prevention=True)
    solutions = [optimize(case, gap=0.004, workers=workers) for workers in (1, 2)]
    assert {solution.status for solution in solutions} == {"gap_reached"}
    assert len({(solution.design, solution.lower_bound) for solution in solutions}) == 1


@pytest.mark.parametrize("method", ["srdbh-refined", "srdbh", "extensive"])
def test_with_no_time_the_answer_is_still_true(method):
    solution = optimize(TINY, method=method, time_limit=0)
    assert solution.status == "time_limit"
    assert solution.total_cost == pytest.approx(evaluate(TINY, solution.design).total_cost)
    assert solution.lower_bound <= OPTIMUM < solution.total_cost
    json.dumps(solution.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("method", "workers", "name"),
    [
        ("srdbh-refined", 1, "SIGINT"),
        ("srdbh-refined", 2, "SIGTERM"),
        ("srdbh", 2, "SIGHUP"),
        ("extensive", 1, "SIGINT"),
    ],
)
def test_a_signal_returns_the_best_design_so_far(method, workers, name):
    seen, number = [], getattr(signal, name)

    def interrupt_once_there_is_a_design(progress):
        if not seen and progress.gap < 0.4:
            seen.append(progress)
            signal.raise_signal(number)

    before = signal.signal(number, signal.default_int_handler)
    solution = optimize(TINY, method=method, gap=0, workers=workers, progress=interrupt_once_there_is_a_design)
    assert signal.signal(number, before) is signal.default_int_handler
    assert solution.status == "interrupted"
    assert solution.lower_bound <= OPTIMUM <= solution.total_cost + 0.01 <= seen[0].total_cost + 0.02
    assert solution.gap == pytest.approx(1 - solution.lower_bound / solution.total_cost)


def test_the_history_closes_in_and_ends_on_the_answer():
    solution = optimize(TINY)
    history = solution.tables()["convergence"]
    assert (history.total_cost.diff().dropna() <= 1e-6).all()
    assert history.lower_bound.is_monotonic_increasing
    assert tuple(history.iloc[-1][["total_cost", "lower_bound"]]) == (solution.total_cost, solution.lower_bound)
    stages = solution.tables()["stages"].set_index("stage")
    assert list(stages.index) == ["start", "reduced design", "conditional bound", "refinement"]
    assert stages.total_cost["reduced design"] > solution.total_cost


def test_the_cost_before_refinement_is_that_of_a_real_design():
    case = read_case("hubei-jiangxi")
    stages = optimize(case, gap=0.05).tables()["stages"].set_index("stage")
    assert stages.total_cost["reduced design"] < 0.7 * case.supply * case.settings.penalty


def test_a_start_is_kept_when_nothing_better_is_found():
    case, design = known_design("tiny", 300_000)
    assert optimize(case, start=design, time_limit=0).design == design
    assert optimize(case, start=design, gap=0.1).total_cost == pytest.approx(OPTIMUM)


def test_a_start_and_a_known_bound_that_meet_the_gap_end_the_solve():
    case, design = known_design("tiny", 300_000)
    solution = optimize(case, start=design, known_bound=0.999 * OPTIMUM)
    assert (solution.status, list(solution.tables()["stages"].stage)) == ("gap_reached", ["start"])


def test_planning_for_failure_beats_each_simpler_way():
    table = optimize(TINY, gap=0.0005, baselines=True).tables()["baselines"].set_index("design")
    assert list(table.index) == ["optimised", "no-failure", "mean-state", "reduced-scenario"]
    assert (table.extra_cost.iloc[1:] > 0).all()
    assert (table.gap <= 0.0005).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "srdhb"}, "nearest is 'srdbh'"),
        ({"gap": 2}, "gap is 2"),
        ({"gap": math.nan}, "gap is nan"),
        ({"time_limit": -1}, "time_limit is -1"),
        ({"workers": 0}, "workers is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"known_bound": math.inf}, "known_bound is inf"),
        ({"known_bound": 2e7}, "known_bound is 20,000,000"),
        ({"start": known_design("tiny", 900_000)[1]}, "over the budget of 300,000"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        optimize(TINY, **options)


def test_a_case_changed_in_python_is_checked():
    with pytest.raises(InputError, match="batteries"):
        optimize(replace(TINY, zones=(replace(TINY.zones[0], batteries=math.nan), *TINY.zones[1:])))
    with pytest.raises(InputError, match="nearest is 'budget'"):
        TINY.with_settings(budjet=1)
    with pytest.raises(InputError, match="'Z1', which is no zone"):
        replace(TINY, zones=TINY.zones[1:])


def test_an_extensive_form_too_large_for_memory_is_refused(tmp_path):
    case = read_case("exposed-47")
    with pytest.raises(InputError, match=r"2\^19 scenarios"):
        optimize(case, method="extensive")
    with pytest.raises(InputError, match="reduced scenarios"):
        export_model(case, tmp_path / "model.mps")


@pytest.mark.parametrize("name", ["model.mps", "model.LP"])
def test_an_exported_model_has_the_same_optimum(name, tmp_path, capfd):
    case, solver = small_case(5), highspy.Highs()
    path = export_model(case, tmp_path / name)
    assert capfd.readouterr().out == ""
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.readModel(str(path))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(optimize(case, gap=0).total_cost, rel=1e-7)
    assert "open_0_C0" in path.read_text()


def test_generated_cases_depend_on_the_seed_alone():
    first, again, other = (generate_case(5, 3, 2, 2, seed=seed, at_risk=4) for seed in (1, 1, 2))
    assert first == again != other
    assert sum(site.failure_probability > 0 for site in first.facilities) == 4
    assert len(first.lanes) == 3 * (5 * 3 + 3 * 2 + 3 * 2 + 2 * 2)


def test_the_mean_state_is_exported_at_its_mean_capacities(tmp_path):
    solver = highspy.Highs()
    solver.readModel(str(export_model(read_case("line"), tmp_path / "model.mps", scenarios="mean-state")))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(19_254_839, abs=1)


def test_exported_labels_are_short_and_distinct_whatever_the_names(tmp_path):
    case = read_case("line")
    lanes = tuple(replace(lane, carrier=f"{'x' * 190} {name}") for lane in case.lanes for name in "甲乙")
    words = export_model(replace(case, lanes=lanes), tmp_path / "model.lp").read_text().split()
    assert max(map(len, words)) <= 100
    assert len({word for word in words if word.startswith("contracted")}) == len(lanes)


def test_importing_the_optimizer_leaves_scipy_whole():
    script = """import sys, evbnet.optimizer, pyomo.common.dependencies.scipy.stats, scipy
loaded = 'scipy.stats' in sys.modules
from pyomo.common.dependencies.scipy.stats import norm
print(loaded, norm.cdf(0), norm is scipy.stats.norm)"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False 0.5 True\n"
