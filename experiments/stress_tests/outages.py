"""Many outages beside one baseline, each of which starts from a copy of it."""

from collections.abc import Sequence

import numpy as np

from ...simulator.engine import Simulator
from ...simulator.repeats import QuickRun
from ...simulator.staging import Setup
from ...simulator.world.trials import Disruption, Trial
from ..drills.runs import Impact, Trajectory, difference, impact_of


class Baseline:
    """The run in which nothing fails, and what outages from `first_day` on would change."""

    def __init__(self, setup: Setup, first_day: int) -> None:
        self._setup, self._simulator = setup, Simulator(setup)
        copied = self._simulator.layout.planners.named.forgetful
        eve = max((day for day in setup.rules.dispatches() if copied and day <= first_day), default=0) - 1
        lead_up = QuickRun(self._simulator.start(Trial()))
        self._lead_up = list(lead_up.days(eve))
        self._past = lead_up.model if self._lead_up else None
        self._simulator.layout.planners.start_from_last_plan()
        self._trajectory = self._follow(())
        self.collected_late = self._trajectory.collected_late

    def impact(self, outages: Sequence[Disruption]) -> Impact:
        return impact_of(self._follow(outages), self._trajectory, outages, self._setup)

    def first_loss(self, outages: Sequence[Disruption]) -> int | None:
        """The first day by which more supply has been lost than in the baseline, if there is one."""
        run, usual = self._start(outages), self._trajectory.days["unrecycled"]
        for day, (_, lost) in enumerate(run.days(), len(self._lead_up)):
            if lost > (so_far := usual[min(day, len(usual) - 1)]) and difference(lost, so_far) > 0:
                return day
        lost = run.model.unrecycled + run.model.ledger.stranded
        return run.model.day if difference(lost, self._trajectory.unrecycled + self._trajectory.stranded) > 0 else None

    def _start(self, outages: Sequence[Disruption]) -> QuickRun:
        return QuickRun(self._simulator.start(Trial(disruptions=tuple(outages)), self._past))

    def _follow(self, outages: Sequence[Disruption]) -> Trajectory:
        run = self._start(outages)
        backlog, lost = np.array([*self._lead_up, *run.days()]).T
        ledger = run.model.ledger
        days = {"backlog": backlog, "unrecycled": lost}
        return Trajectory(days, ledger.costs, ledger.unrecycled, ledger.stranded, ledger.collected_late)
