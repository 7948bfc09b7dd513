"""What sets one run of a setup apart from the others."""

from dataclasses import dataclass

from ...network.case import LaneKey


@dataclass(frozen=True)
class Disruption:
    """An event, with its target worked out.

    The capacity of `sites` and `lanes` is multiplied by `factor`, and the supply of `zones` by `surge`.
    """

    start_day: int
    days: int
    factor: float = 0.0
    sites: tuple[str, ...] = ()
    lanes: tuple[LaneKey, ...] = ()
    zones: tuple[str, ...] = ()
    surge: float = 1.0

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
