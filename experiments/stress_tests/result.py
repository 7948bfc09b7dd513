"""The outcome of a stress test."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median_high
from typing import TYPE_CHECKING, Any

from ...network.case import Case, LaneKey
from ...network.design import Design
from ...network.result import Result
from ...network.wording import counted, money, number, percent, some
from ...simulator.staging import Setup
from ..drills.runs import Impact, tidy
from ..phrases import collected_late

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = (
    "rank target kind fortified outage_days extra_cost extra_unrecycled peak_backlog peak_extra_backlog "
    "days_to_recover time_to_survive survives_horizon repair_days repaired_in_time "
    "extra_cost_low extra_cost_high probability expected_loss expected_rank"
)


@dataclass(frozen=True)
class Part:
    """A facility or a carrier, and the `days` for which it is taken out."""

    name: str
    days: int
    repair_days: float
    fortified: bool
    sites: tuple[str, ...] = ()
    lanes: tuple[LaneKey, ...] = ()


@dataclass(frozen=True)
class OutageTest:
    parts: tuple[Part, ...]
    probability: float
    horizon_days: int
    impacts: tuple[Impact, ...] = ()
    """One for each start."""
    weights: tuple[float, ...] = ()
    time_to_survive: int = 0
    survives_horizon: bool = False
    baseline_collected_late: float = 0.0

    @cached_property
    def impact(self) -> Impact:
        """The mean over the starts, with the median of the days to recover."""
        *amounts, days = zip(*self.impacts, strict=True)
        return Impact._make([*(tidy(fmean(amount, self.weights)) for amount in amounts), median_high(days)])

    @property
    def cost_range(self) -> tuple[float, float]:
        return min(impact.extra_cost for impact in self.impacts), max(impact.extra_cost for impact in self.impacts)

    @property
    def lost(self) -> float:
        return self.impact.extra_unrecycled + self.impact.extra_stranded

    @property
    def days(self) -> int:
        return max(part.days for part in self.parts)

    @property
    def expected_loss(self) -> float:
        return tidy(self.probability * self.horizon_days / self.days * self.impact.extra_cost)

    @property
    def target(self) -> str:
        return " + ".join(part.name for part in self.parts)

    @property
    def kind(self) -> str:
        return "pair" if len(self.parts) > 1 else "facility" if self.parts[0].sites else "carrier"

    @property
    def repair_days(self) -> float:
        return max(part.repair_days for part in self.parts)

    @property
    def repaired_in_time(self) -> bool:
        return self.survives_horizon or self.time_to_survive >= self.repair_days


@dataclass(frozen=True, repr=False, eq=False)
class StressResult(Result):
    """The weak points of a design. Each outage is tried from every one of `start_days`, and backup stays available.

    `stress`, a row for each facility and carrier, worst first; then one for each of the worst pairs. Figures are means
    over the starts:
        rank (from 1 again for the pairs), target (a pair's names are joined by ` + `), kind (facility, carrier or
        pair), fortified (true where the outage needs a breach), outage_days, extra_cost, extra_unrecycled (stranded
        material included), peak_backlog, peak_extra_backlog, days_to_recover (the median; blank: not within the
        horizon), time_to_survive (the longest outage, in days, that loses no supply from any start),
        survives_horizon (true where none does, so that time_to_survive is only the rest of the horizon), repair_days
        (14 for a carrier; a pair's longer), repaired_in_time (true where time_to_survive is at least repair_days),
        extra_cost_low, extra_cost_high (from the best and the worst start), probability (the share of the time for
        which the case's failures and risks strike it), expected_loss (in a horizon, if all that time came as outages
        like this one), expected_rank (by expected_loss; blank where that is not above 0).
    """

    case: Case
    design: Design
    seed: int
    policy: str
    start_days: tuple[int, ...]
    pairs_simulated: int
    year: int | None
    _findings: tuple[OutageTest, ...]
    _setup: Setup

    @property
    def start_day(self) -> int:
        """The first of `start_days`."""
        return self.start_days[0]

    def summary(self) -> list[str]:
        singles, pairs = self._groups
        if not singles:
            return ["The design opens no facility and contracts no carrier, so there is nothing to take out."]
        lines = [*self._describe_costs(), *self._describe_survival()]
        if pairs and pairs[0].impact.extra_cost > 0:
            possible = math.comb(len(singles), 2)
            among = f" ({self.pairs_simulated} of {possible:,} were simulated)" * (self.pairs_simulated < possible)
            lines.append(f"The worst pair{among} is {self._tell(pairs[0])}.")
        lines += collected_late(singles[0].baseline_collected_late, [self._setup], "Even with no outage,")
        year, starts = f" of {self.year}" if self.year else "", self.start_days
        if len(starts) == 1:
            return [*lines, f"Every outage starts on day {starts[0]}{year}."]
        return [*lines, f"Costs are means over {len(starts)} starts, from day {starts[0]} to day {starts[-1]}{year}."]

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        table = pd.DataFrame(self._rows(), columns=_COLUMNS.split())
        return {"stress": table.astype({"days_to_recover": float, "expected_rank": float})}

    def to_dict(self) -> dict[str, Any]:
        return {
            "start_day": self.start_day,
            "start_days": list(self.start_days),
            "year": self.year,
            "policy": self.policy,
            "unit": self.case.chain.unit,
            "pairs_simulated": self.pairs_simulated,
            "stress": [dict(zip(_COLUMNS.split(), row, strict=True)) for row in self._rows()],
        }

    @property
    def _groups(self) -> tuple[list[OutageTest], list[OutageTest]]:
        return [f for f in self._findings if f.kind != "pair"], [f for f in self._findings if f.kind == "pair"]

    @property
    def _nothing(self) -> str:
        return f"no {self.case.chain.unit_singular}" if self.case.chain.has_packs else "no supply"

    def _describe_costs(self) -> list[str]:
        singles = self._groups[0]
        worst, likely = singles[0], _by_expected_loss(singles)
        if worst.impact.extra_cost <= 0:
            return ["No single outage adds to the cost."]
        lines = [f"The weakest point is {self._tell(worst)}."]
        if not likely:
            return [*lines, "Nothing whose outage adds to the cost can fail, by the case's probabilities and risks."]
        loss = money(float(f"{likely[0].expected_loss:.2g}"), self.case.settings.currency, digits=2)
        told = likely[0].target if likely[0] is worst else self._tell(likely[0])
        return [*lines, f"Weighed by chance, the largest loss, of about {loss} a horizon, is from {told}."]

    def _describe_survival(self) -> list[str]:
        singles, chain = self._groups[0], self.case.chain
        if late := [finding.target for finding in singles if not finding.repaired_in_time]:
            count = f"{len(late)} of {len(singles)} facilities and carriers"
            lost = f"{chain.unit.capitalize()} can be lost"
            return [f"{lost} to an outage no longer than the repair time at {count}: {some(late)}."]
        lines = [f"Every facility and carrier can be out for its repair time with {self._nothing} lost."]
        if brief := [finding for finding in singles if not finding.survives_horizon]:
            first = min(brief, key=lambda finding: finding.time_to_survive)
            lines.append(
                f"The shortest time to survive is {counted(first.time_to_survive, 'day')}, for {first.target}."
            )
        return lines

    def _tell(self, finding: OutageTest) -> str:
        currency, parts = self.case.settings.currency, finding.parts
        if finding.probability:
            chance = f"{'both ' * (len(parts) > 1)}struck {percent(finding.probability)} of the time"
        else:
            chance = f"by the case, {'they never fail together' if len(parts) > 1 else 'it never fails'}"
            chance += " while fortification holds" * any(part.fortified for part in parts)
        days = "up to " * (len({part.days for part in parts}) > 1) + counted(finding.days, "day")
        low, high = (money(end, currency) for end in finding.cost_range)
        spread = f" ({low} to {high}, by its first day)" * (low != high)
        lost = f"{number(finding.lost)} {self.case.chain.unit}" if finding.lost > 0 else self._nothing
        cost = money(finding.impact.extra_cost, currency)
        return f"{finding.target} ({chance}): an outage of {days} costs {cost}{spread} and loses {lost}"

    def _rows(self) -> list[tuple[Any, ...]]:
        rows = []
        for group in self._groups:
            expected_ranks = {f.parts: rank for rank, f in enumerate(_by_expected_loss(group), 1)}
            rows += [
                (
                    *(rank, f.target, f.kind, any(part.fortified for part in f.parts), f.days, f.impact.extra_cost),
                    *(f.lost, f.impact.peak_backlog, f.impact.peak_extra_backlog),
                    int(f.impact.days_to_recover) if math.isfinite(f.impact.days_to_recover) else None,
                    *(f.time_to_survive, f.survives_horizon, float(f.repair_days), f.repaired_in_time),
                    *(*f.cost_range, f.probability, f.expected_loss, expected_ranks.get(f.parts)),
                )
                for rank, f in enumerate(group, 1)
            ]
        return rows


def _by_expected_loss(findings: list[OutageTest]) -> list[OutageTest]:
    return sorted((f for f in findings if f.expected_loss > 0), key=lambda finding: -finding.expected_loss)
