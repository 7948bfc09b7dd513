"""A user's own rows, and the recycling target: honoured by every method, or refused by name."""

import pyomo.environ as pyo
import pytest
from brute_force import brute_force
from known import more
from small_cases import growing, small_case

from evbnet.network import InputError, read_case
from evbnet.optimizer import InfeasibleError, optimize
from evbnet.optimizer.srdbh import lagrangian

CASE = small_case(5, at_risk=2)
FREE = optimize(CASE, gap=0, workers=1)
USED = FREE.design.lanes[0]
RULES = {
    "at most one collection site": ({("open", "C0"): 1, ("open", "C1"): 1, ("open", "C2"): 1}, None, 1),
    "a lane is barred": ({("contracted", USED): 1}, 0, 0),
    "few contracts": ({("contracted", lane.key): 1 for lane in CASE.lanes}, None, len(FREE.design.lanes) - 2),
    "some backup": ({("backup", site.name): 1 for site in CASE.facilities if site.kind == "disposal"}, 60, None),
}


def rows(terms, lower, upper):
    def add(model):
        total = sum(factor * getattr(model, decision)[index] for (decision, index), factor in terms.items())
        model.own_rule = pyo.Constraint(expr=(lower, total, upper))

    return add


@pytest.mark.parametrize("rule", [more(rule) if rule == "few contracts" else rule for rule in RULES])
def test_a_row_binds_every_method(rule, monkeypatch):
    monkeypatch.setattr(lagrangian, "_ROUNDS", 2)
    terms, lower, upper = RULES[rule]

    def same_row(programme, design):
        expression = [(design[key], factor) for key, factor in terms.items()]
        programme.row(expression, 1e9 if upper is None else upper, lower or 0)

    optimum = brute_force(CASE, same_row)
    assert optimum > FREE.total_cost + 1
    for method in ("srdbh-refined", "extensive", "srdbh"):
        solution = optimize(CASE, method=method, gap=0, workers=1, constraints=rows(terms, lower, upper))
        assert solution.lower_bound - 1e-3 <= optimum <= solution.total_cost + 1e-3
        assert method == "srdbh" or solution.total_cost == pytest.approx(optimum)


def test_rows_that_cannot_hold_are_named():
    def clash(model):
        model.both = pyo.Constraint(expr=model.open["C0"] + model.open["C1"] >= 2)
        model.harmless = pyo.Constraint(expr=model.open["R0"] + model.open["D0"] <= 2)
        model.only_one = pyo.Constraint(expr=model.open["C0"] + model.open["C1"] <= 1)

    with pytest.raises(InfeasibleError, match="'both' and 'only_one' cannot all hold"):
        optimize(CASE, constraints=clash)


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (lambda m: pyo.Constraint(expr=m.open["C0"] * m.open["C1"] <= 0), "must be linear"),
        (lambda m: pyo.Constraint(expr=m.year[0].state[0].flow[0] <= 5), "row own, which limits flows"),
        (lambda m: pyo.Objective(expr=m.open["C0"]), "no objective"),
    ],
)
def test_what_no_method_can_honour_is_refused(component, message):
    with pytest.raises(InputError, match=message):
        optimize(CASE, constraints=lambda model: model.add_component("own", component(model)))


def test_only_the_extensive_form_ties_contracts_across_years():
    case = growing(small_case(5, at_risk=1))

    def lasting(model):
        first, last = model.year[2027].contracted, model.year[2028].contracted
        model.lasting = pyo.Constraint(first.index_set(), rule=lambda _, *lane: first[lane] == last[lane])

    with pytest.raises(InputError, match=r"lasting.*'extensive'"):
        optimize(case, constraints=lasting)
    design = optimize(case, constraints=lasting, method="extensive").design
    assert design.in_year(2027).lanes == design.in_year(2028).lanes != ()


def test_a_start_must_keep_the_rows():
    with pytest.raises(InputError, match="starting design breaks"):
        optimize(CASE, start=FREE.design, constraints=rows(*RULES["a lane is barred"]))


def test_a_target_out_of_reach_says_how_far_a_design_can_get():
    """With no budget, line recycles only while its collection site is up, which is nine times in ten."""
    with pytest.raises(InfeasibleError, match=r"recycle 95 %.*more than 90\.0[01] %"):
        optimize(read_case("line").with_settings(budget=0), min_recycled=0.95)
