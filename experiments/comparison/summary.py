"""A comparison in plain sentences, which claim no more than its gaps and intervals allow."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ...network.wording import counted, number
from ...optimizer.evaluation.result import money

if TYPE_CHECKING:
    import pandas as pd


def describe_comparison(tables: Mapping[str, pd.DataFrame], replications: int, realism: tuple[str, ...]) -> list[str]:
    """The answer at the lowest penalty, then how the other penalties differ."""
    comparison, differences, enough = tables["comparison"], tables["differences"], tables["enough"]
    penalty = comparison.penalty.min()
    optimised = comparison[~comparison.given]
    frontier = optimised[optimised.penalty == penalty]
    steps = differences[differences.penalty == penalty]
    about = "" if comparison.exact.all() else "about "
    return [
        _describe_frontier(frontier.iloc[0], frontier.iloc[-1], about),
        *(_describe_enough(enough.iloc[0]) if len(frontier) > 1 else []),
        *_describe_best_step(steps[~steps.given], about),
        *_describe_doubts(differences[~differences.given & ~differences.same_design]),
        *(_describe_given(step, about) for step in steps[steps.given].itertuples()),
        *_describe_penalties(enough, len(frontier)),
        _describe_gaps(optimised),
        *(
            f"The simulation of '{name}' is NOT consistent with the model; validate it to see why."
            for name in comparison.design[~comparison.consistent].unique()
        ),
        f"Every design met the same failures in {counted(replications, 'simulated horizon')}"
        + (f", with realism ({', '.join(realism)})." if realism else "."),
    ]


def _budget(amount: float) -> str:
    return "an unlimited budget" if math.isinf(amount) else f"a budget of {number(amount)}"


def _describe_frontier(first: Any, last: Any, about: str) -> str:
    opening = f"At a penalty of {number(first.penalty)}"
    if first.budget == last.budget:
        return (
            f"{opening} and with {_budget(first.budget)}, the expected cost is {about}{money(first.total_cost)} and "
            f"{first.unrecycled:,.1f} batteries go unrecycled."
        )
    return (
        f"{opening}, going from {_budget(first.budget)} to {_budget(last.budget)} takes the expected cost, prevention "
        f"included, from {about}{money(first.total_cost)} to {about}{money(last.total_cost)}, and unrecycled "
        f"batteries from {first.unrecycled:,.1f} to {last.unrecycled:,.1f}."
    )


def _describe_enough(row: Any) -> list[str]:
    sentences = [f"The cheapest design found spends {money(row.prevention_spending)} on prevention."]
    if row.budget < row.largest_budget:
        reach = "no budget" if math.isinf(row.largest_budget) else f"no budget up to {number(row.largest_budget)}"
        more = row.further_saving_at_most
        proof = f"can save more than a further {money(more)}" if more > 0 else "can do better"
        sentences.append(f"Past {_budget(row.budget)}, more bought nothing, and by the lower bound {reach} {proof}.")
    elif math.isfinite(row.budget):
        sentences.append("It comes at the largest budget tried, so a larger one may save more: try one with no limit.")
    if row.proven_budget < row.budget:
        sentences.append(f"The savings past {_budget(row.proven_budget)} are within the solver's gap.")
    return sentences


def _describe_best_step(steps: pd.DataFrame, about: str) -> list[str]:
    paying = steps[steps.saving_per_extra_budget > 0]
    if paying.empty:
        return []
    best = paying.loc[paying.saving_per_extra_budget.idxmax()]
    which = f"The step from {number(best.from_budget)} to {number(best.to_budget)} pays" + " best" * (len(steps) > 1)
    return [
        f"{which}: each extra unit of budget saves {about}{number(best.saving_per_extra_budget)}, net of prevention."
    ]


def _describe_doubts(steps: pd.DataFrame) -> list[str]:
    if not (steps.within_gap.any() or steps.within_noise.any()):
        return []
    return [
        f"Of {counted(len(steps), 'step')} to a larger budget and a new design, the saving is within the solver's gap "
        f"for {steps.within_gap.sum()} and within the simulation's noise for {steps.within_noise.sum()}."
    ]


def _describe_given(step: Any, about: str) -> str:
    optimised = f"the best design found with {_budget(step.to_budget)}"
    if step.same_design:
        return f"Your design '{step.from_design}' is {optimised}."
    noise = ", a difference within the simulation's noise" if step.within_noise else ""
    overspent = " It spends more on prevention than that budget allows." if step.extra_budget < 0 else ""
    return (
        f"Your design '{step.from_design}' costs {about}{money(abs(step.saving))} "
        f"{'less' if step.saving < 0 else 'more'} than {optimised}{noise}.{overspent}"
    )


def _describe_penalties(enough: pd.DataFrame, budgets: int) -> list[str]:
    if len(enough) == 1 or budgets == 1:
        return []
    last = enough.iloc[-1]
    return [
        f"At the highest penalty, {number(last.penalty)}, the cheapest design comes at {_budget(last.budget)} and "
        f"spends {money(last.prevention_spending)}."
    ]


def _describe_gaps(optimised: pd.DataFrame) -> str:
    # Rounded up, so that "within" stays true.
    worst = math.ceil(optimised.gap.max() * 1e5 - 1e-4) / 1e3
    missed = (optimised.status != "gap_reached").sum()
    short = f"; {missed} of {len(optimised)} solves stopped short of the requested gap" if missed else ""
    return f"Every optimised design is within {worst:g} % of the best possible{short}."
