"""A user's own rules: honoured by every method, or refused by name."""

import math

import highspy
import pyomo.environ as pyo
import pytest
from brute_force import brute_force
from known import FIXTURES, more
from small_cases import growing, small_case
from solved import solve_with
from worked_cases import with_site

from evbnet.network import Design, InputError, OpenFacility, Status, read_case
from evbnet.optimizer import InfeasibleError, export_model, optimize
from evbnet.optimizer.settings import SearchSettings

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
def test_a_row_binds_every_method(rule):
    terms, lower, upper = RULES[rule]

    def same_row(programme, design):
        expression = [(design[key], factor) for key, factor in terms.items()]
        programme.row(expression, 1e9 if upper is None else upper, lower or 0)

    optimum = brute_force(CASE, same_row)
    assert optimum > FREE.total_cost + 1
    for method in ("srdbh-refined", "extensive", "srdbh"):
        solution = solve_with(SearchSettings(subgradient_steps=2), CASE, method, constraints=rows(terms, lower, upper))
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


def test_a_start_with_more_backup_than_a_rule_allows_is_refused():
    name = next(site.name for site in CASE.facilities if site.backup_max > 2 and site.backup_unit_cost)
    start = Design((OpenFacility(name, backup=2),))
    with pytest.raises(InputError, match="starting design breaks"):
        optimize(CASE.with_settings(budget=None), start=start, constraints=lambda m: m.backup[name].setub(1))


TWO_PLANTS = read_case(FIXTURES / "two-plants")


def assigned(model):
    model.no_leipzig = model.open["Leipzig"] == 0


def yielded(model):
    yield model.open["Leipzig"] == 0


def added_and_returned(model):
    model.rules = pyo.Constraint(expr=model.open["Leipzig"] == 0)
    return model


WITHOUT_LEIPZIG = {
    "a row": lambda m: m.open["Leipzig"] == 0,
    "a Constraint": lambda m: pyo.Constraint(expr=m.open["Leipzig"] == 0),
    "an indexed Constraint": lambda m: pyo.Constraint(["Leipzig"], rule=lambda _, name: m.open[name] == 0),
    "a list": lambda m: [m.open["Kassel"] <= 1, [pyo.Constraint(expr=m.open["Leipzig"] <= 0)], None, True],
    "a mapping": lambda m: {"no Leipzig": m.open["Leipzig"] == 0},
    "a range": lambda m: (0, m.open["Leipzig"], 0),
    "a generator": yielded,
    "a generator that fixes": lambda m: (m.open[name].fix(0) for name in ["Leipzig"]),
    "an attribute": assigned,
    "an attribute with a mapping": lambda m: setattr(m, "own", {"no Leipzig": (0, m.open["Leipzig"], 0)}),
    "an attribute with a list": lambda m: setattr(m, "own", [pyo.Constraint(expr=m.open["Leipzig"] == 0), "note"]),
    "a rule, and then some other value": lambda m: any(m.open[name].fix(0) for name in ["Leipzig"]),
    "the model": added_and_returned,
    "fix": lambda m: m.open["Leipzig"].fix(0),
    "setub": lambda m: m.open["Leipzig"].setub(0.5),
}


