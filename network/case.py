"""A case: the zones, candidate facilities, lanes and settings from which a network is designed."""

from __future__ import annotations

import hashlib
import logging
import math
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

from .chain import Cargo, Chain, Ends
from .errors import InputError, did_you_mean, is_between, whole_number
from .names import natural_order
from .paper_chain import BATTERIES, Kind, PaperProcess, paper_chain, per_battery, process_table
from .stated_chain import ProcessRow, Product, order_of_kinds, stated_chain
from .wording import some

UNSET: Any = None
"""The value of a setting of the paper's chain, in a case that states its own."""


class Status(StrEnum):
    """Whether a facility may be opened, must be, or cannot be."""

    CANDIDATE = "candidate"
    EXISTING = "existing"
    CLOSED = "closed"


@dataclass(frozen=True, slots=True)
class Zone:
    """A place where used batteries arise. In a chain that the case states, `batteries` are tonnes."""

    name: str
    batteries: float
    latitude: float | None = None
    longitude: float | None = None
    region: str | None = None


@dataclass(frozen=True, slots=True)
class Facility:
    """A site. `capacity` and `backup_max` may be infinite; without a `fortify_cost` it cannot be fortified."""

    name: str
    kind: str
    """A `Kind`, or one that the case's processes name."""
    capacity: float
    open_cost: float
    fortify_cost: float | None = None
    backup_unit_cost: float = 0.0
    backup_max: float = 0.0
    failure_probability: float = 0.0
    cost_per_battery: float = 0.0
    cost_per_l1_cell: float = 0.0
    cost_per_l2_cell: float = 0.0
    cost_per_l3_cell: float = 0.0
    cost_per_kg: float = 0.0
    status: Status = Status.CANDIDATE
    repair_days: float = 14.0
    latitude: float | None = None
    longitude: float | None = None
    region: str | None = None
    _: KW_ONLY
    annual_cost: float = 0.0
    first_year: int | None = None
    site: str | None = None
    """Facilities with one `site` are alternatives, of which at most one is ever open."""
    accepts: tuple[str, ...] = ()
    """The chemistries or products that it takes. Empty: all."""
    co2_per_unit: float = 0.0
    cost_per_tonne: float = 0.0
    """In a chain that the case states, it is added to the cost of each process."""

    def __post_init__(self) -> None:
        _hold_as_int(self, "first_year")

    def takes(self, chemistry: str) -> bool:
        return not self.accepts or chemistry in self.accepts


class LaneKey(NamedTuple):
    origin: str
    destination: str
    carrier: str


@dataclass(frozen=True, slots=True)
class Lane:
    """One carrier on one origin-destination pair. `capacity` may be infinite."""

    origin: str
    destination: str
    carrier: str
    capacity: float
    contract_cost: float
    unit_cost: float
    transit_days: float = 0.0
    _: KW_ONLY
    co2_per_unit: float = 0.0

    @property
    def key(self) -> LaneKey:
        return LaneKey(self.origin, self.destination, self.carrier)


@dataclass(frozen=True, slots=True)
class Settings:
    """What holds across the network. A `budget` of None means no limit.

    The paper's chain needs those up to `penalty`. A case that states its own chain leaves them out.
    """

    cells_per_battery: float = UNSET
    cell_weight_kg: float = UNSET
    share_l1: float = UNSET
    share_l2: float = UNSET
    share_l3: float = UNSET
    compensation_l1: float = UNSET
    compensation_l2: float = UNSET
    compensation_l3: float = UNSET
    waste_l1: float = UNSET
    waste_l2: float = UNSET
    penalty: float = UNSET
    budget: float | None = None
    horizon_days: int = 364
    dispatch_days: int = 7
    max_wait_days: int = 28
    detection_days: int = 0
    hazard_correlation: float = 0.5
    _: KW_ONLY
    revenue_l1: float = 0.0
    revenue_l2: float = 0.0
    pack_weight_kg: float | None = None
    discount_rate: float = 0.0
    carbon_price: float = 0.0
    currency: str | None = None
    risk_weight: float = 0.0
    tail: float = 0.05
    min_recycled: float | None = None

    def __post_init__(self) -> None:
        _hold_as_int(self, "horizon_days", "dispatch_days", "max_wait_days", "detection_days")

    @property
    def tonnes_per_battery(self) -> float:
        return (self.pack_weight_kg or self.cells_per_battery * self.cell_weight_kg) / 1000

    @property
    def compensation_per_battery(self) -> float:
        return process_table(self)[BATTERIES].compensation

    def load_per_battery(self, kind: Kind) -> float:
        """How much of a tier's capacity one collected battery uses: batteries, cells or kg."""
        processes = process_table(self)
        amounts = per_battery(processes)
        return sum(amounts[cargo] * process.load for cargo, process in processes.items() if process.kind is kind)


