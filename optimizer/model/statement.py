"""The two-stage model in Pyomo. docs/model.md gives it in the paper's symbols."""

from typing import Any

import pyomo.core as pyo

from ...network.case import Case
from ...network.flows import possible_flows
from ...network.periods import periods
from ...network.states import States
from .design_stage import choose_design, keep_what_is_built, make_room_for_backup
from .limits import useful_limits
from .routing_stage import route
from .user_rules import DECISIONS, Constraints, add_user_rules, refusing_what_is_not_linear


def build_model(case: Case, states: States, constraints: Constraints | None = None) -> Any:
    """Minimise the case's objective over `states`, which are drawn afresh in each year."""
    model = build_stages(case, states, states, constraints)
    for year in model.year.values():
        year.expected_cost = pyo.Expression(expr=year.design_cost + _mean(year, states, lambda state: state.cost))
        _weigh_the_tail(year, case, states)
        _meet_the_target(year, case, states)
    model.objective = pyo.Objective(expr=pyo.quicksum(year.discount * year.weighed for year in model.year.values()))
    return model


def build_stages(case: Case, states: States, peak: States, constraints: Constraints | None) -> Any:
    """The design, and its routing in each of `states`. Capacities have room for the supply of any row of `peak`.

    `model.year` has a block for each year, or one numbered 0. To `constraints`, the model's own `open`, `fortified`,
    `backup` and `contracted` are the last year's.
    """
    model, year = pyo.ConcreteModel(name="evbnet"), None
    model.year = pyo.Block(case.years or [0])
    for period in periods(case):
        before, year = year, model.year[period.year or 0]
        year.discount, year.limits = period.discount, useful_limits(period.case, peak)
        year.flows = possible_flows(period.case)
        year.cargoes = period.case.chain.cargoes
        choose_design(year, period.case, year.limits, before)
        year.state = pyo.Block(range(len(states)))
        for row, block in year.state.items():
            route(block, year, period.case, year.flows, year.limits, states.take([row]))
    keep_what_is_built(model)
    if constraints is not None:
        for decision in DECISIONS:
            model.add_component(decision, pyo.Reference(getattr(year, decision)))
        rows = add_user_rules(model, constraints)
        for decision in DECISIONS:  # Pyomo's MPS writer would write each of these variables twice.
            model.del_component(decision)
        with refusing_what_is_not_linear():
            make_room_for_backup(model, case, rows)
    return model


def _weigh_the_tail(year: Any, case: Case, states: States) -> None:
    """(1 − W) · the mean cost + W · its CVaR, which is the least of threshold + mean excess over it / tail."""
    weight, tail = case.settings.risk_weight, case.settings.tail
    year.weighed = pyo.Expression(expr=year.expected_cost)
    if weight:
        year.threshold = pyo.Var()
        for state in year.state.values():
            state.excess = pyo.Var(domain=pyo.NonNegativeReals)
            state.beyond = pyo.Constraint(expr=state.cost - year.threshold - state.excess <= 0)
        tail_cost = year.design_cost + year.threshold + _mean(year, states, lambda state: state.excess) / tail
        year.weighed.set_value((1 - weight) * year.expected_cost + weight * tail_cost)


def _meet_the_target(year: Any, case: Case, states: States) -> None:
    """Expected unrecycled ≤ (1 − min_recycled) · expected supply."""
    if target := case.settings.min_recycled:
        supply = _mean(year, states, lambda state: sum(row.ub for row in state.supply.values()))
        unrecycled = _mean(year, states, lambda state: pyo.quicksum(state.unrecycled.values()))
        year.target = pyo.Constraint(expr=unrecycled <= (1 - target) * supply)


def _mean(year: Any, states: States, of: Any) -> Any:
    return pyo.quicksum(p * of(state) for p, state in zip(states.weight.tolist(), year.state.values(), strict=True))
