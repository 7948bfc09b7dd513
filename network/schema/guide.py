"""The table of fields in words, for the template and for docs/fields.md."""

import re
from math import inf

from .fields import Field, Holds
from .numerals import UNLIMITED
from .schemas import CHAIN, Schema

PURPOSES = {
    "zones": "One row for each place where used batteries arise.",
    "facilities": "One row for each site that is or could be open.",
    "carriers": (
        "A rate card. Each row gives its carrier a lane between every two places on its leg that are within reach. "
        "A case needs this table, the lanes table or both."
    ),
    "lanes": (
        "One row for each carrier on each pair of places. With a rate card, list only the exceptions: "
        "a row replaces the lane with the same origin, destination and carrier, and a capacity of 0 rules it out."
    ),
    "settings": "One row for each setting, under the columns setting and value.",
    "risks": (
        "Optional. Floods, strikes and market swings that strike several things at once, on top of each site's own "
        "failures. One row for each thing that a risk does."
    ),
    "supply": (
        "Optional. One row for each zone, year and chemistry, in place of the zones' batteries. "
        "Years may also run across the table, as headers such as 2030 or 2030 (t)."
    ),
    "chemistries": "Optional. One row for each kind of battery, with the settings in which it differs.",
    "distances": (
        "Optional. Road distances for the rate card, in place of the great circle. "
        "It may also be a matrix, with origins down its first column and destinations across its header."
    ),
}
CHAIN_PURPOSES = PURPOSES | {
    "products": "One row for each thing that zones supply or sites make. Money is for a tonne.",
    "processes": (
        "What each kind of site can do with a tonne of a product, with one row for each product that comes out. "
        "Where a site has two processes for one input, the routing chooses."
    ),
    "zones": "One row for each place where supply arises.",
    "supply": (
        "One row for each zone, year and product. Either years or products may also run across the table, "
        "as headers such as 2030 or NMC pack."
    ),
}
GENERAL = (
    "Use one currency for all money. Quantities and fixed costs cover the whole horizon, which is a year by default."
)


def unit_of(field: Field) -> str:
    if field.choices:
        *most, last = field.choices
        return f"{', '.join(most)} or {last}"
    return (
        field.unit
        + (", or tonnes" if field.weighable else "")
        + (f"; or {UNLIMITED}" if field.unlimited and field.default != inf and field.holds is not Holds.MONEY else "")
    )


def if_blank(field: Field) -> str:
    if field.required or field.required_for:
        return "required" if field.required else f"required for {field.required_for}"
    if field.blank or field.default == inf:
        return field.blank or "no limit"
    return f"{field.default:g}" if field.is_number else str(field.default).lower()


def help_of(field: Field) -> str:
    unit = f" Unit: {unit_of(field)}." if field.is_number else f" One of {unit_of(field)}." if field.choices else ""
    blank = f"{if_blank(field).capitalize()}." if field.required or field.required_for else f"Blank: {if_blank(field)}."
    return f"{field.meaning}{unit} {blank}"


def without_help(comment: str) -> str:
    """What a user has added to a comment that `help_of` began, in this release or an earlier one."""
    return re.sub(r"^.* (?:Required|Blank: )[^.]*\.", "", comment[:2000])


def guide_rows(schema: Schema) -> list[list[str | None]]:
    rows: list[list[str | None]] = [["table", "column", "unit", "if blank", "meaning"]]
    rows.append(["all", None, None, None, GENERAL])
    for table, fields in schema.tables.items():
        rows.append([table, None, None, None, (CHAIN_PURPOSES if schema is CHAIN else PURPOSES)[table]])
        rows += [[table, field.name, unit_of(field), if_blank(field), field.meaning] for field in fields]
    return rows
