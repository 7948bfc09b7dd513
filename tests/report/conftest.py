"""Each kind of result is saved once, and one browser opens them all."""

import shutil
import warnings
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest import mock

import pytest
from matplotlib.text import Text
from report_cases import EDGES, RESULTS, SCRIPT

from evbnet.report import save
from evbnet.report.pages import composing

QUIET_CHROMIUM = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync"
)


@dataclass
class Saved:
    result: object
    folder: Path
    figures: dict
    texts: dict
    """By figure, the text that was really drawn, with where it lies: ticks beyond an axis's ends exist, but are not."""

    @property
    def html(self):
        return (self.folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    compose, draw = composing.compose, Text.draw

    @cache
    def saved(kind):
        result, figures, texts = (RESULTS | EDGES)[kind](), {}, defaultdict(list)

        def keeping_figures(source):
            contents = compose(source)
            figures.update({chart.name: chart.figure for chart in contents.charts})
            texts.clear()
            return contents

        def keeping_text(text, renderer):
            if text.get_visible() and text.get_text():
                texts[text.figure].append((text, text.get_window_extent(renderer)))
            draw(text, renderer)

        # matplotlib warns of a character that it draws as a box, and of a layout that it gives up on.
        with (
            mock.patch.object(composing, "compose", keeping_figures),
            mock.patch.object(Text, "draw", keeping_text),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("error", UserWarning)
            warnings.simplefilter("error", RuntimeWarning)
            folder = save(result, tmp_path_factory.mktemp("report"), options={"note": SCRIPT})
        return Saved(result, folder, figures, texts)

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
