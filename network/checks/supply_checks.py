"""Whether the supply, its years and its chemistries fit each other and the sites."""

from collections.abc import Collection
from itertools import pairwise

from ..limits import MAX_CHEMISTRIES, MAX_YEARS
from ..names import Names, folded
from ..paper_chain import Kind
from ..schema.findings import Finding, Findings, shown, some_names
from ..schema.schemas import CHAIN, PAPER
from ..schema.tables import REFUSED, Table, Tables, chemistry_settings_of, schema_of
from ..wording import some
from .value_checks import check_count, check_names, spell_alike

_ALL = ("all", "any", "*")


def check_supply(tables: Tables, findings: Findings) -> None:
    """Names of zones and chemistries are given the letter case in which they were defined."""
    if (supply := tables.get("supply")) is not None:
        if "zones" in tables and (zones := tables["zones"].names("zone")):
            check_names(supply, "zone", zones, "a zone", findings)
        _check_blanks(supply, findings)
        _check_years(supply, sorted(supply.names("year")), findings)
    chemistries = _chemistries(tables, findings) if schema_of(tables) is PAPER else None
    if "facilities" in tables and chemistries is not None:
        check_accepted_names(tables["facilities"], chemistries, findings)
        _check_takers(tables, findings)


def _check_blanks(supply: Table, findings: Findings) -> None:
    for column in ("year", supply.schema.supplied):
        for i, value in enumerate(supply[column] if supply.names(column) else ()):
            if value is None:
                cause = f"is blank, but other rows have a {column}."
                findings.error(supply.refuse(i, column, cause, "Give one in every row."))
    if supply.schema is CHAIN:
        return
    amount = "tonnes" if supply.names("tonnes") else "batteries"
    for i, (batteries, tonnes) in enumerate(zip(supply["batteries"], supply["tonnes"], strict=True)):
        if batteries is None and tonnes is None:
            findings.error(supply.refuse(i, amount, "is blank.", "Give batteries or tonnes, or 0 if there are none."))
        elif batteries is not None and tonnes is not None and REFUSED not in (batteries, tonnes):
            findings.error(supply.refuse(i, "tonnes", "is given as well as batteries.", "Keep one of the two."))


def _check_years(supply: Table, years: list[int], findings: Findings) -> None:
    """A file may leave out years, which are interpolated. A `Case` has to have them all."""
    span = years[-1] - years[0] + 1 if years else 0
    if span > MAX_YEARS:
        cause = f"runs from {years[0]} to {years[-1]}, which is {span:,} years, more than the limit of {MAX_YEARS}."
        findings.error(Finding(cause, "Correct the year, or plan for fewer.", supply.file, column="year"))
    elif REFUSED not in supply["year"] and not supply.written:
        for before, after in pairwise(years):
            if after > before + 1:
                gap = f"{before + 1} is" if after == before + 2 else f"{before + 1} to {after - 1} are"
                fix = "Years must be consecutive. Add its supply, or correct the year."
                cause = f"follows {before}, so {gap} missing."
                findings.error(supply.finding(supply["year"].index(after), "year", cause, fix))


def _chemistries(tables: Tables, findings: Findings) -> dict[str, None] | None:
    """Those that are defined, or else those that are supplied. None if they cannot be told."""
    supply, table = tables.get("supply"), tables.get("chemistries")
    source = table or supply
    if source is None:
        return {}
    if REFUSED in source["chemistry"]:
        return None
    if table is None:
        spell_alike(source, "chemistry", findings)
    if not check_count(source, "chemistry", MAX_CHEMISTRIES, findings):
        return None
    check_joinable(source, "chemistry", findings)
    names = source.names("chemistry")
    if table and supply and any(name is not None for name in supply["chemistry"]):
        check_names(supply, "chemistry", names, "in the chemistries table", findings)
    elif table and len(names) > 1 and (supply is None or len(supply)):
        cause = f"lists {some_names(names)}, but nothing says how much there is of each."
        findings.error(Finding(cause, "Give a supply table with a chemistry column.", table.file))
    return names


def check_joinable(table: Table, column: str, findings: Findings) -> None:
    """A name that `accepts` may list cannot hold the mark that joins its names."""
    for i, name in enumerate(table[column]):
        if isinstance(name, str) and ";" in name:
            findings.error(table.finding(i, column, "holds a ;, which joins names in accepts.", "Rename it."))


def check_accepted_names(sites: Table, known: Collection[str], findings: Findings) -> None:
    """Each name in `accepts` must be one of the known chemistries or products, and is given its letter case."""
    names = Names(known)
    joiners = [mark for mark in ",/+& " if not any(mark in name for name in known)]
    for i, accepted in enumerate(sites["accepts"]):
        if accepted is None or accepted is REFUSED:
            continue
        if sites.written and len(accepted) == 1 and not names.find(accepted[0]) and folded(accepted[0]) in _ALL:
            sites["accepts"][i] = None
        elif unknown := [name for name in accepted if not (names.find(name) if sites.written else name in known)]:
            fix = findings.nearest(unknown[0], known) if known else "The case has none."
            fix += " Join several with ;." if any(mark in unknown[0] for mark in joiners) else ""
            cause = f"names '{shown(unknown[0])}', which is not a {sites.schema.supplied} of the case."
            findings.error(sites.refuse(i, "accepts", cause, fix))
        else:
            sites["accepts"][i] = tuple(map(names.find, accepted))


def _check_takers(tables: Tables, findings: Findings) -> None:
    """Every tier that a supplied chemistry passes through needs a site that accepts it."""
    sites, supply = tables["facilities"], tables.get("supply")
    if supply is None or REFUSED in sites["accepts"] or REFUSED in sites["kind"]:
        return
    supplied = {row["chemistry"] for row in supply.records() if row["batteries"] or row["tonnes"]}
    for name, settings in (chemistry_settings_of(tables) or {}).items():
        taken: dict[Kind, bool] = {}
        for kind, accepted in zip(sites["kind"], sites["accepts"], strict=True):
            taken[kind] = taken.get(kind, False) or not accepted or name in accepted
        tiers = [kind for kind in Kind if not taken.get(kind, True) and settings.load_per_battery(kind) > 0]
        if tiers and name in supplied:
            cause = f"No site accepts the chemistry '{shown(name)}' for {some(tiers)}, so none of it can be recycled."
            findings.error(
                Finding(cause, "Add it to a site's accepts, or leave one blank.", sites.file, None, "accepts")
            )
