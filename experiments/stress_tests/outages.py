"""Many outages beside one baseline. Each starts from a copy of the baseline, and is followed only while it differs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...network.states import Floats
from ...simulator.staging import Setup
from ...simulator.world.trials import Disruption, Trial
from ..drills.runs import Course, Impact, difference, impact_of
from ..execution.batches import simulator_for
from ..statistics import NO_BATTERY

if TYPE_CHECKING:
    from ...simulator.model import NetworkModel


@dataclass(frozen=True)
class _Eve:
    """A run on the evening before a dispatch."""

    state: Floats
    costs: dict[str, float]
    unrecycled: float

    @classmethod
    def of(cls, model: NetworkModel) -> _Eve:
        return cls(np.array(model.coordinator.state()), model.ledger.costs, model.unrecycled)

    def is_like(self, other: _Eve) -> bool:
        return np.allclose(self.state, other.state, rtol=1e-9, atol=NO_BATTERY / 100)


class Baseline:
    """The run in which nothing fails, and what outages from `first_day` on would change."""

    def __init__(self, setup: Setup, first_day: int) -> None:
        self._setup, self._simulator = setup, simulator_for(setup)
        shortcuts = self._simulator.layout.planners.named.forgetful
        eves = [day - 1 for day in setup.rules.dispatches() if shortcuts]
        copied = max((day for day in eves if day < first_day), default=-1)
        self._past: NetworkModel | None = None
        self._eves: dict[int, _Eve] = {}
        model, watched, days = self._simulator.start(Trial()), {day for day in eves if day >= copied}, []
        while not model.finished:
            model.pass_day()
            days.append((model.backlog, model.unrecycled))
            if model.day == copied:
                self._past = self._simulator.start(Trial(), model)
                self._past.release_numbering()
            if model.day in watched:
                self._eves[model.day] = _Eve.of(model)
        self._backlog, self._lost = np.array(days).T
        self._course = Course({"backlog": self._backlog}, model.ledger.costs, model.unrecycled, model.ledger.stranded)

    def impact(self, outages: Sequence[Disruption]) -> Impact:
        usual, backlog = self._course, []
        for model in self._days_of(outages):
            backlog.append(model.backlog)
        before = self._backlog[: model.day + 1 - len(backlog)]
        if model.finished:
            days = np.concatenate([before, backlog])
            course = Course({"backlog": days}, model.ledger.costs, model.unrecycled, model.ledger.stranded)
        else:
            days, eve = np.concatenate([before, backlog, self._backlog[model.day + 1 :]]), self._eves[model.day]
            costs = {item: cost - eve.costs[item] + usual.costs[item] for item, cost in model.ledger.costs.items()}
            unrecycled = model.unrecycled - eve.unrecycled + usual.unrecycled
            course = replace(usual, days={"backlog": days}, costs=costs, unrecycled=unrecycled)
        return impact_of(course, usual, outages, self._setup)

    def first_loss(self, outages: Sequence[Disruption]) -> int | None:
        """The first day by which more batteries have been lost than in the baseline, if there is one."""
        rules, extra = self._setup.rules, 0.0
        known = max(outage.start_day for outage in outages) + rules.detection_days
        for_good = all(outage.span.stop >= rules.horizon_days for outage in outages)
        last: tuple[_Eve, _Eve] | None = None
        for model in self._days_of(outages):
            usual = self._lost[min(model.day, len(self._lost) - 1)]
            if model.unrecycled > usual and difference(model.unrecycled, usual) > 0:
                return model.day
            if for_good and model.day > known and model.day in self._eves:
                # Where both runs repeat themselves from one dispatch to the next, they will go on doing so.
                eves = _Eve.of(model), self._eves[model.day]
                if last and all(map(_Eve.is_like, eves, last)) and model.unrecycled - usual <= extra + NO_BATTERY:
                    return None
                last, extra = eves, model.unrecycled - usual
        lost, usual = model.unrecycled + model.ledger.stranded, self._course.unrecycled + self._course.stranded
        return model.day if model.finished and difference(lost, usual) > 0 else None

    def _days_of(self, outages: Sequence[Disruption]) -> Iterator[NetworkModel]:
        """The model at the end of each day, until it is finished or back in the baseline's state."""
        model = self._simulator.start(Trial(disruptions=tuple(outages)), self._past)
        repaired = max(outage.span.stop for outage in outages)
        try:
            while not model.finished:
                model.pass_day()
                yield model
                if model.day >= repaired and model.day in self._eves:
                    as_usual = abs(model.backlog - self._backlog[model.day]) <= NO_BATTERY
                    if as_usual and _Eve.of(model).is_like(self._eves[model.day]):
                        return
        finally:
            model.release_numbering()
