"""Reading the values of options. Each function refuses what it cannot read for certain."""

import math
import os
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from pathlib import Path

from ..network.limits import MAX_NUMBER

NO_LIMIT = ("none", "unlimited", "inf")


def amount(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        hint = " Write it without thousands separators, and with a decimal point." if "," in text else ""
        raise ArgumentTypeError(f"'{text}' is not a number.{hint}") from None
    if not 0 <= number <= MAX_NUMBER:
        raise ArgumentTypeError(f"{text} is not a number from 0 to {MAX_NUMBER:g}.")
    return number + 0.0  # no negative zero


def limit(text: str) -> float:
    """An amount, or a word for no limit."""
    return math.inf if text.strip().casefold() in NO_LIMIT else amount(text)


def fraction(text: str) -> float:
    """0.002, or 0.2%."""
    number = amount(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if number > 1:
        raise ArgumentTypeError(f"{text} is more than 1. Write a fraction such as 0.002, or a percentage such as 0.2%.")
    return number


def whole(least: int, most: int | None = None) -> Callable[[str], int]:
    def read(text: str) -> int:
        try:
            number = int(text)
        except ValueError:
            raise ArgumentTypeError(f"'{text}' is not a whole number.") from None
        if number < least or (most is not None and number > most):
            raise ArgumentTypeError(f"{text} is not {f'from {least} to {most:,}' if most else f'{least} or more'}.")
        return number

    return read


def several(read: Callable[[str], float]) -> Callable[[str], list[float]]:
    def read_all(text: str) -> list[float]:
        items = names(text)
        if any(re.fullmatch(r"0[0-9]{2}", item) for item in items):
            raise ArgumentTypeError(f"commas separate the values in '{text}', so write 10000 and not 10,000.")
        return [read(item) for item in items]

    return read_all


def names(text: str) -> list[str]:
    items = [item.strip() for item in text.split(",") if item.strip()]
    if not items:
        raise ArgumentTypeError("the list is empty.")
    return items


def path(text: str) -> Path:
    # An unset shell variable would otherwise mean the current folder.
    if not text.strip():
        raise ArgumentTypeError("the path is empty.")
    return Path(os.path.expanduser(text))


def years(text: str) -> range | int:
    """2027-2031, or how many."""
    if re.fullmatch(r"[0-9]{1,3}", text):
        return int(text)
    if not (found := re.fullmatch(r"([0-9]{4})-([0-9]{4})", text)) or found[1] > found[2]:
        raise ArgumentTypeError(f"'{text}' is neither a span of years, such as 2027-2031, nor a number of them.")
    return range(int(found[1]), int(found[2]) + 1)
