"""Every argument and option, stated once, under the heading that --help gives it."""

from typing import Any

from ..data import bundled_cases
from ..experiments.execution.executor import MAX_WORKERS
from ..network.limits import MAX_REPLICATIONS, MAX_TIMELINE_DAYS
from .values import amount, fraction, limit, names, path, several, whole

Option = dict[str, Any]


def _value(metavar: str, read: Any, description: str, **more: Any) -> Option:
    return {"metavar": metavar, "type": read, "help": description.replace("%", "%%"), **more}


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
    "the case": {
        "--budget": _value(
            "AMOUNT", limit, "for fortification and backup, in place of the case's; 'none' for no limit"
        ),
        "--penalty": _value("AMOUNT", amount, "for each unrecycled battery, in place of the case's"),
        "--from": _value("CASE", str, "a case to copy, in place of the example", dest="source"),
        "--zones": _value("N", whole(1), "zones (default 30)", default=30),
        "--collection": _value("N", whole(0), "collection centres (default 8)", default=8),
        "--remanufacturing": _value("N", whole(0), "remanufacturing centres (default 5)", default=5),
        "--disposal": _value("N", whole(0), "disposal centres (default 4)", default=4),
        "--at-risk": _value("N", whole(0), "sites that can fail (default 10, or all with --dear-prevention)"),
        "--carriers": _value("N", whole(1), "carriers on each route (default 3)"),
        "--dear-prevention": _switch("make fortification dear, so that risk stays in the best design"),
    },
    "the grid": {
        "--budgets": _value(
            "LIST",
            several(limit),
            "such as 10000,20000,none, where 'none' is no limit",
            action="extend",
            required=True,
            also=["--budget"],
        ),
        "--penalties": _value(
            "LIST", several(amount), "such as 7000,8000 (default: the case's)", action="extend", also=["--penalty"]
        ),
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
        "--time-limit": _value("SECONDS", limit, "for each solve, which then gives its best (default 300; or 'none')"),
        "--srdbh-time-limit": _value("SECONDS", limit, "for each solve in the paper's Tables 4 and 5 (default 15)"),
        "--start": _value("DESIGN", path, "a design to start from; the result never costs more"),
        "--baselines": _switch("also price the designs that ignore or simplify failures"),
        "--scenarios": _value("SET", str, "full (default), reduced or mean-state"),
    },
    "the outage": {
        "--fail": _value(
            "NAME",
            str,
            "a facility, carrier, region or lane ('Z1 -> C1') to take out; can be repeated",
            action="append",
        ),
        "--from-day": _value(
            "DAY", whole(0, MAX_TIMELINE_DAYS), "its first day; the horizon starts on day 0", dest="start_day"
        ),
        "--days": _value("N", whole(1, MAX_TIMELINE_DAYS), "how long it lasts"),
        "--pairs": _value("N", whole(0), "how many of the worst pairs to list (default 5)"),
        "--severity": _value("FRACTION", fraction, "the share of capacity that is lost (default 1)"),
        "--breach": _switch("fortification does not hold"),
    },
    "simulating": {
        "--background": _switch("let facilities also fail at random, and show bands"),
        "--replications": _value(
            "N",
            whole(1, MAX_REPLICATIONS),
            "how many horizons to simulate (default 1,000; fewer in a drill, or to compare timelines)",
        ),
        "--realism": _value(
            "STEPS",
            names,
            "assumptions to drop: whole-packs, random-grades, random-supply, hazards, timeline; alone, all of them",
            nargs="?",
            const=["all"],
        ),
        "--policy": _value("POLICY", str, "how flows are planned on the timeline: replan (default), fixed or cheapest"),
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
