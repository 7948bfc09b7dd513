"""The outcome of tuning a design."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ...network.case import Case
from ...network.design import Design, prevention_spending
from ...network.periods import periods
from ...network.result import Result
from ...network.statistics import Estimate, exactly, share_left
from ...network.wording import counted, listed, money_apart, number, percent
from ...simulator.policies.catalogue import policy_name
from ..comparison.changes import Change, describe_changes, design_changes
from ..phrases import continuing, json_estimate, json_rows, money_with_interval, with_ends, with_interval
from ..validation.tables import unit_of
from .confirming import Confirmation
from .search import RacingSearch

if TYPE_CHECKING:
    import pandas as pd

_MEASURES = ("objective", "total_cost", "tail_cost", "unrecycled", "recycled_share")
_CANDIDATES = "candidate round replications saving saving_low saving_high unrecycled prevention_spending chosen"


@dataclass(frozen=True, repr=False, eq=False)
class Tuning(Result):
    """The `design` to use in place of `start`. They are the same unless another was reliably better.

    Every figure outside `candidates` is a plain mean over fresh replications, which took no part in the choice.
    `X_low` and `X_high` are the ends of X's 95 % interval.

    `tuning`, a row for each of objective, total_cost, tail_cost, unrecycled and recycled_share:
        measure, unit, before, after, saving (the fall, or for the share the rise), each with its ends.
    `changes`, from `start` to `design`: year, change, facility, amount, unit.
    `candidates`, as they did in the search, which flatters those that won:
        candidate, round, replications, saving (in the objective, on the best design before that round) with its ends,
        unrecycled, prevention_spending (the largest year's), chosen (whether `design` builds on it).
    """

    case: Case
    start: Design
    seed: int
    realism: tuple[str, ...]
    seconds: float
    resumed: int
    """How many pieces of finished work were read back from the folder."""
    _finalist: Design
    _before: Confirmation
    _challenge: Confirmation
    _candidates: list[dict[str, Any]]
    _skipped: list[str]

    @cached_property
    def improved(self) -> bool:
        """Whether the search's best design was reliably better on the fresh replications."""
        if self._finalist == self.start:
            return False
        before, after = (side.simulated.shortfall.sum() for side in (self._before, self._challenge))
        return bool(after <= before and self._before.saving(self._challenge, "merit").low > self._rounding)

    @property
    def design(self) -> Design:
        """The tuned design, or `start` if nothing was reliably better."""
        return self._finalist if self.improved else self.start

    @property
    def saving(self) -> Estimate:
        """In the objective, as (value, low, high). It can be negative where a recycling target had to be met."""
        return self._saving("objective")

    @property
    def replications(self) -> int:
        """How many fresh ones each of the two designs met."""
        return self._before.simulated.replications

    @property
    def policy(self) -> str:
        """The name of the policy that planned every simulation."""
        return policy_name(self._before.simulated.simulation.policy)

    def summary(self) -> list[str]:
        rules = listed([*self.realism, *[f"the policy {self.policy}"] * (self.policy != "replan")])
        searched = (
            f"{counted(len(self._candidates), 'candidate')} raced "
            f"{f'with {rules}' if rules else 'with no realism'}. The figures come from "
            f"{counted(self.replications, 'fresh replication')} that took no part in the choice."
        )
        return [
            *(self._describe_gain() if self.improved else self._describe_keeping()),
            *self._describe_target(),
            searched,
            *self._skipped,
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        rows = [
            {"measure": name, "unit": unit_of(name, self.case)}
            | with_ends("before", self._mean(self._before, name))
            | with_ends("after", self._mean(self._after, name))
            | with_ends("saving", self._saving(name))
            for name in _MEASURES
        ]
        changes = pd.DataFrame(design_changes(self.case, self.start, self.design), columns=list(Change._fields))
        candidates = pd.DataFrame(self._candidates, columns=_CANDIDATES.split())
        candidates["chosen"] = candidates["chosen"].astype(bool) & self.improved
        return {"tuning": pd.DataFrame(rows), "changes": changes.astype({"year": "Int64"}), "candidates": candidates}

    def to_dict(self) -> dict[str, Any]:
        winners = [row["candidate"] for row in self._candidates if row["chosen"]]
        return {
            "improved": self.improved,
            "saving": json_estimate(self.saving),
            "candidate": "; ".join(winners) if self.improved else None,
            "before": {name: json_estimate(self._mean(self._before, name)) for name in _MEASURES},
            "after": {name: json_estimate(self._mean(self._after, name)) for name in _MEASURES},
            "changes": json_rows(self.tables()["changes"]),
            "replications": self.replications,
            "candidates": len(self._candidates),
            "realism": list(self.realism),
            "policy": self.policy,
            "seed": self.seed,
            "seconds": self.seconds,
            "resumed": self.resumed,
            "unit": self.case.chain.unit,
        }

    @property
    def _after(self) -> Confirmation:
        return self._challenge if self.improved else self._before

    @property
    def _rounding(self) -> float:
        return 1e-9 * abs(self._before.mean("objective").value)

    @property
    def _aim(self) -> str:
        weight = self.case.settings.risk_weight
        cost = "net present cost" if len(self.case.years) > 1 else "mean cost"
        return f"objective at a risk weight of {weight:g}" if weight else cost

    @property
    def _supply(self) -> float:
        return float(self._before.simulated.simulation.supply.sum())

    def _mean(self, side: Confirmation, measure: str) -> Estimate:
        if measure == "recycled_share":
            return share_left(self._mean(side, "unrecycled"), self._supply)
        estimate = side.mean(measure)
        return estimate._replace(low=max(estimate.low, 0.0)) if measure == "unrecycled" else estimate

    def _saving(self, measure: str) -> Estimate:
        if measure == "recycled_share":
            return Estimate(*(end / (self._supply or 1.0) for end in self._saving("unrecycled")))
        return self._before.saving(self._after, measure) if self.improved else exactly(0.0)

    def _describe_gain(self) -> list[str]:
        currency = self.case.settings.currency
        unit = self.case.chain.unit
        saving = self.saving
        costs = [side.mean("objective").value for side in (self._before, self._after)]
        left = [number(side.mean("unrecycled").value) for side in (self._before, self._after)]
        before, after = money_apart(costs, currency)
        gain = f"saves {money_with_interval(saving, currency)}"
        if saving.value < 0:
            extra = Estimate(-saving.value, -saving.high, -saving.low)
            gain = f"comes closer to the recycling target, for {money_with_interval(extra, currency)} more"
        elif costs[0] > 0:
            gain += f", or {percent(saving.value / costs[0])}"
        changes = describe_changes(self.tables()["changes"])
        if changes == "Nothing.":
            changes = f"changes only how eagerly {unit} are collected."
        return [
            f"In the simulator the tuned design {gain}: the {self._aim} goes from {before} to {after}.",
            f"It {continuing(changes)}",
            f"Unrecycled {unit} go from {left[0]} to {left[1]} on average, a fall of "
            f"{with_interval(self._saving('unrecycled'))}.",
        ]

    def _describe_keeping(self) -> list[str]:
        currency = self.case.settings.currency
        lines = ["No candidate was reliably better in the simulator, so the design is kept."]
        if not self._candidates:
            lines = ["No candidate could be tried, so the design is kept. A longer time limit may find some."]
        lines.append(
            f"Its simulated {self._aim} is {money_with_interval(self._before.mean('objective'), currency)}, with "
            f"{with_interval(self._mean(self._before, 'unrecycled'), number, f' {self.case.chain.unit}')} unrecycled."
        )
        if self._finalist != self.start:
            saving = self._before.saving(self._challenge, "objective")
            short = self._challenge.simulated.shortfall.sum() > self._before.simulated.shortfall.sum()
            lines.append(
                f"On fresh replications the search's best candidate saved {money_with_interval(saving, currency)}"
                f"{', and fell short of the recycling target' * bool(short)}."
            )
        return lines

    def _describe_target(self) -> list[str]:
        if (target := self.case.settings.min_recycled) is None:
            return []
        scores = self._after.simulated
        share = float(scores.recycled_shares.min())
        verdict = "falls short of" if scores.shortfall.any() else "meets"
        when = " in its lowest year" * (len(self.case.years) > 1)
        return [f"On average it recycled {percent(share)}{when}, which {verdict} the target of {percent(target)}."]


def candidate_rows(search: RacingSearch) -> list[dict[str, Any]]:
    """The rows of the table `candidates`, in which `chosen` marks each that took the lead."""
    cache = search.cache
    case = cache.simulation.case
    return [
        {"candidate": candidate.name, "round": candidate.round}
        | {"replications": min(cache.count(candidate.design), cache.count(candidate.rival))}
        | with_ends("saving", search.saving(candidate, "objective"))
        | {
            "unrecycled": float(cache.scores(candidate.design).of("unrecycled").mean()),
            "prevention_spending": max(prevention_spending(p.case, p.design) for p in periods(case, candidate.design)),
            "chosen": candidate in search.winners,
        }
        for candidate in search.candidates
    ]
