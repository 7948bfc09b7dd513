"""Cases and designs with known answers."""

import csv
import os
from pathlib import Path

import pytest

from evbnet.network import read_case, read_design

ROOT = Path(__file__).parent.parent
FIXTURES = Path(__file__).parent / "fixtures"
PUBLIC = ROOT.parent / "shared" / "public"

needs_public = pytest.mark.skipif(not PUBLIC.is_dir(), reason="the published benchmarks are not in ../shared/public")
THOROUGH = bool(os.environ.get("THOROUGH"))
thorough = pytest.mark.skipif(not THOROUGH, reason="a longer run of a check; THOROUGH=1 includes it")


def more(*values):
    """One more set of parameters, for a thorough run."""
    return pytest.param(*values, marks=thorough)


def expected(name, budget):
    """The row of expected.csv for a bundled case at a budget."""
    with (FIXTURES / "expected.csv").open() as file:
        row = next(r for r in csv.DictReader(file) if r["case"] == name and float(r["budget"]) == budget)
    return {key: float(row[key]) for key in ("total_cost", "lower_bound", "unrecycled")}


def known_design(name, budget):
    """A bundled case at a budget, and the best design known for it."""
    case = read_case(name).with_settings(budget=budget)
    return case, read_design(FIXTURES / "designs" / f"{name}-{budget}.json", case)
