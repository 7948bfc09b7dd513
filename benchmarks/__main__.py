"""Runs the benchmarks, and prints their tables as Markdown. All of them take about 40 minutes on two cores."""

import argparse
import math
import os
import platform
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from . import grid, reading, simulation, solving

Tables = dict[str, pd.DataFrame]

_PARTS: dict[str, Callable[[Path | None], Tables]] = {
    "paper": lambda _: solving.paper_sizes(),
    "exposed": lambda public: {"exposed_cases": solving.exposed_cases(public)},
    "location": lambda public: {"location_cases": solving.location_cases(public)},
    "risks": lambda public: {"risky_cases": solving.risky_cases(public)},
    "limits": lambda _: {"many_risks": solving.many_risks()},
    "years": solving.cases_over_years,
    "published": lambda public: {"published_optima": solving.published_optima(public)} if public else {},
    "simulation": lambda _: simulation.measure(),
    "grid": lambda _: grid.measure(),
    "reading": lambda _: reading.measure(),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(_PARTS)}; by default, all")
    parser.add_argument("--public", type=Path, metavar="DIR", help="the published cases, which are otherwise left out")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(_PARTS):
        parser.error(f"there is no part called {min(unknown)}")
    if arguments.public and not (arguments.public / "expected.csv").is_file():
        parser.error(f"{arguments.public} has no expected.csv")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("highspy", "pyomo", "mesa", "simpy"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {libraries}")
    for part in arguments.parts or _PARTS:
        for name, table in _PARTS[part](arguments.public).items():
            rows = [table.columns, ["---"] * table.shape[1], *table.map(_shown).to_numpy()]
            print(f"\n### {name}\n", *(f"| {' | '.join(row)} |" for row in rows), sep="\n", flush=True)


def _shown(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if pd.isna(value) else str(value)
    return "" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


if __name__ == "__main__":
    main()
