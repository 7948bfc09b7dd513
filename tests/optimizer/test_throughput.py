"""Throughput and cover cuts against the expectation taken state by state."""

import math

import numpy as np
import pytest
from small_cases import with_lanes, with_sites

from evbnet.network.generator import generate_case
from evbnet.network.uncertainty import Uncertainty
from evbnet.optimizer.bounds.cover import Covers
from evbnet.optimizer.bounds.partition import partition
from evbnet.optimizer.bounds.throughput import throughput_cut
from evbnet.optimizer.model.problem import compile_problem
from evbnet.optimizer.settings import SearchSettings


def least_unrecycled(year, states, design):
    opened, fortified, backup = design.reshape(3, -1)
    surviving = year.capacity * ((1 - states.down) * opened + states.down * fortified) + backup
    tiers = [surviving[:, year.tier == t].sum(axis=1) / load for t, load in enumerate(year.typical_load)]
    return states.weight @ np.maximum(year.supply.sum() - np.min(tiers, axis=0), 0)


def random_design(problem, rng):
    opened, most_backup = rng.uniform(0.5, 1, problem.sites), problem.upper[0, problem.part.backup]
    return np.concatenate([opened, opened * rng.uniform(0, 0.5, problem.sites), most_backup * rng.random() / 9])


@pytest.mark.parametrize(("collection", "listed", "tolerance"), [(5, False, 1e-9), (5, True, 1e-9), (11, False, 1e-3)])
def test_a_cut_is_tight_where_it_is_made_and_holds_elsewhere(collection, listed, tolerance):
    """Eleven collection sites are past the number whose states are kept apart, which may cost a little tightness."""
    problem = compile_problem(generate_case(24, collection, 2, 2, seed=1, carriers=2, dear_prevention=True))
    states, rng = problem.uncertainty.states(), np.random.default_rng(0)
    year = problem.years[0].assuming(Uncertainty.listed(states)) if listed else problem.years[0]
    designs = [random_design(problem, rng) for _ in range(6)]
    truths = np.array([least_unrecycled(year, states, design) for design in designs])
    for design, truth in zip(designs, truths, strict=True):
        slopes, level = throughput_cut(year, partition(year, 1, SearchSettings())[0], design)
        assert level - slopes @ design == pytest.approx(truth, rel=tolerance)
        assert (level - np.array(designs) @ slopes <= truths + 1e-8).all()


def test_without_capacities_a_cover_cut_is_what_each_zone_pays_for_its_cheapest_working_site():
    case = with_sites(generate_case(4, 6, 1, 1, seed=2, carriers=2, dear_prevention=True), capacity=[math.inf])
    year, rng = compile_problem(with_lanes(case, capacity=math.inf)).years[0], np.random.default_rng(0)
    states, covers = (
        year.uncertainty.states(),
        Covers(year, partition(year, 1, SearchSettings())[0], year.lane_capacity > 0),
    )
    opened = rng.random((12, year.sites)) < 0.6
    designs = np.hstack([opened, opened & (rng.random(opened.shape) < 0.2), 0.0 * opened])

    def paid(design, zone):
        works = design[: year.sites] * (1 - states.down) + design[year.sites : 2 * year.sites] > 0
        lanes = np.flatnonzero(year.origin == year.sites + zone)
        cheapest = np.where(works[:, year.destination[lanes]], year.lane_cost[lanes], np.inf).min(axis=1)
        return year.supply[zone] * states.weight @ np.minimum(cheapest, year.penalty[zone])

    truths = np.array([[paid(design, zone) for zone in range(4)] for design in designs])
    for design, truth in zip(designs, truths, strict=True):
        slopes, level = covers.cuts(design)
        assert level - slopes @ design == pytest.approx(truth)
        assert (level - designs @ slopes.T <= truths * (1 + 1e-9)).all()
