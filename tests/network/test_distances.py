"""A table of road distances is read the way it was meant, and has to fit the map."""

import pytest
from case_sheets import FORMS, read_in_form, rename, rows, save_folder, sheets_of

from evbnet.network import check_case, read_case

PLACES = ["Z1", "C1", "R1", "W1"]
"""They lie on the equator, one degree or 111.2 km apart."""
OUTWARD = [[0, 130, 260, 390], [170, 0, 140, 270], [300, 180, 0, 150], [430, 310, 190, 0]]
"""By origin and destination. The way back is 40 km longer."""
LANE_KM = {("Z1", "C1"): 130, ("C1", "R1"): 140, ("C1", "W1"): 270, ("R1", "W1"): 150}


def with_roads(km=OUTWARD, corner="", above=()):
    """The line case with a rate of 1 for each km, so that a lane's cost is its length."""
    sheets = sheets_of("line")
    for table in ("zones", "facilities"):
        header, *body = sheets[table]
        sheets[table] = [[*header, "latitude", "longitude"], *([*row, "0", str(PLACES.index(row[0]))] for row in body)]
    legs = ("zone-collection", "collection-remanufacturing", "collection-disposal", "remanufacturing-disposal")
    card = ["carrier,leg,cost_per_unit_km,capacity,contract_cost", *(f"Road,{leg},1,inf,0" for leg in legs)]
    matrix = [*above, [corner, *PLACES], *([name, *map(str, row)] for name, row in zip(PLACES, km, strict=True))]
    del sheets["lanes"]
    return sheets | {"carriers": rows("\n".join(card)), "distances": matrix}


def lengths(case):
    return {(lane.origin, lane.destination): lane.unit_cost for lane in case.lanes}


def transposed(km):
    return list(zip(*km, strict=True))


def changed(change):
    return [[change(i, j, km) for j, km in enumerate(row)] for i, row in enumerate(OUTWARD)]


@pytest.mark.parametrize(
    "corner",
    ["", "km", "from \\ to", "Origin → Destination", "from", "to → / from ↓", "Distance to", "from depots across town"],
)
def test_origins_run_down_a_matrix(corner, tmp_path, caplog):
    assert lengths(read_case(save_folder(with_roads(corner=corner), tmp_path))) == LANE_KM
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("corner", "above"),
    [
        ("to \\ from", ()),
        ("Destination/Origin (km)", ()),
        ("to_from", ()),
        ("destination", ()),
        ("from → / to ↓", ()),
        ("", [["", "From"]]),
        ("", [["Road distances from the column to the row"]]),
    ],
)
def test_a_matrix_may_say_that_its_origins_run_across(corner, above, tmp_path):
    assert lengths(read_case(save_folder(with_roads(transposed(OUTWARD), corner, above), tmp_path))) == LANE_KM


@pytest.mark.parametrize("form", FORMS)
def test_zeros_in_the_unused_triangle_are_blanks(form, tmp_path, caplog):
    lower = transposed(changed(lambda i, j, km: km if i < j else 0))
    assert lengths(read_in_form(form, with_roads(lower), tmp_path)) == LANE_KM
    assert "takes the distance that is given for the way back, as do 5 more zeros" in caplog.text


@pytest.mark.parametrize("delimiter", [";", "\t", "|", ","])
@pytest.mark.parametrize("corner", ["PLZ", ""])
def test_places_in_a_matrix_may_be_numbers(corner, delimiter, tmp_path):
    codes = dict(zip(PLACES, ("20095", "04109", "34117", "99084"), strict=True))
    sheets = rename(with_roads(corner=corner, above=[["Distance, km"]]), codes)
    case = read_case(save_folder(sheets, tmp_path, delimiter=delimiter))
    assert lengths(case) == {(codes[origin], codes[end]): km for (origin, end), km in LANE_KM.items()}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda i, j, km: round(km / 1.609) if i <= j else "", "distances are too short. If they are miles, say so"),
        (
            lambda i, j, km: 27 if (i, j) == (1, 3) else km,
            "row 3, W1: '27' gives 27 km from 'C1' to 'W1', which are 222",
        ),
        (lambda i, j, km: "" if (i, j) == (1, 0) else km * ((i, j) != (0, 1)), "row 2, C1: '0' gives 0 km from 'Z1'"),
    ],
)
def test_a_road_far_shorter_than_the_great_circle_is_refused(change, words, tmp_path):
    (error,) = check_case(save_folder(with_roads(changed(change)), tmp_path)).errors
    assert words in str(error)


@pytest.mark.parametrize(("pair", "km"), [((1, 3), 170), ((1, 3), 2700), ((0, 3), 39)])
def test_a_road_that_is_a_little_short_very_long_or_no_lane_is_told(pair, km, tmp_path):
    check = check_case(save_folder(with_roads(changed(lambda i, j, old: km if (i, j) == pair else old)), tmp_path))
    assert check.errors == ()
    assert f"gives {km:,} km from '{PLACES[pair[0]]}' to 'W1'" in str(check.warnings[0])
