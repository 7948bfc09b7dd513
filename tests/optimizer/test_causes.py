"""Why batteries go unrecycled, worked by hand on the line case: 3,640 batteries, and C1 down one time in ten."""

from dataclasses import replace

import pytest

from evbnet.network import Design, OpenFacility, read_case
from evbnet.optimizer import evaluate
from evbnet.optimizer.evaluation.causes import unrecycled_causes

LINE = read_case("line")
EVERYTHING = Design(tuple(OpenFacility(site.name) for site in LINE.facilities), tuple(LINE.lane_index))


def line(site=7280, lane=36_400, backup_max=0):
    return replace(
        LINE,
        facilities=(replace(LINE.facilities[0], capacity=site, backup_max=backup_max), *LINE.facilities[1:]),
        lanes=(replace(LINE.lanes[0], capacity=lane), *LINE.lanes[1:]),
    )


WITH_BACKUP = replace(EVERYTHING, facilities=(OpenFacility("C1", backup=500), *EVERYTHING.facilities[1:]))


@pytest.mark.parametrize(
    ("case", "design", "failure", "lane_limits", "tier_capacity", "cost"),
    [
        (line(), EVERYTHING, 364, 0, 0, 0),
        (line(site=3000), EVERYTHING, 300, 0, 640, 0),
        (line(lane=2000), EVERYTHING, 200, 1640, 0, 0),
        (line(site=3000, lane=2000), EVERYTHING, 200, 1000, 640, 0),
        (line(site=3000, backup_max=500), WITH_BACKUP, 300, 0, 140, 0),
        (line().with_settings(penalty=100), EVERYTHING, 0, 0, 0, 3640),
        (line(site=3000, lane=2000), Design(), 0, 1000, 640, 2000),
        (replace(LINE, facilities=(), lanes=()), Design(), 0, 0, 3640, 0),
    ],
)
def test_each_battery_goes_to_the_first_obstacle(case, design, failure, lane_limits, tier_capacity, cost):
    causes = unrecycled_causes(case, design, evaluate(case, design).unrecycled)
    by_hand = {"failure": failure, "lane_limits": lane_limits, "tier_capacity": tier_capacity, "cost": cost}
    assert causes == pytest.approx(by_hand)
