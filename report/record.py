"""What result.json holds: the answer, and what is needed to get it again."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from numbers import Integral, Real
from typing import Any

from ..network.case import Case, is_superseded, own_values

NEWEST_FORMAT = 2
"""That of a result over years, whose tables have a row for each year. All others are format 1."""


def record_of(result: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    answer = result.to_dict()
    return {
        "format": NEWEST_FORMAT if result.case is not None and result.case.years else 1,
        "version": version("evbnet"),
        "seed": _plain(getattr(result, "seed", options.get("seed", answer.get("seed")))),
        "options": _plain(options),
        "case": None if result.case is None else _identity(result.case),
        "summary": result.summary(),
        "result": answer,
    }


def _identity(case: Case) -> dict[str, Any]:
    settings = {"budget": _plain(case.settings.budget), "penalty": _plain(case.settings.penalty)}
    if own := own_values(case, "penalty"):
        paid = {name: each.penalty for name, each in case.chemistry_settings.items()}
        settings["chemistry_penalties"] = _plain(own if is_superseded(case, "penalty") else paid)
    return {"name": case.name, "fingerprint": case.fingerprint, **settings}


def _plain(value: Any) -> Any:
    """An option as JSON can hold it. An infinite limit becomes null."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, Iterable):
        return [_plain(item) for item in value]
    return str(value)
