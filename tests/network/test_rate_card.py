from math import pi

import pytest
from case_sheets import FORMS, put, read_in_form, rows, save_folder, sheets_of

from evbnet.network import check_case, read_case
from evbnet.network.geography import distance_km

DEGREE_KM = 111.195
CARD = "carrier leg cost_per_unit_km handling_cost capacity contract_cost speed_km_per_day reach_km detour_factor"


def on_the_equator(*lanes):
    """The line case, with Z1, C1, R1 and W1 at 0, 1, 3 and 6 degrees east."""
    sheets = sheets_of("line")
    for table, row, east in (("zones", 2, "0"), ("facilities", 2, "1"), ("facilities", 3, "3"), ("facilities", 4, "6")):
        put(put(sheets, table, row, "latitude", "0"), table, row, "longitude", east)
    sheets["carriers"] = [
        CARD.split(),
        ["Road", "Zone → Collection", "2", "10", "500", "70", "100", "", "1.5"],
        ["Road", "collection to remanufacturing", "0.1", "", "unlimited", "80", "", "300", ""],
        ["ROAD", "collection-disposal", "0.1", "", "900", "90", "", "600", "1.1"],
        ["Rail", "remanufacturing_disposal", "0.01", "", "900", "90", "", "", ""],
    ]
    sheets["lanes"][1:] = lanes
    return sheets


def test_distances_match_known_ones():
    assert distance_km(0, 0, 90, 0) == pytest.approx(10_007.5, abs=0.1)
    assert distance_km(10, 20, -10, -160) == pytest.approx(pi * 6371.0088)
    assert distance_km(0, 179.5, 0, -179.5) == pytest.approx(DEGREE_KM, abs=0.001)
    assert distance_km(51.5074, -0.1278, 48.8566, 2.3522) == pytest.approx(343.6, abs=0.2)  # London to Paris


def test_lanes_are_derived_as_by_hand(tmp_path):
    lanes = read_case(save_folder(on_the_equator(), tmp_path)).lanes
    # C1 to W1 is 556 km as the crow flies, but 612 by road, and so out of reach.
    assert [lane.key for lane in lanes] == [("Z1", "C1", "Road"), ("C1", "R1", "Road"), ("R1", "W1", "Rail")]
    assert [(lane.capacity, lane.contract_cost) for lane in lanes] == [(500, 70), (float("inf"), 80), (900, 90)]
    costs = [10 + 2 * 1.5 * DEGREE_KM, 0.1 * 2 * DEGREE_KM, 0.01 * 3 * DEGREE_KM]
    assert [lane.unit_cost for lane in lanes] == pytest.approx(costs, rel=1e-5)
    assert [lane.transit_days for lane in lanes] == pytest.approx([1.5 * DEGREE_KM / 100, 0, 0], rel=1e-5)


def test_a_rate_that_reaches_nothing_is_told(tmp_path):
    warning = check_case(save_folder(on_the_equator(), tmp_path)).warnings[0]
    assert "carriers.csv, row 4, reach_km: '600' is too short" in str(warning)


@pytest.mark.parametrize(("written", "days"), [("", 1.5 * DEGREE_KM / 100), ("0", 0), ("9", 9)])
def test_a_listed_lane_replaces_the_derived_one(written, days, tmp_path):
    lanes = read_case(save_folder(on_the_equator(["Z1", "C1", "road", "1", "2", "3", written]), tmp_path)).lanes
    assert len(lanes) == 3
    assert (lanes[0].carrier, lanes[0].capacity, lanes[0].contract_cost, lanes[0].unit_cost) == ("Road", 1, 2, 3)
    assert lanes[0].transit_days == pytest.approx(days, rel=1e-5)


def test_a_lane_of_another_carrier_is_added_and_told(tmp_path):
    check = check_case(save_folder(on_the_equator(["Z1", "C1", "Raod", "1", "2", "3", ""]), tmp_path))
    assert len(check.case.lanes) == 4
    assert "'Raod' is not on the rate card" in str(check.warnings[0])