@dataclass(frozen=True, slots=True)
class Chemistry:
    """A kind of battery. Whatever is None is as in the case's settings."""

    name: str
    _: KW_ONLY
    cells_per_battery: float | None = None
    cell_weight_kg: float | None = None
    pack_weight_kg: float | None = None
    share_l1: float | None = None
    share_l2: float | None = None
    share_l3: float | None = None
    compensation_l1: float | None = None
    compensation_l2: float | None = None
    compensation_l3: float | None = None
    waste_l1: float | None = None
    waste_l2: float | None = None
    revenue_l1: float | None = None
    revenue_l2: float | None = None
    penalty: float | None = None

    def applied_to(self, settings: Settings) -> Settings:
        own = {name: getattr(self, name) for name in self.__dataclass_fields__ if name != "name"}
        return replace(settings, **{name: value for name, value in own.items() if value is not None})


@dataclass(frozen=True, slots=True)
class Supply:
    """The batteries that a zone returns, in one year and of one chemistry if the case has those.

    In a chain that the case states, `batteries` holds the tonnes of `product`.
    """

    zone: str
    batteries: float
    year: int | None = None
    chemistry: str | None = None
    _: KW_ONLY
    product: str | None = None

    def __post_init__(self) -> None:
        _hold_as_int(self, "year")


@dataclass(frozen=True, kw_only=True)
class Incident:
    """What goes wrong, without its time or its chance. `network.events` gives each kind its meaning."""

    kind: str
    target: str | None = None
    severity: float = 1.0
    breach: bool = False
    factor: float | None = None
    carrier: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    radius_km: float | None = None


@dataclass(frozen=True, kw_only=True)
class Risk(Incident):
    """An event with a probability. Those with one `name` happen together, and those in one `group` never do.

    `days` is the mean length of a spell on a timeline. Without it, the risk is drawn once for the whole horizon.
    """

    name: str
    probability: float
    group: str | None = None
    days: float | None = None


class _SortedRisks(tuple[Risk, ...]):
    """Risks that are in a case's order already, so that the cases made from it share them and need not sort them."""


