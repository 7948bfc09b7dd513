"""Whether the products, processes, kinds and legs of a stated chain fit together."""

import graphlib
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ..chain import Ends
from ..limits import MAX_KINDS, MAX_PROCESSES, MAX_PRODUCTS
from ..names import Names, folded
from ..schema.findings import Finding, Findings, shown, some_names
from ..schema.schemas import CHAIN_TABLES
from ..schema.tables import REFUSED, Table, Tables
from ..stated_chain import ZONE, leg_name
from ..wording import listed
from .supply_checks import check_accepted_names, check_joinable
from .value_checks import check_agreement, check_count, check_names, spell_alike, sums_by

_ARROW = re.compile(r"\s*(?:[-–—=]*>|→)\s*")
_OTHER_JOINT = re.compile(r"\s+to\s+|\s*[-–—]\s*", re.IGNORECASE)
_ZONES = (ZONE, "zones")
_ROUNDING = 1e-6

_Cell = tuple[Table, int, str]
"""A table, the index of a row, and a column."""


def check_chain(tables: Tables, findings: Findings) -> None:
    """Names of products and kinds are given the letter case in which they were defined."""
    products, processes, sites = (tables.get(name) for name in ("products", "processes", "facilities"))
    if processes:
        _check_processes(processes, findings)
    if processes and REFUSED not in processes["kind"] and check_count(processes, "kind", MAX_KINDS, findings):
        if sites:
            check_names(sites, "kind", processes.names("kind"), "a kind in the processes table", findings)
        if "carriers" in tables:
            _spell_legs(tables["carriers"], processes.names("kind"), findings)
    if not products or REFUSED in products["product"] or not check_count(products, "product", MAX_PRODUCTS, findings):
        return
    check_joinable(products, "product", findings)
    known = products.names("product")
    for name, column in (("processes", "input"), ("processes", "output"), ("supply", "product")):
        if name in tables:
            check_names(tables[name], column, known, "in the products table", findings)
    if sites:
        check_accepted_names(sites, known, findings)
    if processes:
        check_agreement(processes, ("kind", "input", "cost"), "differ only in what they make", findings)
        _check_products(products, processes, tables.get("supply"), findings)
    if sites and processes and processes.is_sound():
        _check_intakes(sites, processes, findings)


def _check_processes(processes: Table, findings: Findings) -> None:
    for column in ("process", "kind"):
        spell_alike(processes, column, findings)
    check_count(processes, "process", MAX_PROCESSES, findings)
    for i, kind in enumerate(processes["kind"]):
        if kind is not REFUSED and (folded(kind) in _ZONES or _ARROW.search(kind)):
            cause = "cannot be a kind of site, since a leg such as zone -> spoke could not be read."
            findings.error(processes.refuse(i, "kind", cause, "Rename it."))
    for i, (output, amount) in enumerate(zip(processes["output"], processes["yield"], strict=True)):
        if amount is None and output not in (None, REFUSED):
            cause = f"is blank, but the row makes '{shown(output)}'."
            findings.error(processes.refuse(i, "yield", cause, "Give its tonnes for each tonne of input."))
        elif output is None and amount not in (None, REFUSED):
            cause = "is blank, but the row has a yield."
            findings.error(processes.refuse(i, "output", cause, "Name the product, or leave both blank."))
    for name, total in sums_by(zip(processes["process"], processes["yield"], strict=True)).items():
        if total > 1 + _ROUNDING and name is not REFUSED:
            cause = f"has yields that sum to {total:.6g}, so it makes more tonnes than it takes."
            fix = "That is right only if it adds something, such as a reagent."
            findings.warn(processes.finding(processes["process"].index(name), "process", cause, fix))


def _spell_legs(card: Table, kinds: Collection[str], findings: Findings) -> None:
    """Each leg is given its usual spelling. It may be written with an arrow, a dash or the word `to`."""
    names = Names(kinds)
    for text, rows in card.rows_by("leg").items():
        joints = list(_ARROW.finditer(text)) or list(_OTHER_JOINT.finditer(text))
        splits = [(text[: joint.start()], text[joint.end() :]) for joint in joints]
        found = [(ZONE if folded(start) in _ZONES else names.find(start), names.find(end)) for start, end in splits]
        legs = [f"{start} -> {end}" for start, end in found if start and end]
        cause = "is not a leg."
        fix = f"Write two kinds with an arrow between them, as in {leg_name((None, next(iter(kinds))))}."
        if len(splits) == 1 and not legs and (unknown := splits[0][bool(found[0][0])]):
            cause = f"names '{shown(unknown)}', which is not a kind in the processes table."
            fix = "No leg ends at the zones." if folded(unknown) in _ZONES else findings.nearest(unknown, kinds)
        for i in rows:
            if len(legs) == 1:
                card["leg"][i] = legs[0]
            else:
                findings.error(card.refuse(i, "leg", cause, fix))


def _check_products(products: Table, processes: Table, supply: Table | None, findings: Findings) -> None:
    """What zones supply needs a penalty and a process. What a process makes needs a price or a process."""
    supplied = supply.names("product") if supply else {}
    made = {row["output"]: row["process"] for row in processes.records() if row["yield"]}
    taken = set(processes["input"])
    for name, (i, *_) in products.rows_by("product").items():
        if name in supplied and products["penalty"][i] is None:
            cause = f"is blank, but zones supply '{shown(name)}'."
            findings.error(products.finding(i, "penalty", cause, "Give what a tonne costs if it is left, or 0."))
        if name in taken or REFUSED in taken:
            continue
        if name in supplied:
            cause = "can go nowhere: zones supply it, but no process takes it."
            findings.error(products.finding(i, "product", cause, "Make it the input of a process."))
        elif name in made and products["price"][i] is None:
            cause = f"can go nowhere: '{shown(made[name])}' makes it, but it has no price and no process takes it."
            fix = "Give it a price, which is negative for a disposal fee, or make it the input of a process."
            findings.error(products.finding(i, "product", cause, fix))


