"""The design as a relaxation holds it: each year's open, fortified and backup, their counts, and ruled contracts."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ...network.states import Flags, Floats, Ints
from ..model.lp_builder import LPBuilder
from ..model.problem import Problem
from ..model.rows import Rows


class FirstStage:
    """The design's columns and rules, with a count of the open, and of the fortified, sites of each tier and year.

    Branching on a count often settles more than branching on one site.
    """

    def __init__(self, problem: Problem) -> None:
        years, part = len(problem.years), problem.part
        entry = np.arange(problem.price.size).reshape(problem.price.shape)
        self.ruled: Flags = (problem.ruled | (problem.price < 0))[:, part.contracted]
        """The lanes that have a column here, by year."""
        kept = np.append(entry[:, part.of_sites], entry[:, part.contracted][self.ruled])
        self.design: Ints = np.arange(years * part.of_sites.stop).reshape(years, -1)
        """For each year, the columns of open, fortified and backup."""
        self.contracts: Ints = np.full(self.ruled.shape, -1)
        self.contracts[self.ruled] = np.arange(self.design.size, len(kept))
        tier, tiers = problem.years[0].tier, problem.years[0].tiers
        counts = 2 * tiers * years
        self.count_of: Ints = (np.append(tier, tier + tiers) + 2 * tiers * np.arange(years)[:, None]).ravel()
        self.binaries = len(self.count_of)
        self.integers: Ints = np.append(self.design[:, part.plan], len(kept) + np.arange(counts))
        """The binaries, then the counts."""
        self.price: Floats = np.append(problem.price.ravel()[kept], np.zeros(counts))
        self._whole = np.append(problem.whole.ravel()[kept], np.ones(counts, dtype=bool))
        rules = problem.rules.over(kept, np.zeros(problem.price.size))
        counted = sparse.csr_array(
            (np.ones(self.binaries), (self.count_of, self.integers[: self.binaries])), shape=(counts, len(kept))
        )
        self.rows = Rows(
            sparse.csr_array(sparse.block_array([[rules.matrix, None], [counted, -sparse.eye_array(counts)]])),
            np.append(rules.lower, np.zeros(counts)),
            np.append(rules.upper, np.zeros(counts)),
            np.append(rules.names, ["count"] * counts),
        )
        lower, upper = self._undominated(problem, rules, problem.lower.ravel()[kept], problem.upper.ravel()[kept])
        limits = np.append(lower, np.zeros(counts)), np.append(upper, np.full(counts, problem.sites))
        self.lower: Floats
        self.upper: Floats
        self.lower, self.upper = self.rows.implied(*limits, self._whole) or limits

    @cached_property
    def limits(self) -> tuple[Ints, Ints]:
        return self.lower[self.integers].astype(np.int16), self.upper[self.integers].astype(np.int16)

    def builder(self, cost_scale: float) -> LPBuilder:
        """A programme of these columns and rows, for more to be added to."""
        builder = LPBuilder()
        columns = builder.add_columns(self.price * cost_scale, self.lower, self.upper)
        builder.put_matrix(builder.add_rows(self.rows.lower, self.rows.upper), columns, self.rows.matrix)
        return builder

    def implied(self, lower: Ints, upper: Ints) -> tuple[Ints, Ints] | None:
        """Copies of limits on the integers, tightened by the rules. None if no plan is left."""
        low, high = self.lower.copy(), self.upper.copy()
        low[self.integers], high[self.integers] = lower, upper
        limits = self.rows.implied(low, high, self._whole)
        return limits and (limits[0][self.integers].astype(np.int16), limits[1][self.integers].astype(np.int16))

    def _undominated(self, problem: Problem, rules: Rows, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Where no rule objects, a site that is free opens, and one that nothing can strike is not fortified."""
        part, price = problem.part, self.price[: len(lower)]
        free, safe = np.zeros((2, len(lower)), dtype=bool)
        free[self.design[:, part.open]] = True
        safe[self.design[:, part.fortified]] = [year.uncertainty.extremes()[1].down[0] == 0 for year in problem.years]
        for _ in problem.years:
            falling, rising = rules.blocked(lower, upper)
            lower = np.where(free & (price <= 0) & ~rising, upper, lower)
            upper = np.where(safe & (price >= 0) & ~falling, lower, upper)
        return lower, upper