@dataclass(frozen=True, repr=False)
class Case:
    """What a network is designed from. Rows are kept in one fixed order, so a file's order changes no result.

    With `returns`, each zone's `batteries` is the sum of its returns over all years, chemistries and products.
    A case with `process_rows` states its own chain, with its `products`. One without has the paper's.
    """

    zones: tuple[Zone, ...]
    facilities: tuple[Facility, ...]
    lanes: tuple[Lane, ...]
    settings: Settings
    name: str = field(default="case", compare=False)
    _: KW_ONLY
    risks: tuple[Risk, ...] = ()
    chemistries: tuple[Chemistry, ...] = ()
    returns: tuple[Supply, ...] = ()
    products: tuple[Product, ...] = ()
    process_rows: tuple[ProcessRow, ...] = ()

    def __post_init__(self) -> None:
        products = sorted(self.products, key=lambda product: natural_order(product.name))
        process_rows = sorted(self.process_rows, key=lambda row: (natural_order(row.name), row.output or ""))
        kinds = order_of_kinds(products, process_rows, self._legs()) if process_rows else tuple(Kind)
        tier = {kind: i for i, kind in enumerate(kinds)}
        zones = sorted(self.zones, key=lambda zone: natural_order(zone.name))
        facilities = sorted(
            self.facilities, key=lambda site: (tier.get(site.kind, len(tier)), natural_order(site.name))
        )
        place = {name: i for i, name in enumerate([zone.name for zone in zones] + [site.name for site in facilities])}
        for lane in self.lanes:
            for end in (lane.origin, lane.destination):
                if end not in place:
                    raise InputError(f"A lane ends at '{end}', which is no zone or facility.{did_you_mean(end, place)}")
        lanes = sorted(self.lanes, key=lambda lane: (place[lane.origin], place[lane.destination], lane.carrier))
        returns = sorted(self.returns, key=lambda row: (row.year or 0, natural_order(row.zone), supplied_by(row)))
        if returns:
            amounts: dict[str, list[float]] = {}
            for row in returns:
                amounts.setdefault(row.zone, []).append(row.batteries)
            zones = [replace(zone, batteries=math.fsum(amounts.get(zone.name, ()))) for zone in zones]
        if not isinstance(self.risks, _SortedRisks):
            risks = sorted(self.risks, key=lambda risk: (natural_order(risk.name), _plain(risk)))
            object.__setattr__(self, "risks", _SortedRisks(risks))
        chemistries = sorted(self.chemistries, key=lambda chemistry: natural_order(chemistry.name))
        ordered = {"zones": zones, "facilities": facilities, "lanes": lanes, "returns": returns}
        ordered |= {"chemistries": chemistries, "products": products, "process_rows": process_rows}
        for name, rows in ordered.items():
            object.__setattr__(self, name, tuple(rows))  # type: ignore[arg-type]

    def __repr__(self) -> str:
        return (
            f"<Case {self.name}: {len(self.zones)} zones, {len(self.facilities)} facilities, {len(self.lanes)} lanes>"
        )

    @cached_property
    def zone_index(self) -> dict[str, int]:
        return {zone.name: i for i, zone in enumerate(self.zones)}

    @cached_property
    def facility_index(self) -> dict[str, int]:
        return {site.name: i for i, site in enumerate(self.facilities)}

    @cached_property
    def lane_index(self) -> dict[LaneKey, int]:
        return {lane.key: i for i, lane in enumerate(self.lanes)}

    @cached_property
    def supply(self) -> float:
        """All the batteries that the zones produce over the horizon, or over all years, before any surge."""
        return math.fsum(zone.batteries for zone in self.zones)

    @cached_property
    def years(self) -> tuple[int, ...]:
        """Empty for a case of one horizon."""
        return tuple(sorted({row.year for row in self.returns if row.year is not None}))

    @cached_property
    def chemistry_settings(self) -> dict[str, Settings]:
        """The settings for each chemistry. A case that names none has one, called ""."""
        named = {row.chemistry: self.settings for row in self.returns if row.chemistry}
        named |= {chemistry.name: chemistry.applied_to(self.settings) for chemistry in self.chemistries}
        return {name: named[name] for name in sorted(named, key=natural_order)} or {"": self.settings}

    @cached_property
    def processes(self) -> dict[str, dict[str, PaperProcess]]:
        """Those of the paper's chain, by chemistry and then by cargo. A case with `process_rows` has none of them."""
        batteries = {} if self.process_rows else self.chemistry_settings
        return {name: process_table(settings) for name, settings in batteries.items()}

    @cached_property
    def chain(self) -> Chain:
        """Its kinds of site, legs, cargoes and processes, whether it states them or has the paper's."""
        if not self.process_rows:
            return paper_chain(self.chemistry_settings)
        supplied = {row.product for row in self.returns if row.product}
        return stated_chain(self.products, self.process_rows, supplied, self._legs())

    @cached_property
    def zone_supply(self) -> dict[tuple[str, str], float]:
        """The supply of every zone and chemistry or product, zone by zone. A row that names neither is of the first."""
        supplied = self.chain.supplied
        amounts = {(zone.name, name): 0.0 for zone in self.zones for name in supplied}
        for row in self.returns or [Supply(zone.name, zone.batteries) for zone in self.zones]:
            amounts[row.zone, supplied_by(row) or next(iter(supplied))] += row.batteries
        return amounts

    @property
    def zone_cargoes(self) -> list[Cargo]:
        """The cargo of each entry of `zone_supply`."""
        return list(self.chain.supplied.values()) * len(self.zones)

    def in_year(self, year: int) -> Case:
        """That year alone, as a case without years. A site that comes later is closed in it."""
        if year not in self.years:
            known = f"Its years are {self.years[0]} to {self.years[-1]}." if self.years else "It has no years."
            raise InputError(f"The case has no year {year}. {known}")
        sites = (
            replace(site, first_year=None, status=Status.CLOSED if (site.first_year or year) > year else site.status)
            for site in self.facilities
        )
        returns = tuple(replace(row, year=None) for row in self.returns if row.year == year)
        absent = {row.product for row in self.returns} - {row.product for row in returns}
        returns += tuple(Supply(self.zones[0].name, 0.0, product=product) for product in absent)
        chemistries = {name: Chemistry(name) for name in self.chemistry_settings if name}
        chemistries |= {chemistry.name: chemistry for chemistry in self.chemistries}
        return replace(self, facilities=tuple(sites), returns=returns, chemistries=tuple(chemistries.values()))

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 hash of the contents. The case's name and the form it was saved in play no part."""
        digest = hashlib.sha256()
        optional = (*self.risks, *self.chemistries, *self.returns, *self.products, *self.process_rows)
        for record in (*self.zones, *self.facilities, *self.lanes, self.settings, *optional):
            digest.update(_plain(record).encode())
        return digest.hexdigest()

    def facility(self, name: str) -> Facility:
        return self.facilities[self.facility_index[name]]

    def leg(self, lane: Lane | LaneKey) -> str:
        """The name of the lane's leg, such as `zone-collection` in the paper's chain or `zone -> spoke` in another."""
        origin = None if lane.origin in self.zone_index else self.facility(lane.origin).kind
        return self.chain.legs[origin, self.facility(lane.destination).kind]

    def _legs(self) -> set[Ends]:
        """The kinds that its lanes join. A lane that does not end at a facility is left for the checks to refuse."""
        kind = {site.name: site.kind for site in self.facilities}
        return {(kind.get(lane.origin), kind[lane.destination]) for lane in self.lanes if lane.destination in kind}

    def with_settings(self, **changes: float | str | None) -> Case:
        """The same case with other settings, such as `budget=20_000` or `penalty=8_000`.

        A warning is logged for a setting that has no effect on this case, or that only some chemistries take.
        """
        for name, value in changes.items():
            if name not in Settings.__dataclass_fields__:
                raise InputError(f"There is no setting '{name}'.{did_you_mean(name, Settings.__dataclass_fields__)}")
            if self.process_rows and name in Chemistry.__dataclass_fields__:
                raise InputError(
                    f"This case states its own chain, so it has no {name}. Change its products or processes."
                )
            changes[name] = _checked_setting(name, value)
        changed = replace_settings(self, **changes)
        for name in (name for name, value in changes.items() if value is not None):
            warn_if_unused(changed, name)
        return changed


