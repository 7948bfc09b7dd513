"""The Pyomo model as sparse matrices, which is what every method works from. No row is left out in silence."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from ...network.case import Case
from ...network.errors import InputError
from ...network.flows import Flow
from ...network.states import Floats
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
    """A row for each zone and chemistry, equal to its batteries."""
    balance: sparse.csr_array
    """Rows equal to zero: what leaves a facility, less what its intake yields."""
    balanced: list[tuple[int, str, str]]
    """The facility, outgoing cargo and chemistry of each balance row."""
    load: sparse.csr_array
    """A row per facility: its use of capacity."""
    carried: sparse.csr_array
    """A row per lane: what it carries."""
    limits: Limits


@dataclass(frozen=True)
class CompiledModel:
    """The design is one vector: for each year in turn, open, fortified and backup by site, then contracted by lane."""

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
    with PauseGC():
        calm = uncertainty.base.calm(len(case.facilities), len(case.zones), uncertainty.base.lane_class)
        model = build_stages(case, calm, uncertainty.extremes()[1], constraints)
        years = list(model.year.values())
        design = [variable for year in years for name in DECISIONS for variable in getattr(year, name).values()]
        routed = [[*year.state[0].flow.values(), *year.state[0].unrecycled.values()] for year in years]
        bounds = np.array([variable.bounds for variable in design], dtype=float).reshape(-1, 2)
        if next(model.component_objects(pyo.Objective, active=True), None) is not None:
            raise InputError("constraints may add rows on the design, but no objective.")
        model.costs = pyo.Objective(expr=sum(year.discount * year.design_cost + year.state[0].cost for year in years))
        form = _StandardForm(model, design + [variable for variables in routed for variable in variables])
        ends = np.cumsum([len(design), *map(len, routed)])
        routing = [_routing(form, year, slice(*ends[t : t + 2])) for t, year in enumerate(years)]
        rules = form.remaining_rows(len(design))
        return CompiledModel(form.cost[: len(design)], bounds[:, 0], bounds[:, 1], rules, routing)


def _routing(form: "_StandardForm", year: Any, columns: slice) -> RoutingMatrices:
    state = year.state[0]
    families = state.supply, state.balance, state.site_capacity, state.lane_capacity
    supply, balance, load, carried = (form.take(family)[:, columns] for family in families)
    return RoutingMatrices(
        year.flows, form.cost[columns], supply, balance, list(state.balance), load, carried, year.limits
    )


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
