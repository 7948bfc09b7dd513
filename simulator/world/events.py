"""A drill: what goes wrong, when, and under which rules."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from ...network.case import Incident
from ...network.errors import InputError, whole_number
from ...network.events import checked_kind
from ...network.limits import MAX_TIMELINE_DAYS
from ..policies.catalogue import checked_policy
from .rules import realism_steps

MAX_EVENTS = 1000


@dataclass(frozen=True, kw_only=True)
class Event(Incident):
    """A disruption on days `start_day` to `start_day + days - 1`. The horizon's first day is day 0.

    By `kind`, the `target` is: for `facility_outage` a facility; for `carrier_outage` a carrier; for `lane_outage`
    "ORIGIN -> DESTINATION", on one `carrier` or all; for `regional_outage` a region, or else give `latitude`,
    `longitude` and `radius_km`; for `supply_surge` a zone or region (every zone without one), with its `factor`.
    `severity` is the share of capacity lost. With `breach`, fortification does not hold.
    """

    start_day: int
    days: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", checked_kind(self))
        object.__setattr__(self, "start_day", whole_number("start_day", self.start_day, 0, MAX_TIMELINE_DAYS))
        object.__setattr__(self, "days", whole_number("days", self.days, 1, MAX_TIMELINE_DAYS))

    @property
    def last_day(self) -> int:
        """The last day that it covers."""
        return self.start_day + self.days - 1


@dataclass(frozen=True)
class Drill:
    """Events, and the rules to run them under. A number of days that is None is the case's."""

    events: Sequence[Event]
    _: KW_ONLY
    name: str = "drill"
    policy: str = "replan"
    dispatch_days: int | None = None
    max_wait_days: int | None = None
    detection_days: int | None = None
    realism: Sequence[str] = ()
    """Steps besides the timeline, as for `validate`."""

    def __post_init__(self) -> None:
        if not isinstance(self.events, Sequence) or not all(isinstance(event, Event) for event in self.events):
            raise InputError("a drill's events must be a list of Event objects.")
        if len(self.events) > MAX_EVENTS:
            raise InputError(f"the drill has {len(self.events):,} events; the limit is {MAX_EVENTS:,}.")
        for name in ("name", "policy"):
            if not isinstance(value := getattr(self, name), str):
                raise InputError(f"{name} is {value!r}; it must be a name, in quotes.")
        object.__setattr__(self, "events", tuple(self.events))
        object.__setattr__(self, "policy", checked_policy(self.policy))
        object.__setattr__(self, "realism", tuple(step for step in realism_steps(self.realism) if step != "timeline"))
        for name, least in (("dispatch_days", 1), ("max_wait_days", 0), ("detection_days", 0)):
            if (days := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole_number(name, days, least, MAX_TIMELINE_DAYS))
