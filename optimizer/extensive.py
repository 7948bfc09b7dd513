"""The extensive form: every failure state in one MILP. It shares no bounding code with the search."""

import os
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from ..network.case import Case
from ..network.errors import InputError
from ..network.failures import MOST_LISTED_SITES, Scenarios, all_states, failure_probabilities, uncertain_sites
from . import highs
from .attempt import Attempt
from .model.matrices import CompiledModel
from .model.statement import build_model

_BYTES_PER_LANE_AND_STATE = 6_000
"""Measured on paper-47, whose 996 lanes and 1,024 states take HiGHS between 5 and 6 GB."""


def refuse_if_too_large(case: Case, advice: str) -> None:
    sites = len(uncertain_sites(failure_probabilities(case)))
    needed = 2.0 ** min(sites, 100) * (len(case.lanes) + len(case.zones)) * _BYTES_PER_LANE_AND_STATE
    if sites > MOST_LISTED_SITES or needed > _memory():
        raise InputError(
            f"With {sites} facilities at risk, the extensive form has 2^{sites} scenarios and will not fit in this "
            f"machine's {_memory() / 1e9:.0f} GB of memory. {advice}"
        )


def extensive(attempt: Attempt) -> None:
    attempt.begin("extensive form")
    problem, scale = attempt.problem, attempt.problem.cost_scale
    solver = _load(problem.case, all_states(attempt.failures.mean), scale)
    binaries = np.r_[: 2 * problem.sites, 3 * problem.sites : len(problem.price)].astype(np.int32)

    def report(cost: float, bound: float) -> None:
        attempt.history.record(
            min(cost / scale, attempt.search.incumbent.cost), max(bound / scale, attempt.search.bound)
        )

    enough = attempt.search.incumbent.enough(attempt.gap) * scale
    found = highs.solve_mip(solver, binaries, attempt.gap * 0.999, attempt.halt, enough=enough, on_progress=report)
    attempt.search.known_bound = max(attempt.search.known_bound, found.bound / scale)
    if found.values is not None:
        attempt.offer_choice(problem.choice_near(found.values))


def _load(case: Case, states: Scenarios, cost_scale: float) -> highspy.Highs:
    """Pyomo states the all-up and the all-down scenario. Each state takes a facility's row from one or the other."""
    n = len(case.facilities)
    model = build_model(case, [(1.0, [0.0] * n), (0.0, [1.0] * n)])
    up, down = model.scenario[0], model.scenario[1]
    design = [*model.open.values(), *model.fortified.values(), *model.backup.values(), *model.contracted.values()]
    compiled = CompiledModel(model, [*design, *up.flow.values(), *up.unrecycled.values()])
    first = [model.fortify_if_open, model.backup_if_open, *([model.budget] if hasattr(model, "budget") else [])]
    second = [up.site_capacity, up.lane_capacity, up.supply, up.grading, up.waste]
    d = len(design)
    rows = compiled.rows(*second)
    either = sparse.csr_array(sparse.vstack([rows[:, :d], compiled.rows(down.site_capacity)[:, :d]]))
    picks = np.tile(np.arange(rows.shape[0]), (len(states), 1))
    picks[:, :n] += rows.shape[0] * states.down.astype(int)
    matrix = sparse.block_array(
        [
            [compiled.rows(*first)[:, :d], None],
            [either[picks.ravel()], sparse.kron(sparse.eye_array(len(states)), rows[:, d:], format="csr")],
        ]
    )
    flows = matrix.shape[1] - d
    limits = [(row.lb, row.ub) for family in first for row in family.values()]
    limits += [(row.lb, row.ub) for family in second for row in family.values()] * len(states)
    row_lower, row_upper = np.array(limits, dtype=float).T
    return highs.load(
        np.append(compiled.cost[:d], np.outer(states.weight, compiled.cost[d:])) * cost_scale,
        np.append([variable.lb for variable in design], np.zeros(flows)),
        np.append([variable.ub for variable in design], np.full(flows, np.inf)),
        matrix,
        np.nan_to_num(row_lower, nan=-np.inf),
        row_upper,
    )


def _memory() -> float:
    """In bytes: the machine's, or its container's if that is less."""
    try:
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return 8e9
    try:
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return physical
