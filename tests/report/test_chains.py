"""Reports on a case that states its own chain."""

import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from report_cases import CLOSER, FORMULA, HIDDEN, MATHS, SCRIPT, long_chain
from simulated import everything_open, spoke_and_hub
from small_chains import small_chain

from evbnet.experiments import validate
from evbnet.network import Design, OpenFacility, Status
from evbnet.optimizer import evaluate
from evbnet.report import figures, load, save
from evbnet.report.maps.details import decision
from evbnet.report.maps.placement import course, place_network
from evbnet.report.maps.symbols import leg_keys, shapes_of
from evbnet.report.source import ReportSource
from evbnet.report.topics.mass_flows import flow_steps
from evbnet.report.topics.validation import _utilisation_chart
from evbnet.report.views import calm_views


def labels(report, name):
    return [text.get_text().strip().replace("\u00a0", " ") for text, _ in report.texts[report.figures[name]]]


def test_the_chart_of_flows_has_the_tonnes_that_were_worked_by_hand(saved):
    assert set(labels(saved("chain"), "flows")) >= {
        "Tonnes through the chain, 2027 to 2028 in all",
        "Zones: 200 t",
        f"{HIDDEN}: 20 t",
        f"{MATHS}: 60 t",
        f"{FORMULA}: 180 t",
        r"$\broken{$: 60 t",
        f"{CLOSER}: 102 t",
        "Not in any yield: 24 t",
        "Added by yields above 1: 6 t",
    }


def test_the_branches_are_drawn_to_one_scale(saved):
    """Each is a polygon whose first and last corners lie on the bar that it leaves."""
    widths = np.array([p.get_xy()[0, 0] - p.get_xy()[-2, 0] for p in saved("chain").figures["flows"].axes[0].patches])
    assert 206 * widths / widths.sum() == pytest.approx([20, 60, 102, 24])


@pytest.mark.parametrize("seed", [*range(6), "long"])
def test_every_tonne_that_reaches_a_bar_leaves_it(seed):
    case = long_chain()[0] if seed == "long" else small_chain(seed)
    design = Design(tuple(OpenFacility(site.name) for site in case.facilities), tuple(case.lane_index))
    steps = flow_steps(ReportSource(evaluate(case, design)))
    assert len(steps) > 1
    assert steps[0].amount == pytest.approx(case.supply)
    for number, step in enumerate(steps[1:], 1):
        arriving = sum(earlier.onward.get(number, 0) for earlier in steps)
        assert step.amount == pytest.approx(arriving + (step.added.amount if step.added else 0))


def test_with_nothing_open_all_the_supply_is_drawn_as_unrecycled():
    case = small_chain(0)
    (axes,) = figures(evaluate(case, Design()))["flows"].axes
    assert [text.get_text().partition(":")[0] for text in axes.texts if text.get_weight() == "bold"] == ["Zones"]
    assert len(axes.patches) == len(case.chain.supplied)


def test_twenty_kinds_have_their_own_symbols_and_colours():
    chain = long_chain()[0].chain
    assert len(set(shapes_of(chain).values())) == len({colour for _, colour in leg_keys(chain).values()}) == 20


def test_a_lane_keeps_clear_of_the_sites_that_it_bypasses():
    (view,) = calm_views(*long_chain(5))
    placement = place_network([view])
    per_point = np.array([6 / 500, 1 / 170])
    for lane, bow in placement.bows(view.flows, per_point).items():
        start, end = placement.at[lane.origin], placement.at[lane.destination]
        for site in (at for at in placement.at.values() if start[0] < at[0] < end[0]):
            assert np.linalg.norm((course(start, end, bow, per_point, 200) - site) / per_point, axis=1).min() > 12


def test_the_capacity_chart_has_a_line_only_for_what_limits_supply(saved):
    report = saved("chain")
    lines = report.figures["capacity"].axes[0].patches[4:]
    assert [list(line.get_data().values) for line in lines] == [[200, 200]]
    assert f"{FORMULA} capacity" in labels(report, "capacity")
    assert f"All supply can bypass the {MATHS} sites" in report.html


def test_a_result_comes_back_whole_and_a_kind_in_a_header_is_no_formula(saved, tmp_path):
    result = saved("chain").result
    loaded = load(save(result, tmp_path, workbook=True, report=False))
    assert (loaded.record["format"], loaded.design) == (3, result.design)
    assert loaded.record["case"]["product_penalties"] == {SCRIPT: 500, HIDDEN: 400}
    for name, table in result.tables().items():
        blank = table.fillna({"destination": ""}) if name == "flows" else table
        pd.testing.assert_frame_equal(loaded.tables()[name], blank, check_dtype=False, check_exact=True)
    assert f",'{FORMULA}_capacity," in (tmp_path / "years.csv").read_text()
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert f"{FORMULA}_capacity" in [cell.value for cell in book["years"][1]]
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


def test_geojson_has_the_cases_kinds_in_tonnes(saved):
    found = json.loads((saved("chain").folder / "network.geojson").read_text())["features"]
    zones, sites, lanes = ([feature["properties"] for feature in part] for part in (found[:2], found[2:4], found[4:]))
    assert [zone["tonnes"] for zone in zones] == [60, 40]
    assert [site["kind"] for site in sites] == [MATHS, FORMULA]
    assert sorted(lane["flow"] for lane in lanes) == pytest.approx([30, 30, 60])
    assert {part["unit"] for part in sites + lanes} == {"tonnes"}


def test_an_announced_plant_is_not_shown_as_one_to_build():
    case = spoke_and_hub()
    hub = replace(case.facility("Hub"), status=Status.EXISTING, first_year=2028)
    returns = tuple(replace(case.returns[0], year=year) for year in (2027, 2028))
    case = replace(case, facilities=(case.facility("Spoke"), hub), returns=returns)
    first = Design((OpenFacility("Spoke"),), (case.lanes[0].key,))
    views = calm_views(case, Design.over_years({2027: first, 2028: everything_open(case)}))
    assert [decision(view, "Hub") for view in views] == ["Announced for 2028", "Existing"]


def test_a_load_above_capacity_is_drawn_in_full_and_explained():
    """The spoke has room for 7 of each day's 10 t, and goes on for 28 days after the horizon's 70."""
    case = spoke_and_hub(dispatch_days=1)
    case = replace(case, facilities=(replace(case.facility("Spoke"), capacity=490), case.facility("Hub")))
    validation = validate(case, everything_open(case), realism="timeline", replications=2)
    chart = _utilisation_chart(ReportSource(validation), validation.tables()["utilisation"])
    (axes,) = chart.figure.axes
    assert axes.patches[0].get_width() == pytest.approx(98 / 70)
    assert axes.get_xlim()[1] > 98 / 70
    assert "after the horizon" in chart.caption
