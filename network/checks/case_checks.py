"""Whether the rows of a case fit together."""

from dataclasses import replace
from itertools import product
from math import fsum
from typing import Any

from ..case import Case, Status
from ..chain import Ends
from ..limits import MAX_LOAD
from ..names import folded
from ..paper_chain import LEG_BETWEEN
from ..schema.findings import Finding, Findings, shown
from ..schema.schemas import CHAIN, CHAIN_ONLY, PAPER_ONLY, Schema
from ..schema.tables import REFUSED, Table, Tables, places_of, records_in, schema_of, tables_of
from .chain_checks import check_chain, check_stated_legs, ends_of, refuse_missing_tables
from .risk_checks import check_risks, check_targets
from .supply_checks import check_supply
from .value_checks import check_names, check_values, spell_alike, sums_by

_SHARES = ("share_l1", "share_l2", "share_l3")
_LARGEST_BILL = 1e15
_LEGS = "Lanes run from a zone to collection, from there to remanufacturing or disposal, and on to disposal."


def require_valid(case: Case) -> None:
    """Raises InputError unless the case would pass the readers' checks. For cases built or changed in Python."""
    if not isinstance(case, Case):
        raise TypeError(f"Expected a Case, as read_case returns, not {type(case).__name__}.")
    findings = Findings()
    tables = tables_of(case)
    _check_foreign_values(case, schema_of(tables), findings)
    if case.process_rows:
        refuse_missing_tables(tables, findings)
    check_tables(tables, findings)
    if not findings.errors:
        check_whole_case(case, tables, findings)
    findings.raise_errors(f"The case '{shown(case.name)}'")


def _check_foreign_values(case: Case, schema: Schema, findings: Findings) -> None:
    """Records have the attributes of both schemas, and those of the other one must be left at their defaults."""
    cause = PAPER_ONLY if schema is CHAIN else CHAIN_ONLY
    for table, records in records_in(case).items():
        if table not in schema.tables:
            findings.error(Finding(f"This table {cause}", "Leave it out.", table))
            continue
        for field in schema.foreign(table):
            if field.name != "batteries" and any(getattr(record, field.name) != field.default for record in records):
                findings.error(Finding(cause, "Leave it out.", table, column=field.name))


def check_whole_case(case: Case, tables: Tables, findings: Findings) -> None:
    """The checks that need the case itself, which can be made only of tables without errors."""
    _check_scale(case, tables, findings)
    check_targets(case, tables, findings)


def rated_legs(tables: Tables) -> list[Ends]:
    """The kinds that each row of the rate card joins, leaving out a row whose leg was refused."""
    paper = {leg: ends for ends, leg in LEG_BETWEEN.items()}
    legs = tables["carriers"]["leg"] if "carriers" in tables else ()
    return [paper.get(leg) or ends_of(leg) for leg in legs if leg is not REFUSED]


def check_tables(tables: Tables, findings: Findings) -> None:
    """Checks whichever tables are there. Names in the lanes are given the letter case in which they were defined."""
    for table in tables.values():
        check_values(table, findings, "batteries" if table.name == "zones" and "supply" in tables else None)
    states_chain = schema_of(tables) is CHAIN
    if states_chain:
        check_chain(tables, findings)
    places = _places(tables, findings)
    if "zones" in tables and not len(tables["zones"]):
        findings.error(Finding("has no zones.", "Add at least one row.", tables["zones"].file))
    if "carriers" in tables:
        _spell_carriers_alike(tables, findings)
    if places is not None:
        for table in (tables[name] for name in ("lanes", "distances") if name in tables):
            for column in ("origin", "destination"):
                check_names(table, column, places, "a zone or a facility", findings)
        if states_chain:
            check_stated_legs(tables, places, findings)
        elif "lanes" in tables:
            _check_legs(tables["lanes"], places, findings)
    check_supply(tables, findings)
    check_risks(tables, findings)
    if "facilities" in tables:
        _check_alternatives(tables["facilities"], findings)
    for table in (table for table in tables.values() if table.name not in ("settings", "risks")):
        _check_unique(table, findings)
    if not states_chain:
        _check_shares(tables, findings)


def _places(tables: Tables, findings: Findings) -> dict[str, Any] | None:
    """The kind of each place, which is None for a zone. None if some names could not be read at all."""
    kinds: dict[str, Any] = {}
    for table, i, place in places_of(tables):
        name = place["name"]
        if table.name == "facilities" and kinds.get(name, REFUSED) is None:
            findings.error(table.finding(i, "facility", "is also the name of a zone.", "Rename one of them."))
            kinds[name] = REFUSED
        elif name is not REFUSED:
            kinds[name] = place["kind"] if kinds.get(name, place["kind"]) == place["kind"] else REFUSED
    defining = (tables.get("zones"), tables.get("facilities"))
    complete = all(table is not None and (not len(table) or table.names(table.key[0])) for table in defining)
    return kinds if complete else None