def supplied_by(row: Supply) -> str:
    """The product or the chemistry that a row names, or "" if it names neither."""
    return row.product or row.chemistry or ""


def is_announced(case: Case, site: Facility) -> bool:
    """Whether it is an existing site that opens only after the case's first year."""
    return site.status is Status.EXISTING and bool(case.years) and (site.first_year or 0) > case.years[0]


def replace_settings(case: Case, **changes: Any) -> Case:
    """This is `Case.with_settings` without its checks and warnings, for values that have been through them."""
    return replace(case, settings=replace(case.settings, **changes))


def own_values(case: Case, setting: str) -> dict[str, float]:
    """The value of each chemistry that has its own in place of the case's setting, by the chemistry's name."""
    values = {chemistry.name: getattr(chemistry, setting, None) for chemistry in case.chemistries}
    return {name: value for name, value in values.items() if value is not None}


def is_superseded(case: Case, setting: str) -> bool:
    """Whether every battery that is supplied is of a chemistry with its own value for the setting."""
    own = own_values(case, setting)
    return bool(own) and all(chemistry in own for (_, chemistry), batteries in case.zone_supply.items() if batteries)


def warn_if_unused(case: Case, setting: str) -> None:
    """Logs a warning if a change to the setting would have no effect, or none on some chemistries."""
    warn = logging.getLogger(__name__).warning
    if is_superseded(case, setting):
        warn(f"{setting} has no effect: every chemistry has its own. Change those in the chemistries table.")
    elif own := own_values(case, setting):
        warn(f"{setting} has no effect on a chemistry with its own in the chemistries table: {some(list(own))}.")
    elif setting == "budget" and not any(
        site.fortify_cost or (site.backup_max and site.backup_unit_cost) for site in case.facilities
    ):
        warn("budget has no effect: no site offers fortification or backup at a price.")
    elif setting == "discount_rate" and len(case.years) < 2:
        warn("discount_rate has no effect: the case has no later years to discount.")


def _checked_setting(name: str, value: Any) -> Any:
    default = Settings.__dataclass_fields__[name].default
    may_be_none = name in ("budget", "pack_weight_kg", "currency", "min_recycled")
    if (value is None and may_be_none) or (name, value) == ("budget", math.inf):
        return None
    if name == "currency":
        if not isinstance(value, str):
            raise InputError(f"currency is {value!r}; it must be text, such as 'EUR'.")
    elif name in ("risk_weight", "tail", "min_recycled"):
        if not is_between(value, 0, 1) or (name, value) == ("tail", 0):
            raise InputError(
                f"{name} is {value!r}; it must be a share {'above' if name == 'tail' else 'from'} 0, up to 1."
            )
    elif not is_between(value, 0, math.inf):
        raise InputError(f"{name} is {value}; it must be a number, zero or more.")
    return whole_number(name, value, 0) if isinstance(default, int) else value


def _hold_as_int(record: Any, *names: str) -> None:
    """7.0 is whole, as at every other entry. What is not stays for `require_valid` to refuse."""
    for name in names:
        if isinstance(value := getattr(record, name), float) and value.is_integer():
            object.__setattr__(record, name, int(value))


def _plain(record: Any) -> str:
    """A keyword-only field counts only when it is set, so that a case which uses none keeps its fingerprint."""
    plain: list[Any] = []
    for part in record.__dataclass_fields__.values():
        value = getattr(record, part.name)
        is_number = isinstance(value, float) or (not isinstance(value, str) and isinstance(value, Real))
        spelt = float(value) + 0.0 if is_number else value and str(value)
        if not part.kw_only:
            plain.append(spelt)
        elif value != part.default:
            plain.append((part.name, spelt))
    return repr(plain)
