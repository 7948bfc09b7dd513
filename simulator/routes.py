"""What moves through a network and by which ways, with the keys by which policies and the ledger know them."""

from dataclasses import KW_ONLY, dataclass, field

from ..network.case import Case, LaneKey
from ..network.chain import Cargo, Process
from ..network.flows import possible_flows, unit_costs
from ..network.paper_chain import BATTERIES

DUST = 1e-9
"""Less than this share of an amount is rounding error."""

Label = str | tuple[str, str]
"""A name, or a pair: (cargo, chemistry), (process, chemistry), (zone, chemistry) or (zone, product)."""


def label(name: str, qualifier: str) -> Label:
    return (name, qualifier) if qualifier else name


def label_of(cargo: Cargo) -> Label:
    return label(cargo.name, cargo.chemistry)


def is_countable(unit: str) -> bool:
    """Whether the step whole-packs allows only whole numbers of that unit."""
    return unit != "kg"


@dataclass(frozen=True, slots=True, eq=False)
class Route:
    """One cargo on one contracted lane, on its way to one process. The routes on a lane share its capacity."""

    origin: str
    destination: str
    carrier: str
    cargo: str
    """A product's name. In the paper's chain: `batteries`, `l1`, `l2`, `l3` (cells) or `waste` (kg)."""
    lane: LaneKey
    unit_cost: float
    """Transport, processing at the destination, compensation and carbon, less revenue.

    Whatever has a price counts as sold where it is made, so a route that sends it on also costs that price.
    """
    load: float
    """How much of the destination's capacity one unit uses."""
    transit_days: float
    chemistry: str = ""
    _: KW_ONLY
    process: str = ""
    """What the destination will do with it. Without one, the route is on the paper's chain."""
    supplied: str | None = None
    """From a zone, the product or chemistry that it draws on. None from a facility."""
    from_zone: bool = field(init=False, repr=False)
    material: Label = field(init=False, repr=False)
    """Its key in `View.yields`: the process, or with chemistries (process, chemistry)."""
    source: Label | tuple[str, Label] = field(init=False, repr=False)
    """Its key in `View.backlog` if it is `from_zone`, and otherwise in `View.stock`."""

    def __post_init__(self) -> None:
        if not self.process:
            object.__setattr__(self, "process", self.cargo)
            object.__setattr__(self, "supplied", self.chemistry if self.cargo == BATTERIES else None)
        stock = self.origin, label(self.cargo, self.chemistry)
        object.__setattr__(self, "from_zone", self.supplied is not None)
        object.__setattr__(self, "material", label(self.process, self.chemistry))
        object.__setattr__(self, "source", stock if self.supplied is None else label(self.origin, self.supplied))


class Material:
    """A cargo that is meant for one `process`. Its `label` is the process's, and its `input` is the cargo's."""

    def __init__(self, process: Process) -> None:
        self.process = process
        self.cargo = process.input.name
        self.chemistry = process.input.chemistry
        self.unit = process.input.unit
        self.countable = is_countable(self.unit)
        self.mass = process.input.mass
        self.penalty = process.input.penalty
        self.label = label(process.name, self.chemistry)
        self.input = label_of(process.input)
        self.yields = {label_of(cargo): amount for cargo, amount in process.yields.items() if amount > 0}


def routes_of(network: Case) -> tuple[Route, ...]:
    """In the order of the routing LP's flows."""
    supplied_as = {cargo: name for name, cargo in network.chain.supplied.items()}
    routes = []
    for flow in possible_flows(network):
        lane, process = network.lanes[flow.lane], flow.process
        route = Route(
            *lane.key,
            cargo=process.input.name,
            lane=lane.key,
            unit_cost=sum(unit_costs(network, flow)),
            load=process.load,
            transit_days=lane.transit_days,
            chemistry=process.input.chemistry,
            process=process.name,
            supplied=supplied_as[process.input] if lane.origin in network.zone_index else None,
        )
        routes.append(route)
    return tuple(routes)
