"""The Pyomo model as sparse matrices, which is what every method works from. No row is left out in silence."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from ...network.capacity import capacity_terms, require_supported_rule
from ...network.case import Case
from ...network.chain import Cargo
from ...network.errors import InputError
from ...network.flows import Flow
from ...network.states import Flags, Floats, Ints, States
from ...network.uncertainty import Uncertainty
from .limits import Limits
from .rows import Rows
from .statement import build_stages
from .user_rules import DECISIONS, Constraints, refusing_what_is_not_linear


@dataclass(frozen=True)
class RoutingMatrices:
    """One state's rows over its columns: the flows, in lane order, then the unrecycled of each `Case.zone_supply`."""

    flows: list[Flow]
    cost: Floats
    supply: sparse.csr_array
    """A row for each entry of `Case.zone_supply`, which it has to equal."""
    balance: sparse.csr_array
    """Rows from `balance_lower` up to zero: what leaves a facility, less what its intake yields."""
    balance_lower: Floats
    """Zero, or minus infinity for a cargo that may be sold at the site."""
    balanced: list[tuple[int, Cargo]]
    """The facility and the outgoing cargo of each balance row."""
    load: sparse.csr_array
    """A row per facility: its use of capacity."""
    carried: sparse.csr_array
    """A row per lane: what it carries."""
    limits: Limits

    @cached_property
    def flow_lane(self) -> Ints:
        """The lane of each flow, as a row of `carried`."""
        return np.repeat(np.arange(self.carried.shape[0]), np.diff(self.carried.indptr))

    def columns_on(self, lanes: Flags) -> Ints:
        """The columns that are left with those lanes alone."""
        return np.flatnonzero(np.append(lanes[self.flow_lane], np.ones(self.supply.shape[0], dtype=bool)))

    def over(self, lanes: Flags) -> "RoutingMatrices":
        """With those lanes alone, and without the balance rows that are then empty."""
        columns = self.columns_on(lanes)
        balance = self.balance[:, columns]
        used = np.flatnonzero(np.diff(balance.indptr))
        return replace(
            self,
            flows=[self.flows[column] for column in columns[columns < len(self.flows)]],
            cost=self.cost[columns],
            supply=self.supply[:, columns],
            balance=balance[used],
            balance_lower=self.balance_lower[used],
            balanced=[self.balanced[row] for row in used],
            load=self.load[:, columns],
            carried=self.carried[np.flatnonzero(lanes)][:, columns],
        )


@dataclass(frozen=True)
class CompiledModel:
    """The design is one vector, with each year's `Parts` in turn."""

    price: Floats
    """Discounted."""
    lower: Floats
    upper: Floats
    rules: Rows
    routing: list[RoutingMatrices]
    """By year, undiscounted."""


def compile_routing(network: Case) -> RoutingMatrices:
    """For a case of one period."""
    return compile_model(network, Uncertainty.of(network)).routing[0]


def compile_model(case: Case, uncertainty: Uncertainty, constraints: Constraints | None = None) -> CompiledModel:
    """Builds the model for a single state, and reads off its rows. Methods make every other state's rows from those."""
    require_supported_rule()
    with PauseGC():
        probe = _probe(uncertainty.base)
        model = build_stages(case, probe, uncertainty.extremes()[1], constraints)
        years = list(model.year.values())
        design = [variable for year in years for name in DECISIONS for variable in getattr(year, name).values()]
        routed = [[*year.state[0].flow.values(), *year.state[0].unrecycled.values()] for year in years]
        bounds = np.array([variable.bounds for variable in design], dtype=float).reshape(-1, 2)
        if next(model.component_objects(pyo.Objective, active=True), None) is not None:
            raise InputError("constraints may add rows on the design, but no objective.")
        model.costs = pyo.Objective(expr=sum(year.discount * year.design_cost + year.state[0].cost for year in years))
        form = _StandardForm(model, design + [variable for variables in routed for variable in variables])
        ends = np.cumsum([len(design), *map(len, routed)])
        width = len(design) // len(years)
        routing = [
            _routing(form, year, probe, slice(t * width, (t + 1) * width), slice(*ends[t : t + 2]))
            for t, year in enumerate(years)
        ]
        rules = form.remaining_rows(len(design))
        return CompiledModel(form.cost[: len(design)], bounds[:, 0], bounds[:, 1], rules, routing)


