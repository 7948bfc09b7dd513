"""A solve in a planner's words: how far its design may be from the best, and what simpler planning would cost."""

import math
from dataclasses import dataclass

from ..network.design import premium_of
from ..network.wording import listed, money, percent
from .evaluation.result import Evaluation, objective_top, within_budget
from .gap import SMALLEST_GAP, gap_floor

_ENDINGS = {
    "gap_reached": "The requested gap of {} was reached.",
    "time_limit": "The time limit came before the requested gap of {}.",
    "interrupted": "The solve was interrupted before the requested gap of {}.",
    "gap_not_reached": "The search had nothing left to try before the requested gap of {}.",
}
_GO_ON = "solve again with a longer --time-limit, and with --start set to this design so that it goes on from here"
_WARNINGS = {
    "time_limit": ("Time ran out", _GO_ON),
    "interrupted": ("The solve was interrupted", "solve again with --start set to this design, and let it finish"),
    "gap_not_reached": ("The search ended", "solve again without --method, and with --start set to this design"),
}
_POOR_GAP = 0.05
_POOR_CHANGEABLE_GAP = 0.25
BASELINES = {
    "no-failure": "Planning as if nothing fails",
    "mean-state": "Planning on each site's average capacity",
    "reduced-scenario": "Planning on a few scenarios",
    "ignore-risks": "Planning without the risks",
    "year-by-year": "Planning one year at a time",
    "build-at-once": "Building at once for the last year",
}


@dataclass(frozen=True)
class GapSummary:
    """The sentences about a solve's gap. Each field holds the figure that `Solution` has under the same name."""

    evaluation: Evaluation
    status: str
    gap_amount: float
    gap: float
    changeable_cost: float
    changeable_gap: float

    def warning(self, by_default_method: bool) -> list[str]:
        """Warns if the solve ended with a wide gap, and says what to do about it."""
        if self.status not in _WARNINGS or (self.gap < _POOR_GAP and self.changeable_gap < _POOR_CHANGEABLE_GAP):
            return []
        ending, advice = _WARNINGS[self.status]
        if self.status == "gap_not_reached" and by_default_method:
            advice = "set it beside your own designs with compare"
        room = f"another might save up to {self._money(self.gap_amount)}, a gap of {percent(self.gap)}"
        known = room if math.isfinite(self.gap_amount) else "nothing is known yet of how much another might save"
        return [f"{ending} on a design that may be far from the best ({known}), so before you act on it, {advice}."]

    def sentences(self, requested_gap: float) -> list[str]:
        """States the gap, why the solve ended, and any reason why the gap cannot close."""
        gap_and_ending = f"{self._size()} {_ENDINGS[self.status].format(percent(requested_gap))}"
        at_a_loss = any(premium_of(year.design).largest_loss for year in self.evaluation.by_period)
        if self.status == "gap_reached" or not (at_a_loss and self.evaluation.case.settings.risk_weight):
            return [gap_and_ending]
        return [
            gap_and_ending,
            "The bound allows for meeting the target by collecting less in the worst outcomes and more in the others. "
            "No design does that, so a part of the gap may never close.",
        ]

    def _size(self) -> str:
        case = self.evaluation.case
        if not math.isfinite(self.gap_amount):
            return "No bound on the best design was proven."
        if self.gap < SMALLEST_GAP:
            return "No design does better." if self.evaluation.exact else "No design is likely to do better."
        subject = "lower the objective by" if case.settings.risk_weight else "save"
        whose = "objective" if case.settings.risk_weight else "expected cost"
        top = "" if self.evaluation.exact else f", counted from the top of the {whose}'s interval"
        floor = gap_floor(case) > abs(objective_top(self.evaluation))
        return (
            f"No other design can {subject} more than {self._money(self.gap_amount)}{top}: a gap of "
            f"{percent(self.gap)}{' of a tenth of the possible revenue' if floor else ''}, or "
            f"{percent(self.changeable_gap)} of the {self._money(self.changeable_cost)} that a design can change."
        )

    def _money(self, amount: float) -> str:
        return money(amount, self.evaluation.case.settings.currency)


def describe_baseline(name: str, baseline: Evaluation, own: Evaluation) -> str:
    """Says how much more a baseline's design costs than the solve's `own`, and which requirements it misses."""
    extra = baseline.objective - own.objective
    exact = baseline.exact and own.exact
    change = f"{'' if exact else 'about '}{money(abs(extra), own.case.settings.currency)}"
    if baseline.design == own.design:
        effect = "gives the same design"
    elif abs(extra) <= SMALLEST_GAP * abs(own.objective):
        effect = "would do as well"
    elif own.case.settings.risk_weight:
        effect = f"would {'lower' if extra < 0 else 'raise'} the objective by {change}"
    else:
        effect = f"would cost {change} {'less' if extra < 0 else 'more'}"
    low, high = baseline.intervals["objective"]
    own_low, own_high = own.intervals["objective"]
    if not exact and baseline.design != own.design and low <= own_high and own_low <= high:
        effect += ", which is within the estimates' error"
    misses = [
        *([] if baseline.meets_target else ["does not meet the recycling target"]),
        *([] if within_budget(baseline.case, baseline.design) else ["is over the budget"]),
    ]
    subject = f"{BASELINES[name]} (the {name} design)" if name in BASELINES else f"The {name} design"
    return f"{subject} {effect}{f'; it {listed(misses)}' if misses else ''}."
