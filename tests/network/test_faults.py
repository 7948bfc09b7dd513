"""Each fault is named, with its file, row, column, value and fix."""

import json
from dataclasses import replace

import numpy as np
import pytest
from case_sheets import put, retitle, save_folder, save_workbook, set_setting, sheets_of

from evbnet.network import InputError, check_case, read_case
from evbnet.network.checks.case_checks import require_valid

BAD_CELLS = [
    ("zones", 3, "batteries", "-5", "is negative"),
    ("zones", 3, "batteries", "(5)", "is negative"),
    ("zones", 3, "batteries", "NaN", "is not a number"),
    ("zones", 3, "batteries", "1_000", "is not a number"),
    ("zones", 3, "batteries", "12,34,5", "is not a number"),
    ("zones", 3, "batteries", "unlimited", "cannot be unlimited"),
    ("zones", 3, "batteries", "$5", "is money"),
    ("zones", 3, "batteries", "5%", "is a percentage"),
    ("zones", 3, "batteries", "03/05/2026", "is a date"),
    ("zones", 3, "batteries", "=B2*2", "formula with no saved value"),
    ("facilities", 2, "capacity", "1e20", "write 'unlimited'"),
    ("facilities", 2, "capacity", "1e999", "too large for the solver"),
    ("facilities", 2, "capacity", "", "write 'unlimited'"),
    ("facilities", 2, "open_cost", "", "0 if there is none"),
    ("facilities", 2, "cost_per_battery", "", "a collection site needs it"),
    ("facilities", 2, "backup_unit_cost", "", "backup_max offers backup"),
    ("facilities", 2, "failure_probability", "30", "write 0.3 or 30%"),
    ("facilities", 2, "failure_probability", "nan", "is not a number"),
    ("facilities", 2, "kind", "colection", "The nearest is 'collection'"),
    ("facilities", 2, "status", "exsting", "The nearest is 'existing'"),
    ("facilities", 2, "repair_days", "0", "must be above 0"),
    ("lanes", 5, "unit_cost", "", "is blank"),
    ("lanes", 5, "carrier", "", "is blank"),
    ("lanes", 5, "carrier", "x" * 201, "limit of 200 characters"),
    ("lanes", 5, "carrier", "a\nb", "line break"),
    ("lanes", 5, "destination", "C22", "The nearest is 'C2'"),
    ("lanes", 5, "destination", "R1", "wrong tiers"),
    ("lanes", 5, "destination", "Z2", "wrong tiers"),
]


@pytest.mark.parametrize("save", [save_folder, save_workbook])
@pytest.mark.parametrize(("table", "row", "column", "value", "words"), BAD_CELLS)
def test_a_bad_cell_is_named_once(table, row, column, value, words, save, tmp_path):
    sheets = sheets_of()
    del sheets["lanes"][5:]
    check = check_case(save(put(sheets, table, row, column, value), tmp_path))
    (error,) = check.errors
    assert check.case is None
    assert table in error.file
    assert (error.row, error.column) == (row, column)
    assert (error.value or "")[:1] == value[:1]
    assert words in str(error)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("share_l3", "0.3", "sum to 1.1"),
        ("penalty", "", "row 13, penalty: is blank"),
        ("penalty", "-1", "row 13, penalty: '-1' is negative"),
        ("budjet", "5", "row 14, setting: 'budjet' is not a setting. The nearest is 'budget'"),
        ("Penalty", "5", "already set in row 12"),
        ("horizon_days", "30.5", "not a whole number"),
        ("horizon_days", "1000000", "above the limit of 36,500"),
        ("horizon_days (months)", "12", "unit that is not converted"),
        ("dispatch_days", "0", "1 or more"),
        ("cells_per_battery", "1e11", "the solver's limit"),
        ("format", "4", "Upgrade evbnet"),
    ],
)
def test_a_bad_setting_is_named(name, value, words, tmp_path):
    (error,) = check_case(save_folder(set_setting(sheets_of(), name, value), tmp_path)).errors
    assert words in str(error)


@pytest.mark.parametrize(
    "title", ["failure_probabilty", "fail prob", "p_fail", "Risk", "Ausfall", "", "failure_probability (per year)"]
)
def test_another_header_for_failures_never_makes_sites_safe(title, tmp_path):
    sheets = retitle(sheets_of(), "facilities", "failure_probability", title)
    (error,) = check_case(save_folder(sheets, tmp_path)).errors
    assert (error.file, error.row) == ("facilities.csv", 1)
    assert "failure_probability" in error.fix


def with_rows(table, *rows):
    return lambda sheets: sheets | {table: sheets[table] + list(rows)}


