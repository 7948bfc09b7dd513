"""Every kind of result gives a whole page, whose figures show the result's numbers."""

import base64
import re
from html.parser import HTMLParser

import pytest
from report_cases import EDGES, FORMULA, HIDDEN, LONG, MATHS, RESULTS, SCRIPT

from evbnet.network.wording import money, number
from evbnet.report import load

FIGURES = {
    "run": "network costs prediction loss_distribution utilisation risks baselines convergence",
    "realism": "network costs prediction loss_distribution utilisation risks bridge",
    "risks": "network costs prediction loss_distribution utilisation risks",
    "years": "network costs prediction loss_distribution utilisation risks capacity simulated_years",
    "drill": "network timeline",
    "stress": "network weak_points expected_loss weak_pairs",
    "comparison": "network frontier savings risk cost_heat_map unrecycled_heat_map",
    "weights": "network tradeoff risk",
    "tuning": "network race",
    "chain": "network capacity flows costs",
    "one budget": "network risk",
}


class Page(HTMLParser):
    """What a reader without scripts gets."""

    def __init__(self, html):
        super().__init__()
        self.images, self.text = [], ""
        self.feed(html.split("<script")[0])
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        if tag == "img":
            self.images.append(base64.b64decode(dict(attributes)["src"].removeprefix("data:image/png;base64,")))

    def handle_endtag(self, tag):
        self.text += "" if tag == "span" else " "

    def handle_data(self, data):
        self.text += data if self.lasttag != "style" else ""


def lengths(axes):
    return [bar.get_width() for bar in axes.patches]


@pytest.mark.parametrize("kind", RESULTS | EDGES)
def test_a_folder_is_whole(saved, kind):
    report = saved(kind)
    page, folder = Page(report.html), report.folder
    opening = page.text.split("About this report")[0]
    places = [opening.index(" ".join(sentence.split())) for sentence in report.result.summary()]
    assert places[0] < 700
    assert not re.search(r"\b(nan|NaN|inf|<NA>)\b", page.text)
    assert page.images == [(folder / "figures" / f"{name}.png").read_bytes() for name in report.figures]
    assert set(report.figures) == set(FIGURES.get(kind, " ".join(report.figures)).split())
    for named in re.findall(r"\b[\w/-]+\.(?:csv|json)\b", page.text) if kind != "check" else ():
        assert (folder / named).is_file()

    tables = load(folder).tables()
    key = tables["columns"]
    assert set(tables) >= set(report.result.tables())
    assert key[key["meaning"] == ""].to_numpy().tolist() == []
    assert {(name, column) for name in set(tables) - {"columns"} for column in tables[name]} == set(
        zip(key["table"], key["column"], strict=True)
    )


@pytest.mark.parametrize("kind", RESULTS | EDGES)
def test_no_label_is_cut_off_or_lies_on_another(saved, kind):
    for name, figure in saved(kind).figures.items():
        texts = saved(kind).texts[figure]
        assert texts
        for i, (text, box) in enumerate(texts):
            assert figure.bbox.padded(1).count_contains(box.corners()) == 4, (name, text)
            assert not [other for other, place in texts[:i] if box.padded(-3).overlaps(place)], (name, text)


def test_the_page_opens_with_the_decision_and_names_every_site(saved):
    decision, rest = saved("large").html.split('<dl class="headlines">')
    assert re.search(r"Build 70 collection centres .* Fortify ", Page(decision).text)
    assert "expected cost" not in Page(decision).text
    sites = Page(rest.split("<h3>Every site")[1].split("</table>")[0]).text.split()
    assert set(sites) >= set(saved("large").result.case.facility_index)
    assert "C2 Passed over" in Page(saved("years").html).text


def test_headlines_say_whether_they_are_exact_a_bound_or_an_estimate(saved):
    assert "Net present cost −2.85 M EUR exact" in Page(saved("years").html).text
    assert re.search(r"Simulated mean cost [\d.]+ M estimate 95 % interval \d", Page(saved("risks").html).text)
    assert re.search(
        r"Cost per battery [\d,]+ exact.*Further saving, at most \S+( M)? bound", Page(saved("run").html).text
    )
    assert "estimate too few replications for an interval" in Page(saved("one replication").html).text


def test_names_stay_text_in_the_figures(saved):
    report = saved("stress")
    texts = [text for name in ("weak_points", "network") for text, _ in report.texts[report.figures[name]]]
    assert {SCRIPT, FORMULA, MATHS, HIDDEN, r"$\broken{$"} <= {text.get_text().strip() for text in texts}
    assert not any(text.get_parse_math() or text.get_usetex() for text in texts)
    shortened = [text.get_text() for text in texts if text.get_text().startswith(LONG[:8])]
    assert len(set(shortened)) == 2
    assert max(map(len, shortened)) < 30


def test_a_cases_name_is_never_a_path(saved):
    folder = saved("paper").folder
    assert len(list(folder.glob("figures/_line_*.png"))) == 5
    assert len(list(folder.glob("designs/_line_/*.json"))) == 20


def test_the_frontier_plots_the_comparison(saved):
    rows = saved("comparison").result.tables()["comparison"].query("penalty == 15000")
    plotted = {y for line in saved("comparison").figures["frontier"].axes[0].lines for y in line.get_ydata()}
    assert {*rows["total_cost"], *rows["lower_bound"].dropna()} <= plotted