@pytest.mark.parametrize("form", WITHOUT_LEIPZIG)
def test_a_rule_is_honoured_in_whatever_form_it_comes(form, tmp_path):
    """Without the rule, the optimum is 3,813,312."""
    solution = optimize(TWO_PLANTS, constraints=WITHOUT_LEIPZIG[form], method="extensive", gap=1e-6, workers=1)
    exported = highspy.Highs()
    exported.setOptionValue("output_flag", False)
    exported.readModel(str(export_model(TWO_PLANTS, tmp_path / "model.mps", constraints=WITHOUT_LEIPZIG[form])))
    exported.run()
    assert (solution.total_cost, exported.getObjectiveValue()) == pytest.approx((4_932_064,) * 2, abs=1)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda m: m.open["Leipzig"].fix(1), r"open\[Leipzig\] can only be 0"),
        (lambda m: m.open["Erfurt"].fix(0), r"open\[Erfurt\] can only be 1"),
        (lambda m: m.fortified["Kassel"].fix(1), r"fortified\[Kassel\] can only be 0"),
        (lambda m: m.open["Kassel"].fix(0.5, skip_validation=True), "can only be 0 or 1"),
        (lambda m: m.backup["Kassel"].fix(5), "cannot hold"),
        (lambda m: (m.open["Leipzig"].setub(1), m.open["Leipzig"] >= 1), "cannot hold"),
        (lambda m: sum(m.open[name] for name in ()) >= 1, "False whatever the design"),
    ],
)
def test_a_rule_cannot_undo_the_case(rule, message):
    case = with_site(with_site(TWO_PLANTS, "Leipzig", status=Status.CLOSED), "Erfurt", status=Status.EXISTING)
    with pytest.raises(InfeasibleError, match=message):
        optimize(case, constraints=rule)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda m: setattr(m.backup["Kassel"], "domain", pyo.NonNegativeIntegers), "domain of .*backup"),
        (lambda m: setattr(m.open["Kassel"], "domain", pyo.UnitInterval), "domain of .*open"),
        (lambda m: m.year[0].state[0].flow[0].setub(5), r"change to .*flow\[0\]"),
        (lambda m: m.year[0].state[0].unrecycled[0].fix(0), r"change to .*unrecycled\[0\]"),
        (lambda m: m.year[0].state[0].site_capacity.deactivate(), "remove or deactivate"),
        (lambda m: m.year[0].design_cost.set_value(0), "change to .*design_cost"),
        (lambda m: m.open["Leipzig"].fix(), "fixed, but at no value"),
        (lambda m: m.open["Leipzig"] + m.open["Kassel"], "not a linear row"),
        (lambda m: m.open["Leipzig"] < 1, "must be linear rows.*strict"),
        (lambda m: pyo.Objective(expr=m.open["Leipzig"]), "no objective"),
        (lambda m: pyo.LogicalConstraint(expr=pyo.atmost(0, pyo.BooleanVar())), "must be linear rows"),
        ([lambda m: None], "must be a function"),
    ],
)
def test_any_other_change_to_the_model_is_refused_by_name(rule, message):
    with pytest.raises(InputError, match=message) as refusal:
        optimize(TWO_PLANTS, constraints=rule)
    assert not isinstance(refusal.value, InfeasibleError)


@pytest.mark.parametrize(
    ("function", "warning"),
    [
        (lambda m: m.open["Leipzig"].set_value(0), "open[Leipzig] has a value but is not fixed"),
        (lambda m: "open[Leipzig] == 0", "not a linear row"),
        (lambda m: {"Leipzig": 0}, "not a linear row"),
    ],
)
def test_what_is_no_rule_but_may_be_meant_as_one_gets_a_warning(function, warning, caplog):
    solution = optimize(TWO_PLANTS, constraints=function, gap=1e-6, workers=1)
    assert solution.total_cost == pytest.approx(3_813_312, abs=1)
    assert warning in caplog.text


@pytest.mark.parametrize("method", ["srdbh-refined", "extensive"])
@pytest.mark.parametrize(
    "rule",
    [
        lambda m: m.backup["Nuremberg"].fix(4000),
        lambda m: m.backup["Nuremberg"] >= 4000,
        lambda m: [m.backup["Nuremberg"] == 2 * m.backup["Hanover"], m.backup["Hanover"] >= 2000],
    ],
)
def test_a_rule_may_ask_for_more_backup_than_could_be_used(rule, method):
    """The zones return 1,500 batteries."""
    case = with_site(TWO_PLANTS, "Nuremberg", backup_max=math.inf, backup_unit_cost=2.0)
    case = with_site(case, "Hanover", backup_max=3000.0, backup_unit_cost=2.0)
    design = optimize(case, constraints=rule, method=method, gap=1e-6, workers=1).design
    assert {site.name: site.backup for site in design.facilities}["Nuremberg"] == pytest.approx(4000)