def test_a_place_without_coordinates_needs_listed_lanes(tmp_path):
    sheets = on_the_equator()
    sheets["zones"].append(["Z2", "5", "", ""])
    (error,) = check_case(save_folder(sheets, tmp_path)).errors
    assert "zones.csv, row 3, latitude: is blank, so the rate card gives 'Z2' no lanes" in str(error)
    sheets["lanes"].append(["Z2", "C1", "Road", "5", "2", "3", ""])
    assert ("Z2", "C1", "Road") in read_case(save_folder(sheets, tmp_path)).lane_index


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("leg", "zone-disposal", "is not one of"),
        ("leg", "collection-disposal", "is a duplicate of row 2"),
        ("detour_factor", "0.3", "is below 1"),
        ("speed_km_per_day", "0", "must be above 0"),
        ("speed_km_per_day", "0.0001", "past the limit"),
        ("cost_per_unit_km", "1e11", "past the limit"),
    ],
)
def test_a_bad_rate_is_named(column, value, words, tmp_path):
    (error,) = check_case(save_folder(put(on_the_equator(), "carriers", 2, column, value), tmp_path)).errors
    assert words in str(error)


@pytest.mark.parametrize("title", ["speed", "Speed (km/h)", "reach (hours)"])
def test_a_unit_is_never_assumed(title, tmp_path):
    sheets = on_the_equator()
    sheets["carriers"][0][6 + title.startswith("reach")] = title
    (error,) = check_case(save_folder(sheets, tmp_path)).errors
    assert error.value == title


ROADS = {
    "list": "from,to,km\nZ1,C1,120\nR1,C1,250\nC1,W1,700\nR1,W1,400",
    "matrix": ",C1,W1,Remarks\nZ1,120,,\nR1,250,400,by the coast\nC1,0,700,",
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("layout", ROADS)
def test_road_distances_take_the_place_of_the_great_circle(layout, form, tmp_path, caplog):
    """They hold both ways and take no detour, and C1 to W1 is now out of reach."""
    sheets = on_the_equator() | {"distances": rows(ROADS[layout]), "zones": rows("zone,batteries\nZ1,5")}
    put(put(sheets, "carriers", 2, "co2_per_unit_km", "0.5"), "carriers", 2, "co2_per_unit", "3")
    lanes = read_in_form(form, sheets, tmp_path).lanes
    assert [(lane.destination, lane.unit_cost) for lane in lanes] == [("C1", 250), ("R1", 25), ("W1", 4)]
    assert (lanes[0].transit_days, lanes[0].co2_per_unit) == (1.2, 63)
    assert "distances" not in caplog.text


def test_a_pair_without_a_distance_takes_the_great_circle_and_is_told(tmp_path, caplog):
    case = read_case(save_folder(on_the_equator() | {"distances": rows("from,to,km\nZ1,C1,120")}, tmp_path))
    assert case.lanes[1].unit_cost == pytest.approx(0.1 * 2 * DEGREE_KM, rel=1e-5)
    assert "lacks 3 pairs of places, so the great circle is used there" in caplog.text


@pytest.mark.parametrize(
    ("roads", "words"),
    [
        ("from,to,km\nZ1,C11,1", "row 2, destination: 'C11' is not a zone or a facility"),
        ("from,to,km\nZ1,C1,1\nZ1,C1,2", "row 3, origin: 'Z1' is a duplicate of row 2"),
        ("from,to,km (hours)\nZ1,C1,1", "unit that is not converted"),
        (",C1,R1\nZ1,-1,", "row 2, C1: '-1' is negative"),
        (",C 1,R 1\nZ1,1,", "'C 1' is not a zone or a facility. The nearest is 'C1'"),
        ("minutes,C1,R1\nZ1,1,", "unit that is not converted"),
    ],
)
def test_a_bad_distance_is_named(roads, words, tmp_path):
    (error,) = check_case(save_folder(on_the_equator() | {"distances": rows(roads)}, tmp_path)).errors
    assert words in str(error)
