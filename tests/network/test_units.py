"""A unit that a sheet states anywhere is converted, or the case is refused. It is never dropped."""

import pytest
from case_sheets import FORMS, put, read_in_form, retitle, rows, save_folder, save_workbook, sheets_of, workbook_of
from openpyxl import load_workbook
from openpyxl.comments import Comment

from evbnet.network import check_case, read_case, write_template

MILE_KM = 1.609344


def case_with(**tables):
    """The line case with a pack of 500 kg, a rate card for its first leg, and these tables as CSV text."""
    sheets = sheets_of("line")
    sheets["settings"].append(["pack_weight_kg", "500"])
    sheets["lanes"][1:2] = []
    sheets["carriers"] = rows("carrier,leg,cost_per_unit_km,capacity,contract_cost\nRoad,zone-collection,2,900,70")
    sheets["distances"] = rows("from,to,km\nZ1,C1,100")
    return sheets | {table: rows(text) for table, text in tables.items()}


def checked(sheets, folder):
    return check_case(save_folder(sheets, folder))


def road(case):
    return next(lane for lane in case.lanes if lane.carrier == "Road")


ZONES_OF_400 = [
    "zone,batteries,unit\nZ1,200,tonnes",
    "zone,batteries,UoM\nZ1,0.2,kt",
    "zone,batteries,batteries_unit\nZ1,200000,kg",
    "zone,batteries,unit\nZ1,400,packs",
    "zone,batteries,notes\nZ1,200,in tonnes",
    "zone,batteries ('000)\nZ1,0.4",
    "zone,batteries (x 1000)\nZ1,0.4",
    "zone,batteries (万吨)\nZ1,0.02",
    "zone,batteries in thousands\nZ1,0.4",
    "zone,batteries (×10³)\nZ1,0.4",
    "zone,batteries_t\nZ1,200",
    "zone,tonnes\nZ1,200",
    "zone,ktpa\nZ1,0.2",
    "zone,batteries\nZ1,0.4k",
    "zone,batteries\nZ1,0.2 kt/yr",
    "zone,batteries\n,thousand\nZ1,0.4",
    "zone (figures in thousands),batteries\nZ1,0.4",
    "Returns in tonnes\nzone,batteries\nZ1,200",
    "Retired packs (thousands)\nzone,batteries\nZ1,0.4",
    "Table 3: Supply in 2030 (1,000 units)\nzone,batteries\nZ1,0.4",
    "zone,batteries\nZ1,0.4\nAll figures in thousands",
    "zone,batteries\nZ1,0.4\nSource: the ministry. Unit: thousand packs",
    "zone,batteries\n# in thousands, 2027\nZ1,0.4",
]


@pytest.mark.parametrize("zones", ZONES_OF_400)
def test_a_unit_is_read_wherever_it_stands(zones, tmp_path):
    assert read_case(save_folder(case_with(zones=zones), tmp_path)).supply == 400


@pytest.mark.parametrize("form", FORMS)
def test_a_column_of_units_holds_row_by_row(form, tmp_path):
    zones = "zone,batteries,unit\nZ1,200,tonnes\nZ2,7,batteries\nZ3,9,"
    case = read_in_form(form, case_with(zones=zones, distances=",C1\nZ1,1\nZ2,2\nZ3,3"), tmp_path)
    assert [zone.batteries for zone in case.zones] == [400, 7, 9]


