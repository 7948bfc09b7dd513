"""The page of a stress test."""

from typing import Any

import numpy as np
import pandas as pd

from ...network.wording import counted, days_or_never, number, percent, short
from ..charts.style import (
    BLUE,
    GREEN,
    INK,
    PALE,
    RED,
    amounts_along,
    area_key,
    legend_below,
    line_key,
    new_figure,
    note_at,
    room_for_notes,
    rows_named,
)
from ..contents import Block, Chart, Column, Headline, PageContents, Section, amount, estimate, tabled, words
from ..source import ReportSource
from .network import decision_blocks, explorer

MOST_BARS = 22


def stress_page(source: ReportSource) -> PageContents:
    stress = source.tables["stress"]
    singles, pairs = stress[stress["kind"] != "pair"], stress[stress["kind"] == "pair"]
    likely = singles.dropna(subset="expected_rank").sort_values("expected_rank")
    sections = [
        Section("One out at a time", _ranking(source, singles, "weak_points", "Weak points, worst first")),
        Section("Weighed by chance", [_expected_loss_chart(source, likely)] if len(likely) else []),
        Section("Two out together", _ranking(source, pairs, "weak_pairs", "The worst pairs found")),
        Section("The network", [explorer(source), *decision_blocks(source)]),
    ]
    year = "" if source.views[0].year is None else f" in {source.views[0].year}"
    headlines = _headlines(source, singles, pairs, likely) if len(singles) else []
    return PageContents(f"Where the design is weakest{year}", source.summary, headlines, sections)


def _headlines(
    source: ReportSource, singles: pd.DataFrame, pairs: pd.DataFrame, likely: pd.DataFrame
) -> list[Headline]:
    def detail(row: Any) -> str:
        never = "only if fortification fails" if row.fortified else "by the case, it never fails"
        chance = f"out {percent(row.probability)} of the time" if row.probability else never
        return f"{row.target}, {counted(row.outage_days, 'day')}; {chance}"

    headlines = [
        Headline(label, source.money(worst.extra_cost), "exact", detail(worst))
        for label, rows in (("Worst single outage costs", singles), ("Worst pair found costs", pairs))
        for worst in rows.head(1).itertuples()
    ]
    for worst in likely.head(1).itertuples():
        loss = source.money(float(f"{worst.expected_loss:.2g}"))
        headlines.append(Headline("Largest loss, weighed by chance", loss, "rough", detail(worst)))
    late = f"{(~singles['repaired_in_time'].astype(bool)).sum()} of {len(singles)}"
    return [*headlines, Headline(f"Lose {source.unit} before repair", late, "exact", "facilities and carriers")]


def _ranking(source: ReportSource, rows: pd.DataFrame, name: str, title: str) -> list[Block]:
    if rows.empty:
        return []
    columns = [
        words("Out", lambda row: row.target + " *" * row.fortified),
        amount("For", "outage_days", "days"),
        estimate("Extra cost", "extra_cost", source.currency),
        amount("Chance", "probability", worded=percent),
        amount("By chance", "expected_loss", "rough loss"),
        amount("Lost", "extra_unrecycled", source.unit),
        Column("Survives", lambda row: "any" if row.survives_horizon else number(row.time_to_survive), "days"),
        amount("Repair", "repair_days", "days"),
        amount("Recovery", "days_to_recover", "days", days_or_never),
    ]
    note = "* Only if fortification fails. " * bool(rows["fortified"].any())
    note += f"The policy is {source.result.policy}, and nothing is random."
    if (starts := len(source.result.start_days)) > 1:
        note += f" Figures are means over {starts} start days; small ones are from the best and the worst of those."
    return [_weak_points_chart(source, rows, name, source.in_money(title)), *tabled("", rows, "stress", columns, note)]


