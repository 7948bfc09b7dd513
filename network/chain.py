"""A recycling chain: the cargoes that are shipped, the processes that treat them, and the legs between kinds of site.

Everything past the readers works from a `Chain`. `paper_chain` makes one from the paper's columns, and `stated_chain`
from a case's own products and processes.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

Ends = tuple[str | None, str]
"""The kinds of place that a leg joins. A zone has no kind."""


class Cargo(NamedTuple):
    """Something that a zone supplies or a process makes. Money is for one `unit` of it."""

    name: str
    chemistry: str
    """Empty unless the case has a chemistries table."""
    unit: str
    mass: float
    """What one unit weighs, in the unit of supply."""
    tonnes: float
    """What one unit weighs."""
    penalty: float
    """It is charged for each unit of supply, by mass, that is left unrecycled."""
    compensation: float = 0.0
    """It is paid on leaving a zone. A negative one is a gate fee."""
    price: float | None = None
    """It is earned at the site that makes it, and a negative one is a disposal fee. Without one it must be sent on."""

    @property
    def accepted_as(self) -> str:
        """The name by which a facility's `accepts` lists it."""
        return self.chemistry or self.name


@dataclass(frozen=True, eq=False)
class Process:
    """What a kind of site can do with one unit of a cargo."""

    name: str
    kind: str
    input: Cargo
    yields: Mapping[Cargo, float]
    fee: str
    """The field of `Facility` that holds the site's own charge, which is added to `cost`."""
    cost: float = 0.0
    load: float = 1.0
    """How much of the site's capacity it uses."""
    revenue: float = 0.0
    """What it earns apart from the prices of its yields."""

    @cached_property
    def sales(self) -> float:
        """What it earns if every yield with a positive price is sold at the site."""
        return self.revenue + sum(amount * max(cargo.price or 0.0, 0.0) for cargo, amount in self.yields.items())

    @cached_property
    def disposal_fees(self) -> float:
        """What it pays if every yield with a negative price is disposed of at the site."""
        return sum((amount * max(-(cargo.price or 0.0), 0.0) for cargo, amount in self.yields.items()), 0.0)


class Stage(NamedTuple):
    """Kinds of site that stand in for each other, such as hubs and ports, or a single kind."""

    kinds: tuple[str, ...]
    loads: dict[Cargo, float]
    """For each supplied cargo that has a route: the least of their capacity that one collected unit uses."""

    @property
    def least_load(self) -> float:
        """Collected · this ≤ the stage's capacity. It is zero if something can bypass the stage."""
        return min(self.loads.values(), default=0.0)


