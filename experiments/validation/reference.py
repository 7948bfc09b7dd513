"""What the model says of the very failures that replications meet, and of many more that are never simulated."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...network.names import folded
from ...network.states import Floats
from ...network.statistics import Estimate, Extremes, mean
from ...optimizer.evaluation.expectation import Expectation
from ...optimizer.evaluation.operation import FIGURES
from ...simulator.staging import Setup
from ..execution.runner import Runner
from .adjusting import Control, likely_limits
from .pricing import Pricing, changes_daily
from .sampling import volumes

_TAIL_REPLICATIONS = 20
"""A state that is met once in this many replications fills the worst 5 % of them."""


@dataclass(frozen=True)
class ControlVariates:
    """What the model says of one year's replications, by which their means are adjusted."""

    controls: dict[str, Control]
    """For each of FIGURES."""
    priced: dict[str, Floats]
    """By replication: the FIGURES and `volumes` of its states. On a timeline they are means over its days."""
    margins: dict[str, Floats]
    """By replication: what one more unit of supply would add to each of FIGURES. Zero unless supply is random."""
    supply: Floats
    """By replication: the supply that its surges lead one to expect."""
    outer: dict[str, Extremes]
    """As far as each figure's tail has to be allowed to go."""


class ModelReference:
    """The model's expectation for one year of a design, and its price for any replication."""

    def __init__(self, expectation: Expectation, model: Setup) -> None:
        self.expectation, self._operation = expectation, expectation.operation
        self._pricing = Pricing(expectation.operation, model)
        self._controls: dict[tuple[range, bool, bool], dict[str, Control]] = {}

    @cached_property
    def possible(self) -> dict[str, Extremes]:
        """By figure: from the best state to the worst, however unlikely."""
        operation, routed = self._operation, self.expectation.routed
        ends = np.vstack([self._pricing.price(end) for end in operation.uncertainty.credible_extremes()])
        found = {name: np.append(routed[name], ends[:, i]) for i, name in enumerate(FIGURES)}
        found["total_cost"] = routed["total_cost"] if self.expectation.exact else np.array(operation.cost_limits)
        return {name: (float(values.min()), float(values.max())) for name, values in found.items()}

    def control_variates(self, setup: Setup, replications: range, runner: Runner) -> ControlVariates:
        """Stages that meet the same failures get the same controls, so that their errors cancel."""
        usual = max(float(self._operation.expected_supply.sum()), 1.0)
        more = 1 / math.sqrt(usual) * setup.rules.random_supply
        parts = [
            (share @ self._pricing.price(states), share @ self._pricing.price(states, 1 + more), supply)
            for share, states, supply in self._pricing.met(setup, replications, runner)
        ]
        priced, raised, supply = map(np.concatenate, zip(*parts, strict=True))
        margins = (raised - priced) / np.maximum(more * supply, 1e-9)[:, None]
        columns = dict(zip((*FIGURES, *volumes(setup.network.chain)), priced.T, strict=True))
        law = replications, setup.rules.hazards, changes_daily(setup)
        if law not in self._controls:
            self._controls[law] = self._controls_for(setup, replications, columns, runner)
        outer = self.possible if fails_together(setup) else self._likely(len(replications))
        return ControlVariates(self._controls[law], columns, dict(zip(FIGURES, margins.T, strict=False)), supply, outer)

    def _controls_for(
        self, setup: Setup, replications: range, drawn: dict[str, Floats], runner: Runner
    ) -> dict[str, Control]:
        """Each day has the model's law unless hazards tie the sites. Then the expectation takes further draws."""
        count, model, tied = len(replications), self.expectation, fails_together(setup)
        weight, values, likely = model.weight, model.routed, self._likely(count)
        means: dict[str, Estimate] = model.figures
        if tied or changes_daily(setup):
            values = self._pricing.further(setup, replications, runner, 25 if tied else 5)
            weight = np.ones(len(values[FIGURES[0]]))
            likely = {name: likely_limits(values[name], weight, max(count, _TAIL_REPLICATIONS)) for name in FIGURES}
        if tied:
            means = {name: mean(values[name], self.possible[name]) for name in FIGURES}
        spread = {name: np.average((values[name] - means[name].value) ** 2, weights=weight) for name in FIGURES}
        return {name: Control(drawn[name], means[name], float(spread[name]), likely[name]) for name in FIGURES}

    def _likely(self, replications: int) -> dict[str, Extremes]:
        model, found = self.expectation, {}
        for name in FIGURES:
            least, most = likely_limits(model.routed[name], model.weight, max(replications, _TAIL_REPLICATIONS))
            if not model.exact and math.isclose(least, most, abs_tol=1e-6):
                # The model's own sample saw no change, so an interval must be as wide as the model's.
                value, _, high = model.figures[name]
                most += (high - value) * replications / 3
            found[name] = least, most
        return found


def fails_together(setup: Setup) -> bool:
    """Whether there are hazards, and two exposed sites for them to tie."""
    regions = [folded(region) for name in setup.exposed if (region := setup.network.facility(name).region)]
    return setup.rules.hazards and len(set(regions)) < len(regions) and setup.network.settings.hazard_correlation > 0