@pytest.mark.parametrize(
    ("above", "below"),
    [
        ("Retired packs (thousands)\n", ""),
        ("Thousands of packs by year\n", ""),
        ("单位：千\n", ""),
        ("", "\nNote: all figures are in thousands"),
    ],
)
def test_a_title_or_a_footnote_gives_the_unit_of_all_years_and_is_told(above, below, tmp_path):
    check = checked(case_with(zones="zone\nZ1", supply=f"{above}zone,2027,2028\nZ1,0.0960,0.1680{below}"), tmp_path)
    assert [row.batteries for row in check.case.returns] == [96, 168]
    assert "is read as the unit of batteries" in str(check.warnings[0])


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("zones", "zone,batteries,unit\nZ1,5,crates", "row 2: 'crates' in the column of units has 'crates' where"),
        ("zones", "zone,batteries,unit\nZ1,5,GWh", "row 2: 'GWh' in the column of units names a unit that is not"),
        ("zones", "zone,batteries,basis\nZ1,5,tonnes", "row 2: 'tonnes' in the notes may give the unit of batteries"),
        ("zones", "zone,batteries,unit\nZ1,5,tons", "have two meanings"),
        ("zones", "zone,batteries,unit\nZ1,5,cells", "is stated for cells, but this row counts batteries"),
        ("zones", "zone,batteries (t),unit\nZ1,5,kt", "in the header gives batteries another unit than 'kt'"),
        ("zones", "In thousands\nzone,batteries (t)\nZ1,5", "gives batteries another unit than 'In thousands'"),
        ("zones", "Monthly returns\nzone,batteries\nZ1,5", "'Monthly returns' in the title names a unit that is not"),
        ("zones", "zone,batteries\nZ1,5\n# Z1 is in thousands", "row 3: '# Z1 is in thousands' in the comment may"),
        ("zones", "zone,batteries\nZ1,5\n* in thousands", "'* in thousands' in the footnote may give"),
        ("supply", "Supply in 100 tonnes\nzone,2027\nZ1,5", "in the title may give the unit of batteries"),
        ("supply", "1000 packs\nzone,2027\nZ1,5", "in the title may give the unit of batteries"),
        ("supply", "Supply (Mt)\nzone,2027\nZ1,5", "have two meanings"),
        ("supply", "Unit: crates\nzone,2027\nZ1,5", "'Unit: crates' in the title may give the unit of batteries"),
        ("supply", "Cumulative returns\nzone,2027\nZ1,5", "'Cumulative returns' in the title names a unit"),
        ("supply", "Supply in tonnes of cells\nzone,2027\nZ1,5", "in the title may give the unit of batteries"),
        ("distances", "Cost (EUR),C1\nZ1,50", "'Cost (EUR)' in the header may give the unit of km"),
        ("supply", "Supply (%)\nzone,2027\nZ1,5", "'Supply (%)' in the title names a unit that is not converted"),
        ("supply", "Our tonnes at last count\nzone,2027\nZ1,5", "in the title may give the unit of batteries"),
        ("supply", "zone,2027,Total (t)\nZ1,5,2.5", "'Total (t)' in the header may give the unit of batteries"),
        ("supply", "zone,2027 ('000),2028\nZ1,5,5", "'2028' has no unit, which means batteries"),
        ("supply", "zone,2027 (t),2028\nZ1,5,5", "'2028' has no unit, which means batteries"),
        ("distances", "from,to,distance (nautical miles)\nZ1,C1,5", "in the header"),
        ("distances", "Driving time (minutes),C1\nZ1,50", "in the header may give the unit of km"),
        ("distances", "Distances in miles\nfrom,to,km\nZ1,C1,50", "in the title may give the unit of km"),
    ],
)
def test_a_unit_that_is_not_certain_is_refused_with_its_place(table, text, words, tmp_path):
    (error,) = checked(case_with(**{table: text}), tmp_path).errors
    assert error.file == f"{table}.csv"
    assert words in str(error)


@pytest.mark.parametrize(
    ("table", "title", "words"),
    [
        ("facilities", "Costs in thousands", "may give the unit of capacity, open_cost"),
        ("facilities", "All money in kEUR", "may give the unit of open_cost"),
        ("facilities", "Emissions (t)", "may give the unit of capacity"),
        ("facilities", "Disposal capacity in kg", "may give the unit of capacity"),
        ("carriers", "Rates per tonne", "may give the unit of cost_per_unit_km"),
        ("carriers", "All distances in miles", "may give the unit of cost_per_unit_km"),
        ("settings", "Figures in thousands", "may give the unit of cells_per_battery"),
    ],
)
def test_a_title_over_several_sorts_of_number_has_to_name_its_column(table, title, words, tmp_path):
    sheets = case_with()
    sheets[table].insert(0, [title])
    (error,) = checked(sheets, tmp_path).errors
    assert words in str(error)


@pytest.mark.parametrize("title", ["Thousand Oaks plan", "Prepared by T. Miller", "Project Million"])
def test_a_title_that_says_nothing_of_the_numbers_gets_a_warning_and_changes_none(title, tmp_path):
    sheets = case_with()
    sheets["zones"].insert(0, [title])
    check = checked(sheets, tmp_path)
    assert check.case.supply == 3640
    assert any("speaks of a unit, which is not applied to batteries" in str(each) for each in check.warnings)


def test_a_title_that_names_its_column_holds_for_that_alone(tmp_path):
    sheets = case_with()
    sheets["facilities"].insert(0, ["Open cost in kEUR"])
    site = read_case(save_folder(sheets, tmp_path)).facility("C1")
    plain = read_case("line").facility("C1")
    assert (site.open_cost, site.fortify_cost) == (1000 * plain.open_cost, plain.fortify_cost)


