"""Whether the rows of the risks table agree with each other, and strike things that the case has."""

from dataclasses import fields
from math import fsum

from ..case import Case, Incident
from ..errors import InputError
from ..events import Targets, checked_kind
from ..limits import MAX_RISK_ROWS, MAX_RISKS
from ..schema.findings import Finding, Findings, some_names
from ..schema.tables import REFUSED, Table, Tables
from .value_checks import check_agreement, spell_alike

_OPTIONS = [field.name for field in fields(Incident)]
_ROUNDING = 1e-6
_MOST_UNKNOWN_TARGETS = 100
"""Each costs a search for the nearest name."""


def check_risks(tables: Tables, findings: Findings) -> None:
    """Gives each kind its usual spelling."""
    if (table := tables.get("risks")) is None:
        return
    for column in ("risk", "group"):
        spell_alike(table, column, findings)
    rows = table.rows_by("risk")
    for count, most, noun in ((len(rows), MAX_RISKS, "risks"), (len(table), MAX_RISK_ROWS, "rows")):
        if count > most:
            cause = f"has {count:,} {noun}, more than the limit of {most:,}."
            findings.error(Finding(cause, "Merge those that are alike, or keep a sample of a long record.", table.file))
            return
    for incident, numbers in _incidents(table).items():
        try:
            kind = checked_kind(incident)
        except InputError as error:
            column = next((option for option in _OPTIONS if str(error).startswith(f"{option} ")), "kind")
            _report(table, numbers, column, error, findings)
        else:
            for i in numbers:
                table["kind"][i] = kind
    check_agreement(table, ("probability", "group", "days"), "happen together", findings)
    _check_groups(table, {numbers[0] for numbers in rows.values()}, findings)


def check_targets(case: Case, tables: Tables, findings: Findings) -> None:
    """Needs the case, since a rate card's lanes can be struck too."""
    if (table := tables.get("risks")) is None:
        return
    targets, unknown = Targets(case), 0
    for incident, numbers in _incidents(table).items():
        try:
            targets.effect(incident)
        except InputError as error:
            column = "carrier" if "carrier on" in str(error) else "target" if incident.target else "radius_km"
            _report(table, numbers, column, error, findings)
            if (unknown := unknown + 1) >= _MOST_UNKNOWN_TARGETS:
                return


def _incidents(table: Table) -> dict[Incident, list[int]]:
    """The rows that hold each."""
    rows: dict[tuple[object, ...], list[int]] = {}
    for i, row in enumerate(table.records()):
        rows.setdefault(tuple(row[option] for option in _OPTIONS), []).append(i)
    sound = ((dict(zip(_OPTIONS, key, strict=True)), found) for key, found in rows.items() if REFUSED not in key)
    return {Incident(**options): found for options, found in sound}  # type: ignore[arg-type]


def _report(table: Table, rows: list[int], column: str, error: InputError, findings: Findings) -> None:
    for i in rows:
        place = table.finding(i, column, "")
        findings.error(Finding(str(error), "", place.file, place.row, column))


def _check_groups(table: Table, first_rows: set[int], findings: Findings) -> None:
    """A risk's probability counts once, in its first row."""
    for members in table.rows_by("group").values():
        rows = [i for i in members if i in first_rows and table["probability"][i] is not REFUSED]
        if (total := fsum(table["probability"][i] for i in rows)) > 1 + _ROUNDING:
            cause = f"has probabilities that sum to {total:.9g}, over {some_names(table['risk'][i] for i in rows)}."
            fix = "Risks in one group exclude each other, so they must sum to 1 at most."
            findings.error(table.finding(rows[-1], "group", cause, fix))
