"""Optimising every point of a grid, with each building on those before it."""

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from itertools import count
from typing import NamedTuple

from ...network.case import Case
from ...network.design import Design
from ...network.io.design_files import design_from_dict
from ...optimizer.feasibility import NoDesignFoundError
from ...optimizer.gap import gap_floor, relative_gap
from ...optimizer.model.user_rules import InfeasibleError
from ..execution.runner import Runner
from ..execution.store import Record
from ..solves import Evaluate, Solve
from .reuse import Point, Priced, implied_bound, most_promising, predecessors

Prices = dict[tuple[Design, Point], Priced]

_GAP_WITH_ROOM = 0.8
"""Where the best design changes between two penalties, the bound interpolated between them sags. Solving to this share
of the gap leaves room for that."""


class Grid(NamedTuple):
    """Each in rising order."""

    budgets: Sequence[float]
    penalties: Sequence[float]
    risk_weights: Sequence[float]

    def name(self, point: Point) -> str:
        """Safe as a file's name."""
        budget, penalty, weight = ("unlimited" if math.isinf(n) else repr(n).removesuffix(".0") for n in point)
        return (
            f"budget-{budget}"
            + f"-penalty-{penalty}" * (len(self.penalties) > 1)
            + f"-risk-weight-{weight}" * (len(self.risk_weights) > 1)
        )


@dataclass(frozen=True, eq=False)
class Entry:
    """A design in the comparison. A baseline, or one that the user gave, has no budget, bound or status."""

    name: str
    priced: Priced
    budget: float = math.nan
    lower_bound: float = math.nan
    gap: float = math.nan
    status: str | None = None
    baseline: bool = False

    @property
    def given(self) -> bool:
        return self.status is None


def solve_grid(
    runner: Runner, solve: Solve, grid: Grid, given: Mapping[str, Design]
) -> tuple[list[Entry], dict[str, dict[Point, str]]]:
    """The optimised designs, then the baselines and the given ones; and why any point has no design.

    Such a point is either proven `infeasible`, or is `unsolved`, and its reason is under that key.
    `solve` holds the case and the options. Baselines are planned at the largest budget and the lowest penalty.
    """
    case = solve.case
    earlier = predecessors(*grid)
    unlimited = list(dict.fromkeys(point.unlimited for point in earlier))
    brought = _price(runner, solve, [(design, point) for design in given.values() for point in unlimited])
    records, found = _solve_points(runner, solve, earlier, list(_admitted(solve, brought).values()))
    infeasible, unsolved = (
        {point: records[point][key] for point in earlier if key in records.get(point, ())}
        for key in ("infeasible", "unsolved")
    )
    points = [point for point in earlier if point not in infeasible and point not in unsolved]
    if not points:
        raise NoDesignFoundError(unsolved[max(unsolved)]) if unsolved else InfeasibleError(infeasible[max(infeasible)])
    baselines = {name: design_from_dict(d) for r in records.values() for name, d in r.get("baselines", {}).items()}
    brought |= _price(runner, solve, [(design, point) for design in baselines.values() for point in unlimited])

    prices = _admitted(solve, brought) | {(found[p].design, p.unlimited): found[p] for p in points if p in found}
    while untried := _untried(case, points, prices):
        prices |= _price(runner, solve, untried)
    bounds = {point: _bound_in(records[point]) for point in found}
    floor = gap_floor(case)
    entries = []
    for point in points:
        # A larger budget chooses from all that a smaller one does, so the objective cannot rise with it.
        best = most_promising(point, case, (priced for priced in prices.values() if priced.point == point.unlimited))
        assert best is not None, "a point can afford its own design"
        bound = min(implied_bound(point, bounds, case), best.objective.high)
        gap = relative_gap(best.objective.high, bound, floor)
        status = records[point]["status"] if point in records and gap > solve.gap else "gap_reached"
        entries.append(Entry(grid.name(point), best, point.budget, bound, gap, status))

    # An earlier comparison's design is often brought back under the name that it was saved with.
    taken = {*baselines, *(entry.name for entry in entries)}
    others = baselines | {f"{name} (yours)" if name in taken else name: design for name, design in given.items()}
    for point in dict.fromkeys(point.unlimited for point in points):
        entries += [Entry(name, (brought | prices)[d, point], baseline=name in baselines) for name, d in others.items()]
    return entries, {"infeasible": infeasible, "unsolved": unsolved}


