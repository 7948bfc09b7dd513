"""What sets one run of a setup apart from the others."""

from dataclasses import dataclass

from ...network.case import LaneKey


@dataclass(frozen=True)
class Disruption:
    """An event, with its target worked out. It scales the capacity of `sites` and `lanes`, or the supply of `zones`."""

    start_day: int
    days: int
    factor: float = 0.0
    sites: tuple[str, ...] = ()
    lanes: tuple[LaneKey, ...] = ()
    zones: tuple[str, ...] = ()

    @property
    def span(self) -> slice:
        return slice(self.start_day, self.start_day + self.days)


@dataclass(frozen=True)
class Trial:
    """One run: its number, the sites that are `down` and the `risks` that hold at its start, and what is staged."""

    replication: int = 0
    down: tuple[str, ...] = ()
    disruptions: tuple[Disruption, ...] = ()
    risks: tuple[str, ...] = ()
    first_day: int = 0
    """The first day of a dispatch period. The network is empty before it."""
