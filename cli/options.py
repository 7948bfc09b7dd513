"""Every argument and option, stated once, under the heading that --help gives it.

An option's name says what becomes of it. One that is named after a setting changes the case; one under "arguments",
"reading" or "output" is the command line's own; any other is passed as the keyword of that name.
"""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

from ..data import bundled_cases
from ..experiments.execution.workers import MAX_WORKERS
from ..network.case import Settings
from ..network.limits import MAX_REPLICATIONS, MAX_TIMELINE_DAYS
from .values import amount, fraction, limit, names, path, several, whole, years

Option = dict[str, Any]
Command = Callable[[Namespace], None]


def _value(metavar: str, read: Any, description: str, **more: Any) -> Option:
    return {"metavar": metavar, "type": read, "help": description.replace("%", "%%"), **more}


def _list(read: Callable[[str], float], description: str, also: str) -> Option:
    return _value("LIST", several(read), description, action="extend", also=[also])


def _switch(description: str) -> Option:
    return {"action": "store_true", "help": description}


GROUPS: dict[str, dict[str, Option]] = {
    "arguments": {
        "case": _value(
            "CASE", str, f"a folder of CSV files, an .xlsx workbook, or a bundled case: {', '.join(bundled_cases())}"
        ),
        "design": _value("DESIGN", path, "a design.json"),
        "drill": _value("DRILL", str, "a TOML file or a bundled drill's name; not needed with --fail", nargs="?"),
        "path": _value("PATH", path, "the folder or .xlsx workbook to write; nothing is ever overwritten"),
        "file": _value("FILE", path, "the .mps or .lp file to write"),
    },
    "reading": {
        "--encoding": _value("NAME", str, "of the CSV files, such as cp1251 or shift_jis (default: detected)"),
    },
    "settings, in place of the case's": {
        "--budget": _value("AMOUNT", limit, "for fortification and backup; 'none' for no limit"),
        "--penalty": _value("AMOUNT", amount, "for each unrecycled battery; a chain of your own has these in products"),
        "--risk-weight": _value("FRACTION", fraction, "the weight of the tail cost against the mean cost, from 0 to 1"),
        "--tail": _value("FRACTION", fraction, "the share of horizons, the worst, whose mean is the tail cost"),
        "--min-recycled": _value("FRACTION", fraction, "the share of the supply that must be recycled, on average"),
        "--currency": _value("LABEL", str, "shown beside money, such as EUR; nothing is converted"),
    },
    "the new case": {
        "--from": _value("CASE", str, "a case to copy, in place of the example", dest="source"),
        "--chain": _switch("an example that states its own products and processes, in tonnes"),
        "--years": _value(
            "YEARS", years, "plan over years, such as 2027-2031, or 3 from next year; alone, 5", nargs="?", const=5
        ),
        "--zones": _value("N", whole(1), "zones (default 30)", default=30),
        "--collection": _value("N", whole(0), "collection centres (default 8)", default=8),
        "--remanufacturing": _value("N", whole(0), "remanufacturing centres (default 5)", default=5),
        "--disposal": _value("N", whole(0), "disposal centres (default 4)", default=4),
        "--at-risk": _value("N", whole(0), "sites that can fail (default 10, or all with --dear-prevention)"),
        "--carriers": _value("N", whole(1), "carriers on each route (default 3)"),
        "--dear-prevention": _switch("make fortification dear, so that risk stays in the best design"),
    },
    "the grid": {
        "--budgets": _list(limit, "such as 10000,20000,none, where 'none' is no limit", "--budget"),
        "--penalties": _list(amount, "such as 7000,8000", "--penalty"),
        "--risk-weights": _list(fraction, "weights of the tail cost, such as 0,0.25,0.5,1", "--risk-weight"),
        "--design": _value(
            "FILE", path, "your own designs, such as today's network", action="extend", nargs="+", dest="designs"
        ),
        "--drill": _value(
            "DRILL", str, "drills to put every design through", action="extend", nargs="+", dest="drills"
        ),
        "--cases": _value("LIST", names, "the cases to study (default paper-47,paper-71)"),
    },
    "solving": {
        "--method": _value("METHOD", str, "srdbh-refined (default), srdbh (the paper's algorithm) or extensive"),
        "--gap": _value("FRACTION", fraction, "stop once this close to the lower bound (default 0.002, or 0.2%)"),
        "--time-limit": _value(
            "SECONDS", limit, "when to settle for the best design so far (default 300, but 180 for tune; or 'none')"
        ),
        "--srdbh-time-limit": _value("SECONDS", limit, "for each solve in the paper's Tables 4 and 5 (default 15)"),
        "--start": _value("DESIGN", path, "a design to start from; the result is never worse"),
        "--baselines": _switch("also price the designs of simpler planning, such as ignoring failures or risks"),
        "--scenarios": _value("SET", str, "full (default), reduced or mean-state"),
    },
    "the outage": {
        "--fail": _value(
            "NAME",
            str,
            "a facility, carrier, region or lane ('Z1 -> C1') to take out; can be repeated",
            action="append",
        ),
        "--year": _value("YEAR", whole(0), "in a case over years, the one in which it happens"),
        "--from-day": _value(
            "DAY", whole(0, MAX_TIMELINE_DAYS), "its first day; the horizon starts on day 0", dest="start_day"
        ),
        "--days": _value("N", whole(1, MAX_TIMELINE_DAYS), "how long it lasts"),
        "--pairs": _value("N", whole(0), "how many of the worst pairs to list (default 5)"),
        "--severity": _value("FRACTION", fraction, "the share of capacity that is lost (default 1)"),
        "--breach": _switch("fortification does not hold"),
    },
    "simulating": {
        "--background": _switch("let failures and risks also strike at random, and show bands"),
        "--replications": _value(
            "N",
            whole(1, MAX_REPLICATIONS),
            "how many horizons to simulate (default 1,000; fewer in a drill, or to compare timelines)",
        ),
        "--realism": _value(
            "STEPS",
            names,
            "assumptions to drop: whole-packs, random-grades, random-supply, hazards, timeline; alone, all that apply",
            nargs="?",
            const=["all"],
        ),
        "--policy": _value(
            "POLICY",
            str,
            "how flows are planned on the timeline: replan (default), lookahead, fixed, cheapest or foresight",
        ),
    },
    "running": {
        "--seed": _value("N", whole(0), "for every random draw (default 0)"),
        "--workers": _value("N", whole(1, MAX_WORKERS), "the most cores to use (default: all); changes no result"),
        "--cluster": _value("ADDRESS", str, "a Dask scheduler to run on, such as tcp://HOST:8786"),
    },
    "output": {
        "--out": _value("DIR", path, "the folder for results; an earlier result there is replaced"),
        "--json": _switch("print one JSON object, and nothing else on standard output"),
        "--report": _switch("also write report.html and its figures"),
        "--workbook": _switch("also write the tables as one .xlsx workbook"),
        "--overwrite": _switch("write even where files of yours are in the way"),
    },
}
OPTIONS = {name: option for group in GROUPS.values() for name, option in group.items()}

CASE = "case --encoding"
SETTINGS = "--budget --penalty --currency"
OBJECTIVE = "--risk-weight --tail --min-recycled"
SOLVING = "--method --gap --time-limit --baselines"
SIMULATING = "--replications --realism --policy"
RUNNING = "--seed --workers --cluster"
SAVING = "--out --json --workbook --overwrite"

COMMANDS: dict[Command, list[str]] = {}
"""Each command's arguments and options. It takes its name and its help from its function."""

OUTPUT = {"perform", "started", *(flag.lstrip("-") for flag in GROUPS["output"])}
"""What has no bearing on an answer."""
_OWN = {*OUTPUT, *(name.lstrip("-") for name in GROUPS["arguments"] | GROUPS["reading"])}


def command(*taken: str) -> Callable[[Command], Command]:
    def register(function: Command) -> Command:
        COMMANDS[function] = " ".join(taken).split()
        return function

    return register


def settings(options: Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(options).items() if name in Settings.__dataclass_fields__}


def keywords(options: Namespace) -> dict[str, Any]:
    """Only those that were given, so that each function keeps its own defaults."""
    return {name: value for name, value in vars(options).items() if name not in {*_OWN, *settings(options)}}
