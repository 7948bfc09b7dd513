"""Throughput cuts against the expectation taken state by state."""

import numpy as np
import pytest

from evbnet.network.failures import all_states, failure_probabilities
from evbnet.network.generator import generate_case
from evbnet.optimizer.search.problem import compile_problem
from evbnet.optimizer.search.throughput import throughput_cut
from evbnet.optimizer.search.uncertainty import Independent, Listed


def least_unrecycled(problem, states, design):
    opened, fortified, backup = design.reshape(3, -1)
    surviving = problem.capacity * ((1 - states.down) * opened + states.down * fortified) + backup
    tiers = [surviving[:, problem.tier == t].sum(axis=1) / load for t, load in enumerate(problem.load_per_battery)]
    return states.weight @ np.maximum(problem.supply.sum() - np.min(tiers, axis=0), 0)


def random_design(problem, rng):
    opened = rng.uniform(0.5, 1, problem.sites)
    return np.concatenate([opened, opened * rng.uniform(0, 0.5, problem.sites), problem.most_backup * rng.random() / 9])


@pytest.mark.parametrize(("collection", "listed", "tolerance"), [(5, False, 1e-9), (5, True, 1e-9), (11, False, 1e-3)])
def test_a_cut_is_tight_where_it_is_made_and_holds_elsewhere(collection, listed, tolerance):
    """Eleven collection sites are past the number whose states are kept apart, which may cost a little tightness."""
    case = generate_case(24, collection, 2, 2, seed=1, carriers=2, dear_prevention=True)
    problem, probability, rng = compile_problem(case), failure_probabilities(case), np.random.default_rng(0)
    states = all_states(probability)
    designs = [random_design(problem, rng) for _ in range(6)]
    truths = np.array([least_unrecycled(problem, states, design) for design in designs])
    for design, truth in zip(designs, truths, strict=True):
        slopes, level = throughput_cut(problem, Listed(states) if listed else Independent(probability), design)
        assert level - slopes @ design == pytest.approx(truth, rel=tolerance)
        assert (level - np.array(designs) @ slopes <= truths + 1e-8).all()
