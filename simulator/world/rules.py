"""Which of the model's assumptions a run keeps."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...network.case import Settings
from ...network.chain import Chain
from ...network.errors import InputError, did_you_mean
from ...network.names import keyword
from ...network.wording import listed

REALISM_STEPS = ("whole-packs", "random-grades", "random-supply", "hazards", "timeline")
_PACK_STEPS = ("whole-packs", "random-grades")


@dataclass(frozen=True)
class Rules:
    """The defaults are the model's assumptions: the whole horizon is one day, with one dispatch."""

    horizon_days: int = 1
    dispatch_days: int = 1
    max_wait_days: int = 0
    detection_days: int = 0
    timeline: bool = False
    whole_packs: bool = False
    random_grades: bool = False
    random_supply: bool = False
    hazards: bool = False
    random_failures: bool = True

    def dispatches(self) -> list[int]:
        """The last day of each period. The last period is short if the horizon is not a multiple of the others."""
        return [*range(self.dispatch_days - 1, self.horizon_days - 1, self.dispatch_days), self.horizon_days - 1]

    def next_dispatch(self, day: int) -> int:
        """The first after `day`. Past the horizon they go on in whole periods."""
        last, period = self.horizon_days - 1, self.dispatch_days
        if day < last:
            return min(day + period - (day + 1) % period, last)
        return day + period - (day - last) % period

    def days_of_supply(self, day: int) -> int:
        """How many days' supply has appeared by the end of `day`."""
        return min(max(day + 1, 0), self.horizon_days)

    def transit(self, days: float) -> int:
        """The clock counts whole days, so a part of one counts in full."""
        return math.ceil(round(days, 9)) if self.timeline else 0


def rules_with(settings: Settings, steps: Iterable[str], *, random_failures: bool = True) -> Rules:
    dropped = {step.replace("-", "_"): True for step in steps}
    calendar = settings.horizon_days, settings.dispatch_days, settings.max_wait_days, settings.detection_days
    horizon, dispatch, wait, detection = map(int, calendar) if "timeline" in dropped else (1, 1, 0, 0)
    return Rules(horizon, dispatch, wait, detection, random_failures=random_failures, **dropped)


def realism_steps(asked: str | Iterable[str]) -> tuple[str, ...]:
    """The steps named, in the order in which they are taken. A string may list several with commas, or be `all`."""
    if not isinstance(asked, Iterable):
        raise InputError(f"realism is {asked!r}; it must be 'all' or a list from: {', '.join(REALISM_STEPS)}.")
    known: dict[str, tuple[str, ...]] = {keyword(step): (step,) for step in REALISM_STEPS}
    known |= {"all": REALISM_STEPS, "none": (), "": ()}
    chosen: set[str] = set()
    for name in asked.split(",") if isinstance(asked, str) else map(str, asked):
        if keyword(name) not in known:
            hint = did_you_mean(name, [*REALISM_STEPS, "all"])
            raise InputError(f"'{name}' is not a realism step.{hint} The steps are {', '.join(REALISM_STEPS)}.")
        chosen.update(known[keyword(name)])
    return tuple(step for step in REALISM_STEPS if step in chosen)


def steps_taken(chain: Chain, steps: Iterable[str]) -> tuple[str, ...]:
    """Those that mean something on the chain."""
    return tuple(step for step in steps if chain.has_packs or step not in _PACK_STEPS)


def skipped_steps(chain: Chain, steps: Sequence[str]) -> list[str]:
    """A sentence that names those that are not taken, if there are any."""
    if not (skipped := [step for step in steps if step not in steps_taken(chain, steps)]):
        return []
    subject = f"The steps {listed(skipped)} are" if len(skipped) > 1 else f"The step {skipped[0]} is"
    return [f"{subject} skipped, because this case is in {chain.unit} and has no packs to count or grade."]
