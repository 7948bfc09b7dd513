"""The model's first stage: what is opened, fortified, reserved and contracted in each year, and the rules on that.

Every method works from the compiled rows, so a linear constraint that is added here binds them all.
"""

from itertools import pairwise
from typing import Any

import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from ...network.capacity import working_backup
from ...network.case import Case, Status
from ...network.limits import MAX_LOAD
from .limits import Limits


def choose_design(year: Any, case: Case, limits: Limits, before: Any) -> None:
    """One year's variables, cost and rules. `before` is the block of the year before, or None."""
    names, site = list(case.facility_index), case.facility
    useful = (limits.site / working_backup()).tolist()
    most_backup = {name: min(site(name).backup_max, most) for name, most in zip(names, useful, strict=True)}
    year.open = pyo.Var(
        names,
        domain=pyo.Binary,
        bounds=lambda _, s: (int(site(s).status is Status.EXISTING), int(site(s).status is not Status.CLOSED)),
    )
    year.fortified = pyo.Var(names, domain=pyo.Binary, bounds=lambda _, s: (0, int(site(s).fortify_cost is not None)))
    year.backup = pyo.Var(names, bounds=lambda _, s: (0, most_backup[s]))
    year.contracted = pyo.Var(pyo.Set(initialize=list(map(tuple, case.lane_index)), dimen=3), domain=pyo.Binary)
    _price_design(year, case, before)
    _protect_only_open_sites(year)
    _keep_to_budget(year, case)
    _open_one_alternative(year, case)


def make_room_for_backup(model: Any, case: Case, rows: list[Any]) -> None:
    """Raises the limits on backup past what could ever be used, as far as a user's `rows` need and backup_max allows.

    In a row Σ a·x ≥ b, a variable with a > 0 needs at most (b − the least that the others can add) / a. That depends
    on the others' limits, so the rows are gone through again, as often as a chain of them could be long.
    """
    places = {id(backup): (year, name) for year in model.year.values() for name, backup in year.backup.items()}
    sides = []
    for row in rows:
        terms = generate_standard_repn(row.body, quadratic=False)
        for sign, limit in ((1, row.lb), (-1, row.ub)):
            pairs = [(variable, sign * a) for variable, a in zip(terms.linear_vars, terms.linear_coefs, strict=True)]
            if limit is not None and any(a > 0 and id(variable) in places for variable, a in pairs):
                sides.append((pairs, sign * (limit - terms.constant)))
    for _ in range(min(len(sides), len(places))):
        raised = False
        for pairs, limit in sides:
            lacking = limit - sum(a * (variable.ub or 0) for variable, a in pairs if a < 0)
            for backup, a in ((variable, a) for variable, a in pairs if a > 0 and id(variable) in places):
                year, name = places[id(backup)]
                if (needed := min(lacking / a, case.facility(name).backup_max, MAX_LOAD)) > backup.ub:
                    backup.setub(needed)
                    year.backup_if_open[name] = _backup_if_open(year, name)
                    raised = True
        if not raised:
            break


def keep_what_is_built(model: Any) -> None:
    """A site that opens stays open, and one that is fortified stays so."""
    model.stays = pyo.ConstraintList()
    for before, year in pairwise(model.year.values()):
        for name in year.open:
            model.stays.add(before.open[name] - year.open[name] <= 0)
            model.stays.add(before.fortified[name] - year.fortified[name] <= 0)


def _price_design(year: Any, case: Case, before: Any) -> None:
    """Opening and fortifying are paid in the year that they happen."""

    def newly(decision: str, name: str) -> Any:
        now = getattr(year, decision)[name]
        return now if before is None else now - getattr(before, decision)[name]

    year.prevention = pyo.Expression(
        expr=pyo.quicksum(
            (site.fortify_cost or 0.0) * newly("fortified", site.name) + site.backup_unit_cost * year.backup[site.name]
            for site in case.facilities
        )
    )
    sites = (
        site.open_cost * newly("open", site.name) + site.annual_cost * year.open[site.name] for site in case.facilities
    )
    contracts = (
        lane.contract_cost * contracted
        for lane, contracted in zip(case.lanes, year.contracted.values(), strict=True)
        if lane.contract_cost
    )
    year.design_cost = pyo.Expression(expr=pyo.quicksum(sites) + pyo.quicksum(contracts) + year.prevention)


def _protect_only_open_sites(year: Any) -> None:
    """fortified ≤ open, and backup ≤ backup_max · open."""
    sites = year.open.index_set()
    year.fortify_if_open = pyo.Constraint(sites, rule=lambda y, s: y.fortified[s] - y.open[s] <= 0)
    year.backup_if_open = pyo.Constraint(sites, rule=_backup_if_open)


def _backup_if_open(year: Any, name: str) -> Any:
    return year.backup[name] - year.backup[name].ub * year.open[name] <= 0


def _keep_to_budget(year: Any, case: Case) -> None:
    """Spending on new fortification and on backup ≤ budget."""
    priced = any(site.fortify_cost or site.backup_unit_cost for site in case.facilities)
    if case.settings.budget is not None and priced:
        year.budget = pyo.Constraint(expr=year.prevention <= case.settings.budget)


def _open_one_alternative(year: Any, case: Case) -> None:
    """Of the facilities that share a `site`, at most one is open."""
    alternatives: dict[str, list[Any]] = {}
    for facility in case.facilities:
        if facility.site is not None:
            alternatives.setdefault(facility.site, []).append(year.open[facility.name])
    year.one_alternative = pyo.Constraint(list(alternatives), rule=lambda _, site: sum(alternatives[site]) <= 1)
