"""Whether the simulator and the model agree. No check rests on an adjusted mean, which takes that for granted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...network.chain import Chain
from ...network.states import Floats
from ...network.statistics import count_surprise, mean_surprise, standard_error
from ...network.wording import money_apart, number
from ..execution.runner import Runner
from .reference import ControlVariates, ModelReference
from .sampling import Sample, draw_sample

TOLERANCE = 1e-6
FALSE_ALARM = 1e-4
"""The most often that each of the two statistical checks fails when nothing is wrong."""
_STANDARD_ERRORS = 4.5
"""How far an estimated expectation is allowed to be from the true one."""
_CHALLENGES = 5


class ConsistencyCheck(NamedTuple):
    check: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class Evidence:
    """One year under the model's assumptions, from both sides."""

    sample: Sample
    model: ControlVariates
    reference: ModelReference

    @property
    def when(self) -> str:
        return "" if self.sample.setup.year is None else f" in {self.sample.setup.year}"

    def as_routed(self, figures: dict[str, Floats]) -> Floats:
        """The cost that routing minimises. Plans that tie on it may differ in the cost that is paid."""
        supply = self.model.supply[: len(figures["unrecycled"])]
        return figures["total_cost"] + self.sample.setup.premium.charge(figures["unrecycled"], supply)

    @property
    def tolerance(self) -> Floats:
        """By replication. Revenue can cancel the costs, and not their rounding."""
        fixed = self.sample.setup.fixed_cost
        return TOLERANCE * np.maximum(fixed + np.abs(self.as_routed(self.model.priced) - fixed), 1.0)

    def amounts(self, *amounts: float) -> list[str]:
        return money_apart(amounts, self.sample.setup.network.settings.currency)


def run_checks(years: Sequence[Evidence]) -> tuple[ConsistencyCheck, ...]:
    """Each check gives the first fault that it finds in any year."""
    alarm = FALSE_ALARM / len(years)
    chains = [year.sample.setup.network.chain for year in years]
    with_loads = all(len(_kinds_with_fixed_loads(chain)) == len(chain.kinds) for chain in chains)
    checks = {
        "ledgers": (
            (_wrong_cost(year) or _wrong_load(year) for year in years),
            f"Every replication's ledger equals the model's cost{' and loads' * with_loads} for its state.",
        ),
        "failure_rates": (
            (_wrong_rate(year, alarm) for year in years),
            "Each exposed facility failed, and each risk struck, about as often as its probability says.",
        ),
        "mean_cost": (
            (_wrong_mean(year, alarm) for year in years),
            "The plain mean of the simulated costs is within sampling error of the model's expectation.",
        ),
        "routing": (map(_better_routing, years), "A policy that uses no solver did not beat the model's routing."),
    }
    faults = {name: next(filter(None, found), None) for name, (found, _) in checks.items()}
    return tuple(
        ConsistencyCheck(name, not faults[name], faults[name] or passed) for name, (_, passed) in checks.items()
    )


def _wrong_cost(year: Evidence) -> str | None:
    """Sees a fault in any agent, however small beside the noise of sampling."""
    excess = np.abs(year.as_routed(year.sample.figures) - year.as_routed(year.model.priced)) - year.tolerance
    if not (wrong := int(np.count_nonzero(~(excess <= 0)))):
        return None
    r = int(np.argmax(excess))
    booked, modelled = year.amounts(year.sample.figures["total_cost"][r], year.model.priced["total_cost"][r])
    return (
        f"{wrong:,} of {len(excess):,} ledgers{year.when} differ from the model's cost for their state; "
        f"replication {r} cost {booked} against {modelled}."
    )


def _kinds_with_fixed_loads(chain: Chain) -> list[str]:
    """Those on which a collected unit puts the same load by every route."""

    return [kind for kind in chain.kinds if chain.loads_on([kind], min) == chain.most_loads[kind]]


def _wrong_load(year: Evidence) -> str | None:
    """Sees a model that miscounts the use of capacity.

    Plans that tie can differ by site and by route. So loads are compared by kind, where every route has the same, in
    replications that collected as much of each cargo as the model.
    """
    booked, modelled, chain = year.sample.figures, year.model.priced, year.sample.setup.network.chain
    gaps = np.abs([booked[f"collected {name}"] - modelled[f"collected {name}"] for name in chain.supplied])
    alike = (gaps <= 1e-9 * np.maximum(booked["supply"], 1.0)).all(axis=0)
    for kind in _kinds_with_fixed_loads(chain):
        name = f"load on {kind}"
        wrong = alike & ~np.isclose(booked[name], modelled[name], rtol=1e-4, atol=1e-4 * (1 + booked[name].max()))
        if wrong.any():
            r = int(np.argmax(wrong))
            return (
                f"In replication {r}{year.when} the {kind} sites handled a load of {number(booked[name][r])}, "
                f"where the model counts {number(modelled[name][r])}."
            )
    return None


def _wrong_rate(year: Evidence, alarm: float) -> str | None:
    """Sees a wrong rate even where a failure costs little. The probabilities are read from the case itself."""
    sample, trials = year.sample, len(year.sample.failed)
    case = year.reference.expectation.operation.period.case
    rates = {
        f"{name} failed": (sample.times_down[name], case.facility(name).failure_probability)
        for name in sample.setup.exposed
    }
    rates |= {f"The risk {risk.name} struck": (sample.times_struck[risk.name], risk.probability) for risk in case.risks}
    for event, (count, probability) in rates.items():
        if count_surprise(count, trials, probability) < alarm / len(rates):
            return (
                f"{event} in {count:,} of {trials:,} replications{year.when}, where its probability is {probability:g}."
            )
    return None


def _wrong_mean(year: Evidence, alarm: float) -> str | None:
    """A 95 % interval misses one time in twenty, and more often when a costly state is rare, so it is not the test."""
    costs, model = year.sample.figures["total_cost"], year.reference.expectation
    expected, limits = model.figures["total_cost"].value, year.reference.possible["total_cost"]
    slack = _STANDARD_ERRORS * standard_error(model.figures["total_cost"]) + float(year.tolerance.mean())
    if not model.exact:  # Its own sample may have missed a costly state.
        slack += (limits[1] - limits[0]) * -math.log(alarm) / len(model.weight)
    simulated = float(costs.mean())
    nearest = min(max(simulated, expected - slack), expected + slack)
    if nearest == simulated or mean_surprise(costs, nearest, limits) >= alarm:
        return None
    mean, modelled = year.amounts(simulated, expected)
    return f"The simulated mean{year.when}, {mean}, is too far from the model's {modelled} to be chance."


def _better_routing(year: Evidence) -> str | None:
    """Ledgers follow the LP's plans, even those of an LP that is too cautious. A rival policy does not."""
    count = min(len(year.sample.failed), _CHALLENGES)
    rival = draw_sample(replace(year.sample.setup, policy="cheapest"), count, Runner(), "").figures
    saved = year.as_routed(year.model.priced)[:count] - year.as_routed(rival) - year.tolerance[:count]
    beaten = (saved > 0) & (rival["stranded"] == 0)
    if not beaten.any():
        return None
    r = int(np.argmax(beaten))
    found, best = year.amounts(rival["total_cost"][r], year.model.priced["total_cost"][r])
    return f"The policy cheapest ran replication {r}{year.when} for {found}, where the model's best is {best}."
