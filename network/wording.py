"""Numbers and names as summaries and reports word them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

NOISE = 1e-7
"""What a solver leaves in place of zero."""


def number(value: float | None) -> str:
    """Whole above a thousand; below it, three or four digits, so that a small figure never reads as zero."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "unlimited"
    size = abs(value)
    if size < NOISE:
        return "0"
    decimals = 0 if size >= 1000 else max(2 - math.floor(math.log10(size)), 1)
    text = f"{size:,.{decimals}f}"
    text = text.rstrip("0").rstrip(".") if decimals else text
    return f"−{text}" if value < 0 else text


def signed(value: float) -> str:
    return f"+{number(value)}" if value >= NOISE else number(value)


def short(value: float, digits: int = 3) -> str:
    """For labels with little room: 1.25M, 340k."""
    rounded = float(f"{value:.{digits}g}")
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if size <= abs(rounded) < math.inf:
            return f"{rounded / size:.10g}{suffix}".replace("-", "−")
    return number(rounded)


def percent(share: float) -> str:
    """Three digits, but never 100 % for what falls short of it."""
    if math.isnan(share):
        return "–"
    if 0.9995 <= share < 1 - NOISE:
        return "over 99.9\u00a0%"
    return f"{number(float(f'{100 * share:.3g}'))}\u00a0%"


def span(low: float, high: float) -> str:
    return f"{number(low)} to {number(high)}" if math.isfinite(low) and math.isfinite(high) else "–"


def ranged(value: float, low: float, high: float, worded: Callable[[float], str] = number) -> str:
    """A figure, with its interval on a second line unless the two ends read the same."""
    if math.isinf(high - low):
        return f"{worded(value)}\nno interval"
    return worded(value) if worded(low) == worded(high) else f"{worded(value)}\n{worded(low)} to {worded(high)}"


def between(low: float, high: float) -> str:
    if math.isfinite(low) and math.isfinite(high):
        return f"95\u00a0% interval {span(low, high)}"
    return "too few replications for an interval"


def counted(amount: float, noun: str, plural: str | None = None) -> str:
    return f"{number(amount)} {noun if amount == 1 else plural or noun + 's'}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def some(names: Sequence[str]) -> str:
    return listed(names if len(names) <= 6 else [*names[:5], f"{len(names) - 5} more"])


def heading(name: str) -> str:
    """A snake_case name of ours as words."""
    words = name.replace("_", " ").replace("cvar", "CVaR").replace("p95", "P95")
    return words[:1].upper() + words[1:]


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """For each name, one that is safe in a path and unlike the others, even where letter case is ignored."""
    stems: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w-]+", "_", name)[:50] or "_"
        while stem.casefold() in map(str.casefold, stems.values()):
            stem += "_"
        stems[name] = stem
    return stems


def budget_words(budget: float) -> str:
    return "no limit" if math.isinf(budget) else number(budget)


def days_or_never(days: float | None) -> str:
    return "never" if days is None or not math.isfinite(days) else number(days)


def money(amount: float, currency: str | None = None, digits: int = 3) -> str:
    """Rounded for reading from a million up, as in 45.9 bn CNY. Tables keep every digit."""
    rounded = float(f"{amount:.{digits}g}")
    size, word = (1e9, "bn") if abs(rounded) >= 1e9 else (1e6, "M")
    if 1e6 <= abs(rounded) < math.inf:
        decimals = max(digits - len(str(int(abs(rounded) / size))), 0)
        text = f"{rounded / size:,.{decimals}f}\u00a0{word}".replace("-", "−")
    else:
        text = number(amount)
    return f"{text}\u00a0{currency}" if currency else text


def money_apart(amounts: Sequence[float], currency: str | None = None) -> list[str]:
    """As `money`, with as many digits as it takes to tell the amounts apart: the ends of an interval, say."""
    for digits in range(3, 8):
        texts = [money(amount, currency, digits) for amount in amounts]
        if len(set(texts)) == len({round(amount) for amount in amounts}):
            break
    return texts
