"""Checking a study's options before any work starts, so that a slip in the last step does not cost the first."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from ...network.case import Case
from ...network.checks.design_checks import check_design
from ...network.design import Design
from ...network.errors import InputError
from ...network.limits import MAX_NUMBER
from ...simulator.world.drill_files import read_drill
from ...simulator.world.events import Drill
from ...simulator.world.targets import strikes

MAX_GRID_CELLS = 1000

DrillSource = Drill | str | os.PathLike[str]


def checked_grid(budgets: Any, penalties: Any) -> tuple[list[float], list[float]]:
    """Each in rising order, without repeats. A budget with no limit is infinite."""
    grid = _amounts("budgets", budgets, may_be_unlimited=True), _amounts("penalties", penalties, may_be_unlimited=False)
    if (cells := len(grid[0]) * len(grid[1])) > MAX_GRID_CELLS:
        raise InputError(f"The budgets and penalties make {cells:,} cells; the limit is {MAX_GRID_CELLS:,}.")
    return grid


def checked_designs(case: Case, designs: Mapping[str, Design] | Iterable[Design] | Design | None) -> dict[str, Design]:
    if not isinstance(designs, Mapping):
        designs = {f"design-{number}": design for number, design in enumerate(_listed(designs), 1)}
    for name, design in designs.items():
        if not isinstance(design, Design):
            raise InputError(f"The design '{name}' is {design!r}; it must be a Design, as read_design gives.")
        try:
            check_design(case, design)
        except InputError as error:
            raise InputError(f"The design '{name}': {error}") from None
    return {str(name): design for name, design in designs.items()}


def checked_drills(case: Case, drills: Iterable[DrillSource] | DrillSource) -> list[Drill]:
    found = list(dict.fromkeys(drill if isinstance(drill, Drill) else read_drill(drill) for drill in _listed(drills)))
    names = [drill.name for drill in found]
    for drill in found:
        if names.count(drill.name) > 1:
            raise InputError(f"Two different drills are called '{drill.name}'. Give each a name of its own.")
        strikes(case, Design(), drill, drill.name)
    return found


def _amounts(name: str, values: Any, may_be_unlimited: bool) -> list[float]:
    amounts = set()
    for value in [None] if values is None else _listed(values):
        if may_be_unlimited and (value is None or (isinstance(value, Real) and value == math.inf)):
            amounts.add(math.inf)
        elif isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) <= MAX_NUMBER:
            amounts.add(float(value) + 0.0)
        else:
            unlimited = ", or None for no limit" * may_be_unlimited
            raise InputError(f"{name} holds {value!r}; each must be a number from 0 to {MAX_NUMBER:g}{unlimited}.")
    if not amounts:
        raise InputError(f"{name} is empty; give at least one.")
    return sorted(amounts)


def _listed(values: Any) -> list[Any]:
    """One item stands for a list of one."""
    if values is None:
        return []
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
