"""Intervals against SciPy's, and against how often they cover the truth."""

import math

import numpy as np
import pytest
from scipy import stats

from evbnet.network import statistics


def coverage(estimate, truth, draw, trials=400):
    rng = np.random.default_rng(0)
    return np.mean([low <= truth <= high for _, low, high in (estimate(draw(rng)) for _ in range(trials))])


def test_the_plain_mean_is_students():
    values = np.random.default_rng(0).exponential(size=30)
    assert statistics.mean(values)[1:] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    assert statistics.mean([3.0]) == (3, -math.inf, math.inf)


@pytest.mark.parametrize(("events", "trials"), [(0, 1), (1, 1), (0, 1000), (1, 1000), (37, 100), (100, 100)])
def test_a_proportion_has_the_clopper_pearson_interval(events, trials):
    found = statistics.proportion(np.arange(trials) < events)
    assert found == pytest.approx((events / trials, *stats.binomtest(events, trials).proportion_ci()))


@pytest.mark.parametrize("chance", [0.0005, 0.005, 0.02])
def test_limits_keep_a_rare_cost_covered_where_students_interval_misses_it(chance):
    def draw(rng):
        return 10 + (rng.random(100) < 0.3) + 1000 * (rng.random(100) < chance)

    truth = 10.3 + 1000 * chance
    assert coverage(lambda values: statistics.mean(values, (10, 1011)), truth, draw) >= 0.95
    assert coverage(statistics.mean, truth, draw) < 0.9


def test_tail_intervals_cover_the_exponential_tail():
    def draw(rng):
        return rng.exponential(size=1000)

    assert 0.93 <= coverage(statistics.quantile, math.log(20), draw) <= 0.99
    assert 0.92 <= coverage(statistics.cvar, math.log(20) + 1, draw) <= 0.99


def test_the_tail_of_a_rare_loss_is_covered():
    def draw(rng):
        return 100.0 * (rng.random(200) < 0.004)

    assert coverage(lambda values: statistics.cvar(values, extremes=(0, 100)), 8, draw) >= 0.95


def test_tail_figures_by_hand():
    values = np.arange(1, 101)
    assert statistics.quantile(values).value == 95
    assert statistics.cvar(values).value == pytest.approx(98)
    assert statistics.cvar([0] * 98 + [10, 10]).value == pytest.approx(4)
    assert statistics.quantile(values[:20]).high == math.inf


@pytest.mark.parametrize(("tail", "worst"), [(0.05, 90), (0.1, 90), (0.25, (9 + 6) / 0.25), (1, 9 + 12 + 6)])
def test_every_form_of_the_cvar_gives_the_figure_by_hand(tail, worst):
    """A cost of 90 has a chance of 0.1, 40 has 0.3 and 10 has 0.6. One of 500 has none."""
    costs, weight = np.array([10.0, 500, 90, 40]), np.array([0.6, 0, 0.1, 0.3])
    sample = np.repeat(costs, [60, 0, 10, 30])
    objective = 0.8 * 27 + 0.2 * worst
    assert statistics.tail_weights(costs, weight, tail) @ costs == pytest.approx(worst)
    assert statistics.cvar(sample, 1 - tail).value == pytest.approx(worst)
    assert weight @ statistics.state_score(costs, weight, tail, 0.2)(costs) == pytest.approx(objective)
    assert statistics.sample_score(sample, tail, 0.2)(sample).mean() == pytest.approx(objective)


def test_the_margins_of_independent_estimates_add_in_squares_on_each_side():
    parts = [statistics.Estimate(10, 7, 15), statistics.Estimate(40, 32, 64)]
    assert statistics.summed(parts, [1, 0.5]) == pytest.approx((30, 30 - 5, 30 + 13))


def test_surprise_is_a_valid_p_value_that_can_be_small():
    assert statistics.count_surprise(3, 100, 0.1) == pytest.approx(2 * stats.binom.cdf(3, 100, 0.1))
    assert statistics.count_surprise(20, 100, 0.1) == pytest.approx(2 * stats.binom.sf(19, 100, 0.1))
    rng = np.random.default_rng(0)
    for chance in (0.001, 0.3):
        surprises = [statistics.mean_surprise(rng.random(500) < chance, chance, (0, 1)) for _ in range(400)]
        assert np.mean(np.array(surprises) < 0.05) <= 0.05
    assert statistics.mean_surprise(rng.random(1000) < 0.4, 0.3, (0, 1)) < 1e-4
