"""Files of each format open whole in every later release. The fixtures are never written again."""

from dataclasses import replace
from math import inf

import pytest
from case_sheets import put, rows, save_folder, set_setting, sheets_of, told
from known import FIXTURES

from evbnet.network import (
    Chemistry,
    Design,
    Facility,
    Kind,
    Lane,
    OpenFacility,
    ProcessRow,
    Product,
    Risk,
    Settings,
    Status,
    Supply,
    Zone,
    read_case,
    read_design,
    write_case,
)
from evbnet.network.io.design_files import design_to_dict

STORED = FIXTURES / "format-1"
SECOND = FIXTURES / "format-2"
FINGERPRINTS = {
    "line": "db17549f70879021",
    "tiny": "a094a580b9960f65",
    "example": "be3135693c15a1a9",
    "hubei-jiangxi": "42999734f3a11cbd",
    "paper-47": "d4666b639e93f05e",
    "paper-71": "3d477d760a0e8e89",
    "exposed-47": "d94ccb17b8bf4e34",
    "large-470": "18fa0f66a141f9d4",
    STORED / "case": "50484a55a7743974",
}
"""As the first release gave them. Saved results hold them, to say which case they are about."""


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_stored_case_opens_whole(name, caplog):
    case = read_case(STORED / name)
    assert case.zones == (Zone("007", 17.875), Zone("南昌", 1200, 0, 0, "NA"))
    assert case.facilities == (
        Facility("=1+1", Kind.COLLECTION, inf, 1, 2, 3, inf, 0.25, 4, 0, 0, 0, 0, Status.EXISTING, 5.5, 0, 1, "East"),
        Facility("R", Kind.REMANUFACTURING, 6, 7, cost_per_l1_cell=8, cost_per_l2_cell=9),
        Facility("W", Kind.DISPOSAL, 10, 11, cost_per_l3_cell=12, cost_per_kg=0.1 + 0.2, status=Status.CLOSED),
    )
    listed, derived, onward = case.lanes
    assert (listed, onward) == (Lane("007", "=1+1", "Road", 13, 14, 15, 1.5), Lane("=1+1", "R", "Road", inf, 0, 16))
    assert (derived.key, derived.capacity, derived.contract_cost) == (("南昌", "=1+1", "Road"), 500, 70)
    assert (derived.unit_cost, derived.transit_days) == pytest.approx((10 + 2 * 166.7926, 1.667926))
    assert case.settings == Settings(96, 3.5, 0.3, 0.5, 0.2, 850, 220, 10, 0.05, 0.25, 9000, 100, 180, 3, 21, 2, 0.4)
    assert "ignored" not in caplog.text


def test_a_stored_design_opens_whole():
    lanes = ("007", "=1+1", "Road"), ("南昌", "=1+1", "Road"), ("=1+1", "R", "Road")
    stored = read_design(STORED / "design.json", read_case(STORED / "case"))
    assert stored == Design((OpenFacility("=1+1", True, 120.5), OpenFacility("R")), lanes)


@pytest.mark.parametrize("source", FINGERPRINTS, ids=lambda source: str(source)[-13:])
def test_a_case_of_format_1_keeps_its_fingerprint(source):
    assert read_case(source).fingerprint.startswith(FINGERPRINTS[source])


def test_names_that_came_with_format_2_stay_notes_in_format_1(tmp_path):
    sheets = set_setting(sheets_of("example"), "format", "1") | {
        "distances": rows("from,to,km\nBerlin,Koblenz,1"),
        "supply": rows("zone,year,batteries\nBerlin,2019,1"),
        "risks": rows("risk,probability,owner\nflood,high,Li"),
    }
    put(put(sheets, "facilities", 2, "site", "Lot 5"), "facilities", 3, "annual_cost", "about 5k")
    assert read_case(save_folder(sheets, tmp_path)) == read_case("example")
    assert told(sheets, tmp_path).count("To use it, set format to 2") == 4


@pytest.mark.parametrize(
    ("name", "changes", "version"),
    [
        ("line", {"tail": 0.05}, 1),
        ("line", {"currency": "EUR"}, 2),
        ("tiny-risks", {}, 2),
        ("tiny-years", {}, 2),
        ("tiny-chain", {}, 3),
    ],
)
def test_a_case_is_written_in_the_oldest_format_that_holds_it(name, changes, version, tmp_path):
    write_case(read_case(name).with_settings(**changes), tmp_path)
    assert f"format,{version}" in (tmp_path / "settings.csv").read_text().split()


