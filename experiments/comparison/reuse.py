"""What one point of a grid of budgets, penalties and risk weights tells us about the others.

The best objective never rises with the budget, and never falls with the penalty or with the risk weight, since the tail
cost is at least the mean. It is concave in the weight, being the least of objectives that are each linear in it. For
the same reason the best mean cost is concave in the penalty; the tail cost is not, as the worst horizons change with
it. Under a recycling target a design's routing is tuned to its penalty, so nothing passes from one penalty to another.
A user's constraints are the same at every point, and change none of this.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...network.case import Case, replace_settings
from ...network.design import Design, premium_of
from ...network.statistics import Estimate
from ..execution.store import Record
from ..solves import ESTIMATED

BUDGET_ROUNDING = 1e-9


class Point(NamedTuple):
    budget: float
    """Infinite for no limit."""
    penalty: float
    """It is 0, and is not used, where the case has no such setting because each of its products has its own."""
    risk_weight: float = 0.0

    def of(self, case: Case) -> Case:
        budget = None if math.isinf(self.budget) else self.budget
        penalty = None if case.settings.penalty is None else self.penalty
        return replace_settings(case, budget=budget, penalty=penalty, risk_weight=self.risk_weight)

    @property
    def unlimited(self) -> Point:
        """Where designs are priced, since the budget changes no design's cost."""
        return self._replace(budget=math.inf)

    def pays_for(self, priced: Priced) -> bool:
        return priced.spending <= self.budget * (1 + BUDGET_ROUNDING) + BUDGET_ROUNDING


@dataclass(frozen=True)
class Priced:
    """A design's expected figures at one penalty and risk weight."""

    design: Design
    point: Point
    spending: float
    """On prevention, in the year that spends most."""
    objective: Estimate
    total_cost: Estimate
    tail_cost: Estimate
    penalty_cost: float
    unrecycled: float
    recycled_share: float
    everyday_backup_share: float | None
    exact: bool
    meets_target: bool

    @classmethod
    def from_record(cls, design: Design, point: Point, figures: Record) -> Priced:
        """The `figures` are those that a `Solve` or an `Evaluate` recorded at that point."""
        estimates: Record = {name: Estimate(*figures[name]) for name in ESTIMATED}
        return cls(design, point.unlimited, **figures | estimates)

    def ceiling(self, point: Point, case: Case) -> float:
        """The most that its objective is at another point: what it would be there with its routing unchanged."""
        mean, tail = self.total_cost.value, self.tail_cost.value
        rise = point.penalty - self.point.penalty
        routings = [self.design, *(design for _, design in self.design.years)]
        if rise and (case.settings.min_recycled or any(premium_of(design).largest_loss for design in routings)):
            return math.inf
        if rise > 0:  # at worst, all that is unrecycled is in the tail
            mean += rise * self.unrecycled
            tail += rise * self.unrecycled / case.settings.tail
        elif rise < 0 and all(chemistry.penalty is None for chemistry in case.chemistries):
            mean += rise * self.penalty_cost / self.point.penalty
        return (1 - point.risk_weight) * mean + point.risk_weight * tail


def implied_bound(point: Point, bounds: Mapping[Point, float], case: Case) -> float:
    """The best lower bound at `point` that follows from those at other points; minus infinity if none does."""
    usable = {
        other: bound
        for other, bound in bounds.items()
        if other.budget >= point.budget and (other.penalty == point.penalty or not case.settings.min_recycled)
    }
    by_weight = [(other.risk_weight, bound) for other, bound in usable.items() if other.penalty <= point.penalty]
    by_penalty = [(other.penalty, bound) for other, bound in usable.items() if not other.risk_weight]
    return max([*_under(point.risk_weight, by_weight), *_under(point.penalty, by_penalty)], default=-math.inf)


def most_promising(point: Point, case: Case, known: Iterable[Priced]) -> Priced | None:
    """Of those that the budget pays for, the one with the lowest ceiling; on a tie, the cheapest and thriftiest."""
    usable = (priced for priced in known if point.pays_for(priced) and priced.ceiling(point, case) < math.inf)
    mean = point._replace(risk_weight=0.0)
    return min(usable, key=lambda p: (p.ceiling(point, case), p.ceiling(mean, case), p.spending), default=None)


def predecessors(
    budgets: Sequence[float], penalties: Sequence[float], weights: Sequence[float]
) -> dict[Point, list[Point]]:
    """The points that each one waits for and draws on. They are fixed, so no result depends on who finishes first.

    The ends of each range go first, since their bounds and designs often settle all that lies between them. A point
    looks along its own budget, and to the largest, whose design serves every budget that can pay for it. At the
    lowest penalty it looks to the other budgets too. Otherwise budgets go side by side, and no worker stands idle.
    """
    budget_turn = dict(zip(budgets, _ends_first(len(budgets)), strict=True))
    weight_turn = dict(zip(weights, _ends_first(len(weights)), strict=True))
    # The lowest penalty goes ahead of the highest, where its design is then a good start.
    penalty_turn = dict(zip(penalties, [-1, *_ends_first(len(penalties))[1:]], strict=True))

    def before(turn: Mapping[float, int], value: float) -> list[float]:
        return [other for other in turn if turn[other] < turn[value]]

    def awaited(budget: float, penalty: float, weight: float) -> list[Point]:
        sooner = before(penalty_turn, penalty)
        pairs = [(budget, other) for other in sooner]
        if not sooner:
            pairs += [(other, penalty) for other in before(budget_turn, budget)]
        elif budget < budgets[-1]:
            pairs += [(budgets[-1], other) for other in (*sooner, penalty)]
        return [Point(*pair, weight) for pair in pairs] + [
            Point(budget, penalty, w) for w in before(weight_turn, weight)
        ]

    return {Point(b, p, w): awaited(b, p, w) for p in penalties for w in weights for b in budgets}


def _under(place: float, known: Iterable[tuple[float, float]]) -> Iterator[float]:
    """Bounds at `place` on a concave function that never falls, from its bounds at other places."""
    best: dict[float, float] = {}
    for other, bound in known:
        best[other] = max(bound, best.get(other, -math.inf))
    for left, low in best.items():
        if left <= place and low > -math.inf:
            yield low
            above = ((right, high) for right, high in best.items() if right > place and high > low)
            yield from (low + (high - low) * (place - left) / (right - left) for right, high in above)


def _ends_first(count: int) -> list[int]:
    """The depth at which repeated halving reaches each position. A last pair goes together, to fill two workers."""
    depths = [0] * count

    def halve(left: int, right: int, depth: int) -> None:
        if right - left <= 3:
            depths[left + 1 : right] = [depth] * max(right - left - 1, 0)
            return
        middle = (left + right) // 2
        depths[middle] = depth
        halve(left, middle, depth + 1)
        halve(middle, right, depth + 1)

    halve(0, count - 1, 1)
    return depths
