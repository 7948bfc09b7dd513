"""Strata, against the list of all the states."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from small_chains import wide_chain

from evbnet.network import Risk
from evbnet.optimizer.bounds.partition import partition, stratum_means
from evbnet.optimizer.model.problem import compile_problem
from evbnet.optimizer.settings import SearchSettings

SETTINGS = SearchSettings()


@pytest.fixture(scope="module", params=range(4))
def year(request):
    """Beside the chain's own risks, two of a group strike one site, and a third lowers the supply."""
    case = wide_chain(request.param)
    outage = {"group": "weather", "kind": "facility_outage", "target": case.facilities[0].name}
    group = (
        Risk(name="storm", probability=0.2, severity=0.9, **outage),
        Risk(name="flood", probability=0.05, breach=True, **outage),
        Risk(name="drought", probability=0.3, group="weather", kind="supply_surge", factor=0.6),
    )
    case = replace(case, risks=(*case.risks, *group))
    return compile_problem(case.with_settings(risk_weight=request.param % 2 / 2, min_recycled=None)).years[-1]


def chances(*weighted_states):
    found = Counter()
    for share, states in weighted_states:
        for row, weight in zip(np.hstack(states.parts).round(12).tolist(), states.weight, strict=True):
            found[tuple(row)] += share * weight
    return dict(found)


def mean_parts(states):
    return states.weight @ np.hstack(states.parts)


@pytest.mark.parametrize("most", [1, 2, 7, 1000])
def test_the_strata_hold_every_state_once_with_its_own_chance(year, most):
    strata = partition(year, most, SETTINGS)
    assert len(strata) == min(most, year.uncertainty.count)
    assert sum(stratum.uncertainty.count for stratum in strata) == year.uncertainty.count
    within = chances(*((stratum.weight, stratum.uncertainty.states()) for stratum in strata))
    assert within == pytest.approx(chances((1, year.uncertainty.states())))


def test_outcomes_that_are_too_many_to_list_keep_their_mean(year):
    (stratum,) = partition(year, 1, replace(SETTINGS, listed_outcomes=1, averaged_outcomes=3))
    causes_alone = replace(year.uncertainty, own=0 * year.uncertainty.own).states()
    assert len(stratum.shared) == 3
    assert mean_parts(stratum.shared) == pytest.approx(mean_parts(causes_alone))


@pytest.mark.parametrize("most", [1, 7])
def test_a_stratums_row_has_its_mean_supply_and_no_more_than_its_mean_losses(year, most):
    rows, every = stratum_means(year, most, SETTINGS), year.uncertainty.states()
    assert rows.weight.sum() == pytest.approx(1)
    assert rows.weight @ rows.surge == pytest.approx(every.weight @ every.surge)
    assert (mean_parts(rows) <= mean_parts(every) + 1e-12).all()


def test_with_a_stratum_for_each_state_the_rows_are_the_states(year):
    assert chances((1, stratum_means(year, 1000, SETTINGS))) == pytest.approx(chances((1, year.uncertainty.states())))
