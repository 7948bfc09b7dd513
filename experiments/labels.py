"""What summaries, terminal tables and pages call the figures whose meaning depends on the case."""

import math

from ..network.case import Case, is_superseded, own_values
from ..network.wording import counted, money, percent


def penalty_words(case: Case, penalty: float, currency: str | None = None) -> str:
    """The penalty that is paid when the case's setting is `penalty`, in words that can follow "at"."""
    if case.settings.penalty is None:
        return "each product’s own penalty"
    if is_superseded(case, "penalty"):
        return "each chemistry’s own penalty"
    return f"a {'default ' if own_values(case, 'penalty') else ''}penalty of {money(penalty, currency)}"


def tail_outcomes(case: Case) -> str:
    """The outcomes behind `tail_cost`, in words that can follow "the". Over years, each year has its own."""
    worst = f"worst {percent(case.settings.tail)}"
    return f"{worst} of each year" if case.years else worst


def simulated_tail_outcomes(case: Case) -> str:
    """The outcomes behind `cvar95_total_cost`, in words that can follow "the". Over years, each is a whole plan."""
    return f"worst {percent(0.05)} of simulated {'whole plans' if case.years else 'horizons'}"


def amount_changed(amount: float, unit: str) -> str:
    """The amount in a row of a table of changes, which is blank for a site that is opened or fortified."""
    return "" if math.isnan(amount) else counted(amount, "lane" if unit == "lanes" else unit, unit)
