"""Writes python.md from the docstrings of the public names, and fields.md from the schema. Run it after a change."""

import inspect
import textwrap
from collections.abc import Iterable
from dataclasses import is_dataclass
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import Any

from mesa import Model

from evbnet.network.result import Result
from evbnet.network.schema.fields import Field
from evbnet.network.schema.guide import CHAIN_PURPOSES, GENERAL, PURPOSES, if_blank, unit_of
from evbnet.network.schema.schemas import CHAIN, PAPER
from evbnet.network.wording import listed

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


def fields_page() -> str:
    """The text of docs/fields.md: the paper's tables, and then what differs in those of a stated chain."""
    parts = [
        "# Fields",
        f"Every column and setting of a case. [Files](files.md) says how they may be written.\n{GENERAL}\n"
        "A case has the paper's chain, unless it [states its own](#a-stated-chain).",
    ]
    for table, fields in PAPER.tables.items():
        parts += [f"## {table}", PURPOSES[table], _markdown_table(table, fields)]
    parts += [
        "## A stated chain",
        "A case with a processes table [states its own chain](files.md#chains), and counts in tonnes. It has no "
        "chemistries table. Whatever is not listed here is as above.",
    ]
    for table, fields in CHAIN.tables.items():
        if changed := [field for field in fields if field not in PAPER.tables.get(table, ())]:
            parts.append(f"### {table} in a chain")
            if CHAIN_PURPOSES[table] != PURPOSES.get(table):
                parts.append(CHAIN_PURPOSES[table])
            if absent := [f"`{field.name}`" for field in CHAIN.foreign(table)]:
                parts.append(f"It does without {listed(absent)}.")
            parts.append(_markdown_table(table, changed))
    return "\n\n".join(parts) + "\n"


def _markdown_table(table: str, fields: Iterable[Field]) -> str:
    lines = [f"| {'Setting' if table == 'settings' else 'Column'} | Unit | If blank | Meaning |", "|---|---|---|---|"]
    for field in fields:
        aliases = f" Also read as {' or '.join(f'`{alias}`' for alias in field.aliases)}." if field.aliases else ""
        lines.append(f"| `{field.name}` | {unit_of(field)} | {if_blank(field)} | {field.meaning}{aliases} |")
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("python.md").write_text(reference_page(), encoding="utf-8")
    Path(__file__).with_name("fields.md").write_text(fields_page(), encoding="utf-8")
