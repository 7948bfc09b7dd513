"""What one cell of a budget-by-penalty grid tells us about the others.

The optimal cost never rises with the budget and never falls with the penalty. It is also concave in the penalty,
being the least of costs that are each linear in it; and so is the cost of any one design.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...network.case import Case
from ...network.design import Design
from ...optimizer.evaluation.result import within_budget


class Cell(NamedTuple):
    budget: float
    """Infinite for no limit."""
    penalty: float

    def of(self, case: Case) -> Case:
        return case.with_settings(budget=None if math.isinf(self.budget) else self.budget, penalty=self.penalty)


@dataclass(frozen=True)
class Priced:
    """A design's expected figures at one penalty."""

    design: Design
    spending: float
    penalty: float
    total_cost: float
    total_cost_low: float
    total_cost_high: float
    unrecycled: float
    exact: bool

    def ceiling(self, penalty: float) -> float:
        """The most the design costs at another penalty: what it would cost there with its routing unchanged."""
        return self.total_cost + (penalty - self.penalty) * self.unrecycled


def implied_bound(cell: Cell, bounds: Mapping[Cell, float]) -> float | None:
    """The best lower bound at `cell` that follows from those at other cells."""
    usable: dict[float, float] = {}
    for other, bound in bounds.items():
        if other.budget >= cell.budget:
            usable[other.penalty] = max(bound, usable.get(other.penalty, bound))
    below = [(penalty, bound) for penalty, bound in usable.items() if penalty <= cell.penalty]
    above = [(penalty, bound) for penalty, bound in usable.items() if penalty > cell.penalty]
    chords = (
        low + (high - low) * (cell.penalty - left) / (right - left) for left, low in below for right, high in above
    )
    return max([*(bound for _, bound in below), *chords], default=None)


def most_promising(cell: Cell, case: Case, known: Iterable[Priced]) -> Priced | None:
    """Of the designs that the cell's budget pays for, the one with the lowest ceiling; on a tie, the thriftiest."""
    limited = cell.of(case)
    ranked = sorted(known, key=lambda priced: (priced.ceiling(cell.penalty), priced.spending))
    return next((priced for priced in ranked if within_budget(limited, priced.design)), None)


def predecessors(budgets: Sequence[float], penalties: Sequence[float]) -> dict[Cell, list[Cell]]:
    """The cells that each one waits for and draws on. They are fixed, so no result depends on who finishes first.

    The ends of each range go first, since their bounds and designs often settle all that lies between them. A cell
    looks along its own budget, and to the largest, whose design serves every budget that can pay for it. At the
    lowest penalty it looks to the other budgets too. Otherwise budgets go side by side, and no worker stands idle.
    """
    budget_turn = dict(zip(budgets, _ends_first(len(budgets)), strict=True))
    # The lowest penalty goes ahead of the highest, where its design is then a good start.
    penalty_turn = dict(zip(penalties, [-1, *_ends_first(len(penalties))[1:]], strict=True))
    earlier = {}
    for penalty in penalties:
        sooner = [other for other in penalties if penalty_turn[other] < penalty_turn[penalty]]
        for budget in budgets:
            cells = [Cell(budget, other) for other in sooner]
            if not sooner:
                cells += [Cell(other, penalty) for other in budgets if budget_turn[other] < budget_turn[budget]]
            elif budget < budgets[-1]:
                cells += [Cell(budgets[-1], other) for other in (*sooner, penalty)]
            earlier[Cell(budget, penalty)] = cells
    return earlier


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
