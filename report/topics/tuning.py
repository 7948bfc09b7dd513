"""The page of a search for a design that does better in the simulator."""

from typing import Any

import numpy as np
import pandas as pd

from ...experiments.labels import amount_changed
from ...network.wording import counted, heading, number, ranged
from ..charts.style import BLUE, GREEN, MUTED, PALE, amounts_along, new_figure, rows_named, whiskers
from ..contents import (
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
from ..source import ReportSource
from ..views import calm_views
from .network import decision_blocks, explorer
from .tail import measure_column, measure_words

MOST_BARS = 20


def tuning_page(source: ReportSource) -> PageContents:
    tuning, tables = source.result, source.tables

    def figure(title: str, name: str, change: bool = False) -> Column:
        def text(row: Any) -> str:
            sign = -1 if change and row.measure != "recycled_share" else 1  # a saving is a fall, but the share's a rise
            value, *ends = (sign * getattr(row, name + end) for end in ("", "_low", "_high"))
            return ("+" if change and value > 0 else "") + ranged(
                value, min(ends), max(ends), measure_words(row.measure)
            )

        return Column(title, text)

    measures = [
        measure_column(source.result.case),
        figure("Your design", "before"),
        *([figure("Tuned", "after"), figure("Change", "saving", True)] if tuning.improved else []),
    ]
    changes = [
        *year_column(tables["changes"]),
        words("Change", lambda row: heading(row.change)),
        words("Facility", lambda row: row.facility if isinstance(row.facility, str) else ""),
        Column("Amount", lambda row: amount_changed(row.amount, row.unit)),
    ]
    raced = tables["candidates"].sort_values(["chosen", "replications", "saving"], ascending=False, kind="stable")
    candidates = [
        words("Candidate", lambda row: row.candidate + " (chosen)" * row.chosen),
        amount("Replications", "replications"),
        estimate("Saving", "saving", source.currency),
        amount("Unrecycled", "unrecycled", source.unit),
        amount("Spent on prevention", "prevention_spending", source.currency),
    ]
    told = tables["tuning"] if tuning.case.settings.risk_weight else tables["tuning"].query("measure != 'objective'")
    fresh = f"From {counted(tuning.replications, 'replication')} that took no part in the choice, with 95 % intervals."
    designs = {"Your design": calm_views(tuning.case, tuning.start), "Tuned": source.views} if tuning.improved else None
    sections = [
        Section(
            "Before and after" if tuning.improved else "Your design, simulated",
            tabled("", told, "tuning", measures, fresh),
        ),
        Section(
            "What changes" if tuning.improved else "The network",
            [
                explorer(source, designs, "Tuned"),
                *tabled("", tables["changes"], "changes", changes),
                *decision_blocks(source),
            ],
        ),
        Section(
            "The race", [_race_chart(source, raced), *tabled("", raced, "candidates", candidates)] if len(raced) else []
        ),
    ]
    title = "A design that does better in the simulator" if tuning.improved else "Keep the design"
    return PageContents(title, source.summary, _headlines(source) if tuning.improved else [], sections)


def _headlines(source: ReportSource) -> list[Headline]:
    left = source.tables["tuning"].set_index("measure").loc["unrecycled"]
    before = f"{number(left['before'])} before"
    return [
        priced("Saving", *source.result.saving, currency=source.currency, exact=False, detail="on fresh replications"),
        measured(
            f"Unrecycled {source.unit}",
            left["after"],
            left["after_low"],
            left["after_high"],
            exact=False,
            detail=before,
        ),
    ]


def _race_chart(source: ReportSource, raced: pd.DataFrame) -> Chart:
    shown = raced.head(MOST_BARS)
    figure, axes = new_figure(source.in_money("What each candidate saved in the race"), 1.1 + 0.28 * len(shown))
    rows = np.arange(len(shown))
    whiskers(axes, rows, shown["saving_low"], shown["saving_high"], PALE)
    axes.scatter(shown["saving"], rows, color=np.where(shown["chosen"], GREEN, BLUE), zorder=4)
    axes.axvline(0, color=MUTED, linewidth=1)
    rows_named(axes, [source.label(name, 44) for name in shown["candidate"]])
    amounts_along(axes.xaxis, 4)
    caption = "Each is set against the best design before its round, on the same failures. A race flatters its winner,"
    caption += " so the reported saving comes from fresh replications."
    caption += " Those that the design builds on are green." * bool(shown["chosen"].any())
    return Chart(
        "race", figure, caption + f" These are the best {len(shown)} of {len(raced)}." * (len(shown) < len(raced))
    )
