"""Every kind of result gives a whole, self-contained page, which is then opened in a real browser."""

import base64
import re
import shutil
import warnings
from dataclasses import dataclass
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from matplotlib.text import Text
from report_cases import CHINESE, FORMULA, HIDDEN, LONG, MATHS, RESULTS, SCRIPT

from evbnet.report import save
from evbnet.report.pages import composing

FIGURES = {
    "run": "network costs prediction loss_distribution utilisation baselines convergence",
    "realism": "network costs prediction loss_distribution utilisation bridge",
    "drill": "network timeline",
    "stress": "network weak_points weak_pairs",
    "comparison": "network frontier savings risk cost_heat_map unrecycled_heat_map",
    "nothing exposed": "network costs prediction utilisation",
    "one cell": "network risk",
}
QUIET_CHROMIUM = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync"
)

every_result = pytest.mark.parametrize("kind", RESULTS)


@dataclass
class Saved:
    result: object
    folder: Path
    figures: dict

    @property
    def page(self):
        return Page((self.folder / "report.html").read_text(encoding="utf-8"))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data if self.lasttag != "style" else ""


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    compose = composing.compose

    @cache
    def saved(kind):
        result, figures = RESULTS[kind](), {}

        def keeping_figures(result):
            contents, stand_ins = compose(result)
            figures.update({chart.name: chart.figure for chart in contents.charts})
            return contents, stand_ins

        # matplotlib warns of a character that it draws as a box, and of a layout that it gives up on.
        with mock.patch.object(composing, "compose", keeping_figures), warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            warnings.simplefilter("error", RuntimeWarning)
            return Saved(result, save(result, tmp_path_factory.mktemp("report"), options={"note": SCRIPT}), figures)

    return saved


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("there is no chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM.split())
        yield browser
        browser.close()


def drawn_texts(figure):
    """The text that is really drawn, with where it lies: ticks beyond an axis's ends exist, but are not."""
    drawn = []

    def record(text, renderer):
        if text.get_visible() and text.get_text():
            drawn.append((text, text.get_window_extent(renderer)))

    figure.set_layout_engine("none")
    with mock.patch.object(Text, "draw", record):
        figure.draw_without_rendering()
    return drawn


@every_result
def test_the_page_opens_with_the_answer_and_holds_its_own_figures(saved, kind):
    report = saved(kind)
    page = report.page
    assert report.result.summary()[0] in page.text.split("About this report")[0][:1000]
    assert not re.search(r"\b(nan|NaN|inf|<NA>)\b", page.text)
    embedded = [
        base64.b64decode(tag["src"].removeprefix("data:image/png;base64,")) for n, tag in page.tags if n == "img"
    ]
    assert embedded == [(report.folder / "figures" / f"{name}.png").read_bytes() for name in report.figures]
    for named in re.findall(r"\b[\w/-]+\.(?:csv|json)\b", page.text) if kind != "check" else ():
        assert (report.folder / named).is_file()


@pytest.mark.parametrize("kind", FIGURES)
def test_a_result_gets_the_figures_that_apply(saved, kind):
    assert set(saved(kind).figures) == set(FIGURES[kind].split())


@every_result
def test_every_saved_column_has_a_unit_and_a_meaning(saved, kind):
    folder = saved(kind).folder
    key = pd.read_csv(folder / "columns.csv").dropna()
    tables = [path for path in folder.glob("*.csv") if path.stem != "columns"]
    columns = {(path.stem, column) for path in tables for column in pd.read_csv(path, nrows=0)}
    assert {path.stem for path in tables} >= set(saved(kind).result.tables())
    assert columns == set(zip(key["table"], key["column"], strict=True))


@pytest.mark.parametrize("kind", [kind for kind in RESULTS if kind != "check"])
def test_no_label_is_cut_off_or_lies_on_another(saved, kind):
    for name, figure in saved(kind).figures.items():
        texts = drawn_texts(figure)
        assert texts
        for i, (text, box) in enumerate(texts):
            assert figure.bbox.padded(1).count_contains(box.corners()) == 4, (name, text)
            assert not [other for other, place in texts[:i] if box.padded(-3).overlaps(place)], (name, text)


def test_names_stay_text_in_the_figures(saved):
    texts = [text for name in ("weak_points", "network") for text, _ in drawn_texts(saved("stress").figures[name])]
    assert {SCRIPT, FORMULA, MATHS, HIDDEN, r"$\broken{$"} <= {text.get_text().strip() for text in texts}
    assert not any(text.get_parse_math() or text.get_usetex() for text in texts)
    shortened = [text.get_text() for text in texts if text.get_text().startswith(LONG[:8])]
    assert len(set(shortened)) == 2
    assert max(map(len, shortened)) < 30


def test_a_cases_name_is_never_a_path(saved):
    folder = saved("paper").folder
    assert len(list(folder.glob("figures/_line_*.png"))) == 5
    assert len(list(folder.glob("designs/_line_/*.json"))) == 20


def test_headlines_say_whether_they_are_exact_a_bound_or_an_estimate(saved):
    run = saved("run").result
    text = " ".join(saved("run").page.text.split())
    mean, low, high = run.validation.total_cost
    assert f"Expected cost {run.solution.total_cost:,.0f} exact" in text
    assert f"Lower bound on cost {run.solution.lower_bound:,.0f} bound" in text
    assert f"Simulated mean cost {mean:,.0f} estimate 95 % interval {low:,.0f} to {high:,.0f}" in text
    assert re.search(r"Simulated mean cost [\d,]+ exact", " ".join(saved("nothing exposed").page.text.split()))
    assert "estimate too few replications for an interval" in " ".join(saved("one replication").page.text.split())


@pytest.mark.parametrize("kind", ["run", "realism"])
def test_the_verdict_is_part_of_the_answer(saved, kind):
    html = (saved(kind).folder / "report.html").read_text(encoding="utf-8")
    assert "consistent with the model" in Page(html.split('<dl class="headlines">')[0]).text


def test_the_frontier_plots_the_comparison(saved):
    cells = saved("comparison").result.tables()["comparison"].query("penalty == 15000")
    plotted = {y for line in saved("comparison").figures["frontier"].axes[0].lines for y in line.get_ydata()}
    assert {*cells["total_cost"], *cells["lower_bound"].dropna()} <= plotted


def test_the_bridge_runs_unbroken_from_the_expectation_to_the_simulated_mean(saved):
    validation, bars = saved("realism").result, saved("realism").figures["bridge"].axes[0].patches
    starts, ends = [bar.get_x() for bar in bars], [bar.get_x() + bar.get_width() for bar in bars]
    assert [*starts, validation.total_cost.value] == pytest.approx([validation.evaluation.total_cost, *ends])


@every_result
def test_the_page_in_chromium(saved, browser, kind):
    address = (saved(kind).folder / "report.html").as_uri()
    page = browser.new_page(offline=True)
    complaints, requests = [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda complaint: complaints.append(complaint))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0 && image.alt)")
    assert page.locator("img").count() == len(saved(kind).figures)
    assert page.locator("script").count() == 0
    assert SCRIPT in page.inner_text("footer")
    # An A4 page leaves 673 pixels between its margins, and paper cannot scroll.
    for media, width in (("screen", 1366), ("screen", 360), ("print", 673)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width, media
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
    page.close()


def test_names_stay_text_in_chromium(saved, browser):
    page = browser.new_page(offline=True)
    page.goto((saved("realism").folder / "report.html").as_uri())
    assert {SCRIPT, FORMULA, MATHS, LONG, CHINESE[0]} <= set(page.locator("td").all_inner_texts())
    assert saved("realism").result.case.name in page.title()
    page.close()
