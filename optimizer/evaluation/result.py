"""What a given design costs, on average over the full failure distribution."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

from ...network.case import Case
from ...network.checks.case_checks import require_valid
from ...network.checks.design_checks import check_design
from ...network.design import Design, fixed_costs, prevention_spending
from ...network.errors import InputError
from ...network.failures import Scenarios, failure_probabilities
from ...network.flows import unit_costs
from ...network.processes import CAPACITY_UNITS, FLOW_UNITS
from ...network.result import Result
from ...network.uncertainty import exposed_facilities
from ..srdbh.reduction import reduce_scenarios
from .causes import CAUSES, unrecycled_causes
from .expectation import Expectation, expect, expect_over

if TYPE_CHECKING:
    import pandas as pd

_BECAUSE = {
    "failure": "are lost to facility failures",
    "lane_limits": "are beyond what the lanes can carry",
    "tier_capacity": "are beyond a tier's capacity",
    "cost": "cost less to leave than to recycle",
}


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation(Result):
    """A design's expected cost. Where `exact` is false, the figures are estimates, and `intervals` has their range.

    Tables: `costs` by item, `facilities` with their expected load, `lanes` with their expected flow, `zones` with
    their expected unrecycled batteries, and `causes` of those.
    """

    case: Case
    design: Design
    seed: int
    _expectation: Expectation

    @property
    def total_cost(self) -> float:
        return self._expectation.total_cost

    @property
    def unrecycled(self) -> float:
        return float(self._expectation.unrecycled.sum())

    @property
    def penalty_cost(self) -> float:
        return self.case.settings.penalty * self.unrecycled

    @property
    def exact(self) -> bool:
        return self._expectation.exact

    @property
    def states(self) -> int:
        """How many failure states were routed."""
        return self._expectation.states

    @property
    def exposed(self) -> tuple[str, ...]:
        return tuple(site.name for site in exposed_facilities(self.case, self.design))

    @property
    def standard_errors(self) -> dict[str, float]:
        """Those that the wider side of each interval implies."""
        return {name: max(margins) / 1.96 for name, margins in self._margins.items()}

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """At 95 %. The ends are equal for an exact evaluation."""
        return {
            name: (max(getattr(self, name) - below, 0.0), getattr(self, name) + above)
            for name, (below, above) in self._margins.items()
        }

    @cached_property
    def costs(self) -> dict[str, float]:
        """The expected cost by item."""
        mean = self._expectation
        routed = [(mean.network.lanes[at.lane], at, float(f)) for at, f in zip(mean.flows, mean.flow, strict=True)]
        collected = sum(flow for _, at, flow in routed if at.cargo == "batteries")
        return fixed_costs(self.case, self.design) | {
            "transport": sum((lane.unit_cost * flow for lane, _, flow in routed), 0.0),
            "processing": sum((unit_costs(mean.network, at)[1] * flow for _, at, flow in routed), 0.0),
            "compensation": self.case.settings.compensation_per_battery * collected,
            "penalty": self.penalty_cost,
        }

    @cached_property
    def causes(self) -> dict[str, float]:
        """The expected unrecycled batteries, by the reason that they go unrecycled."""
        return unrecycled_causes(self.case, self.design, self.unrecycled)

    def summary(self) -> list[str]:
        findings = [self._describe_design(), self._describe_cost(), self._describe_unrecycled()]
        return [*findings, *self._describe_causes(), *self._budget_warning()]

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        zones = {
            "zone": [zone.name for zone in self.case.zones],
            "batteries": [zone.batteries for zone in self.case.zones],
            "expected_unrecycled": self._expectation.unrecycled,
        }
        site_columns = "facility kind fortified exposed failure_probability capacity backup expected_load unit"
        lane_columns = "origin destination carrier leg capacity expected_flow unit"
        return {
            "costs": pd.DataFrame(list(self.costs.items()), columns=["item", "expected_cost"]),
            "facilities": pd.DataFrame(self._facility_rows(), columns=[*site_columns.split(), "utilisation"]),
            "lanes": pd.DataFrame(self._lane_rows(), columns=[*lane_columns.split(), "utilisation"]),
            "zones": pd.DataFrame(zones),
            "causes": pd.DataFrame(
                [(cause, batteries, CAUSES[cause]) for cause, batteries in self.causes.items()],
                columns=["cause", "expected_unrecycled", "meaning"],
            ),
        }

    def to_dict(self) -> dict[str, Any]:
        return {
            "total_cost": self.total_cost,
            "unrecycled": self.unrecycled,
            "penalty_cost": self.penalty_cost,
            "exact": self.exact,
            "intervals": {name: {"low": low, "high": high} for name, (low, high) in self.intervals.items()},
            "costs": self.costs,
            "causes": self.causes,
            "exposed": list(self.exposed),
        }

    @cached_property
    def _margins(self) -> dict[str, tuple[float, float]]:
        mean, penalty = self._expectation, self.case.settings.penalty
        below, above = mean.margins(mean.sampled_unrecycled, (0.0, self.case.supply))
        return {
            "total_cost": mean.margins(mean.sampled_cost, mean.cost_limits),
            "penalty_cost": (penalty * below, penalty * above),
            "unrecycled": (below, above),
        }

    def _facility_rows(self) -> list[tuple[Any, ...]]:
        chosen, exposed = {site.name: site for site in self.design.facilities}, set(self.exposed)
        return [
            (
                *(site.name, str(site.kind), chosen[site.name].fortified, site.name in exposed),
                *(site.failure_probability, site.capacity, chosen[site.name].backup, load),
                *(CAPACITY_UNITS[site.kind], _share(load, site.capacity + chosen[site.name].backup)),
            )
            for site, load in zip(self._expectation.network.facilities, self._expectation.load, strict=True)
        ]

    def _lane_rows(self) -> list[tuple[Any, ...]]:
        mean = self._expectation
        lanes = mean.network.lanes
        legs = [self.case.leg(lane) for lane in lanes]
        return [
            (*lane.key, str(leg), lane.capacity, flow, FLOW_UNITS[leg], _share(flow, lane.capacity))
            for lane, leg, flow in zip(lanes, legs, mean.carried, strict=True)
        ]

    def _describe_design(self) -> str:
        sites = self.design.facilities
        if not sites:
            return "The design opens no facility, so every battery goes unrecycled."
        return (
            f"The design opens {len(sites)} of {len(self.case.facilities)} facilities, fortifies "
            f"{sum(site.fortified for site in sites)}, reserves backup at {sum(site.backup > 0 for site in sites)}, "
            f"leaves {len(self.exposed)} exposed to failure and contracts {len(self.design.lanes):,} of "
            f"{len(self.case.lanes):,} lanes."
        )

    def _describe_cost(self) -> str:
        if self.exact:
            return f"Its expected cost is {money(self.total_cost)} (exact)."
        low, high = self.intervals["total_cost"]
        return (
            f"Its expected cost is about {money(self.total_cost)} (an estimate from {self.states:,} failure states; "
            f"95 % interval {money(low)} to {money(high)})."
        )

    def _describe_unrecycled(self) -> str:
        low, high = self.intervals["unrecycled"]
        interval = "" if self.exact else f" (95 % interval {low:,.1f} to {high:,.1f})"
        return (
            f"On average {self.unrecycled:,.1f} of {self.case.supply:,.0f} batteries go unrecycled{interval}, "
            f"for {money(self.penalty_cost)} in penalties."
        )

    def _describe_causes(self) -> list[str]:
        causes = {_BECAUSE[cause]: batteries for cause, batteries in self.causes.items() if batteries >= 0.05}
        if not causes or not self.design.facilities:
            return []
        if len(causes) == 1:
            return [f"They {next(iter(causes))}."]
        return [f"Of those, {'; '.join(f'{batteries:,.1f} {because}' for because, batteries in causes.items())}."]

    def _budget_warning(self) -> list[str]:
        if within_budget(self.case, self.design):
            return []
        spent, budget = prevention_spending(self.case, self.design), self.case.settings.budget or 0.0
        return [f"It spends {money(spent)} on prevention, which is over the budget of {money(budget)}."]


def evaluate(case: Case, design: Design, *, seed: int = 0) -> Evaluation:
    """The design's expected cost. `seed` matters only where too many sites are exposed to list their states."""
    check_inputs(case, seed)
    check_design(case, design)
    return Evaluation(case, design, seed, expect(case, design, seed))


