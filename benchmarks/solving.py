"""The optimizer's speed, memory and gaps, beside plain HiGHS. Each figure is of a whole command in a new process."""

import csv
import math
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evbnet.network import Case, Risk, read_case, write_case
from evbnet.network.generator import generate_case
from evbnet.network.limits import MAX_RISKS

from .metering import Metered, meter

Row = dict[str, Any]
Run = tuple[Case, float, float]
"""A case, the gap that is asked for, and the time limit."""

_GRACE = 60
"""Seconds past its limit after which a command is stopped. A rival needs them to build and to price."""
_PAPER = {"paper-47": (10_000, 20_000, 60_000), "paper-71": (10_000, 20_000, 40_000)}
_PAPER_GAPS = {"tiny": 0.035, "paper-47": 0.035, "paper-71": 0.013}
_FRESH_SEEDS = (21, 22)


def paper_sizes() -> dict[str, pd.DataFrame]:
    cases = [read_case(name).with_settings(budget=budget) for name, budgets in _PAPER.items() for budget in budgets]
    srdbh = [_row((read_case(name), gap, 60), "srdbh") for name, gap in _PAPER_GAPS.items()]
    default = [{"budget": case.settings.budget} | _row((case, 0.002, 60)) for case in cases]
    return {"paper_sizes": pd.DataFrame(default), "srdbh": pd.DataFrame(srdbh)}


def exposed_cases(public: Path | None) -> pd.DataFrame:
    like_exposed = (generate_case(28, 10, 5, 4, seed=seed, dear_prevention=True) for seed in _FRESH_SEEDS)
    runs: list[Run] = [(case, 0.002, 60) for case in (read_case("exposed-47"), *like_exposed)]
    runs.append((generate_case(120, 32, 20, 16, seed=2, at_risk=9).with_settings(budget=78_000), 0.002, 60))
    runs.append((read_case("large-470"), 0.01, 90))
    runs += [(case, 0.001, 60) for case in _large(public, "china-2030", "katrina100", "us88-risky")]
    return pd.DataFrame(map(_row, runs))


def location_cases(public: Path | None) -> pd.DataFrame:
    """Nothing fails in these, so the mean state is the whole problem."""
    return pd.DataFrame(
        _beside("mean-state", [(case, 0.002, 60) for case in _large(public, "PSC1-C3-50", "capa_8000")])
    )


def risky_cases(public: Path | None) -> pd.DataFrame:
    runs = [(read_case("regional-risks"), 0.01, 60), *((case, 0.002, 60) for case in _large(public, "us49-storms"))]
    return pd.DataFrame(_beside("sampled-50", runs))


def cases_over_years(public: Path | None) -> dict[str, pd.DataFrame]:
    """Growth is of `build-out`, with its supply stretched over fewer or more years."""
    case = read_case("build-out")
    growth = [{"years": years} | _row((_over(case, years), 0.05, 60)) for years in (2, 4, 8)]
    large = _beside("mean-state", [(case, 0.01, 180) for case in _large(public, "china-years")])
    return {"growth_with_years": pd.DataFrame(growth), "cases_over_years": pd.DataFrame(large)}


def many_risks() -> pd.DataFrame:
    """Whether a time limit holds, with the results saved: on `build-out`, with so many rare outages as its risks."""
    case, rows = read_case("build-out"), []
    for count, limit in product((700, MAX_RISKS), (5, 20)):
        sites, severities = cycle(case.facility_index), np.linspace(0.2, 1, count).tolist()
        outage = partial(Risk, kind="facility_outage", probability=0.5 / count)
        risks = tuple(outage(name=f"r{i}", target=next(sites), severity=share) for i, share in enumerate(severities))
        with tempfile.TemporaryDirectory() as folder:
            rows.append({"risks": count} | _row((replace(case, risks=risks), 0.002, limit), options=["--out", folder]))
    return pd.DataFrame(rows)


def published_optima(public: Path) -> pd.DataFrame:
    with (public / "expected.csv").open(newline="") as file:
        known = {row["case"]: float(row["total_cost"]) for row in csv.DictReader(file) if "optimum" in row["kind"]}
    rows = (_row((read_case(public / name), 1e-7, 60)) | {"published": cost} for name, cost in known.items())
    return pd.DataFrame(rows)


def _over(case: Case, years: int) -> Case:
    first, last = case.years[0], len(case.years) - 1
    returns = tuple(
        replace(row, year=first + t)
        for t in range(years)
        for row in case.returns
        if row.year == first + round(last * t / (years - 1))
    )
    return replace(case, returns=returns, facilities=tuple(replace(site, first_year=None) for site in case.facilities))


def _large(public: Path | None, *names: str) -> Iterator[Case]:
    for name in names if public else ():
        assert public is not None
        if (public / "large" / name).is_dir():
            yield read_case(public / "large" / name)
            continue
        with tarfile.open(public / "large" / f"{name}.tar.xz") as archive, tempfile.TemporaryDirectory() as folder:
            archive.extractall(folder, filter="data")
            yield read_case(Path(folder) / name)


def _beside(rival: str, runs: Sequence[Run]) -> Iterator[Row]:
    for case, gap, limit in runs:
        yield _row((case, gap, limit)) | {"solver": "evbnet"}
        result = _on_file(case, ["-m", f"{__package__}.rivals", rival], [str(gap), str(limit)], limit)
        yield _figures((case, gap, limit), result) | {"solver": f"HiGHS, {rival}"}


def _row(run: Run, method: str = "srdbh-refined", options: Sequence[str] = ()) -> Row:
    case, gap, limit = run
    options = ["--method", method, "--gap", str(gap), "--time-limit", str(limit), "--json", *options]
    return _figures(run, _on_file(case, ["-m", "evbnet.cli", "optimize"], list(options), limit))


def _on_file(case: Case, program: list[str], options: list[str], limit: float) -> Metered:
    with tempfile.TemporaryDirectory() as folder:
        write_case(case, Path(folder) / "case")
        return meter([sys.executable, *program, str(Path(folder) / "case"), *options], limit + _GRACE)


def _figures(run: Run, result: Metered) -> Row:
    cost, bound, gap = (result.answer.get(key, math.nan) for key in ("total_cost", "lower_bound", "gap"))
    return {
        "case": run[0].name,
        "asked_percent": 100 * run[1],
        "limit": run[2],
        "seconds": result.seconds,
        "memory_mb": result.megabytes,
        "cost": cost,
        "exact": result.answer.get("exact"),
        "bound": bound,
        "gap_percent": 100 * gap,
    }
