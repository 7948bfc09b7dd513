"""What result.json holds: the answer, and what is needed to get it again."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from numbers import Integral, Real
from typing import Any


def record_of(result: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    answer = result.to_dict()
    return {
        "format": 1,
        "version": version("evbnet"),
        "seed": _plain(getattr(result, "seed", options.get("seed", answer.get("seed")))),
        "options": _plain(options),
        "case": {
            "name": result.case.name,
            "fingerprint": result.case.fingerprint,
            "budget": _plain(result.case.settings.budget),
            "penalty": _plain(result.case.settings.penalty),
        },
        "result": answer,
    }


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
