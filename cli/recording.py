"""The options that a saved result records."""

from argparse import Namespace
from collections.abc import Callable
from inspect import signature
from typing import Any

from .options import OUTPUT

_NOT_RECORDED = {*OUTPUT, "progress", "solving", "solved", "stop", "folder"}


def options_used(options: Namespace, function: Callable[..., Any], result: Any) -> dict[str, Any]:
    """The options that were given, and for each other one the value that `function` used."""
    from ..optimizer.methods import DEFAULT_TIME_LIMIT

    settings = result.case.settings
    # What a default of None, or an ellipsis, stands for.
    implied = {
        "budgets": [settings.budget],
        "penalties": None if settings.penalty is None else [settings.penalty],
        "risk_weights": [settings.risk_weight],
        "time_limit": DEFAULT_TIME_LIMIT,
        **{name: getattr(settings, name) for name in ("risk_weight", "tail", "min_recycled")},
        **{name: getattr(result, name, None) for name in ("replications", "policy", "year")},
    }
    defaults = {
        name: implied.get(name) if parameter.default in (None, ...) else parameter.default
        for name, parameter in signature(function).parameters.items()
        if parameter.default is not parameter.empty
    }
    used = {name: value for name, value in (defaults | vars(options)).items() if name not in _NOT_RECORDED}
    return {"command": options.perform.__name__, **used}
