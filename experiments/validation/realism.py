"""Dropping the model's assumptions one after another, and the bridge that shows what each adds to the cost."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ...network.statistics import Estimate
from ...optimizer.evaluation.result import Evaluation
from ...simulator.policies.policy import Policy
from ...simulator.staging import Setup
from ...simulator.world.rules import rules_with
from ..phrases import with_ends
from .stage import RealismStage, difference

SAMPLING = "sampling"
"""The stage that keeps every assumption, and differs from the model's expectation by chance alone."""
_NONE = Estimate(math.nan, math.nan, math.nan)


def setups_by_step(model: Setup, steps: Sequence[str], policy: str | Policy) -> dict[str, Setup]:
    """Each stage keeps the changes of those before it. Optimal routing is an assumption too, and is the first to go."""
    found = {SAMPLING: model}
    if policy != "replan":
        found["policy"] = replace(model, policy=policy)
    for count, step in enumerate(steps, 1):
        found[step] = replace(model, policy=policy, rules=rules_with(model.network.settings, steps[:count]))
    return found


def bridge_rows(stages: Mapping[str, RealismStage], evaluation: Evaluation) -> list[dict[str, Any]]:
    """The docstring of `Validation` lists the columns."""
    first = stages[SAMPLING]
    added = {SAMPLING: (first.draws("total_cost") - first.modelled("total_cost")).estimate(bounded=True)}
    for (_, before), (step, after) in pairwise(stages.items()):
        added[step] = difference(after.draws("total_cost") - before.draws("total_cost"), before, after)
    expected = Estimate(evaluation.total_cost, *evaluation.intervals["total_cost"])
    rows = [_row("model", expected, _NONE, evaluation.unrecycled, 0.0, None, False, _NONE)]
    for step, stage in stages.items():
        cost, plain = stage.mean("total_cost"), stage.plain.mean("total_cost")
        left = stage.mean("unrecycled").value, float(stage.values("stranded").mean())
        rows.append(_row(step, cost, _without_rounding(added[step], cost), *left, stage.runs, stage.adjusted, plain))
    return rows


def _row(
    step: str,
    cost: Estimate,
    added: Estimate,
    unrecycled: float,
    stranded: float,
    runs: int | None,
    adjusted: bool,
    plain: Estimate,
) -> dict[str, Any]:
    left = {"unrecycled": unrecycled, "stranded": stranded, "runs": runs, "adjusted": adjusted}
    costs = with_ends("total_cost", cost) | with_ends("added_cost", added)
    return {"step": step} | costs | left | with_ends("plain_total_cost", plain)


def _without_rounding(added: Estimate, cost: Estimate) -> Estimate:
    return Estimate(*(end if abs(end) > 1e-12 * abs(cost.value) else 0.0 for end in added))