def retitled(*arguments):
    return lambda sheets: retitle(sheets, *arguments)


def table_called(old, new):
    return lambda sheets: {
        new if table == old else table: rows for table, rows in sheets.items() if new or table != old
    }


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (with_rows("zones", ["Z2", "5"]), "row 8, zone: 'Z2' is a duplicate of row 3"),
        (with_rows("zones", ["W1", "5"]), "row 7, facility: 'W1' is also the name of a zone"),
        (with_rows("zones", ["Total", "727"]), "row 8, zone: 'Total' is the sum of the other rows"),
        (with_rows("zones", ["Z7", "1", "200"]), "row 8: 'Z7,1,200' has 3 cells, but the header has 2"),
        (with_rows("lanes", ["z1", "C1", "3PL-1", "1", "1", "1"]), "is a duplicate of row 2"),
        (with_rows("lanes", ["R1", "C1", "3PL-1", "1", "1", "1"]), "Swap origin and destination"),
        (with_rows("lanes", ["Prices as of May"]), "start it with # if it is a note"),
        (retitled("facilities", "fortify_cost", "fortification"), "If it means fortify_cost"),
        (retitled("facilities", "fortify_cost", "Open Cost"), "is a second open_cost column"),
        (retitled("facilities", "open_cost", "open_cost (EUR/yr)"), "unit that is not converted"),
        (retitled("facilities", "capacity", "capcity"), "If it means capacity"),
        (retitled("lanes", "carrier", "notes"), "The column carrier is missing"),
        (table_called("lanes", "lnaes"), "'lnaes.csv' is not the name of a table. Call it 'lanes'"),
        (table_called("lanes", ""), "The lanes table is missing"),
        (table_called("settings", ""), "The settings table is missing"),
        (lambda sheets: sheets | {"cariers": []}, "Call it 'carriers'"),
        (lambda sheets: sheets | {"zone": sheets["zones"]}, "both claim to be the zones table"),
        (lambda sheets: sheets | {"zones": sheets["zones"][1:]}, "zones.csv: has no header row"),
        (lambda sheets: sheets | {"zones": []}, "zones.csv: is empty"),
        (lambda sheets: sheets | {"settings": sheets["settings"][:-2]}, "The setting penalty is missing"),
        (lambda s: put(put(s, "lanes", 2, "unit_cost", "$5"), "facilities", 2, "open_cost", "€5"), "one currency"),
    ],
)
def test_a_bad_table_is_named_once(change, words, tmp_path):
    (error,) = check_case(save_folder(change(sheets_of()), tmp_path)).errors
    assert words in str(error)


def test_thousands_without_quotes_cannot_shift_a_row_into_its_empty_cells(tmp_path):
    file = save_folder(sheets_of(), tmp_path) / "facilities.csv"
    file.write_text(file.read_text().replace("C1,collection,445,250000", "C1,collection,445,250,000"))
    (error,) = check_case(tmp_path).errors
    assert (error.row, error.cause) == (2, "has 14 cells, but the header has 13.")


def test_thousands_without_quotes_cannot_spill_into_a_note(tmp_path):
    file = save_folder(sheets_of(), tmp_path) / "settings.csv"
    file.write_text(file.read_text().replace("value", "value,notes").replace("300000", "300,000"))
    (error,) = check_case(tmp_path).errors
    assert (error.row, error.value) == (13, "300,000")


def test_a_stray_quote_in_a_note_cannot_swallow_rows(tmp_path):
    (save_folder(sheets_of(), tmp_path) / "zones.csv").write_text('zone,batteries,notes\nZ1,1,"big\nZ2,2,\nZ3,3,\n')
    (error,) = check_case(tmp_path).errors
    assert "row 2: the quote before 'big' takes in the rows below" in str(error)


@pytest.mark.parametrize(
    ("case", "table"), [("hubei-jiangxi", "zones"), ("example", "zones"), ("example", "facilities")]
)
def test_swapped_coordinates_are_named_even_where_both_are_on_the_globe(case, table, tmp_path):
    sheets = sheets_of(case)
    row = sheets[table][2]
    row[-3], row[-2] = row[-2], row[-3]
    (error,) = check_case(save_folder(sheets, tmp_path)).errors
    assert (error.row, error.column) == (3, "latitude")
    assert "swapped" in error.fix


def test_a_distant_site_is_not_taken_for_a_swapped_one(tmp_path):
    sheets = put(put(sheets_of("example"), "facilities", 6, "latitude", "38.72"), "facilities", 6, "longitude", "-9.14")
    assert check_case(save_folder(sheets, tmp_path)).errors == ()


