"""Optimising every cell of a budget-by-penalty grid, with each cell building on those before it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

from ...network.case import Case
from ...network.design import Design, prevention_spending
from ...network.io.design_files import design_from_dict
from ...optimizer.search.incumbent import SMALLEST_GAP
from ...optimizer.solution import relative_gap
from ..execution.study import Outcome, Study, Task
from .reuse import Cell, Priced, implied_bound, most_promising, predecessors
from .solving import Price, Solve

Prices = dict[tuple[Design, float], Priced]
"""By design and penalty."""

_GAP_WITH_ROOM = 0.8
"""Where the best design changes between two penalties, the bound interpolated between them sags. Solving to this share
of the gap leaves room for that."""


@dataclass(frozen=True, eq=False)
class Entry:
    """A design in the comparison. One that the user gave has no budget, bound or status."""

    name: str
    priced: Priced
    budget: float = math.nan
    lower_bound: float = math.nan
    status: str | None = None

    @property
    def given(self) -> bool:
        return self.status is None

    @property
    def gap(self) -> float:
        return math.nan if self.given else relative_gap(self.priced.total_cost_high, self.lower_bound)


def solve_grid(
    study: Study, solve: Solve, budgets: Sequence[float], penalties: Sequence[float], given: Mapping[str, Design]
) -> list[Entry]:
    """The optimised cells by penalty and budget, then the given designs. `solve` holds the case and the options."""
    case = solve.case
    prices = _price(study, solve, [(design, penalty) for design in given.values() for penalty in penalties])
    solved = _solve_cells(study, solve, predecessors(budgets, penalties), list(prices.values()))
    cells = [Cell(budget, penalty) for penalty in penalties for budget in budgets]
    prices |= {(solved[cell].priced.design, cell.penalty): solved[cell].priced for cell in cells if cell in solved}
    bounds = {cell: found.lower_bound for cell, found in solved.items()}
    while untried := _untried(case, cells, prices):
        prices |= _price(study, solve, untried)

    entries = []
    for cell in cells:
        # A larger budget chooses from all that a smaller one does, so cost cannot rise with it.
        best = most_promising(cell, case, (priced for priced in prices.values() if priced.penalty == cell.penalty))
        assert best is not None, "a cell can afford its own design"
        bound = min(implied_bound(cell, bounds) or 0.0, best.total_cost_high)
        missed = cell in solved and relative_gap(best.total_cost_high, bound) > max(solve.gap, SMALLEST_GAP)
        status = solved[cell].status if missed else "gap_reached"
        entries.append(Entry(_name(cell, len(penalties) > 1), best, cell.budget, bound, status))
    # An earlier comparison's design is often brought back under the name that it was saved with.
    taken = {entry.name for entry in entries}
    yours = {f"{name} (yours)" if name in taken else name: design for name, design in given.items()}
    return entries + [Entry(name, prices[design, penalty]) for penalty in penalties for name, design in yours.items()]


def _solve_cells(
    study: Study, solve: Solve, earlier: Mapping[Cell, Sequence[Cell]], given: Sequence[Priced]
) -> dict[Cell, Entry]:
    """Leaves out the cells that their predecessors settle."""
    order, queue = TopologicalSorter(earlier), deque[tuple[Cell, Task]]()
    order.prepare()
    solved: dict[Cell, Entry] = {}
    finished: set[Cell] = set()
    penalties = {cell.penalty for cell in earlier}
    aim = solve.gap * (_GAP_WITH_ROOM if len(penalties) > 2 else 1)

    def finish(cell: Cell) -> None:
        order.done(cell)
        finished.add(cell)
        study.report("Optimising", len(finished), len(earlier))

    def release() -> None:
        while ready := order.get_ready():
            for cell in ready:
                known = {other: solved[other] for other in _ancestors(cell, earlier) if other in solved}
                start = most_promising(cell, solve.case, [*given, *(found.priced for found in known.values())])
                bound = implied_bound(cell, {other: found.lower_bound for other, found in known.items()})
                if start and start.exact and bound and relative_gap(start.ceiling(cell.penalty), bound) <= solve.gap:
                    finish(cell)
                else:
                    task = replace(solve, case=cell.of(solve.case), gap=aim, known_bound=bound)
                    queue.append((cell, replace(task, start=start.design) if start else task))

    study.report("Optimising", 0, len(earlier))
    release()
    for cell, outcome in study.work_through(queue):
        priced = _priced(solve.case, design_from_dict(outcome["design"]), cell.penalty, outcome["figures"])
        solved[cell] = Entry("", priced, cell.budget, outcome["lower_bound"], outcome["status"])
        finish(cell)
        release()
    return solved


def _ancestors(cell: Cell, earlier: Mapping[Cell, Sequence[Cell]]) -> list[Cell]:
    found, latest = set[Cell](), {cell}
    while latest := {other for one in latest for other in earlier[one]} - found:
        found |= latest
    return sorted(found)


def _untried(case: Case, cells: Iterable[Cell], prices: Prices) -> list[tuple[Design, float]]:
    """Designs from other penalties that look cheaper in some cell than any that was priced there."""
    hopes = ((most_promising(cell, case, prices.values()), cell.penalty) for cell in cells)
    return [(hope.design, penalty) for hope, penalty in hopes if hope and (hope.design, penalty) not in prices]


def _price(study: Study, solve: Solve, wanted: Iterable[tuple[Design, float]]) -> Prices:
    pairs = list(dict.fromkeys(wanted))
    tasks = [Price(Cell(math.inf, penalty).of(solve.case), design, solve.seed) for design, penalty in pairs]
    outcomes = study.finish(tasks, "Evaluating")
    return {pair: _priced(solve.case, *pair, figures) for pair, figures in zip(pairs, outcomes, strict=True)}


def _priced(case: Case, design: Design, penalty: float, figures: Outcome) -> Priced:
    return Priced(design, prevention_spending(case, design), penalty, **figures)


def _name(cell: Cell, with_penalty: bool) -> str:
    budget = "unlimited" if math.isinf(cell.budget) else _digits(cell.budget)
    return f"budget-{budget}" + (f"-penalty-{_digits(cell.penalty)}" if with_penalty else "")


def _digits(amount: float) -> str:
    return repr(amount).removesuffix(".0")
