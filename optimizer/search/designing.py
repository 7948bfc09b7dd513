"""Making a design for one year of a plan, and judging it on the whole distribution."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...network.states import Flags
from ..halt import Halt
from ..model.problem import Choice, Problem
from .polish import polish
from .recourse import Appraisal
from .target import Target
from .trial_states import trial_states

_POLISH_WORK, _JUDGING_WORK, _LISTING_WORK = 250_000, 120_000, 1_500_000
"""In states times flows: the most that a step of polishing routes, that a sample has, and that is listed."""
_ROUGH = 2e-4
"""Where savings of this share of the cost are negligible, a polish makes do with few states."""
_SPARE_LANES, _SPARE_WORTH = 3, 0.03
"""How many of a place's lanes may be kept untested, and the share of the penalty that one would save if needed."""
_POLISHING_TRIES, _JUDGING_TRIES = 2, 20
"""How many premiums are tried in search of the least that meets a recycling target."""


@dataclass(frozen=True)
class Judged:
    choice: Choice
    cost: float
    """Of backup, contracts and routing."""
    exact: bool


@dataclass(frozen=True)
class Designer:
    """For one year of one plan. Samples depend on the seed alone, so that all designs meet the same luck."""

    problem: Problem
    seed: int
    margin: float
    """The share by which a design that is judged on a sample has to beat the recycling target."""
    halt: Halt

    def design(self, starts: list[Choice], target_price: float, rival: float, negligible: float) -> Judged | None:
        """The best start, polished until a step would save a `negligible` sum.

        None if it misses the target or is plainly no match for `rival`, or if halted.
        """
        year = self.problem.years[0]
        lanes = year.lanes_between(starts[0].open)
        if not self._has_choices(lanes) or negligible == math.inf:
            return self.judge(starts[0])
        rough = negligible > _ROUGH * abs(rival) or rival == math.inf
        most = int(np.clip(_POLISH_WORK // max(lanes[year.flow_lane].sum(), 1), 48, 64 if rough else 256))
        states, exact = trial_states(year, starts[0], lanes, most, most // 2, (self.seed, 2))
        problem, starts = (self.problem, starts) if exact else self._insured(starts, lanes, len(states))
        target = Target(self.problem, lanes, states, None if exact else self.margin, self.halt)
        met: list[Appraisal] = []
        premium = max(2 * target_price, year.penalty.max() / 2, 1e-9) / year.per_unit

        def appraise(choice: Choice) -> Appraisal | None:
            """A choice that misses the target even at the premium is charged that for its shortfall."""
            found = target.meet(choice, premium, _POLISHING_TRIES, guiding=True)
            if found is None:
                return None
            if (shortfall := target.shortfall(found)) > 0:
                return replace(found, cost=found.cost + premium * year.per_unit * shortfall)
            met.append(found)
            return found

        # Lanes that stand in for a carrier are worth nothing one by one, so they are best found by starting with all.
        spared = replace(starts[0], contracted=lanes)
        if states.blocked.any() and self.problem.allows([spared]) and (found := appraise(spared)):
            starts = [
                *starts,
                spared,
                replace(spared, contracted=(found.lane_worth > 0) | (problem.lower[0, year.part.contracted] > 0)),
            ]
            starts = [start for start in starts if problem.allows([start])]
        for _ in range(4):
            tried = [found for start in starts if (found := appraise(start)) is not None]
            if not tried:
                break
            starts = [polish(problem, appraise, min(tried, key=lambda found: found.cost), rival, negligible).choice]
            if met:
                break
            premium *= 5
        best = min(met, key=lambda found: found.cost, default=None)
        if best is not None and exact and not best.choice.premium.largest_loss:
            return Judged(best.choice, best.cost, exact=True)
        if best is None or best.cost - best.errors[0] > rival:
            return None
        judged = self.judge(best.choice)
        if judged is None and self.halt() and not year.min_recycled:
            return Judged(best.choice, best.cost + 2 * best.errors[0], exact=False)
        return judged

    def judge(self, choice: Choice) -> Judged | None:
        """With the least premium that meets the target. None if none does, or if halted."""
        lanes = choice.contracted & self.problem.years[0].lanes_between(choice.open)
        size = int(lanes[self.problem.years[0].flow_lane].sum()) + 100
        listed, draws = max(1024, _LISTING_WORK // size), int(np.clip(_JUDGING_WORK // size, 96, 600))
        states, exact = trial_states(self.problem.years[0], choice, lanes, listed, draws, (self.seed, 1))
        target = Target(self.problem, lanes, states, None if exact else self.margin, self.halt)
        found = target.meet(choice, target.ample_premium, _JUDGING_TRIES, guiding=False)
        return None if found is None or target.shortfall(found) > 0 else Judged(found.choice, found.cost, exact)

    def _insured(self, starts: list[Choice], lanes: Flags, draws: int) -> tuple[Problem, list[Choice]]:
        """A sample would end the spare lanes that it never needs, so those that one more draw would pay for stay."""
        problem, year, contracts = self.problem, self.problem.years[0], self.problem.part.contracted
        served = year.lane_capacity * year.supply_per_load[year.destination]
        cheap = problem.price[0, contracts] < _SPARE_WORTH * year.penalty.mean() * served / draws
        spare = (year.lane_ranks(lanes) < _SPARE_LANES) & cheap
        spare &= ~problem.ruled[0, contracts] & (problem.upper[0, contracts] > 0)
        fixed = replace(problem, lower=np.maximum(problem.lower, np.pad(spare, (contracts.start, 0))))
        return fixed, [replace(start, contracted=start.contracted | spare) for start in starts]

    def _has_choices(self, lanes: Flags) -> bool:
        part, price, free = self.problem.part, self.problem.price[0], (self.problem.lower < self.problem.upper)[0]
        return bool(free[part.backup].any() or (lanes & (price[part.contracted] > 0)).any())
