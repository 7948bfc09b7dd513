"""Reading, checking and writing a case that states its own chain."""

import re
from dataclasses import replace

import pytest
from case_sheets import FORMS, put, read_in_form, retitle, rows, save_folder, set_setting, sheets_of, told
from known import more
from openpyxl import load_workbook
from small_chains import wide_chain

from evbnet.network import (
    Chemistry,
    Design,
    InputError,
    OpenFacility,
    ProcessRow,
    Product,
    Status,
    Supply,
    check_case,
    limits,
    read_case,
    write_case,
    write_template,
)
from evbnet.network.checks.case_checks import require_valid
from evbnet.network.checks.case_warnings import case_warnings
from evbnet.network.checks.design_checks import check_design
from evbnet.optimizer import optimize

TINY = read_case("tiny-chain")
EXAMPLE = read_case("example-chain")
PACK_WORDS = re.compile(r"batter|\bcells?\b|chemistries|remanufactur", re.IGNORECASE)


def tiny(table="zones", *lines):
    sheets = sheets_of("tiny-chain")
    return sheets | {table: sheets.get(table, []) + [line.split(",") for line in lines]}


def errors(sheets, folder):
    return [str(error) for error in check_case(save_folder(sheets, folder)).errors]


def with_sites(case, **changes):
    return replace(case, facilities=tuple(replace(site, **changes.get(site.name, {})) for site in case.facilities))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_chain(form, tmp_path):
    case = read_in_form(form, tiny(), tmp_path)
    assert case == TINY
    assert Product("LFP pack", penalty=2500, compensation=-200) in case.products
    assert ProcessRow("repurpose", "second-life", "LFP pack", 900, "modules", 0.45) in case.process_rows
    assert Supply("Factory", 1450, product="scrap") in case.returns
    assert (case.supply, case.facility("Spoke-B").cost_per_tonne) == (9770, 50)


@pytest.mark.parametrize("name", ["tiny-chain", "example-chain", "spoke-and-hub"])
def test_a_bundled_chain_has_no_warning(name):
    assert check_case(name).summary()[1:] == []


def test_the_verdict_is_in_the_cases_own_words():
    size = "4 zones with 9,770 tonnes, 6 sites (1 depot, 1 second-life, 2 spoke, 1 hub, 1 port) and 23 lanes"
    assert size in check_case("tiny-chain").summary()[0]


@pytest.mark.parametrize("name", ["copy", "copy.xlsx"])
@pytest.mark.parametrize("seed", [0, 3, *map(more, (1, 2, 4, 5, 6, 7))])
def test_a_chain_that_is_written_reads_back_the_same(seed, name, tmp_path):
    write_case(case := wide_chain(seed), tmp_path / name)
    assert read_case(tmp_path / name).fingerprint == case.fingerprint


def test_one_sort_of_case_overwrites_the_other(tmp_path):
    for case in (read_case("tiny-years"), TINY, read_case("line")):
        write_case(case, tmp_path, overwrite=True)
        assert read_case(tmp_path) == case


@pytest.mark.parametrize(
    "notes",
    [
        {"processes": "Process,Type,Input,Cost\nShredding,mechanical,packs,high"},
        {"processes": "Process,Type,Input\nShredding,mechanical,packs", "products": "what,who\nbrochure,Li"},
    ],
)
def test_notes_on_processes_leave_a_papers_case_as_it_was_and_are_never_overwritten(notes, tmp_path):
    save_folder(sheets_of("tiny") | {name: rows(text) for name, text in notes.items()}, tmp_path)
    assert read_case(tmp_path) == read_case("tiny")
    write_case(read_case("line"), tmp_path, overwrite=True)
    assert "Shredding" in (tmp_path / "processes.csv").read_text()


@pytest.mark.parametrize(("table", "title"), [("zones", "Input thousands"), ("facilities", "Input %")])
def test_the_word_input_in_a_title_converts_nothing_in_a_papers_case(table, title, tmp_path):
    sheets = sheets_of("tiny")
    sheets[table].insert(0, [title])
    assert read_case(save_folder(sheets, tmp_path)) == read_case("tiny")


