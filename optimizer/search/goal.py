"""The best design so far, and the bound that would prove it good enough."""

import math
from dataclasses import dataclass

from ..gap import SMALLEST_GAP
from ..model.problem import Choice
from .designing import YearDesign


@dataclass(frozen=True)
class Incumbent:
    choices: tuple[Choice, ...] = ()
    """A choice for each year, or none until there is a design."""
    cost: float = math.inf
    exact: bool = True

    @classmethod
    def of(cls, plan_cost: float, years: list[YearDesign]) -> "Incumbent":
        cost = plan_cost + sum(year.cost for year in years)
        return cls(tuple(year.choice for year in years), cost, all(year.exact for year in years))


@dataclass(frozen=True)
class Goal:
    """The gap to reach, and the incumbent that it is measured from.

    A task keeps the goal that it started with, so its answer does not depend on what other tasks find meanwhile.
    """

    gap: float
    gap_floor: float = 0.0
    """Where the cost is nearer to zero than this, the gap is a share of this."""
    seed: int = 0
    incumbent: Incumbent = Incumbent()
    sampling_margin: float = 0.0
    """How far the top of the incumbent's interval lay above the search's own figure, when it was last evaluated."""
    relaxation_gap: float = 0.0
    """How far the incumbent's cost lies above its plan's first bound."""
    target_margin: float = 0.0
    """The share of the supply by which a design that is evaluated on a sample has to beat the recycling target."""

    @property
    def cost(self) -> float:
        return self.incumbent.cost

    @property
    def cutoff(self) -> float:
        """The bound that puts the incumbent within the gap of the optimum."""
        if self.cost == math.inf:
            return math.inf
        return self.cost + self.sampling_margin - self.absolute_gap

    @property
    def absolute_gap(self) -> float:
        """The requested gap in money, less a little for rounding."""
        return max(self.gap, SMALLEST_GAP) * max(abs(self.cost + self.sampling_margin), self.gap_floor) * (1 - 1e-6)
