"""What a policy sees, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

from ...network.case import LaneKey
from ..routes import Route


@dataclass(frozen=True, slots=True)
class View:
    """What has been reported to the coordinator by the time of a dispatch. It is a copy, and holds nothing to come.

    A zone's key is (zone, product) in a case that states its chain. In a case with chemistries it is (zone, chemistry),
    and a cargo's is (cargo, chemistry). A policy that uses `route.source` and `route.material` works on any case.
    """

    day: int
    """Today, counted from 0."""
    share: float
    """The part of the horizon that this dispatch's capacity stands for."""
    elapsed: float
    """The part of the horizon that has passed, today included."""
    backlog: Mapping[Any, float]
    """The supply that waits in each zone."""
    expiring: Mapping[Any, float]
    """The part of it that will be unrecycled if it is not collected now."""
    stock: Mapping[Any, float]
    """By (facility, cargo): what is ready to be sent on, apart from what this dispatch's loads will yield."""
    room: Mapping[str, float]
    """The capacity that each facility has left for new loads in this period."""
    lane_room: Mapping[LaneKey, float]
    """The same for each lane."""
    carried: Mapping[LaneKey, float]
    """What each lane has carried so far. A lane that has carried nothing is left out."""
    routes: tuple[Route, ...]
    """Every way in which something can be sent."""
    yields: Mapping[Any, Mapping[Any, float]]
    """By `route.material`: what processing one unit gives on average, such as `yields["batteries"]["l1"]`."""
    penalty: float
    """For an unrecycled battery or tonne, with the design's collection premium."""
    whole_packs: bool
    """Whether amounts will be rounded to whole batteries and cells."""
    penalties: Mapping[Any, float] = field(default_factory=dict)
    """By key of `backlog`, where a chemistry's or a product's differs from `penalty`."""
    catching_up: bool = False
    """True between two dispatches, when a repair lets out what the last one had to leave. `share` is then 0."""
    ages: Mapping[Any, tuple[float, ...]] = field(default_factory=dict)
    """By key of `backlog`: the supply that appeared today, yesterday, and so on up to `max_wait_days` ago."""
    outages: Mapping[str | LaneKey, float] = field(default_factory=dict)
    """The share of capacity that is reported to work, for each facility and lane that is known to have lost some."""
    under_way: tuple[tuple[Route, float, int], ...] = ()
    """Each load on the road, with its amount and the day on which it arrives."""
    quota: float = 0.0
    """What is left of this period's share of the design's collection quota."""
    bonus: float = 0.0
    """Each unit of that counts for this much more than its penalty."""
    prices: Mapping[Any, float] = field(default_factory=dict)
    """The cargoes that need not be sent on, with what a unit fetches where it is made. A negative price is a fee."""


@runtime_checkable
class Policy(Protocol):
    """Plans a dispatch. Each run gets its own deep copy, so a policy may keep notes between dispatches."""

    def plan(self, view: View) -> Mapping[Route, float]:
        """The amount to send on each of `view.routes` in this period, on every leg. A route left out gets nothing."""
        ...
