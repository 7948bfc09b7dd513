"""The risks, groups of risks and exposed sites of one period of a design, with a guess at how much each matters."""

from dataclasses import dataclass

import numpy as np

from ...network.states import Floats, Ints, States
from .operation import Operation


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    kind: str
    """A `risk`, a `group` of risks, or a `site`, with every outage of its own or from a risk."""
    probability: float
    stake: float
    """The mean share of the flows that it displaces. It serves only to rank the sources."""
    number: int
    """The number of the cause, or of the site."""
    rows: Ints
    """The rows of the named causes in which it happens. A site has none."""
    harmless: bool = False
    """Whether the design cannot tell it from nothing happening."""


def sources_of(operation: Operation) -> list[Source]:
    return [*_risks(operation), *_sites(operation)]


def calm_outcome(operation: Operation, cause: int) -> int:
    """The outcome in which none of a felt cause's risks happens. It comes after the last if one of them always does."""
    causes, factors = operation.named.causes, operation.factors
    last = causes.lasts[cause]
    return len(factors.chances[factors.of_cause[cause]]) if causes.risks[last] else int(factors.outcome[last])


def displaced(operation: Operation, states: States) -> Floats:
    """For each row, the share of the calm state's loads and flows that lose their room, plus the change in supply."""
    network, matrices = operation.network, operation.matrices
    over = np.maximum(matrices.load @ operation.calm - operation.site_capacity(states), 0.0)
    flow = matrices.carried @ operation.calm
    lane_shares = flow * _per_total(flow, [network.leg(lane) for lane in network.lanes])
    classes = np.bincount(states.lane_class, lane_shares, states.blocked.shape[1])
    swing = np.abs(operation.supply(states) - operation.stated_supply).sum(axis=1) / (
        operation.stated_supply.sum() or 1.0
    )
    return over @ _per_tier_load(operation) + states.blocked @ classes + swing


def _risks(operation: Operation) -> list[Source]:
    causes, factors, found = operation.named.causes, operation.factors, []
    chance = causes.outcomes.weight
    stake = chance * displaced(operation, causes.outcomes)
    for number, (start, size) in enumerate(zip(causes.starts.tolist(), causes.sizes.tolist(), strict=True)):
        named = [row for row in range(start, start + size) if causes.risks[row]]
        each = [(causes.risks[row], "risk", [row]) for row in named]
        if len(named) > 1:
            each.append((causes.names[number], "group", named))
        calm = calm_outcome(operation, number) if factors.of_cause[number] >= 0 else None
        for name, kind, listed in each:
            rows = np.array(listed)
            harmless = calm is None or bool((factors.outcome[rows] == calm).all())
            probability = min(float(chance[rows].sum()), 1.0)
            found.append(Source(name, kind, probability, float(stake[rows].sum()), number, rows, harmless))
    return found


def _sites(operation: Operation) -> list[Source]:
    """Those that can lose any capacity."""
    causes = operation.uncertainty.causes
    struck = operation.site_capacity(causes.outcomes) < operation.full_capacity
    spared = 1 - causes.sums(causes.outcomes.weight[:, None] * struck)
    chance = np.clip(1 - (1 - operation.uncertainty.own) * spared.prod(axis=0), 0.0, 1.0)
    stake = chance * (operation.matrices.load @ operation.calm) * _per_tier_load(operation)
    return [
        Source(site.name, "site", float(chance[s]), float(stake[s]), s, np.zeros(0, dtype=int))
        for s, site in enumerate(operation.network.facilities)
        if chance[s]
    ]


def _per_tier_load(operation: Operation) -> Floats:
    return _per_total(operation.matrices.load @ operation.calm, [site.kind for site in operation.network.facilities])


def _per_total(amounts: Floats, groups: list[str]) -> Floats:
    """For each amount, one over the total of its group, or zero where that is zero."""
    group = np.unique(groups, return_inverse=True)[1]
    totals = np.bincount(group, amounts)[group]
    return np.divide(1.0, totals, out=np.zeros(len(amounts)), where=totals > 0)