def _probe(like: States) -> States:
    """A state with a different loss of each sort, so that its rows show how they depend on each."""
    losses = (np.full(part.shape, loss) for part, loss in zip(like.parts, (0.75, 0.25, 0.5, 1.0), strict=True))
    return like.with_parts([1.0], *losses)


def _routing(form: "_StandardForm", year: Any, probe: States, design: slice, columns: slice) -> RoutingMatrices:
    """One year's rows, if they depend on the design just as the methods will make them in other states."""
    state, limits = year.state[0], year.limits
    terms = capacity_terms(limits.site_capacity, probe.down[0], probe.breached[0], limits.site)
    rooms = limits.of_lanes(probe.blocked[0, probe.lane_class])
    site, lane = np.tile(np.arange(terms.shape[1]), len(terms)), np.arange(len(rooms))
    expected = {
        "supply": ([], [], []),
        "balance": ([], [], []),
        "site_capacity": (terms.ravel(), site, np.arange(terms.size)),
        "lane_capacity": (rooms, lane, terms.size + lane),
    }
    matrices = []
    for family, (values, *at) in expected.items():
        rows = form.take(getattr(state, family))
        on_design = rows[:, design]
        stated = sparse.csr_array((values, tuple(at)), shape=on_design.shape)
        if (abs(on_design + stated) - 1e-9 * abs(stated) > 0).nnz:
            raise InputError(
                f"No method can honour the rows {family}, which do not depend on the design as the methods expect. "
                "A site's capacity is stated in network/capacity.py."
            )
        matrices.append(rows[:, columns])
    supply, balance, load, carried = matrices
    lower = np.array([0.0 if row.equality else -np.inf for row in state.balance.values()])
    balanced = [(site, year.cargoes[cargo]) for site, cargo in state.balance]
    return RoutingMatrices(year.flows, form.cost[columns], supply, balance, lower, balanced, load, carried, limits)


class _StandardForm:
    """A Pyomo model's coefficients over the given variables. It remembers which rows have been taken."""

    def __init__(self, model: Any, variables: list[Any]) -> None:
        with refusing_what_is_not_linear():
            form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
        known = set(map(id, variables))
        if stranger := next((variable.name for variable in form.columns if id(variable) not in known), None):
            raise InputError(f"No method can honour the variable {stranger}. Use only {', '.join(DECISIONS)}.")
        columns = _selector(variables, _positions(form.columns)).T
        self._rows, self._limits = form.rows, np.asarray(form.rhs, dtype=float)
        self._positions = _positions([row.constraint for row in form.rows])
        self._coefficients = sparse.csr_array(sparse.csr_array(form.A) @ columns)
        self._taken = np.zeros(len(form.rows), dtype=bool)
        self.cost: Floats = (sparse.csr_array(form.c) @ columns).toarray()[0]

    def take(self, family: Any) -> sparse.csr_array:
        selector = _selector(list(family.values()), self._positions)
        self._taken[selector.indices] = True
        return sparse.csr_array(selector @ self._coefficients)

    def remaining_rows(self, design_columns: int) -> Rows:
        rest = np.flatnonzero(~self._taken)
        matrix, limits = self._coefficients[rest], self._limits[rest]
        names = np.array([self._rows[row].constraint.name for row in rest], dtype=object)
        if on_flows := names[np.diff(matrix[:, design_columns:].indptr) > 0].tolist():
            raise InputError(f"No method can honour the row {on_flows[0]}, which limits flows and not the design.")
        side = np.array([self._rows[row].bound_type for row in rest])
        lower, upper = np.where(side <= 0, limits, -np.inf), np.where(side >= 0, limits, np.inf)
        return Rows(matrix[:, :design_columns], lower, upper, names)


def _positions(components: list[Any]) -> dict[int, int]:
    return {id(component): i for i, component in enumerate(components)}


def _selector(wanted: list[Any], position: dict[int, int]) -> sparse.csr_array:
    """Picks `wanted` out of what was compiled. The compiler drops what is unused, which leaves a row of zeros here."""
    at = np.array([position.get(id(component), -1) for component in wanted], dtype=np.int64)
    found = np.flatnonzero(at >= 0)
    columns = max(position.values(), default=-1) + 1
    return sparse.csr_array((np.ones(len(found)), (found, at[found])), shape=(len(wanted), columns))
