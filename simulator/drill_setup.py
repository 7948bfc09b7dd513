"""From a case, a design and a drill to what a run needs."""

import os
from dataclasses import dataclass, replace

from ..network.case import Case
from ..network.checks.case_checks import require_valid
from ..network.checks.design_checks import check_design
from ..network.design import Design
from ..network.errors import whole_number
from ..network.periods import Period, periods
from .policies.catalogue import checked_policy
from .policies.policy import Policy
from .staging import Setup, set_up
from .world.drill_files import read_drill
from .world.events import Drill
from .world.rules import rules_with
from .world.targets import Strike, strikes
from .world.trials import Disruption


@dataclass(frozen=True)
class DrillSetup:
    period: Period
    drill: Drill
    setup: Setup
    strikes: tuple[Strike, ...]

    @property
    def disruptions(self) -> tuple[Disruption, ...]:
        return tuple(strike.disruption for strike in self.strikes if not strike.harmless)


def set_up_drill(
    case: Case,
    design: Design,
    drill: Drill | str | os.PathLike[str] | None,
    *,
    policy: str | Policy | None,
    background: bool,
    seed: int,
    year: int | None,
) -> DrillSetup:
    """Checks every input. `policy` replaces the drill's own."""
    plan = Drill(()) if drill is None else drill if isinstance(drill, Drill) else read_drill(drill)
    require_valid(case)
    check_design(case, design)
    period = period_of(case, design, year)
    struck = strikes(period.case, period.design, plan, plan.name if isinstance(drill, Drill) else str(drill))
    rules = rules_with(case.settings, ["timeline", *plan.realism], random_failures=bool(background))
    calendar = {name: getattr(plan, name) for name in ("dispatch_days", "max_wait_days", "detection_days")}
    rules = replace(rules, **{name: days for name, days in calendar.items() if days is not None})
    policy = checked_policy(plan.policy if policy is None else policy)
    setup = set_up(period.case, period.design, rules, policy, whole_number("seed", seed, 0), period.year)
    return DrillSetup(period, plan, setup, tuple(struck))


def period_of(case: Case, design: Design, year: int | None = None) -> Period:
    """By default the last, when everything has been built."""
    if year is None:
        return periods(case, design)[-1]
    case.in_year(year := whole_number("year", year, 0))  # which refuses a year that the case lacks
    return periods(case, design)[case.years.index(year)]
