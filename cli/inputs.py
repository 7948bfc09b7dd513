"""From a command's options to the arguments of the function behind it."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..network.case import Case
from ..network.design import Design
from ..network.errors import InputError
from . import terminal

if TYPE_CHECKING:
    from ..simulator import Drill


def given(options: Namespace, names: str) -> dict[str, Any]:
    """Those of the named options that the user gave."""
    return {name: getattr(options, name) for name in names.split() if name in options}


def with_overrides(case: Case, options: Namespace) -> Case:
    changes = given(options, "budget penalty")
    return case.with_settings(**{name: None if math.isinf(value) else value for name, value in changes.items()})


def case_of(options: Namespace) -> Case:
    from ..network import read_case

    return with_warnings_shown(with_overrides(read_case(options.case), options))


def with_warnings_shown(case: Case) -> Case:
    from ..network.checks.case_warnings import case_warnings

    for warning in case_warnings(case):
        terminal.note(f"Warning: {warning}")
    return case


def case_and_design(options: Namespace) -> tuple[Case, Design]:
    from ..network import read_design

    case = case_of(options)
    return case, read_design(options.design, case)


def start_of(options: Namespace, case: Case) -> dict[str, Any]:
    from ..network import read_design

    return {"start": read_design(options.start, case)} if "start" in options else {}


def named_designs(paths: Sequence[Path], case: Case) -> dict[str, Design]:
    """Each under its file's name; or under its whole path, where two are both called design.json, say."""
    from ..network import read_design

    stems = [path.stem for path in dict.fromkeys(paths)]
    return {path.stem if stems.count(path.stem) == 1 else str(path): read_design(path, case) for path in paths}


def drill_of(options: Namespace, case: Case) -> Drill:
    from ..experiments.drills.job import outage_drill
    from ..simulator import read_drill

    outage = given(options, "start_day days severity breach")
    if "drill" in options:
        if outage or "fail" in options:
            raise InputError("Give a DRILL, or describe an outage with --fail, --from-day and --days, but not both.")
        return read_drill(options.drill)
    needed = {"fail": "--fail", "start_day": "--from-day", "days": "--days"}
    if missing := [flag for name, flag in needed.items() if name not in options]:
        example = "--fail C3 --from-day 100 --days 21"
        raise InputError(f"Without a DRILL, the outage needs {', '.join(missing)}, as in {example}.")
    return outage_drill(case, options.fail, **outage)
