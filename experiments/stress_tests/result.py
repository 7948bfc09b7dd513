"""The outcome of a stress test."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...network.case import Case, LaneKey
from ...network.design import Design
from ...network.result import Result
from ...network.schema.problems import counted
from ...optimizer.evaluation.result import money
from ..drills.runs import Impact
from ..phrases import batteries

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = (
    "rank target kind fortified outage_days extra_cost extra_unrecycled peak_backlog peak_extra_backlog "
    "days_to_recover time_to_survive survives_horizon repair_days repaired_in_time"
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
class Finding:
    parts: tuple[Part, ...]
    impact: Impact
    time_to_survive: int = 0
    survives_horizon: bool = False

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
    """The weak points of a design. Every outage starts on `start_day`, and backup capacity stays available.

    `stress`, a row for each facility and carrier, worst first; then one for each of the worst pairs:
        rank (from 1 again for the pairs), target (a pair's names are joined by ` + `), kind (facility, carrier or
        pair), fortified (true where the outage needs a breach), outage_days, extra_cost, extra_unrecycled (stranded
        material included), peak_backlog, peak_extra_backlog, days_to_recover (blank: never), time_to_survive (the
        longest outage, in days, that loses no battery), survives_horizon (true where none does, so that
        time_to_survive is only the rest of the horizon), repair_days (14 for a carrier; a pair's longer),
        repaired_in_time (true where time_to_survive is at least repair_days).
    """

    case: Case
    design: Design
    seed: int
    policy: str
    start_day: int
    pairs_simulated: int
    _findings: tuple[Finding, ...]

    def summary(self) -> list[str]:
        singles = [finding for finding in self._findings if finding.kind != "pair"]
        if not singles:
            return ["The design opens no facility and contracts no carrier, so there is nothing to take out."]
        lines = [f"No single outage from day {self.start_day} adds to the cost."]
        if singles[0].impact.extra_cost > 0:
            lines = [f"The weakest point is {_tell(singles[0])}."]
            facility = next((f for f in singles if f.kind == "facility" and not f.parts[0].fortified), singles[0])
            if facility is not singles[0] and facility.impact.extra_cost > 0:
                lines.append(f"The weakest unfortified facility is {_tell(facility)}.")
        late = [finding.target for finding in singles if not finding.repaired_in_time]
        named = ", ".join(late[:8]) + (f" and {len(late) - 8} more" if len(late) > 8 else "")
        lines.append(
            f"Batteries are lost before a repair would end for {len(late)} of {len(singles)} facilities and carriers: "
            f"{named}."
            if late
            else "Every facility and carrier can be out for its repair time with no battery lost."
        )
        if not late and (brief := [finding for finding in singles if not finding.survives_horizon]):
            first = min(brief, key=lambda finding: finding.time_to_survive)
            lines.append(
                f"The shortest time to survive is {counted(first.time_to_survive, 'day')}, for {first.target}."
            )
        if (pairs := self._findings[len(singles) :]) and pairs[0].impact.extra_cost > 0:
            possible = math.comb(len(singles), 2)
            among = f" ({self.pairs_simulated} of {possible:,} were simulated)" * (self.pairs_simulated < possible)
            lines.append(f"The worst pair{among} is {_tell(pairs[0])}.")
        return lines

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        table = pd.DataFrame(self._rows(), columns=_COLUMNS.split())
        return {"stress": table.astype({"days_to_recover": float})}

    def to_dict(self) -> dict[str, Any]:
        return {
            "start_day": self.start_day,
            "policy": self.policy,
            "pairs_simulated": self.pairs_simulated,
            "stress": [dict(zip(_COLUMNS.split(), row, strict=True)) for row in self._rows()],
        }

    def _rows(self) -> list[tuple[Any, ...]]:
        singles = sum(finding.kind != "pair" for finding in self._findings)
        return [
            (
                *(place if place <= singles else place - singles, f.target, f.kind),
                *(any(part.fortified for part in f.parts), max(part.days for part in f.parts), f.impact.extra_cost),
                *(_lost(f), f.impact.peak_backlog, f.impact.peak_extra_backlog),
                int(f.impact.days_to_recover) if math.isfinite(f.impact.days_to_recover) else None,
                *(f.time_to_survive, f.survives_horizon, float(f.repair_days), f.repaired_in_time),
            )
            for place, f in enumerate(self._findings, 1)
        ]


def _lost(finding: Finding) -> float:
    return finding.impact.extra_unrecycled + finding.impact.extra_stranded


def _tell(finding: Finding) -> str:
    breach = " (if fortification does not hold)" * any(part.fortified for part in finding.parts)
    lengths = {part.days for part in finding.parts}
    days = "up to " * (len(lengths) > 1) + counted(max(lengths), "day")
    lost = f"{batteries(_lost(finding))} batteries" if _lost(finding) > 0 else "no battery"
    return f"{finding.target}{breach}: an outage of {days} costs {money(finding.impact.extra_cost)} and loses {lost}"
