"""The commands that check or write a case. A docstring is its command's help."""

import os
from argparse import Namespace
from pathlib import Path

from ..network import check_case, generate_case, write_case, write_template
from ..network.errors import InputError
from . import terminal
from .inputs import case_of, encoding_of, with_settings
from .options import CASE, OBJECTIVE, command, keywords


@command(CASE, "--json")
def check(options: Namespace) -> None:
    """List every problem in a case, with its place and the likely fix."""
    result = check_case(options.case, **encoding_of(options))
    verdict, *problems = result.summary()
    if "json" in options:
        terminal.print_json(result.to_dict())
    elif result.case is not None:
        terminal.say([verdict])
    for problem in problems:
        terminal.note(problem)
    if result.case is None:
        raise InputError(verdict)


@command("path --from --encoding --chain --years --json")
def new(options: Namespace) -> None:
    """Write a filled-in template of a case, as a folder or a workbook."""
    write_template(options.path, **keywords(options), **encoding_of(options))
    _announce(options, options.path, "Put in your own figures, then try `evbnet check` and `evbnet run` on it.")


@command(
    "path --zones --collection --remanufacturing --disposal --at-risk --carriers --dear-prevention",
    "--budget --penalty --seed --json",
)
def generate(options: Namespace) -> None:
    """Write a synthetic case of any size, drawn from the paper's ranges."""
    shape = keywords(options)
    case = with_settings(generate_case(seed=shape.pop("seed", 0), **shape), options)
    write_case(case, options.path)
    size = f"{len(case.zones):,} zones, {len(case.facilities):,} facilities and {len(case.lanes):,} lanes"
    _announce(options, options.path, f"It is a synthetic case with {size}.")


@command(CASE, "file --budget --penalty", OBJECTIVE, "--scenarios --overwrite --json")
def export(options: Namespace) -> None:
    """Write the model as an MPS or LP file, for another solver."""
    from ..optimizer import export_model

    case = case_of(options)
    if os.path.lexists(options.file) and "overwrite" not in options:
        raise InputError(f"{options.file} already exists. Choose another name, or pass --overwrite to replace it.")
    export_model(case, options.file, **keywords(options))
    if getattr(options, "scenarios", "full") == "full":
        _announce(options, options.file, "It has every failure state, so its optimum is the case's own.")
    else:
        _announce(options, options.file, "It simplifies the failures, so price its design with `evbnet evaluate`.")


def _announce(options: Namespace, path: Path, sentence: str) -> None:
    if "json" in options:
        terminal.print_json({"path": str(path)})
    else:
        terminal.say([f"Wrote {path}.", sentence])