def test_notes_called_products_are_never_overwritten(tmp_path):
    (notes := tmp_path / "products.csv").write_text("what,who\nbrochure,Li")
    write_case(read_case("line"), tmp_path, overwrite=True)
    write_case(read_case("tiny-years"), tmp_path, overwrite=True)
    with pytest.raises(InputError, match="would become part of the case"):
        write_case(TINY, tmp_path, overwrite=True)
    assert notes.read_text() == "what,who\nbrochure,Li"


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "words"),
    [
        ("processes", 2, "input", "NMC pak", "is not in the products table. The nearest is 'NMC pack'"),
        ("processes", 4, "output", "moduls", "The nearest is 'modules'"),
        ("supply", 2, "product", "NCM pack", "The nearest is 'NMC pack'"),
        ("facilities", 4, "kind", "spok", "not a kind in the processes table. The nearest is 'spoke'"),
        ("facilities", 4, "accepts", "scrapp", "not a product of the case. The nearest is 'scrap'"),
        ("facilities", 4, "accepts", "modules", "no process of the kind 'spoke' takes"),
        ("products", 2, "penalty", "", "zones supply 'NMC pack'"),
        ("products", 7, "price", "1e12", "too large for the solver"),
        ("processes", 5, "cost", "901", "differs from row 4 of the process 'repurpose', which has 900"),
        ("processes", 5, "kind", "depot", "differs from row 4"),
        ("processes", 5, "yield", "", "the row makes 'LFP pack'"),
        ("processes", 5, "yield", "55", "write 0.55 or 55%"),
        ("processes", 5, "output", "", "the row has a yield"),
        ("processes", 2, "kind", "Zone", "cannot be a kind of site"),
    ],
)
def test_a_bad_value_gives_one_error_at_its_place(table, row, column, value, words, tmp_path):
    (error,) = errors(put(tiny(), table, row, column, value), tmp_path)
    assert error.startswith(f"{table}.csv, row {row}, {column}: ")
    assert words in error
    assert not PACK_WORDS.search(error)


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (put(tiny(), "products", 7, "price", ""), "row 7, product: 'modules' can go nowhere: 'repurpose' makes it"),
        (put(tiny("products", "tyres,1,,5"), "supply", 2, "product", "tyres"), "'tyres' can go nowhere: zones supply"),
        (tiny("lanes", "North,Port,Bulk,1,1,1"), "row 25, .* zone -> port, which can carry nothing"),
        (tiny("lanes", "Hub,Spoke-A,Bulk,1,1,1"), "row 25, .* can carry nothing.* closes a ring .* Swap its two ends"),
        (tiny("lanes", "Depot,North,Bulk,1,1,1"), "row 25, .* is a zone"),
        (tiny("lanes", "Depot,Depot,Bulk,1,1,1"), "row 25, .* closes a ring of legs: depot -> depot"),
        (tiny("lanes", "Reuse,Depot,Bulk,1,1,1", "Depot,Reuse,Bulk,1,1,1"), "row 26, .* ring .* lanes.csv, row 25"),
        (put(tiny(), "facilities", 2, "cost_per_kg", "3"), "'cost_per_kg' belongs to the paper's chain"),
        (put(tiny(), "zones", 2, "batteries", "3"), "'batteries' belongs to the paper's chain"),
        (set_setting(tiny(), "penalty", "3"), "row 4, setting: 'penalty' belongs to the paper's chain"),
        (tiny("chemistries", "chemistry", "LFP"), "chemistries.csv: belongs to the paper's chain"),
        ({name: table for name, table in tiny().items() if name != "processes"}, "The processes table is missing"),
        (tiny() | {"supply": rows("zone,2027\nNorth,1")}, "The column product is missing"),
        (tiny() | {"supply": rows("zone,scrap,scrap (t)\nNorth,1,2")}, "is a second column for scrap"),
        (put(sheets_of("example-chain"), "carriers", 3, "leg", "spoke -> hubb"), "row 3, leg: .* nearest is 'hub'"),
        (put(sheets_of("example-chain"), "carriers", 3, "leg", "spoke"), "row 3, leg: 'spoke' is not a leg"),
        (retitle(tiny(), "products", "price", "price (kt)"), "not converted"),
        (retitle(tiny(), "facilities", "capacity", "capacity (batteries)"), "the unit here is: t"),
    ],
)
def test_tables_that_do_not_fit_give_one_error(sheets, words, tmp_path):
    (error,) = errors(sheets, tmp_path)
    assert re.search(words, error)


