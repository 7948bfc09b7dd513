"""The two sets of tables that a case can have: those of the paper's chain, and those of a chain that it states."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..limits import MAX_NUMBER, MAX_YIELD
from . import fields as paper
from .fields import Field, Holds, money_field, name_field

OPTIONAL_TABLES = ("risks", "supply", "chemistries", "distances", "products", "processes")
"""Those that came after format 1."""
CHAIN_TABLES = ("processes", "products", "supply")
"""Those of them that a stated chain needs."""


@dataclass(frozen=True, eq=False)
class Schema:
    """The fields of each table, and the names of the two columns of supply that differ."""

    tables: Mapping[str, tuple[Field, ...]]
    supplied: str
    """The column that says what is supplied."""
    amount: str
    """The column that says how much."""

    def field(self, table: str, name: str) -> Field:
        return next(field for field in self.tables[table] if field.name == name)

    def header(self, table: str) -> tuple[Field, ...]:
        """The fields in a table's header. Settings run down their table, not across it."""
        return paper.SETTING_COLUMNS if table == "settings" else self.tables[table]

    def key(self, table: str) -> tuple[str, ...]:
        """The columns that tell a table's rows apart."""
        return {
            "carriers": ("carrier", "leg"),
            "lanes": ("origin", "destination", "carrier"),
            "supply": ("zone", "year", self.supplied),
            "distances": ("origin", "destination"),
            "processes": ("process", "output"),
        }.get(table, (self.tables[table][0].name,))

    def foreign(self, table: str) -> list[Field]:
        """The fields that the table has only in the other schema."""
        own = {field.name for field in self.tables.get(table, ())}
        return [field for field in (PAPER if self is CHAIN else CHAIN).tables.get(table, ()) if field.name not in own]


PAPER = Schema(
    {
        "zones": paper.ZONES,
        "facilities": paper.FACILITIES,
        "carriers": paper.CARRIERS,
        "lanes": paper.LANES,
        "settings": paper.SETTINGS,
        "risks": paper.RISKS,
        "supply": paper.SUPPLY,
        "chemistries": paper.CHEMISTRIES,
        "distances": paper.DISTANCES,
    },
    supplied="chemistry",
    amount="batteries",
)


def _in_tonnes(table: str, **restated: str | Field) -> tuple[Field, ...]:
    """The fields of the paper's table that a stated chain has too, counted in tonnes.

    `restated` gives some of them another meaning, or puts another field in their place.
    """
    paper_only = {"batteries", *(field.name for field in paper.CHEMISTRIES)}
    fields = []
    for field in PAPER.tables[table]:
        change = restated.get(field.name, field.meaning)
        unit = field.unit.replace(paper.SITE_UNIT, "t").replace(paper.LANE_UNIT, "t").replace("unit of capacity", "t")
        if isinstance(change, Field):
            fields.append(change)
        elif field.name not in paper_only and not field.required_for:
            per_horizon = field.per_horizon or field.weighable
            aliases = (field.name.replace("per_unit", "per_tonne"),) if "per_unit" in field.name else field.aliases
            fields.append(
                replace(field, meaning=change, aliases=aliases, unit=unit, weighable=False, per_horizon=per_horizon)
            )
    return tuple(fields)


_PRODUCTS = (
    name_field("product", "Something that zones supply or sites make, such as NMC black mass.", aliases=("name",)),
    money_field(
        "penalty", "t", "Charged for each tonne that is left in a zone.",
        blank="only if no zone supplies it", stems=("penal",),
    ),
    money_field(
        "compensation", "t", "Paid for each tonne that leaves a zone. Below 0, a gate fee.",
        default=0.0, low=-MAX_NUMBER, stems=("compens", "gate", "purchase"),
    ),
    money_field(
        "price", "t", "What a tonne fetches at the site that makes it, in any amount. Below 0, a disposal fee.",
        blank="it must be shipped on", low=-MAX_NUMBER, stems=("price", "value", "revenue", "sale"),
    ),
)  # fmt: skip

_PROCESSES = (
    name_field("process", "Rows with one name are one process, and share kind, input and cost.", aliases=("name",)),
    name_field("kind", "The kind of site that can run it, such as spoke.", aliases=("type",)),
    name_field("input", "The product that it treats."),
    money_field("cost", "t", "Treating one tonne of input.", required=True, aliases=("cost_per_tonne",)),
    name_field("output", "A product that it makes. Each has a row.", required=False, blank="it makes nothing"),
    Field(
        "yield", Holds.SHARE, "0 to 1", "The tonnes of output for each tonne of input.",
        blank="only where output is blank", high=MAX_YIELD, stems=("yield", "recover"), attribute="output_yield",
    ),
)  # fmt: skip

_FACILITIES = _in_tonnes(
    "facilities",
    kind=name_field("kind", "One of the kinds in the processes table.", aliases=("type", "tier")),
    capacity="The most input that it treats over the horizon, in all its processes together.",
    accepts="The products that it takes, out of the inputs of its kind.",
    co2_per_unit="Emitted for each tonne that it treats.",
)
_SITE_COST = money_field("cost_per_tonne", "t", "Added to the cost of each process at this site.", default=0.0, since=3)
_LANE_CAPACITY = "The most that one lane carries over the horizon, of all products together."

CHAIN = Schema(
    {
        "products": _PRODUCTS,
        "processes": _PROCESSES,
        "zones": _in_tonnes("zones", zone="A place where supply arises."),
        "supply": _in_tonnes(
            "supply",
            chemistry=name_field("product", "What arises: one of the products."),
            tonnes=Field(
                "tonnes", Holds.AMOUNT, "t", "How much of the product arises.",
                required=True, per_horizon=True, attribute="batteries",
            ),
        ),
        "facilities": (*_FACILITIES[:4], _SITE_COST, *_FACILITIES[4:]),
        "carriers": _in_tonnes(
            "carriers",
            leg=name_field("leg", "The kinds that this row's lanes join, as in zone -> spoke or spoke -> hub."),
            cost_per_unit_km="Carrying one tonne one km by road.",
            handling_cost="Added for each tonne carried, whatever the distance.",
            capacity=_LANE_CAPACITY,
            co2_per_unit="Emitted for each tonne carried, whatever the distance.",
            co2_per_unit_km="Emitted in carrying one tonne one km by road.",
        ),
        "lanes": _in_tonnes(
            "lanes",
            origin="A zone or a site.",
            destination="A site that takes something that the origin supplies or makes.",
            capacity=_LANE_CAPACITY,
            unit_cost="Carrying one tonne along the lane.",
            co2_per_unit="Emitted in carrying one tonne.",
        ),
        "settings": _in_tonnes(
            "settings", max_wait_days="How long supply can wait for collection before it counts as unrecycled."
        ),
        "risks": paper.RISKS,
        "distances": paper.DISTANCES,
    },
    supplied="product",
    amount="tonnes",
)  # fmt: skip

TABLE_NAMES = tuple({**PAPER.tables, **CHAIN.tables})
PAPER_ONLY = "belongs to the paper's chain, but this case states its own in a processes table."
CHAIN_ONLY = "belongs to a case that states its own chain, but this one has no processes table."


def instead_of_paper(table: str) -> str:
    """What to do about a column or setting of the paper's in that table of a stated chain."""
    if table in ("zones", "supply"):
        return "Remove it, and give the supply table a product and its tonnes."
    if table == "facilities":
        return "Remove it. Costs are in the processes table, and a site's own in cost_per_tonne."
    return "Remove it. Penalties and prices are in the products table, and yields in the processes table."
