"""A chain that a case states in its own tables of products and processes. All its quantities are tonnes."""

import graphlib
from collections.abc import Collection, Sequence
from dataclasses import KW_ONLY, dataclass

from .chain import Cargo, Chain, Ends, Process
from .errors import InputError
from .names import natural_order

TONNES = "tonnes"
ZONE = "zone"
"""What stands for a kind at the start of a leg from the zones."""


@dataclass(frozen=True, slots=True)
class Product:
    """Something that zones supply or sites make. Money is for a tonne."""

    name: str
    _: KW_ONLY
    penalty: float | None = None
    """It is charged for what is left in a zone. A product that zones supply needs one."""
    compensation: float = 0.0
    """It is paid for what leaves a zone. A negative one is a gate fee."""
    price: float | None = None
    """It is earned at the site that makes it, and a negative one is a disposal fee. Without one it must be sent on."""


@dataclass(frozen=True, slots=True)
class ProcessRow:
    """Sites of `kind` can treat a tonne of `input` at `cost`. A process has a row for each `output`, if any."""

    name: str
    kind: str
    input: str
    cost: float
    output: str | None = None
    output_yield: float | None = None
    """The tonnes of `output` from a tonne of input. Its column is `yield`."""


def leg_name(leg: Ends) -> str:
    """The leg as the carriers table spells it, such as `zone -> spoke`."""
    return f"{leg[0] or ZONE} -> {leg[1]}"


def stated_chain(
    products: Sequence[Product], rows: Sequence[ProcessRow], supplied: Collection[str], legs: Collection[Ends]
) -> Chain:
    """The chain of those tables, where zones supply the products `supplied` and lanes run on `legs`.

    A tonne that is stranded on its way, and has no penalty of its own, is charged the highest of the supplied products.
    """
    highest = max((product.penalty or 0.0 for product in products if product.name in supplied), default=0.0)
    cargoes = {product.name: _cargo(product, highest) for product in products}
    by_name: dict[str, list[ProcessRow]] = {}
    for row in rows:
        by_name.setdefault(row.name, []).append(row)
    processes = []
    for name, (first, *_) in by_name.items():
        yields = {cargoes[row.output]: row.output_yield for row in by_name[name] if row.output and row.output_yield}
        processes.append(Process(name, first.kind, cargoes[first.input], yields, "cost_per_tonne", first.cost))
    kinds = order_of_kinds(products, rows, legs)
    place = {kind: i for i, kind in enumerate((None, *kinds))}
    return Chain(
        kinds=kinds,
        legs={leg: leg_name(leg) for leg in sorted(legs, key=lambda leg: (place[leg[0]], place[leg[1]]))},
        processes=tuple(processes),
        supplied={name: cargo for name, cargo in cargoes.items() if name in supplied},
        unit=TONNES,
        unit_singular="tonne",
        capacity_units=dict.fromkeys(kinds, TONNES),
        nouns={kind: f"{kind} site" for kind in kinds},
        has_packs=False,
    )


def _cargo(product: Product, penalty: float) -> Cargo:
    penalty = penalty if product.penalty is None else product.penalty
    return Cargo(product.name, "", TONNES, 1.0, 1.0, penalty, product.compensation, product.price)


def order_of_kinds(products: Sequence[Product], rows: Sequence[ProcessRow], legs: Collection[Ends]) -> tuple[str, ...]:
    """The kinds in an order in which every leg leads forward. It raises InputError if the legs form a ring.

    Where the legs leave a choice, a kind comes sooner if its inputs are fewer processes away from the zones, and then
    if it passes a product through. So a design's few lanes nearly always give the same order as the whole case's.
    """
    distance = _processes_from_the_zones(products, rows)

    def priority(kind: str) -> tuple[int, bool, object]:
        own = [row for row in rows if row.kind == kind]
        furthest = max((distance.get(row.input, len(rows)) for row in own), default=len(rows))
        return furthest, all(row.output != row.input for row in own), natural_order(kind)

    sorter = graphlib.TopologicalSorter[str]({row.kind: () for row in rows})
    for origin, destination in sorted(legs, key=leg_name):
        sorter.add(destination, *filter(None, [origin]))
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        ring = " -> ".join(error.args[1])
        raise InputError(f"The lanes form a ring: {ring}. Drop the lanes of one of those legs.") from None
    ordered: list[str] = []
    ready: list[str] = []
    while ready := sorted([*ready, *sorter.get_ready()], key=priority):
        ordered.append(ready.pop(0))
        sorter.done(ordered[-1])
    return tuple(ordered)


def _processes_from_the_zones(products: Sequence[Product], rows: Sequence[ProcessRow]) -> dict[str, int]:
    """The fewest processes that make each product out of one with a penalty."""
    distance = {product.name: 0 for product in products if product.penalty is not None}
    for steps in range(1, len(rows) + 1):
        made = {row.output for row in rows if row.input in distance and row.output and row.output not in distance}
        if not made:
            break
        distance |= dict.fromkeys(made, steps)
    return distance
