"""The tables, the workbook, the GeoJSON and the record in a results folder; and figures from Python."""

import csv
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib.metadata import version

import matplotlib as mpl
import numpy as np
import openpyxl
import pandas as pd
import pytest
from known import ROOT, expected, known_design
from matplotlib import font_manager
from matplotlib.path import Path as Outline
from report_cases import CHINESE, FORMULA, MATHS, SCRIPT, hostile, placed, renamed

from evbnet import experiments
from evbnet.network.wording import number, percent, short
from evbnet.optimizer import evaluate
from evbnet.report import figures, save
from evbnet.report.charts import lettering
from evbnet.report.charts.lettering import Lettering
from evbnet.report.charts.style import ReportFigure
from evbnet.report.contents import tabled, words
from evbnet.report.maps.basemap import base_map
from evbnet.report.pages import composing


def read_json(path):
    def refuse(constant):
        raise ValueError(f"{constant} is not JSON")

    return json.loads(path.read_text(encoding="utf-8"), parse_constant=refuse)


def features(case, design, folder):
    collection = read_json(save(evaluate(case, design), folder, report=False) / "network.geojson")
    assert collection["type"] == "FeatureCollection"
    return collection["features"]


def test_the_record_says_how_to_get_the_result_again(tmp_path, monkeypatch):
    case, design = known_design("tiny", 300_000)
    validation = experiments.validate(case, design, replications=2, seed=4321, workers=1)
    monkeypatch.setattr(ReportFigure, "png", lambda _: b"")
    save(validation, tmp_path, options={"replications": np.int64(2), "time_limit": np.inf, "design": tmp_path})
    record, page = read_json(tmp_path / "result.json"), (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (record["format"], record["version"], record["seed"]) == (1, version("evbnet"), 4321)
    assert record["options"] == {"replications": 2, "time_limit": None, "design": str(tmp_path)}
    assert record["case"]["fingerprint"] == case.fingerprint
    for fact in (f"evbnet {version('evbnet')}", "<dd>4321</dd>", "replications: 2", case.fingerprint):
        assert fact in page


def test_the_workbook_holds_every_table_and_no_formula(tmp_path):
    save(evaluate(*hostile()), tmp_path, workbook=True, report=False)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert set(book.sheetnames) == {path.stem for path in tmp_path.glob("*.csv")}
    assert {SCRIPT, FORMULA, MATHS, CHINESE[0]} <= {cell.value for cell in book["facilities"]["A"]}
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    assert sum(cell.value for cell in book["costs"]["B"][1:]) == pytest.approx(expected("tiny", 0)["total_cost"])


def test_a_name_in_a_csv_file_is_no_formula(tmp_path):
    save(evaluate(*hostile()), tmp_path, report=False)
    with (tmp_path / "facilities.csv").open(encoding="utf-8-sig") as file:
        assert {SCRIPT, f"'{FORMULA}", MATHS, CHINESE[0]} <= {row["facility"] for row in csv.DictReader(file)}


def test_a_list_of_names_holds_no_formula_where_a_spreadsheet_splits_on_semicolons(tmp_path):
    case, design = hostile()
    sites = tuple(replace(site, failure_probability=0.99) for site in case.facilities)
    save(
        experiments.validate(replace(case, facilities=sites), design, replications=3, workers=1), tmp_path, report=False
    )
    with (tmp_path / "replications.csv").open(encoding="utf-8-sig") as file:
        fields = [field for row in csv.reader(file, delimiter=";") for field in row]
    assert f"'{FORMULA}" in fields
    assert not [field for field in fields if field.startswith("=")]


def test_geojson_has_longitude_first_and_flows_that_add_up(tmp_path):
    case, design = known_design("tiny", 300_000)
    case = placed(case)
    found = features(case, design, tmp_path)
    points = {f["properties"]["name"]: f["geometry"] for f in found if f["properties"]["kind"] != "lane"}
    for place in (*case.zones, *case.facilities):
        assert points[place.name] == {"type": "Point", "coordinates": [place.longitude, place.latitude]}
    lanes = [f for f in found if f["properties"]["kind"] == "lane"]
    assert len(lanes) == len(design.lanes)
    for lane in lanes:
        ends = [points[lane["properties"][end]]["coordinates"] for end in ("origin", "destination")]
        assert lane["geometry"] == {"type": "LineString", "coordinates": ends}
    collected = sum(f["properties"]["flow"] for f in lanes if f["properties"]["unit"] == "batteries")
    assert collected == pytest.approx(case.supply - expected("tiny", 300_000)["unrecycled"], abs=0.01)
    fortified = {f["properties"]["name"] for f in found if f["properties"].get("fortified")}
    assert fortified == {site.name for site in design.facilities if site.fortified} != set()


def test_geojson_without_coordinates_has_features_with_no_geometry(tmp_path):
    case, design = known_design("line", 0)
    assert [feature["geometry"] for feature in features(case, design, tmp_path)] == [None] * (4 + len(design.lanes))


def test_a_network_across_the_180th_meridian_is_not_drawn_round_the_world(tmp_path):
    case, design = known_design("tiny", 0)
    case = placed(case, west=177)
    cut = [f["geometry"]["coordinates"] for f in features(case, design, tmp_path) if "Multi" in f["geometry"]["type"]]
    assert cut
    assert all(abs(start[0] - end[0]) < 6 for parts in cut for start, end in parts)
    axes = figures(evaluate(case, design))["network"].axes[0]
    assert np.ptp(axes.get_xlim()) < 20
    assert any("Natural Earth" in text.get_text() for text in axes.texts)


@pytest.mark.parametrize(
    ("corners", "land", "sea"),
    [
        ([[110, 25], [126, 35]], (114.3, 30.6), (124.5, 29.0)),  # Wuhan, and the East China Sea
        ([[170, 58], [190, 70]], (184.0, 67.0), (184.0, 60.0)),  # Chukotka, past the 180th meridian, and the Bering Sea
    ],
)
def test_the_base_map_is_cut_to_the_case_and_keeps_land_where_it_is(corners, land, sea):
    low, high = np.array(corners, dtype=float)
    _, points = base_map(low, high)[0]
    rings = [ring[~np.isnan(ring[:, 0])] for ring in np.split(points, np.flatnonzero(np.isnan(points[:, 0])))]
    assert (np.nanmin(points, axis=0) >= low).all()
    assert (np.nanmax(points, axis=0) <= high).all()
    assert [any(Outline(ring).contains_point(point) for ring in rings) for point in (land, sea)] == [True, False]


def test_a_table_too_long_for_a_page_says_that_it_is_cut():
    (table,) = tabled("", pd.DataFrame({"cost": range(40_001)}), "costs", [words("Cost", lambda row: "")] * 2)
    assert (len(table.rows), table.note) == (40_000, "These are the first 40,000 of 40,001 rows. Data: costs.csv.")


def test_one_place_without_coordinates_gives_tiers_and_not_a_partial_map():
    case, design = known_design("line", 0)
    case = replace(placed(case), zones=case.zones)
    assert "Zones\n1" in [text.get_text() for text in figures(evaluate(case, design))["network"].axes[0].texts]


def test_chinese_names_are_drawn_with_a_font_that_has_them():
    label = Lettering(CHINESE)
    if not any("CJK" in path for path in font_manager.findSystemFonts()):
        pytest.skip("no CJK font is installed")
    assert [label(name) for name in CHINESE] == CHINESE
    font = font_manager.get_font(font_manager.findfont(label.families[-1], fallback_to_default=False))
    assert all(font.get_char_index(ord(character)) for character in "".join(CHINESE))


@pytest.mark.filterwarnings("error:Glyph")
def test_without_such_a_font_names_become_numbers_with_a_key(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(lettering, "system_fonts", list)
    evaluation = evaluate(*renamed(*known_design("line", 0), {"C1": "南昌 C1"}))
    assert "[1] C1" in [text.get_text() for text in figures(evaluation)["network"].axes[0].texts]
    assert "[1] <bdi>南昌</bdi>" in (save(evaluation, tmp_path) / "report.html").read_text(encoding="utf-8")
    assert "install Noto Sans CJK" in caplog.text


def test_long_names_that_differ_only_in_the_middle_stay_apart():
    names = [f"{'a' * 40}{middle}{'z' * 40}" for middle in "123"]
    label = Lettering(names)
    assert len({label(name) for name in names * 2}) == 3


def test_figures_neither_take_nor_change_the_users_matplotlib_settings():
    import matplotlib.pyplot as plt

    evaluation = evaluate(*known_design("line", 0))
    plain, open_figures = figures(evaluation)["costs"]._repr_png_(), plt.get_fignums()
    with mpl.rc_context({"font.size": 30, "text.usetex": True, "axes.facecolor": "black", "savefig.dpi": 10}):
        before = dict(dict.items(mpl.rcParams))
        assert figures(evaluation)["costs"]._repr_png_() == plain
        assert dict(dict.items(mpl.rcParams)) == before
    assert plt.get_fignums() == open_figures


def test_two_threads_that_save_leave_matplotlibs_settings_as_they_were(tmp_path):
    evaluation, before = evaluate(*known_design("line", 0)), dict(dict.items(mpl.rcParams))
    with ThreadPoolExecutor(2) as threads:
        one, other = threads.map(lambda name: save(evaluation, tmp_path / name), "ab")
    assert dict(dict.items(mpl.rcParams)) == before
    assert (one / "figures" / "costs.png").read_bytes() == (other / "figures" / "costs.png").read_bytes()


def test_a_notebook_shows_the_summary_and_the_main_table_as_text():
    result = experiments.stress(*renamed(*known_design("line", 0), {"C1": SCRIPT}), pairs=0, start_day=98, workers=1)
    html = result._repr_html_()
    assert "No single outage adds to the cost." in html
    assert "<td>&lt;script&gt;alert(1)&lt;/script&gt;</td>" in html
    assert "<script>" not in html


def test_without_a_report_nothing_for_plotting_is_loaded(tmp_path):
    script = (
        "import sys, known, evbnet.optimizer as o, evbnet.experiments as e;"
        f"e.save(o.evaluate(*known.known_design('line', 0)), {str(tmp_path)!r}, report=False);"
        "print(sorted({'matplotlib', 'seaborn', 'jinja2', 'bokeh', 'mesa'} & set(sys.modules)))"
    )
    loaded = subprocess.run([sys.executable, "-c", script], cwd=ROOT / "tests", capture_output=True, text=True)
    assert loaded.stdout == "[]\n", loaded.stderr
    assert (tmp_path / "design.json").exists()
    assert not (tmp_path / "report.html").exists()


def test_the_design_is_saved_even_if_drawing_is_interrupted(tmp_path, monkeypatch):
    def interrupted(result):
        raise KeyboardInterrupt

    monkeypatch.setattr(composing, "compose", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save(evaluate(*known_design("line", 0)), tmp_path)
    assert len(read_json(tmp_path / "design.json")["facilities"]) == 3
    assert pd.read_csv(tmp_path / "costs.csv")["expected_cost"].sum() > 0


@pytest.mark.parametrize(
    ("worded", "value", "text"),
    [
        (number, 1234567.89, "1,234,568"),
        (number, 100.0, "100"),
        (number, 999.96, "1,000"),
        (number, 0.000012345, "0.0000123"),
        (number, -3e-12, "0"),
        (number, np.float64(-63.57), "−63.6"),
        (short, 999_999, "1M"),
        (percent, 0.99996, "over 99.9\u00a0%"),
        (percent, 1.0, "100\u00a0%"),
    ],
)
def test_rounding_neither_hides_nor_invents(worded, value, text):
    assert worded(value) == text
