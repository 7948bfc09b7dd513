"""Making a design for one year of a plan, and evaluating it on the whole distribution."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...network.states import Flags
from ..halt import Halt
from ..model.problem import Choice, Problem
from .polish import polish
from .recourse import Appraisal
from .target import RecyclingTarget
from .trial_states import trial_states


@dataclass(frozen=True)
class YearDesign:
    choice: Choice
    cost: float
    """The cost of backup, contracts and routing."""
    exact: bool


@dataclass(frozen=True)
class Designer:
    """`problem` is one year of one plan. Samples depend on the seed alone, so designs share their random numbers."""

    problem: Problem
    seed: int
    target_margin: float
    halt: Halt

    def design(
        self, starts: list[Choice], target_price: float, to_beat: float, least_saving: float
    ) -> YearDesign | None:
        """Polishes the best of the starts on a few states, and then evaluates it.

        A recycling target is met by a premium, whose limit starts from `target_price` and is raised until it suffices.
        Returns None if the design misses the target, if it plainly costs more than `to_beat`, or if halted.
        """
        year, settings = self.problem.years[0], self.problem.settings
        lanes = year.lanes_between(starts[0].open)
        if not self._has_choices(lanes) or least_saving == math.inf:
            return self.evaluate(starts[0])
        fewest, most = settings.polish_states
        if least_saving > settings.rough_saving * abs(to_beat) or to_beat == math.inf:
            most = settings.rough_states
        most = int(np.clip(settings.polish_work // max(lanes[year.flow_lane].sum(), 1), fewest, most))
        states, exact = trial_states(self.problem, starts[0], lanes, most, most // 2, (self.seed, 2))
        problem, starts = (self.problem, starts) if exact else self._with_spare_lanes(starts, lanes, len(states))
        target = RecyclingTarget(self.problem, lanes, states, None if exact else self.target_margin, self.halt)
        met: list[Appraisal] = []
        premium = max(2 * target_price, year.penalty.max() / 2, 1e-9) / year.per_unit

        def appraise(choice: Choice) -> Appraisal | None:
            """A choice that misses the target even at the premium is charged that for its shortfall."""
            found = target.meet(choice, premium, settings.polish_premiums, guiding=True)
            if found is None:
                return None
            if (shortfall := target.shortfall(found)) > 0:
                return replace(found, cost=found.cost + premium * year.per_unit * shortfall)
            met.append(found)
            return found

        # Lanes that stand in for a carrier are worth nothing one by one, so they are best found by starting with all.
        with_all = replace(starts[0], contracted=lanes)
        if states.blocked.any() and self.problem.allows([with_all]) and (found := appraise(with_all)):
            useful = (found.lane_worth > 0) | (problem.lower[0, year.part.contracted] > 0)
            starts = [*starts, with_all, replace(with_all, contracted=useful)]
            starts = [start for start in starts if problem.allows([start])]
        for _ in range(settings.premium_attempts):
            tried = [found for start in starts if (found := appraise(start)) is not None]
            if not tried:
                break
            starts = [polish(problem, appraise, min(tried, key=lambda found: found.cost), to_beat, least_saving).choice]
            if met:
                break
            premium *= settings.premium_growth
        best = min(met, key=lambda found: found.cost, default=None)
        if best is not None and exact and not best.choice.premium.largest_loss:
            return YearDesign(best.choice, best.cost, exact=True)
        if best is None or best.cost - best.errors[0] > to_beat:
            return None
        evaluated = self.evaluate(best.choice)
        if evaluated is None and self.halt() and not year.min_recycled:
            return YearDesign(best.choice, best.cost + 2 * best.errors[0], exact=False)
        return evaluated

    def evaluate(self, choice: Choice) -> YearDesign | None:
        """Costs a choice at the least premium that meets the target. Returns None if none does, or if halted."""
        year, settings = self.problem.years[0], self.problem.settings
        lanes = choice.contracted & year.lanes_between(choice.open)
        size = int(lanes[year.flow_lane].sum()) + 100
        listed = max(settings.always_listed, settings.listing_work // size)
        draws = int(np.clip(settings.sample_work // size, *settings.sample_states))
        states, exact = trial_states(self.problem, choice, lanes, listed, draws, (self.seed, 1))
        target = RecyclingTarget(self.problem, lanes, states, None if exact else self.target_margin, self.halt)
        found = target.meet(choice, target.ample_premium, settings.evaluation_premiums, guiding=False)
        return None if found is None or target.shortfall(found) > 0 else YearDesign(found.choice, found.cost, exact)

    def _with_spare_lanes(self, starts: list[Choice], lanes: Flags, draws: int) -> tuple[Problem, list[Choice]]:
        """Fixes the contracts of cheap spare lanes, which polishing would end if the sample never needed them."""
        problem = self.problem
        year, contracts = problem.years[0], problem.part.contracted
        served = year.lane_capacity * year.supply_per_load[year.destination]
        cheap = problem.price[0, contracts] < problem.settings.spare_worth * year.penalty.mean() * served / draws
        spare = (year.lane_ranks(lanes) < problem.settings.spare_lanes) & cheap
        spare &= ~problem.ruled[0, contracts] & (problem.upper[0, contracts] > 0)
        fixed = replace(problem, lower=np.maximum(problem.lower, np.pad(spare, (contracts.start, 0))))
        return fixed, [replace(start, contracted=start.contracted | spare) for start in starts]

    def _has_choices(self, lanes: Flags) -> bool:
        """Whether there is any backup, or any contract with a price, to choose."""
        part, price = self.problem.part, self.problem.price[0]
        free = (self.problem.lower < self.problem.upper)[0]
        return bool(free[part.backup].any() or (lanes & (price[part.contracted] > 0)).any())
