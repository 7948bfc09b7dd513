"""Files as people save them give the same case as clean ones."""

import random
from decimal import Decimal

import pytest
from case_sheets import is_number, put, rename, retitle, save_folder, save_workbook, set_setting, sheets_of
from known import PUBLIC, expected, known_design, needs_public

from evbnet.network import Design, InputError, check_case, read_case
from evbnet.optimizer import evaluate

TINY = read_case("tiny")
SHARES = ("failure_probability", "share_", "waste_")
MONEY = ("cost", "compensation", "penalty", "budget")


def numbers(write, only=("",)):
    """Rewrites the numbers of the columns and settings whose names hold one of `only`."""

    def change(sheets):
        for table, (header, *rows) in sheets.items():
            for row in rows:
                for i, cell in enumerate(row):
                    name = row[0] if table == "settings" else header[i]
                    if is_number(cell) and any(part in name for part in only):
                        row[i] = write(Decimal(cell))
        return sheets

    return change


def each_table(change):
    return lambda sheets: {table: change(rows) for table, rows in sheets.items()}


def european(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def percent_in_header(sheets):
    numbers(lambda n: f"{n * 100:f}", ["failure_probability"])(sheets)
    return retitle(sheets, "facilities", "failure_probability", "Failure probability (%)")


def shouted_words(sheets):
    for row in sheets["facilities"][1:]:
        row[1] = f" {row[1].upper()} "
    for row in sheets["settings"][1:]:
        row[0] = row[0].replace("_", " ").title()
    for row in sheets["lanes"][1:]:
        row[0] = row[0].lower()
    return {f"{table.title()} ": rows for table, rows in sheets.items()}


CHANGES = {
    "clean": lambda sheets: sheets,
    "decimal commas": numbers(lambda n: str(n).replace(".", ",")),
    "thousands commas": numbers(lambda n: f"{n:,}"),
    "thousands points": numbers(european),
    "thousands spaces": numbers(lambda n: f"{n:,}".replace(",", "\u202f").replace(".", ",")),
    "thousands apostrophes": numbers(lambda n: f"{n:,}".replace(",", "'")),
    "dollars": numbers(lambda n: f"${n:,.5f}", MONEY),
    "euros": lambda sheets: numbers(european)(numbers(lambda n: f"{european(n)}\xa0€", MONEY)(sheets)),
    "yuan": numbers(lambda n: f"{n}元", MONEY),
    "percentages": numbers(lambda n: f"{n * 100:f} %", SHARES),
    "exponents": numbers(lambda n: f"{n:E}"),
    "percent in the header": percent_in_header,
    "unit in the header": lambda sheets: retitle(sheets, "facilities", "open_cost", "Open cost (USD)"),
    "spaced headers": each_table(lambda rows: [[f" {c.replace('_', ' ').upper()}" for c in rows[0]], *rows[1:]]),
    "letter case": shouted_words,
    "title": each_table(lambda rows: [["Network plan; draft, 2026"], ["Capacity"], [], *rows]),
    "empty rows": each_table(lambda rows: [r for row in rows for r in (row, [], [""] * len(row))]),
    "comments": each_table(lambda rows: [*rows[:2], ["# checked by finance"], *rows[2:], rows[0]]),
    "notes column": each_table(lambda rows: [["Notes", *rows[0]], *(['a "b",\nc; d', *row] for row in rows[1:])]),
    "margin": each_table(lambda rows: [["", *row, ""] for row in rows]),
    "row order": each_table(lambda rows: [rows[0], *random.Random(1).sample(rows[1:], len(rows) - 1)]),
    "column order": each_table(lambda rows: [row[::-1] for row in rows]),
}


def assert_is_tiny(path):
    assert read_case(path) == TINY


@pytest.mark.parametrize("delimiter", [",", ";"])
@pytest.mark.parametrize("form", CHANGES)
def test_a_form_of_csv_gives_the_clean_case(form, delimiter, tmp_path):
    assert_is_tiny(save_folder(CHANGES[form](sheets_of()), tmp_path, delimiter=delimiter))


@pytest.mark.parametrize("form", CHANGES)
def test_a_form_of_workbook_gives_the_clean_case(form, tmp_path):
    assert_is_tiny(save_workbook(CHANGES[form](sheets_of()), tmp_path))


@pytest.mark.parametrize(
    "saving", [{"newline": "\r\n", "delimiter": "\t"}, {"newline": "\r"}, {"delimiter": ";", "before": "sep=;\n"}]
)
def test_line_ends_and_a_declared_delimiter(saving, tmp_path):
    assert_is_tiny(save_folder(sheets_of(), tmp_path, **saving))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [(encoding, "南昌") for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gbk")]
    + [("cp1252", name) for name in ("Zürich", "São João", "Besançon – Nord", "Århus", "Créteil")]
    + [("gbk", name) for name in ("武汉硚口", "鄂州1号", "A区")]
    + [("utf-8", name) for name in ("007", "NA", "None", "nan", "1e5", "#1", "TRUE", "a,b", "zone")],
)
def test_names_survive_their_encoding(encoding, name, tmp_path):
    case = read_case(save_folder(rename(sheets_of("line"), {"Z1": name}), tmp_path, encoding))
    assert (case.zones[0].name, case.lanes[0].origin) == (name, name)


def test_a_name_that_changes_the_order_of_zones_changes_no_cost(tmp_path):
    case = read_case(save_folder(rename(sheets_of(), {"Z1": (name := "南昌")}), tmp_path))
    _, design = known_design("tiny", 300_000)
    lanes = tuple(lane._replace(origin=name) if lane.origin == "Z1" else lane for lane in design.lanes)
    cost = evaluate(case, Design(design.facilities, lanes)).total_cost
    assert cost == pytest.approx(expected("tiny", 300_000)["total_cost"], abs=0.01)


def test_an_inferred_code_page_is_told(tmp_path, caplog):
    read_case(save_folder(rename(sheets_of(), {"Z1": "南昌"}), tmp_path, "gbk"))
    assert "zones.csv was read as GBK, which gives '南昌'" in caplog.text


@pytest.mark.parametrize(("name", "encoding"), [("A敲", "gbk"), ("Москва", "cp1251"), ("Łódź", "cp1250")])
def test_a_code_page_in_doubt_is_refused(name, encoding, tmp_path):
    with pytest.raises(InputError, match=r"zones.csv, row 2: the file's encoding is ambiguous.*UTF-8"):
        read_case(save_folder(rename(sheets_of(), {"Z1": name}), tmp_path, encoding))


@pytest.mark.parametrize("written", ["1,200", "1.200"])
def test_a_separator_with_no_clue_is_refused(written, tmp_path):
    sheets = sheets_of()
    zones = put({"zones": sheets.pop("zones")}, "zones", 2, "batteries", written)
    save_folder(zones, save_folder(sheets, tmp_path), delimiter=";")
    (error,) = check_case(tmp_path).errors
    assert (error.file, error.row, error.column, error.value) == ("zones.csv", 2, "batteries", written)
    assert "ambiguous: it could be 1200 or 1.2" in error.cause


@pytest.mark.parametrize(("clue", "batteries"), [("171.5", 1200), ("171,5", 1.2), ("1,000,000", 1200), ("0,125", 1.2)])
def test_another_number_in_the_column_settles_a_separator(clue, batteries, tmp_path):
    sheets = put(put(sheets_of(), "zones", 2, "batteries", "1,200"), "zones", 3, "batteries", clue)
    assert read_case(save_folder(sheets, tmp_path, delimiter=";")).zones[0].batteries == batteries


def test_clues_that_disagree_settle_nothing(tmp_path):
    sheets = sheets_of()
    for row, written in enumerate(["1,200", "171.5", "171,5"], start=2):
        put(sheets, "zones", row, "batteries", written)
    check = check_case(save_folder(sheets, tmp_path))
    assert "ambiguous" in check.errors[0].cause
    assert "both decimal points and decimal commas" in check.warnings[0].cause


@pytest.mark.parametrize(("written", "meant"), [("1,200", "1200"), ("1.200", "1.2")])
def test_a_clue_from_another_table_is_used_and_told(written, meant, tmp_path):
    check = check_case(save_folder(put(sheets_of(), "zones", 2, "batteries", written), tmp_path))
    assert check.case.zones[0].batteries == float(meant)
    assert f"'{written}' is read as {meant}, since other tables use a decimal point" in str(check.warnings[0])


def test_thousands_points_among_decimal_points_are_not_taken_for_fractions_silently(tmp_path):
    sheets = numbers(european, ["open_cost"])(sheets_of())
    (warning,) = check_case(save_folder(sheets, tmp_path)).warnings
    assert "open_cost: '250.000' is read as 250, since other columns use a decimal point" in str(warning)


def test_unlimited_is_written_as_a_word(tmp_path):
    sheets = put(put(sheets_of(), "facilities", 2, "capacity", "Unlimited"), "lanes", 2, "capacity", "inf")
    case = read_case(save_folder(set_setting(sheets, "budget", "no limit"), tmp_path))
    assert (case.facilities[0].capacity, case.lanes[0].capacity) == (float("inf"), float("inf"))
    assert case.settings.budget is None


def test_coordinates_may_carry_compass_points(tmp_path):
    sheets = put(put(sheets_of(), "zones", 2, "Lat", "33,925° S"), "zones", 2, "lng", "18,424 E")
    zone = read_case(save_folder(sheets, tmp_path, delimiter=";")).zones[0]
    assert (zone.latitude, zone.longitude) == (-33.925, 18.424)


def test_empty_tiers_and_lanes_and_certain_failure_are_valid(tmp_path):
    sheets = put(sheets_of(), "facilities", 2, "failure_probability", "100%")
    sheets |= {"facilities": sheets["facilities"][:2], "lanes": sheets["lanes"][:1]}
    case = read_case(save_folder(sheets, tmp_path))
    assert ([site.failure_probability for site in case.facilities], case.lanes) == ([1], ())


def test_a_case_of_ones_own_comes_before_a_bundled_one_but_results_do_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_folder({"zones": [["zone", "expected_unrecycled"]]}, tmp_path / "tiny")
    assert len(read_case("tiny").zones) == 6
    save_folder(sheets_of("line"), tmp_path / "tiny")
    assert len(read_case("tiny").zones) == 1


@needs_public
def test_published_cases_are_read_with_nothing_ignored_or_inferred(caplog):
    folders = [file.parent for file in PUBLIC.glob("*/lanes.csv")]
    assert folders
    for folder in folders:
        assert len(read_case(folder).lanes) == len((folder / "lanes.csv").read_text().splitlines()) - 1
    assert caplog.text == ""


@needs_public
def test_published_forecasts_and_storm_records_are_read_whole(caplog):
    years, storms = (read_case(PUBLIC / "large" / name) for name in ("china-years", "us49-storms"))
    lines = (PUBLIC / "large" / "china-years" / "supply.csv").read_text().splitlines()[1:]
    tonnes = sum(float(line.rpartition(",")[2]) for line in lines)
    assert years.supply * years.settings.tonnes_per_battery == pytest.approx(tonnes)
    assert len(storms.risks) == len((PUBLIC / "large" / "us49-storms" / "risks.csv").read_text().splitlines()) - 1
    assert caplog.text == ""
