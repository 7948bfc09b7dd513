"""Supply by year and chemistry, in its several forms, and whatever is given in tonnes."""

from dataclasses import replace

import pytest
from case_sheets import FORMS, put, read_in_form, retitle, rows, save_folder, set_setting, sheets_of, told

from evbnet.network import InputError, Supply, check_case, read_case, write_template
from evbnet.network.checks.case_checks import require_valid

LONG = "zone,year,chemistry,batteries\nZ1,2027,LFP,10\nZ1,2027,NCM,30\nZ1,2028,LFP,40\nZ1,2028,NCM,50"
SAME_SUPPLY = {
    "long": LONG,
    "tonnes": "zone,year,chemistry,tonnes\nZ1,2027,LFP,5\nZ1,2027,NCM,12\nZ1,2028,lfp,20\nz1,2028,NCM,20",
    "both": "zone,year,chemistry,batteries,tonnes\nZ1,2027,LFP,10,\nZ1,2027,NCM,,12\nZ1,2028,LFP,20 t,\nZ1,2028,NCM,50",
    "wide": "zone,chemistry,2027,2028F\nZ1,LFP,10,40\nZ1,NCM,30,50",
    "wide tonnes": "Zone,Chemistry,2027 (t),2028 (t),Total\nZ1,LFP,5,20,25\nZ1,NCM,12,20,32",
    "years from R": "zone,chemistry,X2027,X2028\nZ1,LFP,10,40\nZ1,NCM,30,50",
    "years with words": "zone,chemistry,supply_2027,Year 2028 (est.)\nZ1,LFP,10,40\nZ1,NCM,30,50",
    "subtotals": "zone,chemistry,2027,2028\nZ1,LFP,10,40\nZ1,NCM,30,50\nZ1,Total,40,90\nTotal,LFP,10,40",
    "pivot table": "zone,chemistry,2027,2028\nZ1,LFP,10,40\nZ1,NCM,30,50\nZ1 Total,,40,90\nGrand Total,,40,90",
    "long with totals": LONG + "\nZ1,2027,All chemistries,40\nTotal,,,130",
    "row of units": "zone,chemistry,2027,2028\n,,t,batteries\nZ1,LFP,5,40\nZ1,NCM,12,50",
    "column of units": "zone,chemistry,unit,2027,2028\nZ1,LFP,tonnes,5,20\nZ1,NCM,batteries,30,50",
}


def supplied(supply=LONG, chemistries="chemistry,pack_weight_kg\nLFP,500\nNCM,400"):
    return sheets_of("line") | {"zones": rows("zone\nZ1"), "supply": rows(supply), "chemistries": rows(chemistries)}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("layout", SAME_SUPPLY)
def test_each_layout_gives_the_same_supply(layout, form, tmp_path):
    case = read_in_form(form, supplied(SAME_SUPPLY[layout]), tmp_path)
    counts = {(2027, "LFP"): 10, (2027, "NCM"): 30, (2028, "LFP"): 40, (2028, "NCM"): 50}
    assert case.returns == tuple(Supply("Z1", count, *key) for key, count in counts.items())
    assert (case.years, case.supply) == ((2027, 2028), 130)


@pytest.mark.parametrize(
    ("supply", "years", "chemistries"),
    [("zone,year,batteries\nZ1,2030,5", (2030,), [""]), ("zone,chemistry,batteries\nZ1,LFP,5", (), ["LFP"])],
)
def test_years_or_chemistries_may_be_left_out(supply, years, chemistries, tmp_path):
    case = read_case(save_folder(supplied(supply, "chemistry"), tmp_path))
    assert (case.years, list(case.processes), case.supply) == (years, chemistries, 5)


