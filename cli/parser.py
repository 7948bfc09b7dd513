"""Reading the command line.

It is argparse, since Typer can read neither a bare `--realism` nor `--design A B`, and Cyclopts, which can, then takes
the CASE in `--realism hazards CASE` for another step.
"""

import sys
from argparse import SUPPRESS, Action, ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import Any, NoReturn

from ..network.errors import InputError, did_you_mean
from . import case_commands, job_commands  # noqa: F401  (they fill COMMANDS)
from .options import COMMANDS, GROUPS, OPTIONS, Command

_EXAMPLES = """\
examples:
  evbnet run paper-47
  evbnet new my-network.xlsx
  evbnet drill CASE design.json --fail C3 --from-day 100 --days 21
  evbnet compare tiny --budgets 0,300000,900000
  evbnet compare CASE --risk-weights 0,0.5,1 --baselines

`evbnet COMMAND --help` lists a command's options."""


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
        flag, flags = unknown[0].partition("=")[0], [f for f in COMMANDS[by_name[name]] if f.startswith("--")]
        parser.error(f"{name} has no option {flag}.{did_you_mean(flag, flags)}")
    if unknown:
        parser.error(f"{name} did not expect '{unknown[0]}'.")
    return options


def _overview() -> ArgumentParser:
    jobs_first = sorted(COMMANDS, key=lambda command: command.__module__ != job_commands.__name__)
    commands = "\n".join(f"  {command.__name__:<10}{_headline(command)}" for command in jobs_first)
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


def _parser_for(command: Command) -> ArgumentParser:
    names = COMMANDS[command]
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


def _headline(command: Command) -> str:
    return (command.__doc__ or "").partition("\n")[0]