def _check_unique(table: Table, findings: Findings) -> None:
    columns = [column for column in table.key if any(value is not None for value in table[column])]
    first: dict[tuple[Any, ...], int] = {}
    for i, key in enumerate(zip(*(table[column] for column in columns), strict=True)):
        if first.setdefault(key, i) != i and REFUSED not in key:
            earlier = f" of row {table.rows[first[key]]}" if table.rows else ""
            same = f": the same {', '.join(columns)} ({', '.join(map(shown, key))})" if len(columns) > 1 else ""
            fix = "Remove one of the rows." if len(columns) > 1 else "Rename or remove one of them."
            findings.error(table.finding(i, columns[0], f"is a duplicate{earlier}{same}.", fix))


def _check_alternatives(sites: Table, findings: Findings) -> None:
    spell_alike(sites, "site", findings)
    existing: dict[str, int] = {}
    for i, (site, status) in enumerate(zip(sites["site"], sites["status"], strict=True)):
        if site not in (None, REFUSED) and status is Status.EXISTING and existing.setdefault(site, i) != i:
            other = shown(sites["facility"][existing[site]])
            cause = f"is also the site of '{other}'. Both are existing, but at most one alternative can be open."
            findings.error(sites.finding(i, "site", cause, "Give them different sites, or change one's status."))


def _check_legs(lanes: Table, kinds: dict[str, Any], findings: Findings) -> None:
    for i, (origin, destination) in enumerate(zip(lanes["origin"], lanes["destination"], strict=True)):
        pair = kinds.get(origin, REFUSED), kinds.get(destination, REFUSED)
        if pair not in LEG_BETWEEN and REFUSED not in pair:
            start, end = (f"a {kind} site" if kind else "a zone" for kind in pair)
            fix = "Swap origin and destination." if pair[::-1] in LEG_BETWEEN else _LEGS
            cause = f"is {end}, and no lane can run to it from '{shown(origin)}', {start}: they are the wrong tiers."
            findings.error(lanes.finding(i, "destination", cause, fix))


def _spell_carriers_alike(tables: Tables, findings: Findings) -> None:
    """A listed lane replaces a derived one only if their carriers match, so another spelling would add a lane."""
    rated: dict[str, str] = {}
    card = tables["carriers"]["carrier"]

    def respell(table: Table, i: int, name: str) -> str:
        usual = rated.get(folded(name), name)
        if usual.casefold() != name.casefold():
            findings.warn(table.finding(i, "carrier", f"is read as '{shown(usual)}', which it nearly matches."))
        return usual

    for i, name in enumerate(card):
        if name is not REFUSED:
            rated.setdefault(folded(name), name)
            card[i] = respell(tables["carriers"], i, name)
    if not rated or "lanes" not in tables:
        return
    listed, names = tables["lanes"]["carrier"], list(rated.values())
    spelt = {REFUSED: REFUSED}
    for i, name in enumerate(listed):
        if name not in spelt:
            spelt[name] = respell(tables["lanes"], i, name)
            if folded(name) not in rated:
                cause = "is not on the rate card, so its lanes come on top of the derived ones."
                findings.warn(tables["lanes"].finding(i, "carrier", cause, findings.nearest(name, names, 0)))
        listed[i] = spelt[name]


def _check_shares(tables: Tables, findings: Findings) -> None:
    """A chemistry's own shares are summed with those that it takes from the settings."""
    if "settings" not in tables:
        return
    common = [tables["settings"][name][0] for name in _SHARES]
    for table in (tables[name] for name in ("settings", "chemistries") if name in tables):
        for i, own in enumerate(zip(*(table[name] for name in _SHARES), strict=True)):
            shares = [usual if share is None else share for share, usual in zip(own, common, strict=True)]
            if own != (None,) * 3 and REFUSED not in shares and abs(fsum(shares) - 1) > 1e-9:
                cause = (
                    f"share_l1, share_l2 and share_l3 sum to {fsum(shares):.12g} ({' + '.join(map(shown, shares))})."
                )
                fix = "They must sum to 1" + (", with the settings' in place of blanks." if None in own else ".")
                column = "value" if table.name == "settings" else None
                findings.error(replace(table.finding(i, "share_l1", cause, fix), column=column, value=None))


def _check_scale(case: Case, tables: Tables, findings: Findings) -> None:
    """Numbers that are each within the limit can still multiply to one that the solver cannot hold."""
    chain = case.chain
    supply = max(sums_by((row.year, row.batteries) for row in case.returns).values(), default=case.supply)
    load = max(supply, 1) * max([1, *(load for loads in chain.most_loads.values() for load in loads.values())])
    if load > MAX_LOAD:
        cause = f"The supply comes to {load:.3g} tonnes at one kind of site"
        fix = "Check the tonnes and the yields."
        if chain.has_packs:
            cause = f"The batteries come to {load:.3g} packs, cells or kg"
            fix = "Check batteries, cells_per_battery and cell_weight_kg, or count in thousands."
        cause += f", and the solver's limit is {MAX_LOAD:.0e}."
        findings.error(Finding(cause, fix, tables.get("supply", tables["zones"]).file, column=chain.unit))
        return
    cause = f"times {supply:,.0f} {chain.unit} is above {_LARGEST_BILL:.0e}, which is too large for the solver."
    for table, column in product(tables.values(), ("penalty", "compensation", "price")):
        for i, amount in enumerate(table.columns.get(column, ())):
            if supply * abs(amount or 0) > _LARGEST_BILL:
                findings.error(table.finding(i, column, cause, "Lower it, or count money in thousands."))
