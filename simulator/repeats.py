"""Following a run quickly, by adding up the periods that repeat the one before them.

Between outages a network soon sends the same loads at every dispatch, and only the queues in its zones change. The
result is the whole run's, to rounding. It is for runs in which nothing is random or rounded to whole packs.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..network.states import Flags, Floats
from .engine import Replication
from .ledger import Ledger
from .model import NetworkModel

_SURPLUS = 1e-6


@dataclass(frozen=True)
class _Snapshot:
    """A run on the evening before a dispatch."""

    day: int
    state: Floats
    gone: Floats
    collected: Floats
    ledger: Ledger

    @classmethod
    def of(cls, model: NetworkModel) -> _Snapshot:
        queues = model.coordinator.queues.values()
        gone, collected = np.array([queue.gone for queue in queues]), np.array([queue.collected for queue in queues])
        return cls(model.day, np.array(model.coordinator.state()), gone, collected, copy.copy(model.ledger))


class QuickRun:
    """`model` is replaced by a copy at a later day whenever periods have been added up."""

    def __init__(self, model: NetworkModel) -> None:
        self.model = model
        self._news = [news.day for news in model.news]
        self._policy = model.layout.planners.named

    def days(self, last_day: float = math.inf) -> Iterator[tuple[float, float]]:
        """The backlog, and what is unrecycled so far, at the end of each day."""
        rules, before = self.model.rules, None
        while not self.model.finished and self.model.day < last_day:
            self.model.pass_day()
            yield self.model.backlog, self.model.unrecycled
            day, period = self.model.day, rules.dispatch_days
            if not self._policy.forgetful or rules.next_dispatch(day) != day + 1:
                continue
            calm_until = min([last_day, rules.horizon_days - 2, *(news - 1 for news in self._news if news > day)])
            periods = int(calm_until - day) // period
            eve = _Snapshot.of(self.model) if periods > 1 else None
            if before and eve and self._repeats(before, eve):
                yield from self._add_up(before, eve, periods)
            before = eve if self.model.day == day else None

    def _repeats(self, before: _Snapshot, eve: _Snapshot) -> bool:
        unreported = any(allowance.unreported for allowance in self.model.coordinator.allowances.values())
        return not unreported and bool(_same(before.state, eve.state).all())

    def _add_up(self, before: _Snapshot, eve: _Snapshot, periods: int) -> Iterator[tuple[float, float]]:
        """For as long as each zone's backlog would lead to the same plan."""
        model, rules, supply = self.model, self.model.rules, self.model.conditions.supply.so_far
        taken, planned_for = eve.collected - before.collected, supply[:, before.day + 2] - before.gone
        surplus = (planned_for - taken > _SURPLUS) & self._policy.ignores_surplus
        gone, lost, done = eve.gone, np.zeros(len(taken)), 0
        while done < periods:
            days = eve.day + 1 + done * rules.dispatch_days + np.arange(rules.dispatch_days)
            backlog = supply[:, days[0] + 1] - gone
            if not np.where(surplus, backlog >= taken, _same(backlog, planned_for)).all():
                break
            gone = (gone + taken)[:, None]
            expired = np.maximum(supply[:, np.maximum(days + 1 - rules.max_wait_days, 0)] - gone, 0.0)
            waiting = np.maximum(supply[:, days + 1] - gone - expired, 0.0).sum(axis=0)
            yield from zip(
                waiting.tolist(), (model.unrecycled + lost.sum() + expired.sum(axis=0)).tolist(), strict=True
            )
            gone, lost, done = gone[:, 0] + expired[:, -1], lost + expired[:, -1], done + 1
        if done:
            self.model = model = Replication(model.layout, model.trial, model, done * rules.dispatch_days)
            model.ledger.repeat_work(before.ledger, done)
            changes = zip(model.coordinator.queues.values(), gone.tolist(), taken.tolist(), lost.tolist(), strict=True)
            for queue, gone_now, each_time, expired_now in changes:
                queue.gone, queue.collected = gone_now, queue.collected + done * each_time
                model.ledger.record_expiry(queue.cargo, expired_now if expired_now > 1e-12 * gone_now else 0.0)


def _same(first: Floats, second: Floats) -> Flags:
    return np.isclose(first, second, rtol=1e-10, atol=1e-9)
