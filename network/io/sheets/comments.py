"""Telling a comment or a footnote from a row of data, such as one whose name starts with #."""

import re
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

from ...schema.fields import Field, Holds
from ...schema.findings import Finding, Findings, shown
from .prose import Clarity, units_in
from .sheet import Row, Sheet

_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0_]+[!?]|#N/A")
_FOOTNOTE = re.compile(r"[*†]+ |(?:notes?|sources?|units?|nb|注|单位|来源) ?[:：]", re.IGNORECASE)
_FIGURE = re.compile(r"\W{0,3}[0-9]")
_REFERRING = {"lanes": ("origin", "destination"), "distances": ("origin", "destination"), "supply": ("zone",)}


def reads_as_comment(name: object) -> bool:
    """Whether a row that starts with this name is left out, unless something else shows that it is a name."""
    return isinstance(name, str) and name.startswith("#") and not name[1:2].strip(" \t\xa0\u3000#")


class Comments:
    """Asked about the rows of one case, those of zones and facilities first.

    `literal` says that the case is laid out as `write_case` leaves it, which writes no comment but any name.
    """

    def __init__(self, sheets: Collection[Sheet], literal: bool, findings: Findings) -> None:
        self._sheets, self._literal, self._findings = sheets, literal, findings
        self._defined: set[str] = set()

    @cached_property
    def _referred_to(self) -> set[str]:
        """Nobody comments out a row from its middle."""
        rows = (list(filter(None, row)) for sheet in self._sheets for _, row in sheet.rows)
        later = (cell for row in rows if row and not reads_as_comment(row[0]) for cell in row[1:])
        return {cell for cell in later if isinstance(cell, str) and cell.startswith("#")}

    def leaves_out(self, lead: str, field: Field, table: str, row: Row, file: str, may_stand_alone: bool) -> bool:
        """`lead` starts with #, and is the first value of its row. Whatever could be either gets a warning."""
        number, cells = row
        alone = cells.count(None) == len(cells) - 1
        if alone and not may_stand_alone:
            return True
        if _SPREADSHEET_ERROR.fullmatch(lead):
            return False
        if table == "settings" or field.holds is not Holds.NAME:
            return True
        if field.name in _REFERRING.get(table, ()):
            return lead not in self._defined and not lead[1:2].isdigit()
        if reads_as_comment(lead) and not self._literal and lead not in self._referred_to:
            if alone or any(map(has_digits_only, cells)):
                fix = "If it is a name, remove the space after the #."
                self._warn("starts with #, so its row is left out as a comment.", fix, lead, file, number)
            return True
        if not lead[1:2].isdigit():
            fix = "To leave the row out, delete it" + (
                "." if reads_as_comment(lead) else ", or put a space after the #."
            )
            self._warn("is read as a name, and its row counts.", fix, lead, file, number)
        self._defined.add(lead)
        return False

    def is_footnote(self, row: Sequence[Any], may_stand_alone: bool) -> bool:
        """Whether the row has no figures, and either starts like `Source:` or is one text that states a unit."""
        cells = [cell for cell in row if cell is not None]
        if not isinstance(cells[0], str) or (may_stand_alone and self._literal):
            return False
        if _FOOTNOTE.match(cells[0]):
            return not any(_FIGURE.match(str(cell)) for cell in cells[1:])
        is_lone = len(cells) == 1 and (not may_stand_alone or " in " in cells[0])
        return is_lone and any(clarity > Clarity.MENTIONED for _, clarity, _ in units_in(cells[0], ()))

    def check_margin(self, margin: Sequence[Any], number: int, file: str) -> None:
        """For what stands left of a row's first value, in columns that are not read."""
        if reads_as_comment(mark := next(filter(None, margin), None)):
            fix = "To leave the row out, put the # before its first value."
            self._warn("is in a column that is not read, so its row still counts.", fix, str(mark), file, number)

    def _warn(self, cause: str, fix: str, lead: str, file: str, number: int) -> None:
        self._findings.warn(Finding(cause, fix, file, number, value=shown(lead)))


def has_digits_only(cell: Any) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and bool(re.fullmatch(r"[0-9][0-9.,]*", cell)))