def _check_intakes(sites: Table, processes: Table, findings: Findings) -> None:
    inputs = _by_kind(processes, "input")
    for i, (kind, accepted) in enumerate(zip(sites["kind"], sites["accepts"], strict=True)):
        if kind in inputs and accepted not in (None, REFUSED) and (others := set(accepted) - inputs[kind].keys()):
            cause = f"names {some_names(sorted(others))}, which no process of the kind '{shown(kind)}' takes."
            findings.error(sites.refuse(i, "accepts", cause, f"Its inputs are {some_names(inputs[kind])}."))


def _by_kind(processes: Table, column: str) -> dict[Any, dict[str, None]]:
    """The products in that column of each kind's processes."""
    rows = processes.rows_by("kind")
    return {kind: dict.fromkeys(filter(None, (processes[column][i] for i in rows[kind]))) for kind in rows}


def check_stated_legs(tables: Tables, places: Mapping[str, Any], findings: Findings) -> None:
    """Each lane and rate must be on a leg that can carry some product, and those legs must form no ring.

    `places` gives the kind of each place.
    """
    products, processes, supply = (tables.get(name) for name in ("products", "processes", "supply"))
    if not (products and supply and processes and processes.is_sound() and REFUSED not in supply["product"]):
        return
    taken = _by_kind(processes, "input")
    offered = _by_kind(processes, "output")
    penalised = (row["product"] for row in products.records() if row["penalty"] is not None)
    offered[None] = supply.names("product") | dict.fromkeys(penalised)
    rows = _rows_by_leg(tables, places)
    carrying = [(start, end) for start, end in rows if offered[start].keys() & taken.get(end, ())]
    for start, end in (leg for leg in rows if leg not in carrying):
        cause = "is a zone, and no lane can run to one."
        if end:
            source = f"'{shown(start)}' makes" if start else "zones supply"
            cause = f"can carry nothing: {source} {some_names(offered[start]) or 'nothing'}, "
            cause += f"and '{shown(end)}' takes {some_names(taken[end])}."
        if end and (ring := _ring([*carrying, (start, end)])) and (start, end) in pairwise(ring):
            cause += f" It also closes a ring of legs: {' -> '.join(ring)}."
        fix = "Remove the row, or add a process that joins them." if end else "Remove the row."
        if offered[end].keys() & taken.get(start, ()):
            fix = "Swap its two ends."
        for table, i, column in rows[start, end]:
            subject = f"is on the leg {leg_name((start, end))}, which " if end and table.name == "lanes" else ""
            findings.error(table.finding(i, column, subject + cause, fix))
    if ring := _ring(carrying):
        _refuse_ring(ring, [rows[leg][0] for leg in pairwise(ring)], findings)


def _rows_by_leg(tables: Tables, places: Mapping[str, Any]) -> dict[Any, list[_Cell]]:
    """The cell that stands for each rate and each listed lane, by the kinds at its ends."""
    rows: dict[Any, list[_Cell]] = {}
    kinds = {None, *tables["processes"]["kind"]}
    if card := tables.get("carriers"):
        for leg, numbers in card.rows_by("leg").items():
            rows[ends_of(leg)] = [(card, i, "leg") for i in numbers]
    if lanes := tables.get("lanes"):
        for i, (origin, destination) in enumerate(zip(lanes["origin"], lanes["destination"], strict=True)):
            leg = places.get(origin, REFUSED), places.get(destination, REFUSED)
            rows.setdefault(leg, []).append((lanes, i, "destination"))
    return {leg: found for leg, found in rows.items() if kinds.issuperset(leg)}


def ends_of(leg: str) -> Ends:
    """The kinds that a leg joins, from its usual spelling."""
    start, _, end = leg.partition(" -> ")
    return None if start == ZONE else start, end


def _ring(legs: list[Ends]) -> list[str]:
    """The kinds along one ring of the legs, with the first again at the end. It is empty if they form none."""
    sorter = graphlib.TopologicalSorter[Any]()
    for start, end in legs:
        sorter.add(end, start)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        return list(error.args[1])
    return []


def _refuse_ring(ring: list[str], firsts: list[_Cell], findings: Findings) -> None:
    """`firsts` are the first rows of the ring's legs. The last of them is blamed, and the others are named."""
    *others, (table, i, column) = sorted(firsts, key=lambda cell: (cell[0].name, cell[1]))
    cause = f"closes a ring of legs: {' -> '.join(ring)}."
    fix = "Remove the leg, or give the later sites a kind of their own."
    if others:
        places = (replace(other.finding(row, name, ""), column=None).place for other, row, name in others)
        cause += f" The rest of it starts in {'; '.join(places)}."
        fix = "Remove the lanes of one leg."
    findings.error(table.finding(i, column, cause, fix))


def refuse_missing_tables(found: Collection[str], findings: Findings) -> None:
    """`found` are the names of the tables that have rows, or that have been complained of."""
    for table in (table for table in CHAIN_TABLES if table not in found):
        fix = f"A case that states its own chain needs all of {listed(CHAIN_TABLES)}."
        findings.error(Finding(f"The {table} table is missing, or has no rows.", fix))
