"""Leaving out the rows of a supply table that only add up other rows."""

import re
from collections import defaultdict
from functools import cache
from math import fsum, isclose
from typing import Any

from ..names import folded, is_total
from ..schema.fields import Holds
from ..schema.findings import Findings
from ..schema.tables import Table, Tables
from ..wording import counted, number

_OTHER_LABEL = re.compile(r"all \w+s|alle|overall|combined|insgesamt|sum of .*|.*\(total\)")
_TOTAL_WORD = re.compile(r"^(?:sub)?total |(?: sub| | \()total\)?$")


def drop_totals(tables: Tables, findings: Findings) -> None:
    """A row that is called a total is left out if it is the sum of the rows that it covers, and is refused if not.

    A name that covers no rows, such as the only chemistry being `All`, is an ordinary name. So is a zone's or
    a product's.
    """
    supply = tables.get("supply")
    if supply is None or not supply.is_sound():
        return
    names = {name for column in supply.key for name in set(supply[column]) if isinstance(name, str)}
    defining = (tables[name] for name in ("zones", "products") if name in tables)
    defined = {folded(name) for table in defining for name in table[table.key[0]] if isinstance(name, str)}
    labels = {name for name in names if _is_label(name) and folded(name) not in defined}
    if not labels:
        return
    amounts = _amounts(supply)
    covered = _covered_amounts(supply, labels, amounts)
    totals = [i for i in covered if covered[i]]
    for i in covered if totals else ():
        column = next(column for column in supply.key if supply[column][i] in labels)
        if not _is_sum(amounts[i], covered[i]):
            cause = f"looks like a total, but is {number(amounts[i])} where its rows sum to {number(fsum(covered[i]))}."
            findings.error(supply.finding(i, column, cause, "Remove the row, or rename it."))
        elif i == totals[0]:
            cause = f"is the sum of other rows, so it is left out. The table has {counted(len(totals), 'such total')}."
            findings.warn(supply.finding(i, column, cause))
    if totals:
        supply.take([i for i in range(len(supply)) if i not in covered])


def _is_label(name: str) -> bool:
    return is_total(name) or bool(_OTHER_LABEL.fullmatch(folded(name)))


def _amounts(supply: Table) -> list[float]:
    columns = (supply[field.name] for field in supply.fields if field.holds is Holds.AMOUNT)
    return [sum(value for value in values if value) for values in zip(*columns, strict=True)]


def _covered_amounts(supply: Table, labels: set[str], amounts: list[float]) -> dict[int, list[float]]:
    """For each row with a label, the amounts of the rows without one that agree with it in all that it names."""
    keys = list(zip(*(supply[column] for column in supply.key), strict=True))
    plain = {i: [folded(str(name)) for name in key] for i, key in enumerate(keys) if labels.isdisjoint(key)}
    known = {name for names in plain.values() for name in names}

    @cache
    def groups(columns: tuple[int, ...]) -> dict[tuple[str, ...], list[float]]:
        found = defaultdict(list)
        for i, names in plain.items():
            found[tuple(names[column] for column in columns)].append(amounts[i])
        return found

    def named(name: Any) -> str | None:
        """`Berlin total` names Berlin. A bare label, like a blank, names nothing."""
        if name not in labels:
            return None if name is None else folded(str(name))
        rest = _TOTAL_WORD.sub("", folded(name))
        return rest if rest in known else None

    covered = {}
    for i in (i for i in range(len(keys)) if i not in plain):
        fixed = {column: name for column, name in enumerate(map(named, keys[i])) if name}
        covered[i] = groups(tuple(fixed)).get(tuple(fixed.values()), [])
    return covered


def _is_sum(total: float, parts: list[float]) -> bool:
    """Whole numbers may each have been rounded by a half."""
    rounding = len(parts) / 2 if all(float(amount).is_integer() for amount in (total, *parts)) else 0
    return isclose(total, fsum(parts), rel_tol=0.01, abs_tol=rounding)
