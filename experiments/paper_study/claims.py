"""The claims of section 5 of Yin et al. (2025), each as a test of a table.

Where the paper says "stable" or "limited", the threshold is one that its own tables pass.
"""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from ...network.wording import number

NO_BATTERIES = 0.5
"""The paper's Table 8 is in whole batteries."""
STABLE_COST = 0.001
LIMITED_EFFECT = 0.1
"""The largest in the paper's Table 8 is 7.5 %."""
NO_CHANGE = 1e-4
"""Of a cost. The last row of the paper's Table 6 wavers by a tenth of this."""
SMALL_NETWORK = 47
SMALL_GAP, LARGE_GAP = 0.035, 0.013


class ClaimVerdict(NamedTuple):
    claim: str
    statement: str
    holds: bool
    measured: str


class _Pivots(NamedTuple):
    """Each figure with a row for each budget and a column for each penalty."""

    total_cost: pd.DataFrame
    penalty_cost: pd.DataFrame
    unrecycled: pd.DataFrame


def judge_grid(table: pd.DataFrame) -> list[ClaimVerdict]:
    """`table` has a row for each budget and penalty, with total_cost, penalty_cost and unrecycled."""
    grid = _Pivots(*(table.pivot(index="budget", columns="penalty", values=figure) for figure in _Pivots._fields))
    verdicts = ((test.__name__.lstrip("_"), test.__doc__ or "", *test(grid)) for test in _GRID_CLAIMS)
    return [ClaimVerdict(claim, statement, bool(holds), measured) for claim, statement, holds, measured in verdicts]


def judge_algorithm(table: pd.DataFrame, nodes: int) -> ClaimVerdict:
    claimed = SMALL_GAP if nodes <= SMALL_NETWORK else LARGE_GAP
    return ClaimVerdict(
        "srdbh_gap",
        "SRDBH's gap is below 3.5 % on 47 nodes and below 1.3 % on 71.",
        bool(table.gap.max() < claimed),
        f"Gaps of {100 * table.gap.min():.2f} % to {100 * table.gap.max():.2f} %, "
        f"in at most {table.seconds.max():.0f} s.",
    )


def _cost_rises_with_penalty(grid: _Pivots) -> tuple[bool, str]:
    """Total cost rises with the penalty."""
    cost = grid.total_cost
    rise = cost.iloc[:, -1] / cost.iloc[:, 0] - 1
    never_falls = (cost.pct_change(axis="columns").iloc[:, 1:] >= -NO_CHANGE).all(axis=None)
    return (
        never_falls and rise.max() > NO_CHANGE,
        f"Over the penalties it rises by {_by_budget(100 * rise, 'z.2f', ' %')}.",
    )


def _cost_falls_with_budget(grid: _Pivots) -> tuple[bool, str]:
    """Total cost falls as the budget grows."""
    cost = grid.total_cost
    fall = 1 - cost.iloc[-1] / cost.iloc[0]
    never_rises = (cost.pct_change().iloc[1:] <= NO_CHANGE).all(axis=None)
    return (
        never_rises and fall.min() > NO_CHANGE,
        f"Over the budgets it falls by {100 * fall.min():.2f} % to {100 * fall.max():.2f} %, depending on the penalty.",
    )


def _cost_stable_at_large_budget(grid: _Pivots) -> tuple[bool, str]:
    """At the largest budget, the penalty hardly changes total cost."""
    cost = grid.total_cost.iloc[-1]
    spread = cost.max() / cost.min() - 1
    return spread < STABLE_COST, f"It moves by {100 * spread:.3f} %."


def _middle_step_saves_most(grid: _Pivots) -> tuple[bool, str]:
    """The step in budget from 20,000 to 40,000 saves most."""
    savings = -grid.total_cost.diff().iloc[1:]
    wins = (savings.idxmax() == 40_000) & (savings.max() > 0)
    steps = ", ".join(number(saving) for saving in savings.iloc[:, 0])
    return (
        wins.all(),
        f"It does at {wins.sum()} of {len(wins)} penalties. At {number(savings.columns[0])} the steps save {steps}.",
    )


def _budget_saves_more_at_high_penalty(grid: _Pivots) -> tuple[bool, str]:
    """The higher the penalty, the more the budget saves."""
    saving = grid.total_cost.iloc[0] - grid.total_cost.iloc[-1]
    return (
        (saving.diff().iloc[1:] > NO_CHANGE * grid.total_cost.max(axis=None)).all(),
        f"From the smallest budget to the largest it saves {', '.join(map(number, saving))}, by penalty.",
    )


def _penalty_cost_rises_with_penalty(grid: _Pivots) -> tuple[bool, str]:
    """Wherever batteries go unrecycled, the penalty cost rises with the penalty."""
    paid = grid.penalty_cost[grid.unrecycled.iloc[:, 0] >= NO_BATTERIES]
    rises = (paid.diff(axis="columns").iloc[:, 1:] > 0).all(axis="columns")
    return (
        len(paid) > 0 and rises.all(),
        f"Of the budgets that leave batteries unrecycled, it rises at every step for {rises.sum()} of {len(paid)}.",
    )


def _unrecycled_falls_with_budget(grid: _Pivots) -> tuple[bool, str]:
    """Unrecycled batteries, and so the penalty cost, fall as the budget grows."""
    left = grid.unrecycled
    falls = (left.diff().iloc[1:] < NO_BATTERIES).all() & (left.iloc[0] - left.iloc[-1] >= NO_BATTERIES)
    return (
        falls.all(),
        f"They do at {falls.sum()} of {len(falls)} penalties. "
        f"At {number(left.columns[0])} they are {_by_budget(left.iloc[:, 0], ',.0f')}.",
    )


def _unrecycled_zero_at_large_budget(grid: _Pivots) -> tuple[bool, str]:
    """At the largest budget, no battery goes unrecycled."""
    left = grid.unrecycled.iloc[-1]
    return left.max() < NO_BATTERIES, f"{left.min():,.1f} to {left.max():,.1f} are left, depending on the penalty."


def _penalty_barely_moves_unrecycled(grid: _Pivots) -> tuple[bool, str]:
    """The penalty barely moves the number of unrecycled batteries."""
    most, least = grid.unrecycled.max(axis="columns"), grid.unrecycled.min(axis="columns")
    barely = most - least < (LIMITED_EFFECT * most).clip(lower=NO_BATTERIES)
    widest = (most - least).idxmax()
    return (
        barely.all(),
        f"It barely does at {barely.sum()} of {len(barely)} budgets. "
        f"The widest range is {least[widest]:,.0f} to {most[widest]:,.0f}, at {number(widest)}.",
    )


def _by_budget(values: pd.Series, style: str, unit: str = "") -> str:
    return ", ".join(f"{value:{style}}{unit}" for value in values) + ", by budget"


_GRID_CLAIMS: tuple[Callable[[_Pivots], tuple[bool, str]], ...] = (
    _cost_rises_with_penalty,
    _cost_falls_with_budget,
    _cost_stable_at_large_budget,
    _middle_step_saves_most,
    _budget_saves_more_at_high_penalty,
    _penalty_cost_rises_with_penalty,
    _unrecycled_falls_with_budget,
    _unrecycled_zero_at_large_budget,
    _penalty_barely_moves_unrecycled,
)
