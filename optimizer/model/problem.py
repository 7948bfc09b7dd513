"""The compiled model as the methods use it: the design's prices, limits and rules, and each year's routing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...network.case import Case
from ...network.design import Design, OpenFacility, premium_of
from ...network.periods import periods
from ...network.premium import NO_PREMIUM, Premium
from ...network.states import Flags, Floats
from ...network.uncertainty import Uncertainty
from ..settings import SearchSettings
from .matrices import compile_model
from .parts import Parts
from .rows import Rows
from .units import cost_scale, lot_size, money_unit, refuse_traces
from .user_rules import Constraints
from .year import Year

_WRITTEN_ROUNDING = 1e-7
"""The share by which a design from elsewhere may break a rule."""


@dataclass(frozen=True)
class Choice:
    """One year of a design, as arrays over the case's facilities and lanes."""

    open: Flags
    fortified: Flags
    backup: Floats
    contracted: Flags
    premium: Premium = NO_PREMIUM

    def vector(self) -> Floats:
        return np.concatenate([self.open, self.fortified, self.backup, self.contracted])

    def plan(self) -> Flags:
        return np.append(self.open, self.fortified)

    @classmethod
    def near(cls, vector: Floats, part: Parts) -> Choice:
        """What a solver's nearly whole values stand for."""
        chosen, backup = vector > 0.5, vector[part.backup]
        return cls(chosen[part.open], chosen[part.fortified], backup * (backup > 1e-9) + 0.0, chosen[part.contracted])