def test_so_is_a_design():
    plain = Design((OpenFacility("C1"),))
    designs = plain, replace(plain, collection_premium=1), Design.over_years({2027: plain, 2028: plain})
    assert [design_to_dict(design)["format"] for design in designs] == [1, 2, 2]


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_stored_case_of_format_2_opens_whole(name, caplog):
    case = read_case(SECOND / name)
    assert case.returns == (
        Supply("南昌", 10, 2027, "LFP"),
        Supply("南昌", 17.875, 2027, "NCM"),
        Supply("南昌", 40, 2028, "LFP"),
        Supply("南昌", 0, 2028, "NCM"),
    )
    grades = {"share_l1": 0.1, "share_l2": 0.2, "share_l3": 0.7, "waste_l1": 0.3, "waste_l2": 0.4}
    money = {"compensation_l1": 1, "compensation_l2": 2, "compensation_l3": 3, "revenue_l1": 4, "revenue_l2": 5}
    assert case.chemistries == (
        Chemistry("LFP", cells_per_battery=108, cell_weight_kg=4, pack_weight_kg=500, penalty=6, **grades, **money),
        Chemistry("NCM"),
    )
    place = {"latitude": 0, "longitude": 1}
    assert case.facilities == (
        Facility("C", Kind.COLLECTION, 1, 2, annual_cost=3, co2_per_unit=4, site="Yard", **place),
        Facility("C2", Kind.COLLECTION, inf, 5, first_year=2028, site="Yard", accepts=("LFP", "NCM"), **place),
        Facility("R", Kind.REMANUFACTURING, 7000, 6, **place),
    )
    assert case.lanes == (
        Lane("南昌", "C", "Road", 500, 70, 200, co2_per_unit=51),
        Lane("南昌", "C2", "Road", 500, 70, 20, co2_per_unit=6),
        Lane("C", "R", "Rail", 8, 9, 10, co2_per_unit=11),
    )
    flood = {"name": "flood", "probability": 0.03, "days": 30}
    assert set(case.risks) == {
        Risk(**flood, kind="regional_outage", severity=0.8, breach=True, radius_km=50, **place),
        Risk(**flood, kind="lane_outage", target="C -> R", carrier="Rail"),
        Risk(name="slump", probability=0.25, group="market", kind="supply_surge", factor=0.7),
    }
    added = {"revenue_l1": 7, "revenue_l2": 8, "pack_weight_kg": 450, "discount_rate": 0.08, "carbon_price": 90}
    aims = {"currency": "CNY", "risk_weight": 0.25, "tail": 0.1, "min_recycled": 0.9}
    assert case.settings == Settings(96, 3.5, 0.3, 0.5, 0.2, 850, 220, 10, 0.05, 0.25, 9000, **added, **aims)
    assert case.fingerprint.startswith("ad26a397af1e3faa")
    assert "ignored" not in caplog.text


def test_stored_designs_of_format_2_open_whole():
    case, lanes = read_case(SECOND / "case"), (("南昌", "C2", "Road"),)
    later = Design((OpenFacility("C2"), OpenFacility("R")), lanes, collection_premium=12.5)
    first = Design((OpenFacility("R"),))
    assert read_design(SECOND / "design.json", case) == Design.over_years({2027: first, 2028: later})
    assert read_design(SECOND / "premium.json", case) == replace(first, collection_premium=3)


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_stored_case_of_format_3_opens_whole(name, caplog):
    case = read_case(FIXTURES / "format-3" / name)
    assert set(case.products) == {
        Product("007", penalty=1, compensation=-2),
        Product("黑粉", price=3),
        Product("slag", price=-4.5),
    }
    assert set(case.process_rows) == {
        ProcessRow("shred", "second-life", "007", 5, "黑粉", 0.25),
        ProcessRow("shred", "second-life", "007", 5, "slag", 0.5),
        ProcessRow("bury", "land fill", "slag", 6),
        ProcessRow("burn", "land fill", "黑粉", 7),
    }
    assert case.returns == (Supply("Z", 8, 2027, product="007"), Supply("Z", 17.875, 2028, product="007"))
    announced = {"status": Status.EXISTING, "first_year": 2028, "latitude": 0, "longitude": 0}
    assert case.facilities == (
        Facility("S", "second-life", inf, 9, cost_per_tonne=10, co2_per_unit=11, **announced),
        Facility("L", "land fill", 12, 13, accepts=("slag", "黑粉")),
    )
    assert case.lanes == (Lane("Z", "S", "Road", 15, 16, 14), Lane("S", "L", "Road", 17, 18, 19))
    assert case.settings == Settings(budget=20, currency="EUR")
    assert case.fingerprint.startswith("f2dd821020799cf8")
    assert caplog.text == ""
