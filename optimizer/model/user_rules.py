"""A user's own rules on the design. Whatever their function does to the model is honoured, or is refused by name."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.component import Component, ComponentData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.expr.base import ExpressionBase
from pyomo.core.expr.relational_expr import RelationalExpression

from ...network.errors import InputError

Constraints = Callable[[Any], object]
"""Adds a user's own rows to the model, or returns them."""
DECISIONS = ("open", "fortified", "backup", "contracted")
_ADVICE = f"Give linear rows, such as model.open[name] == 0, on {', '.join(DECISIONS)}."


class InfeasibleError(InputError):
    """No design meets the constraints or the recycling target."""


def add_user_rules(model: Any, constraints: Constraints) -> list[Any]:
    """Calls `constraints`, and returns the rows that they have given the model.

    Those are the rows that they add, return, or assign to an attribute. Limits that they set on a decision, or a value
    that they fix, narrow the case's own limits. Any other change to the model is refused. A returned value that is no
    row is refused or warned of, unless the function has also made a rule in another way.
    """
    if not callable(constraints):
        raise InputError(f"constraints is {constraints!r}; it must be a function that adds rows to a Pyomo model.")
    before = {id(part): (part, _state_of(part)) for part in _parts(model)}
    own_attributes = {id(value) for value in _attributes(model)}
    returned = list(_items(constraints(model)))
    assigned = _items([value for value in _attributes(model) if id(value) not in own_attributes])
    loose = [item for item in assigned if _is_loose_row(item, model)]
    now = {id(part): part for part in _parts(model)}
    if not set(before) <= set(now):
        raise InputError(f"constraints may add to the model, but may not remove or deactivate a part of it. {_ADVICE}")
    changed = [(part, state) for part, state in before.values() if _state_of(part) != state]
    if not (loose or changed or len(now) > len(before)):
        _check_returned(returned, model)
    loose += [item for item in returned if _is_loose_row(item, model)]
    decisions = {id(v) for year in model.year.values() for name in DECISIONS for v in getattr(year, name).values()}
    for part, state in changed:
        if id(part) not in decisions:
            raise InputError(f"No method can honour a change to {part.name}. {_ADVICE}")
        loose += _narrowed(part, *state[:2])
    _attach(model, loose)
    return [row for row in model.component_data_objects(pyo.Constraint, active=True) if id(row) not in before]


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


def _attributes(model: Any) -> list[Any]:
    return [value for block in model.block_data_objects() for name, value in vars(block).items() if name[0] != "_"]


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
    if decision.fixed and decision.value is None:
        raise InputError(f"{decision.name} is fixed, but at no value. Give one, as in fix(0).")
    if decision.value is not None and not decision.fixed:
        logging.getLogger(__name__).warning(f"{decision.name} has a value but is not fixed, so that is no rule.")
        decision.set_value(None)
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


def _items(given: Any) -> Iterator[Any]:
    """Everything in `given`, however it is nested in lists, mappings and generators."""
    whole = str | bytes | Component | ComponentData
    if isinstance(given, Iterable) and not (isinstance(given, whole) or _is_range(given)):
        for each in given.values() if isinstance(given, Mapping) else given:
            yield from _items(each)
    else:
        yield given


def _is_range(given: Any) -> bool:
    """Whether it is Pyomo's (lower, expression, upper)."""
    if not (isinstance(given, tuple) and len(given) == 3):
        return False
    has_row = any(isinstance(each, RelationalExpression) for each in given)
    return not has_row and isinstance(given[1], ExpressionBase | pyo.NumericValue)


def _is_loose_row(item: Any, model: Any) -> bool:
    """Whether it is a row, or a component that may hold rows, and is not yet a part of the model."""
    if isinstance(item, Component | ConstraintData):
        return item is not model and (item.parent_component() is None or item.model() is not model)
    return isinstance(item, RelationalExpression) or _is_range(item)


def _check_returned(returned: list[Any], model: Any) -> None:
    """A part of Pyomo that is no row is refused. Any other value may have been returned in passing."""
    for item in returned:
        if isinstance(item, bool | np.bool_):
            if not item:
                raise InfeasibleError("No design meets the constraints: one of them is False whatever the design.")
        elif not (item is None or item is model or item is pyo.Constraint.Skip or _is_loose_row(item, model)):
            message = f"constraints gave {item}, which is not a linear row. {_ADVICE}"
            if isinstance(item, ExpressionBase | Component | ComponentData):
                raise InputError(message)
            logging.getLogger(__name__).warning(message)


def _attach(model: Any, loose: list[Any]) -> None:
    rows = pyo.ConstraintList()
    model.add_component(unique_component_name(model, "rules"), rows)
    with refusing_what_is_not_linear():
        for item in {id(item): item for item in loose}.values():
            if isinstance(item, Component):
                model.add_component(unique_component_name(model, "returned"), item)
            else:
                rows.add(item.expr if isinstance(item, ConstraintData) else item)
