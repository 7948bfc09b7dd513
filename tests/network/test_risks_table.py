from dataclasses import replace

import pytest
from case_sheets import FORMS, put, read_in_form, rows, save_folder, sheets_of, told

from evbnet.network import InputError, Risk, check_case, read_case, write_case
from evbnet.network.limits import MAX_RISKS


def risky():
    return sheets_of("tiny-risks")


@pytest.mark.parametrize("form", FORMS)
def test_risks_are_read_as_written(form, tmp_path):
    flood = {"name": "flood", "probability": 0.03, "days": 30}
    assert set(read_in_form(form, risky(), tmp_path).risks) == {
        Risk(**flood, kind="regional_outage", target="West", severity=0.8, breach=True),
        Risk(**flood, kind="lane_outage", target="Z2 -> C2"),
        Risk(name="strike", probability=0.02, kind="carrier_outage", target="Road", days=14),
        Risk(name="boom", probability=0.2, group="market", kind="supply_surge", factor=1.3),
        Risk(name="slump", probability=0.25, group="market", kind="supply_surge", target="East", factor=0.7),
    }


@pytest.mark.parametrize(
    ("row", "column", "value"),
    [
        (2, "kind", "Regional outage"),
        (2, "breach", "Yes"),
        (2, "severity", "80%"),
        (3, "risk", "FLOOD"),
        (6, "group", "Market"),
        (6, "breach", "n/a"),
    ],
)
def test_another_spelling_gives_the_same_risks(row, column, value, tmp_path):
    assert read_case(save_folder(put(risky(), "risks", row, column, value), tmp_path)) == read_case("tiny-risks")


@pytest.mark.parametrize(
    ("row", "column", "value", "words"),
    [
        (4, "probability", "2", "write 0.02 or 2%"),
        (4, "probability", "", "is blank"),
        (3, "probability", "0.04", "differs from row 2 of the risk 'flood'"),
        (3, "days", "", "is blank, which differs from row 2"),
        (3, "group", "weather", "differs from row 2"),
        (4, "kind", "carier_outage", "The nearest is 'carrier_outage'"),
        (4, "target", "Roads", "no carrier is called 'Roads'. The nearest is 'Road'"),
        (2, "target", "North", "no region is called 'North'"),
        (3, "target", "C2 -> Z2", "no lane is called"),
        (3, "carrier", "Air", "no carrier on Z2 -> C2 is called 'Air'"),
        (4, "factor", "2", "factor does not apply to a carrier_outage"),
        (4, "breach", "true", "breach does not apply"),
        (2, "breach", "maybe", "neither true nor false"),
        (2, "severity", "1.5", "is more than 1"),
        (5, "factor", "-1", "is negative"),
        (4, "days", "0", "must be above 0"),
    ],
)
def test_a_bad_cell_is_named_once(row, column, value, words, tmp_path):
    (error,) = check_case(save_folder(put(risky(), "risks", row, column, value), tmp_path)).errors
    assert (error.file, error.row, error.column) == ("risks.csv", row, column)
    assert words in str(error)


@pytest.mark.parametrize(
    ("row", "column", "value", "words"),
    [
        (5, "probability", "0.8", "row 6, group: 'market' has probabilities that sum to 1.05, over 'boom' and 'slump'"),
        (5, "factor", "", "row 5, kind: a supply_surge needs a factor"),
        (2, "radius_km", "50", "needs either a target region, or latitude, longitude and radius_km"),
        (4, "risk", "flood.", "row 4, risk: 'flood.' nearly matches 'flood'"),
    ],
)
def test_cells_that_do_not_fit_each_other_are_told(row, column, value, words, tmp_path):
    assert words in told(put(risky(), "risks", row, column, value), tmp_path)


def test_a_long_record_is_read_up_to_the_limit(tmp_path):
    header = ["risk", "probability", "group", "kind", "target"]
    storms = [[f"month {i}", "0.0001", "record", "facility_outage", "C1"] for i in range(MAX_RISKS + 1)]
    assert len(read_case(save_folder(risky() | {"risks": [header, *storms[1:]]}, tmp_path)).risks) == 5_000
    assert "5,001 risks, more than the limit of 5,000" in told(risky() | {"risks": [header, *storms]}, tmp_path)


@pytest.mark.parametrize(("sheet", "words"), [(rows("owner,worry\nLi,floods"), "so it is ignored"), ([], "is empty")])
def test_a_sheet_that_is_only_called_risks_is_ignored_and_told(sheet, words, tmp_path):
    check = check_case(save_folder(sheets_of() | {"risks": sheet}, tmp_path))
    assert check.case == read_case("tiny")
    assert words in str(check.warnings[0])


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"target": "Z9"}, "no zone or region is called 'Z9'"), ({"name": "Slump"}, "spelt another way")],
)
def test_risks_built_in_python_meet_the_same_checks(changes, words, tmp_path):
    case = read_case("tiny-risks")
    with pytest.raises(InputError, match=words):
        write_case(replace(case, risks=(replace(case.risks[0], **changes), *case.risks[1:])), tmp_path / "case")
