"""Dropping the model's assumptions one after another, and the bridge that shows what each adds to the cost."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ...network.names import folded
from ...network.states import Floats
from ...optimizer.evaluation.result import Evaluation
from ...simulator.policies.policy import Policy
from ...simulator.staging import Setup
from ...simulator.world.rules import rules_with
from .. import statistics
from ..statistics import NO_BATTERY, Estimate, Limits
from .sampling import Sample

if TYPE_CHECKING:
    import pandas as pd

SAMPLING = "sampling"
"""The stage that keeps every assumption, and differs from the model's expectation by chance alone."""


def stages(model: Setup, steps: Sequence[str], policy: str | Policy) -> dict[str, Setup]:
    """Each stage keeps the changes of those before it. Optimal routing is an assumption too, and is the first to go."""
    found = {SAMPLING: model}
    if policy != "replan":
        found["policy"] = replace(model, policy=policy)
    for count, step in enumerate(steps, 1):
        found[step] = replace(model, policy=policy, rules=rules_with(model.network.settings, steps[:count]))
    return found


def estimate_mean(sample: Sample, figure: str, limits: Limits) -> Estimate:
    """`limits` are the model's. They bound no realistic run, but still say how much an unseen failure could cost."""
    values = sample.figures[figure]
    if sample.setup.certain:
        return Estimate(*[float(values[0])] * 3)
    if sample.setup.as_modelled:
        return statistics.mean(values, limits)
    value, low, high = _cautious_mean(values, (float(values.min()), limits[1]))
    return Estimate(value, max(low, 0.0), high)


def estimate_tail(sample: Sample, limits: Mapping[str, Limits]) -> dict[str, Estimate]:
    found = {}
    for name in ("total_cost", "unrecycled"):
        values = sample.figures[name]
        # The model's limits do not bound a realistic run, so they cannot make up for too small a sample.
        too_few = not sample.setup.as_modelled and statistics.quantile(values).high == np.inf
        for measure, estimate in (("p95", statistics.quantile), ("cvar95", statistics.cvar)):
            found[f"{measure}_{name}"] = estimate(values, 0.95, None if too_few else limits[name])
    found["chance_of_unrecycled"] = statistics.proportion(sample.figures["unrecycled"] > NO_BATTERY)
    if sample.setup.certain:
        return {name: Estimate(*[estimate.value] * 3) for name, estimate in found.items()}
    return {name: estimate._replace(low=max(estimate.low, 0.0)) for name, estimate in found.items()}


def bridge_table(
    samples: Mapping[str, Sample], evaluation: Evaluation, limits: Mapping[str, Mapping[str, Limits]]
) -> pd.DataFrame:
    import pandas as pd

    expected = evaluation.total_cost
    rows = [("model", expected, *evaluation.intervals["total_cost"], *[np.nan] * 3, evaluation.unrecycled, 0.0, np.nan)]
    totals = {step: estimate_mean(sample, "total_cost", limits[step]["total_cost"]) for step, sample in samples.items()}
    added = {SAMPLING: Estimate(*(end - expected for end in totals[SAMPLING]))}
    for (_, before), (step, after) in pairwise(samples.items()):
        change = after.figures["total_cost"] - before.figures["total_cost"]
        if after.setup.certain:
            added[step] = Estimate(*[float(change[0])] * 3)
        else:
            # These steps change who fails, so a replication that was never drawn could move by the whole range.
            redrawn = step == "timeline" or (step == "hazards" and fails_together(after.setup))
            reach = float(np.ptp(limits[step]["total_cost"])) if redrawn else 0.0
            added[step] = _cautious_mean(change, (min(change.min(), -reach), max(change.max(), reach)))
    for step, sample in samples.items():
        means = (float(sample.figures[name].mean()) for name in ("unrecycled", "stranded"))
        rows.append((step, *totals[step], *added[step], *means, sample.runs))
    columns = "total_cost total_cost_low total_cost_high added_cost added_cost_low added_cost_high"
    table = pd.DataFrame(rows, columns=["step", *columns.split(), "unrecycled", "stranded", "runs"])
    return table.astype({"runs": "Int64"})


def fails_together(setup: Setup) -> bool:
    """Whether there are hazards, and two exposed sites for them to tie."""
    regions = [folded(region) for name in setup.exposed if (region := setup.network.facility(name).region)]
    return setup.rules.hazards and len(set(regions)) < len(regions) and setup.network.settings.hazard_correlation > 0


def _cautious_mean(values: Floats, limits: Limits) -> Estimate:
    plain, bounded = statistics.mean(values), statistics.mean(values, limits)
    return Estimate(plain.value, min(plain.low, bounded.low), max(plain.high, bounded.high))
