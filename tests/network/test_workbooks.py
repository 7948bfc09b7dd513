"""What only a workbook can hold: formulas, dates, formats and merged cells."""

import datetime
import zipfile

import pytest
from case_sheets import put, rename, save_workbook, sheets_of, workbook_of

from evbnet.network import check_case, read_case
from evbnet.optimizer import optimize


def edit_xml(path, *replacements):
    """Makes a workbook what another program would have saved."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in replacements:
        assert any(old in part for part in parts.values())
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return path


def with_formula(tmp_path, saved, *more):
    path = save_workbook(put(sheets_of(), "facilities", 2, "failure_probability", "=1/4"), tmp_path)
    with zipfile.ZipFile(path) as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    return edit_xml(path, (b"<f>1/4</f>" + empty, b"<f>1/4</f><v>%s</v>" % saved), *more)


def test_a_formula_gives_its_saved_value(tmp_path):
    assert read_case(with_formula(tmp_path, b"0.25")).facility("C1").failure_probability == 0.25


@pytest.mark.parametrize("saved", [b"", b"0"])
def test_a_formula_that_was_never_calculated_does_not_make_a_site_safe(saved, tmp_path):
    (error,) = check_case(with_formula(tmp_path, saved)).errors
    assert (error.file, error.row, error.value) == ("case.xlsx, sheet facilities", 2, "=1/4")
    assert "no saved value" in error.cause


def test_a_formula_may_be_calculated_to_zero_or_to_nothing(tmp_path):
    calculated = b'fullCalcOnLoad="1"', b""
    assert read_case(with_formula(tmp_path, b"0", calculated)).facility("C1").failure_probability == 0
    as_text = b'<c r="H2"', b'<c r="H2" t="str"'
    assert read_case(with_formula(tmp_path, b"", calculated, as_text)).facility("C1").failure_probability == 0


@pytest.mark.parametrize(
    ("cell", "value", "style", "words"),
    [
        ("A2", datetime.date(2026, 3, 1), "d-mmm", "facility: '2026-03-01' is a date"),
        ("C2", datetime.date(2026, 3, 1), "d-mmm", "capacity: '2026-03-01' is a date"),
        ("H2", "#DIV/0!", "General", "'#DIV/0!' is a spreadsheet error"),
        ("H2", True, "General", "'TRUE' is not a number"),
        ("H2", 30, "0%", "'3000%' is more than 1"),
        ("C2", 4.45, "0%", "'445%' is a percentage"),
    ],
)
def test_a_cell_that_is_not_what_its_column_holds(cell, value, style, words, tmp_path):
    book = workbook_of(sheets_of())
    book["facilities"][cell], book["facilities"][cell].number_format = value, style
    assert any(words in str(error) for error in check_case(save_workbook(book, tmp_path)).errors)


@pytest.mark.parametrize(
    ("title", "value", "style"),
    [
        ("failure_probability", 0.2, "0.0%"),
        ("failure_probability", 20, '0"%"'),
        ("failure probability %", 0.2, "0%"),
        ("failure probability %", 20, "General"),
    ],
)
def test_a_percentage_is_what_the_cell_shows(title, value, style, tmp_path):
    book = workbook_of(sheets_of())
    sheet = book["facilities"]
    sheet["H1"], sheet["H2"], sheet["H2"].number_format = title, value, style
    assert read_case(save_workbook(book, tmp_path)).facility("C1").failure_probability == 0.2


def test_numbers_serve_as_names_as_they_are_shown(tmp_path):
    book = workbook_of(rename(sheets_of(), {"Z1": "7", "Z2": "360100"}))
    for sheet in (book["zones"], book["lanes"]):
        for cell in sheet["A"]:
            cell.number_format = "000"
    assert {"007", "360100"} <= set(read_case(save_workbook(book, tmp_path)).zone_index)


def test_a_cell_merged_down_several_rows_holds_for_each(tmp_path):
    book = workbook_of(sheets_of())
    book["facilities"].merge_cells("B2:B4")
    book["facilities"].merge_cells("H2:H3")
    sites = read_case(save_workbook(book, tmp_path)).facilities[:3]
    assert [(site.kind, site.failure_probability) for site in sites] == [("collection", p) for p in (0.2, 0.2, 0.3)]


def test_a_wrongly_declared_size_drops_no_rows(tmp_path):
    path = edit_xml(save_workbook(sheets_of(), tmp_path), (b'ref="A1:F103"', b'ref="A1:F3"'))
    assert read_case(path) == read_case("tiny")


def test_a_misspelt_sheet_is_named(tmp_path):
    book = workbook_of(sheets_of("example"))
    book["lanes"].title = "Lanes (2)"
    (error,) = check_case(save_workbook(book, tmp_path)).errors
    assert "'Lanes (2)' is not the name of a table. Call it 'lanes'" in str(error)


def test_a_value_merged_over_rows_and_a_spare_column_holds_for_each_row(tmp_path):
    book = workbook_of(sheets_of("example"))
    book["facilities"].insert_cols(9)
    for cells in ("H1:I1", "H2:I4"):
        book["facilities"].merge_cells(cells)
    case = read_case(save_workbook(book, tmp_path))
    assert [site.failure_probability for site in case.facilities] == [0.1, 0.1, 0.1, 0.08, 0.05, 0]
    assert optimize(case, gap=1e-6, workers=1).total_cost == pytest.approx(15_203_574, abs=20)


def test_a_value_merged_over_columns_of_one_sort_holds_for_each(tmp_path):
    book = workbook_of(sheets_of("example"))
    book["facilities"].merge_cells("J5:K6")
    plants = read_case(save_workbook(book, tmp_path)).facilities[3:5]
    assert [(site.cost_per_l1_cell, site.cost_per_l2_cell) for site in plants] == [(20, 20)] * 2


@pytest.mark.parametrize("cells", ["C2:D3", "G2:H2", "A2:B2"])
def test_a_value_merged_over_unlike_columns_is_refused_by_its_range(cells, tmp_path):
    book = workbook_of(sheets_of("example"))
    book["facilities"].merge_cells(cells)
    assert f"is merged over {cells}" in str(check_case(save_workbook(book, tmp_path)).errors[0])
