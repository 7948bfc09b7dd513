"""The page in Chromium, with the network off. Every test also fails on a console message or a request."""

import re

import pytest
from known import more
from report_cases import CHINESE, CLOSER, FORMULA, LONG, MATHS, SCRIPT

from evbnet.report.charts.style import RED

PLOTTED = """(name) => {
    const data = Bokeh.documents[0].get_model_by_name(name).data, columns = Object.keys(data);
    return data[columns[0]].map((_, i) => Object.fromEntries(columns.map((column) => [column, data[column][i]])));
}"""
WINDOW = """() => {
    const { x_range: x, y_range: y } = Bokeh.documents[0].get_model_by_name("network");
    return [x.start, x.end, y.start, y.end];
}"""


@pytest.fixture(scope="module")
def tab(browser):
    page, trouble = browser.new_page(offline=True), []
    page.set_default_timeout(120_000)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda complaint: trouble.append(complaint))
    page.on("request", lambda request: re.match(r"data:|file:.*/report.html$", request.url) or trouble.append(request))
    return page, trouble


@pytest.fixture
def visit(tab, saved):
    page, trouble = tab

    def visit(kind, width=1280):
        page.emulate_media(media="screen")
        page.set_viewport_size({"width": width, "height": 800})
        page.goto((saved(kind).folder / "report.html").as_uri())
        if "network" in saved(kind).figures:
            page.wait_for_selector("#explorer.ready")
        return page

    trouble.clear()
    yield visit
    assert trouble == []


def places(page):
    return {place["name"]: place for place in page.evaluate(PLOTTED, "places")}


def lanes(page):
    return page.evaluate(PLOTTED, "lanes")


def details(page):
    return " ".join(page.inner_text("#details").split())


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def wait_until(page, condition):
    """The page's policy forbids the eval on which Playwright's own wait relies."""
    for _ in range(600):
        if condition():
            return
        settle(page)
    pytest.fail("it never happened")


def point_at(page, name):
    page.locator("#map").scroll_into_view_if_needed()
    settle(page)
    box, place = page.locator("#map").bounding_box(), places(page)[name]
    left, right, bottom, top = page.evaluate(WINDOW)
    across, down = (place["x"] - left) / (right - left), (top - place["y"]) / (top - bottom)
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def click(page, name):
    page.mouse.click(*point_at(page, name))
    wait_until(page, lambda: page.locator("#details h3 bdi").all_text_contents() == [name])


