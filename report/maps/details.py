"""What the explorer tells of a site or a zone that is chosen."""

from collections import defaultdict
from typing import Any

from ...network.case import Facility
from ...network.wording import money, number, percent
from ..views import NetworkView, Standing

Facts = list[tuple[str, str]]
_DATED = {Standing.NEW: "New in", Standing.LATER: "To be built in", Standing.ANNOUNCED: "Announced for"}


def decision(view: NetworkView, name: str) -> str:
    standing, chosen = view.standing(name), view.opened.get(name)
    parts = [str(standing)]
    if standing in _DATED and name in view.opens_in:
        parts = [f"{_DATED[standing]} {view.opens_in[name]}"]
    if chosen and chosen.fortified:
        parts.append("fortified")
    if chosen and chosen.backup > 0:
        parts.append(f"backup of {number(chosen.backup)} {view.chain.capacity_units[view.case.facility(name).kind]}")
    return ", ".join(parts)


def details(view: NetworkView) -> dict[str, Facts]:
    """For every zone and site."""
    currency = view.case.settings.currency
    carriage: defaultdict[tuple[str, str], float] = defaultdict(float)
    for key, flow in view.flows.items():
        lane = view.case.lanes[view.case.lane_index[key]]
        for end in ((key.origin, "out"), (key.destination, "in")):
            carriage[end] += lane.contract_cost + lane.unit_cost * flow
    found = _zones(view)
    rows = {row.facility: row for row in view.tables["facilities"].itertuples()}
    treated: defaultdict[str, Facts] = defaultdict(list)
    for row in view.tables["processing"].itertuples() if "processing" in view.tables else ():
        treated[row.facility].append((f"Process: {row.process}", f"{_about(view)}{number(row.expected_tonnes)} tonnes"))
    found |= {site.name: _site(view, site, rows.get(site.name), treated[site.name]) for site in view.case.facilities}
    for (name, way), cost in carriage.items():
        found[name].append((f"Cost of lanes {way}", _about(view) + money(cost, currency)))
    return found


def _zones(view: NetworkView) -> dict[str, Facts]:
    unit = view.chain.unit
    left = view.tables["zones"].groupby("zone")["expected_unrecycled"].sum()
    found = {}
    for zone in view.case.zones:
        parts = {name: view.case.zone_supply[zone.name, name] for name in view.case.chain.supplied}
        shown = [name for name, part in parts.items() if len(parts) > 1 and (part or view.chain.has_packs)]
        found[zone.name] = [
            *([("Region", zone.region)] if zone.region else []),
            ("Supply", f"{number(zone.batteries)} {unit}"),
            *((f"Of which {name}", number(parts[name])) for name in shown),
            ("Unrecycled", f"{_about(view)}{number(left[zone.name])} {unit}"),
        ]
    return found


def _site(view: NetworkView, site: Facility, row: Any, treated: Facts) -> Facts:
    unit = view.chain.capacity_units[site.kind]
    currency = view.case.settings.currency
    facts = [("Region", site.region)] if site.region else []
    facts += [("Capacity", f"{number(site.capacity)} {unit}"), ("Failure chance", percent(site.failure_probability))]
    if row is None:
        costs = {"Would cost to open": site.open_cost, "Would cost a year": site.annual_cost}
    else:
        facts.append(("Load", f"{_about(view)}{number(row.expected_load)} {unit}"))
        facts += [("Used, of what is up", percent(row.utilisation))] * (site.capacity < float("inf"))
        facts += treated
        costs = {
            "Opening": site.open_cost,
            "Annual cost": site.annual_cost,
            "Fortification": row.fortified * (site.fortify_cost or 0.0),
            "Backup": row.backup * site.backup_unit_cost,
        }
    facts += [(item, money(cost, currency)) for item, cost in costs.items() if cost]
    return facts + ([] if row is None else [("Processing", _about(view) + money(row.processing_cost, currency))])


def _about(view: NetworkView) -> str:
    return "" if view.exact else "about "