@pytest.mark.parametrize(
    "text",
    [
        "Network plan D, ten years from 2026",
        "Plants within 500 miles of Chicago",
        "Batteries",
        "Costs per battery (EUR)",
        "# don't change: checked by finance",
        "# Kassel grows to 5000 t in 2030, for 12 million",
        "# converted from tonnes and miles",
        "# Miles City,400,thousand",
    ],
)
def test_words_that_state_no_other_unit_change_nothing(text, tmp_path):
    plain = checked(case_with(), tmp_path)
    place = 1 if text.startswith("#") else 0
    sheets = {table: [*body[:place], text.split(","), *body[place:]] for table, body in case_with().items()}
    check = checked(sheets, tmp_path)
    assert (check.errors, check.case) == ((), plain.case)
    assert not any("unit" in str(warning) for warning in check.warnings)


@pytest.mark.parametrize(
    "note", ["1000", "1000 t", "2000 tonnes", "plan K", "MI", "weekly", "about half of it in tonnes"]
)
def test_a_note_that_is_more_or_less_than_a_unit_is_only_a_note(note, tmp_path):
    assert read_case(save_folder(case_with(zones=f"zone,notes,batteries\nZ1,{note},5"), tmp_path)).supply == 5


def test_a_title_may_repeat_the_unit_of_the_header_in_any_words(tmp_path, caplog):
    zones = "What our dealers expect back, in tonnes\nzone,batteries (t)\nZ1,200"
    assert read_case(save_folder(case_with(zones=zones), tmp_path)).supply == 400
    assert "unit" not in caplog.text


def test_a_comment_that_only_mentions_a_unit_is_told(tmp_path):
    check = checked(case_with(zones="zone,batteries\nZ1,5\n# ask whether tonnes would suit Li better"), tmp_path)
    assert check.case.supply == 5
    assert "speaks of a unit, which is not applied to batteries" in str(check.warnings[0])


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("distances", "Distance (mi),C1\nZ1,50"),
        ("distances", "Road distances in miles\n,C1\nZ1,50"),
        ("distances", ",C1\nZ1,50\nAll distances are miles"),
        ("distances", "from,to,miles\nZ1,C1,50"),
        ("distances", "from,to,distance_mi\nZ1,C1,50"),
        ("distances", "from,to,distance,unit\nZ1,C1,50,mi"),
        ("distances", "from,to,distance\nZ1,C1,50 miles"),
        ("distances", "from,to,distance (m)\nZ1,C1,80467.2"),
        ("distances (miles)", ",C1\nZ1,50"),
    ],
)
def test_miles_are_converted_in_distances(table, text, tmp_path):
    sheets = case_with()
    del sheets["distances"]
    case = read_case(save_folder(sheets | {table: rows(text)}, tmp_path))
    assert road(case).unit_cost == pytest.approx(2 * 50 * MILE_KM)


@pytest.mark.parametrize(
    ("header", "more"),
    [
        ("cost_per_unit_mile,co2_per_unit_mile,speed_miles_per_day,reach_miles", ""),
        ("Cost per unit mile ($),co2_per_unit_km (kg/mi),Speed (miles/day),Reach (mi)", ""),
        ("cost_per_unit_km (USD per mile),co2_per_unit_km (miles),speed_km_per_day (mi/day),reach_km (miles)", ""),
        ("cost_per_unit_km,co2_per_unit_km,speed_km_per_day,reach_km,unit", ",miles"),
    ],
)
def test_miles_are_converted_in_rate_cards(header, more, tmp_path):
    """The road is 100 km or 62.137 miles long, so a reach of 63 covers it only in miles."""
    card = f"carrier,leg,capacity,contract_cost,{header}\nRoad,zone-collection,900,70,2,3,10,63{more}"
    lane = road(read_case(save_folder(case_with(carriers=card), tmp_path)))
    assert (lane.unit_cost, lane.co2_per_unit, lane.transit_days) == pytest.approx((124.274, 186.411, 6.2137), rel=1e-5)


@pytest.mark.parametrize(
    ("row", "name", "value"),
    [
        (["penalty", "9", "kEUR per battery"], "penalty", 9000),
        (["penalty (thousand $)", "9", "money per battery"], "penalty", 9000),
        (["budget", "1.5 million", "EUR/yr"], "budget", 1_500_000),
        (["budget (kEUR)", "", ""], "budget", None),
        (["budget ($m)", "1.5", ""], "budget", 1_500_000),
        (["cell_weight_kg", "3500", "g/cell"], "cell_weight_kg", 3.5),
        (["pack_weight_lb", "1000", ""], "pack_weight_kg", 453.59237),
        (["discount_rate", "8", "% p.a."], "discount_rate", 0.08),
        (["discount_rate", "8%", "%"], "discount_rate", 0.08),
        (["horizon_days", "13", "weeks"], "horizon_days", 91),
    ],
)
def test_a_setting_is_converted_from_its_own_unit(row, name, value, tmp_path):
    sheets = sheets_of("line")
    sheets["settings"] = [["setting", "value", "unit"], *(r for r in sheets["settings"][1:] if r[0] != name), row]
    assert read_case(save_folder(sheets, tmp_path)) == read_case("line").with_settings(**{name: value})


