"""The decision on every site, and the network that results."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ...network.case import Case, is_announced
from ...network.wording import counted, heading, number, percent
from ...optimizer.evaluation.decision import describe_decision
from ...optimizer.evaluation.tables import site_rows
from ..contents import Block, Chart, Column, Explorer, amount, tabled, words, year_column
from ..maps.placement import place_network
from ..maps.still_map import draw_map
from ..maps.still_tiers import draw_tiers
from ..source import ReportSource
from ..terms import capitalised
from ..views import NetworkView


def explorer(
    source: ReportSource, designs: Mapping[str, Sequence[NetworkView]] | None = None, shown: str = ""
) -> Explorer:
    """Of the result's own network, unless there are `designs` to switch between."""
    drill = source.tables if "daily_places" in source.tables else None
    return Explorer(_still(source), designs or {shown: source.views}, shown, _outage_facts(source), drill)


def decision_length(source: ReportSource) -> int | None:
    """The sentences of the summary up to the end of the decision, or None if it does not hold the decision."""
    decision = tuple(describe_decision(source.views[0].whole_case, source.views[0].whole_design))
    return max((i for i, sentence in enumerate(source.summary, 1) if sentence.startswith(decision)), default=None)


def decision_blocks(source: ReportSource) -> list[Block]:
    """Every site of the case. The sentences are left out where the page has opened with them."""
    case, design = source.views[0].whole_case, source.views[0].whole_design
    sites = pd.DataFrame(site_rows(case, design))
    if sites.empty:
        return []
    order = {name: i for i, name in enumerate(("build", "existing", "passed over", "closed"))}
    columns = [
        words("Facility", lambda site: site.facility),
        words("Decision", lambda site: _decision(site, case)),
        words("Fortify", lambda site: _in_year("Yes", True, site, "fortified_in") if site.fortified else ""),
        Column("Backup", lambda site: number(site.backup) if site.backup else "", "at most" * bool(case.years)),
        amount("Capacity", "capacity"),
        words("Unit", lambda site: site.unit),
        words(heading(source.worded("{tier}")), lambda site: capitalised(site.kind)),
    ]
    sites = sites.sort_values("decision", key=lambda decisions: decisions.map(order), kind="stable")
    return [
        *([] if decision_length(source) else [" ".join(describe_decision(case, design))]),
        *tabled("Every site", sites, "sites" * ("sites" in source.tables), columns),
    ]


def load_blocks(source: ReportSource, exact: bool) -> list[Block]:
    sites, lanes = source.tables["facilities"], source.tables["lanes"]
    used = Column("Used", lambda row: percent(row.utilisation) if row.capacity < math.inf else "", "of what is up")
    site_columns = [
        *year_column(sites),
        words("Facility", lambda site: site.facility),
        words("Protection", lambda s: "Exposed" if s.exposed else "Fortified" if s.fortified else "Cannot fail"),
        amount("Own failure", "failure_probability", "chance", percent),
        amount("Capacity up", "available_capacity", "with backup"),
        amount("Load", "expected_load"),
        words("Unit", lambda site: site.unit),
        used,
    ]
    lane_columns = [
        *year_column(lanes),
        words("From", lambda lane: lane.origin),
        words("To", lambda lane: lane.destination),
        words("Carrier", lambda lane: lane.carrier),
        amount("Flow", "expected_flow"),
        Column("If nothing fails", lambda lane: number(lane.calm_flow)),
        words("Unit", lambda lane: lane.unit),
        used,
    ]
    note = f"{'Exact' if exact else 'Estimated'} averages over failures. What is full whenever it runs is 100 % used."
    return [
        *tabled("Open facilities", sites, "facilities", site_columns, note),
        *tabled("Contracted lanes", lanes, "lanes", lane_columns, note, folded=True),
    ]


def _decision(site: Any, case: Case) -> str:
    if is_announced(case, facility := case.facility(site.facility)):
        return f"Existing from {facility.first_year}"
    return _in_year(heading(site.decision), site.decision == "build", site, "opened_in")


def _in_year(text: str, dated: bool, site: Any, column: str) -> str:
    return f"{text} in {getattr(site, column):.0f}" if dated and hasattr(site, column) else text


def _still(source: ReportSource) -> Chart:
    view = source.views[-1]
    placement = place_network(source.views)
    caption = f"A zone’s area shows its {source.unit}."
    if view.flows:
        caption = f"Lines are the {view.basis}, wider with more weight moved. {caption}"
    if not placement.tiers:
        caption += " Facilities on one spot are drawn side by side, and a name with no room is left out."
    opened = counted(len(view.opened), "facility", "facilities")
    fortified = sum(site.fortified for site in view.opened.values())
    name = source.label(view.case.name) + ("" if view.year is None else f" in {view.year}")
    draw = draw_tiers if placement.tiers else draw_map
    title = f"{name}: {opened} open, {fortified} fortified"
    return Chart("network", draw(view, placement, title, source.label), caption)


def _outage_facts(source: ReportSource) -> dict[str, list[tuple[str, str]]]:
    facts: dict[str, list[tuple[str, str]]] = {}
    if "risks" in source.tables:
        over = " over all years" * bool(source.result.case.years)
        for row in source.tables["risks"].query("kind == 'site'").itertuples():
            about = "" if row.exact else "about "
            facts[row.source] = [
                (f"Its outages add to the mean cost{over}", about + source.money(row.added_cost)),
                ("and to the tail cost", about + source.money(row.added_tail_cost)),
            ]
    if "stress" in source.tables:
        for row in source.tables["stress"].query("kind == 'facility'").itertuples():
            facts[row.target] = [
                (f"An outage of {counted(row.outage_days, 'day')} costs", source.money(row.extra_cost)),
                ("and loses", f"{number(row.extra_unrecycled)} {source.unit}"),
                ("Days it can be out with no loss", "any" if row.survives_horizon else number(row.time_to_survive)),
            ]
    return facts