def _solve_points(
    runner: Runner, solve: Solve, earlier: Mapping[Point, Sequence[Point]], given: Sequence[Priced]
) -> tuple[dict[Point, Record], dict[Point, Priced]]:
    """Solves each point once its predecessors are done, unless their designs and bounds already meet the gap there."""
    case = solve.case
    floor = gap_floor(case)
    aim = solve.gap * (_GAP_WITH_ROOM if len({point.penalty for point in earlier}) > 2 else 1)
    first = min(earlier, key=lambda point: (-point.budget, *point))
    order = TopologicalSorter(earlier)
    order.prepare()
    queue = deque[tuple[Point, Solve]]()
    records: dict[Point, Record] = {}
    found: dict[Point, Priced] = {}
    finished = count(1)

    def finish(point: Point) -> None:
        order.done(point)
        runner.report("Optimising", next(finished), len(earlier))

    def release() -> None:
        while ready := order.get_ready():
            for point in ready:
                known = [other for other in _ancestors(point, earlier) if other in found]
                start = most_promising(point, case, [*given, *(found[other] for other in known)])
                bound = implied_bound(point, {other: _bound_in(records[other]) for other in known}, case)
                ceiling = start.ceiling(point, case) if start and start.exact else math.inf
                if math.isfinite(ceiling - bound) and relative_gap(ceiling, bound, floor) <= solve.gap:
                    finish(point)
                    continue
                task = replace(solve, case=point.of(case), gap=aim, baselines=solve.baselines and point == first)
                known_bound = bound if bound > -math.inf else None
                queue.append((point, replace(task, start=start.design if start else None, known_bound=known_bound)))

    runner.report("Optimising", 0, len(earlier))
    release()
    for point, record in runner.work_through(queue):
        records[point] = record
        if "design" in record:
            found[point] = Priced.from_record(design_from_dict(record["design"]), point, record["figures"])
        finish(point)
        release()
    return records, found


def _bound_in(record: Record) -> float:
    return -math.inf if record["lower_bound"] is None else float(record["lower_bound"])


def _admitted(solve: Solve, brought: Prices) -> Prices:
    """Those that may stand for an optimised design. Only a solve shows that a design keeps the user's constraints."""
    return {} if solve.rows else {key: priced for key, priced in brought.items() if priced.meets_target}


def _ancestors(point: Point, earlier: Mapping[Point, Sequence[Point]]) -> list[Point]:
    found: set[Point] = set()
    latest = {point}
    while latest := {other for one in latest for other in earlier[one]} - found:
        found |= latest
    return sorted(found)


def _untried(case: Case, points: Iterable[Point], prices: Prices) -> list[tuple[Design, Point]]:
    """Designs from other penalties and weights that look better at some point than any that was priced there."""
    hopes = ((most_promising(point, case, prices.values()), point.unlimited) for point in points)
    return [(hope.design, point) for hope, point in hopes if hope and (hope.design, point) not in prices]


def _price(runner: Runner, solve: Solve, wanted: Iterable[tuple[Design, Point]]) -> Prices:
    pairs = list(dict.fromkeys(wanted))
    tasks = [Evaluate(point.of(solve.case), design, solve.seed) for design, point in pairs]
    records = runner.finish(tasks, "Evaluating")
    return {pair: Priced.from_record(*pair, figures) for pair, figures in zip(pairs, records, strict=True)}
