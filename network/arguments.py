"""Checking that each argument of a public function is the kind of thing that its name says."""

import inspect
import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from .case import Case
from .design import Design
from .errors import InputError
from .result import Result

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")


def checking_arguments(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """The function, with its arguments checked by their names, as `_CHECKS` lists them. Defaults are not checked."""
    signature = inspect.signature(function)

    @wraps(function)
    def checked(*positional: Parameters.args, **keywords: Parameters.kwargs) -> Returned:
        try:
            call = signature.bind(*positional, **keywords)
        except TypeError as error:
            raise TypeError(f"{function.__qualname__}() {error}") from None
        for name, value in call.arguments.items():
            if name in _CHECKS and value is not signature.parameters[name].default:
                call.arguments[name] = _CHECKS[name](name, value)
        return function(*call.args, **call.kwargs)

    return checked


def as_design(name: str, value: Any) -> Design:
    """A result that has one design stands for that design. `name` is what an error calls the value."""
    if isinstance(value, Result):
        if getattr(value, "designs", None):
            raise InputError(f"{name} is {_described(value)}, which has several designs. Give one of its `designs`.")
        value = getattr(value, "design", None) or value
    return _instance(name, value, Design, "a Design, as read_design(path, case) returns, or a result that has one")


def _as_case(name: str, value: Any) -> Case:
    return _instance(name, value, Case, "a Case, as read_case returns")


def _as_result(name: str, value: Any) -> Result:
    return _instance(name, value, Result, "a result, as optimize, evaluate or run returns")


def as_path(name: str, value: Any) -> str | Path:
    """`name` is what an error calls a value that is not a path."""
    return _instance(name, value, str | os.PathLike, "a path")


def _instance(name: str, value: Any, kind: Any, wanted: str) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{name} is {_described(value)}; it must be {wanted}.")
    return value


def _described(value: Any) -> str:
    if isinstance(value, str | os.PathLike):
        return repr(os.fspath(value))
    return repr(value) if isinstance(value, int | float | None) else f"of the type {type(value).__name__}"


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "case": _as_case,
    "design": as_design,
    "start": as_design,
    "result": _as_result,
    "path": as_path,
    "folder": as_path,
}
