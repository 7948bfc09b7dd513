"""A user's own rules on the design. Whatever their function does to the model is honoured, or is refused by name."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.component import Component
from pyomo.core.expr.base import ExpressionBase
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.repn import generate_standard_repn

from ...network.errors import InputError

Constraints = Callable[[Any], object]
"""Adds a user's own rows to the model, or returns them."""
DECISIONS = ("open", "fortified", "backup", "contracted")
_ADVICE = f"Give linear rows, such as model.open[name] == 0, on {', '.join(DECISIONS)}."


class InfeasibleError(InputError):
    """No design meets the constraints or the recycling target."""


def add_user_rules(model: Any, constraints: Constraints) -> dict[int, float]:
    """Calls `constraints`, and returns, by each variable's id, the most of it that one of their rows could ask for.

    Their rows are those that they add to the model, return, or assign to an attribute. Limits that they set on a
    decision, or a value that they fix, narrow the case's own limits. Any other change to the model is refused.
    """
    if not callable(constraints):
        raise InputError(f"constraints is {constraints!r}; it must be a function that adds rows to a Pyomo model.")
    decisions = {id(v) for year in model.year.values() for name in DECISIONS for v in getattr(year, name).values()}
    before = {id(part): (part, _state_of(part)) for part in _parts(model)}
    given = [constraints(model)]
    given += [value for block in model.block_data_objects() for value in vars(block).values() if _holds_row(value)]
    if not set(before) <= set(map(id, _parts(model))):
        raise InputError(f"constraints may add to the model, but may not remove or deactivate a part of it. {_ADVICE}")
    for key, (part, state) in before.items():
        if _state_of(part) == state:
            continue
        if key not in decisions:
            raise InputError(f"No method can honour a change to {part.name}. {_ADVICE}")
        given.append(_narrowed(part, *state[:2]))
    rows = pyo.ConstraintList()
    model.add_component(unique_component_name(model, "rules"), rows)
    with refusing_what_is_not_linear():
        _add_rows(model, rows, given)
        every = model.component_data_objects(pyo.Constraint, active=True)
        return _asked_for(row for row in every if id(row) not in before)


@contextmanager
def refusing_what_is_not_linear() -> Iterator[None]:
    """Turns Pyomo's own errors about a row into ours."""
    try:
        yield
    except InputError:
        raise
    except InfeasibleConstraintException as error:
        raise InfeasibleError(f"No design meets the constraints: {error}") from None
    except ValueError as error:
        raise InputError(f"Constraints must be linear rows on the design: {error}") from None


def _asked_for(rows: Iterable[Any]) -> dict[int, float]:
    """In a row Σ a·x ≥ b, a variable with a > 0 needs no more than (b − the least that the others can add) / a."""
    asked: dict[int, float] = {}
    for row in rows:
        terms = generate_standard_repn(row.body, quadratic=False)
        pairs = list(zip(terms.linear_vars, terms.linear_coefs, strict=True))
        for sign, limit in ((1, row.lb), (-1, row.ub)):
            if limit is None:
                continue
            least = sum(sign * factor * (v.ub or 0) for v, factor in pairs if sign * factor < 0)
            lacking = sign * (limit - terms.constant) - least
            for variable, factor in pairs:
                if sign * factor > 0:
                    asked[id(variable)] = max(asked.get(id(variable), 0.0), lacking / abs(factor))
    return asked


def _parts(model: Any) -> Any:
    return model.component_data_objects((pyo.Var, pyo.Constraint, pyo.Expression), active=True)


def _state_of(part: Any) -> tuple[Any, ...]:
    """All that a function could change about a variable, row or named expression."""
    if part.ctype is pyo.Var:
        return part.bounds, part.is_integer(), part.fixed, part.value
    return id(part.expr), part.expr  # The id is compared first, since == between two expressions builds a row.


def _narrowed(decision: Any, bounds: tuple[float, float], whole: bool) -> list[Any]:
    """Leaves a decision unfixed and within the case's `bounds`, and returns the rows that the user's limits need."""
    if decision.is_integer() != whole or not (whole or decision.is_continuous()):
        raise InputError(f"No method can honour a change to the domain of {decision.name}. {_ADVICE}")
    if decision.fixed != (decision.value is not None):
        raise InputError(f"To hold {decision.name} at a value, call its method fix with that value. {_ADVICE}")
    least, most = bounds
    floors = [limit for limit in (decision.lb, decision.value) if limit is not None and limit > least]
    ceilings = [limit for limit in (decision.ub if decision.ub != most else None, decision.value) if limit is not None]
    decision.unfix()
    decision.set_value(None)
    decision.bounds = bounds
    if not whole:  # Rows, because the bounds on backup only say how much could ever be used.
        return [decision >= floor for floor in floors] + [decision <= ceiling for ceiling in ceilings]
    decision.bounds = math.ceil(max([least, *floors])), math.floor(min([most, *ceilings]))
    if decision.lb > decision.ub:
        values = f"{most:g}" if least == most else "0 or 1"
        raise InfeasibleError(f"No design meets the constraints: in this case {decision.name} can only be {values}.")
    return []


def _holds_row(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_row, value))
    return isinstance(value, RelationalExpression)


def _add_rows(model: Any, rows: Any, given: Any) -> None:
    """Adds every row in `given`, however it is nested. What cannot be meant as a row, such as None, is passed over."""
    if isinstance(given, bool | np.bool_):
        if not given:
            raise InfeasibleError("No design meets the constraints: one of them is False whatever the design.")
    elif isinstance(given, RelationalExpression) or _is_range(given):
        rows.add(given)
    elif isinstance(given, Component) and given.parent_block() is None and given is not model:
        model.add_component(unique_component_name(model, "returned"), given)
    elif isinstance(given, ExpressionBase | pyo.NumericValue):
        raise InputError(f"constraints gave {given}, which is not a linear row. {_ADVICE}")
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes | Component):
        for each in given.values() if isinstance(given, Mapping) else given:
            _add_rows(model, rows, each)


def _is_range(given: Any) -> bool:
    """Whether it is Pyomo's (lower, expression, upper)."""
    if not (isinstance(given, tuple) and len(given) == 3):
        return False
    return not _holds_row(given) and isinstance(given[1], ExpressionBase | pyo.NumericValue)
