"""Wording and JSON values that the simulated results share."""

import math
from collections.abc import Callable

from ..optimizer.evaluation.result import money
from .statistics import Estimate


def batteries(count: float) -> str:
    """A count of batteries, which flows that are divisible can make fractional. A small one never reads as zero."""
    if 1e-6 < abs(count) < 0.1:
        return f"{count:.1g}"
    return f"{round(count, 1) + 0.0:,.1f}".removesuffix(".0")


def percent(share: float) -> str:
    return f"{100 * share:.3g} %"


def with_interval(
    estimate: Estimate,
    words: Callable[[float], str] = money,
    noun: str = "",
    otherwise: str = "too few replications for an interval",
) -> str:
    value, low, high = estimate
    if not math.isfinite(high - low):
        return f"{words(value)}{noun} ({otherwise})"
    if high - low <= 1e-9 * max(abs(value), 1.0):
        return f"{words(value)}{noun}"
    return f"{words(value)}{noun} (95 % interval {words(low)} to {words(high)})"


def json_number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def json_estimate(estimate: Estimate, name: str = "mean") -> dict[str, float | None]:
    return dict(zip((name, "low", "high"), map(json_number, estimate), strict=True))
