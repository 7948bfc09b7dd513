"""A drill: what goes wrong, when, and under which rules."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Real
from typing import Any

from ...network.errors import InputError, did_you_mean
from ...network.limits import MAX_TIMELINE_DAYS
from ...network.names import keyword
from ..policies.planned import checked_policy
from .rules import realism_steps

MAX_EVENTS = 1000
MAX_SURGE = 1000

_OPTIONS = {
    "facility_outage": ("target", "severity", "breach"),
    "carrier_outage": ("target", "severity"),
    "lane_outage": ("target", "carrier", "severity"),
    "regional_outage": ("target", "latitude", "longitude", "radius_km", "severity", "breach"),
    "supply_surge": ("target", "factor"),
}


@dataclass(frozen=True, kw_only=True)
class Event:
    """Covers days `start_day` to `start_day + days - 1`. The horizon's first day is day 0.

    By `kind`, the `target` is: for `facility_outage` a facility; for `carrier_outage` a carrier; for `lane_outage`
    "ORIGIN -> DESTINATION", on one `carrier` or all; for `regional_outage` a region, or else give `latitude`,
    `longitude` and `radius_km`; for `supply_surge` a zone or region (every zone without one), with its `factor`.
    `severity` is the share of capacity lost. With `breach`, fortification does not hold.
    """

    kind: str
    target: str | None = None
    start_day: int
    days: int
    severity: float = 1.0
    breach: bool = False
    factor: float | None = None
    carrier: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    radius_km: float | None = None

    def __post_init__(self) -> None:
        kind = {keyword(kind): kind for kind in _OPTIONS}.get(keyword(str(self.kind)))
        if kind is None:
            raise InputError(f"'{self.kind}' is not a kind of event.{did_you_mean(str(self.kind), _OPTIONS)}")
        object.__setattr__(self, "kind", kind)
        object.__setattr__(self, "start_day", whole_number("start_day", self.start_day, 0, MAX_TIMELINE_DAYS))
        object.__setattr__(self, "days", whole_number("days", self.days, 1, MAX_TIMELINE_DAYS))
        allowed = ("kind", "start_day", "days", *_OPTIONS[kind])
        for field in fields(self):
            if field.name not in allowed and getattr(self, field.name) != field.default:
                raise InputError(f"{field.name} does not apply to a {kind}, which takes {', '.join(allowed[1:])}.")
        self._check_values()
        self._check_complete()

    @property
    def last_day(self) -> int:
        return self.start_day + self.days - 1

    def _check_values(self) -> None:
        for name in ("target", "carrier"):
            if not isinstance(value := getattr(self, name), str | None):
                raise InputError(f"{name} is {value!r}; it must be one name, in quotes.")
        if not isinstance(self.breach, bool):
            raise InputError(f"breach is {self.breach!r}; it must be true or false.")
        ranges = {"severity": (0, 1), "factor": (0, MAX_SURGE), "radius_km": (0, 20_040)}
        for name, (low, high) in (ranges | {"latitude": (-90, 90), "longitude": (-180, 180)}).items():
            value = getattr(self, name)
            if (value is not None or name == "severity") and not _between(value, low, high):
                raise InputError(f"{name} is {value!r}; it must be a number from {low:,} to {high:,}.")

    def _check_complete(self) -> None:
        circle = [value is not None for value in (self.latitude, self.longitude, self.radius_km)]
        if self.kind == "supply_surge":
            if self.factor is None:
                raise InputError("a supply_surge needs a factor, such as 2 for twice the usual supply.")
        elif self.kind == "regional_outage":
            if not (all(circle) if self.target is None else not any(circle)):
                raise InputError(
                    "a regional_outage needs either a target region, or latitude, longitude and radius_km."
                )
        elif self.target is None:
            raise InputError(f"a {self.kind} needs a target.")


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


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    if not _between(value, low, high) or value % 1 != 0:
        limits = f" from {low:,} to {high:,}" if high < math.inf else f", {low:,} or more"
        raise InputError(f"{name} is {value!r}; it must be a whole number{limits}.")
    return int(value)


def _between(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= value <= high  # type: ignore[operator]
