"""Random failures, supply and grades against theory."""

from dataclasses import replace

import numpy as np
import pytest
from simulated import line, simulator

from evbnet.network.case import Risk
from evbnet.simulator.world.streams import one_each, stream
from evbnet.simulator.world.trials import Disruption, Trial


def site(name, probability, region=None, repair_days=14):
    base = line().facilities[0]
    return replace(base, name=name, failure_probability=probability, region=region, repair_days=repair_days)


def chance_of(sites, correlation=0.0, seed=0):
    case = replace(line(hazard_correlation=correlation), facilities=tuple(sites), lanes=())
    return simulator(case, steps=["hazards"], seed=seed, failures=True).setup


def draw_states(sites, seed, replications, correlation):
    setup = chance_of(sites, correlation, seed)
    return setup.uncertainty.failed(setup.chance.starts(replications))


def days_down(one, days, correlation=0.0):
    setup = chance_of([one], correlation)
    return setup.uncertainty.failed(setup.chance.calendar(setup.trials(range(1))[0], days))[:, 0]


def outage_lengths(down):
    edges = np.flatnonzero(np.diff(np.concatenate([[0], down, [0]]).astype(int)))
    return np.diff(edges)[::2]


@pytest.mark.parametrize("correlation", [0, 1])
@pytest.mark.parametrize(("probability", "repair_days"), [(0.1, 14), (0.5, 3.5), (0.3, 1)])
def test_share_of_time_down_and_mean_outage_match_the_case(probability, repair_days, correlation):
    down = days_down(site("A", probability, "east", repair_days), 1_000_000, correlation)
    assert down.mean() == pytest.approx(probability, abs=0.005)
    assert outage_lengths(down).mean() == pytest.approx(repair_days, rel=0.04)


@pytest.mark.parametrize(("probability", "repair_days"), [(0.9, 2), (0.2, 0.25)])
def test_where_repair_days_cannot_hold_the_probability_does(probability, repair_days):
    down = days_down(site("A", probability, None, repair_days), 200_000)
    assert down.mean() == pytest.approx(probability, abs=0.005)


def test_a_simulated_site_is_down_for_its_share_of_the_days():
    case = line(horizon_days=4000, dispatch_days=1, max_wait_days=0, sites={"C1": {"repair_days": 2}})
    ledger = simulator(case, steps=["timeline"], failures=True).run(Trial()).ledger
    assert ledger.unrecycled / 3640 == pytest.approx(0.1, abs=0.025)  # three standard errors


def test_probabilities_of_zero_and_one_are_certain():
    sites = [site("A", 0, "east"), site("B", 1, "east")]
    assert draw_states(sites, 0, range(1000), 0.5).mean(axis=0).tolist() == [0, 1]
    assert days_down(sites[1], 500).all()


def test_hazards_keep_each_probability_and_raise_joint_failures():
    sites = [site("A", 0.2, "east"), site("B", 0.2, "East"), site("C", 0.05, "east"), site("D", 0.2, "west")]
    for correlation in (0, 0.5):
        down = draw_states(sites, 3, range(200_000), correlation)
        assert down.mean(axis=0) == pytest.approx([0.2, 0.2, 0.05, 0.2], abs=0.003)
        assert np.corrcoef(down.T)[0, [1, 3]] == pytest.approx([correlation, 0], abs=0.01)
        together = correlation * 0.05 + (1 - correlation) * 0.2 * 0.05
        assert (down[:, 0] & down[:, 2]).mean() == pytest.approx(together, abs=0.002)


def test_hazards_hold_on_every_day_of_a_timeline():
    sites = [site("A", 0.2, "east", 4), site("B", 0.2, "east", 4)]
    setup = chance_of(sites, 0.5)
    down = np.array([setup.chance.calendar(trial, 60) > 0 for trial in setup.trials(range(1500))])
    assert down.mean(axis=(0, 2)) == pytest.approx([0.2, 0.2], abs=0.012)
    assert np.corrcoef(down[:, 0].ravel(), down[:, 1].ravel())[0, 1] == pytest.approx(0.5, abs=0.05)


def test_replications_do_not_share_their_numbers_and_ranges_do_not_change_them():
    assert (
        one_each(1, range(100), "failure", "A")[37:60].tolist() == one_each(1, range(37, 60), "failure", "A").tolist()
    )
    keys = [
        (seed, r, purpose, name) for seed in (0, 1) for r in range(50) for purpose in "ab" for name in ("A", "南昌")
    ]
    assert len({stream(*key).random() for key in keys}) == len(keys)


def test_random_supply_is_poisson_and_a_timeline_spreads_the_same_batteries():
    case = line(batteries=50)

    def totals(*steps, surge=()):
        setup = simulator(case, steps=["random-supply", *steps]).setup
        return np.array([setup.conditions(Trial(r, (), surge)).supply.by_source["Z1"][-1] for r in range(1500)])

    single = totals()
    assert (single.mean(), single.var()) == (pytest.approx(50, abs=0.5), pytest.approx(50, rel=0.1))
    assert totals("timeline").tolist() == single.tolist()
    surged = totals("timeline", surge=(Disruption(0, 182, zones=("Z1",), surge=3.0),))
    assert (surged.mean(), surged.var()) == (pytest.approx(100, abs=0.7), pytest.approx(100, rel=0.1))


def under_risks(*risks):
    return simulator(replace(line(), risks=risks), steps=["timeline"], failures=True).setup


def strike(name, probability, **options):
    return Risk(name=name, probability=probability, kind="carrier_outage", target="3PL-1", **options)


def test_risks_of_one_group_take_turns_and_keep_their_shares_of_the_time_and_their_lengths():
    setup = under_risks(strike("short", 0.1, group="g", days=3), strike("long", 0.2, group="g", days=20))
    picks = setup.chance.calendar(Trial(), 300_000)[-1]
    for name, probability, days in (("short", 0.1, 3), ("long", 0.2, 20)):
        holds = picks == setup.uncertainty.causes[0].risks.index(name)
        assert (holds.mean(), outage_lengths(holds).mean()) == pytest.approx((probability, days), rel=0.06)


def test_a_risk_without_days_holds_throughout_or_not_at_all():
    setup = under_risks(strike("strike", 0.3))
    trials = setup.trials(range(4000))
    assert np.mean([trial.risks == ("strike",) for trial in trials]) == pytest.approx(0.3, abs=0.022)
    for trial in trials[:20]:
        working = setup.conditions(trial).working.get(("Z1", "C1", "3PL-1"), [1])
        assert set(working) == {0 if trial.risks else 1}


def test_random_grades_are_multinomial_and_can_overflow_a_later_tier():
    runs = simulator(line(batteries=10, sites={"R1": {"capacity": 768}}), steps=["whole-packs", "random-grades"])
    ledgers = [runs.run(Trial(r)).ledger for r in range(400)]
    cells = np.array([[ledger.made[grade] for grade in ("l1", "l2", "l3")] for ledger in ledgers])
    shares = np.array([0.3, 0.5, 0.2])
    assert cells.mean(axis=0) == pytest.approx(960 * shares, abs=2)
    assert cells.var(axis=0) == pytest.approx(960 * shares * (1 - shares), rel=0.2)
    overflow = np.maximum(cells[:, 0] + cells[:, 1] - 768, 0) / 96
    assert [ledger.stranded for ledger in ledgers] == pytest.approx(overflow)