def assert_it_fits(page):
    """A phone, then A4, which leaves 673 pixels between its margins and cannot scroll."""
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0 && image.alt)")
    for media, width in (("screen", 360), ("print", 673)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        settle(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, media


def test_a_click_tells_of_a_site_whatever_its_name(visit, saved):
    page, case = visit("realism"), saved("realism").result.case
    assert "Natural Earth" in page.inner_text("#explorer")
    assert not page.is_visible("#network")
    page.mouse.move(*point_at(page, SCRIPT))
    page.get_by_text(SCRIPT, exact=True).and_(page.locator("b")).wait_for()
    click(page, SCRIPT)
    assert re.search(
        r"Decision New Capacity \d+ batteries .*Load .*Opening 250,000 .*Lanes in .*Lanes out", details(page)
    )
    assert CLOSER in page.locator("#carrier option").all_inner_texts()
    page.locator("#details button", has_text=CHINESE[1]).first.click()
    assert (
        f"Supply {case.zones[[zone.name for zone in case.zones].index(CHINESE[1])].batteries:g} batteries"
        in details(page)
    )
    assert {SCRIPT, FORMULA, MATHS, LONG, CHINESE[0]} <= set(page.locator("td").all_text_contents())
    assert case.name in page.title()
    assert SCRIPT in page.inner_text("footer")
    assert_it_fits(page)
    assert page.is_visible("#network")


def test_the_map_moves_by_mouse_and_by_keyboard(visit):
    page = visit("realism")
    x, y = point_at(page, SCRIPT)
    whole = page.evaluate(WINDOW)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 60, y, steps=3)
    page.mouse.up()
    dragged = page.evaluate(WINDOW)
    assert dragged[0] > whole[0]
    assert not page.locator("#details h3").count()
    page.keyboard.down("Control")
    page.mouse.wheel(0, -200)
    page.keyboard.up("Control")
    wait_until(page, lambda: page.evaluate(WINDOW)[0] > dragged[0])
    page.press("#map", "0")
    assert page.evaluate(WINDOW) == pytest.approx(whole)
    page.keyboard.press("+")
    page.keyboard.press("ArrowUp")
    left, right, bottom, top = page.evaluate(WINDOW)
    assert right - left == pytest.approx((whole[1] - whole[0]) * 2 / 3)
    assert bottom + top > whole[2] + whole[3] + 0.1
    for _ in range(4):
        page.keyboard.press("Tab")
    page.keyboard.press("ArrowDown")
    assert "Decision" in details(page)


def test_a_large_network_opens_with_its_main_flows_and_filters_add_up(visit, saved):
    page, rows = visit("large"), saved("large").result.tables()["lanes"]
    assert len(saved("large").html.encode()) < 10e6
    assert "Natural Earth" not in page.inner_text("#explorer")
    assert 0 < len(lanes(page)) <= 110
    page.check("#minor")
    assert len(lanes(page)) == (rows["calm_flow"] > 1e-7).sum()
    page.check("#stand-by")
    assert len(lanes(page)) == len(rows)
    page.select_option("#carrier", label=rows["carrier"][0])
    page.get_by_label("To collection").uncheck()
    assert len(lanes(page)) == ((rows["carrier"] == rows["carrier"][0]) & (rows["unit"] != "batteries")).sum()


def test_a_table_is_whole_and_sorts_and_searches(visit, saved):
    page, rows = visit("risks"), saved("risks").result.tables()["replications"]
    table = page.locator("details", has_text="Replications (30 rows)")
    table.locator("summary").press("Enter")
    heading = table.get_by_role("button", name="Total cost")
    for descending in (False, True):
        heading.press("Enter")
        costs = [int(text.replace(",", "")) for text in table.locator("td:nth-child(3)").all_text_contents()]
        assert costs == sorted(rows["total_cost"].round(), reverse=descending)
    table.get_by_role("searchbox").fill("BOOM")
    assert table.locator("tbody tr:visible").count() == rows["risks"].str.contains("boom").sum() > 0
    page.select_option("#place", label="C1")
    assert "add to the mean cost" in details(page)


def test_a_drill_plays_in_step_with_its_timeline(visit):
    """C1 is out from day 100 to day 139, and ten batteries appear each day."""
    page = visit("drill")
    page.select_option("#place", label="Z1")
    assert (page.input_value("#day"), len(lanes(page))) == ("99", 4)
    page.fill("#day", "109")
    page.press("#day", "ArrowRight")
    assert page.inner_text("#day-told").startswith("Day 110: 110 batteries wait")
    assert "Waiting today 110 batteries" in details(page)
    assert page.evaluate("Bokeh.documents[1].get_model_by_name('today').location") == 110
    assert [name for name, place in places(page).items() if place["fill"] == RED] == ["C1"]
    assert (swelling := places(page)["Z1"]["waiting"]) > 0
    page.select_option("#place", label="None")
    assert lanes(page) == []
    page.fill("#day", "138")
    assert places(page)["Z1"]["waiting"] > swelling
    page.click("#play")
    wait_until(page, lambda: int(page.input_value("#day")) > 140)
    page.click("#play")
    assert page.inner_text("#play") == "Play"
    assert (places(page)["C1"]["fill"] != RED, len(lanes(page))) == (True, 4)
    page.click("#timeline-plot")
    assert 160 < int(page.input_value("#day")) < 190
    assert_it_fits(page)


def test_the_year_slider_builds_the_plan_at_a_phones_width(visit):
    page = visit("years", width=360)
    first = places(page)
    assert len({first[name]["fill"] + first[name]["edge"] for name in ("C1", "C2", "C3")}) == 3
    click(page, "C3")
    assert "To be built in 2028" in details(page)
    page.press("#year", "ArrowRight")
    assert page.inner_text("#year-told") == "2028"
    assert "Decision New in 2028" in details(page)
    assert {name for name, place in places(page).items() if place["glow"]} == {"C3", "R1", "R2"}
    assert_it_fits(page)


def test_a_comparison_switches_designs_and_marks_what_changed(visit):
    page = visit("comparison")
    assert [name for name, place in places(page).items() if place["glow"]] == [SCRIPT]
    assert f"What changed {SCRIPT} New, fortified was: New" in details(page)
    page.select_option("#design", label=f"Design {CLOSER}")
    assert [name for name, place in places(page).items() if place["glow"]] == [SCRIPT, "R1", "W1"]
    assert lanes(page) == []
    page.check("#lane-changes")
    assert [lane["dash"] for lane in lanes(page)] == ["dotted"] * 4
    assert_it_fits(page)


def test_a_site_tells_what_its_outage_would_cost(visit, saved):
    page, rows = visit("stress"), saved("stress").result.tables()["stress"].set_index("target")
    click(page, FORMULA)
    assert f"costs {rows.loc[FORMULA, 'extra_cost']:,.0f}" in details(page)
    assert_it_fits(page)


def test_a_chains_own_kinds_and_products_are_text_in_the_key_the_filters_and_the_panel(visit):
    page = visit("chain")
    assert f"□ {MATHS} ◇ {FORMULA}" in " ".join(page.inner_text(".key").split())
    assert len(lanes(page)) == 3
    page.get_by_label(f"Zone to {FORMULA}").uncheck()
    assert len(lanes(page)) == 2
    click(page, "P")
    assert "Load 90 tonnes Used, of what is up 45 % Process: dry 60 tonnes Process: wet 30 tonnes" in details(page)
    click(page, "Z1")
    assert f"Supply 60 tonnes Of which {SCRIPT} 60 Unrecycled 0 tonnes" in details(page)
    assert_it_fits(page)


@pytest.mark.parametrize("held_ms", [0, 400])
def test_a_click_counts_however_soon_it_follows_another_and_however_long_it_lasts(visit, held_ms):
    page = visit("chain")
    first, second = point_at(page, "P"), point_at(page, "Z1")
    page.mouse.click(*first)
    page.mouse.click(*second, delay=held_ms)
    wait_until(page, lambda: page.locator("#details h3 bdi").all_text_contents() == ["Z1"])


@pytest.mark.parametrize("kind", ["run", *map(more, ("long chain", "tuning", "paper", "harmless drill"))])
def test_the_other_pages_open_and_fit(visit, kind):
    assert_it_fits(visit(kind, width=360))


def test_without_scripts_the_figures_and_tables_remain(browser, saved):
    page = browser.new_page(offline=True, java_script_enabled=False)
    page.goto((saved("years").folder / "report.html").as_uri())
    assert (page.is_visible("#network"), page.is_visible("#explorer")) == (True, False)
    assert "Build in 2028" in page.inner_text("main")
    page.close()
