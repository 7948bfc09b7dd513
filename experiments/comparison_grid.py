"""Optimising every cell of a budget-by-penalty grid, with each cell building on those before it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from ..network.case import Case
from ..network.design import Design, prevention_spending
from ..network.design_files import design_from_dict
from ..optimizer.solution import relative_gap
from .comparison_reuse import Cell, Priced, implied_bound, most_promising, waves
from .study import Outcome, Study
from .study_solving import Price, Solve

Prices = dict[tuple[Design, float], Priced]
"""By design and penalty."""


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
    bounds: dict[Cell, float] = {}
    statuses: dict[Cell, str] = {}
    for wave in waves(budgets, penalties):
        tasks = [_informed(solve, cell, prices, bounds) for cell in wave]
        outcomes = study.finish(tasks, "Optimising", done=len(bounds), total=len(budgets) * len(penalties))
        for cell, outcome in zip(wave, outcomes, strict=True):
            design = design_from_dict(outcome["design"])
            prices.setdefault((design, cell.penalty), _priced(case, design, cell.penalty, outcome["figures"]))
            bounds[cell], statuses[cell] = outcome["lower_bound"], outcome["status"]

    cells = [Cell(budget, penalty) for penalty in penalties for budget in budgets]
    while untried := _untried(case, cells, prices):
        prices |= _price(study, solve, untried)

    entries = []
    for cell in cells:
        # A larger budget chooses from all that a smaller one does, so cost cannot rise with it.
        best = most_promising(cell, case, (priced for priced in prices.values() if priced.penalty == cell.penalty))
        assert best is not None, "a cell can afford its own design"
        bound = min(implied_bound(cell, bounds) or 0.0, best.total_cost_high)
        reached = relative_gap(best.total_cost_high, bound) <= solve.gap
        name = _name(cell, len(penalties) > 1)
        entries.append(Entry(name, best, cell.budget, bound, "gap_reached" if reached else statuses[cell]))
    # An earlier comparison's design is often brought back under the name that it was saved with.
    taken = {entry.name for entry in entries}
    yours = {f"{name} (yours)" if name in taken else name: design for name, design in given.items()}
    return entries + [Entry(name, prices[design, penalty]) for penalty in penalties for name, design in yours.items()]


def _informed(solve: Solve, cell: Cell, prices: Prices, bounds: Mapping[Cell, float]) -> Solve:
    start = most_promising(cell, solve.case, prices.values())
    return replace(
        solve, case=cell.of(solve.case), start=start.design if start else None, known_bound=implied_bound(cell, bounds)
    )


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