def check_inputs(case: Case, seed: int = 0) -> None:
    require_valid(case)
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}; it must be a whole number, zero or more.")


def reduced_prediction(case: Case, design: Design) -> dict[str, float]:
    """What the reduced scenarios predict for the design. It is neither a bound nor an unbiased estimate."""
    reduced = reduce_scenarios(failure_probabilities(case))
    open_sites = sorted(case.facility_index[site.name] for site in design.facilities)
    mean = expect_over(case, design, Scenarios(reduced.weight, reduced.down[:, open_sites]))
    unrecycled = float(mean.unrecycled.sum())
    return {"total_cost": mean.total_cost, "penalty_cost": case.settings.penalty * unrecycled, "unrecycled": unrecycled}


def cost_top(evaluation: Evaluation) -> float:
    """What ranks designs and gives gaps: an exact cost, or the top of an estimate's interval."""
    return evaluation.intervals["total_cost"][1]


def within_budget(case: Case, design: Design) -> bool:
    budget = case.settings.budget
    return budget is None or prevention_spending(case, design) <= budget * (1 + 1e-9) + 1e-9


def money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 10_000 else f"{amount:,.2f}".removesuffix(".00")


def _share(used: float, capacity: float) -> float:
    return used / capacity if capacity > 0 else 0.0
