import re

import pandas as pd
import pytest
from commands import FORTIFIABLE, command
from known import PUBLIC

from evbnet.experiments import PaperStudy
from evbnet.experiments.paper_study.claims import judge_algorithm, judge_grid
from evbnet.experiments.paper_study.job import BUDGETS, PENALTIES
from evbnet.network import write_case
from evbnet.report import saving

PAPER = PUBLIC.parent / "paper.txt"


def grid(left=(800, 600, 150, 0), fixed=(21e6, 22e6, 24.6e6, 25.5e6)):
    """Made to bear out every claim: one design for each budget, whatever the penalty."""
    rows = [
        (budget, penalty, cost + penalty * unrecycled, penalty * unrecycled, float(unrecycled))
        for budget, unrecycled, cost in zip(BUDGETS, left, fixed, strict=True)
        for penalty in PENALTIES
    ]
    return pd.DataFrame(rows, columns=["budget", "penalty", "total_cost", "penalty_cost", "unrecycled"])


def failing(table):
    return {verdict.claim for verdict in judge_grid(table) if not verdict.holds}


@pytest.mark.skipif(not PAPER.is_file(), reason="the paper's text is not in ../shared")
def test_the_papers_own_tables_bear_out_its_claims():
    text = PAPER.read_text(encoding="utf-8")

    def numbers(table):
        section = text[text.index(f"Table {table}. Impact") :]
        rows = re.findall(r"^[1246]0,000(.+)$", section, re.MULTILINE)[:4]
        return [float(n.replace(",", "")) for row in rows for n in re.findall(r"[\d,]+\.\d", row)]

    table = grid().assign(total_cost=numbers(6), penalty_cost=numbers(7))
    table["unrecycled"] = table.penalty_cost / table.penalty
    assert failing(table) == set()


@pytest.mark.parametrize(
    ("claim", "budget", "penalty", "figure", "value"),
    [
        ("cost_rises_with_penalty", 10_000, 8000, "total_cost", 26.7e6),
        ("cost_falls_with_budget", 20_000, 8000, "total_cost", 27.5e6),
        ("cost_stable_at_large_budget", 60_000, 9000, "total_cost", 25.6e6),
        ("middle_step_saves_most", 20_000, 7000, "total_cost", 25.8e6),
        ("budget_saves_more_at_high_penalty", 10_000, 9000, "total_cost", 27.8e6),
        ("penalty_cost_rises_with_penalty", 20_000, 9000, "penalty_cost", 1e6),
        ("unrecycled_falls_with_budget", 20_000, 7000, "unrecycled", 810),
        ("unrecycled_zero_at_large_budget", 60_000, 7000, "unrecycled", 1),
        ("penalty_barely_moves_unrecycled", 20_000, 9000, "unrecycled", 500),
    ],
)
def test_each_claim_can_hold_and_can_fail(claim, budget, penalty, figure, value):
    table = grid()
    assert claim not in failing(table)
    table.loc[(table.budget == budget) & (table.penalty == penalty), figure] = value
    assert claim in failing(table)


def test_a_grid_where_nothing_moves_shows_no_trend():
    assert {"cost_rises_with_penalty", "cost_falls_with_budget", "unrecycled_falls_with_budget"} <= failing(
        grid(left=[0] * 4, fixed=[1e6] * 4)
    )


def test_the_larger_network_is_held_to_the_smaller_gap():
    table = pd.DataFrame({"gap": [0.001, 0.02], "seconds": [1, 2]})
    assert [judge_algorithm(table, nodes).holds for nodes in (47, 71)] == [True, False]


@pytest.mark.parametrize("status", ["time_limit", "gap_not_reached"])
def test_a_gap_that_was_missed_for_want_of_time_says_so(status):
    algorithm = pd.DataFrame({"case": ["line"], "gap": 0.2, "seconds": 1, "status": status})
    claims = pd.DataFrame([judge_algorithm(algorithm, 47)]).assign(case="line")
    study = PaperStudy({"line": None}, 0, 0, {"claims": claims, "algorithm": algorithm})
    assert ("ran out of time" in " ".join(study.summary())) == (status == "time_limit")


def test_one_command_runs_every_grid_and_resumes(capfd, tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "_draw_report", lambda *_: {})
    write_case(FORTIFIABLE, tmp_path / "small")
    line = ["paper", "--cases", tmp_path / "small", "--replications", 10, "--workers", 1, "--out", tmp_path / "out"]

    answer = command(capfd, *line, "--json").json

    cells = {(row["budget"], row["penalty"]): row for row in answer["grid"]}
    assert (len(cells), len(answer["algorithm"]), len(answer["claims"])) == (20, 8, 10)
    for row in answer["algorithm"]:
        assert row["lower_bound"] <= cells[row["budget"], row["penalty"]]["total_cost"] * (1 + 1e-9)
    assert [cells[budget, 8000]["unrecycled"] for budget in BUDGETS] == pytest.approx([364, 364, 0, 0])
    assert {row["claim"]: row["holds"] for row in answer["claims"]}["unrecycled_zero_at_large_budget"]
    code, out, err = command(capfd, *line)
    assert (code, "Went on from" in err, "Total cost rises with the penalty" in out) == (0, True, True)
    assert pd.read_csv(tmp_path / "out" / "algorithm.csv").seconds.tolist() == pytest.approx(
        [row["seconds"] for row in answer["algorithm"]]
    )
