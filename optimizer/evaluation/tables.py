"""The rows of an evaluation's tables."""

import math
from typing import Any

import numpy as np

from ...network.case import Case, Status
from ...network.chain import Stage
from ...network.design import Design, prevention_spending
from ...network.periods import periods
from ...network.statistics import summed
from ...network.uncertainty import exposed_facilities
from .contributions import Contribution, contributions
from .operation import Operation
from .totals import Totals

Columns = dict[str, Any]


def cost_columns(year: Totals) -> Columns:
    period, amounts = year.means[0].operation.period, np.array(list(year.costs.values()))
    discounted = {} if period.year is None else {"discounted_cost": period.discount * amounts}
    return {"item": list(year.costs), "expected_cost": amounts, **discounted}


def facility_columns(year: Totals) -> Columns:
    mean, operation = year.means[0], year.means[0].operation
    sites, load = operation.network.facilities, operation.matrices.load @ mean.columns
    exposed = {site.name for site in exposed_facilities(operation.period.case, operation.period.design)}
    available = mean.available.sites
    return {
        "facility": [site.name for site in sites],
        "kind": [str(site.kind) for site in sites],
        "fortified": operation.fortified,
        "exposed": np.array([site.name in exposed for site in sites], dtype=bool),
        "failure_probability": [site.failure_probability for site in sites],
        "capacity": operation.capacity,
        "backup": operation.backup,
        "expected_load": load,
        "unit": [operation.network.chain.capacity_units[site.kind] for site in sites],
        "utilisation": _shares(load, available),
        "available_capacity": available,
        "everyday_backup": operation.everyday_backup,
        "processing_cost": (operation.matrices.load != 0) @ (operation.unit_costs["processing"] * mean.columns),
    }


def lane_columns(year: Totals) -> Columns:
    mean, operation = year.means[0], year.means[0].operation
    lanes, flow = operation.network.lanes, operation.matrices.carried @ mean.columns
    legs = [operation.network.leg(lane) for lane in lanes]
    available = mean.available.lanes
    return {
        **{name: [getattr(lane, name) for lane in lanes] for name in ("origin", "destination", "carrier")},
        "leg": list(map(str, legs)),
        "capacity": operation.lane_capacity,
        "expected_flow": flow,
        "unit": [operation.network.chain.flow_units[leg] for leg in legs],
        "utilisation": _shares(flow, available),
        "available_capacity": available,
        "calm_flow": operation.matrices.carried @ operation.calm,
    }


def zone_columns(year: Totals) -> Columns:
    mean, operation = year.means[0], year.means[0].operation
    chain, supplied = operation.network.chain, [name for _, name in operation.network.zone_supply]
    return {
        "zone": [zone for zone, _ in operation.network.zone_supply],
        **({"chemistry" if chain.has_packs else "product": supplied} if any(supplied) else {}),
        chain.unit: operation.stated_supply,
        "expected_unrecycled": mean.columns[len(operation.matrices.flows) :],
        f"expected_{chain.unit}": mean.available.supply,
    }


def site_rows(case: Case, design: Design) -> list[Columns]:
    """What is decided about every facility of the case."""
    rows, years = [], [(period.year, {s.name: s for s in period.design.facilities}) for period in periods(case, design)]
    for site in case.facilities:
        chosen = [(year, sites[site.name]) for year, sites in years if site.name in sites]
        fortified = [year for year, choice in chosen if choice.fortified]
        decided = "build" if chosen else "passed over"
        when = {"opened_in": chosen[0][0] if chosen else None, "fortified_in": fortified[0] if fortified else None}
        rows.append(
            {
                "facility": site.name,
                "kind": str(site.kind),
                "decision": decided if site.status is Status.CANDIDATE else str(site.status),
                "capacity": site.capacity,
                "unit": case.chain.capacity_units[site.kind],
                "fortified": bool(fortified),
                "backup": max((choice.backup for _, choice in chosen), default=0.0),
                **(when if case.years else {}),
            }
        )
    return rows


def year_rows(sites: list[Columns], totals: Totals) -> list[Columns]:
    """The schedule. `sites` is from `site_rows`."""
    rows = []
    for year in totals.by_period:
        operation, period = year.means[0].operation, year.means[0].operation.period
        figures = {name: estimate.value for name, estimate in year.figures.items()}
        built = (site for site in sites if site["opened_in"] == period.year and site["decision"] == "build")
        capacities = _stage_capacities(operation)
        rows.append(
            {
                "year": period.year,
                "built": "; ".join(site["facility"] for site in built),
                "fortified": "; ".join(site["facility"] for site in sites if site["fortified_in"] == period.year),
                "backup_sites": "; ".join(site.name for site in period.design.facilities if site.backup > 0),
                "prevention_spending": prevention_spending(period.case, period.design),
                "supply": year.supply,
                "supply_tonnes": operation.expected_tonnes,
                **capacities,
                "capacity": min(capacities.values(), default=math.inf),
                "total_cost": figures["total_cost"],
                "discounted_cost": period.discount * figures["total_cost"],
                "tail_cost": figures["tail_cost"],
                "cost_per_tonne": year.cost_per_tonne,
                "unrecycled": figures["unrecycled"],
                "recycled_share": figures["recycled_share"],
                "co2_tonnes": figures["co2_tonnes"],
            }
        )
    return rows


def risk_rows(totals: Totals, seed: int, effort: float) -> list[Columns]:
    """Costliest first. Over years the figures are discounted sums, and the probability is that of the worst year."""
    found: dict[tuple[str, str], list[tuple[float, Contribution]]] = {}
    for parts, discount in zip(contributions(totals.means, seed, effort), totals.discounts, strict=True):
        for part in parts:
            found.setdefault((part.source.name, part.source.kind), []).append((discount, part))
    rows = []
    for (source, kind), years in found.items():
        discounts, parts = np.array([discount for discount, _ in years]), [part for _, part in years]
        row: Columns = {"source": source, "kind": kind, "probability": max(part.source.probability for part in parts)}
        for name in ("added_cost", "added_tail_cost"):
            figure = summed([getattr(part, name) for part in parts], discounts)
            row |= {name: figure.value, f"{name}_low": figure.low, f"{name}_high": figure.high}
        rows.append(row | {"exact": all(part.exact for part in parts)})
    return sorted(rows, key=lambda row: np.nan_to_num(-row["added_cost"], nan=np.inf))


def _stage_capacities(operation: Operation) -> dict[str, float]:
    """The supply, in the period's mix, that each stage could take with backup and with nothing failing.

    A stage that routes may use but need not is left out, since it sets no limit.
    """
    case, capacities = operation.period.case, {}
    mix = operation.stated_supply if operation.stated_supply.any() else None
    for stage in case.chain.stages:
        room = operation.full_capacity[[site.kind in stage.kinds for site in operation.network.facilities]].sum()
        load = np.average([stage.loads.get(cargo, 0.0) for cargo in case.zone_cargoes], weights=mix)
        if load > 0 or case.chain.has_packs:
            capacities[stage_column(stage)] = float(room / load) if load > 0 else math.inf
    return capacities


def stage_column(stage: Stage) -> str:
    """The column of the table `years` that holds the stage's capacity, such as `hub_or_port_capacity`."""
    return f"{'_or_'.join(stage.kinds)}_capacity"


def _shares(used: Any, capacity: Any) -> Any:
    """A full site's load can pass its capacity by rounding."""
    return np.minimum(np.divide(used, capacity, out=np.zeros(len(used)), where=capacity > 0), 1.0)
