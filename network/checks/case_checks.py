"""Whether the rows of a case fit together."""

from collections import defaultdict
from dataclasses import replace
from itertools import product
from math import fsum
from typing import Any

from ..case import Case, Status
from ..chain import Ends
from ..limits import MAX_LOAD
from ..names import folded
from ..paper_chain import LEG_BETWEEN
from ..schema.problems import Problem, Problems, shown
from ..schema.schemas import CHAIN, CHAIN_ONLY, PAPER_ONLY, Schema
from ..schema.tables import REFUSED, Table, Tables, records_in, schema_of, tables_of
from .chain_checks import check_chain, check_stated_legs, ends_of, refuse_missing_tables
from .risk_checks import check_risks, check_targets
from .supply_checks import check_supply
from .value_checks import check_names, check_values, spell_alike

_SHARES = ("share_l1", "share_l2", "share_l3")
_LARGEST_BILL = 1e15
_LEGS = "Lanes run from a zone to collection, from there to remanufacturing or disposal, and on to disposal."


def require_valid(case: Case) -> None:
    """Raises InputError unless the case would pass the readers' checks. For cases built or changed in Python."""
    if not isinstance(case, Case):
        raise TypeError(f"Expected a Case, as read_case returns, not {type(case).__name__}.")
    problems = Problems()
    tables = tables_of(case)
    _check_foreign_values(case, schema_of(tables), problems)
    if case.process_rows:
        refuse_missing_tables(tables, problems)
    check_tables(tables, problems)
    if not problems.errors:
        check_whole_case(case, tables, problems)
    problems.raise_errors(f"The case '{shown(case.name)}'")


def _check_foreign_values(case: Case, schema: Schema, problems: Problems) -> None:
    """Records have the attributes of both schemas, and those of the other one must be left at their defaults."""
    cause = PAPER_ONLY if schema is CHAIN else CHAIN_ONLY
    for table, records in records_in(case).items():
        if table not in schema.tables:
            problems.error(Problem(f"This table {cause}", "Leave it out.", table))
            continue
        for field in schema.foreign(table):
            if field.name != "batteries" and any(getattr(record, field.name) != field.default for record in records):
                problems.error(Problem(cause, "Leave it out.", table, column=field.name))


def check_whole_case(case: Case, tables: Tables, problems: Problems) -> None:
    """The checks that need the case itself, which can be made only of tables without errors."""
    _check_scale(case, tables, problems)
    check_targets(case, tables, problems)


def rated_legs(tables: Tables) -> list[Ends]:
    """The kinds that each row of the rate card joins, leaving out a row whose leg was refused."""
    paper = {leg: ends for ends, leg in LEG_BETWEEN.items()}
    legs = tables["carriers"]["leg"] if "carriers" in tables else ()
    return [paper.get(leg) or ends_of(leg) for leg in legs if leg is not REFUSED]


def check_tables(tables: Tables, problems: Problems) -> None:
    """Checks whichever tables are there. Names in the lanes are given the letter case in which they were defined."""
    for table in tables.values():
        check_values(table, problems, "batteries" if table.name == "zones" and "supply" in tables else None)
    states_chain = schema_of(tables) is CHAIN
    if states_chain:
        check_chain(tables, problems)
    places = _places(tables, problems)
    if "zones" in tables and not len(tables["zones"]):
        problems.error(Problem("has no zones.", "Add at least one row.", tables["zones"].file))
    if "carriers" in tables:
        _spell_carriers_alike(tables, problems)
    if places is not None:
        for table in (tables[name] for name in ("lanes", "distances") if name in tables):
            for column in ("origin", "destination"):
                check_names(table, column, places, "a zone or a facility", problems)
        if states_chain:
            check_stated_legs(tables, places, problems)
        elif "lanes" in tables:
            _check_legs(tables["lanes"], places, problems)
    check_supply(tables, problems)
    check_risks(tables, problems)
    if "facilities" in tables:
        _check_alternatives(tables["facilities"], problems)
    for table in (table for table in tables.values() if table.name not in ("settings", "risks")):
        _check_unique(table, problems)
    if not states_chain:
        _check_shares(tables, problems)


def _places(tables: Tables, problems: Problems) -> dict[str, Any] | None:
    """The kind of each place, which is None for a zone. None if some names could not be read at all."""
    kinds: dict[str, Any] = {}
    complete = True
    for name, column in (("zones", "zone"), ("facilities", "facility")):
        if name not in tables:
            complete = False
            continue
        table = tables[name]
        complete &= not len(table) or any(place is not REFUSED for place in table[column])
        for i, place in enumerate(table[column]):
            if name == "facilities" and kinds.get(place, REFUSED) is None:
                problems.error(table.problem(i, column, "is also the name of a zone.", "Rename one of them."))
                kinds[place] = REFUSED
            elif place is not REFUSED:
                kind = table["kind"][i] if name == "facilities" else None
                kinds[place] = kind if kinds.get(place, kind) == kind else REFUSED
    return kinds if complete else None