def _expected_loss_chart(source: ReportSource, likely: pd.DataFrame) -> Chart:
    shown = likely.head(MOST_BARS)
    figure, axes = new_figure(source.in_money("The loss to expect in a horizon, roughly"), 1.0 + 0.27 * len(shown))
    axes.barh(range(len(shown)), shown["expected_loss"], 0.66, color=BLUE)
    for row, loss in enumerate(shown["expected_loss"]):
        note_at(axes, loss, row, short(loss, 2))
    rows_named(axes, [source.label(name) for name in shown["target"]])
    room_for_notes(axes, shown["expected_loss"].max(), room=0.15)
    amounts_along(axes.xaxis)
    caption = "The cost if all the time for which each is out came as single outages like the one tried."
    return Chart("expected_loss", figure, f"{caption} What cannot fail, by the case, is left out.")


def _weak_points_chart(source: ReportSource, stress: pd.DataFrame, name: str, title: str) -> Chart:
    shown = stress.head(MOST_BARS)
    rows = np.arange(len(shown))
    figure, (costs, days) = new_figure(title, 1.6 + 0.27 * len(shown), ncols=2, sharey=True, width_ratios=[5, 4])
    extra = shown["extra_cost"].clip(lower=0)
    costs.barh(rows, extra, 0.66, color=np.where(shown["probability"] > 0, BLUE, PALE))
    for row, (length, cost, chance) in enumerate(zip(extra, shown["extra_cost"], shown["probability"], strict=True)):
        note_at(costs, length, row, f"{short(cost)} ({percent(float(f'{chance:.2g}'))})")
    room_for_notes(costs, extra.max(), room=1.0)

    # What survives any outage has no number of days, and so no place on the axis.
    limited, in_time = ~shown["survives_horizon"].to_numpy(dtype=bool), shown["repaired_in_time"].to_numpy(dtype=bool)
    survives, needed = shown["time_to_survive"].where(limited).to_numpy(dtype=float), shown["repair_days"].to_numpy()
    longest = max([1, *survives[limited], *needed[limited]])
    verdicts = np.where(in_time, GREEN, RED)[limited]
    days.hlines(rows[limited], survives[limited], needed[limited], colors=verdicts, linewidth=3, alpha=0.35)
    days.scatter(survives[limited], rows[limited], 42, color=verdicts, zorder=3)
    repair = {"marker": "|", "markersize": 13, "markeredgewidth": 2.2, "color": INK, "linestyle": ""}
    days.plot(needed[limited], rows[limited], **repair)
    for row in range(len(shown)):
        if limited[row]:
            note_at(days, 1.04 * longest, row, f"{number(survives[row])} / {number(needed[row])}")
        else:
            note_at(days, 0, row, "Survives any outage", color=GREEN)

    names = [source.label(row.target, 26) + " (carrier)" * (row.kind == "carrier") for row in shown.itertuples()]
    for axes, text in ((costs, "Extra cost (and its chance)"), (days, "Days: survive / repair")):
        rows_named(axes, names)
        axes.set_title(text)
        amounts_along(axes.xaxis, 6 if axes is days else 3, whole=axes is days)
    days.set_xlim(-0.05 * longest, 1.62 * longest)
    days.set_xticks([tick for tick in days.get_xticks() if 0 <= tick <= longest and limited.any()])
    keys = [area_key("Cannot happen, by the case", PALE)] * bool((shown["probability"] == 0).any())
    keys += [line_key("Survives until repaired", color=GREEN, marker="o", linestyle="")] * bool(GREEN in verdicts)
    keys += [line_key(f"Loses {source.unit} first", color=RED, marker="o", linestyle="")] * bool(RED in verdicts)
    legend_below(figure, keys + [line_key("Repair", **repair)] * bool(limited.any()))
    caption = "The chance is the share of the time that it is out, by the case’s failures and risks."
    caption += source.worded(
        " A dot is the longest outage that loses {nothing}. It should lie at or past the black mark."
    )
    return Chart(
        name, figure, caption + f" These are the worst {len(shown)} of {len(stress)}." * (len(shown) < len(stress))
    )