def test_tonnes_with_no_pack_weight_are_counted_by_their_cells_and_told(tmp_path):
    check = check_case(save_folder(supplied("zone,tonnes\nZ1,33.6", "chemistry"), tmp_path))
    assert check.case.supply == pytest.approx(33_600 / (96 * 3.5))
    assert "at 336 kg, the weight of their cells, since no pack_weight_kg is given" in str(check.warnings[0])


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "words"),
    [
        ("supply", 5, "year", "2030", "goes from 2028 to 2030, but has no figure for 'Z1, LFP' in 2030"),
        ("supply", 5, "year", "2208", "runs from 2027 to 2208, which is 182 years, more than the limit of 50"),
        ("supply", 5, "year", "", "supply.csv, row 5, year: is blank, but other rows have a year"),
        ("supply", 5, "year", "2028.5", "supply.csv, row 5, year: '2028.5' is not a whole number"),
        ("supply", 5, "year", "2027", "supply.csv, row 5, zone: 'Z1' is a duplicate of row 3"),
        ("supply", 5, "chemistry", "NMC", "row 5, chemistry: 'NMC' is not in the chemistries table. Choose from 'LFP'"),
        ("supply", 5, "zone", "Z2", "supply.csv, row 5, zone: 'Z2' is not a zone"),
        ("supply", 5, "batteries", "", "supply.csv, row 5, batteries: is blank"),
        ("supply", 5, "tonnes", "3", "row 5, tonnes: '3' is given as well as batteries"),
        ("chemistries", 2, "share_l1", "0.4", "chemistries.csv, row 2: share_l1, share_l2 and share_l3 sum to 1.1"),
        ("chemistries", 2, "pack_weight_kg", "0", "chemistries.csv, row 2, pack_weight_kg: '0' must be above 0"),
        ("chemistries", 2, "revenue per L1 cell", "40", "If it means revenue_l1, call it that"),
        ("facilities", 3, "accepts", "LFP", "No site accepts the chemistry 'NCM' for remanufacturing"),
        ("facilities", 3, "accepts", "LFP;NCA", "row 3, accepts: 'LFP;NCA' names 'NCA', which is not a chemistry"),
        ("facilities", 3, "accepts", "LFP/NCM", "Join several with ;"),
    ],
)
def test_a_fault_is_named_once_with_its_place(table, row, column, value, words, tmp_path):
    (error,) = check_case(save_folder(put(supplied(), table, row, column, value), tmp_path)).errors
    assert words in str(error)


@pytest.mark.parametrize(
    ("supply", "words"),
    [
        ("zone,chemistry,2027,2029\nZ1,LFP,1,1\nZ1,NCM,,1", "no figure for 'Z1, NCM' in 2027"),
        ("zone,chemistry,LFP 2027\nZ1,LFP,1", "'LFP 2027' has words beside its year that are not a known unit"),
        ("zone,chemistry,2027\nZ1,LFP,10\nZ1,NCM,10\nZ1,Total,25", "is 25 where its rows sum to 20"),
        ("zone,chemistry,2027,2028\nZ1,LFP,1,-1", "row 2, 2028: '-1' is negative"),
        ("zone,chemistry,2027,2028\nZ1,LFP,1,", "row 2, 2028: is blank"),
        ("zone,chemistry,2027 (GWh)\nZ1,LFP,1", "unit that is not converted"),
        ("zone,year,batteries\nZ1,2027,1", "nothing says how much there is of each"),
        ("zone,chemistry,2027,2027 (t)\nZ1,LFP,1,1", "'2027 (t)' is a second column for 2027"),
        ("zone,chemistry,2027,2028/29\nZ1,LFP,1,1", "'2028/29' is not one year"),
        ("zone,year,LFP,NCM\nZ1,2027,1,1", "has no column of batteries or tonnes"),
        ("zone,year,batteries", "supply.csv: has no supply in it"),
    ],
)
def test_a_faulty_table_is_named_once(supply, words, tmp_path):
    (error,) = check_case(save_folder(supplied(supply), tmp_path)).errors
    assert words in str(error)


@pytest.mark.parametrize("chemistries", ["chemistry", "chemistry\nLFP\nNCM\nTotal"])
def test_subtotals_are_left_out_and_told(chemistries, tmp_path):
    supply = "zone,chemistry,2027\nZ1,LFP,48\nZ1,NCM,32\nZ1,Total,81"
    check = check_case(save_folder(supplied(supply, chemistries), tmp_path))
    assert check.case.supply == 80
    assert "row 4, chemistry: 'Total' is the sum of other rows, so it is left out" in str(check.warnings[0])


def test_the_only_chemistry_may_be_called_all(tmp_path):
    assert read_case(save_folder(supplied("zone,chemistry,2027\nZ1,All,48", "chemistry"), tmp_path)).supply == 48


def test_a_column_of_totals_is_no_number_split_by_its_comma(tmp_path):
    case = read_case(save_folder(supplied("zone,2027,2028,Total\nZ1,168,240,408", "chemistry"), tmp_path))
    assert [row.batteries for row in case.returns] == [168, 240]