def test_a_capacity_in_kg_is_weighed_at_every_tier(tmp_path):
    sheets = case_with()
    for row in (2, 3, 4):
        put(sheets, "facilities", row, "capacity", "7000")
    case = read_case(save_folder(retitle(sheets, "facilities", "capacity", "capacity (kg)"), tmp_path))
    assert [site.capacity for site in case.facilities] == [14, 2000, 7000]


@pytest.mark.parametrize(
    ("table", "column", "title", "words"),
    [
        ("facilities", "capacity", "capacity (batteries)", "is stated for batteries, but this row counts cells"),
        ("lanes", "unit_cost", "unit_cost (EUR/kg)", "is stated for kg, but this row counts cells"),
        ("lanes", "unit_cost", "unit_cost (EUR/t)", "names a unit that is not converted"),
    ],
)
def test_a_unit_has_to_be_that_of_each_row(table, column, title, words, tmp_path):
    assert words in str(checked(retitle(case_with(), table, column, title), tmp_path).errors[0])


def test_tonnes_beside_a_price_for_each_unit_are_refused(tmp_path):
    (error,) = checked(put(case_with(), "carriers", 2, "unit", "tonnes"), tmp_path).errors
    assert "may give the unit of cost_per_unit_km and capacity" in str(error)


def test_a_column_of_currencies_has_to_agree(tmp_path):
    sheets = put(put(case_with(), "facilities", 2, "currency", "EUR"), "facilities", 3, "currency", "USD")
    assert "Convert all money to one currency" in str(checked(sheets, tmp_path).errors[0])


@pytest.mark.parametrize(
    ("value", "style"),
    [
        (200, '0 "t"'),
        (200, r"#,##0\ \t;[Red]\-#,##0\ \t"),
        (0.4, '0.0"k"'),
        (400, '0.0,"k"'),
        (200, '0.0," kt"'),
        (400, '[>=1000000]0.0,,"M";0'),
        (400, "#,##0,"),
        (400, "0.00E+00"),
        (400, '_(* #,##0_);_(* \\(#,##0\\);_(* "-"_);_(@_)'),
    ],
)
def test_a_number_format_is_read_as_the_cell_shows_it(value, style, tmp_path):
    book = workbook_of(case_with(zones="zone\nZ1", supply="zone,2027,2028\nZ1,1,7"))
    book["supply"]["B2"] = value
    book["supply"]["B2"].number_format = style
    assert [row.batteries for row in read_case(save_workbook(book, tmp_path)).returns] == [400, 7]


@pytest.mark.parametrize(
    ("title", "style", "words"),
    [
        ("batteries", '0 "MWh"', "row 2: '0 \"MWh\"' in the number format names a unit that is not converted"),
        ("batteries", "[$€-407]#,##0", "in the number format names a unit that is not converted"),
        ("batteries (thousands)", "#,##0,", "in the number format gives batteries another unit"),
    ],
)
def test_a_number_format_that_does_not_fit_is_refused(title, style, words, tmp_path):
    book = workbook_of(case_with(zones=f"zone,{title}\nZ1,4000"))
    book["zones"]["B2"].number_format = style
    (error,) = check_case(save_workbook(book, tmp_path)).errors
    assert words in str(error)


@pytest.mark.parametrize(("cell", "supply"), [("A1", [4, 6]), ("B1", [4, 3]), ("A2", [4, 6]), ("C2", [2, 6])])
def test_a_comment_on_a_cell_holds_for_its_sheet_column_row_or_cell(cell, supply, tmp_path):
    book = workbook_of(case_with(zones="zone\nZ1", supply="zone,2027,2028\nZ1,2,3"))
    book["supply"][cell].comment = Comment("Li:\nin tonnes", "Li")
    assert [row.batteries for row in read_case(save_workbook(book, tmp_path)).returns] == supply


def test_the_name_of_a_sheet_may_give_the_unit(tmp_path):
    book = workbook_of(case_with(zones="zone\nZ1", supply="zone,2027\nZ1,0.2"))
    book["supply"].title = "Supply (kt)"
    assert read_case(save_workbook(book, tmp_path)).supply == 400


def test_only_what_is_added_to_the_help_in_a_template_counts(tmp_path):
    book = load_workbook(write_template(tmp_path / "template.xlsx"))
    book["zones"]["B1"].comment.text += " In thousands."
    assert read_case(save_workbook(book, tmp_path)).supply == 1000 * read_case("example").supply
