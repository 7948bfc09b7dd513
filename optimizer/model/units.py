"""Units in which a case suits HiGHS, whose tolerances are absolute. They are powers of two, so nothing is rounded."""

import math

import numpy as np

from ...network.case import Case
from ...network.errors import InputError
from ...network.states import Floats

_LEAST_LOAD = 1e-8
"""The least that a unit of supply must be able to bring to a kind of site, if it can bring anything."""


def refuse_traces(case: Case) -> None:
    """Raises InputError if some supply brings so little to a kind that HiGHS could prove a false bound."""
    chain = case.chain
    for kind, loads in chain.most_loads.items():
        if 0 < (load := min(filter(None, loads.values()), default=0.0)) < _LEAST_LOAD:
            raise InputError(
                f"A {chain.unit_singular} of some supply brings at most {load:.3g} {chain.capacity_units[kind]} to a "
                f"{chain.nouns[kind]}, and the solver needs {_LEAST_LOAD:.0e}. Check the yields, or leave it out."
            )


def lot_size(case: Case) -> float:
    """How many units of cargo to count as one, so that a country and a town give numbers of a size.

    The geometric mean of a year's supply and of the heaviest load that it can put on a kind comes to about 2^15 lots.
    Light loads play no part, since a lot that suited a trace product would make the supply too large for HiGHS.
    """
    heaviest = max([1.0, *(load for of_kind in case.chain.most_loads.values() for load in of_kind.values())])
    typical = case.supply / max(len(case.years), 1) * math.sqrt(heaviest)
    return 16.0 ** round(math.log(typical / 2**15, 16)) if typical > 0 else 1.0


def cost_scale(costs: Floats) -> float:
    """A factor that brings the typical cost near 10, whatever the currency, unless a huge penalty forbids it."""
    sizes = np.abs(costs)
    if not sizes.any():
        return 1.0
    return 2.0 ** round(math.log2(min(10 / np.median(sizes[sizes > 0]), 1e6 / sizes.max())))


def money_unit(total: float) -> float:
    """How much scaled money to count as one in a row that sums up to `total`.

    HiGHS asks a row to hold to within 1e-7, which floating point cannot tell in a sum of more than about 1e8.
    """
    return 2.0 ** max(math.ceil(math.log2(max(total, 1.0))) - 24, 0)