@pytest.mark.parametrize(
    "supply",
    [
        "zone,chemistry,2025,2030,2032\nZ1,LFP,40,120,100",
        "zone,year,chemistry,tonnes\nZ1,2032,LFP,50\nZ1,2025,LFP,20\nZ1,2030,LFP,60",
    ],
)
def test_years_between_milestones_lie_on_straight_lines_and_are_told(supply, tmp_path):
    check = check_case(save_folder(supplied(supply), tmp_path))
    expected = dict(zip(range(2025, 2033), (40, 56, 72, 88, 104, 120, 110, 100), strict=True))
    assert {row.year: row.batteries for row in check.case.returns} == expected
    assert "2026 to 2029 and 2031, so that is interpolated along straight lines" in str(check.warnings[0])
    assert read_case(write_template(tmp_path / "copy", source=tmp_path)) == check.case


def test_a_case_built_in_python_has_to_have_every_year():
    case = read_case("tiny-years")
    with pytest.raises(InputError, match=f"so {case.years[1]} is missing"):
        require_valid(replace(case, returns=tuple(row for row in case.returns if row.year != case.years[1])))


def test_a_gap_counts_as_nothing_and_is_told(tmp_path):
    check = check_case(save_folder(supplied(LONG.rpartition("\n")[0]), tmp_path))
    assert check.case.supply == 80
    assert "nothing for 'Z1' (NCM) in 2028, which counts as 0" in str(check.warnings)


@pytest.mark.parametrize(
    ("years", "chemistries", "words"),
    [
        (50, 20, ""),
        (51, 1, "51 years, more than the limit of 50"),
        (1, 21, "21 chemistries, more than the limit of 20"),
    ],
)
def test_years_and_chemistries_are_read_up_to_their_limits(years, chemistries, words, tmp_path):
    lines = [f"Z1,{2000 + year},kind {kind},1" for year in range(years) for kind in range(chemistries)]
    check = check_case(save_folder(supplied("\n".join([LONG.split()[0], *lines]), "chemistry"), tmp_path))
    assert words in str(check.errors[0]) if words else check.case.supply == 1000


def test_existing_sites_cannot_exclude_each_other(tmp_path):
    sheets = supplied()
    for row in (2, 3):
        put(put(sheets, "facilities", row, "status", "existing"), "facilities", row, "site", "A")
    assert "Both are existing" in told(sheets, tmp_path)


def in_tonnes(sheets):
    for row in (2, 3, 4):
        put(sheets, "facilities", row, "capacity", "700")
    return retitle(sheets, "facilities", "capacity", "capacity (t/yr)")


def test_a_capacity_in_tonnes_is_one_of_packs_cells_or_waste(tmp_path):
    sheets = put(set_setting(in_tonnes(sheets_of("line")), "pack_weight_kg", "400"), "lanes", 3, "capacity", "7 t")
    case = read_case(save_folder(sheets, tmp_path))
    assert [site.capacity for site in case.facilities] == [1750, 200_000, 700_000]
    assert [lane.capacity for lane in case.lanes[:2]] == [36_400, 2000]


def test_a_capacity_in_tonnes_needs_one_meaning(tmp_path):
    sheets = in_tonnes(supplied())
    (error,) = check_case(save_folder(sheets, tmp_path)).errors
    assert "row 2, capacity: '700' is in tonnes, which is no one number of batteries here" in str(error)
    assert "500 kg for LFP and 400 kg for NCM" in error.cause
    sheets["facilities"].append(["C2", *sheets["facilities"][1][1:]])
    put(put(sheets, "facilities", 2, "accepts", "LFP"), "facilities", 5, "accepts", "NCM")
    assert [site.capacity for site in read_case(save_folder(sheets, tmp_path)).facilities[:2]] == [1400, 1750]


def test_a_quantity_per_year_needs_a_horizon_of_a_year(tmp_path):
    sheets = set_setting(in_tonnes(sheets_of("line")), "horizon_days", "90")
    assert "is given per year, but horizon_days is 90" in told(sheets, tmp_path)


@pytest.mark.parametrize(
    ("part", "changes"),
    [("returns", {"zone": "z1"}), ("returns", {"chemistry": "lfp"}), ("facilities", {"accepts": ("lfp",)})],
)
def test_a_case_built_in_python_has_to_spell_its_names_exactly(part, changes):
    case = read_case("tiny-years")
    first, *others = getattr(case, part)
    with pytest.raises(InputError, match="The nearest is"):
        require_valid(replace(case, **{part: (replace(first, **changes), *others)}))
