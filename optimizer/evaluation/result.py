"""What a given design costs, over the full distribution of failures and risks."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from ...network.arguments import checking_arguments
from ...network.case import Case, Lane
from ...network.checks.case_checks import require_valid
from ...network.checks.design_checks import check_design
from ...network.design import Design
from ...network.errors import InputError, whole_number
from ...network.periods import periods
from ...network.result import Result
from ...network.statistics import standard_error
from ...network.uncertainty import Uncertainty, exposed_facilities
from ..halt import Halt
from ..srdbh.reduction import reduce_scenarios
from . import chain_tables, tables
from .causes import CAUSES
from .expectation import Expectation, expect_over, expect_period
from .operation import Operation
from .summary import describe_design_and_cost, describe_operation
from .totals import Totals, over_budget

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation(Result):
    """A design's expected cost. Where `exact` is false, the figures are estimates, and `intervals` has their range.

    Over years, money is the sum of the years' discounted figures, and quantities are plain sums. Those are
    batteries, or tonnes in a chain that the case states.

    Tables: `costs` by item, `sites` with the decision on every facility, `facilities` with the open ones' expected
    load, `lanes` with their expected flow, `zones` with what they leave unrecycled, and `causes` of that.
    A case over years adds `years`, the schedule. One that states its chain adds `flows`, with what becomes of each
    product, and `processing`, with what each process treats. Where anything can go wrong, `risks` has what each risk
    and each exposed site adds to the mean cost and to the tail cost.
    """

    case: Case
    design: Design
    seed: int
    _means: tuple[Expectation, ...]
    _effort: float = 1.0
    """The share of the usual work that the table of risks may take."""

    @property
    def total_cost(self) -> float:
        """The expected cost, net of revenue."""
        return self._totals.figures["total_cost"].value

    @property
    def tail_cost(self) -> float:
        """The mean cost of the worst horizons, whose share is the setting `tail` (CVaR)."""
        return self._totals.figures["tail_cost"].value

    @property
    def objective(self) -> float:
        """(1 − `risk_weight`) · `total_cost` + `risk_weight` · `tail_cost`."""
        return self._totals.figures["objective"].value

    @property
    def unrecycled(self) -> float:
        """The batteries, or tonnes, that are expected to go uncollected."""
        return self._totals.figures["unrecycled"].value

    @property
    def penalty_cost(self) -> float:
        """The part of `total_cost` that is paid for those."""
        return self._totals.figures["penalty_cost"].value

    @property
    def recycled_share(self) -> float:
        """What is expected to be collected, over the expected supply."""
        return self._totals.figures["recycled_share"].value

    @property
    def co2_tonnes(self) -> float:
        """Expected emissions of transport and processing, in tonnes of CO2e."""
        return self._totals.figures["co2_tonnes"].value

    @property
    def exact(self) -> bool:
        """Whether every state was routed."""
        return self._totals.exact

    @property
    def states(self) -> int:
        """How many states were routed."""
        return self._totals.states

    @cached_property
    def exposed(self) -> tuple[str, ...]:
        """The open facilities that can lose capacity, in any year."""
        each = (mean.operation.period for mean in self._means)
        names = {site.name for period in each for site in exposed_facilities(period.case, period.design)}
        return tuple(name for name in self.case.facility_index if name in names)

    @property
    def standard_errors(self) -> dict[str, float]:
        """Those that the wider side of each interval implies."""
        return {name: standard_error(figure) for name, figure in self._totals.figures.items()}

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """At 95 %. The ends are equal for an exact evaluation."""
        return {name: (low, high) for name, (_, low, high) in self._totals.figures.items()}

    @cached_property
    def by_period(self) -> tuple[Evaluation, ...]:
        """Each year by itself, undiscounted. A case without years is one period."""
        if not self.case.years:
            return (self,)
        each = ((mean.operation.period, mean) for mean in self._means)
        return tuple(Evaluation(period.case, period.design, self.seed, (mean,), self._effort) for period, mean in each)

    @property
    def meets_target(self) -> bool:
        """Whether `min_recycled` is reached in every year. An estimate counts at the low end of its interval."""
        return not self._totals.short_of_target

    @property
    def costs(self) -> dict[str, float]:
        """The expected cost by item. Revenue is negative."""
        return self._totals.costs

    @property
    def causes(self) -> dict[str, float]:
        """`unrecycled`, by its reason."""
        return self._totals.causes

    @property
    def cost_per_battery(self) -> float | None:
        """`total_cost` over the expected supply, which is discounted as money is. None without any batteries."""
        return self._totals.cost_per_battery

    @property
    def cost_per_tonne(self) -> float | None:
        """The same for each tonne of supply."""
        return self._totals.cost_per_tonne

    @property
    def everyday_backup(self) -> dict[str, float]:
        """The backup in use when nothing fails, at each site that has any. Over years, that of the last year."""
        operation = self._means[-1].operation
        sites = zip(operation.network.facility_index, operation.backup, operation.everyday_backup, strict=True)
        return {name: float(used) for name, reserved, used in sites if reserved > 0}

    @property
    def everyday_backup_share(self) -> float:
        """Of the money spent on backup, the share for what is in use when nothing fails."""
        return self._totals.everyday_backup_share

    def summary(self) -> list[str]:
        """The decision, what it costs, and what goes unrecycled."""
        return [*describe_design_and_cost(self._totals, self.design), *describe_operation(self._totals)]

    def tables(self) -> dict[str, pd.DataFrame]:
        """By name; see the class. `risks` needs more routing, which takes a few seconds on a large case."""
        import pandas as pd

        return design_tables(self) | ({"risks": pd.DataFrame(self._risk_rows)} if self._risk_rows else {})

    def to_dict(self) -> dict[str, Any]:
        """What `evaluate --json` prints."""
        return {
            **{name: figure.value for name, figure in self._totals.figures.items()},
            "cost_per_battery": self.cost_per_battery,
            "cost_per_tonne": self.cost_per_tonne,
            "unit": self.case.chain.unit,
            "currency": self.case.settings.currency,
            "meets_target": self.meets_target,
            "everyday_backup_share": self.everyday_backup_share,
            "exact": self.exact,
            "intervals": {name: {"low": low, "high": high} for name, (low, high) in self.intervals.items()},
            "costs": self.costs,
            "causes": self.causes,
            "exposed": list(self.exposed),
        }

    @cached_property
    def _totals(self) -> Totals:
        return Totals(self.case, self._means)

    @cached_property
    def _risk_rows(self) -> list[dict[str, Any]]:
        return tables.risk_rows(self._totals, self.seed, self._effort)


@checking_arguments
def evaluate(
    case: Case,
    design: Design,
    *,
    seed: int = 0,
    risk_weight: float | None = None,
    tail: float | None = None,
    min_recycled: float | None = None,
    precision: float | None = None,
) -> Evaluation:
    """The design's expected cost.

    `seed` and `precision` matter only where there are too many states to route them all. `precision` is how far the
    objective's interval should reach above its estimate, in money, and gets up to eight times the usual work.

    `risk_weight`, `tail` and `min_recycled` override the case's settings. They change how the design is judged, and
    not how it is routed.
    """
    case = with_objective(case, risk_weight, tail, min_recycled)
    seed = check_inputs(case, seed)
    check_design(case, design)
    if precision is not None and not (isinstance(precision, Real) and precision >= 0):
        raise InputError(f"precision is {precision!r}; it must be an amount of money, zero or more.")
    return price(case, design, seed, precision=precision)


def price(
    case: Case, design: Design, seed: int = 0, hurry: Halt | None = None, precision: float | None = None
) -> Evaluation:
    """`evaluate` without its checks. `hurry` cuts the work short, which widens the intervals. Years share it."""
    each, hurry, means = periods(case, design), hurry or Halt(), []
    share = None if precision is None else precision / math.hypot(*(period.discount for period in each))
    for t, period in enumerate(each):
        halt = Halt.after(hurry.seconds_left() / (len(each) - t), hurry)
        means.append(expect_period(period, np.random.default_rng([seed, t]), halt, share, len(each) ** -0.75))
    return Evaluation(case, design, seed, tuple(means))


def with_objective(
    case: Case, risk_weight: float | None = None, tail: float | None = None, min_recycled: float | None = None
) -> Case:
    """The case with those of the settings that are given."""
    options = {"risk_weight": risk_weight, "tail": tail, "min_recycled": min_recycled}
    given = {name: value for name, value in options.items() if value is not None}
    return case.with_settings(**given) if given else case


def check_inputs(case: Case, seed: int = 0) -> int:
    """Returns the seed as an int."""
    require_valid(case)
    return whole_number("seed", seed, 0)


def reduced_prediction(case: Case, design: Design) -> dict[str, float]:
    """What the reduced scenarios predict for the design. It is neither a bound nor an unbiased estimate."""
    means = []
    for period in periods(case, design):
        operation, whole = Operation(period), reduce_scenarios(Uncertainty.of(period.case))
        sites = [case.facility_index[name] for name in operation.network.facility_index]
        classes = operation.named.base.lane_class
        built = replace(whole, down=whole.down[:, sites], breached=whole.breached[:, sites], lane_class=classes)
        means.append(expect_over(operation, built))
    predicted = Evaluation(case, design, 0, tuple(means))
    return {name: getattr(predicted, name) for name in ("total_cost", "penalty_cost", "unrecycled")}


def design_tables(evaluation: Evaluation) -> dict[str, pd.DataFrame]:
    """Those of its tables that are ready at once."""
    import pandas as pd

    case, totals = evaluation.case, evaluation._totals

    def by_year(columns: Callable[[Totals], tables.Columns]) -> pd.DataFrame:
        frames = [pd.DataFrame(columns(period)) for period in totals.by_period]
        for frame, year in zip(frames, case.years, strict=False):
            frame.insert(0, "year", year)
        return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)

    sites = tables.site_rows(case, evaluation.design)
    years = {"opened_in": "Int64", "fortified_in": "Int64"} if case.years and sites else {}
    of_chain = {"flows": chain_tables.flow_columns, "processing": chain_tables.process_columns}
    return {
        **({"years": pd.DataFrame(tables.year_rows(sites, totals))} if case.years else {}),
        "costs": by_year(tables.cost_columns),
        "sites": pd.DataFrame(sites).astype(years),
        "facilities": by_year(tables.facility_columns),
        "lanes": by_year(tables.lane_columns),
        "zones": by_year(tables.zone_columns),
        **({name: by_year(columns) for name, columns in of_chain.items()} if case.process_rows else {}),
        "causes": pd.DataFrame(
            [(cause, amount, CAUSES[cause]) for cause, amount in totals.causes.items()],
            columns=["cause", "expected_unrecycled", "meaning"],
        ),
    }


def objective_top(evaluation: Evaluation) -> float:
    """What ranks designs and gives gaps: an exact objective, or the top of an estimate's interval."""
    return evaluation.intervals["objective"][1]


def expectations(evaluation: Evaluation) -> tuple[Expectation, ...]:
    """For each period, the states that were routed, and the means to route more."""
    return evaluation._means


def calm_evaluation(case: Case, design: Design) -> Evaluation:
    """The design as it runs when nothing fails, with the stated supply."""
    sites = tuple(replace(site, failure_probability=0.0) for site in case.facilities)
    return price(replace(case, facilities=sites, risks=()), design)


def idle_lanes(evaluation: Evaluation) -> list[list[Lane]]:
    """For each period, the lanes that no state uses. A sample cannot show that, so an estimate has none."""
    return [mean.idle_lanes for mean in evaluation._means]


def within_budget(case: Case, design: Design) -> bool:
    """In every year."""
    return not any(map(over_budget, periods(case, design)))
