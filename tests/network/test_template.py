"""The table of fields, and the template and the page that follow from it."""

import csv
import dataclasses
import re
import runpy
import subprocess
import sys

import pandas as pd
import pytest
from case_sheets import rows, save_folder, sheets_of
from known import ROOT
from openpyxl import load_workbook

from evbnet.network import (
    Facility,
    InputError,
    Lane,
    Settings,
    Zone,
    case_from_tables,
    check_case,
    limits,
    read_case,
    write_template,
)
from evbnet.network.schema.schemas import CHAIN, PAPER


@pytest.mark.parametrize(
    ("table", "record"), [("zones", Zone), ("facilities", Facility), ("lanes", Lane), ("settings", Settings)]
)
def test_fields_and_defaults_agree_with_the_dataclasses(table, record):
    called = {"zone": "name", "facility": "name"}
    listed = {called.get(f.name, f.name): f for f in CHAIN.tables[table] + PAPER.tables[table] if f.name != "format"}
    unset = None if table == "settings" else dataclasses.MISSING  # a stated chain leaves out the paper's settings
    defaults = {name: unset if f.required else f.default for name, f in listed.items()}
    assert defaults == {f.name: f.default for f in dataclasses.fields(record)}


def test_the_reference_page_is_in_step():
    page = (ROOT / "docs" / "fields.md").read_text(encoding="utf-8")
    assert page == runpy.run_path(str(ROOT / "docs" / "reference.py"))["fields_page"](), "Run: python docs/reference.py"


@pytest.mark.parametrize("name", ["mine", "mine.xlsx"])
def test_the_template_passes_with_no_warning_and_is_never_overwritten(name, tmp_path):
    check = check_case(write_template(tmp_path / name))
    assert (check.errors, check.warnings, check.case.name) == ((), (), "mine")
    with pytest.raises(InputError, match="already exists"):
        write_template(tmp_path / name, source="tiny")
    assert read_case(tmp_path / name) == check.case


def test_every_column_and_setting_is_explained_with_its_unit(tmp_path):
    book = load_workbook(write_template(tmp_path / "mine.xlsx"))
    explained = {(table, column) for table, column, unit, _, meaning in book["guide"].values if unit and meaning}
    for table in ("zones", "facilities", "carriers", "lanes"):
        assert all(cell.comment.text and (table, cell.value) in explained for cell in book[table][1])
    assert all(("settings", row[0]) in explained for row in list(book["settings"].values)[1:])


@pytest.mark.parametrize("name", ["copy", "copy.xlsx"])
@pytest.mark.parametrize("source", ["tiny", "hubei-jiangxi", read_case("example")], ids=str)
def test_a_copy_is_the_same_case(source, name, tmp_path):
    original = read_case(source) if isinstance(source, str) else source
    assert read_case(write_template(tmp_path / name, source=source)) == original


def test_a_copy_keeps_the_rate_card(tmp_path):
    write_template(tmp_path, source="hubei-jiangxi")
    lines = {
        name: list(csv.reader((tmp_path / f"{name}.csv").read_text().splitlines())) for name in ("carriers", "lanes")
    }
    assert (len(lines["carriers"]), len(lines["lanes"])) == (7, 1)


@pytest.mark.parametrize(("name", "source"), [("mine.xls", None), ("mine.csv", None), ("mine", "no-such-case")])
def test_a_refused_template_writes_nothing(name, source, tmp_path):
    with pytest.raises(InputError):
        write_template(tmp_path / name, source=source)
    assert list(tmp_path.iterdir()) == []


def test_checking_a_folder_loads_no_heavy_library():
    script = "import sys, evbnet.network as n; n.check_case('hubei-jiangxi').summary(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pandas", "pyomo", "openpyxl", "highspy"} & set(loaded)


def test_the_default_template_stays_small_and_of_format_1(tmp_path):
    book = load_workbook(write_template(tmp_path / "mine.xlsx"))
    assert book.sheetnames == ["guide", "zones", "facilities", "carriers", "lanes", "settings", "risks"]
    assert {row[0]: row[1] for row in book["settings"].values}["format"] == 1


def test_a_risk_typed_into_the_template_counts(tmp_path):
    book = load_workbook(path := write_template(tmp_path / "mine.xlsx"))
    book["risks"].append(["flood", 0.02, None, "regional_outage", "West"])
    book.save(path)
    assert [risk.target for risk in read_case(path).risks] == ["West"]


@pytest.mark.parametrize(("name", "years"), [("mine", range(2027, 2032)), ("mine.xlsx", 5)])
def test_a_template_with_years_passes_with_no_warning(name, years, tmp_path):
    check = check_case(write_template(tmp_path / name, years=years))
    case = check.case
    assert (check.warnings, len(case.years), list(case.processes)) == ((), 5, ["LFP", "NCM"])
    assert case.in_year(case.years[0]).supply < case.in_year(case.years[-1]).supply == pytest.approx(2500, abs=6)


def test_a_copy_with_years_has_its_supply_in_each(tmp_path):
    case = read_case(write_template(tmp_path, source="tiny-risks", years=[2030, 2031]))
    assert [case.in_year(year).supply for year in case.years] == [601, 601]
    assert case.risks == read_case("tiny-risks").risks


@pytest.mark.parametrize(
    ("source", "years"), [(None, 0), (None, 51), (None, True), (None, [2027, 2029]), (None, "2027"), ("tiny-years", 2)]
)
def test_years_that_cannot_be_written_are_refused(source, years, tmp_path):
    with pytest.raises(InputError, match="year"):
        write_template(tmp_path / "mine", source=source, years=years)


def test_the_stated_limits_are_those_in_force():
    page = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    assert f"| Risks | {limits.MAX_RISKS:,}, in {limits.MAX_RISK_ROWS:,} rows |" in page
    assert f"| Years | {limits.MAX_YEARS} |\n| Chemistries | {limits.MAX_CHEMISTRIES} |" in page
    assert f"| {limits.MAX_KINDS} kinds, {limits.MAX_PRODUCTS} products, {limits.MAX_PROCESSES} processes |" in page
    assert f"| {limits.MAX_ROWS:,} rows, {limits.MAX_COLUMNS} columns, {limits.MAX_CELLS:,} cells |" in page


def test_the_tables_in_the_manual_mean_what_it_says(tmp_path):
    page = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    _, distances, risks, long, wide = map(rows, re.findall(r"```csv\n(.*?)\n```", page, re.DOTALL))
    sheets = sheets_of("example") | {"distances": distances, "risks": risks}
    one, other = (read_case(save_folder(sheets | {"supply": supply}, tmp_path)) for supply in (long, wide))
    assert (one, one.years, len(one.risks)) == (other, (2027, 2028), 4)
    assert one.lanes[one.lane_index["Hamburg", "Hanover", "Regional"]].unit_cost == 30 + 0.7 * 152


@pytest.mark.parametrize("years", [None, 2])
def test_a_template_passes_through_pandas(years, tmp_path):
    sheets = pd.read_excel(path := write_template(tmp_path / "mine.xlsx", years=years), sheet_name=None)
    del sheets["guide"]
    assert case_from_tables(**sheets) == read_case(path)
