"""Whether each value is one that its field allows."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import product
from math import inf, isnan
from numbers import Integral, Real
from typing import Any

from ..limits import MAX_NAME_LENGTH, MAX_NUMBER
from ..names import Names, folded, is_total
from ..schema.fields import FORMAT, Field, Holds
from ..schema.findings import Finding, Findings, shown
from ..schema.numerals import UNLIMITED
from ..schema.tables import REFUSED, Table

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff]|^\u200b|\u200b$")

Fault = tuple[str, str]
"""A cause and its fix."""


def check_values(table: Table, findings: Findings, replaced: str | None = None) -> None:
    """Each value that is complained of becomes REFUSED, so that no later check trips on it.

    `replaced` is a column whose place another table takes.
    """
    if "latitude" in table.columns:
        _check_coordinate_pairs(table, findings)
    for field in (field for field in table.fields if field.name != replaced):
        values = table[field.name]
        fault_of = _WORD_FAULTS.get(field.holds, _number_fault)
        for i, value in _doubtful(values, field):
            fault = _blank_fault(table, i, field) if value is None else fault_of(value, field)
            if fault is None:
                continue
            if table.name == "settings" and table.written and field.name not in table.setting_rows:
                cause = f"The setting {field.name} is missing."
                findings.error(Finding(cause, f"Add a row for it. {field.meaning}", table.file))
                values[i] = REFUSED
            else:
                findings.error(table.refuse(i, field.name, *fault))


def _doubtful(values: list[Any], field: Field) -> list[tuple[int, Any]]:
    """The rows that need a look. A long column is mostly of one type, and can be passed by its extremes or its set."""
    types = set(map(type, values))
    if types == {float} and field.holds is not Holds.WHOLE and field.is_number:
        distinct = set(values) - ({inf} if field.unlimited else set())
        extremes = (min(distinct), max(distinct)) if distinct else ()
        sound = not any(map(isnan, distinct)) and not any(_number_fault(value, field) for value in extremes)
    elif types == {str} and field.holds is Holds.NAME:
        sound = not any(_name_fault(name, field) for name in set(values))
    else:
        sound = False
    return [] if sound else [(i, value) for i, value in enumerate(values) if value is not REFUSED]


def check_names(table: Table, column: str, known: Collection[str], noun: str, findings: Findings) -> None:
    """Gives a name from a file the letter case in which it was defined. A `Case` has to have it so already."""
    names = Names(known)
    is_place = column in ("zone", "origin", "destination")
    unknown = {name for name in set(table[column]) - {None, REFUSED} if name not in known}
    for i, name in enumerate(values := table[column]):
        if name in unknown:
            if table.written and (found := names.find(name)):
                values[i] = found
            else:
                fix = findings.nearest(name, known, most_listed=0 if is_place else 12)
                fix = "If it holds totals, remove it." if is_total(name) else fix
                findings.error(table.refuse(i, column, f"is not {noun}.", fix))


def spell_alike(table: Table, column: str, findings: Findings) -> None:
    """Names that differ only in letter case or in the form of their letters are one, spelt as it first was."""
    first: dict[str, str] = {}
    for i, name in enumerate(names := table[column]):
        if isinstance(name, str) and (usual := first.setdefault(folded(name), name)) != name:
            if not table.written:
                findings.error(table.finding(i, column, f"is '{shown(usual)}' spelt another way.", "Spell them alike."))
            names[i] = usual


def check_count(table: Table, column: str, most: int, findings: Findings) -> bool:
    """Whether the column holds no more different names than the limit."""
    count = len(table.names(column))
    if count > most:
        plural = {"chemistry": "chemistries", "process": "processes"}.get(column, f"{column}s")
        cause = f"has {count:,} {plural}, more than the limit of {most:,}."
        findings.error(Finding(cause, "Merge those that are alike.", table.file, column=column))
    return count <= most


def check_agreement(table: Table, columns: Collection[str], reason: str, findings: Findings) -> None:
    """Rows that share the name in the first column must agree in these columns too."""
    noun = table.fields[0].name
    for name, (first, *others) in table.rows_by(noun).items():
        where = f"row {table.rows[first]}" if table.rows else "another row"
        for column, i in product(columns, others):
            shared = table[column][first]
            value = table[column][i]
            if value != shared and REFUSED not in (value, shared):
                cause = f"{'is blank, which ' if value is None else ''}differs from {where} of the {noun} "
                cause += f"'{shown(name)}', which has {'none' if shared is None else shown(shared)}."
                fix = f"Rows of one {noun} {reason}, so give them the same {column}, or different names."
                findings.error(table.refuse(i, column, cause, fix))


def sums_by(amounts: Iterable[tuple[Any, Any]]) -> dict[Any, float]:
    """The total for each key, in which a blank or refused amount counts as 0. Any other key's total is 0."""
    sums: dict[Any, float] = defaultdict(float)
    for key, amount in amounts:
        sums[key] += 0 if amount is None or amount is REFUSED else amount
    return sums