def test_a_saving_that_the_bounds_prove_is_not_put_down_to_noise(saved):
    steps = saved("comparison").result.tables()["differences"].query("not given and penalty == 15000")
    assert steps["proven_saving"].item() > 0
    assert re.search(r"0 → no limit [^→]* Saves money", Page(saved("comparison").html).text)


def test_the_tradeoff_shows_what_fortifying_buys(saved):
    """C1 fails once in a thousand, which is a fiftieth of the worst 5 %."""
    (mean, tail), (safe_mean, safe_tail) = saved("weights").figures["tradeoff"].axes[0].lines[0].get_xydata()
    calm = safe_mean - 50_000
    assert safe_tail == pytest.approx(safe_mean)
    assert tail - calm == pytest.approx(20 * (mean - calm))
    assert 0 < mean - calm < 50_000 < tail - calm


def test_a_tuned_design_shows_each_change_with_its_sign(saved):
    """Fortifying C1 ends all losses."""
    text = Page(saved("tuning").html).text
    assert re.search(r"Unrecycled batteries [\d,]+ .* 0 .*−[\d,]+ −[\d,]+ to −[\d,]+ Share recycled [^−]* From ", text)
    assert "Fortified C1" in text


def test_the_risks_chart_has_a_bar_for_each_risk_and_exposed_site(saved):
    risks = saved("risks").result.evaluation.tables()["risks"]
    mean, tail = saved("risks").figures["risks"].axes
    assert [label.get_text() for label in mean.get_yticklabels()] == list(risks["source"])
    assert {"flood", "strike"} <= set(risks["source"])
    assert (lengths(mean), lengths(tail)) == (list(risks["added_cost"]), list(risks["added_tail_cost"]))


def test_the_capacity_chart_follows_the_schedule(saved):
    """C1 takes 300 batteries, and C3 adds 286 from 2028."""
    axes, case = saved("years").figures["capacity"].axes[0], saved("years").result.case
    recycled, left = axes.containers
    assert sum(bar.get_height() for bar in left) == pytest.approx(61.26546771)
    assert sum(bar.get_height() for bar in (*recycled, *left)) == pytest.approx(case.supply)
    assert list(axes.patches[6].get_data().values) == [300, 586, 586]


def test_a_plant_that_is_full_whenever_it_runs_has_nothing_spare(saved):
    axes = saved("full plant").figures["utilisation"].axes[0]
    used = dict(zip((label.get_text() for label in axes.get_yticklabels()), lengths(axes), strict=True))
    assert used["C1"] == pytest.approx(1)
    assert "C1 Exposed 50 % 1,500 1,500 batteries 100 %" in Page(saved("full plant").html).text


def test_what_survives_any_outage_is_drawn_at_no_day(saved):
    singles = saved("stress").result.tables()["stress"].query("kind != 'pair'")
    days = saved("stress").figures["weak_points"].axes[1]
    dots = days.collections[-1].get_offsets()
    assert list(dots[:, 0]) == list(singles["time_to_survive"][~singles["survives_horizon"]])
    assert (
        [text.get_text() for text in days.texts].count("Survives any outage") == singles["survives_horizon"].sum() > 0
    )


def test_the_timeline_shows_the_drill_that_was_worked_by_hand(saved):
    panels = {axes.get_title("left"): axes for axes in saved("drill").figures["timeline"].axes}
    peaks = {title: [max(line.get_ydata()) for line in axes.lines] for title, axes in panels.items()}
    assert peaks["Batteries waiting in zones"] == pytest.approx([0, 280])
    assert peaks["Batteries unrecycled so far"] == pytest.approx([0, 120])
    assert lengths(panels["Batteries waiting in zones"]) == [40]
    first, last = panels["Extra cost so far"].get_xlim()
    assert 0 < first < 100
    assert 139 + 28 < last < 363


def test_the_bridge_runs_unbroken_from_the_expectation_to_the_simulated_mean(saved):
    validation, bars = saved("realism").result, saved("realism").figures["bridge"].axes[0].patches
    starts, ends = [bar.get_x() for bar in bars], [bar.get_x() + bar.get_width() for bar in bars]
    assert [*starts, validation.total_cost.value] == pytest.approx([validation.evaluation.total_cost, *ends])


def test_over_years_the_two_measures_of_a_bad_outcome_have_their_own_names(saved):
    """Of ten replications, the worst 5 % is the costliest one."""
    report = saved("years")
    tables = report.result.tables()
    discounts = tables["simulated_years"].set_index("year")["discount"]
    each_year = (tables["replication_years"].groupby("year")["total_cost"].max() * discounts).sum()
    whole_plan = tables["replications"]["total_cost"].max()
    assert number(each_year) != number(whole_plan)
    text = Page(report.html).text
    assert re.search(rf"the mean of the worst 5 % of each year \S+ {number(each_year)} ", text)
    assert f"Mean cost of the worst 5 % of simulated whole plans (CVaR) {number(whole_plan)} " in text
    (legend,) = report.figures["loss_distribution"].legends
    assert legend.texts[-1].get_text() == f"Worst 5\u00a0% of simulated whole plans: {money(whole_plan, digits=4)}"
    assert "Adds to the worst 5 % of each year" in text


def test_the_foot_of_the_page_has_each_chemistrys_penalty(saved):
    penalty = number(saved("years").result.case.settings.penalty)
    assert f"penalty 4,000 for LFP and {penalty} for NMC" in Page(saved("years").html).text
