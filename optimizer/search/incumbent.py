"""The best design so far, and what a task needs to know about it."""

import math
from dataclasses import dataclass, replace

from ..model.problem import Choice, Problem
from .designing import Judged

SMALLEST_GAP = 1e-8
"""Costs that differ by less are equal, to the precision of HiGHS."""


@dataclass(frozen=True)
class Incumbent:
    choices: tuple[Choice, ...] = ()
    """For each year. Empty until there is a design."""
    cost: float = math.inf
    exact: bool = True

    @classmethod
    def of(cls, plan_cost: float, years: list[Judged]) -> "Incumbent":
        cost = plan_cost + sum(year.cost for year in years)
        return cls(tuple(year.choice for year in years), cost, all(year.exact for year in years))


@dataclass(frozen=True)
class Goal:
    """What a task is told. It learns nothing else while it runs, so its answer does not depend on timing."""

    gap: float
    gap_floor: float = 0.0
    """The gap is a share of this, where the cost is nearer to zero."""
    seed: int = 0
    incumbent: Incumbent = Incumbent()
    doubt: float = 0.0
    """How far the top of the incumbent's interval lies above the search's own figure, when last it was priced."""
    shortfall: float = 0.0
    """How far the incumbent's cost lies above its plan's first bound."""
    margin: float = 0.0
    """As for `Designer`."""
    polishing: bool = True
    bound: float = -math.inf
    """Of the whole search."""

    @property
    def cost(self) -> float:
        return self.incumbent.cost

    @property
    def enough(self) -> float:
        """The bound that puts the incumbent within the gap of the optimum."""
        if self.cost == math.inf:
            return math.inf
        return self.cost + self.doubt - self.allowance

    @property
    def allowance(self) -> float:
        """The gap, in money."""
        return max(self.gap, SMALLEST_GAP) * max(abs(self.cost + self.doubt), self.gap_floor) * (1 - 1e-6)

    def is_promising(self, bound: float) -> bool:
        """Whether a plan with this first bound could well beat the incumbent."""
        return bound + (0.75 if self.incumbent.exact else 0.9) * self.shortfall < self.cost and bound < self.enough

    def negligible(self, bound: float) -> float:
        """A saving that is not worth a step of polishing, in a plan with that bound: little beside the gap to close."""
        if not self.polishing:
            return math.inf
        scale = max(abs(bound), self.gap_floor)
        return max(4e-6 * scale, 0.004 * self.gap * scale, 0.03 * min(bound - self.bound, 0.05 * scale))

    def borrowed(self, problem: Problem, t: int, start: Choice) -> list[Choice]:
        """The start with the incumbent's lanes, which are polished already, between the sites that both open."""
        if not self.incumbent.choices:
            return []
        year, other = problem.years[0], self.incumbent.choices[t]
        common = year.lanes_between(start.open & other.open)
        mixed = replace(start, contracted=(other.contracted & common) | (start.contracted & ~common))
        return [mixed] if problem.allows([mixed]) and (mixed.contracted != start.contracted).any() else []
