"""Each command, as a script that depends on its JSON keys and files would use it."""

import json
import math
import re
import subprocess
import sys
from dataclasses import replace
from importlib import import_module
from inspect import signature

import pandas as pd
import pytest
from case_sheets import rename, save_folder, sheets_of
from commands import FORTIFIABLE, LINE_DESIGN, TINY_DESIGN, command
from known import FIXTURES, ROOT, expected, known_design

from evbnet import experiments
from evbnet.cli.parser import COMMANDS, OPTIONS
from evbnet.cli.progress import Display
from evbnet.experiments import main_job
from evbnet.network import read_case, read_design, write_case
from evbnet.network.case import Settings
from evbnet.network.generator import generate_case
from evbnet.optimizer import Evaluation, Progress, evaluate, optimize
from evbnet.report import saving


@pytest.fixture(autouse=True)
def _away_from_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def _undrawn(monkeypatch):
    """Figures take seconds, and have tests of their own."""
    monkeypatch.setattr(saving, "_draw_report", lambda result, record: {"report.html": b"page"})


@pytest.mark.usefixtures("_undrawn")
def test_over_years_the_terminal_tells_the_worst_years_from_the_worst_plans(capfd):
    quick = ["tiny-years", "--gap", 0.5, "--workers", 1]
    printed = command(capfd, "run", *quick, "--replications", 100, "--out", "o").out.replace("\u00a0", " ")
    worst_plans = pd.read_csv("o/replications.csv").total_cost.nlargest(5).mean()
    stated = re.search(r"worst 5 % of simulated whole plans cost on average (\S+)( M)?", printed)
    assert float(stated[1].replace("−", "-").replace(",", "")) * (1e6 if stated[2] else 1) == pytest.approx(
        worst_plans, rel=0.005
    )
    compared = command(capfd, "compare", *quick, "--budgets", 0, "--realism", "hazards", "--replications", 2).out
    assert re.findall(r"Worst 5.% of ([a-z ]+?)(?:  |\n)", compared) == ["each year", "simulated whole plans"]


@pytest.mark.usefixtures("_undrawn")
def test_run_prints_the_simulated_figures_beside_the_expected_ones(capfd, tmp_path):
    code, out, err = command(capfd, "run", "tiny", "--gap", 0, "--replications", 200)
    folder = tmp_path / "evbnet-results" / "run-tiny"
    simulated = pd.read_csv(folder / "replications.csv").unrecycled.mean()
    line = next(line for line in out.splitlines() if line.startswith("Unrecycled"))
    assert code == 0
    assert [float(word) for word in line.split()[1:3]] == pytest.approx([99.191, simulated], rel=0.005)
    assert {"design.json", "report.html"} <= {path.name for path in folder.iterdir()}
    assert "Solving: cost" in err
    assert "Simulating: " in err
    assert not {"\x1b", "\r"} & set(out + err)


@pytest.mark.usefixtures("_undrawn")
def test_run_answers_with_both_objects_and_records_its_options(capfd, tmp_path):
    answer = command(capfd, "run", "line", "--json", "--seed", 7, "--out", "here", "--workbook").json
    assert list(answer) == ["optimize", "validate", "unit"]
    record = json.loads((tmp_path / "here" / "result.json").read_text())
    assert (record["seed"], record["options"]["command"], record["options"]["gap"]) == (7, "run", 0.002)
    assert (tmp_path / "here" / "results.xlsx").is_file()


@pytest.mark.usefixtures("_undrawn")
def test_run_gives_one_estimate_of_a_cost_that_is_not_exact(capfd, monkeypatch):
    monkeypatch.setattr(Evaluation, "exact", False)
    plain, realistic = (command(capfd, "run", "line", "--replications", 2, *more).out for more in ([], ["--realism"]))
    assert ("Simulated " in plain, "Simulated " in realistic) == (False, True)


