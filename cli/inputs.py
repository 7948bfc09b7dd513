"""From a command's options to the arguments of the function behind it."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..network import read_case, read_design
from ..network.case import Case, replace_settings
from ..network.checks.case_warnings import case_warnings
from ..network.design import Design
from ..network.errors import InputError
from . import terminal
from .options import keywords, settings

if TYPE_CHECKING:
    from ..simulator import Drill

_SAVING, _REPORTING = 0.4, 3.0
"""About how long it takes to save an answer, without a report and with one, against the time taken to start and to
read the case. All three grow with the case, and with the load on the machine."""
_TABLE_OF_RISKS = 5e-4
"""About the seconds that the table of what each risk adds takes, for each risk and year, until its own limit."""


def encoding_of(options: Namespace) -> dict[str, Any]:
    return {"encoding": options.encoding} if "encoding" in options else {}


def case_of(options: Namespace, source: str | None = None) -> Case:
    """The command's case, or the one at `source`, under the settings that the options give."""
    return with_settings(read_case(source or options.case, **encoding_of(options)), options)


def with_settings(case: Case, options: Namespace) -> Case:
    """It also shows the case's warnings. In a grid, those are of the lowest penalty."""
    case = case.with_settings(**settings(options))
    lowest = replace_settings(case, penalty=min(options.penalties)) if "penalties" in options else case
    for warning in case_warnings(lowest):
        terminal.note(f"Warning: {warning}")
    return case


def case_and_design(options: Namespace) -> tuple[Case, Design]:
    case = case_of(options)
    return case, read_design(options.design, case)


def start_of(options: Namespace, case: Case) -> dict[str, Design]:
    return {"start": read_design(options.start, case)} if "start" in options else {}


def seconds_used(options: Namespace) -> float:
    return float(time.monotonic() - options.started)


def time_left(options: Namespace, case: Case, default: float, *, report: bool) -> float:
    """The time limit counts from the command's start, and a part of it is kept for the close."""
    limit, used = float(getattr(options, "time_limit", default)), seconds_used(options)
    saving = min((_REPORTING if report else _SAVING) * used, limit / 10)
    risks = min(_TABLE_OF_RISKS * len({risk.name for risk in case.risks}) * max(len(case.years), 1), 3.0, limit / 5)
    return max(limit - used - saving - risks, 0.0)


def named_designs(paths: Sequence[Path], case: Case) -> dict[str, Design]:
    """Each under its file's name; or under its whole path, where two are both called design.json, say."""
    stems = [path.stem for path in dict.fromkeys(paths)]
    return {path.stem if stems.count(path.stem) == 1 else str(path): read_design(path, case) for path in paths}


def drill_of(options: Namespace, case: Case) -> tuple[Drill, dict[str, Any]]:
    """The drill, and the keywords that are left once those that describe it are taken."""
    from ..experiments.drills.job import outage_drill
    from ..simulator import read_drill

    rest = keywords(options)
    outage = {name: rest.pop(name) for name in ("fail", "start_day", "days", "severity", "breach") if name in rest}
    if "drill" in options:
        if outage:
            raise InputError("Give a DRILL, or describe an outage with --fail, --from-day and --days, but not both.")
        return read_drill(options.drill), rest
    needed = {"fail": "--fail", "start_day": "--from-day", "days": "--days"}
    if missing := [flag for name, flag in needed.items() if name not in outage]:
        example = "--fail C3 --from-day 100 --days 21"
        raise InputError(f"Without a DRILL, the outage needs {', '.join(missing)}, as in {example}.")
    return outage_drill(case, outage.pop("fail"), **outage), rest