def _blank_fault(table: Table, i: int, field: Field) -> Fault | None:
    if not table.written and field.default is not None:
        return "is None.", f"Give a value; the default is {field.default}."
    if field.required_for is not None and table["kind"][i] is field.required_for:
        return f"is blank, but a {field.required_for} site needs it.", "Give the cost, or 0 if it is free."
    if field.name == "backup_unit_cost" and isinstance(most := table["backup_max"][i], float) and most > 0:
        return "is blank, but backup_max offers backup.", "Give its price, or 0 if it is free."
    if not field.required:
        return None
    if field.holds is Holds.MONEY:
        return "is blank.", "Give the amount, or 0 if there is none."
    if field.unlimited:
        return "is blank.", f"Give a number, or write '{UNLIMITED}'."
    if field.holds is Holds.NAME and table.file.endswith(" table"):
        return "is blank.", "If the name is NA, read the file with keep_default_na=False."
    return "is blank.", f"Write one of {', '.join(field.choices)}." if field.choices else "Fill it in."


def _name_fault(name: Any, field: Field) -> Fault | None:
    if not isinstance(name, str):
        return "is not text.", "Give the name as a string."
    if not name or name != name.strip():
        return "is empty, or starts or ends with a space.", "Give a name without spaces round it."
    if len(name) > MAX_NAME_LENGTH:
        return f"is longer than the limit of {MAX_NAME_LENGTH} characters.", "Shorten it."
    if _CONTROL.search(name):
        return "holds a line break or a control character.", "Retype the name on one line."
    return None


def _choice_fault(value: Any, field: Field) -> Fault | None:
    assert field.choices is not None
    if isinstance(value, field.choices):
        return None
    return f"is not a {field.choices.__name__}.", f"Use a member of evbnet.network.{field.choices.__name__}."


def _names_fault(names: Any, field: Field) -> Fault | None:
    if not isinstance(names, tuple):
        return "is not a tuple.", "Give the names as in ('LFP',)."
    return next(filter(None, (_name_fault(name, field) for name in names)), None)


def _flag_fault(flag: Any, field: Field) -> Fault | None:
    return None if isinstance(flag, bool) else ("is neither true nor false.", "Give True or False.")


_WORD_FAULTS = {
    Holds.NAME: _name_fault,
    Holds.NAMES: _names_fault,
    Holds.CHOICE: _choice_fault,
    Holds.FLAG: _flag_fault,
}


def _number_fault(number: Any, field: Field) -> Fault | None:
    if not isinstance(number, Real) or isinstance(number, bool) or number != number:
        return "is not a number.", "Give a number."
    value: Any = number
    if value == inf:
        return None if field.unlimited else ("cannot be unlimited.", "Give a number.")
    if value < field.low == -MAX_NUMBER:
        return f"is below {field.low:.0e}, which is too large for the solver.", "Use a larger unit, such as thousands."
    if value < field.low:
        cause = "is negative." if field.low == 0 or value < 0 < field.low else f"is below {field.low:g}."
        return cause, f"It must be {'above 0' if field.positive else f'{field.low:g} or more'}."
    if value == 0 and field.positive:
        return "must be above 0.", field.meaning
    if value > field.high:
        return _too_high(value, field)
    if field.holds is Holds.WHOLE and not isinstance(value, Integral):
        return "is not a whole number.", "Give an integer."
    return None


def _too_high(value: float, field: Field) -> Fault:
    if field.name == "format":
        return f"is newer than format {FORMAT}, which this evbnet reads.", "Upgrade evbnet."
    if field.holds is Holds.SHARE:
        fix = f"For {shown(value)} per cent, write {shown(value / 100)} or {shown(value)}%." if value <= 100 else ""
        return f"is more than {field.high:g}.", fix or f"It must be between 0 and {field.high:g}."
    if field.high == MAX_NUMBER:
        fix = f"For no limit, write '{UNLIMITED}'." if field.unlimited else "Use a larger unit, such as thousands."
        return f"is above {MAX_NUMBER:.0e}, which is too large for the solver.", fix
    return f"is above the limit of {field.high:,g}.", f"It must be between {field.low:,g} and {field.high:,g}."


def _check_coordinate_pairs(table: Table, findings: Findings) -> None:
    for i, (north, east) in enumerate(zip(table["latitude"], table["longitude"], strict=True)):
        if (north is None) != (east is None) and REFUSED not in (north, east):
            blank, given = ("latitude", "longitude") if north is None else ("longitude", "latitude")
            findings.error(table.finding(i, blank, f"is blank, but {given} is given.", "Give both or neither."))
            table[blank][i] = REFUSED
        elif isinstance(north, float) and isinstance(east, float) and 90 < abs(north) <= 180 and abs(east) <= 90:
            fix = f"Latitude and longitude look swapped: try {shown(east)}, {shown(north)}."
            findings.error(table.finding(i, "latitude", "is not between -90 and 90.", fix))
            table["latitude"][i] = REFUSED
