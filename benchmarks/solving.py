"""The optimizer's speed, memory and gaps, beside other solvers. Each figure is of a whole command in a new process."""

import csv
import importlib.util
import math
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from evbnet.network import Case, read_case, write_case
from evbnet.network.failures import failure_probabilities, uncertain_sites
from evbnet.network.generator import generate_case

from .metering import Metered, meter

Row = dict[str, Any]

_GRACE = 15
"""Seconds past its limit after which a command is stopped, and its last answer taken."""
_PAPER_BUDGETS = {"paper-47": (10_000, 20_000, 40_000, 60_000), "paper-71": (10_000, 20_000, 40_000)}
_PAPER_GAPS = {"paper-47": 0.035, "paper-71": 0.013}
_MOST_RIVAL_SITES = 14
"""mpi-sppy holds a Pyomo model for each scenario. Past this many sites at risk, those alone fill the memory."""


def paper_sizes(limit: float) -> pd.DataFrame:
    rows = []
    for name, budgets in _PAPER_BUDGETS.items():
        for budget in budgets:
            case = read_case(name).with_settings(budget=budget)
            ours, fine = _optimize(case, 0.002, limit), _optimize(case, 0.0005, limit)
            srdbh = _optimize(case, _PAPER_GAPS[name], 120, "srdbh")
            plain = _rival("mean-state", case, 0.002, limit).answer
            rows.append(
                {"case": name, "budget": budget, **_figures(ours)}
                | {"highs_mean_state_seconds": plain["seconds"], "highs_gap_percent": 100 * plain["gap"]}
                | {"time_ratio": ours.seconds / plain["seconds"]}
                | {"fine_seconds": fine.seconds, "fine_gap_percent": _figures(fine)["gap_percent"]}
                | {"srdbh_seconds": srdbh.seconds, "srdbh_gap_percent": _figures(srdbh)["gap_percent"]}
            )
    return pd.DataFrame(rows)


def exposed_cases(public: Path | None) -> pd.DataFrame:
    exposed = read_case("exposed-47")
    runs = [(exposed, 0.01, 120), (exposed, 0.002, 120)]
    runs += [(generate_case(28, 10, 5, 4, seed=seed, dear_prevention=True), 0.01, 120) for seed in (11, 12, 13)]
    runs += [(read_case(public / "us49-risky"), 0.002, 45)] if public else []
    runs += [(read_case("large-470"), gap, 600) for gap in (0.03, 0.01)]
    return pd.DataFrame(
        {"case": case.name, "asked_gap_percent": 100 * gap, "limit_seconds": limit}
        | _figures(result := _optimize(case, gap, limit))
        | {"cost_is": "exact" if result.answer.get("exact") else "an estimate"}
        for case, gap, limit in runs
    )


def published_optima(public: Path, limit: float) -> pd.DataFrame:
    with (public / "expected.csv").open(newline="") as file:
        known = {row["case"]: float(row["total_cost"]) for row in csv.DictReader(file) if "optimum" in row["kind"]}
    rows = []
    for name, optimum in known.items():
        case = read_case(public / name)
        ours, extensive = _optimize(case, 1e-7, limit), _optimize(case, 1e-7, limit, "extensive")
        rows.append(
            {"case": name, "published": f"{optimum:,.2f}"}
            | {"cost": f"{ours.answer['total_cost']:,.2f}", "seconds": ours.seconds}
            | {"extensive_cost": f"{extensive.answer['total_cost']:,.2f}", "extensive_seconds": extensive.seconds}
        )
    return pd.DataFrame(rows)


def beside_rivals(public: Path | None, limit: float) -> pd.DataFrame:
    cases = [read_case("tiny"), generate_case(30, 8, 5, 4, seed=1, at_risk=3), *map(read_case, _PAPER_BUDGETS)]
    too_many = [
        read_case("exposed-47"),
        read_case("large-470"),
        *([read_case(public / "us49-risky")] if public else []),
    ]
    rows = []
    for case in cases + too_many:
        at_risk = len(uncertain_sites(failure_probabilities(case)))
        results = {
            "srdbh-refined": _optimize(case, 0.002, limit),
            "extensive": _optimize(case, 0.002, limit, "extensive"),
        }
        for rival in ("progressive-hedging", "l-shaped"):
            if at_risk > _MOST_RIVAL_SITES or importlib.util.find_spec("mpisppy") is None:
                why = "too many scenarios" if at_risk > _MOST_RIVAL_SITES else "not installed"
                results[rival] = Metered(math.nan, math.nan, why, {})
            else:
                results[rival] = _rival(rival, case, 0.002, limit)
        for solver, result in results.items():
            ending = result.answer.get("status", result.ending)
            rows.append({"case": case.name, "at_risk": at_risk, "solver": solver, **_figures(result), "ending": ending})
    return pd.DataFrame(rows)


def growth(limit: float) -> dict[str, pd.DataFrame]:
    sizes = [(15, 4, 3, 2), (30, 8, 5, 4), (60, 16, 10, 8), (120, 32, 20, 16)]
    by_nodes = [generate_case(*size, seed=2, at_risk=9).with_settings(budget=650 * size[0]) for size in sizes]
    by_risk = {n: generate_case(28, 10, 5, 4, seed=2, at_risk=n, dear_prevention=True) for n in (2, 6, 10, 14, 19)}
    return {
        "growth_with_nodes": pd.DataFrame(
            {"nodes": len(case.zones) + len(case.facilities), "lanes": len(case.lanes)}
            | _figures(_optimize(case, 0.002, limit))
            for case in by_nodes
        ),
        "growth_with_sites_at_risk": pd.DataFrame(
            {"at_risk": sites, **_figures(_optimize(case, 0.01, limit))} for sites, case in by_risk.items()
        ),
    }


def _optimize(case: Case, gap: float, limit: float, method: str = "srdbh-refined") -> Metered:
    options = ["--method", method, "--gap", str(gap), "--time-limit", str(limit), "--json"]
    return _on_file(case, [sys.executable, "-m", "evbnet.cli", "optimize"], options, limit)


def _rival(name: str, case: Case, gap: float, limit: float) -> Metered:
    python = [sys.executable]
    if name != "mean-state":
        mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
        python = [mpiexec, "-n", "2", sys.executable, "-m", "mpi4py"]
    return _on_file(case, [*python, "-m", f"{__package__}.rivals", name], [str(gap), str(limit)], limit)


def _on_file(case: Case, program: list[str], options: list[str], limit: float) -> Metered:
    with tempfile.TemporaryDirectory() as folder:
        write_case(case, Path(folder) / "case")
        return meter([*program, str(Path(folder) / "case"), *options], limit + _GRACE)


def _figures(result: Metered) -> Row:
    cost, bound = (result.answer.get(key, math.nan) for key in ("total_cost", "lower_bound"))
    gap = result.answer.get("gap", 1 - bound / cost)
    return {
        "seconds": result.seconds,
        "memory_mb": result.megabytes,
        "cost": cost,
        "bound": bound,
        "gap_percent": 100 * gap,
    }
