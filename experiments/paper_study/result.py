"""What the paper's experiments found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...network.case import Case
from ...network.result import Result
from ..comparison.result import Comparison
from ..phrases import json_rows


@dataclass(frozen=True, repr=False, eq=False)
class PaperStudy(Result):
    """The experiments of Yin et al. (2025). `comparisons` holds each case's grid, under the case's name.

    `claims`, a row for each claim and case:
        case, claim (a short name), statement, holds (true or false), measured (a sentence).
    `grid`, the paper's Tables 6 to 8: a `case` column, then those of a Comparison's `comparison` table.
        Its Figure 3 is total_cost, and its Figure 4 penalty_cost, by budget and penalty.
    `algorithm`, its Tables 4 and 5, solved with the method `srdbh`:
        case, penalty, budget, total_cost, lower_bound, absolute_gap, gap (a fraction), status, seconds.
    """

    comparisons: Mapping[str, Comparison]
    seed: int
    resumed: int
    _tables: Mapping[str, pd.DataFrame]

    @property
    def case(self) -> Case:
        """The first of the cases. Each comparison has its own."""
        return next(iter(self.comparisons.values())).case

    def summary(self) -> list[str]:
        claims = self._tables["claims"]
        by_claim = claims.groupby("claim", sort=False)
        sentences = [
            f"Of {by_claim.ngroups} claims in the paper, {by_claim.holds.all().sum()} hold on "
            f"{' and '.join(self.comparisons)}."
        ]
        for _, rows in claims[~claims.holds].groupby("claim", sort=False):
            sentences.append(f"Not on {' or '.join(rows['case'])}: {rows.statement.iloc[0]}")
        missed, solves = claims.query("claim == 'srdbh_gap' and not holds")["case"], self._tables["algorithm"]
        if (solves.status[solves["case"].isin(missed)] == "time_limit").any():
            sentences.append("SRDBH ran out of time there, so a longer --srdbh-time-limit may change that verdict.")
        return [
            *sentences,
            "The verdicts are on the designs found. One that turns on a few batteries can change with the gap.",
            "The paper does not publish its instances, so its costs cannot be matched to the dollar.",
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table.copy() for name, table in self._tables.items()}

    def to_dict(self) -> dict[str, Any]:
        return {
            "seed": self.seed,
            "unit": self.case.chain.unit,
            "cases": {name: comparison.case.fingerprint for name, comparison in self.comparisons.items()},
            **{name: json_rows(table) for name, table in self._tables.items()},
        }
