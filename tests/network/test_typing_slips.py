"""Slips of a typed table are read as they were meant, or are told with their row."""

import numpy as np
import pytest
from case_sheets import put, rename, save_folder, save_workbook, set_setting, sheets_of, told

from evbnet.network import InputError, Supply, check_case, generate_case, read_case, write_template
from evbnet.network.errors import did_you_mean, whole_number
from evbnet.optimizer import optimize

EXAMPLE = read_case("example")


def example():
    return sheets_of("example")


@pytest.mark.parametrize("mark", ["# ", "## ", "#\u3000"])
@pytest.mark.parametrize(
    ("table", "row"), [("facilities", 5), ("zones", 2), ("carriers", 2), ("lanes", 2), ("settings", 13)]
)
def test_a_commented_row_is_as_if_deleted(table, row, mark, tmp_path):
    commented, deleted = example(), example()
    commented[table][row - 1][0] = mark + commented[table][row - 1][0]
    del deleted[table][row - 1]
    assert read_case(save_folder(commented, tmp_path / "a")) == read_case(save_folder(deleted, tmp_path / "b"))


def test_a_commented_site_is_told_and_is_not_built(tmp_path):
    check = check_case(save_workbook(rename(example(), {"Kassel": "# Kassel"}), tmp_path))
    assert "row 5: '# Kassel' starts with #, so its row is left out" in str(check.warnings[0])
    assert optimize(check.case, gap=1e-6, workers=1).total_cost == pytest.approx(16_909_976, abs=20)


@pytest.mark.parametrize(("name", "warnings"), [("#1", 0), ("#Kassel", 1)])
def test_a_name_may_start_with_the_sign(name, warnings, tmp_path):
    check = check_case(save_folder(rename(example(), {"Kassel": name}), tmp_path))
    assert name in check.case.facility_index
    assert [(warning.row, warning.value) for warning in check.warnings] == [(5, name)] * warnings


def test_a_name_that_lanes_lead_to_is_no_comment(tmp_path):
    case = read_case(save_folder(rename(sheets_of("line"), {"C1": "# C"}), tmp_path))
    assert (len(case.facilities), len(case.lanes)) == (3, 4)


@pytest.mark.parametrize("spelling", ["National.", "Ｎａｔｉｏｎａｌ", "Natoinal", "Nationa l"])
@pytest.mark.parametrize(("table", "row"), [("carriers", 6), ("lanes", 2)])
def test_a_carrier_that_nearly_matches_another_is_told(table, row, spelling, tmp_path):
    warnings = check_case(save_folder(put(example(), table, row, "carrier", spelling), tmp_path)).warnings
    assert any((w.file, w.row) == (f"{table}.csv", row) and "'National'" in str(w) for w in warnings)


@pytest.mark.parametrize("spelling", ["3PL–1", "3PL‑1", "3PL−1", "3PL/1", "3PL\xad-1", "3PL-\u200b1", "3PĹ-1"])
def test_a_carrier_with_another_dash_accent_or_an_invisible_mark_is_told(spelling, tmp_path):
    warning = told(put(sheets_of("tiny"), "lanes", 2, "carrier", spelling), tmp_path)
    assert warning.startswith("lanes.csv, row 2, carrier: ")
    assert "nearly matches '3PL-1', but they count as different carriers" in warning


def test_places_that_differ_only_in_letter_case_are_told_but_numbered_ones_are_not(tmp_path):
    sheets = sheets_of("tiny")
    sheets["zones"] += [["z1", "0"], ["Z1.1", "0"], ["Z11", "0"]]
    assert told(sheets, tmp_path) == (
        "zones.csv, row 8, zone: 'z1' nearly matches 'Z1', but they count as different places. "
        "If they are one, spell them alike."
    )


def test_a_row_of_units_counts_as_part_of_the_header(tmp_path):
    sheets = example()
    units = {"open_cost": "EUR", "failure_probability": "%", "repair_days": "days", "latitude": "°N"}
    sheets["facilities"].insert(1, [units.get(title, "") for title in sheets["facilities"][0]])
    for row in sheets["facilities"][2:]:
        row[7] = f"{float(row[7]) * 100:g}"
    assert read_case(save_folder(sheets, tmp_path)) == EXAMPLE
    assert "unit that is not converted" in told(put(sheets, "facilities", 2, "open_cost", "EUR per month"), tmp_path)


def test_a_cell_may_have_a_unit_that_fits_and_no_other(tmp_path):
    sheets = put(put(example(), "facilities", 2, "repair_days", "14 days"), "carriers", 2, "reach_km", "350km")
    assert read_case(save_folder(set_setting(sheets, "cell_weight_kg", "3.5 kg"), tmp_path)) == EXAMPLE
    assert "'2 months' is not a number" in told(put(sheets, "facilities", 2, "repair_days", "2 months"), tmp_path)


