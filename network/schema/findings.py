"""What is wrong with an input, gathered so that it can all be told at once."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from ..errors import InputError, did_you_mean
from ..wording import counted, listed

_MOST_KEPT = 10_000
_MOST_KEPT_PER_COLUMN = 1_000
_MOST_PRINTED = 100
_MOST_PRINTED_PER_COLUMN = 20
_MOST_COMPARED_CHARACTERS = 1_000_000
_LONGEST_SHOWN = 60


@dataclass(frozen=True)
class Finding:
    """A fault or a doubt, at the place where the user will find it. `row` counts as a spreadsheet does."""

    cause: str
    fix: str = ""
    file: str | None = None
    row: int | None = None
    column: str | None = None
    value: str | None = None

    @property
    def place(self) -> str:
        return ", ".join(part for part in (self.file, self.row is not None and f"row {self.row}", self.column) if part)

    def __str__(self) -> str:
        words = " ".join(part for part in (self.value is not None and f"'{self.value}'", self.cause, self.fix) if part)
        return f"{self.place}: {words}" if self.place else words


class Findings:
    """Errors, which stop a case from being used, and warnings, which do not."""

    def __init__(self) -> None:
        self.errors: list[Finding] = []
        self.warnings: list[Finding] = []
        self.error_count = 0
        """Including those that were too many to keep."""
        self._per_column: Counter[tuple[str | None, str | None]] = Counter()
        self._seen: set[Finding] = set()
        self._compared = 0
        self._nearest: dict[tuple[str, int], tuple[str, Collection[str]]] = {}
        """Each answer holds on to its names, so that their id is not given to others."""

    def error(self, finding: Finding) -> None:
        if finding in self._seen:  # as for each value in one row of a wide table
            return
        self.error_count += 1
        self._per_column[finding.file, finding.column] += 1
        if len(self.errors) < _MOST_KEPT and self._per_column[finding.file, finding.column] <= _MOST_KEPT_PER_COLUMN:
            self.errors.append(finding)
            self._seen.add(finding)

    def warn(self, finding: Finding) -> None:
        if len(self.warnings) < _MOST_KEPT:
            self.warnings.append(finding)

    def nearest(self, name: str, known: Collection[str], most_listed: int = 12) -> str:
        """Offers the nearest known name, until so many were compared that reading would no longer be linear."""
        if (name, id(known)) not in self._nearest:
            if self._compared > _MOST_COMPARED_CHARACTERS:
                return ""
            self._compared += sum(map(len, known)) + len(name) * len(known)
            self._nearest[name, id(known)] = did_you_mean(name[:_LONGEST_SHOWN], known, most_listed).strip(), known
        return self._nearest[name, id(known)][0]

    def sorted_errors(self) -> list[Finding]:
        files = list(dict.fromkeys(finding.file for finding in self.errors))
        order = {file: i for i, file in enumerate(files)}
        return sorted(self.errors, key=lambda finding: (order[finding.file], finding.row or 0))

    def raise_errors(self, subject: str) -> None:
        if self.errors:
            heading = f"{subject} has {counted(self.error_count, 'problem')}:"
            raise InputError("\n  ".join([heading, *printable_lines(self.sorted_errors(), self.error_count)]))


def printable_lines(findings: Sequence[Finding], total: int) -> list[str]:
    """Lines to print, in which one bad column cannot crowd out the rest."""
    seen: Counter[tuple[str | None, str | None]] = Counter()
    lines: list[str] = []
    for finding in findings:
        seen[finding.file, finding.column] += 1
        if seen[finding.file, finding.column] <= _MOST_PRINTED_PER_COLUMN and len(lines) < _MOST_PRINTED:
            lines.append(str(finding))
    return lines + ([f"... and {total - len(lines):,} more."] if total > len(lines) else [])


def shown(value: object) -> str:
    """A value as it can safely be printed: short, and without control characters."""
    if isinstance(value, int) and abs(value) >= 10**_LONGEST_SHOWN:
        return "a number with very many digits"
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    cut = text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "..."
    return "".join(c if c.isprintable() or c in "\xa0\u202f\u3000" else repr(c)[1:-1] for c in cut)


def some_names(names: Iterable[str], most: int = 5) -> str:
    quoted = [f"'{shown(name)}'" for name in names]
    return listed(quoted if len(quoted) <= most else [*quoted[:most], f"{len(quoted) - most:,} more"])
