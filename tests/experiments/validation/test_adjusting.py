"""Adjusted means: narrower than plain ones, unbiased, and with intervals that cover the truth."""

from types import SimpleNamespace

import numpy as np
import pytest
from seeds import over_seeds
from simulated import FIXED, PENALTY, RECYCLING, everything_open, forked_line, line

from evbnet.experiments import validate
from evbnet.experiments.validation.adjusting import Control, Draws, likely_limits
from evbnet.network.statistics import Estimate, mean

RESPONSES = {
    "like the model": (lambda x, noise: x + 0.1 * noise, 1.0),
    "all caught up": (lambda x, noise: 0.1 * noise, 0.0),
    "only long outages hurt": (lambda x, noise: np.maximum(x - 3, 0), np.exp(-3)),
    "worse than in proportion": (lambda x, noise: x**2 / 2 + noise, 1.0),
}


def last_step(result):
    return SimpleNamespace(**result._bridge[-1])


def experiment(respond, count, further=None, trials=200):
    """The model's figure is exponential. Its mean is exact, or an estimate from `further` draws."""
    rng, found = np.random.default_rng(0), []
    limits = likely_limits(rng.exponential(size=20_000), np.ones(20_000), max(count, 20))
    for _ in range(trials):
        x = rng.exponential(size=count)
        known = mean(rng.exponential(size=further), (0, 10)) if further else Estimate(1.0, 1.0, 1.0)
        values, control = respond(x, rng.normal(size=count)), Control(x, known, 1.0, limits)
        found.append([*Draws.adjusted(values, control, np.zeros(count), fit=True).estimate(), *mean(values)])
    return np.array(found).T


@pytest.mark.parametrize("count", [10, 40])
@pytest.mark.parametrize("name", RESPONSES)
def test_an_adjusted_mean_is_unbiased_and_covered_whatever_the_response(name, count):
    respond, truth = RESPONSES[name]
    value, low, high, *_ = experiment(respond, count)
    assert abs(value.mean() - truth) < 3.5 * value.std() / np.sqrt(len(value))
    assert np.mean((low <= truth) & (truth <= high)) >= 0.92


def test_the_error_of_an_estimated_expectation_counts():
    respond, truth = RESPONSES["like the model"]
    exact, estimated, poor = (experiment(respond, 40, further) for further in (None, 200, 10))
    widths = [np.mean(high - low) for _, low, high, *_ in (exact, estimated, poor)]
    assert 3 * widths[0] < np.mean(exact[5] - exact[4])
    assert 2 * widths[0] < widths[1] < widths[2]
    for value, low, high, plain, *_ in (estimated, poor):
        assert np.mean((low <= truth) & (truth <= high)) >= 0.93
        assert value.std() < 1.02 * plain.std()  # a poor expectation is given little weight


def test_a_value_too_rare_to_be_met_counts_in_proportion_to_its_chance():
    values, weight = np.array([10.0, 1010, 20]), np.array([0.8999, 0.0001, 0.1])
    assert likely_limits(values, weight, 100) == pytest.approx((10, 20 + 0.01 * 990))
    assert likely_limits(values, weight, 10_000) == pytest.approx((10, 1010))


def test_over_many_seeds_the_hazards_step_covers_what_is_worked_by_hand_in_a_third_of_the_width():
    case = forked_line(sites={"C1": {"failure_probability": 0.2, "region": "east"}})
    more_often_both, loss = 0.5 * (0.2 - 0.04), 3640 * (PENALTY - RECYCLING)
    added = more_often_both * (loss - 3640 * 50)
    results = over_seeds(case, 30, replications=40, realism="hazards")
    steps, truth = [last_step(result) for result in results], results[0].evaluation.total_cost + added
    assert sum(step.added_cost_low < added < step.added_cost_high for step in steps) >= 26
    assert sum(step.total_cost_low < truth < step.total_cost_high for step in steps) >= 26
    assert all(
        3 * (s.total_cost_high - s.total_cost_low) < s.plain_total_cost_high - s.plain_total_cost_low for s in steps
    )


def test_over_many_seeds_a_timeline_covers_its_known_mean():
    """With daily dispatch and no waiting, each day's batteries are lost just if C1 is down that day."""
    case = line(sites={"C1": {"repair_days": 5}}, horizon_days=12, dispatch_days=1, max_wait_days=0)
    truth = FIXED + 3640 * (0.1 * PENALTY + 0.9 * RECYCLING)
    steps = [last_step(result) for result in over_seeds(case, 10, replications=10, realism="random-supply,timeline")]
    assert sum(step.total_cost_low < truth < step.total_cost_high for step in steps) >= 9
    assert 3 * np.std([step.total_cost for step in steps]) < np.std([step.plain_total_cost for step in steps])


def test_random_grades_cost_nothing_where_there_is_room_and_their_luck_is_taken_out():
    case = line(sites={"C1": {"failure_probability": 0}})
    step = last_step(over_seeds(case, 1, replications=40, realism="random-grades")[0])
    assert step.added_cost_low < 0 < step.added_cost_high
    assert 10 * (step.total_cost_high - step.total_cost_low) < step.plain_total_cost_high - step.plain_total_cost_low


def test_a_failure_that_was_never_drawn_may_or_may_not_be_caught_up_on_a_timeline():
    case = line(sites={"C1": {"failure_probability": 1e-5}}, horizon_days=28)
    result = validate(case, everything_open(case), replications=10, realism="timeline")
    assert set(result.tables()["replications"]["failed"]) == {""}
    assert (
        result.total_cost.low <= FIXED + 3640 * RECYCLING + 1e-3 < result.evaluation.total_cost < result.total_cost.high
    )


def test_a_reader_can_tell_adjusted_means_from_plain_ones():
    case = line()
    plain, result = (validate(case, everything_open(case), replications=30, realism=r) for r in ((), "random-supply"))
    drawn = result.tables()["replications"]["total_cost"].mean()
    row = result.tables()["validation"].iloc[0]
    assert (plain.adjusted, "adjusted" in str(plain), plain.to_dict()["adjusted"]) == (False, False, False)
    assert (result.adjusted, "the adjusted mean cost" in str(result), row["adjusted"]) == (True, True, True)
    assert row["plain_mean"] == result.to_dict()["plain"]["total_cost"]["mean"] == pytest.approx(drawn)
    assert row["mean"] != pytest.approx(drawn)
    assert row["assumed_mean"] == plain.total_cost.value != pytest.approx(row["expected"])
