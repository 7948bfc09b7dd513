"""The page of a simulated design, alone or after the solve that found it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...network.wording import heading, percent, ranged
from ..charts.style import (
    BLUE,
    INK,
    MUTED,
    ORANGE,
    PALE,
    amounts_along,
    area_key,
    legend_below,
    line_key,
    missing_intervals,
    new_figure,
    note_at,
    rows_named,
    shares_along,
    whiskers,
    widen,
)
from ..contents import (
    Block,
    Chart,
    Column,
    Headline,
    PageContents,
    Section,
    amount,
    estimate,
    measured,
    priced,
    tabled,
    words,
    year_column,
)
from ..maps.symbols import leg_words
from ..source import ReportSource
from .design import design_headlines, design_sections, solution_page, tail_words
from .realism import bridge_blocks
from .tail import measure_column, measure_words, tail_blocks

MOST_BARS = 26


def validation_page(source: ReportSource) -> PageContents:
    validation = source.result
    tail = source.tables["objective"].set_index("measure").loc["tail_cost", ["simulated", "low", "high"]]
    headlines = [
        design_headlines(source, validation.evaluation)[0],
        _simulated(source, validation, "Simulated mean cost", validation.total_cost),
        _simulated(source, validation, f"Simulated unrecycled {source.unit}", validation.unrecycled, is_money=False),
        _simulated(source, validation, f"{tail_words(validation.case)}, simulated", tail),
    ]
    sections = [*_simulation_sections(source, validation), *design_sections(source, validation.evaluation)]
    return PageContents("How the design holds up", source.summary, headlines, sections)


def run_page(source: ReportSource) -> PageContents:
    """The simulated cost is a headline only where it measures something that the model's does not."""
    page, validation = solution_page(source, source.result.solution), source.result.validation
    simulated = [_simulated(source, validation, "Simulated mean cost", validation.total_cost)]
    return replace(
        page,
        title="What to build, and how it holds up",
        headlines=[*page.headlines, *(simulated if _changed(validation) else [])],
        sections=[*page.sections[:-2], *_simulation_sections(source, validation), *page.sections[-2:]],
    )


def _simulated(source: ReportSource, validation: Any, label: str, figure: Any, is_money: bool = True) -> Headline:
    value, low, high = figure
    exact, detail = low == high and validation.runs == 1, (_changed(validation) or "").lower()
    if not is_money:
        return measured(label, value, low, high, exact=exact, detail=detail)
    return priced(label, value, low, high, currency=source.currency, exact=exact, detail=detail)


def _changed(validation: Any) -> str | None:
    return "With realism" if validation.realism else None if validation.policy == "replan" else "With the policy"


def _simulation_sections(source: ReportSource, validation: Any) -> list[Section]:
    tables = source.tables
    limited = tables["utilisation"][tables["utilisation"]["capacity"].between(0, np.inf, inclusive="neither")]
    return [
        Section("Does the simulation agree?", _agreement(source, validation)),
        Section("Simulated, year by year", _by_year(source) if "simulated_years" in tables else []),
        Section("How bad can it get?", tail_blocks(source, validation)),
        Section("What the model’s assumptions hide", bridge_blocks(source) if "bridge" in tables else []),
        Section("Spare capacity", [_utilisation_chart(source, limited)] if len(limited) else []),
    ]


def _agreement(source: ReportSource, validation: Any) -> list[Block]:
    tables, changed = source.tables, _changed(validation)
    figures = [
        measure_column(validation.case),
        amount("Reduced scenarios", "reduced"),
        estimate("Expected", "expected", "exact" if validation.evaluation.exact else "estimate"),
        Column("Simulated", lambda row: ranged(row.assumed_mean, row.assumed_low, row.assumed_high), "estimate"),
        *([Column(changed, lambda row: ranged(row.mean, row.low, row.high), "estimate")] if changed else []),
    ]
    checks = [
        words("Check", lambda row: heading(row.check)),
        words("Result", lambda row: "Passed" if row.passed else "FAILED"),
        words("Detail", lambda row: row.detail),
    ]
    others = [
        figures[0],
        Column("Expected", lambda row: measure_words(row.measure)(row.expected)),
        Column(
            changed or "Simulated", lambda row: ranged(row.simulated, row.low, row.high, measure_words(row.measure))
        ),
    ]
    settings = validation.case.settings
    untold = ["objective"] * (not settings.risk_weight) + ["co2_tonnes"] * (not validation.evaluation.co2_tonnes)
    note = "The reduced scenarios are the few on which SRDBH designs. Small figures are 95 % intervals."
    return [
        _prediction_chart(source, validation.evaluation.exact, changed),
        *tabled("", tables["validation"], "validation", figures, note),
        *tabled("", tables["objective"][~tables["objective"]["measure"].isin(untold)], "objective", others),
        *tabled("Checks behind the verdict", tables["checks"], "checks", checks),
    ]


