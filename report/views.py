"""A design in one period, with its flows: what the network figure, the explorer and the GeoJSON show."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..network.case import Case, Facility, LaneKey, Status, Zone
from ..network.chain import Chain
from ..network.design import Design, OpenFacility
from ..network.periods import periods
from ..optimizer.evaluation.result import Evaluation, calm_evaluation, design_tables

if TYPE_CHECKING:
    import pandas as pd


class Standing(StrEnum):
    """What a design makes of a site, in one period."""

    NEW = "New"
    EXISTING = "Existing"
    LATER = "Built later"
    ANNOUNCED = "Announced"
    PASSED_OVER = "Passed over"
    CLOSED = "Not available"


@dataclass(frozen=True, eq=False)
class NetworkView:
    whole_case: Case
    whole_design: Design
    year: int | None
    case: Case
    """That year's, as is `design`."""
    design: Design
    basis: str
    """Which flows these are, in words that can follow "the"."""
    exact: bool
    tables: Mapping[str, pd.DataFrame]
    """That year's rows of an evaluation's `facilities`, `lanes` and `zones`, and of `processing` if it has that."""

    @property
    def chain(self) -> Chain:
        return self.whole_case.chain

    @cached_property
    def flows(self) -> dict[LaneKey, float]:
        """Over the period, in each leg's own unit, for the lanes that join open places."""
        rows = self.tables["lanes"].itertuples()
        return {LaneKey(row.origin, row.destination, row.carrier): float(row.expected_flow) for row in rows}

    @cached_property
    def opened(self) -> dict[str, OpenFacility]:
        return {site.name: site for site in self.design.facilities}

    def mass(self, lane: LaneKey) -> float:
        """The lane's flow, in the unit of supply."""
        return self.flows[lane] * self.chain.flow_masses[self.case.leg(lane)]

    @property
    def most_supply(self) -> float:
        """That of the largest zone."""
        return max((zone.batteries for zone in self.case.zones), default=0)

    def standing(self, name: str) -> Standing:
        status = self.whole_case.facility(name).status
        if name in self.opened:
            return Standing.EXISTING if status is Status.EXISTING else Standing.NEW
        if self.opens_in.get(name):
            return Standing.ANNOUNCED if status is Status.EXISTING else Standing.LATER
        return Standing.CLOSED if status is Status.CLOSED else Standing.PASSED_OVER

    @cached_property
    def opens_in(self) -> dict[str, int]:
        """Empty for a case without years."""
        years = reversed(self.whole_case.years)
        return {site.name: year for year in years for site in self.whole_design.in_year(year).facilities}


def position(place: Zone | Facility) -> tuple[float, float] | None:
    """Longitude, then latitude."""
    return None if place.longitude is None or place.latitude is None else (place.longitude, place.latitude)


def expected_views(evaluation: Evaluation) -> list[NetworkView]:
    """One for each period."""
    basis = "average flows over failures" if evaluation.exact else "estimated average flows over failures"
    case, design, tables = evaluation.case, evaluation.design, design_tables(evaluation)

    def rows(year: int | None) -> dict[str, pd.DataFrame]:
        kept = {name: tables[name] for name in ("facilities", "lanes", "zones", "processing") if name in tables}
        return {name: table[table["year"] == year] if "year" in table else table for name, table in kept.items()}

    return [
        NetworkView(case, design, p.year, p.case, p.design, basis, evaluation.exact, rows(p.year))
        for p in periods(case, design)
    ]


def calm_views(case: Case, design: Design) -> list[NetworkView]:
    """One for each period, with nothing going wrong."""
    views = expected_views(calm_evaluation(case, design))
    return [
        replace(view, whole_case=case, case=period.case, basis="cheapest flows when nothing fails")
        for view, period in zip(views, periods(case, design), strict=True)
    ]


def featured_row(tables: Mapping[str, Any]) -> Any:
    """The row of a comparison that answers it: at the lowest penalty, the budget past which more bought nothing."""
    rows = tables["comparison"]
    point = tables["enough"].head(1)[["penalty", "budget", "risk_weight"]]
    return rows[~rows["given"]].merge(point).iloc[0]


def evaluation_of(result: Any) -> Evaluation | None:
    evaluation = getattr(getattr(result, "solution", result), "evaluation", result)
    return evaluation if isinstance(evaluation, Evaluation) else None


def views_of(result: Any, tables: Mapping[str, Any]) -> list[NetworkView]:
    """The network that a result is about, in each period that it is about. Empty if it is about none."""
    if evaluation := evaluation_of(result):
        return expected_views(evaluation)
    compared = "comparison" in tables
    design = result.designs[featured_row(tables)["design"]] if compared else getattr(result, "design", None)
    views = [] if design is None else calm_views(result.case, design)
    return [view for view in views if view.year in (None, getattr(result, "year", view.year))]
