"""Estimates as sentences and as JSON, for the simulated results."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..network.statistics import Estimate
from ..network.wording import counted, money, money_apart, number

if TYPE_CHECKING:
    import pandas as pd

    from ..simulator.staging import Setup

_NOTABLE_SHARE = 0.005
_TOO_FEW = "too few replications for an interval"


def with_interval(
    estimate: Estimate, words: Callable[[float], str] = number, noun: str = "", otherwise: str = _TOO_FEW
) -> str:
    value, low, high = estimate
    if not math.isfinite(high - low):
        return f"{words(value)}{noun} ({otherwise})"
    if high - low <= 1e-9 * max(abs(value), 1.0):
        return f"{words(value)}{noun}"
    return f"{words(value)}{noun} (95\u00a0% interval {words(low)} to {words(high)})"


def money_with_interval(estimate: Estimate, currency: str | None, otherwise: str = _TOO_FEW) -> str:
    """With as many digits as it takes to tell the ends from the value."""
    known = [amount for amount in estimate if math.isfinite(amount)]
    texts = dict(zip(known, money_apart(known, currency), strict=True))
    return with_interval(estimate, lambda amount: texts.get(amount) or money(amount, currency), otherwise=otherwise)


def json_number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def json_estimate(estimate: Estimate, name: str = "mean") -> dict[str, float | None]:
    return dict(zip((name, "low", "high"), map(json_number, estimate), strict=True))


def json_row(row: Mapping[Any, Any]) -> dict[str, Any]:
    """As JSON can hold it: a blank, or a figure with no limit, becomes null."""
    return {name: json_number(value) if isinstance(value, float) else value for name, value in row.items()}


def json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return list(map(json_row, table.to_dict("records")))


def with_ends(name: str, estimate: Iterable[float | None]) -> dict[str, float]:
    """An estimate as three columns of a table. An end that JSON held as null is blank."""
    ends = (math.nan if end is None else end for end in estimate)
    return dict(zip((name, f"{name}_low", f"{name}_high"), ends, strict=True))


def collected_late(amount: float, setups: Sequence[Setup], lead: str) -> list[str]:
    """Says why a timeline can beat the model, if a notable `amount` is collected after the horizon."""
    chain, rules = setups[0].network.chain, setups[0].rules
    if amount <= _NOTABLE_SHARE * sum(setup.network.supply for setup in setups):
        return []
    return [
        f"{lead} {number(amount)} {chain.unit} are collected only after the horizon's {rules.horizon_days} days, as "
        f"supply can wait {counted(rules.max_wait_days, 'day')} (max_wait_days) and no new supply competes with it. "
        "The model does not count those days' capacity, and a network that goes on running would not have it to "
        "spare, so the simulated costs and losses may be understated."
    ]


def continuing(sentence: str) -> str:
    """The sentence with a small first letter, so that it can go on from other words."""
    return sentence[:1].lower() + sentence[1:]