@dataclass(frozen=True)
class Problem:
    """Minimise price · design + each year's routing cost, within `lower`, `upper` and the `rules`.

    `price`, `lower` and `upper` have a row for each year, laid out in `part`. Backup is counted in lots.
    """

    case: Case
    uncertainty: Uncertainty
    """The case's own."""
    years: tuple[Year, ...]
    price: Floats
    lower: Floats
    upper: Floats
    rules: Rows
    """Over all the years' vectors, end to end."""
    lot: float
    cost_scale: float
    settings: SearchSettings = field(default_factory=SearchSettings)

    @property
    def sites(self) -> int:
        return self.years[0].sites

    @property
    def part(self) -> Parts:
        return self.years[0].part

    @property
    def usable_lanes(self) -> int:
        """Through all years."""
        return sum(int(y.lanes_between(u[y.part.open] > 0).sum()) for y, u in zip(self.years, self.upper, strict=True))

    @cached_property
    def money_unit(self) -> float:
        """The scaled money that counts as one in a row on a state's cost, which penalties can make very large."""
        return money_unit(self.cost_scale * max(float(year.penalty @ year.supply) for year in self.years))

    @cached_property
    def whole(self) -> Flags:
        """The entries that are yes or no."""
        whole = np.ones(self.price.shape, dtype=bool)
        whole[:, self.part.backup] = False
        return whole

    @cached_property
    def ruled(self) -> Flags:
        """The entries that a rule mentions, or that may not be zero."""
        mentioned = np.bincount(self.rules.matrix.indices, minlength=self.price.size) > 0
        return mentioned.reshape(self.price.shape) | (self.lower > 0)

    @cached_property
    def rules_of_year(self) -> Flags:
        """For each year, the rules that mention its backup or contracts."""
        year, entry = np.divmod(np.arange(self.price.size), self.price.shape[1])
        return np.array(
            [self.rules.touching((year == t) & (entry >= self.part.plan.stop)) for t in range(len(self.years))]
        )

    def with_years(self, change: Callable[[Year], Year]) -> Problem:
        return replace(self, years=tuple(map(change, self.years)))

    def assuming(self, uncertainty: Uncertainty) -> Problem:
        return self.with_years(lambda year: year.assuming(uncertainty))

    def allows(self, choices: Sequence[Choice]) -> bool:
        x = np.array([choice.vector() for choice in choices])
        within = (x >= self.lower * (1 - 1e-9)) & (x <= self.upper * (1 + 1e-9))
        return bool(within.all()) and self.rules.hold(x.ravel())

    def allows_design(self, design: Design) -> bool:
        """Whether it keeps the rules as it stands. It may have more backup than could ever be used."""
        choices = self.choices_of(design)
        x = np.concatenate([choice.vector() for choice in choices])
        others = np.array([".backup_if_open[" not in name for name in self.rules.names], dtype=bool)
        binaries = (x >= self.lower.ravel()) & (x <= self.upper.ravel()) | ~self.whole.ravel()
        return bool(binaries.all()) and self.rules.take(others).hold(x, _WRITTEN_ROUNDING)

    def allows_plan(self, plan: Flags) -> bool:
        """As far as the rules on open and fortified alone can tell."""
        within = (plan >= self.lower[:, self.part.plan]) & (plan <= self.upper[:, self.part.plan])
        return bool(within.all()) and self.rules.take(self.rules_of_year.sum(axis=0) == 0).hold(self._vector_of(plan))

    def within_limits(self, choices: Sequence[Choice]) -> tuple[Choice, ...]:
        """With each backup no larger than could be used."""
        limits = zip(choices, self.upper[:, self.part.backup], strict=True)
        return tuple(replace(choice, backup=np.minimum(choice.backup, most)) for choice, most in limits)

    def year_of_plan(self, t: int, plan: Flags) -> Problem:
        """What is left to choose in one year once `plan`, each year's open and fortified, is fixed and paid for."""
        width, part = self.price.shape[1], self.part
        rules = self.rules.take(self.rules_of_year[t])
        price, lower, upper = (values[[t]] for values in (self.price, self.lower, self.upper))
        price[0, part.plan] = 0
        lower[0, part.plan] = upper[0, part.plan] = plan[t]
        upper[0, part.backup] *= plan[t, part.open]
        rules = rules.over(np.arange(t * width, (t + 1) * width), self._vector_of(plan))
        return replace(self, years=(self.years[t],), price=price, lower=lower, upper=upper, rules=rules)

    def year_keys(self, plan: Flags) -> list[bytes]:
        """For each year. Plans with the same key have the same `year_of_plan`."""
        used = self.rules.matrix @ self._vector_of(plan)
        return [bytes([t]) + plan[t].tobytes() + used[rules].tobytes() for t, rules in enumerate(self.rules_of_year)]

    def plan_cost(self, plan: Flags) -> float:
        return float((self.price[:, self.part.plan] * plan).sum())

    def _vector_of(self, plan: Flags) -> Floats:
        vector = np.zeros(self.price.shape)
        vector[:, self.part.plan] = plan
        return vector.ravel()

    def design_of(self, choices: Sequence[Choice]) -> Design:
        """Where the rules allow, it leaves out sites that no lane reaches, which only a price of zero would open."""
        trimmed, built = [], np.zeros(self.sites, dtype=bool)
        for year, choice, lower in zip(self.years, choices, self.lower, strict=True):
            trimmed.append(_trimmed(year, choice, built | (lower[self.part.open] > 0)))
            built = trimmed[-1].open
        designs = [self._design_of(choice) for choice in (trimmed if self.allows(trimmed) else choices)]
        return Design.over_years(dict(zip(self.case.years or [0], designs, strict=True)))

    def choices_of(self, design: Design) -> tuple[Choice, ...]:
        return tuple(self._choice_of(period.design) for period in periods(self.case, design))

    def _design_of(self, choice: Choice) -> Design:
        sites = (
            OpenFacility(site.name, bool(fortified), min(float(backup * self.lot), site.backup_max))
            for site, opened, fortified, backup in zip(
                self.case.facilities, choice.open, choice.fortified, choice.backup, strict=True
            )
            if opened
        )
        lanes = tuple(self.case.lanes[i].key for i in np.flatnonzero(choice.contracted))
        base, bonus, quota = astuple(choice.premium)
        return Design(tuple(sites), lanes, collection_premium=base, collection_bonus=bonus, collection_quota=quota)

    def _choice_of(self, design: Design) -> Choice:
        opened, fortified = np.zeros((2, self.sites), dtype=bool)
        backup, contracted = np.zeros(self.sites), np.zeros(len(self.case.lanes), dtype=bool)
        for site in design.facilities:
            s = self.case.facility_index[site.name]
            opened[s], fortified[s], backup[s] = True, site.fortified, site.backup / self.lot
        contracted[[self.case.lane_index[key] for key in design.lanes]] = True
        return Choice(opened, fortified, backup, contracted, premium_of(design))


def compile_problem(case: Case, constraints: Constraints | None = None) -> Problem:
    """Compiles the case's Pyomo model, with the user's `constraints`, and puts it in units that suit HiGHS."""
    refuse_traces(case)
    uncertainty, lot = Uncertainty.of(case), lot_size(case)
    model = compile_model(case, uncertainty, constraints)
    years = [Year.of(period, m, lot, uncertainty) for period, m in zip(periods(case), model.routing, strict=True)]
    unit = np.ones(len(model.price)).reshape(len(years), -1)
    unit[:, years[0].part.backup] = lot
    price, lower, upper = (values.reshape(unit.shape) for values in (model.price, model.lower, model.upper))
    rules = replace(model.rules, matrix=sparse.csr_array(model.rules.matrix * unit.ravel())).normalised()
    scale = cost_scale(np.append(years[0].flow_cost, years[0].penalty))
    return Problem(case, uncertainty, tuple(years), price * unit, lower / unit, upper / unit, rules, lot, scale)


def _trimmed(year: Year, choice: Choice, stays: Flags) -> Choice:
    lanes, kept = choice.contracted & year.lanes_between(choice.open), choice.open.copy()
    for tier in range(year.tiers):
        kept &= np.isin(np.arange(year.sites), year.destination[lanes]) | stays | (year.tier != tier)
        lanes &= year.lanes_between(kept)
    return Choice(kept, choice.fortified & kept, choice.backup * kept, lanes, choice.premium)
