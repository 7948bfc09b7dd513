"""The figures of a design over all its periods."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...network.case import Case
from ...network.design import prevention_spending
from ...network.periods import Period
from ...network.states import Floats
from ...network.statistics import Estimate, share_left, summed
from .causes import CAUSES, Shortfall, explain_unrecycled
from .expectation import Expectation

_MONEY = ("total_cost", "penalty_cost", "tail_cost", "objective")
_TARGET_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Totals:
    """Money is summed with discounts, and supply and CO2 without. A case without years has no discount."""

    case: Case
    means: tuple[Expectation, ...]

    @cached_property
    def discounts(self) -> Floats:
        return np.array([mean.operation.period.discount if self.case.years else 1.0 for mean in self.means])

    @cached_property
    def by_period(self) -> tuple["Totals", ...]:
        return tuple(Totals(mean.operation.period.case, (mean,)) for mean in self.means) if self.case.years else (self,)

    @cached_property
    def figures(self) -> dict[str, Estimate]:
        figures = {
            name: summed([mean.figures[name] for mean in self.means], self.discounts if name in _MONEY else 1.0)
            for name in self.means[0].figures
        }
        return figures | {"recycled_share": share_left(figures["unrecycled"], self.supply)}

    @property
    def exact(self) -> bool:
        return all(mean.exact for mean in self.means)

    @property
    def states(self) -> int:
        return sum(len(mean.weight) for mean in self.means)

    @cached_property
    def supply(self) -> float:
        """The expected supply, in `Chain.unit`."""
        return math.fsum(mean.operation.expected_supply.sum() for mean in self.means)

    @property
    def cost_per_battery(self) -> float | None:
        supplies = [mean.operation.expected_supply.sum() for mean in self.means]
        return self._levelised(supplies) if self.case.chain.has_packs else None

    @property
    def cost_per_tonne(self) -> float | None:
        return self._levelised([mean.operation.expected_tonnes for mean in self.means])

    @cached_property
    def costs(self) -> dict[str, float]:
        each = [mean.operation.fixed_costs | mean.operation.routing_costs(mean.columns) for mean in self.means]
        return {item: float(self.discounts @ [items[item] for items in each]) for item in each[0]}

    @cached_property
    def shortfalls(self) -> list[Shortfall]:
        if self.case.years:
            return [period.shortfalls[0] for period in self.by_period]
        return [explain_unrecycled(self.means[0].operation, self.figures["unrecycled"].value)]

    @property
    def causes(self) -> dict[str, float]:
        return {cause: math.fsum(shortfall.amounts[cause] for shortfall in self.shortfalls) for cause in CAUSES}

    @property
    def short_of_target(self) -> list["Totals"]:
        """The periods that miss `min_recycled`. An estimate counts at the low end of its interval."""
        target = (self.case.settings.min_recycled or 0.0) - _TARGET_ROUNDING
        return [period for period in self.by_period if period.figures["recycled_share"].low < target]

    @property
    def everyday_backup_share(self) -> float:
        each = (mean.operation for mean in self.means)
        used = [op.everyday_backup @ [site.backup_unit_cost for site in op.network.facilities] for op in each]
        return float(self.discounts @ used) / self.costs["backup"] if self.costs["backup"] > 0 else 0.0

    def _levelised(self, amounts: list[float]) -> float | None:
        """The one price for each unit returned, in every year, that would cover the cost. None without supply."""
        discounted = float(self.discounts @ amounts)
        return self.figures["total_cost"].value / discounted if discounted > 0 else None


def over_budget(period: Period) -> bool:
    budget = period.case.settings.budget
    return budget is not None and prevention_spending(period.case, period.design) > budget * (1 + 1e-9) + 1e-9
