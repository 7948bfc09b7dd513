"""What each risk and exposed site adds, against the cost of the case without it."""

from dataclasses import replace

import pytest
from worked_cases import EACH, all_open, best_known, one_of_each, with_site

from evbnet.network import Risk
from evbnet.optimizer import evaluate

LOSS = 10 * (500 - EACH)
"""What it adds when no battery of `one_of_each` is collected."""


def added(case, design):
    rows = evaluate(case, design).tables()["risks"]
    assert rows.exact.all()
    assert list(rows.added_cost) == sorted(rows.added_cost, reverse=True)
    return {row.source: (row.probability, row.added_cost, row.added_tail_cost) for row in rows.itertuples()}


def fall(case, design, other):
    before, after = evaluate(case, design), evaluate(other, design)
    return before.total_cost - after.total_cost, before.tail_cost - after.tail_cost


def test_a_site_counts_with_all_its_outages():
    case = one_of_each(risks=(Risk(name="fire", probability=0.02, kind="facility_outage", target="C"),))
    rows = added(case.with_settings(tail=0.5), all_open(case))
    assert rows["C"] == pytest.approx((0.265, 0.265 * LOSS, 0.53 * LOSS))
    assert rows["fire"] == pytest.approx((0.02, 0.015 * LOSS, 0.03 * LOSS))


def test_a_risk_that_the_design_does_not_feel_adds_nothing():
    case = one_of_each(risks=(Risk(name="fire", probability=0.02, kind="facility_outage", target="C"),))
    assert added(case, all_open(case, fortified=True)) == {"fire": (0.02, 0, 0)}
    assert "risks" not in evaluate(one_of_each(), all_open(case, fortified=True)).tables()


def test_what_is_certain_counts_too():
    case = with_site(one_of_each(), "C", failure_probability=1.0)
    assert added(case, all_open(case))["C"] == pytest.approx((1, LOSS, LOSS))
    case = one_of_each(risks=(Risk(name="ban", probability=1, kind="carrier_outage", target="A"),))
    assert added(case, all_open(case, fortified=True))["ban"] == pytest.approx((1, LOSS, LOSS))


@pytest.mark.parametrize("slump", [0.25, 0.8], ids=["some room for neither outlook", "one outlook is sure"])
def test_each_row_is_what_leaving_it_out_saves(slump):
    case, design = best_known("tiny-risks")
    case = replace(case, risks=tuple(replace(r, probability=slump) if r.name == "slump" else r for r in case.risks))
    rows = added(case, design)
    for source in ("flood", "strike", "boom", "slump", "market"):
        others = tuple(risk for risk in case.risks if source not in (risk.name, risk.group))
        assert rows[source][1:] == pytest.approx(fall(case, design, replace(case, risks=others))), source


def test_years_are_discounted():
    case, design = best_known("tiny-years")
    rows = added(case, design)
    assert rows
    for site, row in rows.items():
        assert row[1:] == pytest.approx(fall(case, design, with_site(case, site, failure_probability=0.0)))
