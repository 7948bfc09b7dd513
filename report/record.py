"""What result.json holds: the answer, and what is needed to get it again."""

import math
import os
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from numbers import Integral, Real
from typing import Any

from ..network.case import Case, is_superseded, own_values

NEWEST_FORMAT = 3


def record_of(result: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    answer = result.to_dict()
    return {
        "format": 1 if result.case is None else _format(result.case),
        "version": version("evbnet"),
        "seed": _plain(getattr(result, "seed", options.get("seed", answer.get("seed")))),
        "options": _plain(options),
        "case": None if result.case is None else _identity(result.case),
        "summary": result.summary(),
        "result": answer,
    }


def _format(case: Case) -> int:
    """The tables of format 2 have a row for each year. Those of format 3 count tonnes, in the case's own chain."""
    return 3 if case.process_rows else 2 if case.years else 1


def _identity(case: Case) -> dict[str, Any]:
    settings = {"budget": _plain(case.settings.budget), "penalty": _plain(case.settings.penalty)}
    if own := own_values(case, "penalty"):
        paid = {name: each.penalty for name, each in case.chemistry_settings.items()}
        settings["chemistry_penalties"] = _plain(own if is_superseded(case, "penalty") else paid)
    if case.process_rows:
        settings["product_penalties"] = _plain({name: cargo.penalty for name, cargo in case.chain.supplied.items()})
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