@pytest.mark.parametrize(
    ("table", "line", "most"),
    [
        ("products", "p{0},,,1", limits.MAX_PRODUCTS),
        ("processes", "p{0},hub,scrap,1,,", limits.MAX_PROCESSES),
        ("processes", "p{0},k{0},scrap,1,,", limits.MAX_KINDS),
    ],
)
def test_a_chain_past_a_limit_is_refused(table, line, most, tmp_path):
    (error,) = errors(tiny(table, *map(line.format, range(most))), tmp_path)
    assert f"more than the limit of {most}" in error


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (put(tiny(), "processes", 5, "yield", "0.9"), "row 4, process: 'repurpose' has yields that sum to 1.35"),
        (tiny("products", "NMC-pack,,,1"), "'NMC-pack' nearly matches 'NMC pack'"),
        (put(tiny(), "facilities", 2, "lead_years", "2"), "'lead_years' is not a known column, so it is ignored."),
        (sheets_of() | {"products": rows("product,price\npack,3")}, "this one has no processes table"),
        (sheets_of() | {"processes": rows("step,owner\nsort,Li")}, "is ignored, so the case has the paper's chain"),
        (put(sheets_of(), "facilities", 2, "cost_per_tonne", "3"), "this one has no processes table"),
    ],
)
def test_a_doubt_is_only_a_warning(sheets, words, tmp_path):
    assert words in told(sheets, tmp_path)
    assert errors(sheets, tmp_path) == []


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (with_sites(TINY, Hub={"cost_per_kg": 1}), "cost_per_kg: belongs to the paper's chain"),
        (replace(TINY, settings=replace(TINY.settings, penalty=1)), "penalty: belongs to the paper's chain"),
        (replace(TINY, chemistries=(Chemistry("LFP"),)), "chemistries: This table belongs to the paper's chain"),
        (replace(TINY, process_rows=()), "products: This table belongs to a case that states its own chain"),
        (replace(TINY, products=()), "The products table is missing"),
        (replace(TINY, returns=(Supply("North", 1),)), "product: is blank"),
        (with_sites(TINY, Hub={"kind": "Hub"}), "kind: 'Hub' is not a kind"),
        (with_sites(read_case("line"), C1={"cost_per_tonne": 1}), "cost_per_tonne: belongs to a case that states"),
    ],
)
def test_a_case_made_in_python_is_checked_alike(case, words):
    with pytest.raises(InputError, match=words):
        require_valid(case)


@pytest.mark.parametrize("leg", ["Zones to Spoke", "zone-spoke", "zone→spoke", "ZONE => spoke"])
def test_a_leg_may_be_written_in_several_ways(leg, tmp_path):
    assert read_case(save_folder(put(sheets_of("example-chain"), "carriers", 2, "leg", leg), tmp_path)) == EXAMPLE


def test_the_rate_card_takes_distances_and_gives_no_lane_that_can_carry_nothing(tmp_path):
    sheets = put(sheets_of("spoke-and-hub"), "facilities", 2, "accepts", "NMC pack")
    sheets["carriers"].append(["Van", "depot-second-life", "2", "3", "unlimited", "0", "", "", ""])
    sheets["distances"] = rows("origin,destination,km\nUlm second life,Munich depot,160")
    lanes = {lane.key[:2]: lane for lane in read_case(save_folder(sheets, tmp_path)).lanes if lane.carrier == "Van"}
    assert {origin for origin, _ in lanes} == {"Lyon depot", "Munich depot"}
    assert lanes["Munich depot", "Ulm second life"].unit_cost == 3 + 2 * 160


@pytest.mark.parametrize(
    "supply",
    [
        "zone,product,2027,2028\nNorth,scrap,1,2\nNorth,LFP pack,3000,4000\nNorth,Total,3001,4002",
        "zone,year,scrap,lfp pack (kt),Total,notes\nNorth,2027,1,3,3001,firm\nNorth,2028,2,4,4002,",
        "zone,year,product,kt\nNorth,2027,scrap,0.0010\nNorth,2028,scrap,0.002\n"
        "North,2027,LFP pack,3\nNorth,2028,LFP pack,4",
    ],
)
def test_supply_may_run_across_the_table_and_be_in_other_weights(supply, tmp_path):
    case = read_case(save_folder(tiny() | {"supply": rows(supply)}, tmp_path))
    given = {(row.year, row.product): row.batteries for row in case.returns}
    assert given == {(2027, "scrap"): 1, (2028, "scrap"): 2, (2027, "LFP pack"): 3000, (2028, "LFP pack"): 4000}


@pytest.mark.parametrize(
    ("table", "column", "header", "factor"),
    [
        ("products", "price", "Price (EUR/t)", 1),
        ("products", "price", "price (€/kg)", 1000),
        ("processes", "cost", "cost (kEUR per tonne of input)", 1000),
        ("processes", "yield", "yield (%)", 0.01),
        ("processes", "yield", "yield (kg/t)", 0.001),
        ("facilities", "capacity", "capacity (kt/yr)", 1000),
        ("facilities", "capacity", "capacity (kt of input)", 1000),
        ("carriers", "cost_per_unit_km", "cost_per_tonne_mile", 1 / 1.609344),
    ],
)
def test_a_unit_in_a_header_is_converted(table, column, header, factor, tmp_path):
    sheets = sheets_of("example-chain")
    at = sheets[table][0].index(column)
    for row in sheets[table][1:]:
        row[at] = row[at] and f"{float(row[at]) / factor:.12f}"
    case = read_case(save_folder(retitle(sheets, table, column, header), tmp_path))
    assert replace(case, lanes=EXAMPLE.lanes) == EXAMPLE
    assert [lane.unit_cost for lane in case.lanes] == pytest.approx([lane.unit_cost for lane in EXAMPLE.lanes])