def _check_unique(table: Table, problems: Problems) -> None:
    columns = [column for column in table.key if any(value is not None for value in table[column])]
    first: dict[tuple[Any, ...], int] = {}
    for i, key in enumerate(zip(*(table[column] for column in columns), strict=True)):
        if first.setdefault(key, i) != i and REFUSED not in key:
            earlier = f" of row {table.rows[first[key]]}" if table.rows else ""
            same = f": the same {', '.join(columns)} ({', '.join(map(shown, key))})" if len(columns) > 1 else ""
            fix = "Remove one of the rows." if len(columns) > 1 else "Rename or remove one of them."
            problems.error(table.problem(i, columns[0], f"is a duplicate{earlier}{same}.", fix))


def _check_alternatives(sites: Table, problems: Problems) -> None:
    spell_alike(sites, "site", problems)
    existing: dict[str, int] = {}
    for i, (site, status) in enumerate(zip(sites["site"], sites["status"], strict=True)):
        if site not in (None, REFUSED) and status is Status.EXISTING and existing.setdefault(site, i) != i:
            other = shown(sites["facility"][existing[site]])
            cause = f"is also the site of '{other}'. Both are existing, but at most one alternative can be open."
            problems.error(sites.problem(i, "site", cause, "Give them different sites, or change one's status."))


def _check_legs(lanes: Table, kinds: dict[str, Any], problems: Problems) -> None:
    for i, (origin, destination) in enumerate(zip(lanes["origin"], lanes["destination"], strict=True)):
        pair = kinds.get(origin, REFUSED), kinds.get(destination, REFUSED)
        if pair not in LEG_BETWEEN and REFUSED not in pair:
            start, end = (f"a {kind} site" if kind else "a zone" for kind in pair)
            fix = "Swap origin and destination." if pair[::-1] in LEG_BETWEEN else _LEGS
            cause = f"is {end}, and no lane can run to it from '{shown(origin)}', {start}: they are the wrong tiers."
            problems.error(lanes.problem(i, "destination", cause, fix))


def _spell_carriers_alike(tables: Tables, problems: Problems) -> None:
    """A listed lane replaces a derived one only if their carriers match, so another spelling would add a lane."""
    rated: dict[str, str] = {}
    card = tables["carriers"]["carrier"]

    def respell(table: Table, i: int, name: str) -> str:
        usual = rated.get(folded(name), name)
        if usual.casefold() != name.casefold():
            problems.warn(table.problem(i, "carrier", f"is read as '{shown(usual)}', which it nearly matches."))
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
                problems.warn(tables["lanes"].problem(i, "carrier", cause, problems.nearest(name, names, 0)))
        listed[i] = spelt[name]


def _check_shares(tables: Tables, problems: Problems) -> None:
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
                problems.error(replace(table.problem(i, "share_l1", cause, fix), column=column, value=None))


def _check_scale(case: Case, tables: Tables, problems: Problems) -> None:
    """Numbers that are each within the limit can still multiply to one that the solver cannot hold."""
    chain = case.chain
    by_year: dict[int | None, float] = defaultdict(float)
    for row in case.returns:
        by_year[row.year] += row.batteries
    supply = max(by_year.values(), default=case.supply)
    load = max(supply, 1) * max([1, *(load for loads in chain.most_loads.values() for load in loads.values())])
    if load > MAX_LOAD:
        cause = f"The supply comes to {load:.3g} tonnes at one kind of site"
        fix = "Check the tonnes and the yields."
        if chain.has_packs:
            cause = f"The batteries come to {load:.3g} packs, cells or kg"
            fix = "Check batteries, cells_per_battery and cell_weight_kg, or count in thousands."
        cause += f", and the solver's limit is {MAX_LOAD:.0e}."
        problems.error(Problem(cause, fix, tables.get("supply", tables["zones"]).file, column=chain.unit))
        return
    cause = f"times {supply:,.0f} {chain.unit} is above {_LARGEST_BILL:.0e}, which is too large for the solver."
    for table, column in product(tables.values(), ("penalty", "compensation", "price")):
        for i, amount in enumerate(table.columns.get(column, ())):
            if supply * abs(amount or 0) > _LARGEST_BILL:
                problems.error(table.problem(i, column, cause, "Lower it, or count money in thousands."))