def test_run_keeps_its_design_when_the_simulation_is_cut_short(capfd, tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(main_job, "validate_evaluation", interrupt)
    assert command(capfd, "run", "line", "--out", "here").code == 130
    assert read_design(tmp_path / "here" / "design.json", read_case("line")).facilities


def test_optimize_writes_a_design_that_evaluate_prices_the_same(capfd):
    solved = command(capfd, "optimize", "tiny", "--budget", 0, "--gap", 1e-7, "--json", "--out", "o")
    keys = {"method", "status", "total_cost", "lower_bound", "gap", "unrecycled", "penalty_cost", "seconds"}
    assert keys <= set(solved.json)
    assert solved.json["total_cost"] == pytest.approx(expected("tiny", 0)["total_cost"])
    priced = command(capfd, "evaluate", "tiny", "o/design.json", "--json").json
    assert priced["exact"] is True
    for key in ("total_cost", "unrecycled", "penalty_cost"):
        assert priced[key] == pytest.approx(solved.json[key])


def test_optimize_takes_no_limit_a_start_and_baselines(capfd, tmp_path):
    line = ["optimize", "tiny", "--budget", "none", "--gap", "0.1%", "--start", TINY_DESIGN, "--baselines", "--json"]
    answer = command(capfd, *line, "--time-limit", "none").json
    assert answer["total_cost"] == pytest.approx(expected("tiny", 900_000)["total_cost"], rel=0.001)
    assert (answer["requested_gap"], len(answer["baselines"])) == (0.001, 4)
    assert list(tmp_path.iterdir()) == []


def test_a_penalty_of_zero_leaves_every_battery_and_is_warned_of(capfd):
    ending = command(capfd, "evaluate", "tiny", TINY_DESIGN, "--penalty", 0, "--json")
    assert (ending.json["unrecycled"], ending.json["penalty_cost"]) == pytest.approx((727, 0))
    assert re.match(r"Warning: The penalty of 0\S* is below", ending.err)


@pytest.mark.usefixtures("_undrawn")
def test_validate_has_its_keys_and_its_table(capfd):
    answer = command(capfd, "validate", "tiny", TINY_DESIGN, "--replications", 50, "--json", "--out", "v").json
    assert (answer["replications"], answer["consistent"]) == (50, True)
    for figure in ("total_cost", "penalty_cost", "unrecycled"):
        assert {"expected", "mean", "low", "high"} <= set(answer[figure])
    rows = pd.read_csv("v/replications.csv")
    assert list(rows)[:5] == ["replication", "failed", "total_cost", "penalty_cost", "unrecycled"]
    assert rows.total_cost.mean() == pytest.approx(answer["total_cost"]["mean"])


@pytest.mark.parametrize(
    ("words", "steps"), [([], 5), (["all"], 5), (["hazards,whole-packs"], 2), (["timeline"], 1)], ids=str
)
def test_realism_takes_steps_or_stands_alone(capfd, words, steps):
    answer = command(capfd, "validate", "line", LINE_DESIGN, "--realism", *words, "--replications", 2, "--json").json
    assert len(answer["realism"]) == steps


@pytest.mark.usefixtures("_undrawn")
def test_a_drill_comes_from_a_file_or_from_flags(capfd, tmp_path):
    filed = command(capfd, "drill", "line", LINE_DESIGN, "--json", "outage-40", "--out", "d").json
    assert [filed[key] for key in ("peak_backlog", "unrecycled", "days_to_recover")] == pytest.approx([280, 120, 28])
    assert len(pd.read_csv("d/timeline.csv")) == 364

    (tmp_path / "same.toml").write_text('[[event]]\nkind="facility_outage"\ntarget="C1"\nstart_day=100\ndays=40')
    flagged = command(
        capfd, "drill", "line", LINE_DESIGN, "--fail", "C1", "--from-day", 100, "--days", 40, "--json"
    ).json
    assert flagged["extra_cost"] > 0
    assert flagged | {"drill": "same"} == command(capfd, "drill", "line", LINE_DESIGN, "same.toml", "--json").json


@pytest.mark.usefixtures("_undrawn")
def test_stress_prints_and_writes_its_ranking(capfd):
    code, out, _ = command(capfd, "stress", "line", LINE_DESIGN, "--days", 40, "--pairs", 1, "--out", "s")
    ranking = pd.read_csv("s/stress.csv")
    assert (code, set(ranking.outage_days), (ranking.kind == "pair").sum()) == (0, {40}, 1)
    assert all(target in out for target in ranking.target)


@pytest.mark.usefixtures("_undrawn")
def test_compare_writes_its_table_and_each_design(capfd):
    line = ["compare", "case", "--budgets", "0,30000", "--penalty", 9000, "--replications", 20, "--out", "c"]
    line += ["--workers", 1]
    write_case(FORTIFIABLE, "case")
    assert command(capfd, *line).code == 0
    code, out, _ = command(capfd, *line, "--design", LINE_DESIGN, "c/designs/budget-0.json", "--drill", "outage-14")
    rows = pd.read_csv("c/comparison.csv")
    assert {"budget", "penalty", "total_cost", "lower_bound", "penalty_cost", "unrecycled"} <= set(rows)
    assert (code, list(rows.design)) == (0, ["budget-0", "budget-30000", "line-0", "budget-0 (yours)"])
    assert f"{rows.total_cost[1] / 1e6:.1f}\xa0M" in out
    again = command(capfd, "evaluate", "case", "c/designs/budget-30000.json", "--json").json
    assert again["total_cost"] == pytest.approx(rows.total_cost[1])


@pytest.mark.usefixtures("_undrawn")
def test_compare_takes_risk_weights_without_budgets(capfd):
    line = ["compare", "line", "--risk-weights", "0,50%", "--tail", 0.2, "--replications", 2, "--workers", 1, "--json"]
    bold, careful = command(capfd, *line).json["comparison"]
    # The one site at risk is down in a tenth of the horizons, which is half of the worst fifth.
    down = (bold["total_cost"] - 0.9 * calm_cost()) / 0.1
    assert careful["objective"] == pytest.approx(0.5 * bold["total_cost"] + 0.25 * (down + calm_cost()))


def calm_cost():
    case, design = known_design("line", 0)
    safe = tuple(replace(site, failure_probability=0.0) for site in case.facilities)
    return evaluate(replace(case, facilities=safe), design).total_cost


@pytest.mark.usefixtures("_undrawn")
def test_tune_writes_a_design_and_resumes(capfd):
    line = ["tune", "line", LINE_DESIGN, "--realism", "timeline", "--replications", 8, "--workers", 1, "--out", "t"]
    assert list(command(capfd, *line, "--json").json["saving"]) == ["mean", "low", "high"]
    assert read_design("t/design.json", read_case("line")).facilities
    code, _, err = command(capfd, *line)
    assert (code, "Went on from" in err) == (0, True)


def test_the_objective_and_the_currency_come_from_flags(capfd):
    line = ["evaluate", "tiny", TINY_DESIGN, "--risk-weight", "25%", "--tail", 1, "--min-recycled", 0.99]
    answer = command(capfd, *line, "--json").json
    assert answer["tail_cost"] == pytest.approx(expected("tiny", 0)["total_cost"])  # the tail is everything
    assert answer["meets_target"] is False
    answer = command(capfd, *line[:5], "--json").json
    assert answer["objective"] == pytest.approx(0.75 * answer["total_cost"] + 0.25 * answer["tail_cost"])
    out = command(capfd, *line, "--currency", "EUR").out
    assert ("8.32\xa0M\xa0EUR" in out, out.split()[-3:]) == (True, ["Total", "8.32", "M"])


def test_a_target_that_no_design_meets_exits_with_2(capfd):
    code, out, err = command(capfd, "optimize", "line", "--min-recycled", 0.95)
    assert (code, out, "90" in err.splitlines()[-1]) == (2, "", True)


def test_a_case_over_years_prints_its_schedule_and_takes_a_year(capfd):
    plan = "tiny-years", FIXTURES / "designs" / "tiny-years.json"
    rows = [line.split() for line in command(capfd, "evaluate", *plan).out.splitlines() if line[:4].isdigit()]
    assert [row[:3] for row in rows] == [["2027", "3", "157"], ["2028", "2", "350"], ["2029", "0", "584"]]
    outage = ["--fail", "R1", "--breach", "--from-day", 50, "--days", 60, "--json"]
    early, late = (command(capfd, "drill", *plan, *outage, "--year", year).json for year in (2027, 2029))
    assert 0 < early["peak_backlog"] != late["peak_backlog"]
    assert "no year 2030" in command(capfd, "stress", *plan, "--year", 2030).err


def test_new_writes_a_template_over_years(capfd):
    assert command(capfd, "new", "plan", "--years", "2031-2033").code == command(capfd, "new", "five", "--years").code
    assert (read_case("plan").years, len(read_case("five").years)) == ((2031, 2032, 2033), 5)


def test_an_encoding_can_be_stated(capfd, tmp_path):
    for path in save_folder(rename(sheets_of("line"), {"C1": "Казань"}), tmp_path / "case").iterdir():
        path.write_bytes(path.read_text(encoding="utf-8-sig").encode("cp1251"))
    assert command(capfd, "check", "case", "--encoding", "cp1251").code == 0
    assert "Казань" in command(capfd, "optimize", "case", "--encoding", "cp1251").out
    assert command(capfd, "new", "copy", "--from", "case", "--encoding", "cp1251").code == 0
    assert read_case("copy").facilities[0].name == "Казань"


def test_progress_says_what_is_provisional(capfd, monkeypatch):
    monkeypatch.setattr("evbnet.cli.progress.LOG_SECONDS", 0)
    display = Display(read_case("line").with_settings(currency="EUR"))
    for cost, provisional in ((math.inf, False), (-1.4e6, False), (-1.5e6, True), (-1.4e6, False)):
        display.solving(Progress(0, "", cost, -2e6, 0.25, provisional))
    assert capfd.readouterr().err.replace("\xa0", " ").splitlines() == [
        "Solving: no design yet, bound −2.00 M EUR",
        "Solving: cost −1.40 M EUR, bound −2.00 M EUR, gap 25 %",
        "Solving: cost −1.50 M EUR (provisional), bound −2.00 M EUR, gap 25 %",
        "Solving: cost up to −1.40 M EUR, bound −2.00 M EUR, gap 25 %",
    ]


@pytest.mark.parametrize("name", ["mine", "mine.xlsx"])
def test_new_writes_a_case_that_check_passes(capfd, name):
    assert command(capfd, "new", name, "--from", "tiny").code == 0
    assert command(capfd, "check", name, "--json").json["valid"]
    assert read_case(name) == read_case("tiny")


def test_generate_writes_the_generators_case(capfd):
    line = ["generate", "g", "--zones", 5, "--collection", 3, "--at-risk", 2, "--seed", 4, "--budget", "none", "--json"]
    assert command(capfd, *line).json == {"path": "g"}
    assert read_case("g") == generate_case(5, 3, 5, 4, seed=4, at_risk=2).with_settings(budget=None)


def test_export_writes_a_model_with_the_known_optimum(capfd):
    import highspy

    assert command(capfd, "export", "line", "model.mps").code == 0
    solver = highspy.Highs()
    solver.silent()
    solver.readModel("model.mps")
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(expected("line", 0)["total_cost"])
    capfd.readouterr()
    assert "already exists" in command(capfd, "export", "tiny", "model.mps").err
    assert command(capfd, "export", "tiny", "model.mps", "--scenarios", "mean-state", "--overwrite").code == 0


@pytest.mark.parametrize("name", [function.__name__ for function in COMMANDS])
def test_every_command_has_help(capfd, name):
    assert name in command(capfd, "--help").out
    code, out, _ = command(capfd, name, "--help")
    assert (code, out.split()[:3]) == (0, ["usage:", "evbnet", name])


def test_each_command_imports_only_what_it_needs():
    script = """if True:
        import sys
        from evbnet.cli import main

        def loaded(*lines):
            assert [main(line) for line in lines] == [0] * len(lines)
            return {name.split(".")[0] for name in sys.modules}

        drawing = {"matplotlib", "seaborn", "mesa", "simpy", "dask"}
        solving = {"numpy", "pandas", "scipy", "pyomo", "highspy", "openpyxl", "rich"}
        assert not (extra := loaded(["--help"], ["check", "tiny"]) & (drawing | solving)), extra
        lines = ["optimize", "line", "--out", "o"], ["evaluate", "line", "o/design.json"]
        assert not (extra := loaded(*lines) & drawing), extra
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_package_exports_what_it_lists():
    assert all(getattr(experiments, name).__name__ == name for name in experiments.__all__)
    assert not hasattr(experiments, "optimise")


def test_an_option_is_the_keyword_of_its_name_unless_the_docs_say_otherwise():
    page = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    differing = page[page.index("| Option | In Python |") : page.index("## Time limits")]
    functions = dict(re.findall(r"^\| `(\w+).*\| `(\w+\.\w+)` \|$", page, re.MULTILINE))
    for perform, taken in COMMANDS.items():
        package, name = functions[perform.__name__].split(".")
        parameters = signature(getattr(import_module(f"evbnet.{package}"), name)).parameters
        for flag in (flag for flag in taken if flag.startswith("--")):
            keyword = flag[2:].replace("-", "_")
            excused = f"`{flag}`" in differing or keyword in Settings.__dataclass_fields__
            assert keyword in parameters or excused, (name, flag)


def test_the_help_and_the_docs_state_the_real_defaults():
    from evbnet.optimizer.methods import DEFAULT_TIME_LIMIT, METHODS
    from evbnet.simulator.policies.catalogue import POLICIES
    from evbnet.simulator.world.rules import REALISM_STEPS

    solving, page = signature(optimize).parameters, (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    stated = {
        "--gap": [solving["gap"].default],
        "--time-limit": [f"{DEFAULT_TIME_LIMIT:g}"],
        "--method": METHODS,
        "--policy": POLICIES,
        "--pairs": [signature(experiments.stress).parameters["pairs"].default],
    }
    for flag, words in stated.items():
        row = next(line for line in page.splitlines() if line.startswith(f"| `{flag} "))
        assert all(str(word) in OPTIONS[flag]["help"] and str(word) in row for word in words), flag
    assert all(step in OPTIONS["--realism"]["help"] for step in REALISM_STEPS)
    for function in (experiments.run, experiments.compare):
        assert all(signature(function).parameters[name].default == solving[name].default for name in ("method", "gap"))
