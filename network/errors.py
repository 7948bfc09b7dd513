"""The one error that bad input raises, and the rules for numbers that every entry shares."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Real
from typing import Any

_NEAR = 0.72
"""The share of their letters that two names must have in common, in order."""


class InputError(ValueError):
    """A case, design, drill or option that cannot be used. The message names the place and the cause."""


def did_you_mean(name: str, known: Iterable[str], most_listed: int = 12) -> str:
    """A sentence, with a leading space, that offers a near name or else lists a few choices. It may be empty."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    if nearest := get_close_matches(name.casefold(), by_folded, n=1, cutoff=_NEAR):
        return f" The nearest is '{by_folded[nearest[0]]}'."
    if not 0 < len(by_folded) <= most_listed:
        return ""
    *others, last = (f"'{candidate}'" for candidate in by_folded.values())
    return f" Choose from {', '.join(others)} or {last}." if others else f" There is only {last}."


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """7.0 counts as whole, and True does not."""
    if not is_between(value, low, high) or value % 1 != 0:
        limits = f" from {low:,} to {high:,}" if high < math.inf else f", {low:,} or more"
        raise InputError(f"{name} is {value!r}; it must be a whole number{limits}.")
    return int(value)


def is_between(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and low <= value <= high  # type: ignore[operator]
