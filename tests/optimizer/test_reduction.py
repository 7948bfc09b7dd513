import numpy as np
import pytest
from scipy.optimize import linprog

from evbnet.network.causes import Causes
from evbnet.network.states import States
from evbnet.network.uncertainty import Uncertainty
from evbnet.optimizer.srdbh.reduction import reduce_scenarios

TABLE_3 = np.array([0.2, 0.3, 0.5, 0.15, 0.4, 0.3, 0.1, 0.4, 0.6, 0.5])


def independent(probability):
    calm = States.calm(len(probability), 1, np.zeros(1, dtype=int))
    return Uncertainty(probability, Causes.of([], calm), calm)


def reduction_objective(probability, reduced):
    """The paper's Σ (1 − p) · r."""
    return reduced.weight @ (1 - np.where(reduced.down, probability, 1 - probability).prod(axis=1))


def test_table_3_keeps_its_probabilities_and_reaches_the_known_objective():
    reduced = reduce_scenarios(independent(TABLE_3))
    assert reduced.weight @ reduced.down == pytest.approx(TABLE_3, abs=1e-12)
    assert reduced.weight.sum() == pytest.approx(1)
    assert len(reduced) <= 11
    assert reduction_objective(TABLE_3, reduced) == pytest.approx(0.98970256, abs=5e-9)


@pytest.mark.parametrize("seed", range(8))
def test_pricing_matches_the_programme_over_all_states(seed):
    probability = np.random.default_rng(seed).choice([0, 1, 0.5, *np.linspace(0.03, 0.9, 12)], 8)
    states = independent(probability).states()
    rows = np.vstack([states.down.T, np.ones(len(states))])
    listed = linprog(-1e3 * states.weight, A_eq=rows, b_eq=np.append(probability, 1))
    assert reduction_objective(probability, reduce_scenarios(independent(probability))) == pytest.approx(
        1 + listed.fun / 1e3, abs=1e-9
    )


def test_two_hundred_sites_need_no_listing():
    probability = np.random.default_rng(0).uniform(0.01, 0.6, 200)
    reduced = reduce_scenarios(independent(probability))
    assert len(reduced) <= 201
    assert reduced.weight @ reduced.down == pytest.approx(probability, abs=1e-8)
