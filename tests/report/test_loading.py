"""A saved result opens as it was saved, and so does one that the first release wrote."""

import json
import shutil

import pandas as pd
import pytest
from known import FIXTURES, expected, known_design
from report_cases import FORMULA, renamed, wide

from evbnet import experiments
from evbnet.network import InputError
from evbnet.optimizer import evaluate
from evbnet.report import load, save

RELEASED = FIXTURES / "format-1" / "results"
"""Folders that version 0.2.0 wrote for `line`, less their pictures."""
OVER_YEARS = FIXTURES / "format-2" / "results"
"""One that version 0.3.0 wrote for `tiny-years`."""


def test_tables_come_back_with_every_digit_and_names_as_text(tmp_path):
    case, design = known_design("tiny", 0)
    names = dict(zip([site.name for site in design.facilities], ["007", "NA", FORMULA, "true"], strict=False))
    names |= {zone.name: f"{i:03}" for i, zone in enumerate(case.zones, 10)}
    result = experiments.validate(*renamed(case, design, names), replications=30, workers=1)
    loaded = load(save(result, tmp_path, report=False))
    assert (loaded.design, loaded.summary()) == (result.design, result.summary())
    assert loaded.to_dict() == json.loads(json.dumps(result.to_dict()))
    assert list(loaded.tables())[: len(result.tables())] == list(result.tables())
    for name, table in (result.evaluation.tables() | result.tables()).items():
        if len(table):
            pd.testing.assert_frame_equal(loaded.tables()[name], table, check_dtype=False, check_exact=True)


def test_a_file_of_the_users_is_no_table(tmp_path):
    save(evaluate(*known_design("line", 0)), tmp_path, report=False)
    (tmp_path / "notes.csv").write_text("mine")
    assert "notes" not in load(tmp_path).tables()


@pytest.mark.parametrize("job", ["run", "drill", "compare"])
def test_a_released_result_opens_whole(job):
    loaded = load(RELEASED / job)
    assert set(loaded.tables()) == {path.stem for path in (RELEASED / job).glob("*.csv")}
    design = loaded.designs["budget-0"] if job == "compare" else loaded.design
    assert design == known_design("line", 0)[1]
    assert "0.2.0" in loaded.summary()[0]


def test_a_released_result_has_its_numbers():
    cost = expected("line", 0)["total_cost"]
    assert load(RELEASED / "run").tables()["costs"]["expected_cost"].sum() == pytest.approx(cost)
    comparison = load(RELEASED / "compare").tables()["comparison"]
    assert list(comparison["budget"]) == [0, float("inf")]
    assert comparison["total_cost"][0] == pytest.approx(cost)


def test_a_result_over_years_opens_whole():
    loaded = load(OVER_YEARS / "validate")
    tables = loaded.tables()
    assert (loaded.record["format"], loaded.design) == (2, wide("tiny-years")[1])
    assert set(tables) == {path.stem for path in loaded.folder.glob("*.csv")}
    assert list(tables["years"]["year"]) == [2027, 2028, 2029]
    assert tables["years"]["discounted_cost"].sum() == pytest.approx(-2_852_930.018)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("result.json", None, "has no result.json"),
        ("result.json", "{", "result.json cannot be read"),
        ("result.json", "[]", "not written by evbnet"),
        ("result.json", '{"format": 4, "version": "9", "result": {}}', "format 4, which needs a newer"),
        ("costs.csv", None, "costs.csv cannot be read: No such file"),
        ("columns.csv", "a,b\n", "columns.csv is damaged"),
        ("design.json", '{"format": 1, "facilities": 3}', "design.json"),
    ],
)
def test_a_damaged_folder_is_refused_with_the_cause(tmp_path, file, text, message):
    path = shutil.copytree(RELEASED / "run", tmp_path / "run") / file
    path.unlink() if text is None else path.write_text(text)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "run")