def _by_year(source: ReportSource) -> list[Block]:
    years = source.tables["simulated_years"]
    figure, panels = new_figure("Predicted against simulated, year by year", 4.4, 2, sharex=True)
    measures = [
        ("expected_cost", "total_cost", source.in_money("Cost, net of revenue and not discounted")),
        ("expected_unrecycled", "unrecycled", f"Unrecycled {source.unit}"),
    ]
    expected: dict[str, Any] = {"color": INK, "marker": "D", "markersize": 5, "linestyle": ""}
    simulated = expected | {"color": BLUE, "marker": "o"}
    for axes, (model, mean, title) in zip(panels, measures, strict=True):
        axes.plot(years["year"] - 0.08, years[model], **expected)
        axes.plot(years["year"] + 0.08, years[mean], **simulated)
        whiskers(axes, years["year"] + 0.08, years[f"{mean}_low"], years[f"{mean}_high"], BLUE, upright=True)
        axes.set(title=title, xticks=years["year"][:: math.ceil(len(years) / 10)])
        amounts_along(axes.yaxis, 4)
    legend_below(figure, [line_key("Expected", **expected), line_key("Simulated", **simulated)])
    columns = [
        *year_column(years),
        amount("Expected cost", "expected_cost", source.currency),
        estimate("Simulated cost", "total_cost", source.currency),
        amount("Expected unrecycled", "expected_unrecycled", source.unit),
        estimate("Simulated unrecycled", "unrecycled", source.unit),
        amount("Recycled", "recycled_share", "simulated", percent),
    ]
    chart = Chart("simulated_years", figure, "Failures are drawn afresh in each year. Whiskers are 95 % intervals.")
    return [chart, *tabled("", years, "simulated_years", columns)]


def _prediction_chart(source: ReportSource, exact: bool, changed: str | None) -> Chart:
    """`changed` names the run that drops the model's assumptions, if there was one."""
    validation = source.tables["validation"]
    rows = [
        ("Reduced scenarios", MUTED, "x", ("reduced",) * 3),
        (f"{'Exact' if exact else 'Estimated'} expectation", INK, "D", ("expected", "expected_low", "expected_high")),
        ("Simulated", BLUE, "o", ("assumed_mean", "assumed_low", "assumed_high")),
        *([(changed, ORANGE, "o", ("mean", "low", "high"))] if changed else []),
    ]
    figure, panels = new_figure("Predicted against simulated", 1.2 + 0.38 * len(rows), ncols=2, sharey=True)
    titles = {"total_cost": "Total cost", "unrecycled": f"Unrecycled {source.unit}"}
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        measure = validation.set_index("measure").loc[name]
        axes.axvline(measure["expected"], color=INK, linewidth=0.8, linestyle="--")
        for row, (_, colour, marker, columns) in enumerate(rows):
            value, low, high = (measure[column] for column in columns)
            whiskers(axes, [row], [low], [high], colour)
            axes.plot(value, row, marker, color=colour, markersize=6, markeredgewidth=1.5, zorder=4)
        rows_named(axes, [row[0] for row in rows])
        axes.set_title(title)
        left, right = widen(*axes.dataLim.intervalx)
        axes.set_xlim(left - 0.12 * (right - left), right + 0.12 * (right - left))
        amounts_along(axes.xaxis, 3)
    caption = "If the model is right, the blue 95 % interval crosses the dashed line at least 19 times in 20."
    return Chart("prediction", figure, f"{caption} The axes are cut.{missing_intervals(validation['high'])}")


def _utilisation_chart(source: ReportSource, utilisation: pd.DataFrame) -> Chart:
    """A carrier's lanes have only their stated capacity."""
    label = source.label
    legs = leg_words(source.result.case.chain)
    utilisation = utilisation.assign(used=utilisation["available_utilisation"].fillna(utilisation["utilisation"]))
    when = f" in {utilisation['year'].max()}" if "year" in utilisation else ""
    utilisation = utilisation[utilisation["year"] == utilisation["year"].max()] if when else utilisation
    shown = utilisation.sort_values("used", ascending=False, kind="stable").head(MOST_BARS)
    names = [
        f"{label(row.name, 18)}, {label(legs[row.stage], 30)}" if row.kind == "carrier" else label(row.name, 30)
        for row in shown.itertuples()
    ]
    figure, axes = new_figure(f"How much of the capacity that was up is used{when}", 1.3 + 0.22 * len(shown))
    colours = {"facility": BLUE, "carrier": PALE}
    axes.barh(range(len(shown)), shown["used"], 0.68, color=[colours[kind] for kind in shown["kind"]])
    for row, used in enumerate(shown["used"]):
        note_at(axes, used, row, percent(round(used, 3)))
    rows_named(axes, names)
    axes.set(xlim=(0, 1.15 * max([1, *shown["used"]])), xticks=[0, 0.25, 0.5, 0.75, 1])
    shares_along(axes.xaxis)
    legend_below(figure, [area_key(heading(kind), colour) for kind, colour in colours.items()])
    cut = f" These are the busiest {len(shown)} of {len(utilisation)}." if len(shown) < len(utilisation) else ""
    caption = "Simulated mean loads. Near 100 % there is no room to cover for others."
    if (shown["used"].round(3) > 1).any():
        caption += " A load passes 100 % because it includes work done after the horizon, and the capacity does not."
    return Chart("utilisation", figure, caption + cut)
