"""Checking a study's options before any work starts, so that a slip in the last step does not cost the first."""

import math
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from ...network.arguments import as_design
from ...network.case import Case, warn_if_unused
from ...network.checks.design_checks import check_design
from ...network.design import Design
from ...network.errors import InputError, is_between
from ...network.limits import MAX_NUMBER
from ...simulator.drill_setup import period_of
from ...simulator.world.drill_files import read_drill
from ...simulator.world.events import Drill
from ...simulator.world.targets import strikes
from .grid import Grid

MAX_GRID_POINTS = 1000

DrillSource = Drill | str | os.PathLike[str]


def checked_grid(case: Case, budgets: Any, penalties: Any, risk_weights: Any) -> Grid:
    """Without repeats. What is left out is as in the case, and a budget with no limit is infinite."""
    own = case.settings
    if penalties is not None and own.penalty is None:
        raise InputError(
            "This case states its own chain, so it has no one penalty to vary. Each product has its own, in the "
            "products table."
        )
    grid = Grid(
        _amounts("budgets", own.budget if budgets is ... else budgets, MAX_NUMBER, may_be_unlimited=True),
        _amounts("penalties", (own.penalty or 0.0) if penalties is None else penalties, MAX_NUMBER),
        _amounts("risk_weights", own.risk_weight if risk_weights is None else risk_weights, 1),
    )
    if (points := math.prod(map(len, grid))) > MAX_GRID_POINTS:
        raise InputError(f"The grid has {points:,} points; the limit is {MAX_GRID_POINTS:,}.")
    if budgets is not ... and min(grid.budgets) < math.inf:
        warn_if_unused(case, "budget")
    if penalties is not None:
        warn_if_unused(case, "penalty")
    return grid


def checked_designs(case: Case, designs: Mapping[str, Design] | Iterable[Design] | Design | None) -> dict[str, Design]:
    if not isinstance(designs, Mapping):
        designs = {f"design-{number}": design for number, design in enumerate(as_list(designs), 1)}
    named = {str(name): as_design(f"The design '{name}'", design) for name, design in designs.items()}
    for name, design in named.items():
        try:
            check_design(case, design)
        except InputError as error:
            raise InputError(f"The design '{name}': {error}") from None
    return named


def checked_drills(case: Case, drills: Iterable[DrillSource] | DrillSource, year: int | None) -> list[Drill]:
    period = period_of(case, Design(), year)
    found = list(dict.fromkeys(drill if isinstance(drill, Drill) else read_drill(drill) for drill in as_list(drills)))
    if year is not None and not found:
        raise InputError(f"year is {year}, but there is no drill to happen in it. A comparison covers every year.")
    names = [drill.name for drill in found]
    for drill in found:
        if names.count(drill.name) > 1:
            raise InputError(f"Two different drills are called '{drill.name}'. Give each a name of its own.")
        strikes(period.case, period.design, drill, drill.name)
    return found


def _amounts(name: str, values: Any, most: float, may_be_unlimited: bool = False) -> list[float]:
    amounts = set()
    for value in [None] if values is None else as_list(values):
        if may_be_unlimited and (value is None or (isinstance(value, Real) and value == math.inf)):
            amounts.add(math.inf)
        elif value is not None and is_between(value, 0, most):
            amounts.add(float(value) + 0.0)
        else:
            unlimited = ", or None for no limit" * may_be_unlimited
            raise InputError(f"{name} holds {value!r}; each must be a number from 0 to {most:g}{unlimited}.")
    if not amounts:
        raise InputError(f"{name} is empty; give at least one.")
    return sorted(amounts)


def as_list(values: Any) -> list[Any]:
    """One item stands for a list of one."""
    if values is None:
        return []
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
