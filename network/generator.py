"""Synthetic cases of any size, drawn from the ranges of Tables 2 and A1 in Yin et al. (2025)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .case import Case, Facility, Lane, Settings, Zone
from .errors import InputError, whole_number
from .paper_chain import Kind

if TYPE_CHECKING:
    import numpy as np

Range = tuple[float, float]

MOST_NODES = 20_000
MOST_CARRIERS = 20
_MOST_DESTINATIONS = 12
"""In a larger tier, each origin reaches half this many sites, as distance would have it."""


@dataclass(frozen=True)
class _Tier:
    prefix: str
    capacity: Range
    open_cost: float
    fortify_cost: float
    backup_max: Range
    backup_unit_cost: Range
    dear_backup_unit_cost: Range
    processing: dict[str, float]


_TIERS = {
    Kind.COLLECTION: _Tier("C", (200, 800), 250e3, 1070, (200, 900), (1, 5), (750, 1250), {"cost_per_battery": 796.8}),
    Kind.REMANUFACTURING: _Tier(
        "R",
        (100e3, 150e3),
        650e3,
        1520,
        (100e3, 150e3),
        (0.2, 0.9),
        (7.8, 13),
        {"cost_per_l1_cell": 20.5, "cost_per_l2_cell": 62.3},
    ),
    Kind.DISPOSAL: _Tier(
        "W",
        (100e3, 160e3),
        450e3,
        1380,
        (50e3, 70e3),
        (0, 0.9),
        (5.2, 8.7),
        {"cost_per_l3_cell": 0.08015, "cost_per_kg": 0.0229},
    ),
}
_TABLE_3 = (0.2, 0.3, 0.5, 0.15, 0.4, 0.3, 0.1, 0.4, 0.6, 0.5)
_SETTINGS = Settings(96, 3.5, 0.3, 0.5, 0.2, 850, 220, 10, 0.05, 0.2, penalty=7000, budget=20_000)


def generate_case(
    zones: int,
    collection: int,
    remanufacturing: int,
    disposal: int,
    *,
    seed: int,
    at_risk: int | None = None,
    carriers: int = 3,
    dear_prevention: bool = False,
) -> Case:
    """A synthetic case. The same arguments give the same case.

    By default ten sites are at risk, with the paper's probabilities. With `dear_prevention`, every site is at risk
    and fortification costs 30-60 % of opening, so that risk stays in the best design.
    """
    import numpy as np  # here, so that reading and checking a case start without it

    sizes = zip(Kind, (collection, remanufacturing, disposal), strict=True)
    counts = {kind: whole_number(kind, size, 0) for kind, size in sizes}
    zones, total = whole_number("zones", zones, 1), sum(counts.values())
    if zones + total > MOST_NODES:
        raise InputError(f"A generated case has at most {MOST_NODES:,} nodes in all.")
    if at_risk is None:
        at_risk = total if dear_prevention else min(total, len(_TABLE_3))
    at_risk, seed = whole_number("at_risk", at_risk, 0, total), whole_number("seed", seed, 0)
    carriers = whole_number("carriers", carriers, 1, MOST_CARRIERS)
    rng = np.random.default_rng(seed)
    places = tuple(Zone(f"Z{i + 1}", float(rng.integers(50, 201))) for i in range(zones))
    sites = [_draw_site(rng, kind, i + 1, dear_prevention) for kind, count in counts.items() for i in range(count)]
    for i, s in enumerate(sorted(rng.choice(total, at_risk, replace=False))):
        probability = _draw(rng, (0.05, 0.3)) if dear_prevention else _TABLE_3[i % len(_TABLE_3)]
        sites[s] = replace(sites[s], failure_probability=probability)
    settings = replace(_SETTINGS, penalty=12_000, budget=50_000 * total) if dear_prevention else _SETTINGS
    lanes = _draw_lanes(rng, places, sites, carriers)
    return Case(places, tuple(sites), lanes, settings, f"synthetic-{zones + total}-seed-{seed}")


def _draw(rng: np.random.Generator, limits: Range, digits: int = 2) -> float:
    return round(float(rng.uniform(*limits)), digits)


def _draw_site(rng: np.random.Generator, kind: Kind, number: int, dear: bool) -> Facility:
    tier = _TIERS[kind]
    return Facility(
        f"{tier.prefix}{number}",
        kind,
        capacity=_draw(rng, tier.capacity, 0),
        open_cost=tier.open_cost,
        fortify_cost=round(tier.open_cost * _draw(rng, (0.3, 0.6))) if dear else tier.fortify_cost,
        backup_unit_cost=_draw(rng, tier.dear_backup_unit_cost if dear else tier.backup_unit_cost),
        backup_max=_draw(rng, tier.backup_max, 0),
        **tier.processing,  # type: ignore[arg-type]
    )


def _draw_lanes(
    rng: np.random.Generator, zones: tuple[Zone, ...], sites: list[Facility], carriers: int
) -> tuple[Lane, ...]:
    collection, remanufacturing, disposal = ([site.name for site in sites if site.kind is kind] for kind in Kind)
    weight = _SETTINGS.cell_weight_kg
    legs: list[tuple[list[str], list[str], Range, Range]] = [
        ([zone.name for zone in zones], collection, (10, 60), (30, 500)),
        (collection, remanufacturing, (20e3, 60e3), (2, 25)),
        (collection, disposal, (10e3 / weight, 35e3 / weight), (0.3 * weight, 3.5 * weight)),
        (remanufacturing, disposal, (20e3, 105e3), (0.3, 3.5)),
    ]
    lanes = []
    for origins, destinations, capacity, unit_cost in legs:
        reach = len(destinations) if len(destinations) <= _MOST_DESTINATIONS else _MOST_DESTINATIONS // 2
        for origin in origins:
            for d in rng.choice(len(destinations), reach, replace=False):
                for carrier in range(1, carriers + 1):
                    terms = _draw(rng, capacity, 0), _draw(rng, (500, 2500), 0), _draw(rng, unit_cost)
                    lanes.append(Lane(origin, destinations[d], f"3PL-{carrier}", *terms))
    return tuple(lanes)
