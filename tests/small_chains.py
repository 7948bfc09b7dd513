"""Seeded random chains that are small enough for brute force, with bypasses, choices of process and local sales."""

import itertools
import math
from dataclasses import replace

import numpy as np

from evbnet.network import Case, Facility, Lane, ProcessRow, Product, Risk, Settings, Supply, Zone


def small_chain(seed, at_risk=3):
    """Kinds take products from any earlier kind or from the zones, so that most can be bypassed."""
    rng = np.random.default_rng([seed, 4])

    def draw(low, high):
        return round(float(rng.uniform(low, high)), 2)

    def one_of(items):
        return items[rng.integers(len(items))]

    supplied = [Product(f"used {i}", penalty=draw(60, 300), compensation=draw(-30, 40)) for i in range(2)]
    products = [*supplied, Product("metal", price=draw(100, 900)), Product("slag", price=draw(-40, 0))]
    kinds, rows, shipped = list(rng.permutation(["a", "b", "c", "d"]))[: rng.integers(2, 5)], [], list(supplied)
    for kind in map(str, kinds):
        middle = Product(f"from {kind}", price=one_of([None, None, draw(-60, 120)]))
        inputs = [*(supplied if kind == kinds[0] else shipped[-1:]), one_of(shipped)]
        for i, taken in enumerate(inputs):
            onward = [[middle.name, "metal"], [middle.name, "slag"], [middle.name], [taken.name, middle.name]]
            final = [["metal", "slag"], ["metal", "slag"], ["metal"], [None]]
            is_extra = i == len(inputs) - 1
            outputs = one_of(final if kind == kinds[-1] else onward + is_extra * [[taken.name], *final[1:]])
            cost = draw(0, 40)
            rows += [
                ProcessRow(f"{kind}{i}", kind, taken.name, cost, out, out and draw(0.2, 1 / len(outputs)))
                for out in outputs
            ]
        if any(row.output == middle.name for row in rows):
            products.append(middle)
            shipped.append(middle)
    rows += [ProcessRow(f"end {p.name}", str(kinds[-1]), p.name, draw(20, 90)) for p in shipped if _stuck(p, rows)]

    zones = tuple(Zone(f"Z{i}", 0) for i in range(rng.integers(1, 4)))
    returns = tuple(Supply(zone.name, draw(0, 60), product=product.name) for zone in zones for product in supplied)
    supply, sites = sum(row.batteries for row in returns), []
    for kind in map(str, kinds):
        for i in range(rng.integers(1, 3)):
            protection = {
                "fortify_cost": draw(100, 900) if rng.random() < 0.7 else None,
                "backup_max": draw(0, 0.3) * supply if rng.random() < 0.6 else 0.0,
                "backup_unit_cost": draw(5, 40),
            }
            accepts = (one_of([row.input for row in rows if row.kind == kind]),) if i and rng.random() < 0.4 else ()
            capacity, fee = draw(0.15, 0.9) * supply, draw(0, 10)
            site = Facility(f"{kind}-{i}", kind, capacity, draw(100, 900), **protection)
            sites.append(replace(site, accepts=accepts, cost_per_tonne=fee))
    for s in rng.choice(len(sites), min(at_risk, len(sites)), replace=False):
        sites[s] = replace(sites[s], failure_probability=draw(0.05, 0.6))
    pairs = [*itertools.product(zones, sites), *itertools.combinations(sites, 2)]
    lanes = tuple(
        Lane(origin.name, site.name, one_of("AB"), draw(0.2, 1) * supply, draw(0, 120), draw(0, 25))
        for origin, site in pairs
        if _can_carry(origin, site, rows, supplied) and rng.random() < 0.85
    )
    chain = {"returns": returns, "products": tuple(products), "process_rows": tuple(rows)}
    return Case(zones, tuple(sites), lanes, Settings(budget=draw(0, 1500)), f"chain-{seed}", **chain)


def _stuck(product, rows):
    return product.price is None and all(row.input != product.name for row in rows)


def _can_carry(origin, site, rows, supplied):
    def rows_at(place):
        return [row for row in rows if row.kind == place.kind and (not place.accepts or row.input in place.accepts)]

    if isinstance(origin, Zone):
        return any(row.input == product.name for row in rows_at(site) for product in supplied)
    return origin.kind != site.kind and any(
        row.input == made.output for row in rows_at(site) for made in rows_at(origin)
    )


def hand_chain(products, rows, capacities, pairs, tonnes):
    """Zone Z supplies `tonnes`. Each site is free, and of the kind with its name in lower case. Lanes have no limit."""
    sites = tuple(Facility(name, name.lower(), capacity, 0) for name, capacity in capacities.items())
    lanes = tuple(Lane(origin, destination, "K", math.inf, 0, 0) for origin, destination in pairs)
    returns = tuple(Supply("Z", amount, product=product) for product, amount in tonnes.items())
    chain = {"returns": returns, "products": tuple(products), "process_rows": tuple(rows)}
    return Case((Zone("Z", 0),), sites, lanes, Settings(), **chain)


def line_of_yields(yields, last_cost, penalty):
    """Ten tonnes pass the sites A, B and so on, with those yields. The last site makes nothing, and alone charges."""
    names = "ABCDEFGH"[: len(yields) + 1]
    rows = [ProcessRow(f"make {i + 1}", names[i].lower(), f"p{i}", 0, f"p{i + 1}", y) for i, y in enumerate(yields)]
    rows.append(ProcessRow("finish", names[-1].lower(), f"p{len(yields)}", last_cost))
    products = [Product("p0", penalty=penalty), *(Product(f"p{i}") for i in range(1, len(names)))]
    return hand_chain(products, rows, dict.fromkeys(names, math.inf), itertools.pairwise("Z" + names), {"p0": 10})


def wide_chain(seed):
    """With shared risks and any of the objectives, and for every fourth seed over two years."""
    rng, case = np.random.default_rng([seed, 5]), small_chain(seed, at_risk=2)
    site, carrier = case.facilities[rng.integers(len(case.facilities))].name, case.lanes[0].carrier
    menu = [
        Risk(name="fire", probability=0.2, kind="facility_outage", target=site, severity=0.7, breach=True),
        Risk(name="strike", probability=0.15, kind="carrier_outage", target=carrier, severity=0.6),
        Risk(name="boom", probability=0.3, kind="supply_surge", factor=1.4),
    ]
    case = replace(case, risks=tuple(menu[i] for i in rng.choice(len(menu), 2, replace=False)))
    if seed % 4 == 3:
        later = (replace(row, year=2028) for row in case.returns)
        first = (
            replace(row, year=2027, batteries=row.batteries / 2) for row in case.returns if row.product == "used 0"
        )
        case = replace(case, returns=(*first, *later)).with_settings(discount_rate=0.1)
    weight, target = rng.choice([0, 0, 0.5]), rng.choice([0, 0, 0.3])
    return case.with_settings(
        risk_weight=float(weight), tail=0.2, min_recycled=None if weight else float(target) or None
    )
