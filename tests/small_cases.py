"""Seeded random cases that are small enough for the extensive form, with the corners that break solvers."""

import math
from dataclasses import replace

import numpy as np

from evbnet.network.case import Case, Chemistry, Facility, Lane, Risk, Settings, Status, Supply, Zone
from evbnet.network.paper_chain import Kind


def small_case(seed, at_risk=4):
    """Costs are drawn so that opening, fortifying, backup and contracts are each sometimes worth it."""
    rng = np.random.default_rng(seed)

    def draw(low, high):
        return round(float(rng.uniform(low, high)), 2)

    zones = tuple(Zone(f"Z{i}", draw(20, 100)) for i in range(rng.integers(1, 4)))
    supply = sum(zone.batteries for zone in zones)
    settings = Settings(4, 2, 0.25, 0.5, 0.25, 3, 2, 1, 0.1, 0.3, penalty=draw(120, 400), budget=draw(0, 1500))
    sites = []
    for kind, count in zip(Kind, (rng.integers(2, 4), rng.integers(1, 3), rng.integers(1, 3)), strict=True):
        need = supply * settings.load_per_battery(kind)
        processing = {
            Kind.COLLECTION: {"cost_per_battery": draw(0, 9)},
            Kind.REMANUFACTURING: {"cost_per_l1_cell": draw(0, 4), "cost_per_l2_cell": draw(0, 4)},
            Kind.DISPOSAL: {"cost_per_l3_cell": draw(0, 2), "cost_per_kg": draw(0, 2)},
        }[kind]
        for i in range(count):
            protection = {
                "fortify_cost": draw(100, 900) if rng.random() < 0.7 else None,
                "backup_max": draw(0, 0.5) * need if rng.random() < 0.7 else 0.0,
                "backup_unit_cost": draw(5, 40) / settings.load_per_battery(kind),
            }
            name = f"{kind[0].upper()}{i}"
            sites.append(Facility(name, kind, draw(0.3, 1.1) * need, draw(100, 900), **protection, **processing))
    for s in rng.choice(len(sites), min(at_risk, len(sites)), replace=False):
        sites[s] = replace(sites[s], failure_probability=draw(0.05, 0.6))
    collection, remanufacturing, disposal = ([site.name for site in sites if site.kind is kind] for kind in Kind)
    legs = [
        ([zone.name for zone in zones], collection, 60, 25),
        (collection, remanufacturing, 3 * supply, 5),
        (collection, disposal, supply, 5),
        (remanufacturing, disposal, 2 * supply, 3),
    ]
    lanes = tuple(
        Lane(origin, destination, carrier, draw(0.3, 1) * size, draw(0, 120), draw(0, price))
        for origins, destinations, size, price in legs
        for origin in origins
        for destination in destinations
        for carrier, chance in (("A", 0.9), ("B", 0.2))
        if rng.random() < chance
    )
    return Case(zones, tuple(sites), lanes, settings, f"small-{seed}")


def risky_case(seed):
    """With one site at risk by itself, a few shared risks, and any of the objectives."""
    rng, case = np.random.default_rng([seed, 1]), with_sites(small_case(seed, 1), region=["North", "South"])

    def risk(name, kind, target, **more):
        severity = {} if kind == "supply_surge" else {"severity": float(rng.choice([0.4, 0.7, 1]))}
        return Risk(name=name, probability=chances[name], kind=kind, target=target, **severity, **more)

    chances = {name: float(rng.choice([0.03, 0.15, 0.4])) for name in ("flood", "fire", "strike", "boom", "slump")}
    menu = [
        [risk("flood", "regional_outage", "North"), risk("flood", "regional_outage", "South", breach=True)],
        [risk("fire", "facility_outage", case.facilities[rng.integers(4)].name, breach=bool(rng.integers(2)))],
        [risk("strike", "carrier_outage", case.lanes[rng.integers(len(case.lanes))].carrier)],
        [
            risk("boom", "supply_surge", None, factor=1.4, group="market"),
            risk("slump", "supply_surge", "Z0", factor=0.5, group="market"),
        ],
    ]
    risks = tuple(row for i in rng.choice(len(menu), 2, replace=False) for row in menu[i])
    weight, tail, target = rng.choice([0, 0, 0.4, 1]), rng.choice([0.05, 0.3]), rng.choice([0, 0, 0.5, 0.7])
    return replace(case, risks=risks).with_settings(
        risk_weight=float(weight), tail=float(tail), min_recycled=float(target) or None
    )


def wide_case(seed):
    return growing(risky_case(seed)) if seed % 4 == 3 else risky_case(seed)


def badly_scaled_case(seed):
    """Supplies near 1, a hundred cells to a battery, costs of up to millions, penalties of up to 1e9, sure failures."""
    rng = np.random.default_rng([seed, 2])
    case = risky_case(seed) if seed % 3 == 0 else small_case(seed, at_risk=3)
    case = scaled(case, money=float(rng.choice([1, 1e2, 1e4])), volume=float(rng.choice([0.01, 0.03, 1])), cells=24)
    chances = [1.0, 1.0, 1e-4, None, None, None, None, None]
    at_risk = [chances[rng.integers(len(chances))] if site.failure_probability else None for site in case.facilities]
    penalty = rng.choice([1e9, 1e9, 1e3 * case.settings.penalty, case.settings.penalty])
    budget = rng.choice([0, 1, 1]) * case.settings.budget
    return with_sites(case, failure_probability=at_risk).with_settings(
        penalty=min(float(penalty), 1e9), budget=float(budget)
    )


