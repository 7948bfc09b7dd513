"""Sets of open sites to try: the root's optimum rounded, and the neighbours of a set. A set has a row for each year."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...network.states import Flags, Floats, Ints
from ..bounds.first_stage import FirstStage
from ..bounds.relaxation import Relaxed
from ..model.problem import Problem
from ..model.year import Year

_MOST_MOVES = 120
_LANES_COMPARED = 8


class Moves:
    def __init__(self, problem: Problem, first: FirstStage) -> None:
        self._first, self._years = first, problem.years
        self._opening = np.arange(first.binaries).reshape(len(problem.years), 2, -1)[:, 0]
        self._rivalry = _rivalry(problem.years[-1])

    def limits(self, opened: Flags) -> tuple[Ints, Ints] | None:
        """On the integers, with just those sites open. None if the rules forbid it."""
        return self._with(self._first.limits, self._opening, opened)

    def rounded(self, values: Floats, noise: Floats | None = None) -> Flags | None:
        """The likeliest sites open, until each tier has the capacity that it has in `values`. Last year first."""
        limits, likely = self._first.limits, values if noise is None else values + noise
        for year, opening in zip(self._years[::-1], self._opening[::-1], strict=True):
            lacking = np.bincount(year.tier, year.capacity * (values[opening] - limits[0][opening]))
            for site in np.argsort(-likely[opening], kind="stable"):
                binary, tier = opening[site], year.tier[site]
                if limits[0][binary] < limits[1][binary]:
                    wanted = likely[binary] > 0.7 or (lacking[tier] > 0.01 * year.capacity[site] and values[binary] > 0)
                    fixed = self._with(limits, binary, wanted) or self._with(limits, binary, not wanted)
                    if fixed is None:
                        return None
                    lacking -= np.bincount(year.tier, year.capacity * (fixed[0] - limits[0])[opening])
                    limits = fixed
        return np.asarray(limits[0][self._opening] > 0)

    def around(self, opened: Flags, root: Relaxed) -> Iterator[Flags]:
        """A site opens or closes, a year sooner or later or for good, or takes another's place. Likeliest first."""
        (lower, upper), years = (limit[self._opening] for limit in self._first.limits), len(opened)
        rise = np.abs(root.slopes[self._opening]) / (0.1 * np.median(np.abs(root.slopes[self._opening])) + 1e-9)
        doubt = np.where(lower < upper, np.abs(root.values[self._opening] - opened) + 0.2 / (1 + rise), -np.inf)
        since, sites = years - opened.sum(axis=0), np.arange(opened.shape[1])
        flips = np.zeros(opened.shape, dtype=bool)
        flips[np.maximum(since - 1, 0), sites] = flips[np.minimum(since, years - 1), sites] = flips[-1] = True
        moves = [(2 * doubt[t, s], [(t, s)]) for t, s in np.argwhere(flips & (lower < upper))]
        leaving, entering = np.flatnonzero(opened[-1]), np.flatnonzero(~opened[-1])
        swaps = doubt[-1, leaving, None] + doubt[-1, entering] + self._rivalry[np.ix_(leaving, entering)]
        for at in np.argsort(-swaps, axis=None, kind="stable")[:_MOST_MOVES]:
            out, into = leaving[at // len(entering)], entering[at % len(entering)]
            moves.append((swaps.flat[at], [(years - 1, out), (since[out], into)]))
        for score, flipped in sorted(moves, key=lambda move: -move[0])[:_MOST_MOVES]:
            entries = tuple(np.transpose(flipped))
            if score > -np.inf and (limits := self._with(self._first.limits, self._opening[entries], ~opened[entries])):
                yield np.clip(opened, limits[0][self._opening], limits[1][self._opening]) > 0

    def _with(self, limits: tuple[Ints, Ints], binaries: Ints, values: Flags | bool) -> tuple[Ints, Ints] | None:
        lower, upper = limits[0].copy(), limits[1].copy()
        lower[binaries], upper[binaries] = np.maximum(lower[binaries], values), np.minimum(upper[binaries], values)
        return self._first.implied(lower, upper)


def _rivalry(year: Year) -> Floats:
    """For two sites of a tier, from 0 to 1: how far they are the cheapest for the same places."""
    rank, size = year.lane_ranks(year.lane_capacity > 0), (year.outlet.max(initial=0) + 1, year.sites)
    near = rank < _LANES_COMPARED
    appeal = sparse.csr_array((1 / (2 + rank[near]), (year.outlet[near], year.destination[near])), size)
    shared = (appeal.T @ appeal).toarray()
    own = np.sqrt(np.diag(shared)) + 1e-9
    return np.where(year.tier[:, None] == year.tier, shared / np.outer(own, own), -np.inf)
