"""The extensive form: every state in one MILP. It shares no bounding code with the search."""

import ctypes
import os
import sys
from functools import partial
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from ..network.case import Case
from ..network.errors import InputError
from ..network.states import Ints
from ..network.uncertainty import Uncertainty
from . import highs
from .context import SolveContext
from .halt import Halt
from .model.lp_builder import LPBuilder
from .model.problem import Problem
from .search.rules import allowed_near
from .search.scheduler import in_threads

_BYTES_PER_LANE_AND_STATE = 6_000
"""Measured on paper-47, whose 996 lanes and 1,024 states take HiGHS between 5 and 6 GB."""
_MOST_STATES = 2**20


def refuse_if_too_large(case: Case, advice: str) -> None:
    uncertainty = Uncertainty.of(case)
    size = (len(case.lanes) + len(case.zones)) * len(case.chain.supplied) * max(len(case.years), 1)
    if uncertainty.count > _MOST_STATES or uncertainty.count * size * _BYTES_PER_LANE_AND_STATE > _memory():
        sites, shared = len(uncertainty.unsure_sites), uncertainty.shared_count
        risks = f" for each of the risks' {shared:,} outcomes" if 1 < shared < 1e15 else " and more" * (shared > 1)
        raise InputError(
            f"With {sites} facilities at risk, the extensive form has 2^{sites} scenarios{risks} and will not fit in "
            f"this machine's {_memory() / 1e9:.0f} GB of memory. {advice}"
        )


def extensive(context: SolveContext) -> None:
    context.begin("extensive form")
    problem, state, scale = context.problem, context.state, context.problem.cost_scale

    def report(cost: float, bound: float) -> None:
        context.history.record(min(cost / scale, state.incumbent.cost), max(bound / scale, state.bound))

    solve = partial(
        highs.solve_mip,
        integers=np.flatnonzero(problem.whole).astype(np.int32),
        gap=state.goal.gap * 0.999,
        halt=context.halt,
        stop_at=state.goal.cutoff * scale,
        on_progress=report,
    )
    with highs.solver_threads(1, each=min(context.options.workers, 2)) as pool:
        (found,) = in_threads(solve, [load_extensive_form(problem)], pool)
    state.frontier.raise_bound(found.bound / scale)
    if found.values is not None:
        context.offer_design(allowed_near(problem, found.values), Halt())


def load_extensive_form(problem: Problem) -> highspy.Highs:
    """The design's columns come first."""
    builder = LPBuilder()
    design = builder.add_columns(
        problem.price.ravel() * problem.cost_scale, problem.lower.ravel(), problem.upper.ravel()
    )
    builder.put_matrix(builder.add_rows(problem.rules.lower, problem.rules.upper), design, problem.rules.matrix)
    for t in range(len(problem.years)):
        _add_year(builder, problem, t, design.reshape(problem.price.shape)[t])
    cost, lower, upper, _ = np.hstack(builder.columns)
    return highs.load(cost, lower, upper, builder.matrix(len(cost)), *np.hstack(builder.rows)[:2])


def _add_year(builder: LPBuilder, problem: Problem, t: int, design: Ints) -> None:
    """The compiled routing rows, once for each state, with that state's capacities and supply."""
    year, n = problem.years[t], problem.sites
    states, lanes, supplies = year.uncertainty.states(), len(year.origin), len(year.supply)
    cost, count = np.append(year.flow_cost, year.penalty) * problem.cost_scale, len(states)
    columns = builder.add_columns((1 - year.risk_weight) * np.outer(states.weight, cost), 0, np.inf).reshape(count, -1)
    flows, unrecycled = columns[:, : len(year.flow_cost)], columns[:, len(year.flow_cost) :]

    upper = np.zeros((count, year.rows.shape[0]))
    upper[:, n : n + supplies] = year.supply * states.surge[:, year.supply_zone]
    rows = builder.add_rows(np.where(year.one_sided, -np.inf, upper), upper).reshape(count, -1)
    entries = sparse.coo_array(year.rows)
    builder.put(rows[:, entries.row], flows[:, entries.col], entries.data)
    builder.put(rows[:, n : n + supplies], unrecycled, 1)
    builder.put(rows[:, :n], design[year.part.of_sites].reshape(-1, 1, n), -year.capacity_terms(states))

    rows = builder.add_rows(-np.inf, np.zeros((count, lanes))).reshape(count, lanes)
    builder.put(rows[:, year.flow_lane], flows, 1)
    builder.put(rows, design[year.part.contracted], -year.lane_room(states, np.arange(lanes)))

    if year.risk_weight:
        rows = builder.add_rows(-np.inf, np.zeros(count))
        tail_price = year.risk_weight * problem.money_unit
        builder.put(rows[:, None], columns, cost / problem.money_unit)
        builder.put(rows, builder.add_columns([tail_price], -np.inf, np.inf), -1)
        builder.put(rows, builder.add_columns(tail_price * states.weight / year.tail, 0, np.inf), -1)
    if year.min_recycled:
        builder.put(builder.add_rows([-np.inf], year.most_unrecycled), unrecycled, states.weight[:, None])


def _memory() -> float:
    """In bytes: the machine's, or its container's if that is less."""
    if sys.platform == "win32":
        # MEMORYSTATUSEX has eight 64-bit words. The first holds its own size, and the second the physical memory.
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return status[1]
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    try:
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return physical
