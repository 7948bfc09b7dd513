"""Judging a choice on a whole distribution, and what the search needs to know about the best one so far."""

from dataclasses import dataclass

import numpy as np

from ...network.estimates import mean
from ...network.failures import Scenarios
from ..evaluation.expectation import draws, listable_states
from ..halt import Halt
from .problem import Choice, Problem
from .recourse import Recourse
from .uncertainty import Uncertainty

_JUDGING_DRAWS = 400
SMALLEST_GAP = 1e-8
"""Costs that differ by less are equal, to the precision of HiGHS."""


@dataclass(frozen=True)
class Incumbent:
    choice: Choice
    cost: float
    """For an estimate, where the top of its interval is expected to lie."""
    exact: bool = True

    def enough(self, gap: float) -> float:
        """The bound that puts this choice within `gap` of the optimum."""
        return self.cost - max(gap, SMALLEST_GAP) * abs(self.cost) * (1 - 1e-6)


def bare_incumbent(problem: Problem) -> Incumbent:
    choice = problem.bare_choice()
    return Incumbent(choice, problem.fixed_cost(choice) + problem.case.settings.penalty * float(problem.supply.sum()))


def judge(problem: Problem, uncertainty: Uncertainty, choice: Choice, seed: int, halt: Halt) -> Incumbent | None:
    """None if halted. A sample used here is apart from those that shape a design and that give its final cost."""
    exposed = uncertainty.among(choice.open & ~choice.fortified)
    lanes = int((choice.contracted & problem.lanes_between(choice.open)).sum())
    states, exact = exposed.states(listable_states(lanes), _JUDGING_DRAWS, (seed, 1))
    if not exact:  # the worst state, with no weight, for the top of the interval
        states = Scenarios(np.append(states.weight, 0.0), np.vstack([states.down, np.ceil(exposed.mean)]))
    costs = Recourse(problem, choice.open, states).costs(choice, halt)
    if costs is None:
        return None
    routing = (
        float(states.weight @ costs) if exact else mean(np.resize(costs[:-1], draws(lanes)), (0.0, costs[-1])).high
    )
    return Incumbent(choice, problem.fixed_cost(choice) + routing, exact)
