"""The commands, and the options that each takes."""

from __future__ import annotations

import sys
from argparse import SUPPRESS, Action, ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from ..network.errors import InputError, did_you_mean
from . import case_commands, job_commands
from .options import GROUPS, OPTIONS

_EXAMPLES = """\
examples:
  evbnet run paper-47
  evbnet new my-network.xlsx
  evbnet drill CASE design.json --fail C3 --from-day 100 --days 21
  evbnet compare tiny --budgets 0,300000,900000

`evbnet COMMAND --help` lists a command's options."""

_CASE = "case --budget --penalty"
_SOLVING = "--method --gap --time-limit"
_SIMULATING = "--replications --realism --policy"
_RUNNING = "--seed --workers --cluster"
_SAVING = "--out --json --workbook --overwrite"

COMMANDS: dict[Callable[[Namespace], None], str] = {
    job_commands.run: f"{_CASE} {_SOLVING} --start --baselines {_SIMULATING} {_RUNNING} {_SAVING}",
    job_commands.optimize: f"{_CASE} {_SOLVING} --start --baselines --seed --workers {_SAVING} --report",
    job_commands.evaluate: f"{_CASE} design --seed --workers {_SAVING} --report",
    job_commands.validate: f"{_CASE} design {_SIMULATING} {_RUNNING} {_SAVING}",
    job_commands.drill: (
        f"{_CASE} design drill --fail --from-day --days --severity --breach --background --replications --policy "
        f"{_RUNNING} {_SAVING}"
    ),
    job_commands.stress: f"{_CASE} design --from-day --days --pairs --policy {_RUNNING} {_SAVING}",
    job_commands.compare: f"case --budgets --penalties --design --drill {_SOLVING} {_SIMULATING} {_RUNNING} {_SAVING}",
    job_commands.paper: f"--cases --gap --time-limit --srdbh-time-limit --replications {_RUNNING} {_SAVING}",
    case_commands.check: "case --json",
    case_commands.new: "path --from --json",
    case_commands.generate: (
        "path --zones --collection --remanufacturing --disposal --at-risk --carriers --dear-prevention --budget "
        "--penalty --seed --json"
    ),
    case_commands.export: f"{_CASE} file --scenarios --overwrite --json",
}
"""A command takes its name and its description from its function."""


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.removeprefix('argument ')}\nSee `{self.prog} --help`.")


class _Version(Action):
    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print("evbnet", version("evbnet"))
        parser.exit()


def parse(arguments: Sequence[str]) -> Namespace:
    """The options that were given, and `perform`. The others are absent, so each function keeps its own defaults."""
    by_name = {command.__name__: command for command in COMMANDS}
    if not arguments or arguments[0].startswith("-"):
        overview = _overview()
        overview.parse_known_args(arguments)
        overview.print_help(sys.stderr)
        raise InputError("A command comes first.")
    name, *rest = arguments
    if name not in by_name:
        raise InputError(f"'{name}' is not a command.{did_you_mean(name, by_name)}\nSee `evbnet --help`.")
    parser = _parser_for(by_name[name])
    options, unknown = parser.parse_known_intermixed_args(rest)
    if unknown and unknown[0].startswith("--"):
        flag, flags = unknown[0].partition("=")[0], [f for f in COMMANDS[by_name[name]].split() if f.startswith("--")]
        parser.error(f"{name} has no option {flag}.{did_you_mean(flag, flags)}")
    if unknown:
        parser.error(f"{name} did not expect '{unknown[0]}'.")
    return options


def _overview() -> ArgumentParser:
    commands = "\n".join(f"  {command.__name__:<10}{_headline(command)}" for command in COMMANDS)
    parser = _Parser(
        prog="evbnet",
        usage="evbnet COMMAND [options]",
        description=(
            "Design a recycling network for used EV batteries, and see how it holds up when\n"
            f"facilities fail.\n\ncommands:\n{commands}"
        ),
        epilog=_EXAMPLES,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    return parser


def _parser_for(command: Callable[[Namespace], None]) -> ArgumentParser:
    names = COMMANDS[command].split()
    operands = [f"[{name}]" if "nargs" in OPTIONS[name] else name for name in names if not name.startswith("--")]
    parser = _Parser(
        prog=f"evbnet {command.__name__}",
        usage=" ".join(["%(prog)s", *map(str.upper, operands), "[options]"]),
        description=command.__doc__,
        argument_default=SUPPRESS,
        allow_abbrev=False,  # or a script that says --rep would break when a new option began the same way
    )
    parser.set_defaults(perform=command)
    for title, members in GROUPS.items():
        group = parser.add_argument_group(title)
        for name in (name for name in names if name in members):
            details = dict(members[name])
            group.add_argument(name, *details.pop("also", ()), **details)
    return parser


def _headline(command: Callable[[Namespace], None]) -> str:
    return (command.__doc__ or "").partition("\n")[0]