def without_lanes(case, *destinations):
    return replace(case, lanes=tuple(lane for lane in case.lanes if lane.destination not in destinations))


@pytest.mark.parametrize(
    ("case", "words"),
    [
        # 20,300 t of packs, and three spokes of 4,000 t with 2,000 t of backup each
        (
            with_sites(EXAMPLE, **{name: {"capacity": 4000} for name in ("Hanover", "Koblenz", "Ulm")}),
            "The spoke tier .* capacity is 12,000 of the 20,300 tonnes needed, so at least 2,300 tonnes go",
        ),
        (without_lanes(TINY, "Hub", "Port"), "No tonne of NMC pack can be recycled from zones 'East', 'North'"),
        (without_lanes(TINY, "Hub", "Port"), "No lane that can be used leads to sites 'Hub' and 'Port'"),
        (without_lanes(TINY, "Spoke-A", "Spoke-B"), "through site 'Depot', for want of a lane for NMC pack"),
        (with_sites(TINY, **{"Spoke-A": {"accepts": ("scrap",)}}), "Nothing can travel on lanes 'Depot to Spoke-A"),
        (replace(TINY, products=(*TINY.products, Product("gold", price=1))), "makes or takes the product 'gold'"),
    ],
)
def test_a_surprise_is_told_in_the_cases_own_words(case, words):
    warnings = "\n".join(case_warnings(case))
    assert re.search(words, warnings)
    assert not PACK_WORDS.search(warnings)


def test_the_penalty_is_set_against_a_tonnes_cost_worked_by_hand():
    """The cheapest way for scrap is straight to the hub: haulage, refining and residue, less the salts."""
    cost = 8000 + 80 + 2100 + 0.73 * 150 - 0.27 * 30000
    case = without_lanes(TINY, "Spoke-A", "Spoke-B")

    def told_of(penalty):
        others = (product for product in case.products if product.name != "scrap")
        changed = replace(case, products=(*others, Product("scrap", penalty=penalty, compensation=8000)))
        return [warning for warning in case_warnings(changed) if "penalty" in warning]

    assert told_of(cost + 0.01) == []
    assert f"a tonne of scrap, which costs {cost:,.2f}" in told_of(cost - 0.01)[0]


def test_an_announced_site_must_be_open_from_its_first_year_and_no_sooner():
    returns = tuple(replace(row, year=year) for row in EXAMPLE.returns for year in (2027, 2028))
    case = with_sites(replace(EXAMPLE, returns=returns), Leuna={"status": Status.EXISTING, "first_year": 2028})
    require_valid(case)
    shut, built = Design(), Design((OpenFacility("Leuna"),))
    check_design(case, Design.over_years({2027: shut, 2028: built}))
    check_design(case, optimize(case, workers=1).design)
    for design, words in (
        (Design.over_years({2027: shut, 2028: shut}), "year 2028, .* must be open from its first_year of 2028"),
        (shut, "in a design over years"),
        (built, "before its first_year"),
    ):
        with pytest.raises(InputError, match=words):
            check_design(case, design)


@pytest.mark.parametrize(("name", "years"), [("mine", 3), ("mine.xlsx", None)])
def test_the_template_of_a_chain_passes_with_no_warning(name, years, tmp_path):
    check = check_case(write_template(tmp_path / name, chain=True, years=years))
    assert (check.errors, check.warnings, len(check.case.years)) == ((), (), years or 0)
    assert check.case.process_rows == EXAMPLE.process_rows


def test_the_template_of_a_chain_explains_every_column_and_speaks_of_no_battery(tmp_path):
    book = load_workbook(write_template(tmp_path / "mine.xlsx", chain=True, years=2))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not PACK_WORDS.search(" ".join(f"{cell.value} {cell.comment}" for cell in cells))
    assert all(cell.comment for name in ("products", "processes", "supply", "facilities") for cell in book[name][1])


def test_a_copy_of_a_chain_is_the_same_case_and_the_papers_is_not_made_one(tmp_path):
    assert read_case(write_template(tmp_path / "copy", source="spoke-and-hub")) == read_case("spoke-and-hub")
    with pytest.raises(InputError, match="has the paper's chain"):
        write_template(tmp_path / "other", source="tiny", chain=True)
