"""States and their chances, against hand calculations and a plain enumeration."""

import random
from collections import defaultdict
from dataclasses import replace
from itertools import product
from math import inf, prod

import numpy as np
import pytest
from small_cases import with_sites

from evbnet.network import Design, OpenFacility, Risk, Status, read_case
from evbnet.network.capacity import site_capacity
from evbnet.network.states import surviving
from evbnet.network.uncertainty import Uncertainty, built_uncertainty, exposed_facilities

LINE = read_case("line")
"""C1 fails by itself with probability 0.1. Its lanes are Z1-C1, C1-R1, C1-W1 and R1-W1."""
WORKED = replace(
    LINE,
    risks=(
        Risk(name="flood", probability=0.2, kind="facility_outage", target="C1", severity=0.5, breach=True),
        Risk(name="flood", probability=0.2, kind="lane_outage", target="C1 -> R1", severity=0.25),
        Risk(name="fire", probability=0.5, kind="facility_outage", target="C1", severity=0.8),
        Risk(name="boom", probability=0.25, group="market", kind="supply_surge", factor=2),
        Risk(name="slump", probability=0.5, group="market", kind="supply_surge", factor=0.5),
    ),
)


def chances(states):
    """By the row of losses: q and b for each site, then each lane's, then the factor on supply."""
    found = defaultdict(float)
    table = np.hstack([states.down, states.breached, states.blocked[:, states.lane_class], states.surge])
    for row, weight in zip(table.round(12), states.weight, strict=True):
        found[tuple(row)] += weight
    return dict(found)


def test_the_mean_takes_the_worst_loss_first():
    uncertainty = Uncertainty.of(WORKED)
    q = 0.1 + 0.9 * (0.5 * 0.8 + 0.5 * 0.2 * 0.5)
    (mean,) = chances(uncertainty.mean())
    assert mean == pytest.approx((q, 0, 0, 0.2 * 0.5, 0, 0, 0, 0.2 * 0.25, 0, 0, 0.5 + 0.25 + 0.25))
    assert uncertainty.count == len(uncertainty.states()) == 2 * 2 * 2 * 3
    assert chances(uncertainty.states())[0.8, 0, 0, 0.5, 0, 0, 0, 0.25, 0, 0, 2] == pytest.approx(
        0.9 * 0.5 * 0.2 * 0.25
    )


def test_the_extremes_bound_every_state():
    least, most = (next(iter(chances(states))) for states in Uncertainty.of(WORKED).extremes())
    assert (least, most) == ((0,) * 10 + (0.5,), (1, 0, 0, 0.5, 0, 0, 0, 0.25, 0, 0, 2))


def test_capacity_follows_the_worst_loss_that_a_site_feels():
    worst = Uncertainty.of(WORKED).extremes()[1]
    capacity, backup = np.array([100, 100, inf]), np.array([7.0, 0, 0])
    assert site_capacity(capacity, np.array([False] * 3), backup, *worst.parts[:2]).tolist() == [[7, 100, inf]]
    assert site_capacity(capacity, np.array([True] * 3), backup, *worst.parts[:2]).tolist() == [[57, 100, inf]]
    assert worst.lane_capacity(np.full(4, 100.0), 0).tolist() == [100, 75, 100, 100]
    assert surviving(inf, [0, 0.99, 1]).tolist() == [inf, inf, 0]


def random_case(seed):
    rng, risks = random.Random(seed), []
    for name in "abcd":
        shared = {"name": name, "probability": rng.choice([0, 0.1, 0.25]), "group": rng.choice([None, "a", "g"])}
        for _ in range(rng.randint(1, 3)):
            severity = rng.choice([0.3, 0.6, 1])
            site = {"target": rng.choice(["C1", "R1"]), "severity": severity, "breach": rng.random() < 0.5}
            options = {
                "facility_outage": site,
                "lane_outage": {"target": rng.choice(["Z1 -> C1", "R1 -> W1"]), "severity": severity},
                "carrier_outage": {"target": "3PL-1", "severity": severity},
                "supply_surge": {"factor": rng.choice([0, 0.5, 3])},
            }
            risks.append(Risk(**shared, kind=(kind := rng.choice(list(options))), **options[kind]))
    sites = tuple(replace(site, failure_probability=rng.choice([0, 0.3, 0.6, 1])) for site in LINE.facilities)
    return replace(LINE, facilities=sites, risks=tuple(risks))


