"""How the distance from a design's cost down to a lower bound is measured."""

import math

from ..network.case import Case
from ..network.periods import periods

SMALLEST_GAP = 1e-8
"""Costs that differ by a smaller share are equal, to the precision of HiGHS."""


def gap_floor(case: Case) -> float:
    """A tenth of the discounted revenue that the whole supply could earn. Costs nearer zero count as this in a gap."""
    return 0.1 * math.fsum(
        period.discount * supply * period.case.chain.most_earnings[cargo]
        for period in periods(case)
        for cargo, supply in zip(period.case.zone_cargoes, period.case.zone_supply.values(), strict=True)
    )


def relative_gap(cost: float, bound: float, floor: float = 0.0) -> float:
    """(cost − bound) / max(|cost|, floor). It is 1 where there is no design, no bound or nothing to divide by."""
    if cost <= bound:
        return 0.0
    size = max(abs(cost), floor)
    return (cost - bound) / size if size > 0 and math.isfinite(cost - bound) else 1.0
