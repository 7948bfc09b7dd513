"""Routing one year of a design so that it meets the recycling target at the least cost.

The target ties the states together. Relaxing it with a multiplier, the premium, sets them apart again: each is routed
as if the penalty were that much higher. The share recycled rises with the premium in steps. At the step that crosses
the target, the routings either side of it are equally good, and a quota takes just enough of the fuller one.
"""

import math
from dataclasses import replace

import numpy as np

from ...network.premium import Premium
from ...network.states import Flags, Floats, States
from ..halt import Halt
from ..model.problem import Choice, Problem
from .recourse import Appraisal, Recourse

_ROUNDING = 1e-9
"""The share of the supply by which an exact figure may miss the target."""
_PAST_THE_STEP = 1 + 1e-4
"""A premium is set this far above a step, so that no solver has to break a tie."""


class RecyclingTarget:
    """A year's target on `states`. A sample, which has a `margin`, has to beat it by its error and by that share."""

    def __init__(self, problem: Problem, lanes: Flags, states: States, margin: float | None, halt: Halt) -> None:
        self._year = problem.years[0]
        self._recourse = Recourse(problem, lanes, states)
        self._weight = states.weight
        self._supply = states.surge @ self._year.zone_supply
        self._margin = margin
        self._halt = halt

    @property
    def ample_premium(self) -> float:
        """A premium so high that as much is collected as can be, even in place of supply with a higher penalty."""
        year = self._year
        loads = max(year.typical_load.sum(), 1.0)
        dearest = loads * (np.abs(year.flow_cost).max(initial=0.0) + 1e-9) + np.ptp(year.penalty)
        return float(100 * dearest / year.per_unit)

    def shortfall(self, found: Appraisal) -> float:
        """The amount by which a routing misses the target, which is zero or less if it meets it."""
        if not self._year.min_recycled:
            return -math.inf
        return found.unrecycled - self._allowed(found) - _ROUNDING * self._year.expected_supply

    def meet(self, choice: Choice, most: float, tries: int, guiding: bool) -> Appraisal | None:
        """Appraises the choice at the least premium that meets the target, or at the premium `most` if none does.

        It keeps a routing on either side of the target. Each of the `tries` routes at the premium at which those two
        cost the same, and replaces one of them. It returns None if halted.
        """

        def at(premium: float) -> Appraisal | None:
            return self._recourse.appraise(replace(choice, premium=Premium(premium)), self._halt, guiding)

        short = at(0.0)
        if short is None or self.shortfall(short) <= 0:
            return short
        meeting = at(most)
        if meeting is None or self.shortfall(meeting) > 0:
            return meeting
        for _ in range(tries):
            dearer = float(self._weight @ (meeting.state_costs - short.state_costs))
            even = dearer / max(short.unrecycled - meeting.unrecycled, 1e-12) / self._year.per_unit
            premium = max(even, short.choice.premium.base, 1e-6 * most) * _PAST_THE_STEP
            if premium >= meeting.choice.premium.base * (1 - _ROUNDING) or (found := at(premium)) is None:
                break
            if self.shortfall(found) > 0:
                short = found
            else:
                meeting = found
        return self._with_quota(short, meeting)

    def _with_quota(self, short: Appraisal, meeting: Appraisal) -> Appraisal:
        """Each state collects the quota, but no less than in `short` and no more than in `meeting`.

        A state's cost is convex in what it collects, so the line between its two routings is an upper bound on it.
        That is exact if the two premiums have a single step between them.
        """
        most_left = short.state_unrecycled
        least_left = np.minimum(meeting.state_unrecycled, most_left)
        allowed = min(self._allowed(short), self._allowed(meeting))
        if allowed <= self._weight @ least_left:
            return meeting

        def left_by(quota: float) -> Floats:
            return np.clip(self._supply - quota, least_left, most_left)

        corners = np.unique([self._supply - most_left, self._supply - least_left])
        quota = float(np.interp(-allowed, [-self._weight @ left_by(corner) for corner in corners], corners))
        span = most_left - least_left
        share = np.divide(most_left - left_by(quota), span, out=np.zeros(len(span)), where=span > 0)
        costs = short.state_costs + share * (meeting.state_costs - short.state_costs)
        base = short.choice.premium.base
        choice = replace(
            meeting.choice, premium=Premium(base, meeting.choice.premium.base - base, quota * self._year.lot)
        )
        found = self._recourse.summed_up(choice, costs, left_by(quota), meeting.lane_worth, meeting.backup_worth)
        return found if self.shortfall(found) <= 0 else meeting

    def _allowed(self, found: Appraisal) -> float:
        """The most that may go unrecycled, on average."""
        if self._margin is None:
            return self._year.most_unrecycled
        return self._year.most_unrecycled - self._margin * self._year.expected_supply - found.errors[1]
