"""Checking a case without solving it."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..case import Case
from ..checks.case_warnings import case_warnings
from ..result import Result
from ..schema.findings import Finding, printable_lines, shown
from ..wording import counted, some
from .reading import read_source

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Check(Result):
    """Every error and warning in a case. `case` is None if there is an error.

    Each problem has a file, row, column and value, where they apply, a cause and a fix, and prints as one line.
    Table: `problems`, with severity, file, row, column, value, cause and fix.
    """

    source: str
    case: Case | None
    errors: tuple[Finding, ...]
    warnings: tuple[Finding, ...]
    error_count: int
    """More than the length of `errors` only where there were thousands."""

    def summary(self) -> list[str]:
        if self.case is None:
            verdict = f"The case '{self.source}' cannot be used: it has {counted(self.error_count, 'problem')}."
        else:
            verdict = f"The case '{shown(self.case.name)}' is valid: {_size(self.case)}.{_extent(self.case)}"
        return [
            verdict,
            *(f"Error: {line}" for line in printable_lines(self.errors, self.error_count)),
            *(f"Warning: {line}" for line in printable_lines(self.warnings, len(self.warnings))),
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        columns = ["severity", *(f.name for f in fields(Finding)[2:]), "cause", "fix"]
        found = (("error", self.errors), ("warning", self.warnings))
        rows = [{"severity": severity} | asdict(finding) for severity, findings in found for finding in findings]
        return {"problems": pd.DataFrame(rows, columns=columns).astype({"row": "Int64"})}

    def to_dict(self) -> dict[str, Any]:
        case = self.case
        return {
            "valid": case is not None,
            "error_count": self.error_count,
            "errors": [asdict(finding) | {"message": str(finding)} for finding in self.errors],
            "warnings": [asdict(finding) | {"message": str(finding)} for finding in self.warnings],
            "size": case and {"zones": len(case.zones), "facilities": len(case.facilities), "lanes": len(case.lanes)},
        }


def _size(case: Case) -> str:
    sites = Counter(site.kind for site in case.facilities)
    kinds = ", ".join(f"{sites[kind]:,} {shown(kind)}" for kind in case.chain.kinds)
    return (
        f"{counted(len(case.zones), 'zone')} with {case.supply:,.0f} {case.chain.unit}, "
        f"{counted(len(case.facilities), 'site')} ({kinds}) and {counted(len(case.lanes), 'lane')}"
    )


def _extent(case: Case) -> str:
    """What the case has beyond one horizon, one kind of battery and sites that fail alone."""
    years = case.years
    chemistries = [shown(name) for name in case.chemistry_settings if name]
    parts = [
        years and (f"the years {years[0]} to {years[-1]}" if len(years) > 1 else f"the year {years[0]}"),
        chemistries and f"{counted(len(chemistries), 'chemistry', 'chemistries')} ({some(chemistries)})",
        case.products and counted(len(case.products), "product"),
        case.process_rows and counted(len(case.chain.processes), "process", "processes"),
        case.risks and counted(len({risk.name for risk in case.risks}), "risk"),
    ]
    return f" It covers {some([part for part in parts if part])}." if any(parts) else ""


def check_case(source: str | Path, *, encoding: str | None = None) -> Check:
    """Lists what is wrong or surprising in a case, and raises nothing for a faulty one. Arguments as `read_case`."""
    reading = read_source(source, encoding)
    findings = reading.findings
    surprises = map(Finding, case_warnings(reading.case) if reading.case else ())
    errors = tuple(findings.sorted_errors())
    return Check(str(source), reading.case, errors, (*findings.warnings, *surprises), findings.error_count)
