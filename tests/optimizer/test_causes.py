"""Why batteries go unrecycled, worked by hand on the line case: 3,640 batteries, and C1 down one time in ten."""

from dataclasses import replace

import pytest
from small_chains import hand_chain
from worked_cases import all_open

from evbnet.network import Design, OpenFacility, ProcessRow, Product, Supply, read_case
from evbnet.optimizer import evaluate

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
    ("case", "design", "by_hand"),
    [
        (line(), EVERYTHING, {"failure": 364}),
        (line(site=3000), EVERYTHING, {"failure": 300, "tier_capacity": 640}),
        (line(lane=2000), EVERYTHING, {"failure": 200, "lane_limits": 1640}),
        (line(site=3000, lane=2000), EVERYTHING, {"failure": 200, "lane_limits": 1000, "tier_capacity": 640}),
        (line(site=3000, backup_max=500), WITH_BACKUP, {"failure": 300, "tier_capacity": 140}),
        (line().with_settings(penalty=100), EVERYTHING, {"cost": 3640}),
        (line(site=3000, lane=2000), Design(), {"lane_limits": 1000, "tier_capacity": 640, "design_full": 2000}),
        (replace(LINE, facilities=(), lanes=()), Design(), {"tier_capacity": 3640}),
    ],
)
def test_each_battery_goes_to_the_first_obstacle(case, design, by_hand):
    causes = evaluate(case, design).causes
    assert causes == pytest.approx(dict.fromkeys(causes, 0) | by_hand)


def with_a_second_centre(case):
    """C2 is as C1 on the plain line."""
    lanes = [replace(lane, destination="C2") for lane in LINE.lanes if lane.destination == "C1"]
    lanes += [replace(lane, origin="C2") for lane in LINE.lanes if lane.origin == "C1"]
    sites = (*case.facilities, replace(LINE.facilities[0], name="C2"))
    return replace(case, facilities=sites, lanes=(*case.lanes, *lanes))


@pytest.mark.parametrize(
    ("limit", "named"), [({"site": 1000}, "C1 is full"), ({"lane": 1000}, "the lane Z1 → C1 is full")]
)
def test_a_design_that_is_too_small_names_what_is_full(limit, named):
    evaluation = evaluate(with_a_second_centre(line(**limit)), EVERYTHING)
    assert evaluation.causes["design_full"] == pytest.approx(2640)
    assert evaluation.causes["cost"] == 0
    assert f"Even when nothing fails, {named}." in evaluation.summary()


def test_a_zone_without_a_lane_is_named():
    evaluation = evaluate(LINE, replace(EVERYTHING, lanes=tuple(k for k in EVERYTHING.lanes if k.origin != "Z1")))
    assert evaluation.causes["design_full"] == pytest.approx(3640)
    assert "no contracted lane leaves Z1" in " ".join(evaluation.summary())


@pytest.mark.parametrize(("capacity", "beyond"), [(1000, 0), (100, 0), (50, 1140)])
def test_every_one_of_many_carriers_counts(capacity, beyond):
    carriers = tuple(replace(LINE.lanes[0], carrier=f"K{i}", capacity=capacity) for i in range(50))
    causes = evaluate(replace(LINE, lanes=(*carriers, *LINE.lanes[1:])), Design()).causes
    assert (causes["lane_limits"], causes["design_full"]) == pytest.approx((beyond, 3640 - beyond))


def test_a_product_whose_own_sites_are_full_is_not_blamed_on_the_lanes():
    """A and B have room for all the supply between them, but only A takes LFP. No lane reaches C, which takes LCO."""
    tonnes = {"LFP": 100, "NMC": 100, "LCO": 5}
    rows = [ProcessRow(f"treat {product}", kind, product, 1) for product, kind in zip(tonnes, "abc", strict=True)]
    products = [Product(name, penalty=50) for name in tonnes]
    case = hand_chain(products, rows, {"A": 10, "B": 1000, "C": 1000}, ["ZA", "ZB"], tonnes)
    causes = evaluate(case, all_open(case)).causes
    assert causes == pytest.approx(dict.fromkeys(causes, 0) | {"tier_capacity": 90, "lane_limits": 5})


def test_a_chemistry_whose_own_centre_is_full_is_not_blamed_on_the_lanes():
    """C1 takes only LFP, and has room for 10 of the 100. C2 has room to spare, but takes only NCM."""
    centres = [
        replace(LINE.facilities[0], name=name, capacity=capacity, accepts=(chemistry,), failure_probability=0)
        for name, capacity, chemistry in (("C1", 10, "LFP"), ("C2", 1000, "NCM"))
    ]
    to_c2 = [
        replace(lane, **{end: "C2"})
        for lane in LINE.lanes
        for end in ("origin", "destination")
        if getattr(lane, end) == "C1"
    ]
    returns = Supply("Z1", 100, chemistry="LFP"), Supply("Z1", 100, chemistry="NCM")
    case = replace(LINE, facilities=(*centres, *LINE.facilities[1:]), lanes=(*LINE.lanes, *to_c2), returns=returns)
    causes = evaluate(case, all_open(case)).causes
    assert causes == pytest.approx(dict.fromkeys(causes, 0) | {"tier_capacity": 90})
