"""Writes python.md from the docstrings of the public names, and fields.md from the schema. Run it after a change."""

import inspect
import textwrap
from dataclasses import is_dataclass
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import Any

from mesa import Model

from evbnet.network.result import Result
from evbnet.network.schema import guide

PACKAGES = ("network", "optimizer", "simulator", "experiments", "data")
INTRODUCTION = """\
# Python reference

These names are public: they keep working in later releases, as do the commands, the JSON keys and your stored files.
Submodules are private. Every result has `summary()`, `tables()` and `to_dict()`, and `help` on its class lists the
tables' columns; on any other class, it gives the defaults. Where a function takes a design, a result that
has one will do. The [notebook](research.ipynb) has examples.
`python docs/reference.py` makes this page from the docstrings."""


def reference_page() -> str:
    parts = [INTRODUCTION]
    for package in (import_module(f"evbnet.{name}") for name in PACKAGES):
        public = {name: getattr(package, name) for name in package.__all__}
        classes = {name: thing for name, thing in public.items() if inspect.isclass(thing)}
        parts.append(f"## {package.__name__}")
        for name, function in public.items():
            if name not in classes:
                parts += [
                    f"### {name}",
                    f"`{name}{_parameters(function)}`".replace("=Ellipsis", "=..."),
                    _docstring(function),
                ]
        if classes:
            rows = (f"| `{name}{_arguments(thing)}` | {_described(thing)} |" for name, thing in classes.items())
            parts += ["### Classes", "\n".join(["| Class | What it is |", "|---|---|", *rows])]
    return "\n\n".join(parts) + "\n"


def _docstring(thing: Any) -> str:
    first, _, rest = (thing.__doc__ or "").partition("\n")
    return f"{first}\n{textwrap.dedent(rest)}".strip()


def _described(kind: type) -> str:
    opening = " ".join(_docstring(kind).partition("\n\n")[0].split())
    if issubclass(kind, Enum):
        return opening + " One of " + ", ".join(f"`{member.name}`" for member in kind) + "."
    return opening


def _arguments(kind: type) -> str:
    """Their names, for the classes that a user fills in or reads field by field."""
    if issubclass(kind, Model) or (is_dataclass(kind) and not issubclass(kind, Result)):
        return str(inspect.Signature([p.replace(default=p.empty) for p in _parameters(kind).parameters.values()]))
    return ""


def _parameters(function: Any) -> inspect.Signature:
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])


if __name__ == "__main__":
    Path(__file__).with_name("python.md").write_text(reference_page(), encoding="utf-8")
    Path(__file__).with_name("fields.md").write_text(guide.reference_page(), encoding="utf-8")
