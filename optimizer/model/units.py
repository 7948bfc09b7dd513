"""Units in which a case suits HiGHS, whose tolerances are absolute. They are powers of two, so nothing is rounded."""

import math
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...network.case import Case
from ...network.processes import Kind
from ...network.states import Floats

Record = TypeVar("Record")

_PROCESSING = ("cost_per_battery", "cost_per_l1_cell", "cost_per_l2_cell", "cost_per_l3_cell", "cost_per_kg")
_PER_BATTERY = ("penalty", "compensation_l1", "compensation_l2", "compensation_l3")


def lot_size(case: Case) -> float:
    """How many batteries, cells or kg to count as one, so that a country and a town give numbers of a size."""
    loads = [load for kind in Kind if (load := case.settings.load_per_battery(kind)) > 0]
    typical = case.supply * math.sqrt(min(loads) * max(loads))
    return 16.0 ** round(math.log(typical / 2**15, 16)) if typical > 0 else 1.0


def in_lots(case: Case, lot: float) -> Case:
    """The same case, with the same costs in all, counted in lots."""
    if lot == 1:
        return case
    return replace(
        case,
        zones=tuple(_recount(zone, lot, ("batteries",), ()) for zone in case.zones),
        facilities=tuple(
            _recount(site, lot, ("capacity", "backup_max"), ("backup_unit_cost", *_PROCESSING))
            for site in case.facilities
        ),
        lanes=tuple(_recount(lane, lot, ("capacity",), ("unit_cost",)) for lane in case.lanes),
        settings=_recount(case.settings, lot, (), _PER_BATTERY),
    )


def cost_scale(costs: Floats) -> float:
    """A factor that brings the typical cost near 10, whatever the currency, unless a huge penalty forbids it."""
    sizes = np.abs(costs)
    if not sizes.any():
        return 1.0
    return 2.0 ** round(math.log2(min(10 / np.median(sizes[sizes > 0]), 1e6 / sizes.max())))


def _recount(record: Record, lot: float, amounts: tuple[str, ...], prices: tuple[str, ...]) -> Record:
    changes: dict[str, Any] = {name: getattr(record, name) / lot for name in amounts}
    return replace(record, **changes, **{name: getattr(record, name) * lot for name in prices})  # type: ignore[type-var]
