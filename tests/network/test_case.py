"""A case, its processes and its periods, against figures worked by hand."""

from dataclasses import replace

import pytest

from evbnet.network import Chemistry, Design, InputError, Kind, OpenFacility, Status, Supply, read_case
from evbnet.network.design import built_network, fixed_costs, prevention_spending
from evbnet.network.flows import possible_flows, unit_co2_tonnes, unit_costs
from evbnet.network.paper_chain import per_battery
from evbnet.network.periods import periods

LINE, YEARS = read_case("line"), read_case("tiny-years")


def test_a_battery_becomes_cells_and_waste():
    waste = 3.5 * (28.8 * 0.05 + 48 * 0.2)
    cargoes = {"batteries": 1, "l1": 28.8, "l2": 48, "l3": 19.2, "waste": waste}
    assert per_battery(LINE.processes[""]) == pytest.approx(cargoes)
    assert [LINE.settings.load_per_battery(kind) for kind in Kind] == pytest.approx([1, 76.8, 19.2 * 3.5 + waste])
    assert LINE.settings.compensation_per_battery == pytest.approx(255 + 110 + 2)


def test_a_chemistry_takes_from_the_settings_only_what_it_leaves_blank():
    own = Chemistry("A", penalty=0, cells_per_battery=10).applied_to(LINE.settings)
    assert (own.penalty, own.cells_per_battery, own.cell_weight_kg, own.tonnes_per_battery) == (0, 10, 3.5, 0.035)
    assert [(name, s.penalty) for name, s in YEARS.chemistry_settings.items()] == [("LFP", 4000), ("NMC", 7000)]


def test_a_unit_pays_for_transport_processing_and_carbon_and_earns_its_revenue():
    sites = tuple(replace(site, co2_per_unit=2) for site in LINE.facilities)
    lanes = tuple(replace(lane, co2_per_unit=3) for lane in LINE.lanes)
    case = replace(LINE, facilities=sites, lanes=lanes).with_settings(carbon_price=100, revenue_l2=90)
    flows = {flow.process.input.name: flow for flow in possible_flows(case)}
    assert unit_costs(case, flows["batteries"]) == pytest.approx((100, 800, 367, 0, 0, 0.5))
    assert unit_costs(case, flows["l2"]) == pytest.approx((2, 60, 0, -90, 0, 0.5))
    assert unit_co2_tonnes(case, flows["l3"]) == pytest.approx((3 + 3.5 * 2) / 1000)


def test_a_chemistry_travels_only_where_it_is_accepted():
    carried = {(YEARS.lanes[flow.lane], flow.process.input.chemistry) for flow in possible_flows(YEARS)}
    assert {name for lane, name in carried if "R2" in lane.key} == {"NMC"}
    assert {name for lane, name in carried if "R1" in lane.key} == {"LFP", "NMC"}


@pytest.mark.parametrize("name", ["tiny-years", "tiny-risks"])
def test_the_order_of_rows_changes_nothing(name):
    case = read_case(name)
    parts = ("zones", "facilities", "lanes", "risks", "chemistries", "returns")
    turned = replace(case, name="other", **{part: getattr(case, part)[::-1] for part in parts})
    assert (turned, turned.fingerprint) == (case, case.fingerprint)


def test_whatever_is_added_to_a_case_changes_its_fingerprint():
    site, *others = LINE.facilities
    additions = {"annual_cost": 1, "first_year": 1, "site": "A", "accepts": ("A",), "co2_per_unit": 1}
    cases = [
        LINE,
        *(replace(LINE, facilities=(replace(site, **{name: value}), *others)) for name, value in additions.items()),
        *(LINE.with_settings(**{name: 0}) for name in ("min_recycled", "horizon_days")),
        *(LINE.with_settings(**{name: 0.5}) for name in ("revenue_l1", "revenue_l2", "tail", "risk_weight")),
        *(replace(LINE, returns=(Supply("Z1", 3640, year),)) for year in (2027, 2028)),
        *(replace(LINE, chemistries=(Chemistry("A", penalty=penalty),)) for penalty in (None, 0)),
    ]
    assert len({case.fingerprint for case in cases}) == len(cases)


def test_a_year_alone_has_its_own_supply_and_only_the_sites_that_can_be_open():
    first, second = YEARS.in_year(2027), YEARS.in_year(2028)
    assert (first.years, first.supply, second.supply) == ((), 39 + 49 + 33 + 36, 87 + 109 + 74 + 80)
    assert (first.zone_supply["Z2", "LFP"], YEARS.zone_supply["Z2", "LFP"]) == (15, 15 + 49 + 110)
    assert (first.facility("C3").status, second.facility("C3").status) == (Status.CLOSED, Status.CANDIDATE)
    with pytest.raises(InputError, match="Its years are 2027 to 2029"):
        YEARS.in_year(2030)


def test_a_chemistry_that_comes_later_is_known_from_the_first_year():
    case = replace(LINE, returns=(Supply("Z1", 5, 2027, "B"), Supply("Z1", 7, 2028, "A")))
    assert case.in_year(2027).zone_supply == {("Z1", "A"): 0, ("Z1", "B"): 5}


def test_building_is_paid_once_and_the_rest_in_each_year():
    lane = YEARS.lanes[0]
    plan = Design.over_years(
        {
            2027: Design((OpenFacility("C1", backup=10),), (lane.key,)),
            2028: Design((OpenFacility("C1", True, 20),), (lane.key,)),
            2029: Design((OpenFacility("C1", True), OpenFacility("C3"))),
        }
    )
    years = periods(YEARS, plan)
    assert [year.discount for year in years] == pytest.approx([1, 1 / 1.08, 1 / 1.1664])
    assert list(fixed_costs(YEARS, plan)) == ["opening", "annual", "fortification", "backup", "contracts"]
    assert [list(fixed_costs(year.case, year.design).values()) for year in years] == [
        [86_900, 21_725, 0, 5200, lane.contract_cost],
        [0, 21_725, 39_500, 10_400, lane.contract_cost],
        [85_900, 21_725 + 21_475, 0, 0, 0],
    ]
    assert [prevention_spending(year.case, year.design) for year in years] == [5200, 49_900, 0]


def test_a_design_without_years_holds_in_each_and_a_case_without_is_one_period():
    design = Design((OpenFacility("C1"),))
    assert [fixed_costs(year.case, year.design)["opening"] for year in periods(YEARS, design)] == [86_900, 0, 0]
    (only,) = periods(LINE, design)
    assert (only.year, only.discount, only.case, only.design) == (None, 1, LINE, design)
    assert Design.over_years({2030: design}) == design
    with pytest.raises(InputError, match="no year 2029"):
        Design.over_years({2027: design, 2028: design}).in_year(2029)


def test_the_built_network_drops_lanes_to_sites_that_are_not_open():
    built = built_network(LINE, Design((OpenFacility("R1"), OpenFacility("C1")), tuple(LINE.lane_index)))
    assert list(built.facility_index) == ["C1", "R1"]
    assert [(lane.origin, lane.destination) for lane in built.lanes] == [("Z1", "C1"), ("C1", "R1")]
