"""The routing stage as sparse matrices, compiled from the Pyomo statement for the hot loops."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from ...network.case import Case
from .statement import build_model

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class RoutingMatrices:
    """One scenario's rows over its columns: the flows, in lane order, then each zone's unrecycled batteries."""

    flows: list[tuple[int, str]]
    """The lane and cargo of each flow column."""
    cost: Floats
    supply: sparse.csr_array
    """A row per zone, equal to its batteries."""
    balance: sparse.csr_array
    """Rows equal to zero: what leaves a facility, less what its intake yields."""
    balanced: list[tuple[int, str]]
    """The facility and outgoing cargo of each balance row."""
    load: sparse.csr_array
    """A row per facility: its use of capacity."""
    carried: sparse.csr_array
    """A row per lane: what it carries."""


class CompiledModel:
    """A Pyomo model's coefficients, over the given variables in the given order."""

    def __init__(self, model: Any, variables: list[Any]) -> None:
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
        columns = _selector(variables, form.columns).T
        self._constraints = [row.constraint for row in form.rows]
        self._coefficients = sparse.csr_array(form.A) @ columns
        self.cost: Floats = (sparse.csr_array(form.c) @ columns).toarray()[0]

    def rows(self, *families: Any) -> sparse.csr_array:
        wanted = [row for family in families for row in family.values()]
        return sparse.csr_array(_selector(wanted, self._constraints) @ self._coefficients)


def compile_routing(case: Case) -> RoutingMatrices:
    model = build_model(case, [(1.0, [0.0] * len(case.facilities))])
    block = model.scenario[0]
    compiled = CompiledModel(model, [*block.flow.values(), *block.unrecycled.values()])
    return RoutingMatrices(
        flows=list(block.flow.keys()),
        cost=compiled.cost,
        supply=compiled.rows(block.supply),
        balance=compiled.rows(block.grading, block.waste),
        balanced=[*block.grading.keys(), *((s, "waste") for s in block.waste)],
        load=compiled.rows(block.site_capacity),
        carried=compiled.rows(block.lane_capacity),
    )


def _selector(wanted: list[Any], compiled: list[Any]) -> sparse.csr_array:
    """Picks `wanted` out of `compiled`. The compiler drops what is unused, which leaves a row of zeros here."""
    position = {id(component): i for i, component in enumerate(compiled)}
    found = [(i, position[id(component)]) for i, component in enumerate(wanted) if id(component) in position]
    at = np.array(found, dtype=np.int64).reshape(-1, 2).T
    return sparse.csr_array((np.ones(len(found)), (at[0], at[1])), shape=(len(wanted), len(compiled)))