def loss_making_case(seed):
    """With a recycling target, and a penalty that is below the cost of most routes."""
    rng = np.random.default_rng([seed, 3])
    case = wide_case(seed) if seed % 2 else small_case(seed, at_risk=2)
    return case.with_settings(penalty=float(rng.choice([0, 10, 30])), min_recycled=float(rng.choice([0.1, 0.3, 0.5])))


def growing(case):
    """Over two years and two chemistries, with revenue, running costs, a late site and two that exclude each other."""
    returns = tuple(
        Supply(zone.name, share * zone.batteries, year, chemistry)
        for zone in case.zones
        for year, chemistry, share in ((2027, "LFP", 0.1), (2027, "NCM", 0.3), (2028, "LFP", 0.7), (2028, "NCM", 0.4))
    )
    chemistries = Chemistry("LFP", cells_per_battery=3, penalty=90), Chemistry("NCM", revenue_l1=60, revenue_l2=30)
    case = with_sites(case, annual_cost=[50.0, 0.0], first_year=[2028, *[None] * 9], site=["Hub", "Hub", *[None] * 9])
    case = with_sites(case, accepts=[("LFP",), *[None] * 9])
    return replace(case, returns=returns, chemistries=chemistries).with_settings(discount_rate=0.1)


def with_sites(case, **by_position):
    """Sets each named field on the facilities in turn, repeating its values; None leaves a facility as it is."""
    sites = list(case.facilities)
    for name, values in by_position.items():
        for s, site in enumerate(sites):
            if (value := values[s % len(values)]) is not None:
                sites[s] = replace(site, **{name: value})
    return replace(case, facilities=tuple(sites))


def with_lanes(case, **fields):
    return replace(case, lanes=tuple(replace(lane, **fields) for lane in case.lanes))


def without_tier(case, kind):
    gone = {site.name for site in case.facilities if site.kind is kind}
    return replace(
        case,
        facilities=tuple(site for site in case.facilities if site.name not in gone),
        lanes=tuple(lane for lane in case.lanes if not {lane.origin, lane.destination} & gone),
    )


def _times(record, factor, *names):
    known = {name: getattr(record, name) for name in names}
    return replace(record, **{name: value * factor for name, value in known.items() if value is not None})


def scaled(case, money=1.0, volume=1.0, cells=1):
    """The same problem in other units, with each cell split into `cells`. Its optimum is `money` times as much."""
    per_unit = "backup_unit_cost cost_per_battery cost_per_l1_cell cost_per_l2_cell cost_per_l3_cell cost_per_kg"
    per_battery = "penalty", "compensation_l1", "compensation_l2", "compensation_l3"
    amount = {site.name: volume * (1 if site.kind is Kind.COLLECTION else cells) for site in case.facilities}

    def scaled_site(site):
        site = _times(site, money, "open_cost", "fortify_cost")
        site = _times(site, amount[site.name], "capacity", "backup_max")
        return _times(site, money / amount[site.name], *per_unit.split())

    def scaled_lane(lane):
        lane = _times(_times(lane, money, "contract_cost"), amount[lane.destination], "capacity")
        return _times(lane, money / amount[lane.destination], "unit_cost")

    settings = _times(_times(case.settings, money, "budget"), money / volume, *per_battery)
    return replace(
        case,
        zones=tuple(_times(zone, volume, "batteries") for zone in case.zones),
        facilities=tuple(map(scaled_site, case.facilities)),
        lanes=tuple(map(scaled_lane, case.lanes)),
        settings=_times(settings, cells, "cells_per_battery"),
    )


CORNERS = {
    "ordinary": lambda case: case,
    "nothing fails": lambda case: with_sites(case, failure_probability=[0.0]),
    "sure failures": lambda case: with_sites(case, failure_probability=[1.0, 0.0, None]),
    "rare failures": lambda case: with_sites(case, failure_probability=[1e-6, 0.0, 1 - 1e-6, 0.0, None]),
    "zero budget": lambda case: case.with_settings(budget=0),
    "no budget limit": lambda case: case.with_settings(budget=None),
    "penalty too low to collect": lambda case: case.with_settings(penalty=1),
    "no penalty": lambda case: case.with_settings(penalty=0),
    "huge penalty": lambda case: case.with_settings(penalty=1e9),
    "no collection": lambda case: without_tier(case, Kind.COLLECTION),
    "no remanufacturing": lambda case: without_tier(case, Kind.REMANUFACTURING),
    "no disposal, and no waste": lambda case: without_tier(case, Kind.DISPOSAL).with_settings(
        share_l2=0.75, share_l3=0, waste_l1=0, waste_l2=0
    ),
    "unlimited capacity": lambda case: with_lanes(with_sites(case, capacity=[math.inf]), capacity=math.inf),
    "unlimited free backup": lambda case: with_sites(case, backup_max=[math.inf, None], backup_unit_cost=[0.0, None]),
    "zero capacity": lambda case: with_sites(case, capacity=[0.0, None, None]),
    "existing and closed": lambda case: with_sites(case, status=[Status.CLOSED, Status.EXISTING, None, None, None]),
    "free sites and lanes": lambda case: with_lanes(with_sites(case, open_cost=[0.0, None]), contract_cost=0.0),
    "no lanes": lambda case: replace(with_sites(case, status=[Status.EXISTING, None]), lanes=()),
    "no supply": lambda case: replace(case, zones=tuple(replace(zone, batteries=0.0) for zone in case.zones)),
    "costs in thousands": lambda case: scaled(case, money=1e-3),
    "costs in thousandths": lambda case: scaled(case, money=1e3),
}