def enumerated(case):
    """As `chances`, from the definitions alone."""
    groups = defaultdict(dict)
    for risk in case.risks:
        groups[risk.group or (risk.name,)][risk.name] = risk.probability
    for site in case.facilities:
        groups[site][site.name] = site.failure_probability
    found = defaultdict(float)
    for picks in product(*([*group.items(), (None, 1 - sum(group.values()))] for group in groups.values())):
        held = dict(picks)
        struck = [risk for risk in case.risks if risk.name in held]

        def worst(*targets, breach=False, struck=struck):
            return max((r.severity for r in struck if r.target in targets and r.breach >= breach), default=0)

        row = (
            *(max(worst(name), name in held) for name in case.facility_index),
            *(worst(name, breach=True) for name in case.facility_index),
            *(worst(lane.carrier, f"{lane.origin} -> {lane.destination}") for lane in case.lanes),
            prod(risk.factor for risk in struck if risk.kind == "supply_surge"),
        )
        found[row] += prod(chance for _, chance in picks)
    return {row: chance for row, chance in found.items() if chance}


@pytest.mark.parametrize("seed", range(25))
def test_states_and_their_mean_match_a_plain_enumeration(seed):
    case = random_case(seed)
    uncertainty, truth = Uncertainty.of(case), enumerated(case)
    assert chances(uncertainty.states()) == pytest.approx(truth)
    assert chances(uncertainty.states().merged()) == pytest.approx(truth)
    assert chances(Uncertainty.listed(uncertainty.states()).states()) == pytest.approx(truth)
    for mean in (uncertainty.mean(), uncertainty.states().mean()):
        assert next(iter(chances(mean))) == pytest.approx(np.array(list(truth.values())) @ np.array(list(truth)))


def test_neighbouring_states_differ_in_one_thing():
    states = Uncertainty.of(with_sites(LINE, failure_probability=[0.1, 0.2, 0.3])).states()
    assert np.count_nonzero(np.diff(states.down, axis=0), axis=1).tolist() == [1] * 7


def test_a_sample_gives_each_cause_its_exact_share_and_keeps_them_independent():
    sample = Uncertainty.of(WORKED).sample(4000, np.random.default_rng(0))
    failed, flooded, boom = sample.down[:, 0] == 1, sample.breached[:, 0] > 0, sample.surge[:, 0] == 2
    assert (failed.sum(), flooded.sum(), boom.sum(), sample.weight.sum()) == pytest.approx((400, 800, 1000, 1))
    assert (flooded & boom).mean() == pytest.approx(0.05, abs=0.01)


def test_leaving_out_an_outcome_keeps_the_odds_of_what_is_left():
    uncertainty = Uncertainty.of(WORKED)
    no_boom = replace(uncertainty, causes=uncertainty.causes.take(np.array(uncertainty.causes.risks) != "boom"))
    assert no_boom.mean().surge[0, 0] == pytest.approx((0.5 * 0.5 + 0.25) / 0.75)


def test_a_fortified_site_feels_only_a_breach():
    felt = Uncertainty.of(WORKED).felt_by(np.ones(3, bool), np.array([True, False, False]), np.zeros(4, bool))
    assert felt.count == 2 * 3
    assert next(iter(chances(felt.mean()))) == pytest.approx((0.1, 0, 0, 0.1, 0, 0, 0, 0, 0, 0, 1))
    fortified = Design((OpenFacility("C1", fortified=True), OpenFacility("R1")))
    assert [len(exposed_facilities(case, fortified)) for case in (LINE, WORKED)] == [0, 1]


def test_a_built_network_keeps_the_risks_to_what_it_has():
    design = Design((OpenFacility("C1"), OpenFacility("R1")), (("C1", "R1", "3PL-1"),))
    (mean,) = chances(built_uncertainty(WORKED, design).mean())
    assert mean == pytest.approx((0.505, 0, 0.1, 0, 0.05, 1))


def test_a_closed_site_adds_no_states():
    sites = tuple(replace(site, status=Status.CLOSED) for site in LINE.facilities)
    assert [Uncertainty.of(case).count for case in (LINE, replace(LINE, facilities=sites))] == [2, 1]
