"""Designs simulated on common random numbers, and their scores."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...network.case import Case
from ...network.design import Design
from ...network.io.design_files import design_to_dict
from ...network.periods import Period, periods
from ...network.states import Floats
from ...network.uncertainty import Uncertainty
from ...simulator.policies.policy import Policy
from ...simulator.staging import Setup, set_up
from ...simulator.world.rules import rules_with
from ..execution.batches import open_runner
from ..execution.study import Record
from ..statistics import objective_score
from ..validation.sampling import draw_sample, in_parts
from .schedule import Schedule

_SHORTFALL_PRICE = 10
"""In penalties: what each battery counts for by which a design misses the recycling target."""
_TASK_SECONDS = 1.0


@dataclass(frozen=True)
class Track:
    """What every design is simulated on and judged by."""

    case: Case
    realism: tuple[str, ...]
    policy: str | Policy
    seed: int

    def setup(self, period: Period) -> Setup:
        rules = rules_with(self.case.settings, self.realism)
        return set_up(period.case, period.design, rules, self.policy, self.seed, year=period.year)

    def inputs(self, design: Design, *more: Any) -> list[Any] | None:
        if not isinstance(self.policy, str):  # the user's own code can change without our knowing
            return None
        return [self.case.fingerprint, design_to_dict(design), self.realism, self.policy, self.seed, *more]

    @cached_property
    def discounts(self) -> Floats:
        return np.array([period.discount for period in periods(self.case)])

    @cached_property
    def supply(self) -> Floats:
        """Expected in each year."""
        each = (period.case for period in periods(self.case))
        return np.array([Uncertainty.of(year).mean().surge[0] @ [z.batteries for z in year.zones] for year in each])


@dataclass(frozen=True)
class Heat:
    track: Track
    design: Design
    replications: range

    def inputs(self) -> list[Any] | None:
        return self.track.inputs(self.design, self.replications.start, self.replications.stop)

    def __call__(self) -> Record:
        with open_runner(1, None, None) as runner:
            setups = [self.track.setup(period) for period in periods(self.track.case, self.design)]
            years = [draw_sample(setup, self.replications, runner, "") for setup in setups]
        return {
            "costs": [year.figures["total_cost"].tolist() for year in years],
            "unrecycled": [year.figures["unrecycled"].tolist() for year in years],
            "carried": [year.carried.tolist() for year in years],
            "certain": all(setup.certain for setup in setups),
        }


@dataclass(frozen=True)
class Showing:
    """How a design did. `costs` and `unrecycled` have a row for each year and a column for each replication."""

    track: Track
    costs: Floats
    unrecycled: Floats

    def first(self, count: int) -> Showing:
        return Showing(self.track, self.costs[:, :count], self.unrecycled[:, :count])

    def scores(self, measure: str, of: Showing | None = None) -> Floats:
        """By replication; the mean is the measure. With `of`, other outcomes are scored as these would be.

        `merit` is the objective, with a price on missing the recycling target.
        """
        settings, scored = self.track.case.settings, of or self
        if measure == "unrecycled":
            return scored.unrecycled.sum(axis=0)
        weight = {"total_cost": 0.0, "tail_cost": 1.0}.get(measure, settings.risk_weight)
        years = zip(self.costs, scored.costs, strict=True)
        scores = self.track.discounts @ [objective_score(own, weight, settings.tail)(costs) for own, costs in years]
        if measure == "merit" and settings.min_recycled is not None:
            allowed = (1 - settings.min_recycled) * self.track.supply
            penalty = max(battery.penalty for battery in self.track.case.chemistry_settings.values())
            price = _SHORTFALL_PRICE * max(penalty, float(np.abs(self.costs).mean() / max(self.track.supply.mean(), 1)))
            scores = scores + price * (self.shortfall > 0) @ (scored.unrecycled - allowed[:, None])
        return scores

    @property
    def shortfall(self) -> Floats:
        """For each year, the batteries by which the mean misses the recycling target."""
        allowed = (1 - (self.track.case.settings.min_recycled or 0.0) + 1e-7) * self.track.supply
        return np.maximum(self.unrecycled.mean(axis=1) - allowed, 0.0)


@dataclass
class Heats:
    """Replications from number `first` on. Each design meets the same ones, and none is run twice."""

    track: Track
    schedule: Schedule
    first: int
    seconds_each: float = 0.0
    """What one replication has taken so far."""
    _records: dict[Design, list[Record]] = field(default_factory=dict)

    def count(self, design: Design) -> int:
        return sum(len(record["costs"][0]) for record in self._records.get(design, ()))

    def seconds_for(self, designs: Iterable[Design], count: int) -> float:
        runs = sum(max(count - self.count(design), 0) for design in designs)
        return runs * self.seconds_each / self.schedule.workers

    def run(self, designs: Sequence[Design], count: int, label: str) -> None:
        """Brings each design up to `count` replications."""
        size = 2 ** int(np.clip(np.log2(_TASK_SECONDS / (self.seconds_each or _TASK_SECONDS)).round(), 1, 10))
        heats = [
            Heat(self.track, design, part)
            for design in dict.fromkeys(designs)
            for part in in_parts(range(self.first + self.count(design), self.first + count), size)
        ]
        records = self.schedule.finish(heats, label)
        for heat, record in zip(heats, records, strict=True):
            self._records.setdefault(heat.design, []).append(record)
        if heats:
            self.seconds_each = sum(record["seconds"] for record in records) / sum(len(h.replications) for h in heats)

    def showing(self, design: Design) -> Showing:
        records = self._records[design]
        return Showing(
            self.track, *(np.hstack([record[name] for record in records]) for name in ("costs", "unrecycled"))
        )

    def is_certain(self, design: Design) -> bool:
        return bool(self._records[design][0]["certain"])

    def carried(self, design: Design) -> list[Floats]:
        """For each year, the mean on each lane of the built network."""
        records = self._records[design]
        weights = [len(record["costs"][0]) for record in records]
        return [
            np.average(year, axis=0, weights=weights) for year in zip(*(r["carried"] for r in records), strict=True)
        ]