@dataclass(frozen=True, eq=False)
class Chain:
    """A route is one way through it for a collected unit: a process for that unit, and for each yield in turn."""

    kinds: tuple[str, ...]
    """Every leg leads to a later kind."""
    legs: Mapping[Ends, str]
    """The name of each leg."""
    processes: tuple[Process, ...]
    supplied: Mapping[str, Cargo]
    """What zones supply, by the second part of the keys of `Case.zone_supply`: a chemistry or a product."""
    unit: str
    """What supply is counted in: batteries or tonnes."""
    unit_singular: str
    capacity_units: Mapping[str, str]
    """What each kind's capacity is counted in."""
    nouns: Mapping[str, str]
    """What a site of each kind is called in a sentence."""
    has_packs: bool
    """Whether supply comes in packs of cells, which can be counted and graded."""

    @cached_property
    def cargoes(self) -> tuple[Cargo, ...]:
        """All that is supplied, treated or made."""
        treated = (process.input for process in self.processes)
        return tuple(dict.fromkeys([*treated, *outputs_of(self.processes), *self.supplied.values()]))

    @cached_property
    def flow_units(self) -> dict[str, str]:
        """What each leg's lanes are counted in, by the leg's name."""
        return {leg: cargo.unit if cargo else self.unit for leg, cargo in self._first_cargoes.items()}

    @cached_property
    def flow_masses(self) -> dict[str, float]:
        """What one unit on each leg weighs, in the unit of supply."""
        return {leg: cargo.mass if cargo else 1.0 for leg, cargo in self._first_cargoes.items()}

    @cached_property
    def _first_cargoes(self) -> dict[str, Cargo | None]:
        """A cargo of each leg, if it can carry any. All that share a leg have one unit."""
        return {leg: next((each.input for each in self.processes_on(ends)), None) for ends, leg in self.legs.items()}

    @cached_property
    def mass_unit(self) -> str:
        """What a mixture of cargoes is counted in."""
        return self.unit + " by mass" * any(cargo.unit != self.unit for cargo in self.cargoes)

    def processes_of(self, kind: str) -> list[Process]:
        """The processes of one kind of site."""
        return [process for process in self.processes if process.kind == kind]

    def processes_on(self, leg: Ends) -> list[Process]:
        """The processes at the end of a leg whose input its start supplies or makes."""
        origin, destination = leg
        offered = self.supplied.values() if origin is None else outputs_of(self.processes_of(origin))
        return [process for process in self.processes_of(destination) if process.input in offered]

    def over_routes(
        self, value: Callable[[Process], float], choose: Callable[[float, float], float]
    ) -> dict[Cargo, float]:
        """The least or the most total `value` of a route, for each supplied cargo that has one.

        `choose` is `min` or `max`. The kinds are taken last first. A process is worth its own value, plus each yield
        times the best that can be done with that: a process at the end of a leg, or nothing if it has a price.
        """
        best: dict[tuple[str | None, Cargo], float] = {}
        for kind in reversed(self.kinds):
            origins = [origin for origin, destination in self.legs if destination == kind]
            for process in self.processes_of(kind):
                total = value(process)
                for cargo, amount in process.yields.items():
                    onward = best.get((kind, cargo), math.nan if cargo.price is None else 0.0)
                    total += amount and amount * (onward if cargo.price is None else choose(onward, 0.0))
                for origin in () if math.isnan(total) else origins:
                    best[origin, process.input] = choose(best.get((origin, process.input), total), total)
        return {cargo: best[None, cargo] for cargo in self.supplied.values() if (None, cargo) in best}

    @cached_property
    def most_loads(self) -> dict[str, dict[Cargo, float]]:
        """By kind and supplied cargo: the most of that kind's capacity that one collected unit can use."""
        return {kind: self.loads_on([kind], max) for kind in self.kinds}

    @cached_property
    def most_earnings(self) -> dict[Cargo, float]:
        """For each supplied cargo, no less than one collected unit can earn in sales and gate fees."""
        sales = self.over_routes(lambda process: process.sales, max)
        return {cargo: sales.get(cargo, 0.0) + max(-cargo.compensation, 0.0) for cargo in self.supplied.values()}

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        """A partition of the kinds: into least sets that no route avoids, and the other kinds one by one.

        Kinds that no route avoids come first. Of the rest, each in turn is left out of a set if no route avoids what
        remains, and those that were left out are then tried again.
        """
        groups: list[list[str]] = []
        for unit in dict.fromkeys(self.capacity_units.values()):
            rest = [kind for kind in self.kinds if self.capacity_units[kind] == unit]
            while group := self._unavoidable_among(rest):
                groups.append(group)
                rest = [kind for kind in rest if kind not in group]
            groups += [[kind] for kind in rest]
        groups.sort(key=lambda group: self.kinds.index(group[0]))
        return tuple(Stage(tuple(group), self.loads_on(group, min)) for group in groups)

    def _unavoidable_among(self, kinds: list[str]) -> list[str]:
        def is_unavoidable(group: list[str]) -> bool:
            return min(self.loads_on(group, min).values(), default=0.0) > 0

        if not is_unavoidable(kinds):
            return []
        group = next(([kind] for kind in kinds if is_unavoidable([kind])), kinds)
        for kind in reversed(kinds):
            fewer = [other for other in group if other != kind]
            group = fewer if is_unavoidable(fewer) else group
        return group

    def loads_on(self, kinds: Collection[str], choose: Callable[[float, float], float]) -> dict[Cargo, float]:
        """The least or the most of those kinds' capacity that one collected unit of each supplied cargo uses."""
        return self.over_routes(lambda process: process.load * (process.kind in kinds), choose)


def outputs_of(processes: Iterable[Process]) -> dict[Cargo, None]:
    """The cargoes that those processes yield, as an ordered set."""
    return dict.fromkeys(cargo for process in processes for cargo in process.yields)
