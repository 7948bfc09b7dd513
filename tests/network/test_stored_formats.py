"""Files of format 1 open whole in every later release. The fixtures are never written again."""

from math import inf

import pytest
from known import FIXTURES

from evbnet.network import (
    Design,
    Facility,
    Kind,
    Lane,
    OpenFacility,
    Settings,
    Status,
    Zone,
    read_case,
    read_design,
)

STORED = FIXTURES / "format-1"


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