@pytest.mark.parametrize("label", ["Total", "Grand total:", "合计"])
@pytest.mark.parametrize("table", ["facilities", "carriers", "lanes"])
def test_a_row_of_totals_is_named_as_such(table, label, tmp_path):
    sheets = example()
    sheets[table].append([label, *("9000" if title == "capacity" else "" for title in sheets[table][0][1:])])
    (error,) = check_case(save_folder(sheets, tmp_path)).errors
    assert (error.row, error.cause) == (len(sheets[table]), f"starts a row of totals, not one of the {table}.")


@pytest.mark.parametrize("placeholder", ["n/a", "N/A", "-", "none"])
def test_a_placeholder_is_a_blank_where_one_is_allowed(placeholder, tmp_path):
    check = check_case(save_folder(put(example(), "facilities", 3, "fortify_cost", placeholder), tmp_path))
    assert check.case.facility("Koblenz").fortify_cost is None
    assert "is read as a blank, which means: cannot be fortified" in str(check.warnings[0])
    refused = told(put(example(), "facilities", 3, "open_cost", placeholder), tmp_path)
    assert f"row 3, open_cost: '{placeholder}' stands for a blank" in refused


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Москва"), ("shift_jis", "東京"), ("cp949", "서울"), ("cp1250", "Łódź")]
)
def test_an_encoding_can_be_stated(encoding, name, tmp_path, caplog):
    folder = save_folder(rename(example(), {"Berlin": name}), tmp_path / "case", encoding)
    case = read_case(folder, encoding=encoding)
    assert (name in case.zone_index, caplog.text) == (True, "")
    assert check_case(folder, encoding=encoding).case == case
    assert read_case(write_template(tmp_path / "copy", source=folder, encoding=encoding)) == case
    assert "--encoding" in "\n".join(check_case(folder).summary())


def test_a_stated_encoding_gives_way_to_a_file_in_unicode(tmp_path):
    sheets = rename(example(), {"Berlin": "Москва"})
    save_folder(sheets, tmp_path, "cp1251")
    save_folder({"lanes": sheets["lanes"]}, tmp_path, "utf-8")
    assert ("Москва", "Hanover", "National") in read_case(tmp_path, encoding="cp1251").lane_index


@pytest.mark.parametrize(
    ("encoding", "words"), [("russian", "is not known"), ("hex", "is not known"), ("ascii", "row 3: this is not ascii")]
)
def test_a_wrong_encoding_is_named(encoding, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read_case(save_folder(rename(example(), {"Berlin": "Москва"}), tmp_path, "cp1251"), encoding=encoding)


def test_only_what_is_near_is_suggested(tmp_path):
    assert "nearest" not in told(set_setting(example(), "country", "DE"), tmp_path)
    assert "nearest" not in told(rename(example(), {"Berlin": "Bonn"}) | {"lanes": example()["lanes"]}, tmp_path)
    assert did_you_mean("Hannover", ["Hanover", "Koblenz"]) == " The nearest is 'Hanover'."
    assert did_you_mean("Berlin", ["Hanover", "Koblenz"]) == " Choose from 'Hanover' or 'Koblenz'."


def test_the_currency_is_a_label_that_money_has_to_agree_with(tmp_path):
    sheets = put(set_setting(example(), "currency", "EUR"), "facilities", 2, "open_cost", "260000 €")
    assert read_case(save_folder(sheets, tmp_path)) == EXAMPLE.with_settings(currency="EUR")
    refused = told(put(sheets, "facilities", 2, "open_cost", "$260000"), tmp_path)
    assert "row 2, open_cost: '$260000' is in $, but the currency setting is in €" in refused


ENTRIES = {
    "whole_number": lambda n: whole_number("n", n, 0),
    "with_settings": lambda n: EXAMPLE.with_settings(dispatch_days=n).settings.dispatch_days,
    "generated size": lambda n: len(generate_case(n, 1, 1, 1, seed=0).zones),
    "generated seed": lambda n: int(generate_case(1, 1, 1, 1, seed=n).name.split("-")[-1]),
}


@pytest.mark.parametrize("entry", ENTRIES)
def test_whole_numbers_follow_one_rule(entry):
    for whole in (7, 7.0, np.int64(7), np.float64(7)):
        assert repr(ENTRIES[entry](whole)) == "7"
    for other in (7.5, True, "7", float("nan"), float("inf"), -7):
        with pytest.raises(InputError, match="must be a"):
            ENTRIES[entry](other)


def test_whole_numbers_in_files_and_records_follow_it_too(tmp_path):
    from_file = read_case(save_folder(set_setting(example(), "dispatch_days", "3.0"), tmp_path))
    assert repr((from_file.settings.dispatch_days, Supply("Z", 1, np.float64(2030)).year)) == "(3, 2030)"