def test_every_problem_is_listed_at_once_in_the_rows_that_the_user_sees(tmp_path):
    sheets = put(put(sheets_of(), "zones", 2, "batteries", "-1"), "facilities", 3, "failure_probability", "30")
    set_setting(put(sheets, "lanes", 9, "origin", "Z11"), "share_l1", "0.5")
    sheets["facilities"][:0] = [["Our sites"], []]
    check = check_case(save_folder(sheets, tmp_path))
    places = {("zones.csv", 2), ("facilities.csv", 5), ("lanes.csv", 9), ("settings.csv", 13)}
    assert {(error.file, error.row) for error in check.errors} == places
    assert set(check.tables()["problems"][["file", "row"]].itertuples(index=False, name=None)) == places
    assert json.loads(json.dumps(check.to_dict()))["error_count"] == 4
    with pytest.raises(InputError) as refusal:
        read_case(tmp_path)
    assert all(str(error) in str(refusal.value) for error in check.errors)


def test_one_bad_column_does_not_crowd_out_the_rest(tmp_path):
    sheets = set_setting(sheets_of("paper-71"), "penalty", "-1")
    for row in sheets["lanes"][1:]:
        row[3] = "-1"
    lines = check_case(save_folder(sheets, tmp_path)).summary()
    assert "2,269 problems" in lines[0]
    assert len(lines) < 30
    assert any("penalty" in line for line in lines)
    assert "2,248 more" in lines[-1]


def test_what_is_ignored_is_told(tmp_path):
    sheets = put(sheets_of(), "facilities", 2, "manager", "Li") | {"contacts": [["a"]], "Notes": [["a"]]}
    warnings = [str(warning) for warning in check_case(save_folder(sheets, tmp_path)).warnings]
    assert len(warnings) == 2
    assert "'contacts.csv'" in warnings[0]
    assert "'manager' is not a known column, so it is ignored" in warnings[1]


def test_control_characters_never_reach_the_terminal(tmp_path):
    check = check_case(save_folder(put(sheets_of(), "zones", 2, "batteries", "\x1b[2J"), tmp_path))
    assert "'\\x1b[2J'" in repr(check)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("paper47", "The nearest is 'paper-47'"),
        ("", "There is no folder"),
        ("a\0b", "There is no folder"),
        ("x" * 5000, "cannot be read"),
        ("case/zones.csv", "Give the folder"),
        ("old.xls", "Save it as one of those"),
        ("locked.xlsx", "password"),
        ("text.xlsx", "is not an .xlsx workbook"),
        (".", "To read the workbook in it"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_source_that_is_no_case_is_named(source, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_folder(sheets_of(), tmp_path / "case")
    for name, data in {"old.xls": b"\xd0\xcf\x11\xe0", "locked.xlsx": b"\xd0\xcf\x11\xe0", "text.xlsx": b"a"}.items():
        (tmp_path / name).write_bytes(data)
    assert words in str(check_case(source).errors[0])
    with pytest.raises(InputError, match=words):
        read_case(source)


def first(part, **changes):
    return lambda case: replace(case, **{part: (replace(getattr(case, part)[0], **changes), *getattr(case, part)[1:])})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (first("zones", batteries=float("nan")), "zones, Z1, batteries: 'nan' is not a number"),
        (first("zones", batteries="5"), "is not a number"),
        (first("facilities", failure_probability=30), "facilities, C1, failure_probability: '30' is more than 1"),
        (first("facilities", backup_max=None), "is None"),
        (first("facilities", kind="collection"), "is not a Kind"),
        (first("lanes", unit_cost=-1.0), "lanes, Z1 / C1 / 3PL-1, unit_cost: '-1' is negative"),
        (first("lanes", destination="W1"), "wrong tiers"),
        (first("lanes", carrier="3PL-2"), "is a duplicate"),
        (lambda case: case.with_settings(share_l1=0.9), "sum to 1.6"),
        (lambda case: case.with_settings(penalty=float("inf")), "cannot be unlimited"),
        (lambda case: case.with_settings(penalty=None), "penalty"),
    ],
)
def test_a_case_changed_in_python_meets_the_same_checks(change, words):
    with pytest.raises(InputError, match=words):
        require_valid(change(read_case("tiny")))


def test_numpy_numbers_are_valid_and_the_case_is_left_as_it_was():
    case = read_case("tiny").with_settings(budget=np.int64(5), penalty=np.float32(2), horizon_days=np.int64(30))
    require_valid(case)
    assert case.lanes == read_case("tiny").lanes
